//! The heaviest row of a narrow circuit, by eliminating one node at a time.
//!
//! To eliminate a node is to record, for each assignment of its neighbours, the better of its two values. Chains and
//! trees of set operations give each node few neighbours, so this takes linear time, where a SAT solver can need
//! exponential time to prove that a long weighted sum is never positive.

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;

use crate::circuit::{Circuit, Wire, bits};

const MOST_NEIGHBOURS: usize = 12;
const IMPOSSIBLE: i64 = i64::MIN / 4;

/// The elimination of one node. Bit 0 of an assignment is the node; the further bits are its neighbours.
struct Bucket {
    node: usize,
    neighbours: Vec<usize>,
    /// Where its results start, one for each assignment of the neighbours.
    start: usize,
    /// How many earlier buckets it takes results from.
    children: usize,
    /// For each assignment that the gates allow: the assignment, and then the place of each child's result.
    cases: Vec<u32>,
}

pub(crate) struct Elimination {
    buckets: Vec<Bucket>,
    /// The best weight for each assignment of each bucket's neighbours, and the node's value that gives it.
    results: Vec<(i64, bool)>,
}

fn node(wire: Wire) -> usize {
    wire as usize / 2
}

/// The nodes with their neighbours at the time of their elimination, fewest neighbours first.
fn order(circuit: &Circuit, mut budget: usize) -> Option<Vec<(usize, Vec<usize>)>> {
    let mut neighbours = vec![BTreeSet::new(); 1 + circuit.inputs + circuit.gates.len()];
    for (place, gate) in circuit.gates.iter().enumerate() {
        let nodes = || {
            gate.iter()
                .map(|&wire| node(wire))
                .chain([1 + circuit.inputs + place])
                .filter(|&own| own != 0)
        };
        nodes().for_each(|own| neighbours[own].extend(nodes().filter(|&other| other != own)));
    }
    let (mut queue, mut order): (BTreeSet<_>, _) = (
        (1..neighbours.len())
            .map(|own| (neighbours[own].len(), own))
            .collect(),
        Vec::new(),
    );
    while let Some((degree, own)) = queue.pop_first() {
        budget =
            budget.checked_sub(2 << Some(degree).filter(|&degree| degree <= MOST_NEIGHBOURS)?)?;
        let others: Vec<usize> = std::mem::take(&mut neighbours[own]).into_iter().collect();
        for &other in &others {
            queue.remove(&(neighbours[other].len(), other));
            neighbours[other].extend(others.iter().filter(|&&third| third != other));
            neighbours[other].remove(&own);
            queue.insert((neighbours[other].len(), other));
        }
        order.push((own, others));
    }
    Some(order)
}

impl Elimination {
    /// Plans the elimination, unless it would look at more than `budget` assignments.
    pub(crate) fn new(circuit: &Circuit, budget: usize) -> Option<Elimination> {
        let order = order(circuit, budget)?;
        let mut rank = vec![usize::MAX; order.len() + 1];
        order
            .iter()
            .enumerate()
            .for_each(|(place, entry)| rank[entry.0] = place);
        let (mut gates, mut children) =
            (vec![Vec::new(); order.len()], vec![Vec::new(); order.len()]);
        for (place, gate) in circuit.gates.iter().enumerate() {
            let output = 1 + circuit.inputs + place;
            gates[gate
                .iter()
                .map(|&wire| rank[node(wire)])
                .fold(rank[output], usize::min)]
            .push((*gate, 2 * output as Wire));
        }
        let required: BTreeSet<Wire> = circuit.required.iter().copied().collect();
        let (mut buckets, mut start): (Vec<Bucket>, _) = (Vec::new(), 0);
        for (place, (own, neighbours)) in order.into_iter().enumerate() {
            let mut cases = Vec::new();
            for assignment in 0..2u32 << neighbours.len() {
                let bit = |other: usize| {
                    if other == own {
                        assignment & 1
                    } else {
                        neighbours
                            .binary_search(&other)
                            .map_or(0, |bit| assignment >> (bit + 1) & 1)
                    }
                };
                let value = |wire: Wire| bit(node(wire)) ^ (wire & 1);
                let keeps_gates =
                    gates[place]
                        .iter()
                        .all(|&([condition, then, otherwise], output)| {
                            value(output)
                                == value(if value(condition) == 1 {
                                    then
                                } else {
                                    otherwise
                                })
                        });
                if keeps_gates && !required.contains(&(2 * own as Wire + (assignment & 1))) {
                    cases.push(assignment);
                    let result = |child: &Bucket| {
                        child
                            .neighbours
                            .iter()
                            .enumerate()
                            .fold(child.start as u32, |at, (shift, &other)| {
                                at + (bit(other) << shift)
                            })
                    };
                    cases.extend(
                        children[place]
                            .iter()
                            .map(|&child: &usize| result(&buckets[child])),
                    );
                }
            }
            if let Some(parent) = neighbours.iter().map(|&other| rank[other]).min() {
                children[parent].push(place);
            }
            let size = 1 << neighbours.len();
            buckets.push(Bucket {
                node: own,
                neighbours,
                start,
                children: children[place].len(),
                cases,
            });
            start += size;
        }
        Some(Elimination {
            buckets,
            results: vec![(IMPOSSIBLE, false); start],
        })
        .filter(|_| !required.contains(&0))
    }

    /// The inputs of the heaviest row, if its weight is positive.
    pub(crate) fn heaviest(&mut self, circuit: &Circuit, weights: &[i64]) -> Option<FixedBitSet> {
        let mut gains = vec![[0; 2]; self.buckets.len() + 1];
        circuit
            .counts
            .iter()
            .zip(weights)
            .for_each(|(&wire, weight)| gains[node(wire)][(wire as usize & 1) ^ 1] += weight);
        let mut total = gains[0][0];
        self.results.fill((IMPOSSIBLE, false));
        for bucket in &self.buckets {
            for case in bucket.cases.chunks_exact(1 + bucket.children) {
                let assignment = case[0] as usize;
                let weight = case[1..]
                    .iter()
                    .fold(gains[bucket.node][assignment & 1], |sum, &at| {
                        (sum + self.results[at as usize].0).max(IMPOSSIBLE)
                    });
                let result = &mut self.results[bucket.start + assignment / 2];
                if weight > result.0 && weight > IMPOSSIBLE / 2 {
                    *result = (weight, assignment & 1 == 1);
                }
            }
            if bucket.neighbours.is_empty() {
                total = (total + self.results[bucket.start].0).max(IMPOSSIBLE);
            }
        }
        (total > 0).then(|| {
            let mut values = vec![false; gains.len()];
            for bucket in self.buckets.iter().rev() {
                let at = bucket
                    .neighbours
                    .iter()
                    .enumerate()
                    .fold(bucket.start, |at, (shift, &other)| {
                        at + (usize::from(values[other]) << shift)
                    });
                values[bucket.node] = self.results[at].1;
            }
            bits(values[1..=circuit.inputs].iter().copied())
        })
    }
}
