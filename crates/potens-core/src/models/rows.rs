//! A model as the paper sees it: for each index sort, a few different rows, each with a multiplicity.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;

use crate::{Line, Model, Place, Sort, Symbol, Table, Terms, Value};

/// The arrays, sets and one-argument functions over one index sort, row by row.
///
/// The fields after `rows` say which row each index has, by its place in `rows`. A list of places is a cycle: the
/// index at position `p` has the row `cycle[p mod cycle.len()]`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rows {
    /// The index sort.
    pub sort: Sort,
    /// The symbol of each column.
    pub columns: Vec<Symbol>,
    /// The different rows, each with a cell for each column.
    pub rows: Vec<Vec<Value>>,
    /// The position at which the first run starts. It is 0 unless the sort is `Int`.
    pub first: BigInt,
    /// Consecutive runs: a cycle, and how many indices it has.
    pub runs: Vec<(Vec<usize>, BigInt)>,
    /// The cycle before the runs, if the sort is `Int`.
    pub before: Vec<usize>,
    /// The cycle after the runs, if the sort is infinite.
    pub after: Vec<usize>,
    /// The indices that have no position, and a row of their own.
    pub points: Vec<(Value, usize)>,
    /// The row of all other indices without a position.
    pub elsewhere: usize,
}

/// Why some [`Rows`] describe no model.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadRows {
    /// The runs leave an index of this sort without a row, or go beyond the sort.
    #[error("the rows do not cover their index sort exactly")]
    Cover(Sort),
    /// A row is missing, or a cell or column does not fit its sort.
    #[error("a row does not fit its columns")]
    Shape(Sort),
}

/// The index sort and cell sort of a symbol that can be a column.
fn shape(terms: &Terms, symbol: Symbol) -> Option<(Sort, Sort)> {
    let signature = terms.signature(symbol);
    match signature.domain[..] {
        [] => terms.collection(signature.range),
        [index] => Some((index, signature.range)),
        _ => None,
    }
}

impl Rows {
    /// No rows yet, for these columns.
    pub fn new(sort: Sort, columns: Vec<Symbol>) -> Rows {
        let (rows, first, runs, before, after, points) = Default::default();
        Rows {
            sort,
            columns,
            rows,
            first,
            runs,
            before,
            after,
            points,
            elsewhere: 0,
        }
    }

    /// How many indices have each row; `None` for infinitely many.
    pub fn multiplicities(&self, terms: &Terms, model: &Model) -> Vec<Option<BigInt>> {
        let layout = self.table(model.line(terms, self.sort), |row| Value::Int(row.into()));
        (0..self.rows.len())
            .map(|row| layout.count(|cell| *cell == Value::Int(row.into())))
            .collect()
    }

    fn table(&self, line: Line, cell: impl Fn(usize) -> Value) -> Table {
        let mut table = Table::constant(line, cell(self.elsewhere));
        let mut start = self.first.clone();
        let mut fill = |start: Option<&BigInt>, cycle: &[usize]| {
            if !cycle.is_empty() {
                table.fill_from(
                    start,
                    &cycle.iter().map(|&row| cell(row)).collect::<Vec<_>>(),
                );
            }
        };
        fill(None, &self.before);
        for (cycle, length) in &self.runs {
            fill(Some(&start), cycle);
            start += length;
        }
        fill(Some(&start), &self.after);
        table.with(
            self.points
                .iter()
                .map(|(index, row)| (Place::Off(index.clone()), cell(*row))),
        )
    }

    /// Gives each column its value in `model`, which must have the sizes of the declared sorts.
    pub fn write_into(&self, terms: &Terms, model: &mut Model) -> Result<(), BadRows> {
        let shapes: Option<Vec<Sort>> = self
            .columns
            .iter()
            .map(|&column| {
                shape(terms, column)
                    .filter(|shape| shape.0 == self.sort)
                    .map(|shape| shape.1)
            })
            .collect();
        let fits = |row: &Vec<Value>, sorts: &[Sort]| {
            row.len() == sorts.len()
                && row
                    .iter()
                    .zip(sorts)
                    .all(|(cell, &sort)| model.admits(terms, sort, cell))
        };
        let cycles = self
            .runs
            .iter()
            .map(|run| &run.0)
            .chain([&self.before, &self.after]);
        let mut used = cycles
            .flatten()
            .chain(self.points.iter().map(|point| &point.1))
            .chain([&self.elsewhere]);
        if !(shapes.is_some_and(|sorts| self.rows.iter().all(|row| fits(row, &sorts)))
            && used.all(|&row| row < self.rows.len()))
        {
            return Err(BadRows::Shape(self.sort));
        }
        let line = model.line(terms, self.sort);
        let starts_at_zero = self.first == BigInt::ZERO && self.before.is_empty();
        let covers = match &line {
            Line::Integers => {
                !self.before.is_empty() && !self.after.is_empty() && self.points.is_empty()
            }
            Line::Finite(size) => {
                starts_at_zero
                    && self.after.is_empty()
                    && self.points.is_empty()
                    && self.runs.iter().map(|run| &run.1).sum::<BigInt>() == *size
            }
            Line::Open => starts_at_zero && !self.after.is_empty(),
        };
        if !covers
            || self
                .runs
                .iter()
                .any(|(cycle, length)| cycle.is_empty() || *length <= BigInt::ZERO)
        {
            return Err(BadRows::Cover(self.sort));
        }
        for (place, &column) in self.columns.iter().enumerate() {
            model.set(
                column,
                self.table(line.clone(), |row| self.rows[row][place].clone())
                    .into(),
            );
        }
        Ok(())
    }
}

