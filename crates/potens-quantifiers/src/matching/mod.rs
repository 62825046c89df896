//! Finding the instances of a clause that a candidate does not satisfy.
//!
//! A clause is compiled once, to a [`Program`] that evaluates its literals and some [`Plan`]s. A plan binds the
//! variables one table at a time, like a join, and checks each literal as soon as it can. E-matching and model-based
//! instantiation are two kinds of plan.

mod index;
mod matcher;
mod plan;
mod program;
#[cfg(test)]
mod tests;
mod triggers;

pub(crate) use index::PlanIndex;
pub(crate) use matcher::{Match, Matcher, Rows};
pub(crate) use plan::Plan;
pub(crate) use program::Program;
