//! Certificates: a disjunct, a partition of its negative literals, and a model of the component theory for each part.

use potens_core::{
    BigInt, Evaluator, Line, Model, Place, Sort, Symbol, Table, Term, Terms, Value, Violation,
};

use crate::relations::Relations;

/// Shows that a formula of a power structure has a model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Certificate {
    /// The index sort.
    pub sort: Sort,
    /// The arrays.
    pub columns: Vec<Symbol>,
    /// The relations that hold.
    pub positive: Vec<Term>,
    /// A row in which they do, for all indices that no part needs.
    pub usual: Vec<Value>,
    /// The relations that fail, in parts, each with one row in which they do.
    pub parts: Vec<(Vec<Term>, Vec<Value>)>,
    /// The values of everything but the arrays, and the sizes of the declared sorts.
    pub parameters: Model,
}

/// Why a [`Certificate`] is not accepted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    /// Each part needs an index of its own.
    #[error("the partition has more parts than there are indices")]
    TooManyParts,
    /// A row has the wrong number or sort of cells.
    #[error("a row does not fit its columns")]
    Shape,
    /// A row is not a model of this literal.
    #[error("a row does not satisfy a literal of the disjunct")]
    Literal(Term),
    /// The rows and parameters do not satisfy the problem.
    #[error("{0}")]
    Violation(#[from] Violation),
}

impl Certificate {
    /// A certificate with no literals and no cells yet.
    pub fn new(sort: Sort, columns: Vec<Symbol>, parameters: Model) -> Certificate {
        Certificate {
            sort,
            columns,
            positive: Vec::new(),
            usual: Vec::new(),
            parts: Vec::new(),
            parameters,
        }
    }

    /// The certificate that `model` gives for `assertions`, if they are formulas of the power over `sort`.
    pub fn from_model(
        terms: &mut Terms,
        sort: Sort,
        assertions: &[Term],
        model: &Model,
    ) -> Option<Certificate> {
        let mut relations = Relations::new(terms, sort);
        assertions
            .iter()
            .try_for_each(|&formula| relations.skeleton(terms, formula).map(drop))
            .ok()?;
        let (tables, parameters) = model.split(terms, &terms.free_symbols(assertions));
        let [table] = <[_; 1]>::try_from(tables).ok().filter(|[table]| {
            table.sort == sort
                && table
                    .columns
                    .iter()
                    .all(|&column| terms.signature(column).domain.is_empty())
        })?;
        let (mut certificate, mut evaluator) = (
            Certificate::new(sort, table.columns, parameters),
            Evaluator::new(terms, model),
        );
        let (positive, mut negative): (Vec<Term>, Vec<Term>) = relations
            .all
            .iter()
            .map(|relation| relation.source)
            .partition(|&relation| evaluator.holds(relation) == Ok(true));
        (certificate.positive, certificate.usual) = (positive, table.rows[0].clone());
        for row in table.rows {
            let alone = certificate.model(terms, &row, &[]);
            let part: Vec<Term> = negative
                .extract_if(.., |relation| {
                    alone.eval(terms, *relation) == Ok(Value::Bool(false))
                })
                .collect();
            certificate
                .parts
                .extend((!part.is_empty()).then_some((part, row)));
        }
        verify(terms, assertions, &certificate)
            .is_ok()
            .then_some(certificate)
    }

    /// The model with the rows of `parts` at the first indices, and `usual` at all others.
    fn model(&self, terms: &Terms, usual: &[Value], parts: &[(Vec<Term>, Vec<Value>)]) -> Model {
        let mut model = self.parameters.clone();
        for (place, &column) in self.columns.iter().enumerate() {
            let writes = parts
                .iter()
                .enumerate()
                .map(|(position, part)| (Place::At(position.into()), part.1[place].clone()));
            model.set(
                column,
                Table::constant(model.line(terms, self.sort), usual[place].clone())
                    .with(writes)
                    .into(),
            );
        }
        model
    }
}

/// The verifier for powers. It evaluates and never searches.
pub fn verify(
    terms: &Terms,
    assertions: &[Term],
    certificate: &Certificate,
) -> Result<(), Rejection> {
    let Certificate {
        sort,
        columns,
        positive,
        usual,
        parts,
        parameters,
    } = certificate;
    // The paper rejects the opposite case, which is a slip: the parts must fit in the indices.
    if matches!(parameters.line(terms, *sort), Line::Finite(size) if BigInt::from(parts.len()) > size)
    {
        return Err(Rejection::TooManyParts);
    }
    let fits = |(&column, cell): (&Symbol, &Value)| {
        let signature = terms.signature(column);
        signature.domain.is_empty()
            && terms
                .collection(signature.range)
                .is_some_and(|shape| shape.0 == *sort && parameters.admits(terms, shape.1, cell))
    };
    let rows = || {
        parts
            .iter()
            .map(|(negative, row)| (&negative[..], row))
            .chain([(&[][..], usual)])
    };
    if !rows().all(|(_, row)| row.len() == columns.len() && columns.iter().zip(row).all(fits)) {
        return Err(Rejection::Shape);
    }
    certificate
        .model(terms, usual, parts)
        .satisfies(terms, assertions)?;
    for (negative, row) in rows() {
        // On constant arrays, a relation is the formula of the component theory.
        let alone = certificate.model(terms, row, &[]);
        let (mut evaluator, mut literals) = (
            Evaluator::new(terms, &alone),
            positive
                .iter()
                .map(|&atom| (atom, true))
                .chain(negative.iter().map(|&atom| (atom, false))),
        );
        if let Some((atom, _)) = literals.find(|&(atom, sign)| evaluator.holds(atom) != Ok(sign)) {
            return Err(Rejection::Literal(atom));
        }
    }
    Ok(())
}
