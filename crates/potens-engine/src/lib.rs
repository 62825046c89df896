//! The built-in component theory: an incremental CDCL(T) solver for Booleans, functions with equality, datatypes,
//! bit-vectors, linear integer and real arithmetic, and pseudo-Boolean constraints. Further
//! [theories](potens_core::theory) can run inside its search.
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
mod bitvectors;
mod check;
mod datatypes;
mod egraph;
mod encode;
mod engine;
mod host;
mod model;
mod nonlinear;
mod sat;
mod search;
mod structure;

#[doc(hidden)]
pub use bitvectors::Reading;
#[doc(hidden)]
pub use encode::{Inference, factored_choice, shared_equalities};
pub use engine::Engine;
#[doc(hidden)]
pub use nonlinear::{Linearisation, Numbers, ProductLaw};
#[doc(hidden)]
pub use structure::{crowded_size, overflows};
