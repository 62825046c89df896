//! What a count says of single indices: it has members, none, or all of its range.

use potens_core::outline::{Cut, Hint};
use potens_core::{BigInt, Term, Terms};

use super::candidate::{Candidate, Counted, Once};
use super::lemma::{Generation, Lemma, Witnesses};
use crate::affine::Range;
use crate::bodies::is_about_index;

/// How many members of one count are named.
const MOST_MEMBERS: usize = 2;

/// That `premise` implies `claim` at all values of `index`. `cut` gives the cut that refutes a witness.
fn for_all(
    terms: &mut Terms,
    premise: Term,
    index: Term,
    claim: Term,
    cut: impl FnOnce(&[Term]) -> Cut,
) -> Lemma {
    let quantifier = terms.forall(index, claim);
    let Witnesses {
        constants,
        mut hints,
        ..
    } = Witnesses::new(terms, quantifier, 1);
    hints.push(Hint::Cut(cut(&constants)));
    Lemma::new(terms.implies(premise, quantifier), 0, hints)
}

/// That the count `total` has no member if it is 0.
pub(super) fn if_empty(candidate: &mut Candidate, total: Counted) -> Lemma {
    let [count, is_member] =
        [total.term, total.summation.condition].map(|term| candidate.raise(term));
    let terms = &mut *candidate.terms;
    let zero = terms.int(0);
    let is_empty = terms.le(count, zero);
    let lacks = terms.not(is_member);
    let negated = terms.scale(-1, count);
    for_all(terms, is_empty, total.summation.index, lacks, |named| {
        Cut::new(negated, named)
    })
}

/// For each old count that is 0 in the candidate, that it then has no member; and the like for one that fills its range.
pub(super) fn of_extreme_counts(candidate: &mut Candidate) -> Vec<Lemma> {
    let mut lemmas = Vec::new();
    for total in candidate.totals.clone() {
        let index = total.summation.index;
        let condition = total.summation.condition;
        let is_new = candidate.memory.generation(total.term) > candidate.level.generation;
        if is_new || total.summation.weight.is_some() || is_about_index(candidate.terms, condition)
        {
            continue;
        }
        let count = candidate.raise(total.term);
        let is_member = candidate.raise(condition);
        if candidate.integer(total.term) == Some(BigInt::ZERO)
            && candidate.is_new(Once::Empty, count)
        {
            lemmas.push(if_empty(candidate, total));
        }
        let conditions = candidate.terms.conjuncts(condition);
        let Some(range) = Range::around(candidate.terms, &conditions, index) else {
            continue;
        };
        let length = candidate.terms.sub(range.end, range.start);
        let is_full = candidate.terms.le(length, total.term);
        if candidate.holds(is_full) && candidate.is_new(Once::Full, count) {
            let is_inside = range.has(candidate.terms, index);
            let [is_full, is_inside, start, end] =
                [is_full, is_inside, range.start, range.end].map(|term| candidate.raise(term));
            let claim = candidate.terms.implies(is_inside, is_member);
            let cut = |named: &[Term]| Cut {
                bounds: vec![(1.into(), start), ((-1).into(), end)],
                ..Cut::new(count, named)
            };
            lemmas.push(for_all(candidate.terms, is_full, index, claim, cut));
        }
    }
    lemmas
}

/// That `count` has a first and a second member, as far as it is that large.
pub(super) fn first_members(terms: &mut Terms, count: Term, generation: Generation) -> Vec<Lemma> {
    let sort = terms.shape(terms.args(count)[0]).0;
    let mut members = Vec::new();
    let mut are_members = Vec::new();
    let mut cuts = Vec::new();
    let mut lemmas = Vec::new();
    while members.len() < MOST_MEMBERS {
        let member = terms.fresh("witness", sort);
        cuts.push(Hint::Cut(Cut {
            witness: Some(member),
            ..Cut::new(count, &members)
        }));
        are_members.extend([
            terms.cell(terms.args(count)[0], member),
            terms.is_none_of(member, &members),
        ]);
        let known = terms.int(members.len());
        let has_more = terms.lt(known, count);
        let conclusion = terms.and(&are_members);
        lemmas.push(Lemma {
            preamble: cuts.clone(),
            ..Lemma::new(
                terms.implies(has_more, conclusion),
                generation,
                cuts.clone(),
            )
        });
        members.push(member);
    }
    lemmas
}

/// The first members of each old count that has some in the candidate.
pub(super) fn of_counts(candidate: &mut Candidate) -> Vec<Lemma> {
    let mut lemmas = Vec::new();
    for total in candidate.totals.clone() {
        let generation = candidate.memory.generation(total.term);
        if total.summation.weight.is_none()
            && generation <= candidate.level.generation
            && !is_about_index(candidate.terms, total.summation.condition)
            && candidate.integer(total.term) > Some(BigInt::ZERO)
            && candidate.is_new(Once::Members, total.term)
        {
            let count = candidate.raise(total.term);
            lemmas.extend(first_members(candidate.terms, count, generation.max(1)));
        }
    }
    lemmas
}
