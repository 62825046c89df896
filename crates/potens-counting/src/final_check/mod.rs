//! Counting as a [`Theory`] of the inner solver, for the length of one of its checks.
//!
//! At a final check an outer theory is asked first, since its lemmas are cheap. Then the candidate is completed to a
//! model, on which the outer theory has the last word. Hints reach the search as suggestions.

mod counter;
mod indices;

use potens_core::theory::{Actions, Candidate, Lemma, Theory, Verdict, WholeModel};
use potens_core::{Limits, Model, Reason, Solver, Term, Terms, spend};

use crate::outer::{LoweredView, Outer};
use crate::rows::RowOracle;
pub(crate) use counter::Counter;

/// What counting has to add to the inner solver's outcome.
pub(crate) enum Ending {
    None,
    /// The model of the source formulas.
    Model(Model),
    /// It has stopped the search, to go on under more assumptions.
    Paused,
    /// Its own work was cut short.
    Failed(Reason),
}

pub(crate) struct FinalCheck<'a, S, O> {
    counter: &'a mut Counter<S, O>,
    outer: Outer<'a>,
    /// The assertions and the assumptions, as source formulas.
    sources: [&'a [Term]; 2],
    assumed: &'a [Term],
    /// The limits of the whole check. The inner solver may have been given less effort.
    limits: &'a Limits,
    /// That the counts in vast sorts are small. That is suggested until it fails by itself.
    small: Vec<Term>,
    has_small_failed: bool,
    /// What the search has been told to try.
    suggested: Vec<Term>,
    ending: Ending,
}

fn all_hold(
    terms: &Terms,
    candidate: &mut dyn Candidate,
    formulas: &[Term],
) -> Result<bool, Reason> {
    for &formula in formulas {
        if !candidate.truth(terms, formula)? {
            return Ok(false);
        }
    }
    Ok(true)
}

impl<'a, S: Solver, O: RowOracle<S>> FinalCheck<'a, S, O> {
    pub(crate) fn new(
        counter: &'a mut Counter<S, O>,
        outer: Outer<'a>,
        sources: [&'a [Term]; 2],
        assumed: &'a [Term],
        limits: &'a Limits,
    ) -> Self {
        counter.drop_hint(false);
        FinalCheck {
            counter,
            outer,
            sources,
            assumed,
            limits,
            small: Vec::new(),
            has_small_failed: false,
            suggested: Vec::new(),
            ending: Ending::None,
        }
    }

    pub(crate) fn end(self) -> Ending {
        self.ending
    }

    /// Sends what the outer theory and counting have to say. A failure is kept for the next final check.
    fn send(&mut self, terms: &mut Terms, actions: &mut Actions) {
        let relayed = self.outer.relay(terms, &mut self.counter.lowering, actions);
        match relayed.and_then(|()| self.counter.settle(terms, self.limits)) {
            Ok(lemmas) => {
                // A round costs more the more lemmas there are.
                spend(lemmas.len() as u64 / 2);
                lemmas.into_iter().for_each(|lemma| actions.lemma(lemma));
            }
            Err(reason) => self.ending = Ending::Failed(reason),
        }
        let wanted = [
            &self.outer.suggested[..],
            &self.small,
            &self.counter.notes.hint,
        ]
        .concat();
        if wanted != self.suggested {
            actions.suggest(wanted.clone());
            self.suggested = wanted;
        }
    }

    /// Sends what the outer theory has said about an event, if anything.
    fn send_reply(&mut self, terms: &mut Terms, actions: &mut Actions) {
        if !self.outer.requests.is_empty() {
            self.send(terms, actions);
        }
    }

    /// Takes note if the search has dropped the suggestions. Says whether there is a new one to try first.
    fn review_suggestions(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
    ) -> Result<bool, Reason> {
        if !all_hold(terms, candidate, &self.suggested)? {
            self.suggested.clear();
            self.outer.suggested.clear();
            self.has_small_failed |= self.counter.notes.hint.is_empty();
            self.small.clear();
            self.counter.drop_hint(!self.counter.notes.hint.is_empty());
        }
        if !self.has_small_failed {
            self.small = self.counter.lowering.small_counts(terms);
        }
        Ok(!all_hold(terms, candidate, &self.small)?)
    }

    fn judge(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
    ) -> Result<Verdict, Reason> {
        let limits = self.limits;
        if self.counter.lowering.is_trivial() {
            return self.outer.theory.final_check(
                terms,
                candidate,
                &mut self.outer.requests,
                limits,
            );
        } else if self.review_suggestions(terms, candidate)? {
            return Ok(Verdict::Continue);
        }
        let Outer {
            theory, requests, ..
        } = &mut self.outer;
        if !theory.is_idle() {
            let mut view = LoweredView {
                candidate,
                lowered: &self.counter.lowering.lowered,
            };
            theory.final_check(terms, &mut view, requests, limits)?;
            if !requests.is_empty() {
                return Ok(Verdict::Continue);
            }
        }
        let Some(model) = self
            .counter
            .complete(terms, candidate, self.assumed, limits)?
        else {
            return Ok(Verdict::Continue);
        };
        if !self.counter.vouch(terms, &model, self.sources)? {
            return Ok(Verdict::Continue);
        }
        let mut whole = WholeModel::new(model);
        let verdict = if theory.is_idle() {
            Verdict::Fine
        } else {
            theory.final_check(terms, &mut whole, requests, limits)?
        };
        if verdict == Verdict::Fine {
            self.ending = Ending::Model(whole.into_model());
        }
        Ok(verdict)
    }
}

impl<S: Solver, O: RowOracle<S>> Theory for FinalCheck<'_, S, O> {
    fn start(&mut self, terms: &mut Terms, actions: &mut Actions) {
        self.outer.theory.start(terms, &mut self.outer.requests);
        self.send(terms, actions);
    }

