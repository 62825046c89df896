//! The universe of a set sort: a finite set that contains every set that a declared symbol *gives*.
//!
//! A constant gives its value and a function each of its results. An array gives each of its cells, and a value of a
//! datatype each of its fields.

use crate::{Model, Role, Sort, SortKind, Symbol, Terms, Value};

impl Terms {
    /// The sorts of the sets that a symbol with values of sort `range` gives.
    pub fn given_set_sorts(&self, range: Sort) -> Vec<Sort> {
        let mut seen = Vec::new();
        let mut open = vec![range];
        while let Some(sort) = open.pop() {
            if self.has_collection_part(sort) && !seen.contains(&sort) {
                seen.push(sort);
                match *self.kind(sort) {
                    SortKind::Array(_, cell) => open.push(cell),
                    SortKind::Datatype(_) => open.extend(self.direct_parts(sort)),
                    _ => {}
                }
            }
        }
        seen.retain(|&sort| self.is_set(sort));
        seen
    }

    /// Whether `symbol` is declared, and gives sets that `universe` has to contain.
    pub fn is_bounded_by(&self, symbol: Symbol, universe: Symbol) -> bool {
        let signature = self.signature(symbol);
        matches!(signature.role, Role::Declared)
            && self
                .given_set_sorts(signature.range)
                .contains(&self.signature(universe).range)
    }
}

impl Model {
    /// The sets that `symbol` gives for `universe`, but for the empty set that it gives wherever the model is silent.
    pub(crate) fn given_sets(
        &self,
        terms: &Terms,
        symbol: Symbol,
        universe: Symbol,
    ) -> Vec<&Value> {
        let signature = terms.signature(symbol);
        let wanted = terms.signature(universe).range;
        let mut values: Vec<&Value> = self.entries(symbol).map(|(_, value)| value).collect();
        match self.get(symbol) {
            Some(Value::Table(results)) if !signature.domain.is_empty() => {
                values.extend(results.cells())
            }
            value => values.extend(value),
        }
        let mut open: Vec<(Sort, &Value)> = values
            .into_iter()
            .map(|value| (signature.range, value))
            .collect();
        let mut sets = Vec::new();
        while let Some((sort, value)) = open.pop() {
            match (terms.kind(sort), value) {
                _ if sort == wanted => sets.push(value),
                (SortKind::Array(_, cell), Value::Table(table)) => {
                    open.extend(table.cells().map(|value| (*cell, value)));
                }
                (SortKind::Datatype(_), Value::Data(which, fields)) => {
                    open.extend(
                        terms
                            .field_sorts(sort, *which)
                            .iter()
                            .copied()
                            .zip(fields.iter()),
                    );
                }
                _ => {}
            }
        }
        sets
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
                    .given_sets(terms, symbol, universe)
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
