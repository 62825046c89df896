//! Invariants along the row, by Houdini's algorithm (Flanagan and Leino).
//!
//! From each landmark, and in both directions, it takes the properties that hold there in the candidate, and drops those
//! that a step can break until the rest keep one another. Those become guards.

use potens_core::{Evaluator, Reason, Solver, Term, TermSet};

use super::candidate::Candidate;
use super::landmarks::{Landmarks, stretches};
use super::row::Row;
use super::stepper::{Path, Stepper};

/// How many invariants start at one landmark.
const MOST_INVARIANTS: usize = 12;

/// A property before and after one step.
#[derive(Clone, Copy, PartialEq)]
struct Hypothesis {
    property: Term,
    before: Term,
    after: Term,
}

enum Verdict {
    /// Every step keeps them, with this core.
    Kept(Vec<Term>),
    /// One step leaves these formulas false.
    Broken(Vec<Term>),
}

struct Houdini<'a, S> {
    stepper: &'a mut Stepper<S>,
    path: Path,
}

impl<S: Solver> Houdini<'_, S> {
    /// Whether each step leads from all that is `assumed` to all that is `claimed`.
    fn check(
        &mut self,
        candidate: &mut Candidate,
        assumed: &[Hypothesis],
        claimed: &[Hypothesis],
    ) -> Result<Verdict, Reason> {
        let mut wanted = self.stepper.is_on(candidate, self.path).to_vec();
        wanted.extend(assumed.iter().map(|hypothesis| hypothesis.before));
        let mut afters: Vec<Term> = claimed.iter().map(|hypothesis| hypothesis.after).collect();
        let all_hold = candidate.terms.and(&afters);
        wanted.push(candidate.terms.not(all_hold));
        Ok(match self.stepper.ask(candidate, &wanted)? {
            Err(core) => Verdict::Kept(core),
            Ok(model) => {
                let mut evaluator =
                    Evaluator::new(candidate.terms, &model).within(candidate.limits);
                afters.retain(|&after| evaluator.holds(after) != Ok(true));
                Verdict::Broken(afters)
            }
        })
    }

    /// The greatest part of `properties` that holds at the start, and that each step keeps.
    fn survivors(
        &mut self,
        candidate: &mut Candidate,
        properties: &[Term],
    ) -> Result<Vec<Hypothesis>, Reason> {
        let mut hypotheses = Vec::new();
        for &property in properties {
            let holds = candidate.at(property, self.stepper.index, self.path.from);
            if candidate.holds(holds) {
                let [low, high] = self.stepper.at_both(candidate, property);
                let [before, after] = if self.path.step > 0 {
                    [low, high]
                } else {
                    [high, low]
                };
                hypotheses.push(Hypothesis {
                    property,
                    before,
                    after,
                });
            }
        }
        while !hypotheses.is_empty() {
            match self.check(candidate, &hypotheses, &hypotheses)? {
                Verdict::Kept(_) => break,
                Verdict::Broken(broken) if broken.is_empty() => hypotheses.clear(),
                Verdict::Broken(broken) => {
                    hypotheses.retain(|hypothesis| !broken.contains(&hypothesis.after))
                }
            }
        }
        Ok(hypotheses)
    }

    /// Adds `first` to `row`, together with as few of `survivors` as keep it.
    fn establish(
        &mut self,
        candidate: &mut Candidate,
        row: &mut Row,
        first: Hypothesis,
        survivors: &[Hypothesis],
    ) -> Result<(), Reason> {
        let mut needed = vec![first];
        loop {
            if let Verdict::Kept(core) = self.check(candidate, &needed, &needed)? {
                let properties: Vec<Term> = needed
                    .iter()
                    .map(|hypothesis| hypothesis.property)
                    .collect();
                let property = candidate.terms.and(&properties);
                self.stepper
                    .add_invariant(candidate, row, self.path, property, &core);
                return Ok(());
            }
            let mut more = survivors.to_vec();
            match self.check(candidate, survivors, &needed)? {
                Verdict::Kept(core) => {
                    more.retain(|other| core.contains(&other.before) && !needed.contains(other))
                }
                Verdict::Broken(_) => more.clear(),
            }
            if more.is_empty() {
                return Ok(());
            }
            needed.extend(more);
        }
    }
}

/// The longest runs of landmarks between which the same bodies relate neighbours.
fn runs(candidate: &mut Candidate, row: &Row, landmarks: &Landmarks) -> Vec<Vec<Term>> {
    let mut runs: Vec<Vec<Term>> = Vec::new();
    let mut last = Vec::new();
    for stretch in stretches(&landmarks.ordered) {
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
    let mut stepper = Stepper::new(prototype, candidate, row, &landmarks.literals);
    for mut run in runs(candidate, row, landmarks) {
        for step in [1, -1] {
            let mut established = TermSet::default();
            let to = run[run.len() - 1];
            for &from in &run[..run.len() - 1] {
                let path = Path { from, to, step };
                let mut houdini = Houdini {
                    stepper: &mut stepper,
                    path,
                };
                let survivors = houdini.survivors(candidate, properties)?;
                let new = survivors
                    .iter()
                    .filter(|survivor| established.insert(survivor.property));
                for &survivor in new.take(MOST_INVARIANTS) {
                    houdini.establish(candidate, row, survivor, &survivors)?;
                }
            }
            run.reverse();
        }
    }
    Ok(())
}
