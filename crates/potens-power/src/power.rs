//! The solver: the component solver picks which relations hold, and rows are then found for that choice.

use std::collections::BTreeSet;

use potens_core::{
    Construct, Justification, Limits, Model, NamedPositions, Op, Outcome, Place, Reason, Scopes,
    Size, Solver, Sort, SortKind, Statistics, Table, Term, TermMap, Terms, Unsupported, Value,
    translate_core,
};

use crate::packing::{Packer, Packing};
use crate::relations::Relations;
use crate::spread::Spread;

/// No problem has more relations than this, so a larger index sort is as good as infinite.
const PLENTY: usize = 1 << 30;

/// Decides the power, over one index sort, of the theory that `S` decides.
pub struct Power<S> {
    inner: S,
    /// Is asked about one row at a time.
    row_solver: S,
    sort: Sort,
    is_weak: bool,
    is_audited: bool,
    scopes: Scopes,
    positions: NamedPositions,
    relations: Option<Relations>,
    /// The relations whose falsehood matters, and those whose truth does.
    relevant: [Vec<usize>; 2],
    seen: BTreeSet<(Term, bool)>,
    /// What each term of the bodies is in the zero row.
    zeros: TermMap<Term>,
    spread: Option<Spread>,
    lemmas: u64,
}

impl<S: Solver> Power<S> {
    /// The power of `inner` over the values of `index`. Arrays over other sorts are passed on to `inner`.
    pub fn new(inner: S, index: Sort) -> Self {
        let (scopes, relevant, seen, zeros) = Default::default();
        Power {
            row_solver: inner.fresh(),
            inner,
            sort: index,
            is_weak: false,
            is_audited: false,
            scopes,
            positions: NamedPositions::default(),
            relations: None,
            relevant,
            seen,
            zeros,
            spread: None,
            lemmas: 0,
        }
    }

    /// Whether this is the weak power, in which all but finitely many cells are zero: the first value of their sort.
    pub fn weak(self, is_weak: bool) -> Self {
        Power { is_weak, ..self }
    }

    /// Whether to re-prove each lemma in a fresh solver. A failure ends the check with [`Reason::FailedAudit`].
    pub fn audited(self, is_audited: bool) -> Self {
        Power { is_audited, ..self }
    }

    /// Notes the relations that occur in `skeleton`, and on which side.
    fn observe(
        &mut self,
        terms: &mut Terms,
        relations: &Relations,
        skeleton: Term,
    ) -> Result<(), Unsupported> {
        let mut stack = vec![(skeleton, true)];
        while let Some((term, sign)) = stack.pop() {
            if !self.seen.insert((term, sign)) {
                continue;
            }
            let both = |&part: &Term| [(part, true), (part, false)];
            match (
                terms.op(term),
                relations
                    .all
                    .binary_search_by_key(&term, |relation| relation.selector),
            ) {
                (_, Ok(place)) => {
                    self.relevant[usize::from(sign)].push(place);
                    stack.extend(both(&relations.all[place].body));
                    if sign && self.has_zero_row(terms) {
                        for &(_, cell) in relations
                            .columns
                            .iter()
                            .rev()
                            .take_while(|column| !self.zeros.contains_key(&column.1))
                            .collect::<Vec<_>>()
                        {
                            self.zeros.insert(cell, zero(terms, cell)?);
                        }
                        let at_zero = terms.substitute(relations.all[place].body, &mut self.zeros);
                        self.inner.assert(terms.implies(term, at_zero));
                    }
                }
                (op @ (Op::Not | Op::And | Op::Or), _) => stack.extend(
                    terms
                        .args(term)
                        .iter()
                        .map(|&part| (part, sign != (op == Op::Not))),
                ),
                _ => stack.extend(terms.args(term).iter().flat_map(both)),
            }
        }
        Ok(())
    }

    fn has_zero_row(&self, terms: &Terms) -> bool {
        self.is_weak && Model::default().size(terms, self.sort) == Size::Infinite
    }

    fn most_rows(&self, terms: &Terms) -> usize {
        match (
            terms.kind(self.sort),
            Model::default().size(terms, self.sort),
        ) {
            (SortKind::Declared(_), _) => usize::MAX,
            (_, Size::Finite(size)) => usize::try_from(size)
                .ok()
                .filter(|&size| size < PLENTY)
                .unwrap_or(usize::MAX),
            _ => usize::MAX,
        }
    }

