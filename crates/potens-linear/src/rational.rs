//! Exact fractions, and fractions with an infinitesimal part for strict bounds.

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Neg, Sub};

use num_rational::BigRational;

use crate::Int;

/// A fraction in lowest terms, with a positive denominator.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rational {
    numerator: Int,
    denominator: Int,
}

impl Rational {
    /// 0.
    pub const ZERO: Rational = Rational {
        numerator: Int::ZERO,
        denominator: Int::ONE,
    };
    /// 1.
    pub const ONE: Rational = Rational {
        numerator: Int::ONE,
        denominator: Int::ONE,
    };

    /// `numerator / denominator`. Panics if the denominator is 0.
    #[inline]
    pub fn new(numerator: Int, denominator: Int) -> Rational {
        if denominator.is_one() {
            return numerator.into();
        }
        assert!(!denominator.is_zero(), "division by zero");
        let divisor = numerator.gcd(&denominator);
        let divisor = if denominator.is_negative() {
            -&divisor
        } else {
            divisor
        };
        Rational {
            numerator: numerator.div_floor(&divisor),
            denominator: denominator.div_floor(&divisor),
        }
    }

    /// The numerator, which has the sign.
    #[inline]
    pub fn numerator(&self) -> &Int {
        &self.numerator
    }

    /// The denominator.
    #[inline]
    pub fn denominator(&self) -> &Int {
        &self.denominator
    }

    /// Whether it is whole.
    #[inline]
    pub fn is_integer(&self) -> bool {
        self.denominator.is_one()
    }

    /// Whether it is 0.
    #[inline]
    pub fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    /// The greatest integer that is not above it.
    pub fn floor(&self) -> Int {
        self.numerator.div_floor(&self.denominator)
    }

    /// The least integer that is not below it.
    pub fn ceil(&self) -> Int {
        self.numerator.div_ceil(&self.denominator)
    }

    /// The nearest integer.
    pub fn round(&self) -> Int {
        self.numerator.div_round(&self.denominator)
    }

    /// What is left after taking the floor away.
    pub(crate) fn fraction(&self) -> Rational {
        Rational {
            numerator: self.numerator.mod_floor(&self.denominator),
            denominator: self.denominator.clone(),
        }
    }

    /// The absolute value.
    pub fn abs(&self) -> Rational {
        Rational {
            numerator: self.numerator.abs(),
            denominator: self.denominator.clone(),
        }
    }

    /// The same number as a [`BigRational`].
    pub fn to_big(&self) -> BigRational {
        BigRational::new_raw(self.numerator.to_big(), self.denominator.to_big())
    }

    /// The least positive factor that makes all of `numbers` integers without a common divisor.
    pub fn primitive_factor<'a>(numbers: impl Iterator<Item = &'a Rational> + Clone) -> Rational {
        let multiple = numbers.clone().fold(Int::ONE, |multiple, number| {
            multiple.lcm(&number.denominator)
        });
        let divisor = Int::gcd_of(numbers.map(Rational::numerator));
        if divisor.is_zero() {
            Rational::ONE
        } else {
            Rational::new(multiple, divisor)
        }
    }

    /// Adds `a` times `b`. Most numbers in a tableau are small integers, and those are updated in place.
    #[inline]
    fn add_product(&mut self, a: &Rational, b: &Rational) {
        if self.is_integer() && a.is_integer() && b.is_integer() {
            self.numerator.add_product(&a.numerator, &b.numerator);
        } else {
            self.add_product_of_fractions(a, b);
        }
    }

    #[inline(never)]
    fn add_product_of_fractions(&mut self, a: &Rational, b: &Rational) {
        *self = &*self + &(a * b);
    }

    fn sum(&self, other: &Rational, combine: fn(&Int, &Int) -> Int) -> Rational {
        if self.denominator == other.denominator {
            return Rational::new(
                combine(&self.numerator, &other.numerator),
                self.denominator.clone(),
            );
        }
        let shared = self.denominator.gcd(&other.denominator);
        let (left, right) = (
            other.denominator.div_floor(&shared),
            self.denominator.div_floor(&shared),
        );
        let numerator = combine(&(&self.numerator * &left), &(&other.numerator * &right));
        let divisor = numerator.gcd(&shared);
        Rational {
            numerator: numerator.div_floor(&divisor),
            denominator: &right * &other.denominator.div_floor(&divisor),
        }
    }
}

impl Default for Rational {
    fn default() -> Rational {
        Rational::ZERO
    }
}

impl From<Int> for Rational {
    #[inline]
    fn from(numerator: Int) -> Rational {
        Rational {
            numerator,
            denominator: Int::ONE,
        }
    }
}

