//! Images of finite sets and of bags, and the pigeonhole principle.
//!
//! An image becomes a constant. It has at most as many members as its set, and as many just if no two members collide.
//! Counting takes it from there. A model is looked for among the sets of a few members, whose images can be listed.

mod facts;
mod mappings;

use potens_core::outline::Hint;
use potens_core::{
    Evaluator, Feature, FiniteSorts, Follower, Limits, Model, Op, Outcome, Portfolio, Query,
    Reason, Scopes, Solver, Statistics, Term, TermMap, Terms, Version, Violation, translate_core,
    tuning,
};

use crate::fragment::{is_single_index, single_index_parts, solver_for};
use crate::settings::Settings;
use facts::Named;
use mappings::{implicit_images, may_imply_image, name_images};

#[derive(Clone, Copy, Debug)]
enum Strategy {
    /// The inner solver, where the formulas have no image and only imply one.
    AsGiven,
    /// What counting can use of the images, without the formulas that need instances.
    Relaxed,
    /// Images of few members, written out. That gives no proof.
    Listed,
    /// All the formulas, with quantifiers that define the images.
    Exact,
}

/// A solver for one version of the problem.
struct Variant<S> {
    solver: S,
    /// One for each assumption.
    assumed: Vec<Term>,
}

/// The work on one query. It goes on if that query comes again.
struct Attempt<S> {
    version: Version,
    assumptions: Vec<Term>,
    portfolio: Portfolio<Strategy>,
    /// The assertions and the assumptions, with a constant for each image.
    asserted: Vec<Term>,
    assumed: Vec<Term>,
    named: Vec<Named>,
    /// How many of those the formulas have. The others they only imply.
    explicit: usize,
    /// What is known of them all, once that is needed.
    facts: Option<Vec<Term>>,
    relaxed: Option<Variant<S>>,
    exact: Option<Variant<S>>,
    listed: Option<Variant<S>>,
    /// How many members are listed.
    members: usize,
}

/// Adds images to `S`.
pub(crate) struct Images<S> {
    inner: Follower<S>,
    scopes: Scopes,
    settings: Settings,
    /// How many assertions are known to be no business of this layer.
    plain: usize,
    attempt: Option<Attempt<S>>,
    /// Those of the solvers that were thrown away.
    earlier: Statistics,
    /// The facts of the last `unsat`, unless the inner solver has found it.
    facts: Option<Vec<Term>>,
}

/// The quantifiers among the conjuncts of `assertions`.
fn quantifiers(terms: &mut Terms, assertions: &[Term]) -> Vec<Term> {
    let mut parts: Vec<Term> = assertions
        .iter()
        .flat_map(|&formula| terms.conjuncts(formula))
        .collect();
    parts.retain(|&part| terms.op(part) == Op::Forall);
    parts
}

fn has_image(terms: &Terms, formula: Term) -> bool {
    terms.has(formula, Feature::Image) || terms.has(formula, Feature::Bag)
}

/// Whether the evaluator can show that `formulas` hold in `model`.
fn all_hold(
    terms: &Terms,
    model: &Model,
    formulas: &[Term],
    limits: &Limits,
) -> Result<bool, Reason> {
    let mut evaluator = Evaluator::new(terms, model).within(limits);
    for &formula in formulas {
        match evaluator
            .holds(formula)
            .map_err(Violation::from)
            .map_err(Reason::from)
        {
            Ok(true) => {}
            Ok(false)
            | Err(Reason::Unsupported(_) | Reason::Undefined(_) | Reason::WrongModel(_)) => {
                return Ok(false);
            }
            Err(reason) => return Err(reason),
        }
    }
    Ok(true)
}

impl<S: Solver> Variant<S> {
    fn solve(&mut self, terms: &mut Terms, mut query: Query) -> Outcome {
        match self.solver.solve(terms, query.assuming(&self.assumed)) {
            Outcome::Unsat(core) => {
                Outcome::Unsat(translate_core(query.assumptions, &self.assumed, &core))
            }
            outcome => outcome,
        }
    }
}

