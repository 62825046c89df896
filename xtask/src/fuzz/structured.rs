//! Random problems over a random family of sorts, with functions between any of them.

use fastrand::Rng;
use potens::Sets;

use super::generate::{Problem, numeral, pick};
use super::sorts::{BOOL, Constructor, INT, Shape, SortId, Sorts};

const CONSTANTS: u8 = 3;
const LIGHT: &[&str] = &[
    "bvand", "bvor", "bvxor", "bvnand", "bvnor", "bvxnor", "bvadd", "bvsub", "bvshl", "bvlshr",
    "bvashr",
];
const HEAVY: &[&str] = &["bvmul", "bvudiv", "bvurem", "bvsdiv", "bvsrem", "bvsmod"];
const ORDERS: &[&str] = &[
    "bvult", "bvule", "bvugt", "bvuge", "bvslt", "bvsle", "bvsgt", "bvsge",
];
const OVERFLOWS: &[&str] = &[
    "bvuaddo", "bvsaddo", "bvusubo", "bvssubo", "bvumulo", "bvsmulo", "bvsdivo",
];

/// Something that can be applied.
#[derive(Clone)]
struct Operator {
    head: String,
    domain: Vec<SortId>,
    range: SortId,
}

struct Generator<'a> {
    random: &'a mut Rng,
    sorts: Sorts,
    sets: Sets,
    /// The functions, the selectors and the reads.
    operators: Vec<Operator>,
    has_counts: bool,
    /// The terms made so far. Using one again is what makes assertions constrain each other.
    made: Vec<(SortId, String)>,
}

