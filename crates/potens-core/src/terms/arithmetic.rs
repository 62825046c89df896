//! Building arithmetic terms.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Euclid, One, Zero};
use smallvec::SmallVec;

use crate::solver::meter::{cancel, charge};
use crate::terms::numbers::{self, combine_reals, integer_product};
use crate::{Op, Sort, Term, Terms, Value};

impl Terms {
    /// An integer literal.
    pub fn int(&mut self, number: impl Into<BigInt>) -> Term {
        self.literal(Sort::INT, Value::Int(number.into()))
    }

    /// A real literal.
    pub fn real(&mut self, number: BigRational) -> Term {
        self.literal(Sort::REAL, Value::from(number))
    }

    /// The literal of the numeric `sort` with this value, which is whole if the sort is `Int`.
    pub fn number(&mut self, sort: Sort, number: BigRational) -> Term {
        if sort == Sort::INT {
            self.int(number.into_raw().0)
        } else {
            self.real(number)
        }
    }

    /// The number 0 of the numeric `sort`.
    pub fn zero(&mut self, sort: Sort) -> Term {
        self.number(sort, BigRational::zero())
    }

    /// The value of `term`, if it is a numeral of either sort.
    pub fn as_number(&self, term: Term) -> Option<BigRational> {
        self.literal_value(term).and_then(Value::to_rational)
    }

    fn numeric_sort(&self, parts: &[Term]) -> Sort {
        let sort = parts.first().map_or(Sort::INT, |&part| self.sort(part));
        assert!(
            sort.is_numeric() && parts.iter().all(|&part| self.sort(part) == sort),
            "arithmetic takes numbers of one sort"
        );
        sort
    }

    /// Splits `parts` into one literal, their sum or product, and the rest in order.
    fn fold_literals(&mut self, parts: &[Term], op: Op) -> (Option<Term>, SmallVec<[Term; 8]>) {
        let mut literals = SmallVec::<[Term; 8]>::new();
        let mut rest = SmallVec::<[Term; 8]>::new();
        parts.iter().for_each(|&part| {
            if self.literal_value(part).is_some() {
                literals.push(part)
            } else {
                rest.push(part)
            }
        });
        rest.sort_unstable();
        if literals.len() < 2 {
            return (literals.first().copied(), rest);
        }
        // A builder cannot fail. Where no limits are enforced, the number is worked out however long that takes.
        let folded = if self.sort(parts[0]) == Sort::INT {
            let numbers = literals.iter().filter_map(|&part| self.as_int(part));
            Value::Int(if op == Op::Add {
                numbers.sum()
            } else {
                integer_product(numbers.clone())
                    .map_err(cancel)
                    .unwrap_or_else(|()| numbers.product())
            })
        } else {
            let numbers = literals.iter().filter_map(|&part| self.as_number(part));
            let combine = if op == Op::Add {
                numbers::plus
            } else {
                numbers::times
            };
            let result = combine_reals(numbers.clone(), combine).map_err(cancel);
            Value::from(result.unwrap_or_else(|()| numbers.reduce(combine).unwrap_or_default()))
        };
        (Some(self.literal(self.sort(parts[0]), folded)), rest)
    }

    fn is_number(&self, term: Term, test: fn(&BigInt) -> bool) -> bool {
        match self.literal_value(term) {
            Some(Value::Int(number)) => test(number),
            Some(Value::Real(number)) => number.is_integer() && test(number.numer()),
            _ => false,
        }
    }

    /// `term` as another one plus a literal, which is not 0; or else as itself.
    pub fn offset_of(&self, term: Term) -> (Term, Option<Term>) {
        match (self.op(term), self.args(term)) {
            (Op::Add, &[base, offset]) if self.literal_value(offset).is_some() => {
                (base, Some(offset))
            }
            _ => (term, None),
        }
    }

