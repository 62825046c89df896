//! The round that judges the totals of one block of the ledger, in one candidate.

use std::collections::BTreeSet;

use potens_core::outline::Hint;
use potens_core::{Justification, Limits, Model, Op, Reason, Solver, Term, TermMap, Terms};
use potens_counting::totals::{self, Case, CaseReader, FewValues, Premise, Round};

use super::ledger::{Block, Ledger};
use super::shapes::{as_counts, counted};

/// The most named indices that a cut counts one by one.
const MOST_NAMED: usize = 128;
/// A sum whose cells can have at most this many values is written as counts.
const MOST_VALUES: usize = 12;

/// The body of `atom` at `index`, if it says something of every value of that sort.
pub(super) fn body_at(terms: &mut Terms, atom: Term, index: Term) -> Option<Term> {
    let relation = terms
        .pointwise(atom)
        .filter(|&all| terms.op(all) == Op::Forall)?;
    (terms.sort(terms.args(relation)[0]) == terms.sort(index)).then(|| terms.open(relation, index))
}

/// The round for those totals of `block` that are finite in `model`, with their cells spelt out.
pub(super) fn round<'a, S: Solver>(
    inner: &S,
    terms: &mut Terms,
    ledger: &Ledger,
    block: &Block,
    (model, case): (&'a Model, &'a Case),
    limits: &Limits,
) -> Round<'a, S> {
    let index = block.index;
    let mut spelt = TermMap::default();
    let mut reader = CaseReader::new(terms, model, limits);
    let mut totals = block.totals.clone();
    totals.retain(|total| reader.holds(total.is_finite) == Some(true));
    let empty: Vec<bool> = totals
        .iter()
        .map(|total| total.is_count && reader.number(total.term).is_zero())
        .collect();
    let mut values = BTreeSet::new();
    let mut named = block.named.clone();
    named.retain(|&name| reader.value(name).is_some_and(|value| values.insert(value)));
    drop(reader);
    named.truncate(MOST_NAMED);
    let mut guards = Vec::new();
    let mut literals = Vec::new();
    let zero = terms.int(0);
    for &(atom, truth) in case
        .atoms
        .iter()
        .filter(|&&(atom, _)| !ledger.equations.has(terms, atom))
        .collect::<Vec<_>>()
    {
        match body_at(terms, atom, index) {
            Some(body) if truth => guards.push(Premise {
                literal: atom,
                claim: ledger.equations.spelt_out(terms, body, &mut spelt),
            }),
            Some(_) => {}
            None => literals.push(terms.signed(atom, truth)),
        }
    }
    for (total, is_empty) in totals.iter_mut().zip(empty) {
        total.cell = ledger.equations.spelt_out(terms, total.cell, &mut spelt);
        // Without this the rows would only come ever closer to proving that a sum over an empty set is 0.
        if is_empty
            && case
                .atoms
                .iter()
                .any(|&(atom, _)| terms.subterms(&[atom]).contains(&total.term))
        {
            let has_none = terms.le(total.term, zero);
            let is_finite = terms.is_finite(terms.args(total.term)[0]);
            guards.push(Premise {
                literal: terms.and(&[is_finite, has_none]),
                claim: terms.le(total.cell, zero),
            });
        }
    }
    let block = totals::Block {
        index,
        totals,
        guards,
        literals,
        named,
    };
    Round::new(inner, terms, block, (model, case))
}

/// The sum at `place` as counts, if its cells can have only a few values.
pub(super) fn sum_as_counts<S: Solver>(
    round: &mut Round<S>,
    terms: &mut Terms,
    place: usize,
    limits: &Limits,
) -> Result<Option<Justification>, Reason> {
    let Some(FewValues { values, premises }) =
        round.pool.values(terms, place, MOST_VALUES, limits)?
    else {
        return Ok(None);
    };
    let total = round.block.totals[place];
    let mut listed = round.block.named.clone();
    listed.retain(|&name| {
        let claim = terms.ne(round.block.index, name);
        premises.iter().any(|premise| premise.claim == claim)
    });
    let equation = as_counts(terms, round.block.index, total, &listed, &values);
    let known = [&values[..], &[terms.zero(terms.sort(total.cell))]].concat();
    let bad = terms.is_none_of(total.cell, &known);
    let counts = counted(terms, round.block.index, total, &listed, &values);
    let counts = [counts, vec![terms.zero(terms.sort(total.term))]].concat();
    let counts = terms.add(&counts);
    let cuts = Hint::balance(terms, total.term, counts, &listed).into();
    Ok(Some(round.justification(
        terms,
        &premises,
        vec![total.is_finite],
        equation,
        (&listed, bad),
        cuts,
    )))
}
