//! The engine as a [`Solver`].

use std::collections::VecDeque;

use potens_core::theory::{NoTheory, Theory};
use potens_core::{Limits, Outcome, Reason, Scopes, Solver, Statistics, Term, Terms};

use crate::bitvectors::BitVectors;
use crate::check::{Check, State};
use crate::datatypes::Datatypes;
use crate::encode::Inference;
use crate::host::Theories;
use crate::structure::shortcut;

/// How many variables closed scopes may leave behind, beyond as many as are in use.
const SLACK: usize = 64;
/// How many conflicts a check has before its structure is looked into.
const EFFORT_BEFORE_SHORTCUT: u64 = 500;

/// Decides formulas over Booleans, functions, finite sorts, datatypes, bit-vectors, linear arithmetic and
/// pseudo-Boolean constraints. [`Solver::check_with`] runs one more theory inside its search.
pub struct Engine {
    scopes: Scopes,
    /// Formulas with their selectors, not yet encoded.
    queue: VecDeque<(Term, Term)>,
    state: State,
    datatypes: Datatypes,
    bit_vectors: BitVectors,
    /// Whether a guest has given it lemmas, which starting again would lose.
    has_had_guest: bool,
    /// The work of the states that were thrown away.
    earlier: Statistics,
}

impl Default for Engine {
    fn default() -> Self {
        Self::new()
    }
}

impl Engine {
    /// An engine with no assertions.
    pub fn new() -> Engine {
        Engine {
            scopes: Scopes::default(),
            queue: VecDeque::new(),
            state: State::new(),
            datatypes: Datatypes::default(),
            bit_vectors: BitVectors::default(),
            has_had_guest: false,
            earlier: Statistics::default(),
        }
    }

    /// An engine that records how it refutes the lemmas of a theory, which must be over Booleans, functions, declared
    /// sorts and linear sums. It takes no assertions.
    #[doc(hidden)]
    pub fn recording() -> Engine {
        let mut engine = Engine::new();
        engine.state.encoding.start_recording();
        engine.state.host.factoring.is_off = true;
        engine
    }

    /// After `unsat`, the clauses that it rests on. The last denies the core.
    #[doc(hidden)]
    pub fn refutation(&self, terms: &mut Terms) -> Option<Vec<Inference>> {
        self.state.encoding.refutation(terms)
    }

    fn start_again(&mut self) {
        self.scopes.restart();
        *self = Engine {
            earlier: self.statistics(),
            scopes: std::mem::take(&mut self.scopes),
            ..Engine::new()
        };
    }

    /// Solves without a guest, so that the formulas are the whole problem.
    fn solve_alone(
        &mut self,
        terms: &mut Terms,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Result<Outcome, Reason> {
        if limits.effort().is_some() {
            return self.solve(terms, assumptions, &mut NoTheory, limits);
        }
        let brief = limits.clone().with_effort(EFFORT_BEFORE_SHORTCUT);
        match self.solve(terms, assumptions, &mut NoTheory, &brief) {
            Err(Reason::Effort) => {}
            result => return result,
        }
        let shortcut = shortcut(
            terms,
            &[self.scopes.formulas(), assumptions].concat(),
            limits,
        )?;
        if shortcut == Term::TRUE {
            return self.solve(terms, assumptions, &mut NoTheory, limits);
        }
        // It may rest on any of the assumptions.
        Ok(
            match self.solve(
                terms,
                &[assumptions, &[shortcut]].concat(),
                &mut NoTheory,
                limits,
            )? {
                Outcome::Unsat(core) if core.contains(&shortcut) => {
                    Outcome::Unsat(assumptions.to_vec())
                }
                outcome => outcome,
            },
        )
    }

    fn solve(
        &mut self,
        terms: &mut Terms,
        assumptions: &[Term],
        guest: &mut dyn Theory,
        limits: &Limits,
    ) -> Result<Outcome, Reason> {
        let State { encoding, host, .. } = &mut self.state;
        encoding.search.reset();
        self.queue.extend(self.scopes.take_new(terms));
        while let Some(&(selector, formula)) = self.queue.front() {
            let formula = host.factoring.apply(terms, formula);
            encoding.assert(terms, selector, formula, limits)?;
            self.queue.pop_front();
        }
        let selectors: Vec<Term> = self.scopes.selectors().collect();
        let theories = Theories([&mut self.datatypes, &mut self.bit_vectors, guest]);
        Check::new(&mut self.state, terms, theories, limits).run(&selectors, assumptions)
    }
}

impl Solver for Engine {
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
        if self.has_had_guest {
            return self.check_with(terms, assumptions, &mut NoTheory, limits);
        }
        let search = &self.state.encoding.search;
        if self.scopes.should_restart(
            search.trail.info.len() + search.propagators.egraph.size(),
            SLACK,
        ) {
            self.start_again();
        }
        let mut is_used = self.state.encoding.search.trail.info.len() > 1 || !self.queue.is_empty();
        loop {
            match self.solve_alone(terms, assumptions, limits) {
                // What is unsupported may be left over from a closed scope, and must not outlive this one.
                Err(reason @ Reason::Unsupported(_)) => {
                    self.start_again();
                    if !std::mem::take(&mut is_used) {
                        return Outcome::Unknown(reason);
                    }
                }
                result => return result.unwrap_or_else(Outcome::Unknown),
            }
        }
    }

    fn check_with(
        &mut self,
        terms: &mut Terms,
        assumptions: &[Term],
        theory: &mut dyn Theory,
        limits: &Limits,
    ) -> Outcome {
        self.has_had_guest = true;
        let result = self.solve(terms, assumptions, theory, limits);
        if result.is_err() && !self.queue.is_empty() {
            // A formula that could not be encoded may be popped before the next check.
            self.queue.retain(|&(_, formula)| formula == Term::FALSE);
            self.scopes.give_again();
        }
        result.unwrap_or_else(Outcome::Unknown)
    }

    fn fresh(&self) -> Engine {
        Engine::new()
    }

    fn statistics(&self) -> Statistics {
        let (mut statistics, search) = (self.earlier.clone(), &self.state.encoding.search);
        statistics.add("conflicts", search.conflicts);
        statistics.add("decisions", search.decisions);
        statistics.add("pivots", search.propagators.arithmetic.simplex.pivots());
        statistics.add("integer-rounds", self.state.integers.rounds);
        statistics.merge(&self.state.host.statistics);
        statistics
    }
}
