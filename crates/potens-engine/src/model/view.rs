//! The engine's assignment, as a theory sees it at a final check.

use potens_core::theory::{Candidate, Class, WholeModel};
use potens_core::{BigInt, Model, Op, Reason, Symbol, Term, Terms, Value};

use super::Valuation;
use crate::encode::{Encoding, Factoring, Relevant};

/// The arithmetic has no value for the side of a comparison. One that is nested no deeper is added up here.
const DEEPEST_SUM: usize = 3;

pub(crate) struct View<'a> {
    encoding: &'a Encoding,
    relevant: &'a Relevant,
    /// Those of the relevant terms that the theory is told are.
    shown: &'a Relevant,
    valuation: &'a Valuation,
    /// A guest knows terms as they were before factoring, and must see only what the model has.
    /// A built-in theory sees the value of every encoded term.
    guest: Option<&'a Factoring>,
    model: Option<WholeModel>,
}

impl<'a> View<'a> {
    pub(crate) fn new(
        encoding: &'a Encoding,
        relevant: &'a Relevant,
        valuation: &'a Valuation,
    ) -> View<'a> {
        View {
            encoding,
            relevant,
            shown: relevant,
            valuation,
            guest: None,
            model: None,
        }
    }

    pub(crate) fn for_guest(self, factoring: &'a Factoring) -> View<'a> {
        View {
            guest: Some(factoring),
            ..self
        }
    }

    pub(crate) fn showing(self, shown: &'a Relevant) -> View<'a> {
        View { shown, ..self }
    }

    pub(crate) fn into_model(self, terms: &Terms) -> Model {
        let build = || self.valuation.model(self.encoding, terms, self.relevant);
        self.model.map_or_else(build, WholeModel::into_model)
    }

    fn encoded(&self, term: Term) -> Term {
        self.guest.map_or(term, |factoring| factoring.result(term))
    }

    /// The value of `term`, if that needs no whole model. It may be a sum or a product, `depth` deep.
    fn known_value(&self, terms: &Terms, term: Term, depth: usize) -> Option<Value> {
        if let Some(value) = terms.literal_value(term) {
            return Some(value.clone());
        }
        let encoded = self.encoded(term);
        if self.guest.is_some() && !self.relevant.contains(encoded) {
            return None;
        }
        if let Some(value) = self.valuation.value(self.encoding, terms, encoded) {
            return Some(value);
        }
        let depth = depth.checked_sub(1)?;
        let numbers =
            terms
                .args(term)
                .iter()
                .map(|&arg| match self.known_value(terms, arg, depth)? {
                    Value::Int(number) => Some(number),
                    _ => None,
                });
        match terms.op(term) {
            Op::Add => numbers.sum::<Option<BigInt>>().map(Value::Int),
            Op::Mul
                if terms.literal_value(terms.args(term)[0]).is_some()
                    && terms.args(term).len() == 2 =>
            {
                numbers.product::<Option<BigInt>>().map(Value::Int)
            }
            _ => None,
        }
    }

    fn whole(&mut self, terms: &Terms) -> &mut WholeModel {
        let build = || WholeModel::new(self.valuation.model(self.encoding, terms, self.relevant));
        self.model.get_or_insert_with(build)
    }
}

impl Candidate for View<'_> {
    fn is_relevant(&self, term: Term) -> bool {
        self.shown.contains(self.encoded(term))
    }

    fn applications(&self, terms: &Terms, function: Symbol) -> Vec<Term> {
        let Relevant::Only(shown) = self.shown else {
            return Vec::new();
        };
        let is_wanted = |&term: &Term| terms.op(term) == Op::Apply(function);
        let mut applications: Vec<Term> = shown.iter().copied().filter(is_wanted).collect();
        applications.sort_unstable();
        applications
    }

    fn class(&mut self, _: &Terms, term: Term) -> Result<Class, Reason> {
        potens_core::charge(1);
        let term = self.encoded(term);
        Ok(Class(match self.encoding.nodes.get(&term) {
            Some(&node) => self.encoding.root(node) as usize,
            None => self.encoding.node_terms.len() + term.index(),
        }))
    }

    fn value(&mut self, terms: &Terms, term: Term) -> Result<Value, Reason> {
        potens_core::charge(1);
        match self.known_value(terms, term, DEEPEST_SUM) {
            Some(value) => Ok(value),
            None => self.whole(terms).value(terms, term),
        }
    }

    fn model(&mut self, terms: &Terms) -> Result<&Model, Reason> {
        self.whole(terms).model(terms)
    }
}
