//! The store of hash-consed terms.
//!
//! Invariants:
//! - Equal structure means equal id, and a term's arguments have smaller ids than the term.
//! - A binder's variable is numbered above every open binder inside it, so terms that differ only in the names of
//!   bound variables are one term. Code outside this crate meets only the variables of [`Terms::variable`].

use std::hash::BuildHasher;

use hashbrown::HashTable;
use num_bigint::BigInt;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::finiteness::Ends;
use crate::solver::meter::{charge, charge_bits};
use crate::terms::family::Families;
use crate::terms::sort_facts::SortFacts;
use crate::{BitOp, Constructor, Definition, Role, Signature, Sort, SortKind, Symbol, Value};

/// A term in a [`Terms`] store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(pub(crate) u32);

impl Term {
    /// The formula `false`.
    pub const FALSE: Term = Term(0);
    /// The formula `true`.
    pub const TRUE: Term = Term(1);

    /// Whether it is `true` or `false`.
    pub fn is_truth_value(self) -> bool {
        self == Term::FALSE || self == Term::TRUE
    }

    /// Its position in the store, below [`Terms::size`].
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<bool> for Term {
    fn from(truth: bool) -> Term {
        Term(u32::from(truth))
    }
}

/// The operator at the top of a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Op {
    /// A literal: see [`Terms::literal_value`].
    Literal(u32),
    /// A variable.
    Variable(u32),
    /// A constant, or a function applied.
    Apply(Symbol),
    /// Negation.
    Not,
    /// Conjunction.
    And,
    /// Disjunction.
    Or,
    /// Equality of two terms of any sort.
    Eq,
    /// Many closed terms, no two equal. Short lists are written out with [`Op::Eq`].
    Distinct,
    /// If, then, else.
    Ite,
    /// `a <= b`. The other comparisons are written with it.
    Le,
    /// A sum.
    Add,
    /// A product. A literal factor comes first.
    Mul,
    /// Integer or real division.
    Div,
    /// The remainder, never negative.
    Mod,
    /// An integer as a real.
    ToReal,
    /// The floor of a real.
    ToInt,
    /// `bound, weight, formula, weight, formula ...`: the weights of the true formulas reach the bound.
    AtLeast,
    /// A read of an array, or membership in a set: `collection, index`.
    Select,
    /// A write to an array, or an insertion into a set: `collection, index, cell`.
    Store,
    /// The collection with this cell everywhere.
    Constant,
    /// `variable, body`: an array or a set comprehension.
    Lambda,
    /// `variable, body`.
    Forall,
    /// Union of sets.
    Union,
    /// Intersection of sets.
    Inter,
    /// Difference of two sets.
    Minus,
    /// Inclusion.
    Subset,
    /// The size of a set, which is [undefined](crate::Undefined) if that is infinite.
    Card,
    /// Whether a set is finite.
    IsFinite,
    /// The position of a value in its sort, which large models use to name runs of indices.
    Position,
    /// An operator of bit-vectors.
    Bits(BitOp),
    /// `formula, term, term ...`: the formula, which is worth having where the terms match. See [`Terms::with_pattern`].
    Pattern,
    /// `set, weights`: the cells of an array or a bag, added up over a set. See [`Terms::sum`].
    Sum,
}

/// Facts about a whole term, kept so that a layer can pass over what is not its business.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// An array, a set, a binder or a position.
    Collection = 1,
    /// A product or quotient of unknowns.
    Nonlinear = 2,
    /// A symbol, or a value of a declared sort: the term's value depends on the model.
    Unknown = 4,
    /// A sort or operator that only a back end decides.
    Foreign = 8,
    /// The universe of some set sort.
    Universe = 16,
    /// A write.
    Store = 32,
    /// An `ite` of integers.
    Choice = 64,
    /// A term of a datatype with fields.
    Datatype = 128,
    /// A bit-vector.
    Bits = 256,
    /// An [`Op::Sum`].
    Sum = 512,
    /// A bag.
    Bag = 1024,
    /// A call of a recursive function.
    Recursion = 2048,
    /// A comprehension whose body is an `exists`, as that of an [image](Terms::image) is.
    Image = 4096,
    /// A set whose type leaves it open that it is infinite: see [`Terms::is_predicate`].
    Predicate = 8192,
}

