//! The e-graph: congruence closure with explanations.
//!
//! Every node points at the root of its class, and the lighter class is relabelled in a merge. Beside the classes runs
//! a forest with one edge for each merge; the path between two nodes in it explains why they are equal.
//! Tables are only added to, and entries are taken out on backtracking, so a key with a former root is merely unused.
//! Nodes and atoms can be added at any level, and are never taken out: after backtracking they are entered again.

mod ackermann;
mod explain;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::sat::{Cause, Conflict, Lit, Trail};
use ackermann::Ackermann;
pub(crate) use ackermann::Shortcut;

pub(crate) type Node = u32;
pub(crate) const TRUE: Node = 0;
const FALSE: Node = 1;
const NONE: Node = u32::MAX;

type Signature = SmallVec<[u32; 4]>;

struct Data {
    /// The members of a class form a ring.
    next: Node,
    weight: u32,
    /// At a root, the literal in its class. Different literals are never equal.
    literal: Node,
    /// The edge of the forest, and the literal that made it; without one it is a congruence.
    edge: (Node, Option<Lit>),
    /// The function and then the arguments.
    call: Signature,
    parents: SmallVec<[Node; 4]>,
    atoms: SmallVec<[u32; 4]>,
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
    /// This node was entered under its signature, which is the same again when that is undone.
    Signature(Node),
    Apart((Node, Node)),
    NewCall(Node),
    NewAtom(u32),
}

/// The class of `absorbed` has become part of that of `root`.
#[derive(Clone, Copy)]
pub(crate) struct Merge {
    pub(crate) absorbed: Node,
    pub(crate) root: Node,
}

pub(crate) struct EGraph {
    nodes: Vec<Data>,
    /// The root of each node. It is read far more often than the rest, so it lies apart.
    roots: Vec<Node>,
    pub(crate) atoms: Vec<Atom>,
    signatures: FxHashMap<Signature, Node>,
    /// For a pair of roots, a false atom between them.
    apart: FxHashMap<(Node, Node), u32>,
    pending: Vec<(Node, Node, Option<Lit>)>,
    undo: Vec<Undo>,
    /// The atoms that are new, or that have been entered again, and that the classes may decide already.
    unreviewed: Vec<u32>,
    /// The merges that hold, in order.
    pub(crate) merges: Vec<Merge>,
    stamps: Vec<explain::Stamps>,
    clock: u64,
    pub(crate) ackermann: Ackermann,
}

impl EGraph {
    pub(crate) fn new() -> EGraph {
        let mut egraph = EGraph {
            nodes: Vec::new(),
            roots: Vec::new(),
            atoms: Vec::new(),
            signatures: FxHashMap::default(),
            apart: FxHashMap::default(),
            pending: Vec::new(),
            undo: Vec::new(),
            unreviewed: Vec::new(),
            merges: Vec::new(),
            stamps: Vec::new(),
            clock: 0,
            ackermann: Ackermann::default(),
        };
        for truth in [TRUE, FALSE] {
            let node = egraph.add_leaf(true);
            debug_assert_eq!(node, truth);
        }
        egraph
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
        self.roots[node as usize]
    }

    /// Whether `node` is the only member of its class.
    #[inline]
    pub(crate) fn is_alone(&self, node: Node) -> bool {
        self.node(node).next == node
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
        self.roots.push(node);
        self.nodes.push(Data {
            next: node,
            weight,
            literal,
            edge: (NONE, None),
            call: Signature::new(),
            parents: SmallVec::new(),
            atoms: SmallVec::new(),
        });
        self.stamps.push(explain::Stamps::default());
        node
    }

    /// Adds an application.
    pub(crate) fn add_call(&mut self, function: u32, args: &[Node]) -> Node {
        let node = self.add_leaf(false);
        self.node_mut(node).call = std::iter::once(function)
            .chain(args.iter().copied())
            .collect();
        args.iter()
            .for_each(|&arg| self.node_mut(arg).parents.push(node));
        self.enter_call(node);
        node
    }

