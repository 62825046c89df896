//! Limits hold in all that the library does, and large inputs cost no more terms than they must.
//!
//! No test reads a clock. The limits are spent after a number of polls, and work is measured in terms.

use std::cell::Cell;
use std::process::Command;

use potens::base::{Limited, Limits, Outcome, Reason, Solver, Sort, Term, Terms};
use potens::{CertificateError, Engine, Options, Procedure, Session, Stack};

/// How many polls pass before the limits are spent. That is enough to read each script and start on it.
const PATIENCE: usize = 300;
/// No work that is stopped by then makes this many terms.
const MOST_TERMS: u64 = 1_000_000;

thread_local! {
    static POLLS_LEFT: Cell<usize> = const { Cell::new(0) };
}

fn is_spent() -> bool {
    POLLS_LEFT.replace(POLLS_LEFT.get().saturating_sub(1)) == 0
}

fn limits_for(polls: usize) -> Limits {
    POLLS_LEFT.set(polls);
    Limits::default().with_interruption(is_spent)
}

fn impatient_session() -> Session<Stack> {
    let mut session = Session::default();
    session.set_limits(limits_for(PATIENCE), None);
    session
}

fn terms_made<S: Solver>(session: &Session<S>) -> u64 {
    let statistics = session.statistics();
    let mut counters = statistics.iter();
    counters.find(|counter| counter.0 == "terms").unwrap().1
}

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

fn names(count: usize) -> String {
    each(count, |i| format!(" x{i}"))
}

fn constants(count: usize, sort: &str) -> String {
    each(count, |i| format!("(declare-const x{i} {sort})"))
}

fn variables(count: usize, sort: &str) -> String {
    each(count, |i| format!("(x{i} {sort})"))
}

/// That `y0`, squared `count` times, is positive.
fn squarings(count: usize) -> String {
    let lets = each(count, |i| format!("(let ((y{} (* y{i} y{i}))) ", i + 1));
    format!("{lets}(> y{count} 0){}", ")".repeat(count))
}

/// An assertion with 2^30 terms, once its definitions are written out.
fn doubling_definitions() -> String {
    let definitions = each(30, |i| {
        format!("(define-fun f{} ((x Int)) Int (f{i} (f{i} x)))", i + 1)
    });
    format!("(declare-fun f0 (Int) Int){definitions}(assert (< (f30 0) 0))")
}

/// The same, with quantifiers for the definitions.
fn doubling_macros() -> String {
    let macros = each(30, |i| {
        let next = i + 1;
        format!(
            "(declare-fun f{next} (Int) Int)(assert (forall ((x Int)) (= (f{next} x) (f{i} (f{i} x)))))"
        )
    });
    format!("(declare-fun f0 (Int) Int){macros}(assert (< (f30 0) 0))")
}

const NESTED_SUM: &str = "(set.sum (lambda ((p Int)) (set.sum (lambda ((q Int)) (mod (* p q) (+ p q))) \
    (set.range 1 50000))) (set.range 1 50000))";

const BIT_VECTOR_QUANTIFIERS: &str = "(declare-fun f ((_ BitVec 10)) (_ BitVec 10))
    (assert (forall ((x (_ BitVec 10)) (y (_ BitVec 10)) (z (_ BitVec 10)))
      (bvule (bvand (f x) y z) (bvand y z))))";

#[test]
fn a_check_that_is_stopped_leaves_the_session_sound() {
    let growing_numbers = format!(
        "{}(assert (= x0 3))(define-const c Int {}){}",
        constants(2001, "Int"),
        "7".repeat(5000),
        each(2000, |i| format!("(assert (= x{} (* c x{i})))", i + 1))
    );
    let problems = [
        format!("(assert (= n {NESTED_SUM}))"),
        format!("(maximize (+ n {NESTED_SUM}))"),
        BIT_VECTOR_QUANTIFIERS.into(),
        doubling_macros(),
        growing_numbers,
    ];
    for problem in &problems {
        let mut session = Session::default();
        session.run("(declare-const n Int)(assert (< n 5))(push 2)(assert (< 3 n))(push 1)");
        assert_eq!(session.run(problem), "");
        session.set_limits(limits_for(PATIENCE), None);
        let replies = session.run("(check-sat)(get-info :reason-unknown)");
        assert_eq!(replies, "unknown\n(:reason-unknown interrupted)\n");
        assert!(terms_made(&session) < MOST_TERMS);
        session.set_limits(Limits::default(), None);
        let replies = session.run(
            "(pop 1)(check-sat)(eval n)(check-sat-assuming ((< n 4)))
             (pop 1)(check-sat-assuming ((< n 4)))(check-sat-assuming ((< 4 n)))",
        );
        assert_eq!(replies, "sat\n4\nunsat\nsat\nunsat\n");
    }
}

