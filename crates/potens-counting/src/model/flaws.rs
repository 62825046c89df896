//! Where the handles of a candidate and the cells of its model disagree about which collections are equal.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{Reason, Sort, Term, Value};

use super::Assembly;
use crate::lowering::{Flaw, values};

/// A collection is linked with at most this many others that have its cells, in one round.
const MOST_LINKS: usize = 8;

/// A collection with a handle.
pub(super) struct Handled {
    pub(super) term: Term,
    pub(super) handle: Value,
    pub(super) cells: Value,
}

impl Assembly<'_> {
    /// Among `collections` of `sort`, pairs that agree on handles and not on cells, or the other way round.
    /// Equal cells under different handles matter only if both handles are keys.
    pub(super) fn broken_links(
        &self,
        sort: Sort,
        collections: &[Handled],
    ) -> Result<Vec<Flaw>, Reason> {
        let keys = self
            .lowering
            .handles
            .keys
            .get(&sort)
            .into_iter()
            .flat_map(BTreeMap::keys);
        let keys: BTreeSet<Value> = values(self.terms, self.candidate, keys.copied())?
            .into_iter()
            .collect();
        let mut by_handle: BTreeMap<&Value, &Handled> = BTreeMap::new();
        let mut by_cells: BTreeMap<&Value, Vec<Term>> = BTreeMap::new();
        let mut flaws = Vec::new();
        for collection in collections {
            let first = *by_handle.entry(&collection.handle).or_insert(collection);
            if first.term == collection.term && keys.contains(&collection.handle) {
                let same = by_cells.entry(&collection.cells).or_default();
                let link = |&a: &Term| Flaw::SharedCells {
                    a,
                    b: collection.term,
                    path: Vec::new(),
                };
                flaws.extend(same.iter().rev().take(MOST_LINKS).map(link));
                same.push(collection.term);
            } else if first.cells != collection.cells {
                flaws.push(Flaw::SharedHandle(first.term, collection.term));
            }
        }
        Ok(flaws)
    }

    /// The keys of datatypes that differ only in handles with equal cells, among those that nest less than `nesting`.
    pub(super) fn equal_keys(&self, nesting: usize) -> Result<Vec<Flaw>, Reason> {
        let terms = self.terms;
        let mut flaws = Vec::new();
        for (&sort, keys) in &self.lowering.handles.keys {
            if !terms.is_datatype(sort) || terms.nesting(sort) >= nesting {
                continue;
            }
            let values = values(terms, self.candidate, keys.keys().copied())?;
            let mut firsts: BTreeMap<Value, (Term, &Value)> = BTreeMap::new();
            for (&b, value) in keys.values().zip(&values) {
                let (a, other) = *firsts
                    .entry(self.meaning(sort, value.clone()))
                    .or_insert((b, value));
                let mut leaves = terms
                    .leaves(sort, value)
                    .into_iter()
                    .zip(terms.leaves(sort, other));
                let differing = leaves.find(|(leaf, other)| leaf.value != other.value);
                flaws.extend(differing.map(|(leaf, _)| Flaw::SharedCells {
                    a,
                    b,
                    path: leaf.path,
                }));
            }
        }
        Ok(flaws)
    }

    /// The fields that symbols give, that no formula looks into, and that may hold an infinite set or one outside its
    /// universe. Such a field shares its handle with a collection that the formulas build.
    pub(super) fn unchecked_fields(&self) -> Result<Vec<Flaw>, Reason> {
        let terms = self.terms;
        let lowering = self.lowering;
        let mut flaws = Vec::new();
        let lowered = lowering
            .handles
            .records
            .iter()
            .map(|record| lowering.lowered[record]);
        for (&term, value) in
            lowering
                .handles
                .records
                .iter()
                .zip(values(terms, self.candidate, lowered)?)
        {
            let value = self.meaning(terms.sort(term), value);
            for leaf in terms.leaves(terms.sort(term), &value) {
                let is_bounded = lowering.universes.bound(terms, leaf.sort)
                    && *leaf.value != self.model.default_value(terms, leaf.sort);
                let is_suspect = is_bounded
                    || (leaf.value.as_table().is_some()
                        && !self.model.admits(terms, leaf.sort, leaf.value));
                if is_suspect
                    && !lowering
                        .handles
                        .checked_fields
                        .contains(&(term, leaf.path.clone()))
                {
                    flaws.push(Flaw::Unchecked {
                        term,
                        path: leaf.path,
                    });
                }
            }
        }
        Ok(flaws)
    }
}
