//! The engine as a [`Solver`].

use std::collections::VecDeque;

use potens_core::{
    Construct, Limits, Outcome, Reason, Scopes, Solver, Statistics, Term, TermMap, Terms,
    Unsupported,
};

use crate::choices::Choices;
use crate::combine::Combination;
use crate::encode::Encoding;
use crate::integers::Integers;
use crate::lit::Lit;
use crate::nonlinear;

/// How many variables closed scopes may leave behind, beyond as many as are in use.
const SLACK: usize = 64;

/// Decides formulas over Booleans, functions, finite sorts, linear arithmetic and pseudo-Boolean constraints.
pub struct Engine {
    scopes: Scopes,
    /// Formulas with their selectors, not yet encoded.
    queue: VecDeque<(Term, Term)>,
    factored: TermMap<Term>,
    encoding: Encoding,
    integers: Integers,
    combination: Combination,
    /// The work of the encodings that were thrown away.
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
        let (scopes, queue, factored, integers, combination, earlier) = Default::default();
        Engine {
            scopes,
            queue,
            factored,
            encoding: Encoding::new(),
            integers,
            combination,
            earlier,
        }
    }

    fn start_again(&mut self) {
        self.scopes.restart();
        *self = Engine {
            earlier: self.statistics(),
            scopes: std::mem::take(&mut self.scopes),
            ..Engine::new()
        };
    }

    fn solve(
        &mut self,
        terms: &mut Terms,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Result<Outcome, Reason> {
        self.encoding.search.reset();
        self.queue.extend(self.scopes.take_new(terms));
        while let Some(&(selector, formula)) = self.queue.front() {
            let Ok(formula) = terms.rewrite(formula, &mut self.factored, &mut Choices);
            self.encoding.assert(terms, selector, formula, limits)?;
            self.queue.pop_front();
        }
        let assumed = self.scopes.selectors().chain(assumptions.iter().copied());
        let assumed: Vec<Term> = assumed
            .flat_map(|formula| terms.rewrite(formula, &mut self.factored, &mut Choices))
            .collect();
        let lits = assumed
            .into_iter()
            .map(|formula| self.encoding.lit(terms, formula, limits))
            .collect::<Result<Vec<Lit>, Reason>>()?;
        self.encoding
            .search
            .theories
            .weights
            .collect_garbage(&self.encoding.search.trail);
        let mut last_conflict = self
            .encoding
            .search
            .conflicts
            .saturating_add(limits.effort().unwrap_or(u64::MAX));
        let mut nonlinear_rounds = 0;
        loop {
            limits.poll()?;
            if let Err(mut core) = self.encoding.search.run(&lits, limits, last_conflict)? {
                core.sort_unstable();
                let own = assumptions
                    .iter()
                    .zip(&lits[lits.len() - assumptions.len()..]);
                return Ok(Outcome::Unsat(
                    own.filter(|(_, lit)| core.binary_search(lit).is_ok())
                        .map(|pair| *pair.0)
                        .collect(),
                ));
            }
            if !(self.integers.settle(&mut self.encoding.search, limits)
                && self.combination.settle(&mut self.encoding, terms))
            {
                last_conflict = last_conflict
                    .checked_sub(1)
                    .filter(|&last| last >= self.encoding.search.conflicts)
                    .ok_or(Reason::Effort)?;
                continue;
            }
            let (model, claimed) = self.encoding.model(terms);
            let lemmas = nonlinear::lemmas(
                terms,
                &model,
                &self.encoding.nonlinear,
                &claimed,
                nonlinear_rounds,
            )?;
            nonlinear_rounds += 1;
            match lemmas.first() {
                None => return Ok(Outcome::Sat(model)),
                Some(&(term, _)) if nonlinear_rounds > nonlinear::MOST_ROUNDS => {
                    return Err(Unsupported::new(term, Construct::Nonlinear).into());
                }
                Some(_) => self.encoding.search.reset(),
            }
            lemmas.into_iter().try_for_each(|(_, lemma)| {
                self.encoding.assert(terms, Term::TRUE, lemma, limits)
            })?;
        }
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
        let size =
            self.encoding.search.trail.info.len() + self.encoding.search.theories.congruence.size();
        if self.scopes.should_restart(size, SLACK) {
            self.start_again();
        }
        let mut is_used = !self.encoding.nonlinear.is_empty() || !self.queue.is_empty();
        loop {
            match self.solve(terms, assumptions, limits) {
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

    fn fresh(&self) -> Engine {
        Engine::new()
    }

    fn statistics(&self) -> Statistics {
        let (mut statistics, search) = (self.earlier.clone(), &self.encoding.search);
        statistics.add("conflicts", search.conflicts);
        statistics.add("decisions", search.decisions);
        statistics.add("pivots", search.theories.arithmetic.simplex.pivots());
        statistics.add("integer-rounds", self.integers.rounds);
        statistics
    }
}
