//! The least or greatest value of a term, by a search over bounds.
//!
//! The steps grow until one fails, and then shrink. In a linear problem that counting decides, a finite optimum has a
//! bounded number of digits, by Hadamard's inequality. So a model beyond that bound shows that there is none, and a
//! short enough interval holds only one fraction that can be the optimum.

use num_traits::{One, Zero};
use potens_core::{
    BigInt, BigRational, Feature, Limits, Model, Op, Reason, Solver, Sort, Term, Terms,
};

use crate::goal::keeps_rules;

/// How many bits an objective may grow to, where nothing shows that it is unbounded.
const MOST_BITS: u64 = 1 << 12;

/// Which way an objective is to go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// As small as it gets.
    Minimize,
    /// As great as it gets.
    Maximize,
}

/// How far an objective can go.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Optimum {
    /// To this value.
    Reached(BigRational),
    /// As close to this value as one likes, but not to it.
    Approached(BigRational),
    /// Beyond every bound.
    Unbounded,
}

/// A bound on the bits of the numerator and the denominator of an optimum. `None` if none is known.
fn most_bits(terms: &Terms, formulas: &[Term]) -> Option<u64> {
    let is_plain = |&formula: &Term| {
        let features = [Feature::Nonlinear, Feature::Recursion, Feature::Foreign];
        keeps_rules(terms, formula) && !features.into_iter().any(|own| terms.has(formula, own))
    };
    let (mut rows, mut totals, mut indices) = (0, 0, 1);
    for term in terms.subterms(formulas) {
        let bits = |&arg: &Term| {
            terms
                .literal_value(arg)?
                .to_rational()
                .map(|own| own.numer().bits() + own.denom().bits())
        };
        let args = terms.args(term);
        match terms.op(term) {
            // The size of a sort of collections is exponential in another.
            _ if terms
                .collection(terms.sort(term))
                .is_some_and(|(index, _)| terms.has_collection_part(index)) =>
            {
                return None;
            }
            Op::Card | Op::Sum => totals += 1,
            Op::Select | Op::Store if terms.is_closed(args[1]) => indices += 1,
            _ => {}
        }
        rows += terms.width(terms.sort(term)).map_or(0, u64::from);
        if args.iter().any(|&arg| terms.sort(arg).is_numeric()) {
            rows += u64::from(args.len().ilog2()) + 1 + args.iter().filter_map(bits).sum::<u64>();
        }
    }
    // A guard is a row for each named index, and each total has entries as large as a determinant of those.
    let has_guards = formulas
        .iter()
        .any(|&formula| terms.has(formula, Feature::Collection));
    let copies: u64 = if has_guards { indices + totals } else { 1 };
    formulas
        .iter()
        .all(is_plain)
        .then(|| 8 + copies * (rows + u64::from((totals + 1).ilog2()) + 1))
}

/// The fraction with the least denominator from `low` to `high`.
pub(crate) fn simplest(low: &BigRational, high: &BigRational) -> BigRational {
    let (mut low, mut high, mut wholes) = (low.clone(), high.clone(), Vec::new());
    while low.ceil() > high {
        let whole = low.floor();
        (low, high) = ((high - &whole).recip(), (low - &whole).recip());
        wholes.push(whole);
    }
    wholes
        .into_iter()
        .rfold(low.ceil(), |rest, whole| whole + rest.recip())
}

/// Makes `term` as great as it gets.
struct Climb<'a, S> {
    solver: &'a mut S,
    terms: &'a mut Terms,
    assumptions: &'a [Term],
    limits: &'a Limits,
    term: Term,
    /// The best so far.
    model: &'a mut Model,
    value: BigRational,
}

