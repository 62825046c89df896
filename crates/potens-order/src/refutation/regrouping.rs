//! Totals inside the row. A cut takes each as an unknown, so these lemmas say what they add up to.
//!
//! | inner total | lemma |
//! |---|---|
//! | a group: the indices whose key is the row's | the groups in a domain add up to the indices whose key is in it |
//! | groups that a quantifier compares | any measure of the keys has totals that compare in the same way |
//! | one of several | the laws of totals take it apart |
//! | a polynomial over a range, or one with a factor | its [closed form](closed_forms), or the factor times the rest |
//! | any other | the two sums change places |

use std::sync::Arc;

use potens_core::outline::{Hint, Law};
use potens_core::{Op, Summation, Term, TermMap, TermSet, Terms};

use potens_normalise::simplest_totals;

use super::candidate::{Candidate, Once};
use super::groups::{Comparison, all_groups, comparisons};
use super::lemma::{Guard, Lemma, Witnesses};

use super::quantities::is_atom;
use super::row::Row;
use super::{closed_forms, products};
use crate::affine::Threshold;
use crate::bodies::{
    has_no_inner_total, is_about_index, is_total, occurrences, open_parts, open_reads,
};

/// How many measures one quantifier is weighted with.
const MOST_MEASURES: usize = 12;

/// What the index of `summation` adds, but for its bounds; and those bounds.
pub(super) fn measure_and_bounds(terms: &mut Terms, summation: Summation) -> (Term, Term) {
    let (bounds, conditions): (Vec<Term>, Vec<Term>) =
        (terms.conjuncts(summation.condition).into_iter())
            .partition(|&part| is_about_index(terms, part));
    let condition = terms.and(&conditions);
    (
        Summation {
            condition,
            ..summation
        }
        .cell(terms),
        terms.and(&bounds),
    )
}

/// The measures of the groups of `comparison`: what the bodies of `rows` say of a key, as terms in its value.
fn measures(candidate: &mut Candidate, rows: &[Row], comparison: Comparison) -> Vec<Term> {
    let value = comparison.value;
    let mut found = vec![candidate.terms.int(1)];
    for (_, total) in candidate.terms.linear_form(comparison.groups).0 {
        let Some(group) = candidate.terms.as_group(total, value) else {
            continue;
        };
        let sort = candidate.terms.sort(group.members.index);
        let Some(row) = rows
            .iter()
            .find(|row| candidate.terms.sort(row.index) == sort)
        else {
            continue;
        };
        let key = candidate.at(group.key, group.members.index, row.index);
        let mut keys = vec![key];
        if candidate.level.depth > 0 {
            keys.extend(
                row.reads
                    .iter()
                    .filter(|&&read| candidate.terms.sort(read) == candidate.terms.sort(key)),
            );
        }
        let old_totals = row
            .totals
            .iter()
            .filter(|total| candidate.memory.generation(total.term) == 0);
        let mut parts: Vec<Term> = old_totals
            .map(|total| measure_and_bounds(candidate.terms, total.summation).0)
            .collect();
        let is_old = |guard: &&Arc<Guard>| {
            !candidate.level.is_narrow
                && candidate.memory.generation(guard.condition) <= candidate.level.generation
        };
        let claims: Vec<Term> = row
            .guards
            .iter()
            .filter(is_old)
            .map(|guard| guard.claim)
            .collect();
        let terms = &mut *candidate.terms;
        let mut atoms = open_parts(terms, &claims);
        atoms.retain(|&atom| is_atom(terms, atom));
        parts.extend(atoms.into_iter().map(|atom| terms.indicator(atom)));
        for part in parts {
            found.extend(
                keys.iter()
                    .map(|&key| terms.substitute(part, &mut TermMap::from_iter([(key, value)]))),
            );
        }
    }
    let mut seen = TermSet::default();
    let terms = &*candidate.terms;
    found.retain(|&measure| {
        terms
            .free_variables(measure)
            .iter()
            .all(|&free| free == value)
            && seen.insert(measure)
    });
    found.truncate(MOST_MEASURES);
    found
        .into_iter()
        .map(|measure| candidate.raise(measure))
        .collect()
}

/// What `inner`, a total that depends on `index`, adds up to over `domain`. In the terms of the problem.
fn summed_up(candidate: &mut Candidate, index: Term, inner: Term, domain: Term) -> Option<Lemma> {
    let summation = candidate.terms.as_summation(inner)?;
    let outer = Summation {
        index,
        condition: domain,
        weight: Some(inner),
    };
    let whole = outer.total(candidate.terms);
    let is_finite = candidate.is_confined(index, domain)
        && candidate.is_confined(summation.index, summation.condition);
    if !is_finite || !candidate.is_new(Once::SummedUp, whole) {
        return None;
    }
    if let Some(lemma) = all_groups(candidate, index, inner, domain) {
        return Some(lemma);
    }
    let exchanged = candidate
        .terms
        .exchanged(index, domain, summation)
        .total(candidate.terms);
    candidate.is_new(Once::SummedUp, exchanged);
    let constant = candidate.lower(exchanged);
    candidate.memory.defined.insert(constant);
    let equation = candidate.terms.eq(whole, exchanged);
    Some(Lemma::new(equation, 1, vec![Hint::law(Law::Exchange, &[&[whole]])]).shown())
}

/// `condition` with the bounds of `index` spelt in one way.
pub(super) fn with_solved_bounds(terms: &mut Terms, condition: Term, index: Term) -> Vec<Term> {
    let mut conditions = terms.conjuncts(condition);
    for condition in &mut conditions {
        *condition = match Threshold::of(terms, *condition, index) {
            Some(Threshold::From(bound)) => terms.le(bound, index),
            Some(Threshold::Below(bound)) => terms.lt(index, bound),
            Some(Threshold::At(_)) | None => *condition,
        };
    }
    conditions
}

