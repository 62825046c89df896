//! Terms that have the same value in every model.

use potens_core::outline::Hint;
use potens_core::{Evaluator, Limits, Model, Term, Terms};

/// Whether the closed `term` has the same value in every model.
fn is_known(terms: &Terms, term: Term) -> bool {
    let roots = terms.with_definitions(&[term]);
    terms.free_symbols(&roots).is_empty()
        && terms
            .subterms(&roots)
            .iter()
            .all(|&part| !terms.has_declared_part(terms.sort(part)))
}

/// The value of the closed `term`, as a term, if it has the same one in every model and that can be worked out.
pub(crate) fn known_value(terms: &mut Terms, term: Term, limits: &Limits) -> Option<Term> {
    let model = Model::default();
    let value =
        is_known(terms, term).then(|| Evaluator::new(terms, &model).within(limits).eval(term))?;
    let value = model.term_of(terms, terms.sort(term), &value.ok()?)?;
    if let Some(outline) = limits.outline() {
        outline.add([Hint::Known(term)]);
    }
    Some(value)
}
