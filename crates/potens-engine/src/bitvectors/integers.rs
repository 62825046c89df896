//! Bit-vectors as integers.
//!
//! The integer that a vector spells is a sum of its bits, but the simplex is bad at such sums. So it first gets what
//! follows without them: a range, and the meaning of comparisons, sums and concatenations. Where a candidate still has
//! the two disagree, they are tied at the integer's present value. The sum comes last.

use potens_core::theory::{Actions, Candidate, Lemma, Relevance, Rule};
use potens_core::{BigInt, BitOp, Op, Reason, Sort, Term, TermMap, TermSet, Terms, Value};
use rustc_hash::FxHashMap;

use super::blaster::Blaster;
use super::circuits;

/// How often a vector is tied to its integer at one value, before it is tied for all.
const MOST_POINTS: usize = 12;

#[derive(Default)]
pub(super) struct Integers {
    /// The applications of [`BitOp::ToInt`].
    conversions: Vec<Term>,
    /// Their arguments.
    converted: TermSet,
    /// The comparisons that have a lemma about integers.
    compared: TermSet,
    disagreements: TermMap<usize>,
}

fn as_int(terms: &mut Terms, vector: Term) -> Term {
    terms.bit_op(BitOp::ToInt, &[vector])
}

/// Two to the power of the width of `vector`.
fn modulus(terms: &Terms, vector: Term) -> BigInt {
    BigInt::from(1) << terms.width(terms.sort(vector)).unwrap_or(0)
}

fn state(actions: &mut Actions, subject: Term, clause: &[Term]) {
    actions.lemma(
        Lemma::new(Rule::BitsAsInteger, &[subject], clause).relevant(Relevance::With(subject)),
    );
}

/// The integer of `vector` in terms of those of its arguments, where that is linear.
fn linear_form(terms: &mut Terms, vector: Term) -> Option<Term> {
    let (Op::Bits(op), args) = (terms.op(vector), terms.args(vector).to_vec()) else {
        return None;
    };
    let is_literal = |term: Term| terms.literal_value(term).is_some();
    let unwrapped = match (op, &args[..]) {
        (BitOp::FromInt, &[number]) => number,
        (BitOp::Concat, &[high, low]) => {
            let (upper, lower) = (as_int(terms, high), as_int(terms, low));
            let shifted = terms.scale(modulus(terms, low), upper);
            return Some(terms.add(&[shifted, lower]));
        }
        (BitOp::Extract(low), &[whole]) => {
            let (whole, divisor) = (as_int(terms, whole), terms.int(BigInt::from(1) << low));
            terms.div(whole, divisor)
        }
        (BitOp::Add | BitOp::Sub | BitOp::Mul, &[a, b]) if op != BitOp::Mul || is_literal(b) => {
            let (a, b) = (as_int(terms, a), as_int(terms, b));
            match op {
                BitOp::Add => terms.add(&[a, b]),
                BitOp::Sub => terms.sub(a, b),
                _ => terms.mul(&[a, b]),
            }
        }
        _ => return None,
    };
    let modulus = terms.int(modulus(terms, vector));
    Some(terms.modulo(unwrapped, modulus))
}

impl Integers {
    pub(super) fn register(&mut self, terms: &mut Terms, term: Term, actions: &mut Actions) {
        match terms.op(term) {
            Op::Bits(BitOp::FromInt) => {
                actions.introduce(as_int(terms, term), Relevance::With(term))
            }
            Op::Bits(BitOp::ToInt) => {
                let vector = terms.args(term)[0];
                self.conversions.push(term);
                self.converted.insert(vector);
                let (zero, modulus) = (terms.int(0), terms.int(modulus(terms, vector)));
                state(actions, term, &[terms.le(zero, term)]);
                state(actions, term, &[terms.lt(term, modulus)]);
                if let Some(form) = linear_form(terms, vector) {
                    state(actions, term, &[terms.eq(term, form)]);
                }
            }
            _ => {}
        }
    }

    /// Gives an unsigned `comparison` its meaning on integers, if one of its sides is converted.
    pub(super) fn compare(&mut self, terms: &mut Terms, comparison: Term, actions: &mut Actions) {
        let &[a, b] = terms.args(comparison) else {
            return;
        };
        if (self.converted.contains(&a) || self.converted.contains(&b))
            && self.compared.insert(comparison)
        {
            let (a, b) = (as_int(terms, a), as_int(terms, b));
            let is_less = terms.lt(a, b);
            state(actions, comparison, &[terms.eq(comparison, is_less)]);
        }
    }

    /// Adds a lemma for each relevant conversion that `candidate` gets wrong.
    pub(super) fn check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        blaster: &mut Blaster,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        let mut holders: FxHashMap<(Sort, BigInt), Term> = FxHashMap::default();
        for conversion in self.conversions.clone() {
            if !candidate.is_relevant(conversion) {
                continue;
            }
            let vector = terms.args(conversion)[0];
            let Value::Int(claimed) = candidate.value(terms, conversion)? else {
                continue;
            };
            let first = *holders
                .entry((terms.sort(vector), claimed.clone()))
                .or_insert(conversion);
            let (other, spelt) = (
                terms.args(first)[0],
                blaster.number(terms, candidate, vector)?,
            );
            if spelt != blaster.number(terms, candidate, other)? {
                state(
                    actions,
                    conversion,
                    &[terms.ne(conversion, first), terms.eq(vector, other)],
                );
            }
            if spelt != claimed {
                self.tie(terms, conversion, &claimed, blaster, actions)?;
            }
        }
        Ok(())
    }

    fn tie(
        &mut self,
        terms: &mut Terms,
        conversion: Term,
        claimed: &BigInt,
        blaster: &mut Blaster,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        let bits = blaster.blast(terms, terms.args(conversion)[0], actions)?;
        let disagreements = self.disagreements.entry(conversion).or_default();
        *disagreements += 1;
        let (number, spelt) = (
            terms.int(claimed.clone()),
            circuits::constant(claimed, bits.len() as u32),
        );
        let is_claimed = circuits::equal(terms, &bits, &spelt);
        let mut pairs = vec![
            (
                terms.lt(conversion, number),
                circuits::less(terms, &bits, &spelt),
            ),
            (
                terms.lt(number, conversion),
                circuits::less(terms, &spelt, &bits),
            ),
            (terms.eq(conversion, number), is_claimed),
        ];
        if *disagreements == MOST_POINTS {
            // Each prefix of the bits is twice the one before, plus a bit. That keeps the coefficients small.
            let mut prefix = terms.int(0);
            for &bit in bits.iter().rev() {
                let parts = [terms.scale(2, prefix), terms.indicator(bit)];
                let (longer, sum) = (terms.fresh("prefix", Sort::INT), terms.add(&parts));
                pairs.push((terms.eq(longer, sum), Term::TRUE));
                prefix = longer;
            }
            pairs.push((terms.eq(conversion, prefix), Term::TRUE));
        }
        for (of_integer, of_bits) in pairs {
            let lemma = Lemma::new(
                Rule::BitBlasting,
                &[conversion],
                &[terms.eq(of_integer, of_bits)],
            );
            actions.lemma(lemma.relevant(Relevance::Never));
        }
        actions.prefer(is_claimed);
        Ok(())
    }
}
