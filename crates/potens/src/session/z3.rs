//! The replies that clients of Z3 read word for word, where those differ from the standard's.

use potens_core::{Outcome, Reason, Solver};
use potens_smtlib::quote_string;

use crate::session::Session;

/// What `echo` prints for this string `literal`: its characters, without quotes.
pub(super) fn echoed(literal: &str) -> String {
    literal[1..literal.len() - 1].replace("\"\"", "\"")
}

impl<S: Solver> Session<S> {
    /// Z3's value for `(get-info name)`, if its clients depend on that.
    pub(super) fn info_as_z3(&self, name: &str) -> Option<String> {
        match (name, self.outcome()) {
            (":rlimit", _) => Some(self.resources.to_string()),
            (":reason-unknown", Some(Outcome::Unknown(reason))) => {
                self.reason_as_z3(reason).map(quote_string)
            }
            _ => None,
        }
    }

    fn reason_as_z3(&self, reason: &Reason) -> Option<&'static str> {
        match reason {
            Reason::Timeout => Some("timeout"),
            Reason::Memory => Some("memout"),
            Reason::Interrupted => Some("canceled"),
            Reason::Effort => Some("max. resource limit exceeded"),
            // A verifier reports a failed condition only for a reason that it knows.
            _ => (self.settings.is_for_verifier).then_some("(incomplete quantifiers)"),
        }
    }
}
