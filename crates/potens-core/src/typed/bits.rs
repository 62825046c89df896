//! Bit-vectors in the typed builder.

use std::marker::PhantomData;
use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Not, Shl, Shr, Sub};

use super::{Bool, Builder, Expr, Int, Kind, Operand, Set, SortOf};
use crate::{BigInt, BitOp, Term, Terms, Value};

/// The type of bit-vectors. They evaluate to the natural numbers that they spell. Arithmetic on them wraps around.
///
/// ```
/// use potens_core::prelude::*;
///
/// let b = Builder::new();
/// let sum = b.bits(8, 200) + b.bits(8, 100);
/// assert_eq!(sum.value(&Model::default()), Ok(44.into()));
/// assert_eq!(sum.concat(sum).extract(11, 4).to_int().value(&Model::default()), Ok(0xC2.into()));
/// ```
pub enum Bits {}

kind!([] Bits, BigInt, Value::Element(number) => number);

fn binary(op: BitOp) -> impl Fn(&mut Terms, Term, Term) -> Term {
    move |terms, a, b| terms.bit_op(op, &[a, b])
}

fn at_most(less: BitOp) -> impl Fn(&mut Terms, Term, Term) -> Term {
    move |terms, a, b| {
        let is_greater = terms.bit_op(less, &[b, a]);
        terms.not(is_greater)
    }
}

impl Builder {
    /// The sort of bit-vectors of this width.
    pub fn bit_vectors(&self, width: u32) -> SortOf<Bits> {
        SortOf(self.terms().bits_sort(width), PhantomData)
    }

    /// The bit-vector with the low bits of `number`, in two's complement.
    pub fn bits(&self, width: u32, number: impl Into<BigInt>) -> Expr<'_, Bits> {
        self.build(|terms| terms.bits(width, number))
    }
}

impl<'b, K> Expr<'b, Set<K>> {
    /// The same as `sum`, for weights that are bit-vectors. It wraps around.
    ///
    /// ```
    /// use potens_core::prelude::*;
    ///
    /// let b = Builder::new();
    /// let sum = b.set_where(b.ints(), |p| p.ge(0) & p.lt(3)).wrapping_sum(|_| b.bits(8, 100));
    /// assert_eq!(sum.value(&Model::default()), Ok(44.into()));
    /// ```
    pub fn wrapping_sum(
        self,
        weight: impl FnOnce(Expr<'b, K>) -> Expr<'b, Bits>,
    ) -> Expr<'b, Bits> {
        self.total(weight)
    }
}

methods!([] Bits {
    "It is less than `other`, unsigned." ult(Bits) -> Bool = binary(BitOp::Less);
    "It is at most `other`, unsigned." ule(Bits) -> Bool = at_most(BitOp::Less);
    "It is less than `other`, in two's complement." slt(Bits) -> Bool = binary(BitOp::LessSigned);
    "It is at most `other`, in two's complement." sle(Bits) -> Bool = at_most(BitOp::LessSigned);
    "Its unsigned quotient by `other`." udiv(Bits) -> Bits = binary(BitOp::Div);
    "Its unsigned remainder by `other`." urem(Bits) -> Bits = binary(BitOp::Rem);
    "It shifted right by `other`, keeping its sign." ashr(Bits) -> Bits = binary(BitOp::ShiftRightSigned);
    "Its bits, and below them those of `other`." concat(Bits) -> Bits = binary(BitOp::Concat);
});

operators! {
    [] Bits: BitAnd bitand = binary(BitOp::And);
    [] Bits: BitOr bitor = binary(BitOp::Or);
    [] Bits: BitXor bitxor = binary(BitOp::Xor);
    [] Bits: Add add = binary(BitOp::Add);
    [] Bits: Sub sub = binary(BitOp::Sub);
    [] Bits: Mul mul = binary(BitOp::Mul);
    [] Bits: Shl shl = binary(BitOp::ShiftLeft);
    [] Bits: Shr shr = binary(BitOp::ShiftRight);
}

impl Not for Expr<'_, Bits> {
    type Output = Self;
    fn not(self) -> Self {
        self.builder
            .build(|terms| terms.bit_op(BitOp::Not, &[self.term]))
    }
}

impl<'b> Expr<'b, Bits> {
    /// Its bits from `low` to `high`, both included.
    pub fn extract(self, high: u32, low: u32) -> Self {
        self.builder
            .build(|terms| terms.extract(high, low, self.term))
    }

    /// It with `more` zeros in front.
    pub fn zero_extend(self, more: u32) -> Self {
        self.builder
            .build(|terms| terms.zero_extend(more, self.term))
    }

    /// It with `more` copies of its sign in front.
    pub fn sign_extend(self, more: u32) -> Self {
        self.builder
            .build(|terms| terms.sign_extend(more, self.term))
    }

    /// The natural number that it spells.
    pub fn to_int(self) -> Expr<'b, Int> {
        self.builder
            .build(|terms| terms.bit_op(BitOp::ToInt, &[self.term]))
    }
}

impl<'b> Expr<'b, Int> {
    /// Its low bits, in two's complement.
    pub fn to_bits(self, width: u32) -> Expr<'b, Bits> {
        self.builder
            .build(|terms| terms.int_to_bits(width, self.term))
    }
}
