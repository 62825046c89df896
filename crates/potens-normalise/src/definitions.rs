//! The pass that prepares formulas for the search: it substitutes defined sets and arrays away, and normalises.

use std::convert::Infallible;

use potens_core::outline::Hint;
use potens_core::{
    Evaluator, Feature, FiniteSorts, Model, Objection, Op, Pass, Query, Reason, Rewrite, Role,
    Solver, Statistics, Step, Term, TermMap, TermSet, Terms,
};

use crate::Rules;
use crate::insertions::unwound;

/// Puts in these definitions.
struct Expansion<'a, 'q> {
    definitions: &'a TermMap<Term>,
    query: &'a Query<'q>,
}

impl Rewrite for Expansion<'_, '_> {
    type Error = Infallible;

    fn enter(&mut self, _: &mut Terms, term: Term) -> Result<Step, Infallible> {
        Ok(self
            .definitions
            .get(&term)
            .map_or(Step::Descend, |&value| Step::Become(value)))
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, Infallible> {
        let rebuilt = terms.rebuild(term, parts);
        Ok(unwound(terms, rebuilt, self.query))
    }
}

/// Substitutes definitions, and applies [`Rules`].
///
/// An assertion `a = t` defines the array or set `a`, if the inner solver has not met `a` and `t` does not depend on it.
/// It defines a number in the same way, if `t` is a constant plus a numeral.
pub struct Normalisation {
    rules: Rules,
    /// Each defined constant and its value, in terms of what was undefined at that time.
    definitions: Vec<(Term, Term)>,
    /// The definitions, and the result of substituting them in each term met.
    substituted: TermMap<Term>,
    /// The terms that the inner solver has met, or that a definition uses. It is not cut back by a pop, which only loses some definitions.
    met: TermSet,
    /// How many definitions the inner solver has been told about, because a universe has to contain them.
    restored: usize,
    /// `definitions.len()` and `restored` at each open scope.
    scopes: Vec<(usize, usize)>,
    has_universe: bool,
}

impl From<Rules> for Normalisation {
    fn from(rules: Rules) -> Self {
        Normalisation {
            rules,
            definitions: Vec::new(),
            substituted: TermMap::default(),
            met: TermSet::default(),
            restored: 0,
            scopes: Vec::new(),
            has_universe: false,
        }
    }
}

impl Normalisation {
    /// What to assert in place of the conjuncts in `batch`.
    fn rewrite(&mut self, terms: &mut Terms, mut batch: Vec<Term>, query: &Query) -> Vec<Term> {
        self.has_universe |= batch
            .iter()
            .any(|&formula| terms.has(formula, Feature::Universe));
        let mut found: TermMap<Term> = TermMap::default();
        let mut order = Vec::new();
        let mut used = TermSet::default();
        batch.retain(|&formula| {
            let Some((constant, value)) = self.definition(terms, formula, &found, &used) else {
                return true;
            };
            terms.walk(&[value], &mut used, |_| true);
            found.insert(constant, value);
            order.push(constant);
            let hint = |symbol| Hint::Definition {
                symbol,
                equation: formula,
            };
            query.note(|| terms.as_constant(constant).map(hint));
            false
        });
        let mut expand = |terms: &mut Terms, term| {
            let mut expansion = Expansion {
                definitions: &found,
                query,
            };
            let Ok(expanded) = terms.rewrite(term, &mut self.substituted, &mut expansion);
            expanded
        };
        for constant in order {
            let value = expand(terms, constant);
            self.definitions.push((constant, value));
            terms.walk(&[value], &mut self.met, |_| true);
        }
        batch
            .iter_mut()
            .for_each(|formula| *formula = expand(terms, *formula));
        if self.has_universe {
            batch.extend(self.defined_sets(terms));
            self.restored = self.definitions.len();
        }
        for (written, smallest) in self.rules.replace(terms, &mut batch) {
            query.note(|| {
                [Hint::Lemma {
                    name: "normalisation",
                    clause: vec![terms.eq(written, smallest)],
                    outline: Vec::new(),
                }]
            });
        }
        terms.walk(&batch, &mut self.met, |_| true);
        batch
    }

    /// The definitions of sets that the inner solver has not been told about.
    fn defined_sets(&self, terms: &mut Terms) -> Vec<Term> {
        let mut equations = Vec::new();
        for &(constant, value) in &self.definitions[self.restored..] {
            if terms.is_set(terms.sort(constant)) {
                equations.push(terms.eq(constant, value));
            }
        }
        equations
    }