/// The bits of a node's features from this one up hold its [`Ends`], which a term does not inherit from its parts.
const FIRST_BIT_OF_ENDS: u32 = 14;
const INHERITED: u16 = (1 << FIRST_BIT_OF_ENDS) - 1;

#[derive(Clone, Copy)]
struct Node {
    op: Op,
    sort: Sort,
    start: u32,
    len: u32,
    /// An index into `Terms::variable_sets`; 0 for a closed term.
    free: u32,
    /// The first term that was made with this one as its newest argument; `false` if there is none. Most terms are
    /// found this way, next to what was just made, and need no entry in the table.
    heir: Term,
    /// The highest variable number of an open binder inside.
    height: u16,
    features: u16,
}

/// Terms by their hashes. An entry keeps its hash, so that growing the table reads no term.
#[derive(Clone, Default)]
struct Index(HashTable<(Term, u32)>);

impl Index {
    fn spread(hash: u32) -> u64 {
        u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }

    #[inline]
    fn find(&self, hash: u32, is_same: impl Fn(Term) -> bool) -> Option<Term> {
        let fits = |&(term, other): &(Term, u32)| other == hash && is_same(term);
        self.0.find(Index::spread(hash), fits).map(|entry| entry.0)
    }

    fn insert(&mut self, hash: u32, term: Term) {
        let rehash = |entry: &(Term, u32)| Index::spread(entry.1);
        self.0
            .insert_unique(Index::spread(hash), (term, hash), rehash);
    }
}

/// Variable numbers below this belong to binders.
const FIRST_FREE_VARIABLE: u32 = 1 << 16;

/// Owns sorts, symbols and terms. Building a term simplifies it a little.
///
/// The builders panic on arguments of the wrong sort.
#[derive(Clone)]
pub struct Terms {
    nodes: Vec<Node>,
    arguments: Vec<Term>,
    table: Index,
    literals: Vec<Value>,
    has_values_of_declared_sorts: bool,
    literal_table: Index,

    variable_sets: Vec<Box<[Term]>>,
    variable_set_ids: FxHashMap<Box<[Term]>, u32>,
    variables: u32,
    pub(crate) sorts: Vec<SortKind>,
    pub(crate) sort_facts: Vec<SortFacts>,
    pub(crate) shared_sorts: FxHashMap<SortKind, Sort>,
    pub(crate) datatypes: FxHashMap<Sort, Vec<Constructor>>,
    /// The names of constructors that several datatypes have at once.
    pub(crate) shared_names: rustc_hash::FxHashSet<String>,
    pub(crate) families: Families,
    pub(crate) symbols: Vec<Signature>,
    pub(crate) shared_symbols: FxHashMap<(String, Vec<Sort>, Sort), Symbol>,
    pub(crate) recursive: FxHashMap<Symbol, Definition>,
    pub(crate) generics: super::generic::Generics,
}

impl Default for Terms {
    fn default() -> Self {
        Self::new()
    }
}

impl Terms {
    /// An empty store.
    pub fn new() -> Self {
        let mut terms = Terms {
            nodes: Vec::new(),
            arguments: Vec::new(),
            table: Index::default(),
            literals: Vec::new(),
            has_values_of_declared_sorts: false,
            literal_table: Index::default(),
            variable_sets: vec![Box::default()],
            variable_set_ids: FxHashMap::default(),
            variables: FIRST_FREE_VARIABLE,
            sorts: Vec::new(),
            sort_facts: Vec::new(),
            shared_sorts: FxHashMap::default(),
            datatypes: FxHashMap::default(),
            shared_names: rustc_hash::FxHashSet::default(),
            families: Families::default(),
            symbols: Vec::new(),
            shared_symbols: FxHashMap::default(),
            recursive: FxHashMap::default(),
            generics: Default::default(),
        };
        terms.declare_builtins();
        terms.literal(Sort::BOOL, Value::Bool(false));
        terms.literal(Sort::BOOL, Value::Bool(true));
        terms
    }

    /// How many terms there are.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// The operator of `term`.
    #[inline]
    pub fn op(&self, term: Term) -> Op {
        self.nodes[term.index()].op
    }

