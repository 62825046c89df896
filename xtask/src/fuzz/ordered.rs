//! Problems in which the order of cells matters, and the same problems with each range written out at a short length.

use fastrand::Rng;
use potens::{Options, Sets};

use super::generate::Problem;
use super::oracles::{Failure, Judge, answer_or_beyond, is_excused, session};
use super::quantified::arguments;

const DECLARATIONS: &str = "(define-sort Place () Int)
(declare-const n Int)\n(declare-const j Int)\n(declare-const x Int)
(declare-const a (Array Int Int))\n(declare-const b (Array Int Int))\n(declare-const s (Array Int Int))
(declare-fun g (Int Int) Int)
(define-fun-rec top ((c (Array Int Int)) (k Int)) Int \
(ite (<= k 0) 0 (let ((r (top c (- k 1)))) (ite (> (select c (- k 1)) r) (select c (- k 1)) r))))
(define-fun-rec scan ((c (Array Int Int)) (k Int) (e Int) (q Int)) Int \
(ite (>= k e) q (scan c (+ k 1) e (ite (= (select c k) 1) (- 1 q) q))))
";

/// Every problem has these, so that no range leaves the [`window`].
const BOUNDS: &str = "(and (<= 0 j n) (<= (select s n) (* 2 n)))";

/// The lengths at which a problem is written out.
const LENGTHS: std::ops::RangeInclusive<i64> = 0..=4;

/// What a bound variable can be at a `length`.
fn window(length: i64) -> std::ops::RangeInclusive<i64> {
    -1..=2 * length + 1
}

struct Generator<'a> {
    random: &'a mut Rng,
    has_products: bool,
}

