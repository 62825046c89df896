//! Choosing the layers for a problem, from the formulas alone.

use potens_core::theory::Theory;
use potens_core::{
    Construct, Feature, Follower, Limits, Outcome, Query, Reason, Scopes, Solver, Statistics, Term,
    Terms, needed, race, translate_core,
};

use potens_engine::{crowded_size, overflows};

use crate::options::{Options, Procedure};
use crate::stack::component::Component;
use crate::stack::known::{evaluate_known, fixed_size};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Route {
    Plain,
    Counting,
    #[cfg(feature = "power")]
    Power(potens_core::Sort),
    #[cfg(feature = "skolem")]
    Skolem,
}

/// What the assertions have that the route depends on.
#[derive(Default)]
struct Scan {
    /// How many have been looked at.
    done: usize,
    first_collection: Option<usize>,
    first_nonlinear: Option<usize>,
    first_size: Option<usize>,
}

impl Scan {
    fn extend(&mut self, terms: &Terms, formulas: &[Term]) {
        let first = |feature| {
            (self.done..formulas.len()).find(|&place| terms.has(formulas[place], feature))
        };
        self.first_collection = self.first_collection.or_else(|| first(Feature::Collection));
        self.first_nonlinear = self.first_nonlinear.or_else(|| first(Feature::Nonlinear));
        let fixes_size = |&place: &usize| fixed_size(terms, formulas[place]).is_some();
        self.first_size = self
            .first_size
            .or_else(|| (self.done..formulas.len()).find(fixes_size));
        self.done = formulas.len();
    }

    fn truncate(&mut self, kept: usize) {
        self.done = self.done.min(kept);
        self.first_collection.take_if(|first| *first >= kept);
        self.first_nonlinear.take_if(|first| *first >= kept);
        self.first_size.take_if(|first| *first >= kept);
    }
}

/// The layers beneath the quantifiers. It builds those that its formulas need, and changes them if they do.
#[derive(Default)]
pub(crate) struct Layers {
    options: Options,
    scopes: Scopes,
    scan: Scan,
    active: Option<(Route, Follower<dyn Solver + Send>)>,
    earlier: Statistics,
}

impl Layers {
    pub(crate) fn new(options: Options) -> Layers {
        Layers {
            options,
            ..Layers::default()
        }
    }

    fn route(&mut self, terms: &mut Terms, assumptions: &[Term]) -> Route {
        self.scan.extend(terms, self.scopes.formulas());
        let is_assumed = |feature| {
            assumptions
                .iter()
                .any(|&formula| terms.has(formula, feature))
        };
        let has_collection =
            self.scan.first_collection.is_some() || is_assumed(Feature::Collection);
        let is_nonlinear = self.scan.first_nonlinear.is_some() || is_assumed(Feature::Nonlinear);
        match () {
            #[cfg(feature = "skolem")]
            () if is_nonlinear
                && !has_collection
                && potens_skolem::recognises(
                    terms,
                    &[self.scopes.formulas(), assumptions].concat(),
                ) =>
            {
                Route::Skolem
            }
            #[cfg(feature = "power")]
            () if has_collection
                && (self.options.procedure == Procedure::Power
                    || cfg!(not(feature = "qfbapai"))) =>
            {
                potens_power::index_sort(terms, &[self.scopes.formulas(), assumptions].concat())
                    .map_or(Route::Counting, Route::Power)
            }
            // Staying with the layers keeps what they have learnt.
            () if has_collection
                || (!is_nonlinear && matches!(self.active, Some((Route::Counting, _)))) =>
            {
                Route::Counting
            }
            () => Route::Plain,
        }
    }

    fn build(&self, route: Route) -> Box<dyn Solver + Send> {
        let component = Component::new(self.options.backend.as_deref());
        match route {
            #[cfg(feature = "skolem")]
            Route::Skolem => {
                Box::new(potens_skolem::Skolem::new(component).audited(self.options.audit))
            }
            #[cfg(feature = "power")]
            Route::Power(sort) => {
                Box::new(potens_power::Power::new(component, sort).audited(self.options.audit))
            }
            #[cfg(feature = "qfbapa")]
            Route::Counting => {
                #[cfg(not(feature = "qfbapai"))]
                let solver = potens_qfbapa::Qfbapa::new(component);
                #[cfg(feature = "qfbapai")]
                let solver = potens_qfbapai::Qfbapai::new(component);
                let solver = solver
                    .audited(self.options.audit)
                    .explained(self.options.explain);
                #[cfg(feature = "cal")]
                let solver = potens_cal::Cal::new(solver).audited(self.options.audit);
                if self.options.normalise {
                    Box::new(potens_normalise::Normalised::new(
                        solver,
                        potens_normalise::Rules::sets(),
                    ))
                } else {
                    Box::new(solver)
                }
            }
            _ => Box::new(component),
        }
    }

    /// The layers for the assertions and `assumptions`.
    fn solver(&mut self, terms: &mut Terms, assumptions: &[Term]) -> &mut dyn Solver {
        let route = self.route(terms, assumptions);
        if self
            .active
            .as_ref()
            .is_none_or(|(active, _)| *active != route)
        {
            self.earlier = self.statistics();
            self.active = Some((route, Follower::boxed(self.build(route))));
        }
        let (_, follower) = self.active.as_mut().expect("the layers were just built");
        follower.catch_up(&self.scopes)
    }

