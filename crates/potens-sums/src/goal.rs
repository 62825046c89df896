//! A problem on its way down. Each stage takes one construct out of it, and asks the next stage about what is left.

use potens_core::{
    Evaluator, Feature, FiniteSorts, Limits, Model, Op, Outcome, Reason, Solver, Statistics, Term,
    TermSet, Terms, Violation, check_bodies, translate_core,
};

/// How many conflicts the first turn of a stage has.
pub(crate) const FIRST_TURN: u64 = 400;

#[derive(Clone, Default)]
pub(crate) struct Goal {
    pub(crate) assertions: Vec<Term>,
    /// Each stage keeps their order, and may add more at the end.
    pub(crate) assumptions: Vec<Term>,
}

/// What the stages share.
pub(crate) struct Context<'a, S> {
    /// Only its fresh copies are used.
    pub(crate) inner: &'a S,
    pub(crate) terms: &'a mut Terms,
    pub(crate) finite_sorts: FiniteSorts,
    pub(crate) is_audited: bool,
    pub(crate) is_explained: bool,
    pub(crate) statistics: Statistics,
    /// Those of the last `unsat`.
    pub(crate) facts: Vec<Term>,
}

impl Goal {
    pub(crate) fn formulas(&self) -> Vec<Term> {
        [&self.assertions[..], &self.assumptions].concat()
    }

    /// The conjuncts of its assertions.
    pub(crate) fn conjuncts(&self, terms: &mut Terms) -> Vec<Term> {
        self.assertions
            .iter()
            .flat_map(|&formula| terms.conjuncts(formula))
            .collect()
    }

    pub(crate) fn has(&self, terms: &Terms, feature: Feature) -> bool {
        let mut formulas = self.assertions.iter().chain(&self.assumptions);
        formulas.any(|&formula| terms.has(formula, feature))
    }

    pub(crate) fn map(&self, mut change: impl FnMut(Term) -> Term) -> Goal {
        Goal {
            assertions: self.assertions.iter().map(|&own| change(own)).collect(),
            assumptions: self.assumptions.iter().map(|&own| change(own)).collect(),
        }
    }

    pub(crate) fn with(&self, more: &[Term]) -> Goal {
        Goal {
            assertions: [&self.assertions[..], more].concat(),
            assumptions: self.assumptions.clone(),
        }
    }

    /// The outcome of this goal, from that of `changed`, which a stage has made of it.
    pub(crate) fn outcome_from(&self, changed: &Goal, outcome: Outcome) -> Outcome {
        match outcome {
            Outcome::Unsat(core) => Outcome::Unsat(translate_core(
                &self.assumptions,
                &changed.assumptions,
                &core,
            )),
            other => other,
        }
    }

    /// This goal without the formulas that counting does not decide, once it has no sums.
    pub(crate) fn without_hard_parts(&self, terms: &mut Terms) -> Goal {
        self.map(|formula| {
            let mut parts = terms.conjuncts(formula);
            parts.retain(|&part| keeps_rules(terms, part));
            terms.and(&parts)
        })
    }

    /// Whether the evaluator can show that `model` is one of this goal.
    pub(crate) fn holds_in(
        &self,
        terms: &Terms,
        model: &Model,
        limits: &Limits,
    ) -> Result<bool, Reason> {
        let mut evaluator = Evaluator::new(terms, model).within(limits);
        for formula in self.formulas() {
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
}

/// Whether each body in `formula` keeps the rules of counting, and each sum in it is closed.
pub(crate) fn keeps_rules(terms: &Terms, formula: Term) -> bool {
    if !terms.has(formula, Feature::Sum) {
        return check_bodies(terms, formula, &mut TermSet::default()).is_ok();
    }
    terms
        .subterms(&[formula])
        .into_iter()
        .all(|term| match terms.op(term) {
            Op::Sum => terms.is_closed(term),
            Op::Forall | Op::Lambda => potens_core::uses(terms, term).is_ok(),
            _ => true,
        })
}

/// Whether a check that ended for `reason` leaves time for another try.
pub(crate) fn may_go_on(reason: &Reason) -> bool {
    matches!(
        reason,
        Reason::Effort | Reason::Incomplete(_) | Reason::Unsupported(_) | Reason::Undefined(_)
    )
}

/// The efforts of the turns that fit within `limits`, each twice the last.
pub(crate) fn turns(limits: &Limits) -> impl Iterator<Item = Limits> {
    let most = limits.effort().unwrap_or(u64::MAX).max(FIRST_TURN);
    let efforts = std::iter::successors(Some(FIRST_TURN), |effort| effort.checked_mul(2));
    efforts
        .take_while(move |&effort| effort <= most)
        .map(|effort| limits.clone().with_effort(effort))
}

impl<S: Solver> Context<'_, S> {
    pub(crate) fn solver(&self, assertions: &[Term]) -> S {
        let mut solver = self.inner.fresh();
        assertions
            .iter()
            .for_each(|&formula| solver.assert(formula));
        solver
    }

    /// The last stage: the inner solver.
    pub(crate) fn decide(&mut self, goal: &Goal, limits: &Limits) -> Outcome {
        let mut solver = self.solver(&goal.assertions);
        let outcome = solver.check(self.terms, &goal.assumptions, limits);
        self.statistics.merge(&solver.statistics());
        self.facts = solver.facts();
        outcome
    }

    /// When auditing, proves that `refuted` cannot all hold, on behalf of `lemma`.
    pub(crate) fn audit(
        &mut self,
        lemma: Term,
        refuted: &[Term],
        limits: &Limits,
    ) -> Result<(), Reason> {
        if self.is_audited {
            potens_core::audit(self.inner, self.terms, lemma, refuted, limits)?;
        }
        Ok(())
    }
}
