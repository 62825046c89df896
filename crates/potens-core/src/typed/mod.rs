//! Building formulas and reading models with Rust types and operators, without SMT-LIB text.
//!
//! ```
//! use potens_core::prelude::*;
//!
//! let b = Builder::new();
//! let x = b.declare("x", b.ints());
//! let small = b.set_where(b.ints(), |p| p.ge(0) & p.lt(x + 3));
//!
//! // A model that says nothing gives x the value 0.
//! assert_eq!(small.card().value(&Model::default()), Ok(3.into()));
//! ```
//!
//! All declared sorts share the type [`Element`], all widths the type [`Bits`] and all datatypes the type [`Data`].
//! Mixing them up panics.

use std::cell::{RefCell, RefMut};
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Add, BitAnd, BitOr, Mul, Not, Sub};

use crate::{
    BigInt, EvalError, Limits, Model, Outcome, Solver, Sort, Symbol, Table, Term, Terms, Value,
};

/// The type of an [`Expr`].
pub trait Kind {
    /// What an expression of this type evaluates to.
    type Value;
    /// Converts a value of this type.
    fn read(value: Value) -> Option<Self::Value>;
}

/// The type of formulas.
pub enum Bool {}
/// The type of integers.
pub enum Int {}
/// The type of the values of enumerations and declared sorts. They evaluate to their positions.
pub enum Element {}
/// The type of sets of `K`.
pub struct Set<K>(PhantomData<K>);
/// The type of arrays from `I` to `E`.
pub struct Array<I, E>(PhantomData<(I, E)>);

macro_rules! kind {
    ([$($generic:ident),*] $kind:ty, $value:ty, $pattern:pat => $result:expr) => {
        impl<$($generic),*> Kind for $kind {
            type Value = $value;
            fn read(value: Value) -> Option<$value> {
                if let $pattern = value { Some($result) } else { None }
            }
        }
    };
}

kind!([] Bool, bool, Value::Bool(truth) => truth);
kind!([] Int, BigInt, Value::Int(number) => number);
kind!([] Element, BigInt, Value::Element(position) => position);
kind!([K] Set<K>, Table, Value::Table(table) => Table::clone(&table));
kind!([I, E] Array<I, E>, Table, Value::Table(table) => Table::clone(&table));

/// A sort whose terms have type `K`.
pub struct SortOf<K>(Sort, PhantomData<K>);

impl<K> Clone for SortOf<K> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K> Copy for SortOf<K> {}

impl<K> SortOf<K> {
    /// The sort without its type.
    pub fn sort(self) -> Sort {
        self.0
    }
}

/// A term of type `K`.
pub struct Expr<'b, K> {
    builder: &'b Builder,
    term: Term,
    /// The formula with what it says of sorts, if that is anything.
    stated: Option<Term>,
    kind: PhantomData<K>,
}

impl<K> Clone for Expr<'_, K> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K> Copy for Expr<'_, K> {}

/// It is shown in SMT-LIB.
impl<K> fmt::Display for Expr<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.builder.terms.borrow().display(self.term).fmt(f)
    }
}

impl<K> fmt::Debug for Expr<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// An expression of type `K`, or a Rust value that stands for one.
pub trait Operand<K> {
    /// Its term.
    fn into_term(self, builder: &Builder) -> Term;
}

impl<K> Operand<K> for Expr<'_, K> {
    fn into_term(self, _: &Builder) -> Term {
        self.term
    }
}

impl Operand<Int> for i64 {
    fn into_term(self, builder: &Builder) -> Term {
        builder.terms().int(self)
    }
}

impl Operand<Int> for &BigInt {
    fn into_term(self, builder: &Builder) -> Term {
        builder.terms().int(self.clone())
    }
}

impl Operand<Bool> for bool {
    fn into_term(self, _: &Builder) -> Term {
        self.into()
    }
}

/// Owns the terms of a problem.
#[derive(Default)]
pub struct Builder {
    terms: RefCell<Terms>,
    ranges: RefCell<Ranges>,
}

impl Builder {
    /// A builder with no terms.
    pub fn new() -> Builder {
        Builder::default()
    }

