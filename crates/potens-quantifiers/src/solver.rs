//! The layer: it hands on what the inner solver decides, and otherwise lets the two searches take turns.

use potens_core::{
    Construct, Feature, Limits, Model, Op, Outcome, Reason, Scopes, Solver, Statistics, Term,
    TermSet, Terms, check_bodies,
};

use crate::problem::Problem;
use crate::prover::Prover;
use crate::turns::{FIRST_TURN, Turns, side_by_side};

/// How deeply the checks of models may nest. Each has one alternation of quantifiers fewer.
const DEEPEST: usize = 6;

/// [`side_by_side`], for a solver that can go to another thread.
type SideBySide<S> =
    fn(&S, &mut Terms, &Problem, &Limits, &mut Statistics) -> Result<Outcome, Reason>;

/// Decides quantified formulas where it can. `S` must decide functions, and the theories that the formulas use.
///
/// Formulas whose bodies all keep the rules of counting go to `S` as they are, if it takes them.
pub struct Quantifiers<S> {
    inner: S,
    scopes: Scopes,
    /// How many assertions are known to keep the rules.
    plain: usize,
    checked_bodies: TermSet,
    /// How many are known to have no body that looks at whole collections.
    decided: usize,
    checked_cells: TermSet,
    depth: usize,
    is_audited: bool,
    is_explained: bool,
    side_by_side: Option<SideBySide<S>>,
    /// Those of the searches.
    statistics: Statistics,
    /// The facts of the last `unsat`, if a search found it.
    facts: Option<Vec<Term>>,
}

/// Makes the solvers that check a model.
pub(crate) struct Nested<'a, S> {
    pub(crate) inner: &'a S,
    depth: usize,
}

impl<'a, S: Solver> Nested<'a, S> {
    pub(crate) fn outermost(inner: &'a S) -> Self {
        Nested { inner, depth: 0 }
    }

    pub(crate) fn solver(&self) -> Quantifiers<S> {
        Quantifiers {
            depth: self.depth + 1,
            ..Quantifiers::new(self.inner.fresh())
        }
    }

    pub(crate) fn is_outermost(&self) -> bool {
        self.depth == 0
    }

    pub(crate) fn may_ask(&self) -> bool {
        self.depth < DEEPEST
    }
}

/// Whether a body in `formula` has a collection as its index, or compares or passes on collections that depend on it.
/// Counting then names one index after another, perhaps for ever. Terms in `seen` are passed over.
fn has_whole_cells(terms: &Terms, formula: Term, seen: &mut TermSet) -> bool {
    let mut is_found = false;
    let has_collection = |term| terms.has(term, Feature::Collection);
    terms.walk_where(&[formula], seen, has_collection, |term| {
        let is_collection = |&part: &Term| terms.has_collection_part(terms.sort(part));
        is_found |= !terms.is_closed(term)
            && match terms.op(term) {
                Op::Variable(_) => is_collection(&term),
                Op::Eq | Op::Subset | Op::Apply(_) => terms.args(term).iter().any(is_collection),
                _ => false,
            };
        !is_found
    });
    if is_found {
        seen.clear();
    }
    is_found
}

impl<S: Solver> Quantifiers<S> {
    /// A solver on top of `inner`.
    pub fn new(inner: S) -> Self {
        Quantifiers {
            inner,
            scopes: Scopes::default(),
            plain: 0,
            checked_bodies: TermSet::default(),
            decided: 0,
            checked_cells: TermSet::default(),
            depth: 0,
            is_audited: false,
            is_explained: false,
            side_by_side: None,
            statistics: Statistics::default(),
            facts: None,
        }
    }

    /// Whether to prove again, in fresh solvers, each instance and cut of a search that ends in `unsat`.
    /// A failure ends the check with [`Reason::FailedAudit`].
    pub fn audited(self, is_audited: bool) -> Self {
        Quantifiers { is_audited, ..self }
    }

    /// Whether to work out [`Solver::facts`] after each `unsat`.
    pub fn explained(self, is_explained: bool) -> Self {
        Quantifiers {
            is_explained,
            ..self
        }
    }

    /// Whether the search for a model gets a thread of its own. The model can then differ from run to run.
    /// That is not done for a check that is explained, or has a budget of conflicts.
    pub fn threaded(self, is_threaded: bool) -> Self
    where
        S: Send,
    {
        Quantifiers {
            side_by_side: is_threaded.then_some(side_by_side),
            ..self
        }
    }

    fn keeps_rules(&mut self, terms: &Terms, assumptions: &[Term]) -> bool {
        let mut keeps = |&formula: &Term| {
            !terms.has(formula, Feature::Collection)
                || check_bodies(terms, formula, &mut self.checked_bodies).is_ok()
        };
        let formulas = self.scopes.formulas();
        self.plain += formulas[self.plain..]
            .iter()
            .take_while(|formula| keeps(formula))
            .count();
        self.plain == formulas.len() && assumptions.iter().all(keeps)
    }

