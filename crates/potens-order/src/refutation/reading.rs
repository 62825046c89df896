//! What a model of the ground solver says: its case, and the quantifiers, totals and reads in that.

use std::sync::Arc;

use potens_core::{Limits, Model, Op, Solver, Sort, Term, TermSet, Terms};
use potens_counting::totals::{Case, CaseReader};

use super::candidate::{Candidate, Counted, Once};
use super::lemma::{INCIDENTAL, Lemma, Witnesses};
use super::matching::Quantifier;
use super::{Refutation, instances};
use crate::bodies::{is_opaque, is_read, is_total};

/// A model of the ground solver, and its case.
pub(super) struct Reading {
    pub(super) model: Model,
    pub(super) case: Case,
    /// How many of the first atoms of the case are there for the problem's own formulas.
    pub(super) stated: usize,
}

impl<S: Solver> Refutation<S> {
    pub(super) fn read(&self, terms: &mut Terms, model: Model, limits: &Limits) -> Reading {
        let mut case = Case::default();
        let mut extend = |formulas: Vec<Term>| {
            let roots: Vec<Term> = formulas
                .into_iter()
                .flat_map(|formula| terms.conjuncts(formula))
                .collect();
            CaseReader::new(terms, &model, limits).extend(&mut case, &roots);
            case.atoms.len()
        };
        let stated = extend([&self.assertions[..], &self.assumptions].concat());
        extend(self.lemmas.iter().map(|&(lowered, _)| lowered).collect());
        Reading {
            model,
            case,
            stated,
        }
    }

    /// Finds the quantifiers, totals and reads of `candidate`. Gives the lemmas that its quantifiers lack.
    pub(super) fn read_case(&mut self, candidate: &mut Candidate) -> Vec<Lemma> {
        let mut lemmas = Vec::new();
        for &(atom, truth) in &candidate.case.atoms {
            let meaning = candidate.raise(atom);
            let terms = &mut *candidate.terms;
            let is_relation = matches!(terms.op(meaning), Op::Eq | Op::Subset);
            let shape = is_relation
                .then(|| terms.collection(terms.sort(terms.args(meaning)[0])))
                .flatten();
            if shape.is_some_and(|(index, _)| terms.has_sets(index)) {
                continue;
            }
            let Some(source) = terms
                .pointwise(meaning)
                .filter(|&all| terms.op(all) == Op::Forall)
            else {
                continue;
            };
            if !truth {
                if candidate.is_new(Once::Witnesses, atom) {
                    let witnesses = Witnesses::of_prefix(candidate.terms, source);
                    lemmas.push(instances::skolemised(candidate, atom, witnesses));
                }
                continue;
            }
            let quantifier = self.quantifiers.entry(atom).or_insert_with(|| {
                let has_pattern = || {
                    terms
                        .subterms(&[source])
                        .iter()
                        .any(|&part| terms.op(part) == Op::Pattern)
                };
                if candidate.memory.questions.contains(&source)
                    || (self.obeys_patterns && has_pattern())
                {
                    return None;
                }
                let prenexed = instances::prenexed(terms, source).filter(|_| !is_relation);
                let is_flat = prenexed.is_none();
                lemmas.extend(prenexed);
                is_flat.then(|| {
                    Arc::new(Quantifier::new(
                        terms,
                        &mut candidate.memory.ground,
                        atom,
                        source,
                    ))
                })
            });
            candidate.quantifiers.extend(quantifier.clone());
        }
        let atoms: Vec<Term> = candidate.case.atoms.iter().map(|&(atom, _)| atom).collect();
        for part in candidate.terms.subterms(&atoms) {
            if is_read(candidate.terms, part) {
                candidate.reads.push(part);
            }
            if candidate.memory.generation(part) == INCIDENTAL && candidate.level.generation < 2 {
                continue;
            }
            let total = counted(candidate, part);
            candidate.totals.extend(total);
        }
        add_reads_of_bodies(candidate);
        let memory = &*candidate.memory;
        candidate.reads.sort_by_key(|&read| memory.generation(read));
        lemmas
    }
}

/// The total that `constant` stands for, if it is one that is sure to be defined.
fn counted(candidate: &mut Candidate, constant: Term) -> Option<Counted> {
    let memory = &mut *candidate.memory;
    let terms = &mut *candidate.terms;
    let total = memory
        .ground
        .meaning(constant)
        .filter(|&meaning| is_total(terms, meaning))?;
    let is_defined =
        memory.defined.contains(&constant) || memory.finite_sorts.has_total(terms, total);
    let sort = terms.shape(terms.args(total)[0]).0;
    if !is_defined || sort == Sort::BOOL || terms.has_sets(sort) {
        return None;
    }
    let index = memory.index(terms, sort);
    let summation = terms.summation(total, index);
    Some(Counted {
        term: constant,
        summation: summation.map(|part| candidate.lower(part)),
    })
}

/// Adds the closed reads in the totals and quantifiers of `candidate` to its reads. Each is as old as its binder.
fn add_reads_of_bodies(candidate: &mut Candidate) {
    let cell = |total: &Counted| (total.term, total.summation.cell(candidate.terms));
    let mut bodies: Vec<(Term, Term)> = candidate.totals.iter().map(cell).collect();
    bodies.extend(
        (candidate.quantifiers.iter()).map(|quantifier| (quantifier.atom, quantifier.body)),
    );
    let terms = &*candidate.terms;
    let mut known = TermSet::from_iter(candidate.reads.iter().copied());
    for (binder, body) in bodies {
        let generation = candidate.memory.generation(binder);
        terms.walk(&[body], &mut TermSet::default(), |part| {
            if terms.is_closed(part) && is_read(terms, part) {
                candidate.memory.note_generation(part, generation);
                candidate.reads.extend(known.insert(part).then_some(part));
            }
            !is_opaque(terms, part)
        });
    }
}
