//! Which sets are finite, and which are not.

use potens_core::{Model, Op, Size, Sort, Term, Terms};

use super::{Clause, Flaw, WRONG_ARGUMENTS, require};
use crate::context::Context;

/// The index sort of `set`, which must be a set.
pub(super) fn index_sort(terms: &Terms, set: Term) -> Result<Sort, Flaw> {
    require(terms.is_set(terms.sort(set)), WRONG_ARGUMENTS)?;
    Ok(terms.shape(set).0)
}

/// That `set` is finite, or that the array `bag` is a bag.
pub(crate) fn properness(terms: &mut Terms, value: Term) -> Result<Term, Flaw> {
    let sort = terms.sort(value);
    let is_flat =
        (terms.is_set(sort) || terms.is_bag(sort)) && !terms.has_sets(terms.shape(value).0);
    require(is_flat, "a value may hold an infinite set")?;
    if terms.is_set(sort) {
        return Ok(terms.is_finite(value));
    }
    let (index, zero) = (terms.variable(terms.shape(value).0), terms.int(0));
    let (times, support) = (terms.select(value, index), terms.support(value));
    let is_natural = terms.le(zero, times);
    let facts = [terms.forall(index, is_natural), terms.is_finite(support)];
    Ok(terms.and(&facts))
}

/// A set that is proper by its type is finite, and such a bag is a bag.
pub(super) fn proper(
    terms: &mut Terms,
    context: &mut Context,
    value: Term,
) -> Result<Clause, Flaw> {
    require(
        context.is_proper(terms, value),
        "the type of the value does not show that",
    )?;
    if terms.is_set(terms.sort(value)) {
        return Ok(vec![terms.is_finite(value)]);
    }
    Ok(vec![properness(terms, value)?])
}

pub(super) fn finite_sort(terms: &mut Terms, context: &Context, set: Term) -> Result<Clause, Flaw> {
    index_sort(terms, set)?;
    require(
        context.finite_sorts.has_value(terms, set),
        "the sort may be infinite, so the step rests on an undefined value",
    )?;
    Ok(vec![terms.is_finite(set)])
}

/// The whole of an infinite sort is not finite, nor are the integers on one side of a bound.
pub(super) fn infinite(terms: &mut Terms, set: Term) -> Result<Clause, Flaw> {
    let sort = index_sort(terms, set)?;
    let is_infinite = match (terms.op(set), terms.args(set)) {
        (Op::Constant, [Term::TRUE]) => Model::default().size(terms, sort) == Size::Infinite,
        (Op::Lambda, &[variable, body]) if sort == Sort::INT && terms.op(body) == Op::Le => {
            let is_plain = |&side: &Term| side == variable || terms.is_closed(side);
            terms.args(body).iter().all(is_plain)
        }
        _ => false,
    };
    require(is_infinite, "the set may be finite")?;
    let is_finite = terms.is_finite(set);
    Ok(vec![terms.not(is_finite)])
}

/// A set is finite if each member is in one of the finite `sets`, is one of `points`, or lies between two `bounds`.
pub(super) fn cover(
    terms: &mut Terms,
    context: &mut Context,
    set: Term,
    sets: &[Term],
    points: &[Term],
    bounds: &[Term],
) -> Result<Clause, Flaw> {
    let sort = index_sort(terms, set)?;
    let fit = |own: &[Term], sort: Sort| own.iter().all(|&term| terms.sort(term) == sort);
    let has_order = bounds.is_empty() || sort == Sort::INT;
    let fits = fit(sets, terms.sort(set)) && fit(points, sort) && fit(bounds, sort);
    require(fits && has_order, WRONG_ARGUMENTS)?;
    let index = terms.variable(sort);
    let below: Vec<Term> = bounds.iter().map(|&bound| terms.le(bound, index)).collect();
    let above: Vec<Term> = bounds.iter().map(|&bound| terms.le(index, bound)).collect();
    let (sides, is_member) = ([terms.or(&below), terms.or(&above)], terms.cell(set, index));
    let mut cases = vec![terms.not(is_member), terms.and(&sides)];
    cases.extend(sets.iter().map(|&other| terms.cell(other, index)));
    cases.extend(points.iter().map(|&point| terms.eq(index, point)));
    let body = terms.or(&cases);
    let is_covered = terms.forall(index, body);
    let mut clause = vec![terms.not(is_covered), terms.is_finite(set)];
    for &other in sets {
        let is_finite = terms.is_finite(other);
        clause.push(terms.not(is_finite));
    }
    clause.extend(context.doubts_of_writes(terms, &[set])?);
    Ok(clause)
}

/// A finite set of numbers that has a member has a least one, or with `is_least` false a greatest one.
pub(super) fn extreme(terms: &mut Terms, set: Term, is_least: bool) -> Result<Clause, Flaw> {
    let sort = index_sort(terms, set)?;
    require(sort.is_numeric(), WRONG_ARGUMENTS)?;
    let (own, other) = (terms.variable(sort), terms.variable(sort));
    let (has_own, has_other) = (terms.cell(set, own), terms.cell(set, other));
    let is_beyond = if is_least {
        terms.le(own, other)
    } else {
        terms.le(other, own)
    };
    let bounds = terms.implies(has_other, is_beyond);
    let facts = [has_own, terms.forall(other, bounds)];
    let (is_extreme, lacks, is_finite) =
        (terms.and(&facts), terms.not(has_own), terms.is_finite(set));
    Ok(vec![
        terms.exists(own, is_extreme),
        terms.forall(own, lacks),
        terms.not(is_finite),
    ])
}
