//! The size of a set after a run of insertions and removals.
//!
//! Counting would compare each element with every earlier one. Said with memberships, those comparisons are left to
//! the theory of arrays, which makes only the ones that it needs.

use potens_core::outline::Hint;
use potens_core::{FiniteSorts, Op, Query, Term, TermSet, Terms};

/// The set that `set` is made from by one write, the element, and whether that is then a member.
fn last_write(terms: &Terms, set: Term) -> Option<(Term, Term, Term)> {
    let single = |other: Term| match (terms.op(other), terms.args(other)) {
        (Op::Store, &[rest, element, Term::TRUE]) if terms.is_empty_set(rest) => Some(element),
        _ => None,
    };
    match (terms.op(set), terms.args(set)) {
        (Op::Store, &[before, element, is_member]) => Some((before, element, is_member)),
        (Op::Minus, &[before, other]) => Some((before, single(other)?, Term::FALSE)),
        (Op::Union, &[before, other] | &[other, before]) if single(other).is_some() => {
            Some((before, single(other)?, Term::TRUE))
        }
        _ => None,
    }
}

/// `term`, or if it is the size after a run of writes, the size before it plus what each write changes.
pub(crate) fn unwound(terms: &mut Terms, term: Term, query: &Query) -> Term {
    if terms.op(term) != Op::Card || !terms.is_closed(term) {
        return term;
    }
    let last = last_write(terms, terms.args(term)[0]);
    let writes: Vec<_> = std::iter::successors(last, |write| last_write(terms, write.0)).collect();
    let Some(&(first, ..)) = writes.last() else {
        return term;
    };
    if !FiniteSorts::All.has_value(terms, first) {
        return term;
    }
    let mut parts = vec![terms.card(first)];
    let mut set = first;
    // While all elements are different literals, no write is to the place of an earlier one.
    let mut literals = TermSet::default();
    let mut is_new_literal = true;
    for (place, &(before, element, is_member)) in writes.iter().enumerate().rev() {
        is_new_literal &= terms.literal_value(element).is_some() && literals.insert(element);
        let was_member = terms.select(if is_new_literal { first } else { set }, element);
        let [new, old] = [is_member, was_member].map(|membership| terms.indicator(membership));
        let amount = terms.sub(new, old);
        parts.push(amount);
        query.note(|| {
            [Hint::Change {
                condition: Term::TRUE,
                after: place
                    .checked_sub(1)
                    .map_or(term, |next| terms.card(writes[next].0)),
                before: terms.card(before),
                index: Some(element),
                amount,
            }]
        });
        set = terms.store(set, element, is_member);
    }
    terms.add(&parts)
}