impl<S: Solver> Climb<'_, S> {
    fn read(&mut self) -> Result<(), Reason> {
        let value = self
            .model
            .eval(self.terms, self.term)
            .map_err(Reason::from_evaluation)?;
        self.value = value.to_rational().expect("an objective is a number");
        Ok(())
    }

    /// A model in which the term is at least `bound`, or above it if `is_strict`.
    fn find(&mut self, bound: &BigRational, is_strict: bool) -> Result<Option<Model>, Reason> {
        let bound = self.terms.number(self.terms.sort(self.term), bound.clone());
        let wanted = if is_strict {
            self.terms.lt(bound, self.term)
        } else {
            self.terms.le(bound, self.term)
        };
        let outcome = self.solver.check(
            self.terms,
            &[self.assumptions, &[wanted]].concat(),
            self.limits,
        );
        Ok(outcome.decided()?.ok())
    }

    fn reaches(&mut self, bound: &BigRational, is_strict: bool) -> Result<bool, Reason> {
        let Some(model) = self.find(bound, is_strict)? else {
            return Ok(false);
        };
        *self.model = model;
        self.read().map(|()| true)
    }

    fn run(&mut self, most_bits: Option<u64>) -> Result<Optimum, Reason> {
        let power = |bits: u64| BigRational::from(BigInt::one() << bits);
        let (mut bits, first) = (0, self.model.clone());
        self.read()?;
        let mut ceiling = loop {
            let bound = self.value.floor() + power(bits);
            if !self.reaches(&bound, false)? {
                break bound;
            } else if most_bits.is_some_and(|most| self.value > power(most)) {
                *self.model = first;
                return Ok(Optimum::Unbounded);
            } else if most_bits.is_none() && bits > MOST_BITS {
                return Err(Reason::Incomplete(
                    "an objective keeps growing, and may be unbounded".into(),
                ));
            }
            bits = (2 * bits + 1).min(most_bits.map_or(u64::MAX, |most| most + 1));
        };
        let is_whole = self.terms.sort(self.term) == Sort::INT;
        let precision = power(2 * most_bits.unwrap_or(MOST_BITS)).recip();
        loop {
            if !self.reaches(&self.value.clone(), true)? {
                return Ok(Optimum::Reached(self.value.clone()));
            }
            let mut middle = (&self.value + &ceiling) / BigInt::from(2);
            if is_whole {
                middle = middle.floor();
            } else {
                let candidate = simplest(&self.value, &ceiling);
                if (&ceiling - &self.value) < precision
                    && candidate > self.value
                    && !self.reaches(&candidate, false)?
                {
                    return most_bits
                        .map(|_| Optimum::Approached(candidate))
                        .ok_or(Reason::Incomplete("an objective does not settle".into()));
                } else if candidate < ceiling && candidate > self.value {
                    ceiling = if self.reaches(&candidate, false)? {
                        ceiling
                    } else {
                        candidate
                    };
                    middle = (&self.value + &ceiling) / BigInt::from(2);
                }
            }
            if middle > self.value && !self.reaches(&middle, false)? {
                ceiling = middle;
            }
        }
    }
}

/// How far `objective`, a number, can go in `direction`. `model` is one of the assertions and `assumptions`, and
/// becomes the best that is found. `assertions` are those that `solver` has.
pub fn optimise(
    solver: &mut impl Solver,
    terms: &mut Terms,
    (assertions, assumptions): (&[Term], &[Term]),
    (direction, objective): (Direction, Term),
    model: &mut Model,
    limits: &Limits,
) -> Result<Optimum, Reason> {
    let is_rising = direction == Direction::Maximize;
    let term = terms.scale(if is_rising { 1 } else { -1 }, objective);
    let zero = terms.zero(terms.sort(term));
    let formulas = [assertions, assumptions, &[terms.le(zero, term)]].concat();
    let most_bits = most_bits(terms, &formulas);
    let mut climb = Climb {
        solver,
        terms,
        assumptions,
        limits,
        term,
        model,
        value: BigRational::zero(),
    };
    Ok(match climb.run(most_bits)? {
        Optimum::Reached(value) if !is_rising => Optimum::Reached(-value),
        Optimum::Approached(value) if !is_rising => Optimum::Approached(-value),
        optimum => optimum,
    })
}
