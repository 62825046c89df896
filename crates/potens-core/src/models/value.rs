//! Values.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use num_bigint::BigInt;
use num_rational::BigRational;

use crate::Table;

/// The value of a term in a model. The order compares numbers by size, and is otherwise only some total order.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Value {
    /// A truth value.
    Bool(bool),
    /// An integer.
    Int(BigInt),
    /// A real.
    Real(Arc<BigRational>),
    /// The value at this position, from 0, of an enumeration, a bit-vector sort or a declared sort.
    Element(BigInt),
    /// An array or a set.
    Table(Arc<Table>),
    /// A value of a datatype: the position of its constructor, and its fields.
    Data(usize, Arc<[Value]>),
    /// A string, a regular expression or a value of an opaque sort, as SMT-LIB spells it.
    Text(Arc<str>),
}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::mem::discriminant(self).hash(state);
        match self {
            Value::Bool(truth) => truth.hash(state),
            Value::Int(number) | Value::Element(number) => number.hash(state),
            // The library's hash recurses once for every few bits. A fraction here is always in lowest terms.
            Value::Real(number) => (number.numer(), number.denom()).hash(state),
            Value::Table(table) => table.hash(state),
            Value::Data(constructor, fields) => (constructor, fields).hash(state),
            Value::Text(text) => text.hash(state),
        }
    }
}

impl Value {
    /// How deeply constructors may nest in a value. Values are compared and printed recursively.
    pub const DEEPEST: usize = 2500;

    /// How many constructors and fields a value may have, with shared parts counted each time.
    pub const LARGEST: usize = 1 << 20;

    /// Whether it keeps within [`Value::DEEPEST`] and [`Value::LARGEST`].
    pub fn is_manageable(&self) -> bool {
        let mut open: smallvec::SmallVec<[(&Value, usize); 16]> = smallvec::smallvec![(self, 0)];
        for _ in 0..=Value::LARGEST {
            crate::charge(1);
            match open.pop() {
                None => return true,
                Some((_, depth)) if depth > Value::DEEPEST => break,
                Some((Value::Data(_, fields), depth)) => {
                    open.extend(fields.iter().map(|field| (field, depth + 1)));
                }
                Some(_) => {}
            }
        }
        false
    }

    /// Whether this is the truth value `true`.
    pub fn is_true(&self) -> bool {
        matches!(self, Value::Bool(true))
    }

    /// The integer, if this is one.
    pub fn as_int(&self) -> Option<&BigInt> {
        if let Value::Int(number) = self {
            Some(number)
        } else {
            None
        }
    }

    /// The array or set, if this is one.
    pub fn as_table(&self) -> Option<&Table> {
        if let Value::Table(table) = self {
            Some(table)
        } else {
            None
        }
    }

    /// The same as [`Value::to_rational`], with `true` as 1 and `false` as 0.
    pub fn as_number(&self) -> Option<BigRational> {
        match self {
            Value::Bool(truth) => Some(BigInt::from(u8::from(*truth)).into()),
            _ => self.to_rational(),
        }
    }

    /// The number, if this is an integer or a real.
    pub fn to_rational(&self) -> Option<BigRational> {
        match self {
            Value::Int(number) => Some(BigRational::from(number.clone())),
            Value::Real(number) => Some(BigRational::clone(number)),
            _ => None,
        }
    }
}

impl From<BigRational> for Value {
    fn from(number: BigRational) -> Value {
        Value::Real(Arc::new(number))
    }
}

impl From<Table> for Value {
    fn from(table: Table) -> Value {
        Value::Table(Arc::new(table))
    }
}