    /// The untyped store. Drop it before using the builder again.
    pub fn terms(&self) -> RefMut<'_, Terms> {
        self.terms.borrow_mut()
    }

    /// An expression from the untyped store, which `build` must give a sort of type `K`.
    pub fn build<K>(&self, build: impl FnOnce(&mut Terms) -> Term) -> Expr<'_, K> {
        let term = build(&mut self.terms());
        Expr {
            builder: self,
            term,
            stated: self.with_finite_sorts(term),
            kind: PhantomData,
        }
    }

    /// The sort of formulas.
    pub fn bools(&self) -> SortOf<Bool> {
        SortOf(Sort::BOOL, PhantomData)
    }

    /// The sort of integers.
    pub fn ints(&self) -> SortOf<Int> {
        SortOf(Sort::INT, PhantomData)
    }

    /// A new sort whose size the model chooses. A formula with a [`Builder::set_where`] over it says that it is finite.
    pub fn declare_sort(&self, name: &str) -> SortOf<Element> {
        SortOf(self.terms().declare_sort(name), PhantomData)
    }

    /// A new sort with exactly these values, and the values.
    pub fn enumeration(
        &self,
        name: &str,
        values: &[&str],
    ) -> (SortOf<Element>, Vec<Expr<'_, Element>>) {
        let sort = self.terms().enumeration(name, values);
        (
            SortOf(sort, PhantomData),
            (0..values.len())
                .map(|position| {
                    self.build(|terms| terms.literal(sort, Value::Element(position.into())))
                })
                .collect(),
        )
    }

    /// The sort of sets of `element`.
    pub fn sets<K>(&self, element: SortOf<K>) -> SortOf<Set<K>> {
        SortOf(self.terms().set_sort(element.0), PhantomData)
    }

    /// The sort of arrays from `index` to `cell`.
    pub fn arrays<I, E>(&self, index: SortOf<I>, cell: SortOf<E>) -> SortOf<Array<I, E>> {
        SortOf(self.terms().array_sort(index.0, cell.0), PhantomData)
    }

    /// Declares a constant.
    pub fn declare<K>(&self, name: &str, sort: SortOf<K>) -> Expr<'_, K> {
        self.build(|terms| terms.declare(name, sort.0))
    }

    /// An integer literal.
    pub fn int(&self, number: impl Into<BigInt>) -> Expr<'_, Int> {
        self.build(|terms| terms.int(number))
    }

    /// A function or operator applied to arguments of one type.
    pub fn apply<A, K>(&self, symbol: Symbol, args: &[Expr<'_, A>]) -> Expr<'_, K> {
        self.build(|terms| {
            terms.apply(symbol, &args.iter().map(|arg| arg.term).collect::<Vec<_>>())
        })
    }

    /// `then` if `condition` holds, and otherwise `otherwise`.
    pub fn ite<K>(
        &self,
        condition: impl Operand<Bool>,
        then: impl Operand<K>,
        otherwise: impl Operand<K>,
    ) -> Expr<'_, K> {
        let condition = condition.into_term(self);
        let then = then.into_term(self);
        let otherwise = otherwise.into_term(self);
        self.build(|terms| terms.ite(condition, then, otherwise))
    }

    /// `body` holds for some value of `sort`.
    pub fn exists<'b, I>(
        &'b self,
        sort: SortOf<I>,
        body: impl FnOnce(Expr<'b, I>) -> Expr<'b, Bool>,
    ) -> Expr<'b, Bool> {
        !self.forall(sort, |variable| !body(variable))
    }

    /// Declares a function of one argument.
    pub fn function<'b, A, K>(
        &'b self,
        name: &str,
        argument: SortOf<A>,
        result: SortOf<K>,
    ) -> impl Fn(Expr<'b, A>) -> Expr<'b, K> + use<'b, A, K> {
        let symbol = self.terms().declare_function(name, &[argument.0], result.0);
        move |a| self.apply(symbol, &[a])
    }

    /// Declares a relation between two sorts.
    pub fn relation<'b, A, B>(
        &'b self,
        name: &str,
        left: SortOf<A>,
        right: SortOf<B>,
    ) -> impl Fn(Expr<'b, A>, Expr<'b, B>) -> Expr<'b, Bool> + use<'b, A, B> {
        let symbol = self
            .terms()
            .declare_function(name, &[left.0, right.0], Sort::BOOL);
        move |a, b| self.build(|terms| terms.apply(symbol, &[a.term, b.term]))
    }

    /// The empty set.
    pub fn empty<K>(&self, sort: SortOf<Set<K>>) -> Expr<'_, Set<K>> {
        self.build(|terms| terms.empty(sort.0))
    }

    /// The finite set that contains every set of this sort that a declared constant, function or array gives.
    pub fn universe<K>(&self, sort: SortOf<Set<K>>) -> Expr<'_, Set<K>> {
        self.build(|terms| terms.universe(sort.0))
    }

    /// The array with `cell` everywhere.
    pub fn constant<I, E>(
        &self,
        sort: SortOf<Array<I, E>>,
        cell: impl Operand<E>,
    ) -> Expr<'_, Array<I, E>> {
        let cell = cell.into_term(self);
        self.build(|terms| terms.constant(sort.0, cell))
    }

    fn bind<'b, I, B, K>(
        &'b self,
        index: SortOf<I>,
        body: impl FnOnce(Expr<'b, I>) -> Expr<'b, B>,
        bind: fn(&mut Terms, Term, Term) -> Term,
    ) -> Expr<'b, K> {
        let variable = self.build(|terms| terms.variable(index.0));
        let body = body(variable);
        self.build(|terms| bind(terms, variable.term, body.term))
    }

    /// `body` holds at every index.
    pub fn forall<'b, I>(
        &'b self,
        index: SortOf<I>,
        body: impl FnOnce(Expr<'b, I>) -> Expr<'b, Bool>,
    ) -> Expr<'b, Bool> {
        self.bind(index, body, Terms::forall)
    }

    /// The indices at which `body` holds.
    pub fn set_where<'b, I>(
        &'b self,
        index: SortOf<I>,
        body: impl FnOnce(Expr<'b, I>) -> Expr<'b, Bool>,
    ) -> Expr<'b, Set<I>> {
        let sorts = self.terms().deciding_sorts(index.0);
        self.ranges.borrow_mut().sorts.extend(sorts);
        self.bind(index, body, Terms::comprehension)
    }

    /// If `term` is a closed formula with a [`Builder::set_where`] over declared sorts: it, and that those are finite.
    fn with_finite_sorts(&self, term: Term) -> Option<Term> {
        let mut ranges = self.ranges.borrow_mut();
        let mut terms = self.terms();
        if terms.sort(term) != Sort::BOOL || !terms.is_closed(term) {
            return None;
        }
        let sorts = ranges.of(&terms, term);
        let mut facts: Vec<Term> = sorts.iter().map(|&sort| terms.finite_sort(sort)).collect();
        facts.push(term);
        (facts.len() > 1).then(|| terms.and(&facts))
    }

    /// The array whose cell at each index is `body` there.
    pub fn array_of<'b, I, E>(
        &'b self,
        index: SortOf<I>,
        body: impl FnOnce(Expr<'b, I>) -> Expr<'b, E>,
    ) -> Expr<'b, Array<I, E>> {
        self.bind(index, body, Terms::lambda)
    }

    /// `model` as `get-model` gives it.
    pub fn display(&self, model: &Model) -> impl fmt::Display + use<> {
        model.display(&self.terms.borrow())
    }

    /// Checks the solver's assertions together with `formulas`, without limits. A model is checked against `formulas`.
    pub fn check(&self, solver: &mut impl Solver, formulas: &[Expr<'_, Bool>]) -> Outcome {
        let formulas: Vec<Term> = formulas.iter().map(|formula| formula.term()).collect();
        let outcome = solver.check(&mut self.terms(), &formulas, &Limits::default());
        let violation = outcome
            .model()
            .and_then(|model| model.satisfies(&self.terms(), &formulas).err());
        violation.map_or(outcome, |violation| Outcome::Unknown(violation.into()))
    }
}

