//! Integer terms of the form `slope * index + offset`, and the places at which a comparison of two such terms changes.

use num_integer::Integer;
use num_traits::{Signed, Zero};
use potens_core::{BigInt, Op, Sort, Term, TermMap, Terms};

/// How many cases of its `ite`s a comparison is solved for.
const MOST_CASES: usize = 64;

pub(crate) fn depends_on(terms: &Terms, term: Term, variable: Term) -> bool {
    terms.free_variables(term).contains(&variable)
}

/// `term + amount`, gathered.
pub(crate) fn plus(terms: &mut Terms, term: Term, amount: impl Into<BigInt>) -> Term {
    let amount = terms.int(amount);
    let sum = terms.add(&[term, amount]);
    terms.gathered(sum)
}

/// `a - b`, gathered.
pub(crate) fn minus(terms: &mut Terms, a: Term, b: Term) -> Term {
    let difference = terms.sub(a, b);
    terms.gathered(difference)
}

/// `term / divisor`, rounded down. It has no `div` if the divisor goes into each unknown's weight.
pub(crate) fn floor_quotient(terms: &mut Terms, term: Term, divisor: &BigInt) -> Term {
    let term = terms.scale(divisor.signum(), term);
    let size = divisor.abs();
    let (parts, constant) = terms.linear_form(term);
    let by = terms.int(size.clone());
    if parts
        .iter()
        .any(|(weight, _)| !(weight / &size).is_integer())
    {
        let term = terms.gathered(term);
        return terms.div(term, by);
    }
    let mut quotients = vec![terms.int((constant / &size).floor().to_integer())];
    for (weight, part) in parts {
        quotients.push(terms.scale((weight / &size).to_integer(), part));
    }
    terms.add(&quotients)
}

/// The quotient or remainder `term` worked out, if its divisor is a positive numeral that goes into each unknown's weight.
pub(crate) fn exact_division(terms: &mut Terms, term: Term) -> Option<Term> {
    let (op @ (Op::Div | Op::Mod), &[dividend, divisor]) = (terms.op(term), terms.args(term))
    else {
        return None;
    };
    let divisor = terms.as_int(divisor).cloned().filter(BigInt::is_positive)?;
    let (parts, constant) = terms.linear_form(dividend);
    parts
        .iter()
        .all(|(weight, _)| (weight / &divisor).is_integer())
        .then(|| match op {
            Op::Div => floor_quotient(terms, dividend, &divisor),
            _ => terms.int(constant.to_integer().mod_floor(&divisor)),
        })
}

/// A function of an integer. Its slope is not 0.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Affine {
    pub(crate) slope: BigInt,
    pub(crate) offset: Term,
}

impl Affine {
    /// `term` as a function of `index`, if it is such a one.
    pub(crate) fn of(terms: &mut Terms, term: Term, index: Term) -> Option<Affine> {
        if terms.sort(term) != Sort::INT || terms.sort(index) != Sort::INT {
            return None;
        }
        let (parts, constant) = terms.linear_form(term);
        let mut slope = None;
        let mut rest = vec![terms.int(constant.to_integer())];
        for (weight, part) in parts {
            if part == index {
                slope = Some(weight.to_integer());
            } else if depends_on(terms, part, index) {
                return None;
            } else {
                rest.push(terms.scale(weight.to_integer(), part));
            }
        }
        Some(Affine {
            slope: slope?,
            offset: terms.add(&rest),
        })
    }

    /// For each of `divisors`, the functions that run through the integers of each remainder.
    pub(crate) fn for_remainders(terms: &mut Terms, divisors: &[usize]) -> Vec<Affine> {
        let classes = divisors
            .iter()
            .flat_map(|&divisor| (0..divisor).map(move |remainder| (divisor, remainder)));
        let map = |(divisor, remainder): (usize, usize)| Affine {
            slope: divisor.into(),
            offset: terms.int(remainder),
        };
        classes.map(map).collect()
    }

    pub(crate) fn at(&self, terms: &mut Terms, index: Term) -> Term {
        let product = terms.scale(self.slope.clone(), index);
        let sum = terms.add(&[product, self.offset]);
        terms.gathered(sum)
    }

    /// The index at which it is `value`, if there is one.
    pub(crate) fn inverse_at(&self, terms: &mut Terms, value: Term) -> Term {
        let distance = terms.sub(value, self.offset);
        floor_quotient(terms, distance, &self.slope)
    }

    /// That it is `value` at some index.
    pub(crate) fn reaches(&self, terms: &mut Terms, value: Term) -> Term {
        let distance = minus(terms, value, self.offset);
        let stride = terms.int(self.slope.abs());
        terms.divides(stride, distance)
    }

    /// By how many indices it runs ahead of `other`, if that is a numeral.
    pub(crate) fn lead(&self, terms: &mut Terms, other: &Affine) -> Option<i64> {
        let distance = minus(terms, self.offset, other.offset);
        let distance = terms
            .as_int(distance)
            .filter(|_| self.slope == other.slope)?;
        let lead = (distance % &self.slope)
            .is_zero()
            .then(|| distance / &self.slope);
        i64::try_from(lead?).ok()
    }
}

/// What a comparison says of an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Threshold {
    /// It holds just below this.
    Below(Term),
    /// It holds from this on.
    From(Term),
    /// It holds here, if anywhere.
    At(Term),
}

