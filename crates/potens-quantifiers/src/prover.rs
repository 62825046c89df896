//! The search for a proof. It never bounds a sort, and never answers `sat`.

use potens_core::{Construct, Limits, Model, Outcome, Reason, Solver, Statistics, Term, Terms};

use crate::ground::{Bounds, Grounding, Policy};
use crate::problem::Problem;
use crate::rounds::Aim;
use crate::search::{Search, Stop};
use crate::solver::Nested;
use crate::turns::efforts;

pub(crate) struct Prover<S> {
    search: Search<S>,
    is_explained: bool,
    earlier: Statistics,
    /// The candidate to which it had nothing to add.
    saturated: Option<Model>,
    /// The cuts that the proof rests on, if it is explained.
    pub(crate) facts: Vec<Term>,
}

impl<S: Solver> Prover<S> {
    pub(crate) fn new(
        inner: S,
        terms: &mut Terms,
        problem: &Problem,
        is_explained: bool,
        limits: &Limits,
    ) -> Result<Self, Reason> {
        Prover::with_policy(
            inner,
            terms,
            problem,
            Policy::default(),
            is_explained,
            limits,
        )
    }

    pub(crate) fn by_patterns(
        inner: S,
        terms: &mut Terms,
        problem: &Problem,
        limits: &Limits,
    ) -> Result<Self, Reason> {
        let policy = Policy {
            hides_products: true,
            obeys_patterns: true,
            ..Policy::default()
        };
        Prover::with_policy(inner, terms, problem, policy, false, limits)
    }

    fn with_policy(
        inner: S,
        terms: &mut Terms,
        problem: &Problem,
        policy: Policy,
        is_explained: bool,
        limits: &Limits,
    ) -> Result<Self, Reason> {
        let grounding = Grounding::new(policy, Bounds::default(), problem, limits);
        let mut search = Search::new(inner, terms, problem, grounding, Aim::Proof)?;
        search.rounds.cuts.selectors = is_explained.then(Vec::new);
        Ok(Prover {
            search,
            is_explained,
            earlier: Statistics::default(),
            saturated: None,
            facts: Vec::new(),
        })
    }

    /// Searches for about `effort` conflicts. `None` if it can go on, and an error if it cannot.
    pub(crate) fn run(
        &mut self,
        terms: &mut Terms,
        problem: &Problem,
        nested: &Nested<S>,
        effort: u64,
        limits: &Limits,
    ) -> Result<Option<Outcome>, Reason> {
        match self.search.run(terms, &[], effort, limits) {
            Ok(Stop::Paused) => Ok(None),
            Ok(Stop::Saturated(model)) => {
                self.saturated = Some(model);
                Err(Reason::Incomplete("no instance gives a proof".into()))
            }
            Ok(Stop::Refuted(core)) => {
                self.search.audit(terms, nested, limits)?;
                self.search.outline(terms, problem);
                self.find_facts(terms, &core, limits);
                Ok(Some(Outcome::Unsat(
                    self.search.assumptions_in(problem, &core),
                )))
            }
            // Most proofs need no more of a product than that it is a function.
            Err(Reason::Unsupported(what))
                if what.construct == Construct::Nonlinear
                    && !self.search.rounds.grounding.policy.hides_products =>
            {
                let policy = Policy {
                    hides_products: true,
                    ..Policy::default()
                };
                let (earlier, inner) = (self.statistics(), self.search.inner.fresh());
                *self =
                    Prover::with_policy(inner, terms, problem, policy, self.is_explained, limits)?;
                self.earlier = earlier;
                Ok(None)
            }
            Err(reason) => Err(reason),
        }
    }

    /// Searches until it ends, or the effort of `limits` is spent.
    pub(crate) fn run_alone(
        &mut self,
        terms: &mut Terms,
        problem: &Problem,
        nested: &Nested<S>,
        limits: &Limits,
    ) -> Result<Outcome, Reason> {
        for effort in efforts(limits) {
            if let Some(outcome) = self.run(terms, problem, nested, effort, limits)? {
                return Ok(outcome);
            }
        }
        Err(Reason::Effort)
    }

    /// A model of the instances so far.
    pub(crate) fn candidate(self, terms: &mut Terms, limits: &Limits) -> Option<Model> {
        let Prover {
            saturated,
            mut search,
            ..
        } = self;
        saturated.or_else(|| search.inner.check(terms, &[], limits).decided().ok()?.ok())
    }

    /// Finds few cuts that are enough, among those whose selectors are in `core`.
    fn find_facts(&mut self, terms: &mut Terms, core: &[Term], limits: &Limits) {
        let Search { inner, rounds, .. } = &mut self.search;
        let selectors = rounds.cuts.selectors.as_deref().unwrap_or_default();
        let (mut core, brief) = (core.to_vec(), limits.clone().with_effort(2000));
        for selector in selectors.iter().rev() {
            let others: Vec<Term> = core.iter().copied().filter(|own| own != selector).collect();
            if others.len() < core.len()
                && let Outcome::Unsat(smaller) = inner.check(terms, &others, &brief)
            {
                core = smaller;
            }
        }
        let used = selectors
            .iter()
            .zip(&rounds.cuts.facts)
            .filter(|own| core.contains(own.0));
        self.facts = used.map(|own| *own.1).collect();
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let mut statistics = self.earlier.clone();
        statistics.merge(&self.search.statistics());
        statistics
    }
}
