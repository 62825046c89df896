//! Handing a certificate file to the verifier of its theory.

use std::error::Error;

use potens_core::{EvalError, Reason, Solver, Undefined, Violation};

use crate::certificates::{CertificateError, Stored, Witness};
use crate::session::Session;
use crate::session::defaults::SpareIndex;

/// Version 1 lets a universe leave out the sets that a function or an array gives. This puts them in, and whether
/// that is a model is then for the verifier to say.
#[cfg(feature = "qfbapa")]
fn widen_universes(
    terms: &potens_core::Terms,
    formulas: &[potens_core::Term],
    certificate: &mut potens_qfbapa::Certificate,
) {
    use potens_core::{Feature, Role};
    if !formulas
        .iter()
        .any(|&formula| terms.has(formula, Feature::Universe))
    {
        return;
    }
    let Ok(mut model) = certificate.model(terms) else {
        return;
    };
    let Err(Violation::OutsideUniverse(giver)) = model.satisfies(terms, formulas) else {
        return;
    };
    if terms.as_constant(giver).is_none() || !terms.is_set(terms.sort(giver)) {
        for symbol in terms.free_symbols(formulas) {
            if matches!(terms.signature(symbol).role, Role::Universe) {
                model.widen_universe(terms, symbol);
            }
        }
        *certificate = potens_qfbapa::Certificate::from_model(terms, formulas, &model);
    }
}

impl<S: Solver> Session<S> {
    /// Verifies `certificate` against `script`, without any search, and gives the name of its theory.
    /// The session must not have run any command.
    pub fn verify(
        &mut self,
        script: &str,
        certificate: &str,
    ) -> Result<&'static str, CertificateError> {
        let verify = |session: &mut Self| session.run_verifier(script, certificate);
        self.with_script(verify, |_, reason, _| reason.into())
    }

    fn run_verifier(
        &mut self,
        script: &str,
        certificate: &str,
    ) -> Result<&'static str, CertificateError> {
        let stored = Stored::load(certificate)?;
        self.read_to_check(script, stored.check).map_err(Box::new)?;
        if self.checks != stored.check || self.checks == 0 {
            return Err(CertificateError::NoSuchCheck(stored.check));
        }
        let formulas = self.formulas();
        // Version 1 may give the index of a default in place of its ghost cells.
        let ghosts = self.last.iter().map(|check| &check.ghosts);
        let spares: Vec<SpareIndex> = ghosts
            .flat_map(|ghosts| ghosts.at_spare_index(&mut self.state.terms))
            .collect();
        let indices = spares.iter().map(|spare| spare.index);
        let names = self.names(&Vec::from_iter(indices.chain(formulas.clone())));
        let mut parameters = names.load_parameters(&stored.parameters)?;
        for spare in spares {
            let index = self.state.terms.as_constant(spare.index);
            let has_index = index.is_some_and(|index| parameters.get(index).is_some());
            if has_index && parameters.entries(spare.ghost).next().is_none() {
                parameters.define(spare.ghost, spare.cell);
            }
        }
        let (theory, verdict): (_, Result<(), Box<dyn Error + Send + Sync>>) = match &stored.witness
        {
            Witness::Component {} => (
                "component",
                parameters
                    .satisfies(&self.state.terms, &formulas)
                    .map_err(Into::into),
            ),
            #[cfg(feature = "qfbapa")]
            Witness::Qfbapa { tables } | Witness::Qfbapai { tables } => {
                let tables = tables
                    .iter()
                    .map(|table| names.load_rows(&parameters, table))
                    .collect::<Result<_, _>>()?;
                let mut certificate = potens_qfbapa::Certificate::new(tables, parameters);
                widen_universes(&self.state.terms, &formulas, &mut certificate);
                match stored.witness {
                    #[cfg(feature = "qfbapai")]
                    Witness::Qfbapai { .. } => (
                        "qfbapai",
                        potens_qfbapai::verify(&self.state.terms, &formulas, &certificate)
                            .map_err(Into::into),
                    ),
                    _ => (
                        "qfbapa",
                        potens_qfbapa::verify(&self.state.terms, &formulas, &certificate)
                            .map_err(Into::into),
                    ),
                }
            }
            #[cfg(feature = "skolem")]
            Witness::Skolem { columns, rows } => {
                use crate::certificates::json::load_integer;
                let row = |(prime, exponents): &(String, Vec<String>)| {
                    Ok((
                        load_integer(prime)?,
                        exponents
                            .iter()
                            .map(|text| load_integer(text))
                            .collect::<Result<_, _>>()?,
                    ))
                };
                let certificate = potens_skolem::Certificate::new(
                    names.load_columns(columns)?,
                    rows.iter()
                        .map(row)
                        .collect::<Result<_, CertificateError>>()?,
                    parameters,
                );
                (
                    "skolem",
                    potens_skolem::verify(&self.state.terms, &formulas, &certificate)
                        .map_err(Into::into),
                )
            }
            #[cfg(feature = "power")]
            Witness::Power {
                columns,
                positive,
                usual,
                partition,
            } => {
                let columns = names.load_columns(columns)?;
                let (sort, cells) = names.shape(&columns)?;
                let rows = partition
                    .iter()
                    .map(|part| names.load_values(&parameters, &cells, &part.row))
                    .collect::<Result<Vec<_>, _>>()?;
                let usual = names.load_values(&parameters, &cells, usual)?;
                let mut read = |relations: &[String]| -> Result<Vec<_>, _> {
                    relations
                        .iter()
                        .map(|text| {
                            self.state
                                .reader
                                .read_term(&mut self.state.terms, text)
                                .map_err(|error| CertificateError::Misfit(error.to_string()))
                        })
                        .collect()
                };
                let mut certificate = potens_power::Certificate::new(sort, columns, parameters);
                (certificate.positive, certificate.usual) = (read(positive)?, usual);
                certificate.parts = partition
                    .iter()
                    .zip(rows)
                    .map(|(part, row)| Ok((read(&part.negative)?, row)))
                    .collect::<Result<_, CertificateError>>()?;
                (
                    "power",
                    potens_power::verify(&self.state.terms, &formulas, &certificate)
                        .map_err(Into::into),
                )
            }
            #[cfg(not(all(feature = "qfbapa", feature = "skolem", feature = "power")))]
            _ => return Err(CertificateError::NoTheory),
        };
        verdict
            .map(|()| theory)
            .map_err(|rejection| self.locate(rejection))
    }

    /// Names the line of the assertion or the term that a rejection is about, if it is about one.
    fn locate(&mut self, rejection: Box<dyn Error + Send + Sync>) -> CertificateError {
        let mut causes =
            std::iter::successors(Some(&*rejection as &dyn Error), |&error| error.source());
        match causes.find_map(|error| error.downcast_ref::<Violation>()) {
            Some(Violation::False(formula)) => {
                let mut read = std::iter::zip(self.assertions(), self.state.journal.assertions());
                if let Some((_, (_, entry))) = read.find(|(reading, _)| reading == formula) {
                    return CertificateError::FalseAssertion(entry.location.line);
                }
            }
            Some(Violation::Evaluation(EvalError::Stopped(Reason::Undefined(undefined)))) => {
                let mut undefined = Undefined::clone(undefined);
                self.describe_asserted(&mut undefined);
                return CertificateError::Rejected(undefined.to_string().into());
            }
            _ => {}
        }
        CertificateError::Rejected(rejection)
    }
}
