//! The layer: it hands on what the inner solver decides, and otherwise runs a portfolio of searches.

use potens_core::theory::{Theory, host};
use potens_core::{
    Construct, Finish, Follower, Instantiation, Limits, NamedPositions, Op, Outcome, Portfolio,
    Query, Reason, Scopes, Solver, Statistics, Term, Terms, Unsupported, Version, tuning,
};

use crate::alternatives::{Alternative, Alternatives};
use crate::context::Settings;
use crate::fragment::{Classifier, Fragment};
use crate::searches::Searches;
use crate::tactic::Tactic;

/// [`Searches::race`], for a solver that can go to another thread.
type Race<S> = fn(&mut Searches<S>, &mut Terms, Query) -> Finish;

#[derive(Clone, Copy, Debug)]
enum Strategy {
    /// The inner solver, on the formulas as they are.
    Counting,
    /// The search for a proof, with what it has learnt from earlier checks.
    Instances,
    FiniteModels,
    /// One of those two from nothing. That also helps where old instances are in the way, or where a macro has come too
    /// late to be one.
    Afresh(Alternative),
    /// `Instances` and `FiniteModels`, on a thread each.
    Race,
}

/// The work on one query. It goes on if that query comes again.
struct Attempt<S> {
    version: Version,
    assumptions: Vec<Term>,
    instantiation: Instantiation,
    portfolio: Portfolio<Strategy>,
    alternatives: Alternatives<S>,
    /// The proof or the model, once there is one.
    answer: Option<Outcome>,
}

/// Decides quantified formulas where it can. `S` must decide functions, and the theories that the formulas use.
///
/// Formulas in the single-index fragment of counting go to `S` as they are, if it takes them. For all others it keeps
/// its instances, and what it has learnt from them, from one check to the next.
pub struct Quantifiers<S> {
    inner: Follower<S>,
    scopes: Scopes,
    classifier: Classifier,
    positions: NamedPositions,
    settings: Settings,
    race: Option<Race<S>>,
    searches: Option<Box<Searches<S>>>,
    attempt: Option<Attempt<S>>,
    /// Those of the searches that were thrown away.
    earlier: Statistics,
    /// The facts of the last `unsat`, if a search found it.
    facts: Option<Vec<Term>>,
}

/// The searches ask this layer about their models and lemmas, with one alternation of quantifiers fewer.
fn nest<S: Solver>(prototype: &S, settings: Settings) -> Box<dyn Solver + '_> {
    Box::new(Quantifiers::with_settings(prototype.fresh(), settings))
}

impl<S: Solver> Quantifiers<S> {
    /// A solver on top of `inner`.
    pub fn new(inner: S) -> Self {
        Quantifiers::with_settings(inner, Settings::default())
    }

    fn with_settings(inner: S, settings: Settings) -> Self {
        Quantifiers {
            inner: Follower::new(inner),
            scopes: Scopes::default(),
            classifier: Classifier::default(),
            positions: NamedPositions::default(),
            settings,
            race: None,
            searches: None,
            attempt: None,
            earlier: Statistics::default(),
            facts: None,
        }
    }

    /// Whether to prove again, in fresh solvers, each instance and cut of a search that ends in `unsat`.
    /// A failure ends the check with [`Reason::FailedAudit`].
    pub fn audited(mut self, is_audited: bool) -> Self {
        self.settings.is_audited = is_audited;
        self
    }

    /// Whether to work out [`Solver::facts`] after each `unsat`.
    pub fn explained(mut self, is_explained: bool) -> Self {
        self.settings.is_explained = is_explained;
        self
    }

    /// Whether the search for a model gets a thread of its own. The model can then differ from run to run.
    /// That is not done for a check that is explained, or has a guest.
    pub fn threaded(mut self, is_threaded: bool) -> Self
    where
        S: Send,
    {
        self.race = is_threaded.then_some(Searches::race);
        self
    }

