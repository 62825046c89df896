//! Phase one of the revised simplex method, over exact or floating-point numbers.
//!
//! It keeps the [inverse](Inverse) of the basis, so a new column costs nothing until it enters, and the last basis is the start
//! of the next solve. Variable `i` below the number of constraints is the value of constraint `i`.

use super::field::{Field, Sparse, dot};
use super::inverse::Inverse;
use crate::system::add_scaled;
use crate::{Int, Stop};

#[derive(Clone)]
struct Column<F> {
    entries: Sparse<F>,
    /// Whether the entries are to be added to the base column.
    is_relative: bool,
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
    inverse: Inverse<F>,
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

        Revised {
            columns: (0..constraints).map(column).collect(),
            basis: (0..constraints).collect(),
            inverse: Inverse::of_minus_one(constraints),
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
            self.through_base = self.inverse.times(&convert(entries));
            self.base = entries.to_vec();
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
        let rest: Sparse<F> = (0..)
            .zip(rest)
            .filter(|entry| !entry.1.is_exactly_zero())
            .collect();
        for (value, &basic) in self.inverse.times(&rest).iter().zip(&self.basis) {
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
            let changes: Sparse<F> = (0..)
                .zip(signs.iter().zip(&self.signs))
                .filter(|(_, (new, old))| new != old)
                .map(|(row, (new, old))| (row, F::from_int(&i64::from(new - old).into())))
                .collect();
            self.inverse.add_rows(&changes, &mut self.duals);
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
        let mut direction = self.inverse.times(&own.entries);
        if own.is_relative {
            F::add_multiple(&mut direction, &F::from_int(&Int::ONE), &self.through_base);
        }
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
        self.inverse.replace(row, direction);
        self.factorise_if_due();
        let mut change = F::from_int(&i64::from(self.signs[row]).into());
        self.signs
            .iter()
            .zip(direction)
            .filter(|entry| *entry.0 != 0)
            .for_each(|(&sign, slope)| {
                change.add_product(&F::from_int(&i64::from(-sign).into()), slope)
            });
        self.inverse
            .add_rows(&[(row as u32, change)], &mut self.duals);
        if let Some(own) = self
            .through_base
            .get(row)
            .map(|own| own.over(&direction[row]))
        {
            F::add_multiple(&mut self.through_base, &own.negated(), direction);
            self.through_base[row] = own;
        }
    }

    /// Factorises the basis anew, if that pays. One more row and column stand for the sum of the relative columns.
    fn factorise_if_due(&mut self) {
        if !self.inverse.is_worn() {
            return;
        }
        let (last, one) = (self.basis.len() as u32, F::from_int(&Int::ONE));
        let own = |&basic: &usize| {
            let column = &self.columns[basic];
            let share = column.is_relative.then(|| (last, one.clone()));
            column.entries.iter().cloned().chain(share).collect()
        };
        let base = self
            .base
            .iter()
            .map(|(i, entry)| (*i as u32, F::from_int(entry)));
        let base = base.chain([(last, one.negated())]).collect();
        self.inverse
            .factorise(self.basis.iter().map(own).chain([base]).collect());
    }
}
