//! Two searches at once. The first to answer stops the other.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use potens_core::{Limits, Model, Outcome, Reason, Term, Terms};

/// Runs `own` here and `rival` on a second thread, with a copy of `terms`. Both must be about the formulas `roots`.
pub(crate) fn race(
    terms: &mut Terms,
    roots: &[Term],
    limits: &Limits,
    own: impl FnOnce(&mut Terms, &Limits) -> Outcome,
    rival: impl FnOnce(&mut Terms, &Limits) -> Outcome + Send,
) -> Outcome {
    let (is_over, mut copy) = (Arc::new(AtomicBool::new(false)), terms.clone());
    let limits = limits
        .clone()
        .with_flag(is_over.clone(), Reason::Interrupted);
    let (own, other) = std::thread::scope(|scope| {
        let thread = scope.spawn(|| {
            let outcome = rival(&mut copy, &limits);
            is_over.fetch_or(!matches!(outcome, Outcome::Unknown(_)), Relaxed);
            outcome
        });
        let outcome = own(terms, &limits);
        is_over.store(true, Relaxed);
        (
            outcome,
            thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        )
    });
    match (own, other) {
        (Outcome::Unknown(_), Outcome::Sat(model)) => {
            Outcome::Sat(restricted(terms, roots, &model))
        }
        (Outcome::Unknown(_), Outcome::Unsat(core)) => Outcome::Unsat(core),
        (own, _) => own,
    }
}

/// `model` without the symbols that exist only in the copy.
fn restricted(terms: &Terms, roots: &[Term], model: &Model) -> Model {
    let mut result = Model::default();
    model
        .sizes()
        .for_each(|(sort, size)| result.set_size(sort, size.clone()));
    for symbol in terms.free_symbols(roots) {
        model
            .get(symbol)
            .into_iter()
            .for_each(|value| result.set(symbol, value.clone()));
        model
            .entries(symbol)
            .for_each(|(args, value)| result.set_at(symbol, args.to_vec(), value.clone()));
    }
    result
}
