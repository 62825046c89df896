//! The interface that every solver and every layer has.

pub(crate) mod budget;
pub(crate) mod cursor;
pub(crate) mod justification;
pub(crate) mod limited;
pub(crate) mod limits;
pub(crate) mod meter;
#[doc(hidden)]
pub mod outline;
pub(crate) mod pass;
pub(crate) mod portfolio;
pub(crate) mod query;
pub(crate) mod scoped;
pub(crate) mod scopes;
pub mod tuning;

use std::collections::BTreeMap;

use crate::theory::{Theory, check_whole_models};
use crate::{Limits, Model, Query, Reason, Term, Terms};

/// The result of a check.
#[derive(Clone, Debug)]
pub enum Outcome {
    /// The assertions and assumptions hold in this model.
    Sat(Model),
    /// The assertions contradict these assumptions.
    Unsat(Vec<Term>),
    /// There is no answer.
    Unknown(Reason),
}

impl Outcome {
    /// The model, if there is one.
    pub fn model(&self) -> Option<&Model> {
        if let Outcome::Sat(model) = self {
            Some(model)
        } else {
            None
        }
    }

    /// Whether the answer is `unsat`.
    pub fn is_unsat(&self) -> bool {
        matches!(self, Outcome::Unsat(_))
    }

    /// The model or the core, or else the reason that there is neither.
    pub fn decided(self) -> Result<Result<Model, Vec<Term>>, Reason> {
        match self {
            Outcome::Sat(model) => Ok(Ok(model)),
            Outcome::Unsat(core) => Ok(Err(core)),
            Outcome::Unknown(reason) => Err(reason),
        }
    }
}

impl std::fmt::Display for Outcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Outcome::Sat(_) => "sat",
            Outcome::Unsat(_) => "unsat",
            Outcome::Unknown(_) => "unknown",
        })
    }
}

/// Counters by name.
#[derive(Clone, Debug, Default)]
pub struct Statistics {
    counters: BTreeMap<&'static str, u64>,
    instances: BTreeMap<Term, u64>,
}

impl Statistics {
    /// Adds to a counter.
    pub fn add(&mut self, name: &'static str, amount: u64) {
        *self.counters.entry(name).or_default() += amount;
    }

    /// Adds all the counters of `other`.
    pub fn merge(&mut self, other: &Statistics) {
        other
            .iter()
            .for_each(|(name, amount)| self.add(name, amount));
        other
            .instances()
            .for_each(|(formula, amount)| self.add_instances(formula, amount));
    }

    /// Adds to the number of instances of a quantifier, or of the quantifiers in an assertion.
    pub fn add_instances(&mut self, formula: Term, amount: u64) {
        *self.instances.entry(formula).or_default() += amount;
    }

    /// What [`Statistics::add_instances`] has counted.
    pub fn instances(&self) -> impl Iterator<Item = (Term, u64)> {
        self.instances
            .iter()
            .map(|(&formula, &amount)| (formula, amount))
    }

    /// The counters, by name.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.counters.iter().map(|(&name, &amount)| (name, amount))
    }
}

/// An incremental solver. Each theory wraps one and is one.
///
/// All terms given to one solver come from one [`Terms`] store.
pub trait Solver {
    /// Adds a formula. If it is outside the solver's theory, a check says so.
    fn assert(&mut self, formula: Term);

    /// Opens a scope.
    fn push(&mut self);

    /// Forgets the formulas of the innermost scope. Does nothing if there is no scope.
    fn pop(&mut self);

    /// Decides the assertions together with `assumptions`, which may be any formulas.
    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome;

    /// The same as [`Solver::check`], for a whole [`Query`]. A layer that implements this hands the query on, and has
    /// `check` call it. The default passes over all but the assumptions and the limits.
    fn solve(&mut self, terms: &mut Terms, query: Query) -> Outcome {
        self.check(terms, query.assumptions, query.limits)
    }

    /// The same as [`Solver::solve`], with `theory` taking part. `sat` means that it has accepted the model.
    ///
    /// Its lemmas stay for at least as long as the innermost scope. Its terms must be in this solver's language:
    /// [`Extended`](crate::theory::Extended) sees to that for a theory with operators or sorts of its own.
    ///
    /// The default shows the theory one whole model after another, and tells it of no event.
    fn solve_with(&mut self, terms: &mut Terms, query: Query, theory: &mut dyn Theory) -> Outcome {
        check_whole_models(self, terms, query, theory, false).unwrap_or_else(Outcome::Unknown)
    }

    /// [`Solver::solve_with`], for a query that has only assumptions and limits.
    fn check_with(
        &mut self,
        terms: &mut Terms,
        assumptions: &[Term],
        theory: &mut dyn Theory,
        limits: &Limits,
    ) -> Outcome {
        self.solve_with(terms, Query::new(assumptions, limits), theory)
    }

    /// A second solver for the same theory, with the same settings and no assertions.
    fn fresh(&self) -> Self
    where
        Self: Sized;

    /// What the solver has done so far.
    fn statistics(&self) -> Statistics {
        Statistics::default()
    }

    /// Valid formulas that the last `unsat` rests on, for people to read. A solver need not give any.
    fn facts(&self) -> Vec<Term> {
        Vec::new()
    }
}
