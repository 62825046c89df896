//! Cuts whose witness is sure to break a clause: conflict-based instantiation, for all indices at once.
//!
//! Column generation runs on the rows that the [guards](super::guards) allow. If the totals are no sum of those, it gives
//! weights that no allowed row has, and so the witness for those weights breaks a guard.

use potens_core::{Op, Reason, Solver, Sort, Term, TermMap, Terms, tuning};
use potens_counting::totals::{Constraint, Form, Master, Pool, Premise};
use potens_linear::Rational;

use super::guards::{Guard, Guards};
use super::specialise::Specialiser;
use super::{ProposedCut, Weighting, small_weights};
use crate::levels::{Generation, Level, level};
use crate::rounds::Round;

/// Keeps a search that gains nothing by these cuts from spending most of its effort on them.
#[derive(Default)]
pub(super) struct Throttle {
    /// The effort that has gone into tries in vain, and that the rounds since have not made up for.
    debt: u64,
}

impl Throttle {
    /// Whether to try in this round, whose instances are not below `ceiling`.
    pub(super) fn admits(&mut self, round: &Round, ceiling: Level) -> bool {
        let earned = 1 + round.grounding.live.size() as u64 / 100;
        self.debt = self.debt.saturating_sub(earned);
        ceiling >= round.grounding.policy.tactic.guarded_cuts
            && (self.debt == 0 || ceiling >= level(&tuning::LEVEL_OF_TENTATIVE_CUTS))
    }

    pub(super) fn note(&mut self, effort: u64, has_found: bool) {
        self.debt = if has_found { 0 } else { effort };
    }
}

/// The totals over one sort, as the candidate has them.
struct Block<'a> {
    /// Those of the sizes.
    places: &'a [usize],
    index: Term,
    /// What the index adds to each, with the candidate's values put in.
    cells: Vec<Term>,
    guards: Vec<Guard>,
    /// The candidate's numbers.
    actual: Vec<Rational>,
    /// The indices that a cell treats apart, as a write does: each as a term, and as its value in the cells.
    written: Vec<(Term, Term)>,
}

fn number(round: &mut Round, term: Term) -> Option<Rational> {
    let value = round.candidate.value(round.terms, term).ok()?;
    Some(Rational::from(&value.to_rational()?))
}

/// The literals that `cells` compare `index` with.
fn compared_values(terms: &Terms, cells: &[Term], index: Term) -> Vec<Term> {
    let other_side = |term: Term| match (terms.op(term), terms.args(term)) {
        (Op::Eq, &[a, b] | &[b, a]) if a == index => terms.literal_value(b).map(|_| b),
        _ => None,
    };
    terms
        .subterms(cells)
        .into_iter()
        .filter_map(other_side)
        .collect()
}

impl<'a> Block<'a> {
    fn new(round: &mut Round, sort: Sort, places: &'a [usize]) -> Option<Self> {
        let constants: Vec<Term> = places
            .iter()
            .map(|&place| round.grounding.sizes[place].constant)
            .collect();
        let actual = constants
            .iter()
            .map(|&constant| number(round, constant))
            .collect::<Option<_>>()?;
        let Round {
            terms,
            grounding,
            snapshot,
            ..
        } = round;
        let index = grounding.indices[&sort];
        let general: Vec<Term> = places
            .iter()
            .map(|&place| Some(grounding.sizes[place].row.as_ref()?.cell))
            .collect::<Option<_>>()?;
        let mut specialiser = Specialiser::new(terms, grounding, snapshot);
        let cells: Vec<Term> = general
            .iter()
            .map(|&cell| specialiser.apply(terms, cell))
            .collect();
        specialiser.note_totals(index, &cells, &constants);
        let guards = Guards::find(terms, grounding, &mut specialiser, index, &general);
        let named = |value: Term| {
            let id = snapshot.value(sort, terms.literal_value(value)?.clone());
            Some((snapshot.oldest_term(id)?, value))
        };
        let written = compared_values(terms, &cells, index)
            .into_iter()
            .filter_map(named)
            .collect();
        Some(Block {
            places,
            index,
            cells,
            guards,
            actual,
            written,
        })
    }

