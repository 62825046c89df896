//! Counts across long chains of writes.
//!
//! Each write changes a count by a small term, and a few writes together often change nothing: a swap or a rotation.
//! Where that does not show in the terms themselves, the search has no atom in which to learn it, and splits on every
//! step. So when it stalls, short stretches are tried in a second solver, and those that always cancel become lemmas.

use potens_core::theory::Rule;
use potens_core::{BigInt, Limits, Op, Outcome, Reason, Solver, Term, TermSet, Terms, tuning};

use crate::lowering::Lowering;

const LONGEST_STRETCH: usize = 6;
/// A chain is given up after this many steps in a row that start no stretch: with those left, the search splits anyway.
const MOST_MISSES: usize = LONGEST_STRETCH + 1;

/// `sum` with a constant for each `ite` that lies under many others. Those are reads of the array before the stretch.
fn shallow(terms: &mut Terms, sum: Term, depth: usize) -> Term {
    let mut level = vec![sum];
    let mut seen = TermSet::default();
    for _ in 0..depth {
        let mut next = Vec::new();
        terms.walk(&level, &mut seen, |term| {
            let is_choice = terms.op(term) == Op::Ite
                && terms.args(term)[1..].iter().all(|&branch| {
                    terms
                        .as_int(branch)
                        .is_none_or(|number| *number != BigInt::ZERO)
                });
            next.extend(terms.args(term).iter().filter(|_| is_choice));
            !is_choice
        });
        level = next;
    }
    let mut deep = Vec::new();
    terms.walk(&level, &mut seen, |term| {
        deep.extend((terms.op(term) == Op::Ite).then_some(term));
        terms.op(term) != Op::Ite
    });
    let mut constants = deep
        .into_iter()
        .map(|term| (term, terms.fresh("before", terms.sort(term))))
        .collect();
    terms.substitute(sum, &mut constants)
}

/// The assumptions under which `sum` is 0, if that is quick to prove.
fn cancels(
    solver: &mut impl Solver,
    terms: &mut Terms,
    sum: Term,
    assumed: &[Term],
    limits: &Limits,
) -> Option<Vec<Term>> {
    let zero = terms.int(0);
    let mut premises = Vec::new();
    for side in [terms.lt(sum, zero), terms.lt(zero, sum)] {
        solver.push();
        solver.assert(side);
        let outcome = solver.check(terms, assumed, limits);
        solver.pop();
        let Outcome::Unsat(core) = outcome else {
            return None;
        };
        premises.extend(core);
    }
    Some(premises)
}

/// Proves what it can about the chains that have not been tried, with `solver`, which has no assertions.
pub(crate) fn cancel_stretches(
    mut solver: impl Solver,
    terms: &mut Terms,
    lowering: &mut Lowering,
    assumed: &[Term],
    limits: &Limits,
) -> Result<(), Reason> {
    let mut counting: TermSet = lowering
        .tables
        .iter()
        .flat_map(|table| &table.counts)
        .map(|count| count.whole)
        .collect();
    for term in terms.subterms(&[&lowering.outbox.problem, assumed].concat()) {
        counting.extend(
            terms
                .args(term)
                .iter()
                .any(|part| counting.contains(part))
                .then_some(term),
        );
    }
    let [facts, assumed] = [&lowering.outbox.problem[..], assumed].map(|formulas| {
        formulas
            .iter()
            .copied()
            .filter(|formula| !counting.contains(formula))
            .collect::<Vec<_>>()
    });
    facts.iter().for_each(|&fact| solver.assert(fact));
    let brief = limits.clone().with_effort(tuning::EFFORT_FOR_STRETCH.get());
    for chain in std::mem::take(&mut lowering.writes.chains) {
        let mut start = 0;
        let mut misses = 0;
        while start < chain.len() && misses < MOST_MISSES {
            limits.poll()?;
            let found = (start + 1..=chain.len().min(start + LONGEST_STRETCH)).find_map(|end| {
                let sum = terms.add(&chain[start..end]);
                let general = shallow(terms, sum, end - start + 1);
                Some((
                    end,
                    sum,
                    cancels(&mut solver, terms, general, &assumed, &brief)?,
                ))
            });
            (start, misses) = found
                .as_ref()
                .map_or((start + 1, misses + 1), |found| (found.0, 0));
            if let Some((_, sum, premises)) = found {
                let zero = terms.int(0);
                let premise = terms.and(&premises);
                let conclusion = terms.eq(sum, zero);
                let lemma = terms.implies(premise, conclusion);
                lowering.lemma(terms, Rule::Cancellation, &[sum], lemma);
                lowering
                    .outbox
                    .owe(lemma, || [&facts[..], &[terms.not(lemma)]].concat());
            }
        }
    }
    Ok(())
}
