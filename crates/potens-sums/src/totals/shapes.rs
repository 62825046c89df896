//! Saying a sum in the language of counting, for a table of a given shape.
//!
//! Outside some listed indices, let each cell have one of a few values. A sum is then what the listed indices add, and
//! each value times the number of other indices that have it. A model of that is a model of the sum, of any size.

use potens_core::{Op, Sort, Term, Terms};

use potens_counting::totals::Total;
use potens_counting::totals::writes::added_by;

use super::ledger::is_hard;

/// That each index outside `listed` adds 0 or one of `values` to `total`.
pub(super) fn fits(
    terms: &mut Terms,
    index: Term,
    total: Total,
    listed: &[Term],
    values: &[Term],
) -> Term {
    let known = [values, &[terms.zero(terms.sort(total.cell))]].concat();
    // Counting could not look into a hard cell, so no other index may meet its condition.
    let is_odd = if is_hard(terms, index, total) && terms.is_infinite(terms.sort(index)) {
        total.parts(terms).0
    } else {
        terms.is_none_of(total.cell, &known)
    };
    let misfit = [terms.is_none_of(index, listed), is_odd];
    let is_misfit = terms.and(&misfit);
    let exists = terms.exists(index, is_misfit);
    terms.not(exists)
}

/// Each of `values`, times the number of the indices outside `listed` that add it to `total`.
pub(super) fn counted(
    terms: &mut Terms,
    index: Term,
    total: Total,
    listed: &[Term],
    values: &[Term],
) -> Vec<Term> {
    let is_other = terms.is_none_of(index, listed);
    let mut parts = Vec::new();
    for &value in values {
        let has_value = terms.eq(total.cell, value);
        let is_counted = terms.and(&[is_other, has_value]);
        let set = terms.comprehension(index, is_counted);
        let mut count = terms.card(set);
        if terms.sort(value) == Sort::REAL {
            count = terms.int_to_real(count);
        }
        parts.push(terms.mul(&[value, count]));
    }
    parts
}

/// What `total` is, if it [`fits`].
pub(super) fn as_counts(
    terms: &mut Terms,
    index: Term,
    total: Total,
    listed: &[Term],
    values: &[Term],
) -> Term {
    let mut parts = vec![added_by(terms, index, total.cell, listed)];
    parts.extend(counted(terms, index, total, listed, values));
    let sum = terms.add(&parts);
    terms.eq(total.term, sum)
}

/// That `total` is what `listed` add, or else `witness` is another index that adds something of the sign that is missing.
pub(super) fn next_index(
    terms: &mut Terms,
    index: Term,
    total: Total,
    listed: &[Term],
    witness: Term,
) -> Term {
    let added = added_by(terms, index, total.cell, listed);
    let zero = terms.zero(terms.sort(total.cell));
    let is_other = terms.is_none_of(witness, listed);
    let amount = terms.instantiate(total.cell, &[(index, witness)]);
    let more = [
        terms.lt(added, total.term),
        terms.lt(zero, amount),
        is_other,
    ];
    let less = [
        terms.lt(total.term, added),
        terms.lt(amount, zero),
        is_other,
    ];
    let cases = [
        terms.not(total.is_finite),
        terms.eq(total.term, added),
        terms.and(&more),
        terms.and(&less),
    ];
    terms.or(&cases)
}

/// What a sum over a range of integers is, if that is short.
pub(super) struct Unrolled {
    pub(super) is_short: Term,
    pub(super) equation: Term,
    pub(super) indices: Vec<Term>,
}

/// `total` for a range of at most `length`, if it is over a range.
pub(super) fn unrolled(
    terms: &mut Terms,
    index: Term,
    total: Total,
    length: usize,
) -> Option<Unrolled> {
    let condition = total.parts(terms).0;
    let mut first = None;
    let mut end = None;
    for part in terms.conjuncts(condition) {
        let (atom, truth) = terms.unsigned(part);
        let (Op::Le, &[a, b]) = (terms.op(atom), terms.args(atom)) else {
            continue;
        };
        let other = if a == index { b } else { a };
        if terms.sort(a) == Sort::INT && [a, b].contains(&index) && terms.is_closed(other) {
            // Either side of `index <= other` is said by comparing with the next integer.
            let step = terms.int(u8::from(a == index));
            let bound = Some(terms.add(&[other, step]));
            *if (a == index) == truth {
                &mut end
            } else {
                &mut first
            } = bound;
        }
    }
    let (first, end) = first.zip(end)?;
    let mut at = |step: usize| {
        let step = terms.int(step);
        let sum = terms.add(&[first, step]);
        terms.gathered(sum)
    };
    let last = at(length);
    let indices = (0..length).map(at).collect::<Vec<_>>();
    let amounts: Vec<Term> = indices
        .iter()
        .map(|&at| terms.instantiate(total.cell, &[(index, at)]))
        .collect();
    let sum = terms.add(&amounts);
    Some(Unrolled {
        is_short: terms.le(end, last),
        equation: terms.eq(total.term, sum),
        indices,
    })
}
