//! The oracles for proofs: that of an `unsat` is accepted, and the rules refute no problem that has a model.

use std::collections::BTreeMap;
use std::time::Duration;

use potens::base::Limits;

use super::generate::Problem;
use super::oracles::{Failure, Judge, TIME, answer_or_beyond, limits, session};
use super::reference::read;

/// What the prover gets for a problem that has a model. It tries every rule that it can before it gives up.
const EFFORT_IN_VAIN: u64 = 60;
const TIME_IN_VAIN: Duration = Duration::from_millis(20);
/// That is done for one seed in this many, which no kind of problem shares a factor with.
const PERIOD_IN_VAIN: u64 = 11;
/// The few problems that take longer would take most of the time.
const TIME_TO_SOLVE: Duration = Duration::from_millis(100);

/// What the proofs so far have taken on trust.
#[derive(Default)]
pub(super) struct Trust {
    /// Whether a trusted step is a failure.
    pub(super) is_refused: bool,
    /// How many proofs have trusted steps of each name.
    pub(super) proofs: BTreeMap<String, u64>,
}

fn failure(oracle: &'static str, detail: impl ToString) -> Failure {
    Failure {
        oracle,
        detail: detail.to_string(),
    }
}

impl Judge {
    /// Potens's answer, unless its proof is rejected, or there is a proof against its model. `None` if the proof takes a
    /// step on trust, as that of a wrong `unsat` would.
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
        solving.set_limits(Limits::default(), Some(TIME));
        if answer == "unsat" {
            let proof = solving.proof().map_err(|error| failure("proof", error))?;
            let accepted = session(problem, |_| {}).check_proof(&script, &proof);
            let accepted = accepted.map_err(|error| failure("proof", error))?;
            *self.verdicts.entry("proof").or_default() += 1;
            if !accepted.is_complete() && self.trust.is_refused {
                return Err(failure("trust", accepted));
            }
            for name in accepted.trusted.keys() {
                *self.trust.proofs.entry(name.clone()).or_default() += 1;
            }
            return Ok(accepted.is_complete().then_some(answer));
        } else if answer == "sat"
            && seed.is_multiple_of(PERIOD_IN_VAIN)
            && let Some((mut terms, formulas)) = read(problem)
        {
            let limits = Limits::default()
                .with_effort(EFFORT_IN_VAIN)
                .with_timeout(TIME_IN_VAIN);
            let proof = potens_prover::prove(&mut terms, &formulas, 1, &limits)
                .map_err(|error| failure("rules", error))?;
            *self.verdicts.entry("rules").or_default() += 1;
            match potens::proof::check(&mut terms, &formulas, &proof, &Limits::default()) {
                Ok(accepted) if accepted.is_complete() => {
                    return Err(failure("rules", "they refute a model"));
                }
                checked => _ = checked.map_err(|error| failure("rules", error))?,
            }
        }
        Ok(Some(answer))
    }
}
