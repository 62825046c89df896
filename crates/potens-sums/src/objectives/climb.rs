//! The greatest value of a term, by a search over bounds.
//!
//! The steps grow until one fails, and then shrink. Where a finite optimum has [a bounded number of
//! digits](crate::objectives::optimum_bound), a model beyond that bound shows that there is none, and a short enough interval holds
//! only one fraction that can be the optimum.

use num_traits::{One, Zero};
use potens_core::{BigInt, BigRational, Limits, Model, Reason, Solver, Sort, Term, Terms};
use potens_linear::simplest;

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
    /// To `limit + slope * ε`, where an earlier objective is ε short of a bound that it never reaches.
    Near {
        /// The value that it tends to.
        limit: BigRational,
        /// Never 0.
        slope: BigRational,
    },
    /// It gets worse than every bound, as an earlier objective gets better than every bound.
    Receding,
}

pub(crate) fn power_of_two(exponent: u64) -> BigRational {
    BigRational::from(BigInt::one() << exponent)
}

pub(crate) fn does_not_settle() -> Reason {
    Reason::Incomplete("an objective does not settle".into())
}

/// Makes `term` as great as it gets.
pub(crate) struct Climb<'a, S> {
    solver: &'a mut S,
    terms: &'a mut Terms,
    assumptions: &'a [Term],
    limits: &'a Limits,
    term: Term,
    /// The best so far.
    model: &'a mut Model,
    value: BigRational,
}

impl<'a, S: Solver> Climb<'a, S> {
    /// Starts from `model`, which satisfies `assumptions`.
    pub(crate) fn new(
        solver: &'a mut S,
        terms: &'a mut Terms,
        assumptions: &'a [Term],
        limits: &'a Limits,
        term: Term,
        model: &'a mut Model,
    ) -> Result<Self, Reason> {
        let mut climb = Climb {
            solver,
            terms,
            assumptions,
            limits,
            term,
            model,
            value: BigRational::zero(),
        };
        climb.read().map(|()| climb)
    }

    /// The best value so far.
    pub(crate) fn value(&self) -> &BigRational {
        &self.value
    }

    /// Whether the term can be `bound` or more.
    pub(crate) fn is_at_least(&mut self, bound: &BigRational) -> Result<bool, Reason> {
        if self.value >= *bound {
            Ok(true)
        } else if self.terms.sort(self.term) == Sort::INT {
            self.reaches(&bound.ceil(), false)
        } else {
            self.reaches(bound, false)
        }
    }

    /// Whether the term can be more than the best value so far.
    pub(crate) fn improves(&mut self) -> Result<bool, Reason> {
        self.reaches(&self.value.clone(), true)
    }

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

    pub(crate) fn run(&mut self, most_bits: Option<u64>) -> Result<Optimum, Reason> {
        let mut bits = 0;
        let first = self.model.clone();
        let mut ceiling = loop {
            let bound = self.value.floor() + power_of_two(bits);
            if !self.reaches(&bound, false)? {
                break bound;
            } else if most_bits.is_some_and(|most| self.value > power_of_two(most)) {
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
        let precision = power_of_two(2 * most_bits.unwrap_or(MOST_BITS)).recip();
        loop {
            if !self.improves()? {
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
                        .ok_or_else(does_not_settle);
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
