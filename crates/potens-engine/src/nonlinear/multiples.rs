//! Which two comparisons to multiply. Of these kinds, a round takes the first that has a product which the candidate breaks:
//!
//! | one | the other | gives |
//! |---|---|---|
//! | the sign of a factor | that of the rest of its monomial | the sign of the monomial |
//! | a comparison of the problem | the sign of a factor, or another comparison | facts on rounding, if no monomial is new |
//! | the order of two terms | the sign of a factor that both are multiplied with | monotonicity |
//! | a factor against its value | the rest against its value | tangent planes |
//!
//! Beside the last, a few products of the second kind may bring in a new monomial, and the third compares multiples too.

use std::collections::{BTreeMap, BTreeSet};

use num_traits::{One, Signed, Zero};
use potens_core::{
    BigRational, Bound, Op, Polynomial, Sign, Sort, Term, TermMap, Terms, spend_steps, tuning,
};

use super::Numbers;

/// How many comparisons of the problem are multiplied, how many of those with one another, and how many monomials a new
/// product may bring in.
const MOST_COMPARISONS: usize = 200;
const MOST_PAIRED: usize = 40;
const MOST_NEW: usize = 2;
/// How many numerals of the problem a term is scaled by, to be compared with another.
const MOST_RATIOS: usize = 3;
/// A real with a longer denominator is rounded before a tangent is taken there.
const MOST_BITS: u64 = 24;

#[derive(Default)]
pub(super) struct Multiples {
    bounds: TermMap<Option<Bound>>,
    /// The monomials that the laws so far have brought in.
    added: BTreeSet<Vec<Term>>,
    /// How many rounds have come to tangents.
    pub(super) stalls: usize,
    pub(super) is_bounded: bool,
}

pub(super) struct Found {
    pub(super) pairs: Vec<[Term; 2]>,
    /// Whether it is time to look for a model near the candidate.
    pub(super) may_be_near_model: bool,
}

/// One candidate.
struct Round<'a> {
    multiples: &'a mut Multiples,
    terms: &'a mut Terms,
    numbers: Numbers<'a>,
    /// Each monomial of several factors, with its value in the candidate.
    monomials: BTreeMap<Vec<Term>, BigRational>,
    factors: BTreeSet<Term>,
    /// The true comparisons that have one of those.
    comparisons: Vec<Term>,
    pairs: Vec<[Term; 2]>,
}

