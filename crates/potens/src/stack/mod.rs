//! The solver for the whole language.

pub(crate) mod checked;
pub(crate) mod component;
pub(crate) mod known;
pub(crate) mod layers;
pub(crate) mod steps;

use potens_core::theory::{Theory, host};
use potens_core::{Defined, Limited, Limits, Outcome, Query, Solver, Statistics, Term, Terms};

use crate::options::Options;
use crate::stack::layers::Layers;
use crate::stack::steps::Steps;

#[cfg(feature = "order")]
type Top = potens_order::Order<potens_sums::Sums<potens_quantifiers::Quantifiers<Layers>>>;
#[cfg(all(feature = "sums", not(feature = "order")))]
type Top = potens_sums::Sums<potens_quantifiers::Quantifiers<Layers>>;
#[cfg(all(feature = "quantifiers", not(feature = "sums")))]
type Top = potens_quantifiers::Quantifiers<Layers>;
#[cfg(not(feature = "quantifiers"))]
type Top = Layers;

/// A solver for the whole language. It builds the stack of layers that its formulas need, and changes it if they do.
///
/// It does not check all its models: wrap it in [`Checked`](crate::Checked).
pub struct Stack {
    options: Options,
    follows_steps: bool,
    top: Limited<Defined<Steps<Top>>>,
}

impl Default for Stack {
    fn default() -> Stack {
        Stack::new(Options::default())
    }
}

impl Stack {
    /// A solver with these settings.
    pub fn new(options: Options) -> Stack {
        // Each question about a step would start a back end anew.
        let follows_steps = options.backend.is_none();
        Stack::build(options, follows_steps)
    }

    /// A solver that never reads its formulas as a program.
    pub fn without_steps() -> Stack {
        Stack::build(Options::default(), false)
    }

    fn build(options: Options, follows_steps: bool) -> Stack {
        let top = Layers::new(options.clone());
        #[cfg(feature = "quantifiers")]
        let top = potens_quantifiers::Quantifiers::new(top)
            .threaded(options.threads > 1 && options.backend.is_none())
            .audited(options.audit)
            .explained(options.explain);
        #[cfg(feature = "sums")]
        let top = potens_sums::Sums::new(top)
            .audited(options.audit)
            .explained(options.explain);
        #[cfg(feature = "order")]
        let top = potens_order::Order::new(top)
            .audited(options.audit)
            .explained(options.explain);
        let top = Steps::new(top, follows_steps);
        Stack {
            options,
            follows_steps,
            top: Limited::new(Defined::new(top)),
        }
    }

    pub(crate) fn options(&self) -> &Options {
        &self.options
    }
}

impl Solver for Stack {
    fn assert(&mut self, formula: Term) {
        self.top.assert(formula);
    }

    fn push(&mut self) {
        self.top.push();
    }

    fn pop(&mut self) {
        self.top.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, query: Query) -> Outcome {
        #[cfg(not(feature = "sums"))]
        if terms.sorts().any(|sort| terms.is_bag(sort)) {
            return Outcome::Unknown(potens_core::Reason::Incomplete(
                "bags need the Cargo feature sums".into(),
            ));
        }
        self.top.solve(terms, query)
    }

    fn solve_with(&mut self, terms: &mut Terms, query: Query, theory: &mut dyn Theory) -> Outcome {
        host(self, terms, query, theory)
    }

    fn fresh(&self) -> Stack {
        Stack::build(self.options.clone(), self.follows_steps)
    }

    fn statistics(&self) -> Statistics {
        self.top.statistics()
    }

    fn facts(&self) -> Vec<Term> {
        self.top.facts()
    }
}
