//! Problems with products of integers or reals, with words of any width, or with small domains.
//!
//! Their oracles are Z3, and brute force: the evaluator tries every point of a box.

use fastrand::Rng;
use potens::Sets;
use potens::base::{BigInt, Evaluator, Model, Term, TermMap, Terms};

use super::generate::Problem;
use super::oracles::{Failure, Judge, answer_or_beyond, is_excused, session, word};
use super::reference::read;

const NAMES: [&str; 4] = ["x", "y", "z", "w"];
/// The box has the numbers up to this size.
const REACH: i64 = 3;

/// What the unknowns of a problem are.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Integers,
    /// Integers that are asserted to lie in the box, and are compared often.
    Domains,
    Reals,
    Words(u32),
}

struct Generator<'a> {
    random: &'a mut Rng,
    kind: Kind,
    /// Whether words may be masked, shifted and cut.
    has_bits: bool,
}

impl Generator<'_> {
    fn pick(&mut self, words: &[&str]) -> String {
        words[self.random.usize(..words.len())].into()
    }

    fn literal(&mut self) -> String {
        let number = self.random.i64(-REACH..=2 * REACH);
        match self.kind {
            Kind::Words(width) => format!("((_ int2bv {width}) {number})"),
            Kind::Reals => format!("(to_real {number})"),
            _ => number.to_string(),
        }
    }

    fn bitwise(&mut self, width: u32, depth: u8) -> String {
        let [a, b] = [(); 2].map(|()| self.term(depth));
        let low = self.random.u32(..width);
        match self.random.u8(..4) {
            0 => format!(
                "((_ sign_extend {low}) ((_ extract {} {low}) {a}))",
                width - 1
            ),
            1 => format!(
                "((_ zero_extend {}) ((_ extract {low} 0) {a}))",
                width - 1 - low
            ),
            _ => {
                let operator = self.pick(&["bvand", "bvor", "bvxor", "bvshl", "bvlshr", "bvashr"]);
                format!("({operator} {a} {b})")
            }
        }
    }

    fn term(&mut self, depth: u8) -> String {
        let Some(depth) = depth.checked_sub(1).filter(|_| self.random.u8(..5) > 0) else {
            return if self.random.u8(..4) == 0 {
                self.literal()
            } else {
                self.pick(&NAMES)
            };
        };
        let operator = match (self.kind, self.random.u8(..12)) {
            (_, 0) => {
                return format!(
                    "(ite {} {} {})",
                    self.atom(depth),
                    self.term(depth),
                    self.term(depth)
                );
            }
            (_, 1) if self.random.u8(..4) == 0 => return format!("(f {})", self.term(depth)),
            (Kind::Words(width), 2..5) if self.has_bits => return self.bitwise(width, depth),
            (Kind::Words(_), 5) => {
                return format!("({} {})", self.pick(&["bvnot", "bvneg"]), self.term(depth));
            }
            (Kind::Words(_), _) => self.pick(&[
                "bvadd", "bvadd", "bvsub", "bvsub", "bvmul", "bvmul", "bvudiv", "bvurem", "bvsdiv",
                "bvsmod",
            ]),
            (Kind::Reals, _) => self.pick(&["+", "-", "*", "*", "*", "/"]),
            (Kind::Domains, _) => self.pick(&["+", "+", "-", "-", "*"]),
            (Kind::Integers, _) => self.pick(&["+", "+", "-", "*", "*", "*", "*", "div", "mod"]),
        };
        format!("({operator} {} {})", self.term(depth), self.term(depth))
    }

    fn atom(&mut self, depth: u8) -> String {
        let [a, b] = [(); 2].map(|()| self.term(depth));
        let relation = match (self.kind, self.random.u8(..6)) {
            (Kind::Words(_), 0) => {
                let [relation, operator] = [
                    self.pick(&["<", "=", "distinct"]),
                    self.pick(&["+", "-", "*"]),
                ];
                let [x, y] = [(); 2].map(|()| self.pick(&NAMES));
                return format!(
                    "({relation} (bv2nat {a}) ({operator} (bv2nat {x}) (sbv_to_int {y})))"
                );
            }
            (Kind::Words(_), _) => self.pick(&[
                "=", "distinct", "bvult", "bvult", "bvule", "bvslt", "bvuaddo", "bvumulo",
            ]),
            (Kind::Domains, 0..3) => {
                let others: Vec<String> =
                    (0..self.random.usize(..8)).map(|_| self.term(1)).collect();
                return format!("(distinct {a} {b} {})", others.join(" "));
            }
            _ => self.pick(&["=", "distinct", "<", "<", "<="]),
        };
        format!("({relation} {a} {b})")
    }

    fn assertion(&mut self) -> String {
        let depth = self
            .random
            .u8(..if self.kind == Kind::Domains { 2 } else { 3 });
        match self.random.u8(..6) {
            0 => format!("(or {} {})", self.atom(depth), self.atom(depth)),
            1 => format!("(not {})", self.atom(depth)),
            _ => self.atom(depth),
        }
    }
}

