//! A theory of your own, in one file: `(pow2 n)` is 2 to the power `n`, and 1 if `n` is negative.
//!
//! The search takes `pow2` for a function without meaning. The theory bounds each application when it first meets it,
//! and corrects those that a candidate gets wrong.

use potens::base::theory::{Actions, Candidate, Claim, Extended, Lemma, Rule, Theory, Verdict};
use potens::base::{BigInt, Limits, Op, Reason, Solver, Sort, Symbol, Term, Terms, Value};
use potens::{Engine, Session};

const GREATEST_EXPONENT: u32 = 10_000;
const GROWTH: Rule = Rule::Other("growth-lemmas");

fn pow2(exponent: &BigInt) -> Option<BigInt> {
    let exponent = u32::try_from(exponent.max(&BigInt::ZERO)).ok()?;
    (exponent <= GREATEST_EXPONENT).then(|| BigInt::from(1) << exponent)
}

#[derive(Clone)]
struct Powers {
    operator: Symbol,
    applications: Vec<Term>,
}

impl Theory for Powers {
    fn claim(&mut self, terms: &mut Terms, term: Term) -> Option<Claim> {
        (terms.op(term) == Op::Apply(self.operator)).then_some(Claim::Function)
    }

    fn register(&mut self, terms: &mut Terms, power: Term, actions: &mut Actions) {
        self.applications.push(power);
        for below in [terms.int(0), terms.args(power)[0]] {
            actions.lemma(Lemma::new(GROWTH, &[power], &[terms.lt(below, power)]));
        }
    }

    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        _: &Limits,
    ) -> Result<Verdict, Reason> {
        for &power in &self.applications {
            let exponent = terms.args(power)[0];
            let (true, Value::Int(at)) = (
                candidate.is_relevant(power),
                candidate.value(terms, exponent)?,
            ) else {
                continue;
            };
            let Some(expected) = pow2(&at) else {
                return Ok(Verdict::Incomplete(Reason::Incomplete(
                    "an exponent is too large".into(),
                )));
            };
            if candidate.value(terms, power)?.as_int() != Some(&expected) {
                // The function is monotone, and has this value here.
                let (at, expected) = (terms.int(at.max(BigInt::ZERO)), terms.int(expected));
                let up_to_here = [terms.lt(at, exponent), terms.le(power, expected)];
                let from_here = [terms.lt(exponent, at), terms.le(expected, power)];
                actions.lemma(Lemma::new(GROWTH, &[power, at], &up_to_here));
                actions.lemma(Lemma::new(GROWTH, &[power, at], &from_here));
            }
        }
        Ok(if actions.is_empty() {
            Verdict::Fine
        } else {
            Verdict::Continue
        })
    }
}

/// A session in which `inner` has the theory. The evaluator checks every model with the operator's meaning.
fn session(inner: impl Solver) -> Session<impl Solver> {
    let mut terms = Terms::new();
    let meaning = |args: &[Value]| Value::Int(args[0].as_int().and_then(pow2).unwrap_or_default());
    let operator = terms.define_operator("pow2", &[Sort::INT], Sort::INT, meaning);
    Session::new(
        Extended::new(
            inner,
            Powers {
                operator,
                applications: Vec::new(),
            },
        ),
        terms,
        &[operator],
    )
}

const SCRIPT: &str = "
    (declare-const n Int)
    (push) (assert (= (pow2 n) 24)) (check-sat) (pop)
    (assert (< 1000 (pow2 n) 2000))
    (check-sat)
    (get-value (n (pow2 n)))";

fn main() {
    print!("{}", session(Engine::new()).run(SCRIPT));
}

#[test]
fn the_theory_runs_inside_the_engine_and_on_any_other_solver() {
    let expected = "unsat\nsat\n((n 10) ((pow2 n) 1024))\n";
    assert_eq!(session(Engine::new()).run(SCRIPT), expected);
    assert_eq!(session(potens::Stack::default()).run(SCRIPT), expected);
}

#[test]
fn it_says_why_it_gives_up() {
    let script = "(declare-const n Int) (assert (> (pow2 n) n 20000)) (check-sat) (get-info :reason-unknown)";
    insta::assert_snapshot!(session(Engine::new()).run(script), @r#"
    unknown
    (:reason-unknown "incomplete: an exponent is too large")
    "#);
}
