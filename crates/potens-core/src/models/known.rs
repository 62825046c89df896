//! Terms that have the same value in every model.

use crate::{Evaluator, Limits, Model, Term, Terms};

impl Terms {
    /// Whether the closed `term` has no unknown in it, nor a sort whose size a model chooses.
    fn is_known(&self, term: Term) -> bool {
        let roots = self.with_definitions(&[term]);
        let has_fixed_sort = |&part: &Term| !self.has_declared_part(self.sort(part));
        self.free_symbols(&roots).is_empty() && self.subterms(&roots).iter().all(has_fixed_sort)
    }

    /// The value of the closed `term`, as a term, if it has the same one in every model and that can be worked out.
    pub fn known_value(&mut self, term: Term, limits: &Limits) -> Option<Term> {
        if !self.is_known(term) {
            return None;
        }
        let model = Model::default();
        let value = Evaluator::new(self, &model)
            .within(limits)
            .eval(term)
            .ok()?;
        model.term_of(self, self.sort(term), &value)
    }
}
