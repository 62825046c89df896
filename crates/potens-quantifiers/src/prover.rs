//! The search for a proof. It never bounds a sort, and never answers `sat`.

use potens_core::outline::Hint;
use potens_core::{
    Construct, Instantiation, Limits, Model, Outcome, Query, Reason, Solver, Statistics, Term,
    Terms, tuning,
};

use crate::context::Context;
use crate::ground::{Bounds, Policy};
use crate::problem::Problem;
use crate::rounds::Aim;
use crate::search::{InstanceSearch, Stop};

pub(crate) struct Prover<S> {
    search: InstanceSearch<S>,
    /// The effort on the present query, and why it has given up on that.
    spent: u64,
    surrender: Option<Reason>,
    /// Whether it has started again on this query, to hide products or to stop hiding them.
    has_switched: bool,
    earlier: Statistics,
    /// The cuts that the proof rests on, if it is explained.
    pub(crate) facts: Vec<Term>,
}

impl<S: Solver> Prover<S> {
    pub(crate) fn new(
        terms: &mut Terms,
        context: &Context<S>,
        instantiation: Instantiation,
    ) -> Self {
        let obeys_patterns = instantiation == Instantiation::ByPatterns;
        let policy = Policy {
            hides_products: obeys_patterns,
            obeys_patterns,
            tactic: context.settings.tactic,
            ..Policy::default()
        };
        Prover::with_policy(terms, context, policy)
    }

    fn with_policy(terms: &mut Terms, context: &Context<S>, policy: Policy) -> Self {
        Prover {
            search: InstanceSearch::new(terms, context, policy, Bounds::default(), Aim::Proof),
            spent: 0,
            surrender: None,
            has_switched: false,
            earlier: Statistics::default(),
            facts: Vec::new(),
        }
    }

    fn policy(&self) -> &Policy {
        &self.search.rounds.grounding.policy
    }

    /// Leaves its query for that of `problem`, and says whether it is fit for that.
    pub(crate) fn turn_to(&mut self, problem: &Problem, instantiation: Instantiation) -> bool {
        self.spent = 0;
        self.surrender = None;
        self.has_switched = false;
        self.policy().obeys_patterns == (instantiation == Instantiation::ByPatterns)
            && self.search.turn_to(problem)
    }

    /// Whether it has ended in order, without a proof.
    pub(crate) fn has_given_up(&self) -> bool {
        self.surrender.is_some()
    }

    /// Searches for as long as the query allows.
    pub(crate) fn run(
        &mut self,
        terms: &mut Terms,
        context: &Context<S>,
        mut query: Query,
    ) -> Result<Outcome, Reason> {
        if let Some(reason) = &self.surrender {
            return Err(reason.clone());
        }
        let budget = query.limits.budget();
        let stop = self
            .search
            .run(terms, context.problem, &[], query.reborrow());
        self.spent += budget.spent();
        match stop {
            // A verifier's products seldom matter, so they get their meaning last.
            Ok(Stop::Saturated(_))
                if self.policy().obeys_patterns
                    && !self.has_switched
                    && self.search.rounds.grounding.has_hidden_products() =>
            {
                Err(self.switch_products(terms, context))
            }
            Ok(Stop::Saturated(model)) => {
                Err(self.give_up("no instance gives a proof", Some(model), query))
            }
            Ok(Stop::Refuted(core)) => {
                self.search.audit(terms, context, query.limits)?;
                self.find_facts(terms, &core, query.limits);
                Ok(Outcome::Unsat(
                    self.search.assumptions_in(context.problem, &core),
                ))
            }
            // A verifier waits for `unknown`.
            Err(Reason::Effort)
                if self.policy().obeys_patterns
                    && self.spent > tuning::EFFORT_BY_PATTERNS.get() =>
            {
                let model = query
                    .candidate
                    .is_some()
                    .then(|| self.search.last_model(terms, query.limits));
                Err(self.give_up(
                    "the instances that patterns give have no end",
                    model.flatten(),
                    query,
                ))
            }
            // Most proofs need no more of a product than that it is a function.
            Err(Reason::Unsupported(what))
                if what.construct == Construct::Nonlinear && !self.policy().hides_products =>
            {
                Err(self.switch_products(terms, context))
            }
            Err(reason) => Err(reason),
        }
    }

    /// Starts again, and takes products as any function just if it has not. Gives the reason for the pause.
    fn switch_products(&mut self, terms: &mut Terms, context: &Context<S>) -> Reason {
        let policy = Policy {
            hides_products: !self.policy().hides_products,
            ..self.policy().clone()
        };
        *self = Prover {
            earlier: self.statistics(),
            has_switched: true,
            ..Prover::with_policy(terms, context, policy)
        };
        Reason::Effort
    }

    fn give_up(&mut self, text: &str, model: Option<Model>, query: Query) -> Reason {
        if let Some(candidate) = query.candidate {
            *candidate = model;
        }
        self.surrender
            .insert(Reason::Incomplete(text.into()))
            .clone()
    }

    pub(crate) fn outline(&mut self, terms: &mut Terms) -> Vec<Hint> {
        self.search.outline(terms)
    }

    /// Finds few cuts that are enough, among those whose selectors are in `core`.
    fn find_facts(&mut self, terms: &mut Terms, core: &[Term], limits: &Limits) {
        let InstanceSearch { inner, rounds, .. } = &mut self.search;
        let selectors = rounds
            .selection
            .cuts
            .selectors
            .as_deref()
            .unwrap_or_default();
        let brief = limits.clone().with_effort(tuning::EFFORT_FOR_FACTS.get());
        let mut core = core.to_vec();
        for selector in selectors.iter().rev() {
            let others: Vec<Term> = core
                .iter()
                .copied()
                .filter(|other| other != selector)
                .collect();
            if others.len() < core.len()
                && let Outcome::Unsat(smaller) = inner.check(terms, &others, &brief)
            {
                core = smaller;
            }
        }
        let used = std::iter::zip(selectors, &rounds.selection.cuts.facts)
            .filter(|(selector, _)| core.contains(selector));
        self.facts = used.map(|(_, &fact)| fact).collect();
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let mut statistics = self.earlier.clone();
        statistics.merge(&self.search.statistics());
        statistics
    }
}
