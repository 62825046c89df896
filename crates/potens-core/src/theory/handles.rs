//! Hiding sorts from an inner solver.
//!
//! A value of a hidden sort becomes a *handle*: an element of a fresh sort without meaning. A datatype that holds
//! such values gets a twin that holds handles, and a symbol that takes or gives them gets a stand-in.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::{Role, Sort, SortKind, Symbol, Terms};

/// The stand-ins for hidden sorts, and for the symbols over them.
#[derive(Clone, Debug, Default)]
pub struct Handles {
    /// For each sort met, its stand-in or itself.
    sorts: FxHashMap<Sort, Sort>,
    /// The sort that each stand-in is for.
    sources: FxHashMap<Sort, Sort>,
    symbols: BTreeMap<Symbol, Symbol>,
}

impl Handles {
    /// Whether nothing has needed a stand-in.
    pub fn is_empty(&self) -> bool {
        self.sources.is_empty()
    }

    /// The sort that stands for `sort`. `is_hidden` must give the same answers at each call.
    pub fn sort(
        &mut self,
        terms: &mut Terms,
        sort: Sort,
        is_hidden: &dyn Fn(&Terms, Sort) -> bool,
    ) -> Sort {
        if sort.is_basic() {
            return sort;
        } else if let Some(&known) = self.sorts.get(&sort) {
            return known;
        }
        let has_hidden_part = || {
            terms
                .sort_parts(sort)
                .into_iter()
                .any(|part| is_hidden(terms, part))
        };
        let stand_in = match terms.kind(sort) {
            _ if is_hidden(terms, sort) => terms.declare_sort("Handle"),
            kind @ SortKind::Datatype(_) if has_hidden_part() => terms.make_sort(kind.clone()),
            _ => sort,
        };
        self.sorts.insert(sort, stand_in);
        if stand_in != sort {
            self.sources.insert(stand_in, sort);
            if terms.is_datatype(stand_in) {
                self.copy_constructors(terms, sort, stand_in, is_hidden);
            }
        }
        stand_in
    }

    fn copy_constructors(
        &mut self,
        terms: &mut Terms,
        datatype: Sort,
        twin: Sort,
        is_hidden: &dyn Fn(&Terms, Sort) -> bool,
    ) {
        for constructor in terms.constructors(datatype).to_vec() {
            let mut fields = Vec::new();
            for &selector in &constructor.selectors {
                let signature = terms.signature(selector).clone();
                fields.push((
                    signature.name.to_string(),
                    self.sort(terms, signature.range, is_hidden),
                ));
            }
            let name = terms.signature(constructor.symbol).name.clone();
            let copy = terms.add_constructor(twin, &name, &fields);
            self.symbols.extend([
                (constructor.symbol, copy.symbol),
                (constructor.tester, copy.tester),
            ]);
            self.symbols
                .extend(constructor.selectors.into_iter().zip(copy.selectors));
        }
    }

    /// The symbol that stands for `symbol`.
    pub fn symbol(
        &mut self,
        terms: &mut Terms,
        symbol: Symbol,
        is_hidden: &dyn Fn(&Terms, Sort) -> bool,
    ) -> Symbol {
        let signature = terms.signature(symbol);
        if signature.range.is_basic() && signature.domain.iter().all(|sort| sort.is_basic()) {
            return symbol;
        }
        let signature = signature.clone();
        let range = self.sort(terms, signature.range, is_hidden);
        let domain: Vec<Sort> = signature
            .domain
            .iter()
            .map(|&sort| self.sort(terms, sort, is_hidden))
            .collect();
        if range == signature.range && *domain == *signature.domain {
            return symbol;
        }
        // A universe has to contain the sets that a declared function gives, whatever it takes.
        let gives_sets =
            matches!(signature.role, Role::Declared) && terms.has_collection_part(range);
        let stand_in = || {
            if gives_sets {
                terms.declare_function(&signature.name, &domain, range)
            } else {
                terms.fresh_function(&signature.name, &domain, range)
            }
        };
        *self.symbols.entry(symbol).or_insert_with(stand_in)
    }

    /// The sort that `stand_in` is for, if it is one.
    pub fn source(&self, stand_in: Sort) -> Option<Sort> {
        self.sources.get(&stand_in).copied()
    }

    /// Each symbol that a model gives the meaning of, with its stand-in.
    pub fn symbols<'a>(&'a self, terms: &'a Terms) -> impl Iterator<Item = (Symbol, Symbol)> + 'a {
        let is_free = |symbol| {
            !matches!(
                terms.signature(symbol).role,
                Role::Constructor(_) | Role::Tester(_)
            )
        };
        self.symbols
            .iter()
            .map(|(&source, &stand_in)| (source, stand_in))
            .filter(move |pair| is_free(pair.0))
    }
}
