//! The sum of a polynomial in the index, over a range, has a closed form (Faulhaber).
//!
//! It is the change of another polynomial, whose steps are the summands. So it is a cut with known weights, on the sum
//! and one [balance](super::balances).

use num_integer::Integer;
use num_traits::One;
use potens_core::outline::{Hint, Law};
use potens_core::{BigInt, BigRational, Polynomial, Sort, Summation, Term, Terms};

use super::balances::Balance;
use super::candidate::{Candidate, Counted};
use super::lemma::Lemma;
use super::regrouping::in_every_row;
use crate::affine::{Range, Threshold, depends_on, plus};

/// That `times` a total is the value of `balance`.
pub(super) struct ClosedForm {
    pub(super) times: BigInt,
    pub(super) balance: Balance,
}

/// `index` to some `power`, times the `closed` factors.
fn monomial(index: Term, power: usize, closed: &[Term]) -> Vec<Term> {
    let mut factors = [&vec![index; power], closed].concat();
    factors.sort_unstable();
    factors
}

/// A polynomial whose step at `index` is some number of times `summand`, with that number, which clears its fractions.
/// `None` if the summand is no polynomial in the index.
fn antidifference(terms: &mut Terms, summand: Term, index: Term) -> Option<(Term, BigInt)> {
    (terms.sort(index) == Sort::INT).then_some(())?;
    let sort = terms.sort(summand);
    let summand = Polynomial::of(terms, summand);
    let mut found = Polynomial::default();
    for (factors, coefficient) in &summand.monomials {
        let (powers, closed): (Vec<Term>, Vec<Term>) =
            factors.iter().partition(|&&factor| factor == index);
        if closed
            .iter()
            .any(|&factor| depends_on(terms, factor, index))
        {
            return None;
        }
        // The coefficients of what the steps still lack. That of `i^k` has `k choose j` times each lower power `i^j`.
        let mut lacking = vec![BigRational::default(); powers.len()];
        lacking.push(coefficient.clone());
        for power in (1..=lacking.len()).rev() {
            let share = &lacking[power - 1] / BigInt::from(power);
            for (lower, rest) in lacking[..power].iter_mut().enumerate() {
                *rest -= &share * num_integer::binomial(BigInt::from(power), lower.into());
            }
            found.add(monomial(index, power, &closed), share);
        }
    }
    let shares = found.monomials.values();
    let times = shares.fold(BigInt::one(), |times, share| times.lcm(share.denom()));
    found
        .monomials
        .values_mut()
        .for_each(|share| *share *= &times);
    let measure = found.term(terms);
    let is_alike = terms.sort(measure) == sort;
    Some((
        if is_alike {
            measure
        } else {
            terms.int_to_real(measure)
        },
        times,
    ))
}

impl ClosedForm {
    /// That of `total`, if it adds up a polynomial over a range that is not empty in the candidate.
    pub(super) fn of(candidate: &mut Candidate, total: Counted) -> Option<ClosedForm> {
        let terms = &mut *candidate.terms;
        let index = total.summation.index;
        let weight = total.summation.weight?;
        (!terms.is_closed(weight)).then_some(())?;
        let (measure, times) = antidifference(terms, weight, index)?;
        let conditions = terms.conjuncts(total.summation.condition);
        let stretch = Range::around(terms, &conditions, index)?;
        let is_proper = terms.lt(stretch.start, stretch.end);
        candidate.holds(is_proper).then(|| ClosedForm {
            times,
            balance: Balance::Telescoping {
                measure: candidate.lower(measure),
                stretch,
            },
        })
    }
}

/// The range of the indices that meet `condition`, if that is just two bounds.
fn exact_range(terms: &mut Terms, condition: Term, index: Term) -> Option<Range> {
    let bounds: [Term; 2] = terms.conjuncts(condition).try_into().ok()?;
    match bounds.map(|bound| Threshold::of(terms, bound, index)) {
        [Some(Threshold::From(start)), Some(Threshold::Below(end))]
        | [Some(Threshold::Below(end)), Some(Threshold::From(start))] => Some(Range { start, end }),
        _ => None,
    }
}

/// The closed form of `inner`, a total that depends on `outer`, for every value of that. In the terms of the problem.
pub(super) fn of_inner(candidate: &mut Candidate, outer: Term, inner: Term) -> Option<Lemma> {
    let terms = &mut *candidate.terms;
    let Summation {
        index,
        condition,
        weight,
    } = terms.as_summation(inner)?;
    let summand = weight.unwrap_or_else(|| terms.int(1));
    let (measure, times) = antidifference(terms, summand, index)?;
    let Range { start, end } = exact_range(terms, condition, index)?;
    let next = plus(terms, index, 1);
    let [change, step] = [[start, end], [index, next]].map(|ends| {
        let [before, after] = ends.map(|end| terms.instantiate(measure, &[(index, end)]));
        terms.sub(after, before)
    });
    let [forth, back] = [(start, end), (end, start)].map(|(start, end)| {
        let condition = Range { start, end }.has(terms, index);
        Summation {
            index,
            condition,
            weight: Some(step),
        }
        .total(terms)
    });
    let zero = terms.zero(terms.sort(inner));
    let is_proper = terms.lt(start, end);
    let value = terms.ite(is_proper, change, zero);
    let multiple = terms.scale(times, inner);
    let equation = terms.eq(multiple, value);
    let measures = terms.lambda(index, measure);
    let steps = |terms: &mut Terms, [multiple, forth, back, measures, start, end]: [Term; 6]| {
        let total = terms.sub(forth, back);
        let mut steps = vec![Hint::law(
            Law::Telescope,
            &[&[total, measures], &[start, end]],
        )];
        for (one, other) in [(multiple, forth), (forth, zero), (back, zero)] {
            steps.extend(Hint::balance(terms, one, other, &[]));
        }
        steps
    };
    let parts = [multiple, forth, back, measures, start, end];
    Some(in_every_row(candidate, (outer, equation), parts, steps))
}
