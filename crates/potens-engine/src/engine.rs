//! The engine as a [`Solver`].

use std::collections::VecDeque;

use potens_core::theory::{NoTheory, Theory};
use potens_core::{
    Limits, Outcome, Query, Reason, Scopes, Solver, Statistics, Term, Terms, tuning,
};

use crate::bitvectors::BitVectors;
use crate::check::{Check, State};
use crate::datatypes::Datatypes;
use crate::encode::Inference;
use crate::host::Theories;
use crate::nonlinear::ProductLaw;
use crate::structure::shortcut;

/// How many variables closed scopes may leave behind, beyond as many as are in use.
const SLACK: usize = 64;

/// Decides formulas over Booleans, functions, finite sorts, datatypes, bit-vectors, linear arithmetic and
/// pseudo-Boolean constraints. [`Solver::solve_with`] runs one more theory inside its search, beside the query's guest.
pub struct Engine {
    scopes: Scopes,
    /// Formulas with their selectors, not yet encoded.
    queue: VecDeque<(Term, Term)>,
    state: State,
    datatypes: Datatypes,
    bit_vectors: BitVectors,
    /// Whether a theory from outside has given it lemmas, which starting again would lose.
    has_hosted: bool,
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
            has_hosted: false,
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

    /// Solves without a theory from outside, so that the formulas are the whole problem.
    fn solve_alone(&mut self, terms: &mut Terms, mut query: Query) -> Result<Outcome, Reason> {
        let assumptions = query.assumptions;
        let limits = query.limits;
        let budget = limits.budget();
        let brief = (limits.clone()).with_effort(tuning::EFFORT_BEFORE_SHORTCUT.get());
        match self.search(terms, query.reborrow().within(&brief), &mut NoTheory) {
            Err(Reason::Effort) => budget.poll()?,
            result => return result,
        }
        let formulas = [self.scopes.formulas(), assumptions].concat();
        let shortcut = shortcut(terms, &formulas, limits)?;
        let mut assumed = assumptions.to_vec();
        assumed.extend((shortcut != Term::TRUE).then_some(shortcut));
        let rest = budget.rest(limits);
        Ok(
            match self.search(terms, query.assuming(&assumed).within(&rest), &mut NoTheory)? {
                // It may rest on any of the assumptions.
                Outcome::Unsat(core) if core.contains(&shortcut) => {
                    Outcome::Unsat(assumptions.to_vec())
                }
                outcome => outcome,
            },
        )
    }

    fn search(
        &mut self,
        terms: &mut Terms,
        query: Query,
        theory: &mut dyn Theory,
    ) -> Result<Outcome, Reason> {
        let limits = query.limits;
        let State { encoding, host, .. } = &mut self.state;
        encoding.search.reset();
        self.queue.extend(self.scopes.take_verbatim(terms));
        while let Some(&(selector, formula)) = self.queue.front() {
            let formula = host.factoring.apply(terms, formula);
            encoding.assert(terms, selector, formula, limits)?;
            self.queue.pop_front();
        }
        let selectors: Vec<Term> = self.scopes.selectors().collect();
        let mut nobody = NoTheory;
        let guest = query.guest.unwrap_or(&mut nobody);
        let theories = Theories([&mut self.datatypes, &mut self.bit_vectors, theory, guest]);
        let check = Check::new(&mut self.state, terms, theories, limits);
        let outcome = check.run(&selectors, query.assumptions)?;
        // A prover would have to guess them again.
        if let Some(outline) = query.outline.filter(|_| outcome.is_unsat()) {
            outline.add(self.state.product_laws.iter().map(ProductLaw::hint));
        }
        Ok(outcome)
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
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, mut query: Query) -> Outcome {
        if self.has_hosted || query.guest.is_some() {
            return self.solve_with(terms, query, &mut NoTheory);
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
            match self.solve_alone(terms, query.reborrow()) {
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

    fn solve_with(&mut self, terms: &mut Terms, query: Query, theory: &mut dyn Theory) -> Outcome {
        self.has_hosted = true;
        let result = self.search(terms, query, theory);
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
