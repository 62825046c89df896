//! From products to exponents, and back.
//!
//! Each prime of a numeral has a row of its own, whose cells are integer variables. All other primes are alike, and
//! are the indices of a weak power.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{
    BigInt, Construct, Limits, Model, Place, Reason, Sort, Term, TermMap, Terms, Unsupported, Value,
};

use crate::atoms::{Atom, Problem, Product};
use crate::factor::factor;

/// A model's numbers may have about this many bits. Nothing can stop the work on one power.
const MOST_BITS: u64 = 4 * Value::LONGEST_FACTOR as u64;

pub(crate) struct Exponents {
    pub(crate) primes: Vec<BigInt>,
    /// For each variable and numeral, its exponent at each of the primes, and then at the index `other`.
    cells: TermMap<Vec<Term>>,
    /// Each variable, and the array of its exponents at all other primes.
    arrays: Vec<(Term, Term)>,
    other: Term,
}

impl Exponents {
    pub(crate) fn new(
        terms: &mut Terms,
        problem: &Problem,
        limits: &Limits,
    ) -> Result<Exponents, Unsupported> {
        let factored = |&numeral: &Term| {
            Ok((
                numeral,
                terms
                    .as_int(numeral)
                    .and_then(|number| factor(number, limits))
                    .ok_or(Unsupported::new(numeral, Construct::HardNumeral))?,
            ))
        };
        let numerals: Vec<(Term, BTreeMap<BigInt, u64>)> = problem
            .numerals
            .iter()
            .map(factored)
            .collect::<Result<_, _>>()?;
        let primes: Vec<BigInt> = numerals
            .iter()
            .flat_map(|entry| entry.1.keys())
            .collect::<BTreeSet<_>>()
            .into_iter()
            .cloned()
            .collect();
        let (mut cells, mut arrays, other, vectors) = (
            TermMap::default(),
            Vec::new(),
            terms.variable(Sort::INT),
            terms.array_sort(Sort::INT, Sort::INT),
        );
        for (numeral, factors) in numerals {
            cells.insert(
                numeral,
                primes
                    .iter()
                    .map(|prime| factors.get(prime).copied().unwrap_or(0))
                    .chain([0])
                    .map(|exponent| terms.int(exponent))
                    .collect(),
            );
        }
        for &variable in &problem.variables {
            let (array, mut own): (_, Vec<Term>) = (
                terms.fresh("exponents", vectors),
                primes
                    .iter()
                    .map(|_| terms.fresh("exponent", Sort::INT))
                    .collect(),
            );
            own.push(terms.select(array, other));
            cells.insert(variable, own);
            arrays.push((variable, array));
        }
        Ok(Exponents {
            primes,
            cells,
            arrays,
            other,
        })
    }

    fn sums(&self, terms: &mut Terms, product: &Product) -> Vec<Term> {
        let sum = |row: usize| {
            let parts: Vec<Term> = product
                .iter()
                .map(|(factor, times)| terms.scale(times.clone(), self.cells[factor][row]))
                .collect();
            terms.add(&parts)
        };
        (0..=self.primes.len()).map(sum).collect()
    }

    /// `relation` holds between the exponents of `a` and `b` at each prime of a numeral, and `last` at every other.
    fn pointwise(
        &self,
        terms: &mut Terms,
        a: &[Term],
        b: &[Term],
        last: fn(&mut Terms, Term, Term) -> Term,
    ) -> Vec<Term> {
        let count = self.primes.len();
        let (mut parts, elsewhere): (Vec<Term>, _) = (
            (0..count).map(|row| terms.le(a[row], b[row])).collect(),
            last(terms, a[count], b[count]),
        );
        parts.push(terms.forall(self.other, elsewhere));
        parts
    }

