//! The integers to try for a quantifier whose body only compares integer variables, and looks them up in tables.
//!
//! Such a body can tell an integer only by where it lies among finitely many *landmarks*: the integers in those tables,
//! and those that it is compared with. With `d` more quantifiers inside, all distances from `2^d` up look alike
//! (Ehrenfeucht and Fraïssé). So it is enough to try the integers that are no further than that from a landmark.

use std::collections::BTreeSet;

use num_bigint::BigInt;

use super::{EvalError, Evaluator, table};
use crate::{Op, Role, Sort, Symbol, Table, Term, TermSet, Value};

/// The most combinations of values that are tried, for a variable and those inside it.
const MOST_COMBINATIONS: usize = 1 << 16;

/// What the body of a quantifier does with its integer variables.
#[derive(Default)]
struct Comparisons {
    variables: TermSet,
    /// The terms that one is compared with.
    others: Vec<Term>,
    /// The functions that are applied to one, and the collections that are read at one.
    functions: BTreeSet<Symbol>,
    collections: Vec<Term>,
}

/// Adds the integers at which `cells` may change. False if those are infinitely many.
fn add_breaks(cells: &Table, landmarks: &mut BTreeSet<BigInt>) -> bool {
    for start in cells.runs().filter_map(|run| run.start) {
        landmarks.extend([start - 1, start.clone()]);
    }
    cells.runs().all(|run| run.cycle.len() == 1)
}

impl Evaluator<'_> {
    /// Whether `term`, inside `binder`, has one value throughout.
    fn is_fixed(&self, binder: Term, term: Term) -> bool {
        let outer = self.terms.free_variables(binder);
        let free = self.terms.free_variables(term);
        free.iter().all(|variable| outer.contains(variable))
    }

    /// Whether the model gives `symbol` by a table.
    pub(super) fn is_tabulated(&self, symbol: Symbol) -> bool {
        let role = &self.terms.signature(symbol).role;
        matches!(role, Role::Declared | Role::Fresh) && self.model.definition(symbol).is_none()
    }

    /// `None` if the body of `binder` does more with an integer variable than to compare it and look it up.
    fn comparisons(&self, binder: Term) -> Option<Comparisons> {
        let terms = self.terms;
        let mut found = Comparisons::default();
        let mut is_plain = true;
        let is_variable = |term: Term| {
            matches!(terms.op(term), Op::Variable(_))
                && terms.sort(term) == Sort::INT
                && !self.is_fixed(binder, term)
        };
        terms.walk(&terms.args(binder)[1..], &mut TermSet::default(), |term| {
            let args = terms.args(term);
            match terms.op(term) {
                _ if self.is_fixed(binder, term) => return false,
                _ if !args.iter().any(|&arg| is_variable(arg)) => {}
                Op::Forall => drop(found.variables.insert(args[0])),
                Op::Eq | Op::Le => found.others.extend(args),
                Op::Apply(symbol) if self.is_tabulated(symbol) => {
                    found.functions.insert(symbol);
                }
                Op::Select if self.is_fixed(binder, args[0]) => found.collections.push(args[0]),
                _ => is_plain = false,
            }
            is_plain
        });
        is_plain.then_some(found)
    }

    /// Adds every value that the integers `open` can have inside `binder`. False if those may be infinitely many.
    fn add_values(
        &mut self,
        binder: Term,
        mut open: Vec<Term>,
        landmarks: &mut BTreeSet<BigInt>,
    ) -> Result<bool, EvalError> {
        let terms = self.terms;
        let model = self.model;
        let mut values = Vec::new();
        let mut seen = TermSet::default();
        while let Some(term) = open.pop() {
            let args = terms.args(term);
            match terms.op(term) {
                _ if !seen.insert(term) => {}
                _ if self.is_fixed(binder, term) => values.push(self.eval(term)?),
                Op::Variable(_) => {}
                Op::Ite => open.extend(&args[1..]),
                Op::Select if self.is_fixed(binder, args[0]) => {
                    values.extend(table(&self.eval(args[0])?).cells().cloned());
                }
                Op::Apply(symbol) if self.is_tabulated(symbol) => {
                    let cells = model.get(symbol).into_iter().flat_map(|f| table(f).cells());
                    values.extend(cells.cloned());
                    values.extend(model.entries(symbol).map(|(_, result)| result.clone()));
                    values.push(model.default_value(terms, Sort::INT));
                }
                _ => return Ok(false),
            }
        }
        landmarks.extend(values.iter().filter_map(Value::as_int).cloned());
        Ok(true)
    }

    /// Integers that stand for all others in the quantifier `binder`, if a few do.
    pub(super) fn representatives(
        &mut self,
        binder: Term,
    ) -> Result<Option<Vec<Value>>, EvalError> {
        let outer = self.terms.free_variables(binder);
        let has_values = outer.iter().all(|&free| self.known(free).is_some());
        let Some(found) = self.comparisons(binder).filter(|_| has_values) else {
            return Ok(None);
        };
        let mut landmarks = BTreeSet::from([BigInt::ZERO]);
        let mut is_finite = self.add_values(binder, found.others, &mut landmarks)?;
        for collection in found.collections {
            is_finite &= add_breaks(table(&self.eval(collection)?), &mut landmarks);
        }
        for function in found.functions {
            let arguments = self.model.entries(function).flat_map(|(args, _)| args);
            landmarks.extend(arguments.filter_map(Value::as_int).cloned());
            if let Some(cells) = self.model.get(function) {
                is_finite &= add_breaks(table(cells), &mut landmarks);
            }
        }
        let depth = found.variables.len() as u32;
        if !is_finite || depth > 4 {
            return Ok(None);
        }
        let reach = 1 << depth;
        let near: BTreeSet<BigInt> = landmarks
            .iter()
            .flat_map(|landmark| (-reach..=reach).map(move |step: i32| landmark + step))
            .collect();
        let is_few = near.len().saturating_pow(depth + 1) <= MOST_COMBINATIONS;
        Ok(is_few.then(|| near.into_iter().map(Value::Int).collect()))
    }
}
