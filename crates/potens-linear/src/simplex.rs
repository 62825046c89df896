//! The general simplex method, for bounds that come and go.
//!
//! Invariants: the values satisfy every row, and a variable that is not basic is within its bounds. Taking bounds
//! away keeps both, so backtracking touches neither the tableau nor the values.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::tableau::Tableau;
use crate::{Delta, Int, Rational, Stop};

/// A variable in more rows than this is only moved by a pivot.
const LONGEST_PUSHED: usize = 4;
/// In a shorter row, pivots are cheap enough.
const SHORTEST_LONG: usize = 64;

/// In a row of at most this many variables, a pivot adds little to the others.
const LONGEST_SHORT: usize = 6;

/// The caller's name for a bound. Conflicts are lists of these.
pub type Tag = u32;

/// Which end of a variable's range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The least value.
    Lower,
    /// The greatest value.
    Upper,
}

impl Side {
    /// The other side if `flip`, and otherwise this one.
    #[inline]
    pub(crate) fn flipped_if(self, flip: bool) -> Side {
        if flip == (self == Side::Lower) {
            Side::Upper
        } else {
            Side::Lower
        }
    }

    /// Whether `value` lies beyond `bound` on this side.
    #[inline]
    pub fn exceeds(self, value: &Delta, bound: &Delta) -> bool {
        if self == Side::Lower {
            value < bound
        } else {
            value > bound
        }
    }
}

/// A bound on a variable.
#[derive(Clone, Debug)]
pub struct Bound {
    /// The last value allowed.
    pub value: Delta,
    /// Its name.
    pub tag: Tag,
}

/// The result of looking for a solution.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict<T> {
    /// There is one.
    Feasible(T),
    /// The bounds with these tags contradict each other.
    Infeasible(Vec<Tag>),
    /// The search was stopped.
    Unknown,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Variable {
    pub(crate) value: Delta,
    pub(crate) bounds: [Option<Bound>; 2],
    pub(crate) is_integer: bool,
    is_queued: bool,
    /// The last check in which it was moved without a pivot.
    pushed_in: u64,
}

/// A step of the variable at `place` in `row`, which takes the basic variable there to a bound.
struct Move {
    row: usize,
    place: usize,
    step: Delta,
}

/// Rational variables with bounds, some of them defined as sums of others.
#[derive(Clone, Debug, Default)]
pub struct Simplex {
    pub(crate) tableau: Tableau,
    pub(crate) variables: Vec<Variable>,
    /// Which sides of each variable have a bound. Scanning a row reads only this, which stays in the cache.
    has_bound: Vec<[bool; 2]>,
    trail: Vec<(usize, Side, Option<Bound>)>,
    /// Holds every basic variable that is out of bounds.
    suspects: BinaryHeap<Reverse<u32>>,
    pivots: u64,
    checks: u64,
}

impl Simplex {
    /// Adds an unbounded variable with value 0, and gives its number. Only cuts and shifts respect `is_integer`.
    pub fn add_variable(&mut self, is_integer: bool) -> usize {
        self.tableau.add_column();
        self.has_bound.push([false; 2]);
        self.variables.push(Variable {
            is_integer,
            ..Variable::default()
        });
        self.variables.len() - 1
    }

    /// Makes `var`, which has no bounds and is in no sum yet, equal to a sum of different variables.
    pub fn define(&mut self, var: usize, sum: &[(usize, Int)]) {
        self.variables[var].value = self.sum(sum);
        self.tableau.add_row(var, sum);
    }

    /// The value of a sum of variables.
    pub fn sum(&self, sum: &[(usize, Int)]) -> Delta {
        let mut value = Delta::default();
        sum.iter().for_each(|(var, coefficient)| {
            value.add_scaled(&coefficient.clone().into(), self.value(*var))
        });
        value
    }

    /// The value of `var`.
    #[inline]
    pub fn value(&self, var: usize) -> &Delta {
        &self.variables[var].value
    }

    /// The tightest bound on one side of `var`.
    #[inline]
    pub fn bound(&self, var: usize, side: Side) -> Option<&Bound> {
        self.variables[var].bounds[side as usize].as_ref()
    }

    #[inline]
    pub(crate) fn has_bound(&self, var: usize, side: Side) -> bool {
        self.has_bound[var][side as usize]
    }

    #[inline]
    fn is_free(&self, var: usize) -> bool {
        self.has_bound[var] == [false; 2]
    }

    /// Whether `var` was added as an integer.
    #[inline]
    pub fn is_integer(&self, var: usize) -> bool {
        self.variables[var].is_integer
    }

    /// Whether the bounds of `var` leave it one value.
    #[inline]
    pub fn is_fixed(&self, var: usize) -> bool {
        matches!(&self.variables[var].bounds, [Some(lower), Some(upper)] if lower.value == upper.value)
    }

    /// How many pivots there have been.
    pub fn pivots(&self) -> u64 {
        self.pivots
    }

