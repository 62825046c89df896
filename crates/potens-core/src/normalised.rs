//! The layer that prepares formulas for the search: it substitutes defined sets and arrays away, and normalises.

use std::convert::Infallible;

use crate::insertions::unwound;
use crate::solver::outline::Hint;
use crate::{
    Evaluator, Feature, FiniteSorts, Limits, Model, Op, Outcome, Reason, Rewrite, Role, Rules,
    Solver, Statistics, Step, Term, TermMap, TermSet, Terms, translate_core,
};

enum Pending {
    Assert(Term),
    Push,
}

/// Puts in these definitions.
struct Expansion<'a>(&'a TermMap<Term>);

impl Rewrite for Expansion<'_> {
    type Error = Infallible;

    fn enter(&mut self, _: &mut Terms, term: Term) -> Result<Step, Infallible> {
        Ok(self
            .0
            .get(&term)
            .map_or(Step::Descend, |&value| Step::Become(value)))
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, Infallible> {
        let rebuilt = terms.rebuild(term, parts);
        Ok(unwound(terms, rebuilt))
    }
}

/// Wraps a solver with substitution of definitions and with [`Rules`].
///
/// An assertion `a = t` defines the array or set `a`, if the inner solver has not met `a` and `t` does not depend on it.
/// It defines a number in the same way, if `t` is a constant plus a numeral.
pub struct Normalised<S> {
    inner: S,
    rules: Rules,
    pending: Vec<Pending>,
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
    /// What the outline of a refutation has to say of the changes so far.
    hints: Vec<Hint>,
}

impl<S: Solver> Normalised<S> {
    /// Normalises with `rules` in front of `inner`.
    pub fn new(inner: S, rules: Rules) -> Self {
        let (substituted, met) = Default::default();
        Normalised {
            inner,
            rules,
            pending: Vec::new(),
            definitions: Vec::new(),
            substituted,
            met,
            restored: 0,
            scopes: Vec::new(),
            has_universe: false,
            hints: Vec::new(),
        }
    }

    fn flush(&mut self, terms: &mut Terms, is_outlined: bool) {
        let mut batch = Vec::new();
        for pending in std::mem::take(&mut self.pending) {
            match pending {
                Pending::Assert(formula) => batch.extend(terms.conjuncts(formula)),
                Pending::Push => {
                    self.send(terms, std::mem::take(&mut batch), is_outlined);
                    self.scopes.push((self.definitions.len(), self.restored));
                    self.inner.push();
                }
            }
        }
        self.send(terms, batch, is_outlined);
    }

    fn send(&mut self, terms: &mut Terms, mut batch: Vec<Term>, is_outlined: bool) {
        self.has_universe |= batch
            .iter()
            .any(|&formula| terms.has(formula, Feature::Universe));
        let mut found: TermMap<Term> = TermMap::default();
        let (mut order, mut used) = (Vec::new(), TermSet::default());
        batch.retain(|&formula| {
            let Some((constant, value)) = self.definition(terms, formula, &found, &used) else {
                return true;
            };
            terms.walk(&[value], &mut used, |_| true);
            found.insert(constant, value);
            order.push(constant);
            let symbol = terms.as_constant(constant).filter(|_| is_outlined);
            self.hints.extend(symbol.map(|symbol| Hint::Definition {
                symbol,
                equation: formula,
            }));
            false
        });
        let mut expand = |terms: &mut Terms, term| {
            let Ok(expanded) = terms.rewrite(term, &mut self.substituted, &mut Expansion(&found));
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
            let sets = self.definitions[self.restored..]
                .iter()
                .filter(|pair| terms.is_set(terms.sort(pair.0)))
                .copied()
                .collect::<Vec<_>>();
            batch.extend(
                sets.into_iter()
                    .map(|(constant, value)| terms.eq(constant, value)),
            );
            self.restored = self.definitions.len();
        }
        for (written, smallest) in self
            .rules
            .replace(terms, &mut batch)
            .into_iter()
            .filter(|_| is_outlined)
        {
            self.hints.push(Hint::Lemma {
                name: "normalisation",
                clause: vec![terms.eq(written, smallest)],
                outline: Vec::new(),
            });
        }
        terms.walk(&batch, &mut self.met, |_| true);
        batch
            .into_iter()
            .for_each(|formula| self.inner.assert(formula));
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
                let (left, right) = (terms.offset_of(a), terms.offset_of(b));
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

    fn complete(&self, terms: &Terms, mut model: Model, limits: &Limits) -> Result<Model, Reason> {
        let mut evaluator = Evaluator::new(terms, &model).within(limits);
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
}

/// Whether `constant` occurs in `value`, looking through `definitions`.
fn depends_on(
    terms: &Terms,
    value: Term,
    constant: Term,
    definitions: Option<&TermMap<Term>>,
) -> bool {
    let (mut seen, mut roots) = (TermSet::default(), vec![value]);
    while let Some(root) = roots.pop() {
        terms.walk(&[root], &mut seen, |part| {
            roots.extend(definitions.and_then(|definitions| definitions.get(&part)));
            terms.has(part, Feature::Collection) || terms.sort(constant).is_numeric()
        });
    }
    seen.contains(&constant)
}

impl<S: Solver> Solver for Normalised<S> {
    fn assert(&mut self, formula: Term) {
        self.pending.push(Pending::Assert(formula));
    }

    fn push(&mut self) {
        self.pending.push(Pending::Push);
    }

    fn pop(&mut self) {
        if let Some(start) = self
            .pending
            .iter()
            .rposition(|pending| matches!(pending, Pending::Push))
        {
            self.pending.truncate(start);
        } else if let Some((definitions, restored)) = self.scopes.pop() {
            self.pending.clear();
            if definitions < self.definitions.len() {
                self.definitions.truncate(definitions);
                self.substituted = self
                    .definitions
                    .iter()
                    .flat_map(|&(constant, value)| [(constant, value), (value, value)])
                    .collect();
            }
            self.restored = restored;
            self.inner.pop();
        }
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.has_universe |= assumptions
            .iter()
            .any(|&formula| terms.has(formula, Feature::Universe));
        self.flush(terms, limits.outline().is_some());
        if let Some(outline) = limits.outline() {
            outline.add(self.hints.drain(..));
        }
        let assumed: Vec<Term> = assumptions
            .iter()
            .map(|&formula| terms.substitute(formula, &mut self.substituted))
            .collect();
        match self.inner.check(terms, &assumed, limits) {
            Outcome::Sat(model) => self
                .complete(terms, model, limits)
                .map_or_else(Outcome::Unknown, Outcome::Sat),
            Outcome::Unsat(core) => Outcome::Unsat(translate_core(assumptions, &assumed, &core)),
            unknown => unknown,
        }
    }

    fn fresh(&self) -> Self {
        Normalised::new(self.inner.fresh(), self.rules.clone())
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.statistics();
        statistics.add("definitions", self.definitions.len() as u64);
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.inner.facts()
    }
}
