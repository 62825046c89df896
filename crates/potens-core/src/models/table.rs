//! The value of an array or a set: runs of equal cells, so that its size does not depend on the number of indices.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{ToPrimitive, Zero};
use smallvec::SmallVec;

use crate::Value;
use crate::solver::meter::charge;

/// How the values of an index sort are numbered.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Line {
    /// Each integer is its own position.
    Integers,
    /// The positions are `0..size`, and every value has one.
    Finite(BigInt),
    /// The positions are `0..`, and further values have none.
    Open,
}

/// Where an index is in a [`Table`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Place {
    /// At this position of the line.
    At(BigInt),
    /// A value without a position.
    Off(Value),
    /// Any value without a position that no table lists.
    Elsewhere,
}

/// Consecutive positions whose cells repeat a cycle. The cell at `p` is `cycle[p mod cycle.len()]`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Run<'a> {
    /// The first position; `None` if there is no least one.
    pub start: Option<&'a BigInt>,
    /// The first position after the run; `None` if it has no end.
    pub end: Option<&'a BigInt>,
    /// One cell, unless several kinds of row each occur infinitely often.
    pub cycle: &'a [Value],
}

type Cycle = SmallVec<[Value; 1]>;

/// An array or a set. Tables are compared by their cells, not by how they are cut into runs.
#[derive(Clone, Debug)]
pub struct Table {
    line: Line,
    /// Sorted by start. The first start is 0, and means no bound on [`Line::Integers`].
    runs: Vec<(BigInt, Cycle)>,
    points: BTreeMap<Value, Value>,
    elsewhere: Value,
}

pub(crate) fn in_cycle<'a>(cycle: &'a [Value], position: &BigInt) -> &'a Value {
    match cycle {
        [only] => only,
        _ => {
            &cycle[position
                .mod_floor(&BigInt::from(cycle.len()))
                .to_usize()
                .unwrap_or(0)]
        }
    }
}

impl Table {
    /// The table with `cell` everywhere.
    pub fn constant(line: Line, cell: Value) -> Table {
        Table {
            line,
            runs: vec![(BigInt::zero(), SmallVec::from_elem(cell.clone(), 1))],
            points: BTreeMap::new(),
            elsewhere: cell,
        }
    }

    /// Repeats `cycle` at every position from `start` on, or at all of them if there is no start.
    /// Build a table by calling this with growing starts.
    pub fn fill_from(&mut self, start: Option<&BigInt>, cycle: &[Value]) {
        assert!(!cycle.is_empty(), "a cycle has a cell");
        charge(cycle.len());
        let repeats = |period: &usize| {
            cycle.len().is_multiple_of(*period) && cycle[*period..] == cycle[..cycle.len() - period]
        };
        let cycle = &cycle[..(1..cycle.len()).find(repeats).unwrap_or(cycle.len())];
        let Some(start) =
            start.filter(|&start| self.line == Line::Integers || *start > BigInt::zero())
        else {
            self.runs = vec![(BigInt::zero(), cycle.into())];
            return;
        };
        if matches!(&self.line, Line::Finite(size) if start >= size) {
            return;
        }
        while self.runs.len() > 1 && self.runs[self.runs.len() - 1].0 >= *start {
            self.runs.pop();
        }
        if self.runs[self.runs.len() - 1].1[..] != *cycle {
            self.runs.push((start.clone(), cycle.into()));
        }
    }

    /// This table with other cells at some places. Of two writes to one place, the later wins.
    /// A write to [`Place::Elsewhere`] must come before those to places off the line.
    pub fn with(&self, writes: impl IntoIterator<Item = (Place, Value)>) -> Table {
        let mut result = Table::constant(self.line.clone(), self.elsewhere.clone());
        charge(self.points.len());
        result.points = self.points.clone();
        let mut on_line = BTreeMap::new();
        for (place, cell) in writes {
            match place {
                Place::At(position) => drop(on_line.insert(position, cell)),
                Place::Off(index) if cell == result.elsewhere => drop(result.points.remove(&index)),
                Place::Off(index) => drop(result.points.insert(index, cell)),
                Place::Elsewhere => result.elsewhere = cell,
            }
        }
        let mut on_line = on_line.into_iter().peekable();
        for run in self.runs() {
            result.fill_from(run.start, run.cycle);
            while let Some((position, cell)) =
                on_line.next_if(|write| run.end.is_none_or(|end| write.0 < *end))
            {
                result.fill_from(Some(&position), &[cell]);
                result.fill_from(Some(&(position + 1)), run.cycle);
            }
        }
        result
    }

    /// How the indices are numbered.
    pub fn line(&self) -> &Line {
        &self.line
    }

