//! What `--stats` says of the lines of a script.

use std::collections::BTreeMap;

use potens_core::{Solver, TermMap};

use crate::diagnostic::Location;
use crate::session::Session;
use crate::session::journal::Journal;

/// How many lines [`Session::busiest_lines`] gives.
const MOST_LINES: usize = 5;

impl Journal {
    /// Where the landmarks of all entries stand.
    fn landmarks(&self) -> TermMap<Location> {
        let mut locations = TermMap::default();
        for entry in &self.entries {
            let mut landmarks = entry.landmarks.clone();
            landmarks.sort_by_key(|(_, place)| place.start);
            let command = &self.text[entry.text.clone()];
            let mut offset = 0;
            let mut here = entry.location;
            for (term, place) in landmarks {
                here = here.after(&command[offset..place.start]);
                offset = place.start;
                locations.insert(term, here);
            }
        }
        locations
    }
}

impl<S: Solver> Session<S> {
    /// The lines whose quantifiers have had the most instances, each with that number. The busiest comes first.
    pub(super) fn busiest_lines(&self) -> Vec<(usize, u64)> {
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
