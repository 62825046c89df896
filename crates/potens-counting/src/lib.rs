//! The counting procedure: what the theories that count have in common.
//!
//! All arrays and sets over one index sort form a table, with a row for each index. [`Counting`] turns formulas about
//! such tables into formulas without collections, and takes part in the search of an inner solver as a final check:
//! the counts of a candidate have to be a sum of rows. It learns which rows there are only from a [`RowOracle`].
//!
//! ```
//! use potens_core::prelude::*;
//! use potens_counting::Counting;
//! use potens_engine::Engine;
//! use potens_qfbapa::SetRows;
//!
//! let b = Builder::new();
//! let sets = b.sets(b.ints());
//! let (left, right) = (b.declare("left", sets), b.declare("right", sets));
//!
//! // `SetRows` is the oracle for rows of Booleans.
//! let mut solver: Counting<Engine, SetRows<Engine>> = Counting::new(Engine::new());
//! assert!(b.check(&mut solver, &[(left & right).card().gt(left.card())]).is_unsat());
//! ```

mod chains;
mod facts;
mod final_check;
mod lowering;
mod model;
mod outer;
mod outline;
mod rounds;
mod rows;
mod solver;
pub mod totals;

pub use rows::{Found, Goal, Row, RowOracle, RowProblem, row_bound};
pub use solver::Counting;
