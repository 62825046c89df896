//! Symmetry breaking, after Déharbe, Fontaine, Merz and Woltzenlogel Paleo.
//!
//! Let the formulas stay the same under every permutation of some constants, and say that a term equals one of them.
//! If the term has none of those that are still unused, then it may as well equal a used one, or the next.

use std::collections::BTreeMap;

use potens_core::{Op, Term, TermMap, Terms};

/// How many sets of constants are tried.
const MOST_DOMAINS: usize = 3;

/// The term that `clause` says to be one of some constants, and those in order.
fn membership(terms: &Terms, clause: Term) -> Option<(Term, Vec<Term>)> {
    let cases = terms.args(clause);
    if terms.op(clause) != Op::Or || cases.iter().any(|&case| terms.op(case) != Op::Eq) {
        return None;
    }
    let is_shared = |side: &&Term| cases.iter().all(|&case| terms.args(case).contains(side));
    let &member = terms.args(cases[0]).iter().find(is_shared)?;
    let sides = cases.iter().flat_map(|&case| terms.args(case));
    let mut domain: Vec<Term> = sides.copied().filter(|&side| side != member).collect();
    domain.sort_unstable();
    domain
        .iter()
        .all(|&own| terms.is_free_constant(own))
        .then_some((member, domain))
}

/// Whether each permutation of `domain` maps the sorted `conjuncts` to themselves. A swap and a rotation generate all.
fn is_symmetric(terms: &mut Terms, conjuncts: &[Term], domain: &[Term]) -> bool {
    [&domain[..2], domain].into_iter().all(|cycle| {
        let successors = cycle.iter().cycle().skip(1).copied();
        let mut images: TermMap<Term> = cycle.iter().copied().zip(successors).collect();
        conjuncts.iter().all(|&own| {
            conjuncts
                .binary_search(&terms.substitute(own, &mut images))
                .is_ok()
        })
    })
}

/// Clauses that leave `members` few choices in `domain`. The member that uses up the fewest constants comes next.
fn narrow(terms: &mut Terms, members: &[Term], domain: &[Term]) -> Vec<Term> {
    let with_constants = |&member: &Term| {
        let mut constants = terms.subterms(&[member]);
        constants.retain(|own| domain.contains(own));
        (member, constants)
    };
    let mut open: Vec<(Term, Vec<Term>)> = members.iter().map(with_constants).collect();
    let (mut used, mut clauses) = (Vec::new(), Vec::new());
    while let Some(best) = (0..open.len()).min_by_key(|&place| open[place].1.len()) {
        let (member, constants) = open.remove(best);
        used.extend(constants);
        used.extend(domain.iter().find(|own| !used.contains(own)));
        if used.len() == domain.len() {
            break;
        }
        let cases: Vec<Term> = used.iter().map(|&own| terms.eq(member, own)).collect();
        clauses.push(terms.or(&cases));
        open.iter_mut()
            .for_each(|own| own.1.retain(|constant| !used.contains(constant)));
    }
    clauses
}

/// Clauses that rule out models of the sorted `conjuncts` that are mirror images of others.
pub(super) fn breaking_clauses(terms: &mut Terms, conjuncts: &[Term]) -> Vec<Term> {
    let mut members: BTreeMap<Vec<Term>, Vec<Term>> = BTreeMap::new();
    for (member, domain) in conjuncts.iter().filter_map(|&own| membership(terms, own)) {
        members.entry(domain).or_default().push(member);
    }
    let mut domains: Vec<_> = members.into_iter().collect();
    domains.sort_by_key(|(domain, members)| std::cmp::Reverse(domain.len() * members.len()));
    domains.truncate(MOST_DOMAINS);
    match domains
        .into_iter()
        .find(|own| is_symmetric(terms, conjuncts, &own.0))
    {
        Some((domain, members)) => narrow(terms, &members, &domain),
        None => Vec::new(),
    }
}
