//! How a proof refers to the sorts and symbols of its problem: by name, and by place among those with that name.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{Op, Role, Sort, SortKind, Symbol, Term, Terms};

/// `name` as one word. Each byte that is not a visible character of ASCII, or is one of `%()`, is written as in a URL.
pub fn quoted(name: &str) -> String {
    let spelt = |byte: u8| match byte {
        b'%' | b'(' | b')' | ..=b' ' | 0x7F.. => format!("%{byte:02X}"),
        _ => char::from(byte).into(),
    };
    if name.is_empty() {
        "%".into()
    } else {
        name.bytes().map(spelt).collect()
    }
}

/// The named sorts and the symbols that a problem has, oldest first for each quoted name.
#[derive(Default)]
pub struct Names {
    /// Declared sorts, enumerations and datatypes.
    pub sorts: BTreeMap<String, Vec<Sort>>,
    /// All but constructors, selectors and testers.
    pub symbols: BTreeMap<String, Vec<Symbol>>,
}

impl Names {
    /// Those of `formulas`, and of the recursive functions that they call.
    pub fn new(terms: &Terms, formulas: &[Term]) -> Names {
        let by_zero = [
            (Op::Mod, Sort::INT),
            (Op::Div, Sort::INT),
            (Op::Div, Sort::REAL),
        ];
        let mut symbols = BTreeSet::from(by_zero.map(|(op, sort)| terms.by_zero(op, sort)));
        let mut sorts = BTreeSet::new();
        for term in terms.subterms(&terms.with_definitions(formulas)) {
            if sorts.insert(terms.sort(term)) {
                sorts.extend(terms.sort_parts(terms.sort(term)));
            }
            match (terms.op(term), terms.role(term)) {
                (_, Some(Role::Constructor(_) | Role::Selector(..) | Role::Tester(_))) => {}
                (Op::Apply(symbol), _) => _ = symbols.insert(symbol),
                _ => {}
            }
        }
        let mut names = Names::default();
        for sort in sorts {
            if let SortKind::Declared(name)
            | SortKind::Enumeration(name, _)
            | SortKind::Datatype(name) = terms.kind(sort)
            {
                names.sorts.entry(quoted(name)).or_default().push(sort);
            }
        }
        for symbol in symbols {
            names
                .symbols
                .entry(quoted(&terms.signature(symbol).name))
                .or_default()
                .push(symbol);
        }
        names
    }

    pub(super) fn sort(&self, name: &str, place: usize) -> Option<Sort> {
        self.sorts.get(name)?.get(place).copied()
    }

    pub(super) fn symbol(&self, name: &str, place: usize) -> Option<Symbol> {
        self.symbols.get(name)?.get(place).copied()
    }
}
