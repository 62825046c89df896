//! Letting Python run its handlers of signals during a search. It does that only on its main thread.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

/// Each look takes the GIL, and may have to wait for it.
const INTERVAL: Duration = Duration::from_millis(50);

thread_local! {
    /// When to look next. `None` on a thread that Python has not called from.
    static NEXT_LOOK: Cell<Option<Instant>> = const { Cell::new(None) };
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// Whether a handler has raised an exception, as that of Ctrl-C does.
pub(crate) fn has_raised() -> bool {
    let has_raised = || RAISED.with_borrow(Option::is_some);
    if !has_raised() && NEXT_LOOK.get().is_some_and(|next| next <= Instant::now()) {
        RAISED.set(Python::attach(|py| py.check_signals()).err());
        NEXT_LOOK.set(Some(Instant::now() + INTERVAL));
    }
    has_raised()
}

/// The result of `work`, or the exception that ended it.
pub(crate) fn during<T>(work: impl FnOnce() -> T) -> PyResult<T> {
    let outer = NEXT_LOOK.replace(Some(Instant::now() + INTERVAL));
    let result = work();
    NEXT_LOOK.set(outer);
    RAISED.take().map_or(Ok(result), Err)
}
