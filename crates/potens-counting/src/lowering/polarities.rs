//! Which truth values of each guard matter. Only a guard that has to be true somewhere is enforced, and only one that
//! has to be false gets a counterexample.

use potens_core::{Op, Sort, Term, TermMap, TermSet, Terms};
use rustc_hash::FxHashSet;

use super::table::Slot;

/// Which truth values of a formula matter to the assertions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Polarity {
    True,
    False,
    Both,
}

/// What is new in a formula.
#[derive(Default)]
pub(super) struct Observed {
    /// The guards whose truth has come to matter.
    pub(super) enforced: Vec<Slot>,
    /// Whether the falsehood of one has.
    pub(super) has_unrefuted: bool,
    /// The terms whose sorts are not basic.
    pub(super) values: Vec<Term>,
}

#[derive(Default)]
pub(crate) struct Polarities {
    /// The guard that each selector belongs to.
    pub(super) guards: TermMap<Slot>,
    /// The selectors of the guards that are asserted outright.
    pub(crate) unconditional: TermSet,
    /// The selectors of the guards that can be false, and have no index yet to show it.
    pub(super) unrefuted: Vec<Term>,
    seen: FxHashSet<(Term, bool)>,
}

impl Polarities {
    pub(super) fn observe(&mut self, terms: &Terms, root: Term, polarity: Polarity) -> Observed {
        let mut observed = Observed::default();
        let mut stack = Vec::new();
        stack.extend((polarity != Polarity::False).then_some((root, true)));
        stack.extend((polarity != Polarity::True).then_some((root, false)));
        while let Some((term, sign)) = stack.pop() {
            let sign = sign || terms.sort(term) != Sort::BOOL;
            if !self.seen.insert((term, sign)) {
                continue;
            }
            let args = terms.args(term).iter().copied();
            match terms.op(term) {
                Op::Not => stack.extend(args.map(|part| (part, !sign))),
                Op::And | Op::Or => stack.extend(args.map(|part| (part, sign))),
                _ => stack.extend(args.flat_map(|part| [(part, true), (part, false)])),
            }
            match self.guards.get(&term) {
                Some(&guard) if sign => observed.enforced.push(guard),
                Some(_) => {
                    self.unrefuted.push(term);
                    observed.has_unrefuted = true;
                }
                None if terms.sort(term).is_basic() || terms.op(term) == Op::Ite => {}
                None => observed.values.push(term),
            }
        }
        observed
    }
}
