//! The steps of CDCL: propagate, learn, restart and decide. Nothing here knows of terms.

mod atoms;
mod differences;
mod diving;
mod domains;
mod integers;
mod phases;
mod propagators;
mod schedule;

use potens_core::{Limits, Reason};

use crate::sat::{Cause, Clauses, Halt, Learner, Lifetime, Lit, Reasons, Trail};
pub(crate) use domains::{AllDifferent, Domains};
pub(crate) use integers::Integers;
use phases::Targets;
use propagators::{AllReasons, Propagators};
use schedule::Schedule;

/// What a new variable is charged to the meter, for its share of each table.
const VARIABLE_COST: usize = 8;
/// About how long it takes to propagate a literal, and to pivot.
const TICKS_FOR_LITERAL: u64 = 12;
const TICKS_FOR_PIVOT: u64 = 500;

/// What came of trying to decide.
pub(crate) enum Decision {
    /// There is something to propagate.
    Made,
    /// Every variable has a value.
    Complete,
    /// The next assumption is false.
    Refuted(Lit),
}

/// The Boolean search, with the propagators that follow its trail.
pub(crate) struct Search {
    pub(crate) trail: Trail,
    pub(crate) clauses: Clauses,
    pub(crate) propagators: Propagators,
    learner: Learner,
    schedule: Schedule,
    targets: Targets,
    pub(crate) conflicts: u64,
    pub(crate) decisions: u64,
}

impl Search {
    pub(crate) fn new() -> Search {
        let mut search = Search {
            trail: Trail::new(),
            clauses: Clauses::default(),
            propagators: Propagators::new(),
            learner: Learner::default(),
            schedule: Schedule::new(),
            targets: Targets::default(),
            conflicts: 0,
            decisions: 0,
        };
        let truth = search.add_variable();
        search.add_clause(&[truth]);
        search
    }

    pub(crate) fn add_variable(&mut self) -> Lit {
        potens_core::charge(VARIABLE_COST);
        self.clauses.add_variable();
        self.propagators.add_variable();
        self.trail.add_variable()
    }

    /// Adds a clause for good, at any level.
    pub(crate) fn add_clause(&mut self, lits: &[Lit]) {
        self.clauses.add(&mut self.trail, lits, Lifetime::Permanent);
    }

    /// Goes back to level 0.
    pub(crate) fn reset(&mut self) {
        self.trail.backtrack(0);
        self.propagators.catch_up(&mut self.trail);
    }

    /// Propagates and learns until there is no conflict, or the clauses are contradictory.
    /// A restart keeps the levels of this many `assumptions`.
    pub(crate) fn propagate(
        &mut self,
        assumptions: usize,
        theories: &mut impl Reasons,
        limits: &Limits,
    ) -> Result<(), Reason> {
        self.review_differences();
        while !self.clauses.is_contradictory {
            if (self.conflicts + self.decisions).is_multiple_of(32) {
                limits.poll()?;
            }
            let conflict = match self.reach_fixpoint(limits) {
                Err(Halt::Conflict(conflict)) => conflict,
                Err(Halt::Stopped) => {
                    limits.poll()?;
                    continue;
                }
                Ok(()) => {
                    if self.trail.level() == 0 && self.schedule.take_reduction(self.conflicts) {
                        self.record_units(theories);
                        self.clauses.reduce(&self.trail);
                    }
                    if self.schedule.take_review(self.conflicts) {
                        self.try_differences();
                        continue;
                    }
                    break;
                }
            };
            self.conflicts += 1;
            if self.schedule.is_stable {
                self.targets.note(&self.trail);
            }
            let mut reasons = AllReasons {
                propagators: &mut self.propagators,
                theories,
            };
            let Some(glue) =
                self.learner
                    .learn(conflict, &mut self.trail, &mut self.clauses, &mut reasons)
            else {
                self.clauses.is_contradictory = true;
                break;
            };
            self.trail.order.decay(self.schedule.decay());
            if self.schedule.should_restart(glue, self.conflicts) {
                self.trail.backtrack(assumptions);
                if self.schedule.take_rephasing(self.conflicts) {
                    self.targets.rephase(&mut self.trail);
                }
            }
            if self.schedule.is_reduction_due(self.conflicts) {
                self.trail.backtrack(0);
            }
        }
        Ok(())
    }

    fn reach_fixpoint(&mut self, limits: &Limits) -> Result<(), Halt> {
        loop {
            let before = self.trail.clause_head;
            let pivots = self.propagators.arithmetic.simplex.pivots();
            let propagated = (self.clauses.propagate(&mut self.trail).map_err(Halt::from))
                .and_then(|()| self.propagators.propagate(&mut self.trail, limits));
            let literals = self.trail.lits.len().saturating_sub(before) as u64;
            let pivots = self.propagators.arithmetic.simplex.pivots() - pivots;
            potens_core::tick(TICKS_FOR_LITERAL * literals + TICKS_FOR_PIVOT * pivots);
            propagated?;
            if self.trail.clause_head == self.trail.lits.len() {
                return Ok(());
            }
        }
    }

    /// Decides the next assumption, or else the most active variable. Each assumption has a level of its own.
    pub(crate) fn decide(&mut self, assumptions: &[Lit]) -> Decision {
        let lit = loop {
            match assumptions.get(self.trail.level()) {
                Some(&lit) if self.trail.is_true(lit) => self.trail.open_level(),
                Some(&lit) if self.trail.is_false(lit) => return Decision::Refuted(lit),
                Some(&lit) => break lit,
                None => {
                    let Some(var) = self.trail.next_variable() else {
                        self.targets.forget();
                        self.schedule.note_complete(self.conflicts);
                        return if self.finish_differences() {
                            Decision::Made
                        } else {
                            Decision::Complete
                        };
                    };
                    let phase = self
                        .propagators
                        .phase(var)
                        .or_else(|| self.targets.phase(var).filter(|_| self.schedule.is_stable))
                        .unwrap_or(self.trail.phases[var]);
                    break Lit::positive(var).signed(phase);
                }
            }
        };
        self.decisions += 1;
        self.trail.open_level();
        self.trail.assign(lit, Cause::Decision);
        Decision::Made
    }

    /// The assumptions that make the assumption `refuted` false, and that one itself.
    pub(crate) fn core(&mut self, refuted: Lit, theories: &mut impl Reasons) -> Vec<Lit> {
        let mut reasons = AllReasons {
            propagators: &mut self.propagators,
            theories,
        };
        let core = self
            .learner
            .core(refuted, &self.trail, &self.clauses, &mut reasons);
        self.clauses.record_core(&core, &self.trail, &mut reasons);
        core
    }

    /// Whether it keeps a record of its clauses. Then it uses only methods that a proof can follow.
    pub(crate) fn is_recording(&self) -> bool {
        self.clauses.log.is_some()
    }

    pub(crate) fn record_units(&mut self, theories: &mut impl Reasons) {
        let mut reasons = AllReasons {
            propagators: &mut self.propagators,
            theories,
        };
        self.clauses.record_units(&self.trail, &mut reasons);
    }
}
