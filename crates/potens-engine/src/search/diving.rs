//! Diving: holding integers at whole values one after another, with no way back.
//!
//! A quotient by a large numeral defeats branching. But once its dividend is held, it has just one whole value left.

use potens_core::Limits;
use potens_linear::{Delta, Int, Side, Simplex, Verdict};

use crate::arithmetic::Arithmetic;
use crate::sat::Lit;

/// Holds `var` at a whole value next to its present one, and says whether the bounds allow that.
fn hold(simplex: &mut Simplex, var: usize, limits: &Limits) -> bool {
    let floor = simplex.value(var).floor();
    [floor.clone(), &floor + &Int::ONE]
        .into_iter()
        .any(|value| {
            let mark = simplex.mark();
            let mut sides = [Side::Lower, Side::Upper].into_iter();
            let fits = sides.all(|side| {
                simplex
                    .restrict(var, side, value.clone().into(), Lit::TRUE.0)
                    .is_ok()
            }) && simplex.check(&|| limits.poll().is_err()) == Verdict::Feasible(());
            if !fits {
                simplex.backtrack(mark);
            }
            fits
        })
}

/// Holds each of `first`, and then those of `unknowns` that are fractions, until none is.
fn dive(simplex: &mut Simplex, first: &[usize], unknowns: &[usize], limits: &Limits) -> bool {
    if !first.iter().all(|&var| hold(simplex, var, limits)) {
        return false;
    }
    let is_fraction =
        |simplex: &Simplex, var: usize| simplex.is_integer(var) && !simplex.value(var).is_integer();
    while let Some(&var) = unknowns.iter().find(|&&var| is_fraction(simplex, var)) {
        if !hold(simplex, var, limits) {
            return false;
        }
    }
    true
}

/// Whether a dive makes all integers whole. If none does, the values are as before.
/// `order` has the inputs, and then each quotient after those inside it.
pub(super) fn dives(arithmetic: &mut Arithmetic, order: &[usize], limits: &Limits) -> bool {
    let unknowns =
        (0..arithmetic.variables.len()).filter(|&var| arithmetic.variables[var].sum.is_empty());
    let before: Vec<(usize, Delta)> = unknowns.map(|var| (var, arithmetic.value(var))).collect();
    let outermost_first: Vec<usize> = (order.iter().rev().copied())
        .chain(before.iter().map(|&(var, _)| var))
        .collect();
    [&[][..], order].into_iter().any(|first| {
        let start = arithmetic.simplex.mark();
        let is_whole = dive(&mut arithmetic.simplex, first, &outermost_first, limits);
        arithmetic.simplex.backtrack(start);
        if !is_whole {
            arithmetic.move_to(before.clone());
        }
        is_whole
    })
}