    /// The sum of `parts`. The empty sum is the integer 0.
    pub fn add(&mut self, parts: &[Term]) -> Term {
        let sort = self.numeric_sort(parts);
        let (literal, mut rest) = self.fold_literals(parts, Op::Add);
        if let (&[only], Some(literal)) = (&rest[..], literal)
            && let (base, Some(offset)) = self.offset_of(only)
        {
            return self.add(&[base, offset, literal]);
        }
        rest.extend(literal.filter(|&term| !self.is_number(term, BigInt::is_zero)));
        match rest[..] {
            [] => self.number(sort, BigRational::zero()),
            [only] => only,
            _ => self.intern(Op::Add, sort, &rest),
        }
    }

    /// The product of `parts`.
    pub fn mul(&mut self, parts: &[Term]) -> Term {
        let sort = self.numeric_sort(parts);
        let (literal, mut rest) = self.fold_literals(parts, Op::Mul);
        match literal {
            Some(zero) if self.is_number(zero, BigInt::is_zero) => return zero,
            Some(factor) if !self.is_number(factor, BigInt::is_one) => rest.insert(0, factor),
            _ => {}
        }
        match rest[..] {
            [] => self.number(sort, BigRational::one()),
            [only] => only,
            _ => self.intern(Op::Mul, sort, &rest),
        }
    }

    /// `factor` times `term`.
    pub fn scale(&mut self, factor: impl Into<BigInt>, term: Term) -> Term {
        let factor = self.number(self.sort(term), BigRational::from(factor.into()));
        self.mul(&[factor, term])
    }

    /// The number `term` multiplied out: its unlike parts, each after its weight, and its constant.
    #[doc(hidden)]
    pub fn linear_form(&self, term: Term) -> (Vec<(BigRational, Term)>, BigRational) {
        let mut open = std::collections::BTreeMap::from([(term, BigRational::one())]);
        let mut parts = Vec::new();
        let mut constant = BigRational::zero();
        while let Some((part, times)) = open.pop_last() {
            charge(1 + self.args(part).len());
            let mut add = |inner: Term, times: BigRational| {
                let weight = open.entry(inner).or_default();
                *weight = numbers::plus(std::mem::take(weight), times);
            };
            match (self.op(part), self.args(part), self.as_number(part)) {
                _ if times.is_zero() => {}
                (.., Some(number)) => {
                    constant = numbers::plus(constant, numbers::times(times, number))
                }
                (Op::Add, args, _) => args.iter().for_each(|&arg| add(arg, times.clone())),
                (Op::Mul, &[factor, inner], _) if self.literal_value(factor).is_some() => {
                    add(
                        inner,
                        numbers::times(times, self.as_number(factor).unwrap_or_default()),
                    );
                }
                _ => parts.push((times, part)),
            }
        }
        (parts, constant)
    }

    /// `term` with nested sums merged, and like terms gathered: `(x + 1) - 1` is `x`.
    pub fn gathered(&mut self, term: Term) -> Term {
        let sort = self.sort(term);
        let (weighted, constant) = self.linear_form(term);
        let mut parts = vec![self.number(sort, constant)];
        for (times, part) in weighted {
            let factor = self.number(sort, times);
            parts.push(self.mul(&[factor, part]));
        }
        self.add(&parts)
    }

    /// `a - b`.
    pub fn sub(&mut self, a: Term, b: Term) -> Term {
        let negated = self.scale(-1, b);
        self.add(&[a, negated])
    }

    /// `a / b`: on integers, the quotient that leaves a remainder of at least 0.
    pub fn div(&mut self, a: Term, b: Term) -> Term {
        let sort = self.numeric_sort(&[a, b]);
        match (self.as_number(a), self.as_number(b)) {
            (_, Some(divisor)) if divisor.is_zero() => {
                self.apply(self.by_zero(Op::Div, sort), &[a])
            }
            (_, Some(divisor)) if sort == Sort::REAL || divisor.is_one() => {
                let factor = self.number(sort, divisor.recip());
                self.mul(&[factor, a])
            }
            (Some(dividend), Some(divisor)) => {
                self.int(dividend.numer().div_euclid(divisor.numer()))
            }
            _ => self.intern(Op::Div, sort, &[a, b]),
        }
    }

