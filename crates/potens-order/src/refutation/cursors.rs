//! Totals up to a cursor, as in a compaction, which has filled `b` up to `s[i]` when it has read `i` cells of `a`.
//!
//! If the cursor stays or moves on by one, such a total gains nothing or one cell. With that as a guard, the total is a
//! quantity of the row, and telescopes like any other.

use potens_core::outline::Hint;
use potens_core::{Sort, Summation, Term, TermMap, Terms};

use super::candidate::{Candidate, Once};
use super::lemma::{INCIDENTAL, Lemma, Witnesses};
use super::row::Row;
use crate::affine::{Range, Threshold, plus};
use crate::bodies::View;

/// A total with a bound that depends on `position`. In the terms of the problem.
struct Growing {
    position: Term,
    summation: Summation,
    /// The index that it takes in when its bound moves outwards, by `step`.
    next: Term,
    step: i8,
}

impl Growing {
    /// `summation`, with `cursor` for the closed `read` in its `bound`, which is one of its conditions.
    fn new(
        terms: &mut Terms,
        summation: Summation,
        bound: Term,
        [read, cursor]: [Term; 2],
    ) -> Option<Growing> {
        let moving = terms.substitute(bound, &mut TermMap::from_iter([(read, cursor)]));
        let (next, step) = match Threshold::of(terms, moving, summation.index)? {
            Threshold::Below(end) => (end, 1),
            Threshold::From(start) => (plus(terms, start, -1), -1),
            Threshold::At(_) => return None,
        };
        let mut conditions = terms.conjuncts(summation.condition);
        conditions.retain(|&condition| condition != bound);
        conditions.push(moving);
        Some(Growing {
            position: *terms.free_variables(next).first()?,
            summation: Summation {
                condition: terms.and(&conditions),
                ..summation
            },
            next,
            step,
        })
    }

    /// That it is 0 at `position`, if its range is empty there.
    fn if_empty(&self, terms: &mut Terms, position: Term) -> Option<Lemma> {
        let summation =
            (self.summation).map(|part| terms.instantiate(part, &[(self.position, position)]));
        let conditions = terms.conjuncts(summation.condition);
        let range = Range::around(terms, &conditions, summation.index)?;
        let total = summation.total(terms);
        let zero = terms.zero(terms.sort(total));
        let [is_empty, is_zero] = [terms.le(range.end, range.start), terms.eq(total, zero)];
        let steps = Hint::balance(terms, total, zero, &[]).to_vec();
        Some(Lemma::new(
            terms.implies(is_empty, is_zero),
            INCIDENTAL,
            steps,
        ))
    }

    /// What it gains from each position to the next.
    fn gains(&self, terms: &mut Terms) -> Lemma {
        let following = plus(terms, self.position, 1);
        let moved =
            |terms: &mut Terms, term| terms.instantiate(term, &[(self.position, following)]);
        let before = self.summation.total(terms);
        let after = moved(terms, before);
        let cell = self.summation.cell(terms);
        let cell = moved(terms, cell);
        let cell = terms.instantiate(cell, &[(self.summation.index, self.next)]);
        let grown = terms.add(&[before, cell]);
        let beyond = plus(terms, self.next, self.step);
        let then_next = moved(terms, self.next);
        let cases = [(self.next, before), (beyond, grown)].map(|(next, total)| {
            let [condition, conclusion] = [terms.eq(then_next, next), terms.eq(after, total)];
            terms.implies(condition, conclusion)
        });
        let claim = terms.and(&cases);
        let quantifier = terms.forall(self.position, claim);
        let mut witnesses = Witnesses::new(terms, quantifier, 1);
        let pairs = Vec::from_iter([self.position].into_iter().zip(witnesses.constants));
        let [after, before, next] =
            [after, before, self.next].map(|term| terms.instantiate(term, &pairs));
        witnesses
            .hints
            .extend(Hint::balance(terms, after, before, &[next]));
        Lemma::new(quantifier, 0, witnesses.hints).shown()
    }
}

/// The columns of integers that `row` reads at two neighbours.
fn cursors(candidate: &mut Candidate, row: &Row) -> Vec<Term> {
    let mut columns = Vec::new();
    for &read in &row.reads {
        let has_successor = row.reads.contains(&row.shifted(candidate, read, 1));
        if has_successor && candidate.terms.sort(read) == Sort::INT {
            columns.extend(View::of(candidate.terms, read, row.index).map(|view| view.column));
        }
    }
    columns
}

/// The lemmas on the totals of the problem whose range ends at a cell of a column that `row` carries along.
pub(super) fn lemmas(candidate: &mut Candidate, row: &Row) -> Vec<Lemma> {
    if !row.has_rules {
        return Vec::new();
    }
    let mut reads = Vec::new();
    let mut positions = Vec::new();
    for column in cursors(candidate, row) {
        for read in candidate.reads_up_to(0) {
            let position = candidate.terms.args(read).last().copied();
            if let Some(position) = position.filter(|&last| candidate.terms.sort(last) == Sort::INT)
                && candidate.at(column, row.index, position) == read
            {
                reads.push([read, column].map(|term| candidate.raise(term)));
                positions.push(candidate.raise(position));
            }
        }
    }
    let mut lemmas = Vec::new();
    for total in &row.totals {
        let whole = candidate.raise(total.term);
        let terms = &mut *candidate.terms;
        let Some(summation) = terms.as_summation(whole) else {
            continue;
        };
        let conditions = terms.conjuncts(summation.condition);
        let has_range = Range::around(terms, &conditions, summation.index).is_some();
        if !has_range || candidate.memory.generation(total.term) > 0 {
            continue;
        }
        let at_cursor = |&bound: &Term| {
            (reads.iter()).find_map(|&read| Growing::new(terms, summation, bound, read))
        };
        if let Some(growing) = conditions.iter().find_map(at_cursor)
            && candidate.is_new(Once::Cursor, total.term)
        {
            let gains = growing.gains(candidate.terms);
            candidate.keep_for_rows(gains.formula);
            let atom = candidate.lower(gains.formula);
            candidate.is_new(Once::Cursor, atom);
            lemmas.push(gains);
            lemmas.extend(
                (positions.iter())
                    .filter_map(|&position| growing.if_empty(candidate.terms, position)),
            );
        }
    }
    lemmas
}
