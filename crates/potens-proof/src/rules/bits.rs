//! Bit-vectors, by the circuit of each operator. Bit `i` of `t` is the formula that its `extract` is `#b1`.

use potens_core::{BigInt, BitOp, Op, Term, Terms};

use super::{Clause, Flaw, WRONG_ARGUMENTS, require};

/// The widest operand, and the widest one of a product or a quotient, whose circuits are quadratic.
const WIDEST: u32 = 1 << 16;
const WIDEST_FACTOR: usize = 600;

/// The lowest bit first.
type Word = Vec<Term>;

/// The bits of `term`, or none if it is no bit-vector.
fn word(terms: &mut Terms, term: Term) -> Result<Word, Flaw> {
    let (width, one) = (terms.width(terms.sort(term)).unwrap_or(0), terms.bits(1, 1));
    require(width <= WIDEST, "a bit-vector is too wide")?;
    let bit = |place| {
        let own = terms.extract(place, place, term);
        terms.eq(own, one)
    };
    Ok((0..width).map(bit).collect())
}

fn each(a: &[Term], b: &[Term], mut gate: impl FnMut(Term, Term) -> Term) -> Word {
    a.iter().zip(b).map(|(&a, &b)| gate(a, b)).collect()
}

/// The sum, and the carry out of it.
fn add(terms: &mut Terms, a: &[Term], b: &[Term], mut carry: Term) -> (Word, Term) {
    let sum = each(a, b, |a, b| {
        let differ = terms.ne(a, b);
        let sum = terms.ne(differ, carry);
        carry = terms.ite(differ, carry, a);
        sum
    });
    (sum, carry)
}

/// The difference, and whether `a` is at least `b`.
fn subtract(terms: &mut Terms, a: &[Term], b: &[Term]) -> (Word, Term) {
    let flipped: Word = b.iter().map(|&bit| terms.not(bit)).collect();
    add(terms, a, &flipped, Term::TRUE)
}

fn multiply(terms: &mut Terms, a: &[Term], b: &[Term]) -> Word {
    let mut product = vec![Term::FALSE; a.len()];
    for (place, &factor) in b.iter().enumerate() {
        let partial: Word = a.iter().map(|&bit| terms.and(&[bit, factor])).collect();
        let (sum, _) = add(terms, &product[place..], &partial, Term::FALSE);
        product[place..].copy_from_slice(&sum);
    }
    product
}

/// The quotient and the remainder, by long division. By 0 that gives all ones, and the dividend.
fn divide(terms: &mut Terms, a: &[Term], b: &[Term]) -> (Word, Word) {
    let divisor = [b, &[Term::FALSE]].concat();
    let (mut quotient, mut rest) = (a.to_vec(), vec![Term::FALSE; a.len()]);
    for place in (0..a.len()).rev() {
        let widened = [&[a[place]], &rest[..]].concat();
        let (reduced, fits) = subtract(terms, &widened, &divisor);
        rest = each(&reduced[..a.len()], &widened, |less, same| {
            terms.ite(fits, less, same)
        });
        quotient[place] = fits;
    }
    (quotient, rest)
}

/// `a` shifted towards its low bits by `distance`, with `fill` coming in.
fn shift_right(terms: &mut Terms, a: &[Term], distance: &[Term], fill: Term) -> Word {
    let mut shifted = a.to_vec();
    let steps = std::iter::successors(Some(1), |step| Some(a.len().min(2 * step)));
    for (&is_set, step) in distance.iter().zip(steps) {
        let moved = [&shifted[step..], &vec![fill; step]].concat();
        shifted = each(&moved, &shifted, |moved, same| {
            terms.ite(is_set, moved, same)
        });
    }
    shifted
}

/// The natural number that `bits` spell.
fn value(terms: &mut Terms, bits: &[Term]) -> Term {
    let share = |(place, &bit): (usize, &Term)| {
        let one = terms.indicator(bit);
        terms.scale(BigInt::from(1) << place, one)
    };
    let shares: Word = bits.iter().enumerate().map(share).collect();
    terms.add(&shares)
}

