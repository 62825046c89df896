//! Problems with sums, bags, images and recursion, and the same problems over a few items, written out in arithmetic.

use fastrand::Rng;
use potens::{Session, Sets};

use super::generate::Problem;
use super::quantified::arguments;

/// The ways to say what an item is.
const DECLARED: &str = "(declare-sort Item 0)\n";
const ENUMERATED: &str = "(declare-datatype Item ((Item0) (Item1) (Item2)))\n";
const INTEGERS: &str = "(define-sort Item () Int)\n";

const SYMBOLS: &str = "(declare-const x Item)\n(declare-const y Item)\n(declare-const k Int)\n(declare-const m Int)
(declare-const a (Array Item Int))\n(declare-const b (Array Item Int))\n(declare-fun f (Item) Item)
(declare-const S (Set Item))\n(declare-const T (Set Item))\n(declare-const P (Bag Item))\n(declare-const Q (Bag Item))
(declare-datatype Tag ((Tag0) (Tag1)))\n(declare-const c (Array Tag Int))\n";

/// A sum upwards, a count downwards, a sum in an accumulator, and a near miss.
const RECURSIONS: &str = "\
(define-fun-rec up ((c (Array Int Int)) (i Int) (j Int)) Int (ite (>= i j) 0 (+ (select c i) (up c (+ i 1) j))))
(define-fun-rec down ((c (Array Int Int)) (i Int) (j Int)) Int \
(ite (< i j) (ite (> (select c (- j 1)) 0) (+ 1 (down c i (- j 1))) (down c i (- j 1))) 0))
(define-fun-rec kept ((c (Array Int Int)) (i Int) (j Int) (s Int)) Int (ite (> i j) s (kept c (+ i 1) j (+ s (select c i)))))
(define-fun-rec twice ((c (Array Int Int)) (i Int) (j Int)) Int (ite (>= i j) 0 (+ (select c i) (* 2 (twice c (+ i 1) j)))))
";

struct Generator<'a> {
    random: &'a mut Rng,
    has_integers: bool,
    has_bags: bool,
    has_images: bool,
}