    fn pool<S: Solver>(&self, prototype: &S, round: &mut Round, premises: &[Premise]) -> Pool<S> {
        let is_count = self
            .places
            .iter()
            .map(|&place| round.grounding.sizes[place].weights.is_none());
        Pool::new(
            prototype.fresh(),
            round.terms,
            (self.index, &self.cells),
            is_count.collect(),
            premises,
            &[],
        )
    }

    /// The cut with these `weights` for its totals. It counts as of the generation `age` at least.
    fn cut(
        &self,
        round: &Round,
        mut weights: Vec<(usize, i64)>,
        named: Vec<Term>,
        age: Generation,
    ) -> ProposedCut {
        weights
            .iter_mut()
            .for_each(|(place, _)| *place = self.places[*place]);
        weights.sort_unstable();
        let grounding = &round.grounding;
        let of_sizes = weights.iter().map(|&(place, _)| {
            grounding
                .generation(grounding.sizes[place].constant)
                .saturating_sub(1)
        });
        let generation = of_sizes.fold(age, Generation::max);
        ProposedCut {
            weighting: Weighting { weights, named },
            generation,
            level: 0,
            is_deferred: false,
        }
    }

    /// A cut for each total that has the rows of an earlier one, and another value.
    fn congruences(&self, round: &Round) -> Vec<ProposedCut> {
        let mut firsts: TermMap<usize> = TermMap::default();
        let mut cuts = Vec::new();
        for (place, &cell) in self.cells.iter().enumerate() {
            let first = *firsts.entry(cell).or_insert(place);
            let sign = self.actual[place].cmp(&self.actual[first]) as i64;
            if sign != 0 {
                cuts.push(self.cut(round, vec![(first, -sign), (place, sign)], Vec::new(), 0));
            }
        }
        cuts
    }

    /// Cuts that contradict `constraints`. Those that rest on a tentative guard come before one that is a conflict.
    fn cuts_of_case<S: Solver>(
        &self,
        prototype: &S,
        round: &mut Round,
        constraints: &[Constraint],
        ceiling: Level,
    ) -> Result<Vec<ProposedCut>, Reason> {
        let of_tentative = level(&tuning::LEVEL_OF_TENTATIVE_CUTS);
        let is_due =
            |guard: &&Guard| !guard.is_tentative || of_tentative + guard.generation <= ceiling;
        let premise = |guard: &Guard| Premise {
            literal: Term::from(!guard.is_tentative),
            claim: guard.claim,
        };
        let premises: Vec<Premise> = self.guards.iter().filter(is_due).map(premise).collect();
        let mut pool = self.pool(prototype, round, &premises);
        let forms: Vec<Form> = self
            .places
            .iter()
            .map(|&place| Form::unknown(round.grounding.sizes[place].constant))
            .collect();
        let mut master = Master::of_forms(&forms, constraints);
        let mut cuts: Vec<ProposedCut> = Vec::new();
        for _ in 0..tuning::TENTATIVE_CUTS_FOR_ROUND.get() {
            let Some(found) =
                pool.separate(round.terms, &mut master, &self.actual, round.limits)?
            else {
                break;
            };
            let Some(weights) = small_weights(&found.weights) else {
                break;
            };
            let is_used = |claim: Term| {
                found
                    .premises
                    .iter()
                    .any(|premise| premise.claim == claim && premise.literal == Term::FALSE)
            };
            let tentative = self
                .guards
                .iter()
                .filter(|guard| guard.is_tentative && is_used(guard.claim));
            let Some(age) = tentative.map(|guard| guard.generation).max() else {
                return Ok(vec![self.cut(round, weights, Vec::new(), 0)]);
            };
            pool.oracle
                .drop_premises(|premise| premise.literal == Term::FALSE && is_used(premise.claim));
            let mut cut = self.cut(round, weights, Vec::new(), age);
            cut.level = of_tentative + cut.generation;
            cuts.extend(
                cuts.iter()
                    .all(|other| other.weighting != cut.weighting)
                    .then_some(cut),
            );
        }
        Ok(cuts)
    }

