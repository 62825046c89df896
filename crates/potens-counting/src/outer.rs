//! A theory on top of counting. Its requests are lowered on their way to the inner solver.
//!
//! While there is no collection, they pass as they are. After that each lemma is part of the problem, since the theory
//! has the last word on a whole model, in which everything is relevant.

use potens_core::theory::{Action, Actions, Candidate, Class, Rule, Theory};
use potens_core::{Feature, Model, Reason, Term, TermMap, TermSet, Terms, Value, check_bodies};

use crate::lowering::{Lowering, Polarity};

/// The lemmas and terms that outer theories have added. They outlast a restart of counting.
#[derive(Default)]
pub(crate) struct Log {
    entries: Vec<Action>,
    /// How many have been passed on as they are, and how many lowered.
    passed: usize,
    lowered: usize,
    checked_bodies: TermSet,
}

impl Log {
    pub(crate) fn restart(&mut self) {
        (self.passed, self.lowered) = (0, 0);
    }
}

pub(crate) struct Outer<'a> {
    pub(crate) theory: &'a mut dyn Theory,
    log: &'a mut Log,
    /// What it has asked for, in source terms.
    pub(crate) requests: Actions,
    /// Its suggestions, lowered.
    pub(crate) suggested: Vec<Term>,
}

fn has_collection(terms: &Terms, action: &Action) -> bool {
    let fails_on_collection = |term| {
        if terms.has(term, Feature::Collection) {
            Err(())
        } else {
            Ok(term)
        }
    };
    action.clone().try_map(fails_on_collection).is_err()
}

impl<'a> Outer<'a> {
    pub(crate) fn new(theory: &'a mut dyn Theory, log: &'a mut Log) -> Outer<'a> {
        Outer {
            theory,
            log,
            requests: Actions::default(),
            suggested: Vec::new(),
        }
    }

    /// Logs the lemmas among the requests, and gives the other requests.
    fn log_requests(&mut self, terms: &mut Terms) -> Vec<Action> {
        let mut others = Vec::new();
        for action in self.requests.take() {
            match action {
                Action::Lemma(_) | Action::Introduce(..) => self.log.entries.push(action),
                Action::Propagate(literal) if terms.has(literal, Feature::Collection) => {
                    self.log
                        .entries
                        .push(Action::Lemma(self.theory.explain(terms, literal)));
                }
                _ => others.push(action),
            }
        }
        others
    }

    /// Hands the requests on: to `actions` as they are, or else to `lowering`.
    pub(crate) fn relay(
        &mut self,
        terms: &mut Terms,
        lowering: &mut Lowering,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        let others = self.log_requests(terms);
        let new = &self.log.entries[self.log.passed..];
        if lowering.is_trivial() && !new.iter().any(|action| has_collection(terms, action)) {
            new.iter().for_each(|action| actions.push(action.clone()));
        } else {
            self.lower_log(terms, lowering)?;
        }
        self.log.passed = self.log.entries.len();
        for action in others {
            match action {
                Action::Suggest(formulas) => {
                    self.suggested = formulas
                        .into_iter()
                        .map(|formula| lowering.lower(terms, formula))
                        .collect::<Result<_, _>>()?;
                    self.suggested
                        .iter()
                        .for_each(|&formula| lowering.observe(terms, formula, Polarity::True));
                }
                // A theory has to do without events and preferences, where its solver has none.
                _ if has_collection(terms, &action) => {}
                _ => actions.push(action),
            }
        }
        Ok(())
    }

    fn lower_log(&mut self, terms: &mut Terms, lowering: &mut Lowering) -> Result<(), Reason> {
        while let Some(action) = self.log.entries.get(self.log.lowered) {
            let (source, rule, subjects): (_, Option<Rule>, &[Term]) = match action {
                Action::Lemma(lemma) => (lemma.formula(terms), Some(lemma.rule), &lemma.subjects),
                Action::Introduce(term, _) => (*term, None, &[]),
                _ => unreachable!("only lemmas and terms are logged"),
            };
            check_bodies(terms, source, &mut self.log.checked_bodies)?;
            let lowered = lowering.lower(terms, source)?;
            match rule {
                Some(rule) => lowering.assert(terms, rule, subjects, lowered),
                None => lowering.mention(terms, lowered),
            }
            if let (Action::Lemma(lemma), true) = (action, self.log.lowered < self.log.passed) {
                // The inner solver may have met all its literals, also those that simplify away in the formula.
                for &literal in &lemma.clause {
                    let lowered = lowering.lower(terms, literal)?;
                    lowering.observe(terms, lowered, Polarity::True);
                }
            }
            self.log.lowered += 1;
        }
        Ok(())
    }
}

/// The inner solver's candidate, asked about source terms. It has handles where a model has collections, and may
/// number the values of a sort otherwise. So a lemma that it breaks is worth having, but it cannot be found fine.
pub(crate) struct LoweredView<'a> {
    pub(crate) candidate: &'a mut dyn Candidate,
    pub(crate) lowered: &'a TermMap<Term>,
}

impl LoweredView<'_> {
    fn of(&self, source: Term) -> Term {
        self.lowered.get(&source).copied().unwrap_or(source)
    }
}

impl Candidate for LoweredView<'_> {
    fn is_relevant(&self, term: Term) -> bool {
        self.lowered
            .get(&term)
            .is_some_and(|&lowered| self.candidate.is_relevant(lowered))
    }

    fn class(&mut self, terms: &Terms, term: Term) -> Result<Class, Reason> {
        self.candidate.class(terms, self.of(term))
    }

    fn value(&mut self, terms: &Terms, term: Term) -> Result<Value, Reason> {
        self.candidate.value(terms, self.of(term))
    }

    fn model(&mut self, terms: &Terms) -> Result<&Model, Reason> {
        self.candidate.model(terms)
    }
}
