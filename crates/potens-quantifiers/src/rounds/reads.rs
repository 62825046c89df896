//! Reads that the formulas imply, but do not have.
//!
//! A read of `store(a, i, v)` at `j` is a read of `a` at `j`, and a trigger on `a` has to see it. So collections that
//! are built from one another form a *family*, and each is read at every index at which one of them is.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;
use potens_core::theory::Candidate;
use potens_core::{Op, Reason, Term, Terms, Use, uses};
use rustc_hash::FxHashMap;

use crate::ground::Grounding;
use crate::snapshot::{Id, Snapshot};

/// How many reads one round adds.
const MOST_READS: usize = 20_000;

#[derive(Default)]
struct Family {
    members: BTreeMap<Id, Term>,
    indices: BTreeMap<Id, Term>,
}

/// The relevant collections that `term` ties together, cell by cell.
fn tied(terms: &Terms, snapshot: &Snapshot, term: Term) -> Vec<Term> {
    let args = terms.args(term);
    let mut tied = match terms.op(term) {
        Op::Store => vec![term, args[0]],
        Op::Union | Op::Inter | Op::Minus => [&[term], args].concat(),
        Op::Subset => args.to_vec(),
        Op::Constant => vec![term],
        Op::Lambda => {
            let operand = |found: Use| {
                if let Use::Read(operand) = found {
                    Some(operand)
                } else {
                    None
                }
            };
            uses(terms, term)
                .unwrap_or_default()
                .into_iter()
                .filter_map(operand)
                .chain([term])
                .collect()
        }
        _ => Vec::new(),
    };
    tied.retain(|&part| snapshot.id(part) != Id::UNKNOWN);
    tied
}

/// Adds those reads to the tables, with the values that the candidate gives them.
pub(super) fn add(
    terms: &mut Terms,
    grounding: &Grounding,
    snapshot: &mut Snapshot,
    candidate: &mut dyn Candidate,
) -> Result<(), Reason> {
    let groups: Vec<Vec<Term>> = snapshot
        .relevant
        .iter()
        .map(|&term| tied(terms, snapshot, term))
        .filter(|group| !group.is_empty())
        .collect();
    let mut vertices: FxHashMap<Id, usize> = FxHashMap::default();
    for &member in groups.iter().flatten() {
        let next = vertices.len();
        vertices.entry(snapshot.id(member)).or_insert(next);
    }
    let vertex = |term: Term| vertices.get(&snapshot.id(term)).copied();
    let mut classes = UnionFind::new(vertices.len());
    for pair in groups.iter().flat_map(|group| group.windows(2)) {
        vertex(pair[0])
            .zip(vertex(pair[1]))
            .map(|(a, b)| classes.union(a, b));
    }
    let mut families: BTreeMap<usize, Family> = BTreeMap::new();
    for &term in snapshot.relevant.iter().filter(|_| !groups.is_empty()) {
        if let Some(place) = vertex(term) {
            families
                .entry(classes.find(place))
                .or_default()
                .members
                .entry(snapshot.id(term))
                .or_insert(term);
        }
        if let (Op::Select | Op::Store, &[array, index, ..]) = (terms.op(term), terms.args(term))
            && let Some(place) = vertex(array)
        {
            families
                .entry(classes.find(place))
                .or_default()
                .indices
                .entry(snapshot.id(index))
                .or_insert(index);
        }
    }
    let pairs = families.values().flat_map(|family| {
        family
            .indices
            .values()
            .flat_map(|&index| family.members.values().map(move |&array| (array, index)))
    });
    for (array, index) in pairs.take(MOST_READS) {
        let read = terms.select_as_written(array, index);
        let id = snapshot.value(terms.sort(read), candidate.value(terms, read)?);
        snapshot.add_row(terms, grounding, read, id);
    }
    Ok(())
}
