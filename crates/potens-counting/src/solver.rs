//! Counting as a [`Solver`]: lower the formulas, and run the inner solver with counting as its final check.

use potens_core::theory::{NoTheory, Rule, Theory};
use potens_core::{
    Construct, FiniteSorts, Limits, NamedPositions, Op, Outcome, Query, Reason, Scopes, Solver,
    Statistics, Term, TermSet, Terms, Unsupported, check_bodies, translate_core, tuning,
};

use crate::chains::cancel_stretches;
use crate::facts::facts;
use crate::final_check::{Counter, Ending, FinalCheck};
use crate::lowering::Polarity;
use crate::outer::{Log, Outer};
use crate::outline::hints;
use crate::rows::RowOracle;

/// How much closed scopes may leave behind, beyond as much as is in use.
const SLACK: usize = 8;

/// The counting procedure around a solver `S`, with rows from the oracle `O`.
///
/// It takes every declared sort to be finite. [`Defined`](potens_core::Defined) lifts that restriction.
pub struct Counting<S, O> {
    /// It is never pushed, so that it keeps every lemma.
    inner: S,
    scopes: Scopes,
    positions: NamedPositions,
    counter: Counter<S, O>,
    checked_bodies: TermSet,
    checked_values: TermSet,
    log: Log,
    /// Whether counting's own work was cut short, which may have left a definition half made.
    is_half_built: bool,
    facts: Vec<Term>,
}

impl<S: Solver, O: RowOracle<S>> Counting<S, O> {
    /// Counts on top of `inner`, which must decide linear integer arithmetic with functions.
    pub fn new(inner: S) -> Self {
        Counting {
            counter: Counter::new(inner.fresh()),
            inner,
            scopes: Scopes::default(),
            positions: NamedPositions::default(),
            checked_bodies: TermSet::default(),
            checked_values: TermSet::default(),
            log: Log::default(),
            is_half_built: false,
            facts: Vec::new(),
        }
    }

    /// Whether to re-prove each cut and lemma in a fresh solver. A failure ends the check with [`Reason::FailedAudit`].
    pub fn audited(mut self, is_audited: bool) -> Self {
        self.counter.lowering.outbox.unaudited = is_audited.then(Vec::new);
        self
    }

    /// Whether to work out [`Solver::facts`] after each `unsat`.
    pub fn explained(mut self, is_explained: bool) -> Self {
        self.counter.notes.shown = is_explained.then(Vec::new);
        self
    }

    fn start_again(&mut self) {
        let mut scopes = std::mem::take(&mut self.scopes);
        let mut log = std::mem::take(&mut self.log);
        let statistics = self.statistics();
        scopes.restart();
        log.restart();
        *self = Counting {
            scopes,
            positions: std::mem::take(&mut self.positions),
            log,
            ..self.fresh()
        };
        self.counter.notes.statistics = statistics;
    }

    /// Lowers what is new, and gives the lowered assumptions.
    fn take_in(&mut self, terms: &mut Terms, assumptions: &[Term]) -> Result<Vec<Term>, Reason> {
        let lowering = &mut self.counter.lowering;
        for (selector, formula) in self.scopes.take_verbatim(terms) {
            check_bodies(terms, formula, &mut self.checked_bodies)?;
            for conjunct in terms.conjuncts(formula) {
                if selector == Term::TRUE && terms.op(conjunct) == Op::IsFinite {
                    lowering.finite_for_good.insert(conjunct);
                }
                let lowered = lowering.lower(terms, conjunct)?;
                for part in terms.conjuncts(lowered) {
                    let scoped = terms.implies(selector, part);
                    lowering.assert(terms, Rule::Definition, &[], scoped);
                }
            }
        }
        let mut assumed = Vec::new();
        for formula in assumptions.iter().copied().chain(self.scopes.selectors()) {
            check_bodies(terms, formula, &mut self.checked_bodies)?;
            let lowered = lowering.lower(terms, formula)?;
            lowering.observe(terms, lowered, Polarity::True);
            assumed.push(lowered);
        }
        Ok(assumed)
    }

