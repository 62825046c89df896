//! Searches that start from nothing, beside those that last: one for a model, and one for a proof with each
//! [tactic](crate::tactic).

use std::collections::BTreeMap;

use potens_core::{Query, Scopes, Solver, Statistics, Terms};

use crate::searches::Searches;
use crate::tactic::Tactic;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Alternative {
    /// A proof, with the tactic at this place in [`Tactic::alternatives`].
    Proof(usize),
    Model,
}

/// Those that have started, for one query.
pub(crate) struct Alternatives<S>(BTreeMap<Alternative, Box<Searches<S>>>);

impl<S> Default for Alternatives<S> {
    fn default() -> Self {
        Alternatives(BTreeMap::new())
    }
}

impl<S: Solver> Alternatives<S> {
    /// The search `which`, for `scopes` and `query`.
    pub(crate) fn get(
        &mut self,
        which: Alternative,
        lasting: &Searches<S>,
        scopes: &Scopes,
        terms: &mut Terms,
        query: &Query,
    ) -> &mut Searches<S> {
        let tactic = match which {
            Alternative::Proof(place) => Tactic::alternatives()[place],
            Alternative::Model => Tactic::default(),
        };
        let start = || lasting.afresh(tactic, terms, scopes, query);
        self.0.entry(which).or_insert_with(start)
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let mut statistics = Statistics::default();
        for searches in self.0.values() {
            statistics.merge(&searches.statistics());
        }
        statistics
    }
}
