//! When to restart, and when to forget clauses.

const FIRST_REDUCTION: u64 = 2000;
const REDUCTION_GROWTH: u64 = 300;
const SHORTEST_RUN: u64 = 50;

#[derive(Default)]
pub(super) struct Schedule {
    /// Moving averages of the glue. A restart is due when recent clauses are worse than usual.
    recent_glue: f64,
    usual_glue: f64,
    last_restart: u64,
    last_reduction: u64,
    reductions: u64,
}

impl Schedule {
    /// Takes in the glue of the clause that conflict number `conflicts` gave, and says whether to restart.
    pub(super) fn should_restart(&mut self, glue: u32, conflicts: u64) -> bool {
        let (glue, seen) = (f64::from(glue), conflicts as f64);
        self.recent_glue += (glue - self.recent_glue) / seen.min(32.0);
        self.usual_glue += (glue - self.usual_glue) / seen.min(8192.0);
        let is_due = conflicts - self.last_restart >= SHORTEST_RUN
            && self.recent_glue > 1.15 * self.usual_glue;
        if is_due {
            self.last_restart = conflicts;
        }
        is_due
    }

    pub(super) fn is_reduction_due(&self, conflicts: u64) -> bool {
        conflicts - self.last_reduction > FIRST_REDUCTION + REDUCTION_GROWTH * self.reductions
    }

    pub(super) fn note_reduction(&mut self, conflicts: u64) {
        self.last_reduction = conflicts;
        self.reductions += 1;
    }
}
