//! The instances of the axioms of arrays. Each is added once.

use potens_core::theory::{Actions, Candidate, Lemma, Relevance, Rule};
use potens_core::{Op, Reason, Term, TermMap, Terms};
use rustc_hash::{FxHashMap, FxHashSet};

use super::unfold::read_through_maps;
use crate::writes::{Passage, Write};

/// A collection at an index.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Spot {
    array: Term,
    index: Term,
}

#[derive(Clone, Default)]
pub(super) struct Axioms {
    /// How many final checks have refined each read through writes, and which was the last.
    passages: FxHashMap<Spot, (usize, u64)>,
    final_checks: u64,
    pointwise: FxHashSet<Spot>,
    /// The indices at which each map or constant array has been read.
    instances: TermMap<Vec<Term>>,
    /// For an equality of collections, an index at which they differ if it is false.
    differences: TermMap<Term>,
    /// The equalities that have their lemma, each with the term that makes it relevant.
    extensional: FxHashSet<(Term, Term)>,
}

impl Axioms {
    pub(super) fn begin_final_check(&mut self) {
        self.final_checks += 1;
    }

    /// Says more of what `run` gives at `index`, if there is more to say.
    pub(super) fn read_over_write(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        run: &[Write],
        index: Term,
        relevant_with: Term,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        let (attempts, last) = self
            .passages
            .entry(Spot {
                array: run[0].array,
                index,
            })
            .or_default();
        if std::mem::replace(last, self.final_checks) == self.final_checks
            || *attempts > Passage::attempts(run)
        {
            return Ok(());
        }
        *attempts += 1;
        Passage::new(terms, run, index, Relevance::With(relevant_with)).refine(
            terms,
            candidate,
            *attempts - 1,
            actions,
        )
    }

    /// Takes `index` across an edge of the graph, and into the constant array beneath if there is one.
    pub(super) fn cross(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        run: &[Write],
        index: Term,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        let base = run[run.len() - 1].base;
        if terms.op(base) == Op::Constant {
            self.pointwise(terms, base, index, actions);
        }
        self.read_over_write(terms, candidate, run, index, run[0].array, actions)
    }

    /// Whether [`Axioms::read_over_write`] has been called for the run that ends in `array`.
    pub(super) fn has_passed(&self, array: Term, index: Term) -> bool {
        self.passages.contains_key(&Spot { array, index })
    }

    /// Says what a map or a constant array holds at `index`. False if that has been said before.
    pub(super) fn pointwise(
        &mut self,
        terms: &mut Terms,
        array: Term,
        index: Term,
        actions: &mut Actions,
    ) -> bool {
        if !self.pointwise.insert(Spot { array, index }) {
            return false;
        }
        self.instances.entry(array).or_default().push(index);
        let read = terms.select_as_written(array, index);
        let cell = terms
            .push_read(array, index)
            .expect("the array is built from others");
        let lemma = Lemma::new(Rule::Pointwise, &[read], &[terms.eq(read, cell)]);
        actions.lemma(lemma.relevant(Relevance::With(array)));
        true
    }

    /// The indices for which [`Axioms::pointwise`] has been called.
    pub(super) fn instances(&self, array: Term) -> &[Term] {
        self.instances.get(&array).map_or(&[], Vec::as_slice)
    }

    /// Says that the collections `a` and `b` are equal or differ at some index.
    pub(super) fn extensionality(
        &mut self,
        terms: &mut Terms,
        (a, b): (Term, Term),
        relevant_with: Term,
        actions: &mut Actions,
    ) {
        let same = terms.eq(a, b);
        if self.extensional.insert((same, relevant_with)) {
            let index = *self
                .differences
                .entry(same)
                .or_insert_with(|| terms.fresh("difference", terms.shape(a).0));
            let [left, right] = [a, b].map(|array| read_through_maps(terms, array, index));
            let lemma = Lemma::new(
                Rule::Extensionality,
                &[a, b, index],
                &[same, terms.ne(left, right)],
            );
            actions.lemma(lemma.relevant(Relevance::With(relevant_with)));
        }
    }
}
