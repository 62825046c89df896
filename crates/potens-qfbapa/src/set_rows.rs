//! The oracle for rows of Booleans. It tries the cheapest method that suits the circuit, and a solver last.

use potens_core::{Limits, Reason, Solver, Terms, tuning};
use potens_counting::{Found, Goal, Row, RowOracle, RowProblem};

use crate::circuit::{Circuit, bits};
use crate::elimination::Elimination;
use crate::local_search::{climb, enumerate};
use crate::solver_rows::SolverRows;

/// Every row is tried at once up to the first number of inputs, and after local search up to the second.
const FEW_INPUTS: usize = 9;
const MOST_ENUMERATED: usize = 24;

/// Finds rows whose cells are Booleans, such as memberships in sets.
pub struct SetRows<S> {
    problem: RowProblem,
    circuit: Circuit,
    elimination: Option<Elimination>,
    random: fastrand::Rng,
    /// The solver, which is given the problem only when it is needed.
    solver: Result<SolverRows<S>, Option<S>>,
}

impl<S: Solver> SetRows<S> {
    /// The problem.
    pub fn problem(&self) -> &RowProblem {
        &self.problem
    }

    /// Whether the problem is propositional. If not, this oracle sees only its Boolean skeleton.
    pub fn is_propositional(&self) -> bool {
        self.circuit.is_exact
    }

    fn small_weights(&self, goal: &Goal) -> Option<Vec<i64>> {
        let weights: Vec<i64> = goal
            .weights
            .iter()
            .map(|weight| i64::try_from(weight).ok())
            .collect::<Option<_>>()?;
        let most = weights
            .iter()
            .map(|&weight| i128::from(weight).abs() + 1)
            .sum::<i128>()
            * (self.circuit.required.len() as i128 + 1);
        (goal.modulus.is_none() && most < 1 << 56).then_some(weights)
    }

    /// Whether it is quick to see that no row meets `goal`, whatever the atoms of the problem mean.
    pub fn refutes(&mut self, goal: &Goal) -> bool {
        let (Some(weights), Some(elimination)) = (self.small_weights(goal), &mut self.elimination)
        else {
            return false;
        };
        elimination.heaviest(&self.circuit, &weights).is_none()
    }

    /// Asks the solver, which knows what the atoms mean.
    pub fn ask_solver(
        &mut self,
        terms: &mut Terms,
        goal: &Goal,
        limits: &Limits,
    ) -> Result<Found, Reason> {
        if let Some(solver) = self.solver.as_mut().err().and_then(Option::take) {
            self.solver = Ok(SolverRows::new(solver, terms, &self.problem));
        }
        self.solver.as_mut().map_or(Err(Reason::Effort), |solver| {
            solver.find(terms, goal, limits)
        })
    }

    /// The conditions under which no row meets `goal`, given that none does under all of them.
    pub fn core(&mut self, terms: &mut Terms, goal: &Goal, limits: &Limits) -> Vec<usize> {
        let count = self.problem.conditions.len();
        let smaller = (count > 0).then(|| {
            self.ask_solver(
                terms,
                goal,
                &limits
                    .clone()
                    .with_effort(tuning::EFFORT_FOR_ROW_CORE.get()),
            )
        });
        if let Some(Ok(Err(core))) = smaller {
            core
        } else {
            (0..count).collect()
        }
    }
}

impl<S: Solver> RowOracle<S> for SetRows<S> {
    const SETS_ONLY: bool = true;

    fn new(solver: S, terms: &mut Terms, problem: &RowProblem) -> Self {
        let circuit = Circuit::new(terms, problem);
        let is_tiny = circuit.is_exact && circuit.inputs <= FEW_INPUTS;
        let elimination = if is_tiny {
            None
        } else {
            Elimination::new(&circuit, 20_000 + 64 * circuit.gates.len())
        };
        SetRows {
            problem: problem.clone(),
            circuit,
            elimination,
            random: fastrand::Rng::with_seed(1),
            solver: Err(Some(solver)),
        }
    }

    fn find(&mut self, terms: &mut Terms, goal: &Goal, limits: &Limits) -> Result<Found, Reason> {
        let Some(weights) = self.small_weights(goal).filter(|_| self.circuit.is_exact) else {
            return self.ask_solver(terms, goal, limits);
        };
        let circuit = &mut self.circuit;
        let inputs = match &mut self.elimination {
            Some(elimination) => elimination.heaviest(circuit, &weights),
            None if circuit.inputs <= FEW_INPUTS => enumerate(circuit, &weights, limits)?,
            None => match climb(circuit, &weights, &mut self.random, limits)? {
                None if circuit.inputs <= MOST_ENUMERATED => {
                    // The solver is quicker where few inputs matter, and enumeration where all of them do.
                    match self.ask_solver(
                        terms,
                        goal,
                        &limits
                            .clone()
                            .with_effort(1 << self.circuit.inputs.saturating_sub(12)),
                    ) {
                        Err(Reason::Effort) => enumerate(&mut self.circuit, &weights, limits)?,
                        found => return found,
                    }
                }
                None => return self.ask_solver(terms, goal, limits),
                found => found,
            },
        };
        Ok(inputs
            .map(|inputs| self.circuit.row_of(&inputs))
            .ok_or_else(|| self.core(terms, goal, limits)))
    }

    /// Sets are often nearly disjoint, or nearly equal. Then the rows that matter are next to an extreme one.
    fn guesses(&mut self, _: &Terms, found: &Row, _: &Limits) -> Vec<Row> {
        let mut rows = self.neighbours(found);
        for truth in [false, true]
            .into_iter()
            .filter(|_| self.circuit.is_exact && self.circuit.cells == self.circuit.inputs)
            .collect::<Vec<_>>()
        {
            let extreme = self
                .circuit
                .row_of(&bits(std::iter::repeat_n(truth, self.circuit.inputs)));
            let is_allowed = self.circuit.allowed() & 1 == 1;
            rows.extend(
                self.neighbours(&extreme)
                    .into_iter()
                    .chain(is_allowed.then_some(extreme)),
            );
        }
        rows
    }

    fn neighbours(&mut self, row: &Row) -> Vec<Row> {
        let (circuit, mut rows) = (&mut self.circuit, Vec::new());
        for first in (0..circuit.cells)
            .step_by(63)
            .filter(|_| circuit.is_exact && circuit.cells == circuit.inputs)
            .collect::<Vec<_>>()
        {
            circuit.evaluate_flips(row.truths(), first);
            let allowed = circuit.allowed();
            rows.extend(
                (0..(circuit.cells - first).min(63))
                    .filter(|lane| allowed >> lane & 1 == 1)
                    .map(|lane| circuit.row(lane)),
            );
        }
        rows
    }
}
