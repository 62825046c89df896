//! Polynomials in a normal form, and the laws of products that make nonlinear arithmetic linear in their monomials.

use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::numbers;
use crate::{Op, Sort, Term, TermMap, TermSet, Terms, charge};

/// A product that would have more monomials, or more factors in one, is not multiplied out.
const MOST_MONOMIALS: usize = 400;
const HIGHEST_DEGREE: usize = 32;
/// Nor is one whose coefficients would have more bits.
const MOST_BITS: u64 = 1 << 15;

/// A sum of monomials. Its factors are the terms that are no sums or products, and may be integers in a real one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Polynomial {
    /// The factors of each, in order, with its coefficient. That is never 0.
    pub monomials: BTreeMap<Vec<Term>, BigRational>,
}

impl Polynomial {
    fn single(factors: Vec<Term>, coefficient: BigRational) -> Polynomial {
        let mut polynomial = Polynomial::default();
        polynomial.add(factors, coefficient);
        polynomial
    }

    /// Adds a monomial, whose `factors` are in order.
    pub fn add(&mut self, factors: Vec<Term>, coefficient: BigRational) {
        charge(1 + factors.len());
        let sum = numbers::plus(
            self.monomials.remove(&factors).unwrap_or_default(),
            coefficient,
        );
        if !sum.is_zero() {
            self.monomials.insert(factors, sum);
        }
    }

    /// The product, unless that is too large.
    pub fn times(&self, other: &Polynomial) -> Option<Polynomial> {
        let is_scaling = self.degree() == 0 || other.degree() == 0;
        let is_small = self.monomials.len() * other.monomials.len() <= MOST_MONOMIALS
            && self.degree() + other.degree() <= HIGHEST_DEGREE;
        let is_short = self.bits() + other.bits() <= MOST_BITS;
        ((is_scaling || is_small) && is_short).then_some(())?;
        let mut product = Polynomial::default();
        for (factors, coefficient) in &self.monomials {
            for (more, times) in &other.monomials {
                let mut all = [&factors[..], more].concat();
                all.sort_unstable();
                product.add(all, numbers::times(coefficient.clone(), times.clone()));
            }
        }
        Some(product)
    }

    /// Its value, if `value_of` has one for each monomial.
    pub fn value(
        &self,
        mut value_of: impl FnMut(&[Term]) -> Option<BigRational>,
    ) -> Option<BigRational> {
        let add = |sum, (factors, coefficient): (&Vec<Term>, &BigRational)| {
            let share = numbers::times(coefficient.clone(), value_of(factors)?);
            Some(numbers::plus(sum, share))
        };
        self.monomials.iter().try_fold(BigRational::zero(), add)
    }

    /// The most bits that a coefficient has. Those of a denominator count several times, since fractions are slow.
    fn bits(&self) -> u64 {
        let bits = |number: &BigRational| number.numer().bits() + 16 * (number.denom().bits() - 1);
        self.monomials.values().map(bits).max().unwrap_or(0)
    }

    /// The most factors that a monomial has.
    pub fn degree(&self) -> usize {
        self.monomials.keys().map(Vec::len).max().unwrap_or(0)
    }

    /// The number `term`, multiplied out.
    pub fn of(terms: &Terms, term: Term) -> Polynomial {
        let is_operation = |part| matches!(terms.op(part), Op::Add | Op::Mul | Op::ToReal);
        let mut parts = Vec::new();
        terms.walk(&[term], &mut TermSet::default(), |part| {
            parts.push(part);
            is_operation(part)
        });
        parts.sort_unstable();
        let mut found: TermMap<Polynomial> = TermMap::default();
        for part in parts {
            let mut args = terms.args(part).iter().map(|arg| &found[arg]);
            let one = Polynomial::single(Vec::new(), BigRational::one());
            let polynomial = match terms.op(part) {
                Op::Mul => args.try_fold(one, |product, arg| product.times(arg)),
                Op::Add | Op::ToReal => {
                    let mut sum = Polynomial::default();
                    for (factors, coefficient) in args.flat_map(|arg| &arg.monomials) {
                        sum.add(factors.clone(), coefficient.clone());
                    }
                    Some(sum)
                }
                _ => (terms.as_number(part)).map(|number| Polynomial::single(Vec::new(), number)),
            };
            let whole = || Polynomial::single(vec![part], BigRational::one());
            found.insert(part, polynomial.unwrap_or_else(whole));
        }
        found.remove(&term).unwrap_or_default()
    }

