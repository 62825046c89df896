//! Putting a model into a formula. What is left says the same without symbols, so a solver can judge what the
//! evaluator cannot: a quantifier over an infinite sort whose body uses its variable as it likes.

use std::collections::BTreeSet;

use num_bigint::BigInt;

use crate::terms::definition::OpenBinders;
use crate::{
    Construct, Feature, Limits, Line, Model, Op, Outcome, Place, Reason, Rewrite, Role, Run,
    Solver, Sort, SortKind, Step, Symbol, Table, Term, TermMap, Terms, Unsupported, Value,
};

/// A binder over a sort with at most this many values is written out.
const MOST_WRITTEN_OUT: usize = 64;
/// A table with at most this many unusual cells is a chain of writes.
const MOST_WRITES: usize = 256;
/// How many terms one formula may grow to.
const MOST_TERMS: usize = 1 << 21;

impl Model {
    /// A term without symbols that has `value`. `None` for a table that no term can spell.
    pub fn term_of(&self, terms: &mut Terms, sort: Sort, value: &Value) -> Option<Term> {
        match value {
            Value::Table(table) => self
                .writes_of(terms, sort, table)
                .or_else(|| self.runs_of(terms, sort, table)),
            Value::Data(which, fields) if terms.is_datatype(sort) => {
                let sorts = terms.field_sorts(sort, *which).to_vec();
                let parts = sorts.into_iter().zip(fields.iter());
                let parts: Option<Vec<Term>> = parts
                    .map(|(sort, field)| self.term_of(terms, sort, field))
                    .collect();
                Some(terms.apply(terms.constructors(sort)[*which].symbol, &parts?))
            }
            _ => Some(terms.literal(sort, value.clone())),
        }
    }

    /// `table` as writes to a constant collection, if few will do.
    fn writes_of(&self, terms: &mut Terms, sort: Sort, table: &Table) -> Option<Term> {
        let (index, cell) = terms.collection(sort)?;
        let usual = match table.line() {
            Line::Open => table.get(&Place::Elsewhere),
            _ => &table.runs().last()?.cycle[0],
        };
        let unusual = table.zip(table, |value, _| Value::Bool(value != usual));
        let others = self.members(terms, index, &unusual, MOST_WRITES)?;
        let usual = self.term_of(terms, cell, usual)?;
        let mut result = terms.constant(sort, usual);
        for other in others {
            let written =
                self.term_of(terms, cell, table.get(&self.place(terms, index, &other)))?;
            let at = self.term_of(terms, index, &other)?;
            result = terms.store(result, at, written);
        }
        Some(result)
    }

    /// `table` as a `lambda` that compares the position of its index.
    fn runs_of(&self, terms: &mut Terms, sort: Sort, table: &Table) -> Option<Term> {
        let (index, cell) = terms
            .collection(sort)
            .filter(|_| *table.line() != Line::Open)?;
        let variable = terms.variable(index);
        let position = terms.position(variable);
        let mut body = None;
        for run in table.runs() {
            let in_run = self.cycle_of(terms, cell, run, position)?;
            body = Some(match body.zip(run.start) {
                Some((before, start)) => {
                    let start = terms.int(start.clone());
                    let has_begun = terms.le(start, position);
                    terms.ite(has_begun, in_run, before)
                }
                None => in_run,
            });
        }
        Some(terms.collect(sort, variable, body?))
    }

    fn cycle_of(&self, terms: &mut Terms, cell: Sort, run: Run, position: Term) -> Option<Term> {
        let period = terms.int(run.cycle.len());
        let mut result = self.term_of(terms, cell, &run.cycle[0])?;
        for (residue, value) in run.cycle.iter().enumerate().skip(1) {
            let remainder = terms.modulo(position, period);
            let residue = terms.int(residue);
            let is_here = terms.eq(remainder, residue);
            let cell_here = self.term_of(terms, cell, value)?;
            result = terms.ite(is_here, cell_here, result);
        }
        Some(result)
    }

