//! Scoped passes. A [`Pass`] says how formulas are rewritten on their way to the search, and [`Layer`] makes a solver of
//! that: it sees to the scopes, the cores and the rest of the query.

use super::cursor::{Change, Cursor};
use crate::{
    Limits, Model, Outcome, Query, Reason, Scopes, Solver, Statistics, Term, Terms, Version,
    translate_core,
};

/// Why a pass does not take in some formulas.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Objection {
    /// They change what it would have made of earlier ones. A fresh pass then gets all the formulas at once.
    TooLate,
    /// It cannot take them at all.
    Refused(Reason),
}

/// A rewrite of the formulas in front of a solver `S`. What it learns from an assertion belongs to the scope of that.
#[allow(unused_variables, reason = "the names say what the defaults pass over")]
pub trait Pass<S: Solver> {
    /// The same pass, before any formula.
    fn fresh(&self) -> Self;

    /// Opens a scope.
    fn push(&mut self);

    /// Closes the innermost scope.
    fn pop(&mut self);

    /// What is to be asserted in place of the new `formulas`.
    fn assertions(
        &mut self,
        terms: &mut Terms,
        formulas: &[Term],
        query: &Query,
    ) -> Result<Vec<Term>, Objection>;

    /// Whether it learns from `assumptions` too. They then get a scope of their own, until the query changes.
    fn needs_scope(&self, terms: &Terms, assumptions: &[Term]) -> bool {
        false
    }

    /// One formula for each assumption of `query`, and after those any further ones that are to hold for this query.
    fn assumptions(&mut self, terms: &mut Terms, query: &Query) -> Result<Vec<Term>, Objection>;

    /// Solves `query`, whose assumptions it has rewritten. A pass that refines its rewriting does that here, and may
    /// assert lemmas. `is_resumed` says that the last query was the same.
    fn search(
        &mut self,
        inner: &mut S,
        terms: &mut Terms,
        query: Query,
        is_resumed: bool,
    ) -> Outcome {
        inner.solve(terms, query)
    }

    /// A model of the formulas as they were given, from one of those that were handed down.
    fn model(&self, terms: &Terms, model: Model, query: &Query) -> Result<Model, Reason> {
        Ok(model)
    }

    /// See [`Solver::facts`].
    fn facts(&self, inner: &S) -> Vec<Term> {
        inner.facts()
    }

    /// Adds what it has done.
    fn count(&self, statistics: &mut Statistics) {}
}

/// The last query, as it was handed down.
struct Prepared {
    version: Version,
    assumptions: Vec<Term>,
    assumed: Vec<Term>,
    has_scope: bool,
    is_searched: bool,
}

/// The solver `S`, with the pass `P` in front of it.
pub struct Layer<P, S> {
    pass: P,
    inner: S,
    scopes: Scopes,
    cursor: Cursor,
    prepared: Option<Prepared>,
    /// The work of the passes and the solvers that were thrown away.
    earlier: Statistics,
}

impl<P: Pass<S>, S: Solver> Layer<P, S> {
    /// Puts `pass` in front of `inner`, which has no assertions.
    pub fn new(inner: S, pass: impl Into<P>) -> Self {
        Layer {
            pass: pass.into(),
            inner,
            scopes: Scopes::default(),
            cursor: Cursor::default(),
            prepared: None,
            earlier: Statistics::default(),
        }
    }

    /// Its pass, once that has taken in the assertions and `query`.
    pub fn pass(&mut self, terms: &mut Terms, query: &Query) -> Result<&mut P, Reason> {
        self.prepare(terms, query)?;
        Ok(&mut self.pass)
    }

    /// The inner solver, which may not have all the assertions.
    pub fn into_inner(self) -> S {
        self.inner
    }

    fn start_again(&mut self) {
        self.earlier = self.statistics();
        self.pass = self.pass.fresh();
        self.inner = self.inner.fresh();
    }

    fn apply(&mut self, change: Change) {
        match change {
            Change::Restart => self.start_again(),
            Change::Pop => {
                self.pass.pop();
                self.inner.pop();
            }
            Change::Push => {
                self.pass.push();
                self.inner.push();
            }
            Change::Assert(formulas) => formulas
                .iter()
                .for_each(|&formula| self.inner.assert(formula)),
        }
    }

    /// Hands down `changes`, and then the assumptions of `query`.
    fn take_in(
        &mut self,
        terms: &mut Terms,
        changes: Vec<Change>,
        query: &Query,
    ) -> Result<(Vec<Term>, bool), Objection> {
        for change in changes {
            match change {
                Change::Assert(formulas) => {
                    let rewritten = self.pass.assertions(terms, formulas, query)?;
                    self.apply(Change::Assert(&rewritten));
                }
                other => self.apply(other),
            }
        }
        let has_scope = self.pass.needs_scope(terms, query.assumptions);
        if has_scope {
            self.apply(Change::Push);
        }
        let mut assumed = self.pass.assumptions(terms, query)?;
        if has_scope {
            self.apply(Change::Assert(&assumed.split_off(query.assumptions.len())));
        }
        Ok((assumed, has_scope))
    }

    fn prepare(&mut self, terms: &mut Terms, query: &Query) -> Result<(), Reason> {
        let version = self.scopes.version();
        let is_outdated =
            |last: &mut Prepared| last.version != version || last.assumptions != query.assumptions;
        if self
            .prepared
            .take_if(is_outdated)
            .is_some_and(|last| last.has_scope)
        {
            self.apply(Change::Pop);
        }
        if self.prepared.is_some() {
            return Ok(());
        }
        let scopes = std::mem::take(&mut self.scopes);
        let changes = self.cursor.advance(&scopes);
        let mut taken = self.take_in(terms, changes, query);
        if let Err(Objection::TooLate) = taken {
            self.cursor = Cursor::merged(&scopes);
            taken = self.take_in(
                terms,
                vec![Change::Restart, Change::Assert(scopes.formulas())],
                query,
            );
        }
        self.scopes = scopes;
        let (assumed, has_scope) = taken.map_err(|objection| {
            self.start_again();
            self.cursor = Cursor::default();
            match objection {
                Objection::Refused(reason) => reason,
                Objection::TooLate => unreachable!("nothing is too late for a fresh pass"),
            }
        })?;
        self.prepared = Some(Prepared {
            version,
            assumptions: query.assumptions.to_vec(),
            assumed,
            has_scope,
            is_searched: false,
        });
        Ok(())
    }
}

impl<P: Pass<S>, S: Solver> Solver for Layer<P, S> {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, mut query: Query) -> Outcome {
        if let Err(reason) = self.prepare(terms, &query) {
            return Outcome::Unknown(reason);
        }
        let Prepared {
            assumed,
            is_searched,
            ..
        } = self.prepared.as_mut().expect("it has just been prepared");
        let is_resumed = std::mem::replace(is_searched, true);
        match self
            .pass
            .search(&mut self.inner, terms, query.assuming(assumed), is_resumed)
        {
            Outcome::Sat(model) => {
                (self.pass.model(terms, model, &query)).map_or_else(Outcome::Unknown, Outcome::Sat)
            }
            Outcome::Unsat(core) => {
                Outcome::Unsat(translate_core(query.assumptions, assumed, &core))
            }
            unknown => unknown,
        }
    }

    fn fresh(&self) -> Self {
        Layer::new(self.inner.fresh(), self.pass.fresh())
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.statistics();
        statistics.merge(&self.earlier);
        self.pass.count(&mut statistics);
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.pass.facts(&self.inner)
    }
}