    /// The product of `factors`. It is an integer if they all are.
    pub fn monomial(terms: &mut Terms, factors: &[Term]) -> Term {
        let is_whole = factors
            .iter()
            .all(|&factor| terms.sort(factor) == Sort::INT);
        let sort = if is_whole { Sort::INT } else { Sort::REAL };
        let mut parts = vec![terms.number(sort, BigRational::one())];
        parts.extend(factors.iter().map(|&factor| converted(terms, factor, sort)));
        terms.mul(&parts)
    }

    fn is_whole(&self, terms: &Terms) -> bool {
        let are_integers = |factors: &[Term]| {
            factors
                .iter()
                .all(|&factor| terms.sort(factor) == Sort::INT)
        };
        (self.monomials.iter())
            .all(|(factors, coefficient)| coefficient.is_integer() && are_integers(factors))
    }

    fn sort(&self, terms: &Terms) -> Sort {
        if self.is_whole(terms) {
            Sort::INT
        } else {
            Sort::REAL
        }
    }

    /// It as a term: an integer if it can be one.
    pub fn term(&self, terms: &mut Terms) -> Term {
        let sort = self.sort(terms);
        let mut parts = vec![terms.zero(sort)];
        for (factors, coefficient) in &self.monomials {
            let monomial = Polynomial::monomial(terms, factors);
            let product = [
                terms.number(sort, coefficient.clone()),
                converted(terms, monomial, sort),
            ];
            parts.push(terms.mul(&product));
        }
        terms.add(&parts)
    }

    /// That it is 0, with positive coefficients on both sides. So its negation has the same equation, and it does not
    /// matter which side of an equation came first.
    fn equation(&self, terms: &mut Terms) -> Term {
        let sort = self.sort(terms);
        let mut sides = [Polynomial::default(), Polynomial::default()];
        for (factors, coefficient) in &self.monomials {
            sides[usize::from(coefficient.is_negative())].add(factors.clone(), coefficient.abs());
        }
        let [left, right] = sides.map(|side| {
            let sum = side.term(terms);
            converted(terms, sum, sort)
        });
        terms.eq(left, right)
    }
}

/// The number `term` as a real, if `sort` is that.
fn converted(terms: &mut Terms, term: Term, sort: Sort) -> Term {
    if terms.sort(term) == sort {
        term
    } else {
        terms.int_to_real(term)
    }
}

/// How a polynomial compares with 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Sign {
    Zero,
    NotNegative,
    Positive,
}

/// What a comparison says, as a polynomial with a sign.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the names say it")]
#[non_exhaustive]
pub struct Bound {
    pub polynomial: Polynomial,
    pub sign: Sign,
}

impl Bound {
    /// `None` unless `literal` is an inequality or an equation between numbers. One between integers is never strict.
    pub fn of(terms: &mut Terms, literal: Term) -> Option<Bound> {
        let (atom, truth) = terms.unsigned(literal);
        let (op @ (Op::Le | Op::Eq), &[a, b]) = (terms.op(atom), terms.args(atom)) else {
            return None;
        };
        let (less, greater, sign) = match (op, truth) {
            _ if !terms.sort(a).is_numeric() => return None,
            (Op::Le, true) => (a, b, Sign::NotNegative),
            (Op::Le, false) => (b, a, Sign::Positive),
            (_, true) => (a, b, Sign::Zero),
            (_, false) => return None,
        };
        let difference = terms.sub(greater, less);
        let mut polynomial = Polynomial::of(terms, difference);
        if sign != Sign::Positive || !polynomial.is_whole(terms) {
            return Some(Bound { polynomial, sign });
        }
        polynomial.add(Vec::new(), -BigRational::one());
        Some(Bound {
            polynomial,
            sign: Sign::NotNegative,
        })
    }

