//! An external SMT-LIB solver as a [`Solver`].
//!
//! Every sort, symbol and term is sent under a made-up, quoted name, so nothing that a user wrote can become a
//! command. Scopes are selectors, so the solver needs only `check-sat-assuming`.

use std::collections::BTreeSet;
use std::fmt::Write;

use potens_core::{
    Construct, Feature, Limits, Model, Op, Outcome, Reason, Role, Scopes, Solver, Sort, SortKind,
    Step, Symbol, Term, TermMap, TermSet, Terms, Unsupported, Value,
};

use crate::child::{Child, failure};
use crate::error::excerpt;
use crate::reply::{Reply, Values};
use potens_core::Printer;

const GREETING: &str = "(set-option :print-success false)\n(set-option :produce-models true)\n\
    (set-option :produce-unsat-assumptions true)\n(set-logic ALL)\n(get-info :name)\n";

/// How many terms closed scopes may leave behind, beyond as many as are in use. Starting again is slow.
const SLACK: usize = 5000;

/// What the running solver has been told.
#[derive(Default)]
struct Told {
    sorts: BTreeSet<Sort>,
    symbols: BTreeSet<Symbol>,
    seen: TermSet,
    names: TermMap<String>,
    /// The applications, whose values make up a model.
    applications: Vec<Term>,
    /// The literals of declared sorts and enumerations.
    elements: Vec<Term>,
    /// Terms without pseudo-Boolean constraints, which are not standard.
    standard: TermMap<Term>,
    /// A constant that equals each assumption.
    flags: TermMap<Term>,
}

/// Runs a solver as a child process, from the first check until this is dropped.
pub struct Process {
    command: Vec<String>,
    scopes: Scopes,
    child: Option<Child>,
    told: Told,
    /// Enumerations are sent as datatypes only beside other datatypes, which not every solver has.
    uses_datatypes: bool,
}

/// Whether `sort` is a datatype, or has an enumeration where no assertion can say that its values are all there are.
fn needs_datatypes(terms: &Terms, sort: Sort) -> bool {
    let is_datatype = |part: Sort| match terms.kind(part) {
        SortKind::Enumeration(..) => part != sort,
        kind => matches!(kind, SortKind::Datatype(_)),
    };
    !sort.is_basic() && terms.sort_parts(sort).into_iter().any(is_datatype)
}

/// The values of declared sorts inside a sequence or a datatype. Each needs a name before that can be written.
fn declared_elements(terms: &Terms, sort: Sort, value: &Value) -> Vec<(Sort, Value)> {
    let mut found = Vec::new();
    for leaf in terms.leaves(sort, value) {
        match (terms.kind(leaf.sort), leaf.value) {
            (SortKind::Declared(_), _) => found.push((leaf.sort, leaf.value.clone())),
            (&SortKind::Sequence(element), Value::Data(_, elements)) => {
                found.extend(
                    elements
                        .iter()
                        .flat_map(|value| declared_elements(terms, element, value)),
                );
            }
            _ => {}
        }
    }
    found
}

/// Whether the standard may leave the value of `term` open. Asked for such a value, some solvers reply with a term.
fn is_partial(terms: &Terms, term: Term) -> bool {
    match terms.op(term) {
        Op::Div | Op::Mod => terms.literal_value(terms.args(term)[1]).is_none(),
        Op::Apply(symbol) => match terms.signature(symbol).role {
            Role::ByZero | Role::Selector(..) => true,
            Role::Foreign => {
                let is_bits =
                    |&arg: &Term| matches!(terms.kind(terms.sort(arg)), SortKind::BitVec(_));
                !is_regex(terms, term) && !terms.args(term).iter().all(is_bits)
            }
            _ => false,
        },
        _ => false,
    }
}

/// Whether `term` is a regular expression that is built from others. Not every solver gives values for those.
fn is_regex(terms: &Terms, term: Term) -> bool {
    let is_unknown = matches!(terms.op(term), Op::Apply(symbol) if !matches!(terms.signature(symbol).role, Role::Foreign));
    *terms.kind(terms.sort(term)) == SortKind::Regex && !is_unknown
}

impl Process {
    /// A solver that runs `command`, a program and its arguments. It must read SMT-LIB from standard input.
    pub fn new(command: Vec<String>) -> Process {
        Process {
            command,
            scopes: Scopes::default(),
            child: None,
            told: Told::default(),
            uses_datatypes: false,
        }
    }

