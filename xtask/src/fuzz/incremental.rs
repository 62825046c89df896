//! A random sequence of commands, against solving each check from scratch.
//!
//! It includes all that makes a session forget something: closed scopes, `reset-assertions`, checks that a limit ends,
//! and scopes so large that the session reads its commands again.

use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;
use potens::base::Limits;
use potens::{ProofError, Session, Stack};

use super::generate::Problem;
use super::oracles::{answer, answer_or_beyond, is_excused, session};
use crate::sexp::{items, join, tokens};

/// How long a script is, and how its checks are judged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pace {
    /// For a problem that is decidable. A check must have an answer.
    Thorough,
    /// For one that may not be. A check has little time, and each `unsat` is proved.
    Brisk,
}

const TIME_IF_BRISK: Duration = Duration::from_millis(6);
const TIME_FOR_PROOF: Duration = Duration::from_millis(100);

/// What became of the checks of some scripts.
#[derive(Debug, Default)]
pub(super) struct Tally {
    /// Whether a session has read its commands again.
    pub(super) has_replay: bool,
    pub(super) counts: BTreeMap<&'static str, u64>,
}

impl Tally {
    fn count(&mut self, what: &'static str) {
        *self.counts.entry(what).or_default() += 1;
    }
}

impl Pace {
    fn steps(self) -> usize {
        match self {
            Pace::Thorough => 24,
            Pace::Brisk => 10,
        }
    }

    fn session(self, problem: &Problem, is_proving: bool) -> Session<Stack> {
        let mut session = session(problem, |options| options.prove = is_proving);
        if self == Pace::Brisk {
            session.set_limits(Limits::default(), Some(TIME_IF_BRISK));
        }
        session
    }

    fn answer(self, session: &mut Session<Stack>, script: &str) -> String {
        match self {
            Pace::Thorough => answer(session, script),
            Pace::Brisk => answer_or_beyond(session, script),
        }
    }
}

/// A formula, and the label that stands for it.
#[derive(Clone)]
struct Labelled {
    label: String,
    formula: String,
}

#[derive(Default)]
struct Scope {
    assertions: Vec<Labelled>,
    labels: Vec<Labelled>,
}

/// A session, beside what it should remember.
struct Script<'a> {
    problem: &'a Problem,
    /// The positivity of Skolem arithmetic, which has to stay asserted.
    base: Vec<String>,
    live: Session<Stack>,
    log: String,
    scopes: Vec<Scope>,
    is_global: bool,
    pace: Pace,
    tally: Tally,
}

/// A scope that leaves tens of thousands of terms behind. They are in a question, so no name outlives it.
fn litter() -> String {
    let sum: String = (0..11_000)
        .map(|number| format!("(= (div 0 0) {number})"))
        .collect();
    format!("(push 1)(eval (or {sum}))(pop 1)")
}

