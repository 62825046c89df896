//! Unrolled programs, a step at a time.
//!
//! A search over all steps at once splits on which writes meet, and has no atom in which to learn an invariant. So the
//! goal and the first assumptions are restated at each step, and proved there from the step before.

mod candidates;
mod flow;
mod houdini;
mod naming;
mod program;
mod runs;

use potens_core::{
    Feature, Follower, Limits, Outcome, Portfolio, Query, Reason, Scopes, Solver, Sort, Statistics,
    Term, TermSet, Terms, needed, tuning,
};

use houdini::{Houdini, Memory};
use naming::Names;
use program::Program;

/// How many kinds of [restricted run](runs) there are.
const KINDS_OF_RUN: usize = 3;

#[derive(Clone, Copy, Debug)]
enum Strategy {
    /// The inner solver, on all the steps.
    AllAtOnce,
    /// A proof, a step at a time.
    Stepwise,
    /// A model among the restricted runs of this kind.
    Restricted(usize),
}

/// The work on one program.
struct Attempt<S> {
    program: Program,
    /// Facts that hold before its last step.
    known: Vec<Term>,
    /// A solver for each kind of restricted run, once they are needed.
    runs: Option<Vec<S>>,
}

/// Adds reasoning about the steps of a program to `S`.
pub(crate) struct Steps<S> {
    inner: Follower<S>,
    is_on: bool,
    scopes: Scopes,
    memory: Memory,
    names: Names,
    steps_left: Option<Term>,
    /// How many terms there were when the formulas were last found to be no program.
    terms_at_last_reading: usize,
    statistics: Statistics,
    /// The facts of the last `unsat`, if it was found here.
    facts: Option<Vec<Term>>,
}

/// Those of `assumptions` that share a symbol with `assertions`, or with the goal at their end, or with another such.
fn connected(terms: &Terms, assertions: &[Term], goal: Term, assumptions: &[Term]) -> Vec<Term> {
    let constants = |formulas: &[Term]| {
        let parts = terms.subterms(formulas).into_iter();
        parts
            .filter(|&part| terms.is_free_constant(part))
            .collect::<Vec<Term>>()
    };
    let mut reached: TermSet = constants(&[assertions, &[goal]].concat())
        .into_iter()
        .collect();
    let mut waiting: Vec<(Term, Vec<Term>)> = assumptions
        .iter()
        .map(|&formula| (formula, constants(&[formula])))
        .collect();
    let mut before = usize::MAX;
    while std::mem::replace(&mut before, waiting.len()) > waiting.len() {
        waiting.retain(|(_, constants)| {
            let is_apart = !constants.is_empty()
                && !constants.iter().any(|constant| reached.contains(constant));
            reached.extend(constants.iter().filter(|_| !is_apart));
            is_apart
        });
        waiting.reverse();
    }
    let apart: TermSet = waiting.into_iter().map(|(formula, _)| formula).collect();
    assumptions
        .iter()
        .copied()
        .filter(|formula| !apart.contains(formula))
        .collect()
}

impl<S: Solver> Steps<S> {
    pub(crate) fn new(inner: S, is_on: bool) -> Self {
        Steps {
            inner: Follower::new(inner),
            is_on,
            scopes: Scopes::default(),
            memory: Memory::default(),
            names: Names::default(),
            steps_left: None,
            terms_at_last_reading: 0,
            statistics: Statistics::default(),
            facts: None,
        }
    }

    fn has(&self, terms: &Terms, assumptions: &[Term], feature: Feature) -> bool {
        let mut formulas = self.scopes.formulas().iter().chain(assumptions);
        formulas.any(|&formula| terms.has(formula, feature))
    }

    /// The assertions and `assumptions` as a program, if they are one.
    fn read(&mut self, terms: &mut Terms, assumptions: &[Term]) -> Option<Program> {
        let formulas = self.scopes.formulas().iter().chain(assumptions);
        let mut seen = TermSet::default();
        let conjuncts = formulas
            .flat_map(|&formula| terms.conjuncts(formula))
            .filter(|&conjunct| seen.insert(conjunct))
            .collect();
        let statements = self.names.statements(terms, conjuncts)?;
        let steps_left = *self
            .steps_left
            .get_or_insert_with(|| terms.fresh("steps", Sort::INT));
        Program::read(terms, &statements, steps_left)
    }

    /// Whether the goal of `program` is refuted a step at a time. `known` gets facts that hold before its last step.
    fn is_refuted(
        &mut self,
        terms: &mut Terms,
        program: &Program,
        known: &mut Vec<Term>,
        query: &Query,
    ) -> Result<bool, Reason> {
        let lists = candidates::lists(terms, program);
        let mut houdini = Houdini::new(self.inner.solver(), program, &mut self.memory, query);
        let found = houdini.refutes(terms, &lists, known);
        self.statistics.add("step-queries", houdini.questions);
        found
    }

