//! How far the search goes. Each candidate gets few and cheap lemmas first, and the next level if it breaks none.

use super::lemma::Generation;

#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    pub(super) name: &'static str,
    /// The newest terms that quantifiers are instantiated at.
    pub(super) generation: Generation,
    /// How often guards are matched again on the reads that they bring into the row.
    pub(super) depth: usize,
    /// Whether invariants are looked for, and quantifiers on two indices are tried on neighbours.
    pub(super) has_induction: bool,
    /// Whether totals are reindexed stretch by stretch, and quantities are combined for telescoping.
    pub(super) is_fine: bool,
    /// Whether each count gets a few members.
    pub(super) names_members: bool,
    /// Whether the steps between modes are counted.
    pub(super) has_modes: bool,
}

const FIRST: Level = Level {
    name: "first",
    generation: 0,
    depth: 0,
    has_induction: false,
    is_fine: false,
    names_members: false,
    has_modes: false,
};

const INDUCTIVE: Level = Level {
    name: "inductive",
    has_induction: true,
    ..FIRST
};

const FINE: Level = Level {
    name: "fine",
    depth: 1,
    is_fine: true,
    ..INDUCTIVE
};

const AUTOMATON: Level = Level {
    name: "automaton",
    has_modes: true,
    ..INDUCTIVE
};

const WIDE: Level = Level {
    name: "wide",
    generation: 1,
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

pub(super) const LEVELS: [Level; 6] = [FIRST, INDUCTIVE, FINE, AUTOMATON, WIDE, WIDEST];
