//! What every potens crate shares: sorts, hash-consed terms, models, the evaluator, limits and the
//! [`Solver`] trait. It decides nothing itself.
//!
//! ```
//! use potens_core::{Model, Sort, Terms, Value};
//!
//! let mut terms = Terms::new();
//! let n = terms.declare("n", Sort::INT);
//! let (p, zero) = (terms.variable(Sort::INT), terms.int(0));
//! let bounds = [terms.le(zero, p), terms.lt(p, n)];
//! let inside = terms.and(&bounds);
//! let range = terms.comprehension(p, inside);
//! let size = terms.card(range);
//!
//! // A set of 10^30 elements is one run of indices.
//! let huge = Value::Int(potens_core::BigInt::from(10).pow(30));
//! let mut model = Model::default();
//! model.set(terms.as_constant(n).unwrap(), huge.clone());
//! assert_eq!(model.eval(&terms, size), Ok(huge));
//! ```

mod eval;
mod finiteness;
mod models;
pub mod print;
mod solver;
mod terms;
pub mod theory;
pub mod typed;

pub use eval::{EvalError, Evaluator};
pub use finiteness::{Defined, FiniteSorts, NamedPositions, Undefined};
pub use models::domain::Size;
pub use models::enumerator::Enumerator;
pub use models::model::{Model, Violation};
pub use models::rows::{BadRows, Rows};
pub use models::table::{Line, Place, Run, Table};
pub use models::value::Value;
pub use num_bigint::BigInt;
pub use num_rational::BigRational;
pub use print::Printer;
pub use solver::budget::{Budget, spend, spend_steps, tick};
pub use solver::cursor::{Change, Cursor, Follower};
pub use solver::justification::Justification;
pub use solver::limited::Limited;
pub use solver::limits::{Limits, Reason};
pub use solver::meter::{charge, charge_bits};
#[doc(hidden)]
pub use solver::outline;
pub use solver::pass::{Layer, Objection, Pass};
pub use solver::portfolio::{Finish, Portfolio, race};
pub use solver::query::{Instantiation, Query};
pub use solver::scoped::{ScopedMap, ScopedSet, ScopedVec};
pub use solver::scopes::{Scopes, Version, needed, translate_core};
pub use solver::tuning;
pub use solver::{Outcome, Solver, Statistics};
pub use terms::bag::BagOp;
pub use terms::bits::BitOp;
pub use terms::datatype::Leaf;
pub use terms::definition::Definition;
pub use terms::language::{
    Construct, DEEPEST_BINDER, Unsupported, Use, check_bodies, uses, uses_index_as_value,
};
pub use terms::polynomial::{Bound, Polynomial, Sign};
pub use terms::rewrite::{Rewrite, Step};
pub use terms::sort::{Constructor, FloatFormat, Meaning, Role, Signature, Sort, SortKind, Symbol};
pub use terms::sum::Image;
pub use terms::summation::{Group, Summation};
pub use terms::term::{Feature, Op, Term, Terms};

/// What a program needs to state a problem, check it and read a model.
pub mod prelude {
    pub use crate::typed::{Array, Bag, Bits, Bool, Builder, Data, Element, Expr, Int, Real, Set};
    pub use crate::{BigInt, Limits, Model, Outcome, Solver, Value};
}

/// A map from terms, with a hash that is the same on every run.
pub type TermMap<V> = rustc_hash::FxHashMap<Term, V>;

/// A set of terms, with a hash that is the same on every run.
pub type TermSet = rustc_hash::FxHashSet<Term>;
