//! Model-based projection for linear integer constraints (Bjørner and Janota): terms for some unknowns that satisfy the
//! constraints for many values of the others, and not only for those of a model.
//!
//! Each unknown becomes its greatest lower bound in the model. Where that would need a division by its coefficient, it
//! keeps its value in the model.

use std::collections::BTreeMap;

use potens_core::{Term, TermMap, Terms};
use potens_counting::totals::Constraint;
use potens_linear::Int;

/// A sum of terms, and a constant.
#[derive(Clone, Default)]
struct Sum {
    parts: BTreeMap<Term, Int>,
    constant: Int,
}

impl Sum {
    fn add(&mut self, other: &Sum, times: &Int) {
        for (&part, coefficient) in &other.parts {
            *self.parts.entry(part).or_default() += &(coefficient * times);
        }
        self.parts.retain(|_, coefficient| !coefficient.is_zero());
        self.constant += &(&other.constant * times);
    }

    fn substitute(&mut self, unknown: Term, value: &Sum) {
        if let Some(times) = self.parts.remove(&unknown) {
            self.add(value, &times);
        }
    }

    fn value(&self, values: &TermMap<Int>) -> Int {
        let products = self.parts.iter().map(|(part, times)| times * &values[part]);
        products.fold(self.constant.clone(), |sum, product| &sum + &product)
    }

    fn term(&self, terms: &mut Terms) -> Term {
        let mut parts = vec![terms.int(self.constant.to_big())];
        parts.extend(
            self.parts
                .iter()
                .map(|(&part, times)| terms.scale(times.to_big(), part)),
        );
        terms.add(&parts)
    }

    /// This sum, which is at most 0, with no common factor in the coefficients of `unknowns`.
    fn divided(mut self, terms: &mut Terms, unknowns: &[Term], values: &mut TermMap<Int>) -> Sum {
        let coefficients: Vec<Int> = unknowns
            .iter()
            .filter_map(|unknown| self.parts.get(unknown).cloned())
            .collect();
        let factor = Int::gcd_of(&coefficients);
        if factor <= Int::ONE {
            return self;
        }
        let mut result = Sum::default();
        for unknown in unknowns {
            let coefficient = self.parts.remove(unknown);
            result
                .parts
                .extend(coefficient.map(|times| (*unknown, times.div_floor(&factor))));
        }
        // The rest is rounded up.
        self.constant += &(&factor - &Int::ONE);
        let rest = self.term(terms);
        let divisor = terms.int(factor.to_big());
        let quotient = terms.div(rest, divisor);
        values.insert(quotient, self.value(values).div_floor(&factor));
        result.parts.insert(quotient, Int::ONE);
        result
    }
}

/// Sums that are all at most 0 just if `constraint` holds.
fn sides(constraint: &Constraint) -> impl Iterator<Item = Sum> {
    let bounds = std::iter::zip([-1, 1], &constraint.range);
    bounds.filter_map(|(sign, bound)| {
        let sum = Sum {
            parts: constraint.sum.iter().cloned().collect(),
            constant: &Int::ZERO - bound.as_ref()?,
        };
        let mut side = Sum::default();
        side.add(&sum, &Int::from(sign));
        Some(side)
    })
}

/// A term for each of `unknowns`, over the other terms of `constraints`. `values` satisfy those, and have all terms.
pub(super) fn project(
    terms: &mut Terms,
    constraints: &[Constraint],
    unknowns: &[Term],
    mut values: TermMap<Int>,
) -> Vec<Term> {
    let mut sums: Vec<Sum> = constraints.iter().flat_map(sides).collect();
    let mut solutions: Vec<Sum> = Vec::new();
    for &unknown in unknowns {
        sums = sums
            .into_iter()
            .map(|sum| sum.divided(terms, unknowns, &mut values))
            .collect();
        let is_unit = sums
            .iter()
            .filter_map(|sum| sum.parts.get(&unknown))
            .all(|times| times.abs() == Int::ONE);
        let lower_bound = |sum: &Sum| {
            let mut bound = sum.clone();
            (bound.parts.remove(&unknown)? == Int::from(-1) && is_unit).then_some(bound)
        };
        let greatest = sums
            .iter()
            .filter_map(lower_bound)
            .max_by_key(|bound| (bound.value(&values), bound.parts.len()));
        let solution = greatest.unwrap_or_else(|| Sum {
            parts: BTreeMap::new(),
            constant: values[&unknown].clone(),
        });
        for sum in sums.iter_mut().chain(&mut solutions) {
            sum.substitute(unknown, &solution);
        }
        solutions.push(solution);
    }
    solutions
        .iter()
        .map(|solution| solution.term(terms))
        .collect()
}

#[cfg(test)]
mod tests {
    use potens_core::{Model, Sort, Value};

    use super::*;

    #[test]
    fn a_majority_becomes_a_term_in_the_size() {
        let mut terms = Terms::new();
        let [n, k] = ["n", "k"].map(|name| terms.declare(name, Sort::INT));
        let at_most = |sum: [(Term, i64); 2], most: i64| Constraint {
            sum: sum.map(|(term, times)| (term, times.into())).into(),
            range: [None, Some(most.into())],
        };
        let constraints = [
            at_most([(n, 1), (k, -2)], -1),
            at_most([(k, 1), (n, -1)], 0),
        ];
        let values = TermMap::from_iter([(n, 7.into()), (k, 6.into())]);
        let majority = project(&mut terms, &constraints, &[k], values)[0];
        for (size, expected) in [(1, 1), (7, 4), (10, 6)] {
            let mut model = Model::default();
            model.set(terms.as_constant(n).unwrap(), Value::Int(size.into()));
            assert_eq!(
                model.eval(&terms, majority),
                Ok(Value::Int(expected.into()))
            );
        }
    }
}
