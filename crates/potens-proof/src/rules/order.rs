//! The order of the integers: totals that telescope or are reindexed, induction, and the states of a fold.
//!
//! A function is given as an array. Each clause starts with the denial of what it needs of single indices, if anything.

use potens_core::{Sort, Term, Terms};

use super::counting::Total;
use super::{Clause, Flaw, WRONG_ARGUMENTS, require};

fn total_over_integers(terms: &Terms, term: Term) -> Result<Total, Flaw> {
    let total = Total::read(terms, term).filter(|total| total.index == Sort::INT);
    total.ok_or("that is no combination of totals over the integers")
}

/// Requires `function` to take integers, and to give values of `sort`.
fn require_function(terms: &Terms, function: Term, sort: Sort) -> Result<(), Flaw> {
    let shape = terms.collection(terms.sort(function));
    require(shape == Some((Sort::INT, sort)), WRONG_ARGUMENTS)
}

fn require_integers(terms: &Terms, numbers: &[Term]) -> Result<(), Flaw> {
    let fit = numbers
        .iter()
        .all(|&number| terms.sort(number) == Sort::INT);
    require(fit, WRONG_ARGUMENTS)
}

/// That `a` comes before `b` or is `b`, on a walk by `step`, which must be 1 or -1.
fn precedes(terms: &mut Terms, step: Term, a: Term, b: Term) -> Result<Term, Flaw> {
    match terms.as_int(step).and_then(|step| i8::try_from(step).ok()) {
        Some(1) => Ok(terms.le(a, b)),
        Some(-1) => Ok(terms.le(b, a)),
        _ => Err("the step is neither 1 nor -1"),
    }
}

/// If the rows of `whole` are the steps of `measure` between `from` and `to`, it is the difference of the ends.
/// Where `to` is the lesser, the steps count negatively.
pub(super) fn telescope(
    terms: &mut Terms,
    whole: Term,
    measure: Term,
    [from, to]: [Term; 2],
) -> Result<Clause, Flaw> {
    let total = total_over_integers(terms, whole)?;
    require_function(terms, measure, total.sort)?;
    require_integers(terms, &[from, to])?;
    let difference = |terms: &mut Terms, places: [Term; 2]| {
        let [before, after] = places.map(|place| terms.cell(measure, place));
        terms.sub(after, before)
    };
    let index = terms.variable(Sort::INT);
    let one = terms.int(1);
    let next = terms.add(&[index, one]);
    let step = difference(terms, [index, next]);
    let zero = terms.zero(total.sort);
    let [below_from, below_to] = [from, to].map(|end| {
        let is_below = terms.lt(index, end);
        terms.ite(is_below, step, zero)
    });
    let expected = terms.sub(below_to, below_from);
    let amount = total.amount(terms, index);
    let is_step = terms.eq(amount, expected);
    let all_are_steps = terms.forall(index, is_step);
    let change = difference(terms, [from, to]);
    let clause = vec![terms.not(all_are_steps), terms.eq(whole, change)];
    Ok([clause, total.doubts(terms)].concat())
}

/// Two totals are equal if `maps`, one for each, take its indices that add anything to indices of the other that add the
/// same, and undo one another there.
pub(super) fn reindex(
    terms: &mut Terms,
    wholes: [Term; 2],
    maps: [Term; 2],
) -> Result<Clause, Flaw> {
    let totals = [
        total_over_integers(terms, wholes[0])?,
        total_over_integers(terms, wholes[1])?,
    ];
    require(totals[0].sort == totals[1].sort, WRONG_ARGUMENTS)?;
    require_function(terms, maps[0], Sort::INT)?;
    require_function(terms, maps[1], Sort::INT)?;
    let index = terms.variable(Sort::INT);
    let zero = terms.zero(totals[0].sort);
    let sides = [(0, 1), (1, 0)].map(|(here, there)| {
        let amount = totals[here].amount(terms, index);
        let image = terms.cell(maps[here], index);
        let amount_there = totals[there].amount(terms, image);
        let back = terms.cell(maps[there], image);
        let facts = [terms.eq(amount, amount_there), terms.eq(back, index)];
        let cases = [terms.eq(amount, zero), terms.and(&facts)];
        terms.or(&cases)
    });
    let corresponds = terms.and(&sides);
    let all_correspond = terms.forall(index, corresponds);
    let mut clause = vec![terms.not(all_correspond), terms.eq(wholes[0], wholes[1])];
    for total in &totals {
        clause.extend(total.doubts(terms));
    }
    Ok(clause)
}

