//! Factoring numerals. Words go to `num-prime`; longer numbers are split by Pollard's rho, which can be interrupted.

use std::collections::BTreeMap;

use num_bigint::BigUint;
use num_integer::Integer;
use num_prime::nt_funcs::{factorize64, is_prime, is_prime64, primes};
use num_traits::{One, Zero};
use potens_core::{BigInt, Limits};

/// Without a time limit, this many steps find factors of up to about 14 digits. Steps on long numbers count for more.
const MOST_STEPS: u64 = 1 << 25;
const TRIAL_LIMIT: u64 = 1 << 12;
/// A longer number cannot be tested for primality between two looks at the limits.
const MOST_BITS: u64 = 2048;

/// Arithmetic on a number of at most this length is not worth interrupting.
const CHEAP_BITS: u64 = 512;

/// The greatest common divisor, by Euclid's steps for as long as the numbers are long.
fn gcd(a: &BigUint, b: &BigUint, limits: &Limits) -> Option<BigUint> {
    let (mut a, mut b) = (a.clone(), b.clone());
    while b.bits() > CHEAP_BITS {
        limits.poll().ok()?;
        a %= &b;
        std::mem::swap(&mut a, &mut b);
    }
    Some(if b.is_zero() { a } else { (a % &b).gcd(&b) })
}

/// False if some remainder shows that `number` is not a `power`-th power. That is far quicker than taking the root.
fn may_be_power(number: &BigUint, power: u64) -> bool {
    let moduli = (1..)
        .map(|multiple| multiple * power + 1)
        .filter(|&modulus| is_prime64(modulus));
    moduli.take(8).all(|modulus| {
        let order = BigUint::from((modulus - 1) / power);
        (number % modulus).modpow(&order, &modulus.into()) <= BigUint::one()
    })
}

/// A proper factor of a composite number. `steps` counts the work.
fn split(number: &BigUint, steps: &mut u64, limits: &Limits) -> Option<BigUint> {
    for power in primes(number.bits() / 12 + 1)
        .into_iter()
        .filter(|&power| may_be_power(number, power))
    {
        limits.poll().ok()?;
        let root = number.nth_root(power as u32);
        if root.pow(power as u32) == *number {
            return Some(root);
        }
    }
    // A step takes time about quadratic in the length.
    let cost = (number.bits() / CHEAP_BITS).max(1).pow(2);
    let mut batch = 128;
    for offset in 1u32.. {
        let (mut anchor, mut walker, mut product) =
            (BigUint::from(2u8), BigUint::from(2u8), BigUint::one());
        for step in 1u64.. {
            walker = (&walker * &walker + offset) % number;
            product = product
                * if walker > anchor {
                    &walker - &anchor
                } else {
                    &anchor - &walker
                }
                % number;
            *steps += cost;
            if cost > 1 || step % batch == 0 {
                limits.poll().ok().filter(|()| *steps < MOST_STEPS)?;
            }
            if step % batch == 0 {
                match gcd(&product, number, limits)? {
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
    for prime in if rest.bits() > 64 {
        primes(TRIAL_LIMIT)
    } else {
        Vec::new()
    } {
        while (&rest % prime).is_zero() {
            limits.poll().ok()?;
            rest /= prime;
            *found.entry(prime.into()).or_default() += 1;
        }
    }
    let mut open = vec![rest];
    let mut steps_on_long_parts = 0;
    while let Some(part) = open.pop() {
        if let Ok(word) = u64::try_from(&part) {
            factorize64(word).into_iter().for_each(|(prime, exponent)| {
                *found.entry(prime.into()).or_default() += exponent as u64
            });
        } else if part.bits() <= MOST_BITS
            && is_prime(&part, Some(num_prime::PrimalityTestConfig::bpsw())).probably()
        {
            *found.entry(part.into()).or_default() += 1;
        } else {
            let steps = if part.bits() > MOST_BITS {
                &mut steps_on_long_parts
            } else {
                &mut 0
            };
            let divisor = split(&part, steps, limits)?;
            open.extend([part / &divisor, divisor]);
        }
    }
    Some(found)
}