/// A solver that never polls, and has no end if the first assumption is `true`.
#[derive(Default)]
struct Careless(Engine);

impl Solver for Careless {
    fn assert(&mut self, formula: Term) {
        self.0.assert(formula);
    }

    fn push(&mut self) {
        self.0.push();
    }

    fn pop(&mut self) {
        self.0.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], _: &Limits) -> Outcome {
        if assumptions.first() == Some(&true.into()) {
            // What it does meanwhile must not outlive the check.
            self.0.assert(false.into());
            loop {
                terms.fresh("waste", Sort::INT);
            }
        }
        self.0.check(terms, assumptions, &Limits::default())
    }

    fn fresh(&self) -> Self {
        Careless::default()
    }
}

#[test]
fn a_solver_that_never_polls_is_stopped_and_replaced() {
    let mut terms = Terms::new();
    let [p, q] = ["p", "q"].map(|name| terms.declare(name, Sort::BOOL));
    let [not_p, not_q] = [p, q].map(|formula| terms.not(formula));
    let mut solver = Limited::new(Careless::default());
    solver.assert(p);
    solver.push();
    solver.assert(q);
    solver.push();
    let outcome = solver.check(&mut terms, &[true.into()], &limits_for(1));
    assert!(matches!(outcome, Outcome::Unknown(Reason::Interrupted)));
    let mut answers = Vec::new();
    for _ in 0..2 {
        solver.pop();
        for assumption in [p, not_p, not_q] {
            let outcome = solver.check(&mut terms, &[assumption], &Limits::default());
            answers.push(outcome.to_string());
        }
    }
    assert_eq!(answers, ["sat", "unsat", "unsat", "sat", "unsat", "sat"]);
}

#[test]
fn a_session_stops_any_solver() {
    let mut session = Session::new(Careless::default(), Terms::new(), &[]);
    session.run("(declare-const p Bool)(push 2)(assert p)(push 1)");
    session.set_limits(limits_for(1), None);
    assert_eq!(session.run("(check-sat-assuming (true))"), "unknown\n");
    session.set_limits(Limits::default(), None);
    let denial = "(check-sat-assuming ((not p)))";
    let replies = session.run(&format!("(check-sat)(pop 1){denial}(pop 1){denial}"));
    assert_eq!(replies, "sat\nunsat\nsat\n");
}

#[test]
fn one_operator_is_stopped_while_it_is_read() {
    let pairs = format!(
        "(assert (exists ({}) (distinct {})))",
        variables(1000, "Int"),
        each(3000, |i| format!(" (+ x{} {i})", i % 1000))
    );
    let word = |i: usize| ["forall", "exists"][i % 2];
    let alternations = format!(
        "(assert {}(< 0 (+ {})){})",
        each(999, |i| format!("({} ((x{i} Int)) ", word(i))),
        names(999),
        ")".repeat(999)
    );
    for assertion in [pairs, alternations, doubling_definitions()] {
        let mut session = impatient_session();
        session.limit_each_command();
        let script = format!("(push){assertion}(maximize (f30 0))(check-sat)");
        assert_eq!(session.run(&script), "unknown\n");
        assert!(session.has_gap() && terms_made(&session) < MOST_TERMS);
        session.set_limits(Limits::default(), None);
        let replies = session.run("(check-sat)(pop)(check-sat)");
        assert_eq!(replies, "unknown\nsat\n");
    }
}