    /// That no exponent is negative.
    pub(crate) fn naturals(&self, terms: &mut Terms) -> Vec<Term> {
        let zeros = vec![terms.int(0); self.primes.len() + 1];
        self.arrays
            .iter()
            .flat_map(|(variable, _)| {
                self.pointwise(terms, &zeros, &self.cells[variable], Terms::le)
            })
            .collect()
    }

    /// An atom as a formula of the weak power.
    pub(crate) fn translate(&self, terms: &mut Terms, atom: &Atom) -> Term {
        match atom {
            Atom::Truth(truth) => Term::from(*truth),
            Atom::Divides(a, b) => {
                let (a, b) = (self.sums(terms, a), self.sums(terms, b));
                let parts = self.pointwise(terms, &a, &b, Terms::le);
                terms.and(&parts)
            }
            Atom::Equal(a, b, sign) => {
                // Equal means: divides, with no fewer prime factors. "Not 1" is then one sum and not a choice of
                // prime, so the simplex sees that k primes do not make k + 1 proper factors.
                let is_numeral = |product: &Product| {
                    product.keys().all(|&factor| terms.as_int(factor).is_some())
                };
                let (a, b) = if is_numeral(b) { (b, a) } else { (a, b) };
                let (a, b, count) = (self.sums(terms, a), self.sums(terms, b), self.primes.len());
                let (mut parts, totals) = (
                    self.pointwise(terms, &a, &b, Terms::eq),
                    [terms.add(&a[..count]), terms.add(&b[..count])],
                );
                parts.push(terms.le(totals[1], totals[0]));
                let equal = terms.and(&parts);
                terms.signed(equal, *sign)
            }
        }
    }

    /// Gives each variable the number that its exponents in `model` describe.
    pub(crate) fn multiply_out(&self, terms: &Terms, model: &mut Model) -> Result<(), Reason> {
        let value =
            |model: &Model, term: Term| model.eval(terms, term).map_err(Reason::from_evaluation);
        let tables = self
            .arrays
            .iter()
            .map(|entry| value(model, entry.1))
            .collect::<Result<Vec<Value>, _>>()?;
        let rows = tables
            .iter()
            .filter_map(Value::as_table)
            .flat_map(|table| table.runs())
            .filter_map(|run| usize::try_from(run.end?).ok())
            .max()
            .unwrap_or(0);
        let others = num_prime::nt_funcs::nprimes(rows + self.primes.len())
            .into_iter()
            .map(BigInt::from)
            .filter(|prime| !self.primes.contains(prime));
        let primes: Vec<BigInt> = self.primes.iter().cloned().chain(others).collect();
        for (&(variable, _), table) in self
            .arrays
            .iter()
            .zip(tables.iter().filter_map(Value::as_table))
        {
            let mut exponents = self.cells[&variable][..self.primes.len()]
                .iter()
                .map(|&cell| value(model, cell))
                .collect::<Result<Vec<Value>, _>>()?;
            exponents.extend((0..rows).map(|row| table.get(&Place::At(row.into())).clone()));
            let number = power_product(
                primes
                    .iter()
                    .zip(exponents.iter().filter_map(Value::as_int)),
            )
            .ok_or(Reason::LargeNumber)?;
            model.set(
                terms
                    .as_constant(variable)
                    .expect("a variable is a constant"),
                Value::Int(number),
            );
        }
        Ok(())
    }
}

/// The product of these powers. `None` if an exponent is negative, or the product is too long to hold.
pub(crate) fn power_product<'a>(
    mut powers: impl Iterator<Item = (&'a BigInt, &'a BigInt)>,
) -> Option<BigInt> {
    powers.try_fold(BigInt::from(1), |product, (base, exponent)| {
        let exponent = u32::try_from(exponent).ok().filter(|&exponent| {
            u64::from(exponent).saturating_mul(base.bits())
                < MOST_BITS.saturating_sub(product.bits())
        })?;
        let product = product * base.pow(exponent);
        potens_core::charge_bits(product.bits());
        Some(product)
    })
}
