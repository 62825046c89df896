//! Cuts on counts: [column generation](crate::totals::Master) with rows of bits, which is its fast case.

use std::marker::PhantomData;

use potens_core::{Limits, Reason, Solver, Terms};
use potens_linear::{Int, Rational};

use super::oracle::{Goal, RowOracle};
use super::pool::Pool;
use crate::totals::{self, Master, Price, Pricing};

/// No row meets `goal`, if the conditions at the places `core` hold.
pub(crate) struct Cut {
    pub(crate) goal: Goal,
    pub(crate) core: Vec<usize>,
}

pub(crate) enum Separation {
    Cut(Cut),
    /// A fractional multiplicity for each row of the pool.
    Inside(Vec<Rational>),
}

struct Bits<'a, S, O>(&'a mut Pool<O>, PhantomData<S>);

fn goal(weights: &[Int]) -> Goal {
    Goal::positive(weights.iter().map(Int::to_big).collect())
}

impl<S: Solver, O: RowOracle<S>> Pricing for Bits<'_, S, O> {
    type Proof = Vec<usize>;

    fn columns(&self) -> usize {
        self.0.rows.len()
    }

    fn column(&self, place: usize) -> impl Iterator<Item = (usize, Int)> {
        let counts = self.0.rows[place].vector.ones();
        counts.map(|count| (count, Int::ONE))
    }

    fn price(
        &mut self,
        terms: &mut Terms,
        weights: &[Int],
        limits: &Limits,
    ) -> Result<Price<Vec<usize>>, Reason> {
        let known = self.columns();
        Ok(match self.0.find(terms, &goal(weights), limits)? {
            Ok(place) if place == known => Price::NewRow,
            Ok(_) => Price::OldRow,
            Err(core) => Price::NoRow(core),
        })
    }
}

impl Master {
    /// Generates rows until they satisfy the constraints, or until there is a cut that `candidate` breaks.
    /// `None` if there is neither, which only happens to a guess, or if the candidate does not satisfy the constraints.
    pub(crate) fn separate_counts<S: Solver, O: RowOracle<S>>(
        &mut self,
        terms: &mut Terms,
        pool: &mut Pool<O>,
        candidate: &[Int],
        limits: &Limits,
    ) -> Result<Option<Separation>, Reason> {
        let is_broken =
            |weights: &[Int]| goal(weights).is_met(candidate.iter().map(Int::to_big).enumerate());
        let mut rows = Bits(pool, PhantomData);
        Ok(match self.separate(terms, &mut rows, is_broken, limits)? {
            totals::Separation::Cut { weights, proof } => Some(Separation::Cut(Cut {
                goal: goal(&weights),
                core: proof,
            })),
            totals::Separation::Inside(shares) => Some(Separation::Inside(shares)),
            totals::Separation::Undecided => None,
        })
    }
}