    /// The sort of `term`.
    #[inline]
    pub fn sort(&self, term: Term) -> Sort {
        self.nodes[term.index()].sort
    }

    /// The arguments of `term`.
    #[inline]
    pub fn args(&self, term: Term) -> &[Term] {
        let node = &self.nodes[term.index()];
        &self.arguments[node.start as usize..][..node.len as usize]
    }

    /// Whether `term` or a term inside it has `feature`.
    #[inline]
    pub fn has(&self, term: Term, feature: Feature) -> bool {
        self.nodes[term.index()].features & feature as u16 != 0
    }

    /// The type of `term`, as far as it says what is finite.
    #[inline]
    pub(crate) fn ends(&self, term: Term) -> Ends {
        Ends(self.nodes[term.index()].features >> FIRST_BIT_OF_ENDS)
    }

    /// The variables that are free in `term`, in order.
    #[inline]
    pub fn free_variables(&self, term: Term) -> &[Term] {
        let variables = &self.variable_sets[self.nodes[term.index()].free as usize];
        // Callers go through them.
        charge(1 + variables.len() / 8);
        variables
    }

    /// Whether no variable is free in `term`.
    #[inline]
    pub fn is_closed(&self, term: Term) -> bool {
        self.nodes[term.index()].free == 0
    }

    /// The symbol of `term`, if it is a constant.
    pub fn as_constant(&self, term: Term) -> Option<Symbol> {
        match self.op(term) {
            Op::Apply(symbol) if self.args(term).is_empty() => Some(symbol),
            _ => None,
        }
    }

    /// Whether `term` is a declared or fresh constant, so that only the formulas give it a meaning.
    pub fn is_free_constant(&self, term: Term) -> bool {
        self.as_constant(term).is_some()
            && matches!(self.role(term), Some(Role::Declared | Role::Fresh))
    }

    /// The value of `term`, if it is a literal.
    #[inline]
    pub fn literal_value(&self, term: Term) -> Option<&Value> {
        match self.op(term) {
            Op::Literal(id) => Some(&self.literals[id as usize]),
            _ => None,
        }
    }

    /// The value of `term`, if it is an integer literal.
    pub fn as_int(&self, term: Term) -> Option<&BigInt> {
        self.literal_value(term).and_then(Value::as_int)
    }

    /// The literal with this value, which is not an array or set.
    pub fn literal(&mut self, sort: Sort, value: Value) -> Term {
        assert!(
            self.collection(sort).is_none(),
            "collections have no literals"
        );
        charge_bits(value.length() as u64);
        let hash = FxBuildHasher.hash_one((sort, &value)) as u32;
        let is_same = |term| self.sort(term) == sort && self.literal_value(term) == Some(&value);
        if let Some(term) = self.literal_table.find(hash, is_same) {
            return term;
        }
        self.has_values_of_declared_sorts |= matches!(self.kind(sort), SortKind::Declared(_));
        self.literals.push(value);
        let term = self.push(Op::Literal(self.literals.len() as u32 - 1), sort, &[]);
        self.literal_table.insert(hash, term);
        term
    }

    /// Whether any literal is a value of a declared sort.
    pub(crate) fn has_values_of_declared_sorts(&self) -> bool {
        self.has_values_of_declared_sorts
    }

    /// A new variable, to be bound by [`Terms::forall`], [`Terms::lambda`] or [`Terms::comprehension`].
    pub fn variable(&mut self, sort: Sort) -> Term {
        self.variables += 1;
        self.push(Op::Variable(self.variables), sort, &[])
    }

    /// The variable for a new binder around `body`.
    pub(crate) fn binder_variable(&mut self, sort: Sort, body: Term) -> Term {
        self.outer_binder_variable(sort, body, 0)
    }

    /// The variable for a new binder around `body`, with so many other open binders between them.
    pub(crate) fn outer_binder_variable(&mut self, sort: Sort, body: Term, between: usize) -> Term {
        let height = u32::from(self.nodes[body.index()].height) + 1 + between as u32;
        assert!(
            height < FIRST_FREE_VARIABLE,
            "binders are nested too deeply"
        );
        self.intern(Op::Variable(height), sort, &[])
    }

