//! What a row implies: bounds on its variables, and the room that a variable has to move.
//!
//! A row sums to 0. So the bounds of all its variables but one give a bound on that one.

use std::ops::Range;

use crate::{Delta, Int, Rational, Side, Simplex, Tag};

/// A bound that follows from one row.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Implied {
    /// The variable.
    pub var: usize,
    /// Its side.
    pub side: Side,
    /// The bound.
    pub value: Delta,
    row: usize,
    of_terms: Side,
}

impl Simplex {
    /// The rows of at most `longest` variables that hold `var`.
    pub fn short_rows(&self, var: usize, longest: usize) -> impl Iterator<Item = usize> {
        self.tableau
            .column(var)
            .map(|entry| entry.0)
            .filter(move |&row| self.tableau.row(row).len() <= longest)
    }

    /// For each side of the terms of `row`, the places of the variables for which all other terms have that bound.
    #[inline]
    fn targets(&self, row: usize) -> [(Side, Range<usize>); 2] {
        let entries = self.tableau.row(row);
        let (mut unbounded, mut last) = ([0; 2], [0; 2]);
        for (place, entry) in entries.iter().enumerate() {
            for of_terms in [Side::Lower, Side::Upper] {
                let side = of_terms.flipped_if(entry.coefficient.is_negative());
                if !self.has_bound(entry.var as usize, side) {
                    unbounded[of_terms as usize] += 1;
                    last[of_terms as usize] = place;
                }
            }
            if unbounded[0] > 1 && unbounded[1] > 1 {
                break;
            }
        }
        let places = |side: Side| match unbounded[side as usize] {
            0 => 0..entries.len(),
            1 => last[side as usize]..last[side as usize] + 1,
            _ => 0..0,
        };
        [
            (Side::Lower, places(Side::Lower)),
            (Side::Upper, places(Side::Upper)),
        ]
    }

    /// Adds to `found` the tighter bounds that `row` implies on `wanted` variables.
    pub fn implied_bounds(
        &self,
        row: usize,
        wanted: impl Fn(usize) -> bool,
        found: &mut Vec<Implied>,
    ) {
        let entries = self.tableau.row(row);
        for (of_terms, targets) in self.targets(row) {
            let bound = |place: usize| {
                self.bound(
                    entries[place].var as usize,
                    of_terms.flipped_if(entries[place].coefficient.is_negative()),
                )
            };
            let mut targets = targets
                .filter(|&place| wanted(entries[place].var as usize))
                .peekable();
            if targets.peek().is_none() {
                continue;
            }
            let mut total = Delta::default();
            for (place, entry) in entries.iter().enumerate() {
                bound(place).inspect(|bound| {
                    total.add_scaled(&entry.coefficient.clone().into(), &bound.value)
                });
            }
            for place in targets {
                let (var, coefficient) = (entries[place].var as usize, &entries[place].coefficient);
                let mut value = bound(place)
                    .map(|bound| bound.value.clone())
                    .unwrap_or_default();
                value.add_scaled(&Rational::new(Int::from(-1), coefficient.clone()), &total);
                let side = of_terms.flipped_if(coefficient.is_positive());
                if self.is_integer(var) {
                    value = if side == Side::Lower {
                        value.ceil()
                    } else {
                        value.floor()
                    }
                    .into();
                }
                if self
                    .bound(var, side)
                    .is_none_or(|bound| side.exceeds(&bound.value, &value))
                {
                    found.push(Implied {
                        var,
                        side,
                        value,
                        row,
                        of_terms,
                    });
                }
            }
        }
    }

    /// The bounds that `implied` follows from. No pivot may have happened since it was found.
    pub fn explain(&self, implied: &Implied) -> impl Iterator<Item = Tag> {
        let others = self
            .tableau
            .row(implied.row)
            .iter()
            .filter(|entry| entry.var as usize != implied.var);
        others
            .filter_map(|entry| {
                self.bound(
                    entry.var as usize,
                    implied.of_terms.flipped_if(entry.coefficient.is_negative()),
                )
            })
            .map(|bound| bound.tag)
    }

    /// Whether moving `var`, which is not basic, by `step` keeps every bound, and keeps whole integers whole.
    fn can_shift(&self, var: usize, step: &Delta) -> bool {
        let allows = |var: usize, slope: &Rational| {
            let mut value = self.value(var).clone();
            value.add_scaled(slope, step);
            let within = [Side::Lower, Side::Upper].into_iter().all(|side| {
                self.bound(var, side)
                    .is_none_or(|bound| !side.exceeds(&value, &bound.value))
            });
            within && (!self.is_integer(var) || value.is_integer() || !self.value(var).is_integer())
        };
        allows(var, &Rational::ONE)
            && self.tableau.column(var).all(|(row, place)| {
                allows(self.tableau.basic(row), &self.tableau.slope(row, place))
            })
    }

    /// Tries to move `var` by `step` without a pivot, keeping every bound and keeping whole integers whole.
    pub fn nudge(&mut self, var: usize, step: &Delta) -> bool {
        let movers: Vec<(usize, Delta)> = match self.tableau.row_of(var) {
            None => vec![(var, step.clone())],
            Some(row) => {
                let free = self
                    .tableau
                    .row(row)
                    .iter()
                    .enumerate()
                    .skip(1)
                    .filter(|(_, entry)| !self.is_fixed(entry.var as usize));
                free.take(8)
                    .map(|(place, entry)| {
                        (
                            entry.var as usize,
                            step.scaled(&(&Rational::ONE / &self.tableau.slope(row, place))),
                        )
                    })
                    .collect()
            }
        };
        let mover = movers
            .iter()
            .find(|(mover, step)| self.can_shift(*mover, step));
        mover
            .inspect(|(mover, step)| self.shift(*mover, step))
            .is_some()
    }
}
