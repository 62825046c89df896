//! Printing sorts and terms, without recursion over terms. Shared subterms are printed once, under `let`.

#[doc(hidden)]
pub mod bits;
#[doc(hidden)]
pub mod float;
mod script;
mod shown;
mod values;

use std::fmt::Write;

use crate::{Op, Role, Sort, SortKind, Symbol, Term, TermMap, TermSet, Terms, charge};

/// A printed model gives the size of a declared sort as a definition whose name starts like this.
#[doc(hidden)]
pub const SIZE_PREFIX: &str = "@size.";

/// Prints in SMT-LIB.
pub struct Printer<'a> {
    #[doc(hidden)]
    pub terms: &'a Terms,
    /// Whether to use made-up names throughout, so that no text of the user's is printed.
    #[doc(hidden)]
    pub is_anonymous: bool,
    /// Terms that are printed as a name.
    #[doc(hidden)]
    pub names: TermMap<String>,
}

enum Task {
    Text(&'static str),
    Owned(String),
    /// A term, by name if it has one.
    Use(Term),
    Spell(Term),
    /// A term with its shared subterms bound first. The second is the variable that they must have free, if any.
    Scope(Term, Option<Term>),
    Name(Term),
    Forget(Vec<Term>),
}

/// The reserved words of SMT-LIB 2.6, which include the names of its commands, and the other binders.
const RESERVED: &str = "! _ as BINARY DECIMAL exists forall HEXADECIMAL let match NUMERAL par STRING lambda \
    set.comprehension assert check-sat check-sat-assuming declare-const declare-datatype declare-datatypes \
    declare-fun declare-sort define-fun define-fun-rec define-funs-rec define-sort echo exit get-assertions \
    get-assignment get-info get-model get-option get-proof get-unsat-assumptions get-unsat-core get-value pop push \
    reset reset-assertions set-info set-logic set-option";

fn quote(name: &str) -> String {
    let is_simple =
        |letter: char| letter.is_ascii_alphanumeric() || "~!@$%^&*_-+=<>.?/".contains(letter);
    let is_reserved = name.is_empty() || RESERVED.split_whitespace().any(|word| word == name);
    let looks_like_number = name
        .strip_prefix('-')
        .unwrap_or(name)
        .starts_with(|first: char| first.is_ascii_digit());
    if name.chars().all(is_simple) && !is_reserved && !looks_like_number {
        name.into()
    } else {
        format!("|{name}|")
    }
}

impl<'a> Printer<'a> {
    /// A printer for the terms of this store.
    pub fn new(terms: &'a Terms) -> Self {
        Printer {
            terms,
            is_anonymous: false,
            names: TermMap::default(),
        }
    }

    #[doc(hidden)]
    pub fn anonymous(terms: &'a Terms) -> Self {
        Printer {
            is_anonymous: true,
            ..Printer::new(terms)
        }
    }

    /// `name` as an SMT-LIB symbol.
    pub fn quote(name: &str) -> String {
        quote(name)
    }

    /// A sort.
    pub fn sort(&self, sort: Sort) -> String {
        match self.terms.kind(sort) {
            SortKind::Bool => "Bool".into(),
            SortKind::Int => "Int".into(),
            SortKind::Real => "Real".into(),
            SortKind::BitVec(width) => format!("(_ BitVec {width})"),
            SortKind::Array(index, cell) => {
                format!("(Array {} {})", self.sort(*index), self.sort(*cell))
            }
            SortKind::Set(element) => format!("(Set {})", self.sort(*element)),
            SortKind::Bag(element) => format!("(Bag {})", self.sort(*element)),
            SortKind::Enumeration(name, _)
            | SortKind::Declared(name)
            | SortKind::Datatype(name) => match self.terms.family(sort) {
                _ if self.is_anonymous => format!("|S{}|", sort.index()),
                None => quote(name),
                Some((_, [])) => "UnitTuple".into(),
                Some((_, args)) => {
                    let args: Vec<String> = args.iter().map(|&arg| self.sort(arg)).collect();
                    format!("({} {})", quote(name), args.join(" "))
                }
            },
            SortKind::Sequence(element) => format!("(Seq {})", self.sort(*element)),
            SortKind::Float(format) => format!(
                "(_ FloatingPoint {} {})",
                format.exponent, format.significand
            ),
            SortKind::RoundingMode => "RoundingMode".into(),
            SortKind::Regex => "RegLan".into(),
            SortKind::Opaque { spelling, .. } => spelling.to_string(),
            _ => "String".into(),
        }
    }

