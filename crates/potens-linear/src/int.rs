//! Integers that are machine words until they overflow.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, AddAssign, Mul, Neg, Sub, SubAssign};

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};
use potens_core::charge_bits;

/// An integer of any size.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Int(Repr);

/// Invariant: `Small` holds exactly the numbers whose absolute value fits in an `i64`, so negation never overflows.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Small(i64),
    Big(Box<BigInt>),
}

use Repr::{Big, Small};

fn gcd_of_words(mut a: u64, mut b: u64) -> u64 {
    if a < b {
        (a, b) = (b, a);
    }
    if b <= 1 {
        return if b == 0 { a } else { 1 };
    }
    // One division first: the binary method is slow on numbers of different lengths.
    (a % b).gcd(&b)
}

/// Lehmer's method: most steps of Euclid's algorithm depend only on the leading bits.
fn gcd_of_big(a: &BigInt, b: &BigInt) -> BigInt {
    let (a, b) = if a.magnitude() < b.magnitude() {
        (b, a)
    } else {
        (a, b)
    };
    if b.is_zero() {
        return a.abs();
    }
    // One division first: along a row, the divisor so far mostly divides the next number.
    let (mut a, mut b) = (b.abs(), BigInt::from(a.magnitude() % b.magnitude()));
    while b.bits() > 64 {
        charge_bits(a.bits() / 16);
        let shift = a.bits() - 62;
        let (mut x, mut y) = (
            (&a >> shift).to_i64().unwrap_or(0),
            (&b >> shift).to_i64().unwrap_or(0),
        );
        let (mut p, mut q, mut r, mut s) = (1i64, 0i64, 0i64, 1i64);
        while y + r > 0 && y + s > 0 && (x + p) / (y + r) == (x + q) / (y + s) {
            let quotient = (x + p) / (y + r);
            (p, q, r, s, x, y) = (
                r,
                s,
                p - quotient * r,
                q - quotient * s,
                y,
                x - quotient * y,
            );
        }
        (a, b) = if q == 0 {
            (b.clone(), a % b)
        } else {
            (&a * p + &b * q, a * r + b * s)
        };
    }
    match b.to_u64() {
        Some(word) if word != 0 => gcd_of_words((a % word).to_u64().unwrap_or(0), word).into(),
        _ => a,
    }
}

impl Int {
    /// 0.
    pub const ZERO: Int = Int(Small(0));
    /// 1.
    pub const ONE: Int = Int(Small(1));

