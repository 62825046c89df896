//! Bit-vectors: their operators, what those mean, and building terms with them.
//!
//! A value is the [`Value::Element`] whose position is its bits read as a natural number. The operators of SMT-LIB
//! that are missing here are written with these.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, ToPrimitive, Zero};

use crate::{Op, Sort, SortKind, Step, Term, TermMap, Terms, Value};

/// An operator of bit-vectors. Where the width of the result is free, it is that of the term's sort.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BitOp {
    /// Each bit flipped.
    Not,
    /// Conjunction, bit by bit.
    And,
    /// Disjunction, bit by bit.
    Or,
    /// Exclusive or, bit by bit.
    Xor,
    /// The sum, which wraps around.
    Add,
    /// The difference, which wraps around.
    Sub,
    /// The product, which wraps around.
    Mul,
    /// The unsigned quotient; all ones if the divisor is 0.
    Div,
    /// The unsigned remainder; the dividend if the divisor is 0.
    Rem,
    /// A shift towards the high bits.
    ShiftLeft,
    /// A shift towards the low bits, which brings in zeros.
    ShiftRight,
    /// A shift towards the low bits, which brings in copies of the sign.
    ShiftRightSigned,
    /// `high, low`.
    Concat,
    /// The bits from this one up.
    Extract(u32),
    /// Widened with copies of the sign.
    SignExtend,
    /// `a < b`, unsigned.
    Less,
    /// `a < b`, in two's complement.
    LessSigned,
    /// The natural number that the bits spell.
    ToInt,
    /// The low bits of an integer.
    FromInt,
}

pub(super) fn ones(width: u32) -> BigInt {
    (BigInt::one() << width) - 1
}

fn signed(bits: &BigInt, width: u32) -> BigInt {
    if bits.bit(u64::from(width) - 1) {
        bits - (BigInt::one() << width)
    } else {
        bits.clone()
    }
}

fn number(value: &Value) -> &BigInt {
    match value {
        Value::Element(number) | Value::Int(number) => number,
        _ => unreachable!("an operator of bit-vectors takes bit-vectors and integers"),
    }
}

impl BitOp {
    fn is_commutative(self) -> bool {
        matches!(
            self,
            BitOp::And | BitOp::Or | BitOp::Xor | BitOp::Add | BitOp::Mul
        )
    }

    /// The result, of sort `sort`, when `args` have these values.
    pub(crate) fn evaluate(
        self,
        terms: &Terms,
        sort: Sort,
        args: &[Term],
        values: &[&Value],
    ) -> Value {
        let a = number(values[0]);
        let b = number(values[values.len() - 1]);
        let last_width = terms.width(terms.sort(args[args.len() - 1])).unwrap_or(0);
        let distance = || {
            b.to_u32()
                .map_or(last_width, |distance| distance.min(last_width))
        };
        let unwrapped = match self {
            BitOp::Less => return Value::Bool(a < b),
            BitOp::LessSigned => return Value::Bool(signed(a, last_width) < signed(b, last_width)),
            BitOp::ToInt => return Value::Int(a.clone()),
            BitOp::Not => !a,
            BitOp::And => a & b,
            BitOp::Or => a | b,
            BitOp::Xor => a ^ b,
            BitOp::Add => a + b,
            BitOp::Sub => a - b,
            BitOp::Mul => a * b,
            BitOp::Div if b.is_zero() => -BigInt::one(),
            BitOp::Div => a / b,
            BitOp::Rem if b.is_zero() => a.clone(),
            BitOp::Rem => a.mod_floor(b),
            BitOp::ShiftLeft => a << distance(),
            BitOp::ShiftRight => a >> distance(),
            BitOp::ShiftRightSigned => signed(a, last_width) >> distance(),
            BitOp::Concat => (a << last_width) | b,
            BitOp::Extract(low) => a >> low,
            BitOp::SignExtend => signed(a, last_width),
            BitOp::FromInt => a.clone(),
        };
        Value::Element(unwrapped & ones(terms.width(sort).unwrap_or(0)))
    }
}

impl Terms {
    /// The sort of bit-vectors of this width, which is at least 1.
    pub(crate) fn bits_sort(&mut self, width: u32) -> Sort {
        assert!(width > 0, "a bit-vector has a bit");
        self.make_sort(SortKind::BitVec(width))
    }

    /// The width of `sort`, if it is a sort of bit-vectors.
    pub fn width(&self, sort: Sort) -> Option<u32> {
        match self.kind(sort) {
            SortKind::BitVec(width) => Some(*width),
            _ => None,
        }
    }

    pub(super) fn width_of(&self, term: Term) -> u32 {
        self.width(self.sort(term))
            .expect("the term is a bit-vector")
    }

    /// The literal with the low bits of `number`, in two's complement.
    pub fn bits(&mut self, width: u32, number: impl Into<BigInt>) -> Term {
        let sort = self.bits_sort(width);
        self.literal(sort, Value::Element(number.into() & ones(width)))
    }

    /// `op` applied to `args`. It is not one whose result has a width of its own choosing: for those, see
    /// [`Terms::extract`], [`Terms::sign_extend`] and [`Terms::int_to_bits`].
    pub fn bit_op(&mut self, op: BitOp, args: &[Term]) -> Term {
        let arity = if matches!(op, BitOp::Not | BitOp::ToInt) {
            1
        } else {
            2
        };
        assert_eq!(args.len(), arity, "{op:?} has another number of arguments");
        let first = self.width_of(args[0]);
        let last = self.width_of(args[arity - 1]);
        assert!(
            first == last || op == BitOp::Concat,
            "{op:?} takes bit-vectors of one width"
        );
        let sort = match op {
            BitOp::Extract(_) | BitOp::SignExtend | BitOp::FromInt => {
                panic!("{op:?} needs a width")
            }
            BitOp::Less | BitOp::LessSigned => Sort::BOOL,
            BitOp::ToInt => Sort::INT,
            BitOp::Concat => self.bits_sort(first + last),
            _ => self.sort(args[0]),
        };
        self.bit_term(op, sort, args)
    }

