//! Reading a map all the way down, as one term.
//!
//! Step by step, each read of a map is a variable with an equation, and the search has to find that two sums of cells
//! are the same. In one term they cancel as it is built.

use potens_core::{Op, Term, TermMap, TermSet, Terms};

/// An array that is built in more steps than this is read lazily.
const MOST_STEPS: usize = 4096;

/// An array, with its cell in terms of the cells of its operands.
struct Step {
    array: Term,
    cell: Term,
}

/// The maps and writes that `array` is built from, each read at `index`. `None` if they are too many.
fn steps(terms: &mut Terms, array: Term, index: Term) -> Option<Vec<Step>> {
    let (mut steps, mut open, mut seen) = (Vec::new(), vec![array], TermSet::default());
    while let Some(array) = open.pop() {
        if steps.len() == MOST_STEPS {
            return None;
        } else if matches!(terms.op(array), Op::Lambda | Op::Store) {
            let cell = terms.push_read(array, index)?;
            terms.walk(&[cell], &mut seen, |part| {
                let is_read = terms.op(part) == Op::Select && terms.args(part)[1] == index;
                open.extend(is_read.then(|| terms.args(part)[0]));
                // What is older than the index cannot hold it.
                !is_read && part > index
            });
            steps.push(Step { array, cell });
        }
    }
    Some(steps)
}

/// The cell of `array` at the fresh constant `index`. If it is built with a map, it is read through that.
pub(super) fn read_through_maps(terms: &mut Terms, array: Term, index: Term) -> Term {
    let read = terms.select(array, index);
    let mut steps = steps(terms, array, index).unwrap_or_default();
    if !steps.iter().any(|step| terms.op(step.array) == Op::Lambda) {
        return read;
    }
    // An operand is older than what is built from it.
    steps.sort_unstable_by_key(|step| step.array);
    let mut cells = TermMap::default();
    for Step { array, cell } in steps {
        let cell = terms.substitute(cell, &mut cells);
        cells.insert(terms.select(array, index), cell);
    }
    cells[&read]
}
