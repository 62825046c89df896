//! Running the plans on a snapshot, and keeping the instances of the lowest levels.
//!
//! Matching is incremental. A round that has added all instances up to some level leaves none on the same rows, so the
//! next one first runs the triggers only on rows that are new or have changed. It runs them on all rows if that finds
//! nothing, and now and then in any case: a candidate can come to break an instance that the last one satisfied.

use std::ops::ControlFlow;

use potens_core::{Limits, Reason, Terms, spend_steps, tuning};
use rustc_hash::FxHashSet;

use super::Aim;
use crate::clauses::AxiomPlace;
use crate::ground::Grounding;
use crate::levels::Level;
use crate::matching::{Match, Matcher, Plan, Rows};
use crate::snapshot::{Id, Ids, Snapshot};

/// How many steps of matching cost about as much as one term of a snapshot.
const STEPS_FOR_TERM: u64 = 16;

/// The instances of the lowest level so far, and those a little above it.
pub(super) struct Matches {
    pub(super) level: Level,
    pub(super) instances: Vec<(AxiomPlace, Match)>,
    /// Whether a plan ran out of steps.
    pub(super) is_partial: bool,
    /// Whether a plan had more instances than a round takes.
    pub(super) is_truncated: bool,
    /// How far above the lowest level an instance may be, and how high at all.
    slack: Level,
    highest: Level,
    seen: FxHashSet<(AxiomPlace, Ids)>,
}

/// What one pass over the plans is to find.
#[derive(Clone, Copy)]
pub(super) struct Scan {
    pub(super) aim: Aim,
    pub(super) slack: Level,
    /// If triggers are run only on new rows: the level up to which the other rows have all their instances.
    pub(super) settled: Option<Level>,
    /// For each plan.
    pub(super) most_steps: u64,
}

impl Matches {
    /// No instance above this level is wanted.
    pub(super) fn ceiling(&self) -> Level {
        (self.level + self.slack).min(self.highest)
    }

    /// Keeps `found`, which is within the ceiling, unless it has one on the same values. Says whether it did.
    fn offer(&mut self, place: AxiomPlace, found: Match) -> bool {
        if found.level < self.level {
            self.level = found.level;
            let ceiling = self.ceiling();
            self.instances.retain(|(_, other)| other.level <= ceiling);
            let keys = self
                .instances
                .iter()
                .map(|(place, other)| (*place, other.ids.clone()));
            self.seen = keys.collect();
        }
        let is_new = self.seen.insert((place, found.ids.clone()));
        if is_new {
            self.instances.push((place, found));
        }
        is_new
    }
}

/// The plans that are to run, the most eager first.
fn plans<'a>(
    grounding: &'a Grounding,
    snapshot: &Snapshot,
    aim: Aim,
) -> Vec<(AxiomPlace, &'a Plan)> {
    let mut places = grounding.plans.applicable(snapshot);
    places.sort_unstable();
    let mut plans = Vec::new();
    for place in places {
        let all = &grounding.quantifiers[place.axiom.quantifier].axioms[place.axiom.axiom]
            .program
            .plans;
        let plan = &all[place.plan];
        let is_wanted = match (aim, plan.is_trigger) {
            (Aim::Proof, false) if grounding.policy.obeys_patterns => {
                !all.iter().any(|plan| plan.is_trigger)
            }
            (Aim::Model, true) => all.iter().any(|plan| plan.is_endless),
            _ => true,
        };
        plans.extend(is_wanted.then_some((place.axiom, plan)));
    }
    plans.sort_by_key(|(_, plan)| plan.floor);
    plans
}

impl Scan {
    pub(super) fn run(
        self,
        terms: &mut Terms,
        grounding: &Grounding,
        snapshot: &mut Snapshot,
        limits: &Limits,
    ) -> Result<Matches, Reason> {
        let highest = self.settled.unwrap_or(self.aim.highest());
        let mut matches = Matches {
            level: highest,
            instances: Vec::new(),
            is_partial: false,
            is_truncated: false,
            slack: self.slack,
            highest,
            seen: FxHashSet::default(),
        };
        for (place, plan) in plans(grounding, snapshot, self.aim) {
            matches.is_truncated |= matches.instances.len() > tuning::INSTANCES_FOR_ROUND.count();
            if plan.floor > matches.ceiling()
                || matches.instances.len() > tuning::INSTANCES_FOR_ROUND.count()
            {
                break;
            }
            limits.poll()?;
            self.run_plan(terms, grounding, snapshot, (place, plan), &mut matches);
        }
        Ok(matches)
    }

    fn run_plan(
        self,
        terms: &mut Terms,
        grounding: &Grounding,
        snapshot: &mut Snapshot,
        (place, plan): (AxiomPlace, &Plan),
        matches: &mut Matches,
    ) {
        let is_incremental = self.settled.is_some()
            && plan.is_incremental()
            && !snapshot.is_new_quantifier(place.quantifier);
        if is_incremental && !plan.tables().any(|head| snapshot.has_new_rows(head)) {
            return;
        }
        let quantifier = &grounding.quantifiers[place.quantifier];
        let axiom = &quantifier.axioms[place.axiom];
        // A quantifier in an instance is no older than that instance.
        let age = match self.aim {
            Aim::Proof => grounding.generation(quantifier.proxy),
            Aim::Model => 0,
        };
        let binds_sets =
            (axiom.clause.variables.iter()).any(|&variable| terms.has_sets(terms.sort(variable)));
        let most = if plan.is_endless {
            tuning::INSTANCES_FOR_ENUMERATION.count()
        } else {
            tuning::INSTANCES_FOR_PLAN.count()
        };
        let mut count = 0;
        let rows = if is_incremental {
            Rows::SomeNew
        } else {
            Rows::All
        };
        let mut matcher = Matcher::new(
            terms,
            snapshot,
            &grounding.grounded,
            &axiom.program,
            self.most_steps,
        );
        matcher.run(plan, rows, matches.ceiling(), |terms, mut found| {
            found.level += age.saturating_sub(found.generation);
            let is_proper =
                |&value: &potens_core::Term| grounding.finite_sorts.has_value(terms, value);
            if found.level > matches.ceiling()
                || found.generation > self.aim.newest()
                || grounding.has_instance(place, &found.values)
                || (binds_sets && !found.values.iter().all(is_proper))
            {
                return ControlFlow::Continue(());
            }
            // Sets with the same named members may still differ.
            if binds_sets {
                found.ids = found
                    .values
                    .iter()
                    .map(|value| Id(value.index() as u32))
                    .collect();
            }
            if found.level < matches.level {
                count = 0;
            }
            count += usize::from(matches.offer(place, found));
            if count < most {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        matches.is_truncated |= count >= most;
        matches.is_partial |= matcher.is_spent();
        spend_steps(matcher.steps / STEPS_FOR_TERM);
    }
}
