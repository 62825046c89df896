//! Finding a row by asking a solver.

use potens_core::{Limits, Model, Reason, Solver, Sort, Term, Terms, Value};
use potens_counting::{Found, Goal, Row, RowProblem};

/// Answers for an oracle by asking a solver, in which each count has a name.
pub(crate) struct SolverRows<S> {
    solver: S,
    problem: RowProblem,
    names: Vec<Term>,
}

impl<S: Solver> SolverRows<S> {
    /// Gives `problem` to `solver`.
    pub(crate) fn new(mut solver: S, terms: &mut Terms, problem: &RowProblem) -> Self {
        let names: Vec<Term> = problem
            .counts
            .iter()
            .map(|_| terms.fresh("adds", Sort::BOOL))
            .collect();
        names
            .iter()
            .zip(&problem.counts)
            .for_each(|(&name, &body)| solver.assert(terms.eq(name, body)));
        problem.facts.iter().for_each(|&fact| solver.assert(fact));
        SolverRows {
            solver,
            problem: problem.clone(),
            names,
        }
    }

    /// The same as [`RowOracle::find`].
    pub(crate) fn find(
        &mut self,
        terms: &mut Terms,
        goal: &Goal,
        limits: &Limits,
    ) -> Result<Found, Reason> {
        self.solver.push();
        self.solver.assert(goal.formula(terms, &self.names));
        let outcome = self.solver.check(terms, &self.problem.conditions, limits);
        self.solver.pop();
        Ok(match outcome.decided()? {
            Ok(model) => {
                let adds = self
                    .names
                    .iter()
                    .map(|&name| constant(terms, &model, name).is_true());
                Ok(Row::new(
                    adds,
                    self.problem
                        .cells
                        .iter()
                        .map(|&cell| constant(terms, &model, cell))
                        .collect(),
                ))
            }
            Err(core) => {
                let mut core: potens_core::TermSet = core.into_iter().collect();
                Err((0..self.problem.conditions.len())
                    .filter(|&place| core.remove(&self.problem.conditions[place]))
                    .collect())
            }
        })
    }
}

fn constant(terms: &Terms, model: &Model, term: Term) -> Value {
    terms
        .as_constant(term)
        .and_then(|symbol| model.get(symbol))
        .cloned()
        .unwrap_or_else(|| model.default_value(terms, terms.sort(term)))
}
