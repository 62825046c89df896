//! Skolem arithmetic: a positive integer is the list of its exponents, and a product adds those up.

use potens_core::{BigInt, Op, Sort, Term, Terms};

use super::{Clause, Flaw, WRONG_ARGUMENTS, parts, require};

/// Below 2^81, the test of Miller and Rabin with these bases is exact (Sorenson and Webster, 2015).
const BASES: [u8; 13] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41];
const MOST_BITS: u64 = 81;

/// How often `prime` divides `number`. It is 0 unless the one is a prime and the other is positive.
pub fn exponent(terms: &mut Terms, prime: Term, number: Term) -> Term {
    let symbol = terms.foreign_operator("@exponent", &[Sort::INT, Sort::INT], Sort::INT);
    terms.apply(symbol, &[prime, number])
}

fn is_prime(number: &BigInt) -> bool {
    let (one, last) = (BigInt::from(1), number - 1u8);
    let Some(twos) = last
        .trailing_zeros()
        .filter(|_| *number > one && number.bits() <= MOST_BITS)
    else {
        return false;
    };
    let passes = |base: BigInt| {
        let first = base.modpow(&(&last >> twos), number);
        let squares = std::iter::successors(Some(first.clone()), |own| Some(own * own % number));
        base == *number || first == one || squares.take(twos as usize).any(|own| own == last)
    };
    BASES.into_iter().map(BigInt::from).all(passes)
}

/// The clause that `claim` holds if each of `numbers` is positive.
fn if_positive(terms: &mut Terms, numbers: &[Term], claim: Term) -> Result<Clause, Flaw> {
    let zero = terms.int(0);
    Ok(numbers
        .iter()
        .map(|&own| terms.le(own, zero))
        .chain([claim])
        .collect())
}

/// A variable for a prime, and the exponent there of each of `numbers`.
fn exponents(terms: &mut Terms, numbers: &[Term]) -> Result<(Term, Vec<Term>), Flaw> {
    require(
        numbers.iter().all(|&own| terms.sort(own) == Sort::INT),
        WRONG_ARGUMENTS,
    )?;
    let prime = terms.variable(Sort::INT);
    Ok((
        prime,
        numbers
            .iter()
            .map(|&own| exponent(terms, prime, own))
            .collect(),
    ))
}

/// The exponents of a numeral that has no other factors than `primes`. Those of any other term are not negative.
pub(super) fn factors(terms: &mut Terms, number: Term, primes: &[Term]) -> Result<Clause, Flaw> {
    let ((index, own), zero) = (exponents(terms, &[number])?, terms.int(0));
    let Some(mut rest) = terms
        .as_int(number)
        .filter(|&own| *own > BigInt::ZERO)
        .cloned()
    else {
        let is_natural = terms.le(zero, own[0]);
        return Ok(vec![terms.forall(index, is_natural)]);
    };
    let mut expected = zero;
    for &prime in primes {
        let factor = terms
            .as_int(prime)
            .filter(|&own| is_prime(own))
            .ok_or("a factor is not prime")?;
        let mut times = 0u32;
        while &rest % factor == BigInt::ZERO {
            (rest, times) = (rest / factor, times + 1);
        }
        require(times > 0, "a prime is no factor")?;
        let (is_here, times) = (terms.eq(index, prime), terms.int(times));
        expected = terms.ite(is_here, times, expected);
    }
    require(rest == BigInt::from(1), "the numeral has another factor")?;
    let body = terms.eq(own[0], expected);
    Ok(vec![terms.forall(index, body)])
}

/// A product of positive integers is positive, and its exponents are the sums of theirs.
pub(super) fn product(terms: &mut Terms, product: Term) -> Result<Clause, Flaw> {
    let factors = parts(terms, product, Op::Mul)?;
    let (index, own) = exponents(terms, &[&[product], &factors[..]].concat())?;
    let (sum, zero) = (terms.add(&own[1..]), terms.int(0));
    let adds_up = terms.eq(own[0], sum);
    let facts = [terms.lt(zero, product), terms.forall(index, adds_up)];
    let claim = terms.and(&facts);
    if_positive(terms, &factors, claim)
}

/// A `remainder` of positive integers is 0 just if no exponent of the divisor exceeds that of the dividend.
pub(super) fn divides(terms: &mut Terms, remainder: Term) -> Result<Clause, Flaw> {
    let numbers = parts(terms, remainder, Op::Mod)?;
    let ((index, own), zero) = (exponents(terms, &numbers)?, terms.int(0));
    let is_within = terms.le(own[1], own[0]);
    let sides = (terms.eq(remainder, zero), terms.forall(index, is_within));
    let claim = terms.eq(sides.0, sides.1);
    if_positive(terms, &numbers, claim)
}

/// Positive integers are equal just if their exponents are.
pub(super) fn same_factors(terms: &mut Terms, a: Term, b: Term) -> Result<Clause, Flaw> {
    let (index, own) = exponents(terms, &[a, b])?;
    let agree = terms.eq(own[0], own[1]);
    let sides = (terms.eq(a, b), terms.forall(index, agree));
    let claim = terms.eq(sides.0, sides.1);
    if_positive(terms, &[a, b], claim)
}
