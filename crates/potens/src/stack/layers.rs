//! Choosing the layers for a problem, from the formulas alone.

use potens_core::theory::Theory;
use potens_core::{
    Construct, Feature, Limits, Outcome, Reason, Solver, Statistics, Term, Terms, translate_core,
};

use potens_engine::{crowded_size, overflows};

use crate::stack::component::Component;
use crate::stack::known::{evaluate_known, fixed_size};
use crate::stack::race::race;
use crate::stack::{Options, Procedure};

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
    formulas: Vec<Term>,
    /// Where each scope starts.
    scopes: Vec<usize>,
    scan: Scan,
    active: Option<(Route, Box<dyn Solver + Send>)>,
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
        self.scan.extend(terms, &self.formulas);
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
                && potens_skolem::recognises(terms, &[&self.formulas, assumptions].concat()) =>
            {
                Route::Skolem
            }
            #[cfg(feature = "power")]
            () if has_collection
                && (self.options.procedure == Procedure::Power
                    || cfg!(not(feature = "qfbapai"))) =>
            {
                potens_power::index_sort(terms, &[&self.formulas, assumptions].concat())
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
                    Box::new(potens_core::Normalised::new(
                        solver,
                        potens_core::Rules::sets(),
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
        if self.active.as_ref().is_none_or(|active| active.0 != route) {
            let (mut solver, mut start) = (self.build(route), 0);
            for &end in &self.scopes {
                self.formulas[std::mem::replace(&mut start, end)..end]
                    .iter()
                    .for_each(|&formula| solver.assert(formula));
                solver.push();
            }
            self.formulas[start..]
                .iter()
                .for_each(|&formula| solver.assert(formula));
            (self.earlier, self.active) = (self.statistics(), Some((route, solver)));
        }
        self.active
            .as_mut()
            .expect("the layers were just built")
            .1
            .as_mut()
    }

    fn solve(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solver(terms, assumptions)
            .check(terms, assumptions, limits)
    }

    /// Solves on two threads. The second takes the other procedure where there is one, and the formulas in reverse.
    fn race(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        let procedure = if self.options.procedure == Procedure::Power {
            Procedure::Counting
        } else {
            Procedure::Power
        };
        let mut rival = Layers {
            formulas: self.formulas.iter().rev().copied().collect(),
            ..Layers::new(Options {
                procedure,
                ..self.options.clone()
            })
        };
        let roots = [&self.formulas, assumptions].concat();
        race(
            terms,
            &roots,
            limits,
            |terms, limits| self.solve_in_race(terms, assumptions, limits),
            |terms, limits| rival.solve_in_race(terms, assumptions, limits),
        )
    }

    /// Each thread has a meter of its own, and has to stop when the other has won.
    fn solve_in_race(
        &mut self,
        terms: &mut Terms,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Outcome {
        let ending = limits.enforce(|| self.solve(terms, assumptions, limits));
        ending.unwrap_or_else(|reason| {
            self.earlier = self.statistics();
            self.active = None;
            Outcome::Unknown(reason)
        })
    }

    /// Whether more collections of one finite sort are said to differ than there are. A search would try them all.
    fn is_crowded(&self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> bool {
        let is_small =
            |sort| terms.collection(sort).is_some() && crowded_size(terms, sort).is_some();
        if !terms.sorts().any(is_small) {
            return false;
        }
        let formulas = self.formulas.iter().chain(assumptions);
        let conjuncts: Vec<Term> = formulas.flat_map(|&own| terms.conjuncts(own)).collect();
        overflows(terms, &conjuncts, limits) == Ok(true)
    }

    /// Whether the assertions fix the size of a sort and spell its values, as a printed model does.
    fn has_printed_model(&mut self, terms: &Terms, assumptions: &[Term]) -> bool {
        self.scan.extend(terms, &self.formulas);
        let is_spelt = |&term: &Term| {
            terms.literal_value(term).is_some() && terms.has_declared_part(terms.sort(term))
        };
        self.scan.first_size.is_some()
            && terms
                .subterms(&[&self.formulas, assumptions].concat())
                .iter()
                .any(is_spelt)
    }

    /// Printed models do arithmetic on their index, which only the evaluator reads. But they mention no unknowns.
    fn solve_with_models_evaluated(
        &self,
        terms: &mut Terms,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Outcome {
        let (folded, universes) = evaluate_known(terms, assumptions, &self.formulas, limits);
        let mut solver = Layers {
            formulas: folded[assumptions.len()..].to_vec(),
            ..self.fresh()
        };
        match solver.solve(terms, &folded[..assumptions.len()], limits) {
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
        self.formulas.push(formula);
        self.active
            .iter_mut()
            .for_each(|active| active.1.assert(formula));
    }

    fn push(&mut self) {
        self.scopes.push(self.formulas.len());
        self.active.iter_mut().for_each(|active| active.1.push());
    }

    fn pop(&mut self) {
        if let Some(start) = self.scopes.pop() {
            self.formulas.truncate(start);
            self.scan.truncate(start);
            self.active.iter_mut().for_each(|active| active.1.pop());
        }
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        if self.has_printed_model(terms, assumptions) {
            return self.solve_with_models_evaluated(terms, assumptions, limits);
        } else if self.is_crowded(terms, assumptions, limits) {
            return Outcome::Unsat(assumptions.to_vec());
        }
        let has_rival =
            self.options.threads > 1 && self.options.backend.is_none() && !self.options.explain;
        match if has_rival {
            self.race(terms, assumptions, limits)
        } else {
            self.solve(terms, assumptions, limits)
        } {
            Outcome::Unknown(Reason::Unsupported(what))
                if what.construct == Construct::IndexArithmetic =>
            {
                self.solve_with_models_evaluated(terms, assumptions, limits)
            }
            outcome => outcome,
        }
    }

    fn check_with(
        &mut self,
        terms: &mut Terms,
        assumptions: &[Term],
        theory: &mut dyn Theory,
        limits: &Limits,
    ) -> Outcome {
        self.solver(terms, assumptions)
            .check_with(terms, assumptions, theory, limits)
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
            .for_each(|active| statistics.merge(&active.1.statistics()));
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.active
            .as_ref()
            .map(|active| active.1.facts())
            .unwrap_or_default()
    }
}
