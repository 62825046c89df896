//! Different ways to rank the lemmas of a round.
//!
//! The time of a search for a proof has a heavy tail: with one ranking, the terms of a hypothesis that is not needed can
//! crowd out the rest, and with another they never come up. So beside the search that lasts, others start from nothing
//! with a tactic each, as in the schedules of Vampire and Sledgehammer.

use potens_core::{Instantiation, tuning};

use crate::levels::{Level, level};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tactic {
    /// How far above the lowest level an instance may be, and still go in a round. That saves rounds.
    pub(crate) slack: Level,
    /// The level from which on cuts are looked for whose witness breaks a clause.
    pub(crate) guarded_cuts: Level,
    /// The level of a cut on one set, whose witness is deferred. More sets add to it.
    pub(crate) sparse_cuts: Level,
    /// The level at which an integer witness of the problem gets a least one, and what each generation adds to that.
    pub(crate) least_witnesses: Level,
    pub(crate) least_witnesses_for_generation: Level,
    /// Whether any integer constant counts as such a witness, of what the ground formulas say of it.
    pub(crate) takes_constants_for_witnesses: bool,
}

impl Default for Tactic {
    fn default() -> Tactic {
        Tactic {
            slack: level(&tuning::LEVELS_FOR_ROUND) - 1,
            guarded_cuts: level(&tuning::LEVEL_OF_GUARDED_CUTS),
            sparse_cuts: level(&tuning::LEVEL_OF_SPARSE_CUTS),
            least_witnesses: level(&tuning::LEVEL_OF_LEAST_WITNESSES),
            least_witnesses_for_generation: 2,
            takes_constants_for_witnesses: false,
        }
    }
}

impl Tactic {
    /// Whether it has lemmas that the usual one never adds.
    pub(crate) fn has_more_lemmas(self, instantiation: Instantiation) -> bool {
        self.takes_constants_for_witnesses && instantiation == Instantiation::Complete
    }

    /// The tactics of the searches that start from nothing, in order.
    pub(crate) fn alternatives() -> [Tactic; 2] {
        let usual = Tactic::default();
        let careful = Tactic {
            slack: 1,
            sparse_cuts: usual.sparse_cuts + 2,
            least_witnesses: 1,
            least_witnesses_for_generation: 1,
            takes_constants_for_witnesses: true,
            ..usual
        };
        // It makes the fewest terms.
        let frugal = Tactic {
            slack: 0,
            guarded_cuts: Level::MAX,
            least_witnesses: Level::MAX,
            ..usual
        };
        [frugal, careful]
    }
}
