//! From sizes to witnesses.
//!
//! Give each of some totals a weight. If the weighted totals add up to a positive number, the row of some index, the
//! *witness*, has positive weight: `|A| + |B| > n` gives one in both sets. Instances at the witness do the rest.
//! That lemma holds for any weights, so all else here only chooses them:
//!
//! | module | weights | witness |
//! |---|---|---|
//! | [`guarded`] | any, by column generation on the rows that the clauses allow | at once: a clause fails there |
//! | [`sparse`] | 1 and -1 on a few sets, or else any, on the rows that the candidate has | deferred |
//!
//! Most sums of the second kind are positive by accident, and their witnesses would only crowd the candidate. So the
//! search first assumes that such a sum is not positive, and the cut gets its witness when a refutation rests on that.

mod guarded;
mod guards;
mod lemma;
mod sparse;
mod specialise;

use std::collections::BTreeMap;

use potens_core::theory::Rule;
use potens_core::{Op, Reason, Solver, Sort, Term, Terms};
use potens_counting::totals::{Case, CaseReader, Constraint};
use potens_linear::Int;
use rustc_hash::FxHashMap;

use super::Round;
use crate::ground::{Grounding, Lifetime, Source};
use crate::levels::{Generation, Level};
use crate::snapshot::Id;
use lemma::Weighted;

/// What tells one cut from another.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Weighting {
    /// The place of each size that has a weight, with that weight.
    weights: Vec<(usize, i64)>,
    /// The indices that are counted one by one. The witness is none of them.
    named: Vec<Term>,
}

#[derive(Debug)]
pub(crate) struct ProposedCut {
    weighting: Weighting,
    generation: Generation,
    pub(super) level: Level,
    /// Whether its witness waits for a refutation that needs it.
    is_deferred: bool,
}

/// The lemma of a cut, in the inner solver.
#[derive(Clone, Copy)]
struct Asserted {
    /// The constant of one of its sizes.
    owner: Term,
    ground: Term,
}

#[derive(Default)]
pub(crate) struct Cuts {
    asserted: FxHashMap<Weighting, Asserted>,
    /// The cuts without a witness, each with the ground formula that is assumed.
    deferred: Vec<(Term, ProposedCut)>,
    throttle: guarded::Throttle,
    /// What each cut with a witness says, as a formula of the problem.
    pub(crate) facts: Vec<Term>,
    /// When explaining, the selector that each of those holds under.
    pub(crate) selectors: Option<Vec<Term>>,
}

/// The place and the value of each of `weights` that is not 0. `None` if one is too large to be of use.
fn small_weights(weights: &[Int]) -> Option<Vec<(usize, i64)>> {
    let used = weights
        .iter()
        .enumerate()
        .filter(|(_, weight)| !weight.is_zero());
    let small =
        |(place, weight): (usize, &Int)| Some((place, i32::try_from(weight.to_big()).ok()?.into()));
    used.map(small).collect()
}

/// The linear constraints that the relevant atoms of the candidate make.
fn constraints(round: &mut Round) -> Vec<Constraint> {
    let terms = &*round.terms;
    let is_comparison = |&term: &Term| {
        matches!(terms.op(term), Op::Le | Op::Eq) && terms.sort(terms.args(term)[0]).is_numeric()
    };
    let atoms = round
        .snapshot
        .relevant
        .iter()
        .copied()
        .filter(is_comparison);
    let atoms: Vec<(Term, bool)> = atoms
        .map(|atom| (atom, round.snapshot.id(atom) == Id::TRUE))
        .collect();
    let candidate = &mut *round.candidate;
    let mut reader = CaseReader::with_values(terms, |term| candidate.value(terms, term).ok());
    let mut case = Case::default();
    reader.add_atoms(&mut case, &atoms);
    case.constraints
}

/// The places of the relevant sizes that have rows, by the sort of their indices.
fn blocks(round: &Round) -> BTreeMap<Sort, Vec<usize>> {
    let mut blocks: BTreeMap<Sort, Vec<usize>> = BTreeMap::new();
    for &place in &round.snapshot.sizes {
        let size = &round.grounding.sizes[place];
        if size.row.is_some() {
            blocks
                .entry(round.terms.shape(size.set).0)
                .or_default()
                .push(place);
        }
    }
    blocks
}

impl Cuts {
    pub(super) fn begin_query(&mut self) {
        self.deferred.clear();
        self.throttle = guarded::Throttle::default();
    }

    /// That the sum of each deferred cut is not positive.
    pub(crate) fn deferred_assumptions(&self) -> impl Iterator<Item = Term> {
        self.deferred.iter().map(|&(assumption, _)| assumption)
    }

    /// Whether the search has the lemma of `weighting`, and matching sees it.
    fn is_live(&self, grounding: &Grounding, weighting: &Weighting) -> bool {
        let asserted = self.asserted.get(weighting);
        asserted.is_some_and(|lemma| grounding.live.has(lemma.owner, lemma.ground))
    }

