//! The numbers of a linear program: floating point, or exact fractions.

use crate::{Int, Rational};

/// The numbers that the method works in.
pub(crate) trait Field: Clone + Default + PartialOrd {
    /// How many pivots are allowed for each constraint before the arithmetic is distrusted.
    const PATIENCE: usize;
    fn from_int(number: &Int) -> Self;
    /// -1, 0 or 1, where rounding noise is 0.
    fn sign(&self) -> i8;
    fn is_exactly_zero(&self) -> bool;
    fn negated(&self) -> Self;
    fn over(&self, divisor: &Self) -> Self;
    fn add_product(&mut self, a: &Self, b: &Self);

    #[inline]
    fn minus(&self, other: &Self) -> Self {
        let mut result = self.clone();
        result.add_product(&Self::from_int(&Int::from(-1)), other);
        result
    }

    #[inline]
    fn magnitude(&self) -> Self {
        if self.sign() < 0 {
            self.negated()
        } else {
            self.clone()
        }
    }

    #[inline]
    fn add_multiple(target: &mut [Self], factor: &Self, source: &[Self]) {
        target
            .iter_mut()
            .zip(source)
            .for_each(|(target, source)| target.add_product(factor, source));
    }

    #[inline]
    fn add_sparse_multiple(target: &mut [Self], factor: &Self, source: &[(u32, Self)]) {
        for (place, entry) in source {
            target[*place as usize].add_product(factor, entry);
        }
    }
}

impl Field for f64 {
    const PATIENCE: usize = 60;
    #[inline]
    fn from_int(number: &Int) -> f64 {
        number.to_f64()
    }
    #[inline]
    fn sign(&self) -> i8 {
        i8::from(*self > 1e-8) - i8::from(*self < -1e-8)
    }
    #[inline]
    fn is_exactly_zero(&self) -> bool {
        self.abs() < 1e-13
    }
    #[inline]
    fn minus(&self, other: &f64) -> f64 {
        self - other
    }
    #[inline]
    fn negated(&self) -> f64 {
        -self
    }
    #[inline]
    fn over(&self, divisor: &f64) -> f64 {
        self / divisor
    }
    #[inline]
    fn add_product(&mut self, a: &f64, b: &f64) {
        *self += a * b;
    }
}

impl Field for Rational {
    const PATIENCE: usize = usize::MAX;
    #[inline]
    fn from_int(number: &Int) -> Rational {
        number.clone().into()
    }
    #[inline]
    fn sign(&self) -> i8 {
        i8::from(self.numerator().is_positive()) - i8::from(self.numerator().is_negative())
    }
    #[inline]
    fn is_exactly_zero(&self) -> bool {
        self.is_zero()
    }
    #[inline]
    fn negated(&self) -> Rational {
        -self
    }
    #[inline]
    fn over(&self, divisor: &Rational) -> Rational {
        self / divisor
    }
    #[inline]
    fn add_product(&mut self, a: &Rational, b: &Rational) {
        if !a.is_zero() && !b.is_zero() {
            *self = &*self + &(a * b);
        }
    }
}

/// Some places of a vector, with their values.
pub(crate) type Sparse<F> = Vec<(u32, F)>;

/// `start` plus the product of a sparse and a dense vector.
#[inline]
pub(crate) fn dot<F: Field>(sparse: &[(u32, F)], dense: &[F], mut start: F) -> F {
    sparse
        .iter()
        .for_each(|(i, entry)| start.add_product(entry, &dense[*i as usize]));
    start
}
