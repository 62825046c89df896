//! Cuts, which are linear facts about counts, by column generation.
//!
//! A count vector is a sum of row vectors. So if no row has positive weight, no count vector has either.
//! A linear program over the rows known so far proposes weights, and the oracle answers with a new row or a proof.

use std::collections::BTreeMap;

use potens_core::{Limits, Reason, Solver, Term, TermMap, Terms};
use potens_linear::{Int, Program, Range, Rational, Solution};

use super::oracle::{Goal, Row, RowOracle};
use super::pool::Pool;

/// The effort allowed for a proof that involves many constraints, before weights that involve few are tried.
const EFFORT_FOR_DENSE: u64 = 2000;

/// `range` holds the sum.
pub(crate) struct Linear {
    pub(crate) sum: Vec<(Term, Int)>,
    pub(crate) range: Range,
}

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

/// Linear constraints on the counts, with the rows of a pool as columns.
pub(crate) struct Master {
    program: Program,
    /// For each count, its coefficient in each constraint.
    coefficients: Vec<Vec<(usize, Int)>>,
    constraints: usize,
    free_columns: usize,
    rows: usize,
    is_guessing: bool,
}

pub(crate) fn exactly(target: &[Int]) -> Vec<Range> {
    target
        .iter()
        .map(|count| [Some(count.clone()), Some(count.clone())])
        .collect()
}

impl Master {
    /// The constraints that the counts are exactly `target`.
    pub(crate) fn exact(target: &[Int]) -> Master {
        let coefficients = (0..target.len())
            .map(|count| vec![(count, Int::ONE)])
            .collect();
        Master {
            program: Program::new(exactly(target)),
            coefficients,
            constraints: target.len(),
            free_columns: 0,
            rows: 0,
            is_guessing: false,
        }
    }

    /// The constraints `linear`. Each of `counts` is its offset plus what the rows add, and `fixed` terms are constants.
    pub(crate) fn under(
        linear: &[&Linear],
        counts: &[Term],
        offsets: &[Int],
        fixed: &TermMap<Int>,
    ) -> Master {
        let places: TermMap<usize> = counts.iter().copied().zip(0..).collect();
        let (mut coefficients, mut free, mut ranges) = (
            vec![Vec::new(); counts.len()],
            BTreeMap::<Term, Vec<(usize, Int)>>::new(),
            Vec::new(),
        );
        for (constraint, linear) in linear.iter().enumerate() {
            let mut known = Int::ZERO;
            for (term, times) in &linear.sum {
                match (places.get(term), fixed.get(term)) {
                    (Some(&count), _) => {
                        known += &(times * &offsets[count]);
                        coefficients[count].push((constraint, times.clone()));
                    }
                    (None, Some(value)) => known += &(times * value),
                    (None, None) => free
                        .entry(*term)
                        .or_default()
                        .push((constraint, times.clone())),
                }
            }
            ranges.push(
                linear
                    .range
                    .clone()
                    .map(|bound| bound.map(|bound| &bound - &known)),
            );
        }
        let mut master = Master {
            program: Program::new(ranges),
            coefficients,
            constraints: linear.len(),
            free_columns: free.len(),
            rows: 0,
            is_guessing: false,
        };
        free.into_values()
            .for_each(|column| master.program.add_column(&column, true));
        master
    }

    /// Aims an exact master at other counts. What it finds for those is only a guess, and not worth exact arithmetic.
    pub(crate) fn retarget(&mut self, target: &[Int]) {
        self.program.set_ranges(exactly(target));
        self.is_guessing = true;
    }

    fn add_rows(&mut self, rows: &[Row], limits: &Limits) -> Result<(), Reason> {
        for row in &rows[self.rows..] {
            limits.poll()?;
            let mut column = vec![Int::ZERO; self.constraints];
            row.vector
                .ones()
                .flat_map(|count| &self.coefficients[count])
                .for_each(|(constraint, times)| column[*constraint] += times);
            self.program.add_column(
                &column
                    .into_iter()
                    .enumerate()
                    .filter(|entry| !entry.1.is_zero())
                    .collect::<Vec<_>>(),
                false,
            );
        }
        self.rows = rows.len();
        Ok(())
    }

    fn goal(&self, duals: &[Int]) -> Goal {
        let weight = |entries: &Vec<(usize, Int)>| {
            entries.iter().fold(Int::ZERO, |sum, (constraint, times)| {
                &sum + &(times * &duals[*constraint])
            })
        };
        let weights: Vec<Int> = self.coefficients.iter().map(weight).collect();
        let divisor = Int::gcd_of(&weights).max(Int::ONE);
        Goal::positive(
            weights
                .iter()
                .map(|weight| weight.div_floor(&divisor).to_big())
                .collect(),
        )
    }

    /// Generates rows until they satisfy the constraints, or until there is a cut that `candidate` breaks.
    /// `None` if there is neither, which only happens to a guess, or if the candidate does not satisfy the constraints.
    pub(crate) fn separate<S: Solver, O: RowOracle<S>>(
        &mut self,
        terms: &mut Terms,
        pool: &mut Pool<O>,
        candidate: &[Int],
        limits: &Limits,
    ) -> Result<Option<Separation>, Reason> {
        let (mut is_sparse, brief) = (false, limits.clone().with_effort(EFFORT_FOR_DENSE));
        loop {
            limits.poll()?;
            self.add_rows(&pool.rows, limits)?;
            let goal = match self.program.solve(is_sparse, &|| limits.poll().is_err()) {
                Solution::Values(values) => {
                    // Rounding can leave a share just below zero.
                    return Ok(Some(Separation::Inside(
                        values
                            .into_iter()
                            .skip(self.free_columns)
                            .map(|share| share.max(Rational::ZERO))
                            .collect(),
                    )));
                }
                Solution::Weights(duals) => self.goal(&duals),
                Solution::Stopped => {
                    limits.poll()?;
                    if self.is_guessing || !self.program.make_exact() {
                        return Ok(None);
                    }
                    continue;
                }
            };
            match pool.find(terms, &goal, if is_sparse { limits } else { &brief }) {
                Ok(Ok(place)) if place == self.rows => {}
                Ok(Err(core)) if goal.is_met(candidate.iter().map(Int::to_big).enumerate()) => {
                    return Ok(Some(Separation::Cut(Cut { goal, core })));
                }
                Ok(_) if !self.is_guessing && self.program.make_exact() => {}
                Ok(_) => return Ok(None),
                Err(Reason::Effort) if !is_sparse => is_sparse = true,
                Err(reason) => return Err(reason),
            }
        }
    }
}
