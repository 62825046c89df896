//! A candidate as tables: what matching looks at.
//!
//! Only the terms that the truth of the formulas rests on go in, so dead branches start no instances. Each value has a
//! number, and each function a table of its applications. A relation is false wherever its table is silent.

mod changes;

use std::sync::Arc;

use potens_core::theory::Candidate;
use potens_core::{Op, Reason, Sort, Term, TermMap, TermSet, Terms, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::levels::Generation;
pub(crate) use changes::Fingerprints;

/// What a snapshot has to know of the ground terms.
pub(crate) trait GroundTerms {
    /// The relevant terms, arguments first, each with its truth value if it is a formula.
    fn relevant(
        &self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
    ) -> Result<Vec<(Term, Option<bool>)>, Reason>;

    fn generation(&self, term: Term) -> Generation;

    /// The place of the quantifier that `term` is the proxy of.
    fn quantifier_of(&self, term: Term) -> Option<usize>;

    /// The place of the size that `term` stands for.
    fn size_of(&self, term: Term) -> Option<usize>;

    /// Whether `term` is one of the constants that a bound on `sort` has.
    fn is_element(&self, sort: Sort, term: Term) -> bool;

    /// Whether a variable for a number is to range over `term`, although that is no index and no constant.
    fn is_boundary(&self, term: Term) -> bool;
}

/// The number of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Id(pub(crate) u32);

impl Id {
    pub(crate) const FALSE: Id = Id(0);
    pub(crate) const TRUE: Id = Id(1);
    /// The value of a term that the tables do not have.
    pub(crate) const UNKNOWN: Id = Id(u32::MAX);

    pub(crate) fn of(truth: bool) -> Id {
        Id(u32::from(truth))
    }
}

/// A ground term and its value.
#[derive(Clone, Copy)]
pub(crate) struct Element {
    pub(crate) id: Id,
    pub(crate) term: Term,
    pub(crate) generation: Generation,
}

/// Tells the tables apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Head {
    op: Op,
    first_argument: Sort,
    result: Sort,
}

impl Head {
    /// A guess at how few rows its table has. Functions that are declared late tend to be special ones.
    pub(crate) fn rarity(self) -> Option<potens_core::Symbol> {
        match self.op {
            Op::Apply(symbol) => Some(symbol),
            _ => None,
        }
    }

    pub(crate) fn of(terms: &Terms, term: Term) -> Head {
        Head {
            op: terms.op(term),
            first_argument: terms
                .args(term)
                .first()
                .map_or(Sort::BOOL, |&arg| terms.sort(arg)),
            result: terms.sort(term),
        }
    }
}

pub(crate) type Ids = SmallVec<[Id; 4]>;

pub(crate) struct TableRow {
    pub(crate) args: SmallVec<[Element; 3]>,
    pub(crate) result: Id,
    /// Whether the last round had no such row.
    pub(crate) is_new: bool,
}

/// A column of a table: an argument, or else the result.
pub(crate) type Column = Option<usize>;

#[derive(Default)]
pub(crate) struct Table {
    pub(crate) rows: Vec<TableRow>,
    /// The place of the row with these arguments.
    places: FxHashMap<Ids, usize>,
    /// The rows with each value, for the columns that have been asked about.
    indexes: FxHashMap<Column, FxHashMap<Id, Arc<[u32]>>>,
}

impl TableRow {
    fn generation(&self) -> Option<Generation> {
        self.args.iter().map(|arg| arg.generation).max()
    }
}

impl Table {
    /// Adds `row`. Of two with the same values, that with the older terms is kept.
    fn add(&mut self, row: TableRow) {
        let ids = row.args.iter().map(|arg| arg.id).collect();
        let place = *self.places.entry(ids).or_insert(self.rows.len());
        match self.rows.get_mut(place) {
            Some(known) if row.generation() < known.generation() => *known = row,
            Some(_) => {}
            None => self.rows.push(row),
        }
    }

    pub(crate) fn result(&self, args: &[Id]) -> Option<Id> {
        Some(self.rows[*self.places.get(args)?].result)
    }

    /// The places of the rows that have `id` in `column`.
    pub(crate) fn rows_with(&mut self, column: Column, id: Id) -> Option<Arc<[u32]>> {
        let index = self.indexes.entry(column).or_insert_with(|| {
            let mut groups: FxHashMap<Id, Vec<u32>> = FxHashMap::default();
            for (place, row) in (0..).zip(&self.rows) {
                let id = column.map_or(Some(row.result), |column| {
                    row.args.get(column).map(|arg| arg.id)
                });
                groups
                    .entry(id.unwrap_or(Id::UNKNOWN))
                    .or_default()
                    .push(place);
            }
            groups
                .into_iter()
                .map(|(id, rows)| (id, rows.into()))
                .collect()
        });
        index.get(&id).cloned()
    }
}