    /// Adds a bound, and says whether it is tighter than the last. The error is the tag of a bound that it contradicts.
    pub fn restrict(
        &mut self,
        var: usize,
        side: Side,
        value: Delta,
        tag: Tag,
    ) -> Result<bool, Tag> {
        if self
            .bound(var, side)
            .is_some_and(|bound| !side.exceeds(&bound.value, &value))
        {
            return Ok(false);
        }
        if let Some(opposite) = self
            .bound(var, side.flipped_if(true))
            .filter(|bound| side.exceeds(&bound.value, &value))
        {
            return Err(opposite.tag);
        }
        if side.exceeds(self.value(var), &value) {
            if self.tableau.row_of(var).is_some() {
                self.suspect(var)
            } else {
                self.shift(var, &(&value - self.value(var)))
            }
        }
        let earlier = self.variables[var].bounds[side as usize].replace(Bound { value, tag });
        self.has_bound[var][side as usize] = true;
        self.trail.push((var, side, earlier));
        Ok(true)
    }

    /// A point to come back to.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    /// Takes away the bounds added since `mark`.
    pub fn backtrack(&mut self, mark: usize) {
        for (var, side, earlier) in self.trail.drain(mark..).rev() {
            self.has_bound[var][side as usize] = earlier.is_some();
            self.variables[var].bounds[side as usize] = earlier;
        }
    }

    /// Moves to other values, which must satisfy every definition and every bound.
    pub fn assign(&mut self, values: impl IntoIterator<Item = (usize, Delta)>) {
        values
            .into_iter()
            .for_each(|(var, value)| self.variables[var].value = value);
    }

    #[inline]
    fn suspect(&mut self, var: usize) {
        if !std::mem::replace(&mut self.variables[var].is_queued, true) {
            self.suspects.push(Reverse(var as u32));
        }
    }

    /// Moves a variable that is not basic.
    pub(crate) fn shift(&mut self, var: usize, step: &Delta) {
        self.variables[var].value.add_scaled(&Rational::ONE, step);
        for (row, place) in self.tableau.column(var) {
            let basic = self.tableau.basic(row);
            let variable = &mut self.variables[basic];
            variable
                .value
                .add_scaled(&self.tableau.slope(row, place), step);
            if self.has_bound[basic] != [false; 2]
                && !std::mem::replace(&mut variable.is_queued, true)
            {
                self.suspects.push(Reverse(basic as u32));
            }
        }
    }

    #[inline]
    fn broken_side(&self, var: usize) -> Option<Side> {
        [Side::Lower, Side::Upper].into_iter().find(|&side| {
            self.bound(var, side)
                .is_some_and(|bound| side.exceeds(self.value(var), &bound.value))
        })
    }

    /// Brings every variable within its bounds.
    pub fn check(&mut self, stop: Stop) -> Verdict<()> {
        let mut steps = 0;
        self.checks += 1;
        while let Some(&Reverse(var)) = self.suspects.peek() {
            let var = var as usize;
            let (Some(side), Some(row)) = (self.broken_side(var), self.tableau.row_of(var)) else {
                self.suspects.pop();
                self.variables[var].is_queued = false;
                continue;
            };
            if self.push_along(row, side) {
                continue;
            }
            steps += 1;
            if steps % 4 == 0 && stop() {
                return Verdict::Unknown;
            }
            // Short columns keep the tableau sparse. Bland's rule, the least variable, cannot cycle.
            let is_careful = steps > 200 + self.variables.len();
            let is_long = !is_careful && self.tableau.row(row).len() >= SHORTEST_LONG;
            if is_long {
                self.flip_bounds(row, side);
            }
            let Some(place) = self.entering(row, side, is_careful) else {
                return Verdict::Infeasible(self.tags(row, side));
            };
            let entering = self.tableau.row(row)[place].var as usize;
            let gap = &self.bound(var, side).expect("the bound is broken").value - self.value(var);
            let step = gap.scaled(&(&Rational::ONE / &self.tableau.slope(row, place)));
            let whole = Move { row, place, step };
            let chosen = match is_long {
                true => self.cut_short(entering, whole),
                false => whole,
            };
            self.shift(entering, &chosen.step);
            self.tableau.pivot(chosen.row, chosen.place);
            self.suspect(entering);
            self.pivots += 1;
        }
        Verdict::Feasible(())
    }

    /// After a check that was infeasible: a sum of the variables with those bounds that is always 0.
    #[doc(hidden)]
    pub fn broken_row(&self) -> impl Iterator<Item = (usize, &Int)> {
        let row = self
            .suspects
            .peek()
            .and_then(|var| self.tableau.row_of(var.0 as usize));
        let entries = row.into_iter().flat_map(|row| self.tableau.row(row));
        entries.map(|entry| (entry.var as usize, &entry.coefficient))
    }

