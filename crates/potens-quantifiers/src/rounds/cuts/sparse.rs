//! Weights under which the candidate's totals are positive, and none of the indices that it has is.
//!
//! Sparse weights come first, since they give better witnesses: 1 and -1 on a few sets, and any weight on the whole sort.
//! Column generation on those indices then finds any others. Last, sizes that exceed what the indices add up to ask for
//! one more index. Sums that have the same array of weights are tied together as sizes are.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use potens_core::{Limits, Reason, Sort, Term, Terms, spend_steps, tuning};
use potens_counting::totals::{Constraint, Form, Listed, Master, Separation, weight_of};
use potens_linear::{Int, Rational};
use smallvec::SmallVec;

use super::lemma::is_whole;
use super::{ProposedCut, Weighting};
use crate::levels::{Generation, Level, level};
use crate::matching::Matcher;
use crate::rounds::Round;
use crate::snapshot::Element;

/// What each number of sets adds to the level of a cut, the whole sort aside.
const LEVELS: [Level; 5] = [0, 0, 1, 2, 5];
const STEPS_FOR_TEST: u64 = 10_000;

/// One set in the candidate.
struct Column {
    /// That of its size.
    place: usize,
    constant: Term,
    size: i64,
    generation: Generation,
    /// Whether it holds each index.
    members: Vec<bool>,
    /// How many of them it holds.
    known: i64,
}

/// Which indices of the candidate are in which sets, for the sets over one sort whose members count alike.
pub(super) struct Incidence {
    indices: Vec<Element>,
    columns: Vec<Column>,
    whole: Option<Column>,
    /// Whether each member counts as 1.
    has_counts: bool,
}

/// The place of each column that has a weight, with that weight.
type Weights = [(usize, i64)];

/// Each way to give 1 or -1 to `count` of `columns`, those among the first columns first.
fn weightings(columns: usize, count: usize) -> impl Iterator<Item = SmallVec<[(usize, i64); 4]>> {
    let first: Option<SmallVec<[usize; 4]>> = (count <= columns).then(|| (0..count).collect());
    let subsets = std::iter::successors(first, move |subset| {
        let limit = |place: usize| subset.get(place + 1).copied().unwrap_or(columns);
        let moved = (0..count).find(|&place| subset[place] + 1 < limit(place))?;
        let mut next = subset.clone();
        next[moved] += 1;
        (0..moved).for_each(|place| next[place] = place);
        Some(next)
    });
    let all = subsets.flat_map(move |subset| {
        let signed = move |signs: u32| {
            let sign =
                |(bit, &column): (u32, &usize)| (column, 1 - 2 * i64::from(signs >> bit & 1));
            (0..).zip(&subset).map(sign).collect()
        };
        (0..1 << count).map(signed)
    });
    all.take(tuning::SPARSE_WEIGHTINGS.count())
}

impl Incidence {
    fn weight(&self, weights: &Weights, index: usize) -> i64 {
        let holding = weights
            .iter()
            .filter(|&&(column, _)| self.columns[column].members[index]);
        holding.map(|&(_, weight)| weight).sum()
    }

    /// The weighted sizes together, with that of the whole sort.
    fn total(&self, weights: &Weights, of_whole: i64) -> i128 {
        let parts = self.parts(weights, of_whole);
        parts
            .map(|(column, weight)| i128::from(column.size) * i128::from(weight))
            .sum()
    }

    fn parts(&self, weights: &Weights, of_whole: i64) -> impl Iterator<Item = (&Column, i64)> {
        let whole = self.whole.iter().filter(move |_| of_whole != 0);
        let sets = weights
            .iter()
            .map(|&(column, weight)| (&self.columns[column], weight));
        sets.chain(whole.map(move |whole| (whole, of_whole)))
    }