impl Generator<'_> {
    fn pick(&mut self, words: &[&str]) -> String {
        words[self.random.usize(..words.len())].into()
    }

    fn array(&mut self) -> String {
        self.pick(&["a", "a", "a", "b", "b", "s"])
    }

    fn constant(&mut self) -> String {
        self.pick(&["0", "0", "1", "1", "2", "(- 1)", "x"])
    }

    fn range(&mut self) -> String {
        let first = self.pick(&["0", "0", "0", "0", "0", "1", "j", "(+ j 1)"]);
        let last = self.pick(&[
            "(- n 1)",
            "(- n 1)",
            "(- n 1)",
            "(- n 1)",
            "n",
            "(- n 2)",
            "(- j 1)",
            "(- (* 2 n) 1)",
            "(- (select s n) 1)",
        ]);
        format!("(set.range {first} {last})")
    }

    fn moved(&mut self) -> String {
        self.pick(&[
            "(+ i 1)",
            "(+ i 1)",
            "(- i 1)",
            "(+ i 2)",
            "(+ i j)",
            "(- n 1 i)",
            "(* 2 i)",
            "(+ (* 2 i) 1)",
            "(div i 2)",
            "(select s i)",
        ])
    }

    /// A number that depends on `i`.
    fn cell(&mut self) -> String {
        match self.random.u8(..16) {
            0 | 1 => format!("(select {} {})", self.array(), self.moved()),
            2 => format!("(- {} {})", self.cell(), self.cell()),
            3 => format!("(ite {} {} {})", self.test(), self.cell(), self.constant()),
            4 => format!("(- (select {0} (+ i 1)) (select {0} i))", self.array()),
            5 => "(top a i)".into(),
            6 if self.has_products => self.pick(&["i", "(* i i)", "(* x i)", "x"]),
            7..11 if self.has_products => {
                let factor = self.pick(&["x", "x", "j", "n", "i", "(select b i)"]);
                format!(
                    "({} {} {factor})",
                    self.pick(&["*", "*", "*", "div", "mod"]),
                    self.cell()
                )
            }
            _ => format!("(select {} i)", self.array()),
        }
    }

    /// A formula about `i`.
    fn test(&mut self) -> String {
        let relation = self.pick(&["=", "=", "<=", "<", "distinct"]);
        match self.random.u8(..10) {
            0 => format!("(= (mod i {}) 1)", self.random.u8(2..4)),
            1 => format!("(or {} {})", self.test(), self.test()),
            2 | 3 => format!(
                "({relation} (select {0} i) (select {0} (+ i 1)))",
                self.array()
            ),
            _ => format!("({relation} {} {})", self.cell(), self.constant()),
        }
    }

    fn all(range: &str, variable: &str, body: &str) -> String {
        format!("(set.all (lambda (({variable} Int)) {body}) {range})")
    }

    fn sum(range: &str, variable: &str, body: &str) -> String {
        format!("(set.sum (lambda (({variable} Int)) {body}) {range})")
    }

    fn count(range: &str, test: &str) -> String {
        format!("(set.card (set.filter (lambda ((i Int)) {test}) {range}))")
    }

    /// What holds of each index: a copy, a rule for neighbours, a compaction, an order or a comparison of groups.
    fn rule(&mut self) -> String {
        let range = self.range();
        let body = match self.random.u8(..16) {
            0..4 => format!("(= (select b i) (select a {}))", self.moved()),
            4 | 5 => format!("(= (select s (+ i 1)) (+ (select s i) {}))", self.cell()),
            6 | 7 => {
                let [then, otherwise] = [(); 2].map(|()| {
                    self.pick(&[
                        "0",
                        "1",
                        "(select s i)",
                        "(- 1 (select s i))",
                        "(+ (select s i) 1)",
                        "(select a i)",
                    ])
                });
                format!(
                    "(= (select s (+ i 1)) (ite {} {then} {otherwise}))",
                    self.test()
                )
            }
            8 => format!(
                "(<= 0 (select {} i) {})",
                self.array(),
                self.pick(&["1", "2", "(- n 1)"])
            ),
            9 => {
                let order = format!(
                    "(=> (< i k) ({} (select {1} i) (select {1} k)))",
                    self.pick(&["<=", "<", "distinct"]),
                    self.array()
                );
                Self::all(&range, "k", &order)
            }
            10 => {
                let [one, other] = ["a", "b"]
                    .map(|array| Self::count(&range, &format!("(= (select {array} i) k)")));
                let comparison = format!(
                    "({} {one} {})",
                    self.pick(&["=", "=", "<="]),
                    self.pick(&[&other, &other, "(select s k)", "1"])
                );
                return Self::all(&self.range(), "k", &comparison);
            }
            11 => format!(
                "(ite {} (and (= (select b (select s i)) (select a i)) (= (select s (+ i 1)) (+ (select s i) 1))) \
                 (= (select s (+ i 1)) (select s i)))",
                self.test()
            ),
            _ => self.test(),
        };
        Self::all(&range, "i", &body)
    }

    /// A total, with a twin that another array or another order gives.
    fn totals(&mut self) -> [String; 2] {
        let ranges = [self.range(), self.range()];
        if self.random.u8(..10) == 0 {
            let cell = self.pick(&[
                "(g i k)",
                "(+ (g i k) (select a k))",
                "(ite (= (select a i) k) 1 0)",
                "(ite (< i k) (g i k) 0)",
            ]);
            return [
                Self::sum(&ranges[0], "i", &Self::sum(&ranges[1], "k", &cell)),
                Self::sum(
                    &self.pick(&[&ranges[1], &ranges[1], &ranges[0]]),
                    "k",
                    &Self::sum(&ranges[0], "i", &cell),
                ),
            ];
        }
        let is_count = self.random.bool();
        let body = if is_count { self.test() } else { self.cell() };
        let twin = match self.random.bool() {
            true => body.replace("(select a ", "(select b "),
            false => body.replace(" i)", &format!(" {})", self.moved())),
        };
        [(&ranges[0], body), (&ranges[1], twin)].map(|(range, body)| match is_count {
            true => Self::count(range, &body),
            false => Self::sum(range, "i", &body),
        })
    }

    fn number(&mut self) -> String {
        let place = self.pick(&["0", "n", "n", "j", "(- n 1)"]);
        match self.random.u8(..14) {
            0 => self.constant(),
            1 => self.pick(&["n", "j", "(div n 2)", "(- n j)"]),
            2..5 => format!("(select {} {place})", self.array()),
            5 => format!("(- (select {0} {place}) (select {0} 0))", self.array()),
            6 => format!("(top a {place})"),
            7 => format!("(scan a 0 {place} 0)"),
            8 => format!("(mod {} 2)", self.number()),
            9 | 10 if self.has_products => {
                format!("(* {} {})", self.pick(&["x", "x", "n", "j"]), self.number())
            }
            _ => self.totals()[0].clone(),
        }
    }

    fn claim(&mut self) -> String {
        let [one, other] = if self.random.u8(..3) == 0 {
            self.totals()
        } else {
            [self.number(), self.number()]
        };
        format!(
            "({} {one} {other})",
            self.pick(&["<", "<", "distinct", "distinct", "="])
        )
    }
}

fn any_problem(random: &mut Rng) -> Problem {
    let rules = random.usize(..4);
    let claims = random.usize(1..3);
    let mut assertions = vec![BOUNDS.to_owned()];
    assertions.extend(random.bool().then(|| "(= (select s 0) 0)".to_owned()));
    let has_products = random.u8(..3) == 0;
    let mut generator = Generator {
        random,
        has_products,
    };
    assertions.extend((0..rules).map(|_| generator.rule()));
    assertions.extend((0..claims).map(|_| generator.claim()));
    Problem::new(DECLARATIONS, assertions, Sets::Finite)
}

