//! Exact numbers, the simplex method and integer lattices. It decides conjunctions of linear constraints, over the
//! rationals and over the integers, and knows nothing of terms.
//!
//! ```
//! use potens_linear::{Constraint, Verdict, solve_integers};
//!
//! // 1 <= 3x - 3y <= 2 is an endless strip without an integer point.
//! let sum = vec![(0, 3.into()), (1, (-3).into())];
//! let strip = Constraint { sum, bounds: [Some((1.into(), vec![10])), Some((2.into(), vec![11]))] };
//! assert_eq!(solve_integers(2, vec![strip], 100, &|| false), Verdict::Infeasible(vec![10, 11]));
//! ```

mod fractions;
mod gomory;
mod implied;
mod int;
mod integer;
mod lattice;
mod program;
mod project;
mod rational;
mod reduce;
mod simplex;
mod system;
mod tableau;

pub use fractions::simplest;
pub use gomory::GomoryCut;
pub use implied::Implied;
pub use int::Int;
pub use integer::solve_integers;
pub use lattice::Lattice;
pub use program::{Program, Range, Solution};
pub use project::{Inequality, project};
pub use rational::{Delta, Rational};
pub use simplex::{Bound, Side, Simplex, Tag, Verdict};
pub use system::Constraint;

/// Asked now and then during a long computation, which ends if it says yes. Once it has, it must keep saying so.
pub type Stop<'a> = &'a dyn Fn() -> bool;
