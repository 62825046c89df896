//! Explaining an answer: the kinds of index in a model, or the assertions and counting facts behind a refutation.

pub(crate) mod facts;
pub(crate) mod notation;
pub(crate) mod relations;
mod runs;
pub(crate) mod upset;

use std::collections::BTreeSet;
use std::fmt::Write;

use potens_core::{
    BigInt, Model, Op, Outcome, Role, Rows, Size, Solver, Sort, SortKind, Symbol, Term, Terms,
    Value,
};
use potens_smtlib::Printer;

use crate::diagnostic::Problem;
use crate::session::{Session, cores};
use crate::stack::Stack;

/// How many conflicts it is worth to show that an assertion is not needed.
const EFFORT: u64 = 5000;
/// A larger core is not made smaller, and no more counted sets than this are shown.
const MOST_ITEMS: usize = 64;

/// An answer, for people.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// Plain text.
    pub text: String,
    /// For a model, an UpSet plot of it as SVG.
    pub picture: Option<String>,
}

/// The indices of one sort that have the same cells.
pub(crate) struct Kind {
    /// `None` for infinitely many.
    pub(crate) count: Option<BigInt>,
    pub(crate) cells: Vec<String>,
    pub(crate) memberships: Vec<bool>,
    /// The constants that are such indices.
    pub(crate) named: Vec<String>,
}

pub(crate) struct Kinds {
    pub(crate) sort: String,
    pub(crate) arrays: Vec<String>,
    pub(crate) sets: Vec<String>,
    pub(crate) kinds: Vec<Kind>,
}

impl Kind {
    pub(crate) fn count_text(&self) -> String {
        self.count.as_ref().map_or("∞".into(), BigInt::to_string)
    }
}

pub(crate) fn short_value(terms: &Terms, model: &Model, sort: Sort, value: &Value) -> String {
    potens_core::charge(1 + value.length());
    match (value, terms.kind(sort)) {
        (Value::Int(number), _) => number.to_string(),
        (Value::Real(number), _) => number.to_string(),
        (Value::Element(position), SortKind::Declared(name)) => {
            format!("{name}#{position}")
        }
        _ => Printer::new(terms).value(model, sort, value),
    }
}

fn kinds(terms: &Terms, model: &Model, rows: &Rows, constants: &[Symbol]) -> Kinds {
    let (sets, arrays): (Vec<usize>, Vec<usize>) = (0..rows.columns.len()).partition(|&place| {
        terms.is_set(terms.signature(rows.columns[place]).range)
            && terms.signature(rows.columns[place]).domain.is_empty()
    });
    let names = |places: &[usize]| {
        places
            .iter()
            .map(|&place| terms.signature(rows.columns[place]).name.to_string())
            .collect()
    };
    let cell_sort = |place: usize| match terms.signature(rows.columns[place]) {
        signature if signature.domain.is_empty() => terms
            .collection(signature.range)
            .map_or(signature.range, |shape| shape.1),
        signature => signature.range,
    };
    let has_row = |constant: Symbol, row: &[Value]| {
        let place = model.place(
            terms,
            rows.sort,
            &model
                .get(constant)
                .cloned()
                .unwrap_or_else(|| model.default_value(terms, rows.sort)),
        );
        rows.columns.iter().zip(row).all(|(&column, cell)| {
            model
                .get(column)
                .and_then(Value::as_table)
                .is_none_or(|table| table.get(&place) == cell)
        })
    };
    let is_index = |constant: &&Symbol| terms.signature(**constant).range == rows.sort;
    let kind = |(row, count): (&Vec<Value>, Option<BigInt>)| Kind {
        count,
        cells: arrays
            .iter()
            .map(|&place| short_value(terms, model, cell_sort(place), &row[place]))
            .collect(),
        memberships: sets.iter().map(|&place| row[place].is_true()).collect(),
        named: constants
            .iter()
            .filter(is_index)
            .filter(|&&constant| has_row(constant, row))
            .map(|&constant| terms.signature(constant).name.to_string())
            .collect(),
    };
    let mut kinds: Vec<Kind> = rows
        .rows
        .iter()
        .zip(rows.multiplicities(terms, model))
        .map(kind)
        .filter(|kind| kind.count != Some(BigInt::ZERO))
        .collect();
    kinds.sort_by(|a, b| b.count.cmp(&a.count));
    Kinds {
        sort: Printer::new(terms).sort(rows.sort),
        arrays: names(&arrays),
        sets: names(&sets),
        kinds,
    }
}

