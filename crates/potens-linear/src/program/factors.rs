//! Sparse LU factorisation, with Markowitz's choice of pivots.
//!
//! Each step takes the column with the fewest entries left, and in it the shortest row whose entry is not small.
//! That keeps the factors about as sparse as the matrix. The libraries for this work only in floating point, and a
//! program may have to go on in exact numbers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::field::{Field, Sparse, dot};
use crate::Int;

/// A pivot is at most this many times smaller than any other entry of its column.
const THRESHOLD: i64 = 10;
/// A change to an entry during elimination costs about as much as this many in a solve.
const COST_OF_ENTRY: usize = 8;

/// One step of Gaussian elimination.
#[derive(Clone)]
struct Step<F> {
    row: usize,
    column: usize,
    pivot: F,
    /// How many times the row was added to each other row.
    lower: Sparse<F>,
    /// The rest of the row, by columns.
    upper: Sparse<F>,
}

#[derive(Clone)]
pub(super) struct Factors<F> {
    steps: Vec<Step<F>>,
    /// How many entries were made or changed.
    work: usize,
}

/// What is left of the matrix.
struct Active<F> {
    rows: Vec<FxHashMap<u32, F>>,
    /// The rows that each column has had an entry in.
    columns: Vec<Vec<u32>>,
    /// In how many it has one now.
    lengths: Vec<usize>,
}

impl<F: Field> Active<F> {
    /// Takes `column` out, and gives its entries.
    fn take_column(&mut self, column: usize) -> Sparse<F> {
        let rows = std::mem::take(&mut self.columns[column]).into_iter();
        let take = |row: u32| Some((row, self.rows[row as usize].remove(&(column as u32))?));
        rows.filter_map(take).collect()
    }

    fn eliminate(&mut self, column: usize) -> Option<Step<F>> {
        let mut lower = self.take_column(column);
        let magnitudes = lower.iter().map(|entry| entry.1.magnitude());
        let largest = magnitudes.reduce(|a, b| if b > a { b } else { a })?;
        let least = largest.over(&F::from_int(&Int::from(THRESHOLD)));
        let fit = (0..lower.len())
            .filter(|&at| lower[at].1.sign() != 0 && lower[at].1.magnitude() >= least);
        let best = fit.min_by_key(|&at| self.rows[lower[at].0 as usize].len())?;
        let (row, pivot) = lower.swap_remove(best);
        let upper: Sparse<F> = std::mem::take(&mut self.rows[row as usize])
            .into_iter()
            .collect();
        for (other, _) in &upper {
            self.lengths[*other as usize] -= 1;
        }
        for (target, times) in &mut lower {
            *times = times.over(&pivot).negated();
            self.add_to_row(*target, times, &upper);
        }
        let row = row as usize;
        Some(Step {
            row,
            column,
            pivot,
            lower,
            upper,
        })
    }

    fn add_to_row(&mut self, target: u32, times: &F, source: &[(u32, F)]) {
        let row = &mut self.rows[target as usize];
        for (column, entry) in source {
            let own = row.entry(*column).or_insert_with(|| {
                self.columns[*column as usize].push(target);
                self.lengths[*column as usize] += 1;
                F::default()
            });
            own.add_product(times, entry);
            if own.is_exactly_zero() {
                row.remove(column);
                self.lengths[*column as usize] -= 1;
            }
        }
    }
}

impl<F: Field> Factors<F> {
    /// Those of the square matrix with these `columns`. `None` if it has no inverse.
    pub(super) fn of(columns: Vec<Sparse<F>>) -> Option<Factors<F>> {
        let size = columns.len();
        let mut active = Active {
            rows: vec![FxHashMap::default(); size],
            columns: Vec::new(),
            lengths: columns.iter().map(Vec::len).collect(),
        };
        for (column, entries) in (0..).zip(columns) {
            active
                .columns
                .push(entries.iter().map(|entry| entry.0).collect());
            for (row, value) in entries {
                active.rows[row as usize].insert(column, value);
            }
        }
        let mut factors = Factors {
            steps: Vec::new(),
            work: active.lengths.iter().sum(),
        };
        let mut queue: BinaryHeap<_> = active
            .lengths
            .iter()
            .copied()
            .zip(0..)
            .map(Reverse)
            .collect();
        let mut is_done = vec![false; size];
        while let Some(Reverse((length, column))) = queue.pop() {
            if length != active.lengths[column] || std::mem::replace(&mut is_done[column], true) {
                continue;
            }
            let step = active.eliminate(column)?;
            let changed = step.upper.iter().map(|entry| entry.0 as usize);
            queue.extend(changed.map(|other| Reverse((active.lengths[other], other))));
            factors.work += (step.lower.len() + 1) * (step.upper.len() + 1);
            factors.steps.push(step);
        }
        Some(factors)
    }

    pub(super) fn size(&self) -> usize {
        self.steps.len()
    }

    /// About what it took to find them, in entries of a solve.
    pub(super) fn cost(&self) -> usize {
        COST_OF_ENTRY * self.work
    }

    /// The combination of the columns that is `target`.
    pub(super) fn solve(&self, mut target: Vec<F>) -> Vec<F> {
        for step in &self.steps {
            if !step.lower.is_empty() && !target[step.row].is_exactly_zero() {
                let times = target[step.row].clone();
                F::add_sparse_multiple(&mut target, &times, &step.lower);
            }
        }
        let mut solution = vec![F::default(); self.size()];
        for step in self.steps.iter().rev() {
            let rest = target[step.row].minus(&dot(&step.upper, &solution, F::default()));
            if !rest.is_exactly_zero() {
                solution[step.column] = rest.over(&step.pivot);
            }
        }
        solution
    }

    /// The combination of the rows that is `target`.
    pub(super) fn solve_transposed(&self, mut target: Vec<F>) -> Vec<F> {
        let mut solution = vec![F::default(); self.size()];
        for step in &self.steps {
            if !target[step.column].is_exactly_zero() {
                solution[step.row] = target[step.column].over(&step.pivot);
                F::add_sparse_multiple(&mut target, &solution[step.row].negated(), &step.upper);
            }
        }
        for step in self
            .steps
            .iter()
            .rev()
            .filter(|step| !step.lower.is_empty())
        {
            solution[step.row] = dot(&step.lower, &solution, solution[step.row].clone());
        }
        solution
    }
}
