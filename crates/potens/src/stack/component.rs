//! The component theory at the bottom of a stack: the engine, or an external solver.

use potens_core::theory::Theory;
use potens_core::{Limits, Outcome, Query, Solver, Statistics, Term, Terms};
use potens_engine::Engine;
use potens_smtlib::Process;

pub(crate) enum Component {
    Engine(Box<Engine>),
    Process(Box<Process>),
}

impl Component {
    pub(crate) fn new(backend: Option<&[String]>) -> Component {
        backend.map_or_else(
            || Component::Engine(Box::default()),
            |command| Component::Process(Box::new(Process::new(command.to_vec()))),
        )
    }

    fn solver(&mut self) -> &mut dyn Solver {
        match self {
            Component::Engine(engine) => engine.as_mut(),
            Component::Process(process) => process.as_mut(),
        }
    }
}

impl Solver for Component {
    fn assert(&mut self, formula: Term) {
        self.solver().assert(formula);
    }

    fn push(&mut self) {
        self.solver().push();
    }

    fn pop(&mut self) {
        self.solver().pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solver().check(terms, assumptions, limits)
    }

    fn solve(&mut self, terms: &mut Terms, query: Query) -> Outcome {
        self.solver().solve(terms, query)
    }

    fn solve_with(&mut self, terms: &mut Terms, query: Query, theory: &mut dyn Theory) -> Outcome {
        self.solver().solve_with(terms, query, theory)
    }

    fn fresh(&self) -> Component {
        match self {
            Component::Engine(_) => Component::new(None),
            Component::Process(process) => Component::Process(Box::new(process.fresh())),
        }
    }

    fn statistics(&self) -> Statistics {
        if let Component::Engine(engine) = self {
            engine.statistics()
        } else {
            Statistics::default()
        }
    }
}
