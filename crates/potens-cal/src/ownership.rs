//! Which collection sorts are the theory's, and which are *counted*: left to the inner solver.
//!
//! A sort is counted if a size, a quantifier or a range needs to see all the cells of one of its values. Sorts that lie
//! in one another, or that a map joins, go together. So neither side ever holds a collection of the other.

use std::collections::BTreeSet;

use potens_core::{Feature, Op, Role, Sort, Term, TermSet, Terms, Use, uses};

use crate::writes::Bases;

#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Ownership {
    counted: BTreeSet<Sort>,
    /// The arrays at the bottom of the long chains of writes that lie under a size.
    counted_bases: BTreeSet<Term>,
}

impl Ownership {
    pub(crate) fn owns(&self, terms: &Terms, sort: Sort) -> bool {
        terms.collection(sort).is_some() && !self.counted.contains(&sort)
    }

    /// Whether a long chain of writes on `base` lies under a size. Counting needs its reads to cancel as terms.
    pub(crate) fn is_counted_base(&self, base: Term) -> bool {
        self.counted_bases.contains(&base)
    }
}

/// Works out the ownership from the formulas. A sort that has been counted stays so.
#[derive(Default)]
pub(crate) struct Survey {
    seen: TermSet,
    seen_under_size: TermSet,
    bases: Bases,
    /// Sorts with collections in them, in groups that go together.
    groups: BTreeSet<BTreeSet<Sort>>,
    /// Sorts whose collections are all counted.
    demanded: BTreeSet<Sort>,
    counted_bases: BTreeSet<Term>,
    ownership: Ownership,
    is_up_to_date: bool,
}

/// The parts of the body of `binder` that depend on a variable.
fn open_parts(terms: &Terms, binder: Term) -> Vec<Term> {
    let mut parts = Vec::new();
    terms.walk(terms.args(binder), &mut TermSet::default(), |part| {
        parts.extend((!terms.is_closed(part)).then_some(part));
        !terms.is_closed(part)
    });
    parts
}

/// Whether `binder`, with these open `parts`, is an array whose cells follow from those of others at the same index.
fn is_map(terms: &Terms, binder: Term, parts: &[Term]) -> bool {
    let index = terms.args(binder)[0];
    let is_plain = |&part: &Term| match (terms.op(part), terms.args(part)) {
        _ if terms.has_collection_part(terms.sort(part)) => false,
        (Op::Select, &[array, at]) => at == index && !terms.is_set(terms.sort(array)),
        (Op::Forall, _) => false,
        (_, args) => !args
            .iter()
            .any(|&arg| terms.has_collection_part(terms.sort(arg))),
    };
    let is_pointwise = |found: &Use| matches!(found, Use::Read(_) | Use::Equal(_));
    terms.op(binder) == Op::Lambda
        && terms.is_closed(binder)
        && !terms.is_set(terms.sort(binder))
        && parts.iter().all(is_plain)
        && uses(terms, binder).is_ok_and(|uses| uses.iter().all(is_pointwise))
}

impl Survey {
    pub(crate) fn look_at(&mut self, terms: &Terms, formulas: &[Term]) {
        let mut new = Vec::new();
        let has_collection = |term| terms.has(term, Feature::Collection);
        terms.walk_where(formulas, &mut self.seen, has_collection, |term| {
            new.push(term);
            true
        });
        let mut sorts = BTreeSet::new();
        for term in new {
            sorts.insert(terms.sort(term));
            self.look_at_term(terms, term);
        }
        for sort in sorts
            .into_iter()
            .filter(|&sort| terms.has_collection_part(sort))
        {
            self.join(BTreeSet::from([sort]));
        }
    }

    fn look_at_term(&mut self, terms: &Terms, term: Term) {
        let sorts_around = |term: Term| {
            terms
                .args(term)
                .iter()
                .copied()
                .chain([term])
                .map(|part| terms.sort(part))
        };
        let is_counted = match (terms.op(term), terms.role(term)) {
            (Op::Lambda | Op::Forall, _) => {
                let parts = open_parts(terms, term);
                let sorts = parts.iter().copied().chain([term]).flat_map(sorts_around);
                let sorts: BTreeSet<Sort> = sorts
                    .filter(|&sort| terms.has_collection_part(sort))
                    .collect();
                if is_map(terms, term, &parts) {
                    self.join(sorts)
                } else {
                    sorts.into_iter().for_each(|sort| self.count(sort))
                }
                false
            }
            (Op::Card, _) => {
                self.look_under_size(terms, term);
                true
            }
            (Op::Position, _)
            | (_, Some(Role::Universe | Role::Choose | Role::Operator(_) | Role::Foreign)) => true,
            (Op::Constant, _) => {
                terms.is_set(terms.sort(term)) && terms.args(term) != [Term::FALSE]
            }
            _ => false,
        };
        if is_counted {
            sorts_around(term)
                .filter(|&sort| terms.has_collection_part(sort))
                .for_each(|sort| self.count(sort));
        }
    }

    fn look_under_size(&mut self, terms: &Terms, size: Term) {
        terms.walk(&[size], &mut self.seen_under_size, |term| {
            if let Some(base) = self.bases.of_long_chain(terms, term) {
                self.is_up_to_date &= !self.counted_bases.insert(base);
            }
            terms.has(term, Feature::Store)
        });
    }

    fn join(&mut self, group: BTreeSet<Sort>) {
        self.is_up_to_date &= !self.groups.insert(group);
    }

    /// Has the collections in `sort` counted.
    pub(crate) fn count(&mut self, sort: Sort) {
        self.is_up_to_date &= !self.demanded.insert(sort);
    }

    /// The ownership, if it is not what it was at the last call.
    pub(crate) fn new_ownership(&mut self, terms: &Terms) -> Option<Ownership> {
        if std::mem::replace(&mut self.is_up_to_date, true) {
            return None;
        }
        let collections = |sorts: &BTreeSet<Sort>| -> BTreeSet<Sort> {
            let parts = sorts.iter().flat_map(|&sort| terms.sort_parts(sort));
            parts
                .filter(|&part| terms.collection(part).is_some())
                .collect()
        };
        let mut counted = collections(&self.demanded);
        let mut groups: Vec<BTreeSet<Sort>> = self.groups.iter().map(collections).collect();
        while let Some(place) = groups.iter().position(|group| !group.is_disjoint(&counted)) {
            counted.extend(groups.swap_remove(place));
        }
        let ownership = Ownership {
            counted,
            counted_bases: self.counted_bases.clone(),
        };
        (ownership != self.ownership).then(|| {
            self.ownership = ownership.clone();
            ownership
        })
    }
}
