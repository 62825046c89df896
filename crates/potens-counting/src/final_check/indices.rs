//! Finding a different index for each unnamed row, where a body computes with the index.
//!
//! A record often has a number in it that can change without the row changing, which gives as many indices as are
//! wanted. Failing that, the rows are named, and the inner solver finds their indices or proves that there are none.

use std::collections::BTreeSet;

use potens_core::{BigInt, Construct, Line, Model, Reason, Sort, Term, Terms, Unsupported, Value};
use potens_linear::Int;

use crate::lowering::{CellKind, Lowering, representatives, values};
use crate::model::{MOST_POINTS, Part};
use crate::rounds::Members;
use crate::rows::Row;

/// Each named index is compared with all the others, so there is a limit.
const MOST_NAMED: usize = 200;

pub(super) enum Indices {
    /// The part has the indices that it needs, if any.
    Found,
    /// There are new named indices. Under this hint they are all the rows that count.
    Named(Vec<Term>),
}

/// Finds indices that give the same row.
struct Variation<'a> {
    terms: &'a Terms,
    /// The candidate, with values for the cells.
    model: Model,
    index_cell: Term,
    /// The bodies of the counts, and then of the active guards.
    bodies: Vec<Term>,
    taken: BTreeSet<Value>,
}

/// `value` with `step` added to the integer that is its leaf number `leaf`.
fn shifted(terms: &Terms, sort: Sort, value: &Value, leaf: usize, step: i64) -> Value {
    let seen = std::cell::Cell::new(0);
    terms.map_leaves(
        sort,
        value,
        &|_, field| match (field, seen.replace(seen.get() + 1) == leaf) {
            (Value::Int(number), true) => Value::Int(number + step),
            _ => field.clone(),
        },
    )
}

impl Variation<'_> {
    fn set(&mut self, cell: Term, value: Value) {
        self.model.set(
            self.terms.as_constant(cell).expect("a cell is a constant"),
            value,
        );
    }

    /// Whether `row`, whose cells are set, would add to the same counts and keep the guards at `index`.
    fn fits(&mut self, row: &Row, index: &Value) -> Result<bool, Reason> {
        self.set(self.index_cell, index.clone());
        let truths = values(self.terms, &self.model, self.bodies.iter().copied())?;
        let expected = |place: usize| place >= row.vector.len() || row.adds(place);
        Ok(truths
            .iter()
            .enumerate()
            .all(|(place, truth)| truth.is_true() == expected(place)))
    }

    /// Up to `wanted` new indices for `row`, whose cells are `cells`.
    fn indices(&mut self, cells: &[Term], row: &Row, wanted: usize) -> Result<Vec<Value>, Reason> {
        cells
            .iter()
            .enumerate()
            .for_each(|(place, &cell)| self.set(cell, row.cell(place)));
        let sort = self.terms.sort(self.index_cell);
        let mut found = Vec::new();
        let first = values(self.terms, &self.model, [self.index_cell])?.remove(0);
        if self.fits(row, &first)? && self.taken.insert(first.clone()) {
            found.push(first.clone());
        }
        let leaves = self.terms.leaves(sort, &first).into_iter().enumerate();
        for (leaf, _) in leaves.filter(|(_, leaf)| leaf.sort == Sort::INT) {
            for direction in [1, -1] {
                for distance in 1.. {
                    let index = shifted(self.terms, sort, &first, leaf, direction * distance);
                    if found.len() == wanted || !self.fits(row, &index)? {
                        break;
                    } else if self.taken.insert(index.clone()) {
                        found.push(index);
                    }
                }
            }
        }
        Ok(found)
    }
}

