//! The oracles: ways of knowing that an answer is wrong.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use fastrand::Rng;
use potens::base::{Construct, Limits, Outcome, Reason, Terms};
use potens::{CertificateError, Options, Procedure, Session, Sets, Stack};

use super::arithmetic::is_arithmetic;
use super::generate::Problem;
use super::incremental::Pace;
use super::infinite::is_infinite;
use super::ordered::is_ordered;
use super::proofs::Trust;
use super::quantified::{Sizes, is_quantified};
use super::summed::{Items, is_summed};
use super::unrolled::is_unrolled;
use super::{incremental, reference, stacks};
use crate::sexp::{join, tokens};

pub(super) const TIME: Duration = Duration::from_secs(3);
/// Quantified problems may have no answer, so they get less.
const EFFORT_FOR_QUANTIFIERS: u64 = 1500;
/// No search ends on a sort that has to be infinite. A wrong answer would come at once.
const TIME_FOR_INFINITY: Duration = Duration::from_millis(15);

/// An oracle's complaint.
#[derive(Debug)]
pub struct Failure {
    /// Which oracle it was.
    pub oracle: &'static str,
    /// What it saw.
    pub detail: String,
}

/// Asks the oracles about problems.
#[derive(Default)]
pub struct Judge {
    z3: Option<Child>,
    /// How often each oracle has had an opinion.
    pub verdicts: BTreeMap<&'static str, u64>,
    pub(super) trust: Trust,
    pub(super) asks_only_proofs: bool,
}

pub(super) fn session(problem: &Problem, change: impl FnOnce(&mut Options)) -> Session<Stack> {
    let mut options = Options::default();
    options.sets = Some(problem.sets);
    change(&mut options);
    let mut session = Session::with_options(options);
    session.set_limits(limits(problem), Some(TIME));
    session
}

/// For a search that may well not end.
pub(super) fn time(problem: &Problem) -> Duration {
    if is_infinite(problem) {
        TIME_FOR_INFINITY
    } else {
        TIME
    }
}

pub(super) fn limits(problem: &Problem) -> Limits {
    if !is_unrolled(problem)
        && (is_quantified(problem)
            || is_summed(problem)
            || is_ordered(problem)
            || is_arithmetic(problem))
    {
        return Limits::default().with_effort(EFFORT_FOR_QUANTIFIERS);
    }
    Limits::default()
}

/// What is said of an `unknown`: `timeout`, `undefined`, or `beyond` for what the manual says may have no answer.
fn unknown(reason: &Reason) -> String {
    match reason {
        Reason::Timeout => "timeout".into(),
        Reason::Undefined(_) => "undefined".into(),
        Reason::Unsupported(what)
            if matches!(
                what.construct,
                Construct::IndexAsValue | Construct::VastSort | Construct::Nonlinear
            ) =>
        {
            "beyond".into()
        }
        _ => format!("unknown: {reason}"),
    }
}

pub(super) fn is_excused(answer: &str) -> bool {
    matches!(answer, "timeout" | "beyond" | "undefined")
}

/// What `script` prints.
pub(super) fn answer(session: &mut Session<Stack>, script: &str) -> String {
    let output = session.run(script);
    match session.outcome() {
        Some(Outcome::Unknown(reason)) => unknown(reason),
        _ => output.trim_end().into(),
    }
}

/// The same as [`answer`], for a script that need not be decidable.
pub(super) fn answer_or_beyond(session: &mut Session<Stack>, script: &str) -> String {
    let own = answer(session, script);
    match session.outcome() {
        Some(Outcome::Unknown(Reason::Effort | Reason::Incomplete(_))) => "beyond".into(),
        _ => own,
    }
}

