//! A linear program that grows by columns.
//!
//! A large one with small bounds is solved in floating point, and its results are snapped to nearby fractions. Such
//! results are only proposals: the caller checks them exactly, and calls [`Program::make_exact`] if they fail.

mod factors;
mod field;
mod inverse;
mod revised;

use crate::{Int, Rational, Stop};
use revised::{Ending, Revised};

const SMALLEST_FLOATING: usize = 12;
const MOST_FLOATING_BITS: u64 = 22;

/// The least and greatest value of a constraint.
pub type Range = [Option<Int>; 2];

/// What solving a [`Program`] gave.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Solution {
    /// A value for each column.
    Values(Vec<Rational>),
    /// There is none. A weight for each constraint: only a column of positive weight can change that.
    Weights(Vec<Int>),
    /// The search was stopped, or floating point made no progress.
    Stopped,
}

#[derive(Clone)]
enum Method {
    Floating(Revised<f64>),
    Exact(Revised<Rational>),
}

/// Looks for values of the columns that put each constraint within its range.
#[derive(Clone)]
pub struct Program {
    ranges: Vec<Range>,
    columns: usize,
    method: Method,
}

/// A small slack, different for each `seed`, that breaks the ties on which the simplex method stalls.
fn jitter(seed: usize) -> f64 {
    1e-7 * (1.0 + (seed as f64 * 0.618_033_988_749_895).fract())
}

/// The simplest fraction close to `number`.
fn snap(number: f64) -> Rational {
    let (mut rest, mut previous, mut best) = (number, (0.0, 1.0), (1.0, 0.0));
    loop {
        let whole = rest.round();
        (previous, best) = (
            best,
            (whole * best.0 + previous.0, whole * best.1 + previous.1),
        );
        if !best.1.is_normal() || !best.0.is_finite() {
            return Rational::ZERO;
        } else if (number - best.0 / best.1).abs() < 1e-8 * (1.0 + number.abs() / 64.0)
            || best.1.abs() > 1e6
        {
            return Rational::new((best.0 as i64).into(), (best.1 as i64).into());
        }
        rest = 1.0 / (rest - whole);
    }
}

fn whole_weights(weights: &[Rational]) -> Vec<Int> {
    let factor = Rational::primitive_factor(weights.iter());
    weights
        .iter()
        .map(|weight| (weight * &factor).floor())
        .collect()
}

fn snap_weights(duals: &[f64]) -> Vec<Int> {
    let snapped: Vec<Rational> = duals.iter().map(|&dual| snap(dual)).collect();
    let mut multiple = Int::ONE;
    for weight in &snapped {
        multiple = multiple.lcm(weight.denominator());
        if multiple.bits() > 24 {
            let largest = duals
                .iter()
                .fold(f64::MIN_POSITIVE, |largest, dual| dual.abs().max(largest));
            return duals
                .iter()
                .map(|dual| Int::from((dual / largest * 1e9).round() as i64))
                .collect();
        }
    }
    whole_weights(&snapped)
}

/// An infeasible ending may be due to rounding, so it is confirmed from fresh values and duals.
fn solve_twice(method: &mut Revised<f64>, sparse: bool, stop: Stop) -> Ending {
    let ending = method.solve(sparse, stop);
    if ending != Ending::Infeasible {
        return ending;
    }
    method.refresh();
    method.solve(sparse, stop)
}

impl Program {
    /// A program with these constraints and no columns.
    pub fn new(ranges: Vec<Range>) -> Program {
        let is_small = ranges
            .iter()
            .flatten()
            .flatten()
            .all(|bound| bound.bits() <= MOST_FLOATING_BITS);
        let size = ranges.len();
        let method = if is_small && size >= SMALLEST_FLOATING {
            Method::Floating(Revised::new(size))
        } else {
            Method::Exact(Revised::new(size))
        };
        let mut program = Program {
            ranges: Vec::new(),
            columns: 0,
            method,
        };
        program.set_ranges(ranges);
        program
    }

    /// Changes the ranges, keeping the columns and the basis.
    pub fn set_ranges(&mut self, ranges: Vec<Range>) {
        self.ranges = ranges;
        self.apply_ranges(1.0);
    }

    fn apply_ranges(&mut self, slack: f64) {
        match &mut self.method {
            Method::Exact(method) => method.set_bounds(
                self.ranges
                    .iter()
                    .map(|range| range.clone().map(|bound| bound.map(Rational::from))),
            ),
            Method::Floating(method) => {
                method.set_bounds(self.ranges.iter().enumerate().map(|(i, [lower, upper])| {
                    let slack = if lower == upper {
                        0.0
                    } else {
                        slack * jitter(i)
                    };
                    [
                        lower.as_ref().map(|bound| bound.to_f64() - slack),
                        upper.as_ref().map(|bound| bound.to_f64() + slack),
                    ]
                }))
            }
        }
    }

    /// Adds a column, given by constraints in order and its coefficients there. Unless `is_free`, its value is at least 0.
    pub fn add_column(&mut self, entries: &[(usize, Int)], is_free: bool) {
        if entries
            .iter()
            .any(|entry| entry.1.bits() > MOST_FLOATING_BITS)
        {
            self.make_exact();
        }
        self.columns += 1;
        match &mut self.method {
            Method::Exact(method) => {
                method.add_column(entries, (!is_free).then_some(Rational::ZERO))
            }
            Method::Floating(method) => method.add_column(
                entries,
                (!is_free)
                    .then(|| -jitter(self.columns) * (100.0 / self.ranges.len() as f64).min(1.0)),
            ),
        }
    }

    /// Goes on in exact arithmetic. Says whether that is a change.
    pub fn make_exact(&mut self) -> bool {
        let Method::Floating(method) = &self.method else {
            return false;
        };
        self.method = Method::Exact(method.converted(|&entry| Rational::from(entry as i64)));
        self.apply_ranges(0.0);
        true
    }

    /// Solves from the last basis. With `sparse`, the weights involve as few constraints as they can.
    pub fn solve(&mut self, sparse: bool, stop: Stop) -> Solution {
        match &mut self.method {
            Method::Exact(method) => match method.solve(sparse, stop) {
                Ending::Feasible => Solution::Values(method.values().cloned().collect()),
                Ending::Infeasible => Solution::Weights(whole_weights(&method.duals)),
                Ending::Stuck => Solution::Stopped,
            },
            Method::Floating(method) => match solve_twice(method, sparse, stop) {
                Ending::Feasible => {
                    self.apply_ranges(0.0);
                    let Method::Floating(method) = &self.method else {
                        unreachable!("the method has not changed")
                    };
                    let values = method.values().map(|&value| snap(value)).collect();
                    self.apply_ranges(1.0);
                    Solution::Values(values)
                }
                Ending::Infeasible => Solution::Weights(snap_weights(&method.duals)),
                Ending::Stuck => Solution::Stopped,
            },
        }
    }
}
