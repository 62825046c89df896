//! Phase one of the revised simplex method, over exact or floating-point numbers.
//!
//! It keeps the inverse of the basis, so a new column costs nothing until it enters, and the last basis is the start
//! of the next solve. Variable `i` below the number of constraints is the value of constraint `i`.

use crate::system::add_scaled;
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

    #[inline]
    fn minus(&self, other: &Self) -> Self {
        let mut result = self.clone();
        result.add_product(&Self::from_int(&Int::from(-1)), other);
        result
    }

    #[inline]
    fn magnitude(&self) -> Self {
        if self.sign() < 0 {
            self.negated()
        } else {
            self.clone()
        }
    }

    #[inline]
    fn add_multiple(target: &mut [Self], factor: &Self, source: &[Self]) {
        target
            .iter_mut()
            .zip(source)
            .for_each(|(target, source)| target.add_product(factor, source));
    }
}

impl Field for f64 {
    const PATIENCE: usize = 60;
    #[inline]
    fn from_int(number: &Int) -> f64 {
        number.to_f64()
    }
    #[inline]
    fn sign(&self) -> i8 {
        i8::from(*self > 1e-8) - i8::from(*self < -1e-8)
    }
    #[inline]
    fn is_exactly_zero(&self) -> bool {
        self.abs() < 1e-13
    }
    #[inline]
    fn negated(&self) -> f64 {
        -self
    }
    #[inline]
    fn over(&self, divisor: &f64) -> f64 {
        self / divisor
    }
    #[inline]
    fn add_product(&mut self, a: &f64, b: &f64) {
        *self += a * b;
    }
}

impl Field for Rational {
    const PATIENCE: usize = usize::MAX;
    #[inline]
    fn from_int(number: &Int) -> Rational {
        number.clone().into()
    }
    #[inline]
    fn sign(&self) -> i8 {
        i8::from(self.numerator().is_positive()) - i8::from(self.numerator().is_negative())
    }
    #[inline]
    fn is_exactly_zero(&self) -> bool {
        self.is_zero()
    }
    #[inline]
    fn negated(&self) -> Rational {
        -self
    }
    #[inline]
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
    /// Whether the entries are to be added to the base column.
    is_relative: bool,
    bounds: [Option<F>; 2],
    value: F,
    is_basic: bool,
}

/// `start` plus the product of a sparse and a dense vector.
#[inline]
fn dot<F: Field>(sparse: &[(u32, F)], dense: &[F], mut start: F) -> F {
    sparse
        .iter()
        .for_each(|(i, entry)| start.add_product(entry, &dense[*i as usize]));
    start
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
    /// The first dense column. Later ones that are near it are stored as the difference, which is sparse.
    base: Vec<(usize, Int)>,
    /// The inverse times the base column.
    through_base: Vec<F>,
    /// For each row of the inverse, how many times it is in the duals.
    signs: Vec<i8>,
    /// After an infeasible solve: a column `a` would help if `duals * a > 0`.
    pub(crate) duals: Vec<F>,
}

impl<F: Field> Revised<F> {
    pub(crate) fn new(constraints: usize) -> Self {
        let minus_one = F::from_int(&Int::from(-1));
        let column = |i: usize| Column {
            entries: vec![(i as u32, minus_one.clone())],
            is_relative: false,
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
            base: Vec::new(),
            through_base: Vec::new(),
            signs: Vec::new(),
            duals: Vec::new(),
        }
    }

    pub(crate) fn add_column(&mut self, entries: &[(usize, Int)], lower: Option<F>) {
        let convert = |entries: &[(usize, Int)]| {
            entries
                .iter()
                .map(|(i, value)| (*i as u32, F::from_int(value)))
                .collect::<Vec<_>>()
        };
        let is_dense =
            lower.is_some() && entries.len() > 32 && 4 * entries.len() > 3 * self.basis.len();
        if is_dense && self.base.is_empty() {
            let dense = convert(entries);
            (self.base, self.through_base) = (
                entries.to_vec(),
                self.inverse
                    .iter()
                    .map(|row| dot(&dense, row, F::default()))
                    .collect(),
            );
        }
        let difference = is_dense
            .then(|| add_scaled(entries.to_vec(), &Int::from(-1), &self.base))
            .filter(|difference| 2 * difference.len() < entries.len());
        let (is_relative, entries) = (
            difference.is_some(),
            convert(difference.as_deref().unwrap_or(entries)),
        );
        self.columns.push(Column {
            entries,
            is_relative,
            bounds: [lower, None],
            value: F::default(),
            is_basic: false,
        });
    }

