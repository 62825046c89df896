//! Equations between collections, read as definitions as far as that makes no cycle.

use potens_core::{Op, Step, Term, TermMap, TermSet, Terms};

#[derive(Clone, Default)]
pub(crate) struct Equations {
    /// What the assertions say that a constant is.
    pub(crate) asserted: TermMap<Term>,
    /// What a constant may be equal to.
    pub(crate) possible: TermMap<Vec<Term>>,
    /// The constants that have either, and the parts of their values.
    defined: TermSet,
    used: TermSet,
}

impl Equations {
    /// Adds those in the new `assertions` and `assumptions`.
    pub(crate) fn extend(&mut self, terms: &mut Terms, assertions: &[Term], assumptions: &[Term]) {
        let asserted: TermSet = assertions
            .iter()
            .flat_map(|&formula| terms.conjuncts(formula))
            .collect();
        let mut atoms = terms.subterms(&[assertions, assumptions].concat());
        atoms.retain(|&atom| {
            terms.op(atom) == Op::Eq
                && terms.is_closed(atom)
                && terms.collection(terms.sort(terms.args(atom)[0])).is_some()
        });
        atoms.sort_by_key(|atom| !asserted.contains(atom));
        for atom in atoms {
            let [older, newer] = [0, 1].map(|place| terms.args(atom)[place]);
            let (name, value) = if terms.as_constant(newer).is_some() {
                (newer, older)
            } else {
                (older, newer)
            };
            if terms.as_constant(name).is_none() || self.asserted.contains_key(&name) {
                continue;
            }
            // A cycle needs a way into this name, and a way on from its value.
            let parts = terms.subterms(&[value]);
            if parts.contains(&name)
                || (self.used.contains(&name)
                    && parts.iter().any(|part| self.defined.contains(part)))
            {
                continue;
            }
            self.defined.insert(name);
            self.used.extend(parts);
            if asserted.contains(&atom) {
                self.asserted.insert(name, value);
            } else {
                self.possible.entry(name).or_default().push(value);
            }
        }
    }

    /// `term` with each read at a variable moved down to the collections that have no definition.
    pub(crate) fn spelt_out(
        &self,
        terms: &mut Terms,
        term: Term,
        results: &mut TermMap<Term>,
    ) -> Term {
        terms.map(term, results, |terms, part| {
            match (terms.op(part), terms.args(part)) {
                _ if terms.is_closed(part) => Step::Done(part),
                (Op::Select, &[collection, index]) => match self.asserted.get(&collection) {
                    Some(&value) => Step::Become(terms.select(value, index)),
                    None => terms
                        .push_read(collection, index)
                        .map_or(Step::Descend, Step::Become),
                },
                _ => Step::Descend,
            }
        })
    }

    /// Whether `atom` is one of those asserted, which says nothing once it is spelt out.
    pub(crate) fn has(&self, terms: &Terms, atom: Term) -> bool {
        matches!((terms.op(atom), terms.args(atom)), (Op::Eq, &[a, b] | &[b, a]) if self.asserted.get(&a) == Some(&b))
    }

    /// Those asserted, as formulas.
    pub(crate) fn formulas(&self, terms: &mut Terms) -> Vec<Term> {
        self.asserted
            .iter()
            .map(|(&name, &value)| terms.eq(name, value))
            .collect()
    }
}
