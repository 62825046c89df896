//! What a variable for a set ranges over, beyond the sets that the formulas have as values: the sets that they only
//! count, and then sets that are one step from those.

use std::collections::BTreeSet;

use potens_core::{Sort, Term, Terms};

use crate::ground::Grounding;
use crate::levels::Generation;
use crate::snapshot::{Element, Id, Snapshot};

/// How much newer than its parts a set counts as, if it is only counted, and if it is made up here.
const AGE_OF_COUNTED: Generation = 2;
const AGE_OF_BUILT: Generation = 6;
/// How many sets, and how many members, those are made of.
const MOST_PARTS: usize = 6;

/// The sets that one operator makes of the oldest `sets` and `members`.
fn neighbours(
    terms: &mut Terms,
    sort: Sort,
    sets: &[Element],
    members: &[Element],
) -> Vec<(Term, Generation)> {
    let mut built = vec![(terms.empty(sort), 0)];
    for (place, set) in sets.iter().enumerate() {
        for member in members {
            let age = set.generation.max(member.generation);
            built.extend(
                [Term::FALSE, Term::TRUE]
                    .map(|cell| (terms.store(set.term, member.term, cell), age)),
            );
        }
        for other in &sets[..place] {
            let a = set.term;
            let b = other.term;
            let combined = [
                terms.inter(&[a, b]),
                terms.union(&[a, b]),
                terms.minus(a, b),
                terms.minus(b, a),
            ];
            built.extend(combined.map(|term| (term, set.generation.max(other.generation))));
        }
    }
    built
}

pub(super) fn extend_domains(terms: &mut Terms, grounding: &Grounding, snapshot: &mut Snapshot) {
    let axioms = snapshot
        .quantifiers
        .iter()
        .flat_map(|&place| &grounding.quantifiers[place].axioms);
    let sorts = axioms
        .flat_map(|axiom| &axiom.clause.variables)
        .map(|&variable| terms.sort(variable));
    for sort in sorts
        .filter(|&sort| terms.is_set(sort))
        .collect::<BTreeSet<Sort>>()
    {
        let index = terms.collection(sort).expect("a set is a collection").0;
        let mut sets = snapshot.domain(sort).to_vec();
        sets.retain(|set| grounding.finite_sorts.has_value(terms, set.term));
        sets.truncate(MOST_PARTS);
        let members = snapshot.domain(index);
        let built = neighbours(
            terms,
            sort,
            &sets,
            &members[..members.len().min(MOST_PARTS)],
        );
        let counted = snapshot.sizes.iter().map(|&place| &grounding.sizes[place]);
        let counted = counted.filter(|size| {
            terms.sort(size.set) == sort
                && size.row.is_some()
                && grounding.finite_sorts.has_value(terms, size.set)
        });
        let mut new: Vec<(Term, Generation)> = counted
            .map(|size| {
                (
                    size.set,
                    grounding.generation(size.constant) + AGE_OF_COUNTED,
                )
            })
            .collect();
        new.extend(
            built
                .into_iter()
                .map(|(set, age)| (set, age + AGE_OF_BUILT)),
        );
        new.retain(|&(set, _)| snapshot.id(set) == Id::UNKNOWN);
        snapshot.extend_domain(sort, &new);
    }
}