    /// The new cuts of the lowest levels that the candidate breaks, if those are not above `ceiling`.
    /// `prototype` makes the solvers that find rows. With `wants_exact_sizes`, the candidate's own numbers matter.
    pub(super) fn find(
        &mut self,
        prototype: &impl Solver,
        round: &mut Round,
        ceiling: Level,
        wants_exact_sizes: bool,
    ) -> Result<Vec<ProposedCut>, Reason> {
        let blocks = blocks(round);
        if ceiling == 0 || blocks.is_empty() {
            return Ok(Vec::new());
        }
        let constraints = constraints(round);
        let mut found = Vec::new();
        if self.throttle.admits(round, ceiling) {
            let budget = round.limits.budget();
            for (&sort, sizes) in &blocks {
                found.extend(guarded::find(
                    prototype,
                    round,
                    (sort, sizes),
                    &constraints,
                    ceiling,
                    wants_exact_sizes,
                )?);
            }
            found.retain(|cut| !self.is_live(round.grounding, &cut.weighting));
            self.throttle.note(budget.spent(), !found.is_empty());
        }
        if found.iter().any(|cut| cut.level <= ceiling) {
            return Ok(found);
        }
        let incidences = sparse::incidences(round, &blocks);
        let is_new = |weighting: &Weighting| !self.is_live(round.grounding, weighting);
        found.extend(sparse::find(
            round.terms,
            &incidences,
            &constraints,
            round.grounding.policy.tactic.sparse_cuts..=ceiling,
            is_new,
            round.limits,
        )?);
        Ok(found)
    }

    /// Adds `cut`. Says whether there is more to assume for that.
    pub(super) fn add(
        &mut self,
        terms: &mut Terms,
        grounding: &mut Grounding,
        cut: ProposedCut,
    ) -> Result<bool, Reason> {
        tracing::trace!(?cut);
        if !cut.is_deferred || self.asserted.contains_key(&cut.weighting) {
            let selectors = self.selectors.as_ref().map(Vec::len);
            self.give_witness(terms, grounding, &cut)?;
            return Ok(self.selectors.as_ref().map(Vec::len) != selectors);
        }
        let weighted = Weighted::new(grounding, &cut.weighting);
        let exceeds = weighted.exceeds(terms);
        let source = Source {
            origin: weighted.first_set(),
            generation: cut.generation,
        };
        let assumption = terms.not(exceeds);
        self.deferred
            .push((grounding.formula(terms, assumption, source)?, cut));
        Ok(true)
    }

    /// Gives their witnesses to the deferred cuts whose assumptions are in `core`. Says whether there were any.
    pub(crate) fn give_witnesses(
        &mut self,
        terms: &mut Terms,
        grounding: &mut Grounding,
        core: &[Term],
    ) -> Result<bool, Reason> {
        let needed = self
            .deferred
            .extract_if(.., |(assumption, _)| core.contains(assumption));
        let needed: Vec<(Term, ProposedCut)> = needed.collect();
        for (_, cut) in &needed {
            self.give_witness(terms, grounding, cut)?;
        }
        Ok(!needed.is_empty())
    }

    /// Adds the lemma of `cut`.
    fn give_witness(
        &mut self,
        terms: &mut Terms,
        grounding: &mut Grounding,
        cut: &ProposedCut,
    ) -> Result<(), Reason> {
        let generation = cut.generation + 1;
        if let Some(&Asserted { owner, ground }) = self.asserted.get(&cut.weighting) {
            grounding.revive(terms, owner, ground, generation);
            return Ok(());
        }
        let weighted = Weighted::new(grounding, &cut.weighting);
        let sort = terms.shape(weighted.first_set()).0;
        let exceeds = weighted.exceeds(terms);
        let variable = terms.variable(sort);
        let witness = terms.fresh("witness", sort);
        let is_witness = weighted.is_witness(terms, variable);
        let exists = terms.exists(variable, is_witness);
        let fact = terms.implies(exceeds, exists);
        self.facts.push(fact);
        grounding.justify(|| weighted.justification(terms, fact, witness));
        let mut premises = vec![exceeds];
        if let Some(selectors) = &mut self.selectors {
            selectors.push(terms.fresh("cut", Sort::BOOL));
            premises.extend(selectors.last());
        }
        let premise = terms.and(&premises);
        let conclusion = terms.instantiate(is_witness, &[(variable, witness)]);
        let lemma = terms.implies(premise, conclusion);
        let source = Source {
            origin: weighted.first_set(),
            generation,
        };
        let newest = cut.weighting.weights.iter().map(|&(place, _)| place).max();
        let owner = grounding.sizes[newest.expect("a cut has a weight")].constant;
        let ground =
            grounding.attach(terms, Rule::Cut, (owner, Lifetime::Scoped), lemma, source)?;
        self.asserted
            .insert(cut.weighting.clone(), Asserted { owner, ground });
        Ok(())
    }
}