    /// The name of a symbol. Those that a solver made are numbered, to keep them apart.
    #[doc(hidden)]
    pub fn symbol(&self, symbol: Symbol) -> String {
        let signature = self.terms.signature(symbol);
        match signature.role {
            Role::Foreign => signature.name.to_string(),
            Role::Tester(which) => {
                let constructor = self.terms.constructors(signature.domain[0])[which].symbol;
                format!("(_ is {})", self.bare_symbol(constructor))
            }
            _ if self.is_anonymous => self.bare_symbol(symbol),
            Role::Selector(_, place) if self.terms.is_tuple(signature.domain[0]) => {
                format!("(_ tuple.select {place})")
            }
            Role::Constructor(_) if self.terms.is_tuple(signature.range) => {
                if signature.domain.is_empty() {
                    "tuple.unit"
                } else {
                    "tuple"
                }
                .into()
            }
            Role::Constructor(_) if !self.shows_sort(symbol) => {
                format!(
                    "(as {} {})",
                    quote(&signature.name),
                    self.sort(signature.range)
                )
            }
            Role::Universe => format!("(as set.universe {})", self.sort(signature.range)),
            Role::Fresh => format!("@{}.{}", signature.name, symbol.index()),
            _ => quote(&signature.name),
        }
    }

    /// The name of a symbol as it is declared.
    #[doc(hidden)]
    pub fn bare_symbol(&self, symbol: Symbol) -> String {
        if self.is_anonymous {
            format!("|s{}|", symbol.index())
        } else {
            quote(&self.terms.signature(symbol).name)
        }
    }

    /// Whether the name of `constructor` and the sorts of its fields show which datatype it builds.
    fn shows_sort(&self, constructor: Symbol) -> bool {
        let terms = self.terms;
        let signature = self.terms.signature(constructor);
        let pattern = terms
            .family(signature.range)
            .and_then(|(family, _)| terms.pattern(family));
        let is_unique = !terms.is_shared_name(&signature.name);
        let (Some(pattern), Role::Constructor(which), true) = (pattern, &signature.role, is_unique)
        else {
            return is_unique;
        };
        let mut written = Vec::new();
        let mut open = terms.field_sorts(pattern, *which).to_vec();
        while let Some(sort) = open.pop() {
            written.push(sort);
            open.extend(terms.sort_arguments(sort));
        }
        terms
            .sort_arguments(pattern)
            .iter()
            .all(|parameter| written.contains(parameter))
    }

    /// The compound subterms that `roots` use more than once, arguments first. Those with a free variable other than
    /// `variable` and the free variables of the roots are left to the binder of that variable.
    #[doc(hidden)]
    pub fn shared(&self, roots: &[Term], variable: Option<Term>) -> Vec<Term> {
        let terms = self.terms;
        let mut uses = TermMap::<usize>::default();
        let is_ours = |term: Term| {
            !self.names.contains_key(&term)
                && variable.is_none_or(|variable| terms.free_variables(term).contains(&variable))
        };
        roots
            .iter()
            .for_each(|&root| *uses.entry(root).or_default() += 1);
        terms.walk(roots, &mut TermSet::default(), |term| {
            terms
                .args(term)
                .iter()
                .filter(|_| is_ours(term))
                .for_each(|&part| *uses.entry(part).or_default() += 1);
            is_ours(term)
        });
        let in_scope = |term: Term| {
            terms.free_variables(term).iter().all(|free| {
                roots
                    .iter()
                    .any(|&root| terms.free_variables(root).contains(free))
            })
        };
        let is_large = |term: Term| {
            terms.args(term).len() > 3
                || terms
                    .args(term)
                    .iter()
                    .any(|&part| !terms.args(part).is_empty())
        };
        let mut shared: Vec<Term> = uses
            .into_iter()
            .filter(|&(term, uses)| uses > 1 && is_large(term) && is_ours(term) && in_scope(term))
            .map(|entry| entry.0)
            .collect();
        shared.sort_unstable();
        shared
    }

