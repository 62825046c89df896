//! A solver that obeys its limits in all that it does.

use crate::{Follower, Limits, Outcome, Query, Scopes, Solver, Statistics, Term, Terms};

/// Wraps a solver, and [enforces](Limits::enforce) the limits of each check.
///
/// A search polls its limits, and keeps what it has learnt. If other work has to be cut short, such as writing out a
/// formula, the solver is replaced with a [fresh](Solver::fresh) one that has the same assertions and scopes.
#[derive(Default)]
pub struct Limited<S> {
    inner: Follower<S>,
    scopes: Scopes,
    /// The work of the solvers that were thrown away.
    earlier: Statistics,
}

impl<S: Solver> Limited<S> {
    /// Enforces limits on `inner`, which has no assertions.
    pub fn new(inner: S) -> Self {
        Limited {
            inner: Follower::new(inner),
            scopes: Scopes::default(),
            earlier: Statistics::default(),
        }
    }
}

impl<S: Solver> Solver for Limited<S> {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, query: Query) -> Outcome {
        let limits = query.limits;
        let ending = limits.enforce(|| self.inner.catch_up(&self.scopes).solve(terms, query));
        ending.unwrap_or_else(|reason| {
            self.earlier = self.statistics();
            self.inner = Follower::new(self.inner.solver().fresh());
            Outcome::Unknown(reason)
        })
    }

    fn fresh(&self) -> Self {
        Limited::new(self.inner.solver().fresh())
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.solver().statistics();
        statistics.merge(&self.earlier);
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.inner.solver().facts()
    }
}
