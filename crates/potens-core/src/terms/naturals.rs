//! Bit-vectors as natural numbers modulo a power of two (int-blasting: Zohar, Irfan, Mann, Niemetz, Nötzli, Preiner,
//! Reynolds, Barrett and Tinelli).
//!
//! The engine adds these laws where it can do without circuits, and the checker of proofs has a rule for them.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, ToPrimitive};

use super::bits::ones;
use crate::{BitOp, Op, Polynomial, Term, TermMap, TermSet, Terms, Value};

/// A mask with more runs of ones is taken like any other word.
const MOST_RUNS: usize = 4;
/// Two words with more parts are not compared as polynomials.
const MOST_PARTS: usize = 100;

fn power_of_two(exponent: u32) -> BigInt {
    BigInt::one() << exponent
}

fn is_ring_operator(op: Op) -> bool {
    matches!(
        op,
        Op::Bits(BitOp::Add | BitOp::Sub | BitOp::Mul | BitOp::Not)
    )
}

/// The runs of ones in `mask`, each as its lowest bit and its length, unless they are too many.
fn runs(mask: &BigInt) -> Option<Vec<(u32, u32)>> {
    let mut runs = Vec::new();
    let mut rest = mask.clone();
    while let Some(low) = rest.trailing_zeros() {
        let carried = &rest + (BigInt::one() << low);
        let end = carried.trailing_zeros()?;
        rest &= carried;
        runs.push((u32::try_from(low).ok()?, u32::try_from(end - low).ok()?));
        (runs.len() <= MOST_RUNS).then_some(())?;
    }
    Some(runs)
}

impl Terms {
    /// The natural number that `word` spells.
    pub fn natural(&mut self, word: Term) -> Term {
        self.bit_op(BitOp::ToInt, &[word])
    }

    fn word_literal(&self, term: Term) -> Option<&BigInt> {
        match self.literal_value(term)? {
            Value::Element(number) => Some(number),
            _ => None,
        }
    }

    /// Whether `word` has its highest bit set.
    fn has_sign(&mut self, word: Term) -> Term {
        let half = self.int(power_of_two(self.width_of(word) - 1));
        let number = self.natural(word);
        self.le(half, number)
    }

    /// The integer that `word` spells in two's complement.
    fn twos_complement(&mut self, word: Term) -> Term {
        let is_negative = self.has_sign(word);
        let number = self.natural(word);
        let modulus = self.int(power_of_two(self.width_of(word)));
        let negative = self.sub(number, modulus);
        self.ite(is_negative, negative, number)
    }

    /// `number` modulo two to the power of `width`.
    fn low_bits(&mut self, number: Term, width: u32) -> Term {
        let modulus = self.int(power_of_two(width));
        self.modulo(number, modulus)
    }

    /// The same for a `number` that is at most one modulus outside the range, on the side that `turn` says.
    fn wrapped_once(&mut self, number: Term, width: u32, turn: i8) -> Term {
        let modulus = self.int(power_of_two(width));
        let zero = self.int(0);
        let fits = match turn {
            1.. => self.lt(number, modulus),
            _ => self.le(zero, number),
        };
        let excess = self.scale(turn, modulus);
        let wrapped = self.sub(number, excess);
        self.ite(fits, number, wrapped)
    }

    /// The number that `length` bits of `word` spell, from `low` up.
    fn field(&mut self, word: Term, low: u32, length: u32) -> Term {
        let number = self.natural(word);
        let divisor = self.int(power_of_two(low));
        let upper = self.div(number, divisor);
        match low + length >= self.width_of(word) {
            true => upper,
            false => self.low_bits(upper, length),
        }
    }

    /// The number of the conjunction of the words `a` and `b`. It has a form of its own if `b` is a simple mask.
    fn common_bits(&mut self, a: Term, b: Term) -> Term {
        let Some(runs) = self.word_literal(b).and_then(runs) else {
            let both = self.bit_op(BitOp::And, &[a, b]);
            return self.natural(both);
        };
        let mut parts = vec![self.int(0)];
        for (low, length) in runs {
            let field = self.field(a, low, length);
            parts.push(self.scale(power_of_two(low), field));
        }
        self.add(&parts)
    }

