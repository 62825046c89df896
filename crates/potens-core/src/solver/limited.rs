//! A solver that obeys its limits in all that it does.

use crate::{Limits, Model, Outcome, Reason, Scopes, Solver, Statistics, Term, Terms};

/// Wraps a solver, and [enforces](Limits::enforce) the limits of each check.
///
/// A search polls its limits, and keeps what it has learnt. If other work has to be cut short, such as writing out a
/// formula, the solver is replaced with a [fresh](Solver::fresh) one that has the same assertions and scopes.
#[derive(Default)]
pub struct Limited<S> {
    inner: S,
    scopes: Scopes,
    /// The work of the solvers that were thrown away.
    earlier: Statistics,
}

impl<S: Solver> Limited<S> {
    /// Enforces limits on `inner`, which has no assertions.
    pub fn new(inner: S) -> Self {
        Limited {
            inner,
            scopes: Scopes::default(),
            earlier: Statistics::default(),
        }
    }

    fn enforce<T>(&mut self, limits: &Limits, work: impl FnOnce(&mut S) -> T) -> Result<T, Reason> {
        let ending = limits.enforce(|| work(&mut self.inner));
        if ending.is_err() {
            self.start_again();
        }
        ending
    }

    fn start_again(&mut self) {
        self.earlier = self.statistics();
        self.inner = self.inner.fresh();
        self.scopes.replay(&mut self.inner);
    }
}

impl<S: Solver> Solver for Limited<S> {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
        self.inner.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
        self.inner.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
        self.inner.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.enforce(limits, |inner| inner.check(terms, assumptions, limits))
            .unwrap_or_else(Outcome::Unknown)
    }

    fn fresh(&self) -> Self {
        Limited::new(self.inner.fresh())
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.statistics();
        statistics.merge(&self.earlier);
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.inner.facts()
    }

    fn check_by_patterns(
        &mut self,
        terms: &mut Terms,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Option<(Outcome, Option<Model>)> {
        let check = |inner: &mut S| inner.check_by_patterns(terms, assumptions, limits);
        self.enforce(limits, check)
            .unwrap_or_else(|reason| Some((Outcome::Unknown(reason), None)))
    }
}
