//! The row problem of a block, as a candidate sees it: with its parameters free, or fixed at their values.
//!
//! A cut proved with free parameters holds in every model that shares its premises. A row found with fixed
//! parameters can be put into the candidate.

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;
use potens_core::{Model, Reason, Solver, Term, TermMap, TermSet, Terms, Value};

use super::Round;
use crate::lowering::{Index, representatives, values};
use crate::rows::{Pool, Row, RowOracle, RowProblem};

/// How many pools a block keeps.
const MOST_POOLS: usize = 6;

/// A condition of a row problem, as the inner solver knows it.
#[derive(Clone, Copy)]
pub(crate) struct Premise {
    pub(crate) formula: Term,
    /// Whether exceptional rows may break the condition.
    pub(crate) has_exceptions: bool,
}

/// A row problem, with a premise for each of its conditions.
#[derive(Clone)]
pub(crate) struct View {
    pub(crate) problem: RowProblem,
    pub(crate) premises: Vec<Premise>,
    /// Whether it leaves out the listed rows.
    pub(crate) is_unlisted: bool,
}

/// That a row adds to exactly the counts of `vector`, given for each count the formula that it does.
pub(crate) fn region(terms: &mut Terms, adds: &[Term], vector: &FixedBitSet) -> Term {
    let literals: Vec<Term> = adds
        .iter()
        .enumerate()
        .map(|(count, &formula)| terms.signed(formula, vector[count]))
        .collect();
    terms.and(&literals)
}

fn constants(terms: &Terms, roots: &[Term]) -> Vec<Term> {
    terms
        .subterms(roots)
        .into_iter()
        .filter(|&term| terms.as_constant(term).is_some())
        .collect()
}

