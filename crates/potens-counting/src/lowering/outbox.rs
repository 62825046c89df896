//! What lowering has to say to the inner solver, until that is sent.

use potens_core::theory::{Lemma, Rule};
use potens_core::{Justification, Term};

use crate::lowering::events::Events;

/// Whether a step has changed what a model has to respect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub(crate) enum Progress {
    Unchanged,
    /// There is a new lemma, or a table has grown, which may call for some.
    NewLemma,
}

#[derive(Default)]
pub(crate) struct Outbox {
    /// Source formulas that have yet to be lowered and asserted.
    pub(super) axioms: Vec<Term>,
    unsent: Vec<Lemma>,
    /// The lowered formulas that state the problem, as opposed to those that only narrow the search.
    pub(crate) problem: Vec<Term>,
    /// When auditing, the lemmas that have not been re-proved.
    pub(crate) unaudited: Option<Vec<Justification>>,
    /// It is kept only if the outline of a refutation is wanted.
    pub(crate) events: Option<Events>,
    has_news: bool,
}

impl Outbox {
    pub(super) fn add(&mut self, rule: Rule, subjects: &[Term], formula: Term) {
        self.unsent.push(Lemma::new(rule, subjects, &[formula]));
        self.has_news = true;
    }

    /// Notes that a table has a new index, array or guard.
    pub(super) fn note_growth(&mut self) {
        self.has_news = true;
    }

    /// What has happened since this was last called.
    pub(crate) fn take_progress(&mut self) -> Progress {
        if std::mem::take(&mut self.has_news) {
            Progress::NewLemma
        } else {
            Progress::Unchanged
        }
    }

    pub(crate) fn take_lemmas(&mut self) -> Vec<Lemma> {
        std::mem::take(&mut self.unsent)
    }

    /// Has `note` add to the events, if they are kept.
    pub(crate) fn note(&mut self, note: impl FnOnce(&mut Events)) {
        if let Some(events) = &mut self.events {
            note(events);
        }
    }

    /// Notes that `refuted` cannot hold together if `lemma` is right.
    pub(crate) fn owe(&mut self, lemma: Term, refuted: impl FnOnce() -> Vec<Term>) {
        if let Some(unaudited) = &mut self.unaudited {
            unaudited.push(Justification::new(lemma, refuted()));
        }
    }
}
