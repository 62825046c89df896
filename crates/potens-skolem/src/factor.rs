//! Factoring numerals. Words go to `num-prime`; longer numbers are split by Pollard's rho, which can be interrupted.

use std::collections::BTreeMap;

use num_bigint::BigUint;
use num_integer::Integer;
use num_prime::nt_funcs::{factorize64, is_prime, primes};
use num_traits::{One, Zero};
use potens_core::{BigInt, Limits};

/// Without a time limit, this many steps find factors of up to about 14 digits.
const MOST_STEPS: u64 = 1 << 25;
const TRIAL_LIMIT: u64 = 1 << 12;
/// A longer number cannot be tested for primality between two looks at the limits.
const MOST_BITS: u64 = 2048;

/// A proper factor of a composite number.
fn split(number: &BigUint, limits: &Limits) -> Option<BigUint> {
    if let Some(root) = (2..=number.bits() as u32 / 12)
        .map(|power| (number.nth_root(power), power))
        .find(|(root, power)| root.pow(*power) == *number)
    {
        return Some(root.0);
    }
    let (mut steps, mut batch) = (0u64, 128);
    for offset in 1u32.. {
        let (mut anchor, mut walker, mut product) = (BigUint::from(2u8), BigUint::from(2u8), BigUint::one());
        for step in 1u64.. {
            walker = (&walker * &walker + offset) % number;
            product = product * if walker > anchor { &walker - &anchor } else { &anchor - &walker } % number;
            steps += 1;
            if step % batch == 0 {
                limits.poll().ok().filter(|()| steps < MOST_STEPS)?;
                match product.gcd(number) {
                    divisor if divisor == *number => break,
                    divisor if !divisor.is_one() => return Some(divisor),
                    _ => {}
                }
            }
            if step.is_power_of_two() {
                anchor.clone_from(&walker);
            }
        }
        // All factors were met in one batch, so look more often.
        batch = 1;
    }
    None
}

/// The primes of a positive number with their exponents. `None` if it resists the limits.
pub(crate) fn factor(number: &BigInt, limits: &Limits) -> Option<BTreeMap<BigInt, u64>> {
    let (mut found, mut rest) = (BTreeMap::<BigInt, u64>::new(), number.magnitude().clone());
    for prime in if rest.bits() > 64 { primes(TRIAL_LIMIT) } else { Vec::new() } {
        while (&rest % prime).is_zero() {
            limits.poll().ok()?;
            rest /= prime;
            *found.entry(prime.into()).or_default() += 1;
        }
    }
    let mut open = vec![rest];
    while let Some(part) = open.pop() {
        if let Ok(word) = u64::try_from(&part) {
            factorize64(word)
                .into_iter()
                .for_each(|(prime, exponent)| *found.entry(prime.into()).or_default() += exponent as u64);
        } else if part.bits() <= MOST_BITS && is_prime(&part, Some(num_prime::PrimalityTestConfig::bpsw())).probably() {
            *found.entry(part.into()).or_default() += 1;
        } else {
            let divisor = split(&part, limits)?;
            open.extend([part / &divisor, divisor]);
        }
    }
    Some(found)
}
