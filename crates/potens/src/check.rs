//! Running `check-sat` in a session.

use potens_core::outline::Outline;
use potens_core::{Construct, Model, Op, Outcome, Reason, Solver, Term};
use potens_smtlib::{Span, command_name, one_line};

use crate::defaults;
use crate::diagnostic::Problem;
use crate::replay::State;
use crate::session::{Check, Reply, Session};

const SETS_WARNING: &str = "nothing decides whether Set is a finite set or Z3's array of Booleans, \
    so it is taken to be finite; say which with --sets finite or --sets z3";

/// In conflicts. It is enough for each of the conditions from Boogie that potens is measured on.
const EFFORT_FOR_PATTERNS: u64 = 50_000;

impl<S: Solver> Session<S> {
    pub(crate) fn check(
        &mut self,
        assumptions: &[(Term, Span)],
        text: &str,
        span: &Span,
        solves: bool,
    ) -> Result<Reply, Problem> {
        if self.state.reader.guesses_sets() && !std::mem::replace(&mut self.has_warned, true) {
            self.warnings.push(SETS_WARNING.into());
        }
        self.last = Some(Check {
            assumptions: assumptions
                .iter()
                .map(|(formula, span)| (*formula, one_line(&text[span.clone()])))
                .collect(),
            has_assumptions_in_core: self.is_for_z3
                || command_name(&text[span.clone()]) == Some("check-sat"),
            guess: (!self.settings.is_for_verifier).then(Model::default),
            ..Check::default()
        });
        let mut assumed: Vec<Term> = assumptions.iter().map(|(formula, _)| *formula).collect();
        let (mut conditions, mut preferences) = (Vec::new(), Vec::new());
        if self.state.reader.has_default() {
            let formulas = self.formulas();
            conditions = defaults::conditions(&mut self.state.terms, &formulas);
            preferences = if solves {
                defaults::preferences(&mut self.state.terms, &formulas)
            } else {
                Vec::new()
            };
        }
        assumed.extend(&conditions);
        let outcome = solves.then(|| {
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
        });
        self.checks += 1;
        if let Some(check) = &mut self.last {
            (check.conditions, check.outcome) = (conditions, outcome);
        }
        if self.clock.is_some() {
            self.start_clock();
        }
        match self.outcome() {
            Some(Outcome::Unknown(reason)) if is_error(reason) => Err(reason.clone().into()),
            outcome => Ok(Reply::Answer(
                outcome.map(Outcome::to_string).unwrap_or_default(),
            )),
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
