//! From a candidate to a model, or else to a lemma or a hint. This state lasts from one check to the next.

use potens_core::theory::{Candidate, Lemma};
use potens_core::{
    Construct, EvalError, Limits, Model, Reason, Size, Solver, Term, TermSet, Terms, Unsupported,
    Violation,
};

use super::indices::{Indices, find_indices};
use crate::lowering::{Extent, Lowering, Progress, RowTable};
use crate::model::{Assembled, Part, assemble};
use crate::rounds::{Block, Implicant, Notes, Round, blocks};
use crate::rows::RowOracle;

/// What the blocks of a table depend on.
#[derive(PartialEq, Eq)]
struct Shape {
    enforced_guards: usize,
    counts: usize,
    cells: usize,
    is_opaque: bool,
}

impl Shape {
    fn of(table: &RowTable) -> Shape {
        Shape {
            enforced_guards: table
                .guards
                .iter()
                .filter(|guard| guard.is_enforced)
                .count(),
            counts: table.counts.len(),
            cells: table
                .arrays
                .iter()
                .filter(|array| array.cell.is_some())
                .count(),
            is_opaque: table.is_opaque,
        }
    }
}

pub(crate) struct Counter<S, O> {
    pub(crate) lowering: Lowering,
    pub(crate) notes: Notes,
    /// It has no assertions. Oracles and audits get copies of it.
    prototype: S,
    blocks: Vec<Block<O>>,
    /// The shapes of the tables when the blocks were found.
    shapes: Vec<Shape>,
}

impl<S: Solver, O: RowOracle<S>> Counter<S, O> {
    pub(crate) fn new(prototype: S) -> Self {
        Counter {
            lowering: Lowering::new(O::SETS_ONLY),
            notes: Notes::default(),
            prototype,
            blocks: Vec::new(),
            shapes: Vec::new(),
        }
    }

    /// The lemmas that the inner solver has not been given, with all that they call for.
    pub(crate) fn settle(
        &mut self,
        terms: &mut Terms,
        limits: &Limits,
    ) -> Result<Vec<Lemma>, Reason> {
        self.lowering.settle(terms)?;
        while let Some(justification) = self.lowering.outbox.unaudited.as_mut().and_then(Vec::pop) {
            justification.audit(&mut self.prototype.fresh(), terms, limits)?;
            self.notes.statistics.add("audited-lemmas", 1);
        }
        let lemmas = self.lowering.outbox.take_lemmas();
        self.notes.must_be_exact &= lemmas.is_empty();
        Ok(lemmas)
    }

    pub(super) fn drop_hint(&mut self, has_failed: bool) {
        self.notes.hint.clear();
        self.notes.must_be_exact = has_failed;
        self.blocks
            .iter_mut()
            .for_each(|block| block.proposed.clear());
    }

    /// Completes `candidate`, in which `assumed` holds, to a model. `None` if there is a new lemma or a hint instead.
    pub(super) fn complete(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        assumed: &[Term],
        limits: &Limits,
    ) -> Result<Option<Model>, Reason> {
        self.notes.statistics.add("rounds", 1);
        if self.check_named_indices(terms, candidate.model(terms)?)? == Progress::NewLemma {
            return Ok(None);
        }
        let Some(mut parts) = self.count(terms, candidate, assumed, limits)? else {
            return Ok(None);
        };
        let model = candidate.model(terms)?;
        for (part, block) in parts.iter_mut().zip(&self.blocks) {
            if let Indices::Named(hint) =
                find_indices(terms, &mut self.lowering, &block.members, part, model)?
            {
                self.drop_hint(false);
                self.notes.hint = hint;
                return Ok(None);
            }
        }
        match assemble(terms, &self.lowering, model, &mut parts)? {
            Assembled::Model(model) => Ok(Some(model)),
            Assembled::Flawed(flaws) => flaws
                .into_iter()
                .try_for_each(|flaw| self.lowering.mend(terms, flaw))
                .map(|()| None),
        }
    }

