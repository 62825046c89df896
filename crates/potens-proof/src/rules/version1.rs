//! The migration of proofs from version 1, in which a total over infinitely many indices was 0.
//!
//! There the rule `size` gave that law, in a conjunction with the law that a size is not negative. Where the set is
//! known to be finite, the first law holds and the step stands. Elsewhere the conjunction becomes the second law
//! alone, so a proof stays valid unless it uses the first.

use potens_core::{Op, Term, TermMap, Terms};

use super::{Flaw, Rule, Step, UNDEFINED, WRONG_ARGUMENTS, require};
use crate::context::Context;

/// What `size` gave for `total` in version 1.
fn size_laws(terms: &mut Terms, total: Term) -> Term {
    let support = terms.support_of_total(total);
    let zero = terms.zero(terms.sort(total));
    let cases = [terms.is_finite(support), terms.eq(total, zero)];
    let mut laws = vec![terms.or(&cases)];
    if terms.op(total) == Op::Card {
        laws.push(terms.le(zero, total));
    }
    terms.and(&laws)
}

/// If `formula` is the laws of a size that may be undefined: the law that remains.
fn remaining_law(terms: &mut Terms, context: &Context, formula: Term) -> Option<Term> {
    let (Op::And, &[first, second]) = (terms.op(formula), terms.args(formula)) else {
        return None;
    };
    let law = [first, second]
        .into_iter()
        .find(|&part| terms.op(part) == Op::Le)?;
    let size = terms.args(law)[1];
    let is_doubtful = terms.op(size) == Op::Card && !context.finite_sorts.has_total(terms, size);
    let is_of_rule = is_doubtful && !context.assertions.contains(&formula);
    (is_of_rule && size_laws(terms, size) == formula).then_some(law)
}

/// Whether `formula` is an assertion with each long `distinct` of values that hold collections written out.
/// Version 1 had no other form for those.
fn is_asserted_in_pairs(terms: &mut Terms, context: &Context, formula: Term) -> bool {
    let in_pairs = |terms: &mut Terms, term: Term| match (terms.op(term), terms.args(term)) {
        (Op::Distinct, parts) if terms.has_collection_part(terms.sort(parts[0])) => {
            potens_core::Step::Become(terms.pairwise_distinct(&Vec::from(parts)))
        }
        _ => potens_core::Step::Descend,
    };
    let mut results = TermMap::default();
    let mut assertions = context.assertions.iter();
    assertions.any(|&assertion| terms.map(assertion, &mut results, in_pairs) == formula)
}

/// If `formula` is an assertion in which each sum of one numeral is a multiple of a size, as it was in version 1:
/// the sets whose sizes those are.
fn counted_for_sums(terms: &mut Terms, context: &Context, formula: Term) -> Option<Vec<Term>> {
    context.assertions.iter().find_map(|&assertion| {
        let mut counted = Vec::new();
        let as_count = |terms: &mut Terms, term: Term| {
            if let (Op::Sum, &[set, weights]) = (terms.op(term), terms.args(term))
                && let Some((multiple, set)) = terms.sum_as_count(set, weights)
            {
                counted.push(set);
                return potens_core::Step::Become(multiple);
            }
            potens_core::Step::Descend
        };
        let old = terms.map(assertion, &mut TermMap::default(), as_count);
        (old == formula).then_some(counted)
    })
}

/// Whether version 1 gave an assertion the form `formula`, which it does not have today.
fn was_asserted(terms: &mut Terms, context: &Context, formula: Term) -> Result<bool, Flaw> {
    let Some(counted) = counted_for_sums(terms, context, formula) else {
        return Ok(is_asserted_in_pairs(terms, context, formula));
    };
    let whole = terms.and(&Vec::from_iter(context.assertions.iter().copied()));
    let facts = terms.conjuncts(whole);
    let is_said_finite = |set: Term| {
        let is_part = |whole: Term| terms.op(set) == Op::Inter && terms.args(set).contains(&whole);
        let finite = facts.iter().filter(|&&fact| terms.op(fact) == Op::IsFinite);
        (finite.map(|&fact| terms.args(fact)[0])).any(|whole| whole == set || is_part(whole))
    };
    require(counted.into_iter().all(is_said_finite), UNDEFINED)?;
    Ok(true)
}

/// Makes `step` one of version 2. Says whether that has justified it already.
pub(crate) fn upgrade(terms: &mut Terms, context: &Context, step: &mut Step) -> Result<bool, Flaw> {
    for literal in &mut step.clause {
        let (atom, sign) = terms.unsigned(*literal);
        if let Some(law) = remaining_law(terms, context, atom) {
            *literal = terms.signed(law, sign);
        }
    }
    let args = step.args.concat();
    match (&step.rule, &args[..]) {
        (Rule::Size, &[total]) => {
            let is_total = matches!(terms.op(total), Op::Card | Op::Sum);
            require(is_total && terms.is_closed(total), WRONG_ARGUMENTS)?;
            if context.finite_sorts.has_total(terms, total) {
                return Ok(step.clause.contains(&size_laws(terms, total)));
            }
            require(terms.op(total) == Op::Card, UNDEFINED)?;
        }
        (Rule::Assume, []) if step.premises.is_empty() => {
            if let [formula] = step.clause[..]
                && !context.assertions.contains(&formula)
            {
                return was_asserted(terms, context, formula);
            }
        }
        (Rule::AndPos, &[whole, part]) => {
            if let Some(law) = remaining_law(terms, context, whole) {
                require(part == law, UNDEFINED)?;
                // What is left is a tautology.
                step.rule = Rule::Resolution;
                step.args.clear();
            }
        }
        _ => {}
    }
    Ok(false)
}
