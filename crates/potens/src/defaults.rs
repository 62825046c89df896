//! What Z3's `default` asks of a model.
//!
//! The reader takes `(default a)` for the cell of `a` at one index, which is the same for all arrays over a sort. That
//! gives Z3's rules for constants and maps. The rule for writes is that none of them goes to that index.

use potens_core::{Model, Op, Size, Sort, Term, Terms};

/// Over a sort with fewer values than this, Z3 lets a write change the default.
const LARGE_SORT: u32 = 1 << 14;

fn is_large(terms: &Terms, sort: Sort) -> bool {
    terms.has_declared_part(sort)
        || !matches!(Model::default().size(terms, sort), Size::Finite(size) if size < LARGE_SORT.into())
}

/// That no write in `formulas` changes a default.
pub(crate) fn conditions(terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
    let writes = terms
        .subterms(formulas)
        .into_iter()
        .filter(|&term| terms.op(term) == Op::Store);
    let mut indices: Vec<Term> = writes.map(|write| terms.args(write)[1]).collect();
    indices.retain(|&index| {
        let sort = terms.sort(index);
        terms.is_closed(index) && terms.default_symbol(sort).is_some() && is_large(terms, sort)
    });
    indices.sort_unstable();
    indices.dedup();
    let avoid = |index: Term| {
        let default = terms.default_index(terms.sort(index));
        terms.ne(index, default)
    };
    indices.into_iter().map(avoid).collect()
}

/// That each array has its default nearly everywhere. Only then can it be printed as writes to that constant.
pub(crate) fn preferences(terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
    let is_default = |&read: &Term| {
        terms.op(read) == Op::Select
            && terms.is_closed(read)
            && terms.as_constant(terms.args(read)[1]).is_some_and(|index| {
                Some(index) == terms.default_symbol(terms.signature(index).range)
            })
    };
    let defaults: Vec<Term> = terms
        .subterms(formulas)
        .into_iter()
        .filter(is_default)
        .collect();
    let prefer = |default: Term| {
        let array = terms.args(default)[0];
        let index = terms.variable(terms.shape(array).0);
        let cell = terms.select(array, index);
        let is_unusual = terms.ne(cell, default);
        let unusual = terms.comprehension(index, is_unusual);
        terms.is_finite(unusual)
    };
    defaults.into_iter().map(prefer).collect()
}
