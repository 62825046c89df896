//! Datatypes in the typed builder.

use std::marker::PhantomData;

use super::{Bool, Builder, Expr, Kind, SortOf};
use crate::{Constructor, Sort, SortKind, Symbol, Term, Value};

/// The type of the values of datatypes. They evaluate to a [`Value::Data`].
///
/// ```
/// use potens_core::prelude::*;
///
/// let b = Builder::new();
/// let list = b.datatype("List");
/// let nil = b.variant(list, "nil", &[]);
/// let cons = b.variant(list, "cons", &[("head", b.ints().sort()), ("tail", list.sort())]);
/// let (head, tail) = (cons.field("head", b.ints()), cons.field("tail", list));
///
/// let one = cons.make(&[b.int(7).term(), nil.make(&[]).term()]);
/// assert_eq!(one.get(head).value(&Model::default()), Ok(7.into()));
/// assert_eq!(one.get(tail).is(&nil).value(&Model::default()), Ok(true));
/// ```
pub enum Data {}

kind!([] Data, Value, value @ Value::Data(..) => value);

/// One constructor of a datatype.
pub struct Variant<'b> {
    builder: &'b Builder,
    constructor: Constructor,
}

/// A field of type `K`.
pub struct Field<K>(Symbol, PhantomData<K>);

impl<K> Clone for Field<K> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K> Copy for Field<K> {}

impl Builder {
    /// A new datatype. Give it all its [variants](Builder::variant) before making any term of it.
    pub fn datatype(&self, name: &str) -> SortOf<Data> {
        SortOf(
            self.terms().make_sort(SortKind::Datatype(name.into())),
            PhantomData,
        )
    }

    /// Gives `datatype` one more constructor, with fields of these names and sorts. It may be recursive, but not
    /// through an array or a set.
    pub fn variant(
        &self,
        datatype: SortOf<Data>,
        name: &str,
        fields: &[(&str, Sort)],
    ) -> Variant<'_> {
        let fields: Vec<(String, Sort)> = fields
            .iter()
            .map(|&(name, sort)| (name.into(), sort))
            .collect();
        Variant {
            builder: self,
            constructor: self.terms().add_constructor(datatype.0, name, &fields),
        }
    }
}

impl<'b> Variant<'b> {
    /// The value with these fields.
    pub fn make(&self, fields: &[Term]) -> Expr<'b, Data> {
        self.builder
            .build(|terms| terms.apply(self.constructor.symbol, fields))
    }

    /// Its field with this name and sort. Panics if it has none.
    pub fn field<K>(&self, name: &str, sort: SortOf<K>) -> Field<K> {
        let terms = self.builder.terms();
        let fits = |selector: &&Symbol| {
            let signature = terms.signature(**selector);
            *signature.name == *name && signature.range == sort.0
        };
        let selector = self.constructor.selectors.iter().find(fits);
        Field(
            *selector.unwrap_or_else(|| panic!("there is no field {name} of that sort")),
            PhantomData,
        )
    }
}

impl<'b> Expr<'b, Data> {
    /// It was made by `variant`.
    pub fn is(self, variant: &Variant) -> Expr<'b, Bool> {
        self.builder
            .build(|terms| terms.apply(variant.constructor.tester, &[self.term]))
    }

    /// Its `field`. If another variant made it, the model chooses the result.
    pub fn get<K>(self, field: Field<K>) -> Expr<'b, K> {
        self.builder
            .build(|terms| terms.apply(field.0, &[self.term]))
    }
}
