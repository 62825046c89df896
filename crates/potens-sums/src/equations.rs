//! Equations between collections, read as definitions as far as that makes no cycle.

use potens_core::{Op, Step, Term, TermMap, TermSet, Terms};

use crate::goal::Goal;

#[derive(Default)]
pub(crate) struct Equations {
    /// What the assertions say that a constant is.
    pub(crate) asserted: TermMap<Term>,
    /// What a constant may be equal to.
    pub(crate) possible: TermMap<Vec<Term>>,
}

impl Equations {
    pub(crate) fn new(terms: &mut Terms, goal: &Goal) -> Equations {
        let asserted = TermSet::from_iter(goal.conjuncts(terms));
        let mut atoms = terms.subterms(&goal.formulas());
        atoms.retain(|&atom| {
            terms.op(atom) == Op::Eq
                && terms.is_closed(atom)
                && terms.collection(terms.sort(terms.args(atom)[0])).is_some()
        });
        atoms.sort_by_key(|atom| !asserted.contains(atom));
        let (mut found, mut defined, mut used) =
            (Equations::default(), TermSet::default(), TermSet::default());
        for atom in atoms {
            let (older, newer) = (terms.args(atom)[0], terms.args(atom)[1]);
            let (name, value) = if terms.as_constant(newer).is_some() {
                (newer, older)
            } else {
                (older, newer)
            };
            if terms.as_constant(name).is_none() || found.asserted.contains_key(&name) {
                continue;
            }
            // A cycle needs a way into this name, and a way on from its value.
            let parts = terms.subterms(&[value]);
            if parts.contains(&name)
                || (used.contains(&name) && parts.iter().any(|part| defined.contains(part)))
            {
                continue;
            }
            defined.insert(name);
            used.extend(parts);
            if asserted.contains(&atom) {
                found.asserted.insert(name, value);
            } else {
                found.possible.entry(name).or_default().push(value);
            }
        }
        found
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
