//! Random problems in which sets may be infinite: comprehensions without bounds, variables for sets, and a declared
//! sort that has to be infinite.
//!
//! Each term is made together with its value in a planted structure, whose indices are the integers even where their
//! sort is declared. That shares nothing with potens. An undefined value is picked at random, and marked.

use fastrand::Rng;
use potens::Sets;

use super::generate::Problem;

/// The constants lie within this distance of 0. Each set is uniform beyond it, on either side.
const REACH: i64 = 4;
/// The indices that stand for all: the first and the last stand for infinitely many.
const INDICES: std::ops::RangeInclusive<i64> = -REACH - 1..=REACH + 1;

const DECLARATIONS: &str = "(declare-const x I)
(declare-const y I)
(declare-const k Int)
(declare-const S (Set I))
(declare-const T (Set I))
(declare-const M (Array I Bool))
(declare-const a (Array I Int))
(declare-const F (Set (Set I)))
(declare-const table (Array Int (Set I)))
(declare-const boxed Box)
(declare-fun big ((Set I)) Bool)
(declare-fun next (I) I)
(declare-fun name (Int) I)
";
const DEFINITIONS: &str = "(declare-datatype Box ((box (inside (Set I)))))
(define-fun size ((s (Set I))) Int (set.card s))
";

/// Each says that the sort is infinite. The planted structure has `next` add 1 from `x` on, and `name` change nothing.
const INFINITY: [&str; 4] = [
    "(forall ((s (Set I))) (exists ((p I)) (not (set.member p s))))",
    "(not (set.is_finite ((as const (Set I)) true)))",
    "(and (forall ((p I) (q I)) (=> (= (next p) (next q)) (= p q))) (forall ((p I)) (distinct (next p) x)))",
    "(forall ((i Int) (j Int)) (=> (= (name i) (name j)) (= i j)))",
];

/// A set of integers, as one bit for each of [`INDICES`].
#[derive(Clone, Copy, PartialEq, Eq)]
struct Members(u16);

impl Members {
    fn of(test: impl Fn(i64) -> bool) -> Members {
        let bits = INDICES.enumerate().filter(|&(_, index)| test(index));
        Members(bits.map(|(bit, _)| 1 << bit).sum())
    }

    fn has(self, index: i64) -> bool {
        self.0 >> (index - INDICES.start()) & 1 == 1
    }

    /// `None` if it is infinite.
    fn size(self) -> Option<i64> {
        let is_finite = !self.has(*INDICES.start()) && !self.has(*INDICES.end());
        is_finite.then_some(self.0.count_ones().into())
    }
}

/// A term, with its value in the planted structure.
struct Valued<T> {
    text: String,
    value: T,
    /// Whether that rests on no undefined value.
    is_defined: bool,
}

fn defined<T>(text: impl Into<String>, value: T) -> Valued<T> {
    Valued {
        text: text.into(),
        value,
        is_defined: true,
    }
}

fn numeral(number: i64) -> String {
    if number < 0 {
        format!("(- {})", -number)
    } else {
        number.to_string()
    }
}

/// The planted structure, and the making of terms.
struct Planter<'a> {
    random: &'a mut Rng,
    /// Whether the index sort is declared, and so has no order, no numerals and no comprehension.
    is_declared: bool,
    has_set_variables: bool,
    x: i64,
    y: i64,
    k: i64,
    s: Members,
    t: Members,
    m: Members,
    /// `a` is 1 at these indices, and 0 elsewhere.
    ones: Members,
    /// What each undefined size and sum is taken for.
    undefined: i64,
}