#[test]
fn a_lost_name_that_outlives_its_scope_keeps_checks_from_answering() {
    for (opening, closing) in [
        ("(set-option :global-declarations true)(push)", "(pop)"),
        ("", "(reset-assertions)"),
    ] {
        let mut session = impatient_session();
        session.limit_each_command();
        session.run(&format!("{opening}{}", doubling_definitions()));
        session.set_limits(Limits::default(), None);
        let replies = session.run(&format!("{closing}(check-sat)(reset)(check-sat)"));
        assert_eq!(replies, "unknown\nsat\n");
    }
}

#[test]
fn declarations_are_stopped() {
    let sorts = each(2000, |i| format!("(D{i} 0)"));
    let bodies = each(2000, |i| {
        format!("((a{i}) (b{i} (c{i} D{})))", (i + 1) % 2000)
    });
    let datatypes = format!("(declare-datatypes ({sorts}) ({bodies}))");
    for script in [constants(10_000, "Int"), datatypes] {
        let mut session = Session::default();
        session.set_limits(limits_for(1), None);
        session.start_clock();
        assert!(session.run(&script).contains("stopped while reading"));
    }
}

#[test]
fn a_value_is_stopped_after_any_answer() {
    for (answer, assertion) in [
        ("sat", "true".into()),
        ("unknown", format!("(= 1 {NESTED_SUM})")),
    ] {
        let script = format!("(assert {assertion})(check-sat)\n(eval {NESTED_SUM})");
        let error = "(error \"line 2 column 1: interrupted\")";
        assert_eq!(
            impatient_session().run(&script),
            format!("{answer}\n{error}\n")
        );
    }
}

#[test]
fn whole_scripts_are_stopped() {
    let script = doubling_definitions() + "(check-sat)";
    assert!(impatient_session().read(&script).unwrap_err().is_stop());
    assert!(
        impatient_session()
            .translate(&script)
            .unwrap_err()
            .is_stop()
    );

    let arrays = constants(5000, "(Array Int Int)");
    let pairs = format!("{arrays}(assert (distinct {}))", names(5000));
    let mut session = impatient_session();
    assert!(session.translate(&pairs).unwrap_err().is_stop());
    assert!(terms_made(&session) < MOST_TERMS);

    let mut prover = Session::default();
    prover.run("(assert false)(check-sat)");
    let verdict = impatient_session().check_proof(&script, &prover.proof().unwrap());
    assert!(matches!(verdict, Err(potens::ProofError::Stopped(_))));

    let mut solver = Session::default();
    solver.run("(check-sat)");
    let sum = format!("(assert (< 0 {NESTED_SUM}))(check-sat)");
    let verdict = impatient_session().verify(&sum, &solver.certificate().unwrap());
    assert!(matches!(verdict, Err(CertificateError::Stopped(_))));
}

#[test]
fn the_command_gives_its_limits_to_translate() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, doubling_definitions()).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_potens"));
    command.args(["translate", "--timeout", "1ms"]);
    let output = command.arg(file.path()).output().unwrap();
    let reply = String::from_utf8(output.stdout).unwrap();
    assert!(reply.contains("stopped while reading: timeout"), "{reply}");
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn huge_numbers_are_not_worked_out() {
    let too_large = "unknown\n(:reason-unknown \"a number is too large to work out\")\n";
    let by_macro = format!(
        "(declare-fun f (Int) Bool)(assert (forall ((y0 Int)) (= (f y0) {})))(assert (f 3))",
        squarings(40)
    );
    let by_equation = |sort: &str, value: &str| {
        format!(
            "(declare-const y0 {sort})(assert (= y0 {value}))(assert {})",
            squarings(40)
        )
    };
    for problem in [
        by_equation("Int", "3"),
        by_equation("Real", "1.5"),
        by_macro,
    ] {
        let script = problem + "(check-sat)(get-info :reason-unknown)";
        assert_eq!(Session::default().run(&script), too_large);
    }
    let feasible = format!(
        "(declare-const y0 Int)(assert (= y0 3))(assert {})",
        squarings(18)
    );
    assert_eq!(Session::default().run(&(feasible + "(check-sat)")), "sat\n");
    let definition = format!(
        "(define-fun f ((y0 Int)) Bool {})(assert (f 3))",
        squarings(40)
    );
    assert!(
        Session::default()
            .run(&definition)
            .contains("bits of a constant")
    );
}