    /// Adds the instances of guards and the facts about sizes that `model` breaks.
    fn check_named_indices(
        &mut self,
        terms: &mut Terms,
        model: &Model,
    ) -> Result<Progress, Reason> {
        self.lowering.mention_fields(terms, model)?;
        for table in 0..self.lowering.tables.len() {
            self.lowering.instantiate_broken(terms, table, model)?;
            self.lowering.check_size(terms, table, model)?;
        }
        Ok(self.lowering.outbox.take_progress())
    }

    /// Runs a round for each block, and gives the unnamed rows if they all have them.
    fn count(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        assumed: &[Term],
        limits: &Limits,
    ) -> Result<Option<Vec<Part>>, Reason> {
        self.find_blocks(terms);
        if self.blocks.is_empty() {
            return Ok(Some(Vec::new()));
        }
        let implicant = Implicant::new(
            terms,
            candidate,
            &[assumed, &self.lowering.outbox.problem].concat(),
        );
        let model = candidate.model(terms)?;
        let tables = &self.lowering.tables;
        let counts: TermSet = tables
            .iter()
            .flat_map(|table| &table.counts)
            .map(|count| count.whole)
            .collect();
        let active: Vec<Vec<usize>> = (0..tables.len())
            .map(|table| self.lowering.active_guards(terms, table, model))
            .collect();
        let mut parts = Vec::new();
        for block in &mut self.blocks {
            let table = block.members.table;
            let mut round = Round {
                terms,
                lowering: &mut self.lowering,
                block,
                notes: &mut self.notes,
                solver: &self.prototype,
                model,
                implicant: &implicant,
                active: &active[table],
                counts: &counts,
                limits,
            };
            parts.push(round.run()?.map(|rows| Part {
                table,
                cells: block.cells.clone(),
                rows,
                indices: Vec::new(),
            }));
            // What one block has added is no reason for the next to stop.
            _ = self.lowering.outbox.take_progress();
        }
        Ok(parts.into_iter().collect())
    }

    fn find_blocks(&mut self, terms: &Terms) {
        let shapes: Vec<Shape> = self.lowering.tables.iter().map(Shape::of).collect();
        if shapes == self.shapes {
            return;
        }
        self.shapes = shapes;
        self.drop_hint(false);
        let mut old = std::mem::take(&mut self.blocks);
        let lowering = &self.lowering;
        for (number, table) in lowering
            .tables
            .iter()
            .enumerate()
            .filter(|(_, table)| !table.counts.is_empty())
        {
            for members in blocks(terms, lowering, number) {
                self.blocks.push(
                    match old.iter().position(|block| block.members == members) {
                        Some(place) if !table.is_opaque => old.swap_remove(place),
                        _ => Block::new(terms, lowering, members),
                    },
                );
            }
        }
    }

    /// Says whether `model` satisfies the source `formulas`. It is only evaluated where it may not, without any bug:
    /// then either the next candidate is treated more strictly, or this fails with the reason.
    pub(super) fn vouch(
        &mut self,
        terms: &Terms,
        model: &Model,
        formulas: [&[Term]; 2],
    ) -> Result<bool, Reason> {
        let tables = &mut self.lowering.tables;
        let is_lax = |table: &RowTable| table.has_partial_selector && !table.is_opaque;
        let is_vast = |table: &RowTable| {
            matches!(table.extent, Extent::Dependent(_))
                && !matches!(model.size(terms, table.sort), Size::Finite(_))
        };
        let doubt = match tables.iter().find(|table| table.index_cell.is_some()) {
            Some(_) => Some(Construct::IndexAsValue),
            None => tables.iter().any(is_vast).then_some(Construct::VastSort),
        };
        if doubt.is_none() && !tables.iter().any(is_lax) {
            return Ok(true);
        }
        let formulas = formulas.concat();
        let violation = match model.satisfies(terms, &formulas) {
            // Only the caller can ask a back end.
            Ok(()) | Err(Violation::Evaluation(EvalError::Foreign(..))) => return Ok(true),
            Err(violation) => violation,
        };
        if let Some(table) = tables.iter_mut().find(|table| is_lax(table)) {
            table.is_opaque = true;
            return Ok(false);
        }
        Err(match (Reason::from(violation), doubt) {
            (Reason::WrongModel(_), Some(construct)) => {
                Unsupported::new(formulas[0], construct).into()
            }
            (reason, _) => reason,
        })
    }
}
