//! The outline of a refutation: its instances, witnesses and cuts, in the order in which they were made.

use potens_core::outline::Hint;
use potens_core::{Justification, Role, Term, Terms};
use rustc_hash::FxHashMap;

use super::Grounding;
use crate::clauses::{AxiomPlace, Clause};

pub(super) enum Event {
    Instance(AxiomPlace, Vec<Term>),
    Other(Hint),
}

/// `clause` as one formula, and if that is not `quantifier` itself, the lemma that it follows from that.
fn generalised(terms: &mut Terms, quantifier: Term, clause: &Clause) -> (Term, Option<Hint>) {
    let body = clause.body(terms);
    let general = terms.forall_many(&clause.variables, body);
    if general == quantifier {
        return (general, None);
    }
    let mut rest = general;
    let mut pairs = Vec::new();
    let mut outline = Vec::new();
    for &variable in &clause.variables {
        let constant = terms.fresh("witness", terms.sort(variable));
        outline.push(Hint::Witness {
            constant,
            quantifier: rest,
        });
        pairs.push((variable, constant));
        if terms.op(rest) == potens_core::Op::Forall {
            rest = terms.open(rest, constant);
        }
    }
    // A variable that the clause has lost may have any value.
    for part in clause.openings.iter().flatten() {
        for variable in terms.free_variables(*part).to_vec() {
            if pairs.iter().all(|pair| pair.0 != variable) {
                pairs.push((variable, terms.fresh("any", terms.sort(variable))));
            }
        }
    }
    for opening in &clause.openings {
        let [quantifier, value] = opening.map(|part| terms.instantiate(part, &pairs));
        outline.push(Hint::Instance {
            quantifier,
            values: vec![value],
        });
    }
    let clause = vec![terms.not(quantifier), general];
    (
        general,
        Some(Hint::Lemma {
            name: "instances",
            clause,
            outline,
        }),
    )
}

impl Grounding {
    /// Notes a hint, if an outline is wanted.
    pub(crate) fn note(&mut self, hint: impl FnOnce() -> Hint) {
        if let Some(events) = &mut self.events {
            events.push(Event::Other(hint()));
        }
    }

    /// Notes why a lemma holds, if an audit or an outline is wanted.
    pub(crate) fn justify(&mut self, justification: impl FnOnce() -> Justification) {
        if self.events.is_none() && self.unaudited.is_none() {
            return;
        }
        let justification = justification();
        if let Some(events) = &mut self.events {
            events.extend(justification.hints.iter().cloned().map(Event::Other));
        }
        if let Some(unaudited) = &mut self.unaudited {
            unaudited.push(justification);
        }
    }

    /// Takes the hints out.
    pub(crate) fn outline(&mut self, terms: &mut Terms) -> Vec<Hint> {
        let is_fresh = |ground: Term| matches!(terms.role(ground), Some(Role::Fresh));
        let mut names: Vec<(Term, Term)> = self
            .grounded
            .iter()
            .map(|(&source, &ground)| (source, ground))
            .collect();
        // The constant for a term is newer than that term.
        names.retain(|&(source, ground)| is_fresh(ground) && source < ground);
        names.sort_unstable();
        let mut hints: Vec<Hint> = names
            .into_iter()
            .map(|(meaning, constant)| Hint::Name { constant, meaning })
            .collect();
        let mut generals = FxHashMap::default();
        for event in self.events.as_mut().map(std::mem::take).unwrap_or_default() {
            match event {
                Event::Other(hint) => hints.push(hint),
                Event::Instance(place, values) => {
                    let quantifier = *generals.entry(place).or_insert_with(|| {
                        let source = &self.quantifiers[place.quantifier];
                        let (general, lemma) =
                            generalised(terms, source.formula, &source.axioms[place.axiom].clause);
                        hints.extend(lemma);
                        general
                    });
                    hints.push(Hint::Instance { quantifier, values });
                }
            }
        }
        hints
    }
}
