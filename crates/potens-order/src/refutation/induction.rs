//! Invariants along the row, by Houdini's algorithm (Flanagan and Leino).
//!
//! From each landmark, and in both directions, it takes the properties that hold there in the candidate, and drops those
//! that a step can break until the rest keep one another. Those become guards.

use std::rc::Rc;

use potens_core::{Evaluator, Outcome, Reason, Solver, Sort, Term, TermSet, spend};

use super::candidate::Candidate;
use super::landmarks::Landmarks;
use super::lemma::{Guard, Origin};
use super::row::Row;
use crate::affine::plus;

/// How many invariants start at one landmark.
const MOST_INVARIANTS: usize = 12;

/// The positions from one landmark to another, both included.
#[derive(Clone, Copy)]
struct Path {
    from: Term,
    to: Term,
    step: i8,
}

impl Path {
    fn has(self, candidate: &mut Candidate, index: Term) -> Term {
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

/// A property before and after one step.
#[derive(Clone, Copy)]
struct Hypothesis {
    property: Term,
    before: Term,
    after: Term,
}

/// Asks about one step, from the row of a constant to the next.
struct Stepper<S> {
    solver: S,
    /// The constant, and its successor.
    positions: [Term; 2],
    /// The guards of the row at the constant, and the literals of the candidate.
    guards: Vec<(Term, Rc<Guard>)>,
    literals: Vec<Term>,
}

impl<S: Solver> Stepper<S> {
    /// The core, if each step on `path` leads from all `assumed` to all `claimed`. Otherwise what one step breaks.
    fn check(
        &mut self,
        candidate: &mut Candidate,
        path: Path,
        assumed: &[Hypothesis],
        claimed: &[Hypothesis],
    ) -> Result<Result<Vec<Term>, Vec<Term>>, Reason> {
        spend(1);
        let mut formulas: Vec<Term> = self.guards.iter().map(|&(claim, _)| claim).collect();
        formulas.extend(&self.literals);
        formulas.extend(self.positions.map(|position| path.has(candidate, position)));
        formulas.extend(assumed.iter().map(|hypothesis| hypothesis.before));
        let afters: Vec<Term> = claimed.iter().map(|hypothesis| hypothesis.after).collect();
        let all_hold = candidate.terms.and(&afters);
        formulas.push(candidate.terms.not(all_hold));
        match self
            .solver
            .check(candidate.terms, &formulas, candidate.limits)
        {
            Outcome::Unknown(reason) => Err(reason),
            Outcome::Unsat(core) => Ok(Ok(core)),
            Outcome::Sat(model) => {
                let mut evaluator =
                    Evaluator::new(candidate.terms, &model).within(candidate.limits);
                let is_broken = |&after: &Term| evaluator.holds(after) != Ok(true);
                Ok(Err(afters.into_iter().filter(is_broken).collect()))
            }
        }
    }

    /// The greatest part of `hypotheses` that each step on `path` keeps.
    fn survivors(
        &mut self,
        candidate: &mut Candidate,
        path: Path,
        mut hypotheses: Vec<Hypothesis>,
    ) -> Result<Vec<Hypothesis>, Reason> {
        while !hypotheses.is_empty() {
            match self.check(candidate, path, &hypotheses, &hypotheses)? {
                Ok(_) => break,
                Err(broken) if broken.is_empty() => hypotheses.clear(),
                Err(broken) => hypotheses.retain(|hypothesis| !broken.contains(&hypothesis.after)),
            }
        }
        Ok(hypotheses)
    }

    /// `first` with as few of `survivors` as keep it, and all that their steps rest on.
    fn support(
        &mut self,
        candidate: &mut Candidate,
        path: Path,
        first: Hypothesis,
        survivors: &[Hypothesis],
    ) -> Result<Option<(Vec<Hypothesis>, Vec<Term>)>, Reason> {
        let mut needed = vec![first];
        loop {
            if let Ok(core) = self.check(candidate, path, &needed, &needed)? {
                return Ok(Some((needed, core)));
            }
            let Ok(core) = self.check(candidate, path, survivors, &needed)? else {
                return Ok(None);
            };
            let is_known =
                |other: &Hypothesis| needed.iter().any(|known| known.before == other.before);
            let mut more = survivors.to_vec();
            more.retain(|other| core.contains(&other.before) && !is_known(other));
            if more.is_empty() {
                return Ok(None);
            }
            needed.extend(more);
        }
    }

    /// Adds to `row` that the `needed` properties hold on all of `path`. Their steps rest on `core`.
    fn add_guards(
        &self,
        candidate: &mut Candidate,
        row: &mut Row,
        path: Path,
        (needed, core): (Vec<Hypothesis>, Vec<Term>),
    ) {
        let properties: Vec<Term> = needed
            .iter()
            .map(|hypothesis| hypothesis.property)
            .collect();
        let property = candidate.terms.and(&properties);
        let used = self.guards.iter().filter(|(claim, _)| core.contains(claim));
        let supports: Vec<Rc<Guard>> = used.map(|(_, guard)| guard.clone()).collect();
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

/// The longest runs of landmarks between which the same bodies relate neighbours.
fn runs(candidate: &mut Candidate, row: &Row, landmarks: &Landmarks) -> Vec<Vec<Term>> {
    let mut runs: Vec<Vec<Term>> = Vec::new();
    let mut last = Vec::new();
    for stretch in landmarks.stretches() {
        let rules = landmarks.rules_in(candidate, row.index, stretch);
        match runs.last_mut() {
            _ if !rules.contains(&true) => {}
            Some(run) if rules == last => run.push(stretch.end),
            _ => runs.push(vec![stretch.start, stretch.end]),
        }
        last = rules;
    }
    runs
}

/// Adds to `row` the invariants among `properties`.
pub(super) fn add_invariants<S: Solver>(
    prototype: &S,
    candidate: &mut Candidate,
    row: &mut Row,
    landmarks: &Landmarks,
    properties: &[Term],
) -> Result<(), Reason> {
    let here = candidate.terms.fresh("position", Sort::INT);
    let positions = [here, plus(candidate.terms, here, 1)];
    let at_here = |guard: &Rc<Guard>| (candidate.at(guard.claim, row.index, here), guard.clone());
    let mut stepper = Stepper {
        solver: prototype.fresh(),
        positions,
        guards: row.guards.iter().map(at_here).collect(),
        literals: [candidate.literals(), landmarks.literals.clone()].concat(),
    };
    for mut run in runs(candidate, row, landmarks) {
        for step in [1, -1] {
            let mut established = TermSet::default();
            for &from in &run[..run.len() - 1] {
                let path = Path {
                    from,
                    to: run[run.len() - 1],
                    step,
                };
                let mut hypotheses = Vec::new();
                for &property in properties {
                    let holds = candidate.at(property, row.index, from);
                    if candidate.holds(holds) {
                        let [low, high] =
                            positions.map(|position| candidate.at(property, row.index, position));
                        let [before, after] = if step > 0 { [low, high] } else { [high, low] };
                        hypotheses.push(Hypothesis {
                            property,
                            before,
                            after,
                        });
                    }
                }
                let survivors = stepper.survivors(candidate, path, hypotheses)?;
                let new = survivors
                    .iter()
                    .filter(|survivor| established.insert(survivor.property));
                for &survivor in new.take(MOST_INVARIANTS) {
                    if let Some(found) = stepper.support(candidate, path, survivor, &survivors)? {
                        stepper.add_guards(candidate, row, path, found);
                    }
                }
            }
            run.reverse();
        }
    }
    Ok(())
}
