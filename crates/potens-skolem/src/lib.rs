//! Skolem arithmetic: products, equality and divisibility of positive integers, under any Boolean structure.
//!
//! A positive integer is its vector of prime exponents. Products are then sums and divisibility is the pointwise
//! order, so this is the weak power of the naturals.
//!
//! ```
//! use potens_engine::Engine;
//! use potens_skolem::{Skolem, prelude::*};
//!
//! let b = Builder::new();
//! let (x, y) = (b.declare("x", b.ints()), b.declare("y", b.ints()));
//! let positive = x.gt(0) & y.gt(0);
//! let mut solver = Skolem::new(Engine::new());
//!
//! // The square root of 2 is irrational, and 1369 is a square.
//! assert!(b.check(&mut solver, &[positive, (x * x).eq(y * y * 2)]).is_unsat());
//! let outcome = b.check(&mut solver, &[positive, (x * x).eq(1369)]);
//! assert_eq!(x.value(outcome.model().unwrap()), Ok(37.into()));
//! ```

mod atoms;
mod certificate;
mod exponents;
mod factor;
mod skolem;

pub use atoms::recognises;
pub use certificate::{Certificate, Rejection, verify};
pub use potens_core::prelude;
pub use skolem::Skolem;
