//! Dynamic Ackermann lemmas, after de Moura and Bjørner.
//!
//! A learnt clause can only have the atoms that exist. So a step that explanations keep taking gets an atom for its
//! result, and a clause: two calls with equal arguments are equal, or two terms that equal a third are.

use rustc_hash::FxHashMap;

use super::Node;

/// How often a step of each kind is taken before it gets its lemma.
const USES_OF_CONGRUENCE: u32 = 100;
const USES_OF_TRANSITIVITY: u32 = 300;
/// Once this many steps are being counted, those that are not yet due are forgotten.
const MOST_COUNTED: usize = 100_000;

/// That `a` equals `b`: by way of a third node, or else by congruence.
#[derive(Clone, Copy)]
pub(crate) struct Shortcut {
    pub(crate) a: Node,
    pub(crate) b: Node,
    pub(crate) via: Option<Node>,
}

#[derive(Default)]
pub(crate) struct Ackermann {
    uses: FxHashMap<(Node, Node), u32>,
    /// The steps that have earned a lemma, and have not got it.
    pub(crate) due: Vec<Shortcut>,
}

impl Ackermann {
    pub(super) fn note(&mut self, step: Shortcut) {
        if self.uses.len() >= MOST_COUNTED {
            self.uses.clear();
        }
        let ends = (step.a.min(step.b), step.a.max(step.b));
        let uses = self.uses.entry(ends).or_default();
        *uses = uses.saturating_add(1);
        let enough = step
            .via
            .map_or(USES_OF_CONGRUENCE, |_| USES_OF_TRANSITIVITY);
        self.due.extend((*uses == enough).then_some(step));
    }
}
