//! Sums and products of numbers, with a bound on how fast they grow.
//!
//! Nothing can stop one multiplication, and each squaring doubles the time of the next. So two numbers are not
//! multiplied if both are huge. Then a step adds a bounded number of bits, and the meter is charged between steps.

use num_bigint::BigInt;
use num_rational::BigRational;

use crate::solver::meter::charge_bits;
use crate::{Reason, Value};

impl Value {
    /// Two numbers are not multiplied if both have a greater [length](Value::length).
    pub const LONGEST_FACTOR: usize = 1 << 20;

    /// The bits of a number or a bit-vector, and 0 for any other value. Those of a real count 16 times, because
    /// reducing a fraction takes quadratic time.
    pub fn length(&self) -> usize {
        match self {
            Value::Int(number) | Value::Element(number) => integer_length(number),
            Value::Real(number) => real_length(number),
            _ => 0,
        }
    }
}

fn integer_length(number: &BigInt) -> usize {
    number.bits() as usize
}

fn real_length(number: &BigRational) -> usize {
    16 * (integer_length(number.numer()) + integer_length(number.denom()))
}

/// Charges for multiplying numbers of these lengths. Fails if both are too long.
fn admit(left: usize, right: usize) -> Result<(), Reason> {
    if left.min(right) > Value::LONGEST_FACTOR {
        return Err(Reason::LargeNumber);
    }
    charge_bits((left + right) as u64);
    Ok(())
}

pub(crate) fn integer_product<'a>(
    mut factors: impl Iterator<Item = &'a BigInt>,
) -> Result<BigInt, Reason> {
    factors.try_fold(BigInt::from(1), |product, factor| {
        admit(integer_length(&product), integer_length(factor)).map(|()| product * factor)
    })
}

/// `a + b`. Reducing a fraction takes quadratic time even if it is whole, so whole numbers are kept from that.
pub(crate) fn plus(a: BigRational, b: BigRational) -> BigRational {
    if a.is_integer() && b.is_integer() {
        (a.into_raw().0 + b.numer()).into()
    } else {
        a + b
    }
}

/// `a * b`, in the same way.
pub(crate) fn times(a: BigRational, b: BigRational) -> BigRational {
    charge_bits(a.numer().bits() + b.numer().bits());
    if a.is_integer() && b.is_integer() {
        (a.into_raw().0 * b.numer()).into()
    } else {
        a * b
    }
}

/// The sum or the product of one or more reals. A sum multiplies their denominators.
pub(crate) fn combine_reals(
    mut numbers: impl Iterator<Item = BigRational>,
    combine: fn(BigRational, BigRational) -> BigRational,
) -> Result<BigRational, Reason> {
    let first = numbers.next().expect("there is a number");
    numbers.try_fold(first, |result, number| {
        admit(real_length(&result), real_length(&number)).map(|()| combine(result, number))
    })
}
