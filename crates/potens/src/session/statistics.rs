//! What a session has done so far.

use std::collections::BTreeMap;

use potens_core::{Solver, Statistics, TermMap};

use crate::session::Session;

/// How many lines [`Session::busiest_lines`] gives.
const MOST_LINES: usize = 5;

impl<S: Solver> Session<S> {
    /// What the solver has done so far.
    pub fn statistics(&self) -> Statistics {
        let mut statistics = self.state.solver.statistics();
        // The terms that earlier instances were counted under may be gone.
        self.earlier
            .iter()
            .for_each(|(name, amount)| statistics.add(name, amount));
        statistics.add("checks", self.checks as u64);
        statistics.add("terms", self.state.terms.size() as u64);
        statistics
    }

    /// The lines whose quantifiers have had the most instances, each with that number. The busiest comes first.
    pub(crate) fn busiest_lines(&self) -> Vec<(usize, u64)> {
        let statistics = self.state.solver.statistics();
        let mut places = TermMap::default();
        if statistics.instances().next().is_some() {
            places = self.state.journal.landmarks();
            for (formula, entry) in self.state.journal.assertions() {
                places.entry(formula).or_insert(entry.location);
            }
        }
        let mut lines = BTreeMap::new();
        for (formula, count) in statistics.instances() {
            if let Some(place) = places.get(&formula) {
                *lines.entry(place.line).or_default() += count;
            }
        }
        let mut lines: Vec<(usize, u64)> = lines.into_iter().collect();
        lines.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        lines.truncate(MOST_LINES);
        lines
    }
}