    fn assigned(&mut self, terms: &mut Terms, formula: Term, truth: bool, actions: &mut Actions) {
        self.outer
            .theory
            .assigned(terms, formula, truth, &mut self.outer.requests);
        self.send_reply(terms, actions);
    }

    fn merged(&mut self, terms: &mut Terms, a: Term, b: Term, actions: &mut Actions) {
        self.outer
            .theory
            .merged(terms, a, b, &mut self.outer.requests);
        self.send_reply(terms, actions);
    }

    fn backtrack(&mut self, kept: usize) {
        self.outer.theory.backtrack(kept);
    }

    fn explain(&mut self, terms: &mut Terms, literal: Term) -> Lemma {
        self.outer.theory.explain(terms, literal)
    }

    fn is_idle(&self) -> bool {
        self.counter.lowering.is_trivial()
            && self.outer.theory.is_idle()
            && matches!(self.ending, Ending::None)
    }

    fn uses_relevancy(&self) -> bool {
        self.counter.lowering.is_trivial() && self.outer.theory.uses_relevancy()
    }

    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        _: &Limits,
    ) -> Result<Verdict, Reason> {
        if let Ending::Failed(reason) = &self.ending {
            return Err(reason.clone());
        }
        let cuts = |check: &Self| check.counter.notes.shown.as_ref().map(Vec::len);
        let cuts_before = cuts(self);
        let verdict = self.judge(terms, candidate);
        if let (Err(reason), false) = (&verdict, self.counter.lowering.is_trivial()) {
            self.ending = Ending::Failed(reason.clone());
        }
        if verdict != Ok(Verdict::Fine) || !self.outer.requests.is_empty() {
            self.send(terms, actions);
        }
        match &self.ending {
            Ending::Failed(reason) => Err(reason.clone()),
            // A cut that an explanation may show holds under a selector, which has to be assumed.
            _ if cuts(self) != cuts_before => {
                self.ending = Ending::Paused;
                Ok(Verdict::Pause)
            }
            _ => verdict,
        }
    }
}
