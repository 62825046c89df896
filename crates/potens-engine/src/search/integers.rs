//! Making integer variables whole, once the rationals are satisfied.
//!
//! Branches and cuts are cheap, and what they prove is learnt. But on an unbounded polyhedron they need not end. So
//! the complete procedure of `potens-linear` gets a share of the work too, with a budget that grows, and in the end all.

use potens_core::{Limits, tuning};
use potens_linear::{Delta, Inequality, Int, Rational, Side, Verdict, project, solve_integers};

use super::Search;
use super::diving::dives;
use crate::arithmetic::{Affine, Arithmetic, lits_of};
use crate::sat::Lit;

const CUT_PERIOD: u64 = 4;
const MOST_CUT_BITS: u64 = 24;
const MOST_PROJECTED: usize = 20_000;
const MOST_BRANCHES: u64 = 100_000;

#[derive(Default)]
pub(crate) struct Integers {
    pub(crate) rounds: u64,
    /// The round at which the complete procedure runs next, and how many rounds it has lately waited.
    next_complete: u64,
    patience: u64,
    /// The round of the next dive, and how many have failed in a row.
    next_dive: u64,
    failed_dives: u64,
}

impl Integers {
    /// Whether the next round may dive: the complete procedure has run out of its budget, and dives have not just failed.
    pub(crate) fn may_dive(&self) -> bool {
        self.patience > 0 && self.rounds >= self.next_dive
    }

    /// Says whether every integer variable is now whole. If not, the search has something new to go on.
    /// It may try to round the variables in this `order`.
    pub(crate) fn settle(&mut self, search: &mut Search, order: &[usize], limits: &Limits) -> bool {
        let arithmetic = &mut search.propagators.arithmetic;
        let is_fractional = |&var: &usize| {
            arithmetic.variables[var].sum.is_empty()
                && arithmetic.simplex.is_integer(var)
                && !arithmetic.simplex.value(var).is_integer()
        };
        let fractional: Vec<usize> = (0..arithmetic.variables.len())
            .filter(is_fractional)
            .collect();
        if fractional.is_empty() {
            return true;
        }
        self.rounds += 1;
        let mut conflict = fractional
            .iter()
            .find_map(|&var| arithmetic.simplex.divisibility_conflict(var));
        if conflict.is_none() && !order.is_empty() {
            if dives(arithmetic, order, limits) {
                self.failed_dives = 0;
                return true;
            }
            self.failed_dives += 1;
            self.next_dive = self.rounds + self.failed_dives.pow(2);
        }
        if conflict.is_none() && (self.rounds >= self.next_complete || self.rounds > MOST_BRANCHES)
        {
            let branches = if self.rounds > MOST_BRANCHES {
                limits.effort().unwrap_or(u64::MAX)
            } else {
                16 * self.patience
            };
            match solve_completely(arithmetic, &fractional, branches, limits) {
                Verdict::Feasible(()) => return true,
                Verdict::Infeasible(tags) => {
                    (conflict, self.next_complete) = (Some(tags), self.rounds + self.patience / 16)
                }
                Verdict::Unknown if limits.poll().is_err() => return false,
                Verdict::Unknown => {
                    self.patience = (2 * self.patience + 8).min(MOST_BRANCHES);
                    self.next_complete = self.rounds + self.patience;
                }
            }
        }
        if let Some(tags) = conflict {
            search.add_clause(
                &lits_of(tags)
                    .into_iter()
                    .map(|lit| !lit)
                    .collect::<Vec<_>>(),
            );
            return false;
        }
        // Taking the variables in turn keeps one of them from being branched on for ever.
        let var = fractional
            [(self.rounds.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 33) as usize % fractional.len()];
        if !(self.rounds.is_multiple_of(CUT_PERIOD) && !search.is_recording() && cut(search, var)) {
            let floor = search.propagators.arithmetic.simplex.value(var).floor();
            let lit = search.at_most(var, floor.into());
            search.trail.order.bump(lit.var());
        }
        false
    }
}

/// Adds a Gomory cut from the row of `var`, if there is one with small coefficients.
fn cut(search: &mut Search, var: usize) -> bool {
    let arithmetic = &mut search.propagators.arithmetic;
    let Some(cut) = arithmetic.simplex.gomory_cut(var) else {
        return false;
    };
    let factor = Rational::primitive_factor(cut.sum.iter().map(|entry| &entry.1));
    if cut
        .sum
        .iter()
        .any(|entry| (&entry.1 * &factor).numerator().bits() > MOST_CUT_BITS)
    {
        return false;
    }
    let mut sum = Vec::new();
    for (var, coefficient) in &cut.sum {
        sum.extend(
            unknowns(arithmetic, *var)
                .into_iter()
                .map(|(part, times)| (part, &-coefficient * &times.into())),
        );
    }
    let shortfall = Affine::new(arithmetic, sum, cut.least);
    let mut clause: Vec<Lit> = lits_of(cut.premises).into_iter().map(|lit| !lit).collect();
    clause.push(search.not_positive(&shortfall));
    search.add_clause(&clause);
    true
}

