//! Local search on a multiset of rows, to make its counts exactly right.
//!
//! A move adds a row, removes one, or changes one into a neighbour. It is scored by the weighted squares of the errors.
//! Where no move helps, the counts that are wrong gain weight, until one does.

use potens_core::{Limits, Reason, Solver};
use potens_linear::Int;

use super::oracle::{Row, RowOracle};
use super::pool::Pool;
use super::{Multiset, remainder};

/// How many rows have their moves looked at in one step.
const SAMPLE: usize = 96;

struct Move {
    removes: bool,
    adds: Option<Row>,
    /// Each count that it changes, and by how much.
    changes: Vec<(u32, i32)>,
}

fn moves<S: Solver, O: RowOracle<S>>(pool: &mut Pool<O>, row: &Row) -> Vec<Move> {
    let all = |change| {
        row.vector
            .ones()
            .map(|count| (count as u32, change))
            .collect()
    };
    let mut others = pool.neighbours(row);
    if others.is_empty() {
        others = pool.rows.iter().rev().take(SAMPLE).cloned().collect();
    }
    let swaps = others.into_iter().map(|other| {
        let changes = row
            .vector
            .symmetric_difference(&other.vector)
            .map(|count| (count as u32, if other.vector[count] { 1 } else { -1 }))
            .collect();
        Move {
            removes: true,
            adds: Some(other),
            changes,
        }
    });
    let whole_row = [
        Move {
            removes: true,
            adds: None,
            changes: all(-1),
        },
        Move {
            removes: false,
            adds: Some(row.clone()),
            changes: all(1),
        },
    ];
    swaps
        .chain(whole_row)
        .filter(|found| !found.changes.is_empty())
        .collect()
}

/// Changes `rows` for at most `steps` steps, and says whether they then add up to `target`.
pub(crate) fn repair<S: Solver, O: RowOracle<S>>(
    pool: &mut Pool<O>,
    rows: &mut Multiset,
    target: &[Int],
    steps: usize,
    limits: &Limits,
) -> Result<bool, Reason> {
    let missing = remainder(target, rows.iter().map(|(row, times)| (row, times)));
    let Some(mut missing) = missing
        .iter()
        .map(|count| count.to_i64().filter(|count| count.abs() < 1 << 20))
        .collect::<Option<Vec<i64>>>()
    else {
        return Ok(false);
    };
    let mut weights = vec![4i64; target.len()];
    let mut random = fastrand::Rng::with_seed(steps as u64);
    let mut known: Vec<Option<Vec<Move>>> = rows.iter().map(|_| None).collect();
    for step in 0..steps {
        if rows.is_empty() || missing.iter().all(|&count| count == 0) {
            break;
        }
        limits.poll()?;
        let mut best = (i64::MAX, 0, 0);
        let first = random.usize(..rows.len());
        for place in (first..rows.len()).chain(0..first).take(SAMPLE) {
            for (which, found) in known[place]
                .get_or_insert_with(|| moves(pool, &rows[place].0))
                .iter()
                .enumerate()
            {
                let cost: i64 = found
                    .changes
                    .iter()
                    .map(|&(count, change)| {
                        weights[count as usize]
                            * (1 - 2 * missing[count as usize] * i64::from(change))
                    })
                    .sum();
                if cost < best.0 {
                    best = (cost, place, which);
                }
            }
        }
        let (cost, place, which) = best;
        if cost >= 0 {
            weights
                .iter_mut()
                .zip(&missing)
                .filter(|entry| *entry.1 != 0)
                .for_each(|entry| *entry.0 += 1 + *entry.0 / 8);
            if step % 16 == 0 || weights.iter().any(|&weight| weight > 1 << 12) {
                weights
                    .iter_mut()
                    .for_each(|weight| *weight -= (*weight - 4) / 2);
            }
        }
        let Some(chosen) = known[place]
            .as_ref()
            .and_then(|moves| moves.get(which))
            .filter(|_| cost <= 0)
        else {
            continue;
        };
        chosen
            .changes
            .iter()
            .for_each(|&(count, change)| missing[count as usize] -= i64::from(change));
        let removes = chosen.removes;
        let adds = chosen.adds.clone();
        if let Some(row) = adds {
            match rows.iter_mut().find(|entry| entry.0.vector == row.vector) {
                Some(entry) => entry.1 += &Int::ONE,
                None => {
                    rows.push((row, Int::ONE));
                    known.push(None);
                }
            }
        }
        rows[place].1 -= &Int::from(i64::from(removes));
        if rows[place].1.is_zero() {
            rows.swap_remove(place);
            known.swap_remove(place);
        }
    }
    Ok(missing.iter().all(|&count| count == 0))
}
