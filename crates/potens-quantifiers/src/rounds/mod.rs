//! One round of instantiation: from a candidate to the lemmas of the lowest level that it breaks.

mod applications;
mod cuts;
mod extremes;
mod matches;
mod reads;
mod sets;
mod subsets;

use potens_core::theory::{Actions, Candidate, Theory, Verdict};
use potens_core::{
    Limits, Reason, ScopedSet, Solver, Sort, Term, TermSet, Terms, spend_steps, tuning,
};

use crate::ground::Grounding;
use crate::levels::{Generation, Level, level};
use crate::problem::Problem;
use crate::snapshot::{Fingerprints, Snapshot};
use cuts::Cuts;
use matches::{Matches, Scan};
use subsets::Subsets;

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

    /// How far above the lowest level an instance may be, and still go in a round. That saves rounds.
    fn slack(self, grounding: &Grounding) -> Level {
        match self {
            Aim::Proof => grounding.policy.tactic.slack,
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

/// What one round looks at.
struct Round<'a> {
    terms: &'a mut Terms,
    grounding: &'a mut Grounding,
    snapshot: &'a mut Snapshot,
    candidate: &'a mut dyn Candidate,
    limits: &'a Limits,
}

/// Instantiation as a theory. It finds a candidate fine if it has nothing to add, which does not make it a model.
pub(crate) struct Rounds<S> {
    pub(crate) grounding: Grounding,
    pub(crate) selection: Selection<S>,
    /// The snapshot of the last candidate that was fine.
    pub(crate) last: Snapshot,
    pub(crate) count: u64,
    /// The rows of the last round.
    fingerprints: Fingerprints,
    /// What could not be grounded before the first round.
    failure: Option<Reason>,
}

/// What chooses the lemmas of a round.
pub(crate) struct Selection<S> {
    pub(crate) cuts: Cuts,
    /// Whether it has paused the search, to have more assumed.
    pub(crate) has_paused: bool,
    aim: Aim,
    /// How many rounds the present query has had.
    rounds: u64,
    /// The level up to which the rows of the last round have all their instances.
    settled: Option<Level>,
    /// The sets and the witnesses that have their least members.
    extremes: TermSet,
    subsets: Subsets,
    /// Makes the solvers that find rows and sizes.
    prototype: S,
    /// The sorts that have been given a term, because the formulas had none.
    inhabited: ScopedSet<Sort>,
    /// For each plan. That doubles whenever a round finds nothing for want of steps.
    most_steps: u64,
}

impl<S: Solver> Rounds<S> {
    /// `prototype` makes the solvers that find rows.
    pub(crate) fn new(prototype: S, grounding: Grounding, aim: Aim) -> Self {
        Rounds {
            grounding,
            selection: Selection {
                cuts: Cuts::default(),
                has_paused: false,
                aim,
                rounds: 0,
                settled: None,
                extremes: TermSet::default(),
                subsets: Subsets::default(),
                prototype,
                inhabited: ScopedSet::default(),
                most_steps: tuning::FIRST_STEPS_FOR_PLAN.get(),
            },
            last: Snapshot::default(),
            count: 0,
            fingerprints: Fingerprints::default(),
            failure: None,
        }
    }

    /// Opens a scope. What the outer ones have made due is woken first, so that it stays awake when this one closes.
    pub(crate) fn push_scope(&mut self, terms: &mut Terms) -> Result<(), Reason> {
        self.grounding.wake(terms)?;
        self.grounding.push_scope();
        self.selection.inhabited.push_scope();
        self.selection.subsets.push_scope();
        Ok(())
    }

    pub(crate) fn pop_scope(&mut self) {
        self.grounding.pop_scope();
        self.selection.inhabited.pop_scope();
        self.selection.subsets.pop_scope();
    }

    /// Takes in a part of `problem`, and gives the ground formula to assert under `selector`, if there is one yet.
    pub(crate) fn assert(
        &mut self,
        terms: &mut Terms,
        problem: &Problem,
        part: Term,
        selector: Term,
    ) -> Result<Option<Term>, Reason> {
        if self.selection.aim == Aim::Proof
            && self.grounding.put_off(terms, problem, part, selector)
        {
            return Ok(None);
        }
        self.grounding.root(terms, problem, part).map(Some)
    }

    /// Hands on all that the grounding has to say.
    fn send(&mut self, terms: &mut Terms, actions: &mut Actions) -> Result<(), Reason> {
        let woken = self.grounding.wake(terms);
        self.grounding
            .outbox
            .take()
            .into_iter()
            .for_each(|action| actions.push(action));
        woken
    }
}

impl<S: Solver> Selection<S> {
    /// Forgets what it has only tried out for the last query.
    pub(crate) fn begin_query(&mut self) {
        self.cuts.begin_query();
        self.has_paused = false;
        self.rounds = 0;
        self.settled = None;
        self.most_steps = tuning::FIRST_STEPS_FOR_PLAN.get();
    }

    /// The instances of the lowest levels.
    fn matches(&self, round: &mut Round) -> Result<Matches, Reason> {
        // Without a strict round, each may mend one conflict and make the witness of the next, for ever.
        let is_strict = self.aim == Aim::Proof
            && self
                .rounds
                .is_multiple_of(tuning::ROUNDS_FOR_STRICT_ONE.get());
        let pass = Scan {
            aim: self.aim,
            slack: if is_strict {
                0
            } else {
                self.aim.slack(round.grounding)
            },
            settled: None,
            most_steps: self.most_steps,
        };
        let settled = self.settled.filter(|_| !is_strict);
        if settled.is_some() {
            let matches = Scan { settled, ..pass }.run(
                round.terms,
                round.grounding,
                round.snapshot,
                round.limits,
            )?;
            if !matches.instances.is_empty() {
                return Ok(matches);
            }
        }
        pass.run(round.terms, round.grounding, round.snapshot, round.limits)
    }

    /// Gives a term to each sort that a variable ranges over and that has none. Says whether there was one.
    fn inhabit(&mut self, round: &mut Round) -> Result<bool, Reason> {
        let Round {
            terms,
            grounding,
            snapshot,
            ..
        } = round;
        let axioms = snapshot
            .quantifiers
            .iter()
            .flat_map(|&place| &grounding.quantifiers[place].axioms);
        let variables = axioms.flat_map(|axiom| &axiom.clause.variables);
        let mut sorts: Vec<Sort> = variables.map(|&variable| terms.sort(variable)).collect();
        sorts.retain(|&sort| snapshot.domain(sort).is_empty() && self.inhabited.add(sort));
        for &sort in &sorts {
            let some = match sort {
                Sort::INT => terms.int(0),
                _ => terms.fresh("some", sort),
            };
            grounding.introduce_new(terms, Term::TRUE, some, 0)?;
            grounding.boundaries.insert(some);
        }
        Ok(!sorts.is_empty())
    }

    /// Adds the other kinds of lemma, as far as they are not above `ceiling`. Says whether there was one.
    /// `has_exact_sizes` says that some sets have the sizes of the candidate, as far as is known.
    fn add_axioms(
        &mut self,
        round: &mut Round,
        ceiling: Level,
        has_exact_sizes: bool,
    ) -> Result<bool, Reason> {
        let mut is_added = false;
        if ceiling >= level(&tuning::LEVEL_OF_EXTREMES) {
            is_added |= extremes::add(round, &mut self.extremes)?;
        }
        if ceiling >= level(&tuning::LEVEL_OF_DORMANT) {
            is_added |= round.grounding.rouse();
        }
        if !round.grounding.policy.obeys_patterns {
            is_added |= extremes::add_least_witnesses(round, ceiling, &mut self.extremes)?;
            is_added |= applications::add(round, ceiling)?;
            if ceiling >= level(&tuning::LEVEL_OF_SUBSETS) && has_exact_sizes {
                is_added |= self.subsets.add(&self.prototype, round)?;
            }
        }
        Ok(is_added)
    }

    /// Adds the lemmas of the lowest level. Says whether there is more to do.
    fn refine(&mut self, round: &mut Round) -> Result<bool, Reason> {
        self.rounds += 1;
        let matches = self.matches(round)?;
        let mut ceiling = if matches.instances.is_empty() {
            Aim::Proof.highest()
        } else {
            matches.level
        };
        let cuts = self
            .cuts
            .find(&self.prototype, round, ceiling, self.subsets.has_regions())?;
        let lowest_cut = cuts.iter().map(|cut| cut.level).min();
        tracing::trace!(
            terms = round.grounding.live.size(),
            level = matches.level,
            instances = matches.instances.len(),
            cuts = cuts.len(),
            lowest_cut,
            "round"
        );
        let mut is_refined = !cuts.is_empty();
        self.settled = None;
        if lowest_cut.is_none_or(|level| level + self.aim.slack(round.grounding) >= matches.level) {
            let is_complete =
                !matches.is_partial && !matches.is_truncated && !matches.instances.is_empty();
            if is_complete && self.aim == Aim::Proof {
                self.settled = Some(matches.ceiling());
            }
            for (place, found) in matches.instances {
                round.limits.poll()?;
                spend_steps(8);
                is_refined |= round.grounding.instantiate(
                    round.terms,
                    place,
                    &found.values,
                    found.generation,
                )?;
            }
        }
        for cut in cuts {
            self.has_paused |= self.cuts.add(round.terms, round.grounding, cut)?;
        }
        if self.aim == Aim::Proof {
            ceiling = lowest_cut.map_or(ceiling, |lowest| {
                ceiling.min(lowest + self.aim.slack(round.grounding))
            });
            is_refined |= self.add_axioms(
                round,
                ceiling,
                lowest_cut.is_none_or(|lowest| lowest > level(&tuning::LEVEL_OF_WRITES)),
            )?;
        }
        if is_refined || self.inhabit(round)? {
            return Ok(true);
        }
        if matches.is_partial {
            self.most_steps = self.most_steps.saturating_mul(2);
        }
        Ok(matches.is_partial)
    }
}

impl<S: Solver> Theory for Rounds<S> {
    fn start(&mut self, terms: &mut Terms, actions: &mut Actions) {
        self.failure = self.send(terms, actions).err();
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
        if let Some(reason) = self.failure.take() {
            return Err(reason);
        }
        let mut snapshot = Snapshot::new(terms, &self.grounding, candidate)?;
        self.count += 1;
        spend_steps(self.grounding.live.size() as u64);
        reads::add(terms, &self.grounding, &mut snapshot, candidate)?;
        sets::extend_domains(terms, &self.grounding, &mut snapshot);
        if self.selection.aim == Aim::Proof {
            snapshot.compare(&mut self.fingerprints);
        }
        let is_refined = self.selection.refine(&mut Round {
            terms,
            grounding: &mut self.grounding,
            snapshot: &mut snapshot,
            candidate,
            limits,
        });
        self.send(terms, actions)?;
        Ok(match (is_refined?, self.selection.has_paused) {
            (false, _) => {
                self.last = snapshot;
                Verdict::Fine
            }
            (true, false) => Verdict::Continue,
            (true, true) => Verdict::Pause,
        })
    }
}
