//! Random problems about counting, over one index sort. Each takes a random few of the features, so that they meet in
//! all ways.

use fastrand::Rng;
use potens::Sets;

/// A script with one check.
#[derive(Clone, Debug)]
pub struct Problem {
    /// Its declarations.
    pub declarations: String,
    /// The formula of each assertion.
    pub assertions: Vec<String>,
    /// Whether it is the generated problem, or that with some assertions left out.
    pub is_part_of_original: bool,
    /// Whether it is known that `sat` would be wrong: it has no model, or none that rests on no undefined value.
    pub has_no_model: bool,
    /// What `Set` means in it. A part of it may lack the operators that show that.
    pub sets: Sets,
}

impl Problem {
    /// The problem with those of `declarations`, one to a line, that it needs.
    pub(super) fn new(declarations: &str, assertions: Vec<String>, sets: Sets) -> Problem {
        let text = assertions.join(" ");
        let used = crate::sexp::tokens(&text);
        let is_needed = |line: &&str| {
            let is_symbol = line.starts_with("(declare-const") || line.starts_with("(declare-fun");
            !is_symbol || used.contains(&crate::sexp::tokens(line)[2])
        };
        let declarations = declarations
            .split_inclusive('\n')
            .filter(is_needed)
            .collect();
        Problem {
            declarations,
            assertions,
            is_part_of_original: true,
            has_no_model: false,
            sets,
        }
    }

    /// Whether it is one of Skolem arithmetic, which ends by saying that its unknowns are positive.
    pub(super) fn is_skolem(&self) -> bool {
        self.assertions
            .iter()
            .any(|formula| formula.contains("(> x 0)"))
    }

    /// Its text.
    pub fn script(&self) -> String {
        self.assertions
            .iter()
            .fold(self.declarations.clone(), |text, formula| {
                text + "(assert " + formula + ")\n"
            })
            + "(check-sat)\n"
    }
}

/// The sorts and features of one problem.
#[derive(Clone, Copy)]
struct World {
    index: &'static str,
    cell: &'static str,
    sets: bool,
    arrays: bool,
    counts: bool,
    names: bool,
    ranges: bool,
    universe: bool,
    functions: bool,
    nested: bool,
    skolem: bool,
}

pub(super) const SLOTS: [&str; 3] = ["s0", "s1", "s2"];

struct Generator<'a> {
    random: &'a mut Rng,
    world: World,
    /// Whether the bound index `p` is in scope.
    is_in_body: bool,
    /// The sizes used so far. Using one again is what makes counts constrain each other.
    sizes: Vec<String>,
}

pub(super) fn pick<T: Copy>(random: &mut Rng, items: &[T]) -> T {
    items[random.usize(..items.len())]
}

pub(super) fn numeral(number: i64) -> String {
    if number < 0 {
        format!("(- {})", -number)
    } else {
        number.to_string()
    }
}

/// A literal of `sort`, if it has any.
pub(super) fn literal(random: &mut Rng, sort: &str) -> Option<String> {
    Some(match sort {
        "Int" => numeral(random.i64(-2..5)),
        "Real" => pick(random, &["0.0", "1.0", "0.5", "(- 1.5)", "2.0"]).into(),
        "Bool" => pick(random, &["true", "false"]).into(),
        "Slot" => pick(random, &SLOTS).into(),
        "(_ BitVec 2)" => format!("(_ bv{} 2)", random.u8(..4)),
        "(_ BitVec 4)" => format!("(_ bv{} 4)", random.u8(..16)),
        "(_ BitVec 70)" => format!("(_ bv{} 70)", random.u8(..3)),
        _ => return None,
    })
}

