//! Work that is counted and not timed, so that a limit on it ends each run at the same place.
//!
//! Every search on a thread [spends](spend) from one count. So the budget of a check covers the searches inside it too.
//! A search looks at its [`Budget`] only where it can go on later, with all that it has learnt.

use std::cell::Cell;

use crate::{Limits, Reason, tuning};

/// The unit of effort is one conflict. So many small steps cost about as much.
const STEPS_FOR_CONFLICT: u64 = 100;
const TICKS_FOR_STEP: u64 = 16;
/// How many ticks a typical conflict takes.
const TICKS_FOR_CONFLICT: u64 = 2 * STEPS_FOR_CONFLICT * TICKS_FOR_STEP;

thread_local! {
    /// In small steps.
    static SPENT: Cell<u64> = const { Cell::new(0) };
    static TICKS: Cell<u64> = const { Cell::new(0) };
}

/// Moves the thread's clock on. A tick is about what it takes to visit one argument of a term.
///
/// A conflict can cost a thousand times as much in one search as in another. So a [portfolio](crate::Portfolio) shares
/// out ticks, which follow time closely and are still the same on every run.
#[inline]
pub fn tick(ticks: u64) {
    TICKS.set(TICKS.get().wrapping_add(ticks));
}

/// Counts work that costs about as much as so many conflicts.
pub fn spend(conflicts: u64) {
    spend_steps(conflicts.saturating_mul(STEPS_FOR_CONFLICT));
}

/// Counts small steps of work, such as reading the value of a term.
pub fn spend_steps(steps: u64) {
    SPENT.set(SPENT.get().saturating_add(steps));
    tick(steps.saturating_mul(TICKS_FOR_STEP));
}

/// The [effort](Limits::with_effort) of a check that has started.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    start: u64,
    /// The clock at that time.
    started_at: u64,
    effort: Option<u64>,
}

impl Limits {
    /// These limits for the searches on the side of a check, such as those for rows. The check could not go on from
    /// the middle of one, so each may take a fair effort however little is left.
    pub fn aside(&self) -> Limits {
        match self.effort() {
            Some(effort) => self
                .clone()
                .with_separate_effort(effort.max(tuning::LEAST_EFFORT_ASIDE.get())),
            None => self.clone(),
        }
    }

    /// Starts to count the effort that these limits allow.
    pub fn budget(&self) -> Budget {
        Budget {
            start: SPENT.get(),
            started_at: TICKS.get(),
            effort: self.effort(),
        }
    }
}

impl Budget {
    /// The effort so far, in conflicts.
    pub fn spent(self) -> u64 {
        (SPENT.get() - self.start) / STEPS_FOR_CONFLICT
    }

    /// The [ticks](tick) so far, in typical conflicts.
    pub fn time(self) -> u64 {
        TICKS.get().wrapping_sub(self.started_at) / TICKS_FOR_CONFLICT
    }

    /// Fails with [`Reason::Effort`] once more has been spent than is allowed.
    pub fn poll(self) -> Result<(), Reason> {
        match self.effort {
            Some(effort) if self.spent() > effort => Err(Reason::Effort),
            _ => Ok(()),
        }
    }

    /// `limits`, with no more effort than is left.
    pub fn rest(self, limits: &Limits) -> Limits {
        match self.effort {
            Some(effort) => (limits.clone()).with_effort(effort.saturating_sub(self.spent())),
            None => limits.clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_work_of_an_inner_search_counts_against_the_outer_budget() {
        let limits = Limits::default().with_effort(10);
        let outer = limits.budget();
        spend(6);
        let inner = limits.budget();
        spend(6);
        assert_eq!(inner.poll(), Ok(()));
        assert_eq!(outer.poll(), Err(Reason::Effort));
        assert_eq!(inner.rest(&limits).effort(), Some(4));
    }
}