fn table_text(table: &Kinds) -> String {
    let has_named = table.kinds.iter().any(|kind| !kind.named.is_empty());
    let line = |count: String, cells: &[String], sets: String, named: String| {
        [count]
            .into_iter()
            .chain(cells.to_vec())
            .chain((!table.sets.is_empty()).then_some(sets))
            .chain(has_named.then_some(named))
            .collect()
    };
    let mut lines: Vec<Vec<String>> = vec![line(
        "how many".into(),
        &table.arrays,
        "in sets".into(),
        "among them".into(),
    )];
    for kind in &table.kinds {
        let sets: Vec<&str> = table
            .sets
            .iter()
            .zip(&kind.memberships)
            .filter(|pair| *pair.1)
            .map(|pair| pair.0.as_str())
            .collect();
        lines.push(line(
            kind.count_text(),
            &kind.cells,
            if sets.is_empty() {
                "none".into()
            } else {
                sets.join(", ")
            },
            kind.named.join(", "),
        ));
    }
    format!("\nKinds of {}:\n{}", table.sort, columns_text(&lines, true))
}

/// `lines` in columns. If the first column `has_numbers`, it is aligned to the right.
pub(crate) fn columns_text(lines: &[Vec<String>], has_numbers: bool) -> String {
    let widths: Vec<usize> = (0..lines[0].len())
        .map(|column| {
            lines
                .iter()
                .map(|line| line[column].chars().count())
                .max()
                .unwrap_or(0)
                .min(200)
        })
        .collect();
    let pad = |(column, (cell, &width)): (usize, (&String, &usize))| {
        if column == 0 && has_numbers {
            format!("  {cell:>width$}")
        } else {
            format!("  {cell:width$}")
        }
    };
    let lines = lines.iter().map(|line| {
        line.iter()
            .zip(&widths)
            .enumerate()
            .map(pad)
            .collect::<String>()
            .trim_end()
            .to_owned()
            + "\n"
    });
    lines.collect()
}

/// The sizes of the declared sorts of `parts`.
fn sizes_text(terms: &Terms, model: &Model, parts: &[Term]) -> String {
    let sorts: BTreeSet<Sort> = parts.iter().map(|&part| terms.sort(part)).collect();
    let line = |sort: Sort| match (terms.kind(sort), model.size(terms, sort)) {
        (SortKind::Declared(name), Size::Finite(size)) => Some(format!("  |{name}| = {size}\n")),
        _ => None,
    };
    let lines: String = sorts.into_iter().filter_map(line).collect();
    if lines.is_empty() {
        lines
    } else {
        format!("\nSizes:\n{lines}")
    }
}

impl Session<Stack> {
    /// The same as [`Session::explain`], but with counting facts whatever the options are.
    pub fn explain_fully(&mut self) -> Result<Explanation, Problem> {
        if !self.outcome().is_some_and(Outcome::is_unsat) {
            return self.explain();
        }
        let options = self.state.solver.fresh().into_inner().options().clone();
        let text = self.within_limits(|session| {
            session.explain_refutation(&Stack::new(options.for_explaining()))
        })?;
        Ok(Explanation {
            text,
            picture: None,
        })
    }
}

impl<S: Solver> Session<S> {
    /// Explains the answer of the last check. Counting facts need [`Options::explain`](crate::Options::explain).
    pub fn explain(&mut self) -> Result<Explanation, Problem> {
        match self.outcome() {
            Some(Outcome::Sat(_)) => self.within_limits(Session::explain_model)?,
            Some(Outcome::Unsat(_)) => Ok(Explanation {
                text: self.within_limits(|session| {
                    session.explain_refutation(&session.state.solver.fresh())
                })?,
                picture: None,
            }),
            Some(Outcome::Unknown(reason)) => Ok(Explanation {
                text: format!("\nReason: {reason}\n"),
                picture: None,
            }),
            None => Err(Problem::NotAvailable("answer", "at all")),
        }
    }

