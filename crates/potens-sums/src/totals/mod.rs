//! Sums. Each closed one becomes a constant, which cuts tie to the cells and to the counts.
//!
//! That decides the single-index fragment. Beside formulas that need instances, it takes turns with the inner solver,
//! whose quantifiers have cuts on sums too, also on those that depend on a bound variable.

mod attempts;
mod ledger;
mod listing;
mod pass;
mod round;
mod search;
mod shapes;

use potens_core::{
    Feature, Follower, Layer, Limits, Outcome, Portfolio, Query, Reason, Scopes, Solver,
    Statistics, Term, Terms, Version, translate_core,
};

use crate::fragment::{is_single_index, single_index_parts, solver_for};
use crate::settings::Settings;
use pass::Cuts;

#[derive(Clone, Copy, Debug)]
enum Strategy {
    /// The inner solver, with the lemmas for writes.
    Instances,
    /// Cuts, without the formulas that need instances. That gives no model.
    CutsAlone,
    /// Cuts on the models that instances give.
    Cuts,
}

/// The work on one query that needs instances. It goes on if that query comes again.
struct Attempt<S> {
    version: Version,
    assumptions: Vec<Term>,
    portfolio: Portfolio<Strategy>,
    /// The assumptions, and after them the lemmas for writes.
    with_writes: Vec<Term>,
    /// The solver for [`Strategy::CutsAlone`], and its assumptions.
    alone: Option<(Layer<Cuts, S>, Vec<Term>)>,
}

/// Adds closed sums to `S`.
pub(crate) struct Totals<S> {
    /// It gets the formulas as they are.
    inner: Follower<S>,
    /// It keeps its cuts from one check to the next.
    cuts: Follower<Layer<Cuts, S>>,
    scopes: Scopes,
    /// How many assertions are known to have no sum, and how many to be in the single-index fragment.
    without_sums: usize,
    single_index: usize,
    attempt: Option<Attempt<S>>,
    /// Those of the attempts that were thrown away.
    earlier: Statistics,
    /// The facts of the last `unsat`, if cuts have found it.
    facts: Option<Vec<Term>>,
}

impl<S: Solver> Totals<S> {
    pub(crate) fn new(inner: S, settings: Settings) -> Self {
        let cuts = Layer::new(inner.fresh(), Cuts::new(settings));
        Totals::around(inner, cuts)
    }

    fn around(inner: S, cuts: Layer<Cuts, S>) -> Self {
        Totals {
            inner: Follower::new(inner),
            cuts: Follower::new(cuts),
            scopes: Scopes::default(),
            without_sums: 0,
            single_index: 0,
            attempt: None,
            earlier: Statistics::default(),
            facts: None,
        }
    }

    pub(crate) fn into_inner(self) -> S {
        self.inner.into_solver()
    }

    /// Whether the assertions and `assumptions` all pass `test`. The first `known` assertions do.
    fn all(
        scopes: &Scopes,
        known: &mut usize,
        assumptions: &[Term],
        test: impl Fn(&Term) -> bool,
    ) -> bool {
        let formulas = scopes.formulas();
        *known += formulas[*known..]
            .iter()
            .take_while(|formula| test(formula))
            .count();
        *known == formulas.len() && assumptions.iter().all(test)
    }

    fn solve_by_cuts(&mut self, terms: &mut Terms, query: Query) -> Outcome {
        let cuts = self.cuts.catch_up(&self.scopes);
        let outcome = cuts.solve(terms, query);
        self.facts = Some(cuts.facts());
        outcome
    }

    /// The attempt at `query`: the last one if that was the same, and otherwise a new one.
    fn attempt(&mut self, terms: &mut Terms, query: &Query) -> Result<Attempt<S>, Reason> {
        let version = self.scopes.version();
        if let Some(attempt) = self.attempt.take() {
            if attempt.version == version && attempt.assumptions == query.assumptions {
                return Ok(attempt);
            }
            attempt
                .alone
                .iter()
                .for_each(|(solver, _)| self.earlier.merge(&solver.statistics()));
        }
        let cuts = self.cuts.catch_up(&self.scopes).pass(terms, query)?;
        let mut portfolio = Portfolio::default()
            .with(Strategy::Instances, 2)
            .with(Strategy::CutsAlone, 1);
        if !cuts.leaves_sums(terms) {
            portfolio = portfolio.with(Strategy::Cuts, 1);
        }
        Ok(Attempt {
            version,
            assumptions: query.assumptions.to_vec(),
            portfolio,
            with_writes: [query.assumptions, &cuts.lemmas_for_writes(terms, query)].concat(),
            alone: None,
        })
    }

