//! Farkas weights without a simplex. The engine's conflicts are minimal and sparse, so the weight of one constraint
//! usually forces the others, one after another.

use potens_core::{Term, TermMap};
use potens_linear::{Int, Rational};
use potens_proof::internal::Constraint;

/// Weights under which the terms of `constraints` cancel, if the first weight forces them all.
fn cancelling(constraints: &[Constraint]) -> Option<Vec<Rational>> {
    /// The constraints that a term is in, how many of them have no weight, and what the others give it.
    #[derive(Default)]
    struct Column<'a> {
        entries: Vec<(usize, &'a Int)>,
        open: usize,
        total: Rational,
    }
    let mut columns = TermMap::<Column>::default();
    for (place, constraint) in constraints.iter().enumerate() {
        for (term, times) in &constraint.sum {
            let column = columns.entry(*term).or_default();
            column.entries.push((place, times));
            column.open += 1;
        }
    }
    let longest = (0..constraints.len()).max_by_key(|&place| constraints[place].sum.len())?;
    let (mut weights, mut forced) = (
        vec![None; constraints.len()],
        vec![(longest, Rational::ONE)],
    );
    while let Some((place, weight)) = forced.pop() {
        if weights[place].is_some() {
            continue;
        }
        weights[place] = Some(weight.clone());
        for (term, times) in &constraints[place].sum {
            let column = columns.get_mut(term)?;
            column.total = &column.total + &(&weight * &times.clone().into());
            column.open -= 1;
            if column.open == 1 {
                let &(last, times) = column
                    .entries
                    .iter()
                    .find(|entry| weights[entry.0].is_none())?;
                forced.push((last, &-&column.total / &times.clone().into()));
            }
        }
    }
    columns
        .values()
        .all(|column| column.total.is_zero())
        .then(|| weights.into_iter().collect())?
}

/// For each of `literals`, whose denials are `constraints`: a weight, and whether an equation is read from right to left.
pub(super) fn forced(
    literals: &[Term],
    constraints: &[Constraint],
) -> Option<Vec<(Term, Int, bool)>> {
    let weights = cancelling(constraints)?;
    let pairs = || {
        constraints
            .iter()
            .zip(&weights)
            .filter(|own| !own.1.is_zero())
    };
    let bound = pairs().fold(Rational::ZERO, |sum, (own, weight)| {
        &sum + &(&own.bound * weight)
    });
    let is_strict = pairs().any(|own| own.0.is_strict);
    let fits = |sign: &Rational| {
        let is_false = &bound * sign < Rational::ZERO || (is_strict && bound.is_zero());
        is_false && pairs().all(|(own, weight)| own.is_equation || weight * sign > Rational::ZERO)
    };
    let sign = [1, -1].map(Rational::from).into_iter().find(fits)?;
    let factor = &Rational::primitive_factor(weights.iter()) * &sign;
    let whole = weights.iter().map(|weight| (weight * &factor).floor());
    let weighted = literals.iter().zip(whole).filter(|own| !own.1.is_zero());
    Some(
        weighted
            .map(|(&literal, weight)| (literal, weight.abs(), weight.is_negative()))
            .collect(),
    )
}
