//! What names mean, under scopes and binders.

use std::hash::Hasher;
use std::num::NonZeroU32;
use std::ops::Range;
use std::sync::Arc;

use hashbrown::HashTable;
use potens_core::{Role, Sort, SortKind, Symbol, Term, Terms, Value};
use rustc_hash::FxHasher;

use crate::builtin::Builtin;

/// A defined function: its body, in which its parameters are free.
#[derive(Debug)]
pub(crate) struct Definition {
    pub(crate) parameters: Vec<Term>,
    pub(crate) body: Term,
    /// The declared sorts that it has a comprehension over.
    pub(crate) finite_sorts: Vec<Sort>,
    pub(crate) for_predicates: Option<PredicateBody>,
}

/// The body of a definition for arguments that may be infinite sets. The plain one has been simplified for finite
/// ones, since its parameters are variables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PredicateBody {
    /// Where this variable is true, each parameter for a set holds everywhere. So their types are those of predicates.
    pub(crate) switch: Term,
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

    /// The term that it stands for, if it takes no arguments.
    pub(crate) fn as_term(&self) -> Option<Term> {
        match self {
            Meaning::Term(term) => Some(*term),
            Meaning::Definition(definition) if definition.parameters.is_empty() => {
                Some(definition.body)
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

/// The place of a binding in its stack, counted from 1.
type Height = Option<NonZeroU32>;

/// A name that has been met.
#[derive(Clone, Debug)]
struct Entry {
    /// Where it is spelt in [`Names::spellings`].
    spelling: Range<usize>,
    /// What a `let` or binder makes of the name. That hides its declaration.
    local: Height,
    declared: Height,
}

#[derive(Clone, Debug)]
struct Binding<M> {
    meaning: M,
    /// The entry of its name, and the binding that it hides.
    place: u32,
    hidden: Height,
}

fn at<M>(stack: &[Binding<M>], height: NonZeroU32) -> &M {
    &stack[height.get() as usize - 1].meaning
}

/// Puts a binding on `stack`, in front of the one that `current` names.
fn bind<M>(stack: &mut Vec<Binding<M>>, place: u32, current: &mut Height, meaning: M) {
    stack.push(Binding {
        meaning,
        place,
        hidden: *current,
    });
    *current = NonZeroU32::new(stack.len() as u32);
}

/// A table in which a binding hides an earlier one until it is undone.
///
/// Declarations and local bindings are undone apart, since a label declared inside a `let` outlives it.
#[derive(Clone, Debug)]
pub(crate) struct Names<M> {
    /// All the names, one after another.
    spellings: String,
    places: HashTable<u32>,
    entries: Vec<Entry>,
    declarations: Vec<Binding<M>>,
    locals: Vec<Binding<M>>,
    /// This many declarations are from before `reset-assertions`.
    replaceable: usize,
}

impl<M> Default for Names<M> {
    fn default() -> Self {
        Names {
            spellings: String::new(),
            places: HashTable::new(),
            entries: Vec::new(),
            declarations: Vec::new(),
            locals: Vec::new(),
            replaceable: 0,
        }
    }
}

fn hash(name: &[u8]) -> u64 {
    let mut hasher = FxHasher::default();
    hasher.write(name);
    hasher.finish()
}

impl<M> Names<M> {
    #[inline]
    fn find(&self, name: &str) -> Option<u32> {
        let is_same = |&place: &u32| {
            let spelling = self.entries[place as usize].spelling.clone();
            self.spellings.as_bytes()[spelling] == *name.as_bytes()
        };
        self.places.find(hash(name.as_bytes()), is_same).copied()
    }

    #[inline]
    pub(crate) fn get(&self, name: &str) -> Option<&M> {
        let entry = &self.entries[self.find(name)? as usize];
        Some(match entry.local {
            Some(height) => at(&self.locals, height),
            None => at(&self.declarations, entry.declared?),
        })
    }

    /// The declaration that a new one of `name` would clash with.
    pub(crate) fn rival(&self, name: &str) -> Option<&M> {
        let height = self.entries[self.find(name)? as usize].declared?;
        (height.get() as usize > self.replaceable).then(|| at(&self.declarations, height))
    }

    /// The standard forgets declarations at `reset-assertions` and Z3 keeps them. After this call, those in force can
    /// be used or made again.
    pub(crate) fn make_replaceable(&mut self) {
        self.replaceable = self.mark();
    }

    fn place(&mut self, name: &str) -> u32 {
        if let Some(place) = self.find(name) {
            return place;
        }
        let (place, start) = (self.entries.len() as u32, self.spellings.len());
        self.spellings.push_str(name);
        self.entries.push(Entry {
            spelling: start..self.spellings.len(),
            local: None,
            declared: None,
        });
        let hash_of = |&place: &u32| {
            hash(&self.spellings.as_bytes()[self.entries[place as usize].spelling.clone()])
        };
        self.places.insert_unique(hash_of(&place), place, hash_of);
        place
    }

    pub(crate) fn declare(&mut self, name: &str, meaning: M) {
        let place = self.place(name);
        let current = &mut self.entries[place as usize].declared;
        bind(&mut self.declarations, place, current, meaning);
    }

    /// How many declarations are in force.
    pub(crate) fn mark(&self) -> usize {
        self.declarations.len()
    }

    pub(crate) fn undo_to(&mut self, mark: usize) {
        for binding in self.declarations.drain(mark.min(self.mark())..).rev() {
            self.entries[binding.place as usize].declared = binding.hidden;
        }
    }

    pub(crate) fn bind_local(&mut self, name: &str, meaning: M) {
        let place = self.place(name);
        let current = &mut self.entries[place as usize].local;
        bind(&mut self.locals, place, current, meaning);
    }

    /// How many local bindings are in force.
    pub(crate) fn local_mark(&self) -> usize {
        self.locals.len()
    }

    pub(crate) fn unbind_locals(&mut self, mark: usize) {
        for binding in self.locals.drain(mark..).rev() {
            self.entries[binding.place as usize].local = binding.hidden;
        }
    }

    /// The names that mean something, in the order in which they were met.
    pub(crate) fn all(&self) -> impl Iterator<Item = &str> {
        let is_bound = |entry: &&Entry| entry.local.or(entry.declared).is_some();
        let bound = self.entries.iter().filter(is_bound);
        bound.map(|entry| &self.spellings[entry.spelling.clone()])
    }
}
