//! The oracle for rows: the only way in which counting consults the element theory.

use fixedbitset::FixedBitSet;
use potens_core::{BigInt, Limits, Reason, Term, Terms, Value};

/// The rows that an oracle is asked about. The formulas are over cells and, perhaps, other free symbols.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RowProblem {
    /// The constants that make up a row. The Booleans come first.
    pub cells: Vec<Term>,
    /// For each count, whether a row adds to it.
    pub counts: Vec<Term>,
    /// What every row satisfies.
    pub facts: Vec<Term>,
    /// The same, but the oracle says which of these a refutation needs.
    pub conditions: Vec<Term>,
}

/// One row: its cells, and the counts that it adds to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    pub(crate) vector: FixedBitSet,
    pub(crate) truths: FixedBitSet,
    pub(crate) values: Vec<Value>,
}

impl Row {
    /// A row from whether it adds to each count, and from the value of each cell.
    pub fn new(adds: impl ExactSizeIterator<Item = bool>, cells: Vec<Value>) -> Row {
        let (truths, values): (Vec<Value>, Vec<Value>) = cells
            .into_iter()
            .partition(|cell| matches!(cell, Value::Bool(_)));
        Row {
            vector: bits(adds),
            truths: bits(truths.iter().map(Value::is_true)),
            values,
        }
    }

    /// A row of Booleans, for an oracle that works on bits.
    #[doc(hidden)]
    pub fn from_bits(adds: FixedBitSet, truths: FixedBitSet) -> Row {
        Row {
            vector: adds,
            truths,
            values: Vec::new(),
        }
    }

    /// The cells that are Booleans.
    #[doc(hidden)]
    pub fn truths(&self) -> &FixedBitSet {
        &self.truths
    }

    /// Whether it adds to the count at `place`.
    pub fn adds(&self, place: usize) -> bool {
        self.vector[place]
    }

    /// The value of the cell at `place`.
    pub fn cell(&self, place: usize) -> Value {
        place.checked_sub(self.truths.len()).map_or_else(
            || Value::Bool(self.truths[place]),
            |place| self.values[place].clone(),
        )
    }
}

fn bits(truths: impl ExactSizeIterator<Item = bool>) -> FixedBitSet {
    let mut bits = FixedBitSet::with_capacity(truths.len());
    truths
        .enumerate()
        .filter(|entry| entry.1)
        .for_each(|entry| bits.insert(entry.0));
    bits
}

/// What kind of row is wanted. The weight of a row is the sum of the weights of the counts that it adds to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Goal {
    /// A weight for each count.
    pub weights: Vec<BigInt>,
    /// Without a modulus, the row's weight must be positive. With one, it must not be a multiple of it.
    pub modulus: Option<BigInt>,
}

impl Goal {
    /// The goal of a positive weight.
    pub fn positive(weights: Vec<BigInt>) -> Goal {
        Goal {
            weights,
            modulus: None,
        }
    }

    /// The formula that a row meets the goal, given for each count the formula that the row adds to it.
    pub fn formula(&self, terms: &mut Terms, adds: &[Term]) -> Term {
        let weighted: Vec<(BigInt, Term)> = self
            .weights
            .iter()
            .cloned()
            .zip(adds.iter().copied())
            .filter(|entry| entry.0 != BigInt::ZERO)
            .collect();
        let Some(modulus) = &self.modulus else {
            return terms.at_least(&weighted, 1.into());
        };
        let Some(states) = usize::try_from(modulus).ok().filter(|&states| states <= 16) else {
            let ones: Vec<Term> = adds
                .iter()
                .map(|&formula| terms.indicator(formula))
                .collect();
            return self.of_counts(terms, &ones);
        };
        // A small automaton, whose state is the remainder so far, keeps this propositional.
        let mut is_at: Vec<Term> = (0..states).map(|state| Term::from(state == 0)).collect();
        for (weight, formula) in weighted {
            let step = usize::try_from((weight % modulus + modulus) % modulus).unwrap_or(0);
            is_at = (0..states)
                .map(|state| {
                    terms.ite(
                        formula,
                        is_at[(state + states - step) % states],
                        is_at[state],
                    )
                })
                .collect();
        }
        terms.not(is_at[0])
    }

    /// The formula that the weighted sum of the integers `counts` meets the goal.
    pub(crate) fn of_counts(&self, terms: &mut Terms, counts: &[Term]) -> Term {
        let parts: Vec<Term> = self
            .weights
            .iter()
            .zip(counts)
            .filter(|entry| *entry.0 != BigInt::ZERO)
            .map(|(weight, &count)| terms.scale(weight.clone(), count))
            .collect();
        let sum = terms.add(&parts);
        let other = terms.int(self.modulus.clone().unwrap_or_default());
        let misses = if self.modulus.is_some() {
            terms.divides(other, sum)
        } else {
            terms.le(sum, other)
        };
        terms.not(misses)
    }

    /// Whether the weighted sum of `counts`, given as places and values, meets the goal.
    pub(crate) fn is_met(&self, counts: impl Iterator<Item = (usize, BigInt)>) -> bool {
        let sum: BigInt = counts
            .map(|(place, value)| value * &self.weights[place])
            .sum();
        self.modulus
            .as_ref()
            .map_or(sum > BigInt::ZERO, |modulus| &sum % modulus != BigInt::ZERO)
    }
}

/// A row that meets a goal, or the places of the conditions under which none does.
pub type Found = Result<Row, Vec<usize>>;

/// Finds rows of one [`RowProblem`], with the help of a solver `S`.
pub trait RowOracle<S> {
    /// Whether it can only deal with cells that are Booleans.
    const SETS_ONLY: bool;

    /// An oracle for `problem`. `solver` has no assertions, and is the oracle's own.
    fn new(solver: S, terms: &mut Terms, problem: &RowProblem) -> Self;

    /// Looks for a row that meets `goal`.
    fn find(&mut self, terms: &mut Terms, goal: &Goal, limits: &Limits) -> Result<Found, Reason>;

    /// Rows that are cheap to find and likely to be of use, given one that was. There may be none.
    fn guesses(&mut self, terms: &Terms, found: &Row, limits: &Limits) -> Vec<Row>;

    /// Some rows that differ little from `row`. They only speed up the search for a model, so there may be none.
    fn neighbours(&mut self, row: &Row) -> Vec<Row>;
}