    fn prove_stepwise(
        &mut self,
        terms: &mut Terms,
        attempt: &mut Attempt<S>,
        mut query: Query,
    ) -> Result<Outcome, Reason> {
        let budget = query.limits.budget();
        if !self.is_refuted(terms, &attempt.program, &mut attempt.known, &query)? {
            return Ok(Outcome::retired());
        }
        query.note(|| self.names.hints());
        let mut facts = std::mem::take(&mut attempt.known);
        facts.retain(|&fact| !self.names.occur_in(terms, fact));
        self.facts = Some(facts);
        let goal = attempt
            .program
            .statements
            .last()
            .map_or(Term::TRUE, |statement| statement.formula);
        // The core is made smaller for a few times the effort that the proof took.
        let effort = tuning::EFFORT_BEFORE_STEPS.get() + 4 * budget.spent();
        let limits = query.limits.clone().with_effort(effort);
        let budget = limits.budget();
        let assumptions = query.assumptions;
        let near = connected(terms, self.scopes.formulas(), goal, assumptions);
        let trial = query.reborrow().trial();
        let mut is_enough = |core: &[Term]| {
            budget.poll().is_ok()
                && self.read(terms, core).is_some_and(|program| {
                    self.is_refuted(terms, &program, &mut Vec::new(), &trial) == Ok(true)
                })
        };
        let is_near_enough = near.len() == assumptions.len() || is_enough(&near);
        let core = if is_near_enough { &near } else { assumptions };
        Ok(Outcome::Unsat(needed(core, is_enough)))
    }

    fn try_restricted(
        &self,
        terms: &mut Terms,
        attempt: &mut Attempt<S>,
        kind: usize,
        mut query: Query,
    ) -> Result<Outcome, Reason> {
        if attempt.runs.is_none() {
            let inner = self.inner.solver();
            let runs =
                runs::restricted(inner, terms, &attempt.program, &attempt.known, query.limits)?;
            let solver_for = |formulas: Vec<Term>| {
                let mut solver = inner.fresh();
                formulas
                    .into_iter()
                    .for_each(|formula| solver.assert(formula));
                solver
            };
            attempt.runs = Some(runs.into_iter().map(solver_for).collect());
        }
        let Some(solver) = attempt.runs.as_mut().and_then(|runs| runs.get_mut(kind)) else {
            return Ok(Outcome::retired());
        };
        Ok(match solver.solve(terms, query.assuming(&[]).trial()) {
            Outcome::Unsat(_) => Outcome::retired(),
            Outcome::Unknown(reason) if reason.is_local() => Outcome::retired(),
            outcome => outcome,
        })
    }

    fn solve_program(&mut self, terms: &mut Terms, program: Program, query: Query) -> Outcome {
        // The longer the program, the more it costs to take in all its steps.
        let cost_of_step = match self.has(terms, query.assumptions, Feature::Collection) {
            true => tuning::COST_OF_STEP_WITH_COLLECTIONS.get(),
            false => 1,
        };
        let delay = tuning::EFFORT_BEFORE_STEPS.get();
        let cost = (cost_of_step * program.cuts.len() as u64).min(2 * delay);
        let mut portfolio = Portfolio::default()
            .with_delayed(Strategy::AllAtOnce, 1, cost)
            .with_delayed(Strategy::Stepwise, 1, delay);
        for kind in 0..KINDS_OF_RUN {
            portfolio = portfolio.with_delayed(Strategy::Restricted(kind), 4, 4 * delay);
        }
        let mut attempt = Attempt {
            program,
            known: Vec::new(),
            runs: None,
        };
        let limits = query.limits;
        let budget = limits.budget();
        portfolio.run(terms, query, |strategy, terms, query| {
            let result = match strategy {
                Strategy::AllAtOnce => {
                    return self.inner.catch_up(&self.scopes).solve(terms, query);
                }
                // It ends soon by itself, and would lose much by a pause.
                Strategy::Stepwise => self.prove_stepwise(
                    terms,
                    &mut attempt,
                    { query }.reborrow().within(&budget.rest(limits)),
                ),
                Strategy::Restricted(kind) => self.try_restricted(terms, &mut attempt, kind, query),
            };
            result.unwrap_or_else(Outcome::Unknown)
        })
    }
}

impl<S: Solver> Solver for Steps<S> {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, mut query: Query) -> Outcome {
        self.facts = None;
        let Query {
            assumptions,
            limits,
            ..
        } = query;
        let has = |feature| self.has(terms, assumptions, feature);
        // The body of a recursive function may have constants, which no statement shows.
        if !self.is_on
            || !(has(Feature::Collection) || has(Feature::Choice))
            || has(Feature::Recursion)
        {
            return self.inner.catch_up(&self.scopes).solve(terms, query);
        }
        // Few problems are programs. One that is small, or mostly as it was, is read only once it proves hard.
        let budget = limits.budget();
        if terms.size()
            < tuning::FEW_TERMS
                .count()
                .max(2 * self.terms_at_last_reading)
        {
            let brief = limits
                .clone()
                .with_effort(tuning::EFFORT_BEFORE_STEPS.get());
            match self
                .inner
                .catch_up(&self.scopes)
                .solve(terms, query.reborrow().within(&brief))
            {
                Outcome::Unknown(Reason::Effort) if budget.poll().is_ok() => {}
                outcome => return outcome,
            }
        }
        let rest = budget.rest(limits);
        let query = query.reborrow().within(&rest);
        let Some(program) = self.read(terms, assumptions) else {
            self.terms_at_last_reading = terms.size();
            return self.inner.catch_up(&self.scopes).solve(terms, query);
        };
        self.terms_at_last_reading = 0;
        self.solve_program(terms, program, query)
    }

    fn fresh(&self) -> Self {
        Steps::new(self.inner.solver().fresh(), self.is_on)
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.solver().statistics();
        statistics.merge(&self.statistics);
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.facts
            .clone()
            .unwrap_or_else(|| self.inner.solver().facts())
    }
}