impl<S: Solver, O: RowOracle<S>> Round<'_, S, O> {
    /// The active guards, and the order of the bounds.
    pub(crate) fn guarded_view(&mut self) -> Result<View, Reason> {
        let members = &self.block.members;
        let terms = &mut *self.terms;
        let table = &self.lowering.tables[members.table];
        let counts = members
            .counts
            .iter()
            .map(|&count| table.counts[count].body)
            .collect();
        let mut view = View {
            problem: RowProblem {
                cells: self.block.cells.clone(),
                counts,
                ..RowProblem::default()
            },
            premises: Vec::new(),
            is_unlisted: false,
        };
        for guard in members
            .guards
            .iter()
            .filter(|guard| self.active.binary_search(guard).is_ok())
            .map(|&guard| &table.guards[guard])
        {
            let is_exceptional = guard.body != guard.unnamed_body;
            if self
                .lowering
                .polarities
                .unconditional
                .contains(&guard.selector)
                && !is_exceptional
            {
                view.problem.facts.push(guard.unnamed_body);
            } else {
                view.problem.conditions.push(guard.unnamed_body);
                view.premises.push(Premise {
                    formula: guard.selector,
                    has_exceptions: is_exceptional,
                });
            }
        }
        let positions = values(
            terms,
            self.model,
            table.bounds.iter().map(|bound| bound.limit),
        )?;
        self.block.order.sort_by_key(|&bound| &positions[bound]);
        for pair in self.block.order.windows(2) {
            let lower = table.bounds[pair[0]];
            let upper = table.bounds[pair[1]];
            view.problem
                .conditions
                .push(terms.implies(lower.cell, upper.cell));
            view.premises.push(Premise {
                formula: terms.le(lower.limit, upper.limit),
                has_exceptions: false,
            });
        }
        Ok(view)
    }

    /// `view` without the listed rows.
    pub(crate) fn unlisted_view(&mut self, mut view: View) -> View {
        for listed in &self.block.listed {
            let is_listed = region(self.terms, &view.problem.counts, &listed.vector);
            view.problem.facts.push(self.terms.not(is_listed));
            view.is_unlisted = true;
        }
        view
    }

    /// `view` with the candidate's literals that speak of parameters, or that join two of them through one other term.
    pub(crate) fn free_view(&mut self, mut view: View) -> View {
        let terms = &mut *self.terms;
        let in_parameters: TermSet = constants(terms, &self.block.parameters)
            .into_iter()
            .collect();
        let atoms = self
            .implicant
            .case
            .atoms
            .iter()
            .filter(|_| !in_parameters.is_empty())
            .map(|&(atom, truth)| (atom, truth, constants(terms, &[atom])));
        let near: Vec<_> = atoms
            .filter(|entry| {
                entry
                    .2
                    .iter()
                    .any(|constant| in_parameters.contains(constant))
            })
            .collect();
        let mut mentions: TermMap<usize> = TermMap::default();
        near.iter()
            .flat_map(|entry| &entry.2)
            .for_each(|&constant| *mentions.entry(constant).or_default() += 1);
        let is_relevant = |constant: &Term| {
            in_parameters.contains(constant)
                || (mentions[constant] > 1
                    && !self.counts.contains(constant)
                    && !self.lowering.catalogue.specials.contains_key(constant))
        };
        for (atom, truth, _) in near.iter().filter(|entry| entry.2.iter().all(is_relevant)) {
            let literal = terms.signed(*atom, *truth);
            view.problem.conditions.push(literal);
            view.premises.push(Premise {
                formula: literal,
                has_exceptions: false,
            });
        }
        view
    }

    /// The problem of `view` with each parameter replaced by its value.
    pub(crate) fn fixed_problem(&mut self, view: &View) -> Result<RowProblem, Reason> {
        let terms = &mut *self.terms;
        let parameters = &self.block.parameters;
        let pins = parameters
            .iter()
            .zip(values(terms, self.model, parameters.iter().copied())?);
        let mut pins: TermMap<Term> = pins
            .map(|(&parameter, value)| (parameter, terms.literal(terms.sort(parameter), value)))
            .collect();
        let mut pin = |formulas: &[Term]| {
            formulas
                .iter()
                .map(|&formula| terms.substitute(formula, &mut pins))
                .collect::<Vec<_>>()
        };
        let RowProblem {
            cells,
            counts,
            facts,
            conditions,
        } = &view.problem;
        let mut problem = RowProblem {
            cells: cells.clone(),
            counts: pin(counts),
            facts: pin(facts),
            conditions: pin(conditions),
        };
        for &cell in cells {
            // A value that the candidate lacks would need a row of its own, and might not fit in the sort.
            let sort = terms.sort(cell);
            if terms
                .sort_parts(sort)
                .into_iter()
                .any(|part| self.lowering.is_tight(part))
            {
                let used = self
                    .lowering
                    .sort_values
                    .used(terms, self.model, sort)?
                    .into_keys()
                    .chain([self.model.default_value(terms, sort)]);
                let literals: Vec<Term> = used.map(|value| terms.literal(sort, value)).collect();
                let cases: Vec<Term> = literals
                    .into_iter()
                    .map(|literal| terms.eq(cell, literal))
                    .collect();
                problem.facts.push(terms.or(&cases));
            }
        }
        Ok(problem)
    }

    /// Takes the pool for `problem` out of the block, or makes one.
    pub(crate) fn take_pool(&mut self, problem: &RowProblem) -> Pool<O> {
        match self
            .block
            .pools
            .iter()
            .position(|pool| pool.problem == *problem)
        {
            Some(place) => self.block.pools.remove(place),
            None => Pool::new(
                problem.clone(),
                Some(O::new(self.solver.fresh(), self.terms, problem)),
            ),
        }
    }

    pub(crate) fn return_pool(&mut self, mut pool: Pool<O>) {
        self.notes
            .statistics
            .add("row-queries", std::mem::take(&mut pool.queries));
        if pool.has_oracle() {
            self.block
                .pools
                .drain(..self.block.pools.len().saturating_sub(MOST_POOLS - 1));
            self.block.pools.push(pool);
        }
    }

    /// The terms for the row at `index`: whether it adds to each count, and then its cells.
    fn row_terms(&mut self, counts: &[Term], index: Index) -> Result<Vec<Term>, Reason> {
        let mut parts = Vec::new();
        for body in counts.iter().chain(&self.block.cells) {
            parts.push(
                self.lowering
                    .at(self.terms, self.block.members.table, *body, index)?,
            );
            self.lowering.anchor(self.terms, parts[parts.len() - 1]);
        }
        Ok(parts)
    }

    /// The candidate's row at `index`.
    pub(crate) fn row_at(
        &mut self,
        counts: &[Term],
        index: Index,
        model: &Model,
    ) -> Result<Row, Reason> {
        let parts = self.row_terms(counts, index)?;
        let mut adds = values(self.terms, model, parts)?;
        let cells = adds.split_off(counts.len());
        Ok(Row::new(adds.iter().map(Value::is_true), cells))
    }

    /// A pool of the candidate's own rows that can be copied: those of witnesses and named indices, if not exceptional.
    pub(crate) fn copies(&mut self, view: &View) -> Result<Pool<O>, Reason> {
        let table = &self.lowering.tables[self.block.members.table];
        let exceptional: BTreeSet<Value> = values(
            self.terms,
            self.model,
            table.exceptional.iter().map(|index| index.lowered),
        )?
        .into_iter()
        .collect();
        let mut sources = representatives(self.terms, self.model, &table.named)?;
        sources.extend(table.witnesses.iter().copied().zip(values(
            self.terms,
            self.model,
            table.witnesses.iter().map(|index| index.lowered),
        )?));
        let mut pool = Pool::new(view.problem.clone(), None);
        for (index, _) in sources
            .into_iter()
            .filter(|source| !exceptional.contains(&source.1))
        {
            let row = self.row_at(&view.problem.counts, index, self.model)?;
            if !self
                .block
                .listed
                .iter()
                .any(|listed| listed.vector == row.vector)
            {
                pool.add(row);
            }
        }
        Ok(pool)
    }
}
