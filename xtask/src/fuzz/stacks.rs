//! Other stacks of layers, which must give the answers of the usual one.

use potens::base::{Limits, Outcome, Solver, Term, Terms};
use potens::cal::Cal;
use potens::qfbapai::Qfbapai;
use potens::{Checked, Engine};

use super::generate::Problem;
use super::reference::read;

/// A solver that runs no theory inside its search, as an external one does not.
#[derive(Default)]
pub struct WholeModels<S>(pub S);

impl<S: Solver> Solver for WholeModels<S> {
    fn assert(&mut self, formula: Term) {
        self.0.assert(formula);
    }

    fn push(&mut self) {
        self.0.push();
    }

    fn pop(&mut self) {
        self.0.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.0.check(terms, assumptions, limits)
    }

    fn fresh(&self) -> Self {
        WholeModels(self.0.fresh())
    }
}

fn solve(solver: impl Solver, problem: &Problem, limits: &Limits) -> Option<Outcome> {
    let (mut terms, formulas) = read(problem).filter(|_| !problem.is_skolem())?;
    let mut solver = Checked::new(solver);
    formulas
        .into_iter()
        .for_each(|formula| solver.assert(formula));
    Some(solver.check(&mut terms, &[], limits))
}

/// The outcome with arrays and counting shown one whole model after another.
pub(super) fn on_whole_models(problem: &Problem, limits: &Limits) -> Option<Outcome> {
    solve(
        Cal::new(Qfbapai::new(WholeModels(Engine::new()))),
        problem,
        limits,
    )
}

/// The outcome without the theory of arrays.
pub(super) fn by_counting_alone(problem: &Problem, limits: &Limits) -> Option<Outcome> {
    solve(Qfbapai::new(Engine::new()), problem, limits)
}