    fn solve_by_route(&mut self, terms: &mut Terms, query: Query) -> Outcome {
        self.solver(terms, query.assumptions).solve(terms, query)
    }

    /// Solves on two threads. The second takes the other procedure where there is one, and the formulas in reverse.
    fn race(&mut self, terms: &mut Terms, query: Query) -> Outcome {
        let procedure = match self.options.procedure {
            Procedure::Power => Procedure::Counting,
            Procedure::Counting => Procedure::Power,
        };
        let mut rival = Layers::new(Options {
            procedure,
            ..self.options.clone()
        });
        self.scopes
            .formulas()
            .iter()
            .rev()
            .for_each(|&formula| rival.assert(formula));
        let finish = race(
            terms,
            query,
            |terms, query| self.solve_by_route(terms, query),
            |terms, query| rival.solve_by_route(terms, query),
        );
        if !finish.is_resumable {
            self.earlier = self.statistics();
            self.active = None;
        }
        finish.outcome
    }

    /// The assumptions that say that more collections of one finite sort differ than there are, if some do so together
    /// with the assertions. A search would try them all.
    fn crowded_core(
        &self,
        terms: &mut Terms,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Option<Vec<Term>> {
        let is_small =
            |sort| terms.collection(sort).is_some() && crowded_size(terms, sort).is_some();
        if !terms.sorts().any(is_small) {
            return None;
        }
        let mut is_crowded = |assumed: &[Term]| {
            let formulas = self.scopes.formulas().iter().chain(assumed);
            let conjuncts: Vec<Term> = formulas
                .flat_map(|&formula| terms.conjuncts(formula))
                .collect();
            overflows(terms, &conjuncts, limits) == Ok(true)
        };
        is_crowded(assumptions).then(|| needed(assumptions, is_crowded))
    }

    /// Whether the assertions fix the size of a sort and spell its values, as a printed model does.
    fn has_printed_model(&mut self, terms: &Terms, assumptions: &[Term]) -> bool {
        self.scan.extend(terms, self.scopes.formulas());
        let is_spelt = |&term: &Term| {
            terms.literal_value(term).is_some() && terms.has_declared_part(terms.sort(term))
        };
        self.scan.first_size.is_some()
            && terms
                .subterms(&[self.scopes.formulas(), assumptions].concat())
                .iter()
                .any(is_spelt)
    }

    /// Printed models do arithmetic on their index, which only the evaluator reads. But they mention no unknowns.
    fn solve_with_models_evaluated(&self, terms: &mut Terms, mut query: Query) -> Outcome {
        let assumptions = query.assumptions;
        let (folded, universes) =
            evaluate_known(terms, assumptions, self.scopes.formulas(), query.limits);
        let mut solver = self.fresh();
        folded[assumptions.len()..]
            .iter()
            .for_each(|&formula| solver.assert(formula));
        match solver.solve_by_route(terms, query.assuming(&folded[..assumptions.len()])) {
            Outcome::Unsat(core) => Outcome::Unsat(translate_core(assumptions, &folded, &core)),
            Outcome::Sat(mut model) => {
                universes
                    .into_iter()
                    .for_each(|(universe, value)| model.set(universe, value));
                Outcome::Sat(model)
            }
            unknown => unknown,
        }
    }
}

impl Solver for Layers {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
        self.scan.truncate(self.scopes.formulas().len());
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, mut query: Query) -> Outcome {
        if self.has_printed_model(terms, query.assumptions) {
            return self.solve_with_models_evaluated(terms, query);
        } else if let Some(core) = self.crowded_core(terms, query.assumptions, query.limits) {
            return Outcome::Unsat(core);
        }
        let has_rival = self.options.threads > 1
            && self.options.backend.is_none()
            && !self.options.explain
            && query.guest.is_none();
        let outcome = if has_rival {
            self.race(terms, query.reborrow())
        } else {
            self.solve_by_route(terms, query.reborrow())
        };
        match outcome {
            Outcome::Unknown(Reason::Unsupported(what))
                if what.construct == Construct::IndexArithmetic =>
            {
                self.solve_with_models_evaluated(terms, query)
            }
            outcome => outcome,
        }
    }

    fn solve_with(&mut self, terms: &mut Terms, query: Query, theory: &mut dyn Theory) -> Outcome {
        self.solver(terms, query.assumptions)
            .solve_with(terms, query, theory)
    }

    /// A solver for the many small checks of a search, which neither race nor explain.
    fn fresh(&self) -> Layers {
        Layers::new(Options {
            threads: 1,
            explain: false,
            procedure: Procedure::Counting,
            ..self.options.clone()
        })
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.earlier.clone();
        self.active
            .iter()
            .for_each(|active| statistics.merge(&active.1.solver().statistics()));
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.active
            .as_ref()
            .map(|active| active.1.solver().facts())
            .unwrap_or_default()
    }
}
