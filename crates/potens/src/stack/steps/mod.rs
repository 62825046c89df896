//! Unrolled programs, a step at a time.
//!
//! A search over all steps at once splits on which writes meet, and has no atom in which to learn an invariant. So the
//! goal and the first assumptions are restated at each step, and proved there from the step before.

mod candidates;
mod houdini;
mod naming;
mod program;
mod runs;

use potens_core::{
    Feature, Limits, Model, Outcome, Reason, Scopes, Solver, Sort, Statistics, Term, Terms,
};

use houdini::{Houdini, Memory};
use naming::Names;
use program::Program;

/// Up to this many steps, the search over all of them comes first.
const MOST_STEPS_AT_ONCE: usize = 12;
/// A program without collections is left to the search, unless it has this many steps.
const FEWEST_SCALAR_STEPS: usize = 200;
/// How many conflicts a search has in its first turn.
const FIRST_TURN: u64 = 150;

/// Adds reasoning about the steps of a program to `S`.
pub(crate) struct Steps<S> {
    inner: S,
    is_on: bool,
    scopes: Scopes,
    memory: Memory,
    names: Names,
    steps_left: Option<Term>,
    /// How many terms there must be before formulas without collections are read again. Few are programs.
    next_scalar_reading: usize,
    statistics: Statistics,
    /// The facts of the last `unsat`, if it was found here.
    facts: Option<Vec<Term>>,
}

impl<S: Solver> Steps<S> {
    pub(crate) fn new(inner: S, is_on: bool) -> Self {
        Steps {
            inner,
            is_on,
            scopes: Scopes::default(),
            memory: Memory::default(),
            names: Names::default(),
            steps_left: None,
            next_scalar_reading: FEWEST_SCALAR_STEPS,
            statistics: Statistics::default(),
            facts: None,
        }
    }

    /// The assertions and `assumptions` as a program, if they are one that is worth going through.
    fn program(&mut self, terms: &mut Terms, assumptions: &[Term]) -> Option<Program> {
        let formulas = || self.scopes.formulas().iter().chain(assumptions).copied();
        let has = |feature| formulas().any(|own| terms.has(own, feature));
        // The body of a recursive function may have constants, which no statement shows.
        if has(Feature::Recursion) {
            return None;
        } else if has(Feature::Collection) {
            return self.read(terms, assumptions);
        } else if terms.size() < self.next_scalar_reading || !has(Feature::Choice) {
            return None;
        }
        let program = self.read(terms, assumptions);
        let program = program.filter(|own| own.cuts.len() >= FEWEST_SCALAR_STEPS);
        if program.is_none() {
            self.next_scalar_reading = 2 * terms.size();
        }
        program
    }

    fn read(&mut self, terms: &mut Terms, assumptions: &[Term]) -> Option<Program> {
        let formulas = self.scopes.formulas().iter().chain(assumptions);
        let conjuncts = formulas.flat_map(|&own| terms.conjuncts(own)).collect();
        let statements = self.names.statements(terms, conjuncts)?;
        // That a sort is finite holds at every step, wherever it is said.
        let is_fact = |&statement: &Term| terms.as_finite_sort(statement).is_some();
        let (mut facts, others): (Vec<Term>, Vec<Term>) = statements.into_iter().partition(is_fact);
        facts.sort_unstable();
        facts.dedup();
        let statements = [facts, others].concat();
        let steps_left = self
            .steps_left
            .get_or_insert_with(|| terms.fresh("steps", Sort::INT));
        Program::read(terms, &statements, *steps_left)
    }

    /// Whether the goal of `program` is refuted a step at a time. `known` gets facts that hold before its last step.
    fn is_refuted(
        &mut self,
        terms: &mut Terms,
        program: &Program,
        known: &mut Vec<Term>,
        limits: &Limits,
    ) -> Result<bool, Reason> {
        let stated = candidates::stated(terms, program);
        let [bounds, tallies, by_sign] = candidates::invented(terms, program, &stated);
        let mut houdini = Houdini::new(&self.inner, program, &mut self.memory, limits);
        let found = houdini.refutes(terms, &[stated, bounds, tallies, by_sign], known);
        self.statistics.add("step-queries", houdini.questions);
        match found {
            Err(Reason::Effort) => Ok(false),
            found => found,
        }
    }

    fn solve(
        &mut self,
        terms: &mut Terms,
        program: &Program,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Result<Outcome, Reason> {
        let turn = |effort: u64| limits.clone().with_effort(effort);
        if program.cuts.len() <= MOST_STEPS_AT_ONCE {
            match self.inner.check(terms, assumptions, &turn(FIRST_TURN)) {
                Outcome::Unknown(Reason::Effort) => {}
                outcome => return Ok(outcome),
            }
        }
        let mut known = Vec::new();
        if self.is_refuted(terms, program, &mut known, limits)? {
            if let Some(outline) = limits.outline() {
                outline.add(self.names.hints());
            }
            known.retain(|&fact| !self.names.occur_in(terms, fact));
            self.facts = Some(known);
            return Ok(Outcome::Unsat(assumptions.to_vec()));
        }
        // That a dull run has no model is no part of a refutation.
        let dull_turn = |effort: u64| turn(effort).with_outline(None);
        let mut runs = Vec::new();
        for formulas in runs::dull_runs(
            &self.inner,
            terms,
            program,
            &known,
            &dull_turn(8 * FIRST_TURN),
        )? {
            let mut solver = self.inner.fresh();
            formulas
                .into_iter()
                .for_each(|formula| solver.assert(formula));
            runs.push(solver);
        }
        let mut effort = 4 * FIRST_TURN;
        while !runs.is_empty() {
            for mut solver in std::mem::take(&mut runs) {
                let outcome = solver.check(terms, &[], &dull_turn(effort));
                match outcome {
                    Outcome::Sat(model) => return Ok(Outcome::Sat(model)),
                    Outcome::Unknown(Reason::Effort) => runs.push(solver),
                    _ => limits.poll()?,
                }
            }
            match self.inner.check(terms, assumptions, &turn(effort / 4)) {
                Outcome::Unknown(Reason::Effort) => effort = effort.saturating_mul(2),
                outcome => return Ok(outcome),
            }
        }
        Ok(self.inner.check(terms, assumptions, limits))
    }
}

impl<S: Solver> Solver for Steps<S> {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
        self.inner.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
        self.inner.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
        self.inner.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.facts = None;
        // A check with a budget of conflicts spends it on one search.
        let is_on = self.is_on && limits.effort().is_none();
        match is_on.then(|| self.program(terms, assumptions)) {
            Some(Some(program)) => self
                .solve(terms, &program, assumptions, limits)
                .unwrap_or_else(Outcome::Unknown),
            _ => self.inner.check(terms, assumptions, limits),
        }
    }

    fn fresh(&self) -> Self {
        Steps::new(self.inner.fresh(), self.is_on)
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.statistics();
        statistics.merge(&self.statistics);
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.facts.clone().unwrap_or_else(|| self.inner.facts())
    }

    fn check_by_patterns(
        &mut self,
        terms: &mut Terms,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Option<(Outcome, Option<Model>)> {
        self.inner.check_by_patterns(terms, assumptions, limits)
    }
}