impl Generator<'_> {
    fn pick(&mut self, items: &[&'static str]) -> &'static str {
        pick(self.random, items)
    }

    /// A term in which `p` does not occur.
    fn ground(&mut self, make: impl FnOnce(&mut Self) -> String) -> String {
        let was_in_body = std::mem::replace(&mut self.is_in_body, false);
        let term = make(self);
        self.is_in_body = was_in_body;
        term
    }

    fn body(&mut self, make: impl FnOnce(&mut Self) -> String) -> String {
        self.ground(|own| {
            own.is_in_body = true;
            make(own)
        })
    }

    fn index(&mut self, depth: u8) -> String {
        match self.random.u8(..8) {
            0 | 1 => literal(self.random, self.world.index).unwrap_or("k".into()),
            2 if self.world.index == "Int" => format!("(+ {} 1)", self.pick(&["i", "j", "x"])),
            3 if self.world.index == self.world.cell && depth > 0 => {
                self.ground(|own| own.cell(depth - 1))
            }
            4 if self.world.nested && self.world.sets && depth > 0 => {
                format!("(set.choose {})", self.set(0))
            }
            _ => self.pick(&["i", "j", "k"]).into(),
        }
    }

    fn place(&mut self, depth: u8) -> String {
        if self.is_in_body && (!self.world.names || self.random.u8(..6) > 0) {
            "p".into()
        } else {
            self.index(depth)
        }
    }

    fn array(&mut self, depth: u8) -> String {
        let (
            World {
                index,
                cell,
                names,
                nested,
                ..
            },
            below,
        ) = (self.world, depth.saturating_sub(1));
        self.ground(
            |own| match own.random.u8(..if depth == 0 { 1 } else { 12 }) {
                1..=4 if names => format!(
                    "(store {} {} {})",
                    own.array(below),
                    own.index(below),
                    own.cell(below)
                ),
                5 => format!("((as const (Array {index} {cell})) {})", own.cell(0)),
                6 if cell == "Int" => {
                    format!(
                        "((_ map ({} (Int Int) Int)) {} {})",
                        own.pick(&["+", "-"]),
                        own.array(below),
                        own.array(below)
                    )
                }
                7 => format!(
                    "(ite {} {} {})",
                    own.atom(0),
                    own.array(below),
                    own.array(below)
                ),
                8 => format!("(lambda ((p {index})) {})", own.body(|own| own.cell(below))),
                9 | 10 if nested => format!("(select {} {})", own.matrix(below), own.index(0)),
                _ => own.pick(&["a", "b", "c"]).into(),
            },
        )
    }

    fn matrix(&mut self, depth: u8) -> String {
        if self.random.bool() {
            self.pick(&["m", "n"]).into()
        } else {
            format!(
                "(store {} {} {})",
                self.pick(&["m", "n"]),
                self.index(0),
                self.array(depth)
            )
        }
    }

    fn cell(&mut self, depth: u8) -> String {
        let (
            World {
                cell,
                arrays,
                functions,
                names,
                ..
            },
            below,
        ) = (self.world, depth.saturating_sub(1));
        match self.random.u8(..12) {
            0..=5 if arrays && (names || self.is_in_body) => {
                format!(
                    "(select {} {})",
                    self.array(depth.min(2)),
                    self.place(below)
                )
            }
            6 if functions => format!("(f {})", self.place(below)),
            7 if functions && depth > 0 => format!("(g {})", self.cell(below)),
            8 if depth > 0 && cell == "Int" => match self.random.u8(..3) {
                0 => format!("(mod {} {})", self.cell(below), self.random.u8(2..4)),
                _ => format!("(+ {} {})", self.cell(below), self.cell(0)),
            },
            8 if depth > 0 => format!(
                "(ite {} {} {})",
                self.atom(0),
                self.cell(below),
                self.cell(0)
            ),
            9 | 10 => literal(self.random, cell).unwrap_or("u".into()),
            _ => self.pick(&["u", "v"]).into(),
        }
    }

    fn set(&mut self, depth: u8) -> String {
        let (
            World {
                index,
                sets,
                names,
                universe,
                ranges,
                nested,
                ..
            },
            below,
        ) = (self.world, depth.saturating_sub(1));
        self.ground(
            |own| match own.random.u8(..if depth == 0 { 1 } else { 14 }) {
                1..=5 => format!(
                    "({} {} {})",
                    own.pick(&["set.union", "set.inter", "set.minus"]),
                    own.set(below),
                    own.set(below)
                ),
                6 if names => format!("(set.insert {} {})", own.index(below), own.set(below)),
                7 if names => format!("(set.singleton {})", own.index(below)),
                8 if universe => format!("(set.complement {})", own.set(below)),
                9 if ranges => format!("(set.range {} {})", own.index(0), own.index(0)),
                9 | 13 if nested => match own.random.u8(..4) {
                    0 => format!("(select M {})", own.index(0)),
                    1 => format!(
                        "(select (store M {} {}) {})",
                        own.index(0),
                        own.set(below),
                        own.index(0)
                    ),
                    _ => format!("(row {})", own.index(0)),
                },
                10 | 11 if own.world.arrays => {
                    format!(
                        "(set.filter (lambda ((p {index})) {}) {})",
                        own.body(|own| own.formula(below)),
                        own.set(below)
                    )
                }
                12 if own.world.arrays || ranges => {
                    format!(
                        "(set.comprehension ((p {index})) {} p)",
                        own.body(|own| own.formula(below))
                    )
                }
                _ if sets => own.pick(&["A", "B", "C", "D"]).into(),
                _ => format!(
                    "(set.comprehension ((p {index})) {} p)",
                    own.body(|own| own.comparison(0))
                ),
            },
        )
    }

    fn number(&mut self, depth: u8) -> String {
        let below = depth.saturating_sub(1);
        match self.random.u8(..14) {
            0..=6 if self.world.counts => {
                if self.sizes.len() < 2 || (self.sizes.len() < 6 && self.random.bool()) {
                    self.sizes.push("x".into());
                    let (place, set) = (self.sizes.len() - 1, self.set(2));
                    self.sizes[place] = format!("(set.card {set})");
                }
                self.sizes[self.random.usize(..self.sizes.len())].clone()
            }
            0 | 1 | 7 | 8 if depth > 0 => {
                format!(
                    "({} {} {})",
                    self.pick(&["+", "+", "-"]),
                    self.number(below),
                    self.number(below)
                )
            }
            2 | 3 | 9 if depth > 0 => {
                format!(
                    "(* {} {})",
                    self.pick(&["2", "3", "(- 5)", "7", "12"]),
                    self.number(below)
                )
            }
            4 if depth > 0 => {
                format!(
                    "({} {} {})",
                    self.pick(&["div", "mod"]),
                    self.number(below),
                    self.pick(&["2", "(- 3)", "5"])
                )
            }
            5 if depth > 0 => format!(
                "(ite {} {} {})",
                self.atom(0),
                self.number(below),
                self.number(below)
            ),
            6 if depth > 0 && self.world.cell == "Real" => {
                format!("(to_int (+ {} {}))", self.cell(0), self.number(below))
            }
            10 if self.world.nested && self.world.sets => format!("(h {})", self.set(1)),
            10 if self.world.cell == "Int" => self.cell(below),
            11 => numeral(self.random.i64(-1..6)),
            12 if self.random.u8(..8) == 0 => self
                .pick(&[
                    "1000003",
                    "9223372036854775807",
                    "9223372036854775808",
                    "(- 9223372036854775808)",
                ])
                .into(),
            _ => self.pick(&["x", "y", "z"]).into(),
        }
    }

    fn comparison(&mut self, depth: u8) -> String {
        let operator = if matches!(self.world.cell, "Int" | "Real") {
            self.pick(&["=", "=", "<", "<=", "distinct"])
        } else {
            "="
        };
        format!("({operator} {} {})", self.cell(depth), self.cell(0))
    }

    fn product(&mut self) -> String {
        let factors: Vec<&str> = (0..self.random.u8(1..4))
            .map(|_| self.pick(&["x", "y", "z", "x", "y", "z", "1", "2", "6", "9"]))
            .collect();
        format!("(* {})", factors.join(" "))
    }

    fn atom(&mut self, depth: u8) -> String {
        let World {
            index,
            sets,
            arrays,
            counts,
            names,
            ranges,
            nested,
            skolem,
            ..
        } = self.world;
        match (self.random.u8(..16), self.is_in_body) {
            (0..=6, _) if skolem => format!("(= (mod {} {}) 0)", self.product(), self.product()),
            (7 | 8, _) if skolem => format!("(> {} 1)", self.product()),
            _ if skolem => format!("(= {} {})", self.product(), self.product()),
            (0..=2, true) | (0 | 1, false) if sets && (names || self.is_in_body) => {
                format!("(set.member {} {})", self.place(0), self.set(depth.min(1)))
            }
            (3 | 4, true) if names => format!("(= p {})", self.index(0)),
            (5..=8, true) if ranges => format!(
                "({} p {})",
                self.pick(&["<", "<=", ">", ">="]),
                self.index(0)
            ),
            (9, true) if counts && depth > 0 => self.ground(|own| own.atom(0)),
            (_, true) => self.comparison(depth),
            (2 | 3, _) if sets => {
                format!(
                    "({} {} {})",
                    self.pick(&["=", "set.subset"]),
                    self.set(depth),
                    self.set(depth)
                )
            }
            (4, _) if arrays && depth > 0 => {
                format!("(= {} {})", self.array(depth), self.array(depth))
            }
            (5 | 6, _) | (9..=15, _)
                if (arrays || ranges) && depth > 0 && (!counts || self.random.u8(..4) == 0) =>
            {
                format!(
                    "({} ((p {index})) {})",
                    self.pick(&["forall", "forall", "exists"]),
                    self.body(|own| own.formula(depth - 1))
                )
            }
            (7, _) if counts && depth > 0 && self.random.bool() => {
                format!("(set.is_finite {})", self.set(depth))
            }
            (7, _) if names => format!("(= {} {})", self.index(depth), self.index(0)),
            (8, _) if nested && depth > 0 => match self.random.u8(..3) {
                0 if arrays => format!("(= {} {})", self.matrix(0), self.matrix(0)),
                1 if sets && counts => format!("(< (set.card F) {})", self.random.u8(1..10)),
                _ if sets => format!("(set.member (set.inter {} A) F)", self.set(1)),
                _ => self.comparison(depth),
            },
            (0..=8, _) if self.random.bool() => self.comparison(depth),
            (9, _) => format!(
                "((_ divisible {}) {})",
                self.random.u8(2..4),
                self.number(depth)
            ),
            _ => format!(
                "({} {} {})",
                self.pick(&["=", "<", "<=", "distinct"]),
                self.number(depth),
                self.number(depth.min(1))
            ),
        }
    }

    fn formula(&mut self, depth: u8) -> String {
        match self.random.u8(..if depth == 0 { 4 } else { 7 }) {
            0 => format!("(not {})", self.atom(depth)),
            4..=6 => format!(
                "({} {} {})",
                self.pick(&["or", "or", "and", "=>", "xor"]),
                self.atom(depth),
                self.formula(depth - 1)
            ),
            _ => self.atom(depth),
        }
    }
}

fn declarations(World { index, cell, .. }: World) -> String {
    let (array, set) = (format!("(Array {index} {cell})"), format!("(Set {index})"));
    let (matrix, family) = (format!("(Array {index} {array})"), format!("(Set {set})"));
    let groups = [
        ("i j k", index),
        ("u v", cell),
        ("x y z", "Int"),
        ("a b c", &array),
        ("A B C D", &set),
        ("m n", &matrix),
        ("F", &family),
        ("M", &format!("(Array {index} {set})")),
    ];
    let constants = groups.iter().flat_map(|(names, sort)| {
        names
            .split(' ')
            .map(move |name| format!("(declare-const {name} {sort})\n"))
    });
    let functions = [
        ("f", index, cell),
        ("g", cell, cell),
        ("h", &set, "Int"),
        ("row", index, &set),
    ]
    .map(|(name, from, to)| format!("(declare-fun {name} ({from}) {to})\n"));
    format!(
        "(declare-sort Node 0)\n(declare-sort Value 0)\n(declare-datatype Slot ((s0) (s1) (s2)))\n{}{}",
        constants.collect::<String>(),
        functions.concat()
    )
}

pub(super) fn problem(random: &mut Rng) -> Problem {
    let index = pick(
        random,
        &[
            "Int",
            "Int",
            "Int",
            "Node",
            "Node",
            "Node",
            "Slot",
            "Slot",
            "Bool",
            "Real",
            "(_ BitVec 2)",
            "(_ BitVec 4)",
            "(_ BitVec 70)",
        ],
    );
    let cell = pick(
        random,
        &["Int", "Int", "Int", "Bool", "Real", "Slot", "Value", index],
    );
    let [
        sets,
        arrays,
        counts,
        names,
        ranges,
        universe,
        functions,
        nested,
        skolem,
    ] = [55, 65, 65, 70, 50, 25, 20, 12, 5].map(|percent| random.u8(..100) < percent);
    let world = World {
        index,
        cell,
        sets,
        arrays,
        counts: counts && (sets || arrays),
        names,
        ranges: ranges && index == "Int",
        universe: universe && sets,
        functions,
        nested,
        skolem,
    };
    let mut generator = Generator {
        random,
        world,
        is_in_body: false,
        sizes: Vec::new(),
    };
    let mut assertions: Vec<String> = (0..generator.random.u8(2..14))
        .map(|_| generator.formula(2))
        .collect();
    if skolem {
        assertions.truncate(6);
        assertions.push("(and (> x 0) (>= y 1) (< 0 z))".into());
    }
    Problem::new(&declarations(world), assertions, Sets::Finite)
}
