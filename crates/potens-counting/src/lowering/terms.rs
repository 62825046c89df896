//! From source terms to terms without collections.
//!
//! Reads are pushed down to the arrays, where they become function applications. A relation becomes the selector of a
//! guard, and a size becomes a count. In a body, whatever is read at the row becomes a cell.

use potens_core::{
    Construct, Feature, FiniteSorts, Op, Reason, Rewrite, Role, Sort, Step, Term, TermMap, Terms,
    Unsupported, Use, uses,
};

use super::Lowering;
use super::index_values::written_out;
use super::table::{Cell, CellKind, Index, Source, Special};

/// Moves a read into the collection that it reads, or into the collection that that one is a cell of.
fn push_read(terms: &mut Terms, collection: Term, index: Term) -> Option<Term> {
    match (terms.op(collection), terms.args(collection)) {
        (Op::Select, &[outer, at]) => {
            push_read(terms, outer, at).map(|simpler| terms.select(simpler, index))
        }
        _ => terms.push_read(collection, index),
    }
}

/// An equality of collections that depend on the row only through cells written at fixed indices, as an equality of
/// those cells, and one of fixed collections.
fn compare_written_cells(terms: &mut Terms, equality: Term) -> Option<Term> {
    let sides = [terms.args(equality)[0], terms.args(equality)[1]];
    let mut bases = sides;
    let mut indices = Vec::new();
    for base in &mut bases {
        while !terms.is_closed(*base) {
            let (Op::Store, &[before, index, _]) = (terms.op(*base), terms.args(*base)) else {
                return None;
            };
            indices.push(Some(index).filter(|&index| terms.is_closed(index))?);
            *base = before;
        }
    }
    let mut facts = Vec::new();
    for index in indices {
        let [left, right] = sides.map(|side| terms.select(side, index));
        facts.push(terms.eq(left, right));
        let cell = terms.select(bases[1], index);
        bases[0] = terms.store(bases[0], index, cell);
    }
    facts.push(terms.eq(bases[0], bases[1]));
    Some(terms.and(&facts))
}

/// Whether a model gives the function of `term` its meaning, which all rows then share.
fn is_shared_function(terms: &Terms, term: Term) -> bool {
    matches!(
        terms.role(term),
        Some(Role::Declared | Role::Fresh | Role::Choose | Role::ByZero)
    )
}

impl Lowering {
    /// Whether `term` applies a function to the row or to a tail, which makes that function a column.
    fn reads_column(&self, terms: &Terms, term: Term) -> bool {
        let (&[index], Some(Role::Declared | Role::Fresh)) = (terms.args(term), terms.role(term))
        else {
            return false;
        };
        matches!(terms.op(index), Op::Variable(_))
            || (terms.is_closed(index) && !self.is_ground(terms, index))
    }

    /// The lowered form of a source term.
    pub(crate) fn lower(&mut self, terms: &mut Terms, source: Term) -> Result<Term, Reason> {
        if let Some(&known) = self.lowered.get(&source) {
            return Ok(known);
        }
        self.has_met_collection |= terms.has(source, Feature::Collection);
        let mut results = TermMap::default();
        let lowered = terms.rewrite(source, &mut results, self)?;
        self.lowered.extend(results);
        Ok(lowered)
    }

    /// The table whose row is free in `term`.
    pub(super) fn table_of(&self, terms: &Terms, term: Term) -> Result<usize, Reason> {
        let table = self
            .tables
            .iter()
            .position(|table| terms.free_variables(term) == [table.row]);
        table.ok_or_else(|| Unsupported::new(term, Construct::FreeVariable).into())
    }

    pub(super) fn add_cell(
        &mut self,
        terms: &mut Terms,
        table: usize,
        source: Term,
        kind: CellKind,
    ) -> Term {
        let sort = self.handles.sort(terms, terms.sort(source));
        // An oracle would make up handles that stand for nothing.
        self.tables[table].is_opaque |= terms.has_collection_part(terms.sort(source));
        let cell = terms.fresh("cell", sort);
        self.catalogue.cells.insert(cell, Cell { source, kind });
        cell
    }