impl Threshold {
    /// That of `literal`, if it compares affine terms of `index`.
    pub(crate) fn of(terms: &mut Terms, literal: Term, index: Term) -> Option<Threshold> {
        let (atom, truth) = terms.unsigned(literal);
        let (op @ (Op::Le | Op::Eq), &[a, b]) = (terms.op(atom), terms.args(atom)) else {
            return None;
        };
        if terms.sort(a) != Sort::INT || (op == Op::Eq && !truth) {
            return None;
        }
        let difference = terms.sub(a, b);
        let difference = Affine::of(terms, difference, index)?;
        let zero = terms.int(0);
        if op == Op::Eq {
            return Some(Threshold::At(difference.inverse_at(terms, zero)));
        }
        let is_rising = difference.slope.is_positive();
        // The last index on the lower side is where the difference is 0, or else 1, rounded down.
        let last = terms.int(u8::from(!is_rising));
        let last = difference.inverse_at(terms, last);
        let bound = plus(terms, last, 1);
        Some(if is_rising == truth {
            Threshold::Below(bound)
        } else {
            Threshold::From(bound)
        })
    }

    /// The indices at which it differs from the index before.
    pub(crate) fn breaks(self, terms: &mut Terms) -> Vec<Term> {
        match self {
            Threshold::Below(bound) | Threshold::From(bound) => vec![bound],
            Threshold::At(point) => vec![point, plus(terms, point, 1)],
        }
    }
}

/// The closed thresholds of the comparisons under `roots`, in each case of their `ite`s.
pub(crate) fn thresholds(terms: &mut Terms, roots: &[Term], index: Term) -> Vec<Threshold> {
    let mut found = Vec::new();
    for atom in terms.subterms(roots) {
        let is_comparison = matches!(terms.op(atom), Op::Le | Op::Eq)
            && terms.sort(terms.args(atom)[0]) == Sort::INT;
        if !is_comparison || !depends_on(terms, atom, index) {
            continue;
        }
        let mut cases = vec![atom];
        for _ in 0..MOST_CASES {
            let Some(case) = cases.pop() else { break };
            let sides = terms.args(case).to_vec();
            match sides.iter().find_map(|&side| open_choice(terms, side)) {
                Some(choice) => cases.extend(branches(terms, case, choice)),
                None => found.extend(Threshold::of(terms, case, index)),
            }
        }
    }
    found.retain(
        |&(Threshold::Below(bound) | Threshold::From(bound) | Threshold::At(bound))| {
            terms.is_closed(bound)
        },
    );

    found
}

/// An `ite` with a variable in it, among the parts of the sum `term`.
pub(crate) fn open_choice(terms: &Terms, term: Term) -> Option<Term> {
    let parts = (terms.sort(term) == Sort::INT).then(|| terms.linear_form(term).0)?;
    let is_choice = |&part: &Term| terms.op(part) == Op::Ite && !terms.is_closed(part);
    parts.into_iter().map(|(_, part)| part).find(is_choice)
}

/// `term` with each branch of `choice` in the place of that.
pub(crate) fn branches(terms: &mut Terms, term: Term, choice: Term) -> [Term; 2] {
    [1, 2].map(|place| {
        let branch = terms.args(choice)[place];
        terms.substitute(term, &mut TermMap::from_iter([(choice, branch)]))
    })
}

/// The integers from `start` up to just before `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Range {
    pub(crate) start: Term,
    pub(crate) end: Term,
}

impl Range {
    /// A closed range that has each `index` at which all `conditions` hold, if two of them give one.
    pub(crate) fn around(terms: &mut Terms, conditions: &[Term], index: Term) -> Option<Range> {
        let mut start = None;
        let mut end = None;
        for &condition in conditions {
            if terms.free_variables(condition) != [index] {
                continue;
            }
            match Threshold::of(terms, condition, index) {
                Some(Threshold::From(bound)) => start = start.or(Some(bound)),
                Some(Threshold::Below(bound)) => end = end.or(Some(bound)),
                Some(Threshold::At(_)) | None => {}
            }
        }
        Some(Range {
            start: start?,
            end: end?,
        })
    }

    pub(crate) fn has(self, terms: &mut Terms, index: Term) -> Term {
        let bounds = [terms.le(self.start, index), terms.lt(index, self.end)];
        terms.and(&bounds)
    }
}

#[cfg(test)]
mod tests {
    use potens_core::{Model, Value};

    use super::*;

    #[test]
    fn a_threshold_says_what_its_comparison_does() {
        let mut terms = Terms::new();
        let index = terms.variable(Sort::INT);
        let unknown = terms.declare("c", Sort::INT);
        let mut tried = 0;
        for (slope, truth) in [-3, -1, 1, 2]
            .into_iter()
            .flat_map(|k| [(k, true), (k, false)])
        {
            let product = terms.scale(slope, index);
            let atom = terms.le(product, unknown);
            let literal = terms.signed(atom, truth);
            let solved = match Threshold::of(&mut terms, literal, index).unwrap() {
                Threshold::Below(bound) => terms.lt(index, bound),
                Threshold::From(bound) => terms.le(bound, index),
                Threshold::At(_) => panic!("this is no equation"),
            };
            let agree = terms.eq(literal, solved);
            for (at, offset) in (-7..7).flat_map(|at| (-7..7).map(move |offset| (at, offset))) {
                let mut model = Model::default();
                model.set(
                    terms.as_constant(unknown).unwrap(),
                    Value::Int(offset.into()),
                );
                let at = terms.int(at);
                let instance = terms.instantiate(agree, &[(index, at)]);
                assert_eq!(model.eval(&terms, instance), Ok(Value::Bool(true)));
                tried += 1;
            }
        }
        assert_eq!(tried, 8 * 14 * 14);
    }
}
