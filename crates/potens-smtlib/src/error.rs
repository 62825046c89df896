//! What can be wrong with a command.

use potens_core::Reason;

/// A range of bytes in the text that was read.
pub type Span = std::ops::Range<usize>;

/// A mistake, and where it is.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{kind}")]
#[non_exhaustive]
pub struct Error {
    /// Where it is.
    pub span: Span,
    /// What it is.
    pub kind: Box<ErrorKind>,
}

/// The kinds of mistake. Sorts are given as SMT-LIB spells them.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says it")]
pub enum ErrorKind {
    #[error("expected {expected}, found {found}")]
    Syntax {
        expected: &'static str,
        found: String,
    },
    #[error("this {0} is never closed")]
    Unclosed(&'static str),
    #[error("unknown {what} {name}{}", suggestion.as_ref().map(|name| format!("; did you mean {name}?")).unwrap_or_default())]
    Unknown {
        what: &'static str,
        name: String,
        suggestion: Option<String>,
    },
    #[error("expected {expected}, found {found}")]
    Sort { expected: String, found: String },
    #[error("{name} takes {expected}, found {found}")]
    Arity {
        name: String,
        expected: String,
        found: usize,
    },
    #[error("{0} is already declared")]
    Redeclared(String),
    #[error("unsupported: {0} is outside the language")]
    Unsupported(String),
    #[error("unsupported: {0} needs an external solver; try --backend z3")]
    NeedsBackend(String),
    #[error("limit exceeded: {what} may be at most {most}")]
    Limit { what: &'static str, most: usize },
    #[error("cannot pop {0} scopes: there are not that many")]
    NoScope(usize),
    #[error("stopped while reading: {0}")]
    Stopped(Reason),
    #[error("the datatype {0} has no value: each of its constructors needs one first")]
    EmptyDatatype(String),
    #[error("this match has no case for the constructor {0}")]
    MissingCase(String),
    #[error("{0} has bytes that are not UTF-8; save the file as UTF-8")]
    Encoding(String),
}

impl ErrorKind {
    /// This mistake, at `span`.
    pub fn at(self, span: &Span) -> Error {
        Error {
            span: span.clone(),
            kind: Box::new(self),
        }
    }
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Fails if `amount` is more than `most`.
pub(crate) fn limit(what: &'static str, amount: usize, most: usize, span: &Span) -> Result<()> {
    if amount > most {
        Err(ErrorKind::Limit { what, most }.at(span))
    } else {
        Ok(())
    }
}

/// `text`, cut short enough for a message.
pub(crate) fn excerpt(text: &str) -> String {
    text.char_indices().nth(60).map_or_else(
        || text.to_owned(),
        |(end, _)| format!("{}...", &text[..end]),
    )
}

/// That `name` is unknown, with the nearest of `known` if one is near.
pub(crate) fn unknown<'a>(
    what: &'static str,
    name: &str,
    known: impl Iterator<Item = &'a str>,
) -> ErrorKind {
    let close = known.filter(|other| name.len() < 100 && other.len().abs_diff(name.len()) <= 3);
    let scored = close.map(|other| {
        (
            strsim::damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase()),
            other,
        )
    });
    let nearest = scored.min().filter(|&(distance, _)| {
        distance <= name.len().div_ceil(3).min(3) && distance < name.len()
    });
    ErrorKind::Unknown {
        what,
        name: excerpt(name),
        suggestion: nearest.map(|(_, other)| other.to_owned()),
    }
}
