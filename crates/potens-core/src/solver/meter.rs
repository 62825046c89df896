//! Limits for code that never polls them: cancellation by unwinding, as in Salsa and rust-analyzer.
//!
//! Building a term, walking over one, evaluating and printing all [charge](charge) their work to the thread's meter.
//! Now and then the meter polls the limits that are being [enforced](Limits::enforce). Once they say stop, the work has
//! a short grace in which to poll them itself, and end in order. After that it is unwound. Unlike Salsa's, this needs
//! no handle: a loop that is written without a thought of limits obeys them if it touches a term.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

use crate::{Limits, Reason};

/// How much work lies between two polls. A unit is about what it takes to visit one argument of a term.
const INTERVAL: usize = 1 << 12;
/// How much work may follow the poll that says stop, and for how long if its units are slow.
const GRACE: usize = 1 << 17;
const LONGEST_GRACE: Duration = Duration::from_millis(100);

/// How many bits of a number are a unit of work.
const BITS_FOR_UNIT: u64 = 16;

/// One call of [`Limits::enforce`] that has not returned.
struct Enforcement {
    limits: Limits,
    overrun: Option<Overrun>,
}

/// Work that should have stopped.
struct Overrun {
    reason: Reason,
    work: usize,
    start: Instant,
}

/// What the stack is unwound with.
struct Cancelled(Reason);

thread_local! {
    /// The work since the last poll.
    static UNPOLLED: Cell<usize> = const { Cell::new(0) };
    /// The outermost comes first.
    static ENFORCEMENTS: RefCell<Vec<Enforcement>> = const { RefCell::new(Vec::new()) };
}

impl Limits {
    /// Runs `work`, and ends it soon after these limits say so, even if it never [polls](Limits::poll) them.
    /// The limits of the calls around this one, on the same thread, hold too.
    ///
    /// `work` is ended by unwinding from where it builds, walks, evaluates or prints a term. That leaves a
    /// [`Terms`](crate::Terms) store sound. Anything else that `work` changes may be half changed, and has to be thrown
    /// away if this fails. In a program that is built with `panic = "abort"`, only polls end `work`.
    ///
    /// ```
    /// use potens_core::{Limits, Reason, Sort, Terms};
    ///
    /// let mut terms = Terms::new();
    /// let mut power = terms.declare("x", Sort::INT);
    /// let limits = Limits::default().with_timeout(std::time::Duration::from_millis(10));
    /// let ending: Result<(), Reason> = limits.enforce(|| loop {
    ///     power = terms.mul(&[power, power]);
    /// });
    /// assert_eq!(ending, Err(Reason::Timeout));
    /// ```
    pub fn enforce<T>(&self, work: impl FnOnce() -> T) -> Result<T, Reason> {
        ENFORCEMENTS.with_borrow_mut(|enforcements| {
            enforcements.push(Enforcement {
                limits: self.clone(),
                overrun: None,
            });
        });
        let ending = catch_unwind(AssertUnwindSafe(work));
        ENFORCEMENTS.with_borrow_mut(Vec::pop);
        ending.map_err(|payload| match payload.downcast::<Cancelled>() {
            Ok(cancelled) => cancelled.0,
            Err(panic) => resume_unwind(panic),
        })
    }
}

/// Counts `work` against the limits that are being [enforced](Limits::enforce), and unwinds if they are long past.
/// A long loop that touches no term and has no limits to poll calls this.
#[inline]
pub fn charge(work: usize) {
    let unpolled = UNPOLLED.get().saturating_add(work);
    if unpolled < INTERVAL {
        UNPOLLED.set(unpolled);
    } else {
        UNPOLLED.set(0);
        settle(unpolled);
    }
}

/// [Charges](charge) for one step of arithmetic on numbers with so many `bits`.
#[inline]
pub fn charge_bits(bits: u64) {
    charge(usize::try_from(bits / BITS_FOR_UNIT).unwrap_or(usize::MAX));
}

#[cold]
fn settle(work: usize) {
    crate::tick(work as u64);
    // A poll may run the caller's code, such as a handler of signals in Python, and that may use another solver.
    let mut enforcements = ENFORCEMENTS.take();
    let verdict = judge(&mut enforcements, work);
    ENFORCEMENTS.set(enforcements);
    if let Err(reason) = verdict {
        cancel(reason);
    }
}

/// Fails if the innermost of `enforcements` has had its grace, after `work` more.
fn judge(enforcements: &mut [Enforcement], work: usize) -> Result<(), Reason> {
    let Some((innermost, outer)) = enforcements.split_last_mut() else {
        return Ok(());
    };
    if let Some(overrun) = &mut innermost.overrun {
        overrun.work = overrun.work.saturating_add(work);
        if overrun.work > GRACE || overrun.start.elapsed() > LONGEST_GRACE {
            return Err(overrun.reason.clone());
        }
        return Ok(());
    }
    let outer_limits = outer.iter().map(|enforcement| &enforcement.limits);
    let reason = outer_limits
        .chain([&innermost.limits])
        .find_map(|limits| limits.poll().err());
    innermost.overrun = reason.map(|reason| Overrun {
        reason,
        work,
        start: Instant::now(),
    });
    Ok(())
}

/// Ends the innermost [`Limits::enforce`] with `reason`. It returns only if there is none, or nothing can be unwound.
pub(crate) fn cancel(reason: Reason) {
    let is_enforcing = ENFORCEMENTS.with_borrow(|enforcements| !enforcements.is_empty());
    if is_enforcing && cfg!(panic = "unwind") && !std::thread::panicking() {
        resume_unwind(Box::new(Cancelled(reason)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spent() -> Limits {
        Limits::default().with_interruption(|| true)
    }

    fn work_for_ever() {
        loop {
            charge(1);
        }
    }

    #[test]
    fn work_that_never_polls_is_ended() {
        assert_eq!(spent().enforce(work_for_ever), Err(Reason::Interrupted));
    }

    #[test]
    fn the_poll_that_says_stop_unwinds_nothing() {
        let work = || charge(GRACE);
        assert_eq!(spent().enforce(work), Ok(()));
    }

    #[test]
    fn inner_limits_do_not_lift_outer_ones() {
        let inner = || Limits::default().enforce(work_for_ever);
        assert_eq!(spent().enforce(inner), Ok(Err(Reason::Interrupted)));
    }

    #[test]
    fn limits_end_with_their_call() {
        let outer = || {
            let inner = spent().enforce(work_for_ever);
            (0..4 * GRACE).for_each(|_| charge(1));
            inner
        };
        assert_eq!(
            Limits::default().enforce(outer),
            Ok(Err(Reason::Interrupted))
        );
    }

    #[test]
    #[should_panic(expected = "a bug")]
    fn a_panic_is_no_limit() {
        let _ = spent().enforce(|| panic!("a bug"));
    }
}
