//! Running `check-sat` in a session.

use potens_core::outline::Outline;
use potens_core::{Construct, FiniteSorts, Model, Op, Outcome, Reason, Solver, Term};
use potens_smtlib::{Span, command_name, one_line};

use crate::session::defaults;
use crate::session::diagnostic::{Location, Problem};
use crate::session::replay::State;
use crate::session::{Assumption, Check, Reply, Session};

/// In conflicts. It is enough for each of the conditions from Boogie that potens is measured on.
const EFFORT_FOR_PATTERNS: u64 = 50_000;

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
        self.last = Some(Check {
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
        if let Some(check) = &mut self.last {
            check.outcome = outcome;
        }
        self.restart_clock();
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
        let limits = self.limits();
        let outcome = if self.settings.is_for_verifier {
            self.solve_for_verifier(&assumed, &preferences)
        } else {
            self.solve(&assumed, &preferences)
        };
        match outcome {
            Outcome::Sat(model) => self.optimise(model, &assumed, &limits),
            outcome => outcome,
        }
    }

    /// The outcome as Z3 gives it to a verifier. Quantifiers are only matched, and `unknown` comes soon, with values.
    fn solve_for_verifier(&mut self, assumptions: &[Term], preferences: &[Term]) -> Outcome {
        let (terms, formulas) = (&self.state.terms, self.formulas());
        let is_quantifier = |&term: &Term| terms.op(term) == Op::Forall;
        if !terms.subterms(&formulas).iter().any(is_quantifier) {
            match self.solve(assumptions, preferences) {
                Outcome::Unknown(Reason::Unsupported(_)) => {}
                outcome => return outcome,
            }
        }
        let limits = self.limits().with_effort(EFFORT_FOR_PATTERNS);
        let State { solver, terms, .. } = &mut self.state;
        let Some((outcome, guess)) = solver.check_by_patterns(terms, assumptions, &limits) else {
            return self.solve(assumptions, preferences);
        };
        if let Some(check) = &mut self.last {
            check.guess = guess;
        }
        outcome
    }

    /// The outcome under `assumptions`, with a model in which `preferences` hold if one is found.
    fn solve(&mut self, assumptions: &[Term], preferences: &[Term]) -> Outcome {
        let limits = self.limits();
        let outline = (self.keeps_outline && self.checks == 0).then(Outline::default);
        let State { solver, terms, .. } = &mut self.state;
        let outcome = solver.check(
            terms,
            assumptions,
            &limits.clone().with_outline(outline.clone()),
        );
        if let Some(check) = self.last.as_mut().filter(|_| outcome.is_unsat()) {
            check.outline = outline;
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
            Construct::HardNumeral
                | Construct::VastSort
                | Construct::EndlessIndices
                | Construct::LargeValue
                | Construct::EndlessRecursion
        ),
        reason => matches!(reason, Reason::WrongModel(_) | Reason::FailedAudit(_)),
    }
}
