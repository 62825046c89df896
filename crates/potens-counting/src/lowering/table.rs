//! What is known about the table of one index sort: its arrays, cells, guards, counts and named indices.
//!
//! A body is a lowered formula over cells, which are constants that stand for one row.

use potens_core::{Model, Size, Sort, SortKind, Symbol, Term, TermMap, TermSet, Terms};
use rustc_hash::{FxHashMap, FxHashSet};

/// Where an array or a guard is: the number of its table, and its place there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    pub(crate) table: usize,
    pub(crate) place: usize,
}

/// An index that is not a named one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Special {
    Tail { is_left: bool },
    Witness,
}

/// What the terms that stand for the parts of the tables are.
#[derive(Default)]
pub(crate) struct Catalogue {
    pub(crate) cells: TermMap<Cell>,
    pub(crate) specials: TermMap<Special>,
    pub(crate) arrays: FxHashMap<Source, Slot>,
    /// The arguments of each function of one argument that no body has applied to its index yet.
    pub(super) calls: FxHashMap<Symbol, Vec<Index>>,
    /// Comparisons of an index with a bound.
    pub(super) range_atoms: TermSet,
}

/// An index at which bodies can be instantiated.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Index {
    pub(crate) source: Term,
    pub(crate) lowered: Term,
    /// How many instantiations it took to name it.
    pub(crate) depth: u32,
}

/// One column: an array or set that is not built from others, or a function that a body applies to its index.
pub(crate) struct Array {
    pub(crate) source: Source,
    /// Reads it. It takes the handle, if there is one, and then the index.
    pub(crate) function: Symbol,
    /// Its identity, if it is the value of a function or a cell.
    pub(crate) handle: Option<Term>,
    pub(crate) cell_sort: Sort,
    pub(crate) is_finite_set: bool,
    pub(crate) cell: Option<Term>,
    /// Its cell in each tail.
    pub(crate) in_tails: TermMap<Term>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Source {
    Collection(Term),
    Function(Symbol),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CellKind {
    /// The cell of an array.
    Read,
    /// Whether the row is that of this lowered index.
    Is(Term),
    /// Whether the row's position is below a bound.
    Below,
    /// A term that depends on the row through something that all rows share, such as a function or another array.
    Opaque,
    /// The index itself, where a body computes with it.
    Index,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    /// A source term in which [`RowTable::row`] is free.
    pub(crate) source: Term,
    pub(crate) kind: CellKind,
}

/// A relation that holds in every row if `selector` is true.
pub(crate) struct Guard {
    pub(crate) selector: Term,
    pub(crate) body: Term,
    /// The body in a row that is none of the indices it mentions.
    pub(crate) unnamed_body: Term,
    /// Whether the selector occurs positively, so that its truth matters.
    pub(crate) is_enforced: bool,
    /// How many instantiations it took to make it.
    pub(crate) depth: u32,
}

/// How many rows satisfy `body`, which mentions no index. In an infinite table, the tails are left out.
pub(crate) struct Count {
    pub(crate) body: Term,
    pub(crate) whole: Term,
    /// Whether infinitely many rows satisfy it.
    pub(crate) is_infinite: Term,
}

/// A row that repeats for ever.
#[derive(Clone, Copy)]
pub(crate) struct Tail {
    pub(crate) index: Index,
    pub(crate) is_left: bool,
    /// The count that it is there to make infinite; `None` for the one that each side must have.
    pub(crate) serves: Option<usize>,
}

/// How many indices a sort has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    /// This literal.
    Fixed(Term),
    /// As many as the model likes.
    Declared,
    /// A number that follows from the sizes of these declared sorts.
    Dependent(Vec<Sort>),
    /// Too many to tell from infinitely many, but then no set is known to be small.
    Vast,
    Infinite,
}

/// A lowered bound of a range, and the cell that says that the row is below it.
#[derive(Clone, Copy)]
pub(crate) struct Bound {
    pub(crate) limit: Term,
    pub(crate) cell: Term,
}

/// Which count of the other rows is meant.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Rest {
    pub(super) count: usize,
    /// Whether the indices that are left out are the exceptional ones, and not all named ones.
    pub(super) only_exceptional: bool,
    /// How many of those there were.
    pub(super) left_out: usize,
}

