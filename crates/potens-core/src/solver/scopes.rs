//! Push and pop for a solver that can only add formulas.
//!
//! A formula in a scope is given out under a selector, which is assumed while the scope is open and denied when it
//! closes. So everything learnt stays. Closed scopes leave dead weight behind: once that is half of the solver,
//! the solver starts again from the open scopes, which keeps its memory flat.

use crate::{NamedPositions, Sort, Term, Terms};

/// Names one scope. No later scope has the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ScopeId {
    depth: usize,
    serial: u64,
}

#[derive(Clone, Copy, Debug)]
struct Scope {
    serial: u64,
    /// The place of its first formula.
    start: usize,
    selector: Option<Term>,
}

/// Tells the states of one stack of assertions apart. Equal versions have the same formulas.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Version {
    length: usize,
    innermost: Option<ScopeId>,
}

/// A stack of assertions.
#[derive(Clone, Debug, Default)]
pub struct Scopes {
    formulas: Vec<Term>,
    scopes: Vec<Scope>,
    pushes: u64,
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
        self.pushes += 1;
        self.scopes.push(Scope {
            serial: self.pushes,
            start: self.formulas.len(),
            selector: None,
        });
    }

    /// Closes the innermost scope, if there is one.
    pub fn pop(&mut self) {
        if let Some(Scope {
            start, selector, ..
        }) = self.scopes.pop()
        {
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

    /// What changes whenever the formulas do.
    pub fn version(&self) -> Version {
        let length = self.formulas.len();
        Version {
            length,
            innermost: length.checked_sub(1).and_then(|last| self.scope_of(last).0),
        }
    }

    pub(super) fn is_open(&self, id: ScopeId) -> bool {
        (self.scopes.get(id.depth)).is_some_and(|scope| scope.serial == id.serial)
    }

    /// The scope of the formula at `place`, unless that is outside all scopes, and where the next scope starts.
    pub(super) fn scope_of(&self, place: usize) -> (Option<ScopeId>, usize) {
        let next = self.scopes.partition_point(|scope| scope.start <= place);
        let id = next.checked_sub(1).map(|depth| ScopeId {
            depth,
            serial: self.scopes[depth].serial,
        });
        let end = self.scopes.get(next).map(|scope| scope.start);
        (id, end.unwrap_or(self.formulas.len()))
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
    ///
    /// Naming a value such as `@U_1` says that its sort has one, whatever the selector. So in a scope, a new constant at
    /// that position takes its place.
    pub fn take_new(&mut self, terms: &mut Terms) -> Vec<(Term, Term)> {
        let mut new = self.take_verbatim(terms);
        for (selector, formula) in &mut new {
            if *selector != Term::TRUE {
                *formula = NamedPositions::unnamed(terms, *formula);
            }
        }
        new
    }

    /// The same with their values as they are, for a solver that sees no sizes or keeps [`NamedPositions`].
    pub fn take_verbatim(&mut self, terms: &mut Terms) -> Vec<(Term, Term)> {
        let mut new: Vec<(Term, Term)> = self
            .closed
            .drain(..)
            .map(|selector| (selector, Term::FALSE))
            .collect();
        for position in self.given..self.formulas.len() {
            let selector = match self.scope_of(position).0 {
                None => Term::TRUE,
                Some(id) => *self.scopes[id.depth]
                    .selector
                    .get_or_insert_with(|| terms.fresh("scope", Sort::BOOL)),
            };
            new.push((selector, self.formulas[position]));
        }
        self.given = self.formulas.len();
        new
    }

    /// The selectors to assume.
    pub fn selectors(&self) -> impl Iterator<Item = Term> {
        self.scopes.iter().filter_map(|scope| scope.selector)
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

/// Those of `assumptions` that `is_enough` cannot do without. It must accept all of them together.
///
/// They are left out in ever shorter runs, so that a few among many are found in few tries.
pub fn needed(assumptions: &[Term], mut is_enough: impl FnMut(&[Term]) -> bool) -> Vec<Term> {
    let mut core = assumptions.to_vec();
    let mut length = core.len();
    loop {
        length = (length.min(core.len()) / 2).max(1);
        let mut end = core.len();
        while end > 0 {
            let start = end.saturating_sub(length);
            let rest = [&core[..start], &core[end..]].concat();
            if is_enough(&rest) {
                core = rest;
            }
            end = start;
        }
        if length == 1 {
            return core;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_needed_among_thousands_are_found_in_few_tries() {
        let mut terms = Terms::new();
        let all: Vec<Term> = (0..3000).map(|number| terms.int(number)).collect();
        let wanted = [all[7], all[2500]];
        let mut tries = 0;
        let core = needed(&all, |kept| {
            tries += 1;
            wanted.iter().all(|term| kept.contains(term))
        });
        assert_eq!(core, wanted);
        assert!(tries < 80, "{tries} tries");
    }
}