fn unknowns(arithmetic: &Arithmetic, var: usize) -> Vec<(usize, Int)> {
    let sum = &arithmetic.variables[var].sum;
    if sum.is_empty() {
        vec![(var, Int::ONE)]
    } else {
        sum.clone()
    }
}

/// Decides the bounds that are connected with the `fractional` variables, and moves to the solution if there is one.
fn solve_completely(
    arithmetic: &mut Arithmetic,
    fractional: &[usize],
    branches: u64,
    limits: &Limits,
) -> Verdict<()> {
    let (count, simplex) = (arithmetic.variables.len(), &arithmetic.simplex);
    let mut bounded_sums = vec![Vec::new(); count];
    for var in (0..count).filter(|&var| {
        simplex
            .bound(var, Side::Lower)
            .or(simplex.bound(var, Side::Upper))
            .is_some()
    }) {
        arithmetic.variables[var]
            .sum
            .iter()
            .for_each(|entry| bounded_sums[entry.0].push(var));
    }
    let (mut is_reached, mut open) = (vec![false; count], fractional.to_vec());
    while let Some(var) = open.pop() {
        if !std::mem::replace(&mut is_reached[var], true) {
            open.extend(
                bounded_sums[var]
                    .iter()
                    .copied()
                    .chain(arithmetic.variables[var].sum.iter().map(|entry| entry.0)),
            );
        }
    }
    let reached = || (0..count).filter(|&var| is_reached[var]);
    let columns: Vec<usize> = reached()
        .filter(|&var| arithmetic.variables[var].sum.is_empty())
        .collect();
    let reals: Vec<usize> = (0..columns.len())
        .filter(|&place| !simplex.is_integer(columns[place]))
        .collect();
    let inequalities = reached()
        .flat_map(|var| {
            [Side::Lower, Side::Upper].map(|side| inequality(arithmetic, &columns, var, side))
        })
        .flatten()
        .collect();
    let (is_mixed, stop) = (!reals.is_empty(), || limits.poll().is_err());
    let most = usize::try_from(branches)
        .unwrap_or(usize::MAX)
        .min(MOST_PROJECTED);
    let Some(constraints) = Some(reals)
        .filter(|reals| reals.len() <= most)
        .and_then(|reals| project(inequalities, reals, most))
    else {
        return Verdict::Unknown;
    };
    // Its changes of variables can make huge numbers, before it has made any branch.
    let budget = limits.budget();
    let most_time = branches
        .saturating_add(64)
        .saturating_mul(tuning::TIME_FOR_BRANCH.get());
    let is_over = || stop() || budget.time() > most_time;
    let values = match solve_integers(columns.len(), constraints, branches, &is_over) {
        Verdict::Feasible(values) => columns.into_iter().zip(values.into_iter().map(Delta::from)),
        Verdict::Infeasible(tags) => return Verdict::Infeasible(tags),
        Verdict::Unknown => return Verdict::Unknown,
    };
    if is_mixed {
        // With the integers held there, the simplex finds the reals.
        let (mark, simplex) = (arithmetic.simplex.mark(), &mut arithmetic.simplex);
        for (var, value) in values
            .filter(|entry| simplex.is_integer(entry.0))
            .collect::<Vec<_>>()
        {
            [Side::Lower, Side::Upper]
                .into_iter()
                .for_each(|side| _ = simplex.restrict(var, side, value.clone(), Lit::TRUE.0));
        }
        let verdict = simplex.check(&stop);
        simplex.backtrack(mark);
        return if verdict == Verdict::Feasible(()) {
            verdict
        } else {
            Verdict::Unknown
        };
    }
    arithmetic.move_to(values);
    Verdict::Feasible(())
}

/// The bound on one side of `var`, over the places of its unknowns in `columns`.
fn inequality(
    arithmetic: &Arithmetic,
    columns: &[usize],
    var: usize,
    side: Side,
) -> Option<Inequality> {
    let bound = arithmetic.simplex.bound(var, side)?;
    let (sign, value) = (
        Int::from(if side == Side::Upper { 1 } else { -1 }),
        &bound.value.real,
    );
    let factor = &sign * value.denominator();
    let sum = unknowns(arithmetic, var)
        .into_iter()
        .map(|(part, times)| {
            (
                columns.partition_point(|&column| column < part),
                &times * &factor,
            )
        })
        .collect();
    Some(Inequality {
        sum,
        bound: &sign * value.numerator(),
        is_strict: !bound.value.delta.is_zero(),
        tags: vec![bound.tag],
    })
}
