//! Writes proofs for `potens-proof` to check.
//!
//! A solver's layers translate a problem several times, and each translation would need a proof of its own. So they
//! only leave an *outline*: the instances, cuts and invariants that they have found. This crate refutes the formulas
//! again, as they were given, on an engine that records its clauses. It has the outline's lemmas from the start, and
//! adds by itself the instances of the simple rules, such as read over write. Nothing here has to be trusted.
//!
//! ```
//! use potens_core::{Limits, Sort, Terms};
//!
//! let mut terms = Terms::new();
//! let sort = terms.array_sort(Sort::INT, Sort::INT);
//! let (a, i, j) = (terms.declare("a", sort), terms.declare("i", Sort::INT), terms.declare("j", Sort::INT));
//! let written = terms.store(a, i, j);
//! let (new, old) = (terms.select(written, j), terms.select(a, j));
//! let formulas = [terms.lt(i, j), terms.ne(new, old)];
//!
//! let limits = Limits::default();
//! let proof = potens_prover::prove(&mut terms, &formulas, 1, &limits).unwrap();
//! assert!(potens_proof::check(&mut terms, &formulas, &proof, &limits).is_ok());
//! ```

mod abstraction;
mod axioms;
mod changes;
mod diagram;
mod draft;
mod factoring;
mod facts;
mod hints;
mod holes;
mod leaves;
mod programs;
mod prover;
mod rows;
mod search;
mod translation;
mod write;

use potens_core::outline::Hint;
use potens_core::{Limits, Reason, Term, Terms};
use potens_proof::ProofError;

/// Gives the outline of a refutation of some formulas.
#[doc(hidden)]
pub type Advisor<'a> = &'a mut dyn FnMut(&mut Terms, &[Term], &Limits) -> Vec<Hint>;

/// A proof that `formulas`, those of the check with this number, cannot all hold. They must indeed have no model.
///
/// If it cannot justify each step within `limits`, it fails with [`ProofError::Incomplete`].
/// Without a solver's outline it finds no cuts, and few instances: `potens::Session::proof` has one.
pub fn prove(
    terms: &mut Terms,
    formulas: &[Term],
    check: usize,
    limits: &Limits,
) -> Result<String, ProofError> {
    prove_by_outline(
        terms,
        formulas,
        check,
        &[],
        &mut |_, _, _| Vec::new(),
        limits,
    )
}

/// The same as [`prove`], with the `outline` of a refutation. `advisor` is asked about the steps of a program.
#[doc(hidden)]
pub fn prove_by_outline(
    terms: &mut Terms,
    formulas: &[Term],
    check: usize,
    outline: &[Hint],
    advisor: Advisor,
    limits: &Limits,
) -> Result<String, ProofError> {
    let mut prover = prover::Prover::new(terms, formulas, advisor, limits);
    let last = limits
        .enforce(|| prover.refute_problem(formulas, outline))
        .unwrap_or_else(|_| {
            prover
                .draft
                .hole(holes::Failure::Limit.hole(), Vec::new(), Vec::new())
        });
    if let Err(reason @ Reason::Interrupted) = limits.poll() {
        return Err(ProofError::Stopped(reason));
    }
    write::text(&prover.draft, last, check)
}