    /// The number of `a`, shifted by the literal `b`.
    fn shifted_word(&mut self, op: BitOp, a: Term, b: Term) -> Option<Term> {
        let width = self.width_of(a);
        let distance = self
            .word_literal(b)?
            .to_u32()
            .map_or(width, |distance| distance.min(width));
        Some(match op {
            BitOp::ShiftLeft => {
                let kept = self.field(a, 0, width - distance);
                self.scale(power_of_two(distance), kept)
            }
            BitOp::ShiftRight => self.field(a, distance, width),
            _ => {
                let [number, divisor] = [self.twos_complement(a), self.int(power_of_two(distance))];
                let quotient = self.div(number, divisor);
                self.wrapped_once(quotient, width, -1)
            }
        })
    }

    /// The number of `word` in terms of those of its arguments. `None` if it has no such form.
    pub fn natural_form(&mut self, word: Term) -> Option<Term> {
        let width = self.width(self.sort(word))?;
        let (op, a, b) = match (self.op(word), self.args(word)) {
            (Op::Ite, &[test, then, otherwise]) => {
                let [then, otherwise] = [then, otherwise].map(|branch| self.natural(branch));
                return Some(self.ite(test, then, otherwise));
            }
            (Op::Bits(BitOp::FromInt), &[number]) => return Some(self.low_bits(number, width)),
            (Op::Bits(op), &[a, .., b]) => (op, a, b),
            (Op::Bits(op), &[only]) => (op, only, only),
            _ => return None,
        };
        let [first, second] = [a, b].map(|arg| self.natural(arg));
        let zero = self.int(0);
        let greatest = self.int(ones(width));
        Some(match op {
            BitOp::Not => self.sub(greatest, first),
            BitOp::And | BitOp::Or | BitOp::Xor => {
                let both = self.common_bits(a, b);
                if op == BitOp::And {
                    return (both != self.natural(word)).then_some(both);
                }
                let counted_twice = self.scale(if op == BitOp::Or { -1 } else { -2 }, both);
                self.add(&[first, second, counted_twice])
            }
            BitOp::Add => {
                let sum = self.add(&[first, second]);
                self.wrapped_once(sum, width, 1)
            }
            BitOp::Sub => {
                let difference = self.sub(first, second);
                self.wrapped_once(difference, width, -1)
            }
            BitOp::Mul => {
                // A literal with its sign set is a small negative number.
                let is_literal = self.word_literal(b).is_some();
                let factor = if is_literal {
                    self.twos_complement(b)
                } else {
                    second
                };
                let product = self.mul(&[first, factor]);
                self.low_bits(product, width)
            }
            BitOp::Div | BitOp::Rem => {
                let [by_zero, result] = match op {
                    BitOp::Div => [greatest, self.div(first, second)],
                    _ => [first, self.modulo(first, second)],
                };
                let is_by_zero = self.eq(second, zero);
                self.ite(is_by_zero, by_zero, result)
            }
            BitOp::ShiftLeft | BitOp::ShiftRight | BitOp::ShiftRightSigned => {
                self.shifted_word(op, a, b)?
            }
            BitOp::Concat => {
                let upper = self.scale(power_of_two(self.width_of(b)), first);
                self.add(&[upper, second])
            }
            BitOp::Extract(low) => self.field(a, low, width),
            BitOp::SignExtend => {
                let is_negative = self.has_sign(a);
                let signs = self.int(power_of_two(width) - power_of_two(self.width_of(a)));
                let extended = self.add(&[first, signs]);
                self.ite(is_negative, extended, first)
            }
            BitOp::Less | BitOp::LessSigned | BitOp::ToInt | BitOp::FromInt => return None,
        })
    }

