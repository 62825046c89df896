//! Checks a proof that some formulas cannot all hold. It follows the steps, and never searches.
//!
//! A proof is a list of clauses, of which the last is empty. Each follows by one rule from the formulas, from earlier
//! clauses, or from what the operators mean. `docs/proofs.md` has the format, the rules, and what has to be trusted.
//!
//! ```
//! use potens_core::{Limits, Sort, Terms};
//!
//! let mut terms = Terms::new();
//! let (x, zero, five) = (terms.declare("x", Sort::INT), terms.int(0), terms.int(5));
//! let formulas = [terms.le(five, x), terms.le(x, zero)];
//!
//! let proof = "potens-proof 2 check 1
//!     f0 symbol x 0
//!     t0 apply f0
//!     t1 <= 5 t0
//!     t2 <= t0 0
//!     c0 assume (t1) ()
//!     c1 assume (t2) ()
//!     c2 la_generic (-t1 -t2) () (1 1) ()
//!     c3 resolution () (c0 c1 c2)
//!     end";
//! let accepted = potens_proof::check(&mut terms, &formulas, proof, &Limits::default()).unwrap();
//! assert_eq!(accepted.steps, 4);
//! assert!(potens_proof::check(&mut terms, &formulas[..1], proof, &Limits::default()).is_err());
//! ```

mod context;
mod rules;
mod text;
mod verdict;

use potens_core::{Limits, Term, Terms};

pub use text::{check_number, is_proof};
pub use verdict::{Accepted, Holes, ProofError};

/// What a prover shares with the checker. It is not part of the released interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::context::Context;
    pub use crate::rules::{Constraint, Rule, Step, exponent, reading};
    pub use crate::text::{BIT_OPERATORS, Names, OPERATORS, header, quoted};
}

/// Checks that `proof` refutes `formulas`. One with a hole does not: that is [`ProofError::Incomplete`].
/// Nor does one with a lemma of a user's theory: that is [`ProofError::Untrusted`].
pub fn check(
    terms: &mut Terms,
    formulas: &[Term],
    proof: &str,
    limits: &Limits,
) -> Result<Accepted, ProofError> {
    check_trusting(terms, formulas, proof, &[], limits)
}

/// The same as [`check`], but whatever the proof calls a lemma of one of these `theories` is taken to hold.
pub fn check_trusting(
    terms: &mut Terms,
    formulas: &[Term],
    proof: &str,
    theories: &[&str],
    limits: &Limits,
) -> Result<Accepted, ProofError> {
    let header = text::Header::read(proof)?;
    let mut context = context::Context::new(terms, formulas);
    let mut reader = text::Reader::new(terms, formulas, proof)?;
    let mut clauses: Vec<Vec<Term>> = Vec::new();
    let mut holes = Holes::default();
    let mut trusted = std::collections::BTreeMap::<String, usize>::new();
    while let Some(mut step) = reader.next_step(terms, &mut context)? {
        limits.poll().map_err(ProofError::Stopped)?;
        holes.note(&step.rule);
        if let rules::Rule::Theory { theory, .. } = &step.rule {
            *trusted.entry(theory.clone()).or_default() += 1;
        }
        let rule = step.rule.name();
        let unjustified = |reason| ProofError::Unjustified {
            step: clauses.len(),
            line: reader.line(),
            rule,
            reason,
        };
        let is_justified = header.version == 1
            && rules::upgrade(terms, &context, &mut step).map_err(unjustified)?;
        if !is_justified {
            let premises = step.premises.iter().map(|&number| &clauses[number][..]);
            step.check(terms, &mut context, &premises.collect::<Vec<_>>())
                .map_err(unjustified)?;
        }
        clauses.push(step.clause);
    }
    let is_false = |clause: &Vec<Term>| clause.iter().all(|&literal| literal == Term::FALSE);
    if !clauses.last().is_some_and(is_false) {
        return Err(ProofError::Inconclusive);
    }
    holes.into_result()?;
    let is_trusted = |name: &String| theories.iter().any(|theory| text::quoted(theory) == *name);
    if let Some(theory) = trusted.keys().find(|name| !is_trusted(name)) {
        return Err(ProofError::Untrusted(theory.escape_default().to_string()));
    }
    Ok(Accepted {
        steps: clauses.len(),
        check: header.check,
        trusted,
    })
}