    /// What follows of the product of the two polynomials, unless that is too large.
    pub fn times(&self, other: &Bound) -> Option<Bound> {
        let sign = match [self.sign, other.sign] {
            [Sign::Zero, _] | [_, Sign::Zero] => Sign::Zero,
            [Sign::Positive, Sign::Positive] => Sign::Positive,
            _ => Sign::NotNegative,
        };
        Some(Bound {
            polynomial: self.polynomial.times(&other.polynomial)?,
            sign,
        })
    }

    fn formula(&self, terms: &mut Terms) -> Term {
        if self.sign == Sign::Zero {
            return self.polynomial.equation(terms);
        }
        let sum = self.polynomial.term(terms);
        let zero = terms.zero(terms.sort(sum));
        match self.sign {
            Sign::Positive => terms.lt(zero, sum),
            _ => terms.le(zero, sum),
        }
    }
}

/// The laws of products. The engine adds these clauses, and the checker of proofs has a rule for each.
impl Terms {
    /// Whether the operator of `term` multiplies or divides by an unknown.
    pub fn is_nonlinear(&self, term: Term) -> bool {
        let is_unknown = |arg: &Term| self.literal_value(*arg).is_none();
        match (self.op(term), self.args(term)) {
            (Op::Mul, args) => args.iter().filter(|arg| is_unknown(arg)).count() > 1,
            (Op::Div | Op::Mod, [_, divisor]) => is_unknown(divisor),
            _ => false,
        }
    }

    /// The number `term` as a sum of monomials.
    pub fn multiplied_out(&mut self, term: Term) -> Term {
        let sum = Polynomial::of(self, term).term(self);
        converted(self, sum, self.sort(term))
    }

    /// That the number `term` equals its polynomial.
    pub fn expansion(&mut self, term: Term) -> Option<Term> {
        let sum = self
            .sort(term)
            .is_numeric()
            .then(|| self.multiplied_out(term))?;
        Some(self.eq(term, sum))
    }

    /// What the quotient or remainder `term` is, in terms of its divisor times the quotient, unless that is 0.
    pub fn division(&mut self, term: Term) -> Option<Term> {
        let (op @ (Op::Div | Op::Mod), &[dividend, divisor]) = (self.op(term), self.args(term))
        else {
            return None;
        };
        let zero = self.zero(self.sort(term));
        let quotient = self.div(dividend, divisor);
        let product = self.mul(&[divisor, quotient]);
        let rest = self.sub(dividend, product);
        let rest = self.multiplied_out(rest);
        let mut facts = Vec::new();
        if self.sort(term) == Sort::INT {
            let negated = self.scale(-1, divisor);
            let is_positive = self.lt(zero, divisor);
            let [is_below, is_below_negated] = [divisor, negated].map(|bound| self.lt(rest, bound));
            facts.extend([
                self.le(zero, rest),
                self.ite(is_positive, is_below, is_below_negated),
            ]);
            facts.extend((op == Op::Mod).then(|| self.eq(term, rest)));
        } else {
            facts.push(self.eq(rest, zero));
        }
        let cases = [self.eq(divisor, zero), self.and(&facts)];
        Some(self.or(&cases))
    }

    /// The clause that multiplies two comparisons: one of `literals` fails, or the product of their [bounds](Bound) holds.
    pub fn multiplication(&mut self, literals: [Term; 2]) -> Option<Vec<Term>> {
        let [one, other] = literals.map(|literal| Bound::of(self, literal));
        let (one, other) = (one?, other?);
        let product = one.times(&other)?.formula(self);
        // An equation can be multiplied by anything.
        let premises = match [one.sign, other.sign] {
            [Sign::Zero, _] => &literals[..1],
            [_, Sign::Zero] => &literals[1..],
            _ => &literals[..],
        };
        Some(
            premises
                .iter()
                .map(|&premise| self.not(premise))
                .chain([product])
                .collect(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_with_long_coefficients_stays_a_factor() {
        let mut terms = Terms::new();
        let (x, three) = (terms.declare("x", Sort::INT), terms.int(3));
        let more = terms.add(&[x, three]);
        let hidden_three = terms.sub(more, x);
        let power = (0..40).fold(hidden_three, |base, _| terms.mul(&[base, base]));
        let polynomial = Polynomial::of(&terms, power);
        assert!(polynomial.degree() > 0 && polynomial.bits() <= MOST_BITS);
    }
}