    /// Bounds for `word`, whose operator has no exact form: on its number, or on the bits that its arguments share.
    fn natural_bounds(&mut self, word: Term) -> Term {
        let (Op::Bits(op), &[a, b]) = (self.op(word), self.args(word)) else {
            return Term::TRUE;
        };
        let [number, first, second] = [word, a, b].map(|part| self.natural(part));
        let bounds = match op {
            BitOp::And | BitOp::Or | BitOp::Xor => {
                let number = self.common_bits(a, b);
                let greatest = self.int(ones(self.width_of(word)));
                let [less, more] = [self.add(&[first, second]), self.add(&[number, greatest])];
                vec![
                    self.le(number, first),
                    self.le(number, second),
                    self.le(less, more),
                ]
            }
            BitOp::ShiftRight => vec![self.le(number, first)],
            _ => Vec::new(),
        };
        self.and(&bounds)
    }

    /// Whether [`Terms::natural_law`] says exactly what the operator of `term` gives, without a conjunction of words.
    pub fn is_arithmetic_on_words(&self, term: Term) -> bool {
        let last_literal = || self.word_literal(*self.args(term).last()?);
        match self.op(term) {
            Op::Bits(BitOp::And | BitOp::Or | BitOp::Xor) => {
                last_literal().and_then(runs).is_some()
            }
            Op::Bits(BitOp::ShiftLeft | BitOp::ShiftRight | BitOp::ShiftRightSigned) => {
                last_literal().is_some()
            }
            op => matches!(op, Op::Bits(_)),
        }
    }

    /// For each of `words`, a polynomial that equals its number modulo two to the power of its width. `None` if they
    /// are made of too many operators.
    fn unwrapped(&mut self, words: [Term; 2]) -> Option<[Term; 2]> {
        let mut parts = Vec::new();
        self.walk(&words, &mut TermSet::default(), |part| {
            parts.push(part);
            is_ring_operator(self.op(part)) && parts.len() <= MOST_PARTS
        });
        (parts.len() <= MOST_PARTS).then_some(())?;
        let mut found = TermMap::default();
        parts.sort_unstable();
        for part in parts {
            let op = self.op(part);
            let args = self.args(part).iter().filter(|_| is_ring_operator(op));
            let args: Vec<Term> = args.map(|arg| found[arg]).collect();
            let minus_one = self.int(-1);
            let number = match op {
                Op::Bits(BitOp::Add) => self.add(&args),
                Op::Bits(BitOp::Mul) => self.mul(&args),
                Op::Bits(BitOp::Sub) => self.sub(args[0], args[1]),
                Op::Bits(BitOp::Not) => self.sub(minus_one, args[0]),
                _ => self.natural(part),
            };
            found.insert(part, number);
        }
        Some(words.map(|word| found[&word]))
    }

    /// Whether the words `a` and `b` are one polynomial, in the ring of the integers modulo their range.
    pub fn are_one_polynomial(&mut self, a: Term, b: Term) -> bool {
        let Some([one, other]) = self.unwrapped([a, b]) else {
            return false;
        };
        let difference = self.sub(one, other);
        let modulus = power_of_two(self.width_of(a));
        let mut coefficients = Polynomial::of(self, difference).monomials.into_values();
        coefficients.all(|coefficient| coefficient.to_integer().is_multiple_of(&modulus))
    }

    /// That the number of `word` is a natural number that fits its width.
    pub fn natural_range(&mut self, word: Term) -> Term {
        let [zero, modulus] = [self.int(0), self.int(power_of_two(self.width_of(word)))];
        let number = self.natural(word);
        let bounds = [self.le(zero, number), self.lt(number, modulus)];
        self.and(&bounds)
    }

    /// What `term` is, in the numbers of its arguments. `None` unless it is a bit-vector, or compares two, or is the
    /// position of one.
    pub fn natural_law(&mut self, term: Term) -> Option<Term> {
        if self.width(self.sort(term)).is_some() {
            let number = self.natural(term);
            let mut facts = vec![self.natural_range(term)];
            facts.extend(self.natural_form(term).map(|form| self.eq(number, form)));
            if !self.is_arithmetic_on_words(term) {
                facts.push(self.natural_bounds(term));
            }
            return Some(self.and(&facts));
        }
        let meaning = match (self.op(term), self.args(term)) {
            (Op::Position, &[word]) => self.width(self.sort(word)).map(|_| self.natural(word))?,
            _ => self.natural_comparison(term)?,
        };
        Some(self.eq(term, meaning))
    }

