//! Rows found by changing one cell of a known row.
//!
//! Where bodies only compare a cell with literals, they change only as the cell passes one of those. Trying each, and
//! evaluating the bodies that it affects, finds the rows of a histogram far sooner than one query to the solver for each.

use std::collections::BTreeSet;

use potens_core::{Evaluator, Limits, Model, Op, Term, TermMap, Terms, Value};
use potens_counting::{Row, RowProblem};

/// A comparison of a cell with a literal, and the places of the formulas that hold it.
struct Test<'a> {
    literal: &'a Value,
    /// Whether it is true of a cell below the literal, at it, and above it.
    truths: [bool; 3],
    formulas: Vec<usize>,
}

impl Test<'_> {
    fn holds(&self, cell: &Value) -> bool {
        self.truths[(cell.cmp(self.literal) as i8 + 1) as usize]
    }

    fn edges(&self) -> impl Iterator<Item = Value> {
        let step = i8::from(self.truths[0]) - i8::from(self.truths[2]);
        self.literal
            .as_int()
            .map(|number| Value::Int(number + step))
            .into_iter()
            .chain([self.literal.clone()])
    }
}

/// The tests of each cell, with `None` for a cell that is used in any other way. `None` if there are parameters.
fn tests<'a>(
    terms: &'a Terms,
    cells: &[Term],
    formulas: &[Term],
) -> Option<Vec<Option<Vec<Test<'a>>>>> {
    let (places, mut users): (TermMap<usize>, _) = (
        cells.iter().copied().zip(0..).collect(),
        TermMap::<Vec<usize>>::default(),
    );
    for (place, &formula) in formulas.iter().enumerate() {
        terms
            .subterms(&[formula])
            .into_iter()
            .for_each(|part| users.entry(part).or_default().push(place));
    }
    let mut tests: Vec<Option<Vec<Test>>> = cells.iter().map(|_| Some(Vec::new())).collect();
    for term in terms.subterms(formulas) {
        let (op, args) = (terms.op(term), terms.args(term));
        if matches!(op, Op::Apply(_)) && !places.contains_key(&term) {
            return None;
        }
        for (side, &cell) in args
            .iter()
            .enumerate()
            .filter_map(|(side, part)| Some((side, places.get(part)?)))
        {
            let literal = matches!(op, Op::Eq | Op::Le)
                .then(|| terms.literal_value(args[1 - side]))
                .flatten();
            let truths = [op == Op::Le && side == 0, true, op == Op::Le && side == 1];
            match (literal, &mut tests[cell]) {
                (Some(literal), Some(known)) => known.push(Test {
                    literal,
                    truths,
                    formulas: users[&term].clone(),
                }),
                _ => tests[cell] = None,
            }
        }
    }
    Some(tests)
}

pub(crate) fn variations(
    terms: &Terms,
    problem: &RowProblem,
    row: &Row,
    limits: &Limits,
) -> Vec<Row> {
    let (formulas, counts) = (
        [&problem.counts[..], &problem.facts, &problem.conditions].concat(),
        problem.counts.len(),
    );
    let vary = |place: usize, tests: &[Test], value: Value| {
        let (mut model, mut cells): (_, Vec<Value>) = (
            Model::default(),
            (0..problem.cells.len())
                .map(|place| row.cell(place))
                .collect(),
        );
        let old = std::mem::replace(&mut cells[place], value);
        problem
            .cells
            .iter()
            .filter_map(|&cell| terms.as_constant(cell))
            .zip(&cells)
            .for_each(|(symbol, cell)| model.set(symbol, cell.clone()));
        let (mut evaluator, mut adds): (_, Vec<bool>) = (
            Evaluator::new(terms, &model),
            (0..counts).map(|count| row.adds(count)).collect(),
        );
        for &formula in tests
            .iter()
            .filter(|test| test.holds(&old) != test.holds(&cells[place]))
            .flat_map(|test| &test.formulas)
        {
            let holds = evaluator
                .holds(formulas[formula])
                .ok()
                .filter(|&holds| holds || formula < counts)?;
            adds.get_mut(formula)
                .into_iter()
                .for_each(|adds| *adds = holds);
        }
        Some(Row::new(adds.into_iter(), cells))
    };
    let mut rows = Vec::new();
    for (place, tests) in tests(terms, &problem.cells, &formulas)
        .into_iter()
        .flatten()
        .enumerate()
        .filter_map(|(place, tests)| Some((place, tests?)))
    {
        let values: BTreeSet<Value> = tests.iter().flat_map(Test::edges).collect();
        rows.extend(
            values
                .into_iter()
                .take_while(|_| limits.poll().is_ok())
                .filter_map(|value| vary(place, &tests, value)),
        );
    }
    rows
}
