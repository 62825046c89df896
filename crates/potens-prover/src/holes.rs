//! The names of the steps that the prover cannot justify.

/// The name of a hole for the rows of a cut. No proof has one: the search is tried again without it.
pub(crate) const ROWS: &str = "rows";

/// The name of a hole for a clause of the engine's that no rule was found for.
pub(crate) const ENGINE: &str = "engine";

/// Why there is no refutation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Failure {
    /// The search has ended without one.
    Search,
    /// It has run out of time, memory or conflicts.
    Limit,
    /// The engine has not recorded how it found one.
    Engine,
    /// The rows of a cut do not follow from its premises.
    Rows,
    /// A step of a program does not prove its facts.
    Program,
}

impl Failure {
    /// The name of the hole that stands for the refutation.
    pub(crate) fn hole(self) -> &'static str {
        match self {
            Failure::Search => "search",
            Failure::Limit => "limit",
            Failure::Engine => ENGINE,
            Failure::Rows => ROWS,
            Failure::Program => "program",
        }
    }
}
