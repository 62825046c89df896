//! Problems with nested quantifiers and counts beneath them, and the same problems over small sorts, written out.

use fastrand::Rng;
use potens::{Session, Sets};

use super::generate::Problem;
use crate::sexp::{join, tokens};

const SORTS: &str = "(declare-sort Proc 0)\n(declare-sort Val 0)\n";

/// Each symbol, with the sorts of its arguments and of its result.
const SYMBOLS: [(&str, &[&str], &str); 17] = [
    ("me", &[], "Proc"),
    ("you", &[], "Proc"),
    ("one", &[], "Val"),
    ("two", &[], "Val"),
    ("low", &[], "Int"),
    ("high", &[], "Int"),
    ("team", &[], "(Set Proc)"),
    ("log", &[], "(Array Int Int)"),
    ("up", &["Proc"], "Bool"),
    ("link", &["Proc", "Proc"], "Bool"),
    ("vote", &["Proc", "Val"], "Bool"),
    ("seen", &["Int", "Val"], "Bool"),
    ("next", &["Proc"], "Proc"),
    ("pick", &["Proc"], "Val"),
    ("age", &["Proc"], "Int"),
    ("step", &["Int"], "Int"),
    ("voters", &["Val"], "(Set Proc)"),
];

struct Generator<'a> {
    random: &'a mut Rng,
    /// The variables in scope, with their sorts.
    bound: Vec<(String, &'static str)>,
    has_integers: bool,
    has_sets: bool,
    has_counts: bool,
}

impl Generator<'_> {
    fn allows(&self, sort: &str) -> bool {
        (self.has_integers || !sort.contains("Int")) && (self.has_sets || !sort.contains("Set"))
    }

    fn call(&mut self, sort: &str, depth: u32) -> Option<String> {
        let fits = |symbol: &&(&str, &[&str], &str)| {
            symbol.2 == sort
                && symbol.1.iter().all(|own| self.allows(own))
                && (depth > 0 || symbol.1.is_empty())
        };
        let choices: Vec<_> = SYMBOLS.iter().filter(fits).collect();
        let (name, domain, _) = self.random.choice(choices)?;
        let args: Vec<String> = domain
            .iter()
            .map(|sort| self.term(sort, depth - 1))
            .collect();
        Some(if args.is_empty() {
            name.to_string()
        } else {
            format!("({name} {})", args.join(" "))
        })
    }

    fn term(&mut self, sort: &str, depth: u32) -> String {
        let variables: Vec<String> = self
            .bound
            .iter()
            .filter(|own| own.1 == sort)
            .map(|own| own.0.clone())
            .collect();
        match (self.random.choice(variables), sort, self.random.u8(..12)) {
            (Some(variable), _, 0..8) => variable,
            (_, "Int", 8) => self.random.i8(0..3).to_string(),
            (_, "Int", 9) if depth > 0 => format!("(+ {} 1)", self.term(sort, depth - 1)),
            (_, "Int", 10) if depth > 0 => format!("(select log {})", self.term(sort, depth - 1)),
            (_, "(Set Proc)", 8) if depth > 0 => format!(
                "(set.insert {} {})",
                self.term("Proc", 0),
                self.term(sort, 0)
            ),
            (_, "(Set Proc)", 9) if depth > 0 => {
                format!("(set.inter {} {})", self.term(sort, 1), self.term(sort, 0))
            }
            _ => self.call(sort, depth).expect("each sort has a constant"),
        }
    }

    /// `body` with a new variable of `sort` in scope, and the list that binds it.
    fn under(
        &mut self,
        sort: &'static str,
        body: impl FnOnce(&mut Self) -> String,
    ) -> (String, String) {
        let name = format!("x{}", self.bound.len());
        self.bound.push((name.clone(), sort));
        let body = body(self);
        self.bound.pop();
        (name, body)
    }

    fn count(&mut self, depth: u32) -> String {
        match self.random.u8(..6) {
            0 => "(set.card (set.comprehension ((p Proc)) true p))".into(),
            1 | 2 if self.has_sets => format!("(set.card {})", self.term("(Set Proc)", 1)),
            _ => {
                let (name, body) = self.under("Proc", |own| own.formula(depth.min(1)));
                format!("(set.card (set.comprehension (({name} Proc)) {body} {name}))")
            }
        }
    }

    fn atom(&mut self, depth: u32) -> String {
        let pair = |own: &mut Self, op: &str, sort: &str| {
            format!("({op} {} {})", own.term(sort, 1), own.term(sort, 1))
        };
        match self.random.u8(..14) {
            0 => pair(self, "=", "Proc"),
            1 => pair(self, "=", "Val"),
            2 | 3 if self.has_integers => pair(self, "<=", "Int"),
            4 if self.has_integers => pair(self, "=", "Int"),
            5 | 6 if self.has_sets => format!(
                "(set.member {} {})",
                self.term("Proc", 1),
                self.term("(Set Proc)", 1)
            ),
            7 if self.has_sets => {
                let op = if self.random.bool() {
                    "="
                } else {
                    "set.subset"
                };
                pair(self, op, "(Set Proc)")
            }
            8 | 9 if self.has_counts && self.bound.len() < 3 => {
                let (factor, slack) = (self.random.u8(1..3), self.random.u8(..3));
                format!(
                    "(> (* {factor} {}) (+ {} {slack}))",
                    self.count(depth),
                    self.count(depth)
                )
            }
            _ => self.call("Bool", 2).expect("there is a relation"),
        }
    }

    fn quantifier(&mut self, depth: u32) -> String {
        let sorts = ["Proc", "Proc", "Val", "Int", "Int", "(Set Proc)"];
        let sort = self
            .random
            .choice(sorts)
            .filter(|sort| self.allows(sort))
            .unwrap_or("Proc");
        let word = if self.random.u8(..4) == 0 {
            "exists"
        } else {
            "forall"
        };
        let (name, body) = self.under(sort, |own| match own.random.u8(..8) {
            0..3 if own.bound.len() < 3 => own.quantifier(depth),
            3 => format!(
                "(! {} :pattern ({}))",
                own.formula(depth),
                own.call("Bool", 1).unwrap_or_default()
            ),
            4 => format!(
                "(= {} {})",
                own.call("Bool", 1).unwrap_or_default(),
                own.formula(depth.min(1))
            ),
            _ => own.formula(depth),
        });
        format!("({word} (({name} {sort})) {body})")
    }

    fn formula(&mut self, depth: u32) -> String {
        let Some(less) = depth.checked_sub(1) else {
            return self.atom(0);
        };
        match self.random.u8(..12) {
            0 | 1 => format!("(not {})", self.formula(depth)),
            own @ 2..8 => {
                let op = ["and", "and", "or", "=>", "=>", "="][usize::from(own) - 2];
                format!("({op} {} {})", self.formula(less), self.formula(less))
            }
            8 | 9 if self.bound.len() < 4 => self.quantifier(less),
            _ => self.atom(less),
        }
    }
}

