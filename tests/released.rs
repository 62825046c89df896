//! The released API of `potens-qfbapa`, most of which it now re-exports from `potens-counting`.
//! cargo-semver-checks cannot follow an item into another crate, so this uses each as a program might.

use potens::Engine;
use potens::base::{BigInt, Limits, Reason, Solver, Sort, Term, Terms, Value};
use potens::prelude::Builder;
use potens::qfbapa::{
    Counting, Found, Goal, Qfbapa, Row, RowOracle, RowProblem, SetRows, row_bound,
};

/// An oracle of a user's own.
struct Wrapped(SetRows<Engine>);

impl RowOracle<Engine> for Wrapped {
    const SETS_ONLY: bool = true;

    fn new(solver: Engine, terms: &mut Terms, problem: &RowProblem) -> Self {
        let RowProblem {
            cells,
            counts,
            facts,
            conditions,
            ..
        } = problem.clone();
        let mut copy = RowProblem::default();
        (copy.cells, copy.counts, copy.facts, copy.conditions) = (cells, counts, facts, conditions);
        assert_eq!(copy, *problem);
        Wrapped(SetRows::new(solver, terms, &copy))
    }

    fn find(&mut self, terms: &mut Terms, goal: &Goal, limits: &Limits) -> Result<Found, Reason> {
        let Goal {
            weights, modulus, ..
        }: Goal = goal.clone();
        assert!(modulus.is_some() || weights.len() == self.0.problem().counts.len());
        let found: Result<Row, Vec<usize>> = self.0.ask_solver(terms, goal, limits)?;
        Ok(found)
    }

    fn guesses(&mut self, terms: &Terms, found: &Row, limits: &Limits) -> Vec<Row> {
        self.0.guesses(terms, found, limits)
    }

    fn neighbours(&mut self, row: &Row) -> Vec<Row> {
        self.0.neighbours(row)
    }
}

fn refutes_a_law(mut solver: impl Solver + Send + Sync + Unpin) -> bool {
    let b = Builder::new();
    let (left, right) = (
        b.declare("left", b.sets(b.ints())),
        b.declare("right", b.sets(b.ints())),
    );
    b.check(
        &mut solver,
        &[(left | right).card().gt(left.card() + right.card())],
    )
    .is_unsat()
}

#[test]
fn counting_takes_any_oracle() {
    assert!(refutes_a_law(
        Qfbapa::new(Engine::new()).audited(true).explained(true)
    ));
    assert!(refutes_a_law(Counting::<Engine, Wrapped>::new(
        Engine::new()
    )));
}

#[test]
fn rows_and_goals_can_be_made() {
    let row = Row::new(
        [true, false].into_iter(),
        vec![Value::Bool(true), Value::Int(3.into())],
    );
    assert_eq!(
        (row.adds(0), row.adds(1), row.cell(1)),
        (true, false, Value::Int(3.into()))
    );
    assert_eq!(row.clone(), row);
    let mut terms = Terms::new();
    let formula: Term = Goal::positive(vec![BigInt::from(2)]).formula(&mut terms, &[Term::TRUE]);
    assert_eq!(terms.sort(formula), Sort::BOOL);
    assert_eq!(row_bound(9), 93);
}
