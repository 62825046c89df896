//! Sums, images and bags.
//!
//! ```
//! use potens_core::prelude::*;
//!
//! let b = Builder::new();
//! let digits = b.set_where(b.ints(), |p| p.ge(0) & p.lt(10));
//! let coins = b.bag(b.int(5), 2) + b.bag(b.int(20), 1);
//!
//! let model = Model::default();
//! assert_eq!(digits.sum(|p| p).value(&model), Ok(45.into()));
//! assert_eq!(digits.map(|p| b.ite::<Int>(p.lt(3), p, 3)).card().value(&model), Ok(4.into()));
//! assert_eq!(coins.card().value(&model), Ok(3.into()));
//! ```

use std::marker::PhantomData;
use std::ops::{Add, BitAnd, BitOr, Sub};

use super::{Bool, Builder, Expr, Int, Kind, Operand, Set, SortOf};
use crate::{BagOp, Table, Terms, Value};

/// The type of bags of `K`. One evaluates to a table of how often it has each member.
pub struct Bag<K>(PhantomData<K>);

kind!([K] Bag<K>, Table, Value::Table(table) => Table::clone(&table));

impl Builder {
    /// The sort of bags of `element`.
    pub fn bags<K>(&self, element: SortOf<K>) -> SortOf<Bag<K>> {
        SortOf(self.terms().bag_sort(element.0), PhantomData)
    }

    /// The bag that has `element` so many times, or else the empty one.
    pub fn bag<'b, K>(
        &'b self,
        element: Expr<'b, K>,
        times: impl Operand<Int>,
    ) -> Expr<'b, Bag<K>> {
        element.with(times, Terms::bag)
    }
}

impl<'b, K> Expr<'b, K> {
    /// A new variable for a member of this set or bag.
    fn member<M>(self) -> Expr<'b, M> {
        self.builder
            .build(|terms| terms.variable(terms.shape(self.term).0))
    }
}

impl<'b, K> Expr<'b, Set<K>> {
    /// The sum of `weight` over its members, which is [undefined](crate::Undefined) if infinitely many add to it.
    pub fn sum(self, weight: impl FnOnce(Expr<'b, K>) -> Expr<'b, Int>) -> Expr<'b, Int> {
        self.total(weight)
    }

    pub(super) fn total<N>(self, weight: impl FnOnce(Expr<'b, K>) -> Expr<'b, N>) -> Expr<'b, N> {
        let member = self.member();
        self.with(weight(member), |terms, set, weight| {
            let weights = terms.lambda(member.term, weight);
            terms.sum(set, weights)
        })
    }

    /// Its image under `function`.
    pub fn map<R>(self, function: impl FnOnce(Expr<'b, K>) -> Expr<'b, R>) -> Expr<'b, Set<R>> {
        let member = self.member();
        self.with(function(member), |terms, set, value| {
            let is_member = terms.select(set, member.term);
            terms.image(&[member.term], is_member, value)
        })
    }
}

impl<'b, K> Expr<'b, Bag<K>> {
    /// Its size, with each member counted as often as it is there.
    pub fn card(self) -> Expr<'b, Int> {
        self.builder.build(|terms| terms.bag_card(self.term))
    }

    /// The set of its members.
    pub fn support(self) -> Expr<'b, Set<K>> {
        self.builder.build(|terms| terms.support(self.term))
    }

    /// It without the members that fail `test`.
    pub fn filter(self, test: impl FnOnce(Expr<'b, K>) -> Expr<'b, Bool>) -> Self {
        let member = self.member();
        self.with(test(member), |terms, bag, test| {
            terms.bag_filter(bag, member.term, test)
        })
    }

    /// It with `function` applied to each member.
    pub fn map<R>(self, function: impl FnOnce(Expr<'b, K>) -> Expr<'b, R>) -> Expr<'b, Bag<R>> {
        let member = self.member();
        self.with(function(member), |terms, bag, value| {
            terms.bag_map(bag, member.term, value)
        })
    }
}

methods!([K] Bag<K> {
    "How often it has `other`." count(K) -> Int = Terms::select;
    "It has the member `other`." contains(K) -> Bool = Terms::bag_has;
    "It has no member more often than `other` has." is_subbag(Bag<K>) -> Bool = Terms::subbag;
});

operators! {
    [K] Bag<K>: Add add = |terms, a, b| terms.bag_op(BagOp::Add, a, b);
    [K] Bag<K>: Sub sub = |terms, a, b| terms.bag_op(BagOp::Subtract, a, b);
    [K] Bag<K>: BitOr bitor = |terms, a, b| terms.bag_op(BagOp::Max, a, b);
    [K] Bag<K>: BitAnd bitand = |terms, a, b| terms.bag_op(BagOp::Min, a, b);
}
