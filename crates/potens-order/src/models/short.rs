//! The formulas with each range of integers written out, on the condition that it is short.

use potens_core::{Op, Sort, Step, Term, TermMap, Terms};

use crate::affine::{Range, Threshold, plus};
use crate::bodies::is_total;

/// How many terms the formulas may grow by.
const MOST_NEW_TERMS: usize = 200_000;

/// The range of the first of `variables` in which all `conditions` can hold. It may be bounded by way of another.
fn range_of_first(terms: &mut Terms, variables: &[Term], conditions: &[Term]) -> Option<Range> {
    let index = variables[0];
    let mut all = conditions.to_vec();
    for &other in variables[1..]
        .iter()
        .filter(|&&other| terms.sort(other) == Sort::INT)
        .collect::<Vec<_>>()
    {
        for (low, high) in [(index, other), (other, index)] {
            let orders = [terms.le(low, high), terms.lt(low, high)];
            if !orders.iter().any(|order| conditions.contains(order)) {
                continue;
            }
            // Of the bounds on the other, those on its far side hold for the first too.
            for &condition in conditions {
                let is_beyond = match Threshold::of(terms, condition, other) {
                    Some(Threshold::Below(_)) => other == high,
                    Some(Threshold::From(_)) => other == low,
                    _ => false,
                };
                all.extend(is_beyond.then(|| terms.instantiate(condition, &[(other, index)])));
            }
        }
    }
    Range::around(terms, &all, index)
}

/// The range of the quantifier or total `term`, if it has one.
fn range_of(terms: &mut Terms, term: Term) -> Option<Range> {
    if is_total(terms, term) {
        let summation = terms.as_summation(term)?;
        let conditions = terms.conjuncts(summation.condition);
        return Range::around(terms, &conditions, summation.index);
    }
    (terms.op(term) == Op::Forall && terms.sort(terms.args(term)[0]) == Sort::INT).then_some(())?;
    let (variables, body) = terms.opened(term);
    let fails = terms.not(body);
    let conditions = terms.conjuncts(fails);
    range_of_first(terms, &variables, &conditions)
}

/// Formulas that imply `formulas`, and say that no range is longer than `length`. `None` if they have no range.
pub(super) fn written_out(
    terms: &mut Terms,
    formulas: &[Term],
    length: usize,
) -> Option<Vec<Term>> {
    let most_terms = terms.size() + MOST_NEW_TERMS;
    let mut conditions = Vec::new();
    let mut results = TermMap::default();
    let mut step = |terms: &mut Terms, term: Term| {
        if terms.size() > most_terms {
            return Step::Done(term);
        }
        let Some(range) = range_of(terms, term) else {
            return Step::Descend;
        };
        let beyond = plus(terms, range.start, length);
        conditions.push(terms.le(range.end, beyond));
        let mut parts = Vec::new();
        for distance in 0..length {
            let index = plus(terms, range.start, distance);
            parts.push(match terms.op(term) {
                Op::Forall => terms.open(term, index),
                _ => terms.summation(term, index).cell(terms),
            });
        }
        Step::Become(match terms.op(term) {
            Op::Forall => terms.and(&parts),
            _ => terms.add(&parts),
        })
    };
    let rewritten: Vec<Term> = formulas
        .iter()
        .map(|&formula| terms.map(formula, &mut results, &mut step))
        .collect();
    (!conditions.is_empty() && terms.size() <= most_terms).then(|| [rewritten, conditions].concat())
}
