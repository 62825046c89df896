//! Linear facts about `ite`s of numbers. Without them, a proof about a sum of k such terms goes through 2^k cases.
//!
//! They follow from the simplest rules, so each is a hole that is filled only if the refutation uses it.

use potens_core::{BigInt, Op, Term, TermMap, Terms};
use potens_proof::internal::Rule;

use super::{Axioms, Lemma};
use crate::diagram::atoms;
use crate::draft::normal;
use crate::holes::ENGINE;

/// An indicator under a remainder is written as a polynomial if it has at most this many atoms.
const MOST_ATOMS: usize = 3;

/// `choice` as a condition and the number that it then is, if it is 0 otherwise.
fn guarded(terms: &mut Terms, choice: Term) -> Option<(Term, Term)> {
    let (args, zero) = (terms.args(choice).to_vec(), terms.zero(terms.sort(choice)));
    match args[..] {
        [condition, amount, other] if other == zero => Some((condition, amount)),
        [condition, other, amount] if other == zero => Some((terms.not(condition), amount)),
        _ => None,
    }
}

/// The indicator of `formula` as a sum of indicators of conjunctions of its atoms, by Möbius inversion.
fn polynomial(terms: &mut Terms, formula: Term) -> Option<Term> {
    let formula = terms.push_reads(formula);
    let atoms = atoms(terms, &[formula]);
    let chosen = |row: usize| {
        atoms
            .iter()
            .enumerate()
            .map(move |(bit, &atom)| (atom, row >> bit & 1 == 1))
    };
    let rows = (atoms.len() <= MOST_ATOMS).then(|| 0..1 << atoms.len())?;
    let value = |row| {
        let mut truths: TermMap<Term> = chosen(row)
            .map(|(atom, truth)| (atom, truth.into()))
            .collect();
        i64::from(terms.substitute(formula, &mut truths) == Term::TRUE)
    };
    let mut coefficients: Vec<i64> = rows.clone().map(value).collect();
    for bit in 0..atoms.len() {
        for row in rows.clone().filter(|row| row >> bit & 1 == 1) {
            coefficients[row] -= coefficients[row ^ 1 << bit];
        }
    }
    let mut parts = Vec::new();
    for (row, coefficient) in coefficients.into_iter().enumerate() {
        let factors: Vec<Term> = chosen(row).filter(|own| own.1).map(|own| own.0).collect();
        let product = terms.and(&factors);
        let one = terms.indicator(product);
        parts.push(terms.scale(BigInt::from(coefficient), one));
    }
    Some(terms.add(&parts))
}

impl Axioms<'_, '_> {
    pub(super) fn claim(&mut self, clause: &[Term], owner: Term) {
        let hole = self
            .draft
            .hole(ENGINE, normal(clause.iter().copied()), Vec::new());
        self.add(Lemma::about(hole, owner), self.generation(owner));
    }

    /// Says of an `ite` of numbers that it lies between its branches, and when it is a simpler one.
    pub(super) fn define_choice(&mut self, choice: Term) {
        let terms = &mut *self.draft.terms;
        let Some((condition, amount)) = guarded(terms, choice) else {
            return;
        };
        let (zero, mut clauses) = (terms.zero(terms.sort(choice)), Vec::new());
        if terms.literal_value(amount).is_none() {
            for (low, high) in [(zero, amount), (amount, zero)] {
                let is_above = terms.lt(high, low);
                clauses.extend(
                    [terms.le(low, choice), terms.le(choice, high)]
                        .map(|bound| vec![is_above, bound]),
                );
            }
        }
        let conjuncts = terms.conjuncts(condition);
        for &conjunct in conjuncts
            .iter()
            .filter(|_| conjuncts.len() > 1 && conjuncts.len() < 8)
        {
            let simpler = terms.ite(conjunct, amount, zero);
            if self.abstraction.known(simpler).is_some() {
                let others = conjuncts.iter().filter(|&&own| own != conjunct);
                let mut clause: Vec<Term> = others.map(|&own| terms.not(own)).collect();
                clause.push(terms.eq(choice, simpler));
                clauses.push(clause);
            }
        }
        clauses.iter().for_each(|clause| self.claim(clause, choice));
    }

    /// Says that `remainder` is 0, if that shows when the indicators in its dividend are written as polynomials.
    pub(super) fn define_remainder(&mut self, remainder: Term) {
        let (terms, mut choices) = (&*self.draft.terms, Vec::new());
        terms.walk(
            &terms.args(remainder)[..1],
            &mut Default::default(),
            |part| {
                choices.extend((terms.op(part) == Op::Ite).then_some(part));
                matches!(terms.op(part), Op::Add | Op::Mul)
            },
        );
        let (mut products, mut clause) = (TermMap::default(), Vec::new());
        for choice in choices {
            let terms = &mut *self.draft.terms;
            if let Some((condition, amount)) = guarded(terms, choice)
                && terms.as_int(amount).is_some()
                && let Some(polynomial) = polynomial(terms, condition)
            {
                let product = terms.mul(&[amount, polynomial]);
                products.insert(choice, product);
                clause.push(terms.ne(choice, product));
            }
        }
        let terms = &mut *self.draft.terms;
        let (dividend, divisor, zero) = (
            terms.args(remainder)[0],
            terms.args(remainder)[1],
            terms.int(0),
        );
        let sum = terms.substitute(dividend, &mut products);
        let (parts, constant) = terms.linear_form(sum);
        let mut weights = parts.into_iter().map(|own| own.0).chain([constant]);
        let divides_all =
            |divisor: &BigInt| weights.all(|own| own.to_integer() % divisor == BigInt::ZERO);
        if clause.is_empty() || !terms.as_int(divisor).is_some_and(divides_all) {
            return;
        }
        for literal in clause.clone() {
            let equation = self.draft.terms.not(literal);
            self.claim(&[equation], remainder);
        }
        if let Some(floor) = self.draft.axiom(Rule::Floor, &[&[remainder]]) {
            let (facts, terms) = (self.draft.steps[floor].clause[0], &mut *self.draft.terms);
            clause.extend(
                terms
                    .conjuncts(facts)
                    .into_iter()
                    .map(|fact| terms.not(fact)),
            );
            clause.push(terms.eq(remainder, zero));
            self.claim(&clause, remainder);
        }
    }
}
