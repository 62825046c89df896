//! Basis reduction (Lenstra, Lenstra and Lovász), to find the directions in which a polytope is thin.
//!
//! Branching on a thin direction ends at once, where branching on the original variables may wander for ever along a
//! long, narrow polytope. Floating point only chooses the steps; each step is an exact change of variables, so a
//! rounding error costs speed and nothing else.

use num_bigint::BigInt;
use num_traits::FromPrimitive;

use crate::system::System;
use crate::{Int, Stop};

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Reduces the columns `vars` of the constraints in `widths`, each scaled by its width. The last is then the thinnest.
pub(crate) fn reduce(system: &mut System, vars: &mut [usize], widths: &[(usize, f64)], stop: Stop) {
    let column = |system: &System, var: usize| -> Vec<f64> {
        widths
            .iter()
            .map(|&(number, width)| {
                system.constraints[number]
                    .coefficient(var)
                    .map_or(0.0, Int::to_f64)
                    / width
            })
            .collect()
    };
    let mut orthogonal: Vec<(Vec<f64>, f64, Vec<f64>)> = Vec::new();
    for _ in 0..40 * vars.len() * vars.len() + 100 {
        let k = orthogonal.len();
        if k == vars.len() || stop() {
            return;
        }
        let (mut rest, mut along) = (column(system, vars[k]), Vec::new());
        for (vector, length, _) in &orthogonal {
            let share = dot(&rest, vector) / length;
            rest.iter_mut()
                .zip(vector)
                .for_each(|(rest, part)| *rest -= share * part);
            along.push(share);
        }
        let mut has_changed = false;
        for j in (0..k).rev() {
            if along[j].abs() > 0.51 {
                let times = along[j].round();
                let Some(exact) = BigInt::from_f64(-times) else {
                    return;
                };
                system.replace(vars[j], vec![(vars[k], exact.into())], Int::ZERO, &[]);
                along
                    .iter_mut()
                    .zip(&orthogonal[j].2)
                    .for_each(|(share, part)| *share -= times * part);
                has_changed = true;
            }
        }
        let length = dot(&rest, &rest);
        if has_changed {
            continue;
        } else if k > 0 && length < (0.9 - along[k - 1] * along[k - 1]) * orthogonal[k - 1].1 {
            vars.swap(k - 1, k);
            orthogonal.pop();
        } else {
            orthogonal.push((rest, length, along));
        }
    }
}