/// If `property` holds at `from`, and each `step` towards `to` keeps it, then it holds all the way.
pub(super) fn induction(
    terms: &mut Terms,
    property: Term,
    [from, to]: [Term; 2],
    step: Term,
) -> Result<Clause, Flaw> {
    require_function(terms, property, Sort::BOOL)?;
    require_integers(terms, &[from, to, step])?;
    let index = terms.variable(Sort::INT);
    let next = terms.add(&[index, step]);
    let [holds_first, holds, holds_next] = [from, index, next].map(|at| terms.cell(property, at));
    let has_started = precedes(terms, step, from, index)?;
    let premises = [has_started, precedes(terms, step, next, to)?, holds];
    let premise = terms.and(&premises);
    let is_kept = terms.implies(premise, holds_next);
    let is_always_kept = terms.forall(index, is_kept);
    let bounds = [has_started, precedes(terms, step, index, to)?];
    let is_on_the_way = terms.and(&bounds);
    let conclusion = terms.implies(is_on_the_way, holds);
    Ok(vec![
        terms.not(is_always_kept),
        terms.not(holds_first),
        terms.forall(index, conclusion),
    ])
}

/// There are arrays that hold `firsts` at `start`, and that `updates` carry on from there by `step`: the recursion
/// theorem. Each update takes an index, and then the cell of each array at that index.
pub(super) fn states(
    terms: &mut Terms,
    [start, step]: [Term; 2],
    firsts: &[Term],
    updates: &[Term],
) -> Result<Clause, Flaw> {
    require_integers(terms, &[start, step])?;
    let are_plain = firsts
        .iter()
        .all(|&first| !terms.has_sets(terms.sort(first)));
    require(are_plain, "a state may hold an infinite set")?;
    require(
        !firsts.is_empty() && firsts.len() == updates.len(),
        WRONG_ARGUMENTS,
    )?;
    let new_array = |&first: &Term| {
        let sort = terms.array_sort(Sort::INT, terms.sort(first));
        terms.variable(sort)
    };
    let arrays: Vec<Term> = firsts.iter().map(new_array).collect();
    let index = terms.variable(Sort::INT);
    let next = terms.add(&[index, step]);
    let mut inputs = vec![index];
    inputs.extend(arrays.iter().map(|&array| terms.select(array, index)));
    let mut facts = Vec::new();
    let mut equations = Vec::new();
    for ((&array, &first), &update) in arrays.iter().zip(firsts).zip(updates) {
        let mut updated = update;
        for &input in &inputs {
            let shape = terms.collection(terms.sort(updated));
            require(
                shape.is_some_and(|shape| shape.0 == terms.sort(input)),
                WRONG_ARGUMENTS,
            )?;
            updated = terms.cell(updated, input);
        }
        require(terms.sort(updated) == terms.sort(first), WRONG_ARGUMENTS)?;
        let [at_start, at_next] = [start, next].map(|at| terms.select(array, at));
        facts.push(terms.eq(at_start, first));
        equations.push(terms.eq(at_next, updated));
    }
    let has_started = precedes(terms, step, start, index)?;
    let is_updated = terms.and(&equations);
    let goes_on = terms.implies(has_started, is_updated);
    facts.push(terms.forall(index, goes_on));
    let are_states = terms.and(&facts);
    let exists = (arrays.iter()).rfold(are_states, |body, &array| terms.exists(array, body));
    Ok(vec![exists])
}