pub(super) fn declarations() -> String {
    let declare = |(name, domain, range): &(&str, &[&str], &str)| {
        format!("(declare-fun {name} ({}) {range})\n", domain.join(" "))
    };
    SORTS.to_owned() + &SYMBOLS.iter().map(declare).collect::<String>()
}

pub(super) fn problem(random: &mut Rng) -> Problem {
    let (count, has_integers, has_sets, has_counts) = (
        random.usize(2..8),
        random.u8(..3) == 0,
        random.u8(..3) == 0,
        random.bool(),
    );
    let mut generator = Generator {
        random,
        bound: Vec::new(),
        has_integers,
        has_sets,
        has_counts,
    };
    let assertion = |place: usize| {
        if place % 3 == 2 {
            generator.formula(2)
        } else {
            generator.quantifier(2)
        }
    };
    Problem::new(
        &declarations(),
        (0..count).map(assertion).collect(),
        Sets::Finite,
    )
}

pub(super) fn is_quantified(problem: &Problem) -> bool {
    problem.declarations.starts_with(SORTS)
}

/// How many values `Proc` and `Val` have.
#[derive(Clone, Copy)]
pub(super) struct Sizes(pub(super) [usize; 2]);

impl Sizes {
    /// Every value of `sort`, unless that is infinite.
    fn values(self, sort: &str) -> Option<Vec<String>> {
        let named = |size: usize| (0..size).map(|place| format!("{sort}{place}")).collect();
        match sort {
            "Bool" => Some(vec!["false".into(), "true".into()]),
            "Proc" => Some(named(self.0[0])),
            "Val" => Some(named(self.0[1])),
            "(Set Proc)" => Some(self.values("Proc")?.iter().fold(
                vec!["(as set.empty (Set Proc))".to_owned()],
                |sets, member| {
                    let larger = sets
                        .iter()
                        .map(|set| format!("(set.insert {member} {set})"));
                    larger.chain(sets.clone()).collect()
                },
            )),
            _ => None,
        }
    }

    fn enumerations(self) -> String {
        let declare = |sort: &str| {
            let values = self.values(sort).unwrap_or_default();
            format!("(declare-datatype {sort} (({})))\n", values.join(") ("))
        };
        declare("Proc") + &declare("Val")
    }

