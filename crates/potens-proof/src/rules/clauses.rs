//! Assertions, resolution, and what the connectives mean.

use potens_core::{Op, Sort, Step, Term, TermMap, Terms};

use super::{Clause, Flaw, Rule, WRONG_ARGUMENTS, parts, require};
use crate::context::Context;

pub(super) fn assume(terms: &mut Terms, context: &Context, clause: &[Term]) -> Result<(), Flaw> {
    let is_asserted = matches!(clause, [formula]
        if context.assertions.contains(formula) || is_asserted_in_pairs(terms, context, *formula));
    require(is_asserted, "the problem does not assert this formula")
}

/// Whether `formula` is an assertion with each long `distinct` of values that hold collections written out.
/// A stored proof may have it so.
fn is_asserted_in_pairs(terms: &mut Terms, context: &Context, formula: Term) -> bool {
    let in_pairs = |terms: &mut Terms, term: Term| match (terms.op(term), terms.args(term)) {
        (Op::Distinct, parts) if terms.has_collection_part(terms.sort(parts[0])) => {
            Step::Become(terms.pairwise_distinct(&Vec::from(parts)))
        }
        _ => Step::Descend,
    };
    let mut results = TermMap::default();
    let mut assertions = context.assertions.iter();
    assertions.any(|&assertion| terms.map(assertion, &mut results, in_pairs) == formula)
}

/// Reverse unit propagation. With `clause` false, each premise in turn leaves one literal, until one leaves none.
pub(super) fn resolution(terms: &Terms, clause: &[Term], premises: &[&[Term]]) -> Result<(), Flaw> {
    let mut truths = TermMap::from_iter([(Term::TRUE, true), (Term::FALSE, false)]);
    for &literal in clause {
        let (atom, sign) = terms.unsigned(literal);
        if truths.insert(atom, !sign) == Some(sign) {
            return Ok(());
        }
    }
    for premise in premises {
        let literals = || premise.iter().map(|&literal| terms.unsigned(literal));
        if literals().any(|(atom, sign)| truths.get(&atom) == Some(&sign)) {
            continue;
        }
        let mut open = literals().filter(|(atom, _)| !truths.contains_key(atom));
        let Some(unit) = open.next() else {
            return Ok(());
        };
        require(
            open.all(|other| other == unit),
            "a premise has two literals left",
        )?;
        truths.insert(unit.0, unit.1);
    }
    Err("the premises lead to no conflict")
}

/// The operator that `rule` is about, and the truth value of it that gives each part the same.
fn junction(rule: &Rule) -> (Op, bool) {
    match rule {
        Rule::AndPos | Rule::AndNeg => (Op::And, true),
        _ => (Op::Or, false),
    }
}

/// A conjunction implies `part`, and `part` a disjunction.
pub(super) fn part(
    terms: &mut Terms,
    rule: &Rule,
    whole: Term,
    part: Term,
) -> Result<Clause, Flaw> {
    let (op, truth) = junction(rule);
    let is_part = terms.op(whole) == op && terms.args(whole).binary_search(&part).is_ok();
    require(is_part, WRONG_ARGUMENTS)?;
    Ok(vec![terms.signed(whole, !truth), terms.signed(part, truth)])
}

/// A conjunction holds or one of its parts fails, and a disjunction fails or one of its parts holds.
pub(super) fn all_parts(terms: &mut Terms, rule: &Rule, whole: Term) -> Result<Clause, Flaw> {
    let (op, truth) = junction(rule);
    let parts = parts(terms, whole, op)?;
    let mut clause = vec![terms.signed(whole, truth)];
    for part in parts {
        clause.push(terms.signed(part, !truth));
    }
    Ok(clause)
}

pub(super) fn equivalence(
    terms: &mut Terms,
    rule: &Rule,
    sides: [Term; 2],
) -> Result<Clause, Flaw> {
    require(
        sides.iter().all(|&side| terms.sort(side) == Sort::BOOL),
        WRONG_ARGUMENTS,
    )?;
    let whole = terms.eq(sides[0], sides[1]);
    let signs = match rule {
        Rule::EquivPos1 => [false, true, false],
        Rule::EquivPos2 => [false, false, true],
        Rule::EquivNeg1 => [true, false, false],
        _ => [true, true, true],
    };
    let formulas = [whole, sides[0], sides[1]].into_iter().zip(signs);
    Ok(formulas
        .map(|(own, sign)| terms.signed(own, sign))
        .collect())
}

/// An `ite` of formulas agrees with the branch that its condition picks.
pub(super) fn choice(terms: &mut Terms, rule: &Rule, whole: Term) -> Result<Clause, Flaw> {
    let args = parts(terms, whole, Op::Ite)?;
    require(terms.sort(whole) == Sort::BOOL, WRONG_ARGUMENTS)?;
    let is_then = matches!(rule, Rule::ItePos2 | Rule::IteNeg2);
    let truth = matches!(rule, Rule::ItePos1 | Rule::ItePos2);
    Ok(vec![
        terms.signed(whole, !truth),
        terms.signed(args[0], !is_then),
        terms.signed(args[if is_then { 1 } else { 2 }], truth),
    ])
}
