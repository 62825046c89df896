//! Planting a model: choose values, then make each assertion true of them. `unsat` is then a bug.

use fastrand::Rng;
use potens::base::{
    BigInt, Evaluator, Line, Model, Op, Place, Role, Sort, SortKind, Table, Terms, Value,
};
use potens::smtlib::Printer;

use super::generate::{Problem, pick};
use super::reference::read;

struct Planter<'a> {
    terms: &'a Terms,
    model: Model,
    random: &'a mut Rng,
    /// The length of a run of indices.
    unit: BigInt,
}

impl Planter<'_> {
    fn position(&mut self, line: &Line) -> BigInt {
        let position = &self.unit * self.random.u8(..5) + self.random.u8(..3);
        match line {
            Line::Finite(size) => position % size,
            Line::Integers => position - 2,
            _ => position,
        }
    }

    fn table(&mut self, index: Sort, cell: Sort, is_set: bool) -> Value {
        let line = self.model.line(self.terms, index);
        if self
            .terms
            .sort_parts(index)
            .iter()
            .any(|&part| self.terms.is_datatype(part))
            || (self.terms.has_collection_part(index) && line == Line::Open)
        {
            let usual = if is_set {
                Value::Bool(false)
            } else {
                self.value(cell)
            };
            let mut writes = Vec::new();
            for _ in 0..self.random.u8(..4) {
                let at = self.value(index);
                writes.push((self.model.place(self.terms, index, &at), self.value(cell)));
            }
            return Table::constant(line, usual).with(writes).into();
        }
        let ends = |own: &mut Self| {
            if is_set && !matches!(line, Line::Finite(_)) {
                Value::Bool(false)
            } else {
                own.value(cell)
            }
        };
        let (mut table, mut starts): (_, Vec<BigInt>) = (
            Table::constant(line.clone(), ends(self)),
            (0..self.random.u8(1..6))
                .map(|_| self.position(&line))
                .collect(),
        );
        starts.sort();
        starts
            .iter()
            .for_each(|start| table.fill_from(Some(start), &[self.value(cell)]));
        table.fill_from(starts.last(), &[ends(self)]);
        table
            .with([(Place::At(self.position(&line)), self.value(cell))])
            .into()
    }

    fn value(&mut self, sort: Sort) -> Value {
        match (
            self.terms.collection(sort),
            self.model.line(self.terms, sort),
        ) {
            (Some((index, cell)), _) => self.table(index, cell, self.terms.is_set(sort)),
            // A first constructor is not recursive, and is taken often enough for the value to end.
            _ if self.terms.is_datatype(sort) => {
                let constructors = self.terms.constructors(sort).len();
                let which = self.random.usize(..=constructors) % constructors;
                let fields = self.terms.field_sorts(sort, which).iter();
                Value::Data(which, fields.map(|&field| self.value(field)).collect())
            }
            (_, Line::Integers) if self.random.u8(..4) > 0 => {
                Value::Int(self.random.i8(-1..4).into())
            }
            (_, line) => {
                let position = self.position(&line);
                self.model
                    .value_at(self.terms, sort, &position)
                    .expect("the generated sorts are numbered")
            }
        }
    }
}

/// `problem`, changed so that a random model satisfies it. It also pins some sizes to what they are in that model.
pub(super) fn plant(problem: &Problem, random: &mut Rng) -> Option<Problem> {
    let (terms, formulas) = read(problem)?;
    let (symbols, parts) = (terms.free_symbols(&formulas), terms.subterms(&formulas));
    let is_nested = terms.sorts().any(|sort| {
        terms
            .collection(sort)
            .is_some_and(|(index, _)| !terms.direct_parts(index).is_empty())
    });
    let unit = BigInt::from(10).pow(if is_nested {
        0
    } else {
        pick(random, &[0, 0, 1, 3, 20])
    });
    let mut planter = Planter {
        terms: &terms,
        model: Model::default(),
        random,
        unit,
    };
    for sort in parts
        .iter()
        .map(|&part| terms.sort(part))
        .flat_map(|sort| terms.sort_parts(sort))
        .collect::<std::collections::BTreeSet<_>>()
    {
        if matches!(terms.kind(sort), SortKind::Declared(_)) {
            let size = &planter.unit * planter.random.u8(1..6);
            planter.model.set_size(sort, size);
        }
    }
    for &symbol in &symbols {
        let signature = terms.signature(symbol);
        let value = match signature.domain[..] {
            [] if problem.is_skolem() => {
                Value::Int(pick(planter.random, &[1, 1, 2, 3, 4, 5, 6, 12, 18, 35]).into())
            }
            [] => planter.value(signature.range),
            [index]
                if matches!(signature.role, Role::Declared)
                    && terms.collection(index).is_none()
                    && !problem.is_skolem() =>
            {
                planter.table(index, signature.range, false)
            }
            _ => continue,
        };
        planter.model.set(symbol, value);
    }
    let mut model = planter.model;
    for &symbol in &symbols {
        if matches!(terms.signature(symbol).role, Role::Universe) {
            model.widen_universe(&terms, symbol);
        }
    }
    let (mut evaluator, mut assertions) = (Evaluator::new(&terms, &model), Vec::new());
    for (text, &formula) in problem.assertions.iter().zip(&formulas) {
        assertions.push(if evaluator.holds(formula).ok()? {
            text.clone()
        } else {
            format!("(not {text})")
        });
    }
    for &size in parts
        .iter()
        .filter(|&&part| terms.op(part) == Op::Card && random.u8(..4) > 0)
    {
        assertions.push(format!(
            "(= {} {})",
            Printer::new(&terms).term(size),
            evaluator.eval(size).ok()?.as_int()?
        ));
    }
    Some(Problem {
        assertions,
        ..problem.clone()
    })
}
