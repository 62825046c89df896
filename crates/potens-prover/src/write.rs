//! Writing the steps that a refutation needs as text. A sort, symbol or term gets its line just before its first use.

use std::fmt::Write;

use potens_core::{BitOp, Op, Role, Sort, SortKind, Symbol, Term, TermMap, TermSet, Value};
use potens_proof::internal::{BIT_OPERATORS, OPERATORS, Rule, header, quoted};
use potens_proof::{Holes, ProofError};
use rustc_hash::FxHashMap;

use crate::draft::{Draft, Id};

/// Each method gives `None` if the format has no way to say something.
struct Writer<'a> {
    draft: &'a Draft<'a>,
    text: String,
    sorts: FxHashMap<Sort, usize>,
    symbols: FxHashMap<Symbol, usize>,
    terms: TermMap<usize>,
    steps: FxHashMap<Id, usize>,
}

impl Writer<'_> {
    fn sort(&mut self, sort: Sort) -> Option<String> {
        if let Some(number) = self.sorts.get(&sort) {
            return Some(format!("s{number}"));
        }
        let line = match self.draft.terms.kind(sort) {
            SortKind::Bool => "Bool".into(),
            SortKind::Int => "Int".into(),
            SortKind::Real => "Real".into(),
            SortKind::BitVec(width) => format!("BitVec {width}"),
            &SortKind::Array(index, cell) => {
                format!("Array {} {}", self.sort(index)?, self.sort(cell)?)
            }
            &SortKind::Set(member) => format!("Set {}", self.sort(member)?),
            &SortKind::Bag(member) => format!("Bag {}", self.sort(member)?),
            SortKind::Declared(name)
            | SortKind::Enumeration(name, _)
            | SortKind::Datatype(name) => {
                let name = quoted(name);
                let place = self
                    .draft
                    .names
                    .sorts
                    .get(&name)?
                    .binary_search(&sort)
                    .ok()?;
                format!("sort {name} {place}")
            }
            _ => return None,
        };
        let number = self.sorts.len();
        self.sorts.insert(sort, number);
        writeln!(self.text, "s{number} {line}").ok()?;
        Some(format!("s{number}"))
    }

    fn symbol(&mut self, symbol: Symbol) -> Option<usize> {
        if let Some(&number) = self.symbols.get(&symbol) {
            return Some(number);
        }
        let signature = self.draft.terms.signature(symbol);
        let line = match signature.role {
            Role::Constructor(which) => {
                format!("constructor {} {which}", self.sort(signature.range)?)
            }
            Role::Tester(which) => format!("tester {} {which}", self.sort(signature.domain[0])?),
            Role::Selector(which, field) => format!(
                "selector {} {which} {field}",
                self.sort(signature.domain[0])?
            ),
            _ => {
                let name = quoted(&signature.name);
                let place = self
                    .draft
                    .names
                    .symbols
                    .get(&name)?
                    .binary_search(&symbol)
                    .ok()?;
                format!("symbol {name} {place}")
            }
        };
        let number = self.symbols.len();
        self.symbols.insert(symbol, number);
        writeln!(self.text, "f{number} {line}").ok()?;
        Some(number)
    }

    /// What the line of `term` has before its arguments.
    fn operator(&mut self, term: Term) -> Option<String> {
        let (terms, context) = (&*self.draft.terms, &self.draft.context);
        let (op, sort) = (terms.op(term), terms.sort(term));
        if let Some(quantifier) = context.quantifier_of(term) {
            return Some(format!("witness t{}", self.terms[&quantifier]));
        }
        Some(match (op, terms.literal_value(term)) {
            _ if context.is_parameter(term) => format!("parameter {}", self.sort(sort)?),
            (_, Some(Value::Real(number))) => format!("real {} {}", number.numer(), number.denom()),
            (_, Some(Value::Element(position))) if !terms.has_declared_part(sort) => {
                format!("element {} {position}", self.sort(sort)?)
            }
            (Op::Variable(_), _) => format!("variable {}", self.sort(sort)?),
            (Op::Apply(symbol), _) if &*terms.signature(symbol).name == "@exponent" => {
                "exponent".into()
            }
            (Op::Apply(symbol), _) => format!("apply f{}", self.symbol(symbol)?),
            (Op::Bits(BitOp::Extract(low)), _) => format!("extract {low} {}", self.sort(sort)?),
            _ => {
                let of_bits = BIT_OPERATORS
                    .iter()
                    .map(|&(name, op, has_sort)| (name, Op::Bits(op), has_sort));
                match OPERATORS
                    .into_iter()
                    .chain(of_bits)
                    .find(|own| own.1 == op)?
                {
                    (name, _, true) => format!("{name} {}", self.sort(sort)?),
                    (name, ..) => name.into(),
                }
            }
        })
    }

    /// Writes `term`, whose line is there if it needs one.
    fn refer(&mut self, term: Term) {
        let terms = &*self.draft.terms;
        let (atom, sign) = terms.unsigned(term);
        match terms.literal_value(atom) {
            Some(Value::Bool(truth)) => _ = write!(self.text, "{truth}"),
            Some(Value::Int(number)) => match i64::try_from(number) {
                Ok(small) => self.numbered("", small),
                Err(_) => _ = write!(self.text, "{number}"),
            },
            _ => self.numbered(if sign { "t" } else { "-t" }, self.terms[&atom]),
        }
    }

    /// Most of a proof is such words, and `write!` would take most of the time.
    fn numbered(&mut self, prefix: &str, number: impl itoa::Integer) {
        self.text.push_str(prefix);
        self.text.push_str(itoa::Buffer::new().format(number));
    }

    /// Whether `term` needs a line, and has none yet.
    fn lacks_line(&self, term: Term) -> bool {
        let (terms, atom) = (&*self.draft.terms, self.draft.terms.unsigned(term).0);
        !matches!(
            terms.literal_value(atom),
            Some(Value::Bool(_) | Value::Int(_))
        ) && !self.terms.contains_key(&atom)
    }

    /// Writes the lines that `roots` need.
    fn define(&mut self, mut roots: Vec<Term>) -> Option<()> {
        let (terms, mut new, mut seen) = (&*self.draft.terms, Vec::new(), TermSet::default());
        while let Some(root) = roots.pop() {
            terms.walk_where(
                &[root],
                &mut seen,
                |term| self.lacks_line(term),
                |term| {
                    new.extend((terms.op(term) != Op::Not).then_some(term));
                    roots.extend(self.draft.context.quantifier_of(term));
                    true
                },
            );
        }
        new.sort_unstable();
        for term in new {
            let (operator, number) = (self.operator(term)?, self.terms.len());
            write!(self.text, "t{number} {operator}").ok()?;
            for &arg in terms.args(term) {
                self.text.push(' ');
                self.refer(arg);
            }
            self.text.push('\n');
            self.terms.insert(term, number);
        }
        Some(())
    }

    fn group<T: Copy>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, T)) {
        self.text.push_str(" (");
        for (place, &item) in items.iter().enumerate() {
            self.text.extend((place > 0).then_some(' '));
            write(self, item);
        }
        self.text.push(')');
    }

    fn step(&mut self, id: Id) -> Option<()> {
        let (step, number) = (&self.draft.steps[id], self.steps.len());
        self.define(
            step.args
                .iter()
                .chain([&step.clause])
                .flatten()
                .copied()
                .filter(|&term| self.lacks_line(term))
                .collect(),
        )?;
        self.numbered("c", number);
        self.text.extend([" ", step.rule.name()]);
        if let Rule::Theory { theory, rule } = &step.rule {
            self.text.extend([" ", theory, " ", rule]);
        }
        self.group(&step.clause, Writer::refer);
        self.group(&step.premises, |own, premise| {
            own.numbered("c", own.steps[&premise])
        });
        step.args
            .iter()
            .for_each(|group| self.group(group, Writer::refer));
        self.text.push('\n');
        self.steps.insert(id, number);
        Some(())
    }
}

/// The proof that ends with the step `last`, if it has no hole.
pub(crate) fn text(draft: &Draft, last: Id, check: usize) -> Result<String, ProofError> {
    let needed = draft.needed(last);
    let mut holes = Holes::default();
    needed
        .iter()
        .for_each(|&id| holes.note(&draft.steps[id].rule));
    holes.into_result()?;
    let mut writer = Writer {
        draft,
        text: header(check),
        sorts: FxHashMap::default(),
        symbols: FxHashMap::default(),
        terms: TermMap::default(),
        steps: FxHashMap::default(),
    };
    if needed
        .into_iter()
        .try_for_each(|id| writer.step(id))
        .is_none()
    {
        let mut holes = Holes::default();
        holes.note(&Rule::Hole("foreign_terms".into()));
        return Err(ProofError::Incomplete(holes));
    }
    Ok(writer.text + "end\n")
}