impl Model {
    /// Parts `symbols` into those that are tables, as rows for each index sort, and a model of the others.
    pub fn split(&self, terms: &Terms, symbols: &[Symbol]) -> (Vec<Rows>, Model) {
        let mut columns = BTreeMap::<Sort, Vec<Symbol>>::new();
        let mut rest = Model::default();
        self.sizes()
            .for_each(|(sort, size)| rest.set_size(sort, size.clone()));
        for &symbol in symbols {
            let signature = terms.signature(symbol);
            match shape(terms, symbol)
                .filter(|_| self.definition(symbol).is_none())
                .filter(|_| signature.domain.is_empty() || self.get(symbol).is_some())
            {
                Some((index, _)) => columns.entry(index).or_default().push(symbol),
                None if signature.domain.is_empty() => rest.set(
                    symbol,
                    self.get(symbol)
                        .cloned()
                        .unwrap_or_else(|| self.default_value(terms, signature.range)),
                ),
                None => self
                    .entries(symbol)
                    .for_each(|(args, value)| rest.set_at(symbol, args.to_vec(), value.clone())),
            }
        }
        (
            columns
                .into_iter()
                .map(|(sort, columns)| self.rows(terms, sort, columns))
                .collect(),
            rest,
        )
    }

    fn rows(&self, terms: &Terms, sort: Sort, columns: Vec<Symbol>) -> Rows {
        let value = |&column: &Symbol| {
            self.get(column)
                .cloned()
                .unwrap_or_else(|| self.default_value(terms, terms.signature(column).range))
        };
        let values: Vec<Value> = columns.iter().map(value).collect();
        let (tables, line): (Vec<&Table>, _) = (
            values.iter().filter_map(Value::as_table).collect(),
            self.line(terms, sort),
        );
        let mut result = Rows::new(sort, columns);
        let mut places = BTreeMap::new();
        let mut row_at = |place: Place| {
            let next = places.len();
            *places
                .entry(
                    tables
                        .iter()
                        .map(|table| table.get(&place).clone())
                        .collect::<Vec<_>>(),
                )
                .or_insert(next)
        };
        let period = tables
            .iter()
            .flat_map(|table| table.runs())
            .fold(1, |period, run| num_integer::lcm(period, run.cycle.len()));
        let mut starts: BTreeSet<BigInt> = tables
            .iter()
            .flat_map(|table| table.runs())
            .flat_map(|run| [run.start, run.end])
            .flatten()
            .cloned()
            .collect();
        starts.extend(starts.is_empty().then_some(BigInt::ZERO));
        let starts: Vec<BigInt> = starts.into_iter().collect();
        let mut cycle_from = |start: &BigInt, end: Option<&BigInt>| {
            let at = |residue: usize| {
                Some(start + num_integer::Integer::mod_floor(&(residue - start), &period.into()))
                    .filter(|at| end.is_none_or(|end| at < end))
            };
            let mut cycle: Vec<usize> = (0..period)
                .map(|residue| row_at(Place::At(at(residue).unwrap_or_else(|| start.clone()))))
                .collect();
            cycle.truncate(if cycle.iter().all(|&row| row == cycle[0]) {
                1
            } else {
                period
            });
            cycle
        };
        result.first = starts[0].clone();
        result.runs = starts
            .windows(2)
            .map(|pair| (cycle_from(&pair[0], Some(&pair[1])), &pair[1] - &pair[0]))
            .collect();
        if line == Line::Integers {
            result.before = cycle_from(&(&starts[0] - period), None);
        }
        if !matches!(line, Line::Finite(_)) {
            result.after = cycle_from(&starts[starts.len() - 1], None);
        }
        if line == Line::Open {
            let points: BTreeSet<&Value> = tables
                .iter()
                .flat_map(|table| table.points())
                .map(|point| point.0)
                .collect();
            result.points = points
                .into_iter()
                .map(|index| (index.clone(), row_at(Place::Off(index.clone()))))
                .collect();
            result.elsewhere = row_at(Place::Elsewhere);
        }
        let mut rows: Vec<(Vec<Value>, usize)> = places.into_iter().collect();
        rows.sort_by_key(|entry| entry.1);
        result.rows = rows.into_iter().map(|entry| entry.0).collect();
        result
    }
}
