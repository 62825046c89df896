//! The value of one array: its cells in the unnamed rows, in the tails, and at the named indices.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{BigInt, Enumerator, Line, Place, Reason, Term, Value};
use potens_linear::Int;

use super::{Assembly, MOST_POINTS};
use crate::lowering::{Array, RowTable, Tail, integer, representatives, values};

/// Where the rows of one table go.
pub(super) struct Layout {
    /// The candidate's value of each named index, and its place in the model.
    named: Vec<(Value, Place)>,
    /// For each part of the table, where each of its rows starts, and then where they end.
    starts: BTreeMap<usize, Vec<BigInt>>,
    /// The tails to the left, and those to the right.
    tails: [Vec<Term>; 2],
    /// The index that stands for each position of the rows, in a datatype whose values have no positions.
    points: Option<Vec<Value>>,
}

impl Assembly<'_> {
    /// The tails that every side needs, and those that make a count infinite which no earlier one does.
    fn tails(&self, table: &RowTable) -> Result<[Vec<Term>; 2], Reason> {
        let mut chosen: Vec<&Tail> = table
            .tails
            .iter()
            .filter(|tail| tail.serves.is_none() && (!tail.is_left || !table.bounds.is_empty()))
            .collect();
        for (tail, count) in table
            .tails
            .iter()
            .filter_map(|tail| Some((tail, &table.counts[tail.serves?])))
        {
            let holds = |tail: &Tail| {
                table
                    .at
                    .get(&tail.index.source)
                    .and_then(|at| at.get(&count.body))
                    .is_some_and(|&instance| {
                        self.candidate.eval(self.terms, instance) == Ok(Value::Bool(true))
                    })
            };
            if holds(tail) && !chosen.iter().any(|other| holds(other)) {
                chosen.push(tail);
            }
        }
        Ok([true, false].map(|is_left| {
            chosen
                .iter()
                .filter(|tail| table.bounds.is_empty() || tail.is_left == is_left)
                .map(|tail| tail.index.source)
                .collect()
        }))
    }

    fn layout(&self, number: usize) -> Result<Layout, Reason> {
        let table = &self.lowering.tables[number];
        let place = |value: &Value| {
            self.model.place(
                self.terms,
                table.sort,
                &self.meaning(table.sort, value.clone()),
            )
        };
        let named: Vec<(Value, Place)> = representatives(self.terms, self.candidate, &table.named)?
            .into_iter()
            .map(|(_, value)| (value.clone(), place(&value)))
            .collect();
        let mut taken: Vec<&BigInt> = named
            .iter()
            .filter_map(|entry| {
                if let Place::At(position) = &entry.1 {
                    Some(position)
                } else {
                    None
                }
            })
            .collect();
        taken.sort_unstable();
        let first = table.window_start.map_or(Ok(BigInt::ZERO), |start| {
            integer(self.terms, self.candidate, start)
        })?;
        let mut starts = BTreeMap::new();
        for (place, part) in self
            .parts
            .iter()
            .enumerate()
            .filter(|entry| entry.1.table == number)
        {
            let mut boundaries = vec![first.clone()];
            let mut ahead = taken
                .iter()
                .filter(|&&position| *position >= first)
                .peekable();
            for times in part.rows.iter().map(|row| Int::to_big(&row.1)) {
                let mut end = &boundaries[boundaries.len() - 1] + times;
                while ahead.next_if(|&&position| *position <= end).is_some() {
                    end += 1;
                }
                boundaries.push(end);
            }
            starts.insert(place, boundaries);
        }
        let points = self.points(number, &named, &starts);
        Ok(Layout {
            named,
            starts,
            tails: self.tails(table)?,
            points,
        })
    }

    /// An index for each position that the rows of table `number` take, if its sort is an infinite datatype.
    fn points(
        &self,
        number: usize,
        named: &[(Value, Place)],
        starts: &BTreeMap<usize, Vec<BigInt>>,
    ) -> Option<Vec<Value>> {
        let terms = self.terms;
        let sort = self.lowering.tables[number].sort;
        let is_open = terms.is_datatype(sort) && self.lowering.tables[number].has_tails();
        let end = starts
            .values()
            .filter_map(|boundaries| boundaries.last())
            .max()
            .filter(|_| is_open)?;
        let wanted = usize::try_from(end)
            .ok()
            .filter(|&wanted| wanted <= MOST_POINTS)?;
        let given = starts.keys().flat_map(|&part| &self.parts[part].indices);
        let mut points: Vec<Value> = given
            .map(|index| self.meaning(sort, index.clone()))
            .collect();
        let mut taken: BTreeSet<Value> = points.iter().cloned().collect();
        taken.extend(
            named
                .iter()
                .map(|(index, _)| self.meaning(sort, index.clone())),
        );
        let enumerator = Enumerator::new(terms, sort)?;
        for number in 0.. {
            if points.len() >= wanted {
                break;
            }
            points.extend(
                Some(enumerator.value(terms, &self.model, number)?)
                    .filter(|index| !taken.contains(index)),
            );
        }
        Some(points)
    }

    /// The value of one array.
    pub(super) fn column(&mut self, table: usize, array: &Array) -> Result<Value, Reason> {
        if !self.layouts.contains_key(&table) {
            self.layouts.insert(table, self.layout(table)?);
        }
        let terms = self.terms;
        let layout = &self.layouts[&table];
        let sort = array.cell_sort;
        let line = self.model.line(terms, self.lowering.tables[table].sort);
        // What a cell that nothing reads holds. The default handle may stand for a set outside the universe.
        let unread = if terms.has_collection_part(sort) {
            self.model.default_value(terms, sort)
        } else {
            self.meaning(sort, self.candidate.default_value(terms, sort))
        };
        let in_tail = |tail: &Term| match array.in_tails.get(tail) {
            Some(&cell) => Ok(self.meaning(
                sort,
                self.candidate
                    .eval(terms, cell)
                    .map_err(Reason::from_evaluation)?,
            )),
            None => Ok(unread.clone()),
        };
        let cycle = |tails: &[Term]| {
            if tails.is_empty() {
                Ok(vec![unread.clone()])
            } else {
                tails
                    .iter()
                    .map(in_tail)
                    .collect::<Result<Vec<_>, Reason>>()
            }
        };
        let left = cycle(&layout.tails[0])?;
        let right = cycle(&layout.tails[1])?;
        let rows = array
            .cell
            .and_then(|cell| self.cells.get(&cell))
            .map(|&(part, place)| (&self.parts[part].rows, &layout.starts[&part], place));
        let has_tails = self.lowering.tables[table].has_tails();
        let last = rows.filter(|_| !has_tails).and_then(|(rows, _, place)| {
            rows.last().map(|row| self.meaning(sort, row.0.cell(place)))
        });
        let mut column =
            potens_core::Table::constant(line.clone(), last.unwrap_or_else(|| right[0].clone()));
        if has_tails {
            column.fill_from(
                None,
                if line == Line::Integers {
                    &left
                } else {
                    &right
                },
            );
        }
        if let Some((rows, starts, place)) = rows {
            rows.iter().zip(starts).for_each(|(row, start)| {
                column.fill_from(Some(start), &[self.meaning(sort, row.0.cell(place))])
            });
        }
        if has_tails {
            let window_end = self.lowering.tables[table].window_start.and(
                layout
                    .starts
                    .values()
                    .filter_map(|starts| starts.last())
                    .max(),
            );
            column.fill_from(window_end.or(rows.and_then(|rows| rows.1.last())), &right);
        }
        if let Some(points) = &layout.points {
            let cells = (0usize..).map(|position| column.get(&Place::At(position.into())).clone());
            let writes: Vec<(Place, Value)> =
                points.iter().cloned().map(Place::Off).zip(cells).collect();
            column.fill_from(None, &right);
            column = column.with(writes);
        }
        let handle = values(terms, self.candidate, array.handle)?;
        let cell_at = |index: &Value| {
            self.candidate.get_at(
                array.function,
                &[&handle[..], std::slice::from_ref(index)].concat(),
            )
        };
        let writes = layout.named.iter().filter_map(|(index, place)| {
            let cell = cell_at(index).map(|cell| self.meaning(sort, cell.clone()));
            Some((
                place.clone(),
                cell.or_else(|| array.cell.map(|_| unread.clone()))?,
            ))
        });
        Ok(column.with(writes).into())
    }
}
