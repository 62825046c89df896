//! Combinatory array logic: reads, writes, constant arrays, maps and pointwise relations, on top of QFBAPAI.
//!
//! [`translate`] is the paper's reduction. [`Cal`] is the way to solve: it looks through a long chain of writes only
//! where a candidate model gets a read wrong.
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

mod lazy;
mod translate;

pub use lazy::Cal;
pub use potens_core::prelude;
pub use translate::translate;
