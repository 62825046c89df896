//! Linear arithmetic during the search: atoms become bounds, and bounds imply atoms.
//!
//! Each different sum is one variable. It gets a row in the tableau only when it is first bounded, so a disequality
//! costs nothing until a complete assignment breaks it.

mod affine;
mod distances;

use potens_core::Limits;
use potens_linear::{Delta, Implied, Int, Rational, Side, Simplex, Tag, Verdict};
use rustc_hash::FxHashMap;

use crate::sat::{Cause, Conflict, Halt, Lit, Trail};
pub(crate) use affine::Affine;
pub(crate) use distances::{Distances, Edge};

/// Longer rows seldom imply a bound, and cost much to try.
const LONGEST_PROPAGATED: usize = 24;

pub(crate) type Sum = Vec<(usize, Int)>;

/// `var <= value`, or `var = value`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Relation {
    pub(crate) var: usize,
    pub(crate) value: Delta,
    pub(crate) is_equation: bool,
}

#[derive(Default)]
pub(crate) struct Variable {
    /// What it is the sum of; empty for an unknown of the problem.
    pub(crate) sum: Sum,
    has_row: bool,
    atoms: Vec<u32>,
}

#[derive(Clone, Copy)]
pub(crate) struct Mark {
    bounds: usize,
    disequalities: usize,
    explanations: usize,
}

#[derive(Default)]
pub(crate) struct Arithmetic {
    pub(crate) simplex: Simplex,
    pub(crate) variables: Vec<Variable>,
    sums: FxHashMap<Sum, usize>,
    pub(crate) atoms: Vec<(Relation, Lit)>,
    lits: FxHashMap<Relation, Lit>,
    /// The equations that are false.
    pub(crate) disequalities: Vec<u32>,
    explanations: Vec<Lit>,
    explanation_starts: Vec<usize>,
    /// The variables with new bounds.
    touched: Vec<usize>,
    rows: Vec<usize>,
    implied: Vec<Implied>,
}

pub(crate) fn lits_of(tags: Vec<Tag>) -> Conflict {
    tags.into_iter().map(Lit).collect()
}

impl Arithmetic {
    pub(crate) fn add_unknown(&mut self, is_integer: bool) -> usize {
        self.variables.push(Variable {
            has_row: true,
            ..Variable::default()
        });
        self.simplex.add_variable(is_integer)
    }

    /// The variable for a sum of unknowns, in order, whose coefficients have no common divisor and start positive.
    pub(crate) fn variable_for(&mut self, sum: Sum) -> usize {
        if let [(var, _)] = sum[..] {
            return var;
        }
        *self.sums.entry(sum).or_insert_with_key(|sum| {
            self.variables.push(Variable {
                sum: sum.clone(),
                ..Variable::default()
            });
            self.simplex
                .add_variable(sum.iter().all(|entry| self.simplex.is_integer(entry.0)))
        })
    }

    pub(crate) fn lit_for(&self, relation: &Relation) -> Option<Lit> {
        self.lits.get(relation).copied()
    }

    pub(crate) fn add_atom(&mut self, relation: Relation, lit: Lit) -> u32 {
        self.variables[relation.var]
            .atoms
            .push(self.atoms.len() as u32);
        self.lits.insert(relation.clone(), lit);
        self.atoms.push((relation, lit));
        self.atoms.len() as u32 - 1
    }

    pub(crate) fn has_row(&self, var: usize) -> bool {
        self.variables[var].has_row
    }

    pub(crate) fn value(&self, var: usize) -> Delta {
        if self.has_row(var) {
            self.simplex.value(var).clone()
        } else {
            self.simplex.sum(&self.variables[var].sum)
        }
    }

    /// Gives unknowns other values, which must satisfy every bound. The sums follow.
    pub(crate) fn move_to(&mut self, values: impl IntoIterator<Item = (usize, Delta)>) {
        self.simplex.assign(values);
        for (var, variable) in self.variables.iter().enumerate() {
            if variable.has_row && !variable.sum.is_empty() {
                self.simplex
                    .assign([(var, self.simplex.sum(&variable.sum))]);
            }
        }
    }

    /// Tries to move `var` by `step`, keeping every bound.
    pub(crate) fn nudge(&mut self, var: usize, step: &Int) -> bool {
        let step = Delta::from(step.clone());
        if self.has_row(var) {
            return self.simplex.nudge(var, &step);
        }
        self.variables[var]
            .sum
            .iter()
            .rev()
            .any(|entry| self.simplex.nudge(entry.0, &step))
    }

    pub(crate) fn phase(&self, atom: u32) -> Option<bool> {
        let (relation, _) = &self.atoms[atom as usize];
        (!relation.is_equation).then(|| self.value(relation.var) <= relation.value)
    }

    pub(crate) fn mark(&self) -> Mark {
        Mark {
            bounds: self.simplex.mark(),
            disequalities: self.disequalities.len(),
            explanations: self.explanation_starts.len(),
        }
    }

    pub(crate) fn backtrack(&mut self, mark: Mark) {
        self.simplex.backtrack(mark.bounds);
        self.disequalities.truncate(mark.disequalities);
        if let Some(&start) = self.explanation_starts.get(mark.explanations) {
            self.explanations.truncate(start);
            self.explanation_starts.truncate(mark.explanations);
        }
        self.touched.clear();
    }

