//! From a candidate and its unnamed rows to a model of the source formulas.
//!
//! Each block lays its rows along the index sort, passing over the named indices. Tails fill what is left.
//! Collections are built from the inside out, so the values of the handles in them are known by then.

mod column;
mod flaws;

use std::collections::BTreeMap;

use potens_core::{BigInt, Model, Reason, Sort, SortKind, Symbol, Term, TermMap, Terms, Value};

use crate::lowering::{Array, Extent, Flaw, Lowering, Source, integer, values};
use crate::rows::Multiset;
use column::Layout;

/// Up to this many unnamed rows over an infinite datatype get values for their indices. More only have positions.
pub(crate) const MOST_POINTS: usize = 1 << 16;

/// The unnamed rows of one block.
pub(crate) struct Part {
    pub(crate) table: usize,
    pub(crate) cells: Vec<Term>,
    pub(crate) rows: Multiset,
    /// The index of each of those, if a body computes with it.
    pub(crate) indices: Vec<Value>,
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

pub(crate) enum Assembled {
    Model(Model),
    Flawed(Vec<Flaw>),
}

/// An array, and when it is built.
struct Column<'a> {
    /// The sort of the collection, after how deeply that nests. Functions have none, and come last.
    stage: Result<(usize, Sort), ()>,
    table: usize,
    array: &'a Array,
}

/// Puts the rows of `part` in the order in which they lie along the index sort.
fn arrange(lowering: &Lowering, part: &mut Part) {
    let table = &lowering.tables[part.table];
    let place = |cell: Term| part.cells.iter().position(|&other| other == cell);
    let bounds: Vec<usize> = table
        .bounds
        .iter()
        .filter_map(|bound| place(bound.cell))
        .collect();
    if table.has_been_vast {
        // The last row also fills the indices that have no position, so it must be the one with nearly all.
        part.rows.sort_by(|(_, a), (_, b)| a.cmp(b));
    }
    part.rows
        .sort_by_cached_key(|(row, _)| bounds.iter().filter(|&&cell| !row.truths[cell]).count());
}

pub(crate) fn assemble(
    terms: &Terms,
    lowering: &Lowering,
    candidate: &Model,
    parts: &mut [Part],
) -> Result<Assembled, Reason> {
    let mut cells = TermMap::default();
    for (number, part) in parts.iter_mut().enumerate() {
        arrange(lowering, part);
        cells.extend(
            part.cells
                .iter()
                .enumerate()
                .map(|(place, &cell)| (cell, (number, place))),
        );
    }
    let mut assembly = Assembly {
        terms,
        lowering,
        candidate,
        parts,
        cells,
        meanings: BTreeMap::new(),
        layouts: BTreeMap::new(),
        model: Model::default(),
    };
    assembly.size_sorts()?;
    let mut columns = Vec::new();
    for (table, row_table) in lowering.tables.iter().enumerate() {
        for array in &row_table.arrays {
            let stage = match array.source {
                Source::Collection(term) => Ok((terms.nesting(terms.sort(term)), terms.sort(term))),
                Source::Function(_) => Err(()),
            };
            columns.push(Column {
                stage,
                table,
                array,
            });
        }
    }
    columns.sort_by_key(|column| column.stage);
    for group in columns.chunk_by(|a, b| a.stage == b.stage) {
        let mut flaws =
            assembly.equal_keys(group[0].stage.map_or(usize::MAX, |(nesting, _)| nesting))?;
        if flaws.is_empty() {
            flaws = assembly.build(group)?;
        }
        if !flaws.is_empty() {
            return Ok(Assembled::Flawed(flaws));
        }
    }
    let flaws = [
        assembly.equal_keys(usize::MAX)?,
        assembly.unchecked_fields()?,
    ]
    .concat();
    if !flaws.is_empty() {
        return Ok(Assembled::Flawed(flaws));
    }
    let stand_ins = lowering.handles.stand_ins.symbols(terms);
    let sources: BTreeMap<Symbol, Symbol> = stand_ins
        .map(|(source, lowered)| (lowered, source))
        .collect();
    for symbol in candidate.symbols() {
        assembly.copy(symbol, sources.get(&symbol).copied().unwrap_or(symbol));
    }
    Ok(Assembled::Model(assembly.model))
}

impl Assembly<'_> {
    /// Gives their values to the collections of one sort, or to the functions.
    fn build(&mut self, group: &[Column]) -> Result<Vec<Flaw>, Reason> {
        let mut handled = Vec::new();
        for &Column { table, array, .. } in group {
            self.lowering.limits.poll()?;
            let cells = self.column(table, array)?;
            match (array.source, array.handle) {
                (Source::Collection(term), Some(handle)) => {
                    let handle = values(self.terms, self.candidate, [handle])?.remove(0);
                    handled.push(flaws::Handled {
                        term,
                        handle,
                        cells,
                    });
                }
                (Source::Collection(term), None) => {
                    let symbol = self
                        .terms
                        .as_constant(term)
                        .expect("only constants have no handle");
                    self.model.set(symbol, cells);
                }
                (Source::Function(symbol), _) => self.model.set(symbol, cells),
            }
        }
        let Ok((_, sort)) = group[0].stage else {
            return Ok(Vec::new());
        };
        let flaws = self.broken_links(sort, &handled)?;
        self.meanings.insert(
            sort,
            handled
                .into_iter()
                .map(|collection| (collection.handle, collection.cells))
                .collect(),
        );
        Ok(flaws)
    }

    /// Gives the declared sorts their sizes, and the values of sorts with ranges their positions.
    fn size_sorts(&mut self) -> Result<(), Reason> {
        let terms = self.terms;
        let mut sizes = BTreeMap::<Sort, BigInt>::new();
        let mut hold = |sort: Sort, value: &Value| {
            for leaf in terms.leaves(sort, value) {
                if let (SortKind::Declared(_), Value::Element(position)) =
                    (terms.kind(leaf.sort), leaf.value)
                {
                    let size = sizes.entry(leaf.sort).or_default();
                    *size = size.clone().max(position + 1);
                }
            }
        };
        for &sort in self
            .lowering
            .sort_values
            .terms
            .keys()
            .filter(|&&sort| terms.has_declared_part(sort))
        {
            self.lowering
                .sort_values
                .used(terms, self.candidate, sort)?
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
        let sort_values = &self.lowering.sort_values;
        for (&sort, numbering) in sort_values
            .positions
            .iter()
            .filter(|(sort, _)| !sort_values.computed.contains(sort))
        {
            let positions = self.candidate.entries(numbering.position);
            let positions = positions.filter_map(|(args, position)| {
                Some((args[0].clone(), Value::Element(position.as_int()?.clone())))
            });
            self.meanings.insert(sort, positions.collect());
        }
        Ok(())
    }

    /// The value of source sort `sort` that the candidate's `value` stands for.
    fn meaning(&self, sort: Sort, value: Value) -> Value {
        if sort.is_basic() {
            return value;
        }
        self.terms
            .map_leaves(sort, &value, &|sort, leaf| match self.meanings.get(&sort) {
                None if self.terms.collection(sort).is_none() => leaf.clone(),
                known => match known.and_then(|known| known.get(leaf)) {
                    Some(meaning) => meaning.clone(),
                    None => self.model.default_value(self.terms, sort),
                },
            })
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
}
