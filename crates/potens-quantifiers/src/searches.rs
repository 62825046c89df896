//! One problem with its search for a proof and its search for a model. Each starts when it first has a turn, and
//! lasts from check to check until it is out of date.

use potens_core::{
    Finish, Outcome, Query, Reason, Scopes, Solver, Statistics, Term, Terms, race, spend,
};

use crate::context::{Context, Nest, Settings};
use crate::finder::{Finder, effort_to_start};
use crate::problem::Problem;
use crate::prover::Prover;
use crate::tactic::Tactic;

pub(crate) struct Searches<S> {
    prototype: S,
    nest: Nest<S>,
    settings: Settings,
    problem: Problem,
    prover: Option<Box<Prover<S>>>,
    finder: Option<Box<Finder<S>>>,
    /// The effort that the finder is to pass up, for this query, before it is worth starting.
    finder_delay: Option<u64>,
    is_used: bool,
    /// Those of the searches that were thrown away.
    earlier: Statistics,
}

/// Whether a search that has ended with `outcome` may be in no state to go on with another query.
fn is_broken(outcome: &Outcome) -> bool {
    matches!(outcome, Outcome::Unknown(reason) if reason.is_local() || matches!(reason, Reason::Unsupported(_)))
}

impl<S: Solver> Searches<S> {
    pub(crate) fn new(
        (prototype, nest): (S, Nest<S>),
        settings: Settings,
        terms: &mut Terms,
        scopes: &Scopes,
        query: &Query,
    ) -> Box<Self> {
        Box::new(Searches {
            prototype,
            nest,
            settings,
            problem: Problem::merged(terms, scopes, query.assumptions, query.outline.is_some()),
            prover: None,
            finder: None,
            finder_delay: None,
            is_used: false,
            earlier: Statistics::default(),
        })
    }

    pub(crate) fn is_outlined(&self) -> bool {
        self.problem.hints.is_some()
    }

    /// Searches like these, with `tactic`, that start from nothing.
    pub(crate) fn afresh(
        &self,
        tactic: Tactic,
        terms: &mut Terms,
        scopes: &Scopes,
        query: &Query,
    ) -> Box<Self> {
        let settings = Settings {
            tactic,
            ..self.settings
        };
        Searches::new(
            (self.prototype.fresh(), self.nest),
            settings,
            terms,
            scopes,
            query,
        )
    }

    /// Whether it has had an earlier query.
    pub(crate) fn is_used(&self) -> bool {
        self.is_used
    }

    /// Whether the search for a proof has run out of instances for its first query. Any other with the same
    /// lemmas would too.
    pub(crate) fn has_saturated_afresh(&self) -> bool {
        !self.is_used
            && self
                .prover
                .as_ref()
                .is_some_and(|prover| prover.has_given_up())
    }

    /// Turns to a new query.
    pub(crate) fn catch_up(&mut self, terms: &mut Terms, scopes: &Scopes, query: &Query) {
        let has_restarted = self.problem.catch_up(terms, scopes, query.assumptions);
        let serves =
            |prover: &mut Box<Prover<S>>| prover.turn_to(&self.problem, query.instantiation);
        if has_restarted || !self.prover.as_mut().is_some_and(serves) {
            self.drop_prover();
        }
        if has_restarted
            || !(self.finder.as_mut()).is_some_and(|finder| finder.turn_to(&self.problem))
        {
            self.drop_finder();
        }
        self.finder_delay = None;
        self.is_used = true;
    }

    fn drop_prover(&mut self) {
        if let Some(prover) = self.prover.take() {
            self.earlier.merge(&prover.statistics());
        }
    }

    fn drop_finder(&mut self) {
        if let Some(finder) = self.finder.take() {
            self.earlier.merge(&finder.statistics());
        }
    }

    /// Has the outline start with what was done to the problem.
    fn note_problem(&mut self, query: &Query) {
        query.note(|| self.problem.hints.iter_mut().flat_map(std::mem::take));
    }

