//! Collections that are used as values.
//!
//! A collection that is an argument, a result, an index, a cell or a field has a *handle*: a term of a sort without
//! meaning. Nothing says at first that equal handles go with equal cells, or the converse. Such a *link* is added for a
//! pair only when a model gets it wrong.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::theory::Handles;
use potens_core::{Sort, Symbol, Term, Terms};

fn is_collection(terms: &Terms, sort: Sort) -> bool {
    terms.collection(sort).is_some()
}

#[derive(Default)]
pub(crate) struct CollectionHandles {
    pub(crate) stand_ins: Handles,
    /// For each collection sort, the function that reads through a handle.
    readers: BTreeMap<Sort, Symbol>,
    /// For each source sort, the lowered terms that a function, a table or an equality can tell apart, with their
    /// sources. Other cells must go with any other handle in those.
    pub(crate) keys: BTreeMap<Sort, BTreeMap<Term, Term>>,
    /// The source terms that symbols give, and whose sorts are datatypes that hold sets.
    pub(crate) records: Vec<Term>,
    /// The fields of those that have been lowered for a check, each by the selectors that lead to it.
    pub(crate) checked_fields: BTreeSet<(Term, Vec<Symbol>)>,
}

impl CollectionHandles {
    pub(crate) fn sort(&mut self, terms: &mut Terms, sort: Sort) -> Sort {
        self.stand_ins.sort(terms, sort, &is_collection)
    }

    pub(super) fn symbol(&mut self, terms: &mut Terms, symbol: Symbol) -> Symbol {
        self.stand_ins.symbol(terms, symbol, &is_collection)
    }

    /// The function that reads through a handle of the collection sort `sort`.
    pub(super) fn reader(&mut self, terms: &mut Terms, sort: Sort) -> Symbol {
        let (index, cell) = terms.collection(sort).expect("only a collection is read");
        let [handle, index, cell] = [sort, index, cell].map(|part| self.sort(terms, part));
        *self
            .readers
            .entry(sort)
            .or_insert_with(|| terms.fresh_function("read", &[handle, index], cell))
    }

    /// Notes that `lowered` is an argument, an index or a side of an equality.
    pub(super) fn note_key(&mut self, terms: &Terms, source: Term, lowered: Term) {
        if terms.has_collection_part(terms.sort(source)) && terms.is_closed(source) {
            self.keys
                .entry(terms.sort(source))
                .or_default()
                .insert(lowered, source);
        }
    }
}