    fn cut(
        &self,
        weights: &Weights,
        of_whole: i64,
        named: &[Element],
        level: Level,
    ) -> ProposedCut {
        let of_sizes = self
            .parts(weights, of_whole)
            .map(|(column, _)| column.generation.saturating_sub(1));
        let generation = of_sizes
            .chain(named.iter().map(|index| index.generation))
            .max()
            .unwrap_or(0);
        let mut weights: Vec<(usize, i64)> = self
            .parts(weights, of_whole)
            .map(|(column, weight)| (column.place, weight))
            .collect();
        weights.sort_unstable();
        ProposedCut {
            weighting: Weighting {
                weights,
                named: named.iter().map(|index| index.term).collect(),
            },
            generation,
            level: level + generation,
            is_deferred: true,
        }
    }

    /// The cut with these weights, if the candidate breaks it. The whole sort gets as much weight as it can.
    fn broken_cut(&self, weights: &Weights, level: Level) -> Option<ProposedCut> {
        let of_sets = self.total(weights, 0);
        let of_all = self.whole.as_ref().map(|whole| i128::from(whole.size));
        let mut heaviest = None;
        for index in 0..self.indices.len() {
            let weight = self.weight(weights, index);
            // Most weightings end at one of the first indices.
            if of_all.map_or(weight > 0, |all| of_sets <= i128::from(weight) * all) {
                return None;
            }
            heaviest = heaviest.max(Some(weight));
        }
        let of_whole = match of_all {
            Some(_) => heaviest.map_or(1, |heaviest| -heaviest),
            None => 0,
        };
        (self.total(weights, of_whole) > 0).then(|| self.cut(weights, of_whole, &[], level))
    }

    /// The cut with these weights that names the indices that have weight, if the candidate breaks it.
    fn broken_count(&self, weights: &Weights, of_whole: i64, level: Level) -> Option<ProposedCut> {
        let weight = |index: usize| self.weight(weights, index) + of_whole;
        let parts = weights
            .iter()
            .map(|&(column, weight)| self.columns[column].known * weight);
        let added = parts.sum::<i64>() + self.indices.len() as i64 * of_whole;
        if self.total(weights, of_whole) <= i128::from(added) {
            return None;
        }
        let most = tuning::MOST_NAMED_BY_CUT.count();
        let weighing = (0..self.indices.len()).filter(|&index| weight(index) != 0);
        let named: Vec<Element> = weighing
            .map(|index| self.indices[index])
            .take(most + 1)
            .collect();
        (named.len() <= most).then(|| self.cut(weights, of_whole, &named, level))
    }

    /// A cut with any weights that contradicts `constraints`.
    fn dense_cut(
        &self,
        terms: &mut Terms,
        constraints: &[Constraint],
        level: Level,
        limits: &Limits,
    ) -> Result<Option<ProposedCut>, Reason> {
        let columns = || self.columns.iter().chain(&self.whole);
        let forms: Vec<Form> = columns()
            .map(|column| Form::unknown(column.constant))
            .collect();
        let sizes: Vec<Rational> = columns().map(|column| column.size.into()).collect();
        let row = |index: usize| {
            columns()
                .map(|column| i64::from(column.members[index]).into())
                .collect()
        };
        let mut rows = Listed((0..self.indices.len()).map(row).collect());
        let is_broken = |weights: &[Int]| weight_of(weights, &sizes) > Rational::ZERO;
        let mut master = Master::of_forms(&forms, constraints);
        let Separation::Cut { weights, .. } =
            master.separate(terms, &mut rows, is_broken, limits)?
        else {
            return Ok(None);
        };
        let Some(mut weights) = super::small_weights(&weights) else {
            return Ok(None);
        };
        let of_whole = weights.pop_if(|(column, _)| *column == self.columns.len());
        Ok(Some(self.cut(
            &weights,
            of_whole.map_or(0, |(_, weight)| weight),
            &[],
            level,
        )))
    }
}

