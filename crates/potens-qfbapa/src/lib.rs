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
//! The procedure itself, [`Counting`], is that of `potens-counting`. This crate gives it [`SetRows`], the oracle for rows
//! of Booleans.

mod certificate;
mod circuit;
mod elimination;
mod local_search;
mod set_rows;
mod solver_rows;

pub use certificate::{Certificate, Rejection, verify};
pub use potens_core::prelude;
use potens_counting::Counting;
pub use set_rows::SetRows;

/// Decides QFBAPA on top of `S`.
pub type Qfbapa<S> = Counting<S, SetRows<S>>;
