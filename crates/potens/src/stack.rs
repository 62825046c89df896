//! Choosing the layers for a problem, from the formulas alone.

use potens_core::{
    Construct, Feature, Limits, Outcome, Reason, Solver, Statistics, Term, Terms, translate_core,
};
use potens_smtlib::Sets;

use crate::component::Component;
use crate::known::evaluate_known;
use crate::race::race;

/// Which procedure decides formulas with arrays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Procedure {
    /// Counting, which decides the whole language.
    #[default]
    Counting,
    /// The procedure for powers where the problem is one, and counting elsewhere.
    Power,
}

/// The settings of a [`Stack`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// A program and its arguments, to run as the component theory in place of the engine.
    pub backend: Option<Vec<String>>,
    /// Which procedure decides formulas with arrays.
    pub procedure: Procedure,
    /// Whether to substitute definitions and normalise set terms.
    pub normalise: bool,
    /// Whether to re-prove every cut and lemma in a fresh solver.
    pub audit: bool,
    /// Whether to work out [`Solver::facts`] after each `unsat`.
    pub explain: bool,
    /// How many threads a check may use. At most two are of use.
    pub threads: usize,
    /// What `Set` means in a script. If this is `None`, the script's own operators decide.
    pub sets: Option<Sets>,
    /// Whether scripts were written for Z3: then `Set` is Z3's where nothing else decides, and cores list assumptions.
    pub is_for_z3: bool,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            backend: None,
            procedure: Procedure::default(),
            normalise: true,
            audit: false,
            explain: false,
            threads: 1,
            sets: None,
            is_for_z3: false,
        }
    }
}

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
}

impl Scan {
    fn extend(&mut self, terms: &Terms, formulas: &[Term]) {
        let first = |feature| {
            (self.done..formulas.len()).find(|&place| terms.has(formulas[place], feature))
        };
        self.first_collection = self.first_collection.or_else(|| first(Feature::Collection));
        self.first_nonlinear = self.first_nonlinear.or_else(|| first(Feature::Nonlinear));
        self.done = formulas.len();
    }

    fn truncate(&mut self, kept: usize) {
        self.done = self.done.min(kept);
        self.first_collection.take_if(|first| *first >= kept);
        self.first_nonlinear.take_if(|first| *first >= kept);
    }
}

/// A solver for the whole language. It builds the stack of layers that its formulas need, and changes it if they do.
///
/// It does not check its models: wrap it in [`Checked`](crate::Checked).
#[derive(Default)]
pub struct Stack {
    options: Options,
    formulas: Vec<Term>,
    /// Where each scope starts.
    scopes: Vec<usize>,
    scan: Scan,
    active: Option<(Route, Box<dyn Solver + Send>)>,
    earlier: Statistics,
}

impl Stack {
    /// A solver with these settings.
    pub fn new(options: Options) -> Stack {
        Stack {
            options,
            ..Stack::default()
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

    fn solve(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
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
            .check(terms, assumptions, limits)
    }

    /// Solves on two threads. The second takes the other procedure where there is one, and the formulas in reverse.
    fn race(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        let procedure = if self.options.procedure == Procedure::Power {
            Procedure::Counting
        } else {
            Procedure::Power
        };
        let mut rival = Stack {
            formulas: self.formulas.iter().rev().copied().collect(),
            ..Stack::new(Options {
                procedure,
                ..self.options.clone()
            })
        };
        let roots = [&self.formulas, assumptions].concat();
        race(
            terms,
            &roots,
            limits,
            |terms, limits| self.solve(terms, assumptions, limits),
            |terms, limits| rival.solve(terms, assumptions, limits),
        )
    }

    /// Printed models do arithmetic on their index, which only the evaluator reads. But they mention no unknowns.
    fn solve_with_models_evaluated(
        &self,
        terms: &mut Terms,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Outcome {
        let (folded, universes) = evaluate_known(terms, assumptions, &self.formulas, limits);
        let mut solver = Stack {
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

impl Solver for Stack {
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

    fn fresh(&self) -> Stack {
        Stack::new(self.options.clone())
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
