//! Real numbers.
//!
//! ```
//! use potens_core::{BigRational, prelude::*};
//!
//! let b = Builder::new();
//! let x = b.declare("x", b.reals());
//! let price = (x + b.int(7).to_real()) / 2;
//! assert_eq!(price.value(&Model::default()), Ok(BigRational::new(7.into(), 2.into())));
//! assert_eq!(price.floor().value(&Model::default()), Ok(3.into()));
//! assert_eq!(x.le(b.ratio(1, 3)).to_string(), "(<= x (/ 1.0 3.0))");
//! ```

use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Sub};

use super::{Bool, Builder, Expr, Int, Kind, Operand, Set, SortOf};
use crate::{BigInt, BigRational, Sort, Term, Terms, Value};

/// The type of real numbers.
pub enum Real {}

impl Kind for Real {
    type Value = BigRational;

    fn read(value: Value) -> Option<BigRational> {
        value.to_rational()
    }
}

impl Operand<Real> for i64 {
    fn into_term(self, builder: &Builder) -> Term {
        builder.terms().real(BigInt::from(self).into())
    }
}

impl Operand<Real> for &BigRational {
    fn into_term(self, builder: &Builder) -> Term {
        builder.terms().real(self.clone())
    }
}

impl Builder {
    /// The sort of real numbers.
    pub fn reals(&self) -> SortOf<Real> {
        SortOf(Sort::REAL, PhantomData)
    }

    /// The literal `numerator / denominator`. It panics if the denominator is 0.
    pub fn ratio(
        &self,
        numerator: impl Into<BigInt>,
        denominator: impl Into<BigInt>,
    ) -> Expr<'_, Real> {
        let number = BigRational::new(numerator.into(), denominator.into());
        self.build(|terms| terms.real(number))
    }
}

impl<'b> Expr<'b, Int> {
    /// It as a real number.
    pub fn to_real(self) -> Expr<'b, Real> {
        self.builder.build(|terms| terms.int_to_real(self.term))
    }
}

impl<'b> Expr<'b, Real> {
    /// The greatest integer that is at most it.
    pub fn floor(self) -> Expr<'b, Int> {
        self.builder.build(|terms| terms.floor(self.term))
    }
}

impl<'b, K> Expr<'b, Set<K>> {
    /// The same as `sum`, for weights that are real.
    pub fn real_sum(self, weight: impl FnOnce(Expr<'b, K>) -> Expr<'b, Real>) -> Expr<'b, Real> {
        self.total(weight)
    }
}

methods!([] Real {
    "It is at most `other`." le(Real) -> Bool = Terms::le;
    "It is less than `other`." lt(Real) -> Bool = Terms::lt;
    "It is at least `other`." ge(Real) -> Bool = |terms, a, b| terms.le(b, a);
    "It is greater than `other`." gt(Real) -> Bool = |terms, a, b| terms.lt(b, a);
});

operators! {
    [] Real: Add add = |terms, a, b| terms.add(&[a, b]);
    [] Real: Sub sub = Terms::sub;
    [] Real: Mul mul = |terms, a, b| terms.mul(&[a, b]);
    [] Real: Div div = Terms::div;
}
