//! Printing declarations, and whole scripts.

use std::collections::BTreeSet;

use potens_core::{Op, Role, Sort, SortKind, Symbol, Term, Value};

use crate::print::Printer;

impl Printer<'_> {
    /// The named sorts that `symbols` and `terms` use, parts first.
    pub(crate) fn named_sorts(&self, symbols: &[Symbol], terms: &[Term]) -> Vec<Sort> {
        let signatures = symbols.iter().map(|&symbol| self.terms.signature(symbol));
        let of_symbols = signatures
            .flat_map(|signature| signature.domain.iter().copied().chain([signature.range]));
        self.named_sorts_in(of_symbols.chain(terms.iter().map(|&term| self.terms.sort(term))))
    }

    /// The named sorts that `sorts` are made of, parts first.
    pub(crate) fn named_sorts_in(&self, sorts: impl IntoIterator<Item = Sort>) -> Vec<Sort> {
        let sorts: BTreeSet<Sort> = sorts.into_iter().collect();
        let found: BTreeSet<Sort> = sorts
            .into_iter()
            .flat_map(|sort| self.terms.sort_parts(sort))
            .collect();
        found
            .into_iter()
            .filter(|&sort| {
                matches!(
                    self.terms.kind(sort),
                    SortKind::Declared(_) | SortKind::Enumeration(..) | SortKind::Datatype(_)
                )
            })
            .collect()
    }

    /// The names of the values of an enumeration.
    pub(crate) fn enumerated(&self, sort: Sort) -> Vec<String> {
        let count = if let SortKind::Enumeration(_, names) = self.terms.kind(sort) {
            names.len()
        } else {
            0
        };
        (0..count)
            .map(|position| self.scalar(sort, &Value::Element(position.into())))
            .collect()
    }

    /// Declares `sorts`. The datatypes come in one command, because they may refer to one another.
    pub(crate) fn declare_sorts(&self, sorts: &[Sort]) -> String {
        let (mut text, mut heads, mut bodies) = (String::new(), Vec::new(), Vec::new());
        let mut families: BTreeSet<Sort> = sorts.iter().copied().collect();
        for &sort in sorts {
            let with_fields = self.terms.constructors(sort).iter().map(|constructor| {
                let fields = constructor.selectors.iter().map(|&field| {
                    format!(
                        " ({} {})",
                        self.symbol(field),
                        self.sort(self.terms.signature(field).range)
                    )
                });
                self.symbol(constructor.symbol) + &fields.collect::<String>()
            });
            let constructors: Vec<String> = with_fields
                .chain(self.enumerated(sort))
                .map(|constructor| format!("({constructor})"))
                .collect();
            if !self.is_anonymous && self.terms.family(sort).is_some() {
                text += &self.declare_families(sort, &mut families);
            } else if constructors.is_empty() {
                text += &format!("(declare-sort {} 0)\n", self.sort(sort));
            } else {
                heads.push(format!("({} 0)", self.sort(sort)));
                bodies.push(format!("({})", constructors.join(" ")));
            }
        }
        if heads.is_empty() {
            text
        } else {
            format!(
                "{text}(declare-datatypes ({}) ({}))\n",
                heads.join(" "),
                bodies.join(" ")
            )
        }
    }

    /// Declares what is written in the instance `sort` and is not yet `declared`.
    fn declare_families(&self, sort: Sort, declared: &mut BTreeSet<Sort>) -> String {
        let Some((family, args)) = self.terms.family(sort) else {
            return String::new();
        };
        let mut missing = self.named_sorts_in(args.iter().copied());
        missing.retain(|&part| declared.insert(part));
        let (instances, others): (Vec<Sort>, Vec<Sort>) = missing
            .into_iter()
            .partition(|&part| self.terms.family(part).is_some());
        let mut text = self.declare_sorts(&others);
        text.extend(
            instances
                .into_iter()
                .map(|instance| self.declare_families(instance, declared)),
        );
        if declared.insert(family) {
            text += &format!("(declare-sort {} {})\n", self.sort(family), args.len());
        }
        text
    }

    pub(crate) fn declare(&self, symbol: Symbol) -> String {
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
    pub(crate) fn define(&mut self, term: Term, name: String) -> String {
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
        let (parts, mut symbols) = (
            self.terms.subterms(formulas),
            self.terms.free_symbols(formulas),
        );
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
