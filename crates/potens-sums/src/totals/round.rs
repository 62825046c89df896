//! Judging the totals of one block in one candidate.

use std::collections::BTreeSet;

use potens_core::outline::{self, Hint};
use potens_core::{Justification, Limits, Model, Op, Reason, Solver, Sort, Term, TermMap, Terms};
use potens_linear::{Int, Rational};

use potens_counting::totals::writes::added_by;
use potens_counting::totals::{
    Amounts, Case, CaseReader, Cut, FewValues, Form, Master, Pool, Premise, exceeds, weight_of,
    weighted,
};

use super::ledger::{Block, Ledger, Total};
use super::shapes::{as_counts, counted};

/// The most named indices that a cut counts one by one.
const MOST_NAMED: usize = 128;
/// A sum whose cells can have at most this many values is written as counts.
const MOST_VALUES: usize = 12;

/// What a cut has to contradict.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    /// The linear constraints of the case.
    Case,
    /// The candidate's own numbers.
    Point,
    /// Their remainders.
    Remainders,
}

pub(super) struct Round<'a, S> {
    model: &'a Model,
    case: &'a Case,
    index: Term,
    /// Those that are finite in the candidate, with their cells spelt out.
    pub(super) totals: Vec<Total>,
    guards: Vec<Premise>,
    literals: Vec<Term>,
    /// One for each value that a named index has.
    named: Vec<Term>,
    pub(super) pool: Pool<S>,
    /// Whether the oracle knows that its index is none of those named.
    is_apart: bool,
}

/// The body of `atom` at `index`, if it says something of every value of that sort.
pub(super) fn body_at(terms: &mut Terms, atom: Term, index: Term) -> Option<Term> {
    let relation = terms
        .pointwise(atom)
        .filter(|&all| terms.op(all) == Op::Forall)?;
    (terms.sort(terms.args(relation)[0]) == terms.sort(index)).then(|| terms.open(relation, index))
}

fn pool<S: Solver>(
    inner: &S,
    terms: &mut Terms,
    index: Term,
    totals: &[Total],
    guards: &[Premise],
    literals: &[Term],
) -> Pool<S> {
    let cells: Vec<Term> = totals.iter().map(|total| total.cell).collect();
    let is_count = totals.iter().map(|total| total.is_count).collect();
    Pool::new(
        inner.fresh(),
        terms,
        (index, &cells),
        is_count,
        guards,
        literals,
    )
}

impl<'a, S: Solver> Round<'a, S> {
    pub(super) fn new(
        inner: &S,
        terms: &mut Terms,
        ledger: &Ledger,
        block: &Block,
        (model, case): (&'a Model, &'a Case),
        limits: &Limits,
    ) -> Self {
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
        let pool = pool(inner, terms, index, &totals, &guards, &literals);
        Round {
            model,
            case,
            index,
            totals,
            guards,
            literals,
            named,
            pool,
            is_apart: false,
        }
    }

    /// Tells the oracle that its index is none of those named, if it compares that with anything.
    fn set_apart(&mut self, inner: &S, terms: &mut Terms) {
        let roots: Vec<Term> = self
            .guards
            .iter()
            .map(|guard| guard.claim)
            .chain(self.totals.iter().map(|total| total.cell))
            .collect();
        let compares = |&part: &Term| {
            matches!(terms.op(part), Op::Eq | Op::Le) && terms.args(part).contains(&self.index)
        };
        if !std::mem::replace(&mut self.is_apart, true)
            && terms.subterms(&roots).iter().any(compares)
        {
            let mut guards = self.guards.clone();
            guards.extend(self.named.iter().map(|&name| Premise {
                literal: Term::TRUE,
                claim: terms.ne(self.index, name),
            }));
            let queries = self.pool.oracle.queries;
            self.pool = pool(
                inner,
                terms,
                self.index,
                &self.totals,
                &guards,
                &self.literals,
            );
            self.pool.oracle.queries = queries;
        }
    }

    /// A cut against `target`, which counts the named indices one by one if `is_naming`.
    pub(super) fn cut(
        &mut self,
        inner: &S,
        terms: &mut Terms,
        target: Target,
        is_naming: bool,
        limits: &Limits,
    ) -> Result<Option<Justification>, Reason> {
        let is_whole = self
            .totals
            .iter()
            .all(|total| terms.sort(total.term) == Sort::INT);
        if (is_naming && self.named.is_empty()) || (target == Target::Remainders && !is_whole) {
            return Ok(None);
        } else if is_naming {
            self.set_apart(inner, terms);
        }
        // Rows that the oracle has found apart from the named indices say nothing about those.
        let named = if is_naming || self.is_apart {
            self.named.clone()
        } else {
            Vec::new()
        };
        let mut at = |term: Term, name: Term| terms.instantiate(term, &[(self.index, name)]);
        let cells: Vec<Vec<Term>> = named
            .iter()
            .map(|&name| {
                self.totals
                    .iter()
                    .map(|total| at(total.cell, name))
                    .collect()
            })
            .collect();
        let mut instances = Vec::new();
        for guard in self.guards.iter().filter(|_| target == Target::Case) {
            instances.extend(named.iter().map(|&name| at(guard.claim, name)));
        }
        let mut reader = CaseReader::new(terms, self.model, limits);
        let mut rests = Vec::new();
        let mut actual = Vec::new();
        for (place, total) in self.totals.iter().enumerate() {
            let value = cells.iter().fold(reader.number(total.term), |rest, row| {
                &rest - &reader.number(row[place])
            });
            let parts = cells.iter().map(|row| (row[place], Rational::from(-1)));
            rests.push(match target {
                Target::Case => reader.form(parts.chain([(total.term, Rational::ONE)])),
                _ => Form::number(value.clone()),
            });
            actual.push(value);
        }
        let mut case = self.case.clone();
        reader.extend(&mut case, &instances);
        let rows: Vec<Amounts> = cells
            .iter()
            .map(|row| row.iter().map(|&cell| reader.number(cell)).collect())
            .collect();
        drop(reader);
        let found = match target {
            Target::Remainders => self.pool.separate_by_remainders(terms, &actual, limits)?,
            _ => self.pool.separate(
                terms,
                &mut Master::of_forms(&rests, &case.constraints),
                &actual,
                limits,
            )?,
        };
        Ok(found.map(|cut| {
            let is_apart = |terms: &mut Terms, name: Term| {
                let claim = terms.ne(self.index, name);
                cut.premises.iter().any(|premise| premise.claim == claim)
            };
            let mut listed = Vec::new();
            for (&name, row) in named.iter().zip(&rows) {
                if !weight_of(&cut.weights, row).is_zero() || is_apart(terms, name) {
                    listed.push(name);
                }
            }
            self.lemma(terms, &cut, &listed)
        }))
    }

