//! Terms in the notation of mathematics, for people to read.

use potens_core::{BigInt, Model, Op, Role, Term, Terms};
use potens_smtlib::Printer;

/// What is deeper or longer than this is left out.
const DEEPEST: usize = 12;
const MOST_TERMS: usize = 2000;

/// The names of bound variables, from the outside in.
const NAMES: [&str; 3] = ["p", "q", "r"];

/// How tightly a term binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Logic,
    Relation,
    Sum,
    Product,
    Atom,
}

struct Writer<'a> {
    terms: &'a Terms,
    depth: usize,
    written: usize,
    /// The variables in scope, outermost first.
    bound: Vec<Term>,
}

pub(crate) fn write(terms: &Terms, term: Term) -> String {
    Writer {
        terms,
        depth: 0,
        written: 0,
        bound: Vec::new(),
    }
    .at(term, Level::Logic)
}

impl Writer<'_> {
    fn at(&mut self, term: Term, least: Level) -> String {
        self.written += 1;
        if self.depth == DEEPEST || self.written > MOST_TERMS {
            return "…".into();
        }
        self.depth += 1;
        let (text, level) = self.bare(term);
        self.depth -= 1;
        if level < least {
            format!("({text})")
        } else {
            text
        }
    }

    fn join(&mut self, parts: &[Term], separator: &str, level: Level) -> (String, Level) {
        let inner = [
            Level::Relation,
            Level::Sum,
            Level::Product,
            Level::Atom,
            Level::Logic,
        ][level as usize];
        (
            parts
                .iter()
                .map(|&part| self.at(part, inner))
                .collect::<Vec<_>>()
                .join(separator),
            level,
        )
    }

    fn list(&mut self, parts: &[Term]) -> String {
        self.join(parts, ", ", Level::Atom).0
    }

    fn name(&self, variable: Term) -> String {
        let depth = self
            .bound
            .iter()
            .rposition(|&bound| bound == variable)
            .unwrap_or(0);
        NAMES
            .get(depth)
            .map_or_else(|| format!("p{depth}"), ToString::to_string)
    }

    /// The name of the variable of `binder`, and `body` with that in scope.
    fn inside(&mut self, binder: Term, body: Term) -> (String, String) {
        let variable = self.terms.args(binder)[0];
        self.bound.push(variable);
        let texts = (self.name(variable), self.at(body, Level::Logic));
        self.bound.pop();
        texts
    }

    fn sum(&mut self, set: Term, weights: Term) -> String {
        let terms = self.terms;
        let is_whole = terms.op(set) == Op::Constant && terms.args(set) == [Term::TRUE];
        if is_whole && terms.is_bag(terms.sort(weights)) {
            return format!("|{}|", self.at(weights, Level::Logic));
        }
        let range = self.at(set, Level::Sum);
        let (name, weight) = match terms.op(weights) {
            Op::Lambda => self.inside(weights, terms.args(weights)[1]),
            Op::Constant => (
                NAMES[0].into(),
                self.at(terms.args(weights)[0], Level::Logic),
            ),
            _ => (
                NAMES[0].into(),
                format!("{}[{}]", self.at(weights, Level::Atom), NAMES[0]),
            ),
        };
        format!("Σ({name} ∈ {range}: {weight})")
    }

    fn negation(&mut self, atom: Term) -> (String, Level) {
        match (self.terms.op(atom), self.terms.args(atom)) {
            (Op::Forall, &[_, body]) if self.terms.op(body) == Op::Not => {
                let (name, body) = self.inside(atom, self.terms.args(body)[0]);
                (format!("∃{name}. {body}"), Level::Logic)
            }
            (Op::Eq, sides) => self.join(sides, " ≠ ", Level::Relation),
            (Op::Le, &[a, b]) => self.join(&[a, b], " > ", Level::Relation),
            (Op::Select, &[set, member]) if self.terms.is_set(self.terms.sort(set)) => {
                self.join(&[member, set], " ∉ ", Level::Relation)
            }
            _ => (format!("¬{}", self.at(atom, Level::Atom)), Level::Atom),
        }
    }

    fn bare(&mut self, term: Term) -> (String, Level) {
        let terms = self.terms;
        let args = self.terms.args(term);
        let sort = self.terms.sort(term);
        let is_set = terms.is_set(sort);
        let text = match (terms.op(term), args) {
            (Op::Not, &[atom]) => return self.negation(atom),
            (Op::And, _) => return self.join(args, " ∧ ", Level::Logic),
            (Op::Or, _) => return self.join(args, " ∨ ", Level::Logic),
            (Op::Eq, _) => return self.join(args, " = ", Level::Relation),
            (Op::Le, _) => return self.join(args, " <= ", Level::Relation),
            (Op::Subset, _) => return self.join(args, " ⊆ ", Level::Relation),
            (Op::Add, _) => {
                return (
                    self.join(args, " + ", Level::Sum)
                        .0
                        .replace("+ -1·", "- ")
                        .replace("+ -", "- "),
                    Level::Sum,
                );
            }
            (Op::Mul, _) => return self.join(args, "·", Level::Product),
            (Op::Div, _) => return self.join(args, " div ", Level::Product),
            (Op::Mod, _) => return self.join(args, " mod ", Level::Product),
            (Op::Union, _) => return (self.join(args, " ∪ ", Level::Product).0, Level::Sum),
            (Op::Minus, _) => return (self.join(args, " \\ ", Level::Product).0, Level::Sum),
            (Op::Inter, &[test, set] | &[set, test]) if terms.op(test) == Op::Lambda => {
                let (name, body) = self.inside(test, terms.args(test)[1]);
                format!("{{{name} ∈ {} : {body}}}", self.at(set, Level::Sum))
            }
            (Op::Inter, _) => return (self.join(args, " ∩ ", Level::Product).0, Level::Sum),
            (Op::Select, &[set, member]) if terms.is_set(terms.sort(set)) => {
                return self.join(&[member, set], " ∈ ", Level::Relation);
            }
            (Op::Forall, &[_, body]) => {
                let (name, body) = self.inside(term, body);
                return (format!("∀{name}. {body}"), Level::Logic);
            }
            (Op::Ite, &[test, one, zero])
                if terms.as_int(one) == Some(&1.into())
                    && terms.as_int(zero) == Some(&BigInt::ZERO) =>
            {
                format!("[{}]", self.at(test, Level::Logic))
            }
            (Op::Ite, &[test, then, zero]) if terms.as_int(zero) == Some(&BigInt::ZERO) => {
                format!(
                    "[{}]·{}",
                    self.at(test, Level::Logic),
                    self.at(then, Level::Product)
                )
            }
            (Op::Literal(_), _) => match (terms.as_int(term), terms.literal_value(term)) {
                (Some(number), _) => number.to_string(),
                (_, value) => value
                    .map(|value| Printer::new(terms).value(&Model::default(), sort, value))
                    .unwrap_or_default(),
            },
            (Op::Variable(_), _) => self.name(term),
            (Op::Pattern, _) => return self.bare(args[0]),
            (Op::Apply(symbol), []) if matches!(terms.signature(symbol).role, Role::Universe) => {
                "U".into()
            }
            (Op::Apply(symbol), &[value])
                if matches!(terms.signature(symbol).role, Role::Tester(_)) =>
            {
                let text = format!(
                    "{} is {}",
                    self.at(value, Level::Sum),
                    terms.signature(symbol).name
                );
                return (text, Level::Relation);
            }
            (Op::Apply(symbol), []) => terms.signature(symbol).name.to_string(),
            (Op::Apply(symbol), _) => {
                format!("{}({})", terms.signature(symbol).name, self.list(args))
            }
            (Op::Sum, &[set, weights]) => self.sum(set, weights),
            (Op::Card, &[set]) => format!("|{}|", self.at(set, Level::Logic)),
            (Op::Select, &[array, index]) => {
                format!(
                    "{}[{}]",
                    self.at(array, Level::Atom),
                    self.at(index, Level::Logic)
                )
            }
            (Op::Constant, [Term::FALSE]) if is_set => "∅".into(),
            (Op::Constant, [Term::TRUE]) if is_set => Printer::new(terms).sort(terms.shape(term).0),
            (Op::Store, &[set, member, Term::TRUE]) if is_set => {
                match (self.at(set, Level::Sum), self.at(member, Level::Logic)) {
                    (set, member) if set == "∅" => format!("{{{member}}}"),
                    (set, member) => return (format!("{set} ∪ {{{member}}}"), Level::Sum),
                }
            }
            (Op::Store, &[array, index, cell]) => format!(
                "{}[{} ↦ {}]",
                self.at(array, Level::Atom),
                self.at(index, Level::Logic),
                self.at(cell, Level::Logic)
            ),
            (Op::Lambda, &[_, body]) if is_set => {
                let (name, body) = self.inside(term, body);
                format!("{{{name} : {body}}}")
            }
            (Op::Lambda, &[_, body]) => {
                let (name, body) = self.inside(term, body);
                format!("(λ{name}. {body})")
            }
            (Op::Bits(_), _) => format!(
                "{}({})",
                Printer::new(terms).operator(term),
                self.list(args)
            ),
            (op, _) => format!("{}({})", format!("{op:?}").to_lowercase(), self.list(args)),
        };
        (text, Level::Atom)
    }
}
