//! The lemmas on quantifiers that need no rows: witnesses, prenex forms, and instances at the reads of the case.

use potens_core::outline::Hint;
use potens_core::{Op, Term, TermMap, Terms};

use super::candidate::Candidate;
use super::lemma::{Lemma, Witnesses};
use super::matching::Quantifier;
use crate::bodies::without_patterns;

/// That `atom`, which holds if the quantifier `source` does, is true or has `witnesses` to the contrary.
pub(super) fn skolemised(candidate: &mut Candidate, atom: Term, witnesses: Witnesses) -> Lemma {
    let claim = candidate.raise(atom);
    let mut generation = candidate.memory.generation(atom);
    // The witness of an unfolded claim is as good as one of the problem's. That of a witness could start a loop.
    let parts = candidate.terms.subterms(&[claim]);
    let promoted = &mut candidate.memory.promoted;
    if generation > candidate.level.generation && !parts.iter().any(|part| promoted.contains(part))
    {
        generation = candidate.level.generation;
        promoted.extend(&witnesses.constants);
    }

    let formula = candidate.terms.implies(witnesses.body, claim);
    Lemma {
        preamble: witnesses.hints,
        ..Lemma::new(formula, generation, Vec::new())
    }
}

/// A quantifier in `body` that could stand at its top, because only `and` and `or` are above it.
fn inner_quantifier(terms: &Terms, body: Term) -> Option<Term> {
    let mut signs = TermMap::<[bool; 2]>::default();
    let mut open = vec![(body, Some(true))];
    while let Some((part, sign)) = open.pop() {
        let seen = signs.entry(part).or_default();
        let before = *seen;
        seen[0] |= sign != Some(true);
        seen[1] |= sign != Some(false);
        if *seen == before || terms.is_closed(part) {
            continue;
        }
        let inner = match terms.op(part) {
            Op::Not => sign.map(|sign| !sign),
            Op::And | Op::Or => sign,
            _ => None,
        };
        open.extend(terms.args(part).iter().map(|&arg| (arg, inner)));
    }
    let is_movable = |&(&part, signs): &(&Term, &[bool; 2])| {
        terms.op(part) == Op::Forall && !terms.is_closed(part) && *signs == [false, true]
    };
    signs.iter().filter(is_movable).map(|(&part, _)| part).max()
}

/// That `quantifier` implies itself with an inner one moved to the top, if it has such a one.
pub(super) fn prenexed(terms: &mut Terms, quantifier: Term) -> Option<Lemma> {
    let (outer, body) = terms.opened(quantifier);
    let nested = inner_quantifier(terms, body)?;
    let (inner, matrix) = terms.opened(nested);
    let flat = terms.substitute(body, &mut TermMap::from_iter([(nested, matrix)]));
    let variables = [&outer[..], &inner].concat();
    let whole = terms.forall_many(&variables, without_patterns(terms, flat));
    let Witnesses {
        constants,
        mut hints,
        ..
    } = Witnesses::of_prefix(terms, whole);
    if constants.len() == variables.len() {
        let (first, rest) = constants.split_at(outer.len());
        let pairs: Vec<(Term, Term)> = outer.into_iter().zip(first.iter().copied()).collect();
        let nested = terms.instantiate(nested, &pairs);
        hints.extend(
            [(quantifier, first), (nested, rest)].map(|(quantifier, values)| Hint::Instance {
                quantifier,
                values: values.to_vec(),
            }),
        );
    }
    Some(Lemma::new(terms.implies(quantifier, whole), 0, hints))
}

/// The instance of `quantifier` at the lowered `values`.
fn instance(candidate: &mut Candidate, quantifier: &Quantifier, values: &[Term]) -> Lemma {
    let values: Vec<Term> = values.iter().map(|&value| candidate.raise(value)).collect();
    let claim = candidate.raise(quantifier.atom);
    let terms = &mut *candidate.terms;
    let mut next = values.iter();
    let body = terms.open_prefix(quantifier.source, |_, _| {
        *next.next().expect("each has a value")
    });
    let step = Hint::Instance {
        quantifier: quantifier.source,
        values,
    };
    Lemma::new(terms.implies(claim, body), 0, vec![step])
}

/// The instances at old reads that the candidate breaks, or that have a quantifier or a total of their own.
pub(super) fn at_reads(candidate: &mut Candidate) -> Vec<Lemma> {
    let mut lemmas = Vec::new();
    for generation in 0..=candidate.level.generation {
        let reads = candidate.reads_up_to(generation);
        for quantifier in candidate.quantifiers.clone() {
            if candidate.memory.for_rows.contains(&quantifier.source) {
                continue;
            }
            if candidate.is_late() {
                break;
            }
            for values in quantifier.complete(candidate, vec![quantifier.unbound()], &reads) {
                let body = quantifier.at(candidate, &values);
                let parts = candidate.terms.subterms(&[body]);
                let memory = &*candidate.memory;
                let is_unseen = |part: &Term| {
                    memory.ground.meaning(*part).is_some() && !memory.generations.contains_key(part)
                };
                if parts.iter().any(is_unseen) || !candidate.holds(body) {
                    lemmas.push(Lemma {
                        generation: generation + 1,
                        ..instance(candidate, &quantifier, &values)
                    });
                }
            }
        }
        if !lemmas.is_empty() {
            break;
        }
    }
    lemmas
}