fn agree(terms: &mut Terms, a: &[Term], b: &[Term]) -> Term {
    let equalities = each(a, b, |a, b| terms.eq(a, b));
    terms.and(&equalities)
}

/// `term` is what the circuit of its operator makes of the bits of `operands`, which are its arguments.
pub(super) fn circuit(terms: &mut Terms, term: Term, operands: &[Term]) -> Result<Clause, Flaw> {
    let op = match (terms.op(term), terms.args(term)) {
        (Op::Bits(op), _) => op,
        (Op::Position, &[own]) if terms.width(terms.sort(own)).is_some() => BitOp::ToInt,
        _ => return Err(WRONG_ARGUMENTS),
    };
    let may_swap = matches!(
        op,
        BitOp::And | BitOp::Or | BitOp::Xor | BitOp::Add | BitOp::Mul
    );
    let is_swapped = may_swap && operands.iter().rev().eq(terms.args(term));
    require(operands == terms.args(term) || is_swapped, WRONG_ARGUMENTS)?;
    let (own, mut a) = (word(terms, term)?, word(terms, operands[0])?);
    let mut b = word(terms, operands[operands.len() - 1])?;
    let is_quadratic = !matches!(
        op,
        BitOp::Not | BitOp::And | BitOp::Or | BitOp::Xor | BitOp::Add
    ) && own.len() == a.len()
        && op != BitOp::Sub;
    require(
        !is_quadratic || a.len() <= WIDEST_FACTOR,
        "a bit-vector is too wide",
    )?;
    let sign = a.last().copied().unwrap_or(Term::FALSE);
    let result = match op {
        BitOp::Not => a.iter().map(|&bit| terms.not(bit)).collect(),
        BitOp::And => each(&a, &b, |a, b| terms.and(&[a, b])),
        BitOp::Or => each(&a, &b, |a, b| terms.or(&[a, b])),
        BitOp::Xor => each(&a, &b, |a, b| terms.ne(a, b)),
        BitOp::Add => add(terms, &a, &b, Term::FALSE).0,
        BitOp::Sub => subtract(terms, &a, &b).0,
        BitOp::Mul => multiply(terms, &a, &b),
        BitOp::Div => divide(terms, &a, &b).0,
        BitOp::Rem => divide(terms, &a, &b).1,
        BitOp::ShiftRight => shift_right(terms, &a, &b, Term::FALSE),
        BitOp::ShiftRightSigned => shift_right(terms, &a, &b, sign),
        BitOp::ShiftLeft => {
            a.reverse();
            shift_right(terms, &a, &b, Term::FALSE)
                .into_iter()
                .rev()
                .collect()
        }
        BitOp::Concat => [b, a].concat(),
        BitOp::Extract(low) => a.split_off(low as usize),
        BitOp::SignExtend => [a, vec![sign; own.len()]].concat(),
        BitOp::Less | BitOp::LessSigned => {
            if op == BitOp::LessSigned {
                let top = a.len() - 1;
                std::mem::swap(&mut a[top], &mut b[top]);
            }
            let is_at_least = subtract(terms, &a, &b).1;
            return Ok(vec![terms.ne(term, is_at_least)]);
        }
        BitOp::ToInt => {
            let number = value(terms, &a);
            return Ok(vec![terms.eq(term, number)]);
        }
        BitOp::FromInt => {
            let (number, modulus) = (value(terms, &own), terms.int(BigInt::from(1) << own.len()));
            let remainder = terms.modulo(operands[0], modulus);
            return Ok(vec![terms.eq(number, remainder)]);
        }
        _ => return Err(WRONG_ARGUMENTS),
    };
    Ok(vec![agree(terms, &own, &result)])
}

/// Bit-vectors are equal just if their bits are.
pub(super) fn equality(terms: &mut Terms, a: Term, b: Term) -> Result<Clause, Flaw> {
    require(
        terms.width(terms.sort(a)).is_some() && terms.sort(a) == terms.sort(b),
        WRONG_ARGUMENTS,
    )?;
    let (left, right) = (word(terms, a)?, word(terms, b)?);
    let (are_equal, bits_agree) = (terms.eq(a, b), agree(terms, &left, &right));
    Ok(vec![terms.eq(are_equal, bits_agree)])
}
