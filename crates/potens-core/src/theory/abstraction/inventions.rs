//! The symbols that a theory makes up for its lemmas, such as the place at which a maximum is reached.
//!
//! Such lemmas hold only together, and only for a good choice of those symbols. To stand alone, in a proof or under a
//! quantifier, they are joined and say that such a choice exists.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use crate::theory::{Lemma, Rule};
use crate::{Op, Role, Symbol, Term, TermMap, Terms};

#[derive(Default)]
pub(super) struct Inventions {
    /// The symbols that the problem has had, and those that were declared before the theory was first asked.
    given: FxHashSet<Symbol>,
    first_new: Option<usize>,
    made: FxHashSet<Symbol>,
}

/// Lemmas that share made-up symbols.
pub(super) struct Group {
    pub(super) rule: Rule,
    formulas: Vec<Term>,
    /// Their applications of those symbols.
    pub(super) inventions: BTreeSet<Term>,
}

impl Group {
    /// That its lemmas hold for some value of each made-up constant, the first outermost.
    /// `None` if they have a made-up function.
    pub(super) fn closure(&self, terms: &mut Terms) -> Option<Term> {
        let mut formula = terms.and(&self.formulas);
        for &constant in self.inventions.iter().rev() {
            terms.as_constant(constant)?;
            let variable = terms.variable(terms.sort(constant));
            let body = terms.substitute(formula, &mut TermMap::from_iter([(constant, variable)]));
            formula = terms.exists(variable, body);
        }
        Some(formula)
    }
}

impl Inventions {
    /// Notes that the symbol of `term` is in use, unless the theory has made it up.
    pub(super) fn meet(&mut self, terms: &Terms, term: Term) {
        self.first_new.get_or_insert(terms.symbols.len());
        if let Op::Apply(symbol) = terms.op(term)
            && !self.made.contains(&symbol)
        {
            self.given.insert(symbol);
        }
    }

    /// The applications of made-up symbols in `lemma`. It must be asked before the lemma is met.
    pub(super) fn of(&mut self, terms: &Terms, lemma: &Lemma) -> Vec<Term> {
        let mut parts = terms.subterms(&lemma.clause);
        parts.retain(|&part| {
            let Op::Apply(symbol) = terms.op(part) else {
                return false;
            };
            let is_made = !self.given.contains(&symbol)
                && match terms.signature(symbol).role {
                    Role::Fresh => true,
                    Role::Declared => self.first_new.is_some_and(|first| symbol.index() >= first),
                    _ => false,
                };
            self.made.extend(is_made.then_some(symbol));
            is_made
        });
        parts
    }

    /// `lemmas`, joined where they share a made-up symbol.
    pub(super) fn groups(&mut self, terms: &mut Terms, lemmas: &[Lemma]) -> Vec<Group> {
        let mut plain = Vec::new();
        let mut joined: Vec<Group> = Vec::new();
        for lemma in lemmas {
            let mut group = Group {
                rule: lemma.rule,
                formulas: vec![lemma.formula(terms)],
                inventions: self.of(terms, lemma).into_iter().collect(),
            };
            if group.inventions.is_empty() {
                plain.push(group);
                continue;
            }
            let inventions = group.inventions.clone();
            for other in joined.extract_if(.., |other| !other.inventions.is_disjoint(&inventions)) {
                group.formulas.extend(other.formulas);
                group.inventions.extend(other.inventions);
            }
            joined.push(group);
        }
        plain.extend(joined);
        plain
    }
}
