//! The circuits of the operators. A vector is a list of formulas, the lowest bit first.
//!
//! Gates are ordinary terms, so equal gates are shared and constant inputs fold away.

use potens_core::{BigInt, Term, Terms};

pub(super) type Bits = Vec<Term>;

pub(super) fn constant(number: &BigInt, width: u32) -> Bits {
    (0..width)
        .map(|place| Term::from(number.bit(place.into())))
        .collect()
}

pub(super) fn bitwise(
    terms: &mut Terms,
    a: &[Term],
    b: &[Term],
    gate: impl Fn(&mut Terms, Term, Term) -> Term,
) -> Bits {
    a.iter().zip(b).map(|(&a, &b)| gate(terms, a, b)).collect()
}

pub(super) fn not(terms: &mut Terms, a: &[Term]) -> Bits {
    a.iter().map(|&bit| terms.not(bit)).collect()
}

pub(super) fn choice(terms: &mut Terms, condition: Term, a: &[Term], b: &[Term]) -> Bits {
    bitwise(terms, a, b, |terms, a, b| terms.ite(condition, a, b))
}

pub(super) fn equal(terms: &mut Terms, a: &[Term], b: &[Term]) -> Term {
    let same = bitwise(terms, a, b, Terms::eq);
    terms.and(&same)
}

/// The majority of three bits, where `differ` says that the first two differ.
fn majority(terms: &mut Terms, differ: Term, [a, b, c]: [Term; 3]) -> Term {
    match (a, b) {
        (Term::FALSE, other) | (other, Term::FALSE) => terms.and(&[other, c]),
        (Term::TRUE, other) | (other, Term::TRUE) => terms.or(&[other, c]),
        _ if c == Term::FALSE => terms.and(&[a, b]),
        _ => terms.ite(differ, c, a),
    }
}

/// A ripple-carry adder: the sum, and the carry out of it.
fn adder(terms: &mut Terms, a: &[Term], b: &[Term], mut carry: Term) -> (Bits, Term) {
    let mut sum = Vec::new();
    for (&a, &b) in a.iter().zip(b) {
        let differ = terms.ne(a, b);
        sum.push(terms.ne(differ, carry));
        carry = majority(terms, differ, [a, b, carry]);
    }
    (sum, carry)
}

pub(super) fn add(terms: &mut Terms, a: &[Term], b: &[Term]) -> Bits {
    adder(terms, a, b, Term::FALSE).0
}

/// `a - b`, and whether `a >= b`.
pub(super) fn subtract(terms: &mut Terms, a: &[Term], b: &[Term]) -> (Bits, Term) {
    let flipped = not(terms, b);
    adder(terms, a, &flipped, Term::TRUE)
}

/// `a < b`. The highest bit at which they differ decides.
pub(super) fn less(terms: &mut Terms, a: &[Term], b: &[Term]) -> Term {
    let mut is_less = Term::FALSE;
    for (&a, &b) in a.iter().zip(b) {
        let (is_zero, same) = (terms.not(a), terms.eq(a, b));
        is_less = majority(terms, same, [is_zero, b, is_less]);
    }
    is_less
}

/// `a < b` in two's complement, where a set sign bit makes a number smaller.
pub(super) fn less_signed(terms: &mut Terms, a: &[Term], b: &[Term]) -> Term {
    let (mut a, mut b, sign) = (a.to_vec(), b.to_vec(), a.len() - 1);
    std::mem::swap(&mut a[sign], &mut b[sign]);
    less(terms, &a, &b)
}

/// Shift and add, with one row for each bit of `b`.
pub(super) fn multiply(terms: &mut Terms, a: &[Term], b: &[Term]) -> Bits {
    let mut product = vec![Term::FALSE; a.len()];
    for (place, &bit) in b.iter().enumerate().filter(|(_, bit)| **bit != Term::FALSE) {
        let row: Bits = a[..a.len() - place]
            .iter()
            .map(|&own| terms.and(&[own, bit]))
            .collect();
        let high = add(terms, &product[place..], &row);
        product[place..].copy_from_slice(&high);
    }
    product
}

/// Restoring division: the quotient and the remainder. By 0 those are all ones and the dividend.
pub(super) fn divide(terms: &mut Terms, a: &[Term], b: &[Term]) -> (Bits, Bits) {
    let (mut quotient, mut remainder) = (vec![Term::FALSE; a.len()], Vec::new());
    for place in (0..a.len()).rev() {
        // The remainder so far has only as many bits as have been brought down.
        remainder.insert(0, a[place]);
        let (low, high) = b.split_at(remainder.len());
        let (difference, is_enough) = subtract(terms, &remainder, low);
        let mut fits = not(terms, high);
        fits.push(is_enough);
        quotient[place] = terms.and(&fits);
        remainder = choice(terms, quotient[place], &difference, &remainder);
    }
    (quotient, remainder)
}

/// A barrel shifter towards the low bits, which brings in `filler`.
pub(super) fn shift_right(terms: &mut Terms, a: &[Term], distance: &[Term], filler: Term) -> Bits {
    let stages = a.len().next_power_of_two().trailing_zeros() as usize;
    let mut shifted = a.to_vec();
    for (stage, &bit) in distance[..stages].iter().enumerate() {
        let mut further = shifted[1 << stage..].to_vec();
        further.resize(a.len(), filler);
        shifted = choice(terms, bit, &further, &shifted);
    }
    let is_too_far = terms.or(&distance[stages..]);
    choice(terms, is_too_far, &vec![filler; a.len()], &shifted)
}

pub(super) fn shift_left(terms: &mut Terms, a: &[Term], distance: &[Term]) -> Bits {
    let reversed: Bits = a.iter().rev().copied().collect();
    let mut shifted = shift_right(terms, &reversed, distance, Term::FALSE);
    shifted.reverse();
    shifted
}