    fn enter_call(&mut self, node: Node) {
        self.undo.push(Undo::NewCall(node));
        self.register(node);
    }

    fn enter_atom(&mut self, atom: u32) {
        self.undo.push(Undo::NewAtom(atom));
        self.unreviewed.push(atom);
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
        self.enter_atom(atom);
        atom
    }

    fn signature(&self, node: Node) -> Signature {
        let mut signature = self.node(node).call.clone();
        signature[1..]
            .iter_mut()
            .for_each(|arg| *arg = self.root(*arg));
        signature
    }

    fn register(&mut self, node: Node) {
        let signature = self.signature(node);
        match self.signatures.get(&signature) {
            Some(&other) if self.root(other) == self.root(node) => {}
            Some(&other) => self.pending.push((node, other, None)),
            None => {
                self.signatures.insert(signature, node);
                self.undo.push(Undo::Signature(node));
            }
        }
    }

    pub(crate) fn mark(&self) -> usize {
        self.undo.len()
    }

    pub(crate) fn backtrack(&mut self, mark: usize) {
        self.pending.clear();
        self.unreviewed.clear();
        let (mut calls, mut atoms) = (Vec::new(), Vec::new());
        while self.undo.len() > mark {
            match self.undo.pop().expect("the list is longer than the mark") {
                Undo::Signature(node) => _ = self.signatures.remove(&self.signature(node)),
                Undo::Apart(roots) => _ = self.apart.remove(&roots),
                Undo::NewCall(node) => calls.push(node),
                Undo::NewAtom(atom) => atoms.push(atom),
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
                    self.merges.pop();
                }
            }
        }
        calls
            .into_iter()
            .rev()
            .for_each(|node| self.enter_call(node));
        atoms
            .into_iter()
            .rev()
            .for_each(|atom| self.enter_atom(atom));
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
        while std::mem::replace(&mut self.roots[member as usize], root) != root {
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
            if !(self.is_alone(a) && self.is_alone(b)) {
                self.each_member(lighter, |egraph, member| egraph.review_atoms(member, trail))?;
            }
        }
        self.close(trail)
    }

    /// Draws the consequences of the nodes and atoms that are new.
    #[inline]
    pub(crate) fn take_in_new(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        self.close(trail)?;
        while let Some(atom) = self.unreviewed.pop() {
            if trail.value(self.atoms[atom as usize].lit).is_none() {
                self.review(atom, trail)?;
            }
        }
        Ok(())
    }

    /// Carries out the pending merges.
    #[inline]
    fn close(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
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
        self.merges.push(Merge { absorbed, root });
        let result = if lost != NONE && kept != NONE {
            self.node_mut(root).literal = kept;
            let mut conflict = Vec::new();
            self.explain(&[(lost, kept)], &mut conflict);
            Err(conflict)
        } else {
            self.each_member(absorbed, |egraph, member| {
                (0..egraph.node(member).parents.len())
                    .for_each(|i| egraph.register(egraph.node(member).parents[i]));
                egraph.review_atoms(member, trail)
            })
        };
        self.splice(root, absorbed);
        result
    }

    fn review_atoms(&mut self, node: Node, trail: &mut Trail) -> Result<(), Conflict> {
        potens_core::charge(self.node(node).atoms.len());
        (0..self.node(node).atoms.len())
            .try_for_each(|i| self.review(self.node(node).atoms[i], trail).map(drop))
    }

    /// Propagates `atom` if the classes decide it. Says whether it newly keeps two classes apart.
    #[inline]
    fn review(&mut self, atom: u32, trail: &mut Trail) -> Result<bool, Conflict> {
        let Atom { a, b, lit, .. } = self.atoms[atom as usize];
        if trail.is_true(lit) {
            return Ok(false);
        }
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
}