impl Script<'_> {
    fn send(&mut self, command: &str) -> String {
        self.log += &format!("{command}\n");
        self.pace.answer(&mut self.live, command)
    }

    fn command(&mut self, command: &str) -> Result<(), String> {
        self.log += &format!("{command}\n");
        match self.live.run(command).as_str() {
            "" => Ok(()),
            reply => Err(format!("{reply}, after\n{}", self.log)),
        }
    }

    fn assert_base(&mut self) -> Result<(), String> {
        self.base
            .clone()
            .iter()
            .try_for_each(|formula| self.command(&format!("(assert {formula})")))
    }

    /// A new label for a formula, and the text that gives it. That may use an earlier label.
    fn label(&mut self, random: &mut Rng) -> (Labelled, String) {
        let earlier = random.choice(
            self.scopes
                .iter()
                .flat_map(|scope| &scope.labels)
                .collect::<Vec<_>>(),
        );
        let (written, formula) = match earlier.filter(|_| random.u8(..3) == 0) {
            Some(earlier) => (earlier.label.clone(), earlier.formula.clone()),
            None => {
                let formula =
                    &self.problem.assertions[random.usize(..self.problem.assertions.len())];
                (formula.clone(), formula.clone())
            }
        };
        let labelled = Labelled {
            label: format!("n{}.{}", self.log.len(), random.u32(..)),
            formula,
        };
        let owner = if self.is_global {
            0
        } else {
            self.scopes.len() - 1
        };
        self.scopes[owner].labels.push(labelled.clone());
        let text = format!("(! {written} :named {})", labelled.label);
        (labelled, text)
    }

    fn assert(&mut self, random: &mut Rng) -> Result<(), String> {
        let (labelled, text) = self.label(random);
        let scope = self.scopes.last_mut().expect("one scope stays open");
        scope.assertions.push(labelled);
        self.command(&format!("(assert {text})"))
    }

    fn step(&mut self, random: &mut Rng) -> Result<(), String> {
        match random.u8(..40) {
            0..7 => {
                self.scopes.push(Scope::default());
                self.command("(push 1)")
            }
            7..14 if self.scopes.len() > 1 => {
                self.scopes.pop();
                self.command("(pop 1)")
            }
            7..28 => self.assert(random),
            28 => {
                self.scopes.truncate(1);
                self.scopes[0].assertions.clear();
                self.command("(reset-assertions)")?;
                self.assert_base()
            }
            29 if random.u8(..if self.pace == Pace::Brisk { 200 } else { 4 }) == 0 => {
                self.log += "; a scope with 22,000 terms is opened and closed\n";
                self.live.run(&litter());
                Ok(())
            }
            29 | 30 => {
                self.command("(set-option :reproducible-resource-limit 1)")?;
                self.send("(check-sat)");
                self.command("(set-option :reproducible-resource-limit 0)")
            }
            31..35 => self.check(&[]),
            _ => {
                let assumed = [self.label(random), self.label(random)];
                self.check(&assumed)
            }
        }
    }

    fn check(&mut self, assumed: &[(Labelled, String)]) -> Result<(), String> {
        let texts: Vec<&str> = assumed.iter().map(|(_, text)| text.as_str()).collect();
        let reply = self.send(&format!("(check-sat-assuming ({}))", texts.join(" ")));
        if is_excused(&reply) {
            self.tally.count("no answer");
            return Ok(());
        }
        let assertions = self.scopes.iter().flat_map(|scope| &scope.assertions);
        let all: Vec<&Labelled> = assertions
            .chain(assumed.iter().map(|(labelled, _)| labelled))
            .collect();
        let mut questions = vec![("the answer", all.clone())];
        if reply == "unsat" {
            let (core, failed) = (
                self.live.run("(get-unsat-core)"),
                self.live.run("(get-unsat-assumptions)"),
            );
            let (core, failed) = (tokens(&core), tokens(&failed));
            let failed: Vec<String> = items(&failed[1..failed.len() - 1])
                .into_iter()
                .map(join)
                .collect();
            let is_needed = |labelled: &&Labelled| {
                let suffix = format!(":named {})", labelled.label);
                core.contains(&labelled.label.as_str())
                    || failed.iter().any(|text| text.ends_with(&suffix))
            };
            questions.push(("the core", all.iter().copied().filter(is_needed).collect()));
        }
        for (what, formulas) in questions {
            let assertions = self
                .base
                .iter()
                .chain(formulas.iter().map(|labelled| &labelled.formula))
                .cloned()
                .collect();
            let script = Problem {
                assertions,
                ..self.problem.clone()
            }
            .script();
            let is_proving = self.pace == Pace::Brisk && what == "the core";
            let mut afresh = self.pace.session(self.problem, is_proving);
            let again = self.pace.answer(&mut afresh, &script);
            if is_proving && again == "unsat" {
                afresh.set_limits(Limits::default(), Some(TIME_FOR_PROOF));
                match afresh.proof() {
                    Err(ProofError::Incomplete(_) | ProofError::Stopped(_)) => {
                        self.tally.count("no proof")
                    }
                    proof => {
                        let verdict = proof.and_then(|proof| {
                            session(self.problem, |_| {}).check_proof(&script, &proof)
                        });
                        verdict.map_err(|error| format!("{error}, for\n{script}"))?;
                        self.tally.count("proved");
                    }
                }
            }
            if what == "the answer" && again == reply {
                self.tally
                    .count(if reply == "sat" { "sat" } else { "unsat" });
            }
            if (again != reply || !matches!(reply.as_str(), "sat" | "unsat")) && !is_excused(&again)
            {
                return Err(format!(
                    "{reply}, but {again} from scratch for {what}, after\n{}",
                    self.log
                ));
            }
        }
        Ok(())
    }
}

/// Fails with the commands so far, if an answer or a core is wrong.
pub(super) fn compare(problem: &Problem, random: &mut Rng, pace: Pace) -> Result<Tally, String> {
    let mut script = Script {
        problem,
        base: problem
            .assertions
            .iter()
            .filter(|formula| formula.contains("(> x 0)"))
            .cloned()
            .collect(),
        live: pace.session(problem, false),
        pace,
        tally: Tally::default(),
        log: String::new(),
        scopes: vec![Scope::default()],
        is_global: random.u8(..4) == 0,
    };
    script.command(&format!(
        "(set-option :global-declarations {})",
        script.is_global
    ))?;
    script.command(&problem.declarations)?;
    script.assert_base()?;
    if pace == Pace::Brisk {
        // A short script would seldom get as far as a contradiction.
        script.assert(random)?;
        script.scopes.push(Scope::default());
        script.command("(push 1)")?;
        (0..3).try_for_each(|_| script.assert(random))?;
    }
    (0..pace.steps()).try_for_each(|_| script.step(random))?;
    let statistics = script.live.statistics();
    script.tally.has_replay = statistics.iter().any(|(name, _)| name == "replays");
    Ok(script.tally)
}
