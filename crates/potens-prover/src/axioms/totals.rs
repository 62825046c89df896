//! The cuts that need no weights to be found: those that count the indices of one size or sum one by one.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{Model, Op, Size, Sort, Term};
use potens_proof::internal::Rule;

use super::{Axioms, Lemma, View};

/// How many indices are each said to count in a set that has them.
const MOST_MEMBERS: usize = 16;

impl Axioms<'_, '_> {
    /// Says that `sign` times `total` is at most what `named` add, unless another index adds more than 0.
    pub(super) fn cut(&mut self, sign: i8, total: Term, named: &[Term], generation: u32) {
        let (total, zero) = (self.draft.terms.scale(sign, total), self.draft.terms.int(0));
        if let Some(id) = self.draft.axiom(Rule::Cut, &[&[total, zero], &[], named]) {
            self.add(Lemma::with_row(id), generation);
        }
    }

    fn index_sort(&self, total: Term) -> Sort {
        self.draft.terms.shape(self.draft.terms.args(total)[0]).0
    }

    /// Where a finite sort has more classes than values, says that it is as large as the number of those that differ.
    pub(super) fn fit_finite_sorts(&mut self, view: &mut View) {
        let mut members: BTreeMap<Sort, Vec<Term>> = BTreeMap::new();
        for &term in &view.relevant {
            members
                .entry(self.draft.terms.sort(term))
                .or_default()
                .push(term);
        }
        for (sort, members) in members {
            let terms = &*self.draft.terms;
            let is_fixed = !sort.is_basic() && !terms.has_declared_part(sort);
            let Some(Size::Finite(size)) = is_fixed.then(|| Model::default().size(terms, sort))
            else {
                continue;
            };
            let Some(size) = usize::try_from(size)
                .ok()
                .filter(|&size| size < members.len())
            else {
                continue;
            };
            let mut classes = BTreeSet::new();
            let is_new = |&own: &Term| {
                self.value(view, own)
                    .is_some_and(|value| classes.insert(value))
            };
            let named: Vec<Term> = members.into_iter().filter(is_new).take(size + 1).collect();
            if named.len() > size {
                let whole = self.draft.terms.sort_size(sort);
                self.cut(-1, whole, &named, 0);
            }
        }
    }

    /// Says of each total that it is what the known indices add, unless another adds something; and of each size that
    /// it counts any witness in its set.
    pub(super) fn count_one_by_one(&mut self, view: &mut View) {
        let is_total = |&term: &Term| matches!(self.draft.terms.op(term), Op::Card | Op::Sum);
        for total in view
            .relevant
            .iter()
            .copied()
            .filter(is_total)
            .collect::<Vec<_>>()
        {
            let sort = self.index_sort(total);
            let is_old =
                |&own: &Term| self.draft.terms.sort(own) == sort && self.generation(own) == 0;
            let of_rows = view
                .relevant
                .iter()
                .copied()
                .filter(|own| is_old(own) && self.is_row_witness(*own));
            let of_rows: Vec<Term> = of_rows.take(MOST_MEMBERS).collect();
            let mut known = self.landmarks.of(self.draft, sort).0;
            known.extend(self.landmarks.witnesses.iter().copied().filter(is_old));
            let named = self.all_values(sort).unwrap_or(known);
            [1, -1]
                .into_iter()
                .for_each(|sign| self.cut(sign, total, &named, 1));
            for witness in of_rows
                .into_iter()
                .filter(|_| self.draft.terms.op(total) == Op::Card)
                .collect::<Vec<_>>()
            {
                self.cut(-1, total, &[witness], 1);
            }
        }
    }
}
