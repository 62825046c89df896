//! Printing declarations, and whole scripts.

use potens_core::{Op, Role, Sort, SortKind, Symbol, Term, Value};

use crate::print::Printer;

impl Printer<'_> {
    /// The named sorts that `symbols` and `terms` use, parts first.
    pub(crate) fn named_sorts(&self, symbols: &[Symbol], terms: &[Term]) -> Vec<Sort> {
        let signatures = symbols.iter().map(|&symbol| self.terms.signature(symbol));
        let mut open: Vec<Sort> = signatures
            .flat_map(|signature| signature.domain.iter().copied().chain([signature.range]))
            .chain(terms.iter().map(|&term| self.terms.sort(term)))
            .collect();
        let mut found = std::collections::BTreeSet::new();
        while let Some(sort) = open.pop() {
            if found.insert(sort) {
                open.extend(self.terms.collection(sort).into_iter().flat_map(<[Sort; 2]>::from));
                open.extend(
                    self.terms
                        .constructors(sort)
                        .iter()
                        .flat_map(|constructor| &self.terms.signature(constructor.symbol).domain),
                );
            }
        }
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
        let count = if let SortKind::Enumeration(_, names) = self.terms.kind(sort) { names.len() } else { 0 };
        (0..count).map(|position| self.scalar(sort, &Value::Element(position.into()))).collect()
    }

    /// Declares `sorts`. The datatypes come in one command, because they may refer to one another.
    pub(crate) fn declare_sorts(&self, sorts: &[Sort]) -> String {
        let (mut text, mut heads, mut bodies) = (String::new(), Vec::new(), Vec::new());
        for &sort in sorts {
            let with_fields = self.terms.constructors(sort).iter().map(|constructor| {
                let fields = constructor.selectors.iter().map(|&field| {
                    format!(" ({} {})", self.symbol(field), self.sort(self.terms.signature(field).range))
                });
                self.symbol(constructor.symbol) + &fields.collect::<String>()
            });
            let constructors: Vec<String> =
                with_fields.chain(self.enumerated(sort)).map(|constructor| format!("({constructor})")).collect();
            if constructors.is_empty() {
                text += &format!("(declare-sort {} 0)\n", self.sort(sort));
            } else {
                heads.push(format!("({} 0)", self.sort(sort)));
                bodies.push(format!("({})", constructors.join(" ")));
            }
        }
        if heads.is_empty() {
            text
        } else {
            format!("{text}(declare-datatypes ({}) ({}))\n", heads.join(" "), bodies.join(" "))
        }
    }

    pub(crate) fn declare(&self, symbol: Symbol) -> String {
        let signature = self.terms.signature(symbol);
        let domain: Vec<String> = signature.domain.iter().map(|&sort| self.sort(sort)).collect();
        format!("(declare-fun {} ({}) {})\n", self.symbol(symbol), domain.join(" "), self.sort(signature.range))
    }

    /// Defines `name` as `term`, and uses the name from now on.
    pub(crate) fn define(&mut self, term: Term, name: String) -> String {
        let definition = format!("(define-fun {name} () {} {})\n", self.sort(self.terms.sort(term)), self.spell(term));
        self.names.insert(term, name);
        definition
    }

    /// A script that declares what `formulas` use, asserts them and checks them.
    pub fn script(mut self, formulas: &[Term]) -> String {
        let (parts, mut symbols) = (self.terms.subterms(formulas), self.terms.free_symbols(formulas));
        symbols.retain(|&symbol| matches!(self.terms.signature(symbol).role, Role::Declared | Role::Fresh));
        let mut text = String::from("(set-logic ALL)\n") + &self.declare_sorts(&self.named_sorts(&symbols, &parts));
        text.extend(symbols.iter().map(|&symbol| self.declare(symbol)));
        // A closed binder gets a name too, so that a chain of them is not read as nested.
        let inner = parts.iter().filter(|&&part| !self.terms.is_closed(part)).flat_map(|&part| self.terms.args(part));
        let inner = inner
            .copied()
            .filter(|&part| self.terms.is_closed(part) && matches!(self.terms.op(part), Op::Forall | Op::Lambda));
        let named: std::collections::BTreeSet<Term> = self.shared(formulas, None).into_iter().chain(inner).collect();
        named.into_iter().for_each(|term| text += &self.define(term, format!("@t{}", term.index())));
        formulas.iter().for_each(|&formula| text += &format!("(assert {})\n", self.term(formula)));
        text + "(check-sat)\n"
    }
}
