//! Keeping the sets that declared symbols give within their universe.
//!
//! Each such set that lowering meets gets an inclusion, once there is a universe. Wherever a function or an array is
//! never read, the model has the empty set.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{Op, Reason, Role, Sort, Term, Terms};

use super::Lowering;
use super::table::Source;

/// A set that a declared symbol gives, if `condition` holds.
struct Given {
    set: Term,
    condition: Term,
}

#[derive(Default)]
pub(crate) struct Universes {
    /// The set sorts whose universe has been met.
    met: BTreeSet<Sort>,
    /// For each other set sort, the sets that wait for one.
    waiting: BTreeMap<Sort, Vec<Given>>,
}

/// The term that `term` is a cell or a field of, however deep, and for each selector on the way that it fits.
pub(super) fn way_down(terms: &mut Terms, mut term: Term) -> (Term, Vec<Term>) {
    let mut fits = Vec::new();
    loop {
        match (terms.op(term), terms.role(term)) {
            (Op::Select, _) => {}
            (_, Some(&Role::Selector(which, _))) => {
                let whole = terms.args(term)[0];
                fits.push(terms.apply(
                    terms.constructors(terms.sort(whole))[which].tester,
                    &[whole],
                ));
            }
            _ => return (term, fits),
        }
        term = terms.args(term)[0];
    }
}

/// The formula that a declared symbol gives `term`, if one may.
fn given_if(terms: &mut Terms, term: Term) -> Option<Term> {
    let (root, fits) = way_down(terms, term);
    matches!(terms.role(root), Some(Role::Declared)).then(|| terms.and(&fits))
}

impl Universes {
    /// Whether a value of `sort` gives sets that have to lie in a universe.
    pub(crate) fn bound(&self, terms: &Terms, sort: Sort) -> bool {
        !self.met.is_empty()
            && terms
                .given_set_sorts(sort)
                .iter()
                .any(|set| self.met.contains(set))
    }

    /// Notes a new set, which may be a given one or the universe itself. Gives the inclusions that are now due.
    fn add(&mut self, terms: &mut Terms, set: Term) -> Vec<Term> {
        let sort = terms.sort(set);
        let waiting = self.waiting.entry(sort).or_default();
        waiting.extend(given_if(terms, set).map(|condition| Given { set, condition }));
        if matches!(terms.role(set), Some(Role::Universe)) {
            self.met.insert(sort);
        } else if !self.met.contains(&sort) {
            return Vec::new();
        }
        let universe = terms.universe(sort);
        let inclusion = |given: Given| {
            let is_inside = terms.subset(given.set, universe);
            terms.implies(given.condition, is_inside)
        };
        waiting.drain(..).map(inclusion).collect()
    }
}

impl Lowering {
    pub(super) fn keep_in_universe(&mut self, terms: &mut Terms, collection: Term) {
        if terms.is_set(terms.sort(collection)) {
            self.outbox
                .axioms
                .extend(self.universes.add(terms, collection));
        }
    }

    /// Reads the given arrays of sets that have handles, at every named index of `table`. Arrays that share a handle
    /// share their cells, so such an array can get a cell that nothing has read through it.
    pub(super) fn read_given_cells(
        &mut self,
        terms: &mut Terms,
        table: usize,
    ) -> Result<(), Reason> {
        for place in 0..self.tables[table].arrays.len() {
            let array = &self.tables[table].arrays[place];
            if let (Source::Collection(source), Some(_)) = (array.source, array.handle)
                && self.universes.bound(terms, array.cell_sort)
                && given_if(terms, source).is_some()
            {
                for index in self.tables[table].named.clone() {
                    let cell = terms.select(source, index.source);
                    self.lower(terms, cell)?;
                }
            }
        }
        Ok(())
    }
}