    /// The remainder of the integer `a` by `b`.
    pub fn modulo(&mut self, a: Term, b: Term) -> Term {
        assert_eq!(self.numeric_sort(&[a, b]), Sort::INT, "mod takes integers");
        match (self.as_int(a), self.as_int(b)) {
            (_, Some(divisor)) if divisor.is_zero() => {
                self.apply(self.by_zero(Op::Mod, Sort::INT), &[a])
            }
            (_, Some(divisor)) if divisor.is_one() => self.int(0),
            (Some(dividend), Some(divisor)) => self.int(dividend.rem_euclid(divisor)),
            _ => self.intern(Op::Mod, Sort::INT, &[a, b]),
        }
    }

    /// `divisor` divides `multiple`.
    pub fn divides(&mut self, divisor: Term, multiple: Term) -> Term {
        let remainder = self.modulo(multiple, divisor);
        let zero = self.int(0);
        self.eq(remainder, zero)
    }

    /// `a <= b`.
    pub fn le(&mut self, a: Term, b: Term) -> Term {
        self.numeric_sort(&[a, b]);
        match (self.literal_value(a), self.literal_value(b)) {
            (Some(a), Some(b)) => Term::from(a <= b),
            _ if a == b => Term::TRUE,
            _ if self.offset_of(a).0 == self.offset_of(b).0 => {
                let offset = |term: Term| self.as_number(self.offset_of(term).1?);
                Term::from(offset(a).unwrap_or_default() <= offset(b).unwrap_or_default())
            }
            _ => self.intern(Op::Le, Sort::BOOL, &[a, b]),
        }
    }

    /// `a < b`.
    pub fn lt(&mut self, a: Term, b: Term) -> Term {
        let converse = self.le(b, a);
        self.not(converse)
    }

    /// The integer `term` as a real.
    pub fn int_to_real(&mut self, term: Term) -> Term {
        assert_eq!(self.sort(term), Sort::INT, "to_real takes an integer");
        match self.as_number(term) {
            Some(number) => self.real(number),
            None => self.intern(Op::ToReal, Sort::REAL, &[term]),
        }
    }

    /// The floor of the real `term`.
    pub fn floor(&mut self, term: Term) -> Term {
        assert_eq!(self.sort(term), Sort::REAL, "to_int takes a real");
        match self.as_number(term) {
            Some(number) => self.int(number.floor().to_integer()),
            None if self.op(term) == Op::ToReal => self.args(term)[0],
            None => self.intern(Op::ToInt, Sort::INT, &[term]),
        }
    }

    /// 1 if `formula` holds, and otherwise 0.
    pub fn indicator(&mut self, formula: Term) -> Term {
        let one = self.int(1);
        let zero = self.int(0);
        self.ite(formula, one, zero)
    }

    /// The pseudo-Boolean constraint that the weights of the true formulas add up to `bound` or more.
    pub fn at_least(&mut self, weighted: &[(BigInt, Term)], bound: BigInt) -> Term {
        let mut args = vec![self.int(bound)];
        for (weight, formula) in weighted {
            assert_eq!(
                self.sort(*formula),
                Sort::BOOL,
                "weights belong to formulas"
            );
            args.extend([self.int(weight.clone()), *formula]);
        }
        self.intern(Op::AtLeast, Sort::BOOL, &args)
    }

    /// An [`Op::AtLeast`] term, written as a comparison of a sum.
    pub fn at_least_as_sum(&mut self, constraint: Term) -> Term {
        let args = self.args(constraint).to_vec();
        let zero = self.int(0);
        let parts: Vec<Term> = args[1..]
            .chunks(2)
            .map(|pair| self.ite(pair[1], pair[0], zero))
            .collect();
        let sum = self.add(&parts);
        self.le(args[0], sum)
    }
}
