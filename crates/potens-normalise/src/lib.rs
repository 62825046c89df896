//! What is done to formulas before the search: defined sets and arrays are substituted away, and equal terms are
//! merged by equality saturation. Both follow `push` and `pop`.
//!
//! ```
//! use potens_core::prelude::*;
//! use potens_engine::Engine;
//! use potens_normalise::{Normalised, Rules};
//! use potens_qfbapa::Qfbapa;
//!
//! let b = Builder::new();
//! let [x, y] = ["x", "y"].map(|name| b.declare(name, b.sets(b.ints())));
//! let mut solver = Normalised::new(Qfbapa::new(Engine::new()), Rules::sets());
//!
//! // The two sizes become one term, so there is nothing left to count.
//! solver.assert((x - (x - y)).card().gt((x & y).card()).term());
//! assert!(b.check(&mut solver, &[]).is_unsat());
//! assert!(solver.statistics().iter().all(|(name, _)| name != "cuts"));
//! ```

mod definitions;
mod egraph;
mod insertions;
mod totals;

pub use definitions::Normalisation;
pub use egraph::{BadRule, Rules};
pub use totals::simplest_totals;

/// A solver with [`Normalisation`] in front of it: `Normalised::new(inner, rules)`.
pub type Normalised<S> = potens_core::Layer<Normalisation, S>;
