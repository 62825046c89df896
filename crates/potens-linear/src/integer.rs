//! A complete procedure for conjunctions of integer constraints, bounded or not.
//!
//! After the equations are gone, each constraint is either bounded on the whole polyhedron, or can be made as slack as
//! we like. A change of variables confines the bounded ones to a few variables, which are then bounded too, so
//! branching on them ends. Once they are whole, the rest of the polyhedron holds a cube of side 1, and its centre
//! rounds to a solution. (The split is that of Bromberger, "A Reduction from Unbounded Linear Mixed Arithmetic
//! Problems into Bounded Problems".)

use crate::reduce::reduce;
use crate::system::System;
use crate::{Constraint, Delta, Int, Rational, Side, Simplex, Stop, Tag, Verdict};

const SIDES: [Side; 2] = [Side::Lower, Side::Upper];
const BRANCH: Tag = Tag::MAX;
const MOST_REDUCED: usize = 100;

/// Looks for integer values of `variables` variables that satisfy `constraints`, in at most `branches` branches.
/// With no branches it only eliminates equations and looks for a cube.
pub fn solve_integers(
    variables: usize,
    constraints: Vec<Constraint>,
    branches: u64,
    stop: Stop,
) -> Verdict<Vec<Int>> {
    let mut system = System::new(variables, constraints);
    let verdict = match system.eliminate_equations(stop) {
        Ok(true) => search(&mut system, branches, stop),
        Ok(false) => Verdict::Unknown,
        Err(tags) => Verdict::Infeasible(tags),
    };
    if let Verdict::Feasible(values) = verdict {
        Verdict::Feasible(system.original_values(values))
    } else {
        verdict
    }
}

/// The rational relaxation. Constraint `n` is variable `variables + n`, and its bounds have tags `2n` and `2n + 1`.
struct Relaxation {
    simplex: Simplex,
    variables: usize,
}

impl Relaxation {
    fn new(system: &System, bound: impl Fn(&Int) -> Int) -> Relaxation {
        let (mut simplex, variables) = (Simplex::default(), system.variables());
        (0..variables).for_each(|_| _ = simplex.add_variable(true));
        for (number, constraint) in system.constraints.iter().enumerate() {
            let var = simplex.add_variable(true);
            simplex.define(var, &constraint.sum);
            for (side, (value, _)) in bounds(constraint) {
                simplex
                    .restrict(
                        var,
                        side,
                        bound(value).into(),
                        (2 * number + side as usize) as Tag,
                    )
                    .expect("the constraints are tightened");
            }
        }
        Relaxation { simplex, variables }
    }

    /// Whether the relaxation has a solution with these further bounds. If it has, the values stay there.
    fn allows(
        &mut self,
        further: impl IntoIterator<Item = (usize, Side, Delta)>,
        stop: Stop,
    ) -> bool {
        let mark = self.simplex.mark();
        let fits = further
            .into_iter()
            .all(|(var, side, value)| self.simplex.restrict(var, side, value, BRANCH).is_ok());
        let feasible = fits && self.simplex.check(stop) == Verdict::Feasible(());
        self.simplex.backtrack(mark);
        feasible
    }

    /// A solution with the `fixed` variables as they are, found as the rounded centre of a cube.
    fn cube(&mut self, system: &System, fixed: &[usize], stop: Stop) -> Option<Vec<Int>> {
        let mut further: Vec<_> = fixed
            .iter()
            .flat_map(|&var| SIDES.map(|side| (var, side, self.simplex.value(var).clone())))
            .collect();
        for (number, constraint) in system.constraints.iter().enumerate() {
            let norm = constraint
                .sum
                .iter()
                .filter(|entry| !fixed.contains(&entry.0))
                .fold(Int::ZERO, |norm, entry| &norm + &entry.1.abs());
            // Rounding moves the sum by at most half the norm, and a whole sum below `upper + 1` is within `upper`.
            let margin = &Rational::new(norm, 2.into()) - &Rational::ONE;
            further.extend(bounds(constraint).map(|(side, (value, _))| {
                let mut moved = Delta::from(value.clone());
                moved.add_scaled(
                    &if side == Side::Lower { 1 } else { -1 }.into(),
                    &Delta::new(margin.clone(), 1),
                );
                (self.variables + number, side, moved)
            }));
        }
        self.allows(further.clone(), stop).then(|| {
            let mark = self.simplex.mark();
            further
                .into_iter()
                .for_each(|(var, side, value)| _ = self.simplex.restrict(var, side, value, BRANCH));
            let delta = self.simplex.small_delta();
            self.simplex.backtrack(mark);
            (0..self.variables)
                .map(|var| self.simplex.value(var).at(&delta).round())
                .collect()
        })
    }

    /// About how far a bounded constraint can move on the polyhedron.
    fn width(&mut self, number: usize, constraint: &Constraint, stop: Stop) -> f64 {
        let Some((side, (bound, _))) = bounds(constraint).next() else {
            return 1.0;
        };
        if let [Some(lower), Some(upper)] = &constraint.bounds {
            return (&upper.0 - &lower.0).to_f64();
        }
        let mut step = Int::from(if side == Side::Lower { 2 } else { -2 });
        while self.allows(
            [(self.variables + number, side, (bound + &step).into())],
            stop,
        ) && !stop()
        {
            step = &step * &4.into();
        }
        step.to_f64().abs()
    }
}