    /// The bits of `term` from `low` to `high`, both included.
    pub fn extract(&mut self, high: u32, low: u32, term: Term) -> Term {
        assert!(
            low <= high && high < self.width_of(term),
            "the bits are not all there"
        );
        let sort = self.bits_sort(high - low + 1);
        self.bit_term(BitOp::Extract(low), sort, &[term])
    }

    /// `term` with `more` copies of its sign in front.
    pub fn sign_extend(&mut self, more: u32, term: Term) -> Term {
        let sort = self.bits_sort(self.width_of(term) + more);
        self.bit_term(BitOp::SignExtend, sort, &[term])
    }

    /// `term` with `more` zeros in front.
    pub fn zero_extend(&mut self, more: u32, term: Term) -> Term {
        if more == 0 {
            return term;
        }
        let zeros = self.bits(more, 0);
        self.bit_op(BitOp::Concat, &[zeros, term])
    }

    /// The low bits of the integer `term`.
    pub fn int_to_bits(&mut self, width: u32, term: Term) -> Term {
        assert_eq!(self.sort(term), Sort::INT, "int_to_bits takes an integer");
        let sort = self.bits_sort(width);
        self.bit_term(BitOp::FromInt, sort, &[term])
    }

    /// `body`, with each comparison of `variable` and an independent bit-vector written as one of their positions.
    /// Counting and the evaluator take those for ranges of indices.
    pub(crate) fn with_ranges(&mut self, variable: Term, body: Term) -> Term {
        let Some(width) = self.width(self.sort(variable)) else {
            return body;
        };
        self.map(body, &mut TermMap::default(), |terms, term| {
            let is_dependent = |part: Term| terms.free_variables(part).contains(&variable);
            let (op, a, b) = match (terms.op(term), terms.args(term)) {
                _ if !is_dependent(term) => return Step::Done(term),
                (Op::Bits(op @ (BitOp::Less | BitOp::LessSigned)), &[a, b])
                    if (a == variable && !is_dependent(b))
                        || (b == variable && !is_dependent(a)) =>
                {
                    (op, terms.position(a), terms.position(b))
                }
                _ => return Step::Descend,
            };
            let is_less = terms.lt(a, b);
            if op == BitOp::Less {
                return Step::Done(is_less);
            }
            let half = terms.int(BigInt::one() << (width - 1));
            let a_is_negative = terms.le(half, a);
            let b_is_negative = terms.le(half, b);
            let have_one_sign = terms.eq(a_is_negative, b_is_negative);
            Step::Done(terms.ite(have_one_sign, is_less, a_is_negative))
        })
    }

    pub(crate) fn bit_term(&mut self, op: BitOp, sort: Sort, args: &[Term]) -> Term {
        let values: Option<Vec<&Value>> = args.iter().map(|&arg| self.literal_value(arg)).collect();
        if let Some(values) = values {
            let value = op.evaluate(self, sort, args, &values);
            return self.literal(sort, value);
        }
        let mut args: smallvec::SmallVec<[Term; 2]> = args.into();
        if op.is_commutative() {
            args.sort_by_key(|&arg| (self.literal_value(arg).is_some(), arg));
        }
        let simpler = self.simpler_bit_term(op, sort, &args);
        simpler.unwrap_or_else(|| self.intern(Op::Bits(op), sort, &args))
    }

    /// A simpler form of an application. If `op` is commutative, a literal comes last.
    fn simpler_bit_term(&mut self, op: BitOp, sort: Sort, args: &[Term]) -> Option<Term> {
        use BitOp::*;
        let a = args[0];
        let b = args[args.len() - 1];
        let literal = self.literal_value(b).map(number);
        let is_zero = literal.is_some_and(BigInt::is_zero);
        let is_one = literal.is_some_and(BigInt::is_one);
        let is_ones = literal.is_some_and(|bits| *bits == ones(self.width_of(b)));
        let is_literal = literal.is_some();
        let inner = (self.op(a) == Op::Bits(op)).then(|| self.args(a).to_vec());
        Some(match (op, inner.as_deref()) {
            (Not, Some(&[flipped])) => flipped,
            (And | Or, _) if a == b => a,
            (Xor | Sub, _) if a == b => self.bits(self.width_of(a), 0),
            (Less | LessSigned, _) if a == b => Term::FALSE,
            (Less, _) if is_zero => Term::FALSE,
            (Or | Xor | Add | Sub | ShiftLeft | ShiftRight | ShiftRightSigned, _) if is_zero => a,
            (And | Mul, _) if is_zero => b,
            (Mul | Div, _) if is_one => a,
            (And, _) if is_ones => a,
            (Or, _) if is_ones => b,
            (Sub, _) if is_literal => {
                let negated = -number(self.literal_value(b)?);
                let negated = self.bits(self.width_of(a), negated);
                self.bit_term(Add, sort, &[a, negated])
            }
            (Add, Some(&[base, offset])) if is_literal && self.literal_value(offset).is_some() => {
                let offset = self.bit_term(Add, sort, &[offset, b]);
                self.bit_term(Add, sort, &[base, offset])
            }
            (Extract(_) | SignExtend, _) if self.sort(a) == sort => a,
            _ => return None,
        })
    }
}
