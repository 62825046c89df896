//! What can be seen from the shape of a term.

use potens_core::outline::Hint;
use potens_core::{Evaluator, Feature, Limits, Model, Op, Role, Sort, Step, Term, TermMap, Terms};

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

/// Whether `collection` is a bag, or a set that is finite because it is built from declared ones.
fn is_given(terms: &Terms, collection: Term) -> bool {
    let may_be_infinite = |&part: &Term| {
        terms.is_set(terms.sort(part))
            && match terms.op(part) {
                Op::Lambda => true,
                Op::Constant => terms.args(part) != [Term::FALSE],
                Op::Apply(_) => matches!(terms.role(part), Some(Role::Fresh)),
                _ => false,
            }
    };
    terms.is_bag(terms.sort(collection))
        || (terms.is_set(terms.sort(collection))
            && !terms.subterms(&[collection]).iter().any(may_be_infinite))
}

/// `cell` at the indices far beyond all that it mentions: above them if `is_above`, and otherwise below.
fn far_away(terms: &mut Terms, index: Term, cell: Term, is_above: bool) -> Term {
    terms.map(cell, &mut TermMap::default(), |terms, term| {
        let is_fixed = |term: Term| terms.is_closed(term);
        match (terms.op(term), terms.args(term)) {
            _ if terms.is_closed(term) => Step::Done(term),
            (Op::Eq, &[a, b] | &[b, a]) if a == index && is_fixed(b) => Step::Done(Term::FALSE),
            (Op::Le, &[a, b] | &[b, a])
                if a == index && is_fixed(b) && terms.sort(a) == Sort::INT =>
            {
                Step::Done(Term::from(is_above == (terms.args(term)[1] == index)))
            }
            (Op::Select, &[collection, at]) if at == index && is_fixed(collection) => {
                if terms.is_bag(terms.sort(collection)) {
                    Step::Done(terms.int(0))
                } else if is_given(terms, collection) {
                    Step::Done(Term::FALSE)
                } else {
                    terms
                        .push_read(collection, index)
                        .map_or(Step::Done(term), Step::Become)
                }
            }
            _ => Step::Descend,
        }
    })
}

/// Whether `cell`, a number or a formula, is sure to be 0 or false at all but finitely many values of `index`.
///
/// A sum or a comprehension over a declared sort makes that sort finite.
pub(crate) fn has_finite_support(terms: &mut Terms, index: Term, cell: Term) -> bool {
    let (sort, own) = (terms.sort(index), terms.sort(cell));
    if !terms.is_infinite(sort) && !terms.has(index, Feature::Collection) {
        return true;
    }
    let blank = if own == Sort::BOOL {
        Term::FALSE
    } else {
        terms.zero(own)
    };
    [true, false]
        .into_iter()
        .all(|is_above| far_away(terms, index, cell, is_above) == blank)
}
