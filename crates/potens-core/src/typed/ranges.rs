//! Which declared sorts a formula of a builder makes finite.

use std::collections::BTreeSet;

use crate::{Feature, Sort, Term, TermMap, TermSet, Terms};

#[derive(Default)]
pub(super) struct Ranges {
    /// The declared sorts that the builder has been asked for a comprehension over.
    pub(super) sorts: BTreeSet<Sort>,
    /// Those that each formula so far has a predicate over.
    of_formulas: TermMap<BTreeSet<Sort>>,
}

impl Ranges {
    /// Those of the sorts that `formula` has a predicate over.
    pub(super) fn of(&mut self, terms: &Terms, formula: Term) -> BTreeSet<Sort> {
        let mut found = BTreeSet::new();
        let has_predicate = |term| terms.has(term, Feature::Predicate);
        terms.walk_where(&[formula], &mut TermSet::default(), has_predicate, |part| {
            if terms.is_predicate(part) && terms.is_set(terms.sort(part)) {
                found.extend(terms.deciding_sorts(terms.shape(part).0));
            }
            let known = self.of_formulas.get(&part);
            found.extend(known.into_iter().flatten());
            known.is_none()
        });
        found.retain(|sort| self.sorts.contains(sort));
        if has_predicate(formula) {
            self.of_formulas.insert(formula, found.clone());
        }
        found
    }
}
