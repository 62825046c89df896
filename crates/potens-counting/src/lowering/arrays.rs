//! Arrays and their reads, applications, and the links between handles and cells.

use potens_core::outline::Hint;
use potens_core::theory::Rule;
use potens_core::{Construct, Reason, Role, Sort, Symbol, Term, TermMap, Terms, Unsupported};

use super::Lowering;
use super::table::{Array, CellKind, Extent, Index, Slot, Source, Special};
use super::universe::way_down;

/// How many instantiations in a row may each name a new index.
const DEEPEST_NAME: u32 = 8;

/// What is wrong with the collections of a model. A path is a list of selectors that leads from a term to one.
#[derive(Clone)]
pub(crate) enum Flaw {
    /// Two have the same handle and different cells.
    SharedHandle(Term, Term),
    /// Two have the same cells and different handles.
    SharedCells { a: Term, b: Term, path: Vec<Symbol> },
    /// One that a symbol gives has not been held to what such a collection must be.
    Unchecked { term: Term, path: Vec<Symbol> },
}

/// The formula under which the sets in `term` need not be finite: that it is a field of a value that the formulas build.
fn is_built_field(terms: &mut Terms, term: Term) -> Term {
    let (root, fits) = way_down(terms, term);
    let is_symbol = matches!(terms.role(root), Some(Role::Declared | Role::Fresh));
    if fits.is_empty() || is_symbol {
        Term::FALSE
    } else {
        terms.and(&fits)
    }
}

