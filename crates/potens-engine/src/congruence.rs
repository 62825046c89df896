//! Congruence closure with explanations.
//!
//! Every node points at the root of its class, and the lighter class is relabelled in a merge. Beside the classes runs
//! a forest with one edge for each merge; the path between two nodes in it explains why they are equal.
//! Tables are only added to, and entries are taken out on backtracking, so a key with a former root is merely unused.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::lit::Lit;
use crate::trail::{Cause, Conflict, Trail};

pub(crate) type Node = u32;
pub(crate) const TRUE: Node = 0;
const FALSE: Node = 1;
const NONE: Node = u32::MAX;

type Signature = SmallVec<[u32; 4]>;

struct Data {
    root: Node,
    /// The members of a class form a ring.
    next: Node,
    weight: u32,
    /// At a root, the literal in its class. Different literals are never equal.
    literal: Node,
    /// The edge of the forest, and the literal that made it; without one it is a congruence.
    edge: (Node, Option<Lit>),
    /// The function and then the arguments.
    call: Signature,
    parents: Vec<Node>,
    atoms: Vec<u32>,
}

/// `lit` says that `a` equals `b`. If `b` is [`TRUE`], its negation says that `a` is false.
#[derive(Clone, Copy)]
pub(crate) struct Atom {
    pub(crate) a: Node,
    pub(crate) b: Node,
    pub(crate) lit: Lit,
    /// If it was propagated as false: the nodes equal to `a` and `b`, and the literal that keeps those apart.
    apart: Option<(Node, Node, Lit)>,
}

enum Undo {
    Merge {
        absorbed: Node,
        edge: (Node, Node),
        had_literal: bool,
    },
    Signature(Signature),
    Apart((Node, Node)),
}

pub(crate) struct Congruence {
    nodes: Vec<Data>,
    pub(crate) atoms: Vec<Atom>,
    signatures: FxHashMap<Signature, Node>,
    /// For a pair of roots, a false atom between them.
    apart: FxHashMap<(Node, Node), u32>,
    pending: Vec<(Node, Node, Option<Lit>)>,
    undo: Vec<Undo>,
    /// Scratch for explanations: when each node was last on a path, and when its edge was last explained.
    stamps: Vec<(u64, u64)>,
    clock: u64,
}

impl Congruence {
    pub(crate) fn new() -> Congruence {
        let (nodes, atoms, signatures, apart, pending, undo, stamps) = Default::default();
        let mut closure = Congruence {
            nodes,
            atoms,
            signatures,
            apart,
            pending,
            undo,
            stamps,
            clock: 0,
        };
        closure.add_leaf(true);
        closure.add_leaf(true);
        closure
    }

