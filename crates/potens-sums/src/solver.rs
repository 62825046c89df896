//! The layers of this crate, as one solver. Each hands on what has none of its constructs.

use potens_core::theory::{Theory, host};
use potens_core::{Layer, Limits, Outcome, Query, Solver, Statistics, Term, Terms};
use potens_quantifiers::Unfolding;

use crate::axioms::SumAxioms;
use crate::bags::Bags;
use crate::images::Images;
use crate::settings::Settings;
use crate::totals::Totals;

/// From the top: axioms that define sums, recursive functions, bags, images, and sums.
type Layers<S> = Layer<SumAxioms, Layer<Unfolding, Layer<Bags, Images<Totals<S>>>>>;

/// Adds sums, bags, images and recursive functions to `S`, which has to decide arrays and sets with sizes.
///
/// For a sum that depends on a bound variable, and for most images, `S` has to take any quantifier too.
pub struct Sums<S> {
    layers: Layers<S>,
    settings: Settings,
}

impl<S: Solver> Sums<S> {
    /// A solver on top of `inner`, which has no assertions.
    pub fn new(inner: S) -> Self {
        Sums::with_settings(inner, Settings::default())
    }

    fn with_settings(inner: S, settings: Settings) -> Self {
        let images = Images::new(Totals::new(inner, settings), settings);
        let unfolding = Layer::new(Layer::new(images, Bags::default()), Unfolding::default());
        Sums {
            layers: Layer::new(unfolding, SumAxioms::default()),
            settings,
        }
    }

    /// This solver, which has no assertions, with other settings.
    fn change(self, change: impl FnOnce(&mut Settings)) -> Self {
        let mut settings = self.settings;
        change(&mut settings);
        if settings == self.settings {
            return self;
        }
        let images = self.layers.into_inner().into_inner().into_inner();
        Sums::with_settings(images.into_inner().into_inner(), settings)
    }

    /// Whether to prove again, in fresh solvers, what each cut and each step across a write says of one row.
    /// A failure ends the check with [`Reason::FailedAudit`](potens_core::Reason::FailedAudit). Call it before `assert`.
    pub fn audited(self, is_audited: bool) -> Self {
        self.change(|settings| settings.is_audited = is_audited)
    }

    /// Whether to work out [`Solver::facts`] after each `unsat`. Call it before `assert`.
    pub fn explained(self, is_explained: bool) -> Self {
        self.change(|settings| settings.is_explained = is_explained)
    }
}

impl<S: Solver> Solver for Sums<S> {
    fn assert(&mut self, formula: Term) {
        self.layers.assert(formula);
    }

    fn push(&mut self) {
        self.layers.push();
    }

    fn pop(&mut self) {
        self.layers.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.layers.check(terms, assumptions, limits)
    }

    fn solve(&mut self, terms: &mut Terms, query: Query) -> Outcome {
        self.layers.solve(terms, query)
    }

    fn solve_with(&mut self, terms: &mut Terms, query: Query, theory: &mut dyn Theory) -> Outcome {
        host(self, terms, query, theory)
    }

    fn fresh(&self) -> Self {
        Sums {
            layers: self.layers.fresh(),
            settings: self.settings,
        }
    }

    fn statistics(&self) -> Statistics {
        self.layers.statistics()
    }

    fn facts(&self) -> Vec<Term> {
        self.layers.facts()
    }
}
