//! Saying in source terms what the solver has found, for proofs and explanations.

use super::Abstraction;
use crate::outline::{Hint, operator_in};
use crate::theory::Theory;
use crate::{Op, Step, Symbol, Term, TermMap, Terms};

impl<T: Theory> Abstraction<T> {
    /// The oldest source of each abstraction that has the same sort and is another term.
    pub(in crate::theory) fn inverse(&self, terms: &Terms) -> TermMap<Term> {
        let mut pairs: Vec<(Term, Term)> =
            self.abstractions.iter().map(|(&a, &b)| (b, a)).collect();
        pairs.retain(|&(abstraction, source)| {
            abstraction != source && terms.sort(abstraction) == terms.sort(source)
        });
        pairs.sort_unstable_by(|a, b| b.cmp(a));
        pairs.into_iter().collect()
    }

    /// `term`, which is the solver's, with the theory's operators in place of their functions.
    pub(in crate::theory) fn restore(
        &self,
        terms: &mut Terms,
        term: Term,
        sources: &mut TermMap<Term>,
    ) -> Term {
        let hints = self.operators(terms);
        terms.map(term, sources, |terms, part| {
            match operator_in(terms, &hints, part) {
                Some(source) => Step::Become(source),
                None => Step::Descend,
            }
        })
    }

    /// What each function stands for, where that has the same sorts.
    fn operators(&self, terms: &Terms) -> Vec<(Symbol, Term)> {
        let has_same_sorts = |&(function, example): &(Symbol, Term)| {
            let signature = terms.signature(function);
            let sorts = terms.args(example).iter().map(|&arg| terms.sort(arg));
            signature.range == terms.sort(example) && sorts.eq(signature.domain.iter().copied())
        };
        let functions = self.functions.values().copied();
        functions
            .filter(|_| !self.is_built_in)
            .filter(has_same_sorts)
            .collect()
    }

    /// What an outline has to say first: the meanings of the functions, and the theory's lemmas.
    pub(in crate::theory) fn hints(&mut self, terms: &mut Terms) -> Vec<Hint> {
        let operators = self.operators(terms).into_iter();
        let mut hints: Vec<Hint> = operators
            .map(|(function, example)| Hint::Operator { function, example })
            .collect();
        let given = self.given.clone().unwrap_or_default();
        for group in self.inventions.groups(terms, &given) {
            let Some(mut formula) = group.closure(terms) else {
                continue;
            };
            hints.push(Hint::Theory {
                theory: self.theory.name(),
                rule: group.rule.name(),
                formula,
            });
            for &constant in &group.inventions {
                let quantifier = terms.not(formula);
                if terms.op(quantifier) == Op::Forall
                    && terms.sort(terms.args(quantifier)[0]) == terms.sort(constant)
                {
                    hints.push(Hint::Witness {
                        constant,
                        quantifier,
                    });
                    let denial = terms.open(quantifier, constant);
                    formula = terms.not(denial);
                }
            }
        }
        hints
    }
}