#[derive(Default)]
pub(crate) struct Snapshot {
    /// The relevant terms, arguments first.
    pub(crate) relevant: Vec<Term>,
    ids: TermMap<Id>,
    values: FxHashMap<(Sort, Value), Id>,
    integers: FxHashMap<i64, Id>,
    /// For each value, the integer that it is, if it is a small one.
    numbers: Vec<Option<i64>>,
    /// For each value, its oldest term.
    oldest: Vec<Option<Element>>,
    pub(crate) tables: Vec<Table>,
    heads: FxHashMap<Head, usize>,
    /// What a variable of each sort ranges over, oldest first.
    domains: FxHashMap<Sort, Arc<[Element]>>,
    /// The places of the quantifiers that have to hold, and of the sizes that matter.
    pub(crate) quantifiers: Vec<usize>,
    pub(crate) sizes: Vec<usize>,
    /// Those of the quantifiers that did not have to hold in the last round.
    new_quantifiers: Vec<usize>,
    /// For each value that is no integer and has a literal, that value.
    scalars: FxHashMap<Id, Value>,
}

impl Snapshot {
    pub(crate) fn new(
        terms: &Terms,
        grounding: &impl GroundTerms,
        candidate: &mut dyn Candidate,
    ) -> Result<Snapshot, Reason> {
        let found = grounding.relevant(terms, candidate)?;
        let mut snapshot = Snapshot {
            numbers: vec![None; 2],
            oldest: vec![None; 2],
            ..Snapshot::default()
        };
        snapshot.ids.reserve(found.len());
        for &(term, truth) in &found {
            let id = match truth {
                Some(truth) => Id::of(truth),
                None => snapshot.value(terms.sort(term), candidate.value(terms, term)?),
            };
            snapshot.add_term(terms, grounding, term, id);
        }
        snapshot.relevant = found.into_iter().map(|(term, _)| term).collect();
        for place in 0..snapshot.relevant.len() {
            let term = snapshot.relevant[place];
            let is_connective = matches!(
                terms.op(term),
                Op::Not | Op::And | Op::Or | Op::Ite | Op::Eq | Op::Forall | Op::Lambda
            );
            if !is_connective && !terms.args(term).is_empty() {
                snapshot.add_row(terms, grounding, term, snapshot.ids[&term]);
            }
        }
        snapshot.quantifiers.sort_unstable();
        snapshot.find_domains(terms, grounding);
        Ok(snapshot)
    }

    fn add_term(&mut self, terms: &Terms, grounding: &impl GroundTerms, term: Term, id: Id) {
        self.ids.insert(term, id);
        let sort = terms.sort(term);
        if sort == Sort::BOOL {
            let place = grounding
                .quantifier_of(term)
                .filter(|_| id == Id::TRUE && terms.args(term).is_empty());
            return self.quantifiers.extend(place);
        }
        self.sizes.extend(grounding.size_of(term));
        let is_element = |term: Term| grounding.is_element(sort, term);
        let rank = |element: &Element| {
            (
                !is_element(element.term),
                terms.op(element.term) == Op::Ite,
                element.generation,
            )
        };
        let generation = if is_element(term) {
            0
        } else {
            grounding.generation(term)
        };
        let element = Element {
            id,
            term,
            generation,
        };
        let oldest = &mut self.oldest[id.0 as usize];
        if oldest.is_none_or(|oldest| rank(&element) < rank(&oldest)) {
            *oldest = Some(element);
        }
    }

    /// The relevant `term`, as a variable is bound to it. Values of declared sorts go by their oldest terms.
    pub(crate) fn element(
        &self,
        terms: &Terms,
        grounding: &impl GroundTerms,
        term: Term,
    ) -> Element {
        let id = self.id(term);
        let is_declared = matches!(
            terms.kind(terms.sort(term)),
            potens_core::SortKind::Declared(_)
        );
        let oldest = self
            .oldest
            .get(id.0 as usize)
            .copied()
            .flatten()
            .filter(|_| is_declared);
        oldest.unwrap_or_else(|| Element {
            id,
            term,
            generation: grounding.generation(term),
        })
    }

    /// Adds the application `term`, whose arguments are relevant, to its table.
    pub(crate) fn add_row(
        &mut self,
        terms: &Terms,
        grounding: &impl GroundTerms,
        term: Term,
        result: Id,
    ) {
        let args: SmallVec<[Element; 3]> = terms
            .args(term)
            .iter()
            .map(|&arg| self.element(terms, grounding, arg))
            .collect();
        let place = *self
            .heads
            .entry(Head::of(terms, term))
            .or_insert(self.tables.len());
        if place == self.tables.len() {
            self.tables.push(Table::default());
        }
        self.tables[place].add(TableRow {
            args,
            result,
            is_new: true,
        });
    }

