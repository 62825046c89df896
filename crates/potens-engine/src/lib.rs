//! The built-in component theory: an incremental CDCL(T) solver for Booleans, functions with equality, enumerations,
//! bit-vector sorts with equality, linear integer and real arithmetic, and pseudo-Boolean constraints.
//!
//! ```
//! use potens_core::{Limits, Solver, Sort, Terms};
//! use potens_engine::Engine;
//!
//! let mut terms = Terms::new();
//! let (x, y) = (terms.declare("x", Sort::INT), terms.declare("y", Sort::INT));
//! let f = terms.declare_function("f", &[Sort::INT], Sort::INT);
//! let (fx, fy) = (terms.apply(f, &[x]), terms.apply(f, &[y]));
//! let (below, above) = (terms.le(x, y), terms.le(y, x));
//!
//! let mut engine = Engine::new();
//! engine.assert(terms.ne(fx, fy));
//! assert!(engine.check(&mut terms, &[below], &Limits::default()).model().is_some());
//! assert!(engine.check(&mut terms, &[below, above], &Limits::default()).is_unsat());
//! ```

mod arithmetic;
mod atoms;
mod choices;
mod clauses;
mod combine;
mod congruence;
mod diamonds;
mod encode;
mod engine;
mod integers;
mod learn;
mod lit;
mod model;
mod nonlinear;
mod order;
mod search;
mod theories;
mod trail;
mod values;
mod weights;

pub use engine::Engine;
