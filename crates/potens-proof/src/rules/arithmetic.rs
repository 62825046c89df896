//! Linear arithmetic. A branch on an integer is resolution on a comparison, and a cut is two branches.

use std::collections::BTreeMap;

use potens_core::{Op, Sort, Term, TermMap, Terms};
use potens_linear::{Int, Rational};

use super::{Clause, Flaw, WRONG_ARGUMENTS, parts, require};
use crate::context::Context;

/// `sum <= bound`, or with `<` or `=`. The coefficients are integers without a common divisor.
#[derive(Clone, Debug)]
pub struct Constraint {
    /// Terms that are not linear combinations, each with its coefficient.
    pub sum: Vec<(Term, Int)>,
    /// It is whole if all the terms are integers.
    pub bound: Rational,
    /// Never if all the terms are integers.
    pub is_strict: bool,
    /// Whether it is `sum = bound`.
    pub is_equation: bool,
}

fn number(terms: &Terms, term: Term) -> Option<Rational> {
    match terms.as_int(term) {
        Some(whole) => Some(Int::from(whole).into()),
        None => Some(Rational::from(&terms.literal_value(term)?.to_rational()?)),
    }
}

/// The sum of the weighted terms `parts`, multiplied out: terms with their coefficients, and a constant.
pub(super) fn linear(terms: &Terms, parts: &[(Term, i64)]) -> (Vec<(Term, Rational)>, Rational) {
    let (mut open, mut sum, mut constant) = (BTreeMap::new(), Vec::new(), Rational::ZERO);
    let add = |open: &mut BTreeMap<Term, Rational>, term: Term, times: &Rational| {
        let total = open.entry(term).or_default();
        *total = &*total + times;
    };
    for &(term, times) in parts {
        add(&mut open, term, &times.into());
    }
    while let Some((term, times)) = open.pop_last() {
        let (op, args) = (terms.op(term), terms.args(term));
        if let Some(own) = number(terms, term) {
            constant = &constant + &(&times * &own);
        } else if matches!(op, Op::Add | Op::ToReal) {
            args.iter().for_each(|&arg| add(&mut open, arg, &times));
        } else if let (Op::Mul, &[factor, other]) = (op, args)
            && let Some(factor) = number(terms, factor)
        {
            add(&mut open, other, &(&times * &factor));
        } else if !times.is_zero() {
            sum.push((term, times));
        }
    }
    (sum, constant)
}

impl Constraint {
    /// What holds if `literal` is false, rounded if its terms are integers. `None` if that is no constraint.
    fn denying(terms: &Terms, literal: Term) -> Option<Constraint> {
        let (atom, sign) = terms.unsigned(literal);
        let (less, greater, mut is_strict) = match (terms.op(atom), terms.args(atom), sign) {
            (Op::Le, &[a, b], true) => (b, a, true),
            (Op::Le | Op::Eq, &[a, b], false) if terms.sort(a).is_numeric() => (a, b, false),
            _ => return None,
        };
        let (sum, constant) = linear(terms, &[(less, 1), (greater, -1)]);
        let factor = match sum[..] {
            [] => Rational::ONE,
            _ => Rational::primitive_factor(sum.iter().map(|entry| &entry.1)),
        };
        let scaled = |(term, times): &(Term, Rational)| (*term, (times * &factor).floor());
        let (mut sum, mut bound): (Vec<_>, _) =
            (sum.iter().map(scaled).collect(), &-&constant * &factor);
        let mut is_equation = terms.op(atom) == Op::Eq;
        if sum.iter().all(|entry| terms.sort(entry.0) == Sort::INT) {
            if is_equation && !bound.is_integer() {
                (sum, bound, is_equation) = (Vec::new(), Rational::from(-1), false);
            } else if std::mem::take(&mut is_strict) {
                bound = (&bound.ceil() - &Int::ONE).into();
            } else {
                bound = bound.floor().into();
            }
        }
        Some(Constraint {
            sum,
            bound,
            is_strict,
            is_equation,
        })
    }
}

