//! Errors in a script, and where they are.

use potens_core::Reason;
use potens_smtlib::{ErrorKind, Span, quote_string};

/// A line and a column, both from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Location {
    pub(crate) line: usize,
    pub(crate) column: usize,
}

impl Location {
    pub(crate) const START: Location = Location { line: 1, column: 1 };

    /// Where one is after `text`, starting from here.
    pub(crate) fn after(self, text: &str) -> Location {
        match text.rsplit_once('\n') {
            None => Location {
                column: self.column + text.chars().count(),
                ..self
            },
            Some((earlier, last)) => Location {
                line: self.line + 1 + earlier.bytes().filter(|&byte| byte == b'\n').count(),
                column: 1 + last.chars().count(),
            },
        }
    }
}

/// What is wrong with a command.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Problem {
    /// It could not be read.
    #[error("{0}")]
    Reading(Box<ErrorKind>),
    /// The solver or the evaluator refused it, or found a fault in itself.
    #[error(transparent)]
    Solving(#[from] Reason),
    /// It asks for something that the last check did not give.
    #[error("there is no {0}: the last check did not answer {1}, or the assertions have changed")]
    NotAvailable(&'static str, &'static str),
    /// The script does not say what `Set` means, and the answer could depend on that.
    #[error(
        "nothing says whether Set is a finite set or Z3's array of Booleans, and the answer could depend on it; \
         say which with --sets finite or --sets z3"
    )]
    AmbiguousSets,
    /// This option does not take that value.
    #[error("the option {0} takes {1}")]
    OptionValue(String, &'static str),
    /// This option would change an answer or a limit, and potens cannot obey it. The text says what it can do.
    #[error("unsupported: the option {0} cannot be obeyed; {1}")]
    RefusedOption(&'static str, String),
    /// A check would have to ignore this option.
    #[error("unsupported: no check is answered while the option {0} has a value that was refused")]
    UnderRefusedOption(&'static str),
    /// This option is unknown, and looks like one that sets a limit or changes an answer.
    #[error("unknown option {0}; did you mean {1}?")]
    MisspeltOption(String, &'static str),
}

/// A [`Problem`], and where it is.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line} column {column}: {problem}")]
#[non_exhaustive]
pub struct Diagnostic {
    /// What is wrong.
    pub problem: Problem,
    /// The line, from 1.
    pub line: usize,
    /// The column, from 1, in characters.
    pub column: usize,
    /// The place in the text that was being read, unless it lies in an earlier command.
    pub span: Option<Span>,
}

impl Diagnostic {
    pub(crate) fn new(
        problem: Problem,
        Location { line, column }: Location,
        span: Option<Span>,
    ) -> Diagnostic {
        Diagnostic {
            problem,
            line,
            column,
            span,
        }
    }

    /// Whether a limit or a signal stopped the reading, so that nothing need be wrong with the command.
    pub fn is_stop(&self) -> bool {
        matches!(&self.problem, Problem::Reading(kind) if matches!(**kind, ErrorKind::Stopped(_)))
    }

    /// The response that SMT-LIB prescribes.
    pub fn response(&self) -> String {
        format!(
            "(error {})",
            quote_string(&self.to_string().replace(char::is_control, " "))
        )
    }
}
