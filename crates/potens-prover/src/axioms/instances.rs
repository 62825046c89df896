//! Instances of the true quantifiers, at the relevant terms of their sorts.
//!
//! That decides *guards*: quantifiers that only read at their index, as relations between arrays do. The instances of
//! any other should be in the outline.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{Op, Role, Sort, Term, Value, uses};
use potens_proof::internal::Rule;

use super::{Axioms, Lemma, OLDEST, View};

/// How many instances one round adds of the quantifiers that are not guards.
const MOST_FOR_ROUND: usize = 2000;

/// For each sort, one term for each value.
type Domains = BTreeMap<Sort, BTreeMap<Value, Term>>;

impl Axioms<'_, '_> {
    /// The relevant quantifiers that hold, and are there to be used.
    pub(super) fn true_quantifiers(&self, view: &mut View) -> Vec<Term> {
        let is_used =
            |&term: &Term| self.draft.terms.op(term) == Op::Forall && !self.rows.contains(&term);
        let mut quantifiers: Vec<Term> = view.relevant.iter().copied().filter(is_used).collect();
        quantifiers.retain(|&own| self.holds(view, own));
        quantifiers
    }

    pub(super) fn variable_sort(&self, quantifier: Term) -> Sort {
        self.draft.terms.sort(self.draft.terms.args(quantifier)[0])
    }

    /// The relevant terms of `sorts` that are witnesses, indices or arguments of functions; or else all of them.
    fn domains(&self, view: &mut View, sorts: &BTreeSet<Sort>, only_indices: bool) -> Domains {
        let (terms, mut members) = (&*self.draft.terms, Vec::new());
        for &term in &view.relevant {
            let is_witness = self.draft.context.quantifier_of(term).is_some();
            members.extend((is_witness || !only_indices).then_some(term));
            members.extend(match (terms.op(term), terms.role(term)) {
                (Op::Select | Op::Store, _) => &terms.args(term)[1..2],
                (_, Some(Role::Declared | Role::Recursive)) => terms.args(term),
                (_, Some(Role::Foreign)) => terms.args(term).get(..1).unwrap_or_default(),
                _ => &[],
            });
        }
        members
            .retain(|&own| sorts.contains(&terms.sort(own)) && self.generation(own) <= self.depth);
        members.sort_by_key(|&own| (self.generation(own), own));
        members.dedup();
        let mut domains = Domains::new();
        for member in members {
            if let Some(value) = self.value(view, member) {
                domains
                    .entry(terms.sort(member))
                    .or_default()
                    .entry(value)
                    .or_insert(member);
            }
        }
        domains
    }

    pub(super) fn instantiate(&mut self, quantifier: Term, value: Term) {
        if let Some(id) = self.draft.axiom(Rule::Instance, &[&[quantifier], &[value]])
            && !self.added.contains(&id)
        {
            self.instances.entry(quantifier).or_default().push(value);
            // The quantifiers of one prefix are of one generation.
            let is_prefix = self.draft.terms.op(self.draft.clause(id)[1]) == Op::Forall;
            let generation =
                self.generation(quantifier).max(self.generation(value)) + u32::from(!is_prefix);
            self.add(Lemma::about(id, quantifier), generation);
        }
    }

    /// Instantiates `quantifiers` at each value of `domains` at which they have no instance, up to `most` times.
    fn instantiate_all(
        &mut self,
        view: &mut View,
        quantifiers: &[Term],
        only_indices: bool,
        most: usize,
    ) {
        let sorts = quantifiers
            .iter()
            .map(|&own| self.variable_sort(own))
            .collect();
        let (domains, start) = (self.domains(view, &sorts, only_indices), self.added.len());
        let mut values = potens_core::TermMap::default();
        for &term in view
            .relevant
            .clone()
            .iter()
            .filter(|&&own| sorts.contains(&self.draft.terms.sort(own)))
        {
            values.extend(self.value(view, term).map(|value| (term, value)));
        }
        for &quantifier in quantifiers {
            let earlier = self.instances.get(&quantifier).into_iter().flatten();
            let done: BTreeSet<&Value> = earlier.filter_map(|own| values.get(own)).collect();
            for (value, &member) in domains
                .get(&self.variable_sort(quantifier))
                .into_iter()
                .flatten()
            {
                if !done.contains(value) && self.added.len() - start < most {
                    self.instantiate(quantifier, member);
                }
            }
        }
    }

    fn is_guard(&self, quantifier: Term) -> bool {
        let terms = &*self.draft.terms;
        let is_binder =
            |&part: &Term| matches!(terms.op(part), Op::Forall) && !terms.is_closed(part);
        terms.op(terms.args(quantifier)[1]) != Op::Forall
            && (uses(terms, quantifier).is_ok()
                || !self.draft.open_parts(quantifier).iter().any(is_binder))
    }

    fn true_guards(&self, view: &mut View) -> Vec<Term> {
        let mut guards = self.true_quantifiers(view);
        guards.retain(|&own| self.generation(own) <= self.depth && self.is_guard(own));
        guards
    }

    /// Instantiates the guards where a row is said to fail. That is often all that is left to refute.
    pub(super) fn instantiate_at_rows(&mut self, view: &mut View) {
        let mut witnesses = view.relevant.clone();
        witnesses.retain(|&own| self.is_row_witness(own) && self.generation(own) == 0);
        witnesses.retain(|&own| {
            self.draft
                .context
                .quantifier_of(own)
                .is_none_or(|row| !self.holds(view, row))
        });
        if witnesses.is_empty() {
            return;
        }
        for guard in self.true_guards(view) {
            witnesses
                .iter()
                .for_each(|&witness| self.instantiate(guard, witness));
        }
    }

    pub(super) fn instantiate_guards(&mut self, view: &mut View) {
        let guards = self.true_guards(view);
        for prime in self.given.primes.clone().unwrap_or_default() {
            let prime = self.draft.terms.int(prime);
            guards
                .iter()
                .for_each(|&guard| self.instantiate(guard, prime));
        }
        self.instantiate_all(view, &guards, true, usize::MAX);
    }

    /// Instantiates each quantifier at every term, among them those that its variable is compared with.
    pub(super) fn instantiate_others(&mut self, view: &mut View) {
        let mut quantifiers = self.true_quantifiers(view);
        quantifiers.retain(|&own| self.generation(own) <= self.depth);
        for &quantifier in &quantifiers {
            for term in self.landmarks.near(self.draft, quantifier) {
                self.instantiate(quantifier, term);
            }
        }
        if self.actions.is_empty() {
            quantifiers.retain(|&own| !self.is_guard(own) || !self.variable_sort(own).is_numeric());
            self.instantiate_all(view, &quantifiers, false, MOST_FOR_ROUND);
        }
    }

    /// Allows newer terms in instances, until there is such an instance or none may be.
    pub(super) fn deepen(&mut self, view: &mut View) {
        while self.actions.is_empty() && self.depth < OLDEST {
            self.depth += 1;
            self.instantiate_guards(view);
            if self.actions.is_empty() {
                self.instantiate_others(view);
            }
        }
    }
}
