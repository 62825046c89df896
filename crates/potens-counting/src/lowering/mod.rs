//! Lowering: from formulas about collections to formulas that the inner solver can read.
//!
//! A *source* term is the caller's. A *lowered* term is the inner solver's, and has no collections in it.
//! [`Lowering`] joins the parts, each of which owns its state.

mod arrays;
mod counts;
pub(crate) mod events;
mod guards;
mod handles;
mod index_values;
mod outbox;
mod polarities;
mod sizes;
mod sort_values;
mod table;
mod terms;
mod universe;

use std::collections::BTreeSet;

use potens_core::theory::Rule;
use potens_core::{
    Evaluator, Feature, Limits, Model, Reason, Role, Sort, SortKind, Term, TermMap, TermSet, Terms,
    Value,
};

pub(crate) use arrays::Flaw;
use counts::Writes;
use handles::CollectionHandles;
use outbox::Outbox;
pub(crate) use outbox::Progress;
use polarities::Polarities;
pub(crate) use polarities::Polarity;
pub(crate) use sizes::integer;
use sort_values::SortValues;
pub(crate) use table::{Array, Catalogue, CellKind, Count, Extent, Index, RowTable, Source, Tail};
use universe::Universes;

#[derive(Default)]
pub(crate) struct Lowering {
    /// The lowered form of each source term met. That of a collection is its handle.
    pub(crate) lowered: TermMap<Term>,
    /// One for each index sort.
    pub(crate) tables: Vec<RowTable>,
    pub(crate) catalogue: Catalogue,
    pub(crate) handles: CollectionHandles,
    pub(crate) polarities: Polarities,
    pub(crate) sort_values: SortValues,
    pub(crate) universes: Universes,
    pub(crate) writes: Writes,
    pub(crate) outbox: Outbox,
    pub(crate) limits: Limits,
    /// The tests of finiteness that are asserted outside all scopes.
    pub(crate) finite_for_good: TermSet,
    /// The depth of the indices that are being named.
    depth: u32,
    has_met_collection: bool,
    /// Whether cells must be Booleans.
    sets_only: bool,
    /// A term for which the translation is not exact, so that `unsat` cannot be trusted.
    pub(crate) inexact: Option<Term>,
}

/// The values of lowered terms in a candidate.
pub(crate) fn values(
    terms: &Terms,
    model: &Model,
    lowered: impl IntoIterator<Item = Term>,
) -> Result<Vec<Value>, Reason> {
    let mut evaluator = Evaluator::new(terms, model);
    lowered
        .into_iter()
        .map(|term| evaluator.eval(term).map_err(Reason::from_evaluation))
        .collect()
}

/// The first of `indices` to have each value, with that value.
pub(crate) fn representatives(
    terms: &Terms,
    model: &Model,
    indices: &[Index],
) -> Result<Vec<(Index, Value)>, Reason> {
    let values = values(terms, model, indices.iter().map(|index| index.lowered))?;
    let mut seen = BTreeSet::new();
    Ok(indices
        .iter()
        .copied()
        .zip(values)
        .filter(|(_, value)| seen.insert(value.clone()))
        .collect())
}

impl Lowering {
    pub(crate) fn new(sets_only: bool) -> Lowering {
        Lowering {
            sets_only,
            ..Lowering::default()
        }
    }

    /// Whether it has met no collection, so that each lowered term is its own source.
    pub(crate) fn is_trivial(&self) -> bool {
        !self.has_met_collection
    }

    /// The number of the table for an index sort.
    fn table(&mut self, terms: &mut Terms, sort: Sort) -> usize {
        self.tables
            .iter()
            .position(|table| table.sort == sort)
            .unwrap_or_else(|| {
                self.tables.push(RowTable::new(terms, sort));
                self.tables.len() - 1
            })
    }

