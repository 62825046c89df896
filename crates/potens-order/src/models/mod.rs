//! The search for a model of one of a few shapes: with [short ranges](short), or with arrays that follow a
//! [template](templates). A formula on the unknowns of a template has the same size at every length.

mod encoding;
mod short;
mod templates;
mod trial;

use std::collections::BTreeMap;

use potens_core::{
    Construct, EvalError, Evaluator, Limits, Model, Outcome, Portfolio, Query, Reason, Solver,
    Statistics, Term, Terms, tuning,
};

use templates::Template;
use trial::Trial;

/// Makes solvers that can prove what the evaluator cannot work out.
pub(crate) type Judge<'a> = &'a dyn Fn() -> Box<dyn Solver + 'a>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Shape {
    /// No range is longer than this.
    Short(usize),
    Long(Template),
}

const fn runs(pieces: usize, period: usize) -> Shape {
    Shape::Long(Template {
        pieces,
        period,
        has_slopes: false,
    })
}

const fn progressions(pieces: usize, period: usize) -> Shape {
    Shape::Long(Template {
        pieces,
        period,
        has_slopes: true,
    })
}

/// The simplest first.
const SHAPES: [Shape; 19] = [
    Shape::Short(2),
    runs(1, 1),
    runs(1, 2),
    progressions(1, 1),
    runs(2, 1),
    Shape::Short(4),
    progressions(2, 1),
    runs(3, 1),
    runs(2, 2),
    progressions(1, 2),
    runs(1, 3),
    Shape::Short(9),
    progressions(3, 1),
    runs(3, 2),
    progressions(2, 2),
    runs(2, 3),
    runs(5, 1),
    progressions(2, 4),
    progressions(5, 1),
];

/// Whether `formulas` hold in `model`, as far as can be shown within `limits`.
pub(crate) fn is_model(
    terms: &mut Terms,
    model: &Model,
    formulas: &[Term],
    judge: Judge,
    limits: &Limits,
) -> Result<bool, Reason> {
    let formulas = [formulas, &model.recursive_equations(terms)].concat();
    let mut evaluator = Evaluator::new(terms, model).within(limits);
    if evaluator.check_symbols(&formulas).is_err() {
        return Ok(false);
    }
    let mut open = Vec::new();
    for formula in formulas {
        match evaluator.holds(formula) {
            Ok(true) => {}
            // A function that does not end has an equation from which anything follows.
            Err(EvalError::Stopped(Reason::Unsupported(what)))
                if what.construct != Construct::EndlessRecursion =>
            {
                open.push(formula)
            }
            _ => return limits.poll().map(|()| false),
        }
    }
    let brief = limits
        .clone()
        .with_separate_effort(tuning::LEAST_EFFORT_ASIDE.get());
    for formula in open {
        if model.proves(&mut *judge(), terms, formula, &brief) != Ok(true) {
            return limits.poll().map(|()| false);
        }
    }
    Ok(true)
}

pub(crate) struct ModelSearch<S> {
    portfolio: Portfolio<Shape>,
    trials: BTreeMap<Shape, Trial<S>>,
    /// Those of the trials that have ended.
    statistics: Statistics,
}

impl<S> Default for ModelSearch<S> {
    fn default() -> Self {
        let with_shape = |portfolio: Portfolio<Shape>, (place, shape)| {
            portfolio.with_delayed(shape, 1, place * tuning::EFFORT_BEFORE_NEXT_SHAPE.get())
        };
        ModelSearch {
            portfolio: (0..).zip(SHAPES).fold(Portfolio::default(), with_shape),
            trials: BTreeMap::new(),
            statistics: Statistics::default(),
        }
    }
}

impl<S: Solver> ModelSearch<S> {
    /// Searches for as long as `query` allows. It never answers `unsat`.
    pub(crate) fn run(
        &mut self,
        prototype: &S,
        terms: &mut Terms,
        assertions: &[Term],
        query: Query,
        judge: Judge,
    ) -> Outcome {
        let formulas = [assertions, query.assumptions].concat();
        let take_turn = |shape, terms: &mut Terms, query: Query| {
            let trial = self.trials.remove(&shape).or_else(|| match shape {
                Shape::Short(length) => Trial::short(prototype, terms, &formulas, length),
                Shape::Long(template) => Trial::long(prototype, terms, &formulas, template),
            });
            let Some(mut trial) = trial else {
                return Outcome::retired();
            };
            let outcome = match trial.run(terms, query.limits) {
                Err(Reason::Effort) => {
                    self.trials.insert(shape, trial);
                    return Outcome::Unknown(Reason::Effort);
                }
                Ok(Some(model)) => match is_model(terms, &model, &formulas, judge, query.limits) {
                    Ok(true) => Outcome::Sat(model),
                    Ok(false) => Outcome::retired(),
                    Err(reason) => Outcome::Unknown(reason),
                },
                Ok(None) => Outcome::retired(),
                Err(reason) => Outcome::Unknown(reason),
            };
            self.statistics.add("shapes", 1);
            self.statistics.merge(&trial.statistics());
            outcome
        };
        self.portfolio.run(terms, query.trial(), take_turn)
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let mut statistics = self.statistics.clone();
        self.trials
            .values()
            .for_each(|trial| statistics.merge(&trial.statistics()));
        statistics
    }
}
