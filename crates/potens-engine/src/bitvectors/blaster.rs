//! Bit-blasting: a formula for each bit of a term.

use potens_core::theory::{Actions, Candidate, Lemma, Relevance, Rule};
use potens_core::{
    BigInt, BitOp, Construct, Op, Reason, Sort, Term, TermMap, TermSet, Terms, Unsupported, Value,
};

use super::circuits::{self, Bits};

/// The most gates that one term may need.
const MOST_GATES: u64 = 600_000;

/// Whether the circuit of `op` is quadratic in the width. Its result gets fresh bits, and the circuit waits.
pub(super) fn is_heavy(op: Op) -> bool {
    matches!(op, Op::Bits(BitOp::Mul | BitOp::Div | BitOp::Rem))
}

/// Fails if the circuit of `term` would have too many gates.
pub(super) fn check_width(terms: &Terms, term: Term, with_heavy: bool) -> Result<(), Unsupported> {
    let parts = terms.args(term).iter().chain([&term]);
    let width = u64::from(
        parts
            .filter_map(|&part| terms.width(terms.sort(part)))
            .max()
            .unwrap_or(1),
    );
    let gates_for_each_bit = match terms.op(term) {
        op if is_heavy(op) && with_heavy => 2 * width,
        Op::Bits(BitOp::ShiftLeft | BitOp::ShiftRight | BitOp::ShiftRightSigned) => {
            4 + u64::from(width.ilog2())
        }
        _ => 4,
    };
    if width * gates_for_each_bit > MOST_GATES {
        Err(Unsupported::new(term, Construct::WideBits))
    } else {
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct Blaster {
    bits: TermMap<Bits>,
    /// The terms that have bits and are not literals, in order.
    pub(super) blasted: Vec<Term>,
    /// The atoms and heavy operators that a lemma ties to their circuits.
    tied: TermSet,
}

/// The arguments whose bits those of `term` are built from.
fn inputs(terms: &Terms, term: Term) -> &[Term] {
    match terms.op(term) {
        Op::Bits(BitOp::FromInt) => &[],
        Op::Bits(_) => terms.args(term),
        Op::Ite => &terms.args(term)[1..],
        _ => &[],
    }
}

impl Blaster {
    pub(super) fn is_blasted(&self, terms: &Terms, term: Term) -> bool {
        self.bits.contains_key(&term) && terms.literal_value(term).is_none()
    }

    pub(super) fn is_tied(&self, term: Term) -> bool {
        self.tied.contains(&term)
    }

    /// The bits of `root`.
    pub(super) fn blast(
        &mut self,
        terms: &mut Terms,
        root: Term,
        actions: &mut Actions,
    ) -> Result<Bits, Unsupported> {
        let mut stack = vec![root];
        while let Some(&term) = stack.last() {
            if !self.bits.contains_key(&term) {
                let waiting = stack.len();
                stack.extend(
                    inputs(terms, term)
                        .iter()
                        .filter(|input| !self.bits.contains_key(input)),
                );
                if stack.len() > waiting {
                    continue;
                }
                check_width(terms, term, false)?;
                let bits = self.circuit(terms, term);
                if terms.literal_value(term).is_none() {
                    bits.iter()
                        .for_each(|&bit| actions.introduce(bit, Relevance::Never));
                    self.blasted.push(term);
                }
                self.bits.insert(term, bits);
            }
            stack.pop();
        }
        Ok(self.bits[&root].clone())
    }

    fn circuit(&self, terms: &mut Terms, term: Term) -> Bits {
        let width = terms
            .width(terms.sort(term))
            .expect("the term is a bit-vector");
        let input = |term: Option<&Term>| term.map_or(&[][..], |term| &self.bits[term][..]);
        let (a, b) = (
            input(inputs(terms, term).first()),
            input(inputs(terms, term).last()),
        );
        if let Some(Value::Element(number)) = terms.literal_value(term) {
            return circuits::constant(number, width);
        }
        match terms.op(term) {
            Op::Ite => circuits::choice(terms, terms.args(term)[0], a, b),
            Op::Bits(BitOp::Not) => circuits::not(terms, a),
            Op::Bits(BitOp::And) => {
                circuits::bitwise(terms, a, b, |terms, a, b| terms.and(&[a, b]))
            }
            Op::Bits(BitOp::Or) => circuits::bitwise(terms, a, b, |terms, a, b| terms.or(&[a, b])),
            Op::Bits(BitOp::Xor) => circuits::bitwise(terms, a, b, Terms::ne),
            Op::Bits(BitOp::Add) => circuits::add(terms, a, b),
            Op::Bits(BitOp::Sub) => circuits::subtract(terms, a, b).0,
            Op::Bits(BitOp::ShiftLeft) => circuits::shift_left(terms, a, b),
            Op::Bits(BitOp::ShiftRight) => circuits::shift_right(terms, a, b, Term::FALSE),
            Op::Bits(BitOp::ShiftRightSigned) => circuits::shift_right(terms, a, b, a[a.len() - 1]),
            Op::Bits(BitOp::Concat) => [b, a].concat(),
            Op::Bits(BitOp::Extract(low)) => a[low as usize..][..width as usize].to_vec(),
            Op::Bits(BitOp::SignExtend) => (0..width as usize)
                .map(|place| a[place.min(a.len() - 1)])
                .collect(),
            _ => (0..width).map(|_| terms.fresh("bit", Sort::BOOL)).collect(),
        }
    }

    /// Ties an equality, a comparison or a heavy operator to its circuit.
    pub(super) fn tie(
        &mut self,
        terms: &mut Terms,
        term: Term,
        actions: &mut Actions,
    ) -> Result<(), Unsupported> {
        if self.is_tied(term) {
            return Ok(());
        }
        check_width(terms, term, true)?;
        let a = self.blast(terms, terms.args(term)[0], actions)?;
        let b = self.blast(terms, terms.args(term)[1], actions)?;
        let outputs = match terms.op(term) {
            Op::Bits(BitOp::Less) => vec![circuits::less(terms, &a, &b)],
            Op::Bits(BitOp::LessSigned) => vec![circuits::less_signed(terms, &a, &b)],
            Op::Bits(BitOp::Mul) => circuits::multiply(terms, &a, &b),
            Op::Bits(BitOp::Div) => circuits::divide(terms, &a, &b).0,
            Op::Bits(BitOp::Rem) => circuits::divide(terms, &a, &b).1,
            _ => vec![circuits::equal(terms, &a, &b)],
        };
        let own = if terms.sort(term) == Sort::BOOL {
            vec![term]
        } else {
            self.blast(terms, term, actions)?
        };
        for (own, output) in own.into_iter().zip(outputs) {
            for clause in [[terms.not(own), output], [own, terms.not(output)]] {
                actions.lemma(
                    Lemma::new(Rule::BitBlasting, &[term], &clause).relevant(Relevance::Never),
                );
            }
        }
        self.tied.insert(term);
        Ok(())
    }

    /// The number that the bits of `term` spell in `candidate`. It must be a literal, or have been blasted.
    pub(super) fn number(
        &self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
        term: Term,
    ) -> Result<BigInt, Reason> {
        if let Some(Value::Element(number)) = terms.literal_value(term) {
            return Ok(number.clone());
        }
        let mut number = BigInt::ZERO;
        for (place, &bit) in self.bits[&term].iter().enumerate().rev() {
            if candidate.truth(terms, bit)? {
                number.set_bit(place as u64, true);
            }
        }
        Ok(number)
    }
}
