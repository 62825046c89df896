//! Commands, as the reader gives them.

use potens_core::Term;

use crate::Span;

/// One command. Declarations and scopes have taken effect in the [`Reader`](crate::Reader) already.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// A declaration or definition.
    Declare,
    /// `assert`; or a definition from a printed model that fixes a universe or the size of a sort.
    Assert(Term),
    /// `check-sat`, or `check-sat-assuming` with each assumption and its place.
    CheckSat(Vec<(Term, Span)>),
    /// `push`.
    Push(usize),
    /// `pop`.
    Pop(usize),
    /// `get-model`.
    GetModel,
    /// `get-value`, with each term and its place.
    GetValue(Vec<(Term, Span)>),
    /// Z3's `eval`.
    Eval(Term),
    /// `get-assignment`.
    GetAssignment,
    /// `get-assertions`.
    GetAssertions,
    /// `get-unsat-core`.
    GetUnsatCore,
    /// `get-unsat-assumptions`.
    GetUnsatAssumptions,
    /// `get-info`, with its keyword.
    GetInfo(String),
    /// `get-option`, with its keyword.
    GetOption(String),
    /// `set-option`, with its keyword and the text of its value.
    SetOption(String, String),
    /// `set-info`, which changes no answer.
    Hint,
    /// `set-logic`. It has told the reader the sort of a numeral.
    Logic,
    /// `echo`, with its string as written.
    Echo(String),
    /// `reset`. The reader has not acted on it.
    Reset,
    /// `reset-assertions`.
    ResetAssertions,
    /// `exit`.
    Exit,
    /// A standard command that only asks for something, and that potens does not have.
    Unsupported,
    /// `minimize`, with the term and its place.
    Minimize(Term, Span),
    /// `maximize`, with the term and its place.
    Maximize(Term, Span),
    /// Z3's `assert-soft`: what it costs, which is its weight if the formula fails and otherwise 0, and the name of its
    /// group, which may be empty.
    AssertSoft(Term, String),
    /// `get-objectives`.
    GetObjectives,
    /// Z3's `labels`.
    Labels,
}
