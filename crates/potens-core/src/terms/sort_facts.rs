//! What a sort inherits from its parts, kept for each sort so that asking costs nothing.
//!
//! A datatype gets its constructors after other sorts have come to mention it. So each sort knows its users, and
//! passes on what it learns.

use crate::{Feature, Sort, SortKind, Terms};

#[derive(Clone, Default)]
pub(crate) struct SortFacts {
    /// The features that every term of the sort has.
    pub(crate) features: u16,
    is_infinite: bool,
    /// The sorts that it is a direct part of.
    users: Vec<Sort>,
}

impl Terms {
    /// Whether `sort` is a declared sort, or is built from one.
    pub fn has_declared_part(&self, sort: Sort) -> bool {
        self.sort_has(sort, Feature::Unknown)
    }

    /// Whether `sort` is an array or set sort, or is built from one.
    pub fn has_collection_part(&self, sort: Sort) -> bool {
        self.sort_has(sort, Feature::Collection)
    }

    /// Whether `sort` is a bag sort, or is built from one.
    pub fn has_bag_part(&self, sort: Sort) -> bool {
        self.sort_has(sort, Feature::Bag)
    }

    /// Whether `sort` is a datatype with fields.
    pub fn is_datatype(&self, sort: Sort) -> bool {
        matches!(self.kind(sort), SortKind::Datatype(_))
    }

    /// Whether `sort` has infinitely many values because of its fields or cells. It is false of a collection that
    /// only has infinitely many indices: [`Model::size`](crate::Model::size) knows about those.
    pub fn is_infinite(&self, sort: Sort) -> bool {
        self.sort_facts[sort.index()].is_infinite
    }

    fn sort_has(&self, sort: Sort, feature: Feature) -> bool {
        self.sort_facts[sort.index()].features & feature as u16 != 0
    }

    /// The sorts of the indices and cells of `sort`, or of its fields.
    pub fn direct_parts(&self, sort: Sort) -> Vec<Sort> {
        match *self.kind(sort) {
            SortKind::Array(index, cell) => vec![index, cell],
            SortKind::Bag(element) => vec![element, Sort::INT],
            SortKind::Set(element) | SortKind::Sequence(element) => vec![element],
            _ => self
                .constructors(sort)
                .iter()
                .flat_map(|constructor| &self.signature(constructor.symbol).domain)
                .copied()
                .collect(),
        }
    }

    /// `sort` and the sorts that its values are made of, each once.
    pub fn sort_parts(&self, sort: Sort) -> Vec<Sort> {
        let mut found = Vec::new();
        let mut open = vec![sort];
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(sort) = open.pop() {
            if seen.insert(sort) {
                found.push(sort);
                open.extend(self.direct_parts(sort).into_iter().rev());
            }
        }
        found
    }

    /// How many array and set sorts `sort` is made of. A collection has more than anything inside it, so this gives
    /// an order in which to build values.
    pub fn nesting(&self, sort: Sort) -> usize {
        let parts = self.sort_parts(sort).into_iter();
        parts
            .filter(|&part| self.collection(part).is_some())
            .count()
    }

    /// Works out the facts of the sort that was made last.
    pub(crate) fn add_sort_facts(&mut self, sort: Sort) {
        let (features, is_infinite) = match self.kind(sort) {
            SortKind::Bool | SortKind::Enumeration(..) => (0, false),
            SortKind::Int | SortKind::Real => (0, true),
            SortKind::BitVec(_) => (Feature::Bits as u16, false),
            SortKind::Declared(_) => (Feature::Unknown as u16, false),
            SortKind::Array(..) | SortKind::Set(_) => (Feature::Collection as u16, false),
            SortKind::Bag(_) => (Feature::Collection as u16 | Feature::Bag as u16, true),
            SortKind::Datatype(_) => (Feature::Datatype as u16, false),
            SortKind::Float(_) | SortKind::RoundingMode => (Feature::Foreign as u16, false),
            SortKind::String
            | SortKind::Sequence(_)
            | SortKind::Regex
            | SortKind::Opaque { .. } => (Feature::Foreign as u16, true),
        };
        self.sort_facts.push(SortFacts {
            features,
            is_infinite,
            users: Vec::new(),
        });
        for part in self.direct_parts(sort) {
            self.add_part(sort, part);
        }
    }

    /// Notes that `part` is a direct part of `whole`.
    pub(crate) fn add_part(&mut self, whole: Sort, part: Sort) {
        self.sort_facts[part.index()].users.push(whole);
        let is_recursive = self.is_datatype(whole) && self.sort_parts(part).contains(&whole);
        let mut has_changed = self.inherit(whole, part);
        if is_recursive && !self.is_infinite(whole) {
            self.sort_facts[whole.index()].is_infinite = true;
            has_changed = true;
        }
        let mut changed = Vec::from_iter(has_changed.then_some(whole));
        while let Some(sort) = changed.pop() {
            for user in self.sort_facts[sort.index()].users.clone() {
                if self.inherit(user, sort) {
                    changed.push(user);
                }
            }
        }
    }

    /// Gives `whole` what follows from `part`. Says whether that is anything new.
    fn inherit(&mut self, whole: Sort, part: Sort) -> bool {
        let is_only_index = self.collection(whole).is_some_and(|(_, cell)| cell != part);
        let is_infinite = self.is_infinite(part) && !is_only_index;
        let features = self.sort_facts[part.index()].features;
        let facts = &mut self.sort_facts[whole.index()];
        let before = (facts.features, facts.is_infinite);
        facts.features |= features;
        facts.is_infinite |= is_infinite;
        before != (facts.features, facts.is_infinite)
    }
}
