//! Running a theory beneath any number of layers, as the *guest* of a [`Query`].
//!
//! No layer translates for the guest. Inside the search it sees only *plain* terms, which every layer hands down as
//! they are. Its other lemmas pause the search, and go in at the top like any assertion. It has the last word on the
//! whole model, so what it sees inside only saves time.

use super::whole_models::check_whole_models;
use super::{Action, Actions, Candidate, Class, Lemma, Theory, Verdict};
use crate::{
    Feature, Limits, Model, Outcome, Query, Reason, Role, Solver, Symbol, Term, TermSet, Terms,
    Value,
};

/// Solves `query` with `theory` inside the search of `solver`. `sat` means that the theory has accepted the model.
///
/// This is [`Solver::solve_with`] for a layer that hands its queries down.
pub fn host<S: Solver + ?Sized>(
    solver: &mut S,
    terms: &mut Terms,
    query: Query,
    theory: &mut dyn Theory,
) -> Outcome {
    // A query has room for one guest, and the outermost theory has it.
    let is_guest = query.guest.is_none();
    check_whole_models(solver, terms, query, theory, is_guest).unwrap_or_else(Outcome::Unknown)
}

/// Whether no layer has anything to do with `term`.
fn is_plain(terms: &Terms, term: Term) -> bool {
    let features = [
        Feature::Collection,
        Feature::Nonlinear,
        Feature::Foreign,
        Feature::Recursion,
    ];
    !features.into_iter().any(|feature| terms.has(term, feature))
}

fn has_operator(terms: &Terms, term: Term) -> bool {
    let mut is_found = false;
    terms.walk(&[term], &mut TermSet::default(), |part| {
        is_found |= matches!(terms.role(part), Some(Role::Operator(_)));
        !is_found
    });
    is_found
}

/// A theory, as the engine at the bottom is to see it.
pub(super) struct Guest<'a> {
    theory: &'a mut dyn Theory,
    /// Its lemmas and terms, which have yet to go in at the top.
    pub(super) kept: Actions,
    /// Those of them that a search can take, for the next search that starts.
    plain: Vec<Action>,
    /// Whether one of them is not plain.
    pub(super) wants_pause: bool,
}

impl<'a> Guest<'a> {
    pub(super) fn new(theory: &'a mut dyn Theory) -> Self {
        Guest {
            theory,
            kept: Actions::default(),
            plain: Vec::new(),
            wants_pause: false,
        }
    }

    /// Has the theory make its requests with `ask`, and hands the plain ones on.
    fn relay<T>(
        &mut self,
        terms: &mut Terms,
        actions: &mut Actions,
        ask: impl FnOnce(&mut dyn Theory, &mut Terms, &mut Actions) -> T,
    ) -> T {
        let mut requests = Actions::default();
        let result = ask(self.theory, terms, &mut requests);
        for mut action in requests.take() {
            let keep_plain = |term| {
                (is_plain(terms, term) && !has_operator(terms, term))
                    .then_some(term)
                    .ok_or(())
            };
            let is_plain = action.clone().try_map(keep_plain).is_ok();
            if let (Action::Propagate(literal), false) = (&action, is_plain) {
                action = Action::Lemma(self.theory.explain(terms, *literal));
            }
            if matches!(action, Action::Lemma(_) | Action::Introduce(..)) {
                self.wants_pause |= !is_plain;
                self.plain.extend(is_plain.then(|| action.clone()));
                self.kept.push(action.clone());
            }
            if is_plain {
                actions.push(action);
            }
        }
        result
    }
}

impl Theory for Guest<'_> {
    fn start(&mut self, terms: &mut Terms, actions: &mut Actions) {
        self.plain
            .iter()
            .for_each(|action| actions.push(action.clone()));
        self.relay(terms, actions, |theory, terms, requests| {
            theory.start(terms, requests)
        });
    }

    fn assigned(&mut self, terms: &mut Terms, formula: Term, truth: bool, actions: &mut Actions) {
        self.relay(terms, actions, |theory, terms, requests| {
            theory.assigned(terms, formula, truth, requests)
        });
    }

    fn merged(&mut self, terms: &mut Terms, a: Term, b: Term, actions: &mut Actions) {
        self.relay(terms, actions, |theory, terms, requests| {
            theory.merged(terms, a, b, requests)
        });
    }

    fn backtrack(&mut self, kept: usize) {
        self.theory.backtrack(kept);
    }

    fn explain(&mut self, terms: &mut Terms, literal: Term) -> Lemma {
        self.theory.explain(terms, literal)
    }

    fn is_idle(&self) -> bool {
        self.theory.is_idle() && !self.wants_pause
    }

    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        limits: &Limits,
    ) -> Result<Verdict, Reason> {
        if !self.wants_pause {
            // It has seen only a part of the candidate, so nothing but its requests counts.
            _ = self.relay(terms, actions, |theory, terms, requests| {
                theory.final_check(terms, &mut Partial(candidate), requests, limits)
            });
        }
        limits.poll()?;
        Ok(match (self.wants_pause, actions.is_empty()) {
            (true, _) => Verdict::Pause,
            (false, true) => Verdict::Fine,
            (false, false) => Verdict::Continue,
        })
    }
}

/// The candidate of an engine beneath other layers. The terms that they have rewritten are not relevant in it.
struct Partial<'a>(&'a mut dyn Candidate);

impl Candidate for Partial<'_> {
    fn is_relevant(&self, term: Term) -> bool {
        self.0.is_relevant(term)
    }

    fn is_whole(&self) -> bool {
        false
    }

    fn applications(&self, terms: &Terms, function: Symbol) -> Vec<Term> {
        self.0.applications(terms, function)
    }

    fn class(&mut self, terms: &Terms, term: Term) -> Result<Class, Reason> {
        self.0.class(terms, term)
    }

    fn value(&mut self, terms: &Terms, term: Term) -> Result<Value, Reason> {
        self.0.value(terms, term)
    }

    fn model(&mut self, terms: &Terms) -> Result<&Model, Reason> {
        self.0.model(terms)
    }
}