/// How many problems are drawn, to find one without a short model.
const TRIES: usize = 12;

/// Most random problems have a short model. So this is one that has none at one length, or else asks for a long one.
pub(super) fn problem(random: &mut Rng) -> Problem {
    let mut problem = any_problem(random);
    if random.u8(..3) > 0 {
        for _ in 0..TRIES {
            if answer_or_beyond(&mut session(&problem, |_| {}), &written_out(&problem, 3))
                == "unsat"
            {
                return problem;
            }
            problem = any_problem(random);
        }
    }
    let length = ["(= n 70)", "(>= n 1000000)", "(= n 3)"][random.usize(..3)];
    problem.assertions.push(length.into());
    problem
}

pub(super) fn is_ordered(problem: &Problem) -> bool {
    problem.declarations.starts_with("(define-sort Place")
}

/// `term` without binders and recursion, where `n` is `length`.
fn write_out(term: &str, length: i64) -> String {
    let each =
        |operator: &str, function: &str, range: &str, case: &dyn Fn(&str, &str) -> String| {
            let [function, range] = [function, range].map(arguments);
            let variable = arguments(&arguments(&function[1])[0]).swap_remove(0);
            let is_inside = format!("(<= {} {variable} {})", range[1], range[2]);
            let case = case(&is_inside, &write_out(&function[2], length));
            let cases: Vec<String> = window(length)
                .map(|value| format!("(let (({variable} {value})) {case})"))
                .collect();
            format!("({operator} {})", cases.join(" "))
        };
    let parts = arguments(term);
    match parts.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [] => term.into(),
        ["set.all", function, range] => each("and", function, range, &|inside, body| {
            format!("(=> {inside} {body})")
        }),
        ["set.sum", function, range] => each("+", function, range, &|inside, body| {
            format!("(ite {inside} {body} 0)")
        }),
        ["set.card", filter] => {
            let filter = arguments(filter);
            each("+", &filter[1], &filter[2], &|inside, body| {
                format!("(ite (and {inside} {body}) 1 0)")
            })
        }
        ["top", _, end] => (0..3 * length + 3).fold("0".into(), |rest, k| {
            format!(
                "(let ((r {rest})) (ite (and (< {k} {end}) (> (select a {k}) r)) (select a {k}) r))"
            )
        }),
        ["scan", _, _, end, _] => (0..length).fold("0".into(), |rest, k| {
            format!("(let ((r {rest})) (ite (and (< {k} {end}) (= (select a {k}) 1)) (- 1 r) r))")
        }),
        ref all => format!(
            "({})",
            all.iter()
                .map(|part| write_out(part, length))
                .collect::<Vec<_>>()
                .join(" ")
        ),
    }
}

/// A script that has a model just if `problem` has one in which `n` is `length`, and `j` is within its bounds.
fn written_out(problem: &Problem, length: i64) -> String {
    let mut assertions: Vec<String> = problem
        .assertions
        .iter()
        .map(|formula| write_out(formula, length))
        .collect();
    assertions.extend([format!("(= n {length})"), BOUNDS.into()]);
    Problem::new(DECLARATIONS, assertions, Sets::Finite).script()
}

impl Judge {
    pub(super) fn consult_on_order(&mut self, problem: &Problem) -> Result<String, Failure> {
        let anew = |script: &str, change: fn(&mut Options)| {
            Some(answer_or_beyond(&mut session(problem, change), script))
        };
        let script = problem.script();
        let mut first = session(problem, |_| {});
        let answer = answer_or_beyond(&mut first, &script);
        match answer.as_str() {
            _ if is_excused(&answer) => {}
            "unsat" => {
                for length in LENGTHS {
                    self.expect(
                        "ranges written out",
                        &answer,
                        anew(&written_out(problem, length), |_| {}),
                    )?;
                }
                self.expect(
                    "audit",
                    &answer,
                    anew(&script, |options| options.audit = true),
                )?;
            }
            "sat" => {
                let reply = first.run("(eval n)");
                let length = reply
                    .trim()
                    .parse()
                    .ok()
                    .filter(|length| LENGTHS.contains(length));
                if let Some(length) =
                    length.filter(|_| problem.assertions.iter().any(|formula| formula == BOUNDS))
                {
                    self.expect(
                        "ranges written out",
                        &answer,
                        anew(&written_out(problem, length), |_| {}),
                    )?;
                }
                self.expect_model(problem, &mut first)?;
            }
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
