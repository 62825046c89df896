//! What names mean, under scopes and binders.

use std::sync::Arc;

use potens_core::{Role, Sort, SortKind, Symbol, Term, Terms, Value};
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
    /// A constructor, selector or tester of the pattern of a datatype with parameters.
    Generic(Symbol),
    Definition(Arc<Definition>),
    /// Several of the others, oldest first, which differ in the sorts of their arguments.
    Overloaded(Arc<[Meaning]>),
}

impl Meaning {
    /// The meanings that this stands for.
    pub(crate) fn alternatives(&self) -> &[Meaning] {
        match self {
            Meaning::Overloaded(alternatives) => alternatives,
            single => std::slice::from_ref(single),
        }
    }

    /// The datatype or enumeration that it builds and its position there, if it is a constructor.
    pub(crate) fn constructs(&self, terms: &Terms) -> Option<(Sort, usize)> {
        match *self {
            Meaning::Term(term) => match (terms.kind(terms.sort(term)), terms.literal_value(term)?)
            {
                (SortKind::Enumeration(..), Value::Element(position)) => {
                    Some((terms.sort(term), position.try_into().ok()?))
                }
                _ => None,
            },
            Meaning::Function(symbol) | Meaning::Generic(symbol) => {
                match terms.signature(symbol).role {
                    Role::Constructor(position) => Some((terms.signature(symbol).range, position)),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// The sorts of its arguments, if they are fixed.
    pub(crate) fn domain(&self, terms: &Terms) -> Option<Vec<Sort>> {
        match self {
            Meaning::Term(_) => Some(Vec::new()),
            Meaning::Function(symbol) | Meaning::Generic(symbol) => {
                Some(terms.signature(*symbol).domain.to_vec())
            }
            Meaning::Definition(definition) => Some(
                definition
                    .parameters
                    .iter()
                    .map(|&parameter| terms.sort(parameter))
                    .collect(),
            ),
            Meaning::Builtin(_) | Meaning::Overloaded(_) => None,
        }
    }
}

#[derive(Clone, Debug)]
struct Declaration<M> {
    meaning: M,
    /// How many declarations were in force before it.
    age: usize,
}

#[derive(Clone, Debug)]
struct Entry<M> {
    /// What a `let` or binder makes of the name. That hides its declaration.
    local: Option<M>,
    declared: Option<Declaration<M>>,
}

/// A table in which a binding hides an earlier one until it is undone.
///
/// Declarations and local bindings are undone apart, since a label declared inside a `let` outlives it.
#[derive(Clone, Debug)]
pub(crate) struct Names<M> {
    places: FxHashMap<Box<str>, u32>,
    entries: Vec<Entry<M>>,
    hidden_declarations: Vec<(u32, Option<Declaration<M>>)>,
    hidden_locals: Vec<(u32, Option<M>)>,
    /// The declarations of an age below this are from before `reset-assertions`.
    replaceable: usize,
}

impl<M> Default for Names<M> {
    fn default() -> Self {
        Names {
            places: FxHashMap::default(),
            entries: Vec::new(),
            hidden_declarations: Vec::new(),
            hidden_locals: Vec::new(),
            replaceable: 0,
        }
    }
}

impl<M> Names<M> {
    #[inline]
    pub(crate) fn get(&self, name: &str) -> Option<&M> {
        let entry = &self.entries[*self.places.get(name)? as usize];
        entry.local.as_ref().or(entry
            .declared
            .as_ref()
            .map(|declaration| &declaration.meaning))
    }

    /// The declaration that a new one of `name` would clash with.
    pub(crate) fn rival(&self, name: &str) -> Option<&M> {
        let declaration = self.entries[*self.places.get(name)? as usize]
            .declared
            .as_ref()?;
        (declaration.age >= self.replaceable).then_some(&declaration.meaning)
    }

    /// The standard forgets declarations at `reset-assertions` and Z3 keeps them. After this call, those in force can
    /// be used or made again.
    pub(crate) fn make_replaceable(&mut self) {
        self.replaceable = self.mark();
    }

    fn place(&mut self, name: &str) -> u32 {
        if let Some(&place) = self.places.get(name) {
            return place;
        }
        let place = self.entries.len() as u32;
        self.places.insert(name.into(), place);
        self.entries.push(Entry {
            local: None,
            declared: None,
        });
        place
    }

    pub(crate) fn declare(&mut self, name: &str, meaning: M) {
        let place = self.place(name);
        let declaration = Declaration {
            meaning,
            age: self.mark(),
        };
        let hidden = self.entries[place as usize].declared.replace(declaration);
        self.hidden_declarations.push((place, hidden));
    }

    /// How many declarations are in force.
    pub(crate) fn mark(&self) -> usize {
        self.hidden_declarations.len()
    }

    pub(crate) fn undo_to(&mut self, mark: usize) {
        for (place, hidden) in self
            .hidden_declarations
            .drain(mark.min(self.mark())..)
            .rev()
        {
            self.entries[place as usize].declared = hidden;
        }
    }

    pub(crate) fn bind_local(&mut self, name: &str, meaning: M) {
        let place = self.place(name);
        let hidden = self.entries[place as usize].local.replace(meaning);
        self.hidden_locals.push((place, hidden));
    }

    /// How many local bindings are in force.
    pub(crate) fn local_mark(&self) -> usize {
        self.hidden_locals.len()
    }

    pub(crate) fn unbind_locals(&mut self, mark: usize) {
        for (place, hidden) in self.hidden_locals.drain(mark..).rev() {
            self.entries[place as usize].local = hidden;
        }
    }

    /// The names that mean something, in no particular order.
    pub(crate) fn all(&self) -> impl Iterator<Item = &str> {
        self.places
            .keys()
            .map(|name| &**name)
            .filter(|name| self.get(name).is_some())
    }
}