    /// A variable for a number ranges over the indices, the constants and the boundaries. Any other ranges over all.
    fn find_domains(&mut self, terms: &Terms, grounding: &impl GroundTerms) {
        let mut domains = FxHashMap::<Sort, Vec<Element>>::default();
        let mut seen = TermSet::default();
        for &term in &self.relevant {
            let sort = terms.sort(term);
            let args = terms.args(term);
            let is_constant =
                terms.as_constant(term).is_some() && grounding.size_of(term).is_none();
            let is_member = sort != Sort::BOOL
                && (!sort.is_numeric() || is_constant || grounding.is_boundary(term));
            let indices = match terms.op(term) {
                Op::Apply(_) => args,
                Op::Select | Op::Store => &args[1..2],
                _ => &[],
            };
            let indices = indices
                .iter()
                .copied()
                .filter(|&arg| terms.sort(arg).is_numeric());
            for member in indices.chain(is_member.then_some(term)) {
                let element = self.element(terms, grounding, member);
                if seen.insert(element.term) {
                    domains.entry(terms.sort(member)).or_default().push(element);
                }
            }
        }
        for (sort, mut domain) in domains {
            // Sets with the same named members may still differ in size.
            if !terms.is_set(sort) {
                domain.sort_by_key(|element| (element.id, element.generation));
                domain.dedup_by_key(|element| element.id);
            }
            domain.sort_by_key(|element| (element.generation, element.term));
            self.domains.insert(sort, domain.into());
        }
    }

    /// Adds to the domain of `sort` some closed terms that have no value in the candidate.
    pub(crate) fn extend_domain(&mut self, sort: Sort, new: &[(Term, Generation)]) {
        let mut domain = self.domain(sort).to_vec();
        for &(term, generation) in new {
            domain.push(Element {
                id: self.new_id(None),
                term,
                generation,
            });
        }
        self.domains.insert(sort, domain.into());
    }

    /// Whether no relevant term has the value `id`.
    pub(crate) fn is_made_up(&self, id: Id) -> bool {
        self.oldest[id.0 as usize].is_none()
    }

    fn new_id(&mut self, number: Option<i64>) -> Id {
        self.numbers.push(number);
        self.oldest.push(None);
        Id(self.numbers.len() as u32 - 1)
    }

    pub(crate) fn value(&mut self, sort: Sort, value: Value) -> Id {
        match (
            &value,
            value.as_int().and_then(|number| i64::try_from(number).ok()),
        ) {
            (Value::Bool(truth), _) => Id::of(*truth),
            (_, Some(number)) => self.integer(number),
            _ => {
                let next = Id(self.numbers.len() as u32);
                let scalar = (value.as_table().is_none() && !matches!(value, Value::Data(..)))
                    .then(|| value.clone());
                let id = *self.values.entry((sort, value)).or_insert(next);
                if id == next {
                    self.new_id(None);
                    self.scalars.extend(scalar.map(|scalar| (id, scalar)));
                }
                id
            }
        }
    }

    pub(crate) fn integer(&mut self, number: i64) -> Id {
        self.integers.get(&number).copied().unwrap_or_else(|| {
            let id = self.new_id(Some(number));
            self.integers.insert(number, id);
            id
        })
    }

    pub(crate) fn number(&self, id: Id) -> Option<i64> {
        *self.numbers.get(id.0 as usize)?
    }

    /// The value of a ground term, if it is relevant.
    pub(crate) fn id(&self, term: Term) -> Id {
        self.ids.get(&term).copied().unwrap_or(Id::UNKNOWN)
    }

    /// The literal of `sort` for the value `id`. `None` if that is unknown, a collection or a record.
    pub(crate) fn literal(&self, terms: &mut Terms, sort: Sort, id: Id) -> Option<Term> {
        match (sort, self.number(id)) {
            _ if id == Id::UNKNOWN || terms.is_datatype(sort) => None,
            (Sort::BOOL, _) => Some(Term::from(id == Id::TRUE)),
            (_, Some(number)) => Some(terms.literal(sort, Value::Int(number.into()))),
            _ => Some(terms.literal(sort, self.scalars.get(&id)?.clone())),
        }
    }

    /// The oldest relevant term that has the value `id`.
    pub(crate) fn oldest_term(&self, id: Id) -> Option<Term> {
        Some(self.oldest.get(id.0 as usize).copied()??.term)
    }

    /// Whether the quantifier at `place` has to hold.
    pub(crate) fn holds(&self, place: usize) -> bool {
        self.quantifiers.binary_search(&place).is_ok()
    }

    /// Those of its tables.
    pub(crate) fn heads(&self) -> impl Iterator<Item = Head> {
        self.heads.keys().copied()
    }

    pub(crate) fn table(&self, head: Head) -> Option<usize> {
        self.heads.get(&head).copied()
    }

    pub(crate) fn domain(&self, sort: Sort) -> Arc<[Element]> {
        self.domains.get(&sort).cloned().unwrap_or_default()
    }
}
