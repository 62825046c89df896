//! A session whose work lets the interpreter run, and stops at a signal.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use potens::base::{Limits, Outcome, Reason};
use potens::{Options, Problem, Reply, Sets, Stack};
use pyo3::prelude::*;

use crate::{failure, signals};

type Inner = potens::Session<Stack>;

/// Runs SMT-LIB commands.
#[pyclass(frozen, module = "potens._native")]
pub(crate) struct Session {
    inner: Mutex<Inner>,
    is_interrupted: Arc<AtomicBool>,
}

/// The replies to `script`. A check that meets something unsupported answers `unknown`, as Z3's would.
fn replies(session: &mut Inner, script: &str) -> Result<Vec<String>, String> {
    let (mut position, mut replies) = (0, Vec::new());
    while let Some(result) = session.step(script, &mut position) {
        match result {
            Ok(Reply::Text(text) | Reply::Answer(text)) => replies.push(text),
            Ok(_) => {}
            Err(diagnostic) => match (diagnostic.problem, session.outcome()) {
                (Problem::Solving(Reason::Unsupported(_)), Some(Outcome::Unknown(_))) => {
                    replies.push("unknown".into());
                }
                (problem, _) => return Err(problem.to_string()),
            },
        }
    }
    Ok(replies)
}

/// Stops when `flag` is set, or a handler of a signal raises an exception.
fn interruptions(flag: &Arc<AtomicBool>) -> Limits {
    let limits = Limits::default().with_flag(flag.clone(), Reason::Interrupted);
    limits.with_interruption(signals::has_raised)
}

impl Session {
    fn around(mut inner: Inner) -> Session {
        let is_interrupted = Arc::new(AtomicBool::new(false));
        inner.set_limits(interruptions(&is_interrupted), None);
        Session {
            inner: Mutex::new(inner),
            is_interrupted,
        }
    }

    /// Runs `work` without the GIL.
    fn work<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Inner) -> Result<T, String> + Send,
    ) -> PyResult<T> {
        py.detach(|| {
            let mut inner = (self.inner.try_lock())
                .map_err(|_| failure("this solver is in use in another thread"))?;
            self.is_interrupted.store(false, Relaxed);
            signals::during(|| catch_unwind(AssertUnwindSafe(|| work(&mut inner))))?
                .map_err(|_| failure("internal error: the solver panicked"))?
                .map_err(failure)
        })
    }
}

#[pymethods]
impl Session {
    #[new]
    fn new() -> Session {
        let mut options = Options::default();
        options.sets = Some(Sets::Finite);
        Session::around(Inner::with_options(options))
    }

    /// A session that reads a script as the command line does, and keeps what a proof needs.
    #[staticmethod]
    fn for_proofs() -> Session {
        let mut options = Options::default();
        options.prove = true;
        Session::around(Inner::with_options(options))
    }

    /// A proof for the last check.
    fn proof(&self, py: Python<'_>) -> PyResult<String> {
        self.work(py, |inner| inner.proof().map_err(|error| error.to_string()))
    }

    /// How many steps `proof` has, and which check it covers. It fails if a step is wrong, or is a hole.
    fn check_proof(&self, py: Python<'_>, script: &str, proof: &str) -> PyResult<(usize, usize)> {
        let check = |inner: &mut Inner| {
            inner
                .check_proof(script, proof)
                .map_err(|error| error.to_string())
        };
        self.work(py, check)
            .map(|accepted| (accepted.steps, accepted.check))
    }

    /// What the commands of `script` print. It fails at the first error.
    fn run(&self, py: Python<'_>, script: &str) -> PyResult<Vec<String>> {
        self.work(py, |inner| replies(inner, script))
    }

    /// Makes the limits apply to reading, with so many milliseconds for each command. 0 is no bound.
    fn limit_reading(&self, py: Python<'_>, milliseconds: u64) -> PyResult<()> {
        let timeout = (milliseconds > 0).then(|| Duration::from_millis(milliseconds));
        self.work(py, |inner| {
            inner.set_limits(interruptions(&self.is_interrupted), timeout);
            inner.limit_each_command();
            Ok(())
        })
    }

    /// Whether a limit has kept a command from being read.
    fn has_gap(&self, py: Python<'_>) -> PyResult<bool> {
        self.work(py, |inner| Ok(inner.has_gap()))
    }

    /// Ends the check that is running.
    fn interrupt(&self) {
        self.is_interrupted.store(true, Relaxed);
    }

    /// A session with the same names and the same model, and with no assertions.
    fn fork(&self, py: Python<'_>) -> PyResult<Session> {
        self.work(py, |inner| Ok(inner.fork())).map(Session::around)
    }

    /// The text and the picture that explain the last answer.
    fn explain(&self, py: Python<'_>) -> PyResult<(String, Option<String>)> {
        let explain =
            |inner: &mut Inner| inner.explain_fully().map_err(|problem| problem.to_string());
        self.work(py, explain).map(|own| (own.text, own.picture))
    }
}
