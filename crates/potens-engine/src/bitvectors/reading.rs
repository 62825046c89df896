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
/// Above this one, the numbers are too long to work with.
const WIDEST: u32 = 4096;
/// How many operators may be about single bits, where there is a strong reason for numbers: so many, and one in so many.
const FEW: usize = 8;
const SHARE: usize = 4;

/// How the operators of bit-vectors are given their meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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

/// Whether `operator` shifts by an unknown distance, which only its circuit can do.
fn is_open_shift(terms: &Terms, operator: Term) -> bool {
    let is_shift = matches!(
        terms.op(operator),
        Op::Bits(BitOp::ShiftLeft | BitOp::ShiftRight | BitOp::ShiftRightSigned)
    );
    is_shift && !terms.is_arithmetic_on_words(operator)
}

impl Reading {
    /// The reading that `operator` alone calls for. `has_open_shift` says whether some circuit is needed anyway.
    fn of_one(terms: &Terms, operator: Term, has_open_shift: bool) -> Reading {
        let width = width(terms, operator);
        match (terms.op(operator), terms.args(operator)) {
            (Op::Bits(BitOp::ToInt | BitOp::FromInt), _) => Reading::Numbers,
            (op, &[_, last]) if is_heavy(op) && width > NARROW => {
                let has_small_circuit =
                    width <= WIDE || (has_open_shift && terms.literal_value(last).is_some());
                if has_small_circuit {
                    Reading::NumbersFirst
                } else {
                    Reading::Numbers
                }
            }
            (Op::Bits(BitOp::Add | BitOp::Sub | BitOp::Less | BitOp::LessSigned), _)
                if width > WIDE =>
            {
                Reading::NumbersFirst
            }
            _ => Reading::Bits,
        }
    }

    /// The reading for the operators of a problem. Other terms among `parts` are passed over.
    pub fn of(terms: &Terms, parts: &[Term]) -> Reading {
        let operators =
            || (parts.iter().copied()).filter(|&part| matches!(terms.op(part), Op::Bits(_)));
        if operators()
            .any(|operator| is_heavy(terms.op(operator)) && width(terms, operator) > WIDEST)
        {
            return Reading::Bits;
        }
        let has_open_shift = operators().any(|operator| is_open_shift(terms, operator));
        let wanted = operators()
            .map(|operator| Reading::of_one(terms, operator, has_open_shift))
            .max();
        let is_exact = |operator| {
            terms.is_arithmetic_on_words(operator) && !is_narrow_product(terms, operator)
        };
        let bitwise = operators()
            .filter(|&operator| is_bitwise(terms, operator))
            .count();
        let share = operators().count() / SHARE;
        match wanted {
            Some(Reading::Numbers) if bitwise <= FEW + share => Reading::Numbers,
            Some(Reading::NumbersFirst) if bitwise <= share && operators().all(is_exact) => {
                Reading::NumbersFirst
            }
            _ => Reading::Bits,
        }
    }
}
