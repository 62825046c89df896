//! The matrix under random edges and backtracking, against shortest paths from scratch.

use proptest::prelude::*;

use super::{Distances, Edge};
use crate::sat::{Cause, Lit, Trail};

const NODES: usize = 5;

/// The shortest paths over the edges of `lits`, by Floyd and Warshall. `None` if there is a negative cycle.
fn shortest(edges: &[Edge], lits: &[Lit]) -> Option<[[i32; NODES]; NODES]> {
    let mut lengths: [[i32; NODES]; NODES] =
        std::array::from_fn(|i| std::array::from_fn(|j| if i == j { 0 } else { 1 << 20 }));
    for edge in edges.iter().filter(|edge| lits.contains(&edge.lit)) {
        lengths[edge.from][edge.to] = edge.weight.min(lengths[edge.from][edge.to]);
    }
    for step in 0..NODES.pow(3) {
        let (via, i, j) = (step / NODES / NODES, step / NODES % NODES, step % NODES);
        lengths[i][j] = lengths[i][j].min(lengths[i][via] + lengths[via][j]);
    }
    (0..NODES).all(|i| lengths[i][i] == 0).then_some(lengths)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn all_that_follows_is_propagated_with_a_reason(
        atoms in prop::collection::vec((0..NODES, 1..NODES, -4..5), 16),
        steps in prop::collection::vec((0..32u32, 0..12usize), 0..30),
    ) {
        let (mut trail, mut edges, mut marks) = (Trail::new(), Vec::new(), Vec::new());
        for (from, distance, weight) in atoms {
            let (to, lit) = ((from + distance) % NODES, trail.add_variable());
            edges.push(Edge { from, to, weight, lit });
            edges.push(Edge { from: to, to: from, weight: -1 - weight, lit: !lit });
        }
        let mut distances = Distances::new(NODES, edges.clone()).unwrap();
        for (decision, level) in steps {
            if let Some(&mark) = marks.get(level) {
                trail.backtrack(level);
                distances.backtrack(mark);
                marks.truncate(level);
            }
            let lit = Lit(decision);
            if trail.is_false(lit) && trail.info[lit.var()].cause != Cause::Decision {
                let conflict = distances.assign(lit, &mut trail).unwrap_err();
                prop_assert!(shortest(&edges, &conflict).is_none());
            } else if trail.value(lit).is_none() {
                marks.push(distances.mark());
                trail.open_level();
                trail.assign(lit, Cause::Decision);
                distances.assign(lit, &mut trail).unwrap();
            }
            let (lengths, values) = (shortest(&edges, &trail.lits).unwrap(), distances.potentials());
            for edge in &edges {
                prop_assert_eq!(trail.is_true(edge.lit), lengths[edge.from][edge.to] <= edge.weight);
                prop_assert!(!trail.is_true(edge.lit) || values[edge.to] - values[edge.from] <= edge.weight);
            }
            for (place, &lit) in trail.lits.iter().enumerate() {
                if let Cause::Path(change) = trail.info[lit.var()].cause {
                    let mut reason = Vec::new();
                    distances.explain(change, &mut reason);
                    prop_assert!(reason.iter().all(|own| trail.lits[..place].contains(own)));
                    reason.push(!lit);
                    prop_assert!(shortest(&edges, &reason).is_none());
                }
            }
        }
    }
}
