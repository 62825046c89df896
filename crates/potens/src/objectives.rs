//! `minimize`, `maximize` and `get-objectives`. As in Z3, an earlier objective counts for more than a later one.

use potens_core::{Limits, Model, Outcome, Solver, Term};
#[cfg(feature = "sums")]
use {
    crate::journal::Objective,
    potens_core::{BigRational, Terms},
    potens_sums::{Direction, Optimum},
};

use crate::diagnostic::Problem;
use crate::session::Session;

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
        match (optimum, self.direction()) {
            (Optimum::Reached(value), _) => self.numeral(terms, value),
            (Optimum::Approached(value), Direction::Maximize) => {
                format!("(+ {} (* (- 1.0) epsilon))", self.numeral(terms, value))
            }
            (Optimum::Approached(value), Direction::Minimize) => {
                format!("(+ {} epsilon)", self.numeral(terms, value))
            }
            (_, Direction::Maximize) => "oo".into(),
            (_, Direction::Minimize) => "(* (- 1) oo)".into(),
        }
    }

    /// Where the optimum lies, if the search has ended early with `best`.
    fn print_interval(&self, terms: &mut Terms, best: &Model) -> Option<String> {
        let value = best.eval(terms, self.term).ok()?.to_rational()?;
        let (near, far) = (
            self.numeral(terms, value),
            self.print(terms, Optimum::Unbounded),
        );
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
        let Some(check) = self.last.as_mut().filter(|_| !objectives.is_empty()) else {
            return Outcome::Sat(model);
        };
        let assertions: Vec<Term> = self.state.journal.assertions().map(|own| own.0).collect();
        let (solver, terms) = (&mut self.state.solver, &mut self.state.terms);
        let mut assumed = assumptions.to_vec();
        check.optima.clear();
        for objective in objectives {
            let (given, aim) = (
                (&assertions[..], &assumed[..]),
                (objective.direction(), objective.term),
            );
            let optimum = match potens_sums::optimise(solver, terms, given, aim, &mut model, limits)
            {
                Ok(optimum) => optimum,
                Err(reason) => {
                    check.optima.extend(objective.print_interval(terms, &model));
                    check.guess = Some(model);
                    return Outcome::Unknown(reason);
                }
            };
            if let Optimum::Reached(value) = &optimum {
                let number = terms.number(terms.sort(objective.term), value.clone());
                assumed.push(terms.eq(objective.term, number));
            }
            check.optima.push(objective.print(terms, optimum));
        }
        Outcome::Sat(model)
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