    /// Whether the searches may get further than the inner solver, which ended for `reason`.
    fn may_help(&self, terms: &Terms, assumptions: &[Term], reason: &Reason) -> bool {
        let Reason::Unsupported(what) = reason else {
            return false;
        };
        let formulas = [self.scopes.formulas(), assumptions].concat();
        let is_binder =
            |&term: &Term| matches!(terms.op(term), Op::Forall | Op::Lambda | Op::Card | Op::Sum);
        match what.construct {
            Construct::Foreign => false,
            // The search for a proof takes a product as any function.
            Construct::Nonlinear => true,
            _ => terms.subterms(&formulas).iter().any(is_binder),
        }
    }

    fn portfolio(&self, query: &Query, fragment: Fragment) -> Portfolio<Strategy> {
        let mut portfolio = Portfolio::default();
        if fragment == Fragment::Counted {
            portfolio = portfolio.with(Strategy::Counting, 2);
        }
        let is_alone =
            query.guest.is_none() && query.outline.is_none() && !self.settings.is_explained;
        portfolio = match query.instantiation {
            Instantiation::Complete if is_alone && self.race.is_some() => {
                portfolio.with(Strategy::Race, 6)
            }
            Instantiation::Complete => {
                // A small model is found soon, or else there is seldom one.
                (portfolio.with(Strategy::Instances, 3).with_delayed(
                    Strategy::FiniteModels,
                    3,
                    tuning::EFFORT_BEFORE_MODELS.get(),
                ))
                .fading()
            }
            _ => portfolio.with(Strategy::Instances, 3),
        };
        let delay = tuning::EFFORT_BEFORE_ALTERNATIVES.get();
        for place in 0..Tactic::alternatives().len() {
            portfolio =
                portfolio.with_delayed(Strategy::Afresh(Alternative::Proof(place)), 1, delay);
        }
        if query.instantiation == Instantiation::Complete {
            portfolio = portfolio
                .with_delayed(Strategy::Afresh(Alternative::Model), 1, delay)
                .fading();
        }
        portfolio
    }

    /// The attempt at `query`: the last one if that was the same, and otherwise a new one.
    fn attempt(
        &mut self,
        terms: &mut Terms,
        query: &Query,
        fragment: Fragment,
    ) -> Result<Attempt<S>, Reason> {
        let version = self.scopes.version();
        let are_lemmas_valid =
            (self.positions).turn_to(terms, self.scopes.formulas(), query.assumptions);
        let is_unfit = |searches: &mut Box<Searches<S>>| {
            !are_lemmas_valid || (query.outline.is_some() && !searches.is_outlined())
        };
        if let Some(searches) = self.searches.take_if(is_unfit) {
            self.earlier.merge(&searches.statistics());
        }
        if let Some(attempt) = self.attempt.take() {
            let is_same = attempt.version == version
                && attempt.assumptions == query.assumptions
                && attempt.instantiation == query.instantiation;
            if is_same && self.searches.is_some() {
                return Ok(attempt);
            }
            self.earlier.merge(&attempt.alternatives.statistics());
        }
        let mut formulas = self.scopes.formulas().iter().chain(query.assumptions);
        if let Some(&open) = formulas.find(|&&formula| !terms.is_closed(formula)) {
            return Err(Unsupported::new(open, Construct::FreeVariable).into());
        }
        match &mut self.searches {
            Some(searches) => searches.catch_up(terms, &self.scopes, query),
            None => {
                let prototype = self.inner.solver().fresh();
                self.searches = Some(Searches::new(
                    (prototype, nest),
                    self.settings,
                    terms,
                    &self.scopes,
                    query,
                ));
            }
        }
        Ok(Attempt {
            version,
            assumptions: query.assumptions.to_vec(),
            instantiation: query.instantiation,
            portfolio: self.portfolio(query, fragment),
            alternatives: Alternatives::default(),
            answer: None,
        })
    }