/// An index for each row of `part`, in order, if varying their numbers gives enough.
fn vary(
    terms: &Terms,
    lowering: &Lowering,
    members: &Members,
    part: &Part,
    model: &Model,
) -> Result<Option<Vec<Value>>, Reason> {
    let table = &lowering.tables[members.table];
    let total: BigInt = part.rows.iter().map(|(_, times)| times.to_big()).sum();
    let is_open = model.line(terms, table.sort) == Line::Open && table.has_tails();
    let Some(index_cell) = table
        .index_cell
        .filter(|_| is_open && !table.is_opaque && total <= MOST_POINTS.into())
    else {
        return Ok(None);
    };
    let mut guards = lowering.active_guards(terms, members.table, model);
    guards.retain(|guard| members.guards.contains(guard));
    let counts = members.counts.iter().map(|&count| table.counts[count].body);
    let mut variation = Variation {
        terms,
        model: model.clone(),
        index_cell,
        bodies: counts
            .chain(
                guards
                    .into_iter()
                    .map(|guard| table.guards[guard].unnamed_body),
            )
            .collect(),
        taken: representatives(terms, model, &table.named)?
            .into_iter()
            .map(|(_, value)| value)
            .collect(),
    };
    let mut indices = Vec::new();
    for (row, times) in &part.rows {
        lowering.limits.poll()?;
        let wanted = times.to_i64().unwrap_or(0) as usize;
        let found = variation.indices(&part.cells, row, wanted)?;
        if found.len() < wanted {
            return Ok(None);
        }
        indices.extend(found);
    }
    Ok(Some(indices))
}

/// Sees to the indices of `part`, which has the unnamed rows of the block with these `members`.
pub(super) fn find_indices(
    terms: &mut Terms,
    lowering: &mut Lowering,
    members: &Members,
    part: &mut Part,
    model: &Model,
) -> Result<Indices, Reason> {
    let table = &lowering.tables[members.table];
    let Some(index_cell) = table
        .index_cell
        .filter(|cell| table.is_opaque || part.cells.contains(cell))
    else {
        return Ok(Indices::Found);
    };
    if let Some(indices) = vary(terms, lowering, members, part, model)? {
        part.indices = indices;
        return Ok(Indices::Found);
    }
    let unnamed = |place: usize| {
        let rows = part.rows.iter().filter(|(row, _)| row.adds(place));
        rows.fold(Int::ZERO, |sum, (_, times)| &sum + times)
    };
    let room = Int::from(MOST_NAMED.saturating_sub(table.named.len()) as i64);
    // The rows that are in no counted set are named too, if they are few.
    let is_wanted = |&place: &usize| {
        !table.is_structural(members.counts[place])
            || (unnamed(place) <= room && !table.has_spare_index(terms))
    };
    let wanted: Vec<usize> = (0..members.counts.len()).filter(is_wanted).collect();
    let Some(largest) = wanted
        .iter()
        .copied()
        .max_by_key(|&place| unnamed(place))
        .filter(|&place| unnamed(place).is_positive())
    else {
        // Those that stay unnamed are taken out of every set. Whether that decides the bodies is seen in the model.
        let is_membership = |cell: &Term| lowering.catalogue.cells[cell].kind == CellKind::Read;
        for (row, _) in &mut part.rows {
            (0..row.truths.len())
                .filter(|&place| is_membership(&part.cells[place]))
                .for_each(|place| row.truths.remove(place));
        }
        return Ok(Indices::Found);
    };
    let number = Some(unnamed(largest))
        .filter(|number| *number <= room)
        .and_then(|number| number.to_i64());
    let too_many = Unsupported::new(
        lowering.catalogue.cells[&index_cell].source,
        Construct::IndexAsValue,
    );
    lowering.name_rows(
        terms,
        members.table,
        members.counts[largest],
        number.ok_or(too_many)? as usize,
    )?;
    let zero = terms.int(0);
    let mut hint = Vec::new();
    for place in wanted {
        let rest = lowering.rest(terms, members.table, members.counts[place], false)?;
        hint.push(terms.le(rest, zero));
    }
    Ok(Indices::Named(hint))
}
