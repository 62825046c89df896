//! The text of the commands that are still in force.
//!
//! Invariant: reading the entries in order, each at its depth, gives every name its present meaning. So any command
//! that names something is here, even a question, and even an assertion that has been dropped since.

use potens_core::Term;
use potens_smtlib::Span;

use crate::diagnostic::Location;

#[derive(Clone)]
pub(crate) struct Assertion {
    pub(crate) formula: Term,
    /// What a core calls it.
    pub(crate) name: Option<String>,
}

/// A term that `minimize` or `maximize` has named, or the cost of a soft assertion.
#[derive(Clone)]
#[cfg_attr(
    not(feature = "sums"),
    allow(dead_code, reason = "only that layer optimises")
)]
pub(crate) struct Objective {
    pub(crate) term: Term,
    pub(crate) is_maximised: bool,
    /// Soft assertions with the same text are one objective.
    pub(crate) is_soft: bool,
    /// As it was written, or the name of its group.
    pub(crate) text: String,
}

#[derive(Clone)]
pub(crate) struct Entry {
    pub(crate) text: std::ops::Range<usize>,
    pub(crate) location: Location,
    /// How many scopes were open.
    pub(crate) depth: usize,
    /// Whether it changes what any name means.
    pub(crate) affects_names: bool,
    pub(crate) assertion: Option<Assertion>,
    pub(crate) objective: Option<Box<Objective>>,
    /// That each sort is finite that its assertion or its objective has a comprehension over.
    pub(crate) facts: Vec<Term>,
    /// The terms in it that a solver might refuse, each with its place in the text of the command.
    pub(crate) landmarks: Vec<(Term, Span)>,
    /// How many terms reading it has made.
    pub(crate) new_terms: usize,
}

impl Entry {
    /// What it asserts, or its objective.
    pub(crate) fn term(&self) -> Option<Term> {
        let objective = self.objective.as_ref().map(|objective| objective.term);
        self.assertion
            .as_ref()
            .map(|assertion| assertion.formula)
            .or(objective)
    }
}

#[derive(Default)]
pub(crate) struct Journal {
    pub(crate) text: String,
    pub(crate) entries: Vec<Entry>,
    pub(crate) depth: usize,
}

impl Journal {
    pub(crate) fn record(
        &mut self,
        command: &str,
        location: Location,
        affects_names: bool,
        assertion: Option<Assertion>,
    ) {
        let start = self.text.len();
        self.text.push_str(command);
        self.entries.push(Entry {
            text: start..self.text.len(),
            location,
            depth: self.depth,
            affects_names,
            assertion,
            objective: None,
            landmarks: Vec::new(),
            facts: Vec::new(),
            new_terms: 0,
        });
    }

    /// Closes scopes. If `keeps_names`, what they named moves out to the scope around them.
    pub(crate) fn pop(&mut self, count: usize, keeps_names: bool) {
        self.depth -= count;
        let first = self
            .entries
            .partition_point(|entry| entry.depth <= self.depth);
        if keeps_names {
            self.drop_assertions(first);
        } else {
            self.entries.truncate(first);
        }
        self.text
            .truncate(self.entries.last().map_or(0, |entry| entry.text.end));
    }

    /// Keeps only the names of the entries from `first` on.
    pub(crate) fn drop_assertions(&mut self, first: usize) {
        let kept = self
            .entries
            .split_off(first)
            .into_iter()
            .filter(|entry| entry.affects_names);
        self.entries.extend(kept.map(|entry| Entry {
            depth: self.depth,
            assertion: None,
            objective: None,
            facts: Vec::new(),
            ..entry
        }));
    }

    pub(crate) fn assertions(&self) -> impl Iterator<Item = (Term, &Entry)> {
        self.entries
            .iter()
            .filter_map(|entry| Some((entry.assertion.as_ref()?.formula, entry)))
    }

    pub(crate) fn objectives(&self) -> impl Iterator<Item = &Objective> {
        self.entries
            .iter()
            .filter_map(|entry| entry.objective.as_deref())
    }

    /// The text of the formula that `entry` asserts, on one line.
    pub(crate) fn formula_text(&self, entry: &Entry) -> String {
        let command = potens_smtlib::one_line(&self.text[entry.text.clone()]);
        command
            .strip_prefix("(assert ")
            .and_then(|rest| rest.strip_suffix(')'))
            .map_or(command.clone(), str::to_owned)
    }
}
