//! One round of instantiation: from a candidate to the lemmas of the lowest level that it breaks.

mod cuts;
mod extremes;
mod reads;
mod sets;

use std::ops::ControlFlow;

use potens_core::theory::{Actions, Candidate, Theory, Verdict};
use potens_core::{Limits, Reason, Sort, Term, TermSet, Terms};
use rustc_hash::FxHashSet;

use crate::ground::{AxiomPlace, Generation, Grounding};
use crate::matching::{Level, Match, Matcher, Plan};
use crate::snapshot::{Id, Ids, Snapshot};
pub(crate) use cuts::Cuts;

/// How many instances one plan gives in one round, and all plans together.
const MOST_FOR_PLAN: usize = 1000;
const MOST_FOR_ROUND: usize = 10_000;
/// How many a plan gives that enumerates terms of an infinite sort. Few of those are needed.
const MOST_ENUMERATED: usize = 30;
/// How many steps a plan has at first. That doubles whenever a round finds nothing for want of steps.
const FIRST_STEPS: u64 = 50_000;
/// How many steps of matching cost about as much as one term of a snapshot.
const STEPS_FOR_TERM: u64 = 16;
/// One in this many rounds adds only the instances of the very lowest level.
const ROUNDS_FOR_STRICT_ONE: u64 = 8;

/// Which instances a search wants.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    /// All, by levels.
    Proof,
    /// Those that the candidate breaks, over old terms. The rest is for the check of the whole model.
    Model,
}

impl Aim {
    /// No instance is above this level.
    fn highest(self) -> Level {
        match self {
            Aim::Proof => 200,
            Aim::Model => 12,
        }
    }

    /// How far above the lowest level an instance may be, and still go in this `round`. That saves rounds.
    ///
    /// Now and then it is zero. Otherwise each round may mend one conflict and make the witness of the next, for ever.
    fn slack(self, round: u64) -> Level {
        match self {
            Aim::Proof if round.is_multiple_of(ROUNDS_FOR_STRICT_ONE) => 0,
            Aim::Proof => 2,
            Aim::Model => 4,
        }
    }

    /// No instance binds a newer term.
    fn newest(self) -> Generation {
        match self {
            Aim::Proof => Generation::MAX,
            Aim::Model => 1,
        }
    }
}

/// Instantiation as a theory. It finds a candidate fine if it has nothing to add, which does not make it a model.
pub(crate) struct Rounds {
    pub(crate) grounding: Grounding,
    pub(crate) cuts: Cuts,
    /// Whether it has paused the search for that reason.
    pub(crate) has_new_hopes: bool,
    aim: Aim,
    /// The snapshot of the last candidate that was fine.
    pub(crate) last: Snapshot,
    /// The sets that have a least and a greatest member.
    extremes: TermSet,
    /// The sorts that have been given a term, because the formulas had none.
    inhabited: FxHashSet<Sort>,
    most_steps: u64,

    pub(crate) count: u64,
    /// In units of one term of a snapshot.
    pub(crate) work: u64,
    /// It pauses the search once it has done this much.
    pub(crate) most_work: u64,
}

/// The instances of the lowest level so far.
struct Harvest {
    level: Level,
    instances: Vec<(AxiomPlace, Match)>,
    seen: FxHashSet<(AxiomPlace, Ids)>,
    /// Whether a plan ran out of steps.
    is_partial: bool,
}

impl Rounds {
    pub(crate) fn new(grounding: Grounding, aim: Aim) -> Rounds {
        Rounds {
            grounding,
            cuts: Cuts::default(),
            has_new_hopes: false,
            aim,
            last: Snapshot::default(),
            extremes: TermSet::default(),
            inhabited: FxHashSet::default(),
            most_steps: FIRST_STEPS,

            count: 0,
            work: 0,
            most_work: u64::MAX,
        }
    }

