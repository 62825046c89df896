//! Phase one of the revised simplex method, over exact or floating-point numbers.
//!
//! It keeps the inverse of the basis, so a new column costs nothing until it enters, and the last basis is the start
//! of the next solve. Variable `i` below the number of constraints is the value of constraint `i`.

use crate::{Int, Rational, Stop};

/// The numbers that the method works in.
pub(crate) trait Field: Clone + Default + PartialOrd {
    /// How many pivots are allowed for each constraint before the arithmetic is distrusted.
    const PATIENCE: usize;
    fn from_int(number: &Int) -> Self;
    /// -1, 0 or 1, where rounding noise is 0.
    fn sign(&self) -> i8;
    fn is_exactly_zero(&self) -> bool;
    fn negated(&self) -> Self;
    fn over(&self, divisor: &Self) -> Self;
    fn add_product(&mut self, a: &Self, b: &Self);

    fn minus(&self, other: &Self) -> Self {
        let mut result = self.clone();
        result.add_product(&Self::from_int(&Int::from(-1)), other);
        result
    }

    fn magnitude(&self) -> Self {
        if self.sign() < 0 { self.negated() } else { self.clone() }
    }

    fn add_multiple(target: &mut [Self], factor: &Self, source: &[Self]) {
        target.iter_mut().zip(source).for_each(|(target, source)| target.add_product(factor, source));
    }
}

impl Field for f64 {
    const PATIENCE: usize = 200;
    fn from_int(number: &Int) -> f64 {
        number.to_f64()
    }
    fn sign(&self) -> i8 {
        i8::from(*self > 1e-8) - i8::from(*self < -1e-8)
    }
    fn is_exactly_zero(&self) -> bool {
        self.abs() < 1e-13
    }
    fn negated(&self) -> f64 {
        -self
    }
    fn over(&self, divisor: &f64) -> f64 {
        self / divisor
    }
    fn add_product(&mut self, a: &f64, b: &f64) {
        *self += a * b;
    }
}

impl Field for Rational {
    const PATIENCE: usize = usize::MAX;
    fn from_int(number: &Int) -> Rational {
        number.clone().into()
    }
    fn sign(&self) -> i8 {
        i8::from(self.numerator().is_positive()) - i8::from(self.numerator().is_negative())
    }
    fn is_exactly_zero(&self) -> bool {
        self.is_zero()
    }
    fn negated(&self) -> Rational {
        -self
    }
    fn over(&self, divisor: &Rational) -> Rational {
        self / divisor
    }
    #[inline]
    fn add_product(&mut self, a: &Rational, b: &Rational) {
        if !a.is_zero() && !b.is_zero() {
            *self = &*self + &(a * b);
        }
    }
}

#[derive(Clone)]
struct Column<F> {
    entries: Vec<(u32, F)>,
    bounds: [Option<F>; 2],
    value: F,
    is_basic: bool,
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Feasible,
    Infeasible,
    Stuck,
}

#[derive(Clone)]
pub(crate) struct Revised<F> {
    columns: Vec<Column<F>>,
    basis: Vec<usize>,
    inverse: Vec<Vec<F>>,
    /// After an infeasible solve: a column `a` would help if `duals * a > 0`.
    pub(crate) duals: Vec<F>,
}

impl<F: Field> Revised<F> {
    pub(crate) fn new(constraints: usize) -> Self {
        let minus_one = F::from_int(&Int::from(-1));
        let column = |i: usize| Column {
            entries: vec![(i as u32, minus_one.clone())],
            bounds: [None, None],
            value: F::default(),
            is_basic: true,
        };
        let mut inverse = vec![vec![F::default(); constraints]; constraints];
        (0..constraints).for_each(|i| inverse[i][i] = minus_one.clone());
        Revised {
            columns: (0..constraints).map(column).collect(),
            basis: (0..constraints).collect(),
            inverse,
            duals: Vec::new(),
        }
    }

