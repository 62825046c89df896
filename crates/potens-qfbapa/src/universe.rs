//! Keeping the sets that declared symbols give within their universe.
//!
//! Each such set that lowering meets gets an inclusion, once there is a universe. Wherever a function or an array is
//! never read, the model has the empty set.

use potens_core::{Op, Reason, Role, Term, Terms};

use crate::lowering::Lowering;
use crate::table::Source;

/// Whether `term` is a declared symbol, applied or read.
fn is_given(terms: &Terms, term: Term) -> bool {
    match terms.op(term) {
        Op::Apply(symbol) => matches!(terms.signature(symbol).role, Role::Declared),
        Op::Select => is_given(terms, terms.args(term)[0]),
        _ => false,
    }
}

impl Lowering {
    /// Notes a new collection, which may be a given set or the universe itself.
    pub(crate) fn keep_in_universe(&mut self, terms: &mut Terms, collection: Term) {
        let sort = terms.sort(collection);
        if !terms.is_set(sort) {
            return;
        }
        let universe = terms.universe(sort);
        let waiting = self.given_sets.entry(sort).or_default();
        if is_given(terms, collection) {
            waiting.push(collection);
        }
        if self.arrays.contains_key(&Source::Collection(universe)) {
            self.axioms
                .extend(waiting.drain(..).map(|set| terms.subset(set, universe)));
        }
    }

    /// Reads the given arrays of sets that have handles, at every named index of `table`. Arrays that share a handle
    /// share their cells, so such an array can get a cell that nothing has read through it.
    pub(crate) fn read_given_cells(
        &mut self,
        terms: &mut Terms,
        table: usize,
    ) -> Result<(), Reason> {
        for place in 0..self.tables[table].arrays.len() {
            let array = &self.tables[table].arrays[place];
            let (Source::Collection(source), Some(_)) = (array.source, array.handle) else {
                continue;
            };
            let Some(set_sort) = terms.given_set_sort(array.cell_sort) else {
                continue;
            };
            let universe = terms.universe(set_sort);
            if is_given(terms, source) && self.arrays.contains_key(&Source::Collection(universe)) {
                for index in self.tables[table].named.clone() {
                    let cell = terms.select(source, index.source);
                    self.lower(terms, cell)?;
                }
            }
        }
        Ok(())
    }
}
