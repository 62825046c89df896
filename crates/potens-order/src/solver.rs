//! The layer: where order matters, its searches share the time with the inner solver.

use std::collections::BTreeMap;

use potens_core::outline::Outline;
use potens_core::theory::{Theory, host};
use potens_core::{
    Follower, Instantiation, Limits, Outcome, Portfolio, Query, Scopes, Solver, Statistics, Term,
    Terms, Version, tuning,
};

use crate::cases::Cases;
use crate::fragment::{Classifier, Need, Traits};
use crate::models::ModelSearch;
use crate::refutation::{Levels, Settings};

#[derive(Clone, Copy, Debug)]
enum Strategy {
    /// The inner solver, on the formulas as they are.
    Unordered,
    /// Cuts, with the lemmas on order.
    Lemmas(Levels),
    /// Models of a few shapes.
    Shapes,
}

/// The strategies for a problem with these `traits`.
fn portfolio(traits: Traits, finds_models: bool) -> Portfolio<Strategy> {
    let patience = tuning::EFFORT_BEFORE_ORDER.get();
    let ([unordered, lemmas, shapes], delay) = match traits.need() {
        Need::Likely => ([1, 6, 2], 0),
        Need::Possible => ([4, 4, 1], patience / 10),
        _ => ([12, 2, 1], patience),
    };
    let head_start = tuning::EFFORT_BEFORE_OTHER_LEMMAS.get();
    let products = Strategy::Lemmas(Levels::Products);
    let need = traits.need_for_products();
    let portfolio = match need {
        Need::None => Portfolio::default(),
        Need::Likely => Portfolio::default().with_delayed(products, lemmas, delay),
        _ => Portfolio::default().with_delayed(products, 1, delay + head_start),
    };
    // The other searches for a proof cannot multiply a total.
    let wait = if need == Need::Likely { head_start } else { 0 };
    let inner_wait = if traits.multiplies_totals() && delay == 0 {
        wait * unordered / lemmas
    } else {
        0
    };
    // A pause changes the course of the inner search, so it gets none while it is alone.
    let mut portfolio = portfolio
        .fading()
        .with_delayed(Strategy::Unordered, unordered, inner_wait)
        .starting_with(delay * unordered / lemmas)
        .with_delayed(Strategy::Lemmas(Levels::All), lemmas, delay + wait)
        .fading();
    if traits.may_fold() {
        let delay = delay + tuning::EFFORT_BEFORE_MODES.get();
        portfolio = portfolio.with_delayed(Strategy::Lemmas(Levels::Modes), lemmas, delay);
    }
    if finds_models {
        portfolio = portfolio
            .with_delayed(Strategy::Shapes, shapes, delay)
            .fading();
    }
    portfolio
}

/// The work on one query. It goes on if that query comes again, and has had no answer.
struct Attempt<S> {
    version: Version,
    assumptions: Vec<Term>,
    instantiation: Instantiation,
    portfolio: Portfolio<Strategy>,
    refutations: BTreeMap<Levels, Cases<S>>,
    models: ModelSearch<S>,
    /// The hints of the inner solver. They are of use only if it is the one that finds the proof.
    outline: Outline,
}

impl<S: Solver> Attempt<S> {
    fn statistics(&self) -> Statistics {
        let mut statistics = self.models.statistics();
        (self.refutations.values()).for_each(|search| statistics.merge(&search.statistics()));
        statistics
    }
}

/// Adds reasoning about the order of cells to `S`, which has to take sums, quantifiers and recursive functions.
pub struct Order<S> {
    inner: Follower<S>,
    scopes: Scopes,
    classifier: Classifier,
    settings: Settings,

    attempt: Option<Attempt<S>>,
    /// Those of the attempts that were thrown away.
    earlier: Statistics,
    /// The facts of the last `unsat`, if the lemmas on order have found it.
    facts: Option<Vec<Term>>,
}

impl<S: Solver> Order<S> {
    /// A solver on top of `inner`, which has no assertions.
    pub fn new(inner: S) -> Self {
        Order::with_settings(inner, Settings::default())
    }

    fn with_settings(inner: S, settings: Settings) -> Self {
        Order {
            inner: Follower::new(inner),
            scopes: Scopes::default(),
            classifier: Classifier::default(),
            settings,

            attempt: None,
            earlier: Statistics::default(),
            facts: None,
        }
    }

