//! Writing counts as a sum of rows with whole multiplicities, once they are known to be a sum with fractional ones.
//!
//! Rounding down leaves a small remainder, however large the counts are. That is used up a row at a time, and what is
//! then still wrong is repaired by local search. If the counts lie outside the lattice of the rows, no repair can work,
//! and a modular cut says so.

use std::collections::BTreeMap;

use potens_core::{Limits, Reason, Solver, Terms};
use potens_linear::{Int, Lattice, Rational};

use super::cuts::{Cut, Separation};
use super::oracle::{Goal, RowOracle};
use super::pool::Pool;
use super::repair::repair;
use super::sparse::thin_out;
use super::{Multiset, remainder};
use crate::totals::Master;

pub(crate) enum Decomposition {
    Found(Multiset),
    Cut(Cut),
    /// Neither was found. These rows of the pool had fractional multiplicities.
    Stuck(Vec<usize>),
}

/// Decomposes `target`, with more local search the higher `persistence` is.
pub(crate) fn decompose<S: Solver, O: RowOracle<S>>(
    terms: &mut Terms,
    pool: &mut Pool<O>,
    target: &[Int],
    persistence: usize,
    limits: &Limits,
) -> Result<Decomposition, Reason> {
    let mut master = Master::exact(target);
    let mut shares = match master
        .separate_counts(terms, pool, target, limits)?
        .expect("the target satisfies its own constraints")
    {
        Separation::Cut(cut) => return Ok(Decomposition::Cut(cut)),
        Separation::Inside(shares) => shares,
    };
    let is_open = |place: &usize| !shares[*place].is_integer();
    let fractional: Vec<usize> = (0..shares.len())
        .filter(is_open)
        .chain(
            (0..shares.len())
                .filter(|&place| !shares[place].is_zero())
                .take(1),
        )
        .collect();
    let mut chosen: BTreeMap<usize, Int> = BTreeMap::new();
    let rest = loop {
        let whole: Vec<(usize, Int)> = shares
            .iter()
            .map(Rational::floor)
            .enumerate()
            .filter(|entry| entry.1.is_positive())
            .collect();
        let largest = (0..shares.len())
            .max_by_key(|&place| &shares[place])
            .filter(|_| whole.is_empty())
            .map(|place| (place, Int::ONE));
        whole
            .into_iter()
            .chain(largest)
            .for_each(|(place, times)| *chosen.entry(place).or_default() += &times);
        let rest = remainder(
            target,
            chosen
                .iter()
                .map(|(place, times)| (&pool.rows[*place], times)),
        );
        if rest.iter().all(Int::is_zero) || rest.iter().any(Int::is_negative) {
            break rest;
        }
        master.retarget(&rest);
        match master.separate_counts(terms, pool, &rest, &limits.clone().with_effort(200)) {
            Ok(Some(Separation::Inside(next))) if next.iter().any(|share| !share.is_zero()) => {
                shares = next
            }
            Ok(_) | Err(Reason::Effort) => break rest,
            Err(reason) => return Err(reason),
        }
    };
    let mut rows: Multiset = chosen
        .into_iter()
        .map(|(place, times)| (pool.rows[place].clone(), times))
        .collect();
    if rest.iter().all(Int::is_zero) || repair(pool, &mut rows, target, 8 * target.len(), limits)? {
        return thin_out(rows, limits).map(Decomposition::Found);
    } else if let Some(cut) = modular_cut(terms, pool, target, limits)? {
        return Ok(Decomposition::Cut(cut));
    }
    let steps = persistence * target.len() * target.len();
    Ok(if repair(pool, &mut rows, target, steps, limits)? {
        Decomposition::Found(thin_out(rows, limits)?)
    } else {
        Decomposition::Stuck(fractional)
    })
}

/// A modulus and weights under which every row weighs 0 and `target` does not.
fn modular_cut<S: Solver, O: RowOracle<S>>(
    terms: &mut Terms,
    pool: &mut Pool<O>,
    target: &[Int],
    limits: &Limits,
) -> Result<Option<Cut>, Reason> {
    let mut lattice = Lattice::default();
    let mut added = 0;
    loop {
        for row in &pool.rows[added..] {
            limits.poll()?;
            lattice.add(row.vector.ones().map(|count| (count, Int::ONE)).collect());
        }
        added = pool.rows.len();
        let Some((weights, modulus)) = lattice.separate(target) else {
            return Ok(None);
        };
        let goal = Goal {
            weights: weights.iter().map(Int::to_big).collect(),
            modulus: Some(modulus.to_big()),
        };
        if let Err(core) = pool.find(terms, &goal, limits)? {
            return Ok(Some(Cut { goal, core }));
        }
    }
}
