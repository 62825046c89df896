//! Which two comparisons to multiply. Of these kinds, a round takes the first that has a product which the candidate breaks:
//!
//! | one | the other | gives |
//! |---|---|---|
//! | the sign of a factor | that of the rest of its monomial | the sign of the monomial |
//! | the sign of a factor as it is written, or of `a - b` | that of the other factor, or itself | the sign of a product of sums |
//! | a comparison of the problem | the sign of a factor, or another comparison | facts on rounding, if no monomial is new |
//! | the order of two terms | the sign of a factor that both are multiplied with | monotonicity |
//! | a factor against its value | the rest against its value | tangent planes |
//!
//! The last kind seldom ends a search, so others join it:
//!
//! - now and then, a few products of comparisons that bring in a new monomial;
//! - as often, the equation of a factor that is a choice or a remainder, times the rest of its monomial;
//! - the sign of a factor that the products of a comparison share, times that of what it multiplies;
//! - monotonicity for multiples, and a bound on a square at the root of its value.
//!
//! Before long, a factor with few values is taken by cases.

use std::collections::{BTreeMap, BTreeSet};

use num_traits::{One, Signed, Zero};
use potens_core::{
    BigInt, BigRational, Bound, Op, Polynomial, Sign, Sort, Term, TermMap, Terms, tuning,
};

use super::Numbers;
use super::round::Round;

/// How many comparisons are multiplied with one another, and how many monomials a new product may bring in.
const MOST_PAIRED: usize = 40;
const MOST_NEW: usize = 2;
/// How many numerals of the problem a term is scaled by, to be compared with another.
const MOST_RATIOS: usize = 3;
/// A factor with at most this many values is taken by cases, once tangents have had this many rounds.
const MOST_CASES: usize = 256;
const STALLS_BEFORE_CASES: usize = 6;
/// A real with a longer denominator is rounded before a tangent is taken there.
const MOST_BITS: u64 = 24;

#[derive(Default)]
pub(super) struct Multiples {
    pub(super) bounds: TermMap<Option<Bound>>,
    /// The monomials that the laws so far have brought in.
    pub(super) added: BTreeSet<Vec<Term>>,
    /// The cases that have been given.
    split: BTreeSet<[Term; 2]>,
    /// How many rounds have come to tangents.
    pub(super) stalls: usize,
    pub(super) is_bounded: bool,
}

pub(super) struct Found {
    pub(super) pairs: Vec<[Term; 2]>,
    /// Whether it is time to look for a model near the candidate.
    pub(super) may_be_near_model: bool,
}

