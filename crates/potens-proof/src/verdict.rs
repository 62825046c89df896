//! What a check of a proof comes to.

use std::collections::BTreeMap;
use std::fmt;

use potens_core::Reason;

use crate::rules::Rule;

/// A proof in which every step is justified.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Accepted {
    /// How many steps it has.
    pub steps: usize,
    /// Which check of its script it covers, from 1.
    pub check: usize,
    /// How many lemmas of each trusted theory it rests on.
    pub trusted: BTreeMap<String, usize>,
}

impl Accepted {
    /// Whether every step is justified, with no lemma of a trusted theory.
    pub fn is_complete(&self) -> bool {
        self.trusted.is_empty()
    }
}

/// The steps of a proof that no rule justifies.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Holes {
    /// How many steps the proof has in all.
    pub steps: usize,
    /// How many are holes, by the name of the reasoning that they stand for.
    pub names: BTreeMap<String, usize>,
}

impl Holes {
    /// Counts one more step, which is by `rule`.
    #[doc(hidden)]
    pub fn note(&mut self, rule: &Rule) {
        self.steps += 1;
        if let Rule::Hole(name) = rule {
            *self.names.entry(name.clone()).or_default() += 1;
        }
    }

    /// Fails if there are any.
    pub fn into_result(self) -> Result<(), ProofError> {
        if self.names.is_empty() {
            Ok(())
        } else {
            Err(ProofError::Incomplete(self))
        }
    }
}

impl fmt::Display for Holes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let total: usize = self.names.values().sum();
        let each = self.names.iter();
        let each: Vec<String> = each
            .map(|(name, count)| format!("{} {count}", name.escape_default()))
            .collect();
        write!(f, "{total} of {} steps ({})", self.steps, each.join(", "))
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
    #[error("the proof is incomplete, and shows nothing: it has a hole at {0}")]
    Incomplete(Holes),
    #[error("the proof rests on lemmas of the theory {0}, which no rule justifies")]
    Untrusted(String),
    #[error("the last step is not the empty clause")]
    Inconclusive,
    #[error("stopped: {0}")]
    Stopped(Reason),
}