impl Planter<'_> {
    fn index(&mut self) -> Valued<i64> {
        let number = self.random.i64(-REACH..=REACH);
        match self.random.u8(..3) {
            0 if !self.is_declared => defined(numeral(number), number),
            0 | 1 => defined("x", self.x),
            _ => defined("y", self.y),
        }
    }

    /// A formula in the integer `p`.
    fn body(&mut self, depth: u32) -> Valued<Members> {
        if depth > 0 && self.random.bool() {
            let left = self.body(depth - 1);
            let right = self.body(depth - 1);
            let a = left.value;
            let b = right.value;
            return match self.random.u8(..3) {
                0 => defined(format!("(not {})", left.text), Members::of(|p| !a.has(p))),
                1 => defined(
                    format!("(or {} {})", left.text, right.text),
                    Members(a.0 | b.0),
                ),
                _ => defined(
                    format!("(and {} {})", left.text, right.text),
                    Members(a.0 & b.0),
                ),
            };
        }
        let Valued { text, value, .. } = self.index();
        match self.random.u8(..7) {
            0 => defined(format!("(< p {text})"), Members::of(|p| p < value)),
            1 => defined(format!("(<= p {text})"), Members::of(|p| p <= value)),
            2 => defined(format!("(>= p {text})"), Members::of(|p| p >= value)),
            3 => defined(format!("(= p {text})"), Members::of(|p| p == value)),
            4 => defined("(set.member p S)", self.s),
            5 => defined("(select M p)", self.m),
            _ => defined("(= (select a p) 1)", self.ones),
        }
    }

    fn simple_set(&mut self) -> Valued<Members> {
        let everything = Members::of(|_| true);
        match self.random.u8(..6) {
            0 => defined("S", self.s),
            1 => defined("T", self.t),
            _ if !self.is_declared => {
                let body = self.body(2);
                defined(
                    format!("(set.comprehension ((p I)) {} p)", body.text),
                    body.value,
                )
            }
            2 => defined("(set.filter M ((as const (Set I)) true))", self.m),
            3 => defined(
                "(set.map name (set.comprehension ((i Int)) (> i 0) i))",
                Members::of(|p| p > 0),
            ),
            _ => defined("((as const (Set I)) true)", everything),
        }
    }

    fn set(&mut self, depth: u32) -> Valued<Members> {
        if depth == 0 || self.random.bool() {
            return self.simple_set();
        }
        let left = self.set(depth - 1);
        let right = self.set(depth - 1);
        let a = left.value.0;
        let b = right.value.0;
        let both = format!("{} {}", left.text, right.text);
        let member = self.index();
        let (text, value) = match self.random.u8(..5) {
            0 => (format!("(set.union {both})"), a | b),
            1 => (format!("(set.inter {both})"), a & b),
            2 => (format!("(set.minus {both})"), a & !b),
            3 => (
                format!("(ite (> k 0) {both})"),
                if self.k > 0 { a } else { b },
            ),
            _ => (
                format!("(set.insert {} {})", member.text, left.text),
                a | Members::of(|p| p == member.value).0,
            ),
        };
        defined(text, Members(value))
    }

    /// A size or a sum.
    fn total(&mut self) -> Valued<i64> {
        let set = self.set(2);
        let (text, support) = match self.random.u8(..6) {
            0 => (
                format!("(set.sum a {})", set.text),
                Members(set.value.0 & self.ones.0),
            ),
            1 => ("(set.card M)".into(), self.m),
            2 => (format!("(size {})", set.text), set.value),
            _ => (format!("(set.card {})", set.text), set.value),
        };
        Valued {
            text,
            value: support.size().unwrap_or(self.undefined),
            is_defined: support.size().is_some(),
        }
    }

    fn comparison(&mut self) -> Valued<bool> {
        let number = self.random.i64(0..4);
        let left = self.total();
        let right = match self.random.u8(..4) {
            0 => self.total(),
            1 => defined("k", self.k),
            _ => defined(numeral(number), number),
        };
        let (relation, value) = match self.random.bool() {
            true => ("=", left.value == right.value),
            false => ("<", left.value < right.value),
        };
        Valued {
            text: format!("({relation} {} {})", left.text, right.text),
            value,
            is_defined: left.is_defined && right.is_defined,
        }
    }

    /// An atom that takes `set` as a value. `F` has just `S`, which is also in `boxed`, and `table` has only `T`.
    /// Where the set is infinite, the atom is false or true throughout one problem.
    fn value_atom(&mut self, set: &Valued<Members>) -> Valued<bool> {
        let members = set.value;
        let text = &set.text;
        let (text, value) = match self.random.u8(..5) {
            0 => (format!("(set.member {text} F)"), members == self.s),
            1 => (format!("(= boxed (box {text}))"), members == self.s),
            2 => (
                format!("(= table (store table k {text}))"),
                members == self.t,
            ),
            3 => (
                format!("(set.member (set.choose (set.insert x {text})) (set.insert x {text}))"),
                true,
            ),
            _ => (format!("(big {text})"), members.size() > Some(2)),
        };
        let is_defined = members.size().is_some();
        // Whatever is chosen from the set of all indices is in it.
        let is_sure = text.contains("set.choose")
            && Members::of(|p| p == self.x || members.has(p)) == Members::of(|_| true);
        Valued {
            text,
            value: if is_defined || is_sure {
                value
            } else {
                self.undefined % 2 == 0
            },
            is_defined,
        }
    }

    /// A quantifier over sets, whose truth follows from the size of `set`.
    fn quantifier(&mut self, set: &Valued<Members>) -> Valued<bool> {
        let size = set.value.size();
        let text = &set.text;
        let is_small = size.is_some_and(|size| size < 2);
        match self.random.u8(..6) {
            0 => defined(
                format!("(exists ((s (Set I))) (= s {text}))"),
                size.is_some(),
            ),
            1 => defined(
                format!("(exists ((s (Set I))) (set.subset {text} s))"),
                size.is_some(),
            ),
            2 => defined(
                format!("(forall ((s (Set I))) (=> (= s {text}) (< (set.card s) 2)))"),
                is_small || size.is_none(),
            ),
            3 => defined(
                format!("(forall ((s (Set I))) (=> (set.subset s {text}) (< (set.card s) 2)))"),
                is_small,
            ),
            4 => defined(
                format!("(set.is_empty (set.filter (lambda ((s (Set I))) (= s {text})) F))"),
                set.value != self.s,
            ),
            _ => defined(
                format!("(forall ((s (Set I))) (and (set.is_finite s) (distinct s {text})))"),
                size.is_none(),
            ),
        }
    }

    fn atom(&mut self) -> Valued<bool> {
        let set = self.set(2);
        let other = self.set(1);
        let member = self.index();
        let members = set.value;
        let text = &set.text;
        match self.random.u8(..12) {
            0 => defined(format!("(set.is_finite {text})"), members.size().is_some()),
            1 => defined(format!("(= {text} {})", other.text), members == other.value),
            2 => defined(
                format!("(set.subset {text} {})", other.text),
                members.0 & !other.value.0 == 0,
            ),
            3 => defined(
                format!("(set.member {} {text})", member.text),
                members.has(member.value),
            ),
            4 => defined(
                format!("(set-has-size {text} k)"),
                members.size() == Some(self.k),
            ),
            5 | 6 => self.value_atom(&set),
            7..=9 if self.has_set_variables => self.quantifier(&set),
            _ => self.comparison(),
        }
    }

    /// A formula. It is defined as Kleene's logic has it.
    fn formula(&mut self, depth: u32) -> Valued<bool> {
        if depth == 0 || self.random.u8(..3) > 0 {
            let atom = self.atom();
            return if self.random.bool() {
                negated(atom)
            } else {
                atom
            };
        }
        let parts = [self.formula(depth - 1), self.formula(depth - 1)];
        let deciding = self.random.bool();
        let decides = |part: &Valued<bool>| part.value == deciding;
        let connective = if deciding { "or" } else { "and" };
        Valued {
            text: format!("({connective} {} {})", parts[0].text, parts[1].text),
            value: parts.iter().any(decides) == deciding,
            is_defined: parts.iter().all(|part| part.is_defined)
                || parts.iter().any(|part| part.is_defined && decides(part)),
        }
    }

    /// Assertions that give each symbol over the integers its planted value.
    fn pins(&self) -> Vec<String> {
        let listed = |members: Members| {
            let inside = INDICES.filter(|&index| members.has(index));
            inside.fold("(as set.empty (Set I))".to_owned(), |set, index| {
                format!("(set.insert {} {set})", numeral(index))
            })
        };
        let test = |members: Members| {
            let case = |index: i64| match index {
                _ if index < -REACH => format!(" (<= p {})", numeral(index)),
                _ if index > REACH => format!(" (>= p {index})"),
                _ => format!(" (= p {})", numeral(index)),
            };
            let cases: String = INDICES
                .filter(|&index| members.has(index))
                .map(case)
                .collect();
            format!("(or false false{cases})")
        };
        vec![
            format!(
                "(and (= x {}) (= y {}) (= k {}))",
                numeral(self.x),
                numeral(self.y),
                self.k
            ),
            format!("(and (= S {}) (= T {}))", listed(self.s), listed(self.t)),
            format!("(= M (lambda ((p I)) {}))", test(self.m)),
            format!("(= a (lambda ((p I)) (ite {} 1 0)))", test(self.ones)),
            "(= F (set.singleton S))".into(),
            "(= boxed (box S))".into(),
            "(= table ((as const (Array Int (Set I))) T))".into(),
        ]
    }
}