/// Whether the certificate of `session` is accepted for `script`, if it has one.
pub(super) fn certified(
    problem: &Problem,
    solved: &mut Session<Stack>,
    script: &str,
) -> Option<String> {
    let verdict = match solved.certificate() {
        Err(CertificateError::NeedsSearch) => return None,
        written => written.and_then(|written| session(problem, |_| {}).verify(script, &written)),
    };
    Some(verdict.map_or_else(|error| error.to_string(), |_| "accepted".into()))
}

fn spelt(outcome: Outcome) -> String {
    if let Outcome::Unknown(reason) = &outcome {
        unknown(reason)
    } else {
        outcome.to_string()
    }
}

pub(super) fn panic_message(panic: Box<dyn std::any::Any + Send>) -> String {
    match panic.downcast::<String>() {
        Ok(message) => *message,
        Err(panic) => panic
            .downcast_ref::<&str>()
            .map(ToString::to_string)
            .unwrap_or_default(),
    }
}

pub(super) fn word(is_sat: bool) -> String {
    if is_sat { "sat" } else { "unsat" }.into()
}

/// The same problem with other names, and its declarations of constants and its assertions in another order.
fn disguised(problem: &Problem, random: &mut Rng) -> String {
    let (mut lines, mut other): (Vec<&str>, _) = (
        problem.declarations.split_inclusive('\n').collect(),
        problem.clone(),
    );
    let first = lines
        .iter()
        .position(|line| line.starts_with("(declare-const"))
        .unwrap_or(lines.len());
    random.shuffle(&mut lines[first..]);
    random.shuffle(&mut other.assertions);
    other.declarations = lines.concat();
    let script = other.script();
    let is_name = |token: &str| token.len() == 1 && token.starts_with(char::is_alphabetic);
    let renamed: Vec<String> = tokens(&script)
        .into_iter()
        .map(|token| {
            if is_name(token) {
                format!("|the {token}|")
            } else {
                token.into()
            }
        })
        .collect();
    join(&renamed.iter().map(String::as_str).collect::<Vec<_>>())
}

/// The problem with the printed model in place of its declarations, and with its assertions denied or not.
fn in_model(problem: &Problem, model: &str, is_denied: bool) -> String {
    let sorts: String = problem
        .declarations
        .split_inclusive('\n')
        .filter(|line| !line.starts_with("(declare-const") && !line.starts_with("(declare-fun"))
        .collect();
    let definitions = model
        .trim()
        .trim_start_matches('(')
        .strip_suffix(')')
        .unwrap_or(model);
    let all = format!("(and {})", problem.assertions.join(" "));
    format!("{sorts}{definitions}(assert (xor {is_denied} {all}))(check-sat)")
}

impl Judge {
    /// A judge that also asks Z3, if that is on the path or has been installed by `cargo xtask bench`.
    pub fn with_peer() -> Judge {
        let start = |program| {
            Command::new(program)
                .args(["-in", "-t:300"])
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .stderr(Stdio::null())
                .spawn()
                .ok()
        };
        Judge {
            z3: [crate::bench::peer_folder().join("z3"), "z3".into()]
                .into_iter()
                .find_map(start),
            verdicts: BTreeMap::new(),
            trust: Trust::default(),
            asks_only_proofs: false,
        }
    }

    /// Z3's answer. It is not asked about finite sets, nor about arrays over finite sorts, where it is unreliable.
    pub(super) fn ask_z3(&mut self, problem: &Problem) -> Option<String> {
        let script = problem.script();
        let has_infinite_indices =
            script.matches("(Array").count() == script.matches("(Array Int").count();
        let is_foreign = ["Set", "set.", "divisible", "Tuple"]
            .iter()
            .any(|word| script.contains(word));
        let is_reliable = problem.sets == Sets::Z3
            || (has_infinite_indices && !is_foreign && !problem.is_skolem());
        let z3 = self.z3.as_mut().filter(|_| is_reliable)?;
        z3.stdin
            .as_mut()?
            .write_all(format!("(reset){script}(echo \"end\")\n").as_bytes())
            .ok()?;
        let lines: Vec<String> = BufReader::new(z3.stdout.as_mut()?)
            .lines()
            .map_while(Result::ok)
            .take_while(|line| line != "end")
            .collect();
        Some(lines.concat()).filter(|reply| reply == "sat" || reply == "unsat")
    }