    /// Asserts a lowered formula that is part of the problem.
    pub(crate) fn assert(
        &mut self,
        terms: &mut Terms,
        rule: Rule,
        subjects: &[Term],
        formula: Term,
    ) {
        for conjunct in terms.conjuncts(formula) {
            self.outbox.problem.push(conjunct);
            if self.polarities.guards.contains_key(&conjunct) {
                self.polarities.unconditional.insert(conjunct);
            }
            self.lemma(terms, rule, subjects, conjunct);
        }
    }

    /// Asserts a lowered formula that only narrows the search.
    pub(crate) fn lemma(&mut self, terms: &Terms, rule: Rule, subjects: &[Term], formula: Term) {
        self.observe(terms, formula, Polarity::True);
        self.outbox.add(rule, subjects, formula);
    }

    /// Makes sure that the inner solver's models give the lowered `term` a value that can be relied on.
    pub(crate) fn anchor(&mut self, terms: &mut Terms, term: Term) {
        self.observe(terms, term, Polarity::Both);
        let sort = terms.sort(term);
        if *terms.kind(sort) == SortKind::Regex {
            // Few solvers can equate regular expressions. The evaluator builds one from its other parts.
            let mut parts = terms.subterms(&[term]);
            parts.retain(|&part| *terms.kind(terms.sort(part)) != SortKind::Regex);
            return parts.into_iter().for_each(|part| self.anchor(terms, part));
        }
        // A value that the inner solver never saw is a default, and the default handle stands for no default table.
        let is_renamed = self.sort_values.positions.contains_key(&sort)
            || self.handles.stand_ins.source(sort).is_some();
        // The same goes for the handles of a theory above, which are fresh terms of declared sorts.
        let may_be_handle = |&part: &Term| {
            matches!(terms.role(part), Some(Role::Fresh))
                && terms.has_declared_part(terms.sort(part))
        };
        let reads_handle = terms.subterms(terms.args(term)).iter().any(may_be_handle);
        if is_renamed || reads_handle || terms.has(term, Feature::Foreign) {
            self.mention(terms, term);
        }
    }

    /// Has the inner solver see the lowered `term`.
    pub(crate) fn mention(&mut self, terms: &mut Terms, term: Term) {
        if self.sort_values.anchored.insert(term) {
            let name = terms.fresh("anchor", terms.sort(term));
            let definition = terms.eq(name, term);
            self.outbox.note(|events| events.anchors.push((name, term)));
            self.lemma(terms, Rule::Definition, &[name], definition);
        }
    }

    /// Notes the guards and the values in a lowered term.
    pub(crate) fn observe(&mut self, terms: &Terms, root: Term, polarity: Polarity) {
        let observed = self.polarities.observe(terms, root, polarity);
        if observed.has_unrefuted || !observed.enforced.is_empty() {
            self.outbox.note_growth();
        }
        for guard in observed.enforced {
            self.tables[guard.table].guards[guard.place].is_enforced = true;
        }
        observed
            .values
            .into_iter()
            .for_each(|value| self.sort_values.add(terms, value));
    }

    /// Asserts everything that lowering has called for.
    pub(crate) fn settle(&mut self, terms: &mut Terms) -> Result<(), Reason> {
        loop {
            if let Some(axiom) = self.outbox.axioms.pop() {
                let lowered = self.lower(terms, axiom)?;
                self.assert(terms, Rule::Definition, &[], lowered);
            } else if let Some(selector) = self.polarities.unrefuted.pop() {
                self.add_counterexample(terms, selector)?;
            } else {
                _ = self.outbox.take_progress();
                self.place_values(terms)?;
                (0..self.tables.len())
                    .try_for_each(|table| self.instantiate_eagerly(terms, table))?;
                if self.outbox.take_progress() == Progress::Unchanged {
                    return Ok(());
                }
            }
        }
    }

    /// A measure of how much a candidate has to be checked against.
    pub(crate) fn size(&self) -> usize {
        let size = |table: &RowTable| {
            table.arrays.len() + table.guards.len() + table.counts.len() + table.named.len()
        };
        self.tables.iter().map(size).sum::<usize>() + self.outbox.problem.len() / 4
    }
}