    /// Gives the search for a proof a turn.
    pub(crate) fn prove(&mut self, terms: &mut Terms, mut query: Query) -> Outcome {
        let context = Context {
            prototype: &self.prototype,
            nest: self.nest,
            settings: self.settings,
            problem: &self.problem,
        };
        let prover = (self.prover)
            .get_or_insert_with(|| Box::new(Prover::new(terms, &context, query.instantiation)));
        let outcome = prover
            .run(terms, &context, query.reborrow())
            .unwrap_or_else(Outcome::Unknown);
        if outcome.is_unsat() && query.outline.is_some() {
            let hints = prover.outline(terms);
            self.note_problem(&query);
            query.note(|| hints);
        } else if is_broken(&outcome) && !prover.has_given_up() {
            self.drop_prover();
        }
        outcome
    }

    /// Gives the search for a model a turn.
    pub(crate) fn find_model(&mut self, terms: &mut Terms, mut query: Query) -> Outcome {
        // Where hundreds of constants differ, starting costs more than most proofs do.
        let turn = query.limits.effort().unwrap_or(u64::MAX);
        let delay =
            (self.finder_delay).get_or_insert_with(|| effort_to_start(terms, &self.problem));
        if self.finder.is_none() && *delay > turn {
            spend(turn);
            return Outcome::Unknown(Reason::Effort);
        }
        let context = Context {
            prototype: &self.prototype,
            nest: self.nest,
            settings: self.settings,
            problem: &self.problem,
        };
        let finder = self
            .finder
            .get_or_insert_with(|| Box::new(Finder::new(terms, &context)));
        let outcome = finder
            .run(terms, &context, query.reborrow())
            .unwrap_or_else(Outcome::Unknown);
        if outcome.is_unsat() && query.outline.is_some() {
            let hints = finder.outline(terms);
            self.note_problem(&query);
            query.note(|| hints);
        } else if is_broken(&outcome) {
            self.drop_finder();
        }
        outcome
    }

    /// Gives both searches a turn at once. That for a model has a thread of its own, and starts from nothing.
    pub(crate) fn race(&mut self, terms: &mut Terms, query: Query) -> Finish
    where
        S: Send,
    {
        let nest = self.nest;
        let Searches {
            prototype,
            settings,
            problem,
            prover,
            ..
        } = self;
        let settings = *settings;
        let problem = &*problem;
        let other_prototype = prototype.fresh();
        let mut statistics = Statistics::default();
        let counts = &mut statistics;
        let prove = |terms: &mut Terms, query: Query| {
            let context = Context {
                prototype,
                nest,
                settings,
                problem,
            };
            let prover = prover
                .get_or_insert_with(|| Box::new(Prover::new(terms, &context, query.instantiation)));
            let run = |(), terms: &mut Terms, query: Query| {
                prover
                    .run(terms, &context, query)
                    .unwrap_or_else(Outcome::Unknown)
            };
            potens_core::Portfolio::default()
                .with((), 1)
                .run(terms, query, run)
        };
        let find_model = move |terms: &mut Terms, query: Query| {
            let context = Context {
                prototype: &other_prototype,
                nest,
                settings,
                problem,
            };
            let mut finder = Finder::new(terms, &context);
            let run = |(), terms: &mut Terms, query: Query| {
                finder
                    .run(terms, &context, query)
                    .unwrap_or_else(Outcome::Unknown)
            };
            let outcome = potens_core::Portfolio::default()
                .with((), 1)
                .run(terms, query, run);
            *counts = finder.statistics();
            outcome
        };
        let finish = race(terms, query, prove, find_model);
        self.earlier.merge(&statistics);
        if !finish.is_resumable || is_broken(&finish.outcome) {
            self.drop_prover();
        }
        finish
    }

    /// Fails if a refutation may have taken an infinite set for a value.
    pub(crate) fn vouch(&mut self, terms: &Terms) -> Result<(), Reason> {
        self.problem.vouch(terms)
    }

    /// The cuts that the last proof rests on, if it is explained.
    pub(crate) fn take_facts(&mut self) -> Vec<Term> {
        let facts = self
            .prover
            .as_mut()
            .map(|prover| std::mem::take(&mut prover.facts));
        facts.unwrap_or_default()
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let mut statistics = self.earlier.clone();
        let running = self.prover.iter().map(|prover| prover.statistics());
        for counts in running.chain(self.finder.iter().map(|finder| finder.statistics())) {
            statistics.merge(&counts);
        }
        statistics
    }
}