    /// Potens's answer, unless an oracle disagrees with it. `seed` picks the oracles that cost most.
    pub fn judge(
        &mut self,
        problem: &Problem,
        is_planted: bool,
        seed: u64,
    ) -> Result<String, Failure> {
        catch_unwind(AssertUnwindSafe(|| {
            if is_infinite(problem) {
                return self.consult_on_infinity(problem, is_planted, seed);
            }
            let answer = self.consult_on_proofs(problem, seed)?;
            if let Some(answer) = answer.filter(|_| self.asks_only_proofs) {
                Ok(answer)
            } else if is_arithmetic(problem) {
                self.consult_on_arithmetic(problem)
            } else if is_ordered(problem) {
                self.consult_on_order(problem)
            } else if is_unrolled(problem) {
                self.consult_on_steps(problem)
            } else if is_quantified(problem) {
                self.consult_on_quantifiers(problem, is_planted)
            } else if is_summed(problem) {
                self.consult_on_sums(problem, is_planted)
            } else {
                self.consult(problem, is_planted, &mut Rng::with_seed(seed))
            }
        }))
        .unwrap_or_else(|panic| {
            Err(Failure {
                oracle: "panic",
                detail: panic_message(panic),
            })
        })
    }

    /// Reads back the model and the certificate of `solved`, which has found `problem` satisfiable.
    pub(super) fn expect_model(
        &mut self,
        problem: &Problem,
        solved: &mut Session<Stack>,
    ) -> Result<(), Failure> {
        let script = in_model(problem, &solved.run("(get-model)"), false);
        let answer = answer_or_beyond(&mut session(problem, |_| {}), &script);
        self.expect("printed model", "sat", Some(answer))?;
        self.expect_certificate(problem, solved)
    }

    pub(super) fn expect_certificate(
        &mut self,
        problem: &Problem,
        solved: &mut Session<Stack>,
    ) -> Result<(), Failure> {
        self.expect(
            "certificate",
            "accepted",
            certified(problem, solved, &problem.script()),
        )
    }

    pub(super) fn expect(
        &mut self,
        oracle: &'static str,
        expected: &str,
        found: Option<String>,
    ) -> Result<(), Failure> {
        let Some(found) = found.filter(|found| !is_excused(found)) else {
            return Ok(());
        };
        *self.verdicts.entry(oracle).or_default() += 1;
        if found == expected {
            Ok(())
        } else {
            Err(Failure {
                oracle,
                detail: format!("{expected} against {found}"),
            })
        }
    }

    fn consult_on_quantifiers(
        &mut self,
        problem: &Problem,
        is_planted: bool,
    ) -> Result<String, Failure> {
        let anew = |script: &str, change: fn(&mut Options)| {
            Some(answer_or_beyond(&mut session(problem, change), script))
        };
        let (script, mut first) = (problem.script(), session(problem, |_| {}));
        let own = answer_or_beyond(&mut first, &script);
        match own.as_str() {
            _ if is_excused(&own) => return Ok(own),
            "unsat" => {
                for sizes in [[1, 1], [2, 1], [2, 2], [3, 2], [4, 3]] {
                    self.expect(
                        "small sorts",
                        &own,
                        anew(&Sizes(sizes).script(problem), |_| {}),
                    )?;
                }
                self.expect("audit", &own, anew(&script, |options| options.audit = true))?;
            }
            "sat" => {
                let model = first.run("(get-model)");
                let size = |sort: &str| {
                    let line = model
                        .lines()
                        .find(|line| line.contains(&format!("@size.{sort} ")))?;
                    line.trim_end_matches(')')
                        .rsplit(' ')
                        .next()?
                        .parse()
                        .ok()
                        .filter(|&size| size <= 4)
                };
                if let Some(sizes) = size("Proc").zip(size("Val")) {
                    self.expect(
                        "small sorts",
                        &own,
                        anew(&Sizes(sizes.into()).script(problem), |_| {}),
                    )?;
                    self.expect(
                        "printed model",
                        &own,
                        anew(&in_model(problem, &model, false), |_| {}),
                    )?;
                }
                let verdict = certified(problem, &mut first, &script);
                self.expect("certificate", "accepted", verdict)?;
            }
            _ => {
                return Err(Failure {
                    oracle: "no answer",
                    detail: own,
                });
            }
        }
        self.expect("planted model", &own, is_planted.then(|| word(true)))?;
        let reply = self.ask_z3(problem);
        self.expect("z3", &own, reply).map(|()| own)
    }

