//! Theories: reasoning that takes part in a solver's search.
//!
//! A [`Theory`] speaks in terms. It is told what the search has found, and answers through [`Actions`]:
//!
//! | it is told | by | it may answer |
//! |---|---|---|
//! | of a new term of its own | [`register`](Theory::register) | with lemmas, and with what to watch |
//! | that a watched formula has a truth value, or two watched terms are equal | [`assigned`](Theory::assigned), [`merged`](Theory::merged) | with lemmas, or with a propagation whose reason is asked for later |
//! | that the assignment is complete | [`final_check`](Theory::final_check) | with lemmas over new terms, a decision to try, "fine", or "incomplete" |
//! | that a model is wanted | [`values`](Theory::values) | with the values of its sorts, and by [`interpret`](Theory::interpret) with the meanings of its functions |
//!
//! Only the final check is required, and it has to be enough by itself: a solver that shows whole models tells of no
//! events. [`Extended`] puts a theory on top of any [`Solver`](crate::Solver).
//! There its terms may stand under quantifiers, counts and sums, and it still sees only closed ones.
//! The example `theory` of the `potens` crate adds one in a single file.

mod abstraction;
mod actions;
mod candidate;
mod extended;
mod guest;
mod handles;
mod lemma;
mod whole_models;

pub use actions::{Action, Actions};
pub use candidate::{Candidate, Class, WholeModel};
pub use extended::Extended;
pub use guest::host;
pub use handles::Handles;
pub use lemma::{Lemma, Relevance, Rule};
pub(crate) use whole_models::check_whole_models;

use crate::{Limits, Model, Reason, Sort, Term, Terms, Value};

/// What the search takes a term of a theory for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Claim {
    /// An application of a function without meaning. Equal arguments give equal results.
    Function,
    /// A constant without meaning. The search never looks at its arguments.
    Opaque,
    /// This other term, which means the same.
    Alias(Term),
}

/// What a final check has found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The candidate is a model of the theory.
    Fine,
    /// The search is to go on, with the actions.
    Continue,
    /// The check is to end with [`Reason::Paused`], and keep what it has learnt. The theory needs something done that
    /// only the caller can do, such as assuming a formula.
    Pause,
    /// The theory can neither accept the candidate nor rule it out.
    Incomplete(Reason),
}

/// Reasoning that takes part in a search. See the [module](self).
#[allow(unused_variables, reason = "the names say what the defaults pass over")]
pub trait Theory {
    /// Its name, under which a proof lists its lemmas. By default that is the name of its type.
    fn name(&self) -> &'static str {
        let path = std::any::type_name::<Self>().split('<').next();
        path.and_then(|path| path.rsplit("::").next())
            .unwrap_or("theory")
    }

    /// Whether the operator of `term` is this theory's, and what the search is to take the term for.
    fn claim(&mut self, terms: &mut Terms, term: Term) -> Option<Claim> {
        None
    }

    /// Whether the values of `sort` are this theory's. The search sees only which of them are equal.
    fn owns(&self, terms: &Terms, sort: Sort) -> bool {
        false
    }

    /// Takes in a new term: one that it has claimed, or that has or takes a value of a sort that it owns.
    /// The arguments come before the term.
    fn register(&mut self, terms: &mut Terms, term: Term, actions: &mut Actions) {}

    /// A check begins. Nothing is watched yet, unless the theory is in an [`Extended`], which renews its watches.
    fn start(&mut self, terms: &mut Terms, actions: &mut Actions) {}

    /// An event: the watched `formula` has this truth value.
    fn assigned(&mut self, terms: &mut Terms, formula: Term, truth: bool, actions: &mut Actions) {}

    /// An event: the classes of two watched terms have become one.
    fn merged(&mut self, terms: &mut Terms, a: Term, b: Term, actions: &mut Actions) {}

    /// Of the events that it has been told of and that held so far, only the first `kept` still do.
    fn backtrack(&mut self, kept: usize) {}

    /// The reason for a [propagation](Actions::propagate): a clause of `literal`, and of watched literals that were
    /// false by then.
    fn explain(&mut self, terms: &mut Terms, literal: Term) -> Lemma {
        panic!("a theory that propagates has to explain")
    }

    /// Whether it has nothing to say about the terms so far, so that a final check can be left out.
    fn is_idle(&self) -> bool {
        false
    }

    /// Whether it asks [`Candidate::is_relevant`]. If no theory does, the search need not work that out.
    fn uses_relevancy(&self) -> bool {
        true
    }

    /// Judges a complete assignment. The actions count even if this fails.
    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        limits: &Limits,
    ) -> Result<Verdict, Reason>;

    /// The values of relevant terms of its sorts, for the candidate that it has just found fine.
    fn values(
        &mut self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
    ) -> Result<Vec<(Term, Value)>, Reason> {
        Ok(Vec::new())
    }

    /// Completes the meanings of the declared functions that it has claimed, in a model that it has found fine.
    /// The search has given them values only where the formulas need some. Those must stay.
    fn interpret(&mut self, terms: &mut Terms, model: &mut Model) {}
}

/// The theory that has nothing to say.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoTheory;

impl Theory for NoTheory {
    fn is_idle(&self) -> bool {
        true
    }

    fn final_check(
        &mut self,
        _: &mut Terms,
        _: &mut dyn Candidate,
        _: &mut Actions,
        _: &Limits,
    ) -> Result<Verdict, Reason> {
        Ok(Verdict::Fine)
    }
}
