//! The values of each sort that the inner solver knows of. A finite sort has to hold them all.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{Model, Reason, Sort, Symbol, Term, TermSet, Terms, Value};

use super::values;

/// How the values of a finite sort with ranges are numbered.
#[derive(Clone, Copy)]
pub(crate) struct Numbering {
    /// From a value to its position.
    pub(crate) position: Symbol,
    pub(super) inverse: Symbol,
    /// How many of the sort's terms have their axioms.
    pub(super) placed: usize,
}

#[derive(Default)]
pub(crate) struct SortValues {
    /// The lowered terms of each sort that is not basic.
    pub(crate) terms: BTreeMap<Sort, Vec<Term>>,
    pub(crate) positions: BTreeMap<Sort, Numbering>,
    /// The sorts of bit-vectors whose bits matter, so that their values cannot be renamed.
    pub(crate) computed: BTreeSet<Sort>,
    /// The terms that an assertion mentions only so that they have a value.
    pub(super) anchored: TermSet,
}

impl SortValues {
    pub(super) fn add(&mut self, terms: &Terms, term: Term) {
        let sort = terms.sort(term);
        if terms.is_datatype(sort) && !self.terms.contains_key(&sort) {
            // The inner solver makes up the fields of a value that nothing looks into.
            self.note_computed(terms, terms.sort_parts(sort));
        }
        self.terms.entry(sort).or_default().push(term);
    }

    pub(super) fn note_computed(&mut self, terms: &Terms, sorts: impl IntoIterator<Item = Sort>) {
        self.computed.extend(
            sorts
                .into_iter()
                .filter(|&sort| terms.width(sort).is_some()),
        );
    }

    pub(super) fn of(&self, sort: Sort) -> &[Term] {
        self.terms.get(&sort).map_or(&[], Vec::as_slice)
    }

    /// The values of `sort` that a candidate uses, each with a term that has it.
    pub(crate) fn used(
        &self,
        terms: &Terms,
        model: &Model,
        sort: Sort,
    ) -> Result<BTreeMap<Value, Term>, Reason> {
        let known = self.of(sort).iter().copied();
        Ok(values(terms, model, known.clone())?
            .into_iter()
            .zip(known)
            .rev()
            .collect())
    }
}
