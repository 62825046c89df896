//! Rows spread out in the component solver, each with its own copy of the cells.
//!
//! This is the complete method, for when rows share parameters or no colouring works. Rows are interchangeable, so
//! the n-th relation that can be false may be made to fail in one of the first n rows.

use potens_core::{Term, TermMap, Terms};

use crate::relations::Relations;

#[derive(Default)]
pub(crate) struct Spread {
    /// For each row, what each term of the bodies is there.
    pub(crate) rows: Vec<TermMap<Term>>,
    /// For each row, how many cells and how many of the enforced relations it has.
    done: Vec<(usize, usize)>,
    witnessed: usize,
}

impl Spread {
    /// The formulas for what is new among the relations that are `enforced` when true and `witnessed` when false.
    pub(crate) fn extend(
        &mut self,
        terms: &mut Terms,
        relations: &Relations,
        [witnessed, enforced]: &[Vec<usize>; 2],
        most: usize,
    ) -> Vec<Term> {
        let (count, mut formulas) = (witnessed.len().clamp(1, most), Vec::new());
        self.rows.resize(count, TermMap::default());
        self.done.resize(count, (0, 0));
        for (row, done) in self.rows.iter_mut().zip(&mut self.done) {
            row.extend(
                relations.columns[done.0..]
                    .iter()
                    .map(|&(_, cell)| (cell, terms.fresh("cell", terms.sort(cell)))),
            );
            for relation in enforced[done.1..]
                .iter()
                .map(|&place| &relations.all[place])
            {
                let holds = terms.substitute(relation.body, row);
                formulas.push(terms.implies(relation.selector, holds));
            }
            *done = (relations.columns.len(), enforced.len());
        }
        for (place, relation) in witnessed
            .iter()
            .map(|&place| &relations.all[place])
            .enumerate()
            .skip(self.witnessed)
        {
            let rows = if most == usize::MAX {
                place..place + 1
            } else {
                0..count.min(place + 1)
            };
            let holds: Vec<Term> = self.rows[rows]
                .iter_mut()
                .map(|row| terms.substitute(relation.body, row))
                .collect();
            let everywhere = terms.and(&holds);
            formulas.push(terms.implies(everywhere, relation.selector));
        }
        self.witnessed = witnessed.len();
        formulas
    }
}
