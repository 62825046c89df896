//! What the lowering and the rounds record for the outline of a refutation.

use potens_core::outline::Hint;
use potens_core::{BigInt, Term, TermMap};

use crate::rows::Goal;

/// What an integer of the inner solver counts: the rows that satisfy `body`, but for those of some indices.
#[derive(Clone)]
pub(crate) struct Counted {
    pub(crate) table: usize,
    pub(crate) body: Term,
    /// Source terms.
    pub(crate) except: Vec<Term>,
}

/// That a size is the count of `before`, and `change`. The bodies differ only at `index`, if anywhere.
pub(crate) struct Peel {
    pub(crate) table: usize,
    pub(crate) size: Peeled,
    pub(crate) before: Term,
    pub(crate) index: Option<Term>,
    pub(crate) change: Term,
}

#[derive(Clone, Copy)]
pub(crate) enum Peeled {
    /// A size, as a source term.
    Source(Term),
    /// The count of a body.
    Body(Term),
}

/// That the integers `counts` miss `goal`, if `premise` holds.
pub(crate) struct Asserted {
    pub(crate) goal: Goal,
    pub(crate) counts: Vec<Term>,
    /// `None` if the cut holds only because a witness is not such a row.
    pub(crate) premise: Option<Term>,
}

/// What has happened, in lowered terms. It is kept only if an outline is wanted.
#[derive(Default)]
pub(crate) struct Events {
    /// Those that have only source terms.
    pub(crate) hints: Vec<Hint>,
    /// Each constant that only names a lowered term, with that term.
    pub(crate) anchors: Vec<(Term, Term)>,
    /// Each index that is named as one more row of a count, with the rows that it is among.
    pub(crate) members: Vec<(Term, Counted)>,
    pub(crate) peels: Vec<Peel>,
    /// For each count of the unnamed rows, and each multiplicity.
    pub(crate) counted: TermMap<Counted>,
    pub(crate) cuts: Vec<Asserted>,
    /// For each sort that has had to hold some values: its size, and those values.
    pub(crate) rooms: Vec<(Term, Vec<Term>)>,
    /// The selector of each guard that can be false, and the index at which it then fails.
    pub(crate) counterexamples: Vec<(Term, Term)>,
}

impl Events {
    /// Notes that `count` is not negative.
    pub(crate) fn note_natural(&mut self, count: Term) {
        self.cuts.push(Asserted {
            goal: Goal::positive(vec![BigInt::from(-1)]),
            counts: vec![count],
            premise: Some(Term::TRUE),
        });
    }
}