    /// That `premises` imply `conclusion`, because no row outside `listed` has `bad`.
    fn justification(
        &self,
        terms: &mut Terms,
        premises: &[Premise],
        mut conditions: Vec<Term>,
        conclusion: Term,
        (listed, bad): (&[Term], Term),
        cuts: Vec<Hint>,
    ) -> Justification {
        conditions.extend(premises.iter().map(|premise| premise.literal));
        let condition = terms.and(&conditions);
        let is_other = terms.is_none_of(self.index, listed);
        let row = terms.and(&[is_other, bad]);
        let exists = terms.exists(self.index, row);
        let lemma = terms.implies(condition, conclusion);
        Justification::new(lemma, vec![condition, exists]).derived_by(cuts)
    }

    fn lemma(&self, terms: &mut Terms, cut: &Cut, listed: &[Term]) -> Justification {
        let used = self
            .totals
            .iter()
            .zip(&cut.weights)
            .filter(|(_, weight)| !weight.is_zero());
        let conditions = used.map(|(total, _)| total.is_finite).collect();
        let (totals, cells): (Vec<Term>, Vec<Term>) = self
            .totals
            .iter()
            .map(|total| (total.term, total.cell))
            .unzip();
        let cell = weighted(terms, &cut.weights, &cells);
        let added = added_by(terms, self.index, cell, listed);
        let (conclusion, bad) = if let Some(modulus) = &cut.modulus {
            let total = weighted(terms, &cut.weights, &totals);
            let divisor = terms.int(modulus.to_big());
            let rest = terms.sub(total, added);
            let is_fine = terms.divides(divisor, cell);
            (terms.divides(divisor, rest), terms.not(is_fine))
        } else {
            // The totals of negative weight go to the right, for people to read.
            let side = |terms: &mut Terms, sign: i64| {
                let weights: Vec<_> = cut
                    .weights
                    .iter()
                    .map(|weight| (weight * &sign.into()).max(0.into()))
                    .collect();
                let sum = weighted(terms, &weights, &totals);
                if terms.sort(sum) == terms.sort(cell) {
                    sum
                } else {
                    terms.int_to_real(sum)
                }
            };
            let left = side(terms, 1);
            let right = side(terms, -1);
            let right = terms.add(&[right, added]);
            (terms.le(left, right), exceeds(terms, cell, &Rational::ZERO))
        };
        let hint = Hint::Cut(outline::Cut {
            modulus: cut.modulus.as_ref().map(Int::to_big).unwrap_or_default(),
            ..outline::Cut::new(weighted(terms, &cut.weights, &totals), listed)
        });
        self.justification(
            terms,
            &cut.premises,
            conditions,
            conclusion,
            (listed, bad),
            vec![hint],
        )
    }

    /// The sum at `place` as counts, if its cells can have only a few values.
    pub(super) fn as_counts(
        &mut self,
        terms: &mut Terms,
        place: usize,
        limits: &Limits,
    ) -> Result<Option<Justification>, Reason> {
        let Some(FewValues { values, premises }) =
            self.pool.values(terms, place, MOST_VALUES, limits)?
        else {
            return Ok(None);
        };
        let total = self.totals[place];
        let mut listed = self.named.clone();
        listed.retain(|&name| {
            let claim = terms.ne(self.index, name);
            premises.iter().any(|premise| premise.claim == claim)
        });
        let equation = as_counts(terms, self.index, total, &listed, &values);
        let known = [&values[..], &[terms.zero(terms.sort(total.cell))]].concat();
        let bad = terms.is_none_of(total.cell, &known);
        let counts = counted(terms, self.index, total, &listed, &values);
        let counts = [counts, vec![terms.zero(terms.sort(total.term))]].concat();
        let counts = terms.add(&counts);
        let cuts = Hint::balance(terms, total.term, counts, &listed).into();
        Ok(Some(self.justification(
            terms,
            &premises,
            vec![total.is_finite],
            equation,
            (&listed, bad),
            cuts,
        )))
    }
}
