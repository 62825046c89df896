//! Instances, Skolem constants, and lemmas that hold at all values of their parameters.

use potens_core::{Op, Term, TermMap, Terms};

use super::{Clause, Flaw, WRONG_ARGUMENTS, require};
use crate::context::Context;

/// What holds at all values holds at `values`, one for each of the first variables of `quantifier`.
pub(super) fn instance(
    terms: &mut Terms,
    context: &mut Context,
    quantifier: Term,
    values: &[Term],
) -> Result<Clause, Flaw> {
    let (mut body, mut pairs) = (quantifier, Vec::new());
    for &value in values {
        require(
            terms.op(body) == Op::Forall,
            "there are more values than variables",
        )?;
        let variable = terms.args(body)[0];
        require(
            terms.sort(variable) == terms.sort(value),
            "a value has another sort than its variable",
        )?;
        pairs.push((variable, value));
        body = terms.args(body)[1];
    }
    require(!values.is_empty(), WRONG_ARGUMENTS)?;
    let mut clause = vec![terms.not(quantifier), terms.instantiate(body, &pairs)];
    clause.extend(context.doubts(terms, values)?);
    Ok(clause)
}

/// A quantifier holds, or its body fails at its witness.
pub(super) fn skolem(terms: &mut Terms, context: &Context, witness: Term) -> Result<Clause, Flaw> {
    let quantifier = context.quantifier_of(witness).ok_or("that is no witness")?;
    let holds = terms.open(quantifier, witness);
    Ok(vec![quantifier, terms.not(holds)])
}

/// `premise` with `values` for `parameters`. A witness may depend on those, so there must be none in it.
pub(super) fn substitution(
    terms: &mut Terms,
    context: &mut Context,
    premise: &[Term],
    parameters: &[Term],
    values: &[Term],
) -> Result<Clause, Flaw> {
    let mut replacements: TermMap<Term> =
        std::iter::zip(parameters.to_vec(), values.to_vec()).collect();
    let fits = |(&parameter, &value): (&Term, &Term)| {
        context.is_parameter(parameter)
            && terms.sort(parameter) == terms.sort(value)
            && terms.is_closed(value)
    };
    require(
        parameters.len() == values.len() && replacements.iter().all(fits),
        WRONG_ARGUMENTS,
    )?;
    let is_witness = |&term: &Term| context.quantifier_of(term).is_some();
    require(
        !terms.subterms(premise).iter().any(is_witness),
        "the premise has a witness",
    )?;
    let mut clause = context.doubts(terms, values)?;
    clause.extend(
        premise
            .iter()
            .map(|&literal| terms.substitute(literal, &mut replacements)),
    );
    Ok(clause)
}
