//! QFBAPA: Boolean combinations of sets, with linear arithmetic on their sizes and with named elements.
//!
//! ```
//! use potens_engine::Engine;
//! use potens_qfbapa::{Qfbapa, prelude::*};
//!
//! let b = Builder::new();
//! let sets = b.sets(b.declare_sort("Node"));
//! let (all, left, right) = (b.universe(sets), b.declare("left", sets), b.declare("right", sets));
//! let apart = (left & right).eq(b.empty(sets));
//! let mut solver = Qfbapa::new(Engine::new());
//!
//! // Two majorities meet, but two halves need not.
//! let majorities = (left.card() * 2).gt(all.card()) & (right.card() * 2).gt(all.card());
//! assert!(b.check(&mut solver, &[majorities, apart]).is_unsat());
//! let halves = (left.card() * 2).eq(all.card()) & right.card().eq(left.card()) & all.card().eq(1_000_000);
//! let outcome = b.check(&mut solver, &[halves, apart]);
//! assert_eq!(right.card().value(outcome.model().unwrap()), Ok(500_000.into()));
//! ```
//!
//! The procedure itself, [`Counting`], works over any [`RowOracle`]. `potens-qfbapai` supplies one for array cells.

mod arrays;
mod assemble;
mod certificate;
mod chains;
mod circuit;
mod climb;
mod component;
mod counting;
mod counts;
mod decompose;
mod elimination;
mod facts;
mod guards;
mod lemmas;
mod literals;
mod lower;
mod lowering;
mod oracle;
mod pool;
mod repair;
mod round;
mod separate;
mod set_rows;
mod sizes;
mod sparse;
mod table;
mod universe;
mod views;

pub use certificate::{Certificate, Rejection, verify};
pub use counting::Counting;
pub use oracle::{Found, Goal, Row, RowOracle, RowProblem};
pub use potens_core::prelude;
pub use set_rows::SetRows;
pub use sparse::row_bound;

/// Decides QFBAPA on top of `S`.
pub type Qfbapa<S> = Counting<S, SetRows<S>>;
