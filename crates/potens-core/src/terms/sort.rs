//! Sorts, and the symbols that are declared over them.

use std::fmt;
use std::sync::Arc;

use crate::{BigInt, Value};

/// A sort in a [`Terms`](crate::Terms) store. The parts of a collection sort are smaller ids than the sort itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Sort(pub(crate) u32);

impl Sort {
    /// Truth values.
    pub const BOOL: Sort = Sort(0);
    /// The integers.
    pub const INT: Sort = Sort(1);
    /// The reals.
    pub const REAL: Sort = Sort(2);

    /// A number that no other sort of the store has.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// Whether this is `Bool`, `Int` or `Real`.
    pub fn is_basic(self) -> bool {
        self == Sort::BOOL || self.is_numeric()
    }

    /// Whether this is `Int` or `Real`.
    pub fn is_numeric(self) -> bool {
        self == Sort::INT || self == Sort::REAL
    }
}

/// What a sort is made of.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SortKind {
    /// Truth values.
    Bool,
    /// The integers.
    Int,
    /// The reals.
    Real,
    /// Bit-vectors of this width.
    BitVec(u32),
    /// A name, and the names of its values.
    Enumeration(Arc<str>, Arc<[String]>),
    /// A finite sort whose size, from 1 up, the model chooses.
    Declared(Arc<str>),
    /// Index sort and cell sort.
    Array(Sort, Sort),
    /// Sets of this sort.
    Set(Sort),
    /// Strings. Only a back end reasons about them.
    String,
    /// A datatype with fields: see [`Terms::constructors`](crate::Terms::constructors).
    Datatype(Arc<str>),
    /// Finite sequences of this sort, as [`Value::Data`] with constructor 0. Only a back end reasons about them.
    Sequence(Sort),
    /// Floating-point numbers. Only a back end reasons about them.
    Float(FloatFormat),
    /// The five rounding modes of floating-point arithmetic. Only a back end reasons about them.
    RoundingMode,
    /// Regular expressions. A value is the text of one, so two values may mean the same language.
    Regex,
    /// Any other sort of a back end. Its size is not known, so it cannot be an index sort.
    Opaque {
        /// The sort in SMT-LIB, which is sent to the back end as it stands.
        spelling: Arc<str>,
        /// One of its values, likewise.
        sample: Arc<str>,
    },
    /// Bags of this sort: arrays of natural numbers, of which finitely many are not 0.
    Bag(Sort),
}

/// The widths of a floating-point sort.
///
/// Its values are numbered by their bits: first those with a positive sign, up to infinity, then those with a negative
/// sign, and last the one value that is not a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FloatFormat {
    /// The bits of the exponent.
    pub exponent: u32,
    /// The bits of the significand, with its hidden bit.
    pub significand: u32,
}

impl FloatFormat {
    /// How many values have each sign.
    pub fn magnitudes(self) -> BigInt {
        let greatest_exponent = (BigInt::from(1) << self.exponent) - 1;
        (greatest_exponent << (self.significand - 1)) + 1
    }
}

/// A constant or function in a [`Terms`](crate::Terms) store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(pub(crate) u32);

impl Symbol {
    /// A number that no other symbol of the store has.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The meaning of an operator that a user of the library adds.
#[derive(Clone)]
pub struct Meaning(pub(crate) Arc<Evaluate>);

type Evaluate = dyn Fn(&[Value]) -> Value + Send + Sync;

impl fmt::Debug for Meaning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Meaning")
    }
}

/// Where the meaning of a symbol comes from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Role {
    /// Declared by the user. The sets that it gives are finite, and lie in the universe.
    Declared,
    /// Made by a solver.
    Fresh,
    /// The universe of a set sort.
    Universe,
    /// `set.choose` or `bag.choose`: a member of its argument if there is one.
    Choose,
    /// The value of a division by zero, which SMT-LIB leaves to the model.
    ByZero,
    /// An operator with a meaning written in Rust.
    Operator(Meaning),
    /// An operator of a back end, whose name is its SMT-LIB spelling.
    Foreign,
    /// The constructor of a datatype at this position.
    Constructor(usize),
    /// Reads a field: the position of the constructor, then of the field.
    Selector(usize, usize),
    /// Tests for the constructor at this position.
    Tester(usize),
    /// A function that may call itself: see [`Terms::define_recursive`](crate::Terms::define_recursive).
    Recursive,
}

/// The name, signature and role of a symbol.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Signature {
    /// Its name, which need not be unique.
    pub name: Arc<str>,
    /// The sorts of its arguments.
    pub domain: Box<[Sort]>,
    /// The sort of its result.
    pub range: Sort,
    /// Where its meaning comes from.
    pub role: Role,
}

/// One constructor of a datatype.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Constructor {
    /// Builds a value.
    pub symbol: Symbol,
    /// Recognises a value.
    pub tester: Symbol,
    /// Read the fields.
    pub selectors: Vec<Symbol>,
}
