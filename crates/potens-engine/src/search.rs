//! The CDCL loop: propagate, learn, decide, restart.

use potens_core::{Limits, Reason};

use crate::clauses::Clauses;
use crate::learn::Learner;
use crate::lit::Lit;
use crate::theories::{Halt, Theories};
use crate::trail::{Cause, Trail};

const FIRST_REDUCTION: u64 = 2000;

/// When to restart and when to forget clauses.
#[derive(Default)]
struct Schedule {
    /// Moving averages of the glue. A restart is due when recent clauses are worse than usual.
    recent_glue: f64,
    usual_glue: f64,
    last_restart: u64,
    last_reduction: u64,
    reductions: u64,
}

/// The Boolean search, with the theories that follow its trail.
pub(crate) struct Search {
    pub(crate) trail: Trail,
    pub(crate) clauses: Clauses,
    pub(crate) theories: Theories,
    learner: Learner,
    schedule: Schedule,
    pub(crate) conflicts: u64,
    pub(crate) decisions: u64,
}

impl Search {
    pub(crate) fn new() -> Search {
        let (clauses, learner, schedule) = Default::default();
        let mut search = Search {
            trail: Trail::new(),
            clauses,
            theories: Theories::new(),
            learner,
            schedule,
            conflicts: 0,
            decisions: 0,
        };
        let truth = search.add_variable();
        search.add_clause(&[truth]);
        search
    }

    pub(crate) fn add_variable(&mut self) -> Lit {
        self.clauses.add_variable();
        self.theories.add_variable();
        self.trail.add_variable()
    }

    pub(crate) fn add_clause(&mut self, lits: &[Lit]) {
        self.clauses.add(&mut self.trail, lits);
    }

    /// Goes back to level 0, where new terms can be added.
    pub(crate) fn reset(&mut self) {
        self.trail.backtrack(0);
        self.theories.catch_up(&mut self.trail);
    }

    /// Extends the trail to every variable without a conflict, or gives the assumptions that rule that out.
    /// It gives up when the count of conflicts passes `last_conflict`.
    pub(crate) fn run(
        &mut self,
        assumptions: &[Lit],
        limits: &Limits,
        last_conflict: u64,
    ) -> Result<Result<(), Vec<Lit>>, Reason> {
        for step in 1u64.. {
            if self.clauses.is_contradictory {
                break;
            } else if step % 32 == 0 {
                limits.poll()?;
            }
            match self.propagate(limits) {
                Err(Halt::Stopped) => limits.poll()?,
                Err(Halt::Conflict(conflict)) => {
                    self.conflicts += 1;
                    match self.learner.learn(
                        conflict,
                        &mut self.trail,
                        &mut self.clauses,
                        &mut self.theories,
                    ) {
                        None => self.clauses.is_contradictory = true,
                        Some(_) if self.conflicts > last_conflict => return Err(Reason::Effort),
                        Some(glue) => self.restart_if_due(glue, assumptions.len()),
                    }
                }
                Ok(()) => {
                    if self.trail.level() == 0 && self.is_reduction_due() {
                        self.clauses.reduce(&self.trail);
                        (self.schedule.last_reduction, self.schedule.reductions) =
                            (self.conflicts, self.schedule.reductions + 1);
                    }
                    match self.decide(assumptions) {
                        Ok(true) => {}
                        Ok(false) => return Ok(Ok(())),
                        Err(failed) => {
                            return Ok(Err(self.learner.core(
                                failed,
                                &self.trail,
                                &self.clauses,
                                &mut self.theories,
                            )));
                        }
                    }
                }
            }
        }
        Ok(Err(Vec::new()))
    }

    fn propagate(&mut self, limits: &Limits) -> Result<(), Halt> {
        loop {
            self.clauses.propagate(&mut self.trail)?;
            self.theories.propagate(&mut self.trail, limits)?;
            if self.trail.clause_head == self.trail.lits.len() {
                return Ok(());
            }
        }
    }

    /// Makes the next decision, and says whether there was one to make. The error is an assumption that is false.
    fn decide(&mut self, assumptions: &[Lit]) -> Result<bool, Lit> {
        let lit = loop {
            match assumptions.get(self.trail.level()) {
                Some(&lit) if self.trail.is_true(lit) => self.trail.open_level(),
                Some(&lit) if self.trail.is_false(lit) => return Err(lit),
                Some(&lit) => break lit,
                None => match self.trail.next_variable() {
                    Some(var) => {
                        break Lit::positive(var)
                            .signed(self.theories.phase(var).unwrap_or(self.trail.phases[var]));
                    }
                    None => return Ok(false),
                },
            }
        };
        self.decisions += 1;
        self.trail.open_level();
        self.trail.assign(lit, Cause::Decision);
        Ok(true)
    }

    fn is_reduction_due(&self) -> bool {
        self.conflicts - self.schedule.last_reduction
            > FIRST_REDUCTION + 300 * self.schedule.reductions
    }

    fn restart_if_due(&mut self, glue: u32, assumptions: usize) {
        let (schedule, seen) = (&mut self.schedule, self.conflicts as f64);
        schedule.recent_glue += (f64::from(glue) - schedule.recent_glue) / seen.min(32.0);
        schedule.usual_glue += (f64::from(glue) - schedule.usual_glue) / seen.min(8192.0);
        if self.conflicts - schedule.last_restart >= 50
            && schedule.recent_glue > 1.15 * schedule.usual_glue
        {
            schedule.last_restart = self.conflicts;
            self.trail.backtrack(assumptions);
        }
        if self.is_reduction_due() {
            self.trail.backtrack(0);
        }
    }
}
