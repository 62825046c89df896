//! What the shape of the whole problem shows, where a search would need exponential time to find it out.
//!
//! This is looked for only once a check has proved hard, and holds only for that check.

mod cliques;
mod symmetry;

use potens_core::{Limits, Reason, Term, Terms};

pub use cliques::{crowded_size, overflows};

/// A formula that has a model together with `formulas`, if they have one.
pub(crate) fn shortcut(
    terms: &mut Terms,
    formulas: &[Term],
    limits: &Limits,
) -> Result<Term, Reason> {
    let mut conjuncts: Vec<Term> = formulas
        .iter()
        .flat_map(|&own| terms.conjuncts(own))
        .collect();
    conjuncts.sort_unstable();
    conjuncts.dedup();
    if overflows(terms, &conjuncts, limits)? {
        return Ok(Term::FALSE);
    }
    let clauses = symmetry::breaking_clauses(terms, &conjuncts);
    Ok(terms.and(&clauses))
}