    fn consult_on_steps(&mut self, problem: &Problem) -> Result<String, Failure> {
        let script = problem.script();
        let own = answer_or_beyond(&mut session(problem, |_| {}), &script);
        if !is_excused(&own) {
            let mut at_once = Session::new(Stack::without_steps(), Terms::new(), &[]);
            at_once.set_limits(
                Limits::default().with_effort(EFFORT_FOR_QUANTIFIERS),
                Some(TIME),
            );
            self.expect(
                "all steps at once",
                &own,
                Some(answer_or_beyond(&mut at_once, &script)),
            )?;
        }
        Ok(own)
    }

    fn consult_on_sums(&mut self, problem: &Problem, is_planted: bool) -> Result<String, Failure> {
        let anew = |script: &str, change: fn(&mut Options)| {
            Some(answer_or_beyond(&mut session(problem, change), script))
        };
        let (script, mut first) = (problem.script(), session(problem, |_| {}));
        let (own, items) = (
            answer_or_beyond(&mut first, &script),
            Items::new(problem, 4),
        );
        let written = items.script(problem);
        match own.as_str() {
            _ if is_excused(&own) => return Ok(own),
            "unsat" => {
                for written in [&Items::new(problem, 1).script(problem), &written] {
                    self.expect(
                        "sums written out",
                        &own,
                        anew(&format!("{written}(check-sat)"), |_| {}),
                    )?;
                }
                self.expect("audit", &own, anew(&script, |options| options.audit = true))?;
            }
            "sat" => {
                self.expect_model(problem, &mut first)?;
                if items.are_all && script.contains("(declare-const k ") {
                    let aim = "(minimize k)(check-sat)(get-objectives)";
                    let expected = Session::default().run(&format!("{written}{aim}"));
                    self.expect(
                        "optimum",
                        expected.trim_end(),
                        anew(&script.replace("(check-sat)", aim), |_| {}),
                    )?;
                }
            }
            _ => {
                return Err(Failure {
                    oracle: "no answer",
                    detail: own,
                });
            }
        }
        self.expect("planted model", &own, is_planted.then(|| word(true)))
            .map(|()| own)
    }

