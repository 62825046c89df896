//! An inner solver with its rounds of instantiation. It follows the scopes of its problem, and can be paused.
//!
//! The inner solver is never pushed. A formula in a scope holds under a selector, and every lemma holds in all scopes,
//! so what is learnt outlives `pop`.

use potens_core::outline::{Hint, Outline};
use potens_core::theory::{Action, Actions, Theory, Verdict, WholeModel};
use potens_core::{
    Change, Cursor, Limits, Model, Outcome, Query, Reason, Solver, Sort, Statistics, Term, Terms,
    spend_steps, translate_core, tuning,
};

use crate::context::Context;
use crate::ground::{Bounds, Grounding, Policy};
use crate::problem::Problem;
use crate::rounds::{Aim, Rounds};

/// Where a search has come to.
pub(crate) enum Stop {
    /// The inner solver has this model, and the rounds have nothing to add to it.
    Saturated(Model),
    /// These formulas of those assumed cannot all hold.
    Refuted(Vec<Term>),
}

pub(crate) struct InstanceSearch<S> {
    pub(crate) inner: S,
    pub(crate) rounds: Rounds<S>,
    cursor: Cursor,
    /// One for each scope that it has open.
    selectors: Vec<Term>,
    /// The ground forms of the problem's assumptions, once it has turned to them. They have a scope of their own.
    assumed: Option<Vec<Term>>,
    /// Whether the rounds see whole models. They need the cells of collections, which the classes do not show.
    pub(crate) sees_models: bool,
    audited: u64,
    /// What the inner solver has found, if an outline is wanted and it counts some sorts by itself.
    inner_outline: Option<Outline>,
}

impl<S: Solver> InstanceSearch<S> {
    pub(crate) fn new(
        terms: &mut Terms,
        context: &Context<S>,
        policy: Policy,
        bounds: Bounds,
        aim: Aim,
    ) -> Self {
        let mut inner = context.prototype.fresh();
        bounds
            .axioms(terms)
            .into_iter()
            .for_each(|axiom| inner.assert(axiom));
        let sees_models = context.problem.traits.has_collections || !policy.counted.is_empty();
        let has_inner_outline = context.problem.hints.is_some() && !policy.counted.is_empty();
        let grounding =
            Grounding::new(policy, bounds, context.problem, context.settings.is_audited);
        let mut rounds = Rounds::new(context.prototype.fresh(), grounding, aim);
        rounds.selection.cuts.selectors =
            (context.settings.is_explained && aim == Aim::Proof).then(Vec::new);
        InstanceSearch {
            inner,
            rounds,
            cursor: Cursor::default(),
            selectors: Vec::new(),
            assumed: None,
            sees_models,
            audited: 0,
            inner_outline: has_inner_outline.then(Outline::default),
        }
    }

    /// Leaves its query for that of `problem`, and says whether it is fit for that.
    pub(crate) fn turn_to(&mut self, problem: &Problem) -> bool {
        if self
            .assumed
            .take()
            .is_some_and(|assumed| !assumed.is_empty())
        {
            self.rounds.pop_scope();
        }
        self.rounds.selection.begin_query();
        let grounding = &self.rounds.grounding;
        // Its lemmas have taken the finite sorts for granted.
        grounding.finite_sorts == problem.traits.finite_sorts
            && (self.sees_models || !problem.traits.has_collections)
            && !grounding.is_mostly_dead()
    }

    /// Takes in what has changed in `problem`.
    fn catch_up(&mut self, terms: &mut Terms, problem: &Problem) -> Result<(), Reason> {
        for change in self.cursor.advance(&problem.parts) {
            match change {
                Change::Restart => unreachable!("a search merges no scopes"),
                Change::Pop => {
                    let selector = self.selectors.pop().expect("a scope is open");
                    self.inner.assert(terms.not(selector));
                    self.rounds.pop_scope();
                }
                Change::Push => {
                    self.rounds.push_scope(terms)?;
                    self.selectors.push(terms.fresh("scope", Sort::BOOL));
                }
                Change::Assert(parts) => {
                    let selector = self.selectors.last().copied().unwrap_or(Term::TRUE);
                    for &part in parts {
                        if let Some(ground) = self.rounds.assert(terms, problem, part, selector)? {
                            self.inner.assert(terms.implies(selector, ground));
                        }
                    }
                }
            }
        }
        let mut denials = Vec::new();
        if self
            .rounds
            .grounding
            .policy
            .tactic
            .takes_constants_for_witnesses
        {
            denials = problem.denials_at_constants(terms);
        }
        for denial in denials.iter().chain(problem.denials.iter()) {
            self.rounds
                .grounding
                .note_witnesses(terms, denial.quantifier, &denial.witnesses);
        }
        if !problem.assumed.is_empty() {
            self.rounds.push_scope(terms)?;
        }
        let ground = |&formula: &Term| self.rounds.grounding.root(terms, problem, formula);
        self.assumed = Some(
            problem
                .assumed
                .iter()
                .map(ground)
                .collect::<Result<_, _>>()?,
        );
        Ok(())
    }

    /// The problem's assumptions whose ground forms are in `core`.
    pub(crate) fn assumptions_in(&self, problem: &Problem, core: &[Term]) -> Vec<Term> {
        translate_core(
            &problem.assumptions,
            self.assumed.as_deref().unwrap_or_default(),
            core,
        )
    }