impl Generator<'_> {
    fn pick(&mut self, words: &[&str]) -> String {
        words[self.random.usize(..words.len())].into()
    }

    fn item(&mut self) -> String {
        self.pick(&["x", "y", "x", "y", "(f x)"])
    }

    fn constant(&mut self) -> String {
        self.pick(&["0", "0", "1", "1", "2", "3", "5", "-1", "k", "m"])
    }

    fn array(&mut self) -> String {
        match self.random.u8(..8) {
            0 => format!(
                "(store {} {} {})",
                self.array(),
                self.item(),
                self.constant()
            ),
            1 => format!("(ite (< k m) {} {})", self.array(), self.array()),
            _ => self.pick(&["a", "a", "b"]),
        }
    }

    /// A number that depends on the item `p`.
    fn cell(&mut self) -> String {
        match self.random.u8(..12) {
            0 => format!("(+ {} {})", self.cell(), self.constant()),
            1 => format!("(- {} {})", self.cell(), self.cell()),
            2 => format!("(* 2 {})", self.cell()),
            3 => format!("(ite {} {} {})", self.test(), self.cell(), self.constant()),
            4 if self.has_bags => format!("(bag.count p {})", self.bag(0)),
            5 if self.random.bool() => self.constant(),
            _ => format!("(select {} p)", self.array()),
        }
    }

    /// A formula about the item `p`.
    fn test(&mut self) -> String {
        match self.random.u8(..10) {
            0 => format!("(set.member p {})", self.set(0)),
            1 => format!("(distinct p {})", self.item()),
            2 => format!("(= (mod {} {}) 1)", self.cell(), self.random.u8(2..4)),
            3 => format!("(<= {} {})", self.cell(), self.cell()),
            _ => format!(
                "({} {} {})",
                self.pick(&["<=", ">=", ">=", "=", ">"]),
                self.cell(),
                self.constant()
            ),
        }
    }

    fn set(&mut self, depth: u32) -> String {
        let less = depth.saturating_sub(1);
        match self.random.u8(..if depth == 0 { 1 } else { 10 }) {
            4 => format!(
                "({} {} {})",
                self.pick(&["set.union", "set.inter", "set.minus"]),
                self.set(less),
                self.set(less)
            ),
            5 => format!("(set.insert {} {})", self.item(), self.set(less)),
            6 => format!(
                "(set.filter (lambda ((p Item)) {}) {})",
                self.test(),
                self.set(less)
            ),
            7 | 8 if self.has_integers => "(set.range x y)".into(),
            9 if self.has_images => format!("(set.map f {})", self.set(less)),
            _ => self.pick(&["S", "S", "T"]),
        }
    }

    fn bag(&mut self, depth: u32) -> String {
        let less = depth.saturating_sub(1);
        let operators = [
            "union_disjoint",
            "union_max",
            "inter_min",
            "difference_subtract",
            "difference_remove",
        ];
        match self.random.u8(..if depth == 0 { 4 } else { 12 }) {
            3 => format!("(bag {} {})", self.item(), self.constant()),
            4..9 => format!(
                "(bag.{} {} {})",
                self.pick(&operators),
                self.bag(less),
                self.bag(less)
            ),
            9 => format!("(bag.setof {})", self.bag(less)),
            10 => format!(
                "(bag.filter (lambda ((p Item)) {}) {})",
                self.test(),
                self.bag(less)
            ),
            11 if self.has_images => format!("(bag.map f {})", self.bag(less)),
            _ => self.pick(&["P", "Q"]),
        }
    }

    fn number(&mut self) -> String {
        match self.random.u8(..17) {
            0 | 1 => self.constant(),
            16 => format!(
                "(set.sum (lambda ((t Tag)) {}) (set.comprehension ((t Tag)) true t))",
                self.pick(&["k", "m", "(select c t)", "(+ k (select c t))"])
            ),
            2 => format!("(select {} {})", self.array(), self.item()),
            3 | 4 => format!("(set.card {})", self.set(1)),
            5 => format!("(+ {} {})", self.number(), self.number()),
            6 => format!("(* {} {})", self.random.u8(2..4), self.number()),
            7..12 if self.has_bags => format!("(bag.card {})", self.bag(2)),
            12 | 13 if self.has_integers => match self.random.u8(..7) {
                0 | 1 => format!("(kept {} x y k)", self.array()),
                own => format!(
                    "({} {} x y)",
                    ["up", "down", "up", "down", "twice"][usize::from(own) - 2],
                    self.array()
                ),
            },
            _ => format!(
                "(set.sum (lambda ((p Item)) {}) {})",
                self.cell(),
                self.set(1)
            ),
        }
    }

    fn formula(&mut self) -> String {
        match self.random.u8(..20) {
            0 => format!("(or {} {})", self.formula(), self.formula()),
            1 => format!("(not {})", self.formula()),
            2 => format!("(set.member {} {})", self.item(), self.set(1)),
            3 => format!("(set.subset {} {})", self.set(1), self.set(1)),
            4..9 => format!(
                "(set.all (lambda ((p Item)) {}) {})",
                self.test(),
                self.set(0)
            ),
            9 | 10 if self.has_bags => format!(
                "({} {} {})",
                self.pick(&["=", "bag.subbag"]),
                self.bag(1),
                self.bag(1)
            ),
            11 => format!("(= b (store a {} {}))", self.item(), self.constant()),
            12 => format!("(= (mod {} 2) 1)", self.number()),
            _ => format!(
                "({} {} {})",
                self.pick(&["<", "<", "="]),
                self.number(),
                self.number()
            ),
        }
    }
}

pub(super) fn problem(random: &mut Rng) -> Problem {
    let sort = [DECLARED, ENUMERATED, INTEGERS][random.usize(..3)];
    problem_over(sort, sort == INTEGERS, random)
}

pub(super) fn declarations(sort: &str, has_integers: bool) -> String {
    [sort, SYMBOLS, if has_integers { RECURSIONS } else { "" }].concat()
}

/// A problem in which the command `sort` says what an item is.
pub(super) fn problem_over(sort: &str, has_integers: bool, random: &mut Rng) -> Problem {
    let has_bags = random.u8(..3) == 0;
    let has_images = random.u8(..4) == 0;
    let count = random.usize(2..9);
    let mut generator = Generator {
        random,
        has_integers,
        has_bags,
        has_images,
    };
    Problem::new(
        &declarations(sort, has_integers),
        (0..count).map(|_| generator.formula()).collect(),
        Sets::Finite,
    )
}

pub(super) fn is_summed(problem: &Problem) -> bool {
    [DECLARED, ENUMERATED, INTEGERS]
        .iter()
        .any(|sort| problem.declarations.starts_with(sort))
}

