//! Products and quotients of unknowns, as far as they are easy.
//!
//! The search treats them as functions. Where a candidate gets one wrong, a lemma says what the term is when all its
//! arguments but one have their present values. That is sound and not complete, so the rounds are limited.

use potens_core::theory::{Candidate, Lemma, Rule};
use potens_core::{Evaluator, Op, Reason, Term, Terms};

pub(crate) const MOST_ROUNDS: usize = 64;

/// The lemmas that `candidate` breaks. Each has one of `nonlinear` as its subject.
pub(crate) fn lemmas(
    terms: &mut Terms,
    candidate: &mut dyn Candidate,
    nonlinear: &[Term],
    round: usize,
) -> Result<Vec<Lemma>, Reason> {
    let mut claims = Vec::new();
    for &term in nonlinear {
        if candidate.is_relevant(term) {
            claims.push((term, candidate.value(terms, term)?));
        }
    }
    if claims.is_empty() {
        return Ok(Vec::new());
    }
    let (mut evaluator, mut wrong) = (Evaluator::new(terms, candidate.model(terms)?), Vec::new());
    for (term, claimed) in claims {
        if evaluator.eval(term).map_err(Reason::from_evaluation)? != claimed {
            let values: Result<Vec<_>, _> = terms
                .args(term)
                .iter()
                .map(|&part| evaluator.eval(part))
                .collect();
            wrong.push((term, values.map_err(Reason::from_evaluation)?));
        }
    }
    let mut lemmas = Vec::new();
    for (term, values) in wrong {
        let (mut args, mut clause) = (terms.args(term).to_vec(), Vec::new());
        let kept = if terms.op(term) == Op::Mul {
            round % args.len()
        } else {
            0
        };
        for (place, value) in values
            .into_iter()
            .enumerate()
            .filter(|(place, _)| *place != kept)
        {
            let literal = terms.literal(terms.sort(term), value);
            clause.push(terms.ne(args[place], literal));
            args[place] = literal;
        }
        let linear = terms.rebuild(term, &args);
        clause.push(terms.eq(term, linear));
        lemmas.push(Lemma::new(Rule::Evaluation, &[term], &clause));
    }
    Ok(lemmas)
}
