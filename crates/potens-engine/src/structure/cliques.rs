//! The pigeonhole principle: a finite sort cannot have more terms that all differ than it has values.
//!
//! Such terms are a clique in the graph of the asserted disequalities. Branch and bound looks for one, within a budget.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use potens_core::{Limits, Model, Op, Reason, Size, Sort, Term, Terms};

const MOST_VERTICES: usize = 4096;
/// How many vertices the search may colour.
const BUDGET: usize = 300_000;

/// The vertices of `open` that a greedy colouring cannot give one of `colours` colours. A clique of more has one of them.
fn uncoloured(neighbours: &[FixedBitSet], open: &FixedBitSet, colours: usize) -> Vec<usize> {
    let mut left = open.clone();
    for _ in 0..colours {
        let mut free = left.clone();
        while let Some(vertex) = free.minimum() {
            left.remove(vertex);
            free.remove(vertex);
            free.difference_with(&neighbours[vertex]);
        }
    }
    left.ones().collect()
}

/// Whether a clique of more than `size` vertices is found.
fn has_clique(neighbours: &[FixedBitSet], size: usize, limits: &Limits) -> Result<bool, Reason> {
    let mut all = FixedBitSet::with_capacity(neighbours.len());
    all.insert_range(..);
    // For each member so far: the vertices that could join, and those of them that are still to be tried.
    let (mut stack, mut work) = (vec![(all.clone(), uncoloured(neighbours, &all, size))], 0);
    while let Some((open, branches)) = stack.last_mut().filter(|_| work < BUDGET) {
        let Some(vertex) = branches.pop() else {
            stack.pop();
            continue;
        };
        open.remove(vertex);
        let next = &*open & &neighbours[vertex];
        if stack.len() > size {
            return Ok(true);
        }
        limits.poll()?;
        work += 1 + next.count_ones(..);
        let branches = uncoloured(neighbours, &next, size - stack.len());
        stack.push((next, branches));
    }
    Ok(false)
}

/// The size of `sort`, if that is fixed, and so small that [`overflows`] can find more terms.
pub fn crowded_size(terms: &Terms, sort: Sort) -> Option<usize> {
    match (!terms.has_declared_part(sort)).then(|| Model::default().size(terms, sort))? {
        Size::Finite(size) => usize::try_from(size)
            .ok()
            .filter(|&size| size < MOST_VERTICES),
        _ => None,
    }
}

/// The graph in which each of `groups` is a clique, with the vertices of highest degree first. `None` if it is large.
fn graph(groups: &[&[Term]]) -> Option<Vec<FixedBitSet>> {
    let mut degrees: BTreeMap<Term, usize> = BTreeMap::new();
    for group in groups {
        for &member in *group {
            *degrees.entry(member).or_default() += group.len() - 1;
        }
    }
    if degrees.len() > MOST_VERTICES {
        return None;
    }
    let mut vertices: Vec<Term> = degrees.keys().copied().collect();
    vertices.sort_by_key(|vertex| std::cmp::Reverse(degrees[vertex]));
    let places: BTreeMap<Term, usize> = vertices.into_iter().zip(0..).collect();
    let nobody = FixedBitSet::with_capacity(places.len());
    let mut neighbours = vec![nobody.clone(); places.len()];
    for group in groups {
        let mut members = nobody.clone();
        members.extend(group.iter().map(|member| places[member]));
        for place in members.ones() {
            neighbours[place].union_with(&members);
            neighbours[place].remove(place);
        }
    }
    Some(neighbours)
}

/// Whether `conjuncts` say that more terms of some sort differ than it has values.
pub fn overflows(terms: &Terms, conjuncts: &[Term], limits: &Limits) -> Result<bool, Reason> {
    let mut groups: BTreeMap<Sort, Vec<&[Term]>> = BTreeMap::new();
    for &conjunct in conjuncts {
        let (atom, truth) = terms.unsigned(conjunct);
        if matches!(
            (terms.op(atom), truth),
            (Op::Eq, false) | (Op::Distinct, true)
        ) {
            let sides = terms.args(atom);
            groups.entry(terms.sort(sides[0])).or_default().push(sides);
        }
    }
    for (sort, groups) in groups {
        let Some(size) = crowded_size(terms, sort) else {
            continue;
        };
        if groups.iter().any(|group| group.len() > size) {
            return Ok(true);
        }
        if let Some(neighbours) = graph(&groups).filter(|graph| size < graph.len())
            && has_clique(&neighbours, size, limits)?
        {
            return Ok(true);
        }
    }
    Ok(false)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const VERTICES: usize = 9;

    proptest! {
        #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn cliques_are_those_of_brute_force(edges in prop::collection::vec((0..VERTICES, 1..VERTICES), 0..60), size in 1..7usize) {
            let mut neighbours = vec![FixedBitSet::with_capacity(VERTICES); VERTICES];
            for (from, distance) in edges {
                neighbours[from].insert((from + distance) % VERTICES);
                neighbours[(from + distance) % VERTICES].insert(from);
            }
            let is_clique = |set: u32| {
                let members = || (0..VERTICES).filter(move |vertex| set >> vertex & 1 == 1);
                members().count() > size && members().all(|a| members().all(|b| a == b || neighbours[a][b]))
            };
            prop_assert_eq!(has_clique(&neighbours, size, &Limits::default()), Ok((0..1 << VERTICES).any(is_clique)));
        }
    }
}
