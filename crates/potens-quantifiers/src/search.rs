//! An inner solver with its rounds of instantiation, which can be paused and taken up again.

use potens_core::theory::{Action, Actions, Theory, Verdict, WholeModel};
use potens_core::{
    Limits, Model, Outcome, Reason, Solver, Statistics, Term, Terms, translate_core,
};

use crate::ground::Grounding;
use crate::problem::Problem;
use crate::rounds::{Aim, Rounds};
use crate::solver::Nested;

/// How much work of the rounds costs about as much as one conflict.
pub(crate) const WORK_FOR_CONFLICT: u64 = 100;
/// A search with more ground terms than this gives up. That keeps its memory within a few hundred megabytes.
const MOST_TERMS: usize = 400_000;

/// Where a search has come to.
pub(crate) enum Stop {
    /// The inner solver has this model, and the rounds have nothing to add to it.
    Saturated(Model),
    /// These formulas of those assumed cannot all hold.
    Refuted(Vec<Term>),
    /// Its effort is spent.
    Paused,
}

pub(crate) struct Search<S> {
    pub(crate) inner: S,
    pub(crate) rounds: Rounds,
    /// The ground forms of the problem's assumptions.
    assumed: Vec<Term>,
    /// Whether the rounds see whole models. They need the cells of collections, which the classes do not show.
    pub(crate) sees_models: bool,
    audited: u64,
}

impl<S: Solver> Search<S> {
    pub(crate) fn new(
        mut inner: S,
        terms: &mut Terms,
        problem: &Problem,
        mut grounding: Grounding,
        aim: Aim,
    ) -> Result<Self, Reason> {
        grounding.roots.push(Term::TRUE);
        for &part in &problem.assertions {
            inner.assert(grounding.part(terms, part)?);
        }
        let assumed = problem
            .assumptions
            .iter()
            .map(|&part| grounding.part(terms, part))
            .collect::<Result<_, _>>()?;
        grounding
            .bounds
            .axioms(terms)
            .into_iter()
            .for_each(|axiom| inner.assert(axiom));
        Ok(Search {
            inner,
            rounds: Rounds::new(grounding, aim),
            assumed,
            sees_models: problem.has_collections,
            audited: 0,
        })
    }

    /// The problem's assumptions whose ground forms are in `core`.
    pub(crate) fn assumptions_in(&self, problem: &Problem, core: &[Term]) -> Vec<Term> {
        let given: Vec<Term> = problem.assumptions.iter().map(|part| part.origin).collect();
        translate_core(&given, &self.assumed, core)
    }

    /// After a refutation, gives its outline to whoever wants it.
    pub(crate) fn outline(&mut self, terms: &mut Terms, problem: &Problem) {
        if let Some(outline) = &problem.outline {
            outline.add(problem.hints.iter().cloned());
            outline.add(self.rounds.grounding.outline(terms));
        }
    }

    /// Proves its instances and cuts again, each in a solver of its own, if the problem asks for that.
    pub(crate) fn audit(
        &mut self,
        terms: &mut Terms,
        nested: &Nested<S>,
        limits: &Limits,
    ) -> Result<(), Reason> {
        while let Some(owed) = self.rounds.grounding.unaudited.as_mut().and_then(Vec::pop) {
            let mut auditor = nested.solver();
            auditor.assert(owed.refuted);
            if auditor.check(terms, &[], limits).decided()?.is_ok() {
                return Err(Reason::FailedAudit(owed.lemma));
            }
            self.audited += 1;
        }
        Ok(())
    }

    /// Searches under the problem's assumptions and `extra`, for about `effort` conflicts.
    pub(crate) fn run(
        &mut self,
        terms: &mut Terms,
        extra: &[Term],
        effort: u64,
        limits: &Limits,
    ) -> Result<Stop, Reason> {
        if self.rounds.grounding.generations.len() > MOST_TERMS {
            return Err(Reason::Incomplete(
                "the instances have too many terms".into(),
            ));
        }
        self.rounds.most_work = self
            .rounds
            .work
            .saturating_add(effort.saturating_mul(WORK_FOR_CONFLICT));
        let brief = limits.clone().with_effort(effort);
        loop {
            let cuts = &self.rounds.cuts;
            let mut assumed = [
                &self.assumed[..],
                extra,
                cuts.selectors.as_deref().unwrap_or_default(),
            ]
            .concat();
            assumed.extend(cuts.hopes.iter().map(|own| own.0));
            let outcome = if self.sees_models {
                self.run_on_models(terms, &assumed, &brief)?
            } else {
                self.inner
                    .check_with(terms, &assumed, &mut self.rounds, &brief)
            };
            let Rounds {
                cuts,
                grounding,
                has_new_hopes,
                ..
            } = &mut self.rounds;
            match outcome {
                Outcome::Sat(model) => return Ok(Stop::Saturated(model)),
                Outcome::Unsat(core) if !cuts.release(terms, grounding, &core)? => {
                    return Ok(Stop::Refuted(core));
                }
                Outcome::Unsat(_) => self.rounds.work += grounding.generations.len() as u64,
                Outcome::Unknown(Reason::Effort) if std::mem::take(has_new_hopes) => {}
                Outcome::Unknown(Reason::Effort) => return Ok(Stop::Paused),
                Outcome::Unknown(reason) => return Err(reason),
            }
            if self.rounds.work > self.rounds.most_work {
                return Ok(Stop::Paused);
            }
        }
    }

    fn assert_all(&mut self, terms: &mut Terms, actions: &mut Actions) {
        for action in actions.take() {
            match action {
                Action::Lemma(lemma) => self.inner.assert(lemma.formula(terms)),
                Action::Introduce(term, _) => {
                    self.inner.assert(terms.anchor(term));
                }
                _ => {}
            }
        }
    }

    fn run_on_models(
        &mut self,
        terms: &mut Terms,
        assumed: &[Term],
        limits: &Limits,
    ) -> Result<Outcome, Reason> {
        let mut actions = Actions::default();
        self.rounds.start(terms, &mut actions);
        self.assert_all(terms, &mut actions);
        loop {
            let outcome = self.inner.check(terms, assumed, limits);
            let Outcome::Sat(model) = outcome else {
                return Ok(outcome);
            };
            // A whole model costs several times what a look at the classes does.
            self.rounds.work += 4 * self.rounds.grounding.generations.len() as u64;
            let mut candidate = WholeModel::new(model);
            let verdict = self
                .rounds
                .final_check(terms, &mut candidate, &mut actions, limits)?;
            self.assert_all(terms, &mut actions);
            match verdict {
                Verdict::Fine => return Ok(Outcome::Sat(candidate.into_model())),
                Verdict::Incomplete(reason) => return Ok(Outcome::Unknown(reason)),
                _ => {}
            }
        }
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.statistics();
        statistics.add("instantiation-rounds", self.rounds.count);
        let counts = [
            ("witness-cuts", self.rounds.cuts.facts.len() as u64),
            ("audited-lemmas", self.audited),
        ];
        counts
            .into_iter()
            .filter(|own| own.1 > 0)
            .for_each(|(name, count)| statistics.add(name, count));
        for quantifier in self
            .rounds
            .grounding
            .quantifiers
            .iter()
            .filter(|own| own.instances > 0)
        {
            statistics.add("instances", quantifier.instances);
            statistics.add_instances(quantifier.source.origin, quantifier.instances);
        }
        statistics
    }
}