pub(super) fn problem(random: &mut Rng) -> Problem {
    let kind = match random.u8(..10) {
        0..3 => Kind::Integers,
        3 | 4 => Kind::Domains,
        5 => Kind::Reals,
        _ => Kind::Words([3, 3, 8, 24, 64, 256][random.usize(..6)]),
    };
    let sort = match kind {
        Kind::Words(width) => format!("(_ BitVec {width})"),
        Kind::Reals => "Real".into(),
        _ => "Int".into(),
    };
    let mut declarations =
        format!("(define-sort Number () {sort})\n(declare-fun f (Number) Number)\n");
    declarations.extend(NAMES.map(|name| format!("(declare-const {name} Number)\n")));
    let has_bits = random.u8(..3) == 0;
    let count = random.usize(2..8);
    let mut generator = Generator {
        random,
        kind,
        has_bits,
    };
    let mut assertions: Vec<String> = (0..count).map(|_| generator.assertion()).collect();
    if kind == Kind::Domains {
        assertions
            .extend(NAMES.map(|name| format!("(<= {} {name} {REACH})", random.i64(-REACH..REACH))));
    }
    Problem::new(&declarations, assertions, Sets::Finite)
}

pub(super) fn is_arithmetic(problem: &Problem) -> bool {
    problem.declarations.starts_with("(define-sort Number")
}

/// The values that `constant` has in the box. Those of a word lie round 0, and round the change of sign.
fn side_of_box(terms: &mut Terms, constant: Term) -> Vec<Term> {
    let sort = terms.sort(constant);
    let near = (-REACH..=REACH).map(BigInt::from);
    match terms.width(sort) {
        Some(width) => {
            let half = BigInt::from(1) << (width - 1);
            near.chain([&half - 1, half])
                .map(|number| terms.bits(width, number))
                .collect()
        }
        None => near
            .map(|number| terms.number(sort, number.into()))
            .collect(),
    }
}

/// Whether a point of the box is a model. What it leaves open, such as a division by 0, has its default value.
fn has_model_in_box(problem: &Problem) -> Option<bool> {
    let (mut terms, formulas) = read(problem)?;
    let all = terms.and(&formulas);
    let mut constants = terms.subterms(&[all]);
    constants.retain(|&term| terms.is_free_constant(term));
    let mut open = vec![(all, 0)];
    while let Some((formula, place)) = open.pop() {
        let Some(&constant) = constants.get(place) else {
            if Evaluator::new(&terms, &Model::default())
                .eval(formula)
                .ok()?
                .is_true()
            {
                return Some(true);
            }
            continue;
        };
        for value in side_of_box(&mut terms, constant) {
            let instance = terms.substitute(formula, &mut TermMap::from_iter([(constant, value)]));
            open.extend((instance != Term::FALSE).then_some((instance, place + 1)));
        }
    }
    Some(false)
}

impl Judge {
    pub(super) fn consult_on_arithmetic(&mut self, problem: &Problem) -> Result<String, Failure> {
        let mut solved = session(problem, |_| {});
        let answer = answer_or_beyond(&mut solved, &problem.script());
        match answer.as_str() {
            _ if is_excused(&answer) => return Ok(answer),
            "unsat" => self.expect("brute force", &answer, has_model_in_box(problem).map(word))?,
            "sat" => self.expect_certificate(problem, &mut solved)?,
            _ => {
                return Err(Failure {
                    oracle: "no answer",
                    detail: answer,
                });
            }
        }
        let reply = self.ask_z3(problem);
        self.expect("z3", &answer, reply).map(|()| answer)
    }
}
