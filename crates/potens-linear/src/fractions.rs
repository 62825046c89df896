//! The simplest fraction in an interval, by continued fractions.

use potens_core::BigRational;

/// The fraction with the least denominator from `low` to `high`.
pub fn simplest(low: &BigRational, high: &BigRational) -> BigRational {
    let (mut low, mut high, mut wholes) = (low.clone(), high.clone(), Vec::new());
    while low.ceil() > high {
        let whole = low.floor();
        (low, high) = ((high - &whole).recip(), (low - &whole).recip());
        wholes.push(whole);
    }
    wholes
        .into_iter()
        .rfold(low.ceil(), |rest, whole| whole + rest.recip())
}
