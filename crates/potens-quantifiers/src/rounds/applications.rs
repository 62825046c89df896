//! Applying the functions of the clauses to the terms that the candidate has.
//!
//! A proof may need a term such as `f(a)` that neither the problem nor any match has. Enumeration then has to make it,
//! as Herbrand's theorem does. If the functions are stratified, there are finitely many such terms, and so this ends.

use std::collections::BTreeSet;

use potens_core::{
    Op, Reason, Role, Sort, SortKind, Symbol, Term, TermSet, Terms, spend_steps, tuning,
};

use super::Round;
use crate::levels::{Level, level};
use crate::snapshot::{Element, Head, Ids};

/// Whether the values of `sort` have no structure, so that only terms can tell of them.
fn is_declared(terms: &Terms, sort: Sort) -> bool {
    matches!(terms.kind(sort), SortKind::Declared(_))
}

/// The functions into a declared sort that a clause applies to its variables. Each comes with one such application.
fn functions(round: &Round) -> Vec<(Symbol, Term)> {
    let terms = &*round.terms;
    let mut found = Vec::new();
    let mut known = BTreeSet::new();
    let mut seen = TermSet::default();
    for &quantifier in &round.snapshot.quantifiers {
        for axiom in &round.grounding.quantifiers[quantifier].axioms {
            terms.walk(&axiom.clause.literals, &mut seen, |term| {
                if let (Op::Apply(symbol), Some(Role::Declared | Role::Fresh)) =
                    (terms.op(term), terms.role(term))
                    && !terms.is_closed(term)
                    && is_declared(terms, terms.sort(term))
                    && !terms
                        .args(term)
                        .iter()
                        .any(|&arg| terms.has_collection_part(terms.sort(arg)))
                    && known.insert(symbol)
                {
                    found.push((symbol, term));
                }
                !terms.is_closed(term)
            });
        }
    }
    found
}

/// The first `most` tuples with an element of each of `domains`.
fn tuples(domains: &[Vec<Element>], most: usize) -> Vec<Vec<Element>> {
    domains.iter().fold(vec![Vec::new()], |prefixes, domain| {
        let extend = |&element: &Element| {
            prefixes
                .iter()
                .map(move |prefix| [&prefix[..], &[element]].concat())
        };
        domain.iter().flat_map(extend).take(most).collect()
    })
}

/// Adds the oldest applications that have no row, if they are not above `ceiling`. Says whether there was one.
pub(super) fn add(round: &mut Round, ceiling: Level) -> Result<bool, Reason> {
    let Some(newest) = ceiling.checked_sub(level(&tuning::LEVEL_OF_APPLICATIONS)) else {
        return Ok(false);
    };
    let mut missing = Vec::new();
    for (function, example) in functions(round) {
        let domain = |&sort: &Sort| {
            let mut elements = round.snapshot.domain(sort).to_vec();
            elements.retain(|element| element.generation <= newest);
            elements
        };
        let domains: Vec<Vec<Element>> = round
            .terms
            .signature(function)
            .domain
            .iter()
            .map(domain)
            .collect();
        let table = round.snapshot.table(Head::of(round.terms, example));
        for args in tuples(&domains, tuning::INSTANCES_FOR_ROUND.count()) {
            spend_steps(1);
            let ids: Ids = args.iter().map(|arg| arg.id).collect();
            if table.is_none_or(|table| round.snapshot.tables[table].result(&ids).is_none()) {
                let generation = args.iter().map(|arg| arg.generation).max().unwrap_or(0);
                missing.push((generation, function, args));
            }
        }
    }
    missing.sort_by_key(|&(generation, ..)| generation);
    let oldest = missing.first().map(|&(generation, ..)| generation);
    missing.retain(|&(generation, ..)| Some(generation) == oldest);
    missing.truncate(tuning::INSTANCES_FOR_ENUMERATION.count());
    for (generation, function, args) in &missing {
        let args: Vec<Term> = args.iter().map(|arg| arg.term).collect();
        let application = round.terms.apply(*function, &args);
        round
            .grounding
            .introduce_new(round.terms, Term::TRUE, application, generation + 1)?;
    }
    Ok(!missing.is_empty())
}