    /// `formula` with no quantifier and no size over a finite sort.
    fn write_out(self, formula: &str) -> String {
        let parts = arguments(formula);
        let at = |name: &str, value: &str, body: &str| format!("(let (({name} {value})) {body})");
        let each = |sort: &str, case: &dyn Fn(&str) -> String| {
            Some(
                self.values(sort)?
                    .iter()
                    .map(|value| case(value))
                    .collect::<Vec<_>>()
                    .join(" "),
            )
        };
        let written = match &parts.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            [] => Some(formula.to_owned()),
            ["!", body, ..] => Some(self.write_out(body)),
            [word @ ("forall" | "exists"), variables, body] => {
                let (variable, body) = (arguments(&arguments(variables)[0]), self.write_out(body));
                let junction = if *word == "forall" {
                    "and true"
                } else {
                    "or false"
                };
                each(&variable[1], &|value| at(&variable[0], value, &body))
                    .map(|cases| format!("({junction} {cases})"))
            }
            ["set.card", set] => {
                let is_member = match &arguments(set)[..] {
                    [word, _, body, name] if word == "set.comprehension" => {
                        (name.clone(), self.write_out(body))
                    }
                    _ => ("member".to_owned(), format!("(set.member member {set})")),
                };
                let one =
                    |value: &str| format!("(ite {} 1 0)", at(&is_member.0, value, &is_member.1));
                each("Proc", &one).map(|ones| format!("(+ 0 {ones})"))
            }
            _ => None,
        };
        written.unwrap_or_else(|| {
            format!(
                "({})",
                parts
                    .iter()
                    .map(|part| self.write_out(part))
                    .collect::<Vec<_>>()
                    .join(" ")
            )
        })
    }

    /// The script for `problem` at these sizes.
    pub(super) fn script(self, problem: &Problem) -> String {
        let assert = |formula: &String| format!("(assert {})", self.write_out(formula));
        let assertions: String = problem.assertions.iter().map(assert).collect();
        format!(
            "{}{assertions}(check-sat)",
            problem.declarations.replace(SORTS, &self.enumerations())
        )
    }
}

/// The parts of the list `text`. An atom has none.
pub(super) fn arguments(text: &str) -> Vec<String> {
    let all = tokens(text);
    let (mut parts, mut start, mut depth) = (Vec::new(), 1, 0);
    for place in 1..all.len().saturating_sub(1) {
        depth += i32::from(all[place] == "(") - i32::from(all[place] == ")");
        if depth == 0 {
            parts.push(join(&all[start..=place]));
            start = place + 1;
        }
    }
    parts
}

/// A random meaning for one symbol. Over the integers it has a few exceptions near 0.
fn definition(
    random: &mut Rng,
    sizes: Sizes,
    (name, domain, range): (&str, &[&str], &str),
) -> String {
    let values = |sort: &str| {
        sizes
            .values(sort)
            .unwrap_or_else(|| (0..3).map(|number| number.to_string()).collect())
    };
    let mut pick = |sort: &str| match sort {
        "(Array Int Int)" => format!(
            "(store ((as const {sort}) {}) 1 {})",
            random.u8(..3),
            random.u8(..3)
        ),
        _ => random.choice(values(sort)).unwrap_or_default(),
    };
    let mut body = pick(range);
    for _ in 0..2 * domain.len() {
        let tests: String = (0..)
            .zip(domain)
            .map(|(place, sort)| format!(" (= a{place} {})", pick(sort)))
            .collect();
        body = format!("(ite (and true{tests}) {} {body})", pick(range));
    }
    let parameters: String = (0..)
        .zip(domain)
        .map(|(place, sort)| format!("(a{place} {sort})"))
        .collect();
    format!("(define-fun {name} ({parameters}) {range} {body})")
}

/// `problem` with each assertion denied that is false in a random small model. One that is not decided there is dropped.
pub(super) fn plant(problem: &Problem, random: &mut Rng) -> Option<Problem> {
    let sizes = Sizes([random.usize(1..5), random.usize(1..4)]);
    let definitions: String = SYMBOLS
        .into_iter()
        .map(|symbol| definition(random, sizes, symbol))
        .collect();
    let mut session = Session::default();
    session.set_limits(potens::base::Limits::default().with_effort(2000), None);
    session.run(&format!("{}{definitions}(check-sat)", sizes.enumerations()));
    let truthful = |formula: &String| match session
        .run(&format!("(eval {})", sizes.write_out(formula)))
        .trim()
    {
        "true" => Some(formula.clone()),
        "false" => Some(format!("(not {formula})")),
        _ => None,
    };
    let assertions: Vec<String> = problem.assertions.iter().filter_map(truthful).collect();
    (!assertions.is_empty()).then(|| Problem {
        assertions,
        ..problem.clone()
    })
}