    /// The cell at `place`.
    pub fn get(&self, place: &Place) -> &Value {
        charge(1);
        match place {
            Place::At(position) => in_cycle(self.run_at(position).cycle, position),
            Place::Off(index) => self.points.get(index).unwrap_or(&self.elsewhere),
            Place::Elsewhere => &self.elsewhere,
        }
    }

    /// The runs, in order. They cover the line.
    pub fn runs(&self) -> impl Iterator<Item = Run<'_>> {
        (0..self.runs.len()).map(|place| self.run(place))
    }

    fn run(&self, place: usize) -> Run<'_> {
        let size = if let Line::Finite(size) = &self.line {
            Some(size)
        } else {
            None
        };
        let (start, cycle) = &self.runs[place];
        Run {
            start: (place > 0 || self.line != Line::Integers).then_some(start),
            end: self.runs.get(place + 1).map(|next| &next.0).or(size),
            cycle,
        }
    }

    /// The run that has `position`.
    pub fn run_at(&self, position: &BigInt) -> Run<'_> {
        self.run(self.runs[1..].partition_point(|run| run.0 <= *position))
    }

    /// The indices without a position whose cells differ from that at [`Place::Elsewhere`], with those cells.
    pub fn points(&self) -> impl Iterator<Item = (&Value, &Value)> {
        self.points.iter()
    }

    /// Every cell that occurs, perhaps more than once.
    pub fn cells(&self) -> impl Iterator<Item = &Value> {
        let elsewhere = (self.line == Line::Open).then_some(&self.elsewhere);
        self.runs
            .iter()
            .flat_map(|run| &run.1)
            .chain(self.points.values())
            .chain(elsewhere)
    }

    /// How many indices have a cell that passes `test`; `None` if infinitely many do.
    pub fn count(&self, test: impl Fn(&Value) -> bool) -> Option<BigInt> {
        if self.line == Line::Open && test(&self.elsewhere) {
            return None;
        }
        let mut total = BigInt::from(self.points.values().filter(|cell| test(cell)).count());
        for run in self.runs() {
            charge(run.cycle.len());
            let period = BigInt::from(run.cycle.len());
            for (residue, _) in run.cycle.iter().enumerate().filter(|(_, cell)| test(cell)) {
                total += (run.end? - residue).div_ceil(&period)
                    - (run.start? - residue).div_ceil(&period);
            }
        }
        Some(total)
    }

    /// The stretches on which both tables keep their cycles: a run of this table, and the other's cycle there.
    fn overlay<'a>(&'a self, other: &'a Table) -> impl Iterator<Item = (Run<'a>, &'a [Value])> {
        let mut left = self.runs().peekable();
        let mut right = other.runs().peekable();
        std::iter::from_fn(move || {
            let a = *left.peek()?;
            let b = *right.peek()?;
            charge(a.cycle.len() * b.cycle.len());
            let end = a.end.into_iter().chain(b.end).min();
            left.next_if(|run| run.end == end);
            right.next_if(|run| run.end == end);
            Some((
                Run {
                    start: a.start.max(b.start),
                    end,
                    cycle: a.cycle,
                },
                b.cycle,
            ))
        })
    }

    /// Combines two tables cell by cell.
    pub fn zip(&self, other: &Table, combine: impl Fn(&Value, &Value) -> Value) -> Table {
        let mut result = Table::constant(
            self.line.clone(),
            combine(&self.elsewhere, &other.elsewhere),
        );
        for (run, cycle) in self.overlay(other) {
            let period = run.cycle.len().lcm(&cycle.len());
            let cells: Cycle = (0..period)
                .map(|i| combine(&run.cycle[i % run.cycle.len()], &cycle[i % cycle.len()]))
                .collect();
            result.fill_from(run.start, &cells);
        }
        for index in self.points.keys().chain(other.points.keys()) {
            charge(1);
            let place = Place::Off(index.clone());
            let cell = combine(self.get(&place), other.get(&place));
            if cell != result.elsewhere {
                result.points.insert(index.clone(), cell);
            }
        }
        result
    }
}

impl Ord for Table {
    fn cmp(&self, other: &Table) -> Ordering {
        for (run, cycle) in self.overlay(other) {
            let first = run.start.cloned().unwrap_or_default();
            for position in (0..run.cycle.len().lcm(&cycle.len())).map(|step| &first + step) {
                if run.start.is_some() && run.end == Some(&position) {
                    break;
                }
                let order = in_cycle(run.cycle, &position).cmp(in_cycle(cycle, &position));
                if order.is_ne() {
                    return order;
                }
            }
        }
        if self.line == Line::Open {
            (&self.elsewhere, &self.points).cmp(&(&other.elsewhere, &other.points))
        } else {
            Ordering::Equal
        }
    }
}

impl PartialOrd for Table {
    fn partial_cmp(&self, other: &Table) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Table {
    fn eq(&self, other: &Table) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Table {}

impl Hash for Table {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.get(&Place::At(BigInt::zero())).hash(state);
    }
}
