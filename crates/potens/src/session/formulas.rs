//! The formulas of the last check: what its assertions and assumptions say, once all of them are known.

use std::collections::BTreeSet;

use potens_core::{Solver, Term, Terms};

use crate::session::defaults::{self, Ghosts};
use crate::session::witnesses::within_universes;
use crate::session::{Check, Session};

impl Check {
    /// What `formula`, which is asserted or assumed, says in this check.
    pub(crate) fn reading(&self, formula: Term) -> Term {
        let formula = self.strengthened.get(&formula).copied().unwrap_or(formula);
        self.ghosts.translated(formula)
    }

    /// Whether any formula says something else than it does alone.
    pub(crate) fn has_readings(&self) -> bool {
        !self.strengthened.is_empty() || !self.ghosts.is_empty()
    }

    /// The reading of `formula`, together with the `facts` that come with it. A core takes them as one.
    pub(crate) fn statement(&self, terms: &mut Terms, formula: Term, facts: &[Term]) -> Term {
        terms.and(&[facts, &[self.reading(formula)]].concat())
    }
}

impl<S: Solver> Session<S> {
    /// Works out what the universes and Z3's `default` make of the formulas of the last check.
    pub(crate) fn complete_formulas(&mut self) {
        if !self.state.reader.has_default() && !self.state.reader.has_universe() {
            return;
        }
        let formulas = self.formulas();
        let terms = &mut self.state.terms;
        let Some(check) = &mut self.last else { return };
        check.strengthened = within_universes(terms, &formulas).into_iter().collect();
        if !self.state.reader.has_default() {
            return;
        }
        let formulas: Vec<Term> = formulas
            .iter()
            .map(|&formula| check.reading(formula))
            .collect();
        let ghosts = &mut check.ghosts;
        *ghosts = Ghosts::new(terms, &formulas);
        let translate = |formula| ghosts.translate(terms, formula);
        let formulas: Vec<Term> = formulas.into_iter().map(translate).collect();
        check.conditions = defaults::conditions(terms, &formulas, ghosts);
        check.conditions.extend(ghosts.axioms(terms, &formulas));
    }

    /// The assertions, as the last check reads them.
    pub(crate) fn assertions(&self) -> Vec<Term> {
        let read = |formula| (self.last.as_ref()).map_or(formula, |check| check.reading(formula));
        let assertions = self.state.journal.assertions();
        assertions.map(|(formula, _)| read(formula)).collect()
    }

    /// The assertions, and what the last check added to them. In a model, each sort is finite anyway.
    pub(crate) fn formulas(&self) -> Vec<Term> {
        let mut formulas = self.assertions();
        if let Some(check) = &self.last {
            let assumptions = check.assumptions.iter();
            formulas.extend(assumptions.map(|assumption| check.reading(assumption.formula)));
            formulas.extend(&check.conditions);
        }
        formulas
    }

    /// That each sort is finite that the assertions and the objectives have a comprehension over.
    pub(crate) fn asserted_facts(&self) -> BTreeSet<Term> {
        let entries = self.state.journal.entries.iter();
        entries
            .flat_map(|entry| entry.facts.iter().copied())
            .collect()
    }

    /// The same, with those of the assumptions of the last check.
    pub(crate) fn facts(&self) -> BTreeSet<Term> {
        let mut facts = self.asserted_facts();
        let assumptions = self.last.iter().flat_map(|check| &check.assumptions);
        facts.extend(assumptions.flat_map(|assumption| &assumption.facts));
        facts
    }

    /// All that a refutation may use: the [formulas](Session::formulas), and that their sorts are finite.
    pub(crate) fn premises(&self) -> Vec<Term> {
        self.facts().into_iter().chain(self.formulas()).collect()
    }
}