    /// `term` as a comparison of numbers, if it compares two words.
    pub fn natural_comparison(&mut self, term: Term) -> Option<Term> {
        let (op, &[a, b]) = (self.op(term), self.args(term)) else {
            return None;
        };
        self.width(self.sort(a)).and(self.width(self.sort(b)))?;
        let [first, second] = [a, b].map(|side| self.natural(side));
        Some(match op {
            Op::Eq if self.are_one_polynomial(a, b) => Term::TRUE,
            Op::Eq => self.eq(first, second),
            Op::Bits(BitOp::Less) => self.lt(first, second),
            Op::Bits(BitOp::LessSigned) => {
                let [first, second] = [a, b].map(|side| self.twos_complement(side));
                self.lt(first, second)
            }
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Evaluator, Model};

    /// Every operator, at the words `a` and `b` of four bits.
    fn applications(terms: &mut Terms, a: Term, b: Term) -> Vec<Term> {
        use BitOp::*;
        let binary = [
            And,
            Or,
            Xor,
            Add,
            Sub,
            Mul,
            Div,
            Rem,
            ShiftLeft,
            ShiftRight,
            ShiftRightSigned,
            Concat,
            Less,
            LessSigned,
        ];
        let mut found = Vec::from(binary.map(|op| terms.bit_op(op, &[a, b])));
        let (is_same, number) = (terms.eq(a, b), terms.natural(a));
        let negative = terms.scale(-7, number);
        found.extend([
            is_same,
            terms.ite(is_same, b, found[0]),
            terms.bit_op(Not, &[a]),
            terms.sign_extend(3, a),
            terms.int_to_bits(3, negative),
            terms.position(a),
        ]);
        for high in 0..4 {
            found.extend((0..=high).map(|low| terms.extract(high, low, a)));
        }
        found
    }

    #[test]
    fn polynomials_are_compared_modulo_the_range() {
        let mut terms = Terms::new();
        let sort = terms.bits_sort(4);
        let [a, b] = ["a", "b"].map(|name| terms.declare(name, sort));
        let [minus_one, eight] = [15, 8].map(|number| terms.bits(4, number));
        let [product, flipped] = [
            terms.bit_op(BitOp::Mul, &[a, b]),
            terms.bit_op(BitOp::Not, &[b]),
        ];
        let left = terms.bit_op(BitOp::Mul, &[a, flipped]);
        let negated = terms.bit_op(BitOp::Mul, &[product, minus_one]);
        let right = terms.bit_op(BitOp::Sub, &[negated, a]);
        assert!(terms.are_one_polynomial(left, right));
        let half_way = terms.bit_op(BitOp::Add, &[right, eight]);
        assert!(!terms.are_one_polynomial(left, half_way));
    }

    #[test]
    fn each_law_holds_at_all_words_of_four_bits() {
        let mut terms = Terms::new();
        let sort = terms.bits_sort(4);
        let [a, b] = ["a", "b"].map(|name| terms.declare(name, sort));
        let mut laws = 0;
        for (first, second) in (0..16).flat_map(|first| (0..16).map(move |second| (first, second)))
        {
            let [first, second] = [first, second].map(|number| terms.bits(4, number));
            let mut values = TermMap::from_iter([(a, first), (b, second)]);
            for term in [
                applications(&mut terms, a, b),
                applications(&mut terms, a, second),
            ]
            .concat()
            {
                let Some(law) = terms.natural_law(term) else {
                    assert_eq!(
                        term,
                        Term::FALSE,
                        "only a comparison with 0 is simplified to no word"
                    );
                    continue;
                };
                let instance = terms.substitute(law, &mut values);
                let value = Evaluator::new(&terms, &Model::default()).eval(instance);
                assert_eq!(value, Ok(Value::Bool(true)));
                laws += 1;
            }
        }
        assert!(laws > 15_000, "{laws}");
    }
}
