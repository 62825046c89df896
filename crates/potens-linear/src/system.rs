//! Integer constraints under changes of variables that keep the integer solutions.
//!
//! Replacing `x` by `x + k*y` is a bijection on integer points. Euclid's algorithm, done with such steps, leaves an
//! equation with one coefficient of 1, and then that variable can be eliminated. What remains has only inequalities,
//! and dividing each by the divisor of its coefficients rounds its bounds inwards.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::{Int, Stop, Tag};

/// `lower <= sum <= upper` over integer variables.
#[derive(Clone, Debug, Default)]
pub struct Constraint {
    /// Variables, in order, and their coefficients.
    pub sum: Vec<(usize, Int)>,
    /// The lower bound and the upper bound, each with the tags it rests on.
    pub bounds: [Option<(Int, Vec<Tag>)>; 2],
}

impl Constraint {
    pub(crate) fn coefficient(&self, var: usize) -> Option<&Int> {
        self.sum
            .binary_search_by_key(&var, |entry| entry.0)
            .ok()
            .map(|place| &self.sum[place].1)
    }

    fn tags(&self) -> Vec<Tag> {
        self.bounds
            .iter()
            .flatten()
            .flat_map(|bound| &bound.1)
            .copied()
            .collect()
    }

    fn is_equation(&self) -> bool {
        matches!(&self.bounds, [Some(lower), Some(upper)] if lower.0 == upper.0)
    }

    /// Divides by the divisor of the coefficients, making the first positive.
    fn tighten(&mut self) -> Result<(), Vec<Tag>> {
        let Some(first) = self.sum.first() else {
            return match std::mem::take(&mut self.bounds) {
                [Some((lower, tags)), _] if lower.is_positive() => Err(tags),
                [_, Some((upper, tags))] if upper.is_negative() => Err(tags),
                _ => Ok(()),
            };
        };
        let mut divisor = Int::gcd_of(self.sum.iter().map(|entry| &entry.1));
        if first.1.is_negative() {
            divisor = -&divisor;
            self.bounds.swap(0, 1);
        }
        self.sum
            .iter_mut()
            .for_each(|entry| entry.1 = entry.1.div_floor(&divisor));
        self.bounds[0]
            .iter_mut()
            .for_each(|bound| bound.0 = bound.0.div_ceil(&divisor));
        self.bounds[1]
            .iter_mut()
            .for_each(|bound| bound.0 = bound.0.div_floor(&divisor));
        if matches!(&self.bounds, [Some(lower), Some(upper)] if lower.0 > upper.0) {
            Err(self.tags())
        } else {
            Ok(())
        }
    }
}

/// The old value of `var` is its new value, plus `shift`, plus `sum` at the new values.
struct Change {
    var: usize,
    sum: Vec<(usize, Int)>,
    shift: Int,
}

pub(crate) struct System {
    pub(crate) constraints: Vec<Constraint>,
    /// For each variable, every constraint that holds it, and perhaps some that no longer do.
    uses: Vec<BTreeSet<usize>>,
    history: Vec<Change>,
}

/// `sum + factor * other`, both in order.
pub(crate) fn add_scaled(
    sum: Vec<(usize, Int)>,
    factor: &Int,
    other: &[(usize, Int)],
) -> Vec<(usize, Int)> {
    let (mut result, mut own) = (
        Vec::with_capacity(sum.len() + other.len()),
        sum.into_iter().peekable(),
    );
    for (var, coefficient) in other {
        result.extend(std::iter::from_fn(|| own.next_if(|entry| entry.0 < *var)));
        let total = &own
            .next_if(|entry| entry.0 == *var)
            .map_or(Int::ZERO, |entry| entry.1)
            + &(factor * coefficient);
        if !total.is_zero() {
            result.push((*var, total));
        }
    }
    result.extend(own);
    result
}

impl System {
    pub(crate) fn new(variables: usize, constraints: Vec<Constraint>) -> System {
        let mut uses = vec![BTreeSet::new(); variables];
        for (number, constraint) in constraints.iter().enumerate() {
            constraint
                .sum
                .iter()
                .for_each(|entry| _ = uses[entry.0].insert(number));
        }
        System {
            constraints,
            uses,
            history: Vec::new(),
        }
    }

    /// Forgets the constraints that say nothing, and numbers the others anew.
    pub(crate) fn drop_trivial(&mut self) {
        let kept = std::mem::take(&mut self.constraints)
            .into_iter()
            .filter(|constraint| !constraint.sum.is_empty());
        *self = System {
            history: std::mem::take(&mut self.history),
            ..System::new(self.variables(), kept.collect())
        };
    }