    fn decide(
        &mut self,
        terms: &mut Terms,
        mut query: Query,
        theory: &mut dyn Theory,
    ) -> Result<Outcome, Reason> {
        let assumptions = query.assumptions;
        let limits = query.limits;
        let budget = limits.budget();
        let aside = limits.aside();
        self.is_half_built = true;
        self.counter.lowering.limits = limits.clone();
        let events = &mut self.counter.lowering.outbox.events;
        *events = query.outline.map(|_| events.take().unwrap_or_default());
        let assumed = self.take_in(terms, assumptions)?;
        loop {
            for lemma in self.counter.settle(terms, &aside)? {
                self.inner.assert(lemma.formula(terms));
            }
            let cuts = self
                .counter
                .notes
                .shown
                .iter()
                .flatten()
                .map(|cut| cut.selector);
            let selected: Vec<Term> = assumed.iter().copied().chain(cuts).collect();
            let has_chains = !self.counter.lowering.writes.chains.is_empty();
            let mut brief = budget.rest(limits);
            if has_chains {
                brief = brief.with_effort(tuning::EFFORT_BEFORE_CHAINS.get());
            }
            let outer = Outer::new(theory, &mut self.log);
            let sources = [self.scopes.formulas(), assumptions];
            let mut check = FinalCheck::new(&mut self.counter, outer, sources, &selected, &aside);
            let outcome =
                self.inner
                    .solve_with(terms, query.assuming(&selected).within(&brief), &mut check);
            match (outcome, check.end()) {
                (Outcome::Sat(_), Ending::Model(model)) | (Outcome::Sat(model), Ending::None) => {
                    self.is_half_built = false;
                    return Ok(Outcome::Sat(model));
                }
                (_, Ending::Failed(reason)) => return Err(reason),
                (Outcome::Unsat(core), _) => {
                    self.is_half_built = false;
                    for formulas in [self.scopes.formulas(), assumptions] {
                        FiniteSorts::All.check_values(terms, formulas, &mut self.checked_values)?;
                    }
                    self.refutation(terms, &assumed, &query)?;
                    let core = translate_core(assumptions, &assumed, &core);
                    return Ok(Outcome::Unsat(NamedPositions::complete(
                        terms,
                        self.scopes.formulas().iter().copied(),
                        assumptions,
                        core,
                    )));
                }
                (_, Ending::Paused) => {}
                (Outcome::Unknown(Reason::Effort), _) if has_chains && budget.poll().is_ok() => {
                    cancel_stretches(
                        self.inner.fresh(),
                        terms,
                        &mut self.counter.lowering,
                        &assumed,
                        &aside,
                    )?;
                }
                (Outcome::Unknown(reason), _) => {
                    self.is_half_built = false;
                    return Err(reason);
                }
            }
        }
    }

    /// Works out the facts behind an `unsat`. Fails if that answer cannot be trusted.
    fn refutation(
        &mut self,
        terms: &mut Terms,
        assumed: &[Term],
        query: &Query,
    ) -> Result<(), Reason> {
        query.note(|| hints(terms, &mut self.counter.lowering));
        let lowering = &self.counter.lowering;
        if let Some(shown) = &self.counter.notes.shown {
            self.facts = facts(
                &mut self.inner,
                terms,
                lowering,
                shown,
                assumed,
                query.limits,
            );
        }
        lowering.inexact.map_or(Ok(()), |term| {
            Err(Unsupported::new(term, Construct::VastSort).into())
        })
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
        self.positions.truncate(self.scopes.formulas().len());
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, query: Query) -> Outcome {
        self.solve_with(terms, query, &mut NoTheory)
    }

    fn solve_with(
        &mut self,
        terms: &mut Terms,
        mut query: Query,
        theory: &mut dyn Theory,
    ) -> Outcome {
        if !(self.positions).turn_to(terms, self.scopes.formulas(), query.assumptions)
            || self.is_half_built
            || self
                .scopes
                .should_restart(self.counter.lowering.size(), SLACK)
        {
            self.start_again();
        }
        let mut is_used = !self.counter.lowering.lowered.is_empty();
        loop {
            match self.decide(terms, query.reborrow(), theory) {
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
        Counting::new(self.inner.fresh())
            .audited(self.counter.lowering.outbox.unaudited.is_some())
            .explained(self.counter.notes.shown.is_some())
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.statistics();
        statistics.merge(&self.counter.notes.statistics);
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.facts.clone()
    }
}
