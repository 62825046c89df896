//! Whether bit-vectors are better read as bits or as numbers.
//!
//! A circuit is at its best on masks and shifts, and on narrow words. Numbers are at theirs on wide sums, products and
//! quotients, where the width costs nothing. Tying the two together is slow, so all operators get the same reading.

use potens_core::{BitOp, Op, Term, Terms};

use super::blaster::is_heavy;

/// Up to this width, the circuit of a product or a quotient is small.
const NARROW: u32 = 16;
/// Above this one, it is too large to be of use, and a chain of adders is slow.
const WIDE: u32 = 64;
/// How many operators may be about single bits, where there is a strong reason for numbers: so many, and one in so many.
const FEW: usize = 8;
const SHARE: usize = 4;

/// How the operators of bit-vectors are given their meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// By circuits.
    Bits,
    /// By [their laws](Terms::natural_law). Circuits would do too.
    NumbersFirst,
    /// By their laws. Circuits would be too large, or would have to be tied to numbers anyway.
    Numbers,
}

fn width(terms: &Terms, operator: Term) -> u32 {
    let parts = terms.args(operator).iter().chain([&operator]);
    (parts
        .filter_map(|&part| terms.width(terms.sort(part)))
        .max())
    .unwrap_or(0)
}

/// Whether `operator` is a product or a quotient of unknowns that is better left to its circuit.
pub(super) fn is_narrow_product(terms: &Terms, operator: Term) -> bool {
    is_heavy(terms.op(operator))
        && width(terms, operator) <= NARROW
        && terms.literal_value(terms.args(operator)[1]).is_none()
}

/// Whether `operator` picks bits out of a word.
fn is_bitwise(terms: &Terms, operator: Term) -> bool {
    use BitOp::*;
    matches!(
        terms.op(operator),
        Op::Bits(And | Or | Xor | ShiftLeft | ShiftRight | ShiftRightSigned | Extract(1..))
    )
}

impl Reading {
    /// The reading for the operators of a problem. Other terms among `operators` are passed over.
    pub fn of(terms: &Terms, operators: &[Term]) -> Reading {
        let mut count = 0;
        let mut bitwise = 0;
        let mut is_exact = true;
        let mut best = Reading::Bits;
        for &operator in operators {
            let Op::Bits(op) = terms.op(operator) else {
                continue;
            };
            count += 1;
            bitwise += usize::from(is_bitwise(terms, operator));
            is_exact &=
                terms.is_arithmetic_on_words(operator) && !is_narrow_product(terms, operator);
            let is_heavy = is_heavy(Op::Bits(op));
            let is_sum = matches!(
                op,
                BitOp::Add | BitOp::Sub | BitOp::Less | BitOp::LessSigned
            );
            let width = width(terms, operator);
            if matches!(op, BitOp::ToInt | BitOp::FromInt) || (is_heavy && width > WIDE) {
                best = Reading::Numbers;
            } else if best == Reading::Bits
                && ((is_heavy && width > NARROW) || (is_sum && width > WIDE))
            {
                best = Reading::NumbersFirst;
            }
        }
        let is_arithmetic = match best {
            Reading::Numbers => bitwise <= FEW + count / SHARE,
            _ => is_exact && bitwise <= count / SHARE,
        };
        if is_arithmetic { best } else { Reading::Bits }
    }
}
