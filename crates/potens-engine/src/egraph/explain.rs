//! Why two nodes are equal: the literals on the path between them in the proof forest.

use smallvec::SmallVec;

use super::{Atom, EGraph, FALSE, NONE, Node, Shortcut};
use crate::sat::Lit;

/// Scratch for one node.
#[derive(Clone, Copy, Default)]
pub(super) struct Stamps {
    /// When it was last on a path to the root.
    visited: u64,
    /// When its edge was last explained.
    explained: u64,
}

impl EGraph {
    /// Adds to `out` the literals from which `atom` was propagated.
    pub(crate) fn explain_atom(&mut self, atom: u32, out: &mut Vec<Lit>) {
        match self.atoms[atom as usize] {
            Atom {
                a, b, apart: None, ..
            } => self.explain(&[(a, b)], out),
            Atom {
                a,
                b,
                apart: Some((left, right, lit)),
                ..
            } => {
                out.push(lit);
                self.explain(&[(a, left), (b, right)], out);
            }
        }
    }

    /// Counts the edge of `a` if it is a congruence, or else it and the next one on the way to `end`.
    fn note_step(&mut self, a: Node, end: Node) {
        let (next, lit) = self.node(a).edge;
        let step = match (lit, self.node(next).edge) {
            (None, _) => Shortcut {
                a,
                b: next,
                via: None,
            },
            (_, (b, Some(_))) if next != end && a.min(b).min(next) > FALSE => Shortcut {
                a,
                b,
                via: Some(next),
            },
            _ => return,
        };
        self.ackermann.note(step);
    }

    /// Adds to `out` the literals that make each pair equal.
    pub(crate) fn explain(&mut self, pairs: &[(Node, Node)], out: &mut Vec<Lit>) {
        let mut open: SmallVec<[(Node, Node); 16]> = pairs.into();
        self.clock += 1;
        let started = self.clock;
        while let Some((a, b)) = open.pop() {
            if a == b {
                continue;
            }
            self.clock += 1;
            let mut node = a;
            while node != NONE {
                self.stamps[node as usize].visited = self.clock;
                node = self.node(node).edge.0;
            }
            let mut meeting = b;
            while self.stamps[meeting as usize].visited != self.clock {
                meeting = self.node(meeting).edge.0;
            }
            for mut node in [a, b] {
                while node != meeting {
                    let (target, lit) = self.node(node).edge;
                    if std::mem::replace(&mut self.stamps[node as usize].explained, started)
                        != started
                    {
                        self.note_step(node, meeting);
                        match lit {
                            Some(lit) => out.push(lit),
                            None => open.extend(
                                self.args(node)
                                    .iter()
                                    .copied()
                                    .zip(self.args(target).iter().copied()),
                            ),
                        }
                    }
                    node = target;
                }
            }
        }
    }
}
