//! Questions for the search to decide. Each is a quantifier: if it holds it is a guard, and otherwise it has a witness.
//!
//! A read at a table of places, as in `a[s[i]]`, is a measure of the [groups](super::regrouping) of `s`. So it matters
//! whether each group has at most one member, and whether each has just one.

use potens_core::{Op, Sort, Summation, Term, TermMap, Terms};

use super::candidate::Candidate;
use super::instances::skolemised;
use super::lemma::{Lemma, Witnesses};
use super::members::first_members;
use super::regrouping::{has_no_inner_total, inner_totals};
use super::row::Row;

use crate::bodies::{is_about_index, is_read, occurrences, open_reads};

/// How many inner totals of a row are compared in pairs.
const MOST_COMPARED: usize = 4;

/// Has the search decide whether `claim` holds at all values of `index`. Gives the lemma, and the witness if it does not.
fn split(candidate: &mut Candidate, index: Term, claim: Term) -> Option<(Lemma, Term)> {
    let quantifier = candidate.terms.forall(index, claim);
    let atom = candidate.lower(quantifier);
    if candidate.terms.op(quantifier) != Op::Forall || !candidate.is_new("witnesses", atom) {
        return None;
    }
    candidate.keep_for_rows(quantifier);
    let witnesses = Witnesses::new(candidate.terms, quantifier, 1);
    let witness = witnesses.constants[0];
    let lemma = skolemised(candidate, atom, witnesses);
    Some((
        Lemma {
            generation: 1,
            ..lemma
        },
        witness,
    ))
}

/// Splits on whether two inner totals of `row` agree, where they are spelt differently.
fn comparing_splits(candidate: &mut Candidate, row: &Row) -> Vec<Lemma> {
    let mut inner = inner_totals(candidate, row);
    inner.retain(|&(_, domain)| domain != Term::TRUE || candidate.is_confined(row.index, domain));
    inner.dedup_by_key(|&mut (total, _)| total);
    inner.truncate(MOST_COMPARED);
    let mut lemmas = Vec::new();
    for (place, &(one, domain)) in inner.iter().enumerate() {
        for &(other, also) in &inner[..place] {
            let terms = &mut *candidate.terms;
            let sort = terms.sort(one);
            if sort == terms.sort(other) {
                let zero = terms.zero(sort);
                let cells = [terms.ite(domain, one, zero), terms.ite(also, other, zero)];
                let agree = terms.eq(cells[0], cells[1]);
                lemmas.extend(split(candidate, row.index, agree).map(|(lemma, _)| lemma));
            }
        }
    }
    lemmas
}

/// Whether `formula` reads at the result of another read.
fn reads_table(terms: &Terms, formula: Term) -> bool {
    let mut args = open_reads(terms, &[formula])
        .into_iter()
        .flat_map(|read| terms.args(read));
    args.any(|&arg| !is_about_index(terms, arg))
}

/// For each read of `row` at another read: splits on whether that is one-to-one, and onto the range of a total.
fn table_splits(candidate: &mut Candidate, row: &Row, rows: &[Row]) -> Vec<Lemma> {
    let mut lemmas = Vec::new();
    for body in row.bodies(candidate) {
        for occurrence in occurrences(candidate.terms, body, |terms, part| {
            has_no_inner_total(terms, part) && !reads_table(terms, part)
        }) {
            let terms = &mut *candidate.terms;
            let Some(&key) = terms
                .args(occurrence.term)
                .last()
                .filter(|_| is_read(terms, occurrence.term))
            else {
                continue;
            };
            let is_table = !is_about_index(terms, key);
            if !is_table
                || terms.sort(key) == Sort::BOOL
                || !candidate.is_confined(row.index, occurrence.domain)
            {
                continue;
            }
            let sort = candidate.terms.sort(key);
            for other in rows
                .iter()
                .filter(|other| candidate.terms.sort(other.index) == sort)
                .collect::<Vec<_>>()
            {
                let column = candidate.terms.substitute(
                    occurrence.term,
                    &mut TermMap::from_iter([(key, other.index)]),
                );
                for total in &other.totals {
                    let cell = total.summation.cell(candidate.terms);
                    if candidate.memory.generation(total.term) == 0
                        && open_reads(candidate.terms, &[cell]).contains(&column)
                    {
                        lemmas.extend(onto(
                            candidate,
                            (row.index, occurrence.domain, key),
                            total.summation,
                        ));
                    }
                }
            }
        }
    }
    lemmas
}

/// The splits on whether `key` takes the values of `index` in `domain` to different places, and to all those of `target`.
fn onto(
    candidate: &mut Candidate,
    (index, domain, key): (Term, Term, Term),
    target: Summation,
) -> Vec<Lemma> {
    let terms = &mut *candidate.terms;
    let value = terms.variable(terms.sort(key));
    let has_key = terms.eq(key, value);
    let condition = terms.and(&[domain, has_key]);
    let mut bounds = terms.conjuncts(target.condition);
    bounds.retain(|&bound| is_about_index(terms, bound));
    let is_place = terms.and(&bounds);
    let is_place = terms.instantiate(is_place, &[(target.index, value)]);
    let [condition, is_place] = [condition, is_place].map(|formula| candidate.raise(formula));
    let terms = &mut *candidate.terms;
    let count = Summation {
        index,
        condition,
        weight: None,
    }
    .total(terms);
    let wanted = terms.indicator(is_place);
    let is_hit = terms.eq(count, wanted);
    let one = terms.int(1);
    let is_single = terms.le(count, one);
    let is_injective = terms.implies(is_place, is_single);
    let mut lemmas = Vec::new();
    if let Some((lemma, witness)) = split(candidate, value, is_injective) {
        let count = candidate.terms.instantiate(count, &[(value, witness)]);
        lemmas.push(lemma);
        lemmas.extend(first_members(candidate.terms, count, 0));
    }
    lemmas.extend(split(candidate, value, is_hit).map(|(lemma, _)| lemma));
    lemmas
}

/// Questions on the inner totals and the tables of `rows`, for the search to decide.
pub(super) fn lemmas(candidate: &mut Candidate, rows: &[Row]) -> Vec<Lemma> {
    let mut lemmas = Vec::new();
    for row in rows {
        lemmas.extend(table_splits(candidate, row, rows));
        lemmas.extend(comparing_splits(candidate, row));
    }
    lemmas
}