impl<S: Solver> Attempt<S> {
    fn new(terms: &mut Terms, scopes: &Scopes, query: &Query) -> Self {
        let given = [scopes.formulas(), query.assumptions].concat();
        let sorts = FiniteSorts::stated(terms, &given);
        let (mut asserted, mut named) = name_images(terms, &sorts, &given, query);
        let is_changed = asserted != given;
        let assumed = asserted.split_off(scopes.formulas().len());
        let explicit = named.len();
        let quantifiers = quantifiers(terms, &asserted);
        named.extend(implicit_images(terms, &sorts, &quantifiers));
        let mut portfolio = Portfolio::default();
        if !is_changed {
            portfolio = portfolio.with(Strategy::AsGiven, 4);
        }
        if !named.is_empty() {
            portfolio = portfolio.with(Strategy::Relaxed, 1);
        }
        if explicit > 0 {
            portfolio = portfolio.with(Strategy::Listed, 1);
        }
        if is_changed {
            portfolio = portfolio.with(Strategy::Exact, 1);
        }
        Attempt {
            version: scopes.version(),
            assumptions: query.assumptions.to_vec(),
            portfolio,
            asserted,
            assumed,
            named,
            explicit,
            facts: None,
            relaxed: None,
            exact: None,
            listed: None,
            members: 2,
        }
    }

    /// The assertions, with what counting can use of the images.
    fn with_facts(&mut self, terms: &mut Terms, query: &Query) -> Vec<Term> {
        let facts = self.facts.get_or_insert_with(|| {
            let quantifiers = quantifiers(terms, &self.asserted);
            let formulas = [&self.asserted[..], &self.assumed].concat();
            let mut facts = Vec::new();
            for image in &self.named {
                facts.extend(image.facts(terms, &quantifiers, &formulas, query));
            }
            facts.retain(|&fact| is_single_index(terms, fact));
            facts
        });
        [&self.asserted[..], facts].concat()
    }

    fn relaxed(&mut self, prototype: &S, terms: &mut Terms, query: &Query) -> &mut Variant<S> {
        if self.relaxed.is_none() {
            let formulas = self.with_facts(terms, query);
            self.relaxed = Some(Variant {
                solver: solver_for(prototype, &single_index_parts(terms, &formulas)),
                assumed: single_index_parts(terms, &self.assumed),
            });
        }
        self.relaxed.as_mut().expect("it has just been made")
    }

    fn exact(&mut self, prototype: &S, terms: &mut Terms, query: &Query) -> &mut Variant<S> {
        if self.exact.is_none() {
            let mut formulas = self.with_facts(terms, query);
            for image in &self.named[..self.explicit] {
                let definition = image.definition(terms);
                let lemma = |&formula: &Term| Hint::Lemma {
                    name: "images",
                    clause: vec![formula],
                    outline: Vec::new(),
                };
                query.note(|| definition.iter().map(lemma));
                formulas.extend(definition);
            }
            self.exact = Some(Variant {
                solver: solver_for(prototype, &formulas),
                assumed: self.assumed.clone(),
            });
        }
        self.exact.as_mut().expect("it has just been made")
    }

    fn listed(&mut self, prototype: &S, terms: &mut Terms) -> &mut Variant<S> {
        self.listed.get_or_insert_with(|| {
            let mut formulas = self.asserted.clone();
            for image in &self.named[..self.explicit] {
                formulas.extend(image.listing(terms, self.members));
            }
            Variant {
                solver: solver_for(prototype, &formulas),
                assumed: self.assumed.clone(),
            }
        })
    }

    /// `facts`, and what is known of the sizes of the images, with images in place of their constants.
    fn explain(&self, terms: &mut Terms, mut facts: Vec<Term>) -> Vec<Term> {
        let mut meanings = TermMap::default();
        for image in &self.named {
            let meaning = image.meaning(terms);
            let meaning = terms.substitute(meaning, &mut meanings.clone());
            meanings.insert(image.constant, meaning);
            facts.extend(image.principle(terms));
        }
        facts
            .into_iter()
            .map(|fact| terms.substitute(fact, &mut meanings))
            .collect()
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = Statistics::default();
        for variant in [&self.relaxed, &self.exact, &self.listed]
            .into_iter()
            .flatten()
        {
            statistics.merge(&variant.solver.statistics());
        }
        statistics
    }
}

impl<S: Solver> Images<S> {
    pub(crate) fn new(inner: S, settings: Settings) -> Self {
        Images {
            inner: Follower::new(inner),
            scopes: Scopes::default(),
            settings,
            plain: 0,
            attempt: None,
            earlier: Statistics::default(),
            facts: None,
        }
    }

    pub(crate) fn into_inner(self) -> S {
        self.inner.into_solver()
    }

