//! Sorts, and the symbols that are declared over them.

use std::fmt;
use std::sync::Arc;

use crate::Value;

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
    /// A datatype with fields: see [`Terms::constructors`](crate::Terms::constructors). Only a back end reasons about it.
    Datatype(Arc<str>),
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
    /// `set.choose`: a member of its argument if there is one.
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