/// That `inner`, a total that depends on `index`, is a combination of the simplest totals. In the terms of the problem.
fn simplified(candidate: &mut Candidate, index: Term, inner: Term) -> Option<Lemma> {
    candidate.is_new(Once::Simplified, inner).then_some(())?;
    let summation = candidate.terms.as_summation(inner)?;
    let mut others = with_solved_bounds(candidate.terms, summation.condition, summation.index);
    let is_bound = |condition: &mut Term| {
        Threshold::of(candidate.terms, *condition, summation.index).is_some()
            || (candidate.terms.op(*condition) == Op::Select
                && candidate
                    .terms
                    .is_set(candidate.terms.sort(candidate.terms.args(*condition)[0])))
    };
    let bounds: Vec<Term> = others.extract_if(.., is_bound).collect();
    let range = candidate.terms.and(&bounds);
    candidate
        .is_confined(summation.index, range)
        .then_some(())?;
    let terms = &mut *candidate.terms;
    let condition = terms.and(&others);
    let simplest = simplest_totals(
        terms,
        range,
        Summation {
            condition,
            ..summation
        },
    )?;
    for (_, part) in terms.linear_form(simplest).0 {
        candidate.is_new(Once::Simplified, part);
    }
    let steps =
        |terms: &mut Terms, [one, other]: [Term; 2]| Hint::balance(terms, one, other, &[]).to_vec();
    let equation = candidate.terms.eq(inner, simplest);
    Some(in_every_row(
        candidate,
        (index, equation),
        [inner, simplest],
        steps,
    ))
}

/// The lemma that `claim` holds for each `index`, as a guard. `steps` prove it at one, given what the `parts` are there.
pub(super) fn in_every_row<const N: usize>(
    candidate: &mut Candidate,
    (index, claim): (Term, Term),
    parts: [Term; N],
    steps: impl FnOnce(&mut Terms, [Term; N]) -> Vec<Hint>,
) -> Lemma {
    let terms = &mut *candidate.terms;
    let quantifier = terms.forall(index, claim);
    let Witnesses {
        constants,
        mut hints,
        ..
    } = Witnesses::new(terms, quantifier, 1);
    let pairs = Vec::from_iter([index].into_iter().zip(constants));
    let parts = parts.map(|part| terms.instantiate(part, &pairs));
    hints.extend(steps(terms, parts));
    candidate.keep_for_rows(quantifier);
    Lemma::new(quantifier, 1, hints).shown()
}

/// The bounds of the problem's totals that read something which `body` does.
fn ranges_of_readers(candidate: &mut Candidate, row: &Row, body: Term) -> Vec<Term> {
    let reads = open_reads(candidate.terms, &[body]);
    let mut ranges = Vec::new();
    for total in &row.totals {
        let (measure, bounds) = measure_and_bounds(candidate.terms, total.summation);
        let is_reader =
            (open_reads(candidate.terms, &[measure]).iter()).any(|read| reads.contains(read));
        if is_reader && candidate.memory.generation(total.term) == 0 && !ranges.contains(&bounds) {
            ranges.push(bounds);
        }
    }
    ranges
}

/// The inner totals of the bodies of `row`, each with its domain. In the terms of the problem.
pub(super) fn inner_totals(candidate: &mut Candidate, row: &Row) -> Vec<(Term, Term)> {
    let mut found = Vec::new();
    let mut bodies = row.cells(candidate);
    for guard in &row.guards {
        // A total up to a cursor has all the lemmas that it needs.
        let is_of_cursor = candidate.memory.has_had(Once::Cursor, guard.condition);
        bodies.extend((!is_of_cursor).then_some(guard.claim));
    }
    for body in bodies {
        for occurrence in occurrences(candidate.terms, body, has_no_inner_total) {
            if !is_total(candidate.terms, occurrence.term) {
                continue;
            }
            let mut domains = vec![occurrence.domain];
            if !candidate.is_confined(row.index, occurrence.domain) {
                let ranges = ranges_of_readers(candidate, row, body);
                domains.extend(
                    ranges
                        .into_iter()
                        .map(|range| candidate.terms.and(&[occurrence.domain, range])),
                );
            }
            let inner = candidate.raise(occurrence.term);
            found.extend(
                domains
                    .into_iter()
                    .map(|domain| (inner, candidate.raise(domain))),
            );
        }
    }
    found
}

/// The lemmas on the groups and the other inner totals of `rows`.
pub(super) fn lemmas(candidate: &mut Candidate, rows: &[Row]) -> Vec<Lemma> {
    let mut lemmas = Vec::new();
    for row in rows {
        let totals = inner_totals(candidate, row);
        let has_several = totals.iter().any(|&(inner, _)| inner != totals[0].0);
        for (inner, domain) in totals {
            if candidate.memory.ground.keeps_products && candidate.is_new(Once::ClosedForm, inner) {
                let lemma = closed_forms::of_inner(candidate, row.index, inner);
                lemmas.extend(lemma.or_else(|| products::factored(candidate, row.index, inner)));
            }
            if has_several && candidate.level.guesses {
                lemmas.extend(simplified(candidate, row.index, inner));
            }
            lemmas.extend(summed_up(candidate, row.index, inner, domain));
        }
    }
    for quantifier in candidate.quantifiers.clone() {
        if candidate.memory.for_rows.contains(&quantifier.source) {
            continue;
        }
        for comparison in comparisons(candidate, &quantifier) {
            for measure in measures(candidate, rows, comparison) {
                lemmas.extend(comparison.lemma(candidate, quantifier.source, measure));
            }
        }
    }
    lemmas
}
