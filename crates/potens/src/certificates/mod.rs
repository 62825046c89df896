//! The certificate file, and writing it.
//!
//! This is a stored format: see `docs/certificates.md` before changing it.

pub(crate) mod json;
pub(crate) mod verify;

use potens_core::{Feature, Model, Op, Solver, SortKind, Term, TermSet, check_bodies};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use sha2::{Digest, Sha256};

use crate::certificates::json::{Names, StoredParameters, StoredRows};
use crate::diagnostic::Diagnostic;
use crate::session::Session;

const FORMAT: &str = "potens-certificate";
const VERSION: u64 = 1;

/// Why there is no certificate, or why one is not accepted.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says it")]
pub enum CertificateError {
    #[error("only a sat answer has a certificate")]
    NoModel,
    #[error("the operators of a back end cannot be verified without it")]
    Foreign,
    #[error("this is not a whole certificate: {0}")]
    Malformed(Box<dyn std::error::Error + Send + Sync>),
    #[error("the certificate has format version {0}, and this potens reads up to {VERSION}")]
    Version(u64),
    #[error("the certificate has been altered: its checksum is wrong")]
    Checksum,
    #[error("the problem cannot be read: {0}")]
    Problem(#[from] Box<Diagnostic>),
    #[error("the certificate is for check {0}, which the problem does not have")]
    NoSuchCheck(usize),
    #[error("the certificate is for another problem: this one has no {0}")]
    UnknownName(String),
    #[error("the certificate does not fit the sorts of this problem, at {0}")]
    Misfit(String),
    #[error("this build of potens lacks the theory of the certificate")]
    NoTheory,
    #[error("the assertion at line {0} is false")]
    FalseAssertion(usize),
    #[error(transparent)]
    Rejected(Box<dyn std::error::Error + Send + Sync>),
    #[error(
        "the certificate takes Set for a finite set, and the problem does not; try --sets finite"
    )]
    FiniteSets,
    #[error(
        "this model has no certificate: checking its quantifiers over infinite sorts takes a search"
    )]
    NeedsSearch,
    #[error("stopped: {0}")]
    Stopped(#[from] potens_core::Reason),
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Part {
    pub(crate) negative: Vec<String>,
    pub(crate) row: Vec<Json>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "theory", rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum Witness {
    /// There is no array or set, so the parameters are all.
    Component {},
    Power {
        columns: Vec<String>,
        positive: Vec<String>,
        usual: Vec<Json>,
        partition: Vec<Part>,
    },
    Skolem {
        columns: Vec<String>,
        rows: Vec<(String, Vec<String>)>,
    },
    Qfbapa {
        tables: Vec<StoredRows>,
    },
    Qfbapai {
        tables: Vec<StoredRows>,
    },
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Stored {
    format: String,
    version: u64,
    /// Which check of the script it is for, from 1.
    pub(crate) check: usize,
    pub(crate) parameters: StoredParameters,
    pub(crate) witness: Witness,
    checksum: String,
}

/// The SHA-256 of the file without its checksum, written compactly with its keys in order.
fn checksum(file: &Json) -> String {
    let mut content = file.clone();
    content
        .as_object_mut()
        .map(|fields| fields.remove("checksum"));
    content.sort_all_objects();
    Sha256::digest(content.to_string())
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

/// How deeply the arrays and objects of a JSON text nest.
fn nesting(text: &str) -> usize {
    let mut depth = 0usize;
    let mut deepest = 0;
    let mut is_in_string = false;
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        match (byte, is_in_string) {
            (b'\\', true) => _ = bytes.next(),
            (b'"', _) => is_in_string = !is_in_string,
            (b'[' | b'{', false) => depth += 1,
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}

/// Reads JSON that may nest as deeply as a long list does: two levels for each constructor.
fn parse(text: &str) -> Result<Json, Box<dyn std::error::Error + Send + Sync>> {
    if nesting(text) > 2 * potens_core::Value::DEEPEST + 512 {
        return Err("it nests too deeply".into());
    }
    let mut reader = serde_json::Deserializer::from_str(text);
    reader.disable_recursion_limit();
    let file = Json::deserialize(&mut reader)?;
    reader.end()?;
    Ok(file)
}

impl Stored {
    pub(crate) fn load(text: &str) -> Result<Stored, CertificateError> {
        let file = parse(text).map_err(CertificateError::Malformed)?;
        match file["version"]
            .as_u64()
            .filter(|_| file["format"] == FORMAT)
        {
            None => Err(CertificateError::Malformed(
                "it has no format and version".into(),
            )),
            Some(VERSION) if file["checksum"] != checksum(&file) => Err(CertificateError::Checksum),
            Some(VERSION) => {
                Stored::deserialize(file).map_err(|error| CertificateError::Malformed(error.into()))
            }
            Some(other) => Err(CertificateError::Version(other)),
        }
    }
}

impl<S: Solver> Session<S> {
    pub(crate) fn names(&self, formulas: &[Term]) -> Names<'_> {
        let mut symbols = [
            self.state.reader.declared(),
            &self.state.terms.free_symbols(formulas),
        ]
        .concat();
        symbols.sort_unstable();
        symbols.dedup();
        Names::new(
            &self.state.terms,
            &symbols,
            self.state.reader.declared_sorts(),
        )
    }

    /// A certificate for the last check, as JSON. It is of the simplest theory that the problem is in.
    pub fn certificate(&mut self) -> Result<String, CertificateError> {
        self.within_limits(Session::write_certificate)?
    }

    fn write_certificate(&mut self) -> Result<String, CertificateError> {
        let model = self
            .outcome()
            .and_then(|outcome| outcome.model())
            .ok_or(CertificateError::NoModel)?
            .clone();
        let formulas = self.formulas();
        let is_foreign = |&symbol: &potens_core::Symbol| {
            matches!(
                self.state.terms.signature(symbol).role,
                potens_core::Role::Foreign
            )
        };
        let is_text = |sort| {
            matches!(
                self.state.terms.kind(sort),
                SortKind::Regex | SortKind::Opaque { .. }
            )
        };
        let has_text = |term: Term| {
            self.state
                .terms
                .sort_parts(self.state.terms.sort(term))
                .into_iter()
                .any(is_text)
        };
        let mut foreign_parts = self
            .state
            .terms
            .subterms(&formulas)
            .into_iter()
            .filter(|&term| self.state.terms.has(term, Feature::Foreign));
        if self
            .state
            .terms
            .free_symbols(&formulas)
            .iter()
            .any(is_foreign)
            || foreign_parts.any(has_text)
        {
            return Err(CertificateError::Foreign);
        }
        let terms = &self.state.terms;
        let is_defined = |&part: &Term| matches!(terms.op(part), Op::Apply(symbol) if model.definition(symbol).is_some());
        let is_hard =
            |&formula: &Term| check_bodies(terms, formula, &mut TermSet::default()).is_err();
        let parts = terms.subterms(&terms.with_definitions(&formulas));
        if parts.iter().any(is_defined)
            || (formulas.iter().any(is_hard) && model.satisfies(terms, &formulas).is_err())
        {
            return Err(CertificateError::NeedsSearch);
        }
        let (witness, parameters) = self.witness(&formulas, &model);
        let parameters = self.names(&formulas).store_parameters(&parameters);
        let mut stored = Stored {
            format: FORMAT.into(),
            version: VERSION,
            check: self.checks,
            parameters,
            witness,
            checksum: String::new(),
        };
        stored.checksum = checksum(&serde_json::json!(stored));
        serde_json::to_string_pretty(&stored)
            .map(|text| text + "\n")
            .map_err(|error| CertificateError::Malformed(error.into()))
    }

    fn witness(&mut self, formulas: &[Term], model: &Model) -> (Witness, Model) {
        #[cfg(feature = "skolem")]
        if formulas
            .iter()
            .any(|&formula| self.state.terms.has(formula, Feature::Nonlinear))
            && potens_skolem::recognises(&mut self.state.terms, formulas)
            && let Some(found) = potens_skolem::Certificate::from_model(
                &self.state.terms,
                formulas,
                model,
                &self.limits(),
            )
        {
            let rows = found
                .rows
                .iter()
                .map(|(prime, exponents)| {
                    (
                        prime.to_string(),
                        exponents.iter().map(ToString::to_string).collect(),
                    )
                })
                .collect();
            return (
                Witness::Skolem {
                    columns: self.names(formulas).store_columns(&found.columns),
                    rows,
                },
                found.parameters,
            );
        }
        #[cfg(feature = "power")]
        if self
            .state
            .terms
            .free_symbols(formulas)
            .iter()
            .all(|&symbol| {
                !self
                    .state
                    .terms
                    .is_set(self.state.terms.signature(symbol).range)
                    && !matches!(
                        self.state.terms.signature(symbol).role,
                        potens_core::Role::Fresh
                    )
            })
            && !formulas.iter().any(|&formula| {
                [Feature::Sum, Feature::Bag, Feature::Recursion]
                    .iter()
                    .any(|&feature| self.state.terms.has(formula, feature))
            })
            && let Some(sort) = potens_power::index_sort(&mut self.state.terms, formulas)
            && let Some(found) =
                potens_power::Certificate::from_model(&mut self.state.terms, sort, formulas, model)
        {
            let print = |relations: &[Term]| {
                relations
                    .iter()
                    .map(|&relation| potens_smtlib::Printer::new(&self.state.terms).term(relation))
                    .collect()
            };
            let partition = found
                .parts
                .iter()
                .map(|(negative, row)| Part {
                    negative: print(negative),
                    row: crate::certificates::json::store_values(row),
                })
                .collect();
            let columns = self.names(formulas).store_columns(&found.columns);
            return (
                Witness::Power {
                    columns,
                    positive: print(&found.positive),
                    usual: crate::certificates::json::store_values(&found.usual),
                    partition,
                },
                found.parameters,
            );
        }
        let (rows, parameters) =
            model.split(&self.state.terms, &self.state.terms.free_symbols(formulas));
        let names = self.names(formulas);
        let tables = rows.iter().map(|rows| names.store_rows(rows)).collect();
        let witness = match () {
            () if !formulas
                .iter()
                .any(|&formula| self.state.terms.has(formula, Feature::Collection))
                && rows.is_empty() =>
            {
                Witness::Component {}
            }
            () if rows.iter().flat_map(|table| &table.columns).all(|&column| {
                self.state
                    .terms
                    .is_set(self.state.terms.signature(column).range)
                    && self.state.terms.signature(column).domain.is_empty()
            }) =>
            {
                Witness::Qfbapa { tables }
            }
            () => Witness::Qfbapai { tables },
        };
        (witness, parameters)
    }
}
