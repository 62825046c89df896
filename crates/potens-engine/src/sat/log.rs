//! A record of how each clause came about, for proofs.
//!
//! A clause is known by its literals. One that the search has not derived is a *leaf*: it was added, or a propagator
//! gave it as a reason. The record does not say why a leaf holds.

use rustc_hash::{FxHashMap, FxHashSet};

use super::lit::Lit;
use super::trail::Trail;

/// The place of a clause in the record.
pub(crate) type Id = usize;

pub(crate) struct Entry {
    pub(crate) lits: Box<[Lit]>,
    /// `None` for a leaf.
    pub(crate) derivation: Option<Derivation>,
}

/// With a clause false and `facts` true, each of `reasons` in turn is unit, and the last is false.
pub(crate) struct Derivation {
    /// They are true for good.
    pub(crate) facts: Vec<Lit>,
    pub(crate) reasons: Vec<Id>,
}

#[derive(Default)]
pub(crate) struct Log {
    pub(crate) entries: Vec<Entry>,
    ids: FxHashMap<Box<[Lit]>, Id>,
    /// The unit clause of each variable that has a value for good.
    pub(crate) units: FxHashMap<usize, Id>,
    /// The clause that the last refutation has ended with.
    pub(crate) last: Option<Id>,
    /// For each variable that only repeats a literal, that literal.
    pub(crate) copies: FxHashMap<usize, Lit>,
}

fn sorted(lits: impl IntoIterator<Item = Lit>) -> Box<[Lit]> {
    let mut lits: Vec<Lit> = lits.into_iter().filter(|&lit| lit != Lit::FALSE).collect();
    lits.sort_unstable();
    lits.dedup();
    lits.into()
}

impl Log {
    /// The first entry for `lits`, which is made if need be.
    fn enter(&mut self, lits: Box<[Lit]>, derivation: Option<Derivation>) -> Id {
        *self.ids.entry(lits).or_insert_with_key(|lits| {
            let lits = lits.clone();
            self.entries.push(Entry { lits, derivation });
            self.entries.len() - 1
        })
    }

    /// Notes that `clause` is `longer` without its literals that are false for good.
    pub(crate) fn shorten(&mut self, longer: &[Lit], clause: &[Lit]) -> Id {
        let (longer, clause) = (
            sorted(longer.iter().copied()),
            sorted(clause.iter().copied()),
        );
        let dropped = longer
            .iter()
            .filter(|lit| clause.binary_search(lit).is_err());
        let facts = dropped.map(|&lit| !lit).collect();
        let reasons = vec![self.enter(longer, None)];
        self.enter(clause, Some(Derivation { facts, reasons }))
    }

    /// Notes that the clause `id` is in force. The search keeps no unit or empty clause.
    pub(crate) fn adopt(&mut self, id: Id) {
        match self.entries[id].lits[..] {
            [] => self.last = Some(id),
            [only] => _ = self.units.entry(only.var()).or_insert(id),
            _ => {}
        }
    }

    /// Notes how `clause` follows from the true literals `conflict`, which cannot all hold.
    /// `explain` adds the true literals that have made one true.
    pub(crate) fn derive(
        &mut self,
        clause: &[Lit],
        conflict: &[Lit],
        trail: &Trail,
        mut explain: impl FnMut(Lit, &mut Vec<Lit>),
    ) -> Id {
        let mut seen: FxHashSet<usize> = clause.iter().map(|lit| lit.var()).chain([0]).collect();
        let (mut open, mut facts, mut reasons) = (conflict.to_vec(), Vec::new(), Vec::new());
        while let Some(lit) = open.pop() {
            if !seen.insert(lit.var()) {
                continue;
            } else if trail.level_of(lit) == 0 {
                facts.push(lit);
                continue;
            }
            let start = open.len();
            explain(lit, &mut open);
            let reason = sorted(open[start..].iter().map(|&cause| !cause).chain([lit]));
            reasons.push((trail.info[lit.var()].position, self.enter(reason, None)));
        }
        reasons.sort_unstable();
        let broken = self.enter(sorted(conflict.iter().map(|&lit| !lit)), None);
        let reasons = reasons
            .into_iter()
            .map(|own| own.1)
            .chain([broken])
            .collect();
        self.enter(
            sorted(clause.iter().copied()),
            Some(Derivation { facts, reasons }),
        )
    }

    /// Gives a unit clause to each literal that propagation has made true for good.
    pub(crate) fn derive_units(
        &mut self,
        trail: &Trail,
        mut explain: impl FnMut(Lit, &mut Vec<Lit>),
    ) {
        for &lit in trail.lits.iter().filter(|&&lit| trail.level_of(lit) == 0) {
            if !self.units.contains_key(&lit.var()) && lit != Lit::TRUE {
                let mut causes = Vec::new();
                explain(lit, &mut causes);
                let reason: Vec<Lit> = causes
                    .into_iter()
                    .map(|cause| !cause)
                    .chain([lit])
                    .collect();
                let id = self.shorten(&reason, &[lit]);
                self.adopt(id);
            }
        }
    }
}
