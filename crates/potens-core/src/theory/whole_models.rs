//! Running a theory on a solver that only gives whole models: check, show the model, assert the lemmas, and repeat.

use super::guest::Guest;
use super::{Action, Actions, Theory, Verdict, WholeModel};
use crate::{Outcome, Query, Reason, Solver, Term, Terms, spend, tuning};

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

/// The outcome with a model in which `suggested` hold, if one is quick to find. Otherwise they are dropped.
fn next_outcome<S: Solver + ?Sized>(
    solver: &mut S,
    terms: &mut Terms,
    mut query: Query,
    suggested: &mut Vec<Term>,
) -> Outcome {
    if !suggested.is_empty() {
        let assumed = [query.assumptions, suggested].concat();
        let brief = (query.limits.clone()).with_effort(tuning::EFFORT_FOR_SUGGESTIONS.get());
        let guided = solver.solve(terms, query.assuming(&assumed).within(&brief).trial());
        if let Outcome::Sat(_) | Outcome::Unknown(Reason::Paused) = guided {
            return guided;
        }
        suggested.clear();
    }
    solver.solve(terms, query)
}

/// Solves `query` with `theory` judging each model. If it `is_guest`, it is consulted inside the search too.
pub(crate) fn check_whole_models<S: Solver + ?Sized>(
    solver: &mut S,
    terms: &mut Terms,
    mut query: Query,
    theory: &mut dyn Theory,
    is_guest: bool,
) -> Result<Outcome, Reason> {
    let limits = query.limits;
    let budget = limits.budget();
    let mut actions = Actions::default();
    let mut suggested = Vec::new();
    theory.start(terms, &mut actions);
    act(solver, terms, theory, &mut actions, &mut suggested);
    loop {
        limits.poll().and(budget.poll())?;
        spend(1);
        let rest = budget.rest(limits);
        let mut guest = Guest::new(theory);
        let mut next = query.reborrow().within(&rest);
        if is_guest {
            next.guest = Some(&mut guest);
        }
        let outcome = next_outcome(solver, terms, next, &mut suggested);
        let Guest {
            mut kept,
            wants_pause,
            ..
        } = guest;
        let mut lemmas = kept.formulas(terms);
        act(solver, terms, theory, &mut kept, &mut suggested);
        let model = match outcome {
            Outcome::Sat(model) => model,
            Outcome::Unknown(Reason::Paused) if wants_pause => continue,
            outcome => return Ok(outcome),
        };
        // The model may be that of a search which has not had them all.
        lemmas.retain(|&lemma| model.satisfies(terms, &[lemma]).is_err());
        if !lemmas.is_empty() {
            continue;
        }
        let mut candidate = WholeModel::new(model);
        let verdict = theory.final_check(terms, &mut candidate, &mut actions, limits);
        act(solver, terms, theory, &mut actions, &mut suggested);
        match verdict? {
            Verdict::Fine => return Ok(Outcome::Sat(candidate.into_model())),
            Verdict::Continue => {}
            Verdict::Pause => return Err(Reason::Paused),
            Verdict::Incomplete(reason) => return Err(reason),
        }
    }
}