pub(crate) struct RowTable {
    pub(crate) sort: Sort,
    pub(crate) extent: Extent,
    /// The variable that stands for the index of a row.
    pub(crate) row: Term,
    pub(crate) arrays: Vec<Array>,
    pub(crate) guards: Vec<Guard>,
    pub(crate) counts: Vec<Count>,
    pub(crate) count_of_body: TermMap<usize>,
    pub(crate) named: Vec<Index>,
    pub(crate) is_named: TermSet,
    /// The named indices that some guard tells apart from the others.
    pub(crate) exceptional: Vec<Index>,
    /// Indices that only show that a row can exist. They are not counted, and are not in the model.
    pub(crate) witnesses: Vec<Index>,
    pub(crate) tails: Vec<Tail>,
    pub(crate) bounds: Vec<Bound>,
    /// The first position that counts see. Tails lie outside the window that starts here.
    pub(crate) window_start: Option<Term>,
    /// Whether it has opaque cells. Then unnamed rows can only be copies of rows that the inner solver has seen.
    pub(crate) is_opaque: bool,
    /// Whether a body applies a selector that may not fit. All rows share what that then gives.
    pub(crate) has_partial_selector: bool,
    /// The cell of kind [`CellKind::Index`].
    pub(crate) index_cell: Option<Term>,
    /// Whether some candidate has made its sort too large to write down, through the size of a declared sort.
    pub(crate) has_been_vast: bool,
    /// The instances that have been asserted: the guard's selector or the count's variable, and the index.
    pub(crate) instances: FxHashSet<(Term, Term)>,
    /// The indices at which some guard has been found broken.
    pub(crate) suspects: TermSet,
    /// For each index, the instance there of each term met.
    pub(crate) at: TermMap<TermMap<Term>>,
    pub(crate) rests: FxHashMap<Rest, Term>,
    /// For the named and the exceptional indices: that each differs from those before it.
    pub(crate) firsts: [Vec<Term>; 2],
}

fn extent(terms: &mut Terms, sort: Sort) -> Extent {
    let mut parts = terms.sort_parts(sort);
    parts.retain(|&part| matches!(terms.kind(part), SortKind::Declared(_)));
    match Model::default().size(terms, sort) {
        _ if parts == [sort] => Extent::Declared,
        Size::Finite(size) if parts.is_empty() => Extent::Fixed(terms.int(size)),
        Size::Finite(_) => Extent::Dependent(parts),
        Size::Vast => Extent::Vast,
        _ => Extent::Infinite,
    }
}

impl RowTable {
    pub(crate) fn new(terms: &mut Terms, sort: Sort) -> RowTable {
        RowTable {
            sort,
            extent: extent(terms, sort),
            row: terms.variable(sort),
            arrays: Vec::new(),
            guards: Vec::new(),
            counts: Vec::new(),
            count_of_body: TermMap::default(),
            named: Vec::new(),
            is_named: TermSet::default(),
            exceptional: Vec::new(),
            witnesses: Vec::new(),
            tails: Vec::new(),
            bounds: Vec::new(),
            window_start: None,
            is_opaque: false,
            has_partial_selector: false,
            index_cell: None,
            has_been_vast: false,
            instances: FxHashSet::default(),
            suspects: TermSet::default(),
            at: TermMap::default(),
            rests: FxHashMap::default(),
            firsts: Default::default(),
        }
    }

    pub(crate) fn has_tails(&self) -> bool {
        matches!(self.extent, Extent::Infinite | Extent::Vast)
    }

    /// Whether the count at `place` is that of all rows, or of those below a bound.
    pub(crate) fn is_structural(&self, place: usize) -> bool {
        self.total() == Some(place)
            || self
                .bounds
                .iter()
                .any(|bound| bound.cell == self.counts[place].body)
    }

    /// The count of all rows, where the rows must add up to something.
    pub(crate) fn total(&self) -> Option<usize> {
        self.count_of_body
            .get(&Term::TRUE)
            .copied()
            .filter(|_| !self.has_tails() || self.window_start.is_some())
    }

    /// Whether the only thing to know about its unnamed rows is that there is one: nothing else is counted, and there
    /// are more indices than names.
    pub(crate) fn has_spare_index(&self, terms: &Terms) -> bool {
        self.counts.len() == 1
            && matches!(self.extent, Extent::Fixed(size) if terms.as_int(size) > Some(&self.named.len().into()))
    }
}
