//! Push and pop for a solver that can only add formulas.
//!
//! A formula in a scope is given out under a selector, which is assumed while the scope is open and denied when it
//! closes. So everything learnt stays. Closed scopes leave dead weight behind: once that is half of the solver,
//! the solver starts again from the open scopes, which keeps its memory flat.

use crate::{Solver, Sort, Term, Terms};

/// A stack of assertions.
#[derive(Clone, Debug, Default)]
pub struct Scopes {
    formulas: Vec<Term>,
    /// For each scope, where its formulas start and its selector.
    scopes: Vec<(usize, Option<Term>)>,
    given: usize,
    closed: Vec<Term>,
    has_dead_weight: bool,
    baseline: Option<usize>,
}

impl Scopes {
    /// Adds a formula to the innermost scope.
    pub fn assert(&mut self, formula: Term) {
        self.formulas.push(formula);
    }

    /// Opens a scope.
    pub fn push(&mut self) {
        self.scopes.push((self.formulas.len(), None));
    }

    /// Closes the innermost scope, if there is one.
    pub fn pop(&mut self) {
        if let Some((start, selector)) = self.scopes.pop() {
            self.formulas.truncate(start);
            self.given = self.given.min(start);
            self.closed.extend(selector);
            self.has_dead_weight |= selector.is_some();
        }
    }

    /// The formulas of all open scopes.
    pub fn formulas(&self) -> &[Term] {
        &self.formulas
    }

    /// Gives `solver`, which has no assertions, these formulas in these scopes.
    pub(crate) fn replay(&self, solver: &mut impl Solver) {
        let mut starts = self.scopes.iter().map(|&(start, _)| start).peekable();
        for (place, &formula) in self.formulas.iter().enumerate() {
            while starts.next_if_eq(&place).is_some() {
                solver.push();
            }
            solver.assert(formula);
        }
        starts.for_each(|_| solver.push());
    }

    /// Call before each check with the solver's size, in any unit. If this says yes, throw the solver's state away.
    pub fn should_restart(&mut self, size: usize, slack: usize) -> bool {
        if self.given == 0 && !self.has_dead_weight {
            return false;
        }
        let restart = size > 2 * *self.baseline.get_or_insert(size) + slack && self.has_dead_weight;
        if restart {
            self.restart();
        }
        restart
    }

    /// Gives out every formula again, for a solver that has thrown its state away.
    pub fn restart(&mut self) {
        (self.given, self.has_dead_weight, self.baseline) = (0, false, None);
        self.closed.clear();
    }

    /// Gives out every formula again, for a solver that has kept its state but may have missed some.
    pub fn give_again(&mut self) {
        self.given = 0;
    }

    /// The formulas that the solver has not seen, each with its selector, which is `true` outside all scopes.
    pub fn take_new(&mut self, terms: &mut Terms) -> Vec<(Term, Term)> {
        let mut new: Vec<(Term, Term)> = self
            .closed
            .drain(..)
            .map(|selector| (selector, Term::FALSE))
            .collect();
        for position in self.given..self.formulas.len() {
            let selector = match self.scopes.partition_point(|scope| scope.0 <= position) {
                0 => Term::TRUE,
                depth => *self.scopes[depth - 1]
                    .1
                    .get_or_insert_with(|| terms.fresh("scope", Sort::BOOL)),
            };
            new.push((selector, self.formulas[position]));
        }
        self.given = self.formulas.len();
        new
    }

    /// The selectors to assume.
    pub fn selectors(&self) -> impl Iterator<Item = Term> {
        self.scopes.iter().filter_map(|scope| scope.1)
    }
}

/// The assumptions whose translations are in `core`. `translated` starts with one term for each assumption.
pub fn translate_core(assumptions: &[Term], translated: &[Term], core: &[Term]) -> Vec<Term> {
    let mut core: crate::TermSet = core.iter().copied().collect();
    assumptions
        .iter()
        .zip(translated)
        .filter(|pair| core.remove(pair.1))
        .map(|pair| *pair.0)
        .collect()
}
