//! The ways to judge a candidate. Each keeps its linear program narrow by trying just one thing more than the plain way.
//!
//! A candidate is always judged in the plain way first, and before that in a narrow way if the plain one has much to choose
//! from. The other levels take turns: one goes on while it finds lemmas,
//! but only for a few rounds, since it may find useless ones for ever.

use potens_core::tuning;

use super::lemma::Generation;

/// What is tried on a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    /// A cut that refutes the whole case.
    Cases,
    /// The same, under invariants.
    Induction,
    /// A cut that refutes the candidate's own numbers, or their remainders.
    Points,
    /// Counts of the steps between modes.
    Modes,
}

/// What is telescoped beside the cells and the atoms of the bodies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Measures {
    Plain,
    /// The sides of equations, the claims of the case, and by how much a comparison holds.
    Thresholds,
    /// Numbers where an atom holds, and the cells at indices with a given remainder.
    Products,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    pub(super) name: &'static str,
    pub(super) method: Method,
    pub(super) measures: Measures,
    /// Whether it looks only at the totals: nothing is telescoped, a quantifier that compares two places gives no guard,
    /// and only the values that totals test for are guessed.
    pub(super) is_narrow: bool,
    /// The newest terms that quantifiers are instantiated at. Above 0, each count also gets a few members.
    pub(super) generation: Generation,
    /// How often guards are matched again on the reads that they bring into the row.
    pub(super) depth: usize,
    /// Whether quantifiers on two indices are tried on neighbours, and the search splits on questions about tables.
    pub(super) guesses: bool,
    /// Whether totals are reindexed stretch by stretch, and pairs of properties are tried as invariants.
    pub(super) is_fine: bool,
}

pub(super) const PLAIN: Level = Level {
    name: "plain",
    method: Method::Cases,
    measures: Measures::Plain,
    is_narrow: false,
    generation: 0,
    depth: 0,
    guesses: false,
    is_fine: false,
};

pub(super) const NARROW: Level = Level {
    name: "narrow",
    is_narrow: true,
    ..PLAIN
};

pub(super) const POINTS: Level = Level {
    name: "points",
    method: Method::Points,
    ..PLAIN
};

pub(super) const MODES: Level = Level {
    name: "modes",
    method: Method::Modes,
    ..PLAIN
};

const OTHERS: [Level; 12] = [
    Level {
        name: "guesses",
        guesses: true,
        ..PLAIN
    },
    POINTS,
    Level {
        name: "thresholds",
        measures: Measures::Thresholds,
        guesses: true,
        ..PLAIN
    },
    Level {
        name: "induction",
        method: Method::Induction,
        ..PLAIN
    },
    Level {
        name: "deep",
        depth: 1,
        ..PLAIN
    },
    MODES,
    Level {
        name: "products",
        measures: Measures::Products,
        method: Method::Induction,
        ..PLAIN
    },
    Level {
        name: "stretches",
        is_fine: true,
        guesses: true,
        ..PLAIN
    },
    Level {
        name: "points of products",
        measures: Measures::Products,
        method: Method::Points,
        guesses: true,
        ..PLAIN
    },
    Level {
        name: "pairs",
        is_fine: true,
        method: Method::Induction,
        ..PLAIN
    },
    Level {
        name: "wide",
        generation: 1,
        method: Method::Induction,
        guesses: true,
        ..PLAIN
    },
    Level {
        name: "widest",
        generation: 2,
        depth: 2,
        method: Method::Points,
        guesses: true,
        is_fine: true,
        ..PLAIN
    },
];

/// Whose turn it is.
#[derive(Default)]
pub(super) struct Schedule {
    /// How many turns have ended, and how many rounds the present one has had.
    turns: usize,
    rounds: usize,
}

impl Schedule {
    /// How many levels take turns.
    pub(super) const LENGTH: usize = OTHERS.len();

    pub(super) fn level(&self) -> Level {
        OTHERS[self.turns % OTHERS.len()]
    }

    /// Notes whether its level has found a lemma in this round.
    pub(super) fn note(&mut self, has_found: bool) {
        self.rounds += 1;
        if !has_found || self.rounds >= tuning::ROUNDS_FOR_LEVEL.count() {
            self.turns += 1;
            self.rounds = 0;
        }
    }

    /// The time that one search for a cut may take. It grows once each level has had a turn.
    pub(super) fn patience(&self) -> u64 {
        tuning::TIME_FOR_ORDER_CUT.get() * (1 + self.turns / OTHERS.len()) as u64
    }
}
