//! A bound on the digits of a finite optimum.
//!
//! In a linear problem an optimum is a quotient of determinants, and Hadamard's inequality bounds those by the
//! coefficients. The size of a finite sort is a coefficient too, although no numeral shows it.

use std::collections::BTreeSet;

use potens_core::{Feature, Model, Op, Size, Sort, Term, Terms};

use crate::fragment::is_single_index;

/// Where sums multiply unknowns, a bound beyond this many bits is of no use to a search.
const MOST_BITS_OF_PRODUCTS: u64 = 1 << 16;

/// A bound on the bits of the numerator and the denominator of an optimum. `None` if none is known.
pub(crate) fn most_bits(terms: &Terms, formulas: &[Term]) -> Option<u64> {
    if !formulas.iter().all(|&formula| is_linear(terms, formula)) {
        return None;
    }
    let subterms = terms.subterms(formulas);
    let mut row_bits = 0;
    let mut counts: u64 = 0;
    let mut sums = 0;
    let mut indices = 1;
    let mut sized_sorts = BTreeSet::new();
    for &term in &subterms {
        let args = terms.args(term);
        match terms.op(term) {
            Op::Card => counts += 1,
            Op::Sum => sums += 1,
            Op::Select | Op::Store if terms.is_closed(args[1]) => indices += 1,
            Op::Position => _ = sized_sorts.insert(terms.sort(args[0])),
            _ => {}
        }
        sized_sorts.extend(terms.collection(terms.sort(term)).map(|(index, _)| index));
        row_bits += coefficient_bits(terms, term);
    }
    for sort in sized_sorts {
        row_bits += size_bits(terms, sort)?;
    }
    // A guard is a row for each named index, and each total has entries as large as a determinant of those.
    let totals = counts + sums;
    let has_guards = (formulas.iter()).any(|&formula| terms.has(formula, Feature::Collection));
    let copies = if has_guards { indices + totals } else { 1 };
    let bits = 8 + copies * (row_bits + u64::from((totals + 1).ilog2()) + 1);
    if sums == 0 || !subterms.iter().any(|&term| has_parameter(terms, term)) {
        return Some(bits);
    }
    // A sum of n cells that each hold x is a product, so each sum can double the digits.
    let factor = 2u64.checked_pow(sums.try_into().ok()?)?;
    bits.checked_mul(factor)
        .filter(|&bits| bits <= MOST_BITS_OF_PRODUCTS)
}

fn is_linear(terms: &Terms, formula: Term) -> bool {
    let features = [Feature::Nonlinear, Feature::Recursion, Feature::Foreign];
    is_single_index(terms, formula) && !features.iter().any(|&feature| terms.has(formula, feature))
}

/// The bits of the coefficients that the operator of `term` brings in.
fn coefficient_bits(terms: &Terms, term: Term) -> u64 {
    let args = terms.args(term);
    let width = terms.width(terms.sort(term)).map_or(0, u64::from);
    if !args.iter().any(|&arg| terms.sort(arg).is_numeric()) {
        return width;
    }
    let numerals = args
        .iter()
        .filter_map(|&arg| terms.literal_value(arg)?.to_rational());
    let numeral_bits: u64 = numerals
        .map(|number| number.numer().bits() + number.denom().bits())
        .sum();
    width + u64::from(args.len().ilog2()) + 1 + numeral_bits
}

/// The bits of the coefficients in the size of `sort`. `None` unless that is linear in the sizes of declared sorts.
fn size_bits(terms: &Terms, sort: Sort) -> Option<u64> {
    // Each declared sort has one value here, so this is the sum of the coefficients.
    let is_nested = terms.has_collection_part(sort);
    match Model::default().size(terms, sort) {
        // The members of a set of sets can be exponentially many in another count.
        Size::Infinite if !is_nested => Some(0),
        Size::Finite(_) if is_nested && terms.has_declared_part(sort) => None,
        Size::Finite(size) => {
            let mut parts = terms.sort_parts(sort).into_iter();
            let is_linear = !parts.any(|part| multiplies_declared_sorts(terms, part));
            is_linear.then(|| size.bits())
        }
        _ => None,
    }
}

/// Whether a constructor of `sort` has two fields whose sizes rest on declared sorts.
fn multiplies_declared_sorts(terms: &Terms, sort: Sort) -> bool {
    (0..terms.constructors(sort).len()).any(|constructor| {
        let fields = terms.field_sorts(sort, constructor).iter();
        fields
            .filter(|&&field| terms.has_declared_part(field))
            .count()
            > 1
    })
}

/// Whether `term` ties the cells at many indices to an unknown number. A bound on the index itself does not.
fn has_parameter(terms: &Terms, term: Term) -> bool {
    let args = terms.args(term);
    let is_parameter = |&arg: &Term| {
        terms.sort(arg).is_numeric() && terms.is_closed(arg) && terms.literal_value(arg).is_none()
    };
    let is_on_cells = match terms.op(term) {
        Op::Constant | Op::Lambda => true,
        _ => {
            let is_index = |&arg: &Term| matches!(terms.op(arg), Op::Variable(_));
            !terms.is_closed(term) && !args.iter().any(is_index)
        }
    };
    is_on_cells && args.iter().any(is_parameter)
}
