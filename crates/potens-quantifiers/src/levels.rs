//! How old a term is, and how late a lemma is added. A round adds only the lowest levels.

use potens_core::tuning;

/// How many instances lie between a term and the problem as it was given.
pub(crate) type Generation = u32;

/// The generation of a lemma's newest term, plus what its kind charges.
pub(crate) type Level = u32;

/// A level from the table of tunable numbers.
pub(crate) fn level(tunable: &tuning::Tunable) -> Level {
    tunable.get().min(1000) as Level
}
