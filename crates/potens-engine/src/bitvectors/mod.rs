//! The theory of bit-vectors, by lazy bit-blasting.
//!
//! The operators are functions in the e-graph, which is all that many refutations need. One gets its circuit when it
//! is first relevant at a final check, and a product or quotient only when a candidate gets it wrong. A vector that is
//! only ever compared for equality gets no bits at all.

mod blaster;
mod circuits;
mod integers;

use potens_core::theory::{Actions, Candidate, Class, Lemma, Relevance, Rule, Theory, Verdict};
use potens_core::{
    BigInt, BitOp, Construct, Limits, Op, Reason, Term, TermMap, Terms, Unsupported, Value,
};
use rustc_hash::FxHashMap;

use blaster::{Blaster, check_width, is_heavy};
use integers::Integers;

/// How often an operator that is too wide for a circuit is evaluated at a candidate's arguments.
const MOST_EVALUATIONS: usize = 32;

#[derive(Default)]
pub(crate) struct BitVectors {
    operators: Vec<Term>,
    equalities: Vec<Term>,
    literals: Vec<Term>,
    blaster: Blaster,
    integers: Integers,
    evaluations: TermMap<usize>,
}

impl BitVectors {
    fn has_bits(&self, terms: &Terms, term: Term) -> bool {
        self.blaster.is_blasted(terms, term) || terms.literal_value(term).is_some()
    }

    fn blast_operators(
        &mut self,
        terms: &mut Terms,
        candidate: &dyn Candidate,
        actions: &mut Actions,
        limits: &Limits,
    ) -> Result<(), Reason> {
        for &term in self
            .operators
            .iter()
            .filter(|&&term| candidate.is_relevant(term))
        {
            let op = terms.op(term);
            match op {
                Op::Bits(BitOp::Less | BitOp::LessSigned) if !self.blaster.is_tied(term) => {
                    limits.poll()?;
                    self.blaster.tie(terms, term, actions)?;
                }
                Op::Bits(BitOp::Less | BitOp::LessSigned) => {}
                _ => {
                    let vector = if op == Op::Bits(BitOp::ToInt) {
                        terms.args(term)[0]
                    } else {
                        term
                    };
                    if !self.blaster.is_blasted(terms, vector) {
                        limits.poll()?;
                        self.blaster.blast(terms, vector, actions)?;
                    }
                }
            }
            if op == Op::Bits(BitOp::Less) {
                self.integers.compare(terms, term, actions);
            }
        }
        Ok(())
    }

    /// Ties the equalities between relevant terms that have bits, and the relevant ones of which one side has.
    fn blast_equalities(
        &mut self,
        terms: &mut Terms,
        candidate: &dyn Candidate,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        for &atom in &self.equalities {
            let &[a, b] = terms.args(atom) else { continue };
            if self.blaster.is_tied(atom)
                || !(self.blaster.is_blasted(terms, a) || self.blaster.is_blasted(terms, b))
            {
                continue;
            }
            let is_in_use = |side: Term| {
                terms.literal_value(side).is_some()
                    || (self.has_bits(terms, side) && candidate.is_relevant(side))
            };
            if candidate.is_relevant(atom) || (is_in_use(a) && is_in_use(b)) {
                self.blaster.tie(terms, atom, actions)?;
            }
        }
        Ok(())
    }

    /// The literals and the relevant terms that have bits, each with the number that those spell.
    fn numbers(
        &self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
    ) -> Result<Vec<(Term, BigInt)>, Reason> {
        let mut numbers = Vec::new();
        for &term in self.literals.iter().chain(&self.blaster.blasted) {
            if terms.literal_value(term).is_some() || candidate.is_relevant(term) {
                numbers.push((term, self.blaster.number(terms, candidate, term)?));
            }
        }
        Ok(numbers)
    }

    /// Ties the pairs that are in one class and have different bits.
    fn check_classes(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        let mut firsts: FxHashMap<Class, (Term, BigInt)> = FxHashMap::default();
        for (term, number) in self.numbers(terms, candidate)? {
            let (first, expected) = firsts
                .entry(candidate.class(terms, term)?)
                .or_insert((term, number.clone()));
            if *expected != number {
                let atom = terms.eq(*first, term);
                self.blaster.tie(terms, atom, actions)?;
            }
        }
        Ok(())
    }

    /// Refines the products and quotients that `candidate` gets wrong.
    fn check_heavy(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        for &term in &self.operators {
            if !is_heavy(terms.op(term))
                || self.blaster.is_tied(term)
                || !candidate.is_relevant(term)
            {
                continue;
            }
            let &[a, b] = terms.args(term) else { continue };
            let mut value = |part: Term| {
                let number = self.blaster.number(terms, candidate, part)?;
                Ok::<_, Reason>(terms.literal(terms.sort(part), Value::Element(number)))
            };
            let (args, claimed) = ([value(a)?, value(b)?], value(term)?);
            let expected = terms.rebuild(term, &args);
            if claimed == expected {
                continue;
            } else if check_width(terms, term, true).is_ok() {
                self.blaster.tie(terms, term, actions)?;
                continue;
            }
            let evaluations = self.evaluations.entry(term).or_default();
            *evaluations += 1;
            if *evaluations > MOST_EVALUATIONS {
                return Err(Unsupported::new(term, Construct::WideBits).into());
            }
            let clause = [
                terms.ne(a, args[0]),
                terms.ne(b, args[1]),
                terms.eq(term, expected),
            ];
            actions
                .lemma(Lemma::new(Rule::Evaluation, &[term], &clause).relevant(Relevance::Never));
            actions.prefer(clause[2]);
        }
        Ok(())
    }
}

impl Theory for BitVectors {
    fn register(&mut self, terms: &mut Terms, term: Term, actions: &mut Actions) {
        let is_vector = |term: Term| terms.width(terms.sort(term)).is_some();
        match (terms.op(term), terms.args(term)) {
            (Op::Bits(_), _) => {
                self.operators.push(term);
                self.integers.register(terms, term, actions);
            }
            (Op::Literal(_), _) if is_vector(term) => self.literals.push(term),
            (Op::Eq, &[a, b]) if is_vector(a) => {
                self.equalities.push(term);
                if self.has_bits(terms, a) && self.has_bits(terms, b) {
                    // An equality that is too wide is refused when it is relevant.
                    _ = self.blaster.tie(terms, term, actions);
                }
            }
            _ => {}
        }
    }

    fn is_idle(&self) -> bool {
        self.operators.is_empty()
    }

    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        limits: &Limits,
    ) -> Result<Verdict, Reason> {
        self.blast_operators(terms, candidate, actions, limits)?;
        loop {
            let blasted = self.blaster.blasted.len();
            self.blast_equalities(terms, candidate, actions)?;
            if self.blaster.blasted.len() == blasted {
                break;
            }
            limits.poll()?;
        }
        if actions.is_empty() {
            self.check_classes(terms, candidate, actions)?;
        }
        if actions.is_empty() {
            self.check_heavy(terms, candidate, actions)?;
            self.integers
                .check(terms, candidate, &mut self.blaster, actions)?;
        }
        Ok(if actions.is_empty() {
            Verdict::Fine
        } else {
            Verdict::Continue
        })
    }

    fn values(
        &mut self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
    ) -> Result<Vec<(Term, Value)>, Reason> {
        let numbers = if self.is_idle() {
            Vec::new()
        } else {
            self.numbers(terms, candidate)?
        };
        Ok(numbers
            .into_iter()
            .map(|(term, number)| (term, Value::Element(number)))
            .collect())
    }
}
