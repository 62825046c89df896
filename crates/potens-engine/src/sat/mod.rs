//! The propositional core: the trail, clauses, pseudo-Boolean constraints and learning. It knows of no theory.

mod clauses;
mod learn;
mod lit;
mod log;
mod pseudo_boolean;
#[cfg(test)]
mod tests;
mod trail;
mod vsids;

pub(crate) use clauses::{Clauses, Lifetime};
pub(crate) use learn::{Learner, Reasons};
pub(crate) use lit::Lit;
pub(crate) use pseudo_boolean::Weights;
pub(crate) use trail::{Cause, Conflict, Halt, Trail};
