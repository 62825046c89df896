//! Running a theory on a solver that only gives whole models: check, show the model, assert the lemmas, and repeat.

use super::{Action, Actions, EFFORT_FOR_SUGGESTIONS, Theory, Verdict, WholeModel};
use crate::{Limits, Outcome, Reason, Solver, Term, Terms};

/// Asserts what `theory` has asked for, and notes its latest suggestions.
fn act<S: Solver + ?Sized>(
    solver: &mut S,
    terms: &mut Terms,
    theory: &mut dyn Theory,
    actions: &mut Actions,
    suggested: &mut Vec<Term>,
) {
    for action in actions.take() {
        match action {
            Action::Lemma(lemma) => solver.assert(lemma.formula(terms)),
            Action::Propagate(literal) => {
                solver.assert(theory.explain(terms, literal).formula(terms))
            }
            Action::Introduce(term, _) => solver.assert(terms.anchor(term)),
            Action::Suggest(formulas) => *suggested = formulas,
            Action::Watch(_) | Action::Prefer(_) => {}
        }
    }
}

pub(crate) fn check_whole_models<S: Solver + ?Sized>(
    solver: &mut S,
    terms: &mut Terms,
    assumptions: &[Term],
    theory: &mut dyn Theory,
    limits: &Limits,
) -> Result<Outcome, Reason> {
    let (mut actions, mut suggested) = (Actions::default(), Vec::new());
    theory.start(terms, &mut actions);
    act(solver, terms, theory, &mut actions, &mut suggested);
    let brief = limits.clone().with_effort(EFFORT_FOR_SUGGESTIONS);
    for _ in 0..=limits.effort().unwrap_or(u64::MAX) {
        limits.poll()?;
        let guided = (!suggested.is_empty())
            .then(|| solver.check(terms, &[assumptions, &suggested].concat(), &brief));
        let outcome = guided
            .filter(|outcome| outcome.model().is_some())
            .unwrap_or_else(|| {
                suggested.clear();
                solver.check(terms, assumptions, limits)
            });
        let Outcome::Sat(model) = outcome else {
            return Ok(outcome);
        };
        let mut candidate = WholeModel::new(model);
        let verdict = theory.final_check(terms, &mut candidate, &mut actions, limits);
        act(solver, terms, theory, &mut actions, &mut suggested);
        match verdict? {
            Verdict::Fine => return Ok(Outcome::Sat(candidate.into_model())),
            Verdict::Continue => {}
            Verdict::Incomplete(reason) => return Err(reason),
        }
    }
    Err(Reason::Effort)
}
