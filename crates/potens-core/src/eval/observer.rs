//! Noting at which values of their variables some open terms are evaluated.

use std::collections::BTreeSet;

use super::Evaluator;
use crate::{Place, Term, TermSet, Value, tuning};

/// An open term, with a value for each of its free variables.
pub(crate) type Point = (Term, Vec<Value>);

/// The points at which the value of a formula has rested on some open terms.
#[derive(Default)]
pub(crate) struct Observer {
    watched: TermSet,
    /// One for each term and list of arguments.
    pub(crate) points: Vec<Point>,
    arguments: BTreeSet<(Term, Vec<Value>)>,
    /// Whether some were left out, because they were too many, or at an index that stands for all unlisted ones.
    pub(crate) has_missed: bool,
}

impl Observer {
    pub(crate) fn of(watched: impl IntoIterator<Item = Term>) -> Self {
        Observer {
            watched: watched.into_iter().collect(),
            ..Observer::default()
        }
    }
}

impl<'a> Evaluator<'a> {
    pub(crate) fn observed_by(self, observer: &'a mut Observer) -> Self {
        Evaluator {
            observer: Some(observer),
            ..self
        }
    }

    fn value_of_variable(&self, variable: Term) -> Option<Value> {
        match (self.known(variable), self.bound(variable)?) {
            (Some(value), _) | (_, Place::Off(value)) => Some(value.clone()),
            (_, Place::At(position)) => {
                self.model
                    .value_at(self.terms, self.terms.sort(variable), position)
            }
            (_, Place::Elsewhere) => None,
        }
    }

    /// Tells the observer that `term` has been evaluated here.
    pub(super) fn observe(&mut self, term: Term) {
        if !self
            .observer
            .as_ref()
            .is_some_and(|observer| observer.watched.contains(&term))
        {
            return;
        }
        let values_of = |parts: &[Term]| -> Option<Vec<Value>> {
            let value = |&part: &Term| {
                self.known(part)
                    .cloned()
                    .or_else(|| self.value_of_variable(part))
            };
            parts.iter().map(value).collect()
        };
        let arguments = values_of(self.terms.args(term));
        let values = values_of(self.terms.free_variables(term));
        let Some(observer) = &mut self.observer else {
            return;
        };
        match values.filter(|_| observer.points.len() < tuning::MOST_PROBES.count()) {
            None => observer.has_missed = true,
            Some(values) => {
                if arguments.is_none_or(|arguments| observer.arguments.insert((term, arguments))) {
                    observer.points.push((term, values));
                }
            }
        }
    }
}
