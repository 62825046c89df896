//! Finding out afterwards which assertions an `unsat` rests on.
//!
//! They are solved again as assumptions. Some methods take only assertions, such as those for an axiom that defines a
//! sum. So if that takes far longer than the checks did, they are asserted, and some are left out.

use potens_core::{Limits, Outcome, Solver, Term, Terms, needed, tuning};

/// Those of `candidates` that are enough to contradict `fixed`, as all of them do.
/// `effort` is what the checks have taken, and `prototype` makes the solvers.
pub(crate) fn core(
    prototype: &impl Solver,
    terms: &mut Terms,
    [fixed, candidates]: [&[Term]; 2],
    effort: u64,
    limits: &Limits,
) -> Vec<Term> {
    if candidates.is_empty() {
        return Vec::new();
    }
    let mut solve = |asserted: &[Term], assumed: &[Term], effort: u64| {
        let mut solver = prototype.fresh();
        for &formula in fixed.iter().chain(asserted) {
            solver.assert(formula);
        }
        solver.check(terms, assumed, &limits.clone().with_effort(effort))
    };
    let for_one = tuning::EFFORT_FOR_CORE
        .get()
        .saturating_add(effort.saturating_mul(2));
    let for_all = for_one.saturating_mul(tuning::TRIES_FOR_CORE.get());
    if let Outcome::Unsat(core) = solve(&[], candidates, for_all) {
        return core;
    }
    let budget = limits.clone().with_effort(for_all).budget();
    needed(candidates, |kept| {
        limits.poll().and(budget.poll()).is_ok() && solve(kept, &[], for_one).is_unsat()
    })
}