    /// The plans of the quantifiers that have to hold, the most eager first.
    fn plans<'a>(
        grounding: &'a Grounding,
        snapshot: &Snapshot,
        aim: Aim,
    ) -> Vec<(AxiomPlace, &'a Plan)> {
        let mut plans = Vec::new();
        for &quantifier in &snapshot.quantifiers {
            for (axiom, own) in grounding.quantifiers[quantifier].axioms.iter().enumerate() {
                let all = &own.program.plans;
                let wanted = all.iter().filter(|plan| match (aim, plan.is_trigger) {
                    (Aim::Proof, false) if grounding.policy.obeys_patterns => {
                        !all.iter().any(|plan| plan.is_trigger)
                    }
                    (Aim::Model, true) => all.iter().any(|plan| plan.is_endless),
                    _ => true,
                });
                plans.extend(wanted.map(|plan| (AxiomPlace { quantifier, axiom }, plan)));
            }
        }
        plans.sort_by_key(|own| own.1.floor);
        plans
    }

    fn harvest(
        &mut self,
        terms: &mut Terms,
        snapshot: &mut Snapshot,
        limits: &Limits,
    ) -> Result<Harvest, Reason> {
        let (grounding, aim, slack) = (&self.grounding, self.aim, self.aim.slack(self.count));
        let mut harvest = Harvest {
            level: aim.highest(),
            instances: Vec::new(),
            seen: FxHashSet::default(),
            is_partial: false,
        };
        for (place, plan) in Rounds::plans(grounding, snapshot, aim) {
            if plan.floor > harvest.level + slack || harvest.instances.len() > MOST_FOR_ROUND {
                break;
            }
            limits.poll()?;
            let axiom = &grounding.quantifiers[place.quantifier].axioms[place.axiom];
            // A quantifier in an instance is no older than that instance.
            let age = if aim == Aim::Proof {
                grounding.quantifiers[place.quantifier].source.generation
            } else {
                0
            };
            let binds_sets = axiom
                .clause
                .variables
                .iter()
                .any(|&variable| terms.has_sets(terms.sort(variable)));
            let mut matcher = Matcher::new(
                terms,
                snapshot,
                &grounding.grounded,
                &axiom.program,
                self.most_steps,
            );
            let (mut count, most) = (
                0,
                if plan.is_endless {
                    MOST_ENUMERATED
                } else {
                    MOST_FOR_PLAN
                },
            );
            matcher.run(
                plan,
                (harvest.level + slack).min(aim.highest()),
                |terms, mut own| {
                    own.level += age.saturating_sub(own.generation);
                    let is_wanted = own.level <= harvest.level + slack
                        && own.generation <= aim.newest()
                        && !axiom.done.contains(&own.values)
                        && (!binds_sets
                            || own
                                .values
                                .iter()
                                .all(|&value| grounding.finite_sorts.has_value(terms, value)));
                    if is_wanted && own.level < harvest.level {
                        (harvest.level, count) = (own.level, 0);
                        harvest
                            .instances
                            .retain(|other| other.1.level <= own.level + slack);
                        harvest.seen = harvest
                            .instances
                            .iter()
                            .map(|(place, other)| (*place, other.ids.clone()))
                            .collect();
                    }
                    if binds_sets {
                        own.ids = own
                            .values
                            .iter()
                            .map(|value| Id(value.index() as u32))
                            .collect();
                    }
                    if is_wanted && harvest.seen.insert((place, own.ids.clone())) {
                        harvest.instances.push((place, own));
                        count += 1;
                    }
                    if count < most {
                        ControlFlow::Continue(())
                    } else {
                        ControlFlow::Break(())
                    }
                },
            );
            harvest.is_partial |= matcher.is_spent();
            self.work += matcher.steps / STEPS_FOR_TERM;
        }
        Ok(harvest)
    }

    /// Gives a term to each sort that a variable ranges over and that has none. Says whether there was one.
    fn inhabit(&mut self, terms: &mut Terms, snapshot: &Snapshot) -> Result<bool, Reason> {
        let mut sorts = Vec::new();
        for &place in &snapshot.quantifiers {
            let variables = self.grounding.quantifiers[place]
                .axioms
                .iter()
                .flat_map(|axiom| &axiom.clause.variables);
            sorts.extend(variables.map(|&variable| terms.sort(variable)));
        }
        sorts.retain(|&sort| snapshot.domain(sort).is_empty() && self.inhabited.insert(sort));
        for &sort in &sorts {
            let some = match sort {
                Sort::INT => terms.int(0),
                _ => terms.fresh("some", sort),
            };
            self.grounding.introduce(terms, Term::TRUE, some)?;
            self.grounding.boundaries.insert(some);
        }
        Ok(!sorts.is_empty())
    }

    /// Adds the lemmas of the lowest level. Says whether there is more to do.
    fn refine(
        &mut self,
        terms: &mut Terms,
        snapshot: &mut Snapshot,
        limits: &Limits,
    ) -> Result<bool, Reason> {
        loop {
            let harvest = self.harvest(terms, snapshot, limits)?;
            let ceiling = if harvest.instances.is_empty() {
                Aim::Proof.highest()
            } else {
                harvest.level
            };
            let cuts = self
                .cuts
                .find(terms, &self.grounding, snapshot, ceiling, &mut self.work);
            limits.poll()?;
            let mut is_refined = !cuts.is_empty();
            if cuts
                .first()
                .is_none_or(|cut| cut.level + self.aim.slack(self.count) >= harvest.level)
            {
                for (place, own) in harvest.instances {
                    self.work += 8;
                    is_refined |=
                        self.grounding
                            .instantiate(terms, place, &own.values, own.generation)?;
                }
            }
            for cut in cuts {
                self.cuts.hope(terms, &mut self.grounding, cut)?;
            }
            if ceiling >= extremes::LEVEL && self.aim == Aim::Proof {
                is_refined |=
                    extremes::add(terms, &mut self.grounding, snapshot, &mut self.extremes)?;
            }
            if is_refined || self.inhabit(terms, snapshot)? {
                return Ok(true);
            } else if !harvest.is_partial {
                return Ok(false);
            }
            self.most_steps *= 2;
            if self.work > self.most_work {
                return Ok(true);
            }
        }
    }
}

impl Theory for Rounds {
    fn start(&mut self, _: &mut Terms, actions: &mut Actions) {
        self.grounding
            .outbox
            .take()
            .into_iter()
            .for_each(|action| actions.push(action));
    }

    fn uses_relevancy(&self) -> bool {
        false
    }

    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        limits: &Limits,
    ) -> Result<Verdict, Reason> {
        let mut snapshot = Snapshot::new(terms, &self.grounding, candidate)?;
        self.count += 1;
        self.work += self.grounding.generations.len() as u64;
        reads::add(terms, &self.grounding, &mut snapshot, candidate)?;
        sets::extend_domains(terms, &self.grounding, &mut snapshot);
        let hopes = self.cuts.hopes.len();
        if !self.refine(terms, &mut snapshot, limits)? {
            self.last = snapshot;
            return Ok(Verdict::Fine);
        }
        self.start(terms, actions);
        // A new hope has to be assumed, in a new check.
        self.has_new_hopes = self.cuts.hopes.len() > hopes;
        Ok(if self.work > self.most_work || self.has_new_hopes {
            Verdict::Incomplete(Reason::Effort)
        } else {
            Verdict::Continue
        })
    }
}