impl Round<'_> {
    /// The tightest numerals that the comparisons put below and above each integer factor.
    fn ranges(&mut self) -> BTreeMap<Term, [Option<BigInt>; 2]> {
        let mut ranges: BTreeMap<Term, [Option<BigInt>; 2]> = BTreeMap::new();
        for literal in self.comparisons.clone() {
            let Some(Bound {
                mut polynomial,
                sign,
                ..
            }) = self.bound(literal)
            else {
                continue;
            };
            let constant = polynomial.monomials.remove(&Vec::new()).unwrap_or_default();
            if let [(factors, coefficient)] = Vec::from_iter(&polynomial.monomials)[..]
                && let [factor] = factors[..]
                && self.terms.sort(factor) == Sort::INT
            {
                let end = -constant / coefficient;
                let [least, greatest] = ranges.entry(factor).or_default();
                if coefficient.is_positive() || sign == Sign::Zero {
                    *least = least.take().max(Some(end.ceil().to_integer()));
                }
                if coefficient.is_negative() || sign == Sign::Zero {
                    *greatest = greatest
                        .take()
                        .into_iter()
                        .chain([end.floor().to_integer()])
                        .min();
                }
            }
        }
        ranges
    }

    /// Whether each factor is an integer that two comparisons bound by numerals, or a quotient or a remainder.
    fn is_bounded(&mut self) -> bool {
        let ranges = self.ranges();
        let is_bounded = |factor: &Term| {
            let is_division = matches!(self.terms.op(*factor), Op::Div | Op::Mod)
                && self.terms.sort(*factor) == Sort::INT;
            is_division || matches!(ranges.get(factor), Some([Some(_), Some(_)]))
        };
        !self.factors.is_empty() && self.factors.iter().all(is_bounded)
    }

    /// Splits each wrong monomial into the cases of its factor with the fewest values, if those are few. Says whether no
    /// other is wrong.
    fn cases(&mut self) -> Option<bool> {
        let ranges = self.ranges();
        let mut is_all = true;
        for (factors, value) in self.monomials.clone() {
            if self.product(&factors)? == value {
                continue;
            }
            let range = |(place, factor): (usize, &Term)| {
                let [least, greatest] = ranges.get(factor)?.clone();
                let least = least?;
                Some((usize::try_from(greatest? - &least).ok()?, least, place))
            };
            let narrowest = factors.iter().enumerate().filter_map(range).min();
            let Some((width, least, place)) = narrowest.filter(|range| range.0 < MOST_CASES) else {
                is_all = false;
                continue;
            };
            let mut rest = factors;
            let factor = rest.remove(place);
            let rest = Polynomial::monomial(self.terms, &rest);
            for offset in 0..=width {
                let value = self.terms.int(&least + offset);
                let literals = self.equation_times(factor, value, rest);
                if self.multiples.split.insert(literals) {
                    self.pairs.push(literals);
                }
            }
        }
        Some(is_all && !self.pairs.is_empty())
    }

    /// The literals whose product multiplies the equation of `a` and `b` by `factor`.
    fn equation_times(&mut self, a: Term, b: Term, factor: Term) -> [Term; 2] {
        let zero = self.terms.zero(self.terms.sort(factor));
        [self.terms.eq(a, b), self.terms.le(zero, factor)]
    }

    fn signs(&mut self) -> Option<()> {
        for (factor, rest) in self.splits() {
            let signs = [self.sign_of(&[factor])?, self.sign_of(&rest)?];
            self.offer(signs, usize::MAX);
        }
        Some(())
    }

    /// What the candidate says of the sign of the number `term`.
    fn sign_of_term(&mut self, term: Term) -> Option<Term> {
        let value = Polynomial::of(self.terms, term).value(|factors| self.value(factors))?;
        Some(self.sign((term, value)))
    }

    /// The signs of the written products, and of the squares of `a + b` and `a - b` where both of those are squared.
    fn signs_of_sums(&mut self) -> Option<()> {
        let mut products = self.written.clone();
        for factors in self.monomials.keys() {
            if let [a, b] = factors[..]
                && self.terms.sort(a) == self.terms.sort(b)
                && [a, b]
                    .iter()
                    .all(|&part| a != b && self.monomials.contains_key(&[part, part][..]))
            {
                products.extend([[self.terms.add(&[a, b]); 2], [self.terms.sub(a, b); 2]]);
            }
        }
        for factors in products {
            if let [Some(one), Some(other)] = factors.map(|factor| self.sign_of_term(factor)) {
                self.offer([one, other], 0);
            }
        }
        Some(())
    }

    /// What `factor` equals in the candidate by its operator, if it is a choice or a remainder.
    fn meaning(&mut self, factor: Term) -> Option<Term> {
        match (self.terms.op(factor), self.terms.args(factor)) {
            (Op::Ite, &[test, then, otherwise]) => {
                let truth = (self.numbers)(self.terms, test)?;
                Some(if truth.is_one() { then } else { otherwise })
            }
            (Op::Mod, &[dividend, divisor]) => {
                self.product(&[divisor])
                    .filter(|divisor| !divisor.is_zero())?;
                let quotient = self.terms.div(dividend, divisor);
                let multiple = self.terms.mul(&[divisor, quotient]);
                let rest = self.terms.sub(dividend, multiple);
                Some(self.terms.multiplied_out(rest))
            }
            _ => None,
        }
    }

    /// Multiplies what each choice or remainder equals by the rest of its monomial.
    fn meanings(&mut self) -> Option<()> {
        for (factor, rest) in self.splits() {
            if let Some(meaning) = self.meaning(factor) {
                let rest = Polynomial::monomial(self.terms, &rest);
                let literals = self.equation_times(factor, meaning, rest);
                self.offer(literals, usize::MAX);
            }
        }
        Some(())
    }

    /// The difference of the sides of `comparison`, with each remainder written as what it is.
    fn without_remainders(&mut self, comparison: Term) -> Option<Polynomial> {
        let mut polynomial = Polynomial::default();
        for (factors, coefficient) in self.bound(comparison)?.polynomial.monomials {
            let remainder = factors
                .first()
                .filter(|&&first| factors.len() == 1 && self.terms.op(first) == Op::Mod);
            match remainder.and_then(|&remainder| self.meaning(remainder)) {
                Some(meaning) => {
                    for (factors, times) in Polynomial::of(self.terms, meaning).monomials {
                        polynomial.add(factors, times * &coefficient);
                    }
                }
                None => polynomial.add(factors, coefficient),
            }
        }
        Some(polynomial)
    }

    /// Where several products of a comparison have a factor in common: the sign of that, and of what it multiplies.
    fn common_factors(&mut self) -> Option<()> {
        for comparison in self.comparisons.clone() {
            let mut cofactors: BTreeMap<Term, Polynomial> = BTreeMap::new();
            let monomials = self
                .without_remainders(comparison)
                .unwrap_or_default()
                .monomials;
            for (factors, coefficient) in monomials
                .into_iter()
                .filter(|(factors, _)| factors.len() > 1)
            {
                for place in
                    (0..factors.len()).filter(|&place| !factors[..place].contains(&factors[place]))
                {
                    let mut rest = factors.clone();
                    cofactors
                        .entry(rest.remove(place))
                        .or_default()
                        .add(rest, coefficient.clone());
                }
            }
            cofactors.retain(|_, cofactor| cofactor.monomials.len() > 1);
            for (factor, cofactor) in cofactors {
                let cofactor = cofactor.term(self.terms);
                if let [Some(one), Some(other)] =
                    [factor, cofactor].map(|term| self.sign_of_term(term))
                {
                    self.offer([one, other], 0);
                }
            }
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

    /// Where the square of an integer is far too great, bounds it by the root of that value. Tangents would creep there.
    fn roots(&mut self) -> Option<()> {
        for (factors, square) in self.monomials.clone() {
            let [factor, same] = factors[..] else {
                continue;
            };
            if factor != same || self.terms.sort(factor) != Sort::INT || !square.is_positive() {
                continue;
            }
            let value = self.product(&[factor])?;
            let root = (square.to_integer() - 1u8).sqrt();
            if value.to_integer().abs() < root {
                let size = self
                    .terms
                    .scale(if value.is_negative() { -1 } else { 1 }, factor);
                let [zero, root] = [self.terms.int(0), self.terms.int(root)];
                let literals = [self.terms.le(zero, size), self.terms.le(size, root)];
                self.offer(literals, 0);
            }
        }
        Some(())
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
            written: Vec::new(),
            pairs: Vec::new(),
        };
        round.read(products, relevant);
        round.multiples.is_bounded = round.is_bounded();
        let kinds: [fn(&mut Round) -> Option<()>; 4] = [
            |round| round.signs(),
            |round| round.signs_of_sums(),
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
        let has_stalled = round.pairs.is_empty();
        round.multiples.stalls += usize::from(has_stalled);
        let is_split = has_stalled
            && round.multiples.stalls > STALLS_BEFORE_CASES
            && round.cases() == Some(true);
        if has_stalled && !is_split {
            let highest = round.monomials.keys().map(Vec::len).max().unwrap_or(0);
            if round.multiples.stalls.is_power_of_two()
                && highest <= tuning::HIGHEST_NEW_DEGREE.count()
            {
                round.meanings();
                round.of_comparisons(MOST_NEW);
            }
            for ratio in ratios(round.terms, relevant) {
                round.monotonicity(&ratio);
            }
            round.common_factors();
            round.roots();
            round.tangents();
        }
        Found {
            pairs: round.pairs,
            may_be_near_model,
        }
    }
}
