//! Questions about one step, from the row of a new constant to the next.

use std::sync::Arc;

use potens_core::{Model, Reason, Solver, Sort, Term, spend};

use super::candidate::Candidate;
use super::lemma::{Guard, Origin};
use super::row::Row;
use crate::affine::plus;

/// The positions from one landmark to another, both included.
#[derive(Clone, Copy)]
pub(super) struct Path {
    pub(super) from: Term,
    pub(super) to: Term,
    /// 1 or -1.
    pub(super) step: i8,
}

impl Path {
    pub(super) fn has(self, candidate: &mut Candidate, index: Term) -> Term {
        let [low, high] = if self.step > 0 {
            [self.from, self.to]
        } else {
            [self.to, self.from]
        };
        let bounds = [
            candidate.terms.le(low, index),
            candidate.terms.le(index, high),
        ];
        candidate.terms.and(&bounds)
    }
}

pub(super) struct Stepper<S> {
    solver: S,
    pub(super) index: Term,
    /// The constant, and its successor.
    pub(super) positions: [Term; 2],
    /// The guards of the row, each after what it says at the constant.
    pub(super) guards: Vec<(Term, Arc<Guard>)>,
    literals: Vec<Term>,
}

impl<S: Solver> Stepper<S> {
    /// It takes the guards of `row` for granted, and the literals of the candidate with `others`.
    pub(super) fn new(
        prototype: &S,
        candidate: &mut Candidate,
        row: &Row,
        others: &[Term],
    ) -> Self {
        let here = candidate.terms.fresh("position", Sort::INT);
        let at_here =
            |guard: &Arc<Guard>| (candidate.at(guard.claim, row.index, here), guard.clone());
        Stepper {
            solver: prototype.fresh(),
            index: row.index,
            guards: row.guards.iter().map(at_here).collect(),
            positions: [here, plus(candidate.terms, here, 1)],
            literals: [&candidate.literals(), others].concat(),
        }
    }

    /// `term` at the constant, and at its successor.
    pub(super) fn at_both(&self, candidate: &mut Candidate, term: Term) -> [Term; 2] {
        self.positions
            .map(|position| candidate.at(term, self.index, position))
    }

    /// That both positions are on `path`.
    pub(super) fn is_on(&self, candidate: &mut Candidate, path: Path) -> [Term; 2] {
        self.positions.map(|position| path.has(candidate, position))
    }

    /// A step in which `wanted` hold, or else a core.
    pub(super) fn ask(
        &mut self,
        candidate: &mut Candidate,
        wanted: &[Term],
    ) -> Result<Result<Model, Vec<Term>>, Reason> {
        spend(1);
        let claims = self.guards.iter().map(|&(claim, _)| claim);
        let formulas: Vec<Term> = claims.chain([&self.literals, wanted].concat()).collect();
        self.solver
            .check(candidate.terms, &formulas, candidate.limits)
            .decided()
    }

    /// Adds to `row` that `property` holds on all of `path`, if it does at the start. That each step keeps it has this `core`.
    pub(super) fn add_invariant(
        &self,
        candidate: &mut Candidate,
        row: &mut Row,
        path: Path,
        property: Term,
        core: &[Term],
    ) {
        let used = self.guards.iter().filter(|(claim, _)| core.contains(claim));
        let supports: Vec<Arc<Guard>> = used.map(|(_, guard)| guard.clone()).collect();
        let mut conditions: Vec<Term> = supports.iter().map(|guard| guard.condition).collect();
        conditions.extend(
            self.literals
                .iter()
                .filter(|literal| core.contains(literal)),
        );
        conditions.push(candidate.at(property, row.index, path.from));
        let condition = candidate.terms.and(&conditions);
        let is_on_path = path.has(candidate, row.index);
        let claim = candidate.terms.implies(is_on_path, property);
        let origin = Origin::Induction {
            property,
            from: path.from,
            to: path.to,
            step: path.step,
            supports,
        };
        if let Some(guard) = row.push(claim, condition, origin) {
            let index = plus(candidate.terms, row.index, 1);
            let claim = row.shifted(candidate, claim, 1);
            row.push(claim, condition, Origin::Moved { guard, index });
        }
    }
}
