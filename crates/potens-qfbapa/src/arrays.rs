//! Arrays, their reads, and collections that are used as values.
//!
//! A collection that is an argument, a result, an index or a cell has a *handle*: a term of a sort without meaning.
//! Nothing says at first that equal handles go with equal cells, or the converse. Such a *link* is added for a pair
//! only when a model gets it wrong.

use potens_core::{Construct, Op, Reason, Role, Sort, Symbol, Term, TermMap, Terms, Unsupported};

use crate::lowering::{Lowering, Special};
use crate::table::{Array, CellKind, Extent, Index, Source};

/// How many instantiations in a row may each name a new index.
const DEEPEST_NAME: u32 = 8;

/// Two collections that a model gives the same handle and different cells, or the other way round.
#[derive(Clone, Copy)]
pub(crate) struct Clash {
    pub(crate) a: Term,
    pub(crate) b: Term,
    pub(crate) share_handle: bool,
}

impl Lowering {
    /// Notes that `lowered` is an argument or an index. If it is a handle, other cells must go with any other handle.
    fn note_key(&mut self, terms: &Terms, source: Term, lowered: Term) {
        if terms.collection(terms.sort(source)).is_some() && terms.is_closed(source) {
            self.keys
                .entry(terms.sort(source))
                .or_default()
                .insert(lowered);
        }
    }

    pub(crate) fn lower_sort(&mut self, terms: &mut Terms, sort: Sort) -> Sort {
        let Some((index, cell)) = terms.collection(sort) else {
            return sort;
        };
        if !self.handle_sorts.contains_key(&sort) {
            let (index, cell, handle) = (
                self.lower_sort(terms, index),
                self.lower_sort(terms, cell),
                terms.declare_sort("Handle"),
            );
            self.handle_sorts.insert(
                sort,
                (handle, terms.fresh_function("read", &[handle, index], cell)),
            );
        }
        self.handle_sorts[&sort].0
    }

    fn lower_symbol(&mut self, terms: &mut Terms, symbol: Symbol) -> Symbol {
        let signature = terms.signature(symbol);
        if signature
            .domain
            .iter()
            .chain([&signature.range])
            .all(|&sort| terms.collection(sort).is_none())
        {
            return symbol;
        }
        let signature = signature.clone();
        let domain: Vec<Sort> = signature
            .domain
            .iter()
            .map(|&sort| self.lower_sort(terms, sort))
            .collect();
        let range = self.lower_sort(terms, signature.range);
        *self
            .symbols
            .entry(symbol)
            .or_insert_with(|| terms.fresh_function(&signature.name, &domain, range))
    }

    /// Makes `index` a named index, unless it is a ghost.
    pub(crate) fn name(
        &mut self,
        terms: &mut Terms,
        table: usize,
        index: Index,
    ) -> Result<(), Reason> {
        if !self.specials.contains_key(&index.source)
            && self.tables[table].is_named.insert(index.lowered)
        {
            if index.depth > DEEPEST_NAME {
                return Err(Unsupported::new(index.source, Construct::EndlessIndices).into());
            }
            self.tables[table].named.push(index);
            self.version += 1;
            self.anchor(terms, index.lowered);
            self.note_key(terms, index.source, index.lowered);
        }
        Ok(())
    }

    /// A new index that is neither a tail nor named yet.
    pub(crate) fn fresh_index(
        &mut self,
        terms: &mut Terms,
        table: usize,
        hint: &str,
    ) -> Result<Index, Reason> {
        let sort = self.tables[table].sort;
        let source = if terms.collection(sort).is_some() {
            self.fresh_collection(terms, sort, true)
        } else {
            terms.fresh(hint, sort)
        };
        let lowered = self.lower(terms, source)?;
        self.note_key(terms, source, lowered);
        Ok(Index {
            source,
            lowered,
            depth: self.depth,
        })
    }

    /// A new collection with a handle.
    fn fresh_collection(&mut self, terms: &mut Terms, sort: Sort, is_finite: bool) -> Term {
        let handle_sort = self.lower_sort(terms, sort);
        let (source, handle) = (
            terms.fresh("boxed", sort),
            terms.fresh("handle", handle_sort),
        );
        self.lowered.insert(source, handle);
        self.add_collection(terms, source, Some(handle), is_finite);
        source
    }

    /// The handle of a collection that has none of its own: that of a new collection with the same cells.
    pub(crate) fn boxed(&mut self, terms: &mut Terms, collection: Term) -> Term {
        let copy = self.fresh_collection(terms, terms.sort(collection), false);
        self.axioms.push(terms.eq(copy, collection));
        self.lowered.insert(collection, self.lowered[&copy]);
        self.lowered[&copy]
    }

    fn add_array(&mut self, table: usize, array: Array) -> (usize, usize) {
        let place = (table, self.tables[table].arrays.len());
        self.arrays.insert(array.source, place);
        self.tables[table].arrays.push(array);
        self.version += 1;
        place
    }

    fn add_collection(
        &mut self,
        terms: &mut Terms,
        source: Term,
        handle: Option<Term>,
        is_finite: bool,
    ) -> (usize, usize) {
        let (sort, (index, cell_sort)) = (terms.sort(source), terms.shape(source));
        let table = self.table(terms, index);
        let function = if let Some(handle) = handle {
            self.anchor(terms, handle);
            self.handle_sorts[&sort].1
        } else {
            let (index, cell) = (
                self.lower_sort(terms, index),
                self.lower_sort(terms, cell_sort),
            );
            terms.fresh_function("read", &[index], cell)
        };
        let is_finite_set = is_finite
            && terms.is_set(sort)
            && self.tables[table].extent == Extent::Endless { is_vast: false };
        self.add_array(
            table,
            Array {
                source: Source::Collection(source),
                function,
                handle,
                cell_sort,
                is_finite_set,
                cell: None,
                in_tails: TermMap::default(),
            },
        )
    }

