//! Whether two inner totals agree, as a question for the search: if they do that is a guard, and otherwise there is a
//! witness, at which they are closed and cuts can compare them.

use potens_core::{Op, TermSet};

use super::candidate::{Candidate, Once};
use super::instances::skolemised;
use super::lemma::{Lemma, Witnesses};
use super::regrouping::inner_totals;
use super::row::Row;

/// How many inner totals of a row are compared in pairs.
const MOST_COMPARED: usize = 4;

/// The lemmas that split on whether two inner totals of `row` agree. A fine level asks whether they cancel.
pub(super) fn lemmas(candidate: &mut Candidate, row: &Row) -> Vec<Lemma> {
    let mut inner = inner_totals(candidate, row);
    inner.sort_by_key(|&(_, domain)| !candidate.is_confined(row.index, domain));
    let mut seen = TermSet::default();
    inner.retain(|&(total, _)| seen.insert(total));
    inner.truncate(MOST_COMPARED);
    let mut lemmas = Vec::new();
    for (place, &(one, domain)) in inner.iter().enumerate() {
        for &(other, also) in &inner[..place] {
            let terms = &mut *candidate.terms;
            let sort = terms.sort(one);
            if sort != terms.sort(other) {
                continue;
            }
            let zero = terms.zero(sort);
            let cells = [terms.ite(domain, one, zero), terms.ite(also, other, zero)];
            let other_cell = terms.scale(if candidate.level.is_fine { -1 } else { 1 }, cells[1]);
            let agree = terms.eq(cells[0], other_cell);
            let quantifier = terms.forall(row.index, agree);
            let atom = candidate.lower(quantifier);
            if candidate.terms.op(quantifier) == Op::Forall
                && candidate.is_new(Once::Witnesses, atom)
            {
                candidate.keep_for_rows(quantifier);
                let witnesses = Witnesses::new(candidate.terms, quantifier, 1);
                lemmas.push(Lemma {
                    generation: 1,
                    ..skolemised(candidate, atom, witnesses)
                });
            }
        }
    }
    lemmas
}