/// Asserts that `problem`, which has `count` parts, gets `answer` with a number of terms that is linear in that.
fn assert_linear(count: usize, problem: &str, answer: &str) {
    let mut session = Session::default();
    assert_eq!(session.run(&format!("{problem}(check-sat)")).trim(), answer);
    let made = terms_made(&session);
    assert!(made < 100 * count as u64, "{made} terms for {count} parts");
}

#[test]
fn a_long_distinct_is_not_taken_pair_by_pair() {
    let record = "(declare-datatype Record ((record (members (Set Int)))))(declare-sort U 0)";
    for sort in ["(Set Int)", "(Array Int Int)", "Record", "U", "Int"] {
        let count = 3000;
        let declarations = format!("{record}{}", constants(count, sort));
        let distinct = format!("(distinct {})", names(count));
        for (formula, answer) in [
            (distinct.clone(), "sat"),
            (format!("(not {distinct})"), "sat"),
            (
                format!("(and {distinct} (or (= x1 x7) (= x5 x9)))"),
                "unsat",
            ),
            (format!("(and (= x1 x7) (= {distinct} (= x7 x1)))"), "unsat"),
        ] {
            assert_linear(count, &format!("{declarations}(assert {formula})"), answer);
        }
    }
}

#[test]
fn many_distinct_constants_do_not_hold_up_a_proof() {
    let count = 12_000;
    let problem = format!(
        "(declare-sort U 0)(declare-fun r (U U) Bool){}(assert (distinct {}))
         (assert (forall ((x U) (y U)) (= (r x y) (r y x))))(assert (r x0 x1))(assert (not (r x1 x0)))",
        constants(count, "U"),
        names(count)
    );
    assert_linear(count, &problem, "unsat");
}

#[test]
fn a_long_distinct_means_its_pairs() {
    let count = 40;
    let pairs = each(count, |i| each(i, |j| format!(" (not (= x{i} x{j}))")));
    let spellings = [
        format!("(distinct {})", names(count)),
        format!("(and {pairs})"),
    ];
    let sides = [
        ("(Set Int)", "(= x3 (set.union x4 x5))", "sat"),
        (
            "(Set Int)",
            "(and (set.subset x3 x4) (set.subset x4 x3))",
            "unsat",
        ),
        ("(Set Int)", "(and (= x3 x4) (= 1 (set.card x5)))", "unsat"),
        (
            "(Array Int Int)",
            "(= x3 (store x4 0 (select x4 (- 1 1))))",
            "unsat",
        ),
        (
            "(Array Int Int)",
            "(forall ((i Int)) (<= (select x3 i) (select x4 i)))",
            "sat",
        ),
        (
            "(Array Int Int)",
            "(forall ((i Int)) (= (select x3 (+ i 1)) (select x4 (+ i 1))))",
            "unsat",
        ),
    ];
    for (sort, side, answer) in sides {
        for (spelling, procedure) in spellings.iter().flat_map(|spelling| {
            [Procedure::Counting, Procedure::Power].map(|procedure| (spelling, procedure))
        }) {
            let mut options = Options::default();
            options.procedure = procedure;
            let script = format!(
                "{}(assert {spelling})(assert {side})(check-sat)",
                constants(count, sort)
            );
            assert_eq!(
                Session::with_options(options).run(&script).trim(),
                answer,
                "{side}"
            );
        }
    }
    for sort in ["Int", "(Set Int)", "(Array Int Int)"] {
        let [whole, pairs] = &spellings;
        let script = format!(
            "{}(assert (xor {whole} {pairs}))(check-sat)",
            constants(count, sort)
        );
        assert_eq!(Session::default().run(&script), "unsat\n", "{sort}");
    }
}

#[test]
fn counting_tells_apart_the_arguments_of_a_long_distinct() {
    let count = 40;
    for (last, answer) in [(count - 1, "sat\n"), (0, "unsat\n")] {
        let member = |i: usize| if i + 1 == count { last } else { i };
        let sets = each(count, |i| format!(" (set.insert {} x0)", member(i)));
        let script = format!(
            "{}(assert (= (set.card x0) 0))(assert (distinct {sets}))(check-sat)",
            constants(1, "(Set Int)")
        );
        assert_eq!(Session::default().run(&script), answer);
    }
}

