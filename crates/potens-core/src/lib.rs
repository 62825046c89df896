//! What every potens crate shares: sorts, hash-consed terms, models, the evaluator, normalisation, limits and the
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

mod arithmetic;
mod bag;
mod bits;
mod collection;
mod datatype;
mod definition;
mod domain;
mod egraph;
mod enumerator;
mod eval;
mod family;
mod finiteness;
mod insertions;
mod language;
mod limited;
mod limits;
mod logic;
mod meter;
mod model;
mod normalised;
mod numbers;
#[doc(hidden)]
pub mod outline;
mod prefix;
mod recursion;
mod rewrite;
mod rows;
mod scopes;
mod signature;
mod solver;
mod sort;
mod sort_facts;
mod specialise;
mod sum;
mod table;
mod term;
pub mod theory;
pub mod typed;
mod universe;
mod value;

pub use bag::BagOp;
pub use bits::BitOp;
pub use datatype::Leaf;
pub use definition::Definition;
pub use domain::Size;
pub use egraph::{BadRule, Rules};
pub use enumerator::Enumerator;
pub use eval::{EvalError, Evaluator};
pub use finiteness::{Defined, FiniteSorts, Undefined};
pub use language::{
    Construct, DEEPEST_BINDER, Unsupported, Use, check_bodies, uses, uses_index_as_value,
};
pub use limited::Limited;
pub use limits::{Limits, Reason};
pub use meter::{charge, charge_bits};
pub use model::{Model, Violation};
pub use normalised::Normalised;
pub use num_bigint::BigInt;
pub use num_rational::BigRational;
pub use rewrite::{Rewrite, Step};
pub use rows::{BadRows, Rows};
pub use scopes::{Scopes, translate_core};
pub use solver::{Outcome, Solver, Statistics, audit};
pub use sort::{Constructor, FloatFormat, Meaning, Role, Signature, Sort, SortKind, Symbol};
pub use sum::Image;
pub use table::{Line, Place, Run, Table};
pub use term::{Feature, Op, Term, Terms};
pub use value::Value;

/// What a program needs to state a problem, check it and read a model.
pub mod prelude {
    pub use crate::typed::{Array, Bag, Bits, Bool, Builder, Data, Element, Expr, Int, Set};
    pub use crate::{BigInt, Limits, Model, Outcome, Solver, Value};
}

/// A map from terms, with a hash that is the same on every run.
pub type TermMap<V> = rustc_hash::FxHashMap<Term, V>;

/// A set of terms, with a hash that is the same on every run.
pub type TermSet = rustc_hash::FxHashSet<Term>;
