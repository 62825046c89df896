//! The value of a sum, and the values that an image can have.

use num_rational::BigRational;
use num_traits::Zero;

use super::enumeration::{FEW_INTEGERS, Literal, MOST_VALUES};
use super::{EvalError, Evaluator, table, unsupported};
use crate::{Construct, Op, Reason, Size, Sort, Table, Term, Value};

fn number(value: &Value) -> BigRational {
    value.to_rational().expect("a weight is a number")
}

/// The sum of the cells; `None` if infinitely many are not 0.
fn total(cells: &Table) -> Option<BigRational> {
    let kinds: std::collections::BTreeSet<&Value> = cells.cells().collect();
    let weighty = kinds.into_iter().filter(|kind| !number(kind).is_zero());
    weighty
        .map(|kind| Some(number(kind) * cells.count(|cell| cell == kind)?))
        .sum()
}

impl Evaluator<'_> {
    /// The value of an [`Op::Sum`] whose set has been evaluated.
    pub(super) fn sum(&mut self, sum: Term) -> Result<Value, EvalError> {
        let terms = self.terms;
        let args = self.terms.args(sum);
        let members = self.value(args[0]).clone();
        let index = terms.shape(args[0]).0;
        let zero = self.model.default_value(terms, terms.sort(sum));
        let result = match self.eval(args[1]) {
            Ok(weights) => {
                let contribution = |is_member: &Value, weight: &Value| {
                    if is_member.is_true() { weight } else { &zero }.clone()
                };
                match total(&table(&members).zip(table(&weights), contribution)) {
                    None if self.model.size(terms, index) == Size::Vast => {
                        return Err(unsupported(sum, Construct::VastSort));
                    }
                    result => result.ok_or_else(|| self.undefined(sum))?,
                }
            }
            // Weights that compute with their index have no table, nor those that are undefined outside the set.
            Err(error @ EvalError::Stopped(Reason::Unsupported(_) | Reason::Undefined(_))) => {
                let written = Some(args[1]).filter(|&weights| terms.op(weights) == Op::Lambda);
                let weights = written.or(self.defined_array(args[1])).ok_or(error)?;
                self.sum_of_body(sum, weights, table(&members))?
            }
            Err(error) => return Err(error),
        };
        Ok(if terms.sort(sum) == Sort::INT {
            Value::Int(result.to_integer())
        } else {
            result.into()
        })
    }

    /// The value of `sum`, from the `lambda` that gives its `weights`.
    fn sum_of_body(
        &mut self,
        sum: Term,
        weights: Term,
        members: &Table,
    ) -> Result<BigRational, EvalError> {
        let [variable, body] = [0, 1].map(|place| self.terms.args(weights)[place]);
        let sort = self.terms.sort(variable);
        let are_few = members
            .count(Value::is_true)
            .is_some_and(|count| count < FEW_INTEGERS.into());
        if sort == Sort::INT && !are_few {
            match self.sum_by_progressions(weights, members) {
                Err(EvalError::Stopped(Reason::Unsupported(_))) => {}
                result => return result?.ok_or_else(|| self.undefined(sum)),
            }
        }
        let listed = self.model.members(self.terms, sort, members, MOST_VALUES);
        let mut result = BigRational::zero();
        for member in listed.ok_or_else(|| unsupported(sum, Construct::ManyValues))? {
            result += number(&self.with_value(variable, member, |evaluator| evaluator.eval(body))?);
        }
        Ok(result)
    }

    /// The values that `variable` can have where `quantifier` is false, if that says that it equals some term.
    pub(super) fn image_values(
        &mut self,
        variable: Term,
        quantifier: Term,
    ) -> Result<Option<Vec<Value>>, EvalError> {
        let terms = self.terms;
        let mut binders = Vec::new();
        let mut matrix = quantifier;
        while terms.op(matrix) == Op::Forall {
            binders.push(matrix);
            matrix = terms.args(matrix)[1];
        }
        let mut literals = self.disjuncts(matrix, true);
        let is_apart = |term: Term| !terms.free_variables(term).contains(&variable);
        let value = literals.iter().find_map(|literal| {
            match (terms.op(literal.atom), terms.args(literal.atom)) {
                (Op::Eq, &[side, value] | &[value, side])
                    if !literal.truth && side == variable && is_apart(value) =>
                {
                    Some(value)
                }
                _ => None,
            }
        });
        let Some(value) = value else { return Ok(None) };
        literals.retain(|literal| is_apart(literal.atom));
        let mut found = Vec::new();
        self.gather(&binders, &literals, value, &mut found)?;
        found.retain(|member| !self.is_infinite(value, member));
        found.sort();
        found.dedup();
        Ok(Some(found))
    }

    /// Adds the values of `value` at all values of the variables of `binders` at which `literals` may be false.
    fn gather(
        &mut self,
        binders: &[Term],
        literals: &[Literal],
        value: Term,
        found: &mut Vec<Value>,
    ) -> Result<(), EvalError> {
        let Some((&binder, inner)) = binders.split_first() else {
            found.push(self.eval(value)?);
            return Ok(());
        };
        let variable = self.terms.args(binder)[0];
        for choice in self
            .guarded_values(variable, literals)?
            .ok_or_else(|| unsupported(binder, Construct::ManyValues))?
        {
            self.with_value(variable, choice, |evaluator| {
                evaluator.gather(inner, literals, value, found)
            })?;
            if found.len() > MOST_VALUES {
                return Err(unsupported(binder, Construct::ManyValues));
            }
        }
        Ok(())
    }
}
