//! The layer. It hands on what has none of its constructs, and runs its stages on the rest.
//!
//! The stages, in order: axioms that define sums, recursive functions, bags, images, and sums.

use potens_core::{
    Feature, FiniteSorts, Limits, Model, Op, Outcome, Scopes, Solver, Statistics, Term, Terms,
};

use crate::goal::{Context, Goal};

/// Adds sums, bags, images and recursive functions to `S`, which has to decide arrays and sets with sizes.
///
/// For a sum that depends on a bound variable, and for most images, `S` has to take any quantifier too.
pub struct Sums<S> {
    inner: S,
    scopes: Scopes,
    /// How many assertions are known to be no business of this layer.
    plain: usize,
    is_audited: bool,
    is_explained: bool,
    statistics: Statistics,
    /// The facts of the last `unsat`, if the stages found it.
    facts: Option<Vec<Term>>,
}

/// Whether `formula` may have something for a stage to do.
fn concerns(terms: &mut Terms, formula: Term) -> bool {
    let features = [
        Feature::Sum,
        Feature::Bag,
        Feature::Recursion,
        Feature::Image,
    ];
    if features
        .into_iter()
        .any(|feature| terms.has(formula, feature))
    {
        return true;
    }
    terms.has(formula, Feature::Collection)
        && terms.conjuncts(formula).into_iter().any(|part| {
            terms.op(part) == Op::Forall
                && (crate::axioms::read(terms, part).is_some()
                    || crate::images::injection(terms, part).is_some())
        })
}

impl<S: Solver> Sums<S> {
    /// A solver on top of `inner`.
    pub fn new(inner: S) -> Self {
        Sums {
            inner,
            scopes: Scopes::default(),
            plain: 0,
            is_audited: false,
            is_explained: false,
            statistics: Statistics::default(),
            facts: None,
        }
    }

    /// Whether to prove again, in fresh solvers, what each cut and each step across a write says of one row.
    /// A failure ends the check with [`Reason::FailedAudit`](potens_core::Reason::FailedAudit).
    pub fn audited(self, is_audited: bool) -> Self {
        Sums { is_audited, ..self }
    }

    /// Whether to work out [`Solver::facts`] after each `unsat`.
    pub fn explained(self, is_explained: bool) -> Self {
        Sums {
            is_explained,
            ..self
        }
    }
}

impl<S: Solver> Solver for Sums<S> {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
        self.inner.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
        self.inner.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
        self.plain = self.plain.min(self.scopes.formulas().len());
        self.inner.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.facts = None;
        let formulas = self.scopes.formulas();
        let unseen = formulas[self.plain..].iter();
        self.plain += unseen
            .take_while(|&&formula| !concerns(terms, formula))
            .count();
        if self.plain == formulas.len() && !assumptions.iter().any(|&own| concerns(terms, own)) {
            return self.inner.check(terms, assumptions, limits);
        }
        let goal = Goal {
            assertions: formulas.to_vec(),
            assumptions: assumptions.to_vec(),
        };
        let mut context = Context {
            inner: &self.inner,
            finite_sorts: FiniteSorts::stated(terms, &goal.formulas()),
            terms,
            is_audited: self.is_audited,
            is_explained: self.is_explained,
            statistics: Statistics::default(),
            facts: Vec::new(),
        };
        let outcome = crate::axioms::solve(&mut context, &goal, limits);
        self.statistics.merge(&context.statistics);
        self.facts = Some(context.facts);
        outcome
    }

    fn fresh(&self) -> Self {
        Sums::new(self.inner.fresh())
            .audited(self.is_audited)
            .explained(self.is_explained)
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.statistics();
        statistics.merge(&self.statistics);
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.facts.clone().unwrap_or_else(|| self.inner.facts())
    }

    fn check_by_patterns(
        &mut self,
        terms: &mut Terms,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Option<(Outcome, Option<Model>)> {
        self.inner.check_by_patterns(terms, assumptions, limits)
    }
}
