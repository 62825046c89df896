//! The rows known so far for one row problem, and where more come from.

use fixedbitset::FixedBitSet;
use potens_core::{BigInt, Limits, Reason, Solver, Terms};
use rustc_hash::FxHashMap;

use super::oracle::{Goal, Row, RowOracle, RowProblem};

/// With this many counts, and once this many rows have not been enough, the oracle's guesses are added all at once.
const MANY_COUNTS: usize = 12;
const ROWS_BEFORE_GUESSING: usize = 3;

pub(crate) struct Pool<O> {
    pub(crate) problem: RowProblem,
    pub(crate) rows: Vec<Row>,
    places: FxHashMap<FixedBitSet, usize>,
    /// Without an oracle, the rows are all that there are.
    oracle: Option<O>,
    pub(crate) queries: u64,
}

impl<O> Pool<O> {
    pub(crate) fn new(problem: RowProblem, oracle: Option<O>) -> Pool<O> {
        Pool {
            problem,
            rows: Vec::new(),
            places: FxHashMap::default(),
            oracle,
            queries: 0,
        }
    }

    pub(crate) fn has_oracle(&self) -> bool {
        self.oracle.is_some()
    }

    pub(crate) fn place_of(&self, vector: &FixedBitSet) -> Option<usize> {
        self.places.get(vector).copied()
    }

    /// Gives the place of the row that adds to the same counts as `row`, which is `row` if there was none.
    pub(crate) fn add(&mut self, row: Row) -> usize {
        self.place_of(&row.vector).unwrap_or_else(|| {
            self.places.insert(row.vector.clone(), self.rows.len());
            self.rows.push(row);
            self.rows.len() - 1
        })
    }

    /// The place of a row that meets `goal`, or the places of the conditions under which there is none.
    pub(crate) fn find<S: Solver>(
        &mut self,
        terms: &mut Terms,
        goal: &Goal,
        limits: &Limits,
    ) -> Result<Result<usize, Vec<usize>>, Reason>
    where
        O: RowOracle<S>,
    {
        self.queries += 1;
        let Some(oracle) = &mut self.oracle else {
            return Ok(self
                .rows
                .iter()
                .position(|row| {
                    goal.is_met(row.vector.ones().map(|count| (count, BigInt::from(1))))
                })
                .ok_or_else(Vec::new));
        };
        let found = oracle.find(terms, goal, limits)?;
        let guesses = found
            .iter()
            .filter(|row| {
                row.vector.len() >= MANY_COUNTS && self.rows.len() == ROWS_BEFORE_GUESSING
            })
            .flat_map(|row| oracle.guesses(terms, row, limits));
        let (guesses, place): (Vec<Row>, _) = (guesses.collect(), found.map(|row| self.add(row)));
        guesses.into_iter().for_each(|row| _ = self.add(row));
        Ok(place)
    }

    /// Some rows near `row`.
    pub(crate) fn neighbours<S: Solver>(&mut self, row: &Row) -> Vec<Row>
    where
        O: RowOracle<S>,
    {
        self.oracle
            .as_mut()
            .map(|oracle| oracle.neighbours(row))
            .unwrap_or_default()
    }
}
