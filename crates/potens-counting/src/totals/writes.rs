//! What a write changes of a total, and bounds on such changes that hold whichever branch is taken.
//!
//! Without the bounds, a proof about a sum of k changes has to go through all 2^k choices.

use potens_core::{Op, Term, Terms};

/// Valid formulas that put each closed `ite` of numbers under `roots` between its branches.
pub fn bounds(terms: &mut Terms, roots: &[Term]) -> Vec<Term> {
    let mut lemmas = Vec::new();
    for choice in terms.subterms(roots) {
        let (Op::Ite, &[test, a, b]) = (terms.op(choice), terms.args(choice)) else {
            continue;
        };
        let is_literal = |term: Term| terms.literal_value(term).is_some();
        if !terms.sort(choice).is_numeric()
            || !terms.is_closed(choice)
            || (is_literal(a) && is_literal(b))
        {
            continue;
        }
        for (low, high) in [(a, b), (b, a)] {
            let is_ordered = terms.le(low, high);
            for bound in [terms.le(low, choice), terms.le(choice, high)] {
                lemmas.push(terms.implies(is_ordered, bound));
            }
        }
        // A minimum or a maximum.
        if test == terms.le(a, b) {
            lemmas.extend([terms.le(choice, a), terms.le(choice, b)]);
        } else if test == terms.le(b, a) {
            lemmas.extend([terms.le(a, choice), terms.le(b, choice)]);
        }
    }
    lemmas
}

/// `new - old`, with what the two have in common cancelled, also under a test that they share.
pub fn difference(terms: &mut Terms, new: Term, old: Term) -> Term {
    let plain = |terms: &mut Terms, new: Term, old: Term| {
        let change = terms.sub(new, old);
        terms.gathered(change)
    };
    match (
        (terms.op(new), terms.args(new)),
        (terms.op(old), terms.args(old)),
    ) {
        ((Op::Ite, &[test, a, b]), (Op::Ite, &[same, c, d])) if test == same => {
            let then = plain(terms, a, c);
            let otherwise = plain(terms, b, d);
            terms.ite(test, then, otherwise)
        }
        _ => plain(terms, new, old),
    }
}

/// What the different ones among `listed` add to a total, if `index` adds `cell`.
pub fn added_by(terms: &mut Terms, index: Term, cell: Term, listed: &[Term]) -> Term {
    let zero = terms.zero(terms.sort(cell));
    let mut parts = vec![zero];
    for (place, &named) in listed.iter().enumerate() {
        let is_new = terms.is_none_of(named, &listed[..place]);
        let amount = terms.instantiate(cell, &[(index, named)]);
        parts.push(terms.ite(is_new, amount, zero));
    }
    terms.add(&parts)
}
