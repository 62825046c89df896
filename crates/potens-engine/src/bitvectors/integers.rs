//! Bit-vectors as integers.
//!
//! The integer that a vector spells is a sum of its bits, but the simplex is bad at such sums. So it gets
//! [the laws](Terms::natural_law) that need no bits, and a vector that is *numeric* takes its value from its integer.
//! Where a vector has both and a candidate has them disagree, they are tied at the present values. The sum comes last.

use potens_core::theory::{Actions, Candidate, Lemma, Relevance, Rule};
use potens_core::{BigInt, BitOp, Op, Reason, Sort, Term, TermMap, TermSet, Terms, Value};
use rustc_hash::FxHashMap;

use super::blaster::Blaster;
use super::circuits;
use super::reading::is_narrow_product;

/// How often a vector is tied to its integer at one value, before it is tied for all.
const MOST_POINTS: usize = 12;

#[derive(Default)]
pub(super) struct Integers {
    /// The applications of [`BitOp::ToInt`].
    conversions: Vec<Term>,
    /// Their arguments.
    converted: TermSet,
    /// The vectors that take their values from their integers. In order, and each with that integer.
    pub(super) numeric: Vec<Term>,
    conversion_of: TermMap<Term>,
    /// The terms that have their laws.
    stated: TermSet,
    disagreements: TermMap<usize>,
}

fn state(actions: &mut Actions, subject: Term, clause: &[Term]) {
    actions.lemma(
        Lemma::new(Rule::BitsAsInteger, &[subject], clause).relevant(Relevance::With(subject)),
    );
}

/// Whether the law of `vector` is short and linear, and so worth having beside its circuit.
fn is_plain(terms: &Terms, vector: Term) -> bool {
    match (terms.op(vector), terms.args(vector)) {
        (Op::Bits(BitOp::Mul), &[_, factor]) => terms.literal_value(factor).is_some(),
        (Op::Bits(op), _) => matches!(
            op,
            BitOp::FromInt | BitOp::Concat | BitOp::Extract(_) | BitOp::Add | BitOp::Sub
        ),
        _ => false,
    }
}

impl Integers {
    pub(super) fn register(&mut self, terms: &mut Terms, term: Term, actions: &mut Actions) {
        match terms.op(term) {
            Op::Bits(BitOp::FromInt) => {
                actions.introduce(terms.natural(term), Relevance::With(term))
            }
            Op::Bits(BitOp::ToInt) => {
                let vector = terms.args(term)[0];
                self.conversions.push(term);
                self.converted.insert(vector);
                state(actions, term, &[terms.natural_range(vector)]);
                if is_plain(terms, vector) {
                    self.state_law(terms, vector, actions);
                }
            }
            _ => {}
        }
    }

    /// Leaves no vector numeric.
    pub(super) fn retire(&mut self) {
        self.numeric.clear();
        self.conversion_of.clear();
    }

    pub(super) fn is_numeric(&self, vector: Term) -> bool {
        self.conversion_of.contains_key(&vector)
    }

    /// The integer of `vector`, if it is numeric.
    pub(super) fn conversion(&self, vector: Term) -> Option<Term> {
        self.conversion_of.get(&vector).copied()
    }

    /// Whether `term` has its law, and that says exactly what it is.
    pub(super) fn is_defined(&self, terms: &Terms, term: Term) -> bool {
        self.stated.contains(&term) && terms.is_arithmetic_on_words(term)
    }

    /// Gives `term` its law, once. That of a vector is relevant where its integer is.
    pub(super) fn state_law(&mut self, terms: &mut Terms, term: Term, actions: &mut Actions) {
        let Some(law) = self
            .stated
            .insert(term)
            .then(|| terms.natural_law(term))
            .flatten()
        else {
            return;
        };
        let relevance = match terms.sort(term) {
            Sort::BOOL => Relevance::Never,
            _ => Relevance::With(terms.natural(term)),
        };
        actions.lemma(Lemma::new(Rule::BitsAsInteger, &[term], &[law]).relevant(relevance));
    }

    /// Makes `root` numeric, with the vectors that it is made of. If it compares two, it gets its law, and they do.
    pub(super) fn read_as_number(&mut self, terms: &mut Terms, root: Term, actions: &mut Actions) {
        let mut open = vec![root];
        while let Some(term) = open.pop() {
            let is_vector = terms.width(terms.sort(term)).is_some();
            if terms.literal_value(term).is_some() || self.is_numeric(term) {
                continue;
            }
            if is_vector {
                let conversion = terms.natural(term);
                self.numeric.push(term);
                self.conversion_of.insert(term, conversion);
                if !self.converted.contains(&term) {
                    actions.introduce(conversion, Relevance::Never);
                }
            }
            if !is_narrow_product(terms, term) {
                self.state_law(terms, term, actions);
            }
            if matches!(terms.op(term), Op::Bits(_) | Op::Ite | Op::Eq) {
                let is_vector = |&&arg: &&Term| terms.width(terms.sort(arg)).is_some();
                open.extend(terms.args(term).iter().filter(is_vector));
            }
        }
    }

    /// Gives an unsigned `comparison` its meaning on integers, if one of its sides is converted.
    pub(super) fn compare(&mut self, terms: &mut Terms, comparison: Term, actions: &mut Actions) {
        if (terms.args(comparison).iter()).any(|side| self.converted.contains(side)) {
            self.state_law(terms, comparison, actions);
        }
    }

    /// Adds a lemma for each conversion in use that `candidate` gets wrong, of a vector that has bits.
    pub(super) fn check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        blaster: &mut Blaster,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        let mut holders: FxHashMap<(Sort, BigInt), Term> = FxHashMap::default();
        for conversion in self.conversions.clone() {
            let vector = terms.args(conversion)[0];
            let is_needed = candidate.is_relevant(conversion)
                || (self.is_numeric(vector) && candidate.is_relevant(vector));
            if !is_needed || !blaster.is_blasted(terms, vector) {
                continue;
            }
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
