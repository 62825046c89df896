//! `minimize`, `maximize`, `assert-soft` and `get-objectives`, under each of Z3's priorities.

mod series;

use potens_core::{Limits, Model, Outcome, Solver, Term};
#[cfg(feature = "sums")]
use {
    crate::options::parameter::Priority,
    crate::session::replay::State,
    potens_core::{BigRational, Reason, Sort, Terms},
    potens_sums::{Direction, Optimum, Unfinished},
};

use crate::diagnostic::Problem;
use crate::session::Session;
use crate::session::journal::{Journal, Objective};
pub(crate) use series::Series;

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

/// The entries of each objective: one, or else the soft assertions of one group.
fn grouped(journal: &Journal) -> Vec<Vec<&Objective>> {
    let mut groups: Vec<Vec<&Objective>> = Vec::new();
    let mut places = std::collections::BTreeMap::new();
    for objective in journal.objectives() {
        let place = match objective.is_soft {
            true => *places.entry(&objective.text).or_insert(groups.len()),
            false => groups.len(),
        };
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(objective);
    }
    groups
}

/// The objective that `entries` add up to.
#[cfg(feature = "sums")]
fn merged(terms: &mut Terms, entries: &[&Objective]) -> Objective {
    let mut parts: Vec<Term> = entries.iter().map(|entry| entry.term).collect();
    let has_real = parts.iter().any(|&part| terms.sort(part) == Sort::REAL);
    for part in &mut parts {
        if has_real && terms.sort(*part) == Sort::INT {
            *part = terms.int_to_real(*part);
        }
    }
    Objective {
        term: terms.add(&parts),
        ..entries[0].clone()
    }
}

/// The optimum of each of `aims` by itself. `model` becomes the best for the one at the place `shown`.
#[cfg(feature = "sums")]
fn optimise_apart(
    solver: &mut impl Solver,
    terms: &mut Terms,
    given: (&[Term], &[Term]),
    (aims, shown): (&[(Direction, Term)], usize),
    model: &mut Model,
    limits: &Limits,
) -> Result<Vec<Optimum>, Unfinished> {
    let first = model.clone();
    let mut optima = Vec::new();
    for (place, &aim) in aims.iter().enumerate() {
        let mut best = first.clone();
        let result = potens_sums::optimise(solver, terms, given, aim, &mut best, limits);
        if place == shown || result.is_err() {
            *model = best;
        }
        match result {
            Ok(optimum) => optima.push(optimum),
            Err(reason) => return Err(Unfinished { optima, reason }),
        }
    }
    Ok(optima)
}

/// That one of `aims` is better than among `optima`. `None` unless those are all reached.
#[cfg(feature = "sums")]
fn improvement(terms: &mut Terms, aims: &[(Direction, Term)], optima: &[Optimum]) -> Option<Term> {
    let mut gains = Vec::new();
    for (&(direction, term), optimum) in aims.iter().zip(optima) {
        let Optimum::Reached(value) = optimum else {
            return None;
        };
        let value = terms.number(terms.sort(term), value.clone());
        gains.push(match direction {
            Direction::Maximize => terms.lt(value, term),
            Direction::Minimize => terms.lt(term, value),
        });
    }
    Some(terms.or(&gains))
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
        let State { journal, terms, .. } = &mut self.state;
        let objectives: Vec<Objective> = grouped(journal)
            .iter()
            .map(|entries| merged(terms, entries))
            .collect();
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
        let series = &mut check.series;
        let priority = if aims.len() > 1 {
            series.priority
        } else {
            Priority::Lexicographic
        };
        let result = match priority {
            Priority::Box => optimise_apart(
                solver,
                terms,
                given,
                (&aims, series.given),
                &mut model,
                limits,
            ),
            // Nothing dominates the lexicographic optimum of the models that no earlier optimum dominates.
            _ => potens_sums::optimise_in_order(solver, terms, given, &aims, &mut model, limits),
        };
        let (optima, mut reason) = match result {
            Ok(optima) => (optima, None),
            Err(Unfinished { optima, reason }) => (optima, Some(reason)),
        };
        series.given += usize::from(reason.is_none());
        match priority {
            Priority::Box if series.given == aims.len() => series.novelties.push(Term::FALSE),
            Priority::Pareto if reason.is_none() => match improvement(terms, &aims, &optima) {
                Some(novelty) => series.novelties.push(novelty),
                None => {
                    reason = Some(Reason::Incomplete(
                        "the search for a further Pareto optimum has met an objective that reaches no best value".into(),
                    ))
                }
            },
            _ => {}
        }
        // Otherwise the model has a number in the place of an infinite one, and bounds nothing.
        let are_reached = optima
            .iter()
            .all(|optimum| matches!(optimum, Optimum::Reached(_)));
        let unfinished = objectives
            .get(optima.len())
            .filter(|_| are_reached || priority == Priority::Box);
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
        let groups = grouped(&self.state.journal);
        let lines = groups.iter().map(|entries| entries[0]).zip(optima);
        let lines: String = lines
            .map(|(objective, optimum)| format!(" ({} {optimum})\n", objective.text))
            .collect();
        Ok(format!("(objectives\n{lines})"))
    }
}
