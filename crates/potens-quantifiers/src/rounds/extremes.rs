//! A finite set of numbers that has a member has a least and a greatest one. No instance shows that, so it is an axiom.

use potens_core::outline::Hint;
use potens_core::theory::Rule;
use potens_core::{Op, Reason, Term, TermSet, Terms};

use crate::ground::{Grounding, Source};
use crate::matching::Level;
use crate::snapshot::Snapshot;

/// The level of instances from which on the axiom is worth having.
pub(super) const LEVEL: Level = 4;

/// Adds the axiom for each set of the problem that is not in `done`. Says whether there was one.
pub(super) fn add(
    terms: &mut Terms,
    grounding: &mut Grounding,
    snapshot: &Snapshot,
    done: &mut TermSet,
) -> Result<bool, Reason> {
    let is_wanted = |&set: &Term| {
        terms.is_set(terms.sort(set))
            && terms.shape(set).0.is_numeric()
            && matches!(terms.op(set), Op::Apply(_) | Op::Select)
            && grounding.generation(set) == 0
            && grounding.finite_sorts.has_value(terms, set)
            && done.insert(set)
    };
    let sets: Vec<Term> = snapshot
        .relevant
        .iter()
        .copied()
        .filter(is_wanted)
        .collect();
    for &set in &sets {
        let sort = terms.shape(set).0;
        let (least, greatest, member) = (
            terms.fresh("least", sort),
            terms.fresh("greatest", sort),
            terms.variable(sort),
        );
        let facts = [
            terms.select(set, least),
            terms.select(set, greatest),
            terms.le(least, member),
            terms.le(member, greatest),
        ];
        let (is_member, is_between) = (terms.select(set, member), terms.and(&facts));
        let body = terms.implies(is_member, is_between);
        let axiom = terms.forall(member, body);
        let ends = || Hint::Extremes {
            set,
            least,
            greatest,
        };
        grounding.note(ends);
        grounding.note(|| Hint::Lemma {
            name: "extremes",
            clause: vec![axiom],
            outline: vec![ends()],
        });
        grounding.attach(
            terms,
            Rule::Definition,
            set,
            axiom,
            Source {
                origin: set,
                generation: 0,
            },
        )?;
    }
    Ok(!sets.is_empty())
}