    /// `term` with this model's meanings for its symbols, and with its binders over small sorts written out.
    /// Its free variables stay. So does an operator that the standard leaves open, where its arguments are not known.
    pub fn specialise(
        &self,
        terms: &mut Terms,
        term: Term,
        limits: &Limits,
    ) -> Result<Term, Reason> {
        let mut rules = Specialisation {
            model: self,
            limits,
            binders: OpenBinders::default(),
            most_terms: terms.size() + MOST_TERMS,
        };
        terms.rewrite(term, &mut TermMap::default(), &mut rules)
    }

    /// That each declared sort is finite and has its size, for the sorts that `formula` still binds or indexes by.
    pub fn size_facts(&self, terms: &mut Terms, formula: Term) -> Vec<Term> {
        let mut sorts = BTreeSet::new();
        for part in terms.subterms(&[formula]) {
            let sort = terms.sort(part);
            if matches!(terms.op(part), Op::Variable(_)) || terms.has_collection_part(sort) {
                sorts.extend(terms.sort_parts(sort));
            }
        }
        sorts.retain(|&sort| matches!(terms.kind(sort), SortKind::Declared(_)));
        let facts = |sort| {
            let count = terms.sort_size(sort);
            let size = terms.int(self.declared_size(sort));
            [terms.finite_sort(sort), terms.eq(count, size)]
        };
        sorts.into_iter().flat_map(facts).collect()
    }

    /// Whether `solver`, which has no assertions, proves that `formula` holds in this model.
    pub fn proves(
        &self,
        solver: &mut dyn Solver,
        terms: &mut Terms,
        formula: Term,
        limits: &Limits,
    ) -> Result<bool, Reason> {
        let special = self.specialise(terms, formula, limits)?;
        self.size_facts(terms, special)
            .into_iter()
            .for_each(|fact| solver.assert(fact));
        solver.assert(terms.not(special));
        match solver.check(terms, &[], limits) {
            Outcome::Unknown(reason) => Err(reason),
            // The body of a recursive function still names its symbols, and the solver has chosen other values for them.
            Outcome::Sat(_) if terms.has(special, Feature::Recursion) => Err(Reason::Incomplete(
                "a model could not be checked at each call of a recursive function".into(),
            )),
            outcome => Ok(outcome.is_unsat()),
        }
    }
}

struct Specialisation<'a> {
    model: &'a Model,
    limits: &'a Limits,
    binders: OpenBinders,
    most_terms: usize,
}

impl Specialisation<'_> {
    /// A term for each value of `sort`, if those are few.
    fn all_terms(&self, terms: &mut Terms, sort: Sort) -> Option<Vec<Term>> {
        let values = self.model.all_values(terms, sort, MOST_WRITTEN_OUT)?;
        values
            .iter()
            .map(|value| self.model.term_of(terms, sort, value))
            .collect()
    }

    /// `term` without the binder or the size at its top, if that is over a small sort.
    fn written_out(&self, terms: &mut Terms, term: Term) -> Option<Term> {
        let first = *terms.args(term).first()?;
        match terms.op(term) {
            Op::Forall => {
                let values = self.all_terms(terms, terms.sort(first))?;
                let cases: Vec<Term> = values
                    .into_iter()
                    .map(|value| terms.open(term, value))
                    .collect();
                Some(terms.and(&cases))
            }
            Op::Card => {
                let mut ones = self.all_terms(terms, terms.shape(first).0)?;
                for value in &mut ones {
                    let is_member = terms.select(first, *value);
                    *value = terms.indicator(is_member);
                }
                Some(terms.add(&ones))
            }
            Op::Sum => {
                let mut parts = self.all_terms(terms, terms.shape(first).0)?;
                for value in &mut parts {
                    *value = terms.summand(term, *value);
                }
                Some(terms.add(&parts))
            }
            Op::Eq | Op::Subset => {
                let (index, _) = terms.collection(terms.sort(first))?;
                self.model.all_values(terms, index, MOST_WRITTEN_OUT)?;
                terms.pointwise(term)
            }
            Op::Select
                if terms.op(first) == Op::Lambda || self.is_small(terms, terms.shape(first).0) =>
            {
                terms.push_read(first, terms.args(term)[1])
            }
            _ => None,
        }
    }

    fn is_small(&self, terms: &Terms, sort: Sort) -> bool {
        matches!(self.model.line(terms, sort), Line::Finite(size) if size <= BigInt::from(MOST_WRITTEN_OUT))
    }

    /// The model's function for `symbol`, at `args`.
    fn applied(&self, terms: &mut Terms, symbol: Symbol, args: &[Term]) -> Option<Term> {
        let model = self.model;
        let signature = terms.signature(symbol).clone();
        let default = model.default_value(terms, signature.range);
        match (args, model.get(symbol)) {
            ([], value) => return model.term_of(terms, signature.range, value.unwrap_or(&default)),
            (&[index], Some(cells)) => {
                let sort = terms.array_sort(terms.sort(index), signature.range);
                let array = model.term_of(terms, sort, cells)?;
                return Some(read(terms, array, index));
            }
            _ => {}
        }
        let mut result = model.term_of(terms, signature.range, &default)?;
        for (listed, value) in model.entries(symbol).filter(|entry| *entry.1 != default) {
            let mut tests = Vec::new();
            for (&arg, value) in args.iter().zip(listed) {
                let value = model.term_of(terms, terms.sort(arg), value)?;
                tests.push(terms.eq(arg, value));
            }
            let is_listed = terms.and(&tests);
            let value = model.term_of(terms, signature.range, value)?;
            result = terms.ite(is_listed, value, result);
        }
        Some(result)
    }
}