/// The items that a problem is written out over. A model with only these is a model.
pub(super) struct Items {
    names: Vec<String>,
    sort: String,
    /// Whether every model has only these.
    pub(super) are_all: bool,
}

impl Items {
    /// About `count` items for `problem`.
    pub(super) fn new(problem: &Problem, count: usize) -> Items {
        let are_all = problem.declarations.starts_with(ENUMERATED);
        if problem.declarations.starts_with(INTEGERS) {
            return Items {
                names: (0..count).map(|item| item.to_string()).collect(),
                sort: INTEGERS.into(),
                are_all,
            };
        }
        let names: Vec<String> = (0..if are_all { 3 } else { count })
            .map(|item| format!("Item{item}"))
            .collect();
        Items {
            sort: format!("(declare-datatype Item (({})))\n", names.join(") (")),
            names,
            are_all,
        }
    }

    fn each(&self, operator: &str, case: impl Fn(&str) -> String) -> String {
        let cases: Vec<String> = self.names.iter().map(|item| case(item)).collect();
        format!("({operator} {})", cases.join(" "))
    }

    /// The body of `function`, a `lambda`, at `item`.
    fn applied(&self, function: &str, item: &str) -> String {
        format!(
            "(let ((p {item})) {})",
            self.write_out(&arguments(function)[2])
        )
    }

    /// Whether a set has `item`, or how often a bag has.
    fn at(&self, collection: &str, item: &str) -> String {
        let parts = arguments(collection);
        let own = |place: usize| self.at(&parts[place], item);
        let both = |body: &str| format!("(let ((u {}) (v {})) {body})", own(1), own(2));
        match parts.first().map_or("", String::as_str) {
            "set.union" => both("(or u v)"),
            "set.inter" => both("(and u v)"),
            "set.minus" => both("(and u (not v))"),
            "set.insert" => format!("(or (= {item} {}) {})", parts[1], own(2)),
            "set.filter" => format!("(and {} {})", self.applied(&parts[1], item), own(2)),
            "set.range" => format!("(<= {} {item} {})", parts[1], parts[2]),
            "set.map" => self.each("or false", |from| {
                format!("(and {} (= {item} (f {from})))", self.at(&parts[2], from))
            }),
            "bag" => format!(
                "(ite (and (= {item} {}) (> {1} 0)) {1} 0)",
                parts[1], parts[2]
            ),
            "bag.union_disjoint" => both("(+ u v)"),
            "bag.union_max" => both("(ite (> u v) u v)"),
            "bag.inter_min" => both("(ite (< u v) u v)"),
            "bag.difference_subtract" => both("(ite (> u v) (- u v) 0)"),
            "bag.difference_remove" => both("(ite (= v 0) u 0)"),
            "bag.setof" => format!("(ite (> {} 0) 1 0)", own(1)),
            "bag.filter" => format!("(ite {} {} 0)", self.applied(&parts[1], item), own(2)),
            "bag.map" => self.each("+ 0", |from| {
                format!("(ite (= {item} (f {from})) {} 0)", self.at(&parts[2], from))
            }),
            _ => format!("({collection} {item})"),
        }
    }

