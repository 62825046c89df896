//! The oracles for proofs: that of an `unsat` is accepted, and the rules refute no problem that has a model.

use std::collections::BTreeMap;
use std::time::Duration;

use potens::ProofError;
use potens::base::Limits;

use super::generate::Problem;
use super::oracles::{Failure, Judge, answer_or_beyond, limits, session, time};
use super::reference::read;

/// What the prover gets for a problem that has a model. It tries every rule that it can before it gives up.
const EFFORT_IN_VAIN: u64 = 60;
const TIME_IN_VAIN: Duration = Duration::from_millis(20);
/// That is done for one seed in this many, which no kind of problem shares a factor with.
const PERIOD_IN_VAIN: u64 = 11;
/// The few problems that take longer would take most of the time.
const TIME_TO_SOLVE: Duration = Duration::from_millis(100);

/// The holes of the proofs so far.
#[derive(Default)]
pub(super) struct Trust {
    /// Whether a hole is a failure.
    pub(super) is_refused: bool,
    /// How many proofs have holes of each name.
    pub(super) proofs: BTreeMap<String, u64>,
}

fn failure(oracle: &'static str, detail: impl ToString) -> Failure {
    Failure {
        oracle,
        detail: detail.to_string(),
    }
}

impl Judge {
    /// Potens's answer, unless its proof is rejected, or there is a proof against its model. `None` if the proof has a
    /// hole, as that of a wrong `unsat` would.
    pub(super) fn consult_on_proofs(
        &mut self,
        problem: &Problem,
        seed: u64,
    ) -> Result<Option<String>, Failure> {
        let (script, mut solving) = (
            problem.script(),
            session(problem, |options| options.prove = true),
        );
        solving.set_limits(limits(problem), Some(TIME_TO_SOLVE));
        let answer = answer_or_beyond(&mut solving, &script);
        solving.set_limits(Limits::default(), Some(time(problem)));
        if answer == "unsat" {
            let proof = match solving.proof() {
                Err(ProofError::Incomplete(holes)) if !self.trust.is_refused => {
                    for name in holes.names.into_keys() {
                        *self.trust.proofs.entry(name).or_default() += 1;
                    }
                    return Ok(None);
                }
                Err(ProofError::Stopped(_)) if !self.trust.is_refused => return Ok(None),
                proof => proof.map_err(|error| failure("proof", error))?,
            };
            let verdict = session(problem, |_| {}).check_proof(&script, &proof);
            verdict.map_err(|error| failure("proof", error))?;
            *self.verdicts.entry("proof").or_default() += 1;
        } else if answer == "sat"
            && seed.is_multiple_of(PERIOD_IN_VAIN)
            && let Some((mut terms, formulas)) = read(problem)
        {
            let limits = Limits::default()
                .with_effort(EFFORT_IN_VAIN)
                .with_timeout(TIME_IN_VAIN);
            *self.verdicts.entry("rules").or_default() += 1;
            if potens_prover::prove(&mut terms, &formulas, 1, &limits).is_ok() {
                return Err(failure("rules", "they refute a model"));
            }
        }
        Ok(Some(answer))
    }
}