    /// Whether counting is sure to end, on formulas that keep its rules.
    fn is_decided(&mut self, terms: &Terms, assumptions: &[Term]) -> bool {
        let formulas = self.scopes.formulas();
        let mut is_fine =
            |&formula: &Term| !has_whole_cells(terms, formula, &mut self.checked_cells);
        self.decided += formulas[self.decided..]
            .iter()
            .take_while(|formula| is_fine(formula))
            .count();
        self.decided == formulas.len() && assumptions.iter().all(is_fine)
    }

    /// Lets the searches and counting take turns.
    fn take_turns(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        let (mut effort, mut has_searches) = (FIRST_TURN, true);
        while limits.effort().is_none_or(|most| effort <= most) && has_searches {
            effort *= 4;
            let brief = limits.clone().with_effort(effort);
            match self.search(terms, assumptions, &brief) {
                Ok(outcome) => return outcome,
                Err(reason) => has_searches = reason == Reason::Effort,
            }
            self.facts = None;
            match self.inner.check(
                terms,
                assumptions,
                if has_searches { &brief } else { limits },
            ) {
                Outcome::Unknown(Reason::Effort) => {}
                Outcome::Unknown(Reason::Unsupported(_)) if has_searches => {
                    return self
                        .search(terms, assumptions, limits)
                        .unwrap_or_else(Outcome::Unknown);
                }
                outcome => return outcome,
            }
        }
        Outcome::Unknown(Reason::Effort)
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

    fn search(
        &mut self,
        terms: &mut Terms,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Result<Outcome, Reason> {
        if let Some(&open) = self
            .scopes
            .formulas()
            .iter()
            .chain(assumptions)
            .find(|&&formula| !terms.is_closed(formula))
        {
            return Err(potens_core::Unsupported::new(open, Construct::FreeVariable).into());
        }
        let problem = Problem {
            is_audited: self.is_audited,
            ..Problem::new(
                terms,
                self.scopes.formulas(),
                assumptions,
                limits.outline().cloned(),
            )
        };
        // What the inner solvers refute on the way is no part of the outline.
        let limits = &limits.clone().with_outline(None);
        if let Some(side_by_side) = self
            .side_by_side
            .filter(|_| !self.is_explained && limits.effort().is_none())
        {
            let outcome = side_by_side(&self.inner, terms, &problem, limits, &mut self.statistics);
            return problem.vouch(terms, outcome?);
        }
        let mut turns = Turns::new(Prover::new(
            self.inner.fresh(),
            terms,
            &problem,
            self.is_explained,
            limits,
        ));
        let nested = Nested {
            inner: &self.inner,
            depth: self.depth,
        };
        let outcome = turns.run(terms, &problem, &nested, limits);
        self.facts = Some(turns.facts());
        self.statistics.merge(&turns.end());
        problem.vouch(terms, outcome?)
    }
}

impl<S: Solver> Solver for Quantifiers<S> {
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
        let kept = self.scopes.formulas().len();
        (self.plain, self.decided) = (self.plain.min(kept), self.decided.min(kept));
        self.inner.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.facts = None;
        let mut refusal = None;
        if self.keeps_rules(terms, assumptions) {
            let is_sure = self.is_decided(terms, assumptions);
            let brief = if is_sure {
                limits.clone()
            } else {
                limits.clone().with_effort(FIRST_TURN)
            };
            match self.inner.check(terms, assumptions, &brief) {
                Outcome::Unknown(Reason::Effort) if !is_sure => {
                    return self.take_turns(terms, assumptions, limits);
                }
                Outcome::Unknown(reason) if self.may_help(terms, assumptions, &reason) => {
                    refusal = Some(reason)
                }
                outcome => return outcome,
            }
        }
        match (self.search(terms, assumptions, limits), refusal) {
            (Ok(outcome), _) => outcome,
            (Err(Reason::Incomplete(_)), Some(refusal)) => Outcome::Unknown(refusal),
            (Err(reason), _) => Outcome::Unknown(reason),
        }
    }

    fn fresh(&self) -> Self {
        Quantifiers::new(self.inner.fresh())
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
        let problem = Problem::new(terms, self.scopes.formulas(), assumptions, None);
        let nested = Nested::outermost(&self.inner);
        Some(
            match Prover::by_patterns(self.inner.fresh(), terms, &problem, limits) {
                Ok(mut prover) => {
                    let result = prover.run_alone(terms, &problem, &nested, limits);
                    self.statistics.merge(&prover.statistics());
                    match result.and_then(|outcome| problem.vouch(terms, outcome)) {
                        Ok(outcome) => (outcome, None),
                        Err(reason) => (Outcome::Unknown(reason), prover.candidate(terms, limits)),
                    }
                }
                Err(reason) => (Outcome::Unknown(reason), None),
            },
        )
    }
}
