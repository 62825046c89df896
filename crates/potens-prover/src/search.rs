//! One search for a refutation, on an engine that records its clauses.

use potens_core::{Limits, Outcome, Reason, Solver, Term};
use potens_engine::Engine;
use rustc_hash::FxHashMap;

use crate::axioms::{Axioms, Given};
use crate::draft::{Draft, Id, normal};
use crate::holes::{ENGINE, Failure};
use crate::leaves;

/// A step that denies some of `assumptions`, from what is `given`.
pub(crate) fn refute(
    draft: &mut Draft,
    given: Given,
    assumptions: &[Term],
    limits: &Limits,
) -> Result<Id, Failure> {
    // The engine lends the terms to its theory, which has the rest of the draft.
    let mut terms = std::mem::take(draft.terms);
    let (mut engine, mut axioms) = (Engine::recording(), Axioms::new(draft, given, limits));
    let ending = limits.enforce(|| {
        let assumed: Vec<Term> = assumptions
            .iter()
            .map(|&assumption| axioms.abstraction.of(&mut terms, assumption))
            .collect();
        engine.check_with(&mut terms, &assumed, &mut axioms, limits)
    });
    let (mut abstraction, lemmas) = axioms.end();
    // If the theory was stopped while it had the terms, the draft has them still, and this is the empty store.
    if terms.size() >= draft.terms.size() {
        *draft.terms = terms;
    }
    let inferences = match ending.unwrap_or_else(Outcome::Unknown) {
        Outcome::Unsat(_) => engine.refutation(draft.terms).ok_or(Failure::Engine)?,
        Outcome::Unknown(Reason::Timeout | Reason::Memory | Reason::Effort) => {
            return Err(Failure::Limit);
        }
        _ => return Err(Failure::Search),
    };
    let known: FxHashMap<Vec<Term>, Id> = lemmas
        .into_iter()
        .map(|id| (normal(draft.clause(id).to_vec()), id))
        .collect();
    let mut ids = Vec::new();
    for inference in inferences {
        limits.poll().or(Err(Failure::Limit))?;
        let clause = normal(
            inference
                .clause
                .iter()
                .map(|&literal| abstraction.source(draft.terms, literal)),
        );
        ids.push(match (inference.premises, known.get(&clause)) {
            (_, Some(&id)) => id,
            (Some(premises), _) => draft.resolution(
                clause,
                premises.into_iter().map(|place| ids[place]).collect(),
            ),
            _ => leaves::justify(draft, &clause, limits)
                .unwrap_or_else(|| draft.hole(ENGINE, clause, Vec::new())),
        });
    }
    ids.pop().ok_or(Failure::Engine)
}
