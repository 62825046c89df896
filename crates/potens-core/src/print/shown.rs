//! Terms, sorts and models as text for people.

use std::collections::BTreeSet;
use std::fmt;

use super::Printer;
use crate::{Model, Role, Sort, Term, Terms};

impl Terms {
    /// `term` in SMT-LIB.
    ///
    /// ```
    /// use potens_core::{Sort, Terms};
    ///
    /// let mut terms = Terms::new();
    /// let [x, y] = ["x", "y"].map(|name| terms.declare(name, Sort::INT));
    /// let formula = terms.le(x, y);
    /// assert_eq!(terms.display(formula).to_string(), "(<= x y)");
    /// ```
    pub fn display(&self, term: Term) -> impl fmt::Display + use<> {
        Printer::new(self).term(term)
    }
}

impl Model {
    /// The sizes of its sorts and the meanings of its declared symbols, as `get-model` gives them.
    pub fn display(&self, terms: &Terms) -> impl fmt::Display + use<> {
        let mut symbols = self.symbols();
        symbols.retain(|&symbol| matches!(terms.signature(symbol).role, Role::Declared));
        let mut sorts = BTreeSet::new();
        for &symbol in &symbols {
            let signature = terms.signature(symbol);
            let written = signature.domain.iter().chain([&signature.range]);
            sorts.extend(written.flat_map(|&sort| terms.sort_parts(sort)));
        }
        let sorts: Vec<Sort> = sorts.into_iter().collect();
        Printer::new(terms).model(self, &sorts, &symbols)
    }
}
