//! Folds: random automata, against running them on all short words; and models of recursive functions.

use fastrand::Rng;
use potens::base::Limits;
use potens::{CertificateError, Session};

const LETTERS: usize = 2;
const LONGEST_WORD: u32 = 9;

/// That `factor` times the number of steps from `mode` is `offset` more than the number of times that `letter` is read.
struct Equation {
    factor: usize,
    mode: usize,
    letter: usize,
    offset: usize,
}

struct Automaton {
    /// For each mode, where each letter leads.
    arrows: Vec<[usize; LETTERS]>,
    equations: [Equation; 2],
    last: usize,
}

impl Automaton {
    fn new(random: &mut Rng) -> Automaton {
        let modes = random.usize(2..5);
        Automaton {
            arrows: (0..modes)
                .map(|_| [(); LETTERS].map(|()| random.usize(..modes)))
                .collect(),
            equations: [(); 2].map(|()| Equation {
                factor: random.usize(1..4),
                mode: random.usize(..modes),
                letter: random.usize(..LETTERS),
                offset: random.usize(..3),
            }),
            last: random.usize(..modes),
        }
    }

    /// Whether it accepts the first `length` bits of `word`.
    fn accepts(&self, word: usize, length: u32) -> bool {
        let mut mode = 0;
        let mut visits = vec![0; self.arrows.len()];
        let mut letters = [0; LETTERS];
        for letter in (0..length).map(|place| word >> place & 1) {
            visits[mode] += 1;
            letters[letter] += 1;
            mode = self.arrows[mode][letter];
        }
        let holds = |equation: &Equation| {
            equation.factor * visits[equation.mode] == letters[equation.letter] + equation.offset
        };
        mode == self.last && self.equations.iter().all(holds)
    }

    /// Its run on the word `a` of length `n`, as a recursive function or else as an axiom.
    fn script(&self, is_recursive: bool) -> String {
        let step = (self.arrows.iter().enumerate()).fold("0".to_owned(), |rest, (mode, [zero, one])| {
            format!("(ite (= (run (- k 1)) {mode}) (ite (= (select a (- k 1)) 0) {zero} {one}) {rest})")
        });
        let mut script = "(declare-const a (Array Int Int)) (declare-const n Int) (assert (<= 0 n))
            (assert (forall ((i Int)) (<= 0 (select a i) 1)))"
            .to_owned();
        script += &match is_recursive {
            true => format!("(define-fun-rec run ((k Int)) Int (ite (<= k 0) 0 {step}))"),
            false => format!(
                "(declare-fun run (Int) Int) (assert (= (run 0) 0))
                 (assert (forall ((k Int)) (=> (<= 1 k n) (= (run k) {step}))))"
            ),
        };
        let count = |test: String| {
            format!("(set.card (set.filter (lambda ((i Int)) {test}) (set.range 0 (- n 1))))")
        };
        for Equation {
            factor,
            mode,
            letter,
            offset,
        } in &self.equations
        {
            let visits = count(format!("(= (run i) {mode})"));
            let letters = count(format!("(= (select a i) {letter})"));
            script += &format!("(assert (= (* {factor} {visits}) (+ {letters} {offset})))");
        }
        script + &format!("(assert (= (run n) {}))", self.last)
    }
}

#[test]
fn each_automaton_gets_the_answer_that_its_short_words_show() {
    let mut random = Rng::with_seed(1);
    let mut accepting = 0;
    for round in 0..40 {
        let automaton = Automaton::new(&mut random);
        let script = automaton.script(round % 2 == 0);
        let mut session = Session::default();
        session.set_limits(Limits::default().with_effort(200_000), None);
        let answer = session.run(&format!("{script} (check-sat)"));
        let has_word = |length| (0..1usize << length).any(|word| automaton.accepts(word, length));
        if (0..=LONGEST_WORD).any(has_word) {
            assert_eq!(answer, "sat\n", "{script}");
            accepting += 1;
        } else if answer != "unsat\n" {
            let is_long = session.run(&format!("(eval (> n {LONGEST_WORD}))"));
            assert_eq!([answer, is_long], ["sat\n", "true\n"], "{script}");
        }
    }
    assert!((5..35).contains(&accepting), "{accepting}");
}

#[test]
fn a_cycle_on_which_a_function_does_not_end_is_no_model() {
    let mut session = Session::default();
    session.set_limits(Limits::default().with_effort(5000), None);
    let answer = session.run(
        "(declare-const next (Array Int Int)) (declare-const n Int)
         (define-fun-rec depth ((k Int)) Int (ite (= (select next k) 0) 0 (+ 1 (depth (select next k)))))
         (assert (< 0 (select next 1) 1000000 n))
         (assert (forall ((k Int)) (=> (<= 1 k n) (= (select next k) (select next (+ k 1))))))
         (assert (forall ((k Int)) (=> (<= 1 k n) (< 0 (depth k) 1000000000))))
         (check-sat)",
    );
    assert!(answer == "unsat\n" || answer == "unknown\n", "{answer}");
}

#[test]
fn a_model_that_defines_a_recursive_function_has_no_certificate() {
    let mut session = Session::default();
    let answer = session.run(
        "(declare-const a (Array Int Int)) (declare-const n Int) (assert (> n 2000000))
         (define-fun-rec odd ((k Int)) Bool (and (> k 0) (xor (odd (- k 1)) (= (select a k) 1))))
         (assert (= 600000 (set.card (set.filter (lambda ((i Int)) (odd i)) (set.range 1 n)))))
         (check-sat)",
    );
    assert_eq!(answer, "sat\n");
    assert!(matches!(
        session.certificate(),
        Err(CertificateError::NeedsSearch)
    ));
}
