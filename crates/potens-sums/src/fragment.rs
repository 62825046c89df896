//! Weaker versions of a problem, which counting and cuts decide without instances.

use potens_core::{Feature, Op, Solver, Term, TermSet, Terms, check_bodies};

/// Whether each body in `formula` is in the single-index fragment, and each sum in it is closed.
pub(crate) fn is_single_index(terms: &Terms, formula: Term) -> bool {
    if !terms.has(formula, Feature::Sum) {
        return check_bodies(terms, formula, &mut TermSet::default()).is_ok();
    }
    let fits = |term: Term| match terms.op(term) {
        Op::Sum => terms.is_closed(term),
        Op::Forall | Op::Lambda => potens_core::uses(terms, term).is_ok(),
        _ => true,
    };
    terms.subterms(&[formula]).into_iter().all(fits)
}

/// Each of `formulas`, without its conjuncts that are outside that fragment.
pub(crate) fn single_index_parts(terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
    let weaken = |&formula: &Term| {
        let mut parts = terms.conjuncts(formula);
        parts.retain(|&part| is_single_index(terms, part));
        terms.and(&parts)
    };
    formulas.iter().map(weaken).collect()
}

/// A fresh copy of `prototype`, with these assertions.
pub(crate) fn solver_for<S: Solver>(prototype: &S, assertions: &[Term]) -> S {
    let mut solver = prototype.fresh();
    assertions
        .iter()
        .for_each(|&formula| solver.assert(formula));
    solver
}
