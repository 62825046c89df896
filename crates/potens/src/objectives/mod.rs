//! `minimize`, `maximize` and `get-objectives`. As in Z3, an earlier objective counts for more than a later one.

use potens_core::{Limits, Model, Outcome, Solver, Term};
#[cfg(feature = "sums")]
use {
    crate::session::journal::Objective,
    crate::session::replay::State,
    potens_core::{BigRational, Terms},
    potens_sums::{Direction, Optimum, Unfinished},
};

use crate::diagnostic::Problem;
use crate::session::Session;

#[cfg(feature = "sums")]
const MINUS_INFINITY: &str = "(* (- 1) oo)";

#[cfg(feature = "sums")]
impl Objective {
    fn direction(&self) -> Direction {
        if self.is_maximised {
            Direction::Maximize
        } else {
            Direction::Minimize
        }
    }

    fn numeral(&self, terms: &mut Terms, value: BigRational) -> String {
        let number = terms.number(terms.sort(self.term), value);
        potens_smtlib::Printer::new(terms).term(number)
    }

    /// `optimum` as Z3 prints it.
    fn print(&self, terms: &mut Terms, optimum: Optimum) -> String {
        let one = BigRational::from_integer(1.into());
        match (optimum, self.direction()) {
            (Optimum::Reached(value), _) => self.numeral(terms, value),
            (Optimum::Approached(limit), Direction::Maximize) => self.near(terms, limit, -one),
            (Optimum::Approached(limit), Direction::Minimize) => self.near(terms, limit, one),
            (Optimum::Near { limit, slope }, _) => self.near(terms, limit, slope),
            (Optimum::Receding, Direction::Maximize) => MINUS_INFINITY.into(),
            (Optimum::Receding, Direction::Minimize) | (_, Direction::Maximize) => "oo".into(),
            (_, Direction::Minimize) => MINUS_INFINITY.into(),
        }
    }

    /// `limit + slope * epsilon`.
    fn near(&self, terms: &mut Terms, limit: BigRational, slope: BigRational) -> String {
        let limit = self.numeral(terms, limit);
        if slope == BigRational::from_integer(1.into()) {
            format!("(+ {limit} epsilon)")
        } else {
            format!("(+ {limit} (* {} epsilon))", self.numeral(terms, slope))
        }
    }

    /// Where the optimum lies, if the search has ended early with `best`.
    fn print_interval(&self, terms: &mut Terms, best: &Model) -> Option<String> {
        let value = best.eval(terms, self.term).ok()?.to_rational()?;
        let near = self.numeral(terms, value);
        let far = self.print(terms, Optimum::Unbounded);
        Some(match self.direction() {
            Direction::Maximize => format!("(interval {near} {far})"),
            Direction::Minimize => format!("(interval {far} {near})"),
        })
    }
}

impl<S: Solver> Session<S> {
    /// The outcome of a check that has found `model`, once the objectives are as good as they get.
    #[cfg(feature = "sums")]
    pub(crate) fn optimise(
        &mut self,
        mut model: Model,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Outcome {
        let objectives: Vec<Objective> = self.state.journal.objectives().cloned().collect();
        let assertions = if objectives.is_empty() {
            Vec::new()
        } else {
            self.assertions()
        };
        let Some(check) = self.last.as_mut().filter(|_| !objectives.is_empty()) else {
            return Outcome::Sat(model);
        };
        let State { solver, terms, .. } = &mut self.state;
        let aims: Vec<(Direction, Term)> = objectives
            .iter()
            .map(|objective| {
                (
                    objective.direction(),
                    check.ghosts.translate(terms, objective.term),
                )
            })
            .collect();
        let given = (&assertions[..], assumptions);
        let (optima, reason) =
            match potens_sums::optimise_in_order(solver, terms, given, &aims, &mut model, limits) {
                Ok(optima) => (optima, None),
                Err(Unfinished { optima, reason }) => (optima, Some(reason)),
            };
        // Otherwise the model has a number in the place of an infinite one, and bounds nothing.
        let are_reached = optima
            .iter()
            .all(|optimum| matches!(optimum, Optimum::Reached(_)));
        let unfinished = objectives.get(optima.len()).filter(|_| are_reached);
        check.optima = (objectives.iter().zip(optima))
            .map(|(objective, optimum)| objective.print(terms, optimum))
            .collect();
        check
            .optima
            .extend(unfinished.and_then(|objective| objective.print_interval(terms, &model)));
        match reason {
            None => Outcome::Sat(model),
            Some(reason) => {
                check.guess = Some(model);
                Outcome::Unknown(reason)
            }
        }
    }

    #[cfg(not(feature = "sums"))]
    pub(crate) fn optimise(&mut self, model: Model, _: &[Term], _: &Limits) -> Outcome {
        match self.state.journal.objectives().next() {
            Some(_) => Outcome::Unknown(potens_core::Reason::Incomplete(
                "objectives need the Cargo feature sums".into(),
            )),
            None => Outcome::Sat(model),
        }
    }

    /// The reply to `get-objectives`.
    pub(crate) fn objectives(&self) -> Result<String, Problem> {
        self.model()?;
        let known = self
            .last
            .iter()
            .flat_map(|check| &check.optima)
            .map(String::as_str);
        let optima = known.chain(std::iter::repeat("(interval (* (- 1) oo) oo)"));
        let lines = self.state.journal.objectives().zip(optima);
        let lines: String = lines
            .map(|(objective, optimum)| format!(" ({} {optimum})\n", objective.text))
            .collect();
        Ok(format!("(objectives\n{lines})"))
    }
}