    fn big(&self) -> Cow<'_, BigInt> {
        match &self.0 {
            Small(word) => Cow::Owned(BigInt::from(*word)),
            Big(number) => Cow::Borrowed(number),
        }
    }

    #[inline(always)]
    fn combine(
        &self,
        other: &Int,
        small: impl Fn(i64, i64) -> Option<i64>,
        big: fn(&BigInt, &BigInt) -> BigInt,
    ) -> Int {
        if let (Small(a), Small(b)) = (&self.0, &other.0)
            && let Some(word) = small(*a, *b).filter(|&word| word != i64::MIN)
        {
            return Int(Small(word));
        }
        self.combine_big(other, big)
    }

    /// Multiplies it by `factor`.
    #[inline(always)]
    pub(crate) fn scale(&mut self, factor: &Int) {
        if let (Small(own), Small(factor)) = (&mut self.0, &factor.0)
            && let Some(word) = own.checked_mul(*factor).filter(|&word| word != i64::MIN)
        {
            *own = word;
        } else {
            self.update_big(|own| *own *= &*factor.big());
        }
    }

    /// Adds `a` times `b`.
    #[inline(always)]
    pub(crate) fn add_product(&mut self, a: &Int, b: &Int) {
        if let (Small(sum), Small(a), Small(b)) = (&mut self.0, &a.0, &b.0)
            && let Some(word) = a
                .checked_mul(*b)
                .and_then(|product| sum.checked_add(product))
            && word != i64::MIN
        {
            *sum = word;
        } else {
            self.update_big(|sum| *sum += &*a.big() * &*b.big());
        }
    }

    /// Changes the number in the memory that it has.
    #[inline(never)]
    fn update_big(&mut self, change: impl FnOnce(&mut BigInt)) {
        if let Big(number) = &mut self.0 {
            change(number);
            if number.bits() < 64 {
                *self = std::mem::take(&mut **number).into();
            }
        } else {
            let mut number = self.to_big();
            change(&mut number);
            *self = number.into();
        }
        charge_bits(self.bits());
    }

    #[inline(never)]
    fn combine_big(&self, other: &Int, big: fn(&BigInt, &BigInt) -> BigInt) -> Int {
        let bits = self.bits() + other.bits();
        charge_bits(bits);
        potens_core::tick(8 + bits / 16);
        big(&self.big(), &other.big()).into()
    }

    /// The number, if it fits in a machine word.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        if let Small(word) = self.0 {
            Some(word)
        } else {
            None
        }
    }

    /// The nearest floating-point number.
    pub(crate) fn to_f64(&self) -> f64 {
        self.to_i64().map_or_else(
            || self.big().to_f64().unwrap_or(f64::NAN),
            |word| word as f64,
        )
    }

    /// The same number as a [`BigInt`].
    pub fn to_big(&self) -> BigInt {
        self.big().into_owned()
    }

    /// How many bits its absolute value has.
    pub fn bits(&self) -> u64 {
        self.to_i64().map_or_else(
            || self.big().bits(),
            |word| u64::from(64 - word.abs().leading_zeros()),
        )
    }

    /// Whether it is 0.
    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Small(0))
    }

    /// Whether it is 1.
    #[inline]
    pub fn is_one(&self) -> bool {
        matches!(self.0, Small(1))
    }

    /// Whether it is below 0.
    #[inline]
    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Small(word) => *word < 0,
            Big(number) => number.is_negative(),
        }
    }

    /// Whether it is above 0.
    #[inline]
    pub fn is_positive(&self) -> bool {
        !self.is_zero() && !self.is_negative()
    }

    /// The absolute value.
    #[inline]
    pub fn abs(&self) -> Int {
        if self.is_negative() {
            -self
        } else {
            self.clone()
        }
    }

    /// The greatest common divisor, never negative.
    #[inline]
    pub fn gcd(&self, other: &Int) -> Int {
        self.combine(
            other,
            |a, b| Some(gcd_of_words(a.unsigned_abs(), b.unsigned_abs()) as i64),
            gcd_of_big,
        )
    }

    /// The least common multiple of two positive numbers.
    pub fn lcm(&self, other: &Int) -> Int {
        &self.div_floor(&self.gcd(other)) * other
    }

    /// The quotient, rounded down.
    #[inline]
    pub fn div_floor(&self, divisor: &Int) -> Int {
        self.combine(
            divisor,
            |a, b| {
                Some(if b == 1 {
                    a
                } else {
                    Integer::div_floor(&a, &b)
                })
            },
            Integer::div_floor,
        )
    }

    /// The quotient, rounded up.
    pub fn div_ceil(&self, divisor: &Int) -> Int {
        -&(-self).div_floor(divisor)
    }

    /// The quotient, rounded to the nearest integer.
    pub(crate) fn div_round(&self, divisor: &Int) -> Int {
        (&(self + self) + divisor).div_floor(&(divisor + divisor))
    }

    /// The remainder, with the sign of `divisor`.
    pub fn mod_floor(&self, divisor: &Int) -> Int {
        self.combine(
            divisor,
            |a, b| Some(Integer::mod_floor(&a, &b)),
            Integer::mod_floor,
        )
    }

    /// The greatest common divisor of all of `numbers`; 0 if there are none.
    pub fn gcd_of<'a>(numbers: impl IntoIterator<Item = &'a Int>) -> Int {
        let mut divisor = Int::ZERO;
        for number in numbers {
            divisor = divisor.gcd(number);
            if divisor.is_one() {
                break;
            }
        }
        divisor
    }
}

impl Default for Int {
    fn default() -> Int {
        Int::ZERO
    }
}

impl From<i64> for Int {
    #[inline]
    fn from(word: i64) -> Int {
        if word == i64::MIN {
            Int(Big(Box::new(word.into())))
        } else {
            Int(Small(word))
        }
    }
}

impl From<BigInt> for Int {
    fn from(number: BigInt) -> Int {
        number
            .to_i64()
            .map_or_else(|| Int(Big(Box::new(number))), Int::from)
    }
}

impl From<&BigInt> for Int {
    fn from(number: &BigInt) -> Int {
        number
            .to_i64()
            .map_or_else(|| Int(Big(Box::new(number.clone()))), Int::from)
    }
}

impl Ord for Int {
    #[inline]
    fn cmp(&self, other: &Int) -> Ordering {
        if let (Small(a), Small(b)) = (&self.0, &other.0) {
            a.cmp(b)
        } else {
            self.big().cmp(&other.big())
        }
    }
}

impl PartialOrd for Int {
    #[inline]
    fn partial_cmp(&self, other: &Int) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Add for &Int {
    type Output = Int;
    #[inline]
    fn add(self, other: &Int) -> Int {
        self.combine(other, i64::checked_add, |a, b| a + b)
    }
}

impl Sub for &Int {
    type Output = Int;
    #[inline]
    fn sub(self, other: &Int) -> Int {
        self.combine(other, i64::checked_sub, |a, b| a - b)
    }
}

impl Mul for &Int {
    type Output = Int;
    #[inline]
    fn mul(self, other: &Int) -> Int {
        self.combine(other, i64::checked_mul, |a, b| a * b)
    }
}

impl Neg for &Int {
    type Output = Int;
    #[inline]
    fn neg(self) -> Int {
        Int(match &self.0 {
            Small(word) => Small(-word),
            Big(number) => Big(Box::new(-&**number)),
        })
    }
}

impl AddAssign<&Int> for Int {
    #[inline]
    fn add_assign(&mut self, other: &Int) {
        *self = &*self + other;
    }
}

impl SubAssign<&Int> for Int {
    #[inline]
    fn sub_assign(&mut self, other: &Int) {
        *self = &*self - other;
    }
}

impl fmt::Debug for Int {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.big())
    }
}
