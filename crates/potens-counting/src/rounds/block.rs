//! Blocks: the counts and guards of a table that are connected through their cells.
//!
//! Rows of different blocks can be laid side by side in any way, so each is solved alone. They share only the
//! number of rows.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use petgraph::unionfind::UnionFind;
use potens_core::{Sort, Term, TermMap, Terms};

use crate::lowering::{CellKind, Index, Lowering};
use crate::rows::{Goal, Pool};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Members {
    pub(crate) table: usize,
    pub(crate) counts: Vec<usize>,
    pub(crate) guards: Vec<usize>,
    pub(crate) has_bounds: bool,
}

/// A kind of row whose multiplicity is a variable of the inner solver. If that is positive, the witness is such a row.
pub(crate) struct Listed {
    pub(crate) vector: FixedBitSet,
    pub(crate) multiplicity: Term,
    pub(crate) witness: Index,
}

pub(crate) struct Block<O> {
    pub(crate) members: Members,
    /// The Booleans come first.
    pub(crate) cells: Vec<Term>,
    pub(crate) parameters: Vec<Term>,
    /// The pools used lately, the newest last.
    pub(crate) pools: Vec<Pool<O>>,
    /// The counts of the unnamed rows, as they were last defined.
    pub(crate) unnamed: Vec<Term>,
    /// The same, less the listed rows.
    pub(crate) unlisted: Vec<Term>,
    pub(crate) listed: Vec<Listed>,
    /// Each cut that holds for all rows but the exceptional ones, with its premise.
    pub(crate) cuts: Vec<(Term, Goal)>,
    /// The places of the bounds, in the order that the last candidate gave them.
    pub(crate) order: Vec<usize>,
    /// The rows that the last hint proposed, each with the term for its multiplicity.
    pub(crate) proposed: Vec<(FixedBitSet, Term)>,
    /// How often counts could be neither cut off nor decomposed.
    pub(crate) failures: usize,
}

impl<O> Block<O> {
    pub(crate) fn new(terms: &Terms, lowering: &Lowering, members: Members) -> Block<O> {
        let table = &lowering.tables[members.table];
        let counts = members.counts.iter().map(|&count| table.counts[count].body);
        let mut bodies: Vec<Term> = counts
            .chain(
                members
                    .guards
                    .iter()
                    .map(|&guard| table.guards[guard].unnamed_body),
            )
            .collect();
        bodies.extend(
            table
                .arrays
                .iter()
                .filter(|_| table.is_opaque)
                .filter_map(|array| array.cell),
        );
        let (parameters, mut cells) = lowering.parameters_and_cells(terms, &bodies);
        // A copy of a row has the same opaque cells without being given them.
        cells.retain(|cell| lowering.catalogue.cells[cell].kind != CellKind::Opaque);
        cells.sort_by_key(|&cell| terms.sort(cell) != Sort::BOOL);
        Block {
            order: (0..table.bounds.len())
                .filter(|_| members.has_bounds)
                .collect(),
            members,
            cells,
            parameters,
            pools: Vec::new(),
            unnamed: Vec::new(),
            unlisted: Vec::new(),
            listed: Vec::new(),
            cuts: Vec::new(),
            proposed: Vec::new(),
            failures: 0,
        }
    }
}

/// The blocks of a table that has counts.
pub(crate) fn blocks(terms: &Terms, lowering: &Lowering, number: usize) -> Vec<Members> {
    let table = &lowering.tables[number];
    let guards = || {
        table
            .guards
            .iter()
            .enumerate()
            .filter(|entry| entry.1.is_enforced)
    };
    let bodies: Vec<Term> = table
        .counts
        .iter()
        .map(|count| count.body)
        .chain(guards().map(|entry| entry.1.unnamed_body))
        .collect();
    let parts = terms.subterms(&bodies);
    // Class 0 is for bodies without cells, and for all in an opaque table. Class 1 is that of the position.
    let mut classes = UnionFind::<usize>::new(parts.len() + 2);
    let mut places = TermMap::default();
    for (term, place) in parts.into_iter().zip(2..) {
        let as_cell = lowering.catalogue.cells.get(&term).map(|cell| {
            if cell.kind == CellKind::Below {
                1
            } else {
                place
            }
        });
        for other in terms
            .args(term)
            .iter()
            .filter_map(|part| places.get(part).copied())
            .chain(as_cell)
            .collect::<Vec<_>>()
        {
            classes.union(place, other);
            places.insert(term, place);
        }
    }
    let class = |place: Option<&usize>| {
        place
            .filter(|_| !table.is_opaque)
            .map_or(0, |&place| classes.find(place))
    };
    let mut groups: BTreeMap<usize, Members> = BTreeMap::new();
    for (place, count) in table
        .counts
        .iter()
        .enumerate()
        .filter(|entry| Some(entry.0) != table.total())
    {
        groups
            .entry(class(places.get(&count.body)))
            .or_default()
            .counts
            .push(place);
    }
    guards().for_each(|(place, guard)| {
        groups
            .entry(class(places.get(&guard.unnamed_body)))
            .or_default()
            .guards
            .push(place)
    });
    if table.total().is_none() {
        // Without a total, a block is padded with the tail. A guard on parameters alone holds there already.
        groups.retain(|_, members| !members.counts.is_empty());
    } else if groups.is_empty() {
        groups.insert(0, Members::default());
    }
    for (&group, members) in &mut groups {
        members.table = number;
        members.has_bounds = !table.bounds.is_empty() && group == class(Some(&1));
        members.counts.extend(table.total());
    }
    groups.into_values().collect()
}