impl Round<'_> {
    fn bound(&mut self, literal: Term) -> Option<Bound> {
        let known = self.multiples.bounds.entry(literal);
        known
            .or_insert_with(|| Bound::of(self.terms, literal))
            .clone()
    }

    /// What the values of `factors` multiply to.
    fn product(&mut self, factors: &[Term]) -> Option<BigRational> {
        factors
            .iter()
            .map(|&factor| (self.numbers)(self.terms, factor))
            .product()
    }

    /// The value of a monomial in the candidate. One that is new to that would be right.
    fn value(&mut self, factors: &[Term]) -> Option<BigRational> {
        self.monomials
            .get(factors)
            .cloned()
            .or_else(|| self.product(factors))
    }

    fn note_monomial(&mut self, factors: &[Term]) {
        if factors.len() > 1 && !self.monomials.contains_key(factors) {
            let monomial = Polynomial::monomial(self.terms, factors);
            self.factors.extend(factors);
            let value = (self.numbers)(self.terms, monomial);
            self.monomials
                .extend(value.map(|value| (factors.to_vec(), value)));
        }
    }

    /// What the candidate says of `atom`. Of two numbers that differ, it says which is the less.
    fn comparison(&mut self, atom: Term) -> Term {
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
    fn read(&mut self, products: &[Term], relevant: &[Term]) {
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
            for factors in Polynomial::of(self.terms, whole).monomials.keys() {
                self.note_monomial(factors);
            }
        }
        for factors in self.multiples.added.clone() {
            if factors.iter().all(|factor| self.factors.contains(factor)) {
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
            if factors.any(|factor| self.factors.contains(factor))
                && !self.comparisons.contains(&literal)
            {
                self.comparisons.push(literal);
            }
        }
    }

    /// Whether each factor is an integer that two comparisons bound by numerals, or a quotient or a remainder.
    fn is_bounded(&mut self) -> bool {
        let mut sides = BTreeSet::new();
        for literal in self.comparisons.clone() {
            let Some(Bound {
                mut polynomial,
                sign,
                ..
            }) = self.bound(literal)
            else {
                continue;
            };
            polynomial.monomials.remove(&Vec::new());
            if let [(factors, coefficient)] = Vec::from_iter(&polynomial.monomials)[..] {
                sides.insert((factors.clone(), coefficient.is_positive()));
                sides.extend(
                    (sign == Sign::Zero).then(|| (factors.clone(), coefficient.is_negative())),
                );
            }
        }
        let is_bounded = |&factor: &Term| {
            let has_both = [true, false]
                .iter()
                .all(|&side| sides.contains(&(vec![factor], side)));
            self.terms.sort(factor) == Sort::INT
                && (has_both || matches!(self.terms.op(factor), Op::Div | Op::Mod))
        };
        !self.factors.is_empty() && self.factors.iter().all(is_bounded)
    }

    /// Takes the product of `literals` if the candidate breaks it, and it brings in at most `most_new` monomials.
    fn offer(&mut self, literals: [Term; 2], most_new: usize) -> Option<()> {
        (self.pairs.len() < tuning::PRODUCTS_FOR_ROUND.count()).then_some(())?;
        spend_steps(1);
        let product = self.bound(literals[0])?.times(&self.bound(literals[1])?)?;
        let monomials = &product.polynomial.monomials;
        let is_new =
            |factors: &&Vec<Term>| factors.len() > 1 && !self.monomials.contains_key(*factors);
        let new: Vec<Vec<Term>> = monomials.keys().filter(is_new).cloned().collect();
        (new.len() <= most_new).then_some(())?;
        let mut sum = BigRational::zero();
        for (factors, coefficient) in monomials {
            sum += coefficient * self.value(factors)?;
        }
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
    fn valued(&mut self, factors: &[Term]) -> Option<(Term, BigRational)> {
        Some((
            Polynomial::monomial(self.terms, factors),
            self.value(factors)?,
        ))
    }

    /// What the candidate says of the sign of `term`, which has this `value`.
    fn sign(&mut self, (term, value): (Term, BigRational)) -> Term {
        let zero = self.terms.zero(self.terms.sort(term));
        match value {
            _ if value.is_zero() => self.terms.eq(term, zero),
            _ if value.is_positive() => self.terms.lt(zero, term),
            _ => self.terms.lt(term, zero),
        }
    }

    fn sign_of(&mut self, factors: &[Term]) -> Option<Term> {
        let valued = self.valued(factors)?;
        Some(self.sign(valued))
    }

    /// Each way to take one factor out of a monomial, with the rest.
    fn splits(&self) -> Vec<(Term, Vec<Term>)> {
        let mut splits = BTreeSet::new();
        for factors in self.monomials.keys() {
            for place in 0..factors.len() {
                let mut rest = factors.clone();
                splits.insert((rest.remove(place), rest));
            }
        }
        splits.into_iter().collect()
    }

    fn signs(&mut self) -> Option<()> {
        for (factor, rest) in self.splits() {
            let signs = [self.sign_of(&[factor])?, self.sign_of(&rest)?];
            self.offer(signs, usize::MAX);
        }
        Some(())
    }

    fn of_comparisons(&mut self, most_new: usize) -> Option<()> {
        let mut others = Vec::new();
        for factor in self.factors.clone() {
            others.push(self.sign_of(&[factor])?);
        }
        for (place, literal) in self.comparisons.clone().into_iter().enumerate() {
            for &other in &others.clone() {
                self.offer([literal, other], most_new);
            }
            others.extend((place < MOST_PAIRED).then_some(literal));
            self.offer([literal, literal], most_new);
        }
        Some(())
    }

    /// It compares one term with `ratio` times another.
    fn monotonicity(&mut self, ratio: &BigRational) -> Option<()> {
        let splits = self.splits();
        for (factor, rest) in &splits {
            for (_, other) in splits
                .iter()
                .filter(|split| split.0 == *factor && (split.1 < *rest || !ratio.is_one()))
            {
                let [(one, high), (other, low)] = [self.valued(rest)?, self.valued(other)?];
                if self.terms.sort(one) == self.terms.sort(other) {
                    let other = self.terms.scale(ratio.to_integer(), other);
                    let difference = self.terms.sub(one, other);
                    let signs = [
                        self.sign((difference, high - low * ratio)),
                        self.sign_of(&[*factor])?,
                    ];
                    self.offer(signs, MOST_NEW);
                }
            }
        }
        Some(())
    }

    /// That the monomial of `factors` is at most its value, and that it is at least that.
    fn sides(&mut self, factors: &[Term]) -> Option<[Term; 2]> {
        let (term, value) = self.valued(factors)?;
        let sort = self.terms.sort(term);
        let [below, above] = match value.denom().bits() > MOST_BITS {
            true => {
                let scale = BigRational::from_integer((1u64 << MOST_BITS).into());
                [
                    (&value * &scale).floor() / &scale,
                    (&value * &scale).ceil() / &scale,
                ]
            }
            false => [value.clone(), value],
        };
        let [below, above] = [below, above].map(|value| self.terms.number(sort, value));
        Some([self.terms.le(below, term), self.terms.le(term, above)])
    }

    fn tangents(&mut self) -> Option<()> {
        for (factor, rest) in self.splits() {
            if rest.iter().all(|&other| factor <= other) {
                let [ones, others] = [self.sides(&[factor])?, self.sides(&rest)?];
                for (one, other) in ones
                    .into_iter()
                    .flat_map(|one| others.map(|other| (one, other)))
                {
                    self.offer([one, other], usize::MAX);
                }
            }
        }
        Some(())
    }
}

/// The first few integers above 1 that the `relevant` terms multiply or divide by.
fn ratios(terms: &Terms, relevant: &[Term]) -> Vec<BigRational> {
    let scalings = relevant
        .iter()
        .filter(|&&term| matches!(terms.op(term), Op::Mul | Op::Div | Op::Mod));
    let numerals = scalings
        .flat_map(|&term| terms.args(term))
        .filter_map(|&arg| terms.as_int(arg));
    let ratios: BTreeSet<BigRational> = numerals.map(|numeral| numeral.abs().into()).collect();
    ratios
        .into_iter()
        .filter(|ratio| !ratio.is_one())
        .take(MOST_RATIOS)
        .collect()
}

impl Multiples {
    /// The products that a candidate breaks. It has these nonlinear `products` among its `relevant` terms.
    pub(super) fn broken(
        &mut self,
        terms: &mut Terms,
        (products, relevant): (&[Term], &[Term]),
        number: usize,
        numbers: Numbers,
    ) -> Found {
        let mut round = Round {
            multiples: self,
            terms,
            numbers,
            monomials: BTreeMap::new(),
            factors: BTreeSet::new(),
            comparisons: Vec::new(),
            pairs: Vec::new(),
        };
        round.read(products, relevant);
        round.multiples.is_bounded = round.is_bounded();
        let kinds: [fn(&mut Round) -> Option<()>; 3] = [
            |round| round.signs(),
            |round| round.of_comparisons(0),
            |round| round.monotonicity(&BigRational::one()),
        ];
        for kind in kinds {
            if round.pairs.is_empty() {
                kind(&mut round);
            }
        }
        // The other kinds may go on for long, where a model is near.
        let may_be_near_model =
            round.pairs.is_empty() || number.is_multiple_of(tuning::ROUNDS_BEFORE_GUESS.count());
        if round.pairs.is_empty() {
            round.multiples.stalls += 1;
            let highest = round.monomials.keys().map(Vec::len).max().unwrap_or(0);
            if round.multiples.stalls.is_power_of_two()
                && highest <= tuning::HIGHEST_NEW_DEGREE.count()
            {
                round.of_comparisons(MOST_NEW);
            }
            for ratio in ratios(round.terms, relevant) {
                round.monotonicity(&ratio);
            }
            round.tangents();
        }
        Found {
            pairs: round.pairs,
            may_be_near_model,
        }
    }
}