impl<'b, K> Expr<'b, K> {
    /// The term without its type. A closed formula also says that each declared sort is finite that it has a
    /// [`Builder::set_where`] over.
    pub fn term(self) -> Term {
        self.stated.unwrap_or(self.term)
    }

    /// Its value in `model`.
    pub fn value(self, model: &Model) -> Result<K::Value, EvalError>
    where
        K: Kind,
    {
        Ok(K::read(model.eval(&self.builder.terms(), self.term)?)
            .expect("the term has the sort of its type"))
    }

    fn with<A, R>(
        self,
        other: impl Operand<A>,
        build: impl FnOnce(&mut Terms, Term, Term) -> Term,
    ) -> Expr<'b, R> {
        let other = other.into_term(self.builder);
        self.builder.build(|terms| build(terms, self.term, other))
    }
}

macro_rules! methods {
    ([$($generic:ident),*] $kind:ty { $($doc:literal $name:ident($operand:ty) -> $result:ty = $build:expr;)* }) => {
        impl<'b, $($generic),*> Expr<'b, $kind> {
            $(#[doc = $doc]
            pub fn $name(self, other: impl Operand<$operand>) -> Expr<'b, $result> {
                self.with(other, $build)
            })*
        }
    };
}

methods!([K] K {
    "It equals `other`." eq(K) -> Bool = Terms::eq;
    "It differs from `other`." ne(K) -> Bool = Terms::ne;
});
methods!([] Bool {
    "It implies `other`." implies(Bool) -> Bool = Terms::implies;
});
methods!([] Int {
    "It is at most `other`." le(Int) -> Bool = Terms::le;
    "It is less than `other`." lt(Int) -> Bool = Terms::lt;
    "It is at least `other`." ge(Int) -> Bool = |terms, a, b| terms.le(b, a);
    "It is greater than `other`." gt(Int) -> Bool = |terms, a, b| terms.lt(b, a);
    "It divides `other`." divides(Int) -> Bool = Terms::divides;
});
methods!([K] Set<K> {
    "It has the member `other`." contains(K) -> Bool = Terms::select;
    "Its members are all in `other`." is_subset(Set<K>) -> Bool = Terms::subset;
    "It and the member `other`." insert(K) -> Set<K> = |terms, set, member| terms.store(set, member, Term::TRUE);
});
methods!([I, E] Array<I, E> {
    "Its cell at `other`." at(I) -> E = Terms::select;
});

