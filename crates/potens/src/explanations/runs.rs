//! The cells of arrays over the integers, in order, for a problem in which that matters.

use std::collections::BTreeSet;

use potens_core::{BigInt, Feature, Model, Op, Place, Sort, Symbol, Table, Term, Terms, Value};

use super::{columns_text, short_value};

/// How many stretches are shown, and how many cells of one period.
const MOST_STRETCHES: usize = 40;
const MOST_CELLS: usize = 12;

/// Whether `parts` read at an integer that is computed from a bound variable, or call a recursive function.
pub(super) fn has_order(terms: &Terms, parts: &[Term]) -> bool {
    let is_moved = |&index: &Term| {
        terms.sort(index) == Sort::INT
            && matches!(terms.op(index), Op::Add | Op::Mul)
            && !terms.is_closed(index)
    };
    let is_ordered = |&part: &Term| {
        matches!(terms.op(part), Op::Select | Op::Apply(_))
            && (terms.has(part, Feature::Recursion) || terms.args(part).iter().any(is_moved))
    };
    parts.iter().any(is_ordered)
}

/// The indices from `first` to `last`. An end that is `None` does not come.
struct Stretch {
    first: Option<BigInt>,
    last: Option<BigInt>,
}

impl Stretch {
    fn text(&self) -> String {
        match (&self.first, &self.last) {
            (None, None) => "all, from 0".into(),
            (None, Some(last)) => format!("up to {last}"),
            (Some(first), None) => format!("from {first}"),
            (Some(first), Some(last)) if first == last => first.to_string(),
            (Some(first), Some(last)) => format!("{first} to {last}"),
        }
    }

    /// One period of `cells` from its first index, or else up to its last.
    fn cells(&self, cells: &Table, show: impl Fn(&Value) -> String) -> String {
        let inside = self.first.clone().or(self.last.clone()).unwrap_or_default();
        let period = cells.run_at(&inside).cycle.len();
        let is_endless_below = self.first.is_none() && self.last.is_some();
        let start = if is_endless_below {
            inside + 1 - period
        } else {
            inside
        };
        let indices = (0..period.min(MOST_CELLS)).map(|distance| &start + distance);
        let indices = indices.filter(|index| self.last.as_ref().is_none_or(|last| index <= last));
        let shown: Vec<String> = indices
            .map(|index| show(cells.get(&Place::At(index))))
            .collect();
        let is_whole = period == 1
            || self
                .last
                .as_ref()
                .is_some_and(|last| &start + shown.len() > *last && !is_endless_below);
        match (is_whole, is_endless_below) {
            (true, _) => shown.join(", "),
            (false, true) => format!("…, {}", shown.join(", ")),
            (false, false) => format!("{}, …", shown.join(", ")),
        }
    }
}

/// A line for each stretch in which each of the `columns` repeats a few cells.
pub(super) fn table(terms: &Terms, model: &Model, columns: &[Symbol]) -> String {
    let with_cells =
        |&symbol: &Symbol| Some((terms.signature(symbol), model.get(symbol)?.as_table()?));
    let columns: Vec<_> = columns.iter().filter_map(with_cells).collect();
    let runs = columns.iter().flat_map(|(_, cells)| cells.runs());
    let starts: BTreeSet<&BigInt> = runs.filter_map(|run| run.start).collect();
    let firsts = [None]
        .into_iter()
        .chain(starts.iter().map(|&start| Some(start.clone())));
    let lasts = starts.iter().map(|&start| Some(start - 1)).chain([None]);
    let mut lines = vec![vec!["indices".to_owned()]];
    lines[0].extend(
        columns
            .iter()
            .map(|(signature, _)| signature.name.to_string()),
    );
    for (first, last) in firsts.zip(lasts).take(MOST_STRETCHES) {
        let stretch = Stretch { first, last };
        let mut line = vec![stretch.text()];
        for (signature, cells) in &columns {
            let shape = terms
                .collection(signature.range)
                .filter(|_| signature.domain.is_empty());
            let sort = shape.map_or(signature.range, |(_, cell)| cell);
            line.push(stretch.cells(cells, |cell| short_value(terms, model, sort, cell)));
        }
        lines.push(line);
    }
    let rest = match (starts.len() + 1).saturating_sub(MOST_STRETCHES) {
        0 => String::new(),
        more => format!("  and {more} more stretches\n"),
    };
    format!("\nCells in order:\n{}{rest}", columns_text(&lines, false))
}