    /// A cell for a term that rows cannot be asked about one at a time. What it uses of the row is lowered too.
    fn opaque(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Reason> {
        let table = self.table_of(terms, term)?;
        let row = self.tables[table].row;
        self.tables[table].is_opaque = true;
        let binder = terms.lambda(row, term);
        for found in uses(terms, binder)? {
            let position = terms.position(row);
            let parts = match found {
                Use::Read(collection) => vec![terms.select(collection, row)],
                Use::Value(_) => vec![row],
                Use::Call(symbol) => vec![terms.apply(symbol, &[row])],
                Use::Equal(other) if terms.is_closed(other) => vec![terms.eq(row, other)],
                Use::Compare(other) if terms.is_closed(other) => {
                    vec![terms.le(position, other), terms.le(other, position)]
                }
                _ => return Err(Unsupported::new(binder, Construct::TwoIndices).into()),
            };
            for part in parts {
                let lowered = self.lower(terms, part)?;
                self.note_exceptions(terms, table, lowered);
            }
        }
        Ok(Step::Done(self.add_cell(
            terms,
            table,
            term,
            CellKind::Opaque,
        )))
    }

    /// A comparison of the row, or of a tail, with something else.
    fn compare_index(&mut self, terms: &mut Terms, term: Term) -> Option<Step> {
        let &[a, b] = terms.args(term) else {
            return None;
        };
        let index_in = |side: Term| {
            if terms.op(side) == Op::Position {
                terms.args(side)[0]
            } else {
                side
            }
        };
        let is_tail = |side: Term| {
            matches!(
                self.catalogue.specials.get(&side),
                Some(Special::Tail { .. })
            )
        };
        let is_index =
            |side: Term| matches!(terms.op(index_in(side)), Op::Variable(_)) || is_tail(side);
        let (index_side, other) = [(a, b), (b, a)].into_iter().find(|pair| is_index(pair.0))?;
        if !terms.is_closed(other)
            || (terms.op(term) == Op::Le && terms.sort(index_side) != Sort::INT)
        {
            return None;
        }
        Some(
            match (terms.op(term), self.catalogue.specials.get(&index_side)) {
                (Op::Eq, Some(_)) => Step::Done(Term::FALSE),
                (_, Some(&special)) => Step::Done(Term::from(
                    (special == Special::Tail { is_left: true }) == (index_side == a),
                )),
                (Op::Eq, None) if terms.op(index_side) == Op::Position => {
                    let sides = [terms.le(a, b), terms.le(b, a)];
                    Step::Become(terms.and(&sides))
                }
                (Op::Le, None) if index_side == a => {
                    let one = terms.int(1);
                    let bound = terms.add(&[other, one]);
                    Step::Become(terms.lt(index_side, bound))
                }
                _ => Step::Parts(vec![other]),
            },
        )
    }

    /// Finishes [`Lowering::compare_index`] for `row = other` or `other <= row`.
    fn index_cell(&mut self, terms: &mut Terms, term: Term, other: Term) -> Result<Term, Reason> {
        let table = self.table_of(terms, term)?;
        if terms.op(term) == Op::Le {
            let source = terms.not(term);
            let below = self.bound_cell(terms, table, source, other)?;
            return Ok(terms.not(below));
        }
        let source = *terms
            .args(term)
            .iter()
            .find(|&&side| terms.is_closed(side))
            .expect("one side does not depend on the row");
        self.name(
            terms,
            table,
            Index {
                source,
                lowered: other,
                depth: self.depth,
            },
        )?;
        Ok(self.add_cell(terms, table, term, CellKind::Is(other)))
    }

    fn enter_read(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Reason> {
        let &[collection, index] = terms.args(term) else {
            unreachable!("a read has two arguments")
        };
        if let (Op::Store, &[before, at, cell], Op::Variable(_)) = (
            terms.op(collection),
            terms.args(collection),
            terms.op(index),
        ) && terms.is_closed(at)
            && terms.collection(terms.sort(term)).is_none()
        {
            return Ok(Step::Parts(vec![at, cell, terms.select(before, index)]));
        } else if let Some(simpler) = push_read(terms, collection, index) {
            return Ok(Step::Become(simpler));
        } else if !terms.is_closed(collection)
            || !(terms.is_closed(index) || matches!(terms.op(index), Op::Variable(_)))
        {
            return self.opaque(terms, term);
        }
        let needs_handle = terms.as_constant(collection).is_none();
        Ok(Step::Parts(
            [
                (collection, needs_handle),
                (index, self.is_ground(terms, index)),
            ]
            .into_iter()
            .filter(|part| part.1)
            .map(|part| part.0)
            .collect(),
        ))
    }

    /// Whether `index` has a lowered form: it is neither the row nor a tail.
    fn is_ground(&self, terms: &Terms, index: Term) -> bool {
        terms.is_closed(index)
            && !matches!(
                self.catalogue.specials.get(&index),
                Some(Special::Tail { .. })
            )
    }
}

impl Rewrite for Lowering {
    type Error = Reason;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Reason> {
        if let Some(&known) = self.lowered.get(&term) {
            return Ok(Step::Done(known));
        } else if term.index().is_multiple_of(64) {
            self.limits.poll()?;
        }
        if let Some(finite) = written_out(terms, term) {
            return Ok(Step::Become(finite));
        }
        let op = terms.op(term);
        let is_open = !terms.is_closed(term);
        let is_collection = |term: Term| terms.collection(terms.sort(term)).is_some();
        let gives_collection = is_collection(term);
        let takes_collection = terms.args(term).iter().any(|&part| is_collection(part));
        let is_infinite = |&side: &Term| FiniteSorts::All.lacks_set(terms, side);
        let is_row = |&side: &Term| matches!(terms.op(side), Op::Variable(_));
        let sides = || terms.args(term).iter();
        if op == Op::Eq && is_open && sides().any(is_row) && sides().any(is_infinite) {
            // No row is at an infinite set, so it cannot be named.
            return Err(Unsupported::new(term, Construct::IndexAsValue).into());
        } else if matches!(op, Op::Eq | Op::Le)
            && let Some(step) = self.compare_index(terms, term)
        {
            return Ok(step);
        }
        Ok(match op {
            Op::Variable(_) => Step::Done(self.index_value_cell(terms, term)?),
            Op::Mod
                if is_open
                    && matches!(
                        terms.op(terms.args(term)[0]),
                        Op::Variable(_) | Op::Position
                    ) =>
            {
                return Err(Unsupported::new(term, Construct::IndexArithmetic).into());
            }
            Op::Select => return self.enter_read(terms, term),
            Op::Apply(_) if self.reads_column(terms, term) => Step::Parts(Vec::new()),
            Op::Apply(_)
                if is_open
                    && (takes_collection
                        || gives_collection
                        || is_shared_function(terms, term)) =>
            {
                return self.opaque(terms, term);
            }
            Op::Eq if is_open && terms.has_collection_part(terms.sort(terms.args(term)[0])) => {
                if let Some(by_cells) = compare_written_cells(terms, term) {
                    return Ok(Step::Become(by_cells));
                }
                return self.opaque(terms, term);
            }
            Op::Div | Op::Mod if is_open && terms.literal_value(terms.args(term)[1]).is_none() => {
                return self.opaque(terms, term);
            }
            Op::Ite => Step::Descend,
            Op::Apply(_) if !terms.args(term).is_empty() => Step::Descend,
            Op::Forall | Op::Position if is_open => return self.opaque(terms, term),
            _ if is_open && (takes_collection || gives_collection) => {
                return self.opaque(terms, term);
            }
            _ if gives_collection => Step::Done(self.boxed(terms, term)),
            Op::Eq | Op::Subset if takes_collection => {
                Step::Become(terms.pointwise(term).expect("this is a relation"))
            }
            Op::Forall => {
                let table = self.table(terms, terms.sort(terms.args(term)[0]));
                Step::Parts(vec![terms.open(term, self.tables[table].row)])
            }
            Op::And if !is_open && terms.has(term, Feature::Collection) => terms
                .join_relations(term)
                .map_or(Step::Descend, Step::Become),
            Op::IsFinite if terms.shape(terms.args(term)[0]).0 == Sort::BOOL => {
                Step::Done(Term::TRUE)
            }
            Op::Card if terms.shape(terms.args(term)[0]).0 == Sort::BOOL => {
                let members =
                    [Term::FALSE, Term::TRUE].map(|truth| terms.select(terms.args(term)[0], truth));
                let ones = members.map(|member| terms.indicator(member));
                Step::Become(terms.add(&ones))
            }
            Op::Card | Op::IsFinite => {
                let set = terms.args(term)[0];
                let table = self.table(terms, terms.shape(set).0);
                Step::Parts(vec![terms.select(set, self.tables[table].row)])
            }
            _ => Step::Descend,
        })
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, Reason> {
        if let Some(&known) = self.lowered.get(&term) {
            return Ok(known);
        }
        let lowered = match (terms.op(term), terms.args(term)) {
            // Each write has a cell of its own, even at an index that was written before, so writes are peeled in order.
            (Op::Select, &[write, row]) if parts.len() == 3 => {
                let test = terms.eq(row, terms.args(write)[1]);
                let is_here = self.index_cell(terms, test, parts[0])?;
                terms.ite(is_here, parts[1], parts[2])
            }
            (Op::Select, &[collection, index]) => {
                let lowered_index = parts
                    .last()
                    .copied()
                    .filter(|_| self.is_ground(terms, index));
                self.read(
                    terms,
                    term,
                    Source::Collection(collection),
                    index,
                    lowered_index,
                )?
            }
            (Op::Apply(symbol), &[index]) if parts.is_empty() => {
                self.read(terms, term, Source::Function(symbol), index, None)?
            }
            (Op::Apply(symbol), _) => self.call(terms, term, symbol, parts)?,
            (Op::Eq | Op::Le, _) if parts.len() == 1 => self.index_cell(terms, term, parts[0])?,
            (Op::Forall, &[variable, _]) => {
                let table = self.table(terms, terms.sort(variable));
                self.add_guard(terms, table, parts[0])
            }
            (Op::Card | Op::IsFinite, _) => self.measure(terms, term, parts[0])?,
            (Op::Position, &[value]) => self.position(terms, term, terms.sort(value), parts[0])?,
            (Op::Eq | Op::Distinct, sides) => {
                for (&side, &lowered) in sides.iter().zip(parts) {
                    self.handles.note_key(terms, side, lowered);
                }
                terms.rebuild(term, parts)
            }
            (Op::Bits(_), args) => {
                let sorts = args.iter().chain([&term]).map(|&part| terms.sort(part));
                self.sort_values.note_computed(terms, sorts);
                terms.rebuild(term, parts)
            }
            _ => terms.rebuild(term, parts),
        };
        self.lowered.insert(term, lowered);
        Ok(lowered)
    }
}
