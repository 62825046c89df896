//! What a theory asks of the search.

use super::{Lemma, Relevance};
use crate::{Term, Terms};

/// One request. [`Actions`] has a method for each, which says what it means.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// See [`Actions::lemma`].
    Lemma(Lemma),
    /// See [`Actions::introduce`].
    Introduce(Term, Relevance),
    /// See [`Actions::watch`].
    Watch(Term),
    /// See [`Actions::propagate`].
    Propagate(Term),
    /// See [`Actions::prefer`].
    Prefer(Term),
    /// See [`Actions::suggest`].
    Suggest(Vec<Term>),
}

impl Action {
    /// This action with each of its terms replaced, but for the subjects of a lemma.
    pub fn try_map<E>(self, mut replace: impl FnMut(Term) -> Result<Term, E>) -> Result<Action, E> {
        let mut action = self;
        let (parts, relevance) = match &mut action {
            Action::Lemma(lemma) => (&mut lemma.clause[..], Some(&mut lemma.relevance)),
            Action::Introduce(term, relevance) => (std::slice::from_mut(term), Some(relevance)),
            Action::Watch(term) | Action::Propagate(term) | Action::Prefer(term) => {
                (std::slice::from_mut(term), None)
            }
            Action::Suggest(formulas) => (&mut formulas[..], None),
        };
        for term in parts {
            *term = replace(*term)?;
        }
        if let Some(Relevance::With(term)) = relevance {
            *term = replace(*term)?;
        }
        Ok(action)
    }
}

/// The requests of one call of a theory, in order. The search acts on them once the call has returned.
#[derive(Clone, Debug, Default)]
pub struct Actions(Vec<Action>);

impl Actions {
    /// Adds a lemma, which may have new terms. If it is false under the present assignment, it is a conflict.
    pub fn lemma(&mut self, lemma: Lemma) {
        self.push(Action::Lemma(lemma));
    }

    /// Has the search give `term` a class or a truth value, though no formula may mention it.
    pub fn introduce(&mut self, term: Term, relevance: Relevance) {
        self.push(Action::Introduce(term, relevance));
    }

    /// Asks for events: the truth value of a formula, or the merges of any other term with watched ones.
    pub fn watch(&mut self, term: Term) {
        self.push(Action::Watch(term));
    }

    /// Says that `literal` follows from the events so far. [`Theory::explain`](super::Theory::explain) is asked why
    /// only if that matters.
    pub fn propagate(&mut self, literal: Term) {
        self.push(Action::Propagate(literal));
    }

    /// Asks that `literal` be tried first, when the search next comes to decide it.
    pub fn prefer(&mut self, literal: Term) {
        self.push(Action::Prefer(literal));
    }

    /// Asks that the search decide all of `formulas` before anything else, in place of earlier suggestions.
    /// It drops them all if they lead nowhere, and `unsat` never rests on them.
    pub fn suggest(&mut self, formulas: Vec<Term>) {
        self.push(Action::Suggest(formulas));
    }

    /// Adds any request.
    pub fn push(&mut self, action: Action) {
        self.0.push(action);
    }

    /// Whether there is no request.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The lemmas among the requests, each as one formula.
    pub(super) fn formulas(&self, terms: &mut Terms) -> Vec<Term> {
        let formula = |action: &Action| match action {
            Action::Lemma(lemma) => Some(lemma.formula(terms)),
            _ => None,
        };
        self.0.iter().filter_map(formula).collect()
    }

    /// Takes the requests out, for a solver to act on.
    pub fn take(&mut self) -> Vec<Action> {
        std::mem::take(&mut self.0)
    }
}
