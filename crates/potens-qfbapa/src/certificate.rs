//! Certificates: regions and their sizes, checked without any search.

use potens_core::{BadRows, Model, Rows, Term, Terms, Value, Violation};

/// The non-empty regions of a model with their sizes, and the values of everything that is not a column.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Certificate {
    /// The regions of each index sort.
    pub tables: Vec<Rows>,
    /// The integers, named indices and other parameters, and the sizes of the declared sorts.
    pub parameters: Model,
}

/// Why a [`Certificate`] is not accepted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    /// The regions are malformed, or do not cover their sort.
    #[error(transparent)]
    Regions(#[from] BadRows),
    /// A region has a cell that is not a membership in a set.
    #[error("a region of a QFBAPA certificate has a cell that is not a truth value")]
    NotSets,
    /// The regions and parameters do not satisfy the problem.
    #[error("{0}")]
    Violation(#[from] Violation),
}

impl Certificate {
    /// A certificate from its parts.
    pub fn new(tables: Vec<Rows>, parameters: Model) -> Certificate {
        Certificate { tables, parameters }
    }

    /// The certificate that `model` is for `assertions`.
    pub fn from_model(terms: &Terms, assertions: &[Term], model: &Model) -> Certificate {
        let (tables, parameters) = model.split(terms, &terms.free_symbols(assertions));
        Certificate { tables, parameters }
    }

    /// Whether every cell is a truth value, so that the rows are Venn regions.
    fn has_only_sets(&self) -> bool {
        self.tables
            .iter()
            .flat_map(|table| &table.rows)
            .flatten()
            .all(|cell| matches!(cell, Value::Bool(_)))
    }

    /// The model that it describes, if its regions cover each index sort exactly.
    pub fn model(&self, terms: &Terms) -> Result<Model, BadRows> {
        let mut model = self.parameters.clone();
        self.tables
            .iter()
            .try_for_each(|table| table.write_into(terms, &mut model))?;
        Ok(model)
    }
}

/// The verifier for QFBAPA. Each size is a sum of the sizes of regions, and the arithmetic is then evaluated.
pub fn verify(
    terms: &Terms,
    assertions: &[Term],
    certificate: &Certificate,
) -> Result<(), Rejection> {
    if !certificate.has_only_sets() {
        return Err(Rejection::NotSets);
    }
    Ok(certificate.model(terms)?.satisfies(terms, assertions)?)
}