    fn take_turn(
        &mut self,
        strategy: Strategy,
        alternatives: &mut Alternatives<S>,
        terms: &mut Terms,
        query: Query,
    ) -> Outcome {
        let mut searches = self
            .searches
            .as_deref_mut()
            .expect("an attempt has searches");
        let outcome = match strategy {
            Strategy::Counting => {
                self.facts = None;
                return match self.inner.catch_up(&self.scopes).solve(terms, query) {
                    Outcome::Unknown(Reason::Unsupported(what))
                        if what.construct != Construct::Foreign =>
                    {
                        Outcome::retired()
                    }
                    outcome => outcome,
                };
            }
            Strategy::Instances => searches.prove(terms, query),
            Strategy::FiniteModels => searches.find_model(terms, query),
            Strategy::Afresh(Alternative::Proof(place))
                if searches.has_saturated_afresh()
                    && !Tactic::alternatives()[place].has_more_lemmas(query.instantiation) =>
            {
                return Outcome::retired();
            }
            Strategy::Afresh(Alternative::Model) if !searches.is_used() => {
                return Outcome::retired();
            }
            Strategy::Afresh(which) => {
                searches = alternatives.get(which, searches, &self.scopes, terms, &query);
                let outcome = match which {
                    Alternative::Proof(_) => searches.prove(terms, query),
                    Alternative::Model => searches.find_model(terms, query),
                };
                match outcome {
                    // The searches that last say why there is no answer.
                    Outcome::Unknown(reason) if reason.is_local() => Outcome::retired(),
                    outcome => outcome,
                }
            }
            Strategy::Race => {
                self.race.expect("only a threaded solver races")(searches, terms, query).outcome
            }
        };
        self.facts = Some(searches.take_facts());
        match outcome {
            Outcome::Unsat(_) => searches
                .vouch(terms)
                .map_or_else(Outcome::Unknown, |()| outcome),
            _ => outcome,
        }
    }

    fn search(&mut self, terms: &mut Terms, query: Query, fragment: Fragment) -> Outcome {
        let mut attempt = match self.attempt(terms, &query, fragment) {
            Ok(attempt) => attempt,
            Err(reason) => return Outcome::Unknown(reason),
        };
        // A guest, an outline and an explanation have to see the search.
        let may_recall =
            query.guest.is_none() && query.outline.is_none() && !self.settings.is_explained;
        let assumptions = query.assumptions;
        let outcome = attempt
            .answer
            .take()
            .filter(|_| may_recall)
            .unwrap_or_else(|| {
                let take_turn = |strategy, terms: &mut Terms, query: Query| {
                    self.take_turn(strategy, &mut attempt.alternatives, terms, query)
                };
                attempt.portfolio.run(terms, query, take_turn)
            });
        attempt.answer =
            Some(outcome.clone()).filter(|outcome| !matches!(outcome, Outcome::Unknown(_)));
        self.attempt = Some(attempt);
        match outcome {
            Outcome::Unsat(core) => Outcome::Unsat(NamedPositions::complete(
                terms,
                self.scopes.formulas().iter().copied(),
                assumptions,
                core,
            )),
            outcome => outcome,
        }
    }
}

impl<S: Solver> Solver for Quantifiers<S> {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
        self.classifier.truncate(self.scopes.formulas().len());
        self.positions.truncate(self.scopes.formulas().len());
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, mut query: Query) -> Outcome {
        self.facts = None;
        let fragment = (self.classifier).classify(terms, self.scopes.formulas(), query.assumptions);
        let mut refusal = None;
        if fragment == Fragment::Decided {
            match self
                .inner
                .catch_up(&self.scopes)
                .solve(terms, query.reborrow())
            {
                Outcome::Unknown(reason) if self.may_help(terms, query.assumptions, &reason) => {
                    // A verifier takes `unknown` for an answer.
                    refusal = (query.instantiation == Instantiation::Complete).then_some(reason);
                }
                outcome => return outcome,
            }
        }
        match (self.search(terms, query, fragment), refusal) {
            (Outcome::Unknown(Reason::Incomplete(_)), Some(refusal)) => Outcome::Unknown(refusal),
            (outcome, _) => outcome,
        }
    }

    fn solve_with(&mut self, terms: &mut Terms, query: Query, theory: &mut dyn Theory) -> Outcome {
        host(self, terms, query, theory)
    }

    fn fresh(&self) -> Self {
        Quantifiers::with_settings(self.inner.solver().fresh(), self.settings)
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.solver().statistics();
        statistics.merge(&self.earlier);
        self.searches
            .iter()
            .for_each(|searches| statistics.merge(&searches.statistics()));
        self.attempt
            .iter()
            .for_each(|attempt| statistics.merge(&attempt.alternatives.statistics()));
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.facts
            .clone()
            .unwrap_or_else(|| self.inner.solver().facts())
    }
}