    pub(crate) fn variables(&self) -> usize {
        self.uses.len()
    }

    /// Replaces `var` by `var + sum + shift`. The constraints that change come to rest on `tags` too.
    pub(crate) fn replace(&mut self, var: usize, sum: Vec<(usize, Int)>, shift: Int, tags: &[Tag]) {
        for number in self.uses[var].clone() {
            let constraint = &mut self.constraints[number];
            let Some(factor) = constraint.coefficient(var).cloned() else {
                self.uses[var].remove(&number);
                continue;
            };
            potens_core::tick(8 + constraint.sum.len() as u64);
            constraint.sum = add_scaled(std::mem::take(&mut constraint.sum), &factor, &sum);
            for bound in constraint
                .bounds
                .iter_mut()
                .flatten()
                .filter(|_| !(tags.is_empty() && shift.is_zero()))
            {
                bound.0 -= &(&factor * &shift);
                bound.1.extend(tags);
                bound.1.sort_unstable();
                bound.1.dedup();
            }
            sum.iter()
                .for_each(|entry| _ = self.uses[entry.0].insert(number));
        }
        self.history.push(Change { var, sum, shift });
    }

    /// Changes the `free` variables until a constraint holds just one of them, or until `enough` accepts the smallest
    /// coefficient. Gives that variable.
    pub(crate) fn isolate(
        &mut self,
        number: usize,
        free: impl Fn(usize) -> bool,
        enough: impl Fn(&Int) -> bool,
    ) -> Option<usize> {
        loop {
            let entries = self.constraints[number]
                .sum
                .iter()
                .filter(|entry| free(entry.0));
            let (var, least) = entries
                .clone()
                .min_by_key(|entry| (entry.1.abs(), self.uses[entry.0].len()))?;
            let others: Vec<_> = entries
                .filter(|entry| entry.0 != *var)
                .map(|entry| (entry.0, -&entry.1.div_round(least)))
                .collect();
            if others.is_empty() || enough(least) {
                return Some(*var);
            }
            self.replace(*var, others, Int::ZERO, &[]);
        }
    }

    /// Eliminates every equation, those that rounding makes included. `Ok(false)` if it was stopped.
    pub(crate) fn eliminate_equations(&mut self, stop: Stop) -> Result<bool, Vec<Tag>> {
        loop {
            self.tighten_all()?;
            let mut equations: Vec<usize> = (0..self.constraints.len())
                .filter(|&number| self.constraints[number].is_equation())
                .collect();
            if equations.is_empty() {
                return Ok(true);
            }
            equations.sort_by_key(|&number| self.constraints[number].sum.len());
            for number in equations {
                if stop() {
                    return Ok(false);
                }
                self.constraints[number].tighten()?;
                let Some(var) = self.isolate(number, |_| true, |least| least.abs().is_one()) else {
                    continue;
                };
                let equation = std::mem::take(&mut self.constraints[number]);
                let sign = equation
                    .coefficient(var)
                    .expect("the variable was isolated");
                let shift = sign
                    * &equation.bounds[0]
                        .as_ref()
                        .expect("an equation has bounds")
                        .0;
                self.replace(
                    var,
                    add_scaled(Vec::new(), &-sign, &equation.sum),
                    shift,
                    &equation.tags(),
                );
            }
        }
    }

    /// Tightens every constraint, and merges those with the same sum.
    fn tighten_all(&mut self) -> Result<(), Vec<Tag>> {
        let mut first_with: FxHashMap<Vec<(usize, Int)>, usize> = FxHashMap::default();
        for number in 0..self.constraints.len() {
            self.constraints[number].tighten()?;
            let first = *first_with
                .entry(self.constraints[number].sum.clone())
                .or_insert(number);
            if first != number {
                let [lower, upper] = std::mem::take(&mut self.constraints[number]).bounds;
                let kept = &mut self.constraints[first];
                kept.bounds[0] = kept.bounds[0]
                    .take()
                    .into_iter()
                    .chain(lower)
                    .max_by(|a, b| a.0.cmp(&b.0));
                kept.bounds[1] = kept.bounds[1]
                    .take()
                    .into_iter()
                    .chain(upper)
                    .min_by(|a, b| a.0.cmp(&b.0));
                kept.tighten()?;
            }
        }
        Ok(())
    }

    /// The values of the original variables, from those of the present ones.
    pub(crate) fn original_values(&self, mut values: Vec<Int>) -> Vec<Int> {
        for change in self.history.iter().rev() {
            let added = change
                .sum
                .iter()
                .fold(change.shift.clone(), |total, (var, factor)| {
                    &total + &(factor * &values[*var])
                });
            values[change.var] += &added;
        }
        values
    }
}