    /// A term.
    pub fn term(&mut self, term: Term) -> String {
        self.run(Task::Scope(term, None))
    }

    /// A term whose shared subterms have names already, spelt out even if it has one itself.
    #[doc(hidden)]
    pub fn spell(&mut self, term: Term) -> String {
        self.run(Task::Spell(term))
    }

    fn run(&mut self, first: Task) -> String {
        let mut text = String::new();
        let mut tasks = vec![first];
        while let Some(task) = tasks.pop() {
            charge(1);
            let next = match task {
                Task::Text(piece) => {
                    text.push_str(piece);
                    continue;
                }
                Task::Owned(piece) => {
                    charge(piece.len());
                    text.push_str(&piece);
                    continue;
                }
                Task::Name(term) => {
                    self.names.insert(term, format!("@t{}", term.index()));
                    continue;
                }
                Task::Forget(terms) => {
                    terms.iter().for_each(|term| drop(self.names.remove(term)));
                    continue;
                }
                Task::Use(term) => {
                    vec![
                        self.names
                            .get(&term)
                            .map_or(Task::Spell(term), |name| Task::Owned(name.clone())),
                    ]
                }
                Task::Spell(term) => self.parts(term),
                Task::Scope(term, variable) => {
                    let shared = self.shared(&[term], variable);
                    let bind = |&part: &Term| {
                        [
                            Task::Owned(format!("(let ((@t{} ", part.index())),
                            Task::Spell(part),
                            Task::Text(")) "),
                            Task::Name(part),
                        ]
                    };
                    shared
                        .iter()
                        .flat_map(bind)
                        .chain([
                            Task::Use(term),
                            Task::Owned(")".repeat(shared.len())),
                            Task::Forget(shared.clone()),
                        ])
                        .collect()
                }
            };
            tasks.extend(next.into_iter().rev());
        }
        text
    }

    /// How SMT-LIB spells the built-in operator at the top of `term`.
    pub fn operator(&self, term: Term) -> String {
        let terms = self.terms;
        match (terms.op(term), terms.args(term)) {
            (Op::Bits(op), &[first, ..]) => {
                let [result, argument] =
                    [term, first].map(|part| terms.width(terms.sort(part)).unwrap_or(0));
                bits::spelling(op, result, argument)
            }
            (op, _) => spelling(op, terms.sort(term)).into(),
        }
    }

