//! What options and `:error-behavior` mean for the later commands of a session.

use potens_core::Solver;

use crate::diagnostic::Problem;
use crate::options::settings::Settings;
use crate::session::Session;

impl<S: Solver> Session<S> {
    /// Sets an option, and says whether it is supported.
    pub(crate) fn set_option(&mut self, name: &str, value: &str) -> Result<bool, Problem> {
        if (name, value) == (":error-behavior", "immediate-exit") {
            self.has_promised_exit = true;
            return Ok(true);
        }
        let set = if self.is_for_z3 {
            Settings::set_as_z3
        } else {
            Settings::set
        };
        let is_supported = set(&mut self.settings, name, value, self.state.journal.depth)?;
        self.state
            .reader
            .set_global_declarations(self.settings.has_global_declarations);
        Ok(is_supported)
    }

    /// The value of `:error-behavior`.
    ///
    /// A file goes on after a failed question and stops at any other error, which is neither of the standard's
    /// values. So a script that asks gets `immediate-exit`, and every error stops it from then on.
    pub(crate) fn promise_error_behavior(&mut self) -> &'static str {
        self.has_promised_exit |= !self.limits_each_command || self.settings.is_for_verifier;
        if self.has_promised_exit {
            "immediate-exit"
        } else {
            "continued-execution"
        }
    }

    /// Fails, in the place of a check, while an option is in force that potens cannot obey.
    pub(crate) fn require_obeyed_options(&mut self) -> Result<(), Problem> {
        let Some(name) = self.settings.refused.first() else {
            return Ok(());
        };
        self.checks += 1;
        self.last = None;
        Err(Problem::UnderRefusedOption(name))
    }
}
