//! What a check of a proof comes to.

use std::collections::BTreeMap;
use std::fmt;

use potens_core::Reason;

/// A proof in which no step is wrong. Some may be taken on trust.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Accepted {
    /// How many steps it has.
    pub steps: usize,
    /// How many of them are taken on trust, by the name of the reasoning that they stand for.
    pub trusted: BTreeMap<String, usize>,
}

impl Accepted {
    /// Whether every step is justified.
    pub fn is_complete(&self) -> bool {
        self.trusted.is_empty()
    }
}

impl fmt::Display for Accepted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_complete() {
            return f.write_str("accepted: every step is justified");
        }
        let total: usize = self.trusted.values().sum();
        let each = self.trusted.iter();
        let each: Vec<String> = each
            .map(|(name, count)| format!("{name} {count}"))
            .collect();
        write!(
            f,
            "accepted, with {total} of {} steps taken on trust: {}",
            self.steps,
            each.join(", ")
        )
    }
}

/// Why there is no proof, or why one is not accepted.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says it")]
pub enum ProofError {
    #[error("only an unsat answer has a proof")]
    NotRefuted,
    #[error("this is not a proof: it does not start with potens-proof, a version and a check")]
    NoHeader,
    #[error("the proof has format version {0}, and this potens reads up to {most}", most = crate::text::VERSION)]
    Version(u64),
    #[error("the proof is cut short: it has no line that says end")]
    Truncated,
    #[error("line {line} of the proof cannot be read: {reason}")]
    Malformed { line: usize, reason: String },
    #[error("limit exceeded: a proof may have at most {0}")]
    TooLarge(&'static str),
    #[error("the problem cannot be read: {0}")]
    Problem(Box<dyn std::error::Error + Send + Sync>),
    #[error("the proof is for check {0}, which the problem does not have")]
    NoSuchCheck(usize),
    #[error("the proof is for another problem: this one has no {0}")]
    UnknownName(String),
    #[error("step c{step} at line {line} does not follow by {rule}: {reason}")]
    Unjustified {
        step: usize,
        line: usize,
        rule: &'static str,
        reason: &'static str,
    },
    #[error("the last step is not the empty clause")]
    Inconclusive,
    #[error("stopped: {0}")]
    Stopped(Reason),
}
