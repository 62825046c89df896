//! Writing a proof for the last `unsat` of a session, and checking one against a script.

use potens_core::outline::{Hint, Outline};
use potens_core::{Limits, Outcome, Query, Solver, Term, Terms};
use potens_proof::{Accepted, ProofError};

use crate::options::{Options, Procedure};
use crate::session::Session;
use crate::stack::Stack;

/// How many conflicts one search for a proof may have: this many, and so many more for each of the solver's.
const LEAST_EFFORT: u64 = 50_000;
const EFFORT_FOR_CONFLICT: u64 = 10;

/// The outline of a refutation of `formulas`, by `solver`, which has no assertions.
fn outline_by(
    mut solver: impl Solver,
    terms: &mut Terms,
    formulas: &[Term],
    limits: &Limits,
) -> Vec<Hint> {
    formulas.iter().for_each(|&formula| solver.assert(formula));
    let outline = Outline::default();
    let mut query = Query::new(&[], limits);
    query.outline = Some(&outline);
    solver.solve(terms, query);
    outline.take()
}

impl Options {
    /// Whether a check with these settings leaves the outline of its refutation.
    pub(crate) fn leaves_outline(&self) -> bool {
        let is_default = self.backend.is_none() && self.procedure == Procedure::Counting;
        is_default && self.threads == 1 && !self.audit
    }
}

impl<S: Solver> Session<S> {
    /// A proof for the last check, as text. It has the time of a check, anew.
    ///
    /// If a step cannot be justified, or not in that time, there is no proof: see [`ProofError::Incomplete`].
    pub fn proof(&mut self) -> Result<String, ProofError> {
        if !self.outcome().is_some_and(Outcome::is_unsat) {
            return Err(ProofError::NotRefuted);
        }
        self.restart_clock();
        let conflicts = self
            .statistics()
            .iter()
            .find(|(name, _)| *name == "conflicts")
            .map_or(0, |(_, amount)| amount);
        let effort = LEAST_EFFORT + EFFORT_FOR_CONFLICT * conflicts;
        let formulas = self.premises();
        let limits = self.limits_of_time();
        let kept = self.last.as_mut().and_then(|check| check.outline.take());
        let terms = &mut self.state.terms;
        let mut outline = kept.map(|outline| outline.take());
        if outline.is_none() && self.has_users_solver {
            // Only that solver knows the lemmas of a user's theory. If it has none, it may leave no outline at all.
            let hints = outline_by(self.state.solver.fresh(), terms, &formulas, &limits);
            let has_theory = hints.iter().any(|hint| matches!(hint, Hint::Theory { .. }));
            outline = has_theory.then_some(hints);
        }
        let outline =
            outline.unwrap_or_else(|| outline_by(Stack::default(), terms, &formulas, &limits));
        // A step of a program is not itself taken for a program.
        let mut outline_of = |terms: &mut Terms, formulas: &[Term], limits: &Limits| {
            outline_by(Stack::without_steps(), terms, formulas, limits)
        };
        let proof = potens_prover::prove_by_outline(
            terms,
            &formulas,
            self.checks,
            &outline,
            &mut outline_of,
            &limits.with_effort(effort),
        );
        self.restart_clock();
        proof
    }

    /// Checks `proof` against `script`, without any search. The session must not have run any command.
    pub fn check_proof(&mut self, script: &str, proof: &str) -> Result<Accepted, ProofError> {
        self.check_proof_trusting(script, proof, &[])
    }

    /// The same, but whatever the proof calls a lemma of one of these `theories` is taken to hold.
    pub fn check_proof_trusting(
        &mut self,
        script: &str,
        proof: &str,
        theories: &[&str],
    ) -> Result<Accepted, ProofError> {
        let check = |session: &mut Self| session.run_checker(script, proof, theories);
        self.with_script(check, |_, reason, _| ProofError::Stopped(reason))
    }

    fn run_checker(
        &mut self,
        script: &str,
        proof: &str,
        theories: &[&str],
    ) -> Result<Accepted, ProofError> {
        let number = potens_proof::check_number(proof)?;
        self.read_to_check(script, number)
            .map_err(|diagnostic| ProofError::Problem(diagnostic.into()))?;
        if self.checks != number || number == 0 {
            return Err(ProofError::NoSuchCheck(number));
        }
        let formulas = self.premises();
        let limits = self.limits_of_time();
        potens_proof::check_trusting(&mut self.state.terms, &formulas, proof, theories, &limits)
    }
}
