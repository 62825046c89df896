//! The e-graph under random additions, assertions and backtracking, against a closure worked out from scratch.

use proptest::prelude::*;
use proptest::sample::Index;

use super::{EGraph, Node};
use crate::sat::{Cause, Lit, Trail};

const LEAVES: usize = 4;

#[derive(Clone, Debug)]
enum Step {
    Call(u32, Vec<Index>),
    Assert(Index, Index, bool),
    Backtrack(Index),
}

fn step() -> impl Strategy<Value = Step> {
    let index = any::<Index>;
    prop_oneof![
        3 => (0..2u32, prop::collection::vec(index(), 1..3)).prop_map(|(f, args)| Step::Call(f, args)),
        4 => (index(), index(), prop::bool::weighted(0.7)).prop_map(|(a, b, is)| Step::Assert(a, b, is)),
        1 => index().prop_map(Step::Backtrack),
    ]
}

#[derive(Default)]
struct Reference {
    /// Each application, with its function and arguments.
    calls: Vec<(Node, u32, Vec<Node>)>,
    /// Each atom, with the nodes that it equates.
    atoms: Vec<(Lit, Node, Node)>,
}

impl Reference {
    /// The class of each node, given that `literals` are true.
    fn classes(&self, size: usize, literals: &[Lit]) -> Vec<usize> {
        let mut classes: Vec<usize> = (0..size).collect();
        let asserted = self.atoms.iter().filter(|atom| literals.contains(&atom.0));
        let mut equal: Vec<(Node, Node)> = asserted.map(|atom| (atom.1, atom.2)).collect();
        loop {
            for (a, b) in equal.drain(..) {
                let (kept, lost) = (classes[a as usize], classes[b as usize]);
                classes
                    .iter_mut()
                    .filter(|class| **class == lost)
                    .for_each(|class| *class = kept);
            }
            let of = |nodes: &[Node]| {
                nodes
                    .iter()
                    .map(|&node| classes[node as usize])
                    .collect::<Vec<_>>()
            };
            for (a, f, xs) in &self.calls {
                for (b, g, ys) in &self.calls {
                    if f == g && of(xs) == of(ys) && of(&[*a]) != of(&[*b]) {
                        equal.push((*a, *b));
                    }
                }
            }
            if equal.is_empty() {
                return classes;
            }
        }
    }

    fn is_contradictory(&self, size: usize, literals: &[Lit]) -> bool {
        let classes = self.classes(size, literals);
        let is_broken = |&(lit, a, b): &(Lit, Node, Node)| {
            literals.contains(&!lit) && classes[a as usize] == classes[b as usize]
        };
        self.atoms.iter().any(is_broken)
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn classes_and_conflicts_are_those_of_a_fresh_start(steps in prop::collection::vec(step(), 0..40)) {
        let (mut egraph, mut trail, mut reference) = (EGraph::new(), Trail::new(), Reference::default());
        let mut nodes: Vec<Node> = (0..LEAVES).map(|_| egraph.add_leaf(false)).collect();
        let (mut marks, mut decisions) = (Vec::new(), Vec::new());
        for step in steps {
            let (mut result, mut level) = (Ok(()), marks.len());
            match step {
                Step::Call(function, args) => {
                    let args: Vec<Node> = args.iter().map(|arg| *arg.get(&nodes)).collect();
                    nodes.push(egraph.add_call(function, &args));
                    reference.calls.push((nodes[nodes.len() - 1], function, args));
                }
                Step::Assert(a, b, is_equal) => {
                    let (a, b, lit) = (*a.get(&nodes), *b.get(&nodes), trail.add_variable());
                    let atom = egraph.add_atom(a, b, lit);
                    marks.push(egraph.mark());
                    level += 1;
                    trail.open_level();
                    trail.assign(lit.signed(is_equal), Cause::Decision);
                    reference.atoms.push((lit, a, b));
                    decisions.push(lit.signed(is_equal));
                    result = egraph.assign(atom, &mut trail);
                }
                Step::Backtrack(to) => level = to.index(marks.len() + 1),
            }
            if let Err(conflict) = result {
                prop_assert!(reference.is_contradictory(egraph.size(), &conflict));
                level -= 1;
            }
            if level < marks.len() {
                trail.backtrack(level);
                egraph.backtrack(marks[level]);
                marks.truncate(level);
                decisions.truncate(level);
            }
            prop_assert_eq!(egraph.take_in_new(&mut trail), Ok(()));
            prop_assert!(!reference.is_contradictory(egraph.size(), &decisions));
            // What has been propagated follows from the decisions.
            for &(lit, ..) in &reference.atoms {
                if let Some(value) = trail.value(lit) {
                    let denial = [&decisions[..], &[lit.signed(!value)]].concat();
                    prop_assert!(reference.is_contradictory(egraph.size(), &denial));
                }
            }
            let classes = reference.classes(egraph.size(), &decisions);
            for (&a, &b) in nodes.iter().flat_map(|a| nodes.iter().map(move |b| (a, b))) {
                prop_assert_eq!(egraph.root(a) == egraph.root(b), classes[a as usize] == classes[b as usize]);
            }
        }
    }
}