fn bounds(constraint: &Constraint) -> impl Iterator<Item = (Side, &(Int, Vec<Tag>))> {
    SIDES
        .into_iter()
        .filter_map(|side| Some((side, constraint.bounds[side as usize].as_ref()?)))
}

fn original_tags(system: &System, mut tags: Vec<Tag>) -> Vec<Tag> {
    tags.sort_unstable();
    tags.dedup();
    let bounds = tags
        .iter()
        .filter(|&&tag| tag != BRANCH)
        .flat_map(|&tag| &system.constraints[tag as usize / 2].bounds[tag as usize % 2]);
    bounds.flat_map(|bound| &bound.1).copied().collect()
}

fn search(system: &mut System, branches: u64, stop: Stop) -> Verdict<Vec<Int>> {
    system.drop_trivial();
    let mut relaxation = Relaxation::new(system, Int::clone);
    match relaxation.simplex.check(stop) {
        Verdict::Infeasible(tags) => return Verdict::Infeasible(original_tags(system, tags)),
        Verdict::Unknown => return Verdict::Unknown,
        Verdict::Feasible(()) => {}
    }
    if (0..relaxation.variables).all(|var| relaxation.simplex.value(var).is_integer()) {
        return Verdict::Feasible(
            (0..relaxation.variables)
                .map(|var| relaxation.simplex.value(var).floor())
                .collect(),
        );
    }
    if let Some(values) = relaxation.cube(system, &[], stop) {
        return Verdict::Feasible(values);
    } else if branches == 0 {
        return Verdict::Unknown;
    }
    let mut bounded = bounded_constraints(system, stop);
    bounded.sort_by_key(|&number| system.constraints[number].sum.len());
    let (mut vars, mut is_taken) = (Vec::new(), vec![false; system.variables()]);
    for &number in bounded.iter().take_while(|_| !stop()) {
        if let Some(var) = system.isolate(number, |var| !is_taken[var], |_| false) {
            is_taken[var] = true;
            vars.push(var);
        }
    }
    if vars.len() <= MOST_REDUCED {
        let widths: Vec<_> = bounded
            .iter()
            .map(|&number| {
                (
                    number,
                    relaxation.width(number, &system.constraints[number], stop),
                )
            })
            .collect();
        reduce(system, &mut vars, &widths, stop);
    }
    branch(system, &vars, branches, stop)
}

/// The constraints that no ray of the polyhedron makes slack.
fn bounded_constraints(system: &System, stop: Stop) -> Vec<usize> {
    let mut rays = Relaxation::new(system, |_| Int::ZERO);
    let mut is_slack = vec![false; system.constraints.len()];
    for (number, constraint) in system.constraints.iter().enumerate() {
        let [(side, _)] = bounds(constraint).collect::<Vec<_>>()[..] else {
            continue;
        };
        let step = Int::from(if side == Side::Lower { 1 } else { -1 });
        if !is_slack[number] && rays.allows([(rays.variables + number, side, step.into())], stop) {
            is_slack
                .iter_mut()
                .enumerate()
                .for_each(|(other, is_slack)| {
                    *is_slack |= !rays.simplex.value(rays.variables + other).real.is_zero()
                });
        }
    }
    (0..is_slack.len())
        .filter(|&number| !is_slack[number])
        .collect()
}

/// Depth-first branching on `vars`, the last first.
fn branch(system: &System, vars: &[usize], branches: u64, stop: Stop) -> Verdict<Vec<Int>> {
    let mut relaxation = Relaxation::new(system, Int::clone);
    let (mut waiting, mut used): (Vec<(usize, usize, Side, Int)>, _) =
        (Vec::new(), std::collections::BTreeSet::new());
    for _ in 0..branches {
        match relaxation.simplex.check(stop) {
            _ if stop() => break,
            Verdict::Unknown => break,
            Verdict::Infeasible(tags) => used.extend(tags),
            Verdict::Feasible(()) => {
                let Some(&var) = vars
                    .iter()
                    .rev()
                    .find(|&&var| !relaxation.simplex.value(var).is_integer())
                else {
                    return relaxation
                        .cube(system, vars, stop)
                        .map_or(Verdict::Unknown, Verdict::Feasible);
                };
                let (value, mark) = (
                    &relaxation.simplex.value(var).real,
                    relaxation.simplex.mark(),
                );
                let mut sides = [
                    (mark, var, Side::Upper, value.floor()),
                    (mark, var, Side::Lower, value.ceil()),
                ];
                sides.sort_by_key(|side| side.3 == value.round());
                waiting.extend(sides);
            }
        }
        let Some((mark, var, side, value)) = waiting.pop() else {
            return Verdict::Infeasible(original_tags(system, used.into_iter().collect()));
        };
        relaxation.simplex.backtrack(mark);
        relaxation
            .simplex
            .restrict(var, side, value.into(), BRANCH)
            .expect("a branch is within earlier branches");
    }
    Verdict::Unknown
}
