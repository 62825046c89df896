//! Printing values and models, as terms that can be read back.

use std::collections::BTreeSet;

use crate::{
    BigInt, Definition, Line, Model, Place, Role, Run, Sort, SortKind, Symbol, Table, Value,
};

use super::{Printer, SIZE_PREFIX, float, quote};

/// A table that differs from a constant one at more indices than this is printed by its runs.
const MOST_LISTED: usize = 64;

fn integer(number: &BigInt, suffix: &str) -> String {
    if *number < BigInt::ZERO {
        format!("(- {}{suffix})", number.magnitude())
    } else {
        format!("{number}{suffix}")
    }
}

fn nest(cases: Vec<(String, String)>, last: String) -> String {
    let closing = ")".repeat(cases.len());
    cases
        .into_iter()
        .map(|(test, value)| format!("(ite {test} {value} "))
        .chain([last, closing])
        .collect()
}

fn junction(operator: &str, mut parts: Vec<String>, if_none: &str) -> String {
    if parts.len() > 1 {
        format!("({operator} {})", parts.join(" "))
    } else {
        parts.pop().unwrap_or_else(|| if_none.into())
    }
}

impl Printer<'_> {
    #[doc(hidden)]
    pub fn scalar(&self, sort: Sort, value: &Value) -> String {
        match (value, self.terms.kind(sort)) {
            (Value::Bool(truth), _) => truth.to_string(),
            (Value::Int(number), _) => integer(number, ""),
            (Value::Real(number), _) if number.is_integer() => integer(number.numer(), ".0"),
            (Value::Real(number), _) => {
                format!("(/ {} {}.0)", integer(number.numer(), ".0"), number.denom())
            }
            (Value::Element(bits), SortKind::BitVec(width)) => {
                let (prefix, digits, length) = if width % 4 == 0 {
                    ("#x", format!("{bits:x}"), *width as usize / 4)
                } else {
                    ("#b", format!("{bits:b}"), *width as usize)
                };
                format!(
                    "{prefix}{}{digits}",
                    "0".repeat(length.saturating_sub(digits.len()))
                )
            }
            (Value::Element(position), SortKind::Float(format)) => {
                float::spelling(*format, position)
            }
            (Value::Element(position), SortKind::RoundingMode) => {
                float::ROUNDING_MODES[usize::try_from(position).unwrap_or(0)][0].into()
            }
            (Value::Data(_, elements), SortKind::Sequence(element)) => {
                let units = elements
                    .iter()
                    .map(|value| format!("(seq.unit {})", self.scalar(*element, value)));
                junction(
                    "seq.++",
                    units.collect(),
                    &format!("(as seq.empty {})", self.sort(sort)),
                )
            }
            (Value::Element(position), _) if self.is_anonymous => {
                format!("|S{}v{position}|", sort.index())
            }
            (Value::Element(position), SortKind::Enumeration(_, names)) => {
                match usize::try_from(position)
                    .ok()
                    .and_then(|place| names.get(place))
                {
                    Some(name) if self.terms.is_shared_name(name) => {
                        format!("(as {} {})", quote(name), self.sort(sort))
                    }
                    name => name.map_or("?".into(), |name| quote(name)),
                }
            }
            (Value::Element(position), SortKind::Declared(name)) => {
                format!(
                    "(as {} {})",
                    quote(&format!("@{name}_{position}")),
                    self.sort(sort)
                )
            }
            (Value::Data(..), _) => self.data(&Model::default(), sort, value),
            (Value::Text(text), _) => text.to_string(),
            _ => "?".into(),
        }
    }

    /// A value of a datatype. A long list is deep, so this keeps its own stack.
    fn data(&self, model: &Model, sort: Sort, value: &Value) -> String {
        // `None` closes a constructor.
        let mut text = String::new();
        let mut open = vec![Some((sort, value))];
        while let Some(next) = open.pop() {
            text.extend((next.is_some() && !text.is_empty()).then_some(' '));
            match next {
                None => text.push(')'),
                Some((sort, Value::Data(which, fields))) if self.terms.is_datatype(sort) => {
                    if !fields.is_empty() {
                        text.push('(');
                        open.push(None);
                    }
                    text += &self.symbol(self.terms.constructors(sort)[*which].symbol);
                    let sorts = self.terms.field_sorts(sort, *which).iter().copied();
                    open.extend(sorts.zip(fields.iter()).rev().map(Some));
                }
                Some((sort, field)) => text += &self.value(model, sort, field),
            }
        }
        text
    }

    /// A value of `sort` in `model`.
    pub fn value(&self, model: &Model, sort: Sort, value: &Value) -> String {
        crate::charge(1 + value.length());
        if self.terms.is_datatype(sort) {
            return self.data(model, sort, value);
        }
        let (Some(table), Some((index, cell))) = (value.as_table(), self.terms.collection(sort))
        else {
            return self.scalar(sort, value);
        };
        let is_set = self.terms.is_set(sort);
        let is_bag = self.terms.is_bag(sort);
        let blank = (is_set || is_bag).then(|| model.default_value(self.terms, cell));
        match self.exceptions(model, index, table, blank) {
            Some((_, members)) if is_bag => {
                let one = |(member, times): &(Value, Value)| {
                    format!(
                        "(bag {} {})",
                        self.value(model, index, member),
                        self.scalar(cell, times)
                    )
                };
                let bags = members.iter().map(one).rev();
                bags.reduce(|rest, first| format!("(bag.union_disjoint {first} {rest})"))
                    .unwrap_or_else(|| format!("(as bag.empty {})", self.sort(sort)))
            }
            None if is_bag => format!(
                "(@bag (lambda ((x!0 {})) {}))",
                self.sort(index),
                self.by_runs(model, (index, cell), table)
            ),
            Some((_, members)) if is_set => {
                let mut singletons = members
                    .iter()
                    .map(|member| {
                        format!("(set.singleton {})", self.value(model, index, &member.0))
                    })
                    .rev();
                let last = singletons
                    .next()
                    .unwrap_or_else(|| format!("(as set.empty {})", self.sort(sort)));
                singletons.fold(last, |rest, first| format!("(set.union {first} {rest})"))
            }
            Some((usual, writes)) => writes.iter().fold(
                format!(
                    "((as const {}) {})",
                    self.sort(sort),
                    self.value(model, cell, &usual)
                ),
                |array, (at, value)| {
                    format!(
                        "(store {array} {} {})",
                        self.value(model, index, at),
                        self.value(model, cell, value)
                    )
                },
            ),
            None if is_set => format!(
                "(set.comprehension ((x!0 {})) {} x!0)",
                self.sort(index),
                self.by_runs(model, (index, cell), table)
            ),
            None => format!(
                "(lambda ((x!0 {})) {})",
                self.sort(index),
                self.by_runs(model, (index, cell), table)
            ),
        }
    }

    /// The usual cell of `table` and the indices that have another, if those are few.
    /// For a set or a bag, the usual cell has to be `blank`.
    fn exceptions(
        &self,
        model: &Model,
        index: Sort,
        table: &Table,
        blank: Option<Value>,
    ) -> Option<(Value, Vec<(Value, Value)>)> {
        let length = |run: &Run| run.start.zip(run.end).map(|(start, end)| end - start);
        let longest = table
            .runs()
            .max_by_key(|run| (length(run).is_none(), length(run)))?;
        let is_usual = |usual: &Value| {
            table
                .count(|cell| cell != usual)
                .is_some_and(|count| count <= MOST_LISTED.into())
        };
        // Z3's `default` of a printed array is the cell that its writes start from.
        let default_index = self
            .terms
            .default_symbol(index)
            .and_then(|symbol| model.get(symbol));
        let default =
            default_index.map(|at| table.get(&model.place(self.terms, index, at)).clone());
        let choices = if blank.is_some() {
            [None, blank]
        } else {
            [default, Some(longest.cycle[0].clone())]
        };
        let usual = choices.into_iter().flatten().find(is_usual)?;
        let mut found = Vec::new();
        for run in table
            .runs()
            .filter(|run| run.cycle.iter().any(|cell| *cell != usual))
        {
            for position in std::iter::successors(run.start.cloned(), |position| Some(position + 1))
                .take_while(|position| Some(position) < run.end)
            {
                found.push((
                    model.value_at(self.terms, index, &position)?,
                    table.get(&Place::At(position)).clone(),
                ));
            }
        }
        found.extend(table.points().map(|(at, cell)| (at.clone(), cell.clone())));
        found.retain(|entry| entry.1 != usual);
        Some((usual, found))
    }

    /// The cell of `table` at `x!0`.
    fn by_runs(&self, model: &Model, (index, cell): (Sort, Sort), table: &Table) -> String {
        let position = if index == Sort::INT {
            "x!0"
        } else {
            "(@position x!0)"
        };
        let compare =
            |of_integers: &str, of_bits: &str, bound: &BigInt| match self.terms.kind(index) {
                SortKind::BitVec(_) => format!(
                    "({of_bits} x!0 {})",
                    self.scalar(index, &Value::Element(bound.clone()))
                ),
                _ => format!("({of_integers} {position} {})", integer(bound, "")),
            };
        let below = |bound: &BigInt| compare("<", "bvult", bound);
        let of_cycle = |cycle: &[Value]| {
            let cases = cycle.iter().enumerate().skip(1).map(|(residue, value)| {
                (
                    format!("(= (mod {position} {}) {residue})", cycle.len()),
                    self.value(model, cell, value),
                )
            });
            nest(cases.collect(), self.value(model, cell, &cycle[0]))
        };
        let mut cases: Vec<(String, String)> = table
            .points()
            .map(|(at, value)| {
                (
                    format!("(= x!0 {})", self.value(model, index, at)),
                    self.value(model, cell, value),
                )
            })
            .collect();
        cases.extend((*table.line() == Line::Open).then(|| {
            (
                below(&BigInt::ZERO),
                self.value(model, cell, table.get(&Place::Elsewhere)),
            )
        }));
        let runs: Vec<Run> = table.runs().collect();
        if cell == Sort::BOOL
            && *table.line() != Line::Open
            && runs.iter().all(|run| run.cycle.len() == 1)
        {
            let inside = runs
                .iter()
                .enumerate()
                .filter(|entry| entry.1.cycle[0].is_true())
                .map(|(place, run)| {
                    let from = run
                        .start
                        .filter(|_| place > 0)
                        .map(|start| compare(">=", "bvuge", start));
                    junction(
                        "and",
                        from.into_iter()
                            .chain(run.end.filter(|_| place + 1 < runs.len()).map(below))
                            .collect(),
                        "true",
                    )
                });
            return junction("or", inside.collect(), "false");
        }
        cases.extend(
            runs[..runs.len() - 1]
                .iter()
                .filter_map(|run| Some((below(run.end?), of_cycle(run.cycle)))),
        );
        nest(cases, of_cycle(runs[runs.len() - 1].cycle))
    }

    /// The definition that gives `symbol` its meaning in `model`.
    pub fn definition(&self, model: &Model, symbol: Symbol) -> String {
        let signature = self.terms.signature(symbol);
        let range = signature.range;
        let default = model.default_value(self.terms, signature.range);
        let case = |args: &[Value], value: &Value| {
            let tests =
                args.iter()
                    .zip(&signature.domain)
                    .enumerate()
                    .map(|(place, (arg, &sort))| {
                        format!("(= x!{place} {})", self.value(model, sort, arg))
                    });
            (
                junction("and", tests.collect(), "true"),
                self.value(model, range, value),
            )
        };
        let body = match (&signature.domain[..], model.get(symbol)) {
            _ if model.definition(symbol).is_some() => model
                .definition(symbol)
                .map(|definition| self.defined_body(definition))
                .unwrap_or_default(),
            ([], value) => self.value(model, range, value.unwrap_or(&default)),
            (&[index], Some(Value::Table(table))) => {
                match self.exceptions(model, index, table, None) {
                    Some((usual, others)) => nest(
                        others
                            .iter()
                            .map(|(at, value)| case(std::slice::from_ref(at), value))
                            .collect(),
                        self.value(model, range, &usual),
                    ),
                    None => self.by_runs(model, (index, range), table),
                }
            }
            _ => nest(
                model
                    .entries(symbol)
                    .filter(|entry| *entry.1 != default)
                    .map(|(args, value)| case(args, value))
                    .collect(),
                self.value(model, range, &default),
            ),
        };
        let parameters: Vec<String> = signature
            .domain
            .iter()
            .enumerate()
            .map(|(place, &sort)| format!("(x!{place} {})", self.sort(sort)))
            .collect();
        let name = if matches!(signature.role, Role::Universe) {
            "set.universe".into()
        } else {
            self.symbol(symbol)
        };
        format!(
            "(define-fun {name} ({}) {} {body})",
            parameters.join(" "),
            self.sort(range)
        )
    }

    fn defined_body(&self, definition: &Definition) -> String {
        let mut printer = Printer::new(self.terms);
        let names = (0..).map(|place| format!("x!{place}"));
        printer
            .names
            .extend(definition.parameters.iter().copied().zip(names));
        printer.term(definition.body)
    }

    /// `symbols` in their order, except that each comes after those that its definition names. That takes in the
    /// solver's own functions, where they are named.
    fn named_ones_first(&self, model: &Model, symbols: &[Symbol]) -> Vec<Symbol> {
        let wanted: BTreeSet<Symbol> = symbols.iter().copied().collect();
        let is_printed = |symbol: &Symbol| {
            wanted.contains(symbol) || matches!(self.terms.signature(*symbol).role, Role::Fresh)
        };
        let mut order = Vec::new();
        let mut seen = BTreeSet::new();
        let mut open: Vec<(Symbol, bool)> = symbols
            .iter()
            .rev()
            .map(|&symbol| (symbol, false))
            .collect();
        while let Some((symbol, is_ready)) = open.pop() {
            if is_ready {
                order.push(symbol);
            } else if seen.insert(symbol) {
                open.push((symbol, true));
                if let Some(definition) = model.definition(symbol) {
                    let named = self.terms.free_symbols(&[definition.body]);
                    open.extend(
                        named
                            .into_iter()
                            .filter(is_printed)
                            .rev()
                            .map(|used| (used, false)),
                    );
                }
            }
        }
        order
    }

    /// The answer to `get-model`: the sizes of the declared `sorts`, and a definition for each of `symbols`.
    pub fn model(&self, model: &Model, sorts: &[Sort], symbols: &[Symbol]) -> String {
        let sizes = sorts.iter().filter_map(|&sort| {
            match (self.terms.kind(sort), model.line(self.terms, sort)) {
                (SortKind::Declared(name), Line::Finite(size)) => {
                    let is_instance = self.terms.family(sort).is_some();
                    let name = if is_instance {
                        self.sort(sort).replace('|', "")
                    } else {
                        name.to_string()
                    };
                    Some(format!(
                        "(define-fun {} () Int {size})",
                        quote(&format!("{SIZE_PREFIX}{name}"))
                    ))
                }
                _ => None,
            }
        });
        let symbols = self.named_ones_first(model, symbols);
        let lines = sizes.chain(symbols.iter().map(|&symbol| self.definition(model, symbol)));
        lines.fold(String::from("(\n"), |text, line| text + "  " + &line + "\n") + ")"
    }
}
