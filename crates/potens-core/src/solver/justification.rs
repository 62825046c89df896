//! Why a lemma holds, in the one form that the audit, explanations and the prover all read.

use super::outline::Hint;
use crate::{Limits, Reason, Solver, Term, Terms};

/// A lemma with its reason.
///
/// A lemma on totals or quantifiers speaks of all indices, and holds because of something simpler about one index.
#[derive(Clone, Debug)]
pub struct Justification {
    /// What holds. An explanation shows this.
    pub lemma: Term,
    /// Simpler formulas, which could hold together if it did not. An audit refutes them.
    pub counterexample: Vec<Term>,
    /// The steps by which the prover derives it.
    pub hints: Vec<Hint>,
}

impl Justification {
    /// That `lemma` holds, because `counterexample` cannot.
    pub fn new(lemma: Term, counterexample: Vec<Term>) -> Self {
        Justification {
            lemma,
            counterexample,
            hints: Vec::new(),
        }
    }

    /// The same, with these steps for the prover.
    pub fn derived_by(self, hints: Vec<Hint>) -> Self {
        Justification { hints, ..self }
    }

    /// Has `auditor`, which has no assertions, refute the counterexample. If that has a model, the audit has failed.
    pub fn audit(
        &self,
        auditor: &mut dyn Solver,
        terms: &mut Terms,
        limits: &Limits,
    ) -> Result<(), Reason> {
        for &formula in &self.counterexample {
            auditor.assert(formula);
        }
        match auditor.check(terms, &[], limits).decided()? {
            Ok(_) => Err(Reason::FailedAudit(self.lemma)),
            Err(_) => Ok(()),
        }
    }
}
