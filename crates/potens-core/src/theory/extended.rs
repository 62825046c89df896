//! A solver with one more theory.

use super::Theory;
use super::abstraction::Abstraction;
use crate::solver::outline::Hint;
use crate::{
    Justification, Limits, NamedPositions, Outcome, Query, Reason, Role, Scopes, Solver,
    Statistics, Term, TermSet, Terms, Unsupported, translate_core,
};

/// How many terms closed scopes may leave behind, beyond as many as are in use.
const SLACK: usize = 64;

/// Decides what `S` does, together with the theory `T`.
///
/// The theory runs inside the search of `S` if that allows it, and otherwise on its models.
/// When closed scopes have left much behind, this starts again with a copy of the theory as it was given.
pub struct Extended<S, T> {
    /// It is never pushed, so that it keeps every lemma.
    inner: S,
    scopes: Scopes,
    positions: NamedPositions,
    unused_theory: T,
    abstraction: Abstraction<T>,
    /// The formulas that have brought it terms under binders. The lemmas on those are quantified, and make every
    /// model harder to find, so they go when such a formula does.
    with_open_terms: Vec<Term>,
    /// The work of the solvers that were thrown away.
    earlier: Statistics,
    facts: Vec<Term>,
}

impl<S: Solver, T: Theory + Clone> Extended<S, T> {
    /// Adds `theory` to `inner`, which has no assertions.
    pub fn new(inner: S, theory: T) -> Self {
        Extended {
            inner,
            scopes: Scopes::default(),
            positions: NamedPositions::default(),
            abstraction: Abstraction::new(theory.clone(), false),
            unused_theory: theory,
            with_open_terms: Vec::new(),
            earlier: Statistics::default(),
            facts: Vec::new(),
        }
    }

    /// Whether to re-prove each lemma in a fresh `S`, which then has to decide the theory's operators by itself.
    /// A failure ends the check with [`Reason::FailedAudit`].
    pub fn audited(mut self, is_audited: bool) -> Self {
        self.abstraction.unaudited = is_audited.then(Vec::new);
        self
    }

    /// Says that the theory is one of potens's: it leaves binders to other layers, and proofs justify its lemmas.
    #[doc(hidden)]
    pub fn built_in(mut self) -> Self {
        self.abstraction.is_built_in = true;
        self
    }

    /// Starts again with another theory. The assertions and scopes stay.
    pub fn restart_with(&mut self, theory: T) {
        self.unused_theory = theory;
        self.start_again();
    }

    fn is_audited(&self) -> bool {
        self.abstraction.unaudited.is_some()
    }

    fn start_again(&mut self) {
        self.scopes.restart();
        self.earlier = self.statistics();
        self.inner = self.inner.fresh();
        self.abstraction = self.unused_abstraction();
        self.with_open_terms.clear();
    }

    fn has_lost_open_terms(&self, assumptions: &[Term]) -> bool {
        if self.with_open_terms.is_empty() {
            return false;
        }
        let formulas: TermSet =
            (self.scopes.formulas().iter().chain(assumptions).copied()).collect();
        !(self.with_open_terms.iter()).all(|formula| formulas.contains(formula))
    }

    fn abstraction_of(&mut self, terms: &mut Terms, formula: Term) -> Result<Term, Unsupported> {
        let before = self.abstraction.open_terms();
        let abstraction = self.abstraction.of(terms, formula)?;
        if self.abstraction.open_terms() > before {
            self.with_open_terms.push(formula);
        }
        Ok(abstraction)
    }

    fn unused_abstraction(&self) -> Abstraction<T> {
        let mut abstraction = Abstraction::new(self.unused_theory.clone(), self.is_audited());
        abstraction.is_built_in = self.abstraction.is_built_in;
        abstraction
    }

    fn decide(&mut self, terms: &mut Terms, mut query: Query) -> Result<Outcome, Reason> {
        let assumptions = query.assumptions;
        if query.outline.is_some() && !self.abstraction.is_built_in {
            self.abstraction.given.get_or_insert_default();
        }
        for (selector, formula) in self.scopes.take_verbatim(terms) {
            let abstraction = self.abstraction_of(terms, formula)?;
            for conjunct in terms.conjuncts(abstraction) {
                self.inner.assert(terms.implies(selector, conjunct));
            }
        }
        let mut assumed = Vec::new();
        let selectors: Vec<Term> = self.scopes.selectors().collect();
        for &formula in assumptions.iter().chain(&selectors) {
            assumed.push(self.abstraction_of(terms, formula)?);
        }
        self.abstraction
            .aim_at(self.scopes.formulas().iter().chain(assumptions));
        let outcome = self
            .inner
            .solve_with(terms, query.assuming(&assumed), &mut self.abstraction);
        self.audit(terms, query.limits)?;
        Ok(match outcome.decided()? {
            Ok(model) => Outcome::Sat(self.abstraction.model(terms, model, query.limits)?),
            Err(core) => {
                if let Some(outline) = query.outline {
                    let mut names = Vec::from_iter(self.abstraction.inverse(terms));
                    names.retain(|&(constant, source)| {
                        source < constant
                            && terms.is_closed(source)
                            && matches!(terms.role(constant), Some(Role::Fresh))
                    });
                    let inner = outline.take();
                    outline.add(self.abstraction.hints(terms).into_iter().chain(inner));
                    outline.add(
                        names
                            .into_iter()
                            .map(|(constant, meaning)| Hint::Name { constant, meaning }),
                    );
                }
                self.facts = self.inner.facts();
                if !self.facts.is_empty() {
                    let mut sources = self.abstraction.inverse(terms);
                    self.facts.iter_mut().for_each(|fact| {
                        *fact = self.abstraction.restore(terms, *fact, &mut sources)
                    });
                }
                Outcome::Unsat(translate_core(assumptions, &assumed, &core))
            }
        })
    }

    fn audit(&mut self, terms: &mut Terms, limits: &Limits) -> Result<(), Reason> {
        while let Some(lemma) = self.abstraction.unaudited.as_mut().and_then(Vec::pop) {
            if !lemma.rule.has_fresh_symbols() {
                let formula = lemma.formula(terms);
                let refuted = terms.not(formula);
                Justification::new(formula, vec![refuted]).audit(
                    &mut self.inner.fresh(),
                    terms,
                    limits,
                )?;
                self.abstraction.statistics.add("audited-lemmas", 1);
            }
        }
        Ok(())
    }
}

impl<S: Solver, T: Theory + Clone> Solver for Extended<S, T> {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
        self.positions.truncate(self.scopes.formulas().len());
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, mut query: Query) -> Outcome {
        if !(self.positions).turn_to(terms, self.scopes.formulas(), query.assumptions)
            || self.has_lost_open_terms(query.assumptions)
            || self.scopes.should_restart(self.abstraction.size(), SLACK)
        {
            self.start_again();
        }
        let mut is_used = self.abstraction.size() > 0;
        loop {
            match self.decide(terms, query.reborrow()) {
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

    fn fresh(&self) -> Self {
        Extended {
            abstraction: self.unused_abstraction(),
            ..Extended::new(self.inner.fresh(), self.unused_theory.clone())
        }
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.earlier.clone();
        statistics.merge(&self.inner.statistics());
        statistics.merge(&self.abstraction.statistics);
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.facts.clone()
    }
}
