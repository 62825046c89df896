//! Datatypes and enumerations.

use potens_core::{SortKind, Term, Terms, Value};

use super::{Clause, Flaw, WRONG_ARGUMENTS, require};
use crate::context::Context;

/// A value is one of its enumeration's, or one of the constructors applied to its own fields.
pub(super) fn cases(terms: &mut Terms, value: Term) -> Result<Clause, Flaw> {
    let (sort, mut clause) = (terms.sort(value), Vec::new());
    if let SortKind::Enumeration(_, names) = terms.kind(sort) {
        for position in 0..names.len() {
            let literal = terms.literal(sort, Value::Element(position.into()));
            clause.push(terms.eq(value, literal));
        }
        return Ok(clause);
    }
    require(terms.is_datatype(sort), WRONG_ARGUMENTS)?;
    for constructor in terms.constructors(sort).to_vec() {
        let field = |&selector: &_| terms.apply(selector, &[value]);
        let fields: Vec<Term> = constructor.selectors.iter().map(field).collect();
        let built = terms.apply(constructor.symbol, &fields);
        clause.push(terms.eq(value, built));
    }
    Ok(clause)
}

/// The selectors of a constructor give its arguments, and only its own tester holds of it.
pub(super) fn constructor(
    terms: &mut Terms,
    context: &Context,
    value: Term,
) -> Result<Clause, Flaw> {
    let own = terms.constructor_of(value).ok_or(WRONG_ARGUMENTS)?;
    let (constructors, mut facts) = (terms.constructors(terms.sort(value)).to_vec(), Vec::new());
    for (&selector, arg) in constructors[own]
        .selectors
        .iter()
        .zip(terms.args(value).to_vec())
    {
        let field = terms.apply_as_written(selector, &[value]);
        facts.push(terms.eq(field, arg));
    }
    for (place, constructor) in constructors.iter().enumerate() {
        let test = terms.apply_as_written(constructor.tester, &[value]);
        facts.push(terms.signed(test, place == own));
    }
    let fields = terms.args(value).to_vec();
    Ok([
        vec![terms.and(&facts)],
        context.doubts_of_sets(terms, &fields),
    ]
    .concat())
}

/// Each of `values` is a constructor with its one of `fields` as an argument. Not each of those is the next value.
pub(super) fn acyclic(terms: &mut Terms, values: &[Term], fields: &[Term]) -> Result<Clause, Flaw> {
    require(
        !values.is_empty() && values.len() == fields.len(),
        WRONG_ARGUMENTS,
    )?;
    let mut clause = Vec::new();
    for (place, (&value, &field)) in values.iter().zip(fields).enumerate() {
        let next = values[(place + 1) % values.len()];
        let is_field = terms.constructor_of(value).is_some() && terms.args(value).contains(&field);
        require(
            is_field && terms.sort(field) == terms.sort(next),
            "the values are no cycle of fields",
        )?;
        clause.push(terms.ne(field, next));
    }
    Ok(clause)
}