    /// Whether to prove again, in fresh solvers, what each cut says of one row.
    /// A failure ends the check with [`Reason::FailedAudit`](potens_core::Reason::FailedAudit).
    pub fn audited(mut self, is_audited: bool) -> Self {
        self.settings.is_audited = is_audited;
        self
    }

    /// Whether to work out [`Solver::facts`] after each `unsat`.
    pub fn explained(mut self, is_explained: bool) -> Self {
        self.settings.is_explained = is_explained;
        self
    }

    /// The attempt at `query`: the last one if that was the same, and otherwise a new one.
    fn attempt(&mut self, query: &Query, traits: Traits) -> Attempt<S> {
        let version = self.scopes.version();
        if let Some(attempt) = self.attempt.take() {
            if attempt.version == version
                && attempt.assumptions == query.assumptions
                && attempt.instantiation == query.instantiation
            {
                return attempt;
            }
            self.earlier.merge(&attempt.statistics());
        }
        Attempt {
            version,
            assumptions: query.assumptions.to_vec(),
            instantiation: query.instantiation,
            portfolio: portfolio(traits, self.settings.finds_models(query)),
            refutations: BTreeMap::new(),
            models: ModelSearch::default(),
            outline: Outline::default(),
        }
    }

    fn solve_unordered(
        &mut self,
        terms: &mut Terms,
        mut query: Query,
        outline: &Outline,
    ) -> Outcome {
        let mut inner_query = query.reborrow();
        inner_query.outline = inner_query.outline.and(Some(outline));
        let outcome = self.inner.catch_up(&self.scopes).solve(terms, inner_query);
        if outcome.is_unsat() {
            query.note(|| outline.take());
        }
        outcome
    }

    fn search(&mut self, terms: &mut Terms, query: Query, traits: Traits) -> Outcome {
        let mut attempt = self.attempt(&query, traits);
        let Attempt {
            portfolio,
            refutations,
            models,
            outline,
            ..
        } = &mut attempt;
        let take_turn = |strategy, terms: &mut Terms, query: Query| {
            let prototype = self.inner.solver();
            let formulas = self.scopes.formulas();
            let judge = || -> Box<dyn Solver + '_> {
                let settings = Settings {
                    is_judge: true,
                    ..Settings::default()
                };
                Box::new(Order::with_settings(prototype.fresh(), settings))
            };
            let outcome = match strategy {
                Strategy::Unordered => return self.solve_unordered(terms, query, outline),
                Strategy::Lemmas(levels) => {
                    let settings = Settings {
                        levels,
                        ..self.settings
                    };
                    let start = || Cases::new(prototype, terms, formulas, &query, settings);
                    let search = refutations.entry(levels).or_insert_with(start);
                    let outcome = search.run(prototype, terms, query, &judge);
                    self.facts = outcome
                        .is_unsat()
                        .then(|| std::mem::take(&mut search.facts));
                    outcome
                }
                Strategy::Shapes => models.run(prototype, terms, formulas, query, &judge),
            };
            match outcome {
                // The inner solver says why there is no answer.
                Outcome::Unknown(reason) if reason.is_local() => Outcome::retired(),
                outcome => outcome,
            }
        };
        let outcome = portfolio.run(terms, query, take_turn);
        if matches!(outcome, Outcome::Unknown(_)) {
            self.attempt = Some(attempt);
        } else {
            self.earlier.merge(&attempt.statistics());
        }
        outcome
    }
}

impl<S: Solver> Solver for Order<S> {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
        self.classifier.truncate(self.scopes.formulas().len());
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, query: Query) -> Outcome {
        self.facts = None;
        let traits = (self.classifier).classify(terms, self.scopes.formulas(), query.assumptions);
        // A verifier that counts nothing wants only the instances of its patterns.
        let is_wanted = query.instantiation == Instantiation::Complete || traits.counts();
        if is_wanted && traits.need() != Need::None {
            return self.search(terms, query, traits);
        }
        self.inner.catch_up(&self.scopes).solve(terms, query)
    }

    fn solve_with(&mut self, terms: &mut Terms, query: Query, theory: &mut dyn Theory) -> Outcome {
        host(self, terms, query, theory)
    }

    fn fresh(&self) -> Self {
        Order::with_settings(self.inner.solver().fresh(), self.settings)
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.solver().statistics();
        statistics.merge(&self.earlier);
        (self.attempt.iter()).for_each(|attempt| statistics.merge(&attempt.statistics()));
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        (self.facts.clone()).unwrap_or_else(|| self.inner.solver().facts())
    }
}
