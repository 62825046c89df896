//! The part of a grounding that belongs to a scope.
//!
//! The inner solver keeps every lemma. But matching looks only at the *live* ones, which the open scopes have asked for,
//! so that the terms of a closed scope start no instances. A lemma comes to life again when matching finds it again.

use potens_core::{ScopedMap, ScopedSet, ScopedVec, Term, TermMap};

use super::Dependent;
use crate::levels::Generation;

#[derive(Default)]
pub(crate) struct Live {
    /// The formulas that hold whatever the candidate.
    pub(crate) roots: ScopedVec<Term>,
    /// That of each live ground term.
    pub(crate) generations: ScopedMap<Term, Generation>,
    /// The instances and cuts, each as its owner and its ground formula.
    lemmas: ScopedSet<(Term, Term)>,
    dependents: TermMap<Vec<Dependent>>,
    /// The owner of each of those, in order.
    owners: ScopedVec<Term>,
}

impl Live {
    pub(super) fn push_scope(&mut self) {
        self.roots.push_scope();
        self.generations.push_scope();
        self.lemmas.push_scope();
        self.owners.push_scope();
    }

    pub(super) fn pop_scope(&mut self) {
        self.roots.pop_scope();
        self.generations.pop_scope();
        self.lemmas.pop_scope();
        for owner in self.owners.pop_scope() {
            self.dependents.get_mut(&owner).and_then(Vec::pop);
        }
    }

    /// How many ground terms are live.
    pub(crate) fn size(&self) -> usize {
        self.generations.len()
    }

    pub(crate) fn has(&self, owner: Term, term: Term) -> bool {
        self.lemmas.contains_key(&(owner, term))
    }

    /// Makes `dependent` matter whenever `owner` does. Says whether that is new.
    pub(super) fn add(&mut self, owner: Term, dependent: Dependent) -> bool {
        let is_new = self.lemmas.add((owner, dependent.term));
        if is_new {
            self.dependents.entry(owner).or_default().push(dependent);
            self.owners.add(owner);
        }
        is_new
    }

    pub(super) fn dependents(&self, owner: Term) -> &[Dependent] {
        self.dependents.get(&owner).map_or(&[], Vec::as_slice)
    }
}
