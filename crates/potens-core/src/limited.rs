//! A solver that obeys its limits in all that it does.

use crate::{Limits, Model, Outcome, Reason, Solver, Statistics, Term, Terms};

/// Wraps a solver, and [enforces](Limits::enforce) the limits of each check.
///
/// A search polls its limits, and keeps what it has learnt. If other work has to be cut short, such as writing out a
/// formula, the solver is replaced with a [fresh](Solver::fresh) one that has the same assertions and scopes.
#[derive(Default)]
pub struct Limited<S> {
    inner: S,
    formulas: Vec<Term>,
    /// Where each scope starts.
    scopes: Vec<usize>,
    /// The work of the solvers that were thrown away.
    earlier: Statistics,
}

impl<S: Solver> Limited<S> {
    /// Enforces limits on `inner`, which has no assertions.
    pub fn new(inner: S) -> Self {
        Limited {
            inner,
            formulas: Vec::new(),
            scopes: Vec::new(),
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
        let mut starts = self.scopes.iter().peekable();
        for (place, &formula) in self.formulas.iter().enumerate() {
            while starts.next_if_eq(&&place).is_some() {
                self.inner.push();
            }
            self.inner.assert(formula);
        }
        starts.for_each(|_| self.inner.push());
    }
}

impl<S: Solver> Solver for Limited<S> {
    fn assert(&mut self, formula: Term) {
        self.formulas.push(formula);
        self.inner.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push(self.formulas.len());
        self.inner.push();
    }

    fn pop(&mut self) {
        if let Some(start) = self.scopes.pop() {
            self.formulas.truncate(start);
            self.inner.pop();
        }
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