    fn consult(
        &mut self,
        problem: &Problem,
        is_planted: bool,
        random: &mut Rng,
    ) -> Result<String, Failure> {
        let (script, mut first, limits) = (
            problem.script(),
            session(problem, |_| {}),
            Limits::default().with_effort(2000).with_timeout(TIME),
        );
        let own = answer(&mut first, &script);
        match own.as_str() {
            _ if is_excused(&own) => return Ok(own),
            "sat" | "unsat" => {}
            _ => {
                return Err(Failure {
                    oracle: if own.contains("the model is wrong") {
                        "evaluator"
                    } else {
                        "no answer"
                    },
                    detail: own,
                });
            }
        }
        self.expect("planted model", &own, is_planted.then(|| word(true)))?;
        if own == "unsat" || random.u8(..4) == 0 {
            self.expect(
                "every index",
                &own,
                reference::by_every_index(problem, &limits).map(word),
            )?;
            self.expect(
                "venn regions",
                &own,
                reference::by_venn_regions(problem, &limits).map(word),
            )?;
            let reply = self.ask_z3(problem);
            self.expect("z3", &own, reply)?;
        }
        let in_time = || Limits::default().with_timeout(TIME);
        // A sat answer has been checked by the evaluator, so it gets one second opinion, and an unsat answer gets three.
        let mut kinds: Vec<u8> = (0..if own == "sat" { 12 } else { 8 }).collect();
        random.shuffle(&mut kinds);
        for &kind in kinds.iter().take(if own == "sat" { 1 } else { 3 }) {
            let solve = |script: &str, change: fn(&mut Options)| {
                Some(answer(&mut session(problem, change), script))
            };
            let has_universe = script.contains("set.complement") || script.contains("set.universe");
            match kind {
                0 => self.expect(
                    "renaming and reordering",
                    &own,
                    solve(&disguised(problem, random), |_| {}),
                )?,
                1 => self.expect(
                    "no normalisation",
                    &own,
                    solve(&script, |options| options.normalise = false),
                )?,
                2 => match session(problem, |_| {}).translate(&script) {
                    // A set variable beside a universe is compared with that, which QFBAPAI cannot say.
                    Err(error)
                        if error.to_string().contains("index used as a value") && has_universe => {}
                    translated => {
                        let translated = translated.unwrap_or_else(|error| error.response());
                        self.expect("translation", &own, solve(&translated, |_| {}))?
                    }
                },
                3 => self.expect(
                    "power procedure",
                    &own,
                    solve(&script, |options| {
                        (options.procedure, options.audit) = (Procedure::Power, true)
                    }),
                )?,
                4 => self.expect(
                    "audit",
                    &own,
                    solve(&script, |options| options.audit = true),
                )?,
                5 => {
                    let verdict = incremental::compare(problem, random, Pace::Thorough)
                        .map(|tally| tally.has_replay);
                    let oracle = if verdict == Ok(true) {
                        "replay"
                    } else {
                        "push and pop"
                    };
                    self.expect(
                        oracle,
                        "agreement",
                        Some(verdict.err().unwrap_or("agreement".into())),
                    )?
                }
                6 => self.expect(
                    "whole models",
                    &own,
                    stacks::on_whole_models(problem, &in_time()).map(spelt),
                )?,
                7 => self.expect(
                    "counting alone",
                    &own,
                    stacks::by_counting_alone(problem, &in_time()).map(spelt),
                )?,
                8 | 9 => {
                    // What set.choose picks, or a selector of another constructor gives, is not part of a printed model.
                    let is_total = !["set.choose", "(get", "(it ", "(first ", "(rest "]
                        .iter()
                        .any(|word| problem.assertions.concat().contains(word));
                    let script = in_model(problem, &first.run("(get-model)"), is_total);
                    // The positions of compound values are read back only where no sort is declared.
                    let has_positions = script.contains("@position")
                        && ["(Set (", "(Array (", "Data"]
                            .iter()
                            .any(|word| script.contains(word));
                    self.expect(
                        "printed model",
                        &word(!is_total),
                        solve(&script, |_| {}).filter(|_| !has_positions),
                    )?;
                }
                _ => {
                    let verdict = first.certificate().and_then(|certificate| {
                        session(problem, |_| {}).verify(&script, &certificate)
                    });
                    self.expect(
                        "certificate",
                        "accepted",
                        Some(verdict.map_or_else(|error| error.to_string(), |_| "accepted".into())),
                    )?;
                }
            }
        }
        Ok(own)
    }
}

impl Drop for Judge {
    fn drop(&mut self) {
        if let Some(z3) = &mut self.z3 {
            let _ = z3.kill().and_then(|()| z3.wait());
        }
    }
}
