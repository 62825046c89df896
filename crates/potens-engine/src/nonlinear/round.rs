//! One candidate, read as monomials and comparisons, and the test of whether it breaks a product of two of those.

use std::collections::{BTreeMap, BTreeSet};

use num_traits::{One, Signed, Zero};
use potens_core::{BigRational, Bound, Op, Polynomial, Sign, Term, Terms, spend_steps, tuning};

use super::Numbers;
use super::multiples::Multiples;

/// How many comparisons of the problem are multiplied.
const MOST_COMPARISONS: usize = 200;

/// One candidate.
pub(super) struct Round<'a> {
    pub(super) multiples: &'a mut Multiples,
    pub(super) terms: &'a mut Terms,
    pub(super) numbers: Numbers<'a>,
    /// Each monomial of several factors, with its value in the candidate.
    pub(super) monomials: BTreeMap<Vec<Term>, BigRational>,
    pub(super) factors: BTreeSet<Term>,
    /// The true comparisons that have one of those.
    pub(super) comparisons: Vec<Term>,
    /// The factors of the products of two terms, as the problem has them.
    pub(super) written: Vec<[Term; 2]>,
    pub(super) pairs: Vec<[Term; 2]>,
}

impl Round<'_> {
    pub(super) fn bound(&mut self, literal: Term) -> Option<Bound> {
        let known = self.multiples.bounds.entry(literal);
        known
            .or_insert_with(|| Bound::of(self.terms, literal))
            .clone()
    }

    /// What the values of `factors` multiply to.
    pub(super) fn product(&mut self, factors: &[Term]) -> Option<BigRational> {
        factors
            .iter()
            .map(|&factor| (self.numbers)(self.terms, factor))
            .product()
    }

    /// The value of a monomial in the candidate. One that is new to that would be right.
    pub(super) fn value(&mut self, factors: &[Term]) -> Option<BigRational> {
        self.monomials
            .get(factors)
            .cloned()
            .or_else(|| self.product(factors))
    }

    pub(super) fn note_monomial(&mut self, factors: &[Term]) {
        if factors.len() > 1 && !self.monomials.contains_key(factors) {
            let monomial = Polynomial::monomial(self.terms, factors);
            self.factors.extend(factors);
            let value = (self.numbers)(self.terms, monomial);
            self.monomials
                .extend(value.map(|value| (factors.to_vec(), value)));
        }
    }

    /// What the candidate says of `atom`. Of two numbers that differ, it says which is the less.
    pub(super) fn comparison(&mut self, atom: Term) -> Term {
        let truth = (self.numbers)(self.terms, atom).is_some_and(|truth| truth.is_one());
        if let (Op::Eq, &[a, b], false) = (self.terms.op(atom), self.terms.args(atom), truth)
            && self.terms.sort(a).is_numeric()
            && let [Some(left), Some(right)] = [a, b].map(|side| (self.numbers)(self.terms, side))
        {
            let [less, greater] = if left < right { [a, b] } else { [b, a] };
            return self.terms.lt(less, greater);
        }
        self.terms.signed(atom, truth)
    }

    /// Finds the monomials of `products`, and the comparisons among the `relevant` terms.
    pub(super) fn read(&mut self, products: &[Term], relevant: &[Term]) {
        let mut atoms = relevant.to_vec();
        for &product in products {
            let mut whole = product;
            if self.terms.op(product) != Op::Mul {
                let law = self.terms.division(product).into_iter();
                let parts = self.terms.subterms(&Vec::from_iter(law));
                atoms.extend(
                    parts
                        .into_iter()
                        .filter(|&part| self.terms.op(part) == Op::Le),
                );
                let [dividend, divisor] = [0, 1].map(|place| self.terms.args(product)[place]);
                let quotient = self.terms.div(dividend, divisor);
                whole = self.terms.mul(&[divisor, quotient]);
            }
            self.written
                .extend(<[Term; 2]>::try_from(self.terms.args(whole)));
            for factors in Polynomial::of(self.terms, whole).monomials.keys() {
                self.note_monomial(factors);
            }
        }
        for factors in self.multiples.added.clone() {
            let is_in_use = |factor: &Term| {
                self.factors.contains(factor) || relevant.binary_search(factor).is_ok()
            };
            if factors.iter().all(is_in_use) {
                self.note_monomial(&factors);
            }
        }
        for atom in atoms {
            if !matches!(self.terms.op(atom), Op::Le | Op::Eq)
                || self.comparisons.len() == MOST_COMPARISONS
            {
                continue;
            }
            let literal = self.comparison(atom);
            let bound = self.bound(literal);
            let mut factors = bound
                .iter()
                .flat_map(|bound| bound.polynomial.monomials.keys().flatten());
            if factors.any(|factor| {
                self.factors.contains(factor) || products.binary_search(factor).is_ok()
            }) && !self.comparisons.contains(&literal)
            {
                self.comparisons.push(literal);
            }
        }
    }

    /// Takes the product of `literals` if the candidate breaks it, and it brings in at most `most_new` monomials.
    pub(super) fn offer(&mut self, literals: [Term; 2], most_new: usize) -> Option<()> {
        (self.pairs.len() < tuning::PRODUCTS_FOR_ROUND.count()).then_some(())?;
        spend_steps(1);
        let product = self.bound(literals[0])?.times(&self.bound(literals[1])?)?;
        let monomials = &product.polynomial.monomials;
        let is_new =
            |factors: &&Vec<Term>| factors.len() > 1 && !self.monomials.contains_key(*factors);
        let new: Vec<Vec<Term>> = monomials.keys().filter(is_new).cloned().collect();
        (new.len() <= most_new).then_some(())?;
        let sum = product.polynomial.value(|factors| self.value(factors))?;
        let holds = match product.sign {
            Sign::Zero => sum.is_zero(),
            Sign::NotNegative => !sum.is_negative(),
            Sign::Positive => sum.is_positive(),
        };
        if !holds && !self.pairs.contains(&literals) {
            self.pairs.push(literals);
            self.multiples.added.extend(new);
        }
        Some(())
    }

    /// The monomial of `factors`, and its value.
    pub(super) fn valued(&mut self, factors: &[Term]) -> Option<(Term, BigRational)> {
        Some((
            Polynomial::monomial(self.terms, factors),
            self.value(factors)?,
        ))
    }

    /// What the candidate says of the sign of `term`, which has this `value`.
    pub(super) fn sign(&mut self, (term, value): (Term, BigRational)) -> Term {
        let zero = self.terms.zero(self.terms.sort(term));
        match value {
            _ if value.is_zero() => self.terms.eq(term, zero),
            _ if value.is_positive() => self.terms.lt(zero, term),
            _ => self.terms.lt(term, zero),
        }
    }

    pub(super) fn sign_of(&mut self, factors: &[Term]) -> Option<Term> {
        let valued = self.valued(factors)?;
        Some(self.sign(valued))
    }

    /// Each way to take one factor out of a monomial, with the rest.
    pub(super) fn splits(&self) -> Vec<(Term, Vec<Term>)> {
        let mut splits = BTreeSet::new();
        for factors in self.monomials.keys() {
            for place in 0..factors.len() {
                let mut rest = factors.clone();
                splits.insert((rest.remove(place), rest));
            }
        }
        splits.into_iter().collect()
    }
}
