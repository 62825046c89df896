//! Printing declarations, and whole scripts.

use std::collections::BTreeSet;

use crate::{Op, Role, Sort, SortKind, Symbol, Term, Value};

use super::{Printer, quote};

fn is_named(kind: &SortKind) -> bool {
    matches!(
        kind,
        SortKind::Declared(_) | SortKind::Enumeration(..) | SortKind::Datatype(_)
    )
}

impl Printer<'_> {
    /// The named sorts that `symbols` and `terms` use, parts first.
    #[doc(hidden)]
    pub fn named_sorts(&self, symbols: &[Symbol], terms: &[Term]) -> Vec<Sort> {
        let signatures = symbols.iter().map(|&symbol| self.terms.signature(symbol));
        let of_symbols = signatures
            .flat_map(|signature| signature.domain.iter().copied().chain([signature.range]));
        self.named_sorts_in(of_symbols.chain(terms.iter().map(|&term| self.terms.sort(term))))
    }

    /// The named sorts that `sorts` are made of, parts first.
    #[doc(hidden)]
    pub fn named_sorts_in(&self, sorts: impl IntoIterator<Item = Sort>) -> Vec<Sort> {
        let sorts: BTreeSet<Sort> = sorts.into_iter().collect();
        let found: BTreeSet<Sort> = sorts
            .into_iter()
            .flat_map(|sort| self.terms.sort_parts(sort))
            .collect();
        found
            .into_iter()
            .filter(|&sort| is_named(self.terms.kind(sort)))
            .collect()
    }

    /// The names of the values of an enumeration.
    #[doc(hidden)]
    pub fn enumerated(&self, sort: Sort) -> Vec<String> {
        let count = if let SortKind::Enumeration(_, names) = self.terms.kind(sort) {
            names.len()
        } else {
            0
        };
        (0..count)
            .map(|position| self.scalar(sort, &Value::Element(position.into())))
            .collect()
    }

    /// What has to be declared for `sorts` to be written: the named sorts in them, with patterns for instances.
    fn declarable(&self, sorts: &[Sort]) -> BTreeSet<Sort> {
        let terms = self.terms;
        let mut seen = BTreeSet::new();
        let mut parameters = BTreeSet::new();
        let mut open = sorts.to_vec();
        while let Some(sort) = open.pop() {
            let pattern = terms
                .family(sort)
                .and_then(|(family, _)| terms.pattern(family));
            let pattern = pattern.filter(|_| !terms.is_tuple(sort));
            if pattern.is_some() && pattern != Some(sort) {
                open.extend(terms.sort_arguments(sort).into_iter().chain(pattern));
            } else if seen.insert(sort) {
                parameters.extend(
                    pattern
                        .into_iter()
                        .flat_map(|pattern| terms.sort_arguments(pattern)),
                );
                open.extend(terms.direct_parts(sort));
            }
        }
        seen.retain(|&sort| {
            is_named(terms.kind(sort)) && !terms.is_tuple(sort) && !parameters.contains(&sort)
        });
        seen
    }

    /// The constructors of a datatype or an enumeration, as they are declared.
    fn constructor_declarations(&self, sort: Sort) -> String {
        let declarations: Vec<String> = match self.terms.kind(sort) {
            SortKind::Enumeration(_, names) if !self.is_anonymous => {
                names.iter().map(|name| quote(name)).collect()
            }
            SortKind::Enumeration(..) => self.enumerated(sort),
            _ => {
                let field = |&field: &Symbol| {
                    format!(
                        " ({} {})",
                        self.bare_symbol(field),
                        self.sort(self.terms.signature(field).range)
                    )
                };
                let constructors = self.terms.constructors(sort).iter();
                constructors
                    .map(|constructor| {
                        self.bare_symbol(constructor.symbol)
                            + &constructor.selectors.iter().map(field).collect::<String>()
                    })
                    .collect()
            }
        };
        format!("(({}))", declarations.join(") ("))
    }

    /// Declares `sorts`. The datatypes come in one command, because they may refer to one another.
    /// With made-up names, each instance is a sort of its own.
    #[doc(hidden)]
    pub fn declare_sorts(&self, sorts: &[Sort]) -> String {
        let mut text = String::new();
        let mut heads = Vec::new();
        let mut bodies = Vec::new();
        let sorts = if self.is_anonymous {
            sorts.iter().copied().collect()
        } else {
            self.declarable(sorts)
        };
        for sort in sorts {
            let (named, parameters) = self
                .terms
                .family(sort)
                .filter(|_| !self.is_anonymous)
                .unwrap_or((sort, &[]));
            let head = format!("{} {}", self.sort(named), parameters.len());
            if matches!(self.terms.kind(sort), SortKind::Declared(_)) {
                text += &format!("(declare-sort {head})\n");
                continue;
            }
            let parameters: Vec<String> = parameters
                .iter()
                .map(|&parameter| self.sort(parameter))
                .collect();
            let constructors = self.constructor_declarations(sort);
            heads.push(format!("({head})"));
            bodies.push(if parameters.is_empty() {
                constructors
            } else {
                format!("(par ({}) {constructors})", parameters.join(" "))
            });
        }
        if !heads.is_empty() {
            text += &format!(
                "(declare-datatypes ({}) ({}))\n",
                heads.join(" "),
                bodies.join(" ")
            );
        }
        text
    }

    #[doc(hidden)]
    pub fn declare(&self, symbol: Symbol) -> String {
        let signature = self.terms.signature(symbol);
        let domain: Vec<String> = signature
            .domain
            .iter()
            .map(|&sort| self.sort(sort))
            .collect();
        format!(
            "(declare-fun {} ({}) {})\n",
            self.symbol(symbol),
            domain.join(" "),
            self.sort(signature.range)
        )
    }

    /// Defines `name` as `term`, and uses the name from now on.
    #[doc(hidden)]
    pub fn define(&mut self, term: Term, name: String) -> String {
        let definition = format!(
            "(define-fun {name} () {} {})\n",
            self.sort(self.terms.sort(term)),
            self.spell(term)
        );
        self.names.insert(term, name);
        definition
    }

    /// A script that declares what `formulas` use, asserts them and checks them.
    pub fn script(mut self, formulas: &[Term]) -> String {
        let parts = self.terms.subterms(formulas);
        let mut symbols = self.terms.free_symbols(formulas);
        symbols.retain(|&symbol| {
            matches!(
                self.terms.signature(symbol).role,
                Role::Declared | Role::Fresh
            )
        });
        let mut text = String::from("(set-logic ALL)\n")
            + &self.declare_sorts(&self.named_sorts(&symbols, &parts));
        text.extend(symbols.iter().map(|&symbol| self.declare(symbol)));
        // A closed binder gets a name too, so that a chain of them is not read as nested.
        let inner = parts
            .iter()
            .filter(|&&part| !self.terms.is_closed(part))
            .flat_map(|&part| self.terms.args(part));
        let inner = inner.copied().filter(|&part| {
            self.terms.is_closed(part) && matches!(self.terms.op(part), Op::Forall | Op::Lambda)
        });
        let named: BTreeSet<Term> = self
            .shared(formulas, None)
            .into_iter()
            .chain(inner)
            .collect();
        named
            .into_iter()
            .for_each(|term| text += &self.define(term, format!("@t{}", term.index())));
        formulas
            .iter()
            .for_each(|&formula| text += &format!("(assert {})\n", self.term(formula)));
        text + "(check-sat)\n"
    }
}
