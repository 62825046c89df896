//! Equalities that every branch of a disjunction implies.
//!
//! In `(a = x and x = b) or (a = y and y = b)`, both branches give `a = b`. No atom says so, and without one the search
//! cannot learn it: a chain of n such diamonds takes 2^n conflicts.

use potens_core::{Op, Sort, Term, Terms};

const MOST_EQUALITIES: usize = 32;

/// The classes of the terms that the equalities in a conjunction join, as pairs of a term and its class.
fn classes(terms: &Terms, conjunction: Term) -> Vec<(Term, Term)> {
    let parts = if terms.op(conjunction) == Op::And {
        terms.args(conjunction)
    } else {
        std::slice::from_ref(&conjunction)
    };
    let mut classes: Vec<(Term, Term)> = Vec::new();
    for &part in parts
        .iter()
        .take(MOST_EQUALITIES)
        .filter(|&&part| terms.op(part) == Op::Eq && terms.sort(terms.args(part)[0]) != Sort::BOOL)
    {
        let [kept, lost] = [0, 1].map(|side| {
            let term = terms.args(part)[side];
            class_of(&classes, term).unwrap_or_else(|| {
                classes.push((term, term));
                term
            })
        });
        classes
            .iter_mut()
            .filter(|entry| entry.1 == lost)
            .for_each(|entry| entry.1 = kept);
    }
    classes
}

fn class_of(classes: &[(Term, Term)], term: Term) -> Option<Term> {
    classes
        .iter()
        .find(|entry| entry.0 == term)
        .map(|entry| entry.1)
}

/// Pairs of terms that are equal whichever of `disjuncts` holds.
pub fn shared_equalities(terms: &Terms, disjuncts: &[Term]) -> Vec<(Term, Term)> {
    if disjuncts.len() < 2
        || !disjuncts
            .iter()
            .any(|&disjunct| terms.op(disjunct) == Op::And)
    {
        return Vec::new();
    }
    let mut shared = classes(terms, disjuncts[0]);
    for &disjunct in &disjuncts[1..] {
        if shared.len() < 2 {
            break;
        }
        let other = classes(terms, disjunct);
        let keyed: Vec<_> = shared
            .iter()
            .filter_map(|&(term, class)| Some((term, (class, class_of(&other, term)?))))
            .collect();
        shared = keyed
            .iter()
            .filter_map(|(term, key)| Some((*term, keyed.iter().find(|entry| entry.1 == *key)?.0)))
            .collect();
    }
    shared.retain(|(term, class)| term != class);
    shared
}
