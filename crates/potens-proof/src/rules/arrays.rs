//! Arrays and the operators of sets: a collection is what its cells are.

use potens_core::{Op, Role, Term, Terms};

use super::{Clause, Flaw, WRONG_ARGUMENTS, parts, require};
use crate::context::Context;

/// Read over write, and the same for a constant, a `lambda`, an `ite` and each operator of sets.
pub(super) fn read(terms: &mut Terms, context: &mut Context, read: Term) -> Result<Clause, Flaw> {
    let args = parts(terms, read, Op::Select)?;
    let cell = terms
        .push_read(args[0], args[1])
        .ok_or("the collection is not built from others")?;
    // A binder says nothing of an index that its variable does not range over.
    let mut clause = if terms.op(args[0]) == Op::Lambda {
        let doubts = context.doubts(terms, &args[1..])?;
        [doubts, context.doubts_of_sets(terms, &[cell])].concat()
    } else {
        let values = [terms.value_args(args[0]), &args[1..]].concat();
        context.doubts_of_sets(terms, &values)
    };
    clause.push(terms.eq(read, cell));
    Ok(clause)
}

/// Extensionality: an equality or an inclusion holds just if it does at each index.
pub(super) fn pointwise(
    terms: &mut Terms,
    context: &mut Context,
    relation: Term,
) -> Result<Clause, Flaw> {
    let at_each = terms.pointwise(relation).ok_or(WRONG_ARGUMENTS)?;
    Ok([
        vec![terms.eq(relation, at_each)],
        context.doubts_of_writes(terms, &[relation])?,
    ]
    .concat())
}

/// What is chosen from a set or a bag is in it, unless that is empty or infinite.
pub(super) fn choose(
    terms: &mut Terms,
    context: &mut Context,
    member: Term,
) -> Result<Clause, Flaw> {
    require(
        matches!(terms.role(member), Some(Role::Choose)),
        WRONG_ARGUMENTS,
    )?;
    let collection = terms.args(member)[0];
    let sort = terms.sort(collection);
    let (nothing, has) = if terms.is_bag(sort) {
        (terms.empty_bag(sort), terms.bag_has(collection, member))
    } else {
        (terms.empty(sort), terms.select(collection, member))
    };
    let doubts = if terms.is_bag(sort) {
        context.doubts(terms, &[collection])?
    } else {
        context.doubts_of_sets(terms, &[collection])
    };
    Ok([vec![terms.eq(collection, nothing), has], doubts].concat())
}

/// A set that a declared symbol gives, as its value, a cell or a field, lies in the universe.
pub(super) fn universe(terms: &mut Terms, set: Term, universe: Term) -> Result<Clause, Flaw> {
    let is_universe = matches!(terms.role(universe), Some(Role::Universe));
    require(
        is_universe && terms.sort(set) == terms.sort(universe),
        WRONG_ARGUMENTS,
    )?;
    let (mut clause, mut giver) = (vec![terms.subset(set, universe)], set);
    loop {
        match (terms.op(giver), terms.role(giver)) {
            (_, Some(Role::Declared)) => return Ok(clause),
            (Op::Select, _) => {}
            (_, Some(&Role::Selector(which, _))) => {
                let whole = terms.args(giver)[0];
                let fits = terms.apply(
                    terms.constructors(terms.sort(whole))[which].tester,
                    &[whole],
                );
                clause.push(terms.not(fits));
            }
            _ => return Err("no declared symbol gives the set"),
        }
        giver = terms.args(giver)[0];
    }
}
