//! Sums. Each closed one becomes a constant, which cuts tie to the cells and to the counts.
//!
//! A sum that depends on a bound variable is left to the inner solver's quantifiers. Beside other formulas that need
//! instances, the two take turns.

mod attempts;
mod case;
mod hull;
mod ledger;
mod oracle;
mod round;
mod search;
mod separation;
mod shapes;

use potens_core::{Feature, Limits, Outcome, Reason, Solver, Term};

use crate::goal::{Context, Goal, keeps_rules, may_go_on, turns};
use ledger::Ledger;
use search::Search;

fn run<S: Solver>(context: &mut Context<S>, search: &mut Search<S>, limits: &Limits) -> Outcome {
    let outcome = search.run(context, limits).unwrap_or_else(Outcome::Unknown);
    if outcome.is_unsat() && context.is_explained {
        context.facts = search.facts(context, limits);
    }
    outcome
}

pub(crate) fn solve<S: Solver>(context: &mut Context<S>, goal: &Goal, limits: &Limits) -> Outcome {
    if !goal.has(context.terms, Feature::Sum) {
        return context.decide(goal, limits);
    }
    let (ledger, plain) = Ledger::new(context.terms, &context.finite_sorts, goal, limits);
    for step in &ledger.obligations {
        if let Err(reason) = context.audit(step.lemma, &[step.refuted], limits) {
            return Outcome::Unknown(reason);
        }
    }
    if plain
        .formulas()
        .into_iter()
        .all(|formula| keeps_rules(context.terms, formula))
    {
        let mut search = Search::new(context, ledger, plain.clone(), limits);
        let outcome = run(context, &mut search, limits);
        context.statistics.merge(&search.statistics());
        return goal.outcome_from(&plain, outcome);
    }
    if let Some(outline) = limits.outline() {
        outline.add(ledger.hints(context.terms));
    }
    let steps: Vec<Term> = ledger
        .lemmas
        .iter()
        .map(|&lemma| ledger.restored(context.terms, lemma))
        .collect();
    beside_quantifiers(context, goal, &steps, limits).unwrap_or_else(Outcome::Unknown)
}

/// Three searches take turns: cuts without the formulas that need instances, instances with their own few cuts,
/// and cuts on the models that instances give. `steps` are the lemmas for writes.
fn beside_quantifiers<S: Solver>(
    context: &mut Context<S>,
    goal: &Goal,
    steps: &[Term],
    limits: &Limits,
) -> Result<Outcome, Reason> {
    let (whole, easy) = (goal.with(steps), goal.without_hard_parts(context.terms));
    let mut searches = [&easy, goal].map(|version| {
        let (ledger, plain) = Ledger::new(context.terms, &context.finite_sorts, version, limits);
        let has_work =
            version.has(context.terms, Feature::Sum) && !plain.has(context.terms, Feature::Sum);
        has_work.then(|| (Search::new(context, ledger, plain.clone(), limits), plain))
    });
    let mut ending = None;
    for brief in turns(limits) {
        for (place, slot) in searches.iter_mut().enumerate() {
            if let Some((search, plain)) = slot {
                match run(context, search, &brief) {
                    Outcome::Unknown(Reason::Effort) => {}
                    Outcome::Unknown(reason) if !may_go_on(&reason) => return Err(reason),
                    Outcome::Unknown(_) => *slot = None,
                    Outcome::Sat(_) if place == 0 => *slot = None,
                    outcome => return Ok(goal.outcome_from(plain, outcome)),
                }
            }
        }
        let is_alone = searches.iter().all(Option::is_none);
        if ending.is_none() {
            match context.decide(&whole, if is_alone { limits } else { &brief }) {
                Outcome::Unknown(Reason::Effort) if !is_alone => {}
                Outcome::Unknown(reason) if may_go_on(&reason) => ending = Some(reason),
                outcome => return Ok(outcome),
            }
        }
        if let Some(reason) = ending.take_if(|_| is_alone) {
            return Err(reason);
        }
    }
    Err(Reason::Effort)
}
