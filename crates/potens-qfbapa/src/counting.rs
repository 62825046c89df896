//! The loop around the inner solver: get a candidate, and either complete it to a model or rule it out.

use potens_core::{
    Construct, Limits, Model, Outcome, Reason, Scopes, Solver, Statistics, Term, TermSet, Terms,
    Unsupported, audit, check_bodies, translate_core,
};

use crate::assemble::{Part, assemble};
use crate::chains::cancel_stretches;
use crate::component::{Component, components};
use crate::facts::facts;
use crate::literals::Literals;
use crate::lowering::{Lowering, Polarity};
use crate::oracle::RowOracle;
use crate::round::{Progress, Round};
use crate::table::Extent;

/// How many conflicts and branches a hint is worth.
const EFFORT_FOR_HINT: u64 = 1000;

/// How many conflicts the search gets before chains of writes are looked into.
const EFFORT_BEFORE_CHAINS: u64 = 300;

/// How much closed scopes may leave behind, beyond as much as is in use.
const SLACK: usize = 8;

/// The counting procedure around a solver `S`, with rows from the oracle `O`.
pub struct Counting<S, O> {
    inner: S,
    scopes: Scopes,
    lowering: Lowering,
    components: Vec<Component<O>>,
    /// The numbers of guards, counts and arrays when the components were found.
    shape: Vec<(usize, usize, usize, bool)>,
    progress: Progress,
    checked_bodies: TermSet,
    is_audited: bool,
    /// Whether a check was cut short, which may have left a definition half made.
    is_torn: bool,
    facts: Vec<Term>,
}

impl<S: Solver, O: RowOracle<S>> Counting<S, O> {
    /// Counts on top of `inner`, which must decide linear integer arithmetic with functions.
    pub fn new(inner: S) -> Self {
        let (scopes, mut lowering, components, shape, progress, checked_bodies, facts): (
            _,
            Lowering,
            _,
            _,
            _,
            _,
            _,
        ) = Default::default();
        lowering.sets_only = O::SETS_ONLY;
        Counting {
            inner,
            scopes,
            lowering,
            components,
            shape,
            progress,
            checked_bodies,
            is_audited: false,
            is_torn: false,
            facts,
        }
    }

    /// Whether to re-prove each cut and lemma in a fresh solver. A failure ends the check with [`Reason::FailedAudit`].
    pub fn audited(mut self, is_audited: bool) -> Self {
        (self.is_audited, self.lowering.obligations) = (is_audited, is_audited.then(Vec::new));
        self
    }

    /// Whether to work out [`Solver::facts`] after each `unsat`.
    pub fn explained(mut self, is_explained: bool) -> Self {
        self.progress.shown = is_explained.then(Vec::new);
        self
    }

    fn start_again(&mut self) {
        let (mut scopes, statistics) = (std::mem::take(&mut self.scopes), self.statistics());
        scopes.restart();
        *self = Counting {
            scopes,
            ..self.fresh()
        };
        self.progress.statistics = statistics;
    }

    /// Lowers what is new, and gives the lowered assumptions.
    fn take_in(&mut self, terms: &mut Terms, assumptions: &[Term]) -> Result<Vec<Term>, Reason> {
        for (selector, formula) in self.scopes.take_new(terms) {
            check_bodies(terms, formula, &mut self.checked_bodies)?;
            for conjunct in terms.conjuncts(formula) {
                let lowered = self.lowering.lower(terms, conjunct)?;
                for part in terms.conjuncts(lowered) {
                    let scoped = terms.implies(selector, part);
                    self.lowering.assert(terms, scoped);
                }
            }
        }
        let mut assumed = Vec::new();
        for formula in assumptions.iter().copied().chain(self.scopes.selectors()) {
            check_bodies(terms, formula, &mut self.checked_bodies)?;
            assumed.push(self.lowering.lower(terms, formula)?);
            self.lowering
                .observe(terms, assumed[assumed.len() - 1], Polarity::True);
        }
        Ok(assumed)
    }

    /// Gives the inner solver the new formulas.
    fn send(&mut self, terms: &mut Terms, limits: &Limits) -> Result<(), Reason> {
        self.lowering.settle(terms)?;
        self.progress.must_be_exact &= self.lowering.outbox.is_empty();
        self.lowering
            .outbox
            .drain(..)
            .for_each(|formula| self.inner.assert(formula));
        while let Some((lemma, refuted)) = self.lowering.obligations.as_mut().and_then(Vec::pop) {
            audit(&self.inner, terms, lemma, &refuted, limits)?;
            self.progress.statistics.add("audited-lemmas", 1);
        }
        Ok(())
    }

