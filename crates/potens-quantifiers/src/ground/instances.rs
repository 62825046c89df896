//! Adding an instance of a clause. It holds under the proxy of its quantifier, and so in every scope.

use potens_core::theory::Rule;
use potens_core::{Justification, Reason, Term, Terms};

use super::{Dependent, Event, Grounding, Source};
use crate::clauses::{AxiomPlace, Clause};
use crate::levels::Generation;

/// What an audit has to refute for the instance of `clause` at `pairs`: that `quantifier` and its openings hold, and
/// the instance does not.
fn justification(
    terms: &mut Terms,
    quantifier: Term,
    clause: &Clause,
    pairs: &[(Term, Term)],
) -> Justification {
    let body = clause.body(terms);
    let mut refuted = vec![quantifier, terms.not(body)];
    for &[opened, value] in &clause.openings {
        let instance = terms.open(opened, value);
        refuted.push(terms.implies(opened, instance));
    }
    let all = terms.and(&refuted);
    let all = terms.instantiate(all, pairs);
    // A variable that the clause has lost may have any value.
    let lost = terms.free_variables(all).to_vec().into_iter();
    let constants: Vec<(Term, Term)> = lost
        .map(|variable| (variable, terms.fresh("any", terms.sort(variable))))
        .collect();
    let instance = terms.instantiate(body, pairs);
    let lemma = terms.implies(quantifier, instance);
    Justification::new(lemma, vec![terms.instantiate(all, &constants)])
}

impl Grounding {
    /// Whether the instance of an axiom at these `values` of its variables is live.
    pub(crate) fn has_instance(&self, place: AxiomPlace, values: &[Term]) -> bool {
        let quantifier = &self.quantifiers[place.quantifier];
        let known = quantifier.axioms[place.axiom].instances.get(values);
        known.is_some_and(|&ground| self.live.has(quantifier.proxy, ground))
    }

    /// Adds that instance, whose newest value is of this `generation`. Says whether it was not live.
    pub(crate) fn instantiate(
        &mut self,
        terms: &mut Terms,
        place: AxiomPlace,
        values: &[Term],
        generation: Generation,
    ) -> Result<bool, Reason> {
        let quantifier = &self.quantifiers[place.quantifier];
        let proxy = quantifier.proxy;
        let source = Source {
            origin: quantifier.origin,
            generation: generation.max(self.generation(proxy)) + 1,
        };
        if let Some(&ground) = quantifier.axioms[place.axiom].instances.get(values) {
            self.date(terms, ground, source.generation);
            return Ok(self.live.add(proxy, Dependent::consequence(ground, true)));
        }
        let clause = &quantifier.axioms[place.axiom].clause;
        let pairs: Vec<(Term, Term)> =
            std::iter::zip(clause.variables.clone(), values.to_vec()).collect();
        if let Some(unaudited) = &mut self.unaudited {
            unaudited.push(justification(terms, quantifier.formula, clause, &pairs));
        }
        if let Some(events) = &mut self.events {
            events.push(Event::Instance(place, values.to_vec()));
        }
        let body = clause.body(terms);
        let instance = terms.instantiate(body, &pairs);
        let ground = self.formula(terms, instance, source)?;
        self.follow(terms, Rule::Instance, (proxy, true), ground, values);
        self.live.add(proxy, Dependent::consequence(ground, true));
        let quantifier = &mut self.quantifiers[place.quantifier];
        quantifier.instances += 1;
        quantifier.axioms[place.axiom]
            .instances
            .insert(values.to_vec(), ground);
        Ok(true)
    }
}