    fn solve(
        &mut self,
        terms: &mut Terms,
        relations: &mut Relations,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Result<Outcome, Reason> {
        for (selector, formula) in self.scopes.take_verbatim(terms) {
            for conjunct in terms.conjuncts(formula) {
                let skeleton = relations.skeleton(terms, conjunct)?;
                self.observe(terms, relations, skeleton)?;
                self.inner.assert(terms.implies(selector, skeleton));
            }
        }
        let mut assumed = assumptions
            .iter()
            .map(|&formula| relations.skeleton(terms, formula))
            .collect::<Result<Vec<_>, _>>()?;
        assumed
            .iter()
            .try_for_each(|&skeleton| self.observe(terms, relations, skeleton))?;
        assumed.extend(self.scopes.selectors());
        let most = self.most_rows(terms);
        loop {
            if let Some(spread) = &mut self.spread {
                spread
                    .extend(terms, relations, &self.relevant, most)
                    .into_iter()
                    .for_each(|formula| self.inner.assert(formula));
            }
            let model = match self.inner.check(terms, &assumed, limits).decided()? {
                Ok(model) => model,
                Err(core) => {
                    return Ok(Outcome::Unsat(translate_core(assumptions, &assumed, &core)));
                }
            };
            if let Some(spread) = &self.spread {
                let rows = spread.rows.iter().map(|row| {
                    cells(
                        terms,
                        &model,
                        relations.columns.iter().map(|column| row[&column.1]),
                    )
                });
                return Ok(Outcome::Sat(self.with_rows(
                    terms,
                    relations,
                    &rows.collect::<Result<Vec<_>, _>>()?,
                    model,
                )));
            }
            match self.pack(terms, relations, &model, most, limits)? {
                Packing::Rows(rows) if !relations.has_parameters => {
                    let rows = rows.iter().map(|row| {
                        cells(terms, row, relations.columns.iter().map(|column| column.1))
                    });
                    return Ok(Outcome::Sat(self.with_rows(
                        terms,
                        relations,
                        &rows.collect::<Result<Vec<_>, _>>()?,
                        model,
                    )));
                }
                Packing::Refuted(_) => self.lemmas += 1,
                _ => self.spread = Some(Spread::default()),
            }
        }
    }

    /// Looks for rows for the choice in `model`, with the parameters free. A refutation is asserted as a lemma.
    fn pack(
        &mut self,
        terms: &mut Terms,
        relations: &Relations,
        model: &Model,
        most: usize,
        limits: &Limits,
    ) -> Result<Packing, Reason> {
        // For each side, the formula that a row satisfies, and the literal that asks for it.
        let [failing, holding]: [Vec<(Term, Term)>; 2] = [false, true].map(|sign| {
            let relevant = self.relevant[usize::from(sign)]
                .iter()
                .map(|&place| &relations.all[place]);
            let chosen: Vec<_> = relevant
                .filter(|relation| model.eval(terms, relation.selector) == Ok(Value::Bool(sign)))
                .collect();
            chosen
                .into_iter()
                .map(|relation| {
                    (
                        terms.signed(relation.body, sign),
                        terms.signed(relation.selector, sign),
                    )
                })
                .collect()
        });
        let formulas = |side: &[(Term, Term)]| side.iter().map(|pair| pair.0).collect::<Vec<_>>();
        let packing = Packer {
            solver: &mut self.row_solver,
            terms,
            limits,
            holding: formulas(&holding),
        }
        .pack(&formulas(&failing), most)?;
        if let Packing::Refuted(cores) = &packing {
            let used: BTreeSet<Term> = cores.iter().flatten().copied().collect();
            let literals: Vec<Term> = holding
                .iter()
                .chain(&failing)
                .filter(|pair| used.contains(&pair.0))
                .map(|pair| terms.not(pair.1))
                .collect();
            let lemma = terms.or(&literals);
            for core in cores
                .iter()
                .filter(|core| self.is_audited && (cores.len() == 1 || core.len() > 1))
            {
                Justification::new(lemma, core.to_vec()).audit(
                    &mut self.inner.fresh(),
                    terms,
                    limits,
                )?;
            }
            self.inner.assert(lemma);
        }
        Ok(packing)
    }

    /// Gives each array its value: the rows first, and then the zero row or the first row again.
    fn with_rows(
        &self,
        terms: &Terms,
        relations: &Relations,
        rows: &[Vec<Value>],
        mut model: Model,
    ) -> Model {
        if matches!(terms.kind(self.sort), SortKind::Declared(_)) {
            model.set_size(self.sort, rows.len().into());
        }
        for (place, &(array, cell)) in relations.columns.iter().enumerate() {
            let usual = if self.has_zero_row(terms) {
                model.default_value(terms, terms.sort(cell))
            } else {
                rows[0][place].clone()
            };
            let writes = rows
                .iter()
                .enumerate()
                .map(|(position, row)| (Place::At(position.into()), row[place].clone()));
            model.set(
                array,
                Table::constant(model.line(terms, self.sort), usual)
                    .with(writes)
                    .into(),
            );
        }
        model
    }
}

fn cells(
    terms: &Terms,
    model: &Model,
    cells: impl Iterator<Item = Term>,
) -> Result<Vec<Value>, Reason> {
    cells
        .map(|cell| model.eval(terms, cell).map_err(Reason::from_evaluation))
        .collect()
}

/// The first value of the sort of `cell`.
fn zero(terms: &mut Terms, cell: Term) -> Result<Term, Unsupported> {
    let sort = terms.sort(cell);
    if terms.has_collection_part(sort) {
        return Err(Unsupported::new(cell, Construct::Collection));
    }
    Ok(terms.literal(sort, Model::default().default_value(terms, sort)))
}

impl<S: Solver> Solver for Power<S> {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
        self.positions.truncate(self.scopes.formulas().len());
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        if !(self.positions).turn_to(terms, self.scopes.formulas(), assumptions)
            || self.scopes.should_restart(self.seen.len(), 64)
            || self.relations.is_none()
        {
            self.scopes.restart();
            *self = Power {
                scopes: std::mem::take(&mut self.scopes),
                positions: std::mem::take(&mut self.positions),
                ..self.fresh()
            };
        }
        let mut relations = self
            .relations
            .take()
            .unwrap_or_else(|| Relations::new(terms, self.sort));
        let result = self.solve(terms, &mut relations, assumptions, limits);
        self.relations = result.is_ok().then_some(relations);
        result.unwrap_or_else(Outcome::Unknown)
    }

    fn fresh(&self) -> Self {
        Power::new(self.inner.fresh(), self.sort)
            .weak(self.is_weak)
            .audited(self.is_audited)
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.statistics();
        statistics.merge(&self.row_solver.statistics());
        statistics.add("power-lemmas", self.lemmas);
        statistics
    }
}
