//! The constants of a sort, and a clique of them that the assertions tell apart. No model has fewer values than that.

use std::collections::BTreeSet;

use potens_core::{Op, Sort, Term, TermMap, TermSet, Terms, charge};

use super::Problem;

pub(crate) struct Constants {
    /// Those of the clique come first.
    pub(crate) all: Vec<Term>,
    /// How many are in the clique.
    pub(crate) different: usize,
}

impl Problem {
    /// For each term, the assertions that tell it from others. A long `distinct` is never taken pair by pair.
    fn disequalities(&self, terms: &Terms) -> TermMap<Vec<Term>> {
        let mut found: TermMap<Vec<Term>> = TermMap::default();
        for &formula in BTreeSet::from_iter(self.parts.formulas()) {
            let (atom, truth) = terms.unsigned(formula);
            if matches!(
                (terms.op(atom), truth),
                (Op::Eq, false) | (Op::Distinct, true)
            ) {
                for &side in BTreeSet::from_iter(terms.args(atom)) {
                    found.entry(side).or_default().push(atom);
                }
            }
        }
        found
    }

    /// The constants of `sort` in the formulas. The clique is found greedily.
    pub(crate) fn constants(&self, terms: &Terms, sort: Sort) -> Constants {
        let disequalities = self.disequalities(terms);
        let atoms_of = |constant: Term| disequalities.get(&constant).map_or(&[][..], Vec::as_slice);
        let mut all = terms.subterms(&self.formulas());
        all.retain(|&term| terms.sort(term) == sort && terms.as_constant(term).is_some());
        all.sort_by_cached_key(|&constant| {
            let others = atoms_of(constant)
                .iter()
                .map(|&atom| terms.args(atom).len() - 1);
            std::cmp::Reverse(others.sum::<usize>())
        });
        // The members of the clique that each assertion has.
        let mut chosen: TermMap<Vec<Term>> = TermMap::default();
        let mut different = 0;
        for place in 0..all.len() {
            let atoms = atoms_of(all[place]);
            let groups = || atoms.iter().filter_map(|atom| chosen.get(atom));
            let differs_from_all = groups().any(|group| group.len() == different) || {
                charge(groups().map(Vec::len).sum());
                groups().flatten().copied().collect::<TermSet>().len() == different
            };
            if differs_from_all {
                for &atom in atoms {
                    chosen.entry(atom).or_default().push(all[place]);
                }
                all.swap(different, place);
                different += 1;
            }
        }
        Constants { all, different }
    }
}
