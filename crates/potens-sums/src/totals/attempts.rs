//! Looking for a model among the tables of a few [shapes](super::shapes), in which the sums are counts.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{Limits, Model, Outcome, Reason, Solver, Term, TermMap, Terms};

use potens_counting::totals::{Amounts, CaseReader, Total};

use super::ledger::{Block, Ledger, is_hard};
use super::search::Context;
use super::shapes::{as_counts, fits, unrolled};
use crate::fragment::solver_for;

/// How many values of a cell an attempt allows.
const MOST_VALUES: usize = 6;
/// How long a range that is unrolled may be, for each free index.
pub(super) const STEPS_FOR_INDEX: usize = 8;

/// For each sum, values that its cells can have.
type Values = BTreeMap<Term, Vec<Term>>;

/// A kind of table.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Attempt {
    /// How many indices are free to add anything, and how many of those that the formulas name.
    free: usize,
    named: usize,
    /// What the other indices may add, besides 0.
    values: Values,
}

pub(super) struct Setting<'a> {
    pub(super) ledger: &'a Ledger,
    /// With the lemmas so far.
    pub(super) assertions: Vec<Term>,
    pub(super) assumptions: &'a [Term],
    pub(super) free: usize,
    pub(super) brief: Limits,
}

#[derive(Clone, Default)]
pub(super) struct Attempts {
    values: TermMap<Vec<Term>>,
    failed: BTreeSet<Attempt>,
}

impl Setting<'_> {
    /// The outcome of the goal with `facts`. It is `sat` only for a model with the right sums.
    fn check<S: Solver>(
        &self,
        context: &mut Context<S>,
        facts: &[Term],
    ) -> Result<Outcome, Reason> {
        context.statistics.add("sum-attempts", 1);
        let mut solver = solver_for(context.inner, &[&self.assertions, facts].concat());
        let outcome = solver.check(context.terms, self.assumptions, &self.brief);
        context.statistics.merge(&solver.statistics());
        match outcome {
            Outcome::Sat(model)
                if !self
                    .ledger
                    .wrong_sums(context.terms, &model, &self.brief)
                    .is_empty() =>
            {
                Ok(Outcome::Unsat(Vec::new()))
            }
            Outcome::Unknown(reason) if !reason.is_local() && reason != Reason::Effort => {
                Err(reason)
            }
            outcome => Ok(outcome),
        }
    }

    /// Counting cannot handle a summand such as `a[i + 1]`. Gives that sum written out, for a short range.
    fn short_range(&self, terms: &mut Terms, block: &Block, total: Total) -> Option<[Term; 2]> {
        let is_hard = is_hard(terms, block.index, total);
        is_hard
            .then(|| unrolled(terms, block.index, total, STEPS_FOR_INDEX * self.free))?
            .map(|range| [range.is_short, range.equation])
    }

    /// That each table has the shape of `attempt`, and what the sums then are.
    fn shaped(&self, terms: &mut Terms, attempt: &Attempt) -> Vec<Term> {
        let mut facts = Vec::new();
        for (&sort, block) in &self.ledger.blocks {
            let mut listed = if attempt.named > 0 {
                block.named.clone()
            } else {
                Vec::new()
            };
            listed.extend((0..attempt.free).map(|_| terms.fresh("index", sort)));
            for total in block.sums() {
                let is_hard = is_hard(terms, block.index, total);
                let values = attempt
                    .values
                    .get(&total.term)
                    .filter(|_| !is_hard)
                    .map_or(&[][..], Vec::as_slice);
                let shape = self.short_range(terms, block, total).unwrap_or_else(|| {
                    [fits, as_counts].map(|say| say(terms, block.index, total, &listed, values))
                });
                facts.extend(shape.map(|fact| terms.implies(total.is_finite, fact)));
            }
        }
        facts
    }

    /// That the named indices are equal as in `near`, and that the free ones make up the sums.
    /// On a long program, finding those equalities again would be most of the work.
    fn like(&self, terms: &mut Terms, near: &Model) -> Vec<Term> {
        let mut facts = Vec::new();
        for (&sort, block) in &self.ledger.blocks {
            let mut reader = CaseReader::new(terms, near, &self.brief);
            let values: Vec<_> = block
                .named
                .iter()
                .map(|&name| (reader.value(name), name))
                .collect();
            drop(reader);
            let mut firsts = BTreeMap::new();
            for (value, name) in values {
                let first = *firsts.entry(value).or_insert(name);
                facts.push(terms.eq(name, first));
            }
            let mut listed: Vec<Term> = firsts.into_values().collect();
            listed.extend((0..self.free).map(|_| terms.fresh("index", sort)));
            facts.push(terms.distinct(&listed));
            for total in block.sums() {
                let shape = self.short_range(terms, block, total).unwrap_or_else(|| {
                    let at = |&name: &Term| terms.instantiate(total.cell, &[(block.index, name)]);
                    let amounts: Vec<Term> = listed.iter().map(at).collect();
                    let sum = terms.add(&amounts);
                    [
                        fits(terms, block.index, total, &listed, &[]),
                        terms.eq(total.term, sum),
                    ]
                });
                facts.extend(shape.map(|fact| terms.implies(total.is_finite, fact)));
            }
        }
        facts
    }
}

impl Attempts {
    /// Notes the cells of `rows`, which `totals` can be a sum of. The oldest values make way.
    pub(super) fn note_rows(&mut self, terms: &mut Terms, totals: &[Total], rows: &[Amounts]) {
        for (place, total) in totals
            .iter()
            .enumerate()
            .filter(|(_, total)| !total.is_count)
        {
            let values = self.values.entry(total.term).or_default();
            for cell in rows
                .iter()
                .map(|row| &row[place])
                .filter(|cell| !cell.is_zero())
            {
                let value = terms.number(terms.sort(total.term), cell.to_big());
                values.retain(|&other| other != value);
                values.push(value);
            }
            values.drain(..values.len().saturating_sub(MOST_VALUES));
        }
    }

    /// Tries the shapes that have not failed, the cheapest first.
    pub(super) fn run<S: Solver>(
        &mut self,
        context: &mut Context<S>,
        setting: &Setting,
        near: Option<&Model>,
    ) -> Result<Option<Model>, Reason> {
        let free = setting.free;
        let named = setting
            .ledger
            .blocks
            .values()
            .map(|block| block.named.len())
            .sum();
        if let Some(near) = near.filter(|_| named > 0) {
            let facts = setting.like(context.terms, near);
            if let Outcome::Sat(model) = setting.check(context, &facts)? {
                return Ok(Some(model));
            }
        }
        let mut values: Values = self.values.clone().into_iter().collect();
        values.values_mut().for_each(|list| list.sort_unstable());
        let attempts = [
            Attempt {
                free,
                named: 0,
                values: Values::new(),
            },
            Attempt {
                free: 0,
                named: 0,
                values: values.clone(),
            },
            Attempt {
                free,
                named,
                values: Values::new(),
            },
            Attempt {
                free,
                named,
                values,
            },
        ];
        // Without a new candidate, only new values are worth another try.
        for attempt in attempts
            .into_iter()
            .filter(|attempt| near.is_some() || !attempt.values.is_empty())
        {
            if !self.failed.contains(&attempt) {
                let facts = setting.shaped(context.terms, &attempt);
                match setting.check(context, &facts)? {
                    Outcome::Sat(model) => return Ok(Some(model)),
                    Outcome::Unknown(Reason::Effort) => {}
                    _ => drop(self.failed.insert(attempt)),
                }
            }
        }
        Ok(None)
    }
}
