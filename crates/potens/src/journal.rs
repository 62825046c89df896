//! The text of the commands that are still in force.
//!
//! Terms are never freed one by one. A long session keeps its memory flat by now and then starting again from these.

use potens_core::Term;

use crate::diagnostic::Location;

#[derive(Clone)]
pub(crate) struct Entry {
    pub(crate) text: std::ops::Range<usize>,
    pub(crate) location: Location,
    /// How many scopes were open.
    pub(crate) depth: usize,
    /// What it asserts.
    pub(crate) formula: Option<Term>,
}

#[derive(Default)]
pub(crate) struct Journal {
    pub(crate) text: String,
    pub(crate) entries: Vec<Entry>,
    pub(crate) depth: usize,
}

impl Journal {
    pub(crate) fn record(&mut self, command: &str, location: Location, formula: Option<Term>) {
        let start = self.text.len();
        self.text.push_str(command);
        self.entries.push(Entry { text: start..self.text.len(), location, depth: self.depth, formula });
    }

    pub(crate) fn pop(&mut self, count: usize) {
        self.depth -= count;
        self.entries.truncate(self.entries.partition_point(|entry| entry.depth <= self.depth));
        self.text.truncate(self.entries.last().map_or(0, |entry| entry.text.end));
    }

    pub(crate) fn assertions(&self) -> impl Iterator<Item = (Term, &Entry)> {
        self.entries.iter().filter_map(|entry| Some((entry.formula?, entry)))
    }

    /// The text of the formula that `entry` asserts, on one line.
    pub(crate) fn formula_text(&self, entry: &Entry) -> String {
        let command = potens_smtlib::one_line(&self.text[entry.text.clone()]);
        command.strip_prefix("(assert ").and_then(|rest| rest.strip_suffix(')')).map_or(command.clone(), str::to_owned)
    }
}
