//! When to restart, to forget clauses, to change mode and to rephase.
//!
//! The search takes turns in two modes. The *focused* one restarts whenever its clauses get worse, which suits proofs.
//! The *stable* one seldom restarts, and aims at its targets, which suits models.

const FIRST_REVIEW: u64 = 100;
const SHORTEST_FOCUSED_RUN: u64 = 50;
const SHORTEST_STABLE_RUN: u64 = 512;

/// Something that is due after a number of conflicts, which grows each time.
struct Timer {
    due: u64,
    period: u64,
    growth: u64,
}

impl Timer {
    fn new(period: u64, growth: u64) -> Timer {
        Timer {
            due: period,
            period,
            growth,
        }
    }

    /// Whether it is due. If so, it starts again.
    fn take(&mut self, conflicts: u64) -> bool {
        let is_due = conflicts >= self.due;
        if is_due {
            self.period += self.growth;
            self.due = conflicts + self.period;
        }
        is_due
    }
}

pub(super) struct Schedule {
    /// Moving averages of the glue.
    recent_glue: f64,
    usual_glue: f64,
    last_restart: u64,
    stable_restarts: u64,
    pub(super) is_stable: bool,
    /// Whether it has changed mode since the last complete assignment.
    is_long: bool,
    mode: Timer,
    reduction: Timer,
    rephasing: Timer,
    last_review: u64,
}

impl Schedule {
    pub(super) fn new() -> Schedule {
        Schedule {
            recent_glue: 0.0,
            usual_glue: 0.0,
            last_restart: 0,
            stable_restarts: 0,
            is_stable: false,
            is_long: false,
            mode: Timer::new(1000, 500),
            reduction: Timer::new(1000, 100),
            rephasing: Timer::new(1000, 1000),
            last_review: 0,
        }
    }

    /// Takes in the glue of the clause that conflict number `conflicts` gave, and says whether to restart.
    pub(super) fn should_restart(&mut self, glue: u32, conflicts: u64) -> bool {
        let (glue, seen) = (f64::from(glue), conflicts as f64);
        self.recent_glue += (glue - self.recent_glue) / seen.min(32.0);
        self.usual_glue += (glue - self.usual_glue) / seen.min(8192.0);
        let run = conflicts - self.last_restart;
        let is_due = if self.is_stable {
            run >= SHORTEST_STABLE_RUN << (self.stable_restarts + 1).trailing_zeros()
        } else {
            run >= SHORTEST_FOCUSED_RUN && self.recent_glue > 1.15 * self.usual_glue
        };
        if is_due {
            self.last_restart = conflicts;
            self.stable_restarts += u64::from(self.is_stable);
        }
        self.is_stable ^= self.mode.take(conflicts);
        self.is_long |= self.is_stable;
        is_due
    }

    /// Notes a complete assignment. The next one is likely to be near it, so the phases are left alone for a while.
    pub(super) fn note_complete(&mut self, conflicts: u64) {
        (self.is_stable, self.is_long) = (false, false);
        for timer in [&mut self.mode, &mut self.rephasing] {
            timer.due = conflicts + timer.period;
        }
    }

    /// By how much the activities fade at a conflict. A long search for a proof gains by a short memory.
    pub(super) fn decay(&self) -> f64 {
        if self.is_long && !self.is_stable {
            0.9
        } else {
            0.95
        }
    }

    pub(super) fn take_rephasing(&mut self, conflicts: u64) -> bool {
        self.rephasing.take(conflicts)
    }

    /// Whether to look for a better method again. That is due whenever the conflicts have about doubled.
    pub(super) fn take_review(&mut self, conflicts: u64) -> bool {
        let is_due = conflicts >= 2 * self.last_review + FIRST_REVIEW;
        if is_due {
            self.last_review = conflicts;
        }
        is_due
    }

    pub(super) fn is_reduction_due(&self, conflicts: u64) -> bool {
        conflicts >= self.reduction.due
    }

    pub(super) fn take_reduction(&mut self, conflicts: u64) -> bool {
        self.reduction.take(conflicts)
    }
}
