//! Running `check-sat` in a session.

use potens_core::outline::Outline;
use potens_core::{
    Construct, FiniteSorts, Instantiation, Model, Outcome, Query, Reason, Solver, Term,
};
use potens_smtlib::{Span, command_name, one_line};

use crate::diagnostic::{Location, Problem};
use crate::objectives::Series;
use crate::session::defaults;
use crate::session::replay::State;
use crate::session::{Assumption, Check, Reply, Session};

impl<S: Solver> Session<S> {
    pub(crate) fn check(
        &mut self,
        assumptions: &[(Term, Span)],
        text: &str,
        (span, location): (&Span, Location),
        solves: bool,
    ) -> Result<Reply, Problem> {
        if solves && self.state.reader.guesses_sets() {
            self.checks += 1;
            self.last = None;
            return Err(Problem::AmbiguousSets);
        }
        self.state.reader.note_answer();
        let assumption = |(formula, span): &(Term, Span)| Assumption {
            formula: *formula,
            facts: self.state.facts(span),
            text: one_line(&text[span.clone()]),
        };
        let formulas = assumptions.iter().map(|(formula, _)| *formula).collect();
        let earlier = self.last.take().map(|check| check.series);
        self.last = Some(Check {
            series: Series::after(earlier, formulas, self.settings.priority),
            assumptions: assumptions.iter().map(assumption).collect(),
            has_assumptions_in_core: self.is_for_z3
                || command_name(&text[span.clone()]) == Some("check-sat"),
            guess: (!self.settings.is_for_verifier).then(Model::default),
            ..Check::default()
        });
        self.complete_formulas();
        let mut outcome = solves.then(|| self.decide());
        if let Some(Outcome::Unknown(Reason::Undefined(undefined))) = &mut outcome {
            let locate = |place: &Span| location.after(&text[span.start..place.start]);
            self.describe(undefined, text, span, locate);
        }
        self.checks += 1;
        self.restart_clock();
        if let Some(check) = &mut self.last {
            // As in Z3, the reply after the last optimum is `unsat`. The assertions have no core or proof.
            if check.series.has_ended(outcome.as_ref()) {
                return Ok(Reply::Answer("unsat".into()));
            }
            check.outcome = outcome;
        }
        match self.outcome() {
            Some(Outcome::Unknown(reason)) if is_error(reason) => Err(reason.clone().into()),
            outcome => Ok(Reply::Answer(
                outcome.map(Outcome::to_string).unwrap_or_default(),
            )),
        }
    }

    /// The outcome of the last check. If that reads the assertions in its own way, it has a solver of its own.
    fn decide(&mut self) -> Outcome {
        if !self.last.as_ref().is_some_and(Check::has_readings) {
            return self.decide_with_solver();
        }
        let mut solver = self.state.solver.fresh();
        let assertions = self.asserted_facts().into_iter().chain(self.assertions());
        assertions.for_each(|formula| solver.assert(formula));
        let lasting = std::mem::replace(&mut self.state.solver, solver);
        let outcome = self.decide_with_solver();
        self.earlier.merge(&self.state.solver.statistics());
        self.state.solver = lasting;
        outcome
    }

    fn decide_with_solver(&mut self) -> Outcome {
        let mut preferences = Vec::new();
        if self.state.reader.has_default() {
            let formulas = self.formulas();
            let terms = &mut self.state.terms;
            if let Some(check) = &self.last {
                preferences = check.ghosts.preferences(terms, &formulas);
            }
            let formulas = [formulas, preferences.clone()].concat();
            preferences.extend(defaults::preferences(terms, &formulas));
        }
        let mut assumed = Vec::new();
        if let Some(check) = &self.last {
            for Assumption { formula, facts, .. } in &check.assumptions {
                assumed.push(check.statement(&mut self.state.terms, *formula, facts));
            }
            assumed.extend(&check.conditions);
        }
        // A model in which an objective is undefined is no place to start from.
        for objective in self.state.journal.objectives() {
            let terms = &mut self.state.terms;
            let mut parts = terms.subterms(&[objective.term]).into_iter();
            if parts.any(|part| FiniteSorts::All.lacks_total(terms, part)) {
                assumed.push(terms.anchor(objective.term));
            }
        }
        assumed.extend(self.last.iter().flat_map(|check| check.series.novelties()));
        let limits = self.limits();
        let outcome = self.solve(&assumed, &preferences);
        match outcome {
            Outcome::Sat(model) => self.optimise(model, &assumed, &limits),
            outcome => outcome,
        }
    }

    /// The outcome under `assumptions`, with a model in which `preferences` hold if one is found.
    fn solve(&mut self, assumptions: &[Term], preferences: &[Term]) -> Outcome {
        let limits = self.limits();
        let outline = (self.keeps_outline && self.checks == 0).then(Outline::default);
        let State { solver, terms, .. } = &mut self.state;
        let mut candidate = None;
        let mut query = Query::new(assumptions, &limits);
        query.outline = outline.as_ref();
        // As in Z3, quantifiers are then only matched, and `unknown` comes soon, with values.
        if self.settings.is_for_verifier {
            query.instantiation = Instantiation::ByPatterns;
            query.candidate = Some(&mut candidate);
        }
        let budget = limits.budget();
        let outcome = solver.solve(terms, query);
        self.effort += budget.spent();
        self.resources += budget.spent();
        if let Some(check) = &mut self.last {
            check.outline = outline.filter(|_| outcome.is_unsat());
            check.guess = candidate.or(check.guess.take());
        }
        match outcome.model() {
            Some(model)
                if !preferences.is_empty() && model.satisfies(terms, preferences).is_err() =>
            {
                let preferred = solver.check(terms, &[assumptions, preferences].concat(), &limits);
                if preferred.model().is_some() {
                    preferred
                } else {
                    outcome
                }
            }
            _ => outcome,
        }
    }
}

/// Whether a check that ended for `reason` is an error, as opposed to an answer of `unknown`.
fn is_error(reason: &Reason) -> bool {
    match reason {
        Reason::Unsupported(what) => !matches!(
            what.construct,
            Construct::IndexArithmetic
                | Construct::IndexAsValue
                | Construct::TwoIndices
                | Construct::ManyValues
                | Construct::Nonlinear
                | Construct::HardNumeral
                | Construct::VastSort
                | Construct::EndlessIndices
                | Construct::LargeValue
                | Construct::EndlessRecursion
        ),
        reason => matches!(reason, Reason::WrongModel(_) | Reason::FailedAudit(_)),
    }
}