    pub(crate) fn add_column(&mut self, entries: &[(usize, Int)], lower: Option<F>) {
        let entries = entries.iter().map(|(i, value)| (*i as u32, F::from_int(value))).collect();
        self.columns.push(Column { entries, bounds: [lower, None], value: F::default(), is_basic: false });
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &F> {
        self.columns[self.basis.len()..].iter().map(|column| &column.value)
    }

    /// Gives the constraints new bounds, and works out the basic values afresh.
    pub(crate) fn set_bounds(&mut self, bounds: impl Iterator<Item = [Option<F>; 2]>) {
        for (column, bounds) in self.columns.iter_mut().zip(bounds) {
            let is_at_upper = column.bounds[1].as_ref() == Some(&column.value);
            column.value = bounds[usize::from(is_at_upper)]
                .iter()
                .chain(bounds.iter().flatten())
                .next()
                .cloned()
                .unwrap_or_default();
            column.bounds = bounds;
        }
        let mut rest = vec![F::default(); self.basis.len()];
        for (number, column) in self.columns.iter_mut().enumerate().filter(|(_, column)| !column.is_basic) {
            if number >= rest.len() {
                column.value = F::default();
            }
            column.entries.iter().for_each(|(i, entry)| rest[*i as usize].add_product(entry, &column.value));
        }
        for (row, &basic) in self.inverse.iter().zip(&self.basis) {
            let mut value = F::default();
            row.iter().zip(&rest).for_each(|(a, b)| value.add_product(a, b));
            self.columns[basic].value = value.negated();
        }
    }

    /// -1 if `column` is below its bounds, 1 if it is above them.
    fn excess(&self, column: usize) -> i8 {
        let Column { bounds, value, .. } = &self.columns[column];
        let beyond = |side: usize, sign| bounds[side].as_ref().is_some_and(|bound| value.minus(bound).sign() == sign);
        i8::from(beyond(1, 1)) - i8::from(beyond(0, -1))
    }

    /// Lowers the total excess, or with `one_by_one` that of one variable at a time, which gives sparser duals.
    pub(crate) fn solve(&mut self, one_by_one: bool, stop: Stop) -> Ending {
        let mut stalled = 0;
        for _ in 0..F::PATIENCE.saturating_mul(self.basis.len() + 1) {
            let mut broken: Vec<(usize, usize, i8)> = self
                .basis
                .iter()
                .enumerate()
                .map(|(row, &basic)| (basic, row, self.excess(basic)))
                .filter(|entry| entry.2 != 0)
                .collect();
            if one_by_one {
                broken = broken.into_iter().min().into_iter().collect();
            }
            if broken.is_empty() {
                return Ending::Feasible;
            } else if stop() {
                break;
            }
            self.duals = vec![F::default(); self.basis.len()];
            for &(_, row, sign) in &broken {
                F::add_multiple(&mut self.duals, &F::from_int(&i64::from(sign).into()), &self.inverse[row]);
            }
            let is_careful = stalled > 50 + self.basis.len();
            let Some((entering, rises)) = self.entering(is_careful) else { return Ending::Infeasible };
            match self.step(entering, rises, is_careful) {
                Some(has_moved) => stalled = if has_moved { 0 } else { stalled + 1 },
                None => break,
            }
        }
        Ending::Stuck
    }

    /// A column that lowers the excess, and whether by rising. New columns are looked at first, and only a few that
    /// help are compared. When `is_careful`, it is the first that helps: that is Bland's rule, which cannot cycle.
    fn entering(&self, is_careful: bool) -> Option<(usize, bool)> {
        let gain = |number: usize| {
            let column = Some(&self.columns[number]).filter(|column| !column.is_basic)?;
            let mut gain = F::default();
            column.entries.iter().for_each(|(i, entry)| gain.add_product(entry, &self.duals[*i as usize]));
            let rises = gain.sign() > 0;
            let has_room = column.bounds[usize::from(rises)]
                .as_ref()
                .is_none_or(|bound| if rises { column.value < *bound } else { column.value > *bound });
            (gain.sign() != 0 && has_room).then(|| (gain.magnitude(), number, rises))
        };
        let mut all = 0..self.columns.len();
        let best = if is_careful {
            all.find_map(gain)
        } else {
            all.rev().filter_map(gain).take(16).reduce(|a, b| if b.0 > a.0 { b } else { a })
        };
        best.map(|(_, number, rises)| (number, rises))
    }

    /// Moves `entering` until something meets a bound. Says whether it moved at all; `None` if nothing stops it.
    fn step(&mut self, entering: usize, rises: bool, is_careful: bool) -> Option<bool> {
        let through = |row: &Vec<F>| {
            let mut sum = F::default();
            self.columns[entering].entries.iter().for_each(|(i, entry)| sum.add_product(entry, &row[*i as usize]));
            sum
        };
        let direction: Vec<F> = self.inverse.iter().map(through).collect();
        let own = &self.columns[entering];
        let mut best = own.bounds[usize::from(rises)]
            .as_ref()
            .map(|bound| (bound.minus(&own.value).magnitude(), None::<usize>, bound.clone()));
        for (row, slope) in direction.iter().enumerate().filter(|(_, slope)| slope.sign() != 0) {
            let (basic, goes_up) = (&self.columns[self.basis[row]], (slope.sign() < 0) == rises);
            let side = match (self.excess(self.basis[row]), goes_up) {
                (-1, true) | (0, false) => 0,
                (1, false) | (0, true) => 1,
                _ => continue,
            };
            let Some(bound) = &basic.bounds[side] else { continue };
            let room = bound.minus(&basic.value).over(slope).magnitude();
            let is_better = best.as_ref().is_none_or(|(least, other, _)| match (room.minus(least).sign(), other) {
                (0, Some(other)) if is_careful => self.basis[row] < self.basis[*other],
                (0, Some(other)) => slope.magnitude() > direction[*other].magnitude(),
                (order, _) => order < 0,
            });
            if is_better {
                best = Some((room, Some(row), bound.clone()));
            }
        }
        let (room, leaving, bound) = best?;
        let fall = if rises { room.negated() } else { room.clone() };
        direction
            .iter()
            .zip(&self.basis)
            .for_each(|(slope, &basic)| self.columns[basic].value.add_product(slope, &fall));
        self.columns[entering].value = self.columns[entering].value.minus(&fall);
        self.columns[leaving.map_or(entering, |row| self.basis[row])].value = bound;
        if let Some(row) = leaving {
            self.pivot(row, entering, &direction);
        }
        Some(room.sign() != 0)
    }

    fn pivot(&mut self, row: usize, entering: usize, direction: &[F]) {
        self.columns[self.basis[row]].is_basic = false;
        self.columns[entering].is_basic = true;
        self.basis[row] = entering;
        let pivot: Vec<F> = self.inverse[row]
            .iter()
            .map(|entry| if entry.is_exactly_zero() { F::default() } else { entry.over(&direction[row]) })
            .collect();
        let support: Vec<usize> = (0..pivot.len()).filter(|&i| !pivot[i].is_exactly_zero()).collect();
        for (other, slope) in self.inverse.iter_mut().zip(direction).filter(|(_, slope)| !slope.is_exactly_zero()) {
            let factor = slope.negated();
            if 4 * support.len() > pivot.len() {
                F::add_multiple(other, &factor, &pivot);
            } else {
                support.iter().for_each(|&i| other[i].add_product(&factor, &pivot[i]));
            }
        }
        self.inverse[row] = pivot;
    }
}
