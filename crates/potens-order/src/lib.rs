//! Counts and sums that see the order of cells: shifted and mirrored reads, neighbours, folds, and sums inside sums.
//!
//! Counting takes rows as interchangeable, so it cannot see that `a[i + 1]` is the next row's `a[i]`. This crate adds
//! what it misses: a total does not change when its range is reindexed, and the steps of any quantity add up to the
//! difference of its ends. Long models are found as runs, periods and progressions.
//!
//! ```
//! use potens_core::{Limits, Solver, Sort, Terms};
//! use potens_engine::Engine;
//! use potens_order::Order;
//! use potens_qfbapai::Qfbapai;
//! use potens_quantifiers::Quantifiers;
//! use potens_sums::Sums;
//!
//! let mut terms = Terms::new();
//! let array = terms.array_sort(Sort::INT, Sort::INT);
//! let (a, n) = (terms.declare("a", array), terms.declare("n", Sort::INT));
//! let mut solver = Order::new(Sums::new(Quantifiers::new(Qfbapai::new(Engine::new()))));
//!
//! // Each cell is above the one before it.
//! let (i, zero, one) = (terms.variable(Sort::INT), terms.int(0), terms.int(1));
//! let next = terms.add(&[i, one]);
//! let (cell, next_cell) = (terms.select(a, i), terms.select(a, next));
//! let rises = terms.lt(cell, next_cell);
//! solver.assert(terms.forall(i, rises));
//!
//! // So n steps gain at least n.
//! let (first, last) = (terms.select(a, zero), terms.select(a, n));
//! let gain = terms.sub(last, first);
//! solver.assert(terms.le(zero, n));
//! solver.assert(terms.lt(gain, n));
//! assert!(solver.check(&mut terms, &[], &Limits::default()).is_unsat());
//! ```

mod affine;
mod bodies;
mod cases;
mod fragment;
mod models;
mod refutation;
mod solver;
mod walks;

pub use solver::Order;
