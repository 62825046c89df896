//! The theory of arrays as a layer.

use potens_core::theory::Extended;
use potens_core::{Construct, Limits, Outcome, Query, Reason, Solver, Statistics, Term, Terms};

use crate::arrays::Arrays;
use crate::ownership::Survey;

/// Decides combinatory array logic. `S` must decide functions and the element theory. If there are counts, quantifiers
/// or ranges, it must decide QFBAPAI.
pub struct Cal<S> {
    extended: Extended<S, Arrays>,
    survey: Survey,
    /// The assertions that the survey has not seen.
    unsurveyed: Vec<Term>,
    /// For each open scope, how many of those are from before it.
    scopes: Vec<usize>,
}

impl<S: Solver> Cal<S> {
    /// A solver on top of `inner`.
    pub fn new(inner: S) -> Self {
        Cal::around(Extended::new(inner, Arrays::default()).built_in())
    }

    fn around(extended: Extended<S, Arrays>) -> Self {
        Cal {
            extended,
            survey: Survey::default(),
            unsurveyed: Vec::new(),
            scopes: Vec::new(),
        }
    }

    /// Whether to re-prove each lemma in a fresh solver, which then has to decide QFBAPAI.
    /// A failure ends the check with [`Reason::FailedAudit`].
    pub fn audited(self, is_audited: bool) -> Self {
        Cal {
            extended: self.extended.audited(is_audited),
            ..self
        }
    }
}

impl<S: Solver> Solver for Cal<S> {
    fn assert(&mut self, formula: Term) {
        self.unsurveyed.push(formula);
        self.extended.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push(self.unsurveyed.len());
        self.extended.push();
    }

    fn pop(&mut self) {
        if let Some(earlier) = self.scopes.pop() {
            self.unsurveyed.truncate(earlier);
            self.extended.pop();
        }
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, mut query: Query) -> Outcome {
        self.survey
            .look_at(terms, &std::mem::take(&mut self.unsurveyed));
        self.survey.look_at(terms, query.assumptions);
        self.scopes.fill(0);
        loop {
            if let Some(ownership) = self.survey.new_ownership(terms) {
                self.extended.restart_with(Arrays::new(ownership));
            }
            match self.extended.solve(terms, query.reborrow()) {
                // Counting knows the sizes of the index sorts.
                Outcome::Unknown(Reason::Unsupported(what))
                    if what.construct == Construct::FewIndices =>
                {
                    self.survey.count(terms.sort(what.term));
                }
                outcome => return outcome,
            }
        }
    }

    fn fresh(&self) -> Self {
        let mut extended = self.extended.fresh();
        extended.restart_with(Arrays::default());
        Cal::around(extended)
    }

    fn statistics(&self) -> Statistics {
        self.extended.statistics()
    }

    fn facts(&self) -> Vec<Term> {
        self.extended.facts()
    }
}
