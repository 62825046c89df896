//! Totals in another form: two sums change places, a factor goes into a sum, and the groups of a total add up to all of it.

use potens_core::{Sort, Summation, Term, Terms};

use super::{Clause, Flaw, UNDEFINED, WRONG_ARGUMENTS, require};
use crate::context::Context;

/// Requires the type of `summation` to show that finitely many indices meet its condition.
fn require_finite(terms: &Terms, context: &Context, summation: Summation) -> Result<(), Flaw> {
    let sorts = &context.finite_sorts;
    require(
        sorts.has_support(terms, summation.index, summation.condition),
        UNDEFINED,
    )
}

/// That `value` is `total`, and that this is defined.
fn equals_defined(terms: &mut Terms, context: &Context, value: Term, total: Term) -> Term {
    let mut facts = vec![terms.eq(value, total)];
    if context.finite_sorts.lacks_total(terms, total) {
        let support = terms.support_of_total(total);
        facts.push(terms.is_finite(support));
    }
    terms.and(&facts)
}

/// A sum of totals is the same with the two the other way round, and that is defined too.
pub(super) fn exchange(terms: &mut Terms, context: &Context, whole: Term) -> Result<Clause, Flaw> {
    let outer = terms.as_summation(whole).ok_or(WRONG_ARGUMENTS)?;
    let inner = outer.weight.and_then(|weight| terms.as_summation(weight));
    let inner = inner.ok_or("that is no sum of totals")?;
    require_finite(terms, context, outer)?;
    require_finite(terms, context, inner)?;
    let exchanged = terms.exchanged(outer.index, outer.condition, inner);
    let total = exchanged.total(terms);
    Ok(vec![equals_defined(terms, context, whole, total)])
}

/// A total times a number is the total of the products, and that is defined too.
pub(super) fn scale(
    terms: &mut Terms,
    context: &Context,
    total: Term,
    factor: Term,
) -> Result<Clause, Flaw> {
    let summation = terms.as_summation(total).ok_or(WRONG_ARGUMENTS)?;
    require(terms.sort(factor).is_numeric(), WRONG_ARGUMENTS)?;
    require(context.finite_sorts.has_total(terms, total), UNDEFINED)?;
    let product = terms.product_by_cases(total, factor);
    let scaled = summation.times(terms, factor).total(terms);
    Ok(vec![equals_defined(terms, context, product, scaled)])
}

/// `groups`, `rest` and `measure` are arrays of numbers over one sort. Each cell of `groups` is a linear combination of
/// totals over the indices whose key has that value.
///
/// If `measure` times the sum of the other two is nowhere positive, then neither is its total. There, each group is
/// replaced by one total, in which an index is weighted with the measure of its key.
///
/// The clause starts with the denial of what is said of each value.
pub(super) fn regroup(
    terms: &mut Terms,
    context: &Context,
    [groups, rest]: [Term; 2],
    measure: Term,
) -> Result<Clause, Flaw> {
    let shape = |array: Term| terms.collection(terms.sort(array)).ok_or(WRONG_ARGUMENTS);
    let (keys, sort) = shape(groups)?;
    let is_plain = keys != Sort::BOOL && !terms.has_sets(keys);
    let is_measure = [(keys, sort), (keys, Sort::INT)].contains(&shape(measure)?);
    require(
        sort.is_numeric() && is_plain && is_measure && shape(rest)? == (keys, sort),
        WRONG_ARGUMENTS,
    )?;
    let value = terms.variable(keys);
    let [grouped, other, factor] = [groups, rest, measure].map(|array| terms.cell(array, value));
    let (parts, constant) = terms.linear_form(grouped);
    let zero = terms.zero(sort);
    require(
        terms.number(sort, constant) == zero,
        "that is no combination of groups",
    )?;
    let mut totals = vec![zero];
    for (weight, part) in parts {
        let group = terms
            .as_group(part, value)
            .ok_or("that is no combination of groups")?;
        require_finite(terms, context, group.members)?;
        let factor = terms.cell(measure, group.key);
        let total = group.members.times(terms, factor).total(terms);
        let weight = terms.number(sort, weight);
        totals.push(terms.mul(&[weight, total]));
    }
    if other != zero {
        let others = Summation {
            index: value,
            condition: Term::TRUE,
            weight: Some(other),
        };
        let others = others.times(terms, factor);
        let cell = others.cell(terms);
        require(
            context.finite_sorts.has_support(terms, value, cell),
            UNDEFINED,
        )?;
        let total = others.total(terms);
        totals.push(total);
    }
    let amount = terms.add(&[grouped, other]);
    let nothing = terms.zero(terms.sort(factor));
    let signs = [
        [terms.le(factor, nothing), terms.le(amount, zero)],
        [terms.le(nothing, factor), terms.le(zero, amount)],
    ];
    let signs = signs.map(|cases| terms.or(&cases));
    let is_light = terms.and(&signs);
    let all_are_light = terms.forall(value, is_light);
    let total = terms.add(&totals);
    Ok(vec![terms.not(all_are_light), terms.le(total, zero)])
}