impl Context {
    /// What holds if `literal` is false, if that is a linear constraint.
    pub fn denial(&mut self, terms: &Terms, literal: Term) -> Option<&Constraint> {
        let known = self.constraints.entry(literal);
        known
            .or_insert_with(|| Constraint::denying(terms, literal))
            .as_ref()
    }
}

/// With `clause` false, its constraints times `weights` add up to `0 <= c` for a negative `c`, or to `0 < 0`.
/// An equation counts as an inequality. For each, in order, `sides` has the side that is at most the other.
pub(super) fn farkas(
    terms: &Terms,
    context: &mut Context,
    clause: &[Term],
    weights: &[Term],
    sides: &[Term],
) -> Result<(), Flaw> {
    let mut sides = sides.iter();
    require(
        clause.len() == weights.len(),
        "it needs one weight for each literal",
    )?;
    let (mut sum, mut bound, mut is_strict) = (TermMap::<Int>::default(), Rational::ZERO, false);
    for (&literal, &weight) in clause.iter().zip(weights) {
        let mut weight = Int::from(terms.as_int(weight).ok_or("a weight is not an integer")?);
        let own = context
            .denial(terms, literal)
            .ok_or("a literal denies no linear constraint")?;
        require(weight.is_positive(), "a weight is not positive")?;
        let atom = terms.unsigned(literal).0;
        if terms.op(atom) == Op::Eq {
            let place = sides
                .next()
                .and_then(|side| terms.args(atom).iter().position(|arg| arg == side));
            if place.ok_or("an equation has no side that is taken as the less")? == 1
                && own.is_equation
            {
                weight = -&weight;
            }
        }
        for (term, times) in &own.sum {
            *sum.entry(*term).or_default() += &(times * &weight);
        }
        bound = &bound + &(&own.bound * &weight.into());
        is_strict |= own.is_strict;
    }
    require(
        sum.values().all(Int::is_zero),
        "the weighted terms do not cancel",
    )?;
    let is_false = bound < Rational::ZERO || (is_strict && bound.is_zero());
    require(is_false, "the weighted bounds do not contradict each other")
}

/// Numbers that differ are not each at most the other.
pub(super) fn disequality(terms: &mut Terms, a: Term, b: Term) -> Result<Clause, Flaw> {
    require(
        terms.sort(a).is_numeric() && terms.sort(a) == terms.sort(b),
        WRONG_ARGUMENTS,
    )?;
    Ok(vec![terms.eq(a, b), terms.lt(a, b), terms.lt(b, a)])
}

/// What a quotient or a remainder by a numeral is, or the floor of a real.
pub(super) fn floor(terms: &mut Terms, term: Term) -> Result<Clause, Flaw> {
    let (whole, part, width) = match (terms.op(term), terms.args(term)) {
        (Op::ToInt, &[real]) => (real, terms.int_to_real(term), terms.int(1)),
        (Op::Div | Op::Mod, &[dividend, divisor]) => {
            let width = terms
                .as_int(divisor)
                .ok_or(WRONG_ARGUMENTS)?
                .magnitude()
                .clone();
            let quotient = terms.div(dividend, divisor);
            (dividend, terms.mul(&[divisor, quotient]), terms.int(width))
        }
        _ => return Err(WRONG_ARGUMENTS),
    };
    let (rest, zero) = (terms.sub(whole, part), terms.zero(terms.sort(whole)));
    let width = if terms.op(term) == Op::ToInt {
        terms.int_to_real(width)
    } else {
        width
    };
    let mut facts = vec![terms.le(zero, rest), terms.lt(rest, width)];
    if terms.op(term) == Op::Mod {
        facts.push(terms.eq(term, rest));
    }
    Ok(vec![terms.and(&facts)])
}

/// A pseudo-Boolean constraint compares a sum.
pub(super) fn at_least(terms: &mut Terms, formula: Term) -> Result<Clause, Flaw> {
    parts(terms, formula, Op::AtLeast)?;
    let comparison = terms.at_least_as_sum(formula);
    Ok(vec![terms.eq(formula, comparison)])
}
