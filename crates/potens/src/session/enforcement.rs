//! Holding all that a session does to its limits, and going on soundly when they cut it short.

use potens_core::{Reason, Solver, Term};
use potens_smtlib::{ErrorKind, Span};

use crate::diagnostic::{Location, Problem};
use crate::session::{Reply, Session};

impl<S: Solver> Session<S> {
    /// Whether a limit has kept a command from being read, so that every check answers `unknown`.
    /// See [`Session::limit_each_command`].
    pub fn has_gap(&self) -> bool {
        self.gap.is_some()
    }

    /// Runs `work` in the time of a check. It must leave the session's own solver alone.
    pub(crate) fn within_limits<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> T,
    ) -> Result<T, Reason> {
        self.limits_of_time().enforce(|| work(self))
    }

    /// Runs `work`, which reads a whole script into a new session, in the time of one check.
    /// `stopped` gives the error for a limit, and is told of any that `work` has ended with.
    pub(crate) fn with_script<T, E>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, E>,
        stopped: impl Fn(&Self, Reason, Option<E>) -> E,
    ) -> Result<T, E> {
        let limits = self.limits_of_time();
        let ending = limits.enforce(|| work(self));
        // A part of `work` that was stopped may have made the rest fail, or take the script for another.
        match (ending, limits.poll()) {
            (Ok(result), Ok(())) => result,
            (Ok(result), Err(reason)) => Err(stopped(self, reason, result.err())),
            (Err(reason), _) => Err(stopped(self, reason, None)),
        }
    }

    /// The same as [`Session::check`], with the limits enforced on the work around the solver's too.
    pub(crate) fn check_within_limits(
        &mut self,
        assumptions: &[(Term, Span)],
        text: &str,
        place: (&Span, Location),
        solves: bool,
    ) -> Result<Reply, Problem> {
        if !solves {
            return self.check(assumptions, text, place, solves);
        }
        let limits = self.limits_of_time();
        let ending = limits.enforce(|| self.check(assumptions, text, place, solves));
        ending.unwrap_or_else(|reason| {
            self.restart_solver();
            self.restart_clock();
            self.pass_over("check-sat", reason)
        })
    }

    /// The reply to an assertion that has been read, and that `reason` has kept from being made.
    pub(crate) fn drop_assertion(&mut self, reason: Reason) -> Result<Reply, Problem> {
        self.state.reader.retract();
        if self.limits_each_command {
            self.pass_over("assert", reason)
        } else {
            Err(Problem::Reading(ErrorKind::Stopped(reason).into()))
        }
    }

    /// Replaces the solver with a fresh one that has the same assertions and scopes.
    fn restart_solver(&mut self) {
        let solver = &mut self.state.solver;
        self.earlier.merge(&solver.statistics());
        *solver = solver.fresh();
        let mut depth = 0;
        for entry in &self.state.journal.entries {
            (depth..entry.depth).for_each(|_| solver.push());
            depth = entry.depth;
            let formula = entry.assertion.as_ref().map(|assertion| &assertion.formula);
            (entry.facts.iter().chain(formula)).for_each(|&formula| solver.assert(formula));
        }
        (depth..self.state.journal.depth).for_each(|_| solver.push());
    }
}