    fn stop(&mut self) {
        (self.child, self.told) = (None, Told::default());
        self.scopes.restart();
    }

    fn printer<'a>(&mut self, terms: &'a Terms) -> Printer<'a> {
        Printer {
            terms,
            is_anonymous: true,
            names: std::mem::take(&mut self.told.names),
        }
    }

    /// The commands that introduce what is new in `formulas`, and assert them.
    fn assertions(&mut self, terms: &mut Terms, formulas: &[Term]) -> Result<String, Unsupported> {
        let step = |terms: &mut Terms, term| {
            if terms.op(term) == Op::AtLeast {
                Step::Become(terms.at_least_as_sum(term))
            } else {
                Step::Descend
            }
        };
        let (formulas, mut new): (Vec<Term>, _) = (
            formulas
                .iter()
                .map(|&formula| terms.map(formula, &mut self.told.standard, step))
                .collect(),
            Vec::new(),
        );
        terms.walk(&formulas, &mut self.told.seen, |term| {
            new.push(term);
            true
        });
        for literal in new.clone() {
            let inner = terms.literal_value(literal).map_or(Vec::new(), |value| {
                declared_elements(terms, terms.sort(literal), value)
            });
            let inner: Vec<Term> = inner
                .into_iter()
                .map(|(sort, value)| terms.literal(sort, value))
                .collect();
            new.extend(
                inner
                    .into_iter()
                    .filter(|&element| self.told.seen.insert(element)),
            );
        }
        new.sort_unstable_by_key(|&term| (terms.literal_value(term).is_none(), term));
        let mut sorts = Printer::new(terms).named_sorts(&[], &new);
        sorts.retain(|&sort| self.told.sorts.insert(sort));
        for &sort in &sorts {
            let values = (0..Printer::new(terms).enumerated(sort).len())
                .map(|position| terms.literal(sort, Value::Element(position.into())));
            self.told.elements.extend(values.collect::<Vec<_>>());
        }
        let mut printer = self.printer(terms);
        let (native, listed): (Vec<Sort>, Vec<Sort>) = sorts
            .into_iter()
            .partition(|&sort| self.uses_datatypes || printer.enumerated(sort).is_empty());
        let mut text = printer.declare_sorts(&native);
        for sort in listed {
            let (name, values) = (printer.sort(sort), printer.enumerated(sort));
            text += &format!("(declare-sort {name} 0)\n");
            text.extend(
                values
                    .iter()
                    .map(|value| format!("(declare-fun {value} () {name})\n")),
            );
            text.extend(
                (values.len() > 1).then(|| format!("(assert (distinct {}))\n", values.join(" "))),
            );
        }
        new.into_iter()
            .try_for_each(|term| self.introduce(&mut printer, term, &mut text))?;
        formulas
            .iter()
            .for_each(|&formula| _ = writeln!(text, "(assert {})", printer.term(formula)));
        self.told.names = printer.names;
        Ok(text)
    }

    fn introduce(
        &mut self,
        printer: &mut Printer,
        term: Term,
        text: &mut String,
    ) -> Result<(), Unsupported> {
        let (terms, sort) = (printer.terms, printer.terms.sort(term));
        match terms.op(term) {
            _ if terms.has(term, Feature::Collection) => {
                return Err(Unsupported::new(term, Construct::Collection));
            }
            Op::Variable(_) => return Err(Unsupported::new(term, Construct::FreeVariable)),
            Op::Literal(_) if matches!(terms.kind(sort), SortKind::Declared(_)) => {
                let name = printer.spell(term);
                *text += &format!("(declare-fun {name} () {})\n", printer.sort(sort));
                text.extend(
                    self.told
                        .elements
                        .iter()
                        .filter(|&&other| terms.sort(other) == sort)
                        .map(|&other| {
                            format!("(assert (distinct {name} {}))\n", printer.spell(other))
                        }),
                );
                self.told.elements.push(term);
            }
            Op::Apply(symbol) => {
                match terms.signature(symbol).role {
                    Role::Recursive => return Err(Unsupported::new(term, Construct::Sum)),
                    Role::Operator(_) => return Err(Unsupported::new(term, Construct::Operator)),
                    Role::Foreign | Role::Constructor(_) | Role::Selector(..) | Role::Tester(_) => {
                    }
                    Role::ByZero if self.told.symbols.insert(symbol) => {
                        let (name, operator) = (
                            printer.sort(sort),
                            if sort == Sort::REAL {
                                "(/ x 0.0)"
                            } else if symbol == terms.by_zero(Op::Mod, sort) {
                                "(mod x 0)"
                            } else {
                                "(div x 0)"
                            },
                        );
                        *text += &format!(
                            "(define-fun {} ((x {name})) {name} {operator})\n",
                            printer.symbol(symbol)
                        );
                    }
                    _ => text.extend(
                        self.told
                            .symbols
                            .insert(symbol)
                            .then(|| printer.declare(symbol)),
                    ),
                }
                self.told.applications.push(term);
            }
            Op::Div | Op::Mod if is_partial(terms, term) => self.told.applications.push(term),
            _ => {}
        }
        let name = format!("|t{}|", term.index());
        if is_partial(terms, term) {
            let value = printer.spell(term);
            *text += &format!(
                "(declare-fun {name} () {})\n(assert (= {name} {value}))\n",
                printer.sort(sort)
            );
            printer.names.insert(term, name);
        } else if !terms.args(term).is_empty() {
            *text += &printer.define(term, name);
        }
        if !self.uses_datatypes
            && matches!(terms.op(term), Op::Apply(_))
            && matches!(terms.kind(sort), SortKind::Enumeration(..))
        {
            let name = printer.term(term);
            *text += &format!(
                "(assert (or false {}))\n",
                printer
                    .enumerated(sort)
                    .iter()
                    .map(|value| format!("(= {name} {value})"))
                    .collect::<Vec<_>>()
                    .join(" ")
            );
        }
        Ok(())
    }

    /// Sends `request`, and gives the first reply that `is_answer` accepts.
    fn ask(
        &mut self,
        request: String,
        is_answer: fn(&str) -> bool,
        limits: &Limits,
    ) -> Result<String, Reason> {
        let child = match &mut self.child {
            Some(child) => child,
            None => {
                let child = self.child.insert(Child::start(&self.command)?);
                child.send(GREETING.into());
                child
            }
        };
        child.send(request);
        loop {
            match child.receive(limits)? {
                reply if reply.starts_with("(error") => {
                    return Err(failure(format!(
                        "it replied {}",
                        reply.chars().take(300).collect::<String>()
                    )));
                }
                reply if is_answer(&reply) => return Ok(reply),
                reply
                    if reply == "success"
                        || reply == "unsupported"
                        || reply.starts_with("(:name") => {}
                reply => {
                    return Err(failure(format!(
                        "it replied {}, which is not an answer",
                        excerpt(&reply)
                    )));
                }
            }
        }
    }

    fn solve(
        &mut self,
        terms: &mut Terms,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Result<Outcome, Reason> {
        let all = [self.scopes.formulas(), assumptions].concat();
        let mut foreign = all.iter().filter(|&&formula| {
            !self.uses_datatypes
                && (terms.has(formula, Feature::Foreign) || terms.has(formula, Feature::Datatype))
        });
        if foreign.any(|&formula| {
            terms
                .subterms(&[formula])
                .iter()
                .any(|&term| needs_datatypes(terms, terms.sort(term)))
        }) {
            self.uses_datatypes = true;
            self.stop();
        }
        let mut formulas: Vec<Term> = self
            .scopes
            .take_verbatim(terms)
            .into_iter()
            .map(|(selector, formula)| terms.implies(selector, formula))
            .collect();
        let mut flags = Vec::new();
        for formula in assumptions.iter().copied().chain(self.scopes.selectors()) {
            flags.push(*self.told.flags.entry(formula).or_insert_with(|| {
                let flag = terms.fresh("flag", Sort::BOOL);
                // Written so that the flag is declared even if the formula is true.
                formulas.push(terms.eq(flag, formula));
                flag
            }));
        }
        let text = self.assertions(terms, &formulas)?;
        let names: Vec<String> = flags
            .iter()
            .map(|&flag| Printer::anonymous(terms).spell(flag))
            .collect();
        let check = if names.is_empty() {
            "(check-sat)\n".into()
        } else {
            format!("(check-sat-assuming ({}))\n", names.join(" "))
        };
        match self
            .ask(
                text + &check,
                |reply| matches!(reply, "sat" | "unsat" | "unknown" | "timeout"),
                limits,
            )?
            .as_str()
        {
            "sat" => self.model(terms, limits).map(Outcome::Sat),
            "unsat" if assumptions.is_empty() => Ok(Outcome::Unsat(Vec::new())),
            "unsat" => {
                let reply = self.ask(
                    "(get-unsat-assumptions)\n".into(),
                    |reply| reply.starts_with('('),
                    limits,
                )?;
                let core =
                    Reply::parse(&reply).ok_or_else(|| failure("its core cannot be read"))?;
                let is_in_core =
                    |name: &String| core.items().contains(&Reply::Word(name.trim_matches('|')));
                Ok(Outcome::Unsat(
                    assumptions
                        .iter()
                        .zip(&names)
                        .filter(|pair| is_in_core(pair.1))
                        .map(|pair| *pair.0)
                        .collect(),
                ))
            }
            _ => Err(failure("it answered unknown")),
        }
    }

    fn model(&mut self, terms: &Terms, limits: &Limits) -> Result<Model, Reason> {
        let mut wanted: Vec<Term> = self
            .told
            .applications
            .iter()
            .flat_map(|&term| terms.args(term).iter().copied().chain([term]))
            .collect();
        wanted.retain(|&term| terms.literal_value(term).is_none() && !is_regex(terms, term));
        wanted.sort_unstable();
        wanted.dedup();
        let (mut printer, elements, mut model) = (
            self.printer(terms),
            self.told.elements.clone(),
            Model::default(),
        );
        let names: Vec<String> = elements
            .iter()
            .chain(&wanted)
            .map(|&term| printer.term(term))
            .collect();
        self.told.names = std::mem::take(&mut printer.names);
        let text = if names.is_empty() {
            "()".into()
        } else {
            self.ask(
                format!("(get-value ({}))\n", names.join(" ")),
                |reply| reply.starts_with('('),
                limits,
            )?
        };
        let unreadable = || failure(format!("its values cannot be read: {}", excerpt(&text)));
        let reply = Reply::parse(&text)
            .filter(|reply| reply.items().len() == names.len())
            .ok_or_else(unreadable)?;
        let (mut reader, mut values) = (
            Values {
                printer: &printer,
                known: Default::default(),
                next: Default::default(),
            },
            TermMap::default(),
        );
        for (&term, pair) in elements.iter().chain(&wanted).zip(reply.items()) {
            let (sort, reply) = (
                terms.sort(term),
                pair.items().get(1).ok_or_else(unreadable)?,
            );
            match terms.literal_value(term) {
                Some(Value::Element(position)) => reader.learn(sort, reply, position.clone()),
                _ => drop(values.insert(term, reader.read(sort, reply).ok_or_else(unreadable)?)),
            }
        }
        let mut positions: Vec<_> = reader
            .known
            .iter()
            .filter(|entry| matches!(terms.kind(entry.0.0), SortKind::Declared(_)))
            .map(|((sort, _), position)| (*sort, position))
            .collect();
        positions.sort_unstable();
        positions
            .into_iter()
            .for_each(|(sort, position)| model.set_size(sort, position + 1));
        for &term in self
            .told
            .applications
            .iter()
            .filter(|&&term| !is_regex(terms, term))
        {
            // The parts of a term come before it, so the model can already evaluate them.
            let value = |part: &Term| {
                values
                    .get(part)
                    .cloned()
                    .map_or_else(|| model.eval(terms, *part), Ok)
            };
            let args: Result<Vec<Value>, _> = terms.args(term).iter().map(value).collect();
            let (args, value) = (
                args.map_err(Reason::from_evaluation)?,
                values[&term].clone(),
            );
            match terms.op(term) {
                Op::Apply(symbol) if args.is_empty() => model.set(symbol, value),
                Op::Apply(symbol) => model.set_at(symbol, args, value),
                op if args[1] == model.default_value(terms, terms.sort(term)) => model.set_at(
                    terms.by_zero(op, terms.sort(term)),
                    args[..1].to_vec(),
                    value,
                ),
                _ => {}
            }
        }
        Ok(model)
    }
}

impl Solver for Process {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        if self.scopes.should_restart(self.told.seen.len(), SLACK) {
            self.stop();
        }
        self.solve(terms, assumptions, limits)
            .unwrap_or_else(|reason| {
                self.stop();
                Outcome::Unknown(reason)
            })
    }

    fn fresh(&self) -> Process {
        Process::new(self.command.clone())
    }
}