    /// Gets a candidate or a core.
    fn candidate(
        &mut self,
        terms: &mut Terms,
        assumed: &[Term],
        limits: &Limits,
    ) -> Result<Result<Model, Vec<Term>>, Reason> {
        self.send(terms, limits)?;
        self.progress.statistics.add("rounds", 1);
        let assumed: Vec<Term> = assumed
            .iter()
            .copied()
            .chain(self.progress.shown.iter().flatten().map(|cut| cut.selector))
            .collect();
        let small = self.lowering.small_counts(terms);
        if !self.progress.hint.is_empty() {
            match self.inner.check(
                terms,
                &[&assumed[..], &small, &self.progress.hint].concat(),
                &limits.clone().with_effort(EFFORT_FOR_HINT),
            ) {
                Outcome::Sat(model) => return Ok(Ok(model)),
                _ => self.drop_hint(true),
            }
        }
        if !self.lowering.chains.is_empty() {
            match self.inner.check(
                terms,
                &assumed,
                &limits.clone().with_effort(EFFORT_BEFORE_CHAINS),
            ) {
                Outcome::Unknown(Reason::Effort) => {
                    cancel_stretches(
                        self.inner.fresh(),
                        terms,
                        &mut self.lowering,
                        &assumed,
                        limits,
                    )?;
                    self.send(terms, limits)?;
                }
                outcome => return outcome.decided(),
            }
        }
        if !small.is_empty()
            && let Ok(model) = self
                .inner
                .check(terms, &[&assumed[..], &small].concat(), limits)
                .decided()?
        {
            return Ok(Ok(model));
        }
        self.inner.check(terms, &assumed, limits).decided()
    }

    fn drop_hint(&mut self, has_failed: bool) {
        self.progress.hint.clear();
        self.progress.must_be_exact = has_failed;
        self.components
            .iter_mut()
            .for_each(|component| component.proposed.clear());
    }

    fn solve(
        &mut self,
        terms: &mut Terms,
        assumptions: &[Term],
        assumed: &[Term],
        limits: &Limits,
    ) -> Result<Outcome, Reason> {
        self.drop_hint(false);
        // A round costs more the more lemmas there are, so effort is spent on both.
        let mut effort_left = limits.effort().unwrap_or(u64::MAX);
        let mut version = self.lowering.version;
        loop {
            let lemmas =
                self.lowering.version - std::mem::replace(&mut version, self.lowering.version);
            effort_left = effort_left
                .checked_sub(1 + lemmas as u64)
                .ok_or(Reason::Effort)?;
            let candidate = match self.candidate(terms, assumed, limits)? {
                Ok(candidate) => candidate,
                Err(core) => {
                    if let Some(shown) = &self.progress.shown {
                        self.facts = facts(
                            &mut self.inner,
                            terms,
                            &self.lowering,
                            shown,
                            assumed,
                            limits,
                        );
                    }
                    let doubt = self
                        .lowering
                        .inexact
                        .map(|term| Unsupported::new(term, Construct::VastSort).into());
                    return doubt.map_or_else(
                        || Ok(Outcome::Unsat(translate_core(assumptions, assumed, &core))),
                        Err,
                    );
                }
            };
            if self.lowering.tables.is_empty() {
                return Ok(Outcome::Sat(candidate));
            } else if let Some(model) = self.complete(terms, &candidate, assumed, limits)? {
                return self.vouch(terms, model, assumptions);
            }
        }
    }

    /// Completes a candidate to a model. `None` if there is a new lemma or a hint instead.
    fn complete(
        &mut self,
        terms: &mut Terms,
        candidate: &Model,
        assumed: &[Term],
        limits: &Limits,
    ) -> Result<Option<Model>, Reason> {
        let version = self.lowering.version;
        for table in 0..self.lowering.tables.len() {
            self.lowering.instantiate_broken(terms, table, candidate)?;
            self.lowering.check_size(terms, table, candidate)?;
        }
        let parts = if self.lowering.version == version {
            self.count(terms, candidate, assumed, limits)?
        } else {
            None
        };
        let Some(mut parts) = parts.filter(|_| self.lowering.version == version) else {
            return Ok(None);
        };
        match assemble(terms, &self.lowering, candidate, &mut parts)? {
            Ok(model) => Ok(Some(model)),
            Err(clashes) => clashes
                .into_iter()
                .try_for_each(|clash| self.lowering.link(terms, clash))
                .map(|()| None),
        }
    }

