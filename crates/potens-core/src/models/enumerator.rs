//! Endless supplies of different values of a datatype.
//!
//! The n-th value has the number n in some field, if a field can hold one. Otherwise it goes n times round a cycle
//! of recursive fields. All other fields have their default values.

use std::collections::VecDeque;

use num_bigint::BigInt;
use rustc_hash::FxHashSet;

use crate::{Model, Sort, SortKind, Terms, Value};

/// A bit-vector of this width has more values than a problem has terms.
const WIDE_ENOUGH: u32 = 32;

/// One step from a datatype into a field.
#[derive(Clone, Copy, Debug)]
struct Hop {
    datatype: Sort,
    constructor: usize,
    field: usize,
}

/// Gives different values of one datatype for different numbers.
#[derive(Clone, Debug)]
pub struct Enumerator {
    prefix: Vec<Hop>,
    /// The sort that the prefix leads to.
    end: Sort,
    /// Leads from that sort back to it. It is empty if the sort holds a number.
    cycle: Vec<Hop>,
}

/// A shortest path of one hop or more from `start` to a sort that `is_goal`, and that sort.
fn path(terms: &Terms, start: Sort, is_goal: impl Fn(Sort) -> bool) -> Option<(Vec<Hop>, Sort)> {
    let mut queue = VecDeque::from([(Vec::new(), start)]);
    let mut seen = FxHashSet::default();
    while let Some((hops, datatype)) = queue.pop_front() {
        for constructor in 0..terms.constructors(datatype).len() {
            for (field, &sort) in terms.field_sorts(datatype, constructor).iter().enumerate() {
                if seen.insert(sort) {
                    let hops = [
                        &hops[..],
                        &[Hop {
                            datatype,
                            constructor,
                            field,
                        }],
                    ]
                    .concat();
                    if is_goal(sort) {
                        return Some((hops, sort));
                    }
                    queue.push_back((hops, sort));
                }
            }
        }
    }
    None
}

impl Enumerator {
    /// An enumerator for `datatype`, if it is recursive or has room for a number.
    pub fn new(terms: &Terms, datatype: Sort) -> Option<Enumerator> {
        let holds_number = |sort: Sort| {
            sort.is_numeric() || matches!(terms.kind(sort), SortKind::BitVec(WIDE_ENOUGH..))
        };
        if let Some((prefix, end)) = path(terms, datatype, holds_number) {
            return Some(Enumerator {
                prefix,
                end,
                cycle: Vec::new(),
            });
        }
        let cycle_of = |sort: Sort| path(terms, sort, |other| other == sort).map(|found| found.0);
        let (prefix, end) = match cycle_of(datatype) {
            Some(_) => (Vec::new(), datatype),
            None => path(terms, datatype, |sort| cycle_of(sort).is_some())?,
        };
        Some(Enumerator {
            prefix,
            end,
            cycle: cycle_of(end)?,
        })
    }

    /// The value with this number. `None` if it would be [too large](Value::is_manageable).
    pub fn value(&self, terms: &Terms, model: &Model, number: usize) -> Option<Value> {
        if number.saturating_mul(self.cycle.len()) > Value::DEEPEST {
            return None;
        }
        let wrap = |inner: Value, hop: &Hop| {
            let sorts = terms
                .field_sorts(hop.datatype, hop.constructor)
                .iter()
                .enumerate();
            let fields = sorts.map(|(place, &sort)| {
                if place == hop.field {
                    inner.clone()
                } else {
                    model.default_value(terms, sort)
                }
            });
            Value::Data(hop.constructor, fields.collect())
        };
        let innermost = if self.cycle.is_empty() {
            model.value_at(terms, self.end, &BigInt::from(number))?
        } else {
            let rounds = self
                .cycle
                .iter()
                .rev()
                .cycle()
                .take(number * self.cycle.len());
            rounds.fold(model.default_value(terms, self.end), wrap)
        };
        Some(self.prefix.iter().rev().fold(innermost, wrap))
    }
}