    pub(crate) fn explanation(&self, number: u32) -> &[Lit] {
        let end = self
            .explanation_starts
            .get(number as usize + 1)
            .copied()
            .unwrap_or(self.explanations.len());
        &self.explanations[self.explanation_starts[number as usize]..end]
    }

    /// Takes in that `lit`, which is `atom` or its negation, is true.
    pub(crate) fn assign(
        &mut self,
        atom: u32,
        lit: Lit,
        trail: &mut Trail,
    ) -> Result<(), Conflict> {
        let Relation {
            var,
            mut value,
            is_equation,
        } = self.atoms[atom as usize].0.clone();
        match (is_equation, lit.is_positive()) {
            (true, true) => {
                self.restrict(var, Side::Lower, value.clone(), lit, trail)?;
                self.restrict(var, Side::Upper, value, lit, trail)
            }
            (true, false) => {
                self.disequalities.push(atom);
                Ok(())
            }
            (false, true) => self.restrict(var, Side::Upper, value, lit, trail),
            (false, false) => {
                let part = if self.simplex.is_integer(var) {
                    &mut value.real
                } else {
                    &mut value.delta
                };
                *part = &*part + &Rational::ONE;
                self.restrict(var, Side::Lower, value, lit, trail)
            }
        }
    }

    fn restrict(
        &mut self,
        var: usize,
        side: Side,
        value: Delta,
        lit: Lit,
        trail: &mut Trail,
    ) -> Result<(), Conflict> {
        if !std::mem::replace(&mut self.variables[var].has_row, true) {
            self.simplex.define(var, &self.variables[var].sum);
        }
        if !self
            .simplex
            .restrict(var, side, value.clone(), lit.0)
            .map_err(|other| vec![lit, Lit(other)])?
        {
            return Ok(());
        }
        self.touched.push(var);
        self.imply_atoms(var, side, &value, trail, |_, out| out.push(lit));
        if self.simplex.is_fixed(var)
            && let Some(equation) = self
                .lit_for(&Relation {
                    var,
                    value,
                    is_equation: true,
                })
                .filter(|&equation| !trail.is_true(equation))
        {
            let bounds = [Side::Lower, Side::Upper].map(|side| {
                self.simplex
                    .bound(var, side)
                    .map_or(lit, |bound| Lit(bound.tag))
            });
            if trail.is_false(equation) {
                return Err(vec![bounds[0], bounds[1], !equation]);
            }
            trail.assign(
                equation,
                Cause::Arithmetic(self.explanation_starts.len() as u32),
            );
            self.explanation_starts.push(self.explanations.len());
            self.explanations.extend(bounds);
        }
        Ok(())
    }

    /// Assigns the atoms of `var` that a bound on it decides. `explain` gives the bound's causes.
    fn imply_atoms(
        &mut self,
        var: usize,
        side: Side,
        bound: &Delta,
        trail: &mut Trail,
        explain: impl Fn(&Simplex, &mut Vec<Lit>),
    ) {
        let number = self.explanation_starts.len();
        for &atom in &self.variables[var].atoms {
            let (relation, lit) = &self.atoms[atom as usize];
            let implied = match side {
                _ if trail.value(*lit).is_some() => continue,
                Side::Upper if !relation.is_equation && *bound <= relation.value => *lit,
                _ if (relation.is_equation || side == Side::Lower)
                    && side.exceeds(&relation.value, bound) =>
                {
                    !*lit
                }
                _ => continue,
            };
            if self.explanation_starts.len() == number {
                self.explanation_starts.push(self.explanations.len());
                explain(&self.simplex, &mut self.explanations);
            }
            trail.assign(implied, Cause::Arithmetic(number as u32));
        }
    }

    /// Satisfies the bounds over the rationals, and propagates what the rows imply.
    pub(crate) fn check(&mut self, trail: &mut Trail, limits: &Limits) -> Result<(), Halt> {
        match self.simplex.check(&|| limits.poll().is_err()) {
            Verdict::Feasible(()) => {}
            Verdict::Infeasible(tags) => return Err(lits_of(tags).into()),
            Verdict::Unknown => return Err(Halt::Stopped),
        }
        for var in self.touched.drain(..) {
            self.rows
                .extend(self.simplex.short_rows(var, LONGEST_PROPAGATED));
        }
        self.rows.sort_unstable();
        self.rows.dedup();
        let mut found = std::mem::take(&mut self.implied);
        let has_open_atom = |var: usize| {
            self.variables[var]
                .atoms
                .iter()
                .any(|&atom| trail.value(self.atoms[atom as usize].1).is_none())
        };
        self.rows
            .drain(..)
            .for_each(|row| self.simplex.implied_bounds(row, has_open_atom, &mut found));
        for implied in found.drain(..) {
            self.imply_atoms(
                implied.var,
                implied.side,
                &implied.value,
                trail,
                |simplex, out| out.extend(simplex.explain(&implied).map(Lit)),
            );
        }
        self.implied = found;
        Ok(())
    }
}
