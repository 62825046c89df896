//! From a candidate and its unnamed rows to a model of the source formulas.
//!
//! Each component lays its rows along the index sort, passing over the named indices. Tails fill what is left.
//! Collections are built in the order of their sorts, so the values of the handles in them are known by then.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{
    BigInt, Line, Model, Place, Reason, Sort, SortKind, Symbol, Term, TermMap, Terms, Value,
};
use potens_linear::Int;

use crate::arrays::Clash;
use crate::decompose::Rows;
use crate::guards::{representatives, values};
use crate::lowering::Lowering;
use crate::sizes::integer;
use crate::table::{Array, Extent, Source, Table, Tail};

/// The unnamed rows of one component.
pub(crate) struct Part {
    pub(crate) table: usize,
    pub(crate) cells: Vec<Term>,
    pub(crate) rows: Rows,
}

/// Where the rows of one table go.
struct Layout {
    /// The candidate's value of each named index, and its place in the model.
    named: Vec<(Value, Place)>,
    /// For each part of the table, where each of its rows starts, and then where they end.
    starts: BTreeMap<usize, Vec<BigInt>>,
    /// The tails to the left, and those to the right.
    tails: [Vec<Term>; 2],
}

struct Assembly<'a> {
    terms: &'a Terms,
    lowering: &'a Lowering,
    candidate: &'a Model,
    parts: &'a [Part],
    /// The part and place of each cell.
    cells: TermMap<(usize, usize)>,
    /// What the candidate's values of a source sort become, where that is not themselves.
    meanings: BTreeMap<Sort, BTreeMap<Value, Value>>,
    layouts: BTreeMap<usize, Layout>,
    model: Model,
}

/// The model, or else pairs of collections whose handles and cells disagree about whether they are equal.
pub(crate) fn assemble(
    terms: &Terms,
    lowering: &Lowering,
    candidate: &Model,
    parts: &mut [Part],
) -> Result<Result<Model, Vec<Clash>>, Reason> {
    for part in parts.iter_mut() {
        let bounds: Vec<usize> = lowering.tables[part.table]
            .bounds
            .iter()
            .filter_map(|bound| part.cells.iter().position(|&cell| cell == bound.1))
            .collect();
        if lowering.tables[part.table].has_been_vast {
            // The last row also fills the indices that have no position, so it must be the one with nearly all.
            part.rows.sort_by(|a, b| a.1.cmp(&b.1));
        }
        part.rows.sort_by_cached_key(|(row, _)| {
            bounds.iter().filter(|&&cell| !row.truths[cell]).count()
        });
    }
    let cells = parts.iter().enumerate().flat_map(|(number, part)| {
        part.cells
            .iter()
            .enumerate()
            .map(move |(place, &cell)| (cell, (number, place)))
    });
    let mut assembly = Assembly {
        terms,
        lowering,
        candidate,
        parts,
        cells: cells.collect(),
        meanings: BTreeMap::new(),
        layouts: BTreeMap::new(),
        model: Model::default(),
    };
    assembly.size_sorts()?;
    let arrays = lowering
        .tables
        .iter()
        .enumerate()
        .flat_map(|(number, table)| table.arrays.iter().map(move |array| (number, array)));
    let mut arrays: Vec<_> = arrays
        .map(|(number, array)| {
            (
                if let Source::Collection(term) = array.source {
                    Ok(terms.sort(term))
                } else {
                    Err(())
                },
                number,
                array,
            )
        })
        .collect();
    arrays.sort_by_key(|entry| entry.0);
    for group in arrays.chunk_by(|a, b| a.0 == b.0) {
        let mut with_handles = Vec::new();
        for &(_, table, array) in group {
            lowering.limits.poll()?;
            let value = assembly.column(table, array)?;
            match (array.source, array.handle) {
                (Source::Collection(term), Some(handle)) => {
                    with_handles.push((term, values(terms, candidate, [handle])?.remove(0), value))
                }
                (Source::Collection(term), None) => assembly.model.set(
                    terms
                        .as_constant(term)
                        .expect("only constants have no handle"),
                    value,
                ),
                (Source::Function(symbol), _) => assembly.model.set(symbol, value),
            }
        }
        let keys = group[0].0.ok().and_then(|sort| lowering.keys.get(&sort));
        let keys = values(terms, candidate, keys.into_iter().flatten().copied())?;
        let clashes = clashes(&with_handles, &keys.into_iter().collect());
        if !clashes.is_empty() {
            return Ok(Err(clashes));
        } else if let Ok(sort) = group[0].0 {
            assembly.meanings.insert(
                sort,
                with_handles
                    .into_iter()
                    .map(|(_, handle, value)| (handle, value))
                    .collect(),
            );
        }
    }
    let replaced: BTreeMap<Symbol, Symbol> = lowering
        .symbols
        .iter()
        .map(|(&source, &lowered)| (lowered, source))
        .collect();
    candidate
        .symbols()
        .into_iter()
        .for_each(|symbol| assembly.copy(symbol, replaced.get(&symbol).copied().unwrap_or(symbol)));
    Ok(Ok(assembly.model))
}

