//! Which rows of a snapshot the last one did not have.
//!
//! Values are numbered anew in each snapshot, so a row is known by the oldest terms of its arguments and its result.

use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Head, Id, Snapshot, TableRow};

/// What is kept of a snapshot. A collision only puts a match off until all rows are matched.
#[derive(Default)]
pub(crate) struct Fingerprints {
    rows: FxHashSet<u64>,
    quantifiers: Vec<usize>,
}

impl Snapshot {
    fn fingerprint(&self, head: Head, row: &TableRow) -> u64 {
        let mut hasher = FxBuildHasher.build_hasher();
        head.hash(&mut hasher);
        for id in row.args.iter().map(|arg| arg.id).chain([row.result]) {
            (self.oldest_term(id), id == Id::TRUE).hash(&mut hasher);
        }
        hasher.finish()
    }

    /// Marks what is new since `last`, and then makes that this snapshot's.
    pub(crate) fn compare(&mut self, last: &mut Fingerprints) {
        let mut rows = FxHashSet::with_capacity_and_hasher(last.rows.len(), FxBuildHasher);
        for (head, table) in Vec::from_iter(self.heads.clone()) {
            for place in 0..self.tables[table].rows.len() {
                let fingerprint = self.fingerprint(head, &self.tables[table].rows[place]);
                self.tables[table].rows[place].is_new = !last.rows.contains(&fingerprint);
                rows.insert(fingerprint);
            }
        }
        let is_new = |place: &usize| last.quantifiers.binary_search(place).is_err();
        self.new_quantifiers = self.quantifiers.iter().copied().filter(is_new).collect();
        *last = Fingerprints {
            rows,
            quantifiers: self.quantifiers.clone(),
        };
    }

    pub(crate) fn has_new_rows(&self, head: Head) -> bool {
        let rows = self.table(head).map(|table| &self.tables[table].rows);
        rows.is_some_and(|rows| rows.iter().any(|row| row.is_new))
    }

    pub(crate) fn is_new_quantifier(&self, place: usize) -> bool {
        self.new_quantifiers.binary_search(&place).is_ok()
    }
}
