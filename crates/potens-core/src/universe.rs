//! The universe of a set sort: a finite set that contains every set that a declared symbol *gives*.
//!
//! A constant gives its value, a function gives each of its results, and an array gives each of its cells.

use crate::{Model, Role, Sort, SortKind, Symbol, Terms, Value};

impl Terms {
    /// The sort of the sets that a symbol with values of sort `range` gives, if it gives any.
    pub fn given_set_sort(&self, range: Sort) -> Option<Sort> {
        match *self.kind(range) {
            SortKind::Set(_) => Some(range),
            SortKind::Array(_, cell) => self.given_set_sort(cell),
            _ => None,
        }
    }

    /// Whether `symbol` is declared, and gives sets that `universe` has to contain.
    pub fn is_bounded_by(&self, symbol: Symbol, universe: Symbol) -> bool {
        let signature = self.signature(symbol);
        matches!(signature.role, Role::Declared)
            && self.given_set_sort(signature.range) == Some(self.signature(universe).range)
    }
}

impl Model {
    /// The sets that `symbol` gives, but for the empty set that it gives wherever the model is silent.
    pub(crate) fn given_sets(&self, terms: &Terms, symbol: Symbol) -> Vec<&Value> {
        fn cells(values: Vec<&Value>) -> Vec<&Value> {
            let tables = values.into_iter().filter_map(Value::as_table);
            tables.flat_map(|table| table.cells()).collect()
        }
        let signature = terms.signature(symbol);
        let mut values: Vec<&Value> = self.get(symbol).into_iter().collect();
        if !signature.domain.is_empty() {
            values = cells(values);
        }
        values.extend(self.entries(symbol).map(|(_, value)| value));
        let mut sort = signature.range;
        while let SortKind::Array(_, cell) = *terms.kind(sort) {
            values = cells(values);
            sort = cell;
        }
        values
    }

    /// Adds to `universe` the members of every set that it has to contain.
    pub fn widen_universe(&mut self, terms: &Terms, universe: Symbol) {
        let empty = self.default_value(terms, terms.signature(universe).range);
        let Some(mut union) = self.get(universe).unwrap_or(&empty).as_table().cloned() else {
            return;
        };
        for symbol in self.symbols() {
            if terms.is_bounded_by(symbol, universe) {
                for set in self
                    .given_sets(terms, symbol)
                    .into_iter()
                    .filter_map(Value::as_table)
                {
                    union = union.zip(set, |a, b| Value::Bool(a.is_true() || b.is_true()));
                }
            }
        }
        self.set(universe, union.into());
    }
}
