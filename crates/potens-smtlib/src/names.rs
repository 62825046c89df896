//! What names mean, under scopes and binders.

use std::sync::Arc;

use potens_core::{Symbol, Term};
use rustc_hash::FxHashMap;

use crate::builtin::Builtin;

/// A defined function: its body, in which its parameters are free.
#[derive(Debug)]
pub(crate) struct Definition {
    pub(crate) parameters: Vec<Term>,
    pub(crate) body: Term,
}

#[derive(Clone, Debug)]
pub(crate) enum Meaning {
    Builtin(Builtin),
    Term(Term),
    Function(Symbol),
    Definition(Arc<Definition>),
}

/// A table in which a binding hides an earlier one until it is undone.
#[derive(Clone, Debug)]
pub(crate) struct Names<M> {
    places: FxHashMap<Box<str>, u32>,
    meanings: Vec<Option<M>>,
    undo: Vec<(u32, Option<M>)>,
}

impl<M> Default for Names<M> {
    fn default() -> Self {
        Names { places: FxHashMap::default(), meanings: Vec::new(), undo: Vec::new() }
    }
}

impl<M> Names<M> {
    #[inline]
    pub(crate) fn get(&self, name: &str) -> Option<&M> {
        self.meanings[*self.places.get(name)? as usize].as_ref()
    }

    pub(crate) fn bind(&mut self, name: &str, meaning: M) {
        let place = self.places.get(name).copied().unwrap_or_else(|| {
            self.places.insert(name.into(), self.meanings.len() as u32);
            self.meanings.push(None);
            self.meanings.len() as u32 - 1
        });
        self.undo.push((place, self.meanings[place as usize].replace(meaning)));
    }

    pub(crate) fn mark(&self) -> usize {
        self.undo.len()
    }

    pub(crate) fn undo_to(&mut self, mark: usize) {
        self.undo
            .drain(mark.min(self.undo.len())..)
            .rev()
            .for_each(|(place, earlier)| self.meanings[place as usize] = earlier);
    }

    /// The names that mean something, in no particular order.
    pub(crate) fn all(&self) -> impl Iterator<Item = &str> {
        self.places.iter().filter(|entry| self.meanings[*entry.1 as usize].is_some()).map(|entry| &**entry.0)
    }
}
