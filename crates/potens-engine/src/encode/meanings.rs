//! Reading a recorded refutation back in terms.
//!
//! While the search is recording, each variable stands for one formula. An atom whose literal another has already gets
//! a variable of its own, so that each clause that is not derived holds for one simple reason.

use potens_core::{BigRational, Sort, Term, Terms};
use potens_linear::Rational;
use rustc_hash::FxHashMap;

use super::Encoding;
use super::values::is_sum;
use crate::sat::Lit;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Meaning {
    Formula(Term),
    Equal(Term, Term),
}

/// A clause of a refutation.
#[derive(Clone, Debug)]
pub struct Inference {
    /// Formulas of which one holds.
    pub clause: Vec<Term>,
    /// The earlier clauses from which it follows by unit propagation, in order. `None` if it was given, or holds
    /// because of a connective, an `ite`, congruence or linear arithmetic.
    pub premises: Option<Vec<usize>>,
}

/// Gives the formula of each literal.
struct Decoder<'a> {
    encoding: &'a Encoding,
    /// The term of each unknown of the simplex.
    unknowns: FxHashMap<usize, Term>,
    formulas: FxHashMap<usize, Term>,
}

impl Decoder<'_> {
    fn formula(&mut self, terms: &mut Terms, lit: Lit) -> Term {
        let (var, search) = (lit.var(), &self.encoding.search);
        let copied = search
            .clauses
            .log
            .as_ref()
            .and_then(|log| log.copies.get(&var));
        let formula = match (
            self.formulas.get(&var),
            self.encoding.meanings.get(&var),
            copied,
        ) {
            (Some(&known), ..) => known,
            (_, Some(&(Meaning::Formula(formula), sign)), _) => terms.signed(formula, sign),
            (_, Some(&(Meaning::Equal(a, b), sign)), _) => {
                let equality = terms.eq(a, b);
                terms.signed(equality, sign)
            }
            (.., Some(&original)) => self.formula(terms, original),
            _ => self.relation(terms, var),
        };
        self.formulas.insert(var, formula);
        terms.signed(formula, lit.is_positive())
    }

    /// The formula of a variable that the search has made to split on.
    fn relation(&self, terms: &mut Terms, var: usize) -> Term {
        let propagators = &self.encoding.search.propagators;
        let atom = propagators.meanings[var]
            .bound
            .expect("a variable without a term is a bound");
        let relation = &propagators.arithmetic.atoms[atom as usize].0;
        let is_whole = propagators.arithmetic.simplex.is_integer(relation.var);
        let sort = if is_whole { Sort::INT } else { Sort::REAL };
        let mut sum = propagators.arithmetic.variables[relation.var].sum.clone();
        sum.extend(sum.is_empty().then(|| (relation.var, 1.into())));
        let mut parts = Vec::new();
        for (unknown, times) in sum {
            let own = self.unknowns[&unknown];
            let own = if terms.sort(own) == sort {
                own
            } else {
                terms.int_to_real(own)
            };
            parts.push(terms.scale(times.to_big(), own));
        }
        let bound: BigRational = relation.value.real.to_big();
        let (sum, bound) = (terms.add(&parts), terms.number(sort, bound));
        if relation.is_equation {
            terms.eq(sum, bound)
        } else if relation.value.delta < Rational::ZERO {
            terms.lt(sum, bound)
        } else {
            terms.le(sum, bound)
        }
    }
}

impl Encoding {
    /// A literal that is equivalent to `lit`, and stands for `meaning` alone if the search is recording.
    pub(super) fn named(&mut self, lit: Lit, meaning: Meaning) -> Lit {
        if !self.search.is_recording() {
            return lit;
        }
        let own = (meaning, lit.is_positive());
        if *self.meanings.entry(lit.var()).or_insert(own) == own {
            return lit;
        }
        let other = self.search.add_variable();
        self.meanings.insert(other.var(), (meaning, true));
        self.search.equate(other, lit);
        other
    }

    pub(crate) fn start_recording(&mut self) {
        self.search.clauses.log = Some(Box::default());
        self.meanings
            .insert(Lit::TRUE.var(), (Meaning::Formula(Term::TRUE), true));
    }

    /// The clauses that the last refutation rests on, each after its premises.
    pub(crate) fn refutation(&self, terms: &mut Terms) -> Option<Vec<Inference>> {
        let log = self.search.clauses.log.as_ref()?;
        let numbers = self.numbers.iter().filter(|own| !is_sum(terms, *own.0));
        let mut decoder = Decoder {
            encoding: self,
            unknowns: numbers
                .filter_map(|(&term, own)| Some((own.var.as_ref()?.0, term)))
                .collect(),
            formulas: FxHashMap::default(),
        };
        let (mut places, mut inferences) = (FxHashMap::default(), Vec::new());
        let mut open = vec![(log.last?, false)];
        while let Some((id, has_premises)) = open.pop() {
            if places.contains_key(&id) {
                continue;
            }
            let premises = log.entries[id].derivation.as_ref().map(|own| {
                let units = own.facts.iter().map(|fact| log.units[&fact.var()]);
                units.chain(own.reasons.iter().copied())
            });
            if !has_premises {
                open.push((id, true));
                open.extend(
                    premises
                        .into_iter()
                        .flatten()
                        .map(|premise| (premise, false)),
                );
                continue;
            }
            let lits = log.entries[id].lits.iter();
            inferences.push(Inference {
                clause: lits.map(|&lit| decoder.formula(terms, lit)).collect(),
                premises: premises.map(|own| own.map(|premise| places[&premise]).collect()),
            });
            places.insert(id, inferences.len() - 1);
        }
        Some(inferences)
    }
}