    /// The same program in other numbers, with no bounds on its constraints, and with the first basis.
    pub(crate) fn converted<G: Field>(&self, convert: impl Fn(&F) -> G) -> Revised<G> {
        let mut other = Revised::new(self.basis.len());
        other.through_base = vec![
            G::default();
            if self.base.is_empty() {
                0
            } else {
                self.basis.len()
            }
        ];
        self.base
            .iter()
            .for_each(|(i, value)| other.through_base[*i] = G::from_int(&-value));
        other.base.clone_from(&self.base);
        other
            .columns
            .extend(self.columns[self.basis.len()..].iter().map(|column| {
                Column {
                    entries: column
                        .entries
                        .iter()
                        .map(|(i, value)| (*i, convert(value)))
                        .collect(),
                    is_relative: column.is_relative,
                    bounds: [column.bounds[0].as_ref().map(|_| G::default()), None],
                    value: G::default(),
                    is_basic: false,
                }
            }));
        other
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &F> {
        self.columns[self.basis.len()..]
            .iter()
            .map(|column| &column.value)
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
        self.columns[self.basis.len()..]
            .iter_mut()
            .for_each(|column| column.value = F::default());
        self.refresh();
    }

    /// Works out the basic values from the others, which rids them of the errors of many updates.
    pub(crate) fn refresh(&mut self) {
        let (mut rest, mut of_base) = (vec![F::default(); self.basis.len()], F::default());
        for column in self.columns.iter().filter(|column| !column.is_basic) {
            column
                .entries
                .iter()
                .for_each(|(i, entry)| rest[*i as usize].add_product(entry, &column.value));
            of_base.add_product(
                &F::from_int(&i64::from(column.is_relative).into()),
                &column.value,
            );
        }
        self.base
            .iter()
            .for_each(|(i, entry)| rest[*i].add_product(&F::from_int(entry), &of_base));
        for (row, &basic) in self.inverse.iter().zip(&self.basis) {
            let mut value = F::default();
            row.iter()
                .zip(&rest)
                .for_each(|(a, b)| value.add_product(a, b));
            self.columns[basic].value = value.negated();
        }
    }

    /// -1 if `column` is below its bounds, 1 if it is above them.
    fn excess(&self, column: usize) -> i8 {
        let Column { bounds, value, .. } = &self.columns[column];
        let beyond = |side: usize, sign| {
            bounds[side]
                .as_ref()
                .is_some_and(|bound| value.minus(bound).sign() == sign)
        };
        i8::from(beyond(1, 1)) - i8::from(beyond(0, -1))
    }

    /// Whether all that is left of the excess could be rounding errors that have added up.
    fn is_nearly_feasible(&self) -> bool {
        let is_noise = |row: usize| {
            let Column { bounds, value, .. } = &self.columns[self.basis[row]];
            let bound = bounds[usize::from(self.excess(self.basis[row]) > 0)].as_ref();
            bound.is_none_or(|bound| {
                value
                    .minus(bound)
                    .over(&F::from_int(&Int::from(1 << 12)))
                    .sign()
                    == 0
            })
        };
        (0..self.basis.len())
            .filter(|&row| self.excess(self.basis[row]) != 0)
            .all(is_noise)
    }

    /// Lowers the total excess, or with `one_by_one` that of one variable at a time, which gives sparser duals.
    pub(crate) fn solve(&mut self, one_by_one: bool, stop: Stop) -> Ending {
        let (mut stalled, size) = (0, self.basis.len());
        (self.signs, self.duals) = (vec![0; size], vec![F::default(); size]);
        for _ in 0..F::PATIENCE.saturating_mul(size + 1) {
            let mut signs: Vec<i8> = self.basis.iter().map(|&basic| self.excess(basic)).collect();
            let Some(first) = (0..size)
                .filter(|&row| signs[row] != 0)
                .min_by_key(|&row| self.basis[row])
            else {
                return Ending::Feasible;
            };
            if stop() {
                break;
            }
            signs
                .iter_mut()
                .enumerate()
                .filter(|entry| one_by_one && entry.0 != first)
                .for_each(|entry| *entry.1 = 0);
            for (row, (new, old)) in signs
                .iter()
                .zip(&self.signs)
                .enumerate()
                .filter(|(_, (new, old))| new != old)
            {
                F::add_multiple(
                    &mut self.duals,
                    &F::from_int(&i64::from(new - old).into()),
                    &self.inverse[row],
                );
            }
            self.signs = signs;
            let is_careful = stalled > 50 + size;
            let Some((entering, rises)) = self.entering(is_careful) else {
                return if self.is_nearly_feasible() {
                    Ending::Feasible
                } else {
                    Ending::Infeasible
                };
            };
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
        let mut of_base = F::default();
        self.base
            .iter()
            .for_each(|(i, entry)| of_base.add_product(&F::from_int(entry), &self.duals[*i]));
        let gain = |number: usize| {
            let column = Some(&self.columns[number]).filter(|column| !column.is_basic)?;
            let gain = dot(
                &column.entries,
                &self.duals,
                if column.is_relative {
                    of_base.clone()
                } else {
                    F::default()
                },
            );
            let rises = gain.sign() > 0;
            let has_room = column.bounds[usize::from(rises)]
                .as_ref()
                .is_none_or(|bound| {
                    if rises {
                        column.value < *bound
                    } else {
                        column.value > *bound
                    }
                });
            (gain.sign() != 0 && has_room).then(|| (gain.magnitude(), number, rises))
        };
        let mut all = 0..self.columns.len();
        let best = if is_careful {
            all.find_map(gain)
        } else {
            all.rev()
                .filter_map(gain)
                .take(16)
                .reduce(|a, b| if b.0 > a.0 { b } else { a })
        };
        best.map(|(_, number, rises)| (number, rises))
    }

    /// Moves `entering` until something meets a bound. Says whether it moved at all; `None` if nothing stops it.
    fn step(&mut self, entering: usize, rises: bool, is_careful: bool) -> Option<bool> {
        let own = &self.columns[entering];
        let start = |row: usize| {
            if own.is_relative {
                self.through_base[row].clone()
            } else {
                F::default()
            }
        };
        let direction: Vec<F> = self
            .inverse
            .iter()
            .enumerate()
            .map(|(row, inverse)| dot(&own.entries, inverse, start(row)))
            .collect();
        let mut best = own.bounds[usize::from(rises)].as_ref().map(|bound| {
            (
                bound.minus(&own.value).magnitude(),
                None::<usize>,
                bound.clone(),
            )
        });
        for (row, slope) in direction
            .iter()
            .enumerate()
            .filter(|(_, slope)| slope.sign() != 0)
        {
            let (basic, goes_up) = (&self.columns[self.basis[row]], (slope.sign() < 0) == rises);
            let side = match (self.excess(self.basis[row]), goes_up) {
                (-1, true) | (0, false) => 0,
                (1, false) | (0, true) => 1,
                _ => continue,
            };
            let Some(bound) = &basic.bounds[side] else {
                continue;
            };
            let room = bound.minus(&basic.value).over(slope).magnitude();
            let is_better = best.as_ref().is_none_or(|(least, other, _)| {
                match (room.minus(least).sign(), other) {
                    (0, Some(other)) if is_careful => self.basis[row] < self.basis[*other],
                    (0, Some(other)) => slope.magnitude() > direction[*other].magnitude(),
                    (order, _) => order < 0,
                }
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
            .map(|entry| {
                if entry.is_exactly_zero() {
                    F::default()
                } else {
                    entry.over(&direction[row])
                }
            })
            .collect();
        let support: Vec<usize> = (0..pivot.len())
            .filter(|&i| !pivot[i].is_exactly_zero())
            .collect();
        for (other, slope) in self
            .inverse
            .iter_mut()
            .zip(direction)
            .filter(|(_, slope)| !slope.is_exactly_zero())
        {
            let factor = slope.negated();
            if 4 * support.len() > pivot.len() {
                F::add_multiple(other, &factor, &pivot);
            } else {
                support
                    .iter()
                    .for_each(|&i| other[i].add_product(&factor, &pivot[i]));
            }
        }
        let mut change = F::from_int(&i64::from(self.signs[row]).into());
        self.signs
            .iter()
            .zip(direction)
            .filter(|entry| *entry.0 != 0)
            .for_each(|(&sign, slope)| {
                change.add_product(&F::from_int(&i64::from(-sign).into()), slope)
            });
        F::add_multiple(&mut self.duals, &change, &pivot);
        if let Some(own) = self
            .through_base
            .get(row)
            .map(|own| own.over(&direction[row]))
        {
            F::add_multiple(&mut self.through_base, &own.negated(), direction);
            self.through_base[row] = own;
        }
        self.inverse[row] = pivot;
    }
}
