//! Limits on a check, and the reasons for `unknown`.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::{EvalError, Term, Undefined, Unsupported, Violation};

/// Why a check ended without an answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Reason {
    /// The time ran out.
    #[error("timeout")]
    Timeout,
    /// The memory ran out.
    #[error("memout")]
    Memory,
    /// Someone asked it to stop.
    #[error("interrupted")]
    Interrupted,
    /// The [effort](Limits::with_effort) ran out.
    #[error("effort limit")]
    Effort,
    /// A theory has [paused](crate::theory::Verdict::Pause) the search. Whoever runs that theory goes on with it.
    #[error("paused")]
    Paused,
    /// Two numbers would have to be multiplied that are both [too long](crate::Value::LONGEST_FACTOR).
    #[error("a number is too large to work out")]
    LargeNumber,
    /// The problem is outside what this solver decides.
    #[error(transparent)]
    Unsupported(#[from] Unsupported),
    /// The answer would depend on a value that is undefined.
    #[error("{0}")]
    Undefined(Box<Undefined>),
    /// An external solver failed or gave up, and this is what is known about it.
    #[error("back end: {0}")]
    Backend(Arc<str>),
    /// A theory can neither accept the assignment nor rule it out, for this reason.
    #[error("incomplete: {0}")]
    Incomplete(Arc<str>),
    /// An audit could not re-prove this lemma. That is a bug.
    #[error("internal error: a lemma failed its audit")]
    FailedAudit(Term),
    /// The evaluator rejected a model. That is a bug.
    #[error("internal error: the model is wrong: {0}")]
    WrongModel(Box<Violation>),
}

impl From<Violation> for Reason {
    fn from(violation: Violation) -> Reason {
        match violation {
            Violation::Evaluation(EvalError::Stopped(reason)) => reason,
            other => Reason::WrongModel(Box::new(other)),
        }
    }
}

impl Reason {
    /// The reason to give when a term could not be evaluated.
    pub fn from_evaluation(error: EvalError) -> Reason {
        Violation::from(error).into()
    }
}

/// When to give up. The default is never.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    deadline: Option<Instant>,
    effort: Option<u64>,
    flags: Vec<(Arc<AtomicBool>, Reason)>,
    is_interrupted: Option<fn() -> bool>,
}

impl Limits {
    /// Gives up this long from now, unless an earlier time is set already.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.deadline = self
            .deadline
            .into_iter()
            .chain(Instant::now().checked_add(timeout))
            .min();
        self
    }

    /// Gives up once a check has [spent](crate::spend) about this many conflicts, with all the searches inside it.
    /// Unlike time, this is the same on every run.
    pub fn with_effort(mut self, effort: u64) -> Self {
        self.effort = Some(self.effort.map_or(effort, |earlier| earlier.min(effort)));
        self
    }

    /// The same, in place of any effort so far. That is for a short search whose length must not depend on a turn.
    pub fn with_separate_effort(mut self, effort: u64) -> Self {
        self.effort = Some(effort);
        self
    }

    /// Gives up with `reason` once `flag` is set.
    pub fn with_flag(mut self, flag: Arc<AtomicBool>, reason: Reason) -> Self {
        self.flags.push((flag, reason));
        self
    }

    /// Gives up with [`Reason::Interrupted`] whenever `is_interrupted` says so. It is called often, on the threads
    /// of the search. It replaces an earlier one.
    pub fn with_interruption(mut self, is_interrupted: fn() -> bool) -> Self {
        self.is_interrupted = Some(is_interrupted);
        self
    }

    /// The effort allowed.
    pub fn effort(&self) -> Option<u64> {
        self.effort
    }

    /// Fails if it is time to stop. A search calls this at least every few milliseconds, and so ends in order.
    /// [`Limits::enforce`] ends the work that does not.
    pub fn poll(&self) -> Result<(), Reason> {
        if let Some((_, reason)) = self
            .flags
            .iter()
            .find(|flag| flag.0.load(Ordering::Relaxed))
        {
            return Err(reason.clone());
        }
        if self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
        {
            Err(Reason::Timeout)
        } else if self.is_interrupted.is_some_and(|ask| ask()) {
            Err(Reason::Interrupted)
        } else {
            Ok(())
        }
    }
}