#[test]
fn a_proof_has_a_long_distinct_of_sets_whole_and_in_version_1_in_pairs() {
    let count = 40;
    let pairs = each(count, |i| each(i, |j| format!(" (not (= x{i} x{j}))")));
    let script = |formula: &str| {
        format!(
            "{}(assert {formula})(assert (= x3 x4))(check-sat)",
            constants(count, "(Set Int)")
        )
    };
    let whole = script(&format!("(distinct {})", names(count)));
    let weaker = script(&format!("(distinct {})", names(count).replace(" x3 ", " ")));
    for spelling in [whole.clone(), script(&format!("(and {pairs})"))] {
        let mut session = Session::default();
        assert_eq!(session.run(&spelling), "unsat\n");
        let mut proof = session.proof().unwrap();
        if spelling != whole {
            proof = proof.replacen("potens-proof 2", "potens-proof 1", 1);
        }
        Session::default().check_proof(&whole, &proof).unwrap();
        assert!(Session::default().check_proof(&weaker, &proof).is_err());
    }
}

#[test]
fn a_proof_that_is_stopped_leaves_the_session_its_terms() {
    let count = 1500;
    let declarations = constants(count, "Int");
    let script = format!(
        "{declarations}(push)(assert (distinct {}))(assert (= x3 x4))(check-sat)",
        names(count)
    );
    for polls in [5, 50, PATIENCE] {
        let mut session = Session::default();
        assert_eq!(session.run(&script), "unsat\n");
        session.set_limits(limits_for(polls), None);
        assert!(matches!(
            session.proof(),
            Err(potens::ProofError::Stopped(_))
        ));
        assert!(terms_made(&session) < MOST_TERMS);
        session.set_limits(Limits::default(), None);
        let replies = session.run("(check-sat)(pop)(assert (= x3 7))(check-sat)(eval x3)");
        assert_eq!(replies, "unsat\nsat\n7\n");
    }
}

#[test]
fn the_rows_of_a_large_model_are_stopped() {
    let mut session = Session::default();
    let count = 3000;
    let script = format!(
        "{}(assert (distinct {}))(check-sat)",
        constants(count, "(Set Int)"),
        names(count)
    );
    assert_eq!(session.run(&script), "sat\n");
    session.set_limits(limits_for(PATIENCE), None);
    assert!(matches!(
        session.certificate(),
        Err(CertificateError::Stopped(_))
    ));
    session.set_limits(limits_for(PATIENCE), None);
    assert_eq!(session.explain(), Err(Reason::Interrupted.into()));
}

#[test]
fn a_long_prefix_is_bound_and_opened_at_once() {
    let count = 999;
    let declaration = format!(
        "(declare-fun p ({}) Bool)(declare-fun q (Int) Bool)",
        "Int ".repeat(count)
    );
    let atom = format!("(p {})", names(count));
    let denials = format!(
        "(assert (not (p {})))(assert (not (q 0)))",
        "0 ".repeat(count)
    );
    let prefix = variables(count, "Int");
    let nested = each(count, |i| format!("(forall ((x{i} Int)) ")) + &atom + &")".repeat(count);
    for (formula, answer) in [
        (format!("(forall ({prefix}) {atom})"), "unsat"),
        (format!("(forall ({prefix}) (or {atom} (q x0)))"), "unsat"),
        (nested, "unsat"),
        (format!("(exists ({prefix}) {atom})"), "sat"),
    ] {
        assert_linear(
            count,
            &format!("{declaration}{denials}(assert {formula})"),
            answer,
        );
    }
}

#[test]
fn a_long_union_of_bags_is_linear() {
    let count = 1000;
    let flat = format!("(bag.union_disjoint {})", names(count));
    let nested = each(count - 1, |i| format!("(bag.union_disjoint x{} ", i + 1))
        + "x0"
        + &")".repeat(count - 1);
    for (sort, union) in [
        ("(Bag Int)", &flat),
        ("(Bag Int)", &nested),
        ("(Bag (_ BitVec 32))", &flat),
    ] {
        let problem = format!(
            "{}(assert (< (bag.card {union}) 0))",
            constants(count, sort)
        );
        assert_linear(count, &problem, "unsat");
    }
}