    fn cut_alone(
        &mut self,
        alone: &mut Option<(Layer<Cuts, S>, Vec<Term>)>,
        terms: &mut Terms,
        mut query: Query,
    ) -> Outcome {
        if alone.is_none() {
            let asserted = single_index_parts(terms, self.scopes.formulas());
            let assumed = single_index_parts(terms, query.assumptions);
            if !asserted
                .iter()
                .chain(&assumed)
                .any(|&formula| terms.has(formula, Feature::Sum))
            {
                return Outcome::retired();
            }
            *alone = Some((solver_for(self.cuts.solver(), &asserted), assumed));
        }
        let (solver, assumed) = alone.as_mut().expect("it has just been made");
        let outcome = solver.solve(terms, query.assuming(assumed));
        self.facts = Some(solver.facts());
        match outcome {
            Outcome::Unsat(core) => {
                Outcome::Unsat(translate_core(query.assumptions, assumed, &core))
            }
            Outcome::Unknown(reason) if !reason.is_local() => Outcome::Unknown(reason),
            _ => Outcome::retired(),
        }
    }

    fn solve_beside_quantifiers(
        &mut self,
        terms: &mut Terms,
        query: Query,
    ) -> Result<Outcome, Reason> {
        let mut attempt = self.attempt(terms, &query)?;
        let Attempt {
            portfolio,
            with_writes,
            alone,
            ..
        } = &mut attempt;
        let take_turn = |strategy, terms: &mut Terms, mut query: Query| match strategy {
            Strategy::Instances => {
                self.facts = None;
                match self
                    .inner
                    .catch_up(&self.scopes)
                    .solve(terms, query.assuming(with_writes))
                {
                    Outcome::Unsat(core) => {
                        Outcome::Unsat(translate_core(query.assumptions, with_writes, &core))
                    }
                    outcome => outcome,
                }
            }
            Strategy::CutsAlone => self.cut_alone(alone, terms, query),
            Strategy::Cuts => match self.solve_by_cuts(terms, query) {
                Outcome::Unknown(reason) if reason.is_local() => Outcome::retired(),
                outcome => outcome,
            },
        };
        let outcome = portfolio.run(terms, query, take_turn);
        self.attempt = Some(attempt);
        Ok(outcome)
    }
}

impl<S: Solver> Solver for Totals<S> {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
        let kept = self.scopes.formulas().len();
        self.without_sums = self.without_sums.min(kept);
        self.single_index = self.single_index.min(kept);
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, query: Query) -> Outcome {
        self.facts = None;
        let has_no_sum = |&formula: &Term| !terms.has(formula, Feature::Sum);
        if Self::all(
            &self.scopes,
            &mut self.without_sums,
            query.assumptions,
            has_no_sum,
        ) {
            return self.inner.catch_up(&self.scopes).solve(terms, query);
        }
        let fits = |&formula: &Term| is_single_index(terms, formula);
        let is_decided = Self::all(
            &self.scopes,
            &mut self.single_index,
            query.assumptions,
            fits,
        ) || {
            // A sum may be all that is outside the fragment.
            let cuts = self.cuts.catch_up(&self.scopes).pass(terms, &query);
            cuts.is_ok_and(|cuts| cuts.is_single_index(terms))
        };
        if is_decided {
            return self.solve_by_cuts(terms, query);
        }
        self.solve_beside_quantifiers(terms, query)
            .unwrap_or_else(Outcome::Unknown)
    }

    fn fresh(&self) -> Self {
        Totals::around(self.inner.solver().fresh(), self.cuts.solver().fresh())
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.solver().statistics();
        statistics.merge(&self.earlier);
        let alone = self.attempt.iter().flat_map(|attempt| &attempt.alone);
        for solver in alone.map(|(solver, _)| solver).chain([self.cuts.solver()]) {
            statistics.merge(&solver.statistics());
        }
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.facts
            .clone()
            .unwrap_or_else(|| self.inner.solver().facts())
    }
}
