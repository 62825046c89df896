//! One round: the first kind of lemma that a candidate breaks.

use std::collections::BTreeSet;

use potens_core::{Reason, Solver, Sort, TermSet};

use super::candidate::Candidate;
use super::cuts::{Separation, broken_guards};
use super::landmarks::Landmarks;
use super::lemma::Lemma;
use super::quantities::{Quantities, clocks};
use super::row::Row;
use super::{balances, induction, instances, members, regrouping};

pub(super) struct Round<'a, S> {
    /// Its fresh copies find rows and invariants.
    pub(super) prototype: &'a S,
    /// The lemmas so far, lowered.
    pub(super) known: &'a TermSet,
    pub(super) is_audited: bool,
}

impl<S: Solver> Round<'_, S> {
    /// Those of `lemmas` that the solver lacks, if there are any.
    fn news(&self, candidate: &mut Candidate, mut lemmas: Vec<Lemma>) -> Option<Vec<Lemma>> {
        lemmas.retain(|lemma| {
            let lowered = candidate.lower(lemma.formula);
            lowered != potens_core::Term::TRUE && !self.known.contains(&lowered)
        });
        (!lemmas.is_empty()).then_some(lemmas)
    }

    /// `first`, if any of those is new. Otherwise the first kind of lemma that has a new one.
    pub(super) fn lemmas(
        &mut self,
        candidate: &mut Candidate,
        first: Vec<Lemma>,
    ) -> Result<Vec<Lemma>, Reason> {
        if let Some(lemmas) = self.news(candidate, first) {
            return Ok(lemmas);
        }
        let lemmas = instances::at_reads(candidate);
        if let Some(lemmas) = self.news(candidate, lemmas) {
            return Ok(lemmas);
        }
        let indices = candidate.totals.iter().map(|total| total.summation.index);
        let sorts: BTreeSet<Sort> = indices
            .map(|index| candidate.terms.sort(index))
            .chain([Sort::INT])
            .collect();
        let mut rows: Vec<Row> = sorts
            .into_iter()
            .map(|sort| Row::new(candidate, sort))
            .collect();
        let lemmas = regrouping::lemmas(candidate, &rows);
        if let Some(lemmas) = self.news(candidate, lemmas) {
            return Ok(lemmas);
        }
        for row in &mut rows {
            if let Some(lemmas) = self.judge(candidate, row)? {
                return Ok(lemmas);
            }
        }
        let mut lemmas = members::of_extreme_counts(candidate);
        if candidate.level.has_induction {
            lemmas.extend(regrouping::splits(candidate, &rows));
        }
        if candidate.level.names_members {
            lemmas.extend(members::of_counts(candidate));
        }
        Ok(lemmas)
    }

    /// The instances of the guards of `row` that the candidate breaks, or else a cut.
    fn judge(
        &mut self,
        candidate: &mut Candidate,
        row: &mut Row,
    ) -> Result<Option<Vec<Lemma>>, Reason> {
        let mut landmarks = Landmarks::new(candidate, row);
        let mut balances = balances::reindexing(candidate, row, &landmarks);
        if !balances.is_empty() {
            for balance in &balances {
                let cell = balance.cell(candidate, row.index);
                row.add_reads(candidate, cell);
            }
            row.close(candidate, false);
            landmarks = Landmarks::new(candidate, row);
        }
        let lemmas = broken_guards(candidate, row, &landmarks.named);
        if let Some(lemmas) = self.news(candidate, lemmas) {
            return Ok(Some(lemmas));
        }
        if candidate.terms.sort(row.index) == Sort::INT {
            let quantities = Quantities::new(candidate, row);
            let clocks = clocks(candidate, row);
            let measures = quantities.measures(candidate, row);
            balances.extend(balances::telescoping(
                candidate, row, &landmarks, &clocks, &measures,
            ));
            if (row.has_rules || candidate.level.is_fine) && !quantities.states.is_empty() {
                let properties = quantities.properties(candidate, row, &landmarks);
                induction::add_invariants(self.prototype, candidate, row, &landmarks, &properties)?;
                let places = [&landmarks.ordered[..], &landmarks.named].concat();
                let lemmas = broken_guards(candidate, row, &places);
                if let Some(lemmas) = self.news(candidate, lemmas) {
                    return Ok(Some(lemmas));
                }
            }
        }
        let separation = Separation {
            row,
            landmarks: &landmarks,
            balances: &balances,
        };
        let cut = separation.cut(self.prototype, candidate, self.is_audited)?;
        Ok(self.news(candidate, cut.into_iter().collect()))
    }
}
