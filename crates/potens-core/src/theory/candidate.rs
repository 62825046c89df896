//! What a theory sees at a final check.

use rustc_hash::FxHashMap;

use crate::{Evaluator, Model, Reason, Sort, Symbol, Term, TermMap, Terms, Value};

/// Names a set of terms that a [`Candidate`] holds to be equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Class(pub usize);

/// A complete assignment, which satisfies the formulas if the theories' operators may mean anything.
///
/// A term is *relevant* if the truth of the formulas rests on it. A theory need not look at the others, which lie in
/// branches that were not taken.
pub trait Candidate {
    /// Whether `term` is relevant.
    fn is_relevant(&self, term: Term) -> bool;

    /// Whether all formulas are in it. Beneath other layers a theory sees only a part, and the whole model later.
    fn is_whole(&self) -> bool {
        true
    }

    /// The relevant applications of `function`, also those that the search has made itself. A whole model has none.
    fn applications(&self, _terms: &Terms, _function: Symbol) -> Vec<Term> {
        Vec::new()
    }

    /// The truth value of `formula`.
    fn truth(&mut self, terms: &Terms, formula: Term) -> Result<bool, Reason> {
        Ok(self.value(terms, formula)?.is_true())
    }

    /// The class of a relevant term. Terms of one class have one value. Only numbers and bit-vectors can have one
    /// value in several classes.
    fn class(&mut self, terms: &Terms, term: Term) -> Result<Class, Reason>;

    /// The value of `term` in the [model](Candidate::model). Where a theory owns the sort, that is an element that
    /// only tells the classes apart.
    fn value(&mut self, terms: &Terms, term: Term) -> Result<Value, Reason>;

    /// The whole assignment as a model. It is built when it is first asked for.
    fn model(&mut self, terms: &Terms) -> Result<&Model, Reason>;
}

/// A model as a [`Candidate`]. Every term is relevant, and each value is a class.
#[derive(Debug)]
pub struct WholeModel {
    model: Model,
    values: TermMap<Value>,
    classes: FxHashMap<(Sort, Value), Class>,
}

impl WholeModel {
    /// The candidate for `model`.
    pub fn new(model: Model) -> WholeModel {
        WholeModel {
            model,
            values: TermMap::default(),
            classes: FxHashMap::default(),
        }
    }

    /// The model again.
    pub fn into_model(self) -> Model {
        self.model
    }
}

impl Candidate for WholeModel {
    fn is_relevant(&self, _: Term) -> bool {
        true
    }

    fn class(&mut self, terms: &Terms, term: Term) -> Result<Class, Reason> {
        let value = self.value(terms, term)?;
        let next = Class(self.classes.len());
        Ok(*self
            .classes
            .entry((terms.sort(term), value))
            .or_insert(next))
    }

    fn value(&mut self, terms: &Terms, term: Term) -> Result<Value, Reason> {
        if terms.as_constant(term).is_some() && terms.sort(term).is_basic() {
            // The model is as quick to ask as the memory is.
            return (self.model.eval(terms, term)).map_err(Reason::from_evaluation);
        }
        let known = std::mem::take(&mut self.values);
        let mut evaluator = Evaluator::new(terms, &self.model).remembering(known);
        let value = evaluator.eval(term);
        self.values = evaluator.into_memory();
        value.map_err(Reason::from_evaluation)
    }

    fn model(&mut self, _: &Terms) -> Result<&Model, Reason> {
        Ok(&self.model)
    }
}
