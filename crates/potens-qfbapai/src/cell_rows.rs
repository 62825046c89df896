//! The oracle for rows whose cells belong to an element theory.
//!
//! Many cuts hold whatever the atoms of the theory mean, and the Boolean skeleton of the bodies shows that far sooner
//! than a solver can. Everything else goes to the component solver, which is only ever asked about one row.

use potens_core::{Limits, Reason, Solver, Terms};
use potens_counting::{Found, Goal, Row, RowOracle, RowProblem};
use potens_qfbapa::SetRows;

use crate::variations::variations;

/// Finds rows with a component solver `S`.
pub struct CellRows<S>(SetRows<S>);

impl<S: Solver> RowOracle<S> for CellRows<S> {
    const SETS_ONLY: bool = false;

    fn new(solver: S, terms: &mut Terms, problem: &RowProblem) -> Self {
        CellRows(SetRows::new(solver, terms, problem))
    }

    fn find(&mut self, terms: &mut Terms, goal: &Goal, limits: &Limits) -> Result<Found, Reason> {
        if self.0.is_propositional() {
            self.0.find(terms, goal, limits)
        } else if self.0.refutes(goal) {
            Ok(Err(self.0.core(terms, goal, limits)))
        } else {
            self.0.ask_solver(terms, goal, limits)
        }
    }

    fn guesses(&mut self, terms: &Terms, found: &Row, limits: &Limits) -> Vec<Row> {
        if self.0.is_propositional() {
            self.0.guesses(terms, found, limits)
        } else {
            variations(terms, self.0.problem(), found, limits)
        }
    }

    fn neighbours(&mut self, row: &Row) -> Vec<Row> {
        self.0.neighbours(row)
    }
}
