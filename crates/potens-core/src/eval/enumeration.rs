//! The value of a binder whose body uses its variable as it likes: each value of the variable is tried.
//!
//! That needs a small finite sort, or a guard in the body that leaves few values: a range of integers, or a finite set.
//! Integers that are only compared have [representatives](super::landmarks).
//! Nested quantifiers are tried together, and a literal that is true cuts off all that lies beneath it.

use num_bigint::BigInt;
use num_traits::Signed;

use super::undefined::any;
use super::{EvalError, Evaluator, table, unsupported};
use crate::{Construct, Line, Op, Place, Size, Sort, Table, Term, TermSet, Value};

/// The most values of one variable that are tried.
pub(super) const MOST_VALUES: usize = 1 << 16;

/// So many integers are tried one by one, before anything else.
pub(super) const FEW_INTEGERS: usize = 64;

/// An atom, and the truth value at which it makes a disjunction true.
#[derive(Clone, Copy)]
pub(super) struct Literal {
    pub(super) atom: Term,
    pub(super) truth: bool,
}

impl Evaluator<'_> {
    /// The literals of which one holds exactly if `formula` has this truth value.
    pub(super) fn disjuncts(&self, formula: Term, truth: bool) -> Vec<Literal> {
        let mut found = Vec::new();
        let mut open = vec![(formula, truth)];
        let mut seen = [TermSet::default(), TermSet::default()];
        while let Some((atom, truth)) = open.pop() {
            let args = self.terms.args(atom);
            match (self.terms.op(atom), truth) {
                _ if !seen[usize::from(truth)].insert(atom) => {}
                (Op::Not, _) => open.push((args[0], !truth)),
                (Op::Pattern, _) => open.push((args[0], truth)),
                (Op::Or, true) | (Op::And, false) => {
                    open.extend(args.iter().rev().map(|&part| (part, truth)));
                }
                _ => found.push(Literal { atom, truth }),
            }
        }
        found
    }

    /// Whether `term` can be evaluated here.
    fn is_ready(&self, term: Term, variable: Term) -> bool {
        let is_known = |&free: &Term| free != variable && self.known(free).is_some();
        self.terms.free_variables(term).iter().all(is_known)
    }

    /// The least and the greatest integer at which none of `literals` that bound `variable` is true, if there are both.
    fn bounds(
        &mut self,
        variable: Term,
        literals: &[Literal],
    ) -> Result<Option<(BigInt, BigInt)>, EvalError> {
        let (mut low, mut high): (Option<BigInt>, Option<BigInt>) = (None, None);
        for &Literal { atom, truth } in literals {
            let (Op::Le, &[a, b]) = (self.terms.op(atom), self.terms.args(atom)) else {
                continue;
            };
            let other = if a == variable { b } else { a };
            if (a == variable || b == variable) && self.is_ready(other, variable) {
                let bound = self.eval(other)?.as_int().cloned().unwrap_or_default();
                if (a == variable) == truth {
                    low = low.max(Some(bound + u8::from(truth)));
                } else {
                    high = high.into_iter().chain([bound - u8::from(truth)]).min();
                }
            }
        }
        Ok(low.zip(high))
    }

    /// Whether `binder` is over the integers, and its bounds do not leave so few that trying each is quickest.
    pub(super) fn is_over_many_integers(&mut self, binder: Term) -> bool {
        let [variable, body] = [0, 1].map(|place| self.terms.args(binder)[place]);
        if self.terms.sort(variable) != Sort::INT {
            return false;
        }
        let literals = self.disjuncts(body, self.terms.op(binder) == Op::Forall);
        !matches!(self.bounds(variable, &literals), Ok(Some((low, high))) if &high - &low < FEW_INTEGERS.into())
    }

    /// The integers within those bounds, if they are few.
    fn range(
        &mut self,
        variable: Term,
        literals: &[Literal],
    ) -> Result<Option<Vec<Value>>, EvalError> {
        let few = self
            .bounds(variable, literals)?
            .filter(|(low, high)| high - low < MOST_VALUES.into());
        Ok(few.map(|(low, high)| {
            let numbers = std::iter::successors(Some(low), |number| Some(number + 1));
            numbers
                .take_while(|number| *number <= high)
                .map(Value::Int)
                .collect()
        }))
    }

    /// The small set or bag that `variable` has to be in for `literal` to be false.
    fn guarding_collection(&self, variable: Term, literal: Literal) -> Option<Term> {
        let terms = self.terms;
        let read = match (terms.op(literal.atom), terms.args(literal.atom)) {
            (Op::Le, &[least, read]) if terms.as_int(least).is_some_and(BigInt::is_positive) => {
                read
            }
            _ => literal.atom,
        };
        let (Op::Select, &[collection, member]) = (terms.op(read), terms.args(read)) else {
            return None;
        };
        (!literal.truth && member == variable && self.is_ready(collection, variable))
            .then_some(collection)
    }

    /// The values of `variable` at which `literal` may be false, if it says that they are in a set, a bag or an image.
    fn members_for(
        &mut self,
        variable: Term,
        literal: Literal,
    ) -> Result<Option<Vec<Value>>, EvalError> {
        let terms = self.terms;
        if let Some(collection) = self.guarding_collection(variable, literal) {
            let cells = self.eval(collection)?;
            let has =
                |cell: &Value| cell.is_true() || cell.as_int().is_some_and(BigInt::is_positive);
            let set = table(&cells).zip(table(&cells), |cell, _| Value::Bool(has(cell)));
            return Ok(self
                .model
                .members(terms, terms.sort(variable), &set, MOST_VALUES));
        }
        let is_known = |&free: &Term| free == variable || self.known(free).is_some();
        if terms.op(literal.atom) == Op::Forall
            && literal.truth
            && terms.free_variables(literal.atom).iter().all(is_known)
        {
            return self.image_values(variable, literal.atom);
        }
        Ok(None)
    }

    /// The values of `variable` at which all `literals` may be false, if those are few.
    pub(super) fn guarded_values(
        &mut self,
        variable: Term,
        literals: &[Literal],
    ) -> Result<Option<Vec<Value>>, EvalError> {
        let sort = self.terms.sort(variable);
        let mut values = self.model.all_values(self.terms, sort, MOST_VALUES);
        if values.is_none() && sort == Sort::INT {
            values = self.range(variable, literals)?;
        }
        for &literal in literals {
            if values.is_none() {
                values = self.members_for(variable, literal)?;
            }
        }
        Ok(values)
    }

    /// The values of `variable` that stand for all at which `literals` may be false.
    fn values_to_try(
        &mut self,
        binder: Term,
        variable: Term,
        literals: &[Literal],
    ) -> Result<Vec<Value>, EvalError> {
        let mut values = self.guarded_values(variable, literals)?;
        if values.is_none()
            && self.terms.sort(variable) == Sort::INT
            && self.terms.op(binder) == Op::Forall
        {
            values = self.representatives(binder)?;
        }
        values.ok_or_else(|| unsupported(binder, Construct::ManyValues))
    }

    /// Whether `binder` is over a sort with so few values that trying each is quicker than finding stretches.
    pub(super) fn is_over_few_values(&self, binder: Term) -> bool {
        let sort = self.terms.sort(self.terms.args(binder)[0]);
        matches!(self.model.size(self.terms, sort), Size::Finite(size) if size <= 16.into())
    }

    /// The value of a quantifier or a `lambda`, by trying each value of its variable.
    pub(super) fn enumerate(&mut self, binder: Term) -> Result<Value, EvalError> {
        let terms = self.terms;
        if terms.op(binder) == Op::Lambda {
            return self.enumerate_cells(binder).map(Value::from);
        }
        let mut binders = Vec::new();
        let mut matrix = binder;
        while terms.op(matrix) == Op::Forall
            && (binders.is_empty() || self.is_over_few_values(matrix))
        {
            binders.push(matrix);
            matrix = terms.args(matrix)[1];
        }
        let mut literals = self.disjuncts(matrix, true);
        // What has a binder of its own is dear, and comes last.
        literals.sort_by_key(|literal| terms.op(literal.atom) == Op::Forall);
        self.holds_everywhere(&binders, &literals).map(Value::Bool)
    }

    /// Whether one of `literals` is true at all values of the variables of `binders`.
    fn holds_everywhere(
        &mut self,
        binders: &[Term],
        literals: &[Literal],
    ) -> Result<bool, EvalError> {
        let Some((&binder, inner)) = binders.split_first() else {
            return Ok(false);
        };
        let terms = self.terms;
        let waits = |literal: &Literal| {
            let free = terms.free_variables(literal.atom);
            inner
                .iter()
                .any(|&later| free.contains(&terms.args(later)[0]))
        };
        let (later, now): (Vec<Literal>, Vec<Literal>) =
            literals.iter().partition(|literal| waits(literal));
        let variable = terms.args(binder)[0];
        let values = self.values_to_try(binder, variable, &now)?;
        let fails = any(values.into_iter().map(|value| {
            let holds = self.with_value(variable, value, |evaluator| {
                let cases = now.iter().map(Some).chain([None]);
                any(cases.map(|case| match case {
                    Some(literal) => Ok(evaluator.holds(literal.atom)? == literal.truth),
                    None => evaluator.holds_everywhere(inner, &later),
                }))
            });
            Ok(!holds?)
        }));
        Ok(!fails?)
    }

    fn enumerate_cells(&mut self, binder: Term) -> Result<Table, EvalError> {
        let terms = self.terms;
        let model = self.model;
        let variable = terms.args(binder)[0];
        let body = terms.args(binder)[1];
        let (sort, cell) = terms.shape(binder);
        let default = model.default_value(terms, cell);
        let is_default = |part: Term| terms.literal_value(part) == Some(&default);
        let guards = match (terms.op(body), terms.args(body)) {
            _ if cell == Sort::BOOL => self.disjuncts(body, false),
            (Op::Ite, &[test, then, otherwise]) if is_default(then) || is_default(otherwise) => {
                self.disjuncts(test, is_default(then))
            }
            _ => Vec::new(),
        };
        let mut cells: Vec<(Place, Value)> = Vec::new();
        for value in self.values_to_try(binder, variable, &guards)? {
            let place = model.place(terms, sort, &value);
            cells.push((
                place,
                self.with_value(variable, value, |evaluator| evaluator.eval(body))?,
            ));
        }
        let line: Line = model.line(terms, sort);
        Ok(Table::constant(line, default).with(cells))
    }
}