    /// Tries to repair a short row by moving a variable of it that is in few others, each at most once in a check.
    /// Along a chain of constraints the repair then travels to the end, where pivots would fill the tableau.
    fn push_along(&mut self, row: usize, side: Side) -> bool {
        let (entries, basic) = (self.tableau.row(row), self.tableau.basic(row));
        let Some(bound) = self
            .bound(basic, side)
            .filter(|_| entries.len() <= 4 && entries[0].coefficient.abs().is_one())
        else {
            return false;
        };
        let gap = &bound.value - self.value(basic);
        let movable = entries[1..].iter().filter_map(|entry| {
            let (var, column) = (
                entry.var as usize,
                self.tableau.column(entry.var as usize).len(),
            );
            let step = (entry.coefficient.abs().is_one()
                && column <= LONGEST_PUSHED
                && self.variables[var].pushed_in != self.checks)
                .then(|| gap.scaled(&entry.coefficient.clone().into()))?;
            let mut value = self.value(var).clone();
            value.add_scaled(&Rational::ONE, &step);
            let toward = side.flipped_if(entry.coefficient.is_positive());
            self.bound(var, toward)
                .is_none_or(|bound| !toward.exceeds(&value, &bound.value))
                .then_some((column, var, step))
        });
        let Some((_, var, step)) = movable.min_by_key(|&(column, var, _)| (column, Reverse(var)))
        else {
            return false;
        };
        self.variables[var].pushed_in = self.checks;
        self.shift(var, &step);
        true
    }

    /// Moves the variables that are only in `row` to their other bounds, as long as that helps and is not yet enough.
    /// Each would otherwise take a pivot, which goes through the whole row.
    fn flip_bounds(&mut self, row: usize, side: Side) {
        let basic = self.tableau.basic(row);
        for place in 1..self.tableau.row(row).len() {
            let entry = &self.tableau.row(row)[place];
            let (var, toward) = (
                entry.var as usize,
                side.flipped_if(entry.coefficient.is_positive()),
            );
            let Some(limit) = self
                .bound(var, toward)
                .filter(|_| self.tableau.column(var).len() == 1)
            else {
                continue;
            };
            let (step, mut value) = (&limit.value - self.value(var), self.value(basic).clone());
            value.add_scaled(&self.tableau.slope(row, place), &step);
            if !self
                .bound(basic, side)
                .is_some_and(|bound| side.exceeds(&value, &bound.value))
            {
                return;
            }
            self.shift(var, &step);
        }
    }

    /// The ratio test: `whole`, or the part of it that takes a short row with `var` to its bound.
    /// A pivot in a long row would copy that into the short one, which would then be the next to repair.
    fn cut_short(&self, var: usize, whole: Move) -> Move {
        let mut best = whole;
        for (row, place) in self.tableau.column(var) {
            let basic = self.tableau.basic(row);
            if self.tableau.row(row).len() > LONGEST_SHORT || self.broken_side(basic).is_some() {
                continue;
            }
            let (slope, mut value) = (self.tableau.slope(row, place), self.value(basic).clone());
            value.add_scaled(&slope, &best.step);
            for side in [Side::Lower, Side::Upper] {
                if let Some(bound) = self.bound(basic, side)
                    && side.exceeds(&value, &bound.value)
                {
                    let step =
                        (&bound.value - self.value(basic)).scaled(&(&Rational::ONE / &slope));
                    best = Move { row, place, step };
                }
            }
        }
        best
    }

    /// The place of a variable that can move the basic variable of `row` back from `side`.
    fn entering(&self, row: usize, side: Side, by_number: bool) -> Option<usize> {
        let candidates =
            self.tableau
                .row(row)
                .iter()
                .enumerate()
                .skip(1)
                .filter_map(|(place, entry)| {
                    let var = entry.var as usize;
                    let limit = self.bound(var, side.flipped_if(entry.coefficient.is_positive()));
                    let cost = if by_number {
                        (false, 0)
                    } else {
                        (!self.is_free(var), self.tableau.column(var).len())
                    };
                    limit
                        .is_none_or(|bound| bound.value != *self.value(var))
                        .then_some((cost, var, place))
                });
        candidates.min().map(|best| best.2)
    }

    fn tags(&self, row: usize, side: Side) -> Vec<Tag> {
        let bounds = self.tableau.row(row).iter().map(|entry| {
            self.bound(
                entry.var as usize,
                side.flipped_if(entry.coefficient.is_positive()),
            )
        });
        bounds
            .map(|bound| bound.expect("no variable of the row can move").tag)
            .collect()
    }

    /// A value for δ at which every bound holds.
    pub fn small_delta(&self) -> Rational {
        let mut delta = Rational::ONE;
        for variable in &self.variables {
            let [lower, upper] = &variable.bounds;
            let gaps = lower
                .iter()
                .map(|bound| (&bound.value, &variable.value))
                .chain(upper.iter().map(|bound| (&variable.value, &bound.value)));
            for (below, above) in gaps.filter(|(below, above)| below.delta > above.delta) {
                delta = delta.min(&(&above.real - &below.real) / &(&below.delta - &above.delta));
            }
        }
        delta
    }
}

#[cfg(test)]
mod tests;