    /// A turn at the listing. If that has no model, the next one lists twice as many members.
    fn list(&mut self, attempt: &mut Attempt<S>, terms: &mut Terms, query: Query) -> Outcome {
        match attempt
            .listed(self.inner.solver(), terms)
            .solve(terms, query.trial())
        {
            Outcome::Unknown(reason) if !reason.is_local() => return Outcome::Unknown(reason),
            Outcome::Sat(model) => return Outcome::Sat(model),
            _ => {}
        }
        attempt
            .listed
            .take()
            .iter()
            .for_each(|listed| self.earlier.merge(&listed.solver.statistics()));
        attempt.members *= 2;
        Outcome::Unknown(if attempt.members > tuning::MOST_LISTED_MEMBERS.count() {
            Reason::Incomplete(
                "an image has no model with few members, and no proof was found".into(),
            )
        } else {
            Reason::Effort
        })
    }

    fn take_turn(
        &mut self,
        strategy: Strategy,
        attempt: &mut Attempt<S>,
        terms: &mut Terms,
        query: Query,
    ) -> Outcome {
        let Query {
            assumptions,
            limits,
            ..
        } = query;
        let is_only_way = attempt.explicit == 0 && matches!(strategy, Strategy::Exact);
        let variant = match strategy {
            Strategy::AsGiven => {
                self.facts = None;
                return self.inner.catch_up(&self.scopes).solve(terms, query);
            }
            Strategy::Listed => return self.list(attempt, terms, query),
            Strategy::Relaxed => attempt.relaxed(self.inner.solver(), terms, &query),
            Strategy::Exact => attempt.exact(self.inner.solver(), terms, &query),
        };
        match variant.solve(terms, query) {
            refuted @ Outcome::Unsat(_) if self.settings.is_explained => {
                let facts = variant.solver.facts();
                self.facts = Some(attempt.explain(terms, facts));
                refuted
            }
            outcome if is_only_way => outcome,
            Outcome::Sat(model) => {
                let given = [self.scopes.formulas(), assumptions].concat();
                match all_hold(terms, &model, &given, limits) {
                    Ok(true) => Outcome::Sat(model),
                    Ok(false) => Outcome::retired(),
                    Err(reason) => Outcome::Unknown(reason),
                }
            }
            Outcome::Unknown(reason) if reason.is_local() => Outcome::retired(),
            outcome => outcome,
        }
    }
}

impl<S: Solver> Solver for Images<S> {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
        self.plain = self.plain.min(self.scopes.formulas().len());
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, query: Query) -> Outcome {
        self.facts = None;
        let formulas = self.scopes.formulas();
        let is_plain = |&&formula: &&Term| {
            !terms.has(formula, Feature::Collection)
                || !(has_image(terms, formula)
                    || quantifiers(terms, &[formula])
                        .into_iter()
                        .any(|part| may_imply_image(terms, part)))
        };
        self.plain += formulas[self.plain..].iter().take_while(is_plain).count();
        if self.plain == formulas.len()
            && !query
                .assumptions
                .iter()
                .any(|&formula| has_image(terms, formula))
        {
            return self.inner.catch_up(&self.scopes).solve(terms, query);
        }
        let is_outdated = |last: &mut Attempt<S>| {
            last.version != self.scopes.version() || last.assumptions != query.assumptions
        };
        if let Some(last) = self.attempt.take_if(is_outdated) {
            self.earlier.merge(&last.statistics());
        }
        let mut attempt = self
            .attempt
            .take()
            .unwrap_or_else(|| Attempt::new(terms, &self.scopes, &query));
        let mut portfolio = std::mem::take(&mut attempt.portfolio);
        let take_turn = |strategy, terms: &mut Terms, query: Query| {
            self.take_turn(strategy, &mut attempt, terms, query)
        };
        let outcome = portfolio.run(terms, query, take_turn);
        self.attempt = Some(Attempt {
            portfolio,
            ..attempt
        });
        outcome
    }

    fn fresh(&self) -> Self {
        Images::new(self.inner.solver().fresh(), self.settings)
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.solver().statistics();
        statistics.merge(&self.earlier);
        self.attempt
            .iter()
            .for_each(|attempt| statistics.merge(&attempt.statistics()));
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.facts
            .clone()
            .unwrap_or_else(|| self.inner.solver().facts())
    }
}