    /// `term` without sets, bags and recursion.
    pub(super) fn write_out(&self, term: &str) -> String {
        let parts = arguments(term);
        let is_bag = |term: &str| {
            matches!(term, "P" | "Q") || (term.starts_with("(bag") && !term.starts_with("(bag.c"))
        };
        match parts.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            [] => term.into(),
            ["set.member" | "bag.count", item, collection] => self.at(collection, item),
            ["set.card", set] => self.each("+ 0", |item| format!("(ite {} 1 0)", self.at(set, item))),
            ["bag.card", bag] => self.each("+ 0", |item| self.at(bag, item)),
            ["set.sum", cell, _] if cell.contains("(t Tag)") => format!("(+ (let ((t Tag0)) {0}) (let ((t Tag1)) {0}))", arguments(cell)[2]),
            ["set.sum", cell, set] => self.each("+ 0", |item| format!("(ite {} {} 0)", self.at(set, item), self.applied(cell, item))),
            ["set.all", test, set] => self.each("and true", |item| format!("(=> {} {})", self.at(set, item), self.applied(test, item))),
            ["set.subset", a, b] => self.each("and true", |item| format!("(=> {} {})", self.at(a, item), self.at(b, item))),
            ["bag.subbag", a, b] => self.each("and true", |item| format!("(<= {} {})", self.at(a, item), self.at(b, item))),
            ["=", a, b] if is_bag(a) => self.each("and true", |item| format!("(= {} {})", self.at(a, item), self.at(b, item))),
            ["up", array, from, to] => self.each("+ 0", |item| format!("(ite (and (<= {from} {item}) (< {item} {to})) (select {array} {item}) 0)")),
            ["down", array, from, to] => self.each("+ 0", |item| format!("(ite (and (<= {from} {item}) (< {item} {to}) (> (select {array} {item}) 0)) 1 0)")),
            ["kept", array, from, to, start] => self.each(&format!("+ {start}"), |item| format!("(ite (<= {from} {item} {to}) (select {array} {item}) 0)")),
            ["twice", array, from, to] => self.names.iter().rfold("0".into(), |rest, item| {
                format!("(let ((r {rest})) (ite (and (<= {from} {item}) (< {item} {to})) (+ (select {array} {item}) (* 2 r)) r))")
            }),
            ref all => format!("({})", all.iter().map(|part| self.write_out(part)).collect::<Vec<_>>().join(" ")),
        }
    }

    /// The declarations and assertions of `problem` over these items.
    pub(super) fn script(&self, problem: &Problem) -> String {
        let symbols = SYMBOLS
            .replace("-const S (Set Item)", "-fun S (Item) Bool")
            .replace("-const T (Set Item)", "-fun T (Item) Bool");
        let symbols = symbols
            .replace("-const P (Bag Item)", "-fun P (Item) Int")
            .replace("-const Q (Bag Item)", "-fun Q (Item) Int");
        let is_listed = |term: &str| self.each("or false", |item| format!("(= {term} {item})"));
        let mut assertions = vec![is_listed("x"), is_listed("y")];
        assertions.push(self.each("and true", |item| {
            format!(
                "(>= (P {item}) 0) (>= (Q {item}) 0) {}",
                is_listed(&format!("(f {item})"))
            )
        }));
        assertions.extend(
            problem
                .assertions
                .iter()
                .map(|formula| self.write_out(formula)),
        );
        format!(
            "{}{symbols}(assert (and {}))",
            self.sort,
            assertions.join(" ")
        )
    }

    /// Definitions that give each symbol a random meaning.
    fn random_model(&self, random: &mut Rng) -> String {
        let mut value = |sort: &str| match sort {
            "Item" => self.names[random.usize(..self.names.len())].clone(),
            "Bool" => random.bool().to_string(),
            "Nat" => random.u8(..4).to_string(),
            _ => random.i8(-2..6).to_string(),
        };
        let mut text = String::new();
        for (name, sort) in [("x", "Item"), ("y", "Item"), ("k", "Int"), ("m", "Int")] {
            text += &format!("(define-const {name} {sort} {})", value(sort));
        }
        text += "(declare-datatype Tag ((Tag0) (Tag1)))";
        text += &format!(
            "(define-const c (Array Tag Int) (store ((as const (Array Tag Int)) {}) Tag1 {}))",
            value("Int"),
            value("Int")
        );
        for name in ["a", "b"] {
            let write = |array, item| format!("(store {array} {item} {})", value("Int"));
            let cells = self
                .names
                .iter()
                .fold("((as const (Array Item Int)) 0)".to_owned(), write);
            text += &format!("(define-const {name} (Array Item Int) {cells})");
        }
        for (name, sort) in [
            ("f", "Item"),
            ("S", "Bool"),
            ("T", "Bool"),
            ("P", "Nat"),
            ("Q", "Nat"),
        ] {
            let first = value(sort);
            let body = self.names.iter().fold(first, |rest, item| {
                format!("(ite (= i {item}) {} {rest})", value(sort))
            });
            text += &format!(
                "(define-fun {name} ((i Item)) {} {body})",
                sort.replace("Nat", "Int")
            );
        }
        text
    }
}

/// `problem` with each assertion denied that is false in a random small model.
pub(super) fn plant(problem: &Problem, random: &mut Rng) -> Problem {
    let (items, mut session) = (Items::new(problem, random.usize(1..7)), Session::default());
    session.run(&format!(
        "{}{}(check-sat)",
        items.sort,
        items.random_model(random)
    ));
    let truthful = |formula: &String| match session
        .run(&format!("(eval {})", items.write_out(formula)))
        .trim()
    {
        "true" => formula.clone(),
        "false" => format!("(not {formula})"),
        error => panic!("{formula} has no value: {error}"),
    };
    Problem {
        assertions: problem.assertions.iter().map(truthful).collect(),
        ..problem.clone()
    }
}
