//! Under the priorities `box` and `pareto`, checks in a row give one optimum after another.

use potens_core::{Outcome, Term};

use crate::options::parameter::Priority;

/// The checks since the assertions, the objectives, the assumptions or the priority last changed.
#[derive(Default)]
pub(crate) struct Series {
    assumptions: Vec<Term>,
    pub(super) priority: Priority,
    /// How many optima it has given.
    pub(super) given: usize,
    /// What a further optimum has to satisfy.
    pub(super) novelties: Vec<Term>,
}

impl Series {
    /// The series of a check, which goes on from the `earlier` one if that asked the same.
    pub(crate) fn after(
        earlier: Option<Series>,
        assumptions: Vec<Term>,
        priority: Priority,
    ) -> Series {
        let same = earlier
            .filter(|earlier| earlier.assumptions == assumptions && earlier.priority == priority);
        same.unwrap_or(Series {
            assumptions,
            priority,
            ..Series::default()
        })
    }

    pub(crate) fn novelties(&self) -> &[Term] {
        &self.novelties
    }

    /// Whether `outcome` only says that no optimum is left. The next check then starts again.
    pub(crate) fn has_ended(&mut self, outcome: Option<&Outcome>) -> bool {
        let has_ended = !self.novelties.is_empty() && outcome.is_some_and(Outcome::is_unsat);
        if has_ended {
            self.given = 0;
            self.novelties.clear();
        }
        has_ended
    }
}
