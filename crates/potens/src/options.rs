//! Running `set-option` in a session, and what the options mean for later commands.

use potens_core::Solver;

use crate::diagnostic::Problem;
use crate::session::Session;
use crate::settings::Settings;

impl<S: Solver> Session<S> {
    /// Sets an option, and says whether it is supported.
    pub(crate) fn set_option(&mut self, name: &str, value: &str) -> Result<bool, Problem> {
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