fn negated(formula: Valued<bool>) -> Valued<bool> {
    Valued {
        text: format!("(not {})", formula.text),
        value: !formula.value,
        ..formula
    }
}

/// Whether `problem` comes from here.
pub(super) fn is_infinite(problem: &Problem) -> bool {
    problem.declarations.contains(DEFINITIONS)
}

/// A problem, and whether it has a model for some choice of its undefined values.
pub(super) fn problem(random: &mut Rng) -> (Problem, bool) {
    let mut any_set = || Members(random.u16(..) & random.u16(..) & Members::of(|_| true).0);
    let window = Members::of(|index| index.abs() <= REACH);
    let [s, t] = [any_set(), any_set()].map(|set| Members(set.0 & window.0));
    let [m, ones] = [any_set(), any_set()];
    let mut planter = Planter {
        is_declared: random.u8(..3) == 0,
        has_set_variables: random.u8(..3) == 0,
        x: random.i64(-REACH..=REACH),
        y: random.i64(-REACH..=REACH),
        k: random.i64(0..4),
        undefined: random.i64(0..4),
        s,
        t,
        m,
        ones,
        random,
    };
    // With its symbols pinned, a problem has the planted structure as its only candidate for a model.
    let is_pinned = !planter.is_declared && planter.random.bool();
    let mut formulas: Vec<Valued<bool>> = Vec::new();
    for _ in 0..planter.random.usize(1..4) {
        let formula = planter.formula(2);
        let is_kept = formula.value || (is_pinned && planter.random.u8(..3) == 0);
        formulas.push(if is_kept { formula } else { negated(formula) });
    }
    let is_planted = formulas.iter().all(|formula| formula.value);
    let mut has_no_model = is_pinned
        && formulas
            .iter()
            .any(|formula| formula.is_defined && !formula.value);
    // A formula that is undefined may still hold whatever the undefined values are, but a lone atom does not.
    let is_lone_atom = |formula: &Valued<bool>| {
        let atom = formula.text.trim_start_matches("(not ");
        ["(big ", "(= boxed "]
            .iter()
            .any(|start| atom.starts_with(start))
            || (atom.starts_with("(= (set.card ") && atom.trim_end_matches(')').ends_with(" k"))
    };
    has_no_model |= is_pinned
        && formulas
            .iter()
            .any(|formula| !formula.is_defined && is_lone_atom(formula));
    let mut assertions: Vec<String> = formulas.into_iter().map(|formula| formula.text).collect();
    let has_big = assertions.iter().any(|formula| formula.contains("(big "));
    if has_big && (is_pinned || planter.has_set_variables) {
        assertions.push("(forall ((s (Set I))) (= (big s) (> (set.card s) 2)))".into());
    }
    if is_pinned {
        let text = assertions.join(" ");
        let is_used = |pin: &String| {
            let name = crate::sexp::tokens(pin)[2];
            name == "(" || crate::sexp::tokens(&text).contains(&name)
        };
        assertions.extend(planter.pins().into_iter().filter(is_used));
    } else if planter.is_declared && planter.random.bool() {
        assertions.extend(planter.random.choice(INFINITY).map(str::to_owned));
        has_no_model = true;
    }
    planter.random.shuffle(&mut assertions);
    let sort = if planter.is_declared {
        "(declare-sort I 0)\n"
    } else {
        "(define-sort I () Int)\n"
    };
    let mut problem = Problem::new(
        &[sort, DEFINITIONS, DECLARATIONS].concat(),
        assertions,
        Sets::Finite,
    );
    problem.has_no_model = has_no_model;
    (problem, is_planted)
}
