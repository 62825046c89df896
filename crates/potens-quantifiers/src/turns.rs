//! Running the search for a proof and the search for a model: in turns, or on a thread each.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use potens_core::{Construct, Limits, Outcome, Reason, Solver, Statistics, Term, Terms};

use crate::finder::{Finder, effort_to_start};
use crate::problem::Problem;
use crate::prover::Prover;
use crate::solver::Nested;

/// How many conflicts each search has in its first turn. Each turn is half as long again as the last.
pub(crate) const FIRST_TURN: u64 = 100;

/// The effort of each turn, until that of `limits` is spent.
pub(crate) fn efforts(limits: &Limits) -> impl Iterator<Item = u64> + use<> {
    let first = (FIRST_TURN, limits.effort().unwrap_or(u64::MAX));
    let next = |&(effort, left): &(u64, u64)| {
        Some((effort.saturating_add(effort / 2), left.checked_sub(effort)?))
    };
    std::iter::successors(Some(first), next).map(|(effort, _)| effort)
}

/// A search, or why it has ended.
pub(crate) type Running<T> = Result<T, Reason>;

/// Whether `reason` ends the whole check, and not only one search.
fn is_final(reason: &Reason) -> bool {
    match reason {
        Reason::Unsupported(what) => what.construct == Construct::Foreign,
        Reason::Incomplete(_) | Reason::Backend(_) => false,
        _ => true,
    }
}

pub(crate) struct Turns<S> {
    prover: Running<Prover<S>>,
    /// It starts only once the prover has had a turn that costs as much as starting it does.
    finder: Option<Running<Finder<S>>>,
    /// Those of the searches that have ended.
    statistics: Statistics,
}

impl<S: Solver> Turns<S> {
    pub(crate) fn new(prover: Running<Prover<S>>) -> Self {
        Turns {
            prover,
            finder: None,
            statistics: Statistics::default(),
        }
    }

    pub(crate) fn facts(&self) -> Vec<Term> {
        self.prover
            .as_ref()
            .map(|prover| prover.facts.clone())
            .unwrap_or_default()
    }

    pub(crate) fn run(
        &mut self,
        terms: &mut Terms,
        problem: &Problem,
        nested: &Nested<S>,
        limits: &Limits,
    ) -> Result<Outcome, Reason> {
        let mut starting_effort = None;
        for effort in efforts(limits) {
            if let Ok(prover) = &mut self.prover {
                match prover.run(terms, problem, nested, effort, limits) {
                    Ok(Some(outcome)) => return Ok(outcome),
                    Ok(None) => {}
                    Err(reason) => {
                        self.statistics.merge(&prover.statistics());
                        self.prover = Err(reason);
                    }
                }
            }
            if let Err(reason) = &self.prover
                && is_final(reason)
            {
                return Err(reason.clone());
            }
            if self.prover.is_ok()
                && self.finder.is_none()
                && effort < *starting_effort.get_or_insert_with(|| effort_to_start(terms, problem))
            {
                continue;
            }
            let running = self.finder.get_or_insert_with(|| {
                Finder::new(nested.inner.fresh(), terms, problem, true, limits)
            });
            if let Ok(finder) = running {
                match finder.run(terms, problem, nested, effort, limits) {
                    Ok(Some(outcome)) => return Ok(outcome),
                    Ok(None) => {}
                    Err(reason) => {
                        self.statistics.merge(&finder.statistics());
                        *running = Err(reason);
                    }
                }
            }
            match (&self.prover, &*running) {
                (_, Err(reason)) if is_final(reason) => return Err(reason.clone()),
                (Err(proof), Err(model)) => return Err(both(proof, model)),
                _ => {}
            }
        }
        Err(Reason::Effort)
    }

    pub(crate) fn end(mut self) -> Statistics {
        if let Ok(prover) = &self.prover {
            self.statistics.merge(&prover.statistics());
        }
        if let Some(Ok(finder)) = &self.finder {
            self.statistics.merge(&finder.statistics());
        }
        self.statistics
    }
}

/// The reason to give when both searches have ended.
fn both(proof: &Reason, model: &Reason) -> Reason {
    let text = |reason: &Reason| match reason {
        Reason::Incomplete(text) => text.to_string(),
        other => other.to_string(),
    };
    let mut texts = vec![text(proof), text(model)];
    texts.retain(|own| !own.is_empty());
    texts.dedup();
    Reason::Incomplete(texts.join(", and ").into())
}

/// Runs each search by itself, the one for a model on a second thread with a copy of `terms`.
pub(crate) fn side_by_side<S: Solver + Send>(
    inner: &S,
    terms: &mut Terms,
    problem: &Problem,
    limits: &Limits,
    statistics: &mut Statistics,
) -> Result<Outcome, Reason> {
    let is_over = Arc::new(AtomicBool::new(false));
    let limits = limits
        .clone()
        .with_flag(is_over.clone(), Reason::Interrupted);
    let elsewhere = Reason::Incomplete("".into());
    let run = |base: S, terms: &mut Terms, proves: bool| {
        let mut statistics = Statistics::default();
        let search = || {
            let mut turns = if proves {
                let prover = Prover::new(base.fresh(), terms, problem, false, &limits);
                Turns {
                    finder: Some(Err(elsewhere.clone())),
                    ..Turns::new(prover)
                }
            } else {
                Turns::new(Err(elsewhere.clone()))
            };
            let result = turns.run(terms, problem, &Nested::outermost(&base), &limits);
            statistics = turns.end();
            result
        };
        // Each thread has a meter of its own.
        let result = limits.enforce(search).unwrap_or_else(Err);
        is_over.fetch_or(result.as_ref().err().is_none_or(is_final), Relaxed);
        (result, statistics)
    };
    let (base, mut copy) = (inner.fresh(), terms.clone());
    let (proof, model) = std::thread::scope(|scope| {
        let thread = scope.spawn(|| run(base, &mut copy, false));
        let proof = run(inner.fresh(), terms, true);
        (
            proof,
            thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        )
    });
    statistics.merge(&proof.1);
    statistics.merge(&model.1);
    match (proof.0, model.0) {
        (Ok(outcome), _) => Ok(outcome),
        (Err(proof), Err(model)) if !is_final(&proof) && !is_final(&model) => {
            Err(both(&proof, &model))
        }
        (Err(proof), Err(model))
            if is_final(&proof) && (proof != Reason::Interrupted || !is_final(&model)) =>
        {
            Err(proof)
        }
        (_, result) => {
            // It may speak of terms that only the copy has. Those that only the original has were the prover's.
            *terms = copy;
            result
        }
    }
}