/// Among collections with their handles and cells, pairs that agree on one and not on the other.
/// Equal cells under different handles matter only if both handles are among `keys`.
fn clashes(collections: &[(Term, Value, Value)], keys: &BTreeSet<Value>) -> Vec<Clash> {
    let (mut by_handle, mut by_cells, mut found) =
        (BTreeMap::new(), BTreeMap::<_, Vec<Term>>::new(), Vec::new());
    for (term, handle, cells) in collections {
        let (first, its_cells) = *by_handle.entry(handle).or_insert((term, cells));
        if first == term && keys.contains(handle) {
            let same = by_cells.entry(cells).or_default();
            found.extend(same.iter().rev().take(8).map(|&a| Clash {
                a,
                b: *term,
                share_handle: false,
            }));
            same.push(*term);
        } else if its_cells != cells {
            found.push(Clash {
                a: *first,
                b: *term,
                share_handle: true,
            });
        }
    }
    found
}

impl Assembly<'_> {
    /// Gives the declared sorts their sizes, and the values of sorts with ranges their positions.
    fn size_sorts(&mut self) -> Result<(), Reason> {
        let (terms, mut sizes) = (self.terms, BTreeMap::<Sort, BigInt>::new());
        let mut hold = |sort: Sort, value: &Value| {
            if let (SortKind::Declared(_), Value::Element(position)) = (terms.kind(sort), value) {
                let size = sizes.entry(sort).or_default();
                *size = size.clone().max(position + 1);
            }
        };
        for &sort in self.lowering.values.keys() {
            self.lowering
                .used_values(terms, self.candidate, sort)?
                .keys()
                .for_each(|value| hold(sort, value));
        }
        for (part, (row, _)) in self
            .parts
            .iter()
            .flat_map(|part| part.rows.iter().map(move |row| (part, row)))
        {
            part.cells[row.truths.len()..]
                .iter()
                .zip(&row.values)
                .for_each(|(&cell, value)| hold(terms.sort(cell), value));
        }
        for (sort, size) in self.candidate.sizes() {
            sizes.entry(sort).or_insert_with(|| size.clone());
        }
        for table in self
            .lowering
            .tables
            .iter()
            .filter(|table| table.extent == Extent::Declared)
        {
            if let Some(total) = table.total() {
                sizes.insert(
                    table.sort,
                    integer(terms, self.candidate, table.counts[total].whole)?,
                );
            }
        }
        sizes
            .into_iter()
            .for_each(|(sort, size)| self.model.set_size(sort, size));
        for (&sort, &(function, ..)) in &self.lowering.positions {
            let positions = self
                .candidate
                .entries(function)
                .filter_map(|(args, position)| {
                    Some((args[0].clone(), Value::Element(position.as_int()?.clone())))
                });
            self.meanings.insert(sort, positions.collect());
        }
        Ok(())
    }

    /// The value of source sort `sort` that the candidate's `value` stands for.
    fn meaning(&self, sort: Sort, value: Value) -> Value {
        match self.meanings.get(&sort) {
            None if self.terms.collection(sort).is_none() => value,
            known => known
                .and_then(|known| known.get(&value))
                .cloned()
                .unwrap_or_else(|| self.model.default_value(self.terms, sort)),
        }
    }

    /// Gives `source` the interpretation that the candidate gives `symbol`.
    fn copy(&mut self, symbol: Symbol, source: Symbol) {
        let signature = self.terms.signature(source);
        if self.model.get(source).is_some() {
            return;
        } else if let Some(value) = self.candidate.get(symbol) {
            self.model
                .set(source, self.meaning(signature.range, value.clone()));
        }
        for (args, value) in self.candidate.entries(symbol) {
            let args = args
                .iter()
                .zip(&signature.domain)
                .map(|(value, &sort)| self.meaning(sort, value.clone()))
                .collect();
            self.model
                .set_at(source, args, self.meaning(signature.range, value.clone()));
        }
    }

    /// The tails that every side needs, and those that make a count endless which no earlier one does.
    fn tails(&self, table: &Table) -> Result<[Vec<Term>; 2], Reason> {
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
            let (mut own, mut ahead) = (
                vec![first.clone()],
                taken
                    .iter()
                    .filter(|&&position| *position >= first)
                    .peekable(),
            );
            for times in part.rows.iter().map(|row| Int::to_big(&row.1)) {
                let mut end = &own[own.len() - 1] + times;
                while ahead.next_if(|&&position| *position <= end).is_some() {
                    end += 1;
                }
                own.push(end);
            }
            starts.insert(place, own);
        }
        Ok(Layout {
            named,
            starts,
            tails: self.tails(table)?,
        })
    }

    /// The value of one array.
    fn column(&mut self, table: usize, array: &Array) -> Result<Value, Reason> {
        if !self.layouts.contains_key(&table) {
            self.layouts.insert(table, self.layout(table)?);
        }
        let (terms, layout, sort) = (self.terms, &self.layouts[&table], array.cell_sort);
        let line = self.model.line(terms, self.lowering.tables[table].sort);
        // What a cell that nothing reads holds. The default handle may stand for a set outside the universe.
        let unread = if terms.collection(sort).is_some() {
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
        let (left, right) = (cycle(&layout.tails[0])?, cycle(&layout.tails[1])?);
        let rows = array
            .cell
            .and_then(|cell| self.cells.get(&cell))
            .map(|&(part, place)| (&self.parts[part].rows, &layout.starts[&part], place));
        let has_tails = self.lowering.tables[table].is_endless();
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
