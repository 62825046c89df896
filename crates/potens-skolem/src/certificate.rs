//! Certificates: a row of exponents for each prime that a model uses.

use std::collections::BTreeMap;

use potens_core::{BigInt, Limits, Model, Sort, Symbol, Term, Terms, Value, Violation};

use crate::exponents::power_product;
use crate::factor::factor;

/// Shows that a formula of Skolem arithmetic has a model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Certificate {
    /// The integer variables.
    pub columns: Vec<Symbol>,
    /// Each prime, and the exponent of each variable there. At all other primes they are 0.
    pub rows: Vec<(BigInt, Vec<BigInt>)>,
    /// The values of the Boolean constants.
    pub parameters: Model,
}

/// Why a [`Certificate`] is not accepted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    /// A row has the wrong length, a base below 2, or an exponent that is negative or too large.
    #[error("a row is not a prime with an exponent for each variable")]
    Shape,
    /// The numbers do not satisfy the problem.
    #[error("{0}")]
    Violation(#[from] Violation),
}

impl Certificate {
    /// A certificate from its parts.
    pub fn new(
        columns: Vec<Symbol>,
        rows: Vec<(BigInt, Vec<BigInt>)>,
        parameters: Model,
    ) -> Certificate {
        Certificate {
            columns,
            rows,
            parameters,
        }
    }

    /// The certificate that `model` gives for `assertions`, if its integers are positive and can be factored.
    pub fn from_model(
        terms: &Terms,
        assertions: &[Term],
        model: &Model,
        limits: &Limits,
    ) -> Option<Certificate> {
        let constants = terms
            .free_symbols(assertions)
            .into_iter()
            .filter(|&symbol| terms.signature(symbol).domain.is_empty());
        let (columns, others): (Vec<Symbol>, Vec<Symbol>) =
            constants.partition(|&symbol| terms.signature(symbol).range == Sort::INT);
        let mut rows = BTreeMap::new();
        for (place, &column) in columns.iter().enumerate() {
            for (prime, exponent) in factor(
                model
                    .get(column)?
                    .as_int()
                    .filter(|&number| *number > BigInt::ZERO)?,
                limits,
            )? {
                rows.entry(prime)
                    .or_insert_with(|| vec![BigInt::ZERO; columns.len()])[place] = exponent.into();
            }
        }
        Some(Certificate {
            columns,
            rows: rows.into_iter().collect(),
            parameters: model.split(terms, &others).1,
        })
    }
}

/// The verifier for Skolem arithmetic. It multiplies the rows out and evaluates, so it need not test primality.
pub fn verify(
    terms: &Terms,
    assertions: &[Term],
    certificate: &Certificate,
) -> Result<(), Rejection> {
    let (mut model, rows) = (certificate.parameters.clone(), &certificate.rows);
    if rows
        .iter()
        .any(|(prime, exponents)| *prime < 2.into() || exponents.len() != certificate.columns.len())
    {
        return Err(Rejection::Shape);
    }
    for (place, &column) in certificate.columns.iter().enumerate() {
        model.set(
            column,
            Value::Int(
                power_product(
                    rows.iter()
                        .map(|(prime, exponents)| (prime, &exponents[place])),
                )
                .ok_or(Rejection::Shape)?,
            ),
        );
    }
    Ok(model.satisfies(terms, assertions)?)
}