/// The incidences of the sizes in `blocks`.
pub(super) fn incidences(round: &mut Round, blocks: &BTreeMap<Sort, Vec<usize>>) -> Vec<Incidence> {
    let Round {
        terms,
        grounding,
        snapshot,
        ..
    } = round;
    let mut found: BTreeMap<(Sort, Option<Term>), Incidence> = BTreeMap::new();
    for (&sort, places) in blocks {
        for &place in places {
            let total = &grounding.sizes[place];
            let number = snapshot.number(snapshot.id(total.constant));
            let (Some(row), Some(size)) = (
                &total.row,
                number.filter(|_| terms.sort(total.constant) == Sort::INT),
            ) else {
                continue;
            };
            let incidence = found
                .entry((sort, total.weights))
                .or_insert_with(|| Incidence {
                    indices: snapshot.domain(sort).to_vec(),
                    columns: Vec::new(),
                    whole: None,
                    has_counts: total.weights.is_none(),
                });
            let is_whole = is_whole(terms, total.set);
            let most_steps = STEPS_FOR_TEST * incidence.indices.len() as u64;
            let mut matcher = Matcher::new(
                terms,
                snapshot,
                &grounding.grounded,
                &row.member,
                most_steps,
            );
            let members: Vec<bool> = incidence
                .indices
                .iter()
                .map(|&index| matcher.test(index))
                .collect();
            let column = Column {
                place,
                constant: total.constant,
                size,
                generation: grounding.generation(total.constant),
                known: members.iter().map(|&is_member| i64::from(is_member)).sum(),
                members,
            };
            spend_steps(matcher.steps / 16);
            if is_whole {
                incidence.whole = Some(column);
            } else {
                incidence.columns.push(column);
            }
        }
    }
    found.into_values().collect()
}

/// The new cuts of the lowest level so far.
struct Lowest<F> {
    cuts: Vec<ProposedCut>,
    ceiling: Level,
    is_new: F,
}

impl<F: Fn(&Weighting) -> bool> Lowest<F> {
    fn offer(&mut self, cut: Option<ProposedCut>) {
        spend_steps(1);
        if let Some(cut) =
            cut.filter(|cut| cut.level <= self.ceiling && (self.is_new)(&cut.weighting))
        {
            self.cuts.retain(|earlier| earlier.level == cut.level);
            self.ceiling = cut.level;
            self.cuts
                .extend((self.cuts.len() < tuning::CUTS_FOR_ROUND.count()).then_some(cut));
        }
    }
}

/// The cuts of the lowest level that the candidate breaks and that pass `is_new`, if that is among `levels`.
pub(super) fn find(
    terms: &mut Terms,
    incidences: &[Incidence],
    constraints: &[Constraint],
    levels: RangeInclusive<Level>,
    is_new: impl Fn(&Weighting) -> bool,
    limits: &Limits,
) -> Result<Vec<ProposedCut>, Reason> {
    let mut lowest = Lowest {
        cuts: Vec::new(),
        ceiling: *levels.end(),
        is_new,
    };
    for incidence in incidences {
        let columns = incidence.columns.len();
        for (count, level) in LEVELS.into_iter().enumerate() {
            let level = level + levels.start();
            if level > lowest.ceiling {
                break;
            }
            for weights in weightings(columns, count) {
                lowest.offer(incidence.broken_cut(&weights, level));
            }
        }
        let of_dense = level(&tuning::LEVEL_OF_DENSE_CUTS);
        if incidence.has_counts && lowest.cuts.is_empty() && of_dense <= lowest.ceiling {
            lowest.offer(incidence.dense_cut(terms, constraints, of_dense, limits)?);
        }
        for count in 0..=3 {
            let level = level(&tuning::LEVEL_OF_NAMING_CUTS) + count.max(2) - 2;
            if level > lowest.ceiling {
                break;
            }
            let of_whole: &[i64] = if incidence.whole.is_some() && count < 2 {
                &[0, 1, -1]
            } else {
                &[0]
            };
            for weights in weightings(columns, count as usize) {
                for &weight in of_whole {
                    lowest.offer(incidence.broken_count(&weights, weight, level));
                }
            }
        }
    }
    Ok(lowest.cuts)
}
