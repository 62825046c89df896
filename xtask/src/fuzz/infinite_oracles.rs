//! The oracles for problems in which sets may be [infinite](super::infinite).

use super::generate::Problem;
use super::oracles::{
    Failure, Judge, TIME, answer_or_beyond, certified, is_excused, limits, session, time, word,
};

/// A scope that makes the sort finite, and is closed again.
const CLOSED_SCOPE: &str =
    "(push)(assert (< 0 (set.card (set.comprehension ((p I)) true p))))(check-sat)(pop)(check-sat)";

impl Judge {
    pub(super) fn consult_on_infinity(
        &mut self,
        problem: &Problem,
        is_planted: bool,
        seed: u64,
    ) -> Result<String, Failure> {
        let mut script = problem.script();
        let is_declared = script.starts_with("(declare-sort");
        let has_scope = is_declared && (seed / 10).is_multiple_of(4);
        if has_scope {
            script = script.replace("(check-sat)", CLOSED_SCOPE);
        }
        let mut solved = session(problem, |_| {});
        solved.set_limits(limits(problem), Some(time(problem)));
        let printed = answer_or_beyond(&mut solved, &script);
        solved.set_limits(limits(problem), Some(TIME));
        let answer = printed.lines().last().unwrap_or_default().to_owned();
        let structure = match () {
            () if is_declared => "infinite sort",
            () if script.contains("(forall ((s ") || script.contains("(exists ((s ") => {
                "set variables"
            }
            () => "infinite comprehensions",
        };
        match answer.as_str() {
            "sat" => {
                self.expect(structure, &answer, Some(word(!problem.has_no_model)))?;
                self.expect(
                    "certificate",
                    "accepted",
                    certified(problem, &mut solved, &script),
                )?;
            }
            "unsat" => {
                self.expect(structure, &answer, Some(word(is_planted)))?;
                self.consult_on_proofs(problem, seed)?;
            }
            _ if is_excused(&answer) => {}
            _ => {
                return Err(Failure {
                    oracle: "no answer",
                    detail: answer,
                });
            }
        }
        Ok(answer)
    }
}
