//! How far the search goes. Each candidate gets few and cheap lemmas first, and the next level if it breaks none.

use super::lemma::Generation;

/// What is tried beside cuts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Nothing,
    /// Invariants.
    Induction,
    /// Counts of the steps between modes, in place of other cuts.
    Modes,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    pub(super) name: &'static str,
    pub(super) method: Method,
    /// The newest terms that quantifiers are instantiated at.
    pub(super) generation: Generation,
    /// How often guards are matched again on the reads that they bring into the row.
    pub(super) depth: usize,
    /// Whether quantifiers on two indices are tried on neighbours, and the search splits on questions about tables.
    pub(super) guesses: bool,
    /// Whether totals are reindexed stretch by stretch, and quantities are combined.
    pub(super) is_fine: bool,
    /// Whether each count gets a few members.
    pub(super) names_members: bool,
}

const PLAIN: Level = Level {
    name: "plain",
    method: Method::Nothing,
    generation: 0,
    depth: 0,
    guesses: false,
    is_fine: false,
    names_members: false,
};

const GUESSING: Level = Level {
    name: "guessing",
    guesses: true,
    ..PLAIN
};

const INDUCTIVE: Level = Level {
    name: "inductive",
    method: Method::Induction,
    ..PLAIN
};

const FINE: Level = Level {
    name: "fine",
    depth: 1,
    is_fine: true,
    ..GUESSING
};

const AUTOMATON: Level = Level {
    name: "automaton",
    method: Method::Modes,
    ..PLAIN
};

const FINE_INDUCTIVE: Level = Level {
    name: "fine and inductive",
    is_fine: true,
    ..INDUCTIVE
};

const WIDE: Level = Level {
    name: "wide",
    generation: 1,
    guesses: true,
    names_members: true,
    ..INDUCTIVE
};

const WIDEST: Level = Level {
    name: "widest",
    generation: 2,
    depth: 2,
    is_fine: true,
    ..WIDE
};

pub(super) const LEVELS: [Level; 8] = [
    PLAIN,
    GUESSING,
    INDUCTIVE,
    AUTOMATON,
    FINE,
    FINE_INDUCTIVE,
    WIDE,
    WIDEST,
];
