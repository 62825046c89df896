//! Products and quotients of unknowns, as far as they are easy.
//!
//! The search treats them as functions. Where a model gets one wrong, a lemma says what the term is when all its
//! arguments but one have their present values. That is sound and not complete, so the rounds are limited.

use potens_core::{Evaluator, Model, Op, Reason, Term, Terms, Value};

pub(crate) const MOST_ROUNDS: usize = 64;

/// The lemmas that `model` breaks, each with its term. `claimed` has the search's value for each of `nonlinear`.
pub(crate) fn lemmas(
    terms: &mut Terms,
    model: &Model,
    nonlinear: &[Term],
    claimed: &[Value],
    round: usize,
) -> Result<Vec<(Term, Term)>, Reason> {
    let (mut evaluator, mut wrong) = (Evaluator::new(terms, model), Vec::new());
    for (&term, claimed) in nonlinear.iter().zip(claimed) {
        if evaluator.eval(term).map_err(Reason::from_evaluation)? != *claimed {
            let values: Result<Vec<Value>, _> = terms
                .args(term)
                .iter()
                .map(|&part| evaluator.eval(part))
                .collect();
            wrong.push((term, values.map_err(Reason::from_evaluation)?));
        }
    }
    let lemma = |(term, values): (Term, Vec<Value>)| {
        let (mut args, mut premises) = (terms.args(term).to_vec(), Vec::new());
        let kept = if terms.op(term) == Op::Mul {
            round % args.len()
        } else {
            0
        };
        for (place, value) in values
            .into_iter()
            .enumerate()
            .filter(|entry| entry.0 != kept)
        {
            let literal = terms.literal(terms.sort(term), value);
            premises.push(terms.eq(std::mem::replace(&mut args[place], literal), literal));
        }
        let (premise, linear) = (terms.and(&premises), terms.rebuild(term, &args));
        let conclusion = terms.eq(term, linear);
        (term, terms.implies(premise, conclusion))
    };
    Ok(wrong.into_iter().map(lemma).collect())
}