/// The cell of `array` at `index`, looking through its writes and its `lambda`.
fn read(terms: &mut Terms, mut array: Term, index: Term) -> Term {
    let mut writes = Vec::new();
    while let (Op::Store, &[base, at, cell]) = (terms.op(array), terms.args(array)) {
        writes.push((at, cell));
        array = base;
    }
    let mut result = match terms.op(array) {
        Op::Lambda => terms.open(array, index),
        _ => terms.select(array, index),
    };
    for (at, cell) in writes.into_iter().rev() {
        let is_here = terms.eq(index, at);
        result = terms.ite(is_here, cell, result);
    }
    result
}

impl Rewrite for Specialisation<'_> {
    type Error = Reason;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Reason> {
        if term.index().is_multiple_of(64) {
            self.limits.poll()?;
        }
        if terms.size() > self.most_terms {
            return Err(Unsupported::new(term, Construct::ManyValues).into());
        } else if let Some(simpler) = self.written_out(terms, term) {
            return Ok(Step::Become(simpler));
        }
        let args = terms.args(term).to_vec();
        Ok(match terms.op(term) {
            Op::Pattern => Step::Become(args[0]),
            Op::Forall
                if !terms
                    .prefix(term)
                    .any(|variable| self.is_small(terms, terms.sort(variable))) =>
            {
                self.binders.enter_prefix(terms, term)
            }
            Op::Forall | Op::Lambda => self.binders.enter(terms, term),
            Op::Apply(symbol) => match self.model.definition(symbol) {
                Some(definition) => Step::Become(definition.at(terms, &args)),
                None => Step::Descend,
            },
            _ => Step::Descend,
        })
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, Reason> {
        let unspeakable = || Reason::from(Unsupported::new(term, Construct::LargeValue));
        match (terms.op(term), terms.role(term)) {
            (
                Op::Apply(symbol),
                Some(Role::Declared | Role::Fresh | Role::Universe | Role::ByZero),
            ) => self.applied(terms, symbol, parts).ok_or_else(unspeakable),
            (Op::Select, _) => Ok(read(terms, parts[0], parts[1])),
            (op, _) => {
                let rebuilt = self.binders.leave(terms, term, parts);
                let is_left_open = matches!(op, Op::Apply(_) | Op::Div | Op::Mod | Op::Position);
                let value = (is_left_open && terms.is_closed(rebuilt))
                    .then(|| self.model.eval(terms, rebuilt).ok());
                let known = value
                    .flatten()
                    .and_then(|value| self.model.term_of(terms, terms.sort(term), &value));
                Ok(known.unwrap_or(rebuilt))
            }
        }
    }
}