    /// Reads `formula` as a definition. `found` holds this batch's definitions, and `used` the terms in their values.
    fn definition(
        &self,
        terms: &Terms,
        formula: Term,
        found: &TermMap<Term>,
        used: &TermSet,
    ) -> Option<(Term, Term)> {
        let (Op::Eq, &[a, b]) = (terms.op(formula), terms.args(formula)) else {
            return None;
        };
        let is_fit = match terms.collection(terms.sort(a)) {
            // The sets inside a declared array are finite, and substitution would lose that.
            Some((_, cell)) => {
                let is_in_universe = self.has_universe && terms.is_set(terms.sort(a));
                !is_in_universe && !terms.has_collection_part(cell)
            }
            // Indices that differ by a numeral are then known to differ.
            None => {
                let left = terms.offset_of(a);
                let right = terms.offset_of(b);
                let is_constant = |base: Term| terms.as_constant(base).is_some();
                left.1.or(right.1).is_some() && is_constant(left.0) && is_constant(right.0)
            }
        };
        if !is_fit {
            return None;
        }
        [(b, a), (a, b)].into_iter().find(|&(constant, value)| {
            let is_declared = terms
                .as_constant(constant)
                .is_some_and(|symbol| matches!(terms.signature(symbol).role, Role::Declared));
            let is_new = !self.substituted.contains_key(&constant)
                && !self.met.contains(&constant)
                && !found.contains_key(&constant);
            is_declared
                && is_new
                && FiniteSorts::All.has_value(terms, value)
                && !terms.has(value, Feature::Foreign)
                && !depends_on(
                    terms,
                    value,
                    constant,
                    used.contains(&constant).then_some(found),
                )
        })
    }
}

/// Whether `constant` occurs in `value`, looking through `definitions`.
fn depends_on(
    terms: &Terms,
    value: Term,
    constant: Term,
    definitions: Option<&TermMap<Term>>,
) -> bool {
    let mut seen = TermSet::default();
    let mut roots = vec![value];
    while let Some(root) = roots.pop() {
        terms.walk(&[root], &mut seen, |part| {
            roots.extend(definitions.and_then(|definitions| definitions.get(&part)));
            terms.has(part, Feature::Collection) || terms.sort(constant).is_numeric()
        });
    }
    seen.contains(&constant)
}

impl<S: Solver> Pass<S> for Normalisation {
    fn fresh(&self) -> Self {
        self.rules.clone().into()
    }

    fn push(&mut self) {
        self.scopes.push((self.definitions.len(), self.restored));
    }

    fn pop(&mut self) {
        let (kept, restored) = self.scopes.pop().expect("a scope is open");
        self.restored = restored;
        if kept < self.definitions.len() {
            self.definitions.truncate(kept);
            self.substituted = (self.definitions.iter())
                .flat_map(|&(constant, value)| [(constant, value), (value, value)])
                .collect();
        }
    }

    fn assertions(
        &mut self,
        terms: &mut Terms,
        formulas: &[Term],
        query: &Query,
    ) -> Result<Vec<Term>, Objection> {
        let has_universe = |&formula: &Term| terms.has(formula, Feature::Universe);
        self.has_universe |= query.assumptions.iter().any(has_universe);
        let conjuncts = formulas
            .iter()
            .flat_map(|&formula| terms.conjuncts(formula));
        let batch = conjuncts.collect();
        Ok(self.rewrite(terms, batch, query))
    }

    fn assumptions(&mut self, terms: &mut Terms, query: &Query) -> Result<Vec<Term>, Objection> {
        let has_universe = |&formula: &Term| terms.has(formula, Feature::Universe);
        self.has_universe |= query.assumptions.iter().any(has_universe);
        let substitute = |&formula: &Term| terms.substitute(formula, &mut self.substituted);
        let mut assumed: Vec<Term> = query.assumptions.iter().map(substitute).collect();
        if self.has_universe {
            assumed.extend(self.defined_sets(terms));
        }
        Ok(assumed)
    }

    fn model(&self, terms: &Terms, mut model: Model, query: &Query) -> Result<Model, Reason> {
        let mut evaluator = Evaluator::new(terms, &model).within(query.limits);
        let mut definitions = self.definitions.clone();
        definitions.sort_unstable_by_key(|pair| pair.1);
        let values: Result<Vec<_>, _> = definitions
            .iter()
            .map(|pair| evaluator.eval(pair.1))
            .collect();
        for (&(constant, _), value) in definitions
            .iter()
            .zip(values.map_err(Reason::from_evaluation)?)
        {
            model.set(
                terms
                    .as_constant(constant)
                    .expect("only constants are defined"),
                value,
            );
        }
        Ok(model)
    }

    fn count(&self, statistics: &mut Statistics) {
        statistics.add("definitions", self.definitions.len() as u64);
    }
}