    /// Proves its instances and cuts again, each in a solver of its own, if that is asked for.
    pub(crate) fn audit(
        &mut self,
        terms: &mut Terms,
        context: &Context<S>,
        limits: &Limits,
    ) -> Result<(), Reason> {
        let unaudited = &mut self.rounds.grounding.unaudited;
        while let Some(justification) = unaudited.as_ref().and_then(|lemmas| lemmas.last()) {
            justification.audit(&mut *context.nested_solver(), terms, limits)?;
            unaudited.as_mut().and_then(Vec::pop);
            self.audited += 1;
        }
        Ok(())
    }

    /// Takes out the hints for the refutation that it has found.
    pub(crate) fn outline(&mut self, terms: &mut Terms) -> Vec<Hint> {
        let mut hints = self.rounds.grounding.outline(terms);
        hints.extend(self.inner_outline.iter().flat_map(Outline::take));
        hints
    }

    /// What the inner solver has to assume for the present query.
    fn firm_assumptions(&self) -> Vec<Term> {
        let cuts = self
            .rounds
            .selection
            .cuts
            .selectors
            .as_deref()
            .unwrap_or_default();
        [
            &self.selectors,
            self.assumed.as_deref().unwrap_or_default(),
            cuts,
        ]
        .concat()
    }

    /// A model of the instances so far.
    pub(crate) fn last_model(&mut self, terms: &mut Terms, limits: &Limits) -> Option<Model> {
        let assumed = self.firm_assumptions();
        self.inner
            .check(terms, &assumed, limits)
            .decided()
            .ok()?
            .ok()
    }

    /// Searches under the problem's assumptions and `extra`, for as long as the query allows.
    pub(crate) fn run(
        &mut self,
        terms: &mut Terms,
        problem: &Problem,
        extra: &[Term],
        query: Query,
    ) -> Result<Stop, Reason> {
        // What the inner solver refutes on the way goes into the outline only with the lemmas that it rests on.
        let inner_outline = self.inner_outline.clone();
        let mut query = query.trial();
        let mut query = query.reborrow();
        query.outline = inner_outline.as_ref();
        let limits = query.limits;
        let budget = limits.budget();
        if self.assumed.is_none() {
            self.catch_up(terms, problem)?;
        }
        loop {
            if self.rounds.grounding.live.size() > tuning::MOST_GROUND_TERMS.count() {
                return Err(Reason::Incomplete(
                    "the instances have too many terms".into(),
                ));
            }
            let mut assumed = self.firm_assumptions();
            assumed.extend(extra);
            assumed.extend(self.rounds.selection.cuts.deferred_assumptions());
            let rest = budget.rest(limits);
            let query = query.assuming(&assumed).within(&rest);
            let outcome = if self.sees_models {
                self.run_on_models(terms, query)?
            } else {
                self.inner.solve_with(terms, query, &mut self.rounds)
            };
            let Rounds {
                selection,
                grounding,
                ..
            } = &mut self.rounds;
            match outcome {
                Outcome::Sat(model) => return Ok(Stop::Saturated(model)),
                Outcome::Unsat(core)
                    if !selection.cuts.give_witnesses(terms, grounding, &core)? =>
                {
                    return Ok(Stop::Refuted(core));
                }
                Outcome::Unsat(_) => spend_steps(grounding.live.size() as u64),
                Outcome::Unknown(Reason::Paused) if std::mem::take(&mut selection.has_paused) => {}
                Outcome::Unknown(reason) => return Err(reason),
            }
            budget.poll()?;
        }
    }

    fn assert_all(&mut self, terms: &mut Terms, actions: &mut Actions) {
        for action in actions.take() {
            match action {
                Action::Lemma(lemma) => self.inner.assert(lemma.formula(terms)),
                Action::Introduce(term, _) => self.inner.assert(terms.anchor(term)),
                _ => {}
            }
        }
    }

    fn run_on_models(&mut self, terms: &mut Terms, mut query: Query) -> Result<Outcome, Reason> {
        let limits = query.limits;
        let budget = limits.budget();
        let mut actions = Actions::default();
        self.rounds.start(terms, &mut actions);
        self.assert_all(terms, &mut actions);
        loop {
            let rest = budget.rest(limits);
            let outcome = self.inner.solve(terms, query.reborrow().within(&rest));
            let Outcome::Sat(model) = outcome else {
                return Ok(outcome);
            };
            // A whole model costs several times what a look at the classes does.
            spend_steps(4 * self.rounds.grounding.live.size() as u64);
            let mut candidate = WholeModel::new(model);
            let verdict = self
                .rounds
                .final_check(terms, &mut candidate, &mut actions, limits);
            self.assert_all(terms, &mut actions);
            match verdict? {
                Verdict::Fine => return Ok(Outcome::Sat(candidate.into_model())),
                Verdict::Pause => return Ok(Outcome::Unknown(Reason::Paused)),
                _ => budget.poll()?,
            }
        }
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.statistics();
        statistics.add("instantiation-rounds", self.rounds.count);
        let counts = [
            (
                "witness-cuts",
                self.rounds.selection.cuts.facts.len() as u64,
            ),
            ("audited-lemmas", self.audited),
        ];
        for (name, count) in counts.into_iter().filter(|&(_, count)| count > 0) {
            statistics.add(name, count);
        }
        let quantifiers = self.rounds.grounding.quantifiers.iter();
        for quantifier in quantifiers.filter(|quantifier| quantifier.instances > 0) {
            statistics.add("instances", quantifier.instances);
            statistics.add_instances(quantifier.origin, quantifier.instances);
        }
        statistics
    }
}
