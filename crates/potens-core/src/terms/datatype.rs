//! Building terms of datatypes, and looking inside their values.

use crate::{Op, Role, Sort, Symbol, Term, Terms, Value};

/// A part of a value that is not itself of a datatype, and the way to it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Leaf<'a> {
    /// The selectors that lead to it, outermost value first.
    pub path: Vec<Symbol>,
    /// Its sort.
    pub sort: Sort,
    /// Its value.
    pub value: &'a Value,
}

impl Leaf<'_> {
    /// The term for this leaf of `whole`.
    pub fn within(&self, terms: &mut Terms, whole: Term) -> Term {
        self.path
            .iter()
            .fold(whole, |term, &selector| terms.apply(selector, &[term]))
    }
}

impl Terms {
    /// The sorts of the fields of the constructor at this position.
    pub fn field_sorts(&self, datatype: Sort, constructor: usize) -> &[Sort] {
        &self
            .signature(self.constructors(datatype)[constructor].symbol)
            .domain
    }

    /// Notes that constructors of several datatypes have `name` at once, so that it is printed with its sort.
    pub fn share_name(&mut self, name: &str) {
        self.shared_names.insert(name.into());
    }

    /// Whether [`Terms::share_name`] has been called for `name`.
    pub fn is_shared_name(&self, name: &str) -> bool {
        self.shared_names.contains(name)
    }

    /// Where the meaning of `term` comes from, if it is a symbol or an application.
    pub fn role(&self, term: Term) -> Option<&Role> {
        match self.op(term) {
            Op::Apply(symbol) => Some(&self.signature(symbol).role),
            _ => None,
        }
    }

    /// The position of the constructor at the top of `term`, if there is one.
    pub fn constructor_of(&self, term: Term) -> Option<usize> {
        match self.role(term)? {
            Role::Constructor(position) => Some(*position),
            _ => None,
        }
    }

    /// A selector or tester applied to `argument`, if the form of that decides it.
    pub(crate) fn reduced(&self, symbol: Symbol, argument: Term) -> Option<Term> {
        match self.signature(symbol).role {
            Role::Tester(_) if self.constructors(self.sort(argument)).len() == 1 => {
                Some(Term::TRUE)
            }
            Role::Tester(tested) => Some(Term::from(tested == self.constructor_of(argument)?)),
            Role::Selector(which, field)
                if self.constructor_of(argument) == Some(which)
                    && self.may_simplify(&[argument]) =>
            {
                Some(self.args(argument)[field])
            }
            _ => None,
        }
    }

    /// The leaves of `value`, from left to right. A value that is not of a datatype is its own leaf.
    pub fn leaves<'a>(&self, sort: Sort, value: &'a Value) -> Vec<Leaf<'a>> {
        let mut leaves = Vec::new();
        let mut open = vec![Leaf {
            path: Vec::new(),
            sort,
            value,
        }];
        while let Some(part) = open.pop() {
            match part.value {
                Value::Data(which, fields) if self.is_datatype(part.sort) => {
                    let selectors = &self.constructors(part.sort)[*which].selectors;
                    for (&selector, value) in selectors.iter().zip(fields.iter()).rev() {
                        let path = [&part.path[..], &[selector]].concat();
                        open.push(Leaf {
                            path,
                            sort: self.signature(selector).range,
                            value,
                        });
                    }
                }
                _ => leaves.push(part),
            }
        }
        leaves
    }

    /// `value` with each of its leaves replaced.
    pub fn map_leaves(
        &self,
        sort: Sort,
        value: &Value,
        replace: &impl Fn(Sort, &Value) -> Value,
    ) -> Value {
        match value {
            Value::Data(which, fields) if self.is_datatype(sort) => {
                let fields = self.field_sorts(sort, *which).iter().zip(fields.iter());
                let replaced = fields.map(|(&sort, field)| self.map_leaves(sort, field, replace));
                Value::Data(*which, replaced.collect())
            }
            _ => replace(sort, value),
        }
    }

    /// The first leaves in which two terms differ, given their values, which must have the same constructors.
    pub fn differing_leaves(
        &mut self,
        a: (Term, &Value),
        b: (Term, &Value),
    ) -> Option<(Term, Term)> {
        let sort = self.sort(a.0);
        let mut pairs = self
            .leaves(sort, a.1)
            .into_iter()
            .zip(self.leaves(sort, b.1));
        let (leaf, _) = pairs.find(|(left, right)| left.value != right.value)?;
        Some((leaf.within(self, a.0), leaf.within(self, b.0)))
    }
}