impl Lowering {
    /// Makes `index` a named index, unless it is a witness.
    pub(crate) fn name(
        &mut self,
        terms: &mut Terms,
        table: usize,
        index: Index,
    ) -> Result<(), Reason> {
        if !self.catalogue.specials.contains_key(&index.source)
            && self.tables[table].is_named.insert(index.lowered)
        {
            if index.depth > DEEPEST_NAME {
                return Err(Unsupported::new(index.source, Construct::EndlessIndices).into());
            }
            self.tables[table].named.push(index);
            self.outbox.note_growth();
            self.anchor(terms, index.lowered);
            self.handles.note_key(terms, index.source, index.lowered);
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
        self.handles.note_key(terms, source, lowered);
        Ok(Index {
            source,
            lowered,
            depth: self.depth,
        })
    }

    /// A new collection with a handle.
    fn fresh_collection(&mut self, terms: &mut Terms, sort: Sort, is_finite: bool) -> Term {
        let handle_sort = self.handles.sort(terms, sort);
        let source = terms.fresh("boxed", sort);
        let handle = terms.fresh("handle", handle_sort);
        self.lowered.insert(source, handle);
        self.add_collection(terms, source, Some(handle), is_finite);
        source
    }

    /// The handle of a collection that has none of its own: that of a new collection with the same cells.
    pub(crate) fn boxed(&mut self, terms: &mut Terms, collection: Term) -> Term {
        let copy = self.fresh_collection(terms, terms.sort(collection), false);
        self.outbox.axioms.push(terms.eq(copy, collection));
        self.outbox.note(|events| {
            events.hints.push(Hint::Name {
                constant: copy,
                meaning: collection,
            })
        });
        self.lowered.insert(collection, self.lowered[&copy]);
        self.lowered[&copy]
    }

    fn add_array(&mut self, table: usize, array: Array) -> Slot {
        let place = Slot {
            table,
            place: self.tables[table].arrays.len(),
        };
        self.catalogue.arrays.insert(array.source, place);
        self.tables[table].arrays.push(array);
        self.outbox.note_growth();
        place
    }

    fn add_collection(
        &mut self,
        terms: &mut Terms,
        source: Term,
        handle: Option<Term>,
        is_finite: bool,
    ) -> Slot {
        let sort = terms.sort(source);
        let (index, cell_sort) = terms.shape(source);
        let table = self.table(terms, index);
        let function = if let Some(handle) = handle {
            self.anchor(terms, handle);
            self.handles.reader(terms, sort)
        } else {
            let index = self.handles.sort(terms, index);
            let cell = self.handles.sort(terms, cell_sort);
            terms.fresh_function("read", &[index], cell)
        };
        let is_finite_set =
            is_finite && terms.is_set(sort) && self.tables[table].extent == Extent::Infinite;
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

    fn array(&mut self, terms: &mut Terms, source: Source) -> Result<Slot, Reason> {
        match source {
            _ if self.catalogue.arrays.contains_key(&source) => {}
            Source::Collection(constant) => {
                self.add_collection(terms, constant, None, true);
                self.keep_in_universe(terms, constant);
            }
            Source::Function(symbol) => {
                let index = terms.signature(symbol).domain[0];
                let cell_sort = terms.signature(symbol).range;
                let table = self.table(terms, index);
                let function = self.handles.symbol(terms, symbol);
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
                self.catalogue
                    .calls
                    .remove(&symbol)
                    .into_iter()
                    .flatten()
                    .try_for_each(|index| self.name(terms, table, index))?;
            }
        }
        Ok(self.catalogue.arrays[&source])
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
        let Slot { table, place } = self.array(terms, source)?;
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
        let value = match (lowered_index, self.catalogue.specials.get(&index)) {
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
                let cell = self.add_cell(terms, table, term, CellKind::Read);
                self.tables[table].arrays[place].cell = Some(cell);
                return Ok(cell);
            }
        };
        self.note_value(terms, term, value);
        Ok(value)
    }

    /// If `term` is a collection, makes it an array whose handle is `lowered`.
    fn note_value(&mut self, terms: &mut Terms, term: Term, lowered: Term) {
        let sort = terms.sort(term);
        if terms.collection(sort).is_some()
            && !self
                .catalogue
                .arrays
                .contains_key(&Source::Collection(term))
        {
            let is_built = is_built_field(terms, term);
            self.add_collection(terms, term, Some(lowered), is_built == Term::FALSE);
            self.keep_in_universe(terms, term);
            if is_built != Term::FALSE && terms.is_set(sort) {
                let cases = [is_built, terms.is_finite(term)];
                self.outbox.axioms.push(terms.or(&cases));
            }
        } else if terms.is_datatype(sort)
            && terms.is_closed(term)
            && terms.constructor_of(term).is_none()
            && !terms.given_set_sorts(sort).is_empty()
        {
            self.handles.records.push(term);
            self.anchor(terms, lowered);
        }
    }

    /// Lowers an application, given its lowered arguments.
    pub(super) fn call(
        &mut self,
        terms: &mut Terms,
        term: Term,
        symbol: Symbol,
        args: &[Term],
    ) -> Result<Term, Reason> {
        let function = self.handles.symbol(terms, symbol);
        let role = terms.signature(symbol).role.clone();
        let sources = terms.args(term).to_vec();
        match (&role, &sources[..]) {
            (Role::Operator(_) | Role::Foreign, _) if function != symbol => {
                return Err(Unsupported::new(term, Construct::Collection).into());
            }
            (Role::Foreign, _) => {
                let sorts = sources.iter().chain([&term]).map(|&part| terms.sort(part));
                self.sort_values.note_computed(terms, sorts);
            }
            (Role::Selector(..), &[whole]) if !terms.is_closed(term) => {
                let table = self.table_of(terms, term)?;
                self.tables[table].has_partial_selector |=
                    terms.constructors(terms.sort(whole)).len() > 1;
            }
            (Role::Declared | Role::Fresh, &[source]) if terms.is_closed(term) => {
                let index = Index {
                    source,
                    lowered: args[0],
                    depth: self.depth,
                };
                match self.catalogue.arrays.get(&Source::Function(symbol)) {
                    Some(slot) => self.name(terms, slot.table, index)?,
                    None => self.catalogue.calls.entry(symbol).or_default().push(index),
                }
            }
            (Role::Choose, &[set]) => {
                let (nothing, is_member) = if terms.is_bag(terms.sort(set)) {
                    (terms.empty_bag(terms.sort(set)), terms.bag_has(set, term))
                } else {
                    (terms.empty(terms.sort(set)), terms.select(set, term))
                };
                let cases = [terms.eq(set, nothing), is_member];
                self.outbox.axioms.push(terms.or(&cases));
            }
            _ => {}
        }
        let tells_apart = match role {
            Role::Constructor(_) | Role::Tester(_) => false,
            Role::Selector(..) => terms.constructors(terms.sort(sources[0])).len() > 1,
            _ => true,
        };
        for (&source, &lowered) in sources.iter().zip(args).filter(|_| tells_apart) {
            self.handles.note_key(terms, source, lowered);
        }
        let value = terms.apply(function, args);
        self.note_value(terms, term, value);
        Ok(value)
    }

    /// Adds what rules out `flaw`.
    pub(crate) fn mend(&mut self, terms: &mut Terms, flaw: Flaw) -> Result<(), Reason> {
        let follow = |terms: &mut Terms, term: Term, path: &[Symbol]| {
            path.iter()
                .fold(term, |term, &selector| terms.apply(selector, &[term]))
        };
        let (a, b) = match &flaw {
            Flaw::SharedHandle(a, b) => (*a, *b),
            Flaw::SharedCells { a, b, path } => (follow(terms, *a, path), follow(terms, *b, path)),
            Flaw::Unchecked { term, path } => {
                self.handles.checked_fields.insert((*term, path.clone()));
                let collection = follow(terms, *term, path);
                return self.lower(terms, collection).map(drop);
            }
        };
        let same_cells = terms.eq(a, b);
        let same_cells = self.lower(terms, same_cells)?;
        let left = self.lower(terms, a)?;
        let right = self.lower(terms, b)?;
        let same_handle = terms.eq(left, right);
        let link = match flaw {
            Flaw::SharedHandle(..) => terms.implies(same_handle, same_cells),
            _ => terms.implies(same_cells, same_handle),
        };
        self.assert(terms, Rule::Extensionality, &[a, b], link);
        Ok(())
    }
}