    fn parts(&self, term: Term) -> Vec<Task> {
        let terms = self.terms;
        let sort = self.terms.sort(term);
        let mut args = self.terms.args(term).to_vec();
        let head: String = match terms.op(term) {
            Op::Literal(_) => terms
                .literal_value(term)
                .map(|value| self.scalar(sort, value))
                .unwrap_or_default(),
            Op::Variable(number) => format!("@p{number}.{}", sort.index()),
            Op::Apply(symbol)
                if !self.is_anonymous && matches!(terms.signature(symbol).role, Role::ByZero) =>
            {
                let operator = if sort == Sort::REAL {
                    "(/ "
                } else if symbol == terms.by_zero(Op::Mod, sort) {
                    "(mod "
                } else {
                    "(div "
                };
                return vec![Task::Text(operator), Task::Use(args[0]), Task::Text(" 0)")];
            }
            Op::Apply(symbol) => self.symbol(symbol),
            op @ (Op::Forall | Op::Lambda) => {
                let word = if op == Op::Forall {
                    "(forall (("
                } else if terms.is_bag(sort) {
                    "(@bag (lambda (("
                } else if terms.is_set(sort) {
                    "(set.comprehension (("
                } else {
                    "(lambda (("
                };
                let mut parts = vec![
                    Task::Text(word),
                    Task::Spell(args[0]),
                    Task::Owned(format!(" {})) ", self.sort(terms.sort(args[0])))),
                    Task::Scope(args[1], Some(args[0])),
                ];
                parts.extend(
                    terms
                        .is_set(sort)
                        .then_some([Task::Text(" "), Task::Spell(args[0])])
                        .into_iter()
                        .flatten()
                        .chain([Task::Text(if terms.is_bag(sort) { "))" } else { ")" })]),
                );
                return parts;
            }
            Op::Pattern => {
                let mut parts = vec![
                    Task::Text("(! "),
                    Task::Use(args[0]),
                    Task::Text(" :pattern ("),
                ];
                for &part in &args[1..] {
                    parts.extend([Task::Use(part), Task::Text(" ")]);
                }
                parts.pop();
                parts.push(Task::Text("))"));
                return parts;
            }
            Op::AtLeast => {
                let mut head = String::from("(_ pbge");
                args[..1]
                    .iter()
                    .chain(args[1..].iter().step_by(2))
                    .filter_map(|&number| terms.as_int(number))
                    .for_each(|number| _ = write!(head, " {number}"));
                args = args.into_iter().skip(2).step_by(2).collect();
                head + ")"
            }
            Op::Constant if terms.is_set(sort) && args == [Term::FALSE] => {
                return vec![Task::Owned(format!("(as set.empty {})", self.sort(sort)))];
            }
            Op::Constant if terms.is_set(sort) => {
                let head = format!(
                    "(set.comprehension ((@p {})) ",
                    self.sort(terms.shape(term).0)
                );
                return vec![Task::Owned(head), Task::Use(args[0]), Task::Text(" @p)")];
            }
            Op::Constant if terms.is_bag(sort) => {
                return vec![Task::Owned(format!("(as bag.empty {})", self.sort(sort)))];
            }
            Op::Store if terms.is_bag(sort) => {
                let [bag, member, times] = [args[0], args[1], args[2]].map(Task::Use);
                return vec![
                    Task::Text("(bag.union_disjoint (bag.difference_remove "),
                    bag,
                    Task::Text(" (bag "),
                    Task::Use(args[1]),
                    Task::Text(" 1)) (bag "),
                    member,
                    Task::Text(" "),
                    times,
                    Task::Text("))"),
                ];
            }
            Op::Select if terms.is_bag(terms.sort(args[0])) => {
                args.reverse();
                "bag.count".into()
            }
            Op::Sum if terms.is_bag(terms.sort(args[1])) => {
                let head = format!(
                    "(set.sum (lambda ((@p {})) (bag.count @p ",
                    self.sort(terms.shape(args[1]).0)
                );
                return vec![
                    Task::Owned(head),
                    Task::Use(args[1]),
                    Task::Text(")) "),
                    Task::Use(args[0]),
                    Task::Text(")"),
                ];
            }
            Op::Sum => {
                args.reverse();
                "set.sum".into()
            }
            Op::Constant => format!("(as const {})", self.sort(sort)),
            Op::Store if terms.is_set(sort) && args[2] == Term::TRUE => {
                let is_first =
                    terms.op(args[0]) == Op::Constant && terms.args(args[0]) == [Term::FALSE];
                args = if is_first {
                    vec![args[1]]
                } else {
                    vec![args[1], args[0]]
                };
                if is_first {
                    "set.singleton"
                } else {
                    "set.insert"
                }
                .into()
            }
            Op::Select if terms.is_set(terms.sort(args[0])) => {
                args.reverse();
                "set.member".into()
            }
            _ => self.operator(term),
        };
        if args.is_empty() {
            return vec![Task::Owned(head)];
        }
        let rest = args
            .into_iter()
            .flat_map(|part| [Task::Text(" "), Task::Use(part)]);
        [Task::Text("("), Task::Owned(head)]
            .into_iter()
            .chain(rest)
            .chain([Task::Text(")")])
            .collect()
    }
}

fn spelling(op: Op, sort: Sort) -> &'static str {
    match op {
        Op::Not => "not",
        Op::And => "and",
        Op::Or => "or",
        Op::Eq => "=",
        Op::Distinct => "distinct",
        Op::Ite => "ite",
        Op::Le => "<=",
        Op::Add => "+",
        Op::Mul => "*",
        Op::Div if sort == Sort::REAL => "/",
        Op::Div => "div",
        Op::Mod => "mod",
        Op::ToReal => "to_real",
        Op::ToInt => "to_int",
        Op::Select => "select",
        Op::Store => "store",
        Op::Union => "set.union",
        Op::Inter => "set.inter",
        Op::Minus => "set.minus",
        Op::Subset => "set.subset",
        Op::Card => "set.card",
        Op::IsFinite => "set.is_finite",
        _ => "@position",
    }
}