    fn explain_model(&mut self) -> Result<Explanation, Problem> {
        let mut symbols = self.model_symbols();
        let parts = self.state.terms.subterms(&self.formulas());
        let mut extra = Vec::new();
        let terms = &self.state.terms;
        // A set that the formulas define by its cells is a column too.
        let counted = parts
            .iter()
            .filter(|&&part| terms.op(part) == Op::Card && terms.is_closed(part))
            .map(|&part| terms.args(part)[0]);
        let defined: Vec<Term> = counted
            .filter(|&set| {
                terms
                    .subterms(&[set])
                    .iter()
                    .any(|&part| terms.op(part) == Op::Lambda)
            })
            .take(MOST_ITEMS)
            .collect();
        let indices = parts
            .iter()
            .filter(|&&part| matches!(terms.op(part), Op::Select | Op::Store))
            .filter_map(|&part| terms.as_constant(terms.args(part)[1]));
        let indices: Vec<Symbol> = indices.collect();
        for set in defined {
            let name = notation::write(&self.state.terms, set);
            extra.push((
                self.state
                    .terms
                    .fresh_function(&name, &[], self.state.terms.sort(set)),
                self.value(set)?,
            ));
        }
        let terms = &self.state.terms;
        let mut model = self.model()?.clone();
        let mut text = String::new();
        symbols.extend(extra.iter().map(|pair| pair.0));
        extra
            .into_iter()
            .for_each(|(symbol, value)| model.set(symbol, value));
        let (tables, rest) = model.split(terms, &symbols);
        symbols.retain(|symbol| !tables.iter().any(|table| table.columns.contains(symbol)));
        let mut relations = String::new();
        for &symbol in &symbols {
            if let Some(table) = relations::table(terms, &model, symbol) {
                relations += &table;
                continue;
            }
            let signature = terms.signature(symbol);
            let heading = if text.is_empty() { "\nValues:\n" } else { "" };
            let listed = rest
                .get(symbol)
                .filter(|_| model.definition(symbol).is_none());
            let line = listed.map_or_else(
                || Printer::new(terms).definition(&model, symbol),
                |value| {
                    format!(
                        "{} = {}",
                        signature.name,
                        short_value(terms, &model, signature.range, value)
                    )
                },
            );
            let _ = writeln!(text, "{heading}  {line}");
        }
        symbols.retain(|&symbol| {
            terms.signature(symbol).domain.is_empty()
                && (indices.contains(&symbol) || !terms.signature(symbol).range.is_numeric())
        });
        let over_integers = tables.iter().find(|rows| rows.sort == Sort::INT);
        let in_order = over_integers
            .filter(|_| runs::has_order(terms, &parts))
            .map(|rows| {
                let mut columns = rows.columns.clone();
                columns.retain(|&column| matches!(terms.signature(column).role, Role::Declared));
                runs::table(terms, &model, &columns)
            });
        let tables: Vec<Kinds> = tables
            .iter()
            .map(|rows| kinds(terms, &model, rows, &symbols))
            .collect();
        if !relations.is_empty() {
            text = sizes_text(terms, &model, &self.state.terms.subterms(&self.formulas()))
                + &text
                + &relations;
        }
        text.extend(in_order);
        text.extend(tables.iter().map(table_text));
        Ok(Explanation {
            text,
            picture: Some(upset::draw(&tables)),
        })
    }

    fn explain_refutation(&mut self, prototype: &impl Solver) -> String {
        let limits = self.limits();
        let formulas = self.formulas();
        let finite_sorts = Vec::from_iter(self.facts());
        let terms = &mut self.state.terms;
        let mut core = cores::core(
            prototype,
            terms,
            [&finite_sorts, &formulas],
            self.effort,
            &limits,
        );
        let mut solver = prototype.fresh();
        finite_sorts.iter().for_each(|&fact| solver.assert(fact));
        // A long program is needed whole, and each try at a part of it would be slow.
        let is_whole = core.len() > MOST_ITEMS / 2 && core.len() == formulas.len();
        for tried in core
            .clone()
            .into_iter()
            .take(if is_whole { 0 } else { MOST_ITEMS })
        {
            let others: Vec<Term> = core
                .iter()
                .copied()
                .filter(|&formula| formula != tried)
                .collect();
            if others.len() < core.len()
                && let Outcome::Unsat(smaller) = solver.check(
                    &mut self.state.terms,
                    &others,
                    &limits.clone().with_effort(EFFORT),
                )
            {
                core = smaller;
            }
        }
        let mut text = String::from("\nThese assertions contradict each other:\n");
        for ((_, entry), _) in self
            .state
            .journal
            .assertions()
            .zip(self.assertions())
            .filter(|(_, reading)| core.contains(reading))
        {
            let _ = writeln!(
                text,
                "  line {}: {}",
                entry.location.line,
                self.state.journal.formula_text(entry)
            );
        }
        if let Some(check) = &self.last {
            for assumption in &check.assumptions {
                if core.contains(&check.reading(assumption.formula)) {
                    let _ = writeln!(text, "  assumed: {}", assumption.text);
                }
            }
        }
        let mut solver = prototype.fresh();
        (finite_sorts.iter().chain(&core)).for_each(|&formula| solver.assert(formula));
        let facts = if solver.check(&mut self.state.terms, &[], &limits).is_unsat() {
            solver.facts()
        } else {
            Vec::new()
        };
        let facts = facts::lines(&solver, &mut self.state.terms, &facts, &limits);
        text += if facts.is_empty() {
            "\nThat needs no counting fact.\n"
        } else {
            "\nGiven these assertions, counting shows:\n"
        };
        facts.iter().for_each(|fact| _ = writeln!(text, "  {fact}"));
        text
    }
}
