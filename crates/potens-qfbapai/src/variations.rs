//! Rows found by changing one cell of a known row.
//!
//! A body changes its value only where a cell passes a literal that it is compared with. Trying those literals, and
//! evaluating, finds the rows of a histogram far sooner than one query to the solver for each.

use std::collections::BTreeSet;

use potens_core::{Evaluator, Limits, Model, Op, Symbol, Terms, Value};
use potens_qfbapa::{Row, RowProblem};

/// Each cell with each value that is worth trying in it. `None` if the rows depend on more than their cells.
fn trials(terms: &Terms, problem: &RowProblem, symbols: &[Symbol]) -> Option<BTreeSet<(usize, Value)>> {
    let roots = [&problem.counts[..], &problem.facts, &problem.conditions].concat();
    let places: potens_core::TermMap<usize> = problem.cells.iter().copied().zip(0..).collect();
    let mut trials = BTreeSet::new();
    for atom in terms.subterms(&roots).into_iter().filter(|&term| matches!(terms.op(term), Op::Eq | Op::Le)) {
        let &[a, b] = terms.args(atom) else { continue };
        for (place, value) in [(a, b), (b, a)].into_iter().filter_map(|(cell, other)| Some((*places.get(&cell)?, terms.literal_value(other)?))) {
            let beyond = value.as_int().filter(|_| terms.op(atom) == Op::Le).map(|number| if places.contains_key(&a) { number + 1 } else { number - 1 });
            trials.extend(beyond.map(Value::Int).into_iter().chain([value.clone()]).map(|value| (place, value)));
        }
    }
    terms.free_symbols(&roots).iter().all(|symbol| symbols.contains(symbol)).then_some(trials)
}

pub(crate) fn variations(terms: &Terms, problem: &RowProblem, row: &Row, limits: &Limits) -> Vec<Row> {
    let symbols: Vec<Symbol> = problem.cells.iter().filter_map(|&cell| terms.as_constant(cell)).collect();
    let vary = |(place, value): (usize, Value)| {
        let (mut model, mut cells): (_, Vec<Value>) = (Model::default(), (0..symbols.len()).map(|place| row.cell(place)).collect());
        cells[place] = value;
        symbols.iter().zip(&cells).for_each(|(&symbol, cell)| model.set(symbol, cell.clone()));
        let mut evaluator = Evaluator::new(terms, &model);
        problem.facts.iter().chain(&problem.conditions).all(|&formula| evaluator.holds(formula) == Ok(true)).then_some(())?;
        let adds: Vec<bool> = problem.counts.iter().map(|&body| evaluator.holds(body).ok()).collect::<Option<_>>()?;
        Some(Row::new(adds.into_iter(), cells))
    };
    trials(terms, problem, &symbols).into_iter().flatten().take_while(|_| limits.poll().is_ok()).filter_map(vary).collect()
}