impl<'b, K> Expr<'b, Set<K>> {
    /// Its size, which is [undefined](crate::Undefined) if it is infinite.
    pub fn card(self) -> Expr<'b, Int> {
        self.builder.build(|terms| terms.card(self.term))
    }

    /// Whether it is finite.
    pub fn is_finite(self) -> Expr<'b, Bool> {
        self.builder.build(|terms| terms.is_finite(self.term))
    }
}

impl<'b, I, E> Expr<'b, Array<I, E>> {
    /// It with `cell` at `index`.
    pub fn store(self, index: impl Operand<I>, cell: impl Operand<E>) -> Self {
        let cell = cell.into_term(self.builder);
        self.with(index, |terms, array, index| terms.store(array, index, cell))
    }
}

macro_rules! operators {
    ($([$($generic:ident)?] $kind:ty: $operator:ident $method:ident = $build:expr;)*) => {
        $(impl<'b, O: Operand<$kind>, $($generic)?> $operator<O> for Expr<'b, $kind> {
            type Output = Self;
            fn $method(self, other: O) -> Self {
                self.with(other, $build)
            }
        })*
    };
}

operators! {
    [] Bool: BitAnd bitand = |terms, a, b| terms.and(&[a, b]);
    [] Bool: BitOr bitor = |terms, a, b| terms.or(&[a, b]);
    [] Int: Add add = |terms, a, b| terms.add(&[a, b]);
    [] Int: Sub sub = Terms::sub;
    [] Int: Mul mul = |terms, a, b| terms.mul(&[a, b]);
    [K] Set<K>: BitAnd bitand = |terms, a, b| terms.inter(&[a, b]);
    [K] Set<K>: BitOr bitor = |terms, a, b| terms.union(&[a, b]);
    [K] Set<K>: Sub sub = Terms::minus;
}

impl Not for Expr<'_, Bool> {
    type Output = Self;
    fn not(self) -> Self {
        self.builder.build(|terms| terms.not(self.term))
    }
}

// These come last, so that they can use the macros.
mod bits;
mod data;
mod ranges;
mod reals;
mod sums;

pub use bits::Bits;
pub use data::{Data, Field, Variant};
use ranges::Ranges;
pub use reals::Real;
pub use sums::Bag;