    /// The term with exactly this structure.
    pub(crate) fn intern(&mut self, op: Op, sort: Sort, args: &[Term]) -> Term {
        charge(1 + args.len());
        if let Some(newest) = args.iter().max() {
            let heir = self.nodes[newest.index()].heir;
            if heir == Term::FALSE {
                let term = self.push(op, sort, args);
                self.nodes[newest.index()].heir = term;
                return term;
            } else if self.op(heir) == op && self.sort(heir) == sort && self.args(heir) == args {
                return heir;
            }
        }
        let hash = FxBuildHasher.hash_one((op, sort, args)) as u32;
        let is_same =
            |term| self.op(term) == op && self.sort(term) == sort && self.args(term) == args;
        if let Some(term) = self.table.find(hash, is_same) {
            return term;
        }
        let term = self.push(op, sort, args);
        self.table.insert(hash, term);
        term
    }

    fn push(&mut self, op: Op, sort: Sort, args: &[Term]) -> Term {
        let term = Term(u32::try_from(self.nodes.len()).expect("fewer than 2^32 terms"));
        let start = u32::try_from(self.arguments.len()).expect("fewer than 2^32 arguments");
        let features = self.own_features(op, sort, args);
        let mut node = Node {
            op,
            sort,
            start,
            len: args.len() as u32,
            free: 0,
            heir: Term::FALSE,
            height: 0,
            features,
        };
        for argument in args {
            let part = &self.nodes[argument.index()];
            node.features |= part.features & INHERITED;
            node.height = node.height.max(part.height);
            node.free |= part.free;
        }
        if node.free != 0 || matches!(op, Op::Variable(_)) {
            self.track_variables(term, &mut node, args);
        }
        self.arguments.extend_from_slice(args);
        self.nodes.push(node);
        term
    }

    fn track_variables(&mut self, term: Term, node: &mut Node, args: &[Term]) {
        let mut free: Vec<Term> = args
            .iter()
            .flat_map(|&argument| self.free_variables(argument))
            .copied()
            .collect();
        match node.op {
            Op::Variable(_) => free.push(term),
            Op::Lambda | Op::Forall => {
                free.retain(|&variable| variable != args[0]);
                if let Op::Variable(height) = self.op(args[0]) {
                    node.height = node.height.max(height as u16);
                }
            }
            _ => {}
        }
        free.sort_unstable();
        free.dedup();
        if free.is_empty() {
            (node.free, node.height) = (0, 0);
        } else if let Some(&id) = self.variable_set_ids.get(free.as_slice()) {
            node.free = id;
        } else {
            node.free = self.variable_sets.len() as u32;
            self.variable_set_ids
                .insert(free.as_slice().into(), node.free);
            self.variable_sets.push(free.into());
        }
    }

    fn own_features(&self, op: Op, sort: Sort, args: &[Term]) -> u16 {
        const UNKNOWN: u16 = Feature::Unknown as u16;
        let is_literal = |term: Term| matches!(self.op(term), Op::Literal(_));
        let of_op = match op {
            Op::Apply(symbol) => match self.signature(symbol).role {
                Role::Universe => UNKNOWN | Feature::Universe as u16,
                Role::Foreign => UNKNOWN | Feature::Foreign as u16,
                Role::Recursive => UNKNOWN | Feature::Recursion as u16,
                _ => UNKNOWN,
            },
            Op::Forall | Op::Position | Op::Pattern => Feature::Collection as u16,
            Op::Store => Feature::Store as u16,
            Op::Sum => Feature::Sum as u16,
            Op::Lambda if self.is_set(sort) && self.is_existential(args[1]) => {
                Feature::Image as u16
            }
            Op::Ite if sort == Sort::INT => Feature::Choice as u16,
            Op::Mul if args.len() > 2 || !is_literal(args[0]) => Feature::Nonlinear as u16,
            Op::Div | Op::Mod if !is_literal(args[1]) => UNKNOWN | Feature::Nonlinear as u16,
            _ => 0,
        };
        let features = of_op | self.sort_facts[sort.index()].features;
        if !self.has_collection_part(sort) {
            return features;
        }
        match self.infer_ends(op, sort, args) {
            Ends::NEITHER => features,
            ends => features | Feature::Predicate as u16 | ends.0 << FIRST_BIT_OF_ENDS,
        }
    }
}