impl From<i64> for Rational {
    fn from(word: i64) -> Rational {
        Int::from(word).into()
    }
}

impl From<&BigRational> for Rational {
    fn from(number: &BigRational) -> Rational {
        Rational {
            numerator: number.numer().into(),
            denominator: number.denom().into(),
        }
    }
}

impl Ord for Rational {
    #[inline]
    fn cmp(&self, other: &Rational) -> Ordering {
        if self.denominator == other.denominator {
            return self.numerator.cmp(&other.numerator);
        }
        (&self.numerator * &other.denominator).cmp(&(&other.numerator * &self.denominator))
    }
}

impl PartialOrd for Rational {
    #[inline]
    fn partial_cmp(&self, other: &Rational) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Add for &Rational {
    type Output = Rational;
    #[inline]
    fn add(self, other: &Rational) -> Rational {
        if self.is_integer() && other.is_integer() {
            (&self.numerator + &other.numerator).into()
        } else {
            self.sum(other, |a, b| a + b)
        }
    }
}

impl Sub for &Rational {
    type Output = Rational;
    #[inline]
    fn sub(self, other: &Rational) -> Rational {
        if self.is_integer() && other.is_integer() {
            (&self.numerator - &other.numerator).into()
        } else {
            self.sum(other, |a, b| a - b)
        }
    }
}

impl Mul for &Rational {
    type Output = Rational;
    #[inline]
    fn mul(self, other: &Rational) -> Rational {
        if self.is_integer() && other.is_integer() {
            return (&self.numerator * &other.numerator).into();
        }
        let (a, b) = (
            self.numerator.gcd(&other.denominator),
            other.numerator.gcd(&self.denominator),
        );
        Rational {
            numerator: &self.numerator.div_floor(&a) * &other.numerator.div_floor(&b),
            denominator: &self.denominator.div_floor(&b) * &other.denominator.div_floor(&a),
        }
    }
}

impl Div for &Rational {
    type Output = Rational;
    fn div(self, other: &Rational) -> Rational {
        assert!(!other.is_zero(), "division by zero");
        let numerator = if other.numerator.is_negative() {
            -&other.denominator
        } else {
            other.denominator.clone()
        };
        self.mul(&Rational {
            numerator,
            denominator: other.numerator.abs(),
        })
    }
}

impl Neg for &Rational {
    type Output = Rational;
    fn neg(self) -> Rational {
        Rational {
            numerator: -&self.numerator,
            denominator: self.denominator.clone(),
        }
    }
}

/// `real + delta * δ`, for a positive δ smaller than anything else. `x < c` is `x <= c - δ`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Delta {
    /// The ordinary part.
    pub real: Rational,
    /// The multiple of δ.
    pub delta: Rational,
}

impl Delta {
    /// `real + steps * δ`.
    pub fn new(real: Rational, steps: i64) -> Delta {
        Delta {
            real,
            delta: steps.into(),
        }
    }

    /// Whether it is whole.
    pub fn is_integer(&self) -> bool {
        self.real.is_integer() && self.delta.is_zero()
    }

    /// The greatest integer that is not above it.
    pub fn floor(&self) -> Int {
        let floor = self.real.floor();
        if self.real.is_integer() && self.delta.numerator.is_negative() {
            &floor - &Int::ONE
        } else {
            floor
        }
    }

    /// The least integer that is not below it.
    pub(crate) fn ceil(&self) -> Int {
        let ceil = self.real.ceil();
        if self.real.is_integer() && self.delta.numerator.is_positive() {
            &ceil + &Int::ONE
        } else {
            ceil
        }
    }

    /// Adds `factor * other`.
    #[inline]
    pub fn add_scaled(&mut self, factor: &Rational, other: &Delta) {
        if !other.real.is_zero() {
            self.real.add_product(factor, &other.real);
        }
        if !other.delta.is_zero() {
            self.delta.add_product(factor, &other.delta);
        }
    }

    /// `factor` times this.
    #[inline]
    pub(crate) fn scaled(&self, factor: &Rational) -> Delta {
        let mut result = Delta::default();
        result.add_scaled(factor, self);
        result
    }

    /// Its value at a given δ.
    pub fn at(&self, delta: &Rational) -> Rational {
        &self.real + &(&self.delta * delta)
    }
}

impl From<Int> for Delta {
    fn from(number: Int) -> Delta {
        Delta::new(number.into(), 0)
    }
}

impl Sub for &Delta {
    type Output = Delta;
    #[inline]
    fn sub(self, other: &Delta) -> Delta {
        Delta {
            real: &self.real - &other.real,
            delta: &self.delta - &other.delta,
        }
    }
}
