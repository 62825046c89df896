//! What a session has done so far.

use potens_core::{Solver, Statistics};

use crate::session::Session;

impl<S: Solver> Session<S> {
    /// What the solver has done so far.
    pub fn statistics(&self) -> Statistics {
        let mut statistics = self.state.solver.statistics();
        // The terms that earlier instances were counted under may be gone.
        self.earlier
            .iter()
            .for_each(|(name, amount)| statistics.add(name, amount));
        statistics.add("checks", self.checks as u64);
        statistics.add("terms", self.state.terms.size() as u64);
        statistics
    }
}
