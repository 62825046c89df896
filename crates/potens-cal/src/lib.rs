//! Combinatory array logic: reads, writes, extensionality, constant arrays, maps and lambdas, and finite sets.
//!
//! [`Cal`] is a theory inside the search of its inner solver, and leaves to that solver the collections that are counted.
//! [`translate`] is the paper's reduction to QFBAPAI.
//!
//! ```
//! use potens_cal::{Cal, prelude::*};
//! use potens_engine::Engine;
//! use potens_qfbapai::Qfbapai;
//!
//! let b = Builder::new();
//! let (ints, bags) = (b.ints(), b.arrays(b.ints(), b.ints()));
//! let (bag, x) = (b.declare("bag", bags), b.declare("x", ints));
//! let unit = b.constant(bags, 0).store(x, 1);
//! let sum = b.array_of(ints, |p| bag.at(p) + unit.at(p));
//!
//! // Adding a bag of one element is a write.
//! let mut solver = Cal::new(Qfbapai::new(Engine::new()));
//! assert!(b.check(&mut solver, &[sum.ne(bag.store(x, bag.at(x) + 1))]).is_unsat());
//! ```

mod arrays;
mod ownership;
mod solver;
mod translate;
mod writes;

pub use potens_core::prelude;
pub use solver::Cal;
pub use translate::translate;
