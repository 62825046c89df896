//! Pseudo-Boolean constraints, by counting.
//!
//! The slack of a constraint is the weight of its literals that are not false, less its bound. A literal heavier than
//! the slack must be true.

use super::lit::Lit;
use super::trail::{Cause, Conflict, Trail};

struct Constraint {
    /// Heaviest first.
    lits: Vec<(i64, Lit)>,
    slack: i64,
    /// The slack when no literal is false.
    most_slack: i64,
    /// The constraint only applies when this is true.
    condition: Lit,
}

#[derive(Default)]
pub(crate) struct Weights {
    constraints: Vec<Constraint>,
    /// For each literal, the constraints it is in and its weight there.
    uses: Vec<Vec<(u32, i64)>>,
    falsified: Vec<Lit>,
    live: Vec<u32>,
    unstarted: Vec<u32>,
}

impl Weights {
    /// Adds `condition => sum of weights >= bound`, at level 0. The weights' absolute values must sum to below 2^60.
    pub(crate) fn add(
        &mut self,
        condition: Lit,
        mut lits: Vec<(i64, Lit)>,
        mut bound: i64,
        trail: &Trail,
    ) {
        lits.sort_unstable_by_key(|entry| entry.1);
        let merged = lits
            .chunk_by(|a, b| a.1.var() == b.1.var())
            .filter_map(|group| {
                let weight_of = |sign: bool| {
                    group
                        .iter()
                        .filter(|entry| entry.1.is_positive() == sign)
                        .map(|entry| entry.0)
                        .sum::<i64>()
                };
                let (positive, negative) = (weight_of(true), weight_of(false));
                let (weight, lit) = (
                    (positive - negative).abs(),
                    Lit::positive(group[0].1.var()).signed(positive > negative),
                );
                bound -= positive.min(negative) + if trail.is_true(lit) { weight } else { 0 };
                (weight > 0 && trail.value(lit).is_none()).then_some((weight, lit))
            });
        let mut lits: Vec<(i64, Lit)> = merged.collect();
        if bound <= 0 || trail.is_false(condition) {
            return;
        }
        lits.extend(Some((bound, !condition)).filter(|_| !trail.is_true(condition)));
        lits.iter_mut()
            .for_each(|entry| entry.0 = entry.0.min(bound));
        lits.sort_by_key(|entry| -entry.0);
        let (number, slack) = (
            self.constraints.len() as u32,
            lits.iter().map(|entry| entry.0).sum::<i64>() - bound,
        );
        self.uses.resize(2 * trail.info.len(), Vec::new());
        lits.iter()
            .for_each(|&(weight, lit)| self.uses[lit.index()].push((number, weight)));
        self.constraints.push(Constraint {
            lits,
            slack,
            most_slack: slack,
            condition,
        });
        self.live.push(number);
        self.unstarted.push(number);
    }

    /// Forgets the constraints whose condition is false for good. The trail must be at level 0.
    pub(crate) fn collect_garbage(&mut self, trail: &Trail) {
        for number in self
            .live
            .extract_if(.., |number| {
                trail.is_false(self.constraints[*number as usize].condition)
            })
            .collect::<Vec<_>>()
        {
            let constraint = &mut self.constraints[number as usize];
            constraint.slack = 0;
            std::mem::take(&mut constraint.lits)
                .iter()
                .for_each(|entry| self.uses[entry.1.index()].retain(|other| other.0 != number));
        }
    }

    /// Propagates the new constraints.
    pub(crate) fn start(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        std::iter::from_fn(|| self.unstarted.pop())
            .collect::<Vec<_>>()
            .into_iter()
            .try_for_each(|number| self.propagate(number, trail))
    }

    pub(crate) fn mark(&self) -> usize {
        self.falsified.len()
    }

    pub(crate) fn backtrack(&mut self, mark: usize) {
        for lit in self.falsified.drain(mark..) {
            self.uses[lit.index()]
                .iter()
                .for_each(|&(number, weight)| self.constraints[number as usize].slack += weight);
        }
    }

    #[inline]
    pub(crate) fn falsify(&mut self, lit: Lit, trail: &mut Trail) -> Result<(), Conflict> {
        let Some(uses) = self.uses.get(lit.index()).filter(|uses| !uses.is_empty()) else {
            return Ok(());
        };
        self.falsified.push(lit);
        uses.iter()
            .for_each(|&(number, weight)| self.constraints[number as usize].slack -= weight);
        uses.iter()
            .try_for_each(|&(number, _)| self.propagate(number, trail))
    }

    fn propagate(&self, number: u32, trail: &mut Trail) -> Result<(), Conflict> {
        let constraint = &self.constraints[number as usize];
        if constraint.slack < 0 {
            let mut conflict = Vec::new();
            self.explain(number, None, trail, &mut conflict);
            return Err(conflict);
        }
        for &(_, lit) in constraint
            .lits
            .iter()
            .take_while(|entry| entry.0 > constraint.slack)
        {
            if trail.value(lit).is_none() {
                trail.assign(lit, Cause::Weights(number));
            }
        }
        Ok(())
    }

    /// Adds to `out` enough true literals to force `implied`, or without it to break the constraint.
    pub(crate) fn explain(
        &self,
        number: u32,
        implied: Option<Lit>,
        trail: &Trail,
        out: &mut Vec<Lit>,
    ) {
        let constraint = &self.constraints[number as usize];
        let before = implied.map_or(u32::MAX, |lit| trail.info[lit.var()].position);
        let is_free = |lit: Lit| Some(lit) == implied || trail.root_value(lit) == Some(false);
        let mut slack = constraint.most_slack
            - constraint
                .lits
                .iter()
                .filter(|entry| is_free(entry.1))
                .map(|entry| entry.0)
                .sum::<i64>();
        for &(weight, lit) in &constraint.lits {
            if slack >= 0
                && !is_free(lit)
                && trail.is_false(lit)
                && trail.info[lit.var()].position < before
            {
                slack -= weight;
                out.push(!lit);
            }
        }
        debug_assert!(slack < 0);
    }
}