impl Generator<'_> {
    fn name(&self, sort: SortId) -> String {
        self.sorts.all[sort].name.clone()
    }

    fn apply(&mut self, head: &str, domain: &[SortId], depth: u8) -> String {
        let args: Vec<String> = domain.iter().map(|&sort| self.term(sort, depth)).collect();
        if args.is_empty() {
            head.into()
        } else {
            format!("({head} {})", args.join(" "))
        }
    }

    fn term(&mut self, sort: SortId, depth: u8) -> String {
        let earlier: Vec<&String> = self
            .made
            .iter()
            .filter(|made| made.0 == sort)
            .map(|made| &made.1)
            .collect();
        let giving: Vec<&Operator> = self
            .operators
            .iter()
            .filter(|operator| operator.range == sort)
            .collect();
        let (earlier, giving) = (
            self.random.choice(earlier).cloned(),
            self.random.choice(giving).cloned(),
        );
        let term = match (self.random.u8(..12), earlier, giving) {
            (0 | 1, Some(earlier), _) => return earlier,
            (roll, ..) if roll < 4 || depth == 0 => return self.leaf(sort),
            (4, ..) => self.apply("ite", &[BOOL, sort, sort], depth - 1),
            (5..8, _, Some(operator)) => self.apply(&operator.head, &operator.domain, depth - 1),
            _ => self.built(sort, depth - 1),
        };
        self.made
            .extend((term.len() < 120).then(|| (sort, term.clone())));
        term
    }

    fn leaf(&mut self, sort: SortId) -> String {
        match self.sorts.all[sort].shape {
            Shape::Int if self.random.bool() => numeral(self.random.i64(-1..4)),
            Shape::Bits(width) if self.random.u8(..3) == 0 => {
                let (any, top) = (self.random.u64(..), 1u64 << (width - 1));
                format!(
                    "(_ bv{} {width})",
                    pick(self.random, &[0, 1, top, 2 * top - 1, any]) % (2 * top)
                )
            }
            _ => format!("c{sort}_{}", self.random.u8(..CONSTANTS)),
        }
    }

    /// A term with an operator of its own sort at the top.
    fn built(&mut self, sort: SortId, depth: u8) -> String {
        match self.sorts.all[sort].shape.clone() {
            Shape::Bool => self.atom(depth),
            Shape::Int => self.integer(depth),
            Shape::Declared => self.leaf(sort),
            Shape::Bits(width) => self.bits(sort, width, depth),
            Shape::Data(constructors) => self.data(sort, &constructors, depth),
            Shape::Array(index, cell) => match self.random.u8(..8) {
                0 | 1 => self.apply(&format!("(as const {})", self.name(sort)), &[cell], depth),
                2 if cell == INT => self.apply("(_ map (+ (Int Int) Int))", &[sort, sort], depth),
                _ => self.apply("store", &[sort, index, cell], depth),
            },
            Shape::Set(element) if self.sets == Sets::Z3 => match self.random.u8(..7) {
                0 => self.apply(&format!("(as const {})", self.name(sort)), &[BOOL], 0),
                1 => self.apply("complement", &[sort], depth),
                2 | 3 => self.apply("store", &[sort, element, BOOL], depth),
                roll => self.apply(
                    ["union", "intersection", "setminus"][usize::from(roll - 4)],
                    &[sort, sort],
                    depth,
                ),
            },
            Shape::Set(element) => self.finite_set(sort, element, depth),
        }
    }

    fn some_sort(&mut self, is_wanted: impl Fn(&Shape) -> bool) -> Option<(SortId, Shape)> {
        let shapes = self
            .sorts
            .all
            .iter()
            .map(|info| info.shape.clone())
            .enumerate();
        self.random.choice(
            shapes
                .filter(|(_, shape)| is_wanted(shape))
                .collect::<Vec<_>>(),
        )
    }

    fn integer(&mut self, depth: u8) -> String {
        let set = self
            .some_sort(|shape| matches!(shape, Shape::Set(_)))
            .filter(|_| self.has_counts);
        let bits = self.some_sort(|shape| matches!(shape, Shape::Bits(..=8)));
        match (self.random.u8(..8), set, bits) {
            (0..6, Some((set, _)), _) => self.apply("set.card", &[set], depth + 1),
            (6, _, Some((bits, _))) => self.apply("bv2nat", &[bits], depth),
            _ => self.apply("+", &[INT, INT], depth),
        }
    }

    fn bits(&mut self, sort: SortId, width: u32, depth: u8) -> String {
        let head = match (
            self.random.u8(..16),
            self.some_sort(|shape| matches!(shape, Shape::Bits(_))),
        ) {
            (0..3, Some((other, Shape::Bits(more)))) => {
                let low = self.random.u32(..=more);
                let wide = self.apply("concat", &[other, sort], depth);
                return format!("((_ extract {} {low}) {wide})", low + width - 1);
            }
            (3, _) => {
                let widen = pick(self.random, &["sign_extend", "zero_extend", "repeat"]);
                let wide = self.apply(&format!("(_ {widen} 2)"), &[sort], depth);
                return format!("((_ extract {width} 1) {wide})");
            }
            (4 | 5, _) => {
                let head = pick(
                    self.random,
                    &["bvnot", "bvneg", "(_ rotate_left 2)", "(_ rotate_right 1)"],
                );
                return self.apply(head, &[sort], depth);
            }
            (6, _) if width <= 8 => {
                return self.apply(&format!("(_ int2bv {width})"), &[INT], depth);
            }
            (7..11, _) if width <= 8 => pick(self.random, HEAVY),
            _ => pick(self.random, LIGHT),
        };
        self.apply(head, &[sort, sort], depth)
    }

    fn data(&mut self, sort: SortId, constructors: &[Constructor], depth: u8) -> String {
        let constructor = &constructors[self.random.usize(..constructors.len())];
        let fields: Vec<SortId> = constructor.fields.iter().map(|(_, field)| *field).collect();
        let is_tuple = constructor.name == "tuple";
        match (self.random.u8(..8), constructor.fields.first()) {
            (0, Some((selector, field))) if !is_tuple => self.apply(
                &format!("(_ update-field {selector})"),
                &[sort, *field],
                depth,
            ),
            (1, Some(_)) if !is_tuple => {
                let variables: Vec<String> = (0..fields.len())
                    .map(|place| format!("field{place}"))
                    .collect();
                let (pattern, matched) = (variables.join(" "), self.term(sort, depth));
                let inner = fields.iter().position(|&field| field == sort);
                let body =
                    inner.map_or_else(|| self.term(sort, 0), |place| variables[place].clone());
                format!(
                    "(match {matched} ((({} {pattern}) {body}) (whole whole)))",
                    constructor.name
                )
            }
            _ => self.apply(&constructor.head, &fields, depth),
        }
    }

    fn finite_set(&mut self, sort: SortId, element: SortId, depth: u8) -> String {
        match self.random.u8(..12) {
            0 => format!("(as set.empty {})", self.name(sort)),
            1 => self.apply("set.singleton", &[element], depth),
            2..5 => self.apply("set.insert", &[element, sort], depth),
            5 if self.has_counts && self.random.u8(..4) == 0 => {
                self.apply("set.complement", &[sort], depth)
            }
            6 | 7 if self.has_counts => {
                let test = self.test_of("p".into(), element);
                format!(
                    "(set.filter (lambda ((p {})) {test}) {})",
                    self.name(element),
                    self.term(sort, depth)
                )
            }
            _ => {
                let head = pick(self.random, &["set.union", "set.inter", "set.minus"]);
                self.apply(head, &[sort, sort], depth)
            }
        }
    }

    /// A formula about `subject`, which may look into its fields or its bits.
    fn test_of(&mut self, subject: String, sort: SortId) -> String {
        match self.sorts.all[sort].shape.clone() {
            Shape::Data(constructors) if self.random.u8(..6) > 0 => {
                let constructor = &constructors[self.random.usize(..constructors.len())];
                match self.random.choice(&constructor.fields) {
                    Some((selector, field)) if *field < sort => {
                        self.test_of(format!("({selector} {subject})"), *field)
                    }
                    _ => format!("((_ is {}) {subject})", constructor.name),
                }
            }
            Shape::Bits(..=4) if self.random.bool() => {
                format!(
                    "(= (bvand {subject} {}) {})",
                    self.term(sort, 0),
                    self.term(sort, 0)
                )
            }
            Shape::Bits(_) => format!(
                "({} {subject} {})",
                pick(self.random, ORDERS),
                self.term(sort, 0)
            ),
            Shape::Int if self.random.bool() => format!("(< {subject} {})", self.term(sort, 0)),
            _ => format!("(= {subject} {})", self.term(sort, 0)),
        }
    }

    fn atom(&mut self, depth: u8) -> String {
        let sort = if self.has_counts && self.random.u8(..3) == 0 {
            INT
        } else {
            self.sorts.pick(self.random)
        };
        let is_finite = self.sets == Sets::Finite;
        match (self.random.u8(..8), self.sorts.all[sort].shape.clone()) {
            (0..5, Shape::Int) => self.apply("<", &[INT, INT], depth),
            (0, Shape::Bits(..=8)) => {
                let head = pick(self.random, OVERFLOWS);
                self.apply(head, &[sort, sort], depth)
            }
            (1..5, Shape::Bits(_)) => {
                let head = pick(self.random, ORDERS);
                self.apply(head, &[sort, sort], depth)
            }
            (0 | 1, Shape::Data(constructors)) if constructors.len() > 1 => {
                let name = &constructors[self.random.usize(..constructors.len())].name;
                self.apply(&format!("(_ is {name})"), &[sort], depth)
            }
            (0..3, Shape::Set(element)) if is_finite => {
                self.apply("set.member", &[element, sort], depth)
            }
            (3, Shape::Set(_)) => self.apply(
                if is_finite { "set.subset" } else { "subset" },
                &[sort, sort],
                depth,
            ),
            (0 | 1, Shape::Array(index, cell)) if self.has_counts => {
                let read = format!("(select {} p)", self.term(sort, depth));
                format!(
                    "(forall ((p {})) {})",
                    self.name(index),
                    self.test_of(read, cell)
                )
            }
            (5, _) => {
                let length = self.random.usize(2..5);
                self.apply("distinct", &vec![sort; length], depth.min(1))
            }
            _ => self.apply("=", &[sort, sort], depth),
        }
    }

    fn formula(&mut self) -> String {
        let depth = self.random.u8(1..3);
        match self.random.u8(..8) {
            0 | 1 => format!("(not {})", self.atom(depth)),
            2 => format!(
                "({} {} {})",
                pick(self.random, &["or", "=>", "xor"]),
                self.atom(depth),
                self.atom(depth)
            ),
            _ => self.atom(depth),
        }
    }

    /// Makes the operators, and gives the declarations of the constants and functions.
    fn declare(&mut self) -> String {
        let mut text = String::new();
        for (sort, info) in self.sorts.all.iter().enumerate() {
            text.extend(
                (0..CONSTANTS)
                    .map(|number| format!("(declare-const c{sort}_{number} {})\n", info.name)),
            );
            let read = |index, cell| Operator {
                head: "select".into(),
                domain: vec![sort, index],
                range: cell,
            };
            match &info.shape {
                Shape::Array(index, cell) => self.operators.push(read(*index, *cell)),
                Shape::Set(element) if self.sets == Sets::Z3 => {
                    self.operators.push(read(*element, BOOL))
                }
                Shape::Data(constructors) => {
                    for (selector, field) in constructors
                        .iter()
                        .flat_map(|constructor| &constructor.fields)
                    {
                        self.operators.push(Operator {
                            head: selector.clone(),
                            domain: vec![sort],
                            range: *field,
                        });
                    }
                }
                _ => {}
            }
        }
        for number in 0..self.random.u8(..4) {
            let domain: Vec<SortId> = (0..self.random.u8(1..3))
                .map(|_| self.sorts.pick(self.random))
                .collect();
            let range = self.random.usize(..self.sorts.all.len());
            let names: Vec<String> = domain.iter().map(|&sort| self.name(sort)).collect();
            text += &format!(
                "(declare-fun fun{number} ({}) {})\n",
                names.join(" "),
                self.name(range)
            );
            self.operators.push(Operator {
                head: format!("fun{number}"),
                domain,
                range,
            });
        }
        text
    }
}

pub(super) fn problem(random: &mut Rng) -> Problem {
    let sets = if random.bool() {
        Sets::Z3
    } else {
        Sets::Finite
    };
    let (sorts, has_counts) = (
        Sorts::new(random, sets),
        sets == Sets::Finite && random.bool(),
    );
    let mut generator = Generator {
        random,
        sorts,
        sets,
        operators: Vec::new(),
        has_counts,
        made: Vec::new(),
    };
    let symbols = generator.declare();
    let assertions = (0..generator.random.u8(2..16))
        .map(|_| generator.formula())
        .collect();
    Problem::new(&(generator.sorts.declarations + &symbols), assertions, sets)
}