    /// Runs a round for each component, and gives the unnamed rows if they all have them.
    fn count(
        &mut self,
        terms: &mut Terms,
        candidate: &Model,
        assumed: &[Term],
        limits: &Limits,
    ) -> Result<Option<Vec<Part>>, Reason> {
        self.find_components(terms);
        if self.components.is_empty() {
            return Ok(Some(Vec::new()));
        }
        let literals = Literals::new(
            terms,
            candidate,
            &[assumed, &self.lowering.problem].concat(),
            limits,
        )?;
        let counts: TermSet = self
            .lowering
            .tables
            .iter()
            .flat_map(|table| &table.counts)
            .map(|count| count.whole)
            .collect();
        let active: Vec<Vec<usize>> = (0..self.lowering.tables.len())
            .map(|table| self.lowering.active_guards(terms, table, candidate))
            .collect();
        let mut parts = Vec::new();
        for component in &mut self.components {
            let (table, lowering, progress) = (
                component.members.table,
                &mut self.lowering,
                &mut self.progress,
            );
            let mut round = Round {
                terms,
                lowering,
                component,
                progress,
                solver: &self.inner,
                model: candidate,
                literals: &literals,
                active: &active[table],
                counts: &counts,
                limits,
            };
            parts.push(round.run()?.map(|rows| Part {
                table,
                cells: component.cells.clone(),
                rows,
            }));
        }
        Ok(parts.into_iter().collect())
    }

    fn find_components(&mut self, terms: &Terms) {
        let tables = &self.lowering.tables;
        let cells = |table: &crate::table::Table| {
            table
                .arrays
                .iter()
                .filter(|array| array.cell.is_some())
                .count()
        };
        let shape: Vec<_> = tables
            .iter()
            .map(|table| {
                (
                    table
                        .guards
                        .iter()
                        .filter(|guard| guard.is_enforced)
                        .count(),
                    table.counts.len(),
                    cells(table),
                    table.is_opaque,
                )
            })
            .collect();
        if shape != self.shape {
            self.shape = shape;
            self.drop_hint(false);
            let (mut old, lowering) = (std::mem::take(&mut self.components), &self.lowering);
            let counted = (0..lowering.tables.len())
                .filter(|&table| !lowering.tables[table].counts.is_empty());
            for members in counted.flat_map(|table| components(terms, lowering, table)) {
                let kept = old.iter().position(|component| {
                    component.members == members && !lowering.tables[members.table].is_opaque
                });
                self.components.push(kept.map_or_else(
                    || Component::new(terms, lowering, members),
                    |place| old.swap_remove(place),
                ));
            }
        }
    }

    /// The size of a nested sort may be beyond what a model can hold. Then the model may be wrong without any bug.
    fn vouch(&self, terms: &Terms, model: Model, assumptions: &[Term]) -> Result<Outcome, Reason> {
        let formulas = [self.scopes.formulas(), assumptions].concat();
        let is_doubtful = self.lowering.tables.iter().any(|table| {
            matches!(&table.extent, Extent::Dependent(_))
                && !matches!(model.size(terms, table.sort), potens_core::Size::Finite(_))
        });
        if is_doubtful && model.satisfies(terms, &formulas).is_err() {
            return Err(Unsupported::new(formulas[0], Construct::VastSort).into());
        }
        Ok(Outcome::Sat(model))
    }
}

impl<S: Solver, O: RowOracle<S>> Solver for Counting<S, O> {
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
        if self.is_torn || self.scopes.should_restart(self.lowering.size(), SLACK) {
            self.start_again();
        }
        let mut is_used = self.lowering.version > 0;
        loop {
            self.lowering.limits = limits.clone();
            let result = self
                .take_in(terms, assumptions)
                .and_then(|assumed| self.solve(terms, assumptions, &assumed, limits));
            match result {
                // What is unsupported may be left over from a closed scope.
                Err(Reason::Unsupported(_)) if std::mem::take(&mut is_used) => self.start_again(),
                _ => {
                    self.is_torn = result.is_err();
                    return result.unwrap_or_else(Outcome::Unknown);
                }
            }
        }
    }

    fn fresh(&self) -> Self {
        Counting::new(self.inner.fresh())
            .audited(self.is_audited)
            .explained(self.progress.shown.is_some())
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.statistics();
        statistics.merge(&self.progress.statistics);
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.facts.clone()
    }
}