    pub(crate) fn size(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    fn node(&self, node: Node) -> &Data {
        &self.nodes[node as usize]
    }

    #[inline]
    fn node_mut(&mut self, node: Node) -> &mut Data {
        &mut self.nodes[node as usize]
    }

    #[inline]
    pub(crate) fn root(&self, node: Node) -> Node {
        self.node(node).root
    }

    pub(crate) fn args(&self, node: Node) -> &[Node] {
        self.node(node).call.get(1..).unwrap_or_default()
    }

    pub(crate) fn add_leaf(&mut self, is_literal: bool) -> Node {
        let node = self.nodes.len() as Node;
        // A literal stays the root, so its many atoms are never scanned.
        let (literal, weight) = if is_literal {
            (node, 1 << 24)
        } else {
            (NONE, 1)
        };
        self.nodes.push(Data {
            root: node,
            next: node,
            weight,
            literal,
            edge: (NONE, None),
            call: Signature::new(),
            parents: Vec::new(),
            atoms: Vec::new(),
        });
        self.stamps.push((0, 0));
        node
    }

    /// Adds an application. The trail must be at level 0.
    pub(crate) fn add_call(&mut self, function: u32, args: &[Node]) -> Node {
        let node = self.add_leaf(false);
        self.node_mut(node).call = std::iter::once(function)
            .chain(args.iter().copied())
            .collect();
        args.iter()
            .for_each(|&arg| self.node_mut(arg).parents.push(node));
        self.register(node);
        node
    }

    pub(crate) fn add_atom(&mut self, a: Node, b: Node, lit: Lit) -> u32 {
        let atom = self.atoms.len() as u32;
        self.atoms.push(Atom {
            a,
            b,
            lit,
            apart: None,
        });
        self.node_mut(a).atoms.push(atom);
        self.node_mut(b).atoms.push(atom);
        atom
    }

    fn register(&mut self, node: Node) {
        let mut signature = self.node(node).call.clone();
        signature[1..]
            .iter_mut()
            .for_each(|arg| *arg = self.root(*arg));
        match self.signatures.get(&signature) {
            Some(&other) if self.root(other) == self.root(node) => {}
            Some(&other) => self.pending.push((node, other, None)),
            None => {
                self.signatures.insert(signature.clone(), node);
                self.undo.push(Undo::Signature(signature));
            }
        }
    }

    pub(crate) fn mark(&self) -> usize {
        self.undo.len()
    }

    pub(crate) fn backtrack(&mut self, mark: usize) {
        self.pending.clear();
        while self.undo.len() > mark {
            match self.undo.pop().expect("the list is longer than the mark") {
                Undo::Signature(signature) => _ = self.signatures.remove(&signature),
                Undo::Apart(roots) => _ = self.apart.remove(&roots),
                Undo::Merge {
                    absorbed,
                    edge: (a, b),
                    had_literal,
                } => {
                    let root = self.root(absorbed);
                    self.splice(root, absorbed);
                    self.relabel(absorbed, absorbed);
                    self.node_mut(root).weight -= self.node(absorbed).weight;
                    if !had_literal {
                        self.node_mut(root).literal = NONE;
                    }
                    let child = if self.node(a).edge.0 == b { a } else { b };
                    self.node_mut(child).edge = (NONE, None);
                }
            }
        }
    }

    /// Joins two rings, or parts two that were joined here.
    fn splice(&mut self, a: Node, b: Node) {
        (self.node_mut(a).next, self.node_mut(b).next) = (self.node(b).next, self.node(a).next);
    }

    /// Calls `visit` on each member of the ring through `start`.
    fn each_member(
        &mut self,
        start: Node,
        mut visit: impl FnMut(&mut Self, Node) -> Result<(), Conflict>,
    ) -> Result<(), Conflict> {
        let mut member = start;
        loop {
            visit(self, member)?;
            member = self.node(member).next;
            if member == start {
                return Ok(());
            }
        }
    }

    fn relabel(&mut self, start: Node, root: Node) {
        let mut member = start;
        while std::mem::replace(&mut self.node_mut(member).root, root) != root {
            member = self.node(member).next;
        }
    }

    /// Takes in the value that the trail gives to `atom`.
    pub(crate) fn assign(&mut self, atom: u32, trail: &mut Trail) -> Result<(), Conflict> {
        let Atom { a, b, lit, .. } = self.atoms[atom as usize];
        if trail.is_true(lit) {
            self.pending.push((a, b, Some(lit)));
        } else if b == TRUE {
            self.pending.push((a, FALSE, Some(!lit)));
        } else if self.review(atom, trail)? {
            let lighter = [self.root(a), self.root(b)]
                .into_iter()
                .min_by_key(|&root| self.node(root).weight)
                .unwrap_or(a);
            if self.node(lighter).next != lighter
                || self.node(self.root(a)).next != self.root(a)
                || self.node(self.root(b)).next != self.root(b)
            {
                self.each_member(lighter, |closure, member| {
                    closure.review_atoms(member, trail)
                })?;
            }
        }
        self.close(trail)
    }

    /// Carries out the pending merges.
    #[inline]
    pub(crate) fn close(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        while let Some((a, b, lit)) = self.pending.pop() {
            if self.root(a) != self.root(b) {
                let is_lighter = self.node(self.root(a)).weight <= self.node(self.root(b)).weight;
                if is_lighter {
                    self.merge(a, b, lit, trail)?
                } else {
                    self.merge(b, a, lit, trail)?
                }
            }
        }
        Ok(())
    }

    fn merge(
        &mut self,
        a: Node,
        b: Node,
        lit: Option<Lit>,
        trail: &mut Trail,
    ) -> Result<(), Conflict> {
        let (absorbed, root) = (self.root(a), self.root(b));
        let (mut node, mut edge) = (a, (b, lit));
        while node != NONE {
            let old = std::mem::replace(&mut self.node_mut(node).edge, edge);
            (node, edge) = (old.0, (node, old.1));
        }
        let (lost, kept) = (self.node(absorbed).literal, self.node(root).literal);
        self.relabel(absorbed, root);
        self.node_mut(root).weight += self.node(absorbed).weight;
        self.node_mut(root).literal = lost.min(kept);
        self.undo.push(Undo::Merge {
            absorbed,
            edge: (a, b),
            had_literal: kept != NONE,
        });
        let result = if lost != NONE && kept != NONE {
            self.node_mut(root).literal = kept;
            let mut conflict = Vec::new();
            self.explain(&[(lost, kept)], &mut conflict);
            Err(conflict)
        } else {
            self.each_member(absorbed, |closure, member| {
                (0..closure.node(member).parents.len())
                    .for_each(|i| closure.register(closure.node(member).parents[i]));
                closure.review_atoms(member, trail)
            })
        };
        self.splice(root, absorbed);
        result
    }

    fn review_atoms(&mut self, node: Node, trail: &mut Trail) -> Result<(), Conflict> {
        (0..self.node(node).atoms.len())
            .try_for_each(|i| self.review(self.node(node).atoms[i], trail).map(drop))
    }

    /// Propagates `atom` if the classes decide it. Says whether it newly keeps two classes apart.
    #[inline]
    fn review(&mut self, atom: u32, trail: &mut Trail) -> Result<bool, Conflict> {
        let Atom { a, b, lit, .. } = self.atoms[atom as usize];
        let (left, right) = (self.root(a), self.root(b));
        let (roots, literals) = (
            (left.min(right), left.max(right)),
            (self.node(left).literal, self.node(right).literal),
        );
        let have_literals = literals.0 != NONE && literals.1 != NONE;
        let apart = match trail.value(lit) {
            Some(false) if left == right => {
                let mut conflict = vec![!lit];
                self.explain(&[(a, b)], &mut conflict);
                return Err(conflict);
            }
            Some(false) if !have_literals && b != TRUE && !self.apart.contains_key(&roots) => {
                self.apart.insert(roots, atom);
                self.undo.push(Undo::Apart(roots));
                return Ok(true);
            }
            Some(_) => return Ok(false),
            None if left == right => None,
            None if have_literals => Some((literals.0, literals.1, Lit::TRUE)),
            None => match self
                .apart
                .get(&roots)
                .map(|&other| self.atoms[other as usize])
            {
                Some(other) if self.root(other.a) == left => Some((other.a, other.b, !other.lit)),
                Some(other) => Some((other.b, other.a, !other.lit)),
                None => return Ok(false),
            },
        };
        self.atoms[atom as usize].apart = apart;
        trail.assign(lit.signed(apart.is_none()), Cause::Equality(atom));
        Ok(false)
    }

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
                self.stamps[node as usize].0 = self.clock;
                node = self.node(node).edge.0;
            }
            let mut meeting = b;
            while self.stamps[meeting as usize].0 != self.clock {
                meeting = self.node(meeting).edge.0;
            }
            for mut node in [a, b] {
                while node != meeting {
                    let (target, lit) = self.node(node).edge;
                    if std::mem::replace(&mut self.stamps[node as usize].1, started) != started {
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