    /// A cut that contradicts the candidate's own numbers, with the written indices counted one by one.
    /// That is how a total follows a write.
    fn cut_across_writes<S: Solver>(
        &self,
        prototype: &S,
        round: &mut Round,
    ) -> Result<Option<ProposedCut>, Reason> {
        let mut rests = self.actual.clone();
        let mut claims: Vec<Term> = self
            .guards
            .iter()
            .filter(|guard| !guard.is_tentative)
            .map(|guard| guard.claim)
            .collect();
        for &(term, value) in &self.written {
            claims.push(round.terms.ne(self.index, value));
            for (rest, &place) in std::iter::zip(&mut rests, self.places) {
                let cell = round.grounding.sizes[place]
                    .row
                    .as_ref()
                    .map(|row| row.cell);
                let amount = cell.map(|cell| round.terms.instantiate(cell, &[(self.index, term)]));
                let Some(amount) = amount.and_then(|amount| number(round, amount)) else {
                    return Ok(None);
                };
                *rest = &*rest - &amount;
            }
        }
        let premises: Vec<Premise> = claims
            .into_iter()
            .map(|claim| Premise {
                literal: Term::TRUE,
                claim,
            })
            .collect();
        let mut pool = self.pool(prototype, round, &premises);
        let forms: Vec<Form> = rests.iter().cloned().map(Form::number).collect();
        let found = pool.separate(
            round.terms,
            &mut Master::of_forms(&forms, &[]),
            &rests,
            round.limits,
        )?;
        let named: Vec<Term> = self.written.iter().map(|&(term, _)| term).collect();
        let cut =
            found.and_then(|found| Some(self.cut(round, small_weights(&found.weights)?, named, 0)));
        Ok(cut.map(|cut| ProposedCut {
            level: level(&tuning::LEVEL_OF_WRITES),
            ..cut
        }))
    }

    fn cuts<S: Solver>(
        &self,
        prototype: &S,
        round: &mut Round,
        constraints: &[Constraint],
        ceiling: Level,
        wants_exact_sizes: bool,
    ) -> Result<Vec<ProposedCut>, Reason> {
        let congruences = self.congruences(round);
        if !congruences.is_empty() {
            return Ok(congruences);
        }
        let mut cuts = self.cuts_of_case(prototype, round, constraints, ceiling)?;
        let has_sums = self
            .places
            .iter()
            .any(|&place| round.grounding.sizes[place].weights.is_some());
        let may_follow_writes = (wants_exact_sizes || has_sums || !self.written.is_empty())
            && self.written.len() <= tuning::MOST_NAMED_BY_CUT.count();
        if cuts.is_empty() && may_follow_writes && ceiling >= level(&tuning::LEVEL_OF_WRITES) {
            cuts.extend(self.cut_across_writes(prototype, round)?);
        }
        Ok(cuts)
    }
}

/// Cuts on the sizes at `places`, which are over `sort`. The candidate satisfies `constraints`.
pub(super) fn find<S: Solver>(
    prototype: &S,
    round: &mut Round,
    (sort, places): (Sort, &[usize]),
    constraints: &[Constraint],
    ceiling: Level,
    wants_exact_sizes: bool,
) -> Result<Vec<ProposedCut>, Reason> {
    let Some(block) = Block::new(round, sort, places) else {
        return Ok(Vec::new());
    };
    tracing::trace!(
        totals = places.len(),
        guards = block.guards.len(),
        "column generation"
    );
    match block.cuts(prototype, round, constraints, ceiling, wants_exact_sizes) {
        // The rows only suggest weights, so it does not matter why there are none.
        Err(_) => round.limits.poll().map(|()| Vec::new()),
        cuts => cuts,
    }
}
