//! Which formulas need no instances, because they are in the single-index fragment that counting decides.

use potens_core::{Feature, Op, Term, TermSet, Terms, check_bodies};

/// What some formulas need.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fragment {
    /// Counting is sure to end.
    Decided,
    /// Counting takes them, but may name one index after another for ever.
    Counted,
    /// Counting refuses them.
    General,
}

/// Finds the fragment of a stack of formulas, and looks at each only once.
#[derive(Default)]
pub(crate) struct Classifier {
    /// The fragment of the formulas up to each.
    prefixes: Vec<Fragment>,
    single_index: TermSet,
    without_whole_cells: TermSet,
}

/// Whether a body in `formula` has a collection as its index, or compares or passes on collections that depend on it.
/// Terms in `seen` are passed over.
fn has_whole_cells(terms: &Terms, formula: Term, seen: &mut TermSet) -> bool {
    let mut is_found = false;
    let has_collection = |term| terms.has(term, Feature::Collection);
    terms.walk_where(&[formula], seen, has_collection, |term| {
        let is_collection = |&part: &Term| terms.has_collection_part(terms.sort(part));
        is_found |= !terms.is_closed(term)
            && match terms.op(term) {
                Op::Variable(_) => is_collection(&term),
                Op::Eq | Op::Subset | Op::Apply(_) => terms.args(term).iter().any(is_collection),
                _ => false,
            };
        !is_found
    });
    if is_found {
        seen.clear();
    }
    is_found
}

impl Classifier {
    /// Forgets all but the first `kept` formulas.
    pub(crate) fn truncate(&mut self, kept: usize) {
        self.prefixes.truncate(kept);
    }

    /// The fragment of `formula`, together with others that are in `so_far`.
    fn join(&mut self, terms: &Terms, so_far: Fragment, formula: Term) -> Fragment {
        if so_far == Fragment::General || !terms.has(formula, Feature::Collection) {
            so_far
        } else if check_bodies(terms, formula, &mut self.single_index).is_err() {
            Fragment::General
        } else if so_far == Fragment::Counted
            || has_whole_cells(terms, formula, &mut self.without_whole_cells)
        {
            Fragment::Counted
        } else {
            Fragment::Decided
        }
    }

    pub(crate) fn classify(
        &mut self,
        terms: &Terms,
        formulas: &[Term],
        assumptions: &[Term],
    ) -> Fragment {
        let mut fragment = self.prefixes.last().copied().unwrap_or(Fragment::Decided);
        for &formula in &formulas[self.prefixes.len()..] {
            fragment = self.join(terms, fragment, formula);
            self.prefixes.push(fragment);
        }
        (assumptions.iter()).fold(fragment, |so_far, &formula| {
            self.join(terms, so_far, formula)
        })
    }
}