    fn array(&mut self, terms: &mut Terms, source: Source) -> Result<(usize, usize), Reason> {
        match source {
            _ if self.arrays.contains_key(&source) => {}
            Source::Collection(constant) => {
                self.add_collection(terms, constant, None, true);
                self.keep_in_universe(terms, constant);
            }
            Source::Function(symbol) => {
                let (index, cell_sort) = (
                    terms.signature(symbol).domain[0],
                    terms.signature(symbol).range,
                );
                let (table, function) =
                    (self.table(terms, index), self.lower_symbol(terms, symbol));
                self.add_array(
                    table,
                    Array {
                        source,
                        function,
                        handle: None,
                        cell_sort,
                        is_finite_set: false,
                        cell: None,
                        in_tails: TermMap::default(),
                    },
                );
                self.calls
                    .remove(&symbol)
                    .into_iter()
                    .flatten()
                    .try_for_each(|index| self.name(terms, table, index))?;
            }
        }
        Ok(self.arrays[&source])
    }

    /// Lowers `term`, which reads `source` at the row, at a tail, or at an index that has the form `lowered_index`.
    pub(crate) fn read(
        &mut self,
        terms: &mut Terms,
        term: Term,
        source: Source,
        index: Term,
        lowered_index: Option<Term>,
    ) -> Result<Term, Reason> {
        let (table, place) = self.array(terms, source)?;
        let &Array {
            function,
            handle,
            is_finite_set,
            cell_sort,
            ..
        } = &self.tables[table].arrays[place];
        if self.sets_only && cell_sort != Sort::BOOL {
            return Err(Unsupported::new(term, Construct::Collection).into());
        }
        let value = match (lowered_index, self.specials.get(&index)) {
            (Some(lowered), _) => {
                self.name(
                    terms,
                    table,
                    Index {
                        source: index,
                        lowered,
                        depth: self.depth,
                    },
                )?;
                terms.apply(
                    function,
                    &handle.into_iter().chain([lowered]).collect::<Vec<_>>(),
                )
            }
            (None, Some(Special::Tail { .. })) => {
                let value = if is_finite_set {
                    Term::FALSE
                } else {
                    terms.fresh("tail", terms.signature(function).range)
                };
                self.tables[table].arrays[place]
                    .in_tails
                    .insert(index, value);
                value
            }
            (None, _) => {
                let cell = self.add_cell(terms, term, CellKind::Read);
                self.tables[table].arrays[place].cell = Some(cell);
                return Ok(cell);
            }
        };
        self.note_value(terms, term, value);
        Ok(value)
    }

    /// If `term` is a collection, makes it an array whose handle is `lowered`.
    fn note_value(&mut self, terms: &mut Terms, term: Term, lowered: Term) {
        if terms.collection(terms.sort(term)).is_some()
            && !self.arrays.contains_key(&Source::Collection(term))
        {
            self.add_collection(terms, term, Some(lowered), true);
            self.keep_in_universe(terms, term);
        }
    }

    /// Lowers an application, given its lowered arguments.
    pub(crate) fn call(
        &mut self,
        terms: &mut Terms,
        term: Term,
        symbol: Symbol,
        args: &[Term],
    ) -> Result<Term, Reason> {
        let (function, role) = (
            self.lower_symbol(terms, symbol),
            terms.signature(symbol).role.clone(),
        );
        if function != symbol && !matches!(role, Role::Declared | Role::Fresh | Role::Choose) {
            return Err(Unsupported::new(term, Construct::Collection).into());
        }
        if let (&[source], &[lowered], true) = (terms.args(term), args, terms.is_closed(term)) {
            let index = Index {
                source,
                lowered,
                depth: self.depth,
            };
            match self.arrays.get(&Source::Function(symbol)) {
                Some(&(table, _)) => self.name(terms, table, index)?,
                None => self.calls.entry(symbol).or_default().push(index),
            }
            if matches!(role, Role::Choose) {
                let nothing = terms.empty(terms.sort(source));
                let cases = [terms.eq(source, nothing), terms.select(source, term)];
                self.axioms.push(terms.or(&cases));
            }
        }
        debug_assert_eq!(terms.op(term), Op::Apply(symbol));
        for (&source, &lowered) in terms.args(term).iter().zip(args) {
            self.note_key(terms, source, lowered);
            if matches!(role, Role::Foreign) {
                self.foreign_sorts
                    .extend([terms.sort(source), terms.sort(term)]);
            }
        }
        let value = terms.apply(function, args);
        self.note_value(terms, term, value);
        Ok(value)
    }

    /// Asserts that two collections with the same handle have the same cells, or else the converse.
    pub(crate) fn link(
        &mut self,
        terms: &mut Terms,
        Clash { a, b, share_handle }: Clash,
    ) -> Result<(), Reason> {
        let same_cells = terms.eq(a, b);
        let (same_cells, same_handle) = (
            self.lower(terms, same_cells)?,
            terms.eq(self.lowered[&a], self.lowered[&b]),
        );
        let link = if share_handle {
            terms.implies(same_handle, same_cells)
        } else {
            terms.implies(same_cells, same_handle)
        };
        self.assert(terms, link);
        Ok(())
    }
}
