//! Telling the inner solver what the oracle has shown.

use fixedbitset::FixedBitSet;
use potens_core::theory::Rule;
use potens_core::{Reason, Solver, Sort, Term, Terms};

use super::Round;
use super::block::Listed;
use super::views::{View, region};
use crate::lowering::Index;
use crate::lowering::events::{Asserted, Counted};
use crate::rows::{Cut, Goal, Pool, RowOracle};

/// A cut that an explanation may show. It is asserted under `selector`.
pub(crate) struct Shown {
    pub(crate) selector: Term,
    pub(crate) premise: Term,
    pub(crate) goal: Goal,
    pub(crate) table: usize,
    pub(crate) counts: Vec<usize>,
    /// The indices whose rows it does not cover.
    pub(crate) except: Vec<Index>,
}

fn cut_formula(terms: &mut Terms, premise: Term, goal: &Goal, counts: &[Term]) -> Term {
    let is_met = goal.of_counts(terms, counts);
    let is_missed = terms.not(is_met);
    terms.implies(premise, is_missed)
}

impl<S: Solver, O: RowOracle<S>> Round<'_, S, O> {
    /// Asserts that `counts` miss `goal` if `premise` holds.
    fn assert_one_cut(&mut self, premise: Term, goal: &Goal, counts: &[Term]) {
        let lemma = cut_formula(self.terms, premise, goal, counts);
        self.lowering.lemma(self.terms, Rule::Cut, counts, lemma);
        if self.lowering.outbox.events.is_some() {
            self.note_cut(premise, goal, counts);
        }
    }

    /// Notes a cut for an outline. Its premise takes in the guards that always hold.
    fn note_cut(&mut self, premise: Term, goal: &Goal, counts: &[Term]) {
        let members = &self.block.members;
        let lowering = &mut *self.lowering;
        let guards = &lowering.tables[members.table].guards;
        let mut premises: Vec<Term> = members
            .guards
            .iter()
            .map(|&guard| guards[guard].selector)
            .collect();
        premises.retain(|selector| lowering.polarities.unconditional.contains(selector));
        premises.push(premise);
        let cut = Asserted {
            goal: goal.clone(),
            counts: counts.to_vec(),
            premise: Some(self.terms.and(&premises)),
        };
        lowering.outbox.note(|events| events.cuts.push(cut));
    }

    fn assert_cut(&mut self, premise: Term, goal: &Goal, levels: &[&[Term]]) {
        for (place, counts) in levels
            .iter()
            .enumerate()
            .filter(|(place, counts)| !counts.is_empty() && !levels[..*place].contains(counts))
        {
            self.assert_one_cut(premise, goal, counts);
            self.notes.statistics.add("cuts", u64::from(place == 0));
        }
    }

    /// Asserts a cut that was proved for `view` with free parameters, on every count that it holds for.
    pub(crate) fn add_cut(&mut self, view: &View, cut: Cut) -> Result<(), Reason> {
        let premises: Vec<Term> = cut
            .core
            .iter()
            .map(|&place| view.premises[place].formula)
            .collect();
        let mut premise = self.terms.and(&premises);
        let is_exceptional = cut
            .core
            .iter()
            .any(|&place| view.premises[place].has_exceptions);
        let unnamed = self.block.unnamed.clone();
        let unlisted = self.block.unlisted.clone();
        if self.lowering.outbox.unaudited.is_some() {
            let ones: Vec<Term> = view
                .problem
                .counts
                .iter()
                .map(|&body| self.terms.indicator(body))
                .collect();
            let is_met = if cut.goal.modulus.is_some() {
                cut.goal.of_counts(self.terms, &ones)
            } else {
                cut.goal.formula(self.terms, &view.problem.counts)
            };
            let lemma = cut_formula(self.terms, premise, &cut.goal, &ones);
            let conditions = cut.core.iter().map(|&place| view.problem.conditions[place]);
            self.lowering.outbox.owe(lemma, || {
                conditions
                    .chain(view.problem.facts.iter().copied())
                    .chain([is_met])
                    .collect()
            });
        }
        if view.is_unlisted {
            self.assert_cut(premise, &cut.goal, &[&unlisted]);
            return Ok(());
        }
        if let Some(shown) = &mut self.notes.shown {
            let selector = self.terms.fresh("cut", Sort::BOOL);
            let members = &self.block.members;
            let except = if is_exceptional {
                self.lowering.tables[members.table].exceptional.clone()
            } else {
                Vec::new()
            };
            shown.push(Shown {
                selector,
                premise,
                goal: cut.goal.clone(),
                table: members.table,
                counts: members.counts.clone(),
                except,
            });
            premise = self.terms.and(&[selector, premise]);
        }
        let ordinary = self.ordinary(view)?;
        let wholes = self.wholes();
        self.assert_cut(
            premise,
            &cut.goal,
            &[
                &ordinary,
                if is_exceptional { &[] } else { &wholes },
                &unnamed,
                &unlisted,
            ],
        );
        self.block.cuts.push((premise, cut.goal));
        Ok(())
    }

    /// Makes `unnamed` the counts of the unnamed rows. Earlier cuts hold for them too.
    pub(crate) fn set_unnamed(&mut self, unnamed: Vec<Term>) {
        for (premise, goal) in self
            .block
            .cuts
            .clone()
            .into_iter()
            .filter(|_| unnamed != self.wholes())
            .collect::<Vec<_>>()
        {
            self.assert_one_cut(premise, &goal, &unnamed);
        }
        self.block.listed.clear();
        (self.block.unlisted, self.block.unnamed) = (unnamed.clone(), unnamed);
    }

    /// A new witness, whether it adds to each count, and the formula that it could be an unnamed row.
    pub(crate) fn witness(&mut self) -> Result<(Index, Vec<Term>, Term), Reason> {
        let table = self.block.members.table;
        let (witness, is_ordinary) = self.lowering.witness(self.terms, table)?;
        let mut adds = Vec::new();
        for &count in &self.block.members.counts {
            adds.push(self.lowering.at(
                self.terms,
                table,
                self.lowering.tables[table].counts[count].body,
                witness,
            )?);
        }
        self.notes.statistics.add("witnesses", 1);
        Ok((witness, adds, is_ordinary))
    }

    /// Asserts that if the counts meet `goal` then some row does. This needs no proof, and holds in any element theory.
    pub(crate) fn add_witness_cut(&mut self, goal: &Goal) -> Result<(), Reason> {
        let (_, adds, is_ordinary) = self.witness()?;
        let mut exists = vec![is_ordinary, goal.formula(self.terms, &adds)];
        for listed in &self.block.listed {
            let is_listed = region(self.terms, &adds, &listed.vector);
            exists.push(self.terms.not(is_listed));
        }
        let exists = self.terms.and(&exists);
        let never = self.terms.not(exists);
        let unlisted = self.block.unlisted.clone();
        let is_whole = self.block.listed.is_empty()
            && self.lowering.tables[self.block.members.table]
                .exceptional
                .is_empty();
        let wholes = if is_whole { self.wholes() } else { Vec::new() };
        self.assert_cut(never, goal, &[&unlisted, &wholes]);
        Ok(())
    }

    /// Notes for an outline that `multiplicity` counts the unnamed rows that add to the counts of `vector`.
    fn note_listed(&mut self, multiplicity: Term, vector: &FixedBitSet) {
        let members = &self.block.members;
        let lowering = &mut *self.lowering;
        let table = members.table;
        let row_table = &lowering.tables[members.table];
        lowering.outbox.note(|events| {
            let bodies: Vec<Term> = members
                .counts
                .iter()
                .map(|&count| row_table.counts[count].body)
                .collect();
            let body = region(self.terms, &bodies, vector);
            let except = row_table.named.iter().map(|index| index.source).collect();
            events.counted.insert(
                multiplicity,
                Counted {
                    table,
                    body,
                    except,
                },
            );
            events.note_natural(multiplicity);
            events.cuts.push(Asserted {
                goal: Goal::positive(vec![1.into()]),
                counts: vec![multiplicity],
                premise: None,
            });
        });
    }

    /// Gives the rows at `places` variables for their multiplicities, so that the inner solver branches on them.
    /// There are finitely many kinds of row, so this closes every integer gap in the end.
    pub(crate) fn list(&mut self, pool: &Pool<O>, places: &[usize]) -> Result<(), Reason> {
        let zero = self.terms.int(0);
        for vector in places.iter().map(|&place| &pool.rows[place].vector) {
            if self
                .block
                .listed
                .iter()
                .any(|listed| listed.vector == *vector)
            {
                continue;
            }
            let (witness, adds, is_ordinary) = self.witness()?;
            let multiplicity = self.terms.fresh("rows", Sort::INT);
            self.note_listed(multiplicity, vector);
            let exists = [is_ordinary, region(self.terms, &adds, vector)];
            let cases = [self.terms.le(multiplicity, zero), self.terms.and(&exists)];
            let facts = [self.terms.le(zero, multiplicity), self.terms.or(&cases)];
            facts.into_iter().for_each(|fact| {
                self.lowering
                    .lemma(self.terms, Rule::Definition, &[multiplicity], fact)
            });
            vector.ones().for_each(|count| {
                self.block.unlisted[count] =
                    self.terms.sub(self.block.unlisted[count], multiplicity)
            });
            self.block.listed.push(Listed {
                vector: vector.clone(),
                multiplicity,
                witness,
            });
            self.notes.statistics.add("listed-rows", 1);
        }
        let unlisted = self.block.unlisted.clone();
        for &count in &unlisted {
            let is_natural = self.terms.le(zero, count);
            self.lowering
                .outbox
                .note(|events| events.note_natural(count));
            self.lowering
                .lemma(self.terms, Rule::Definition, &[count], is_natural);
        }
        for (premise, goal) in self.block.cuts.clone() {
            self.assert_one_cut(premise, &goal, &unlisted);
        }
        Ok(())
    }
}
