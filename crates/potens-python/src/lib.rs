//! `potens._native`: sessions that take SMT-LIB, for the Python package in `python/`.

mod session;
mod signals;

use std::ffi::OsString;

use potens::base::{BigInt, Limits};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

pyo3::create_exception!(
    potens,
    PotensException,
    PyException,
    "A misuse of potens, or a mistake in a script."
);

fn failure(error: impl ToString) -> PyErr {
    PotensException::new_err(error.to_string())
}

/// The digits of `number`. Python's own `str` refuses more than a few thousand.
#[pyfunction]
fn decimal(number: BigInt) -> String {
    number.to_string()
}

/// The integer with these digits.
#[pyfunction]
fn integer(digits: &str) -> PyResult<BigInt> {
    digits.parse().map_err(failure)
}

/// The text of a file with these bytes.
#[pyfunction]
fn decode(data: &[u8]) -> PyResult<String> {
    std::io::read_to_string(potens::smtlib::decoded(data)).map_err(failure)
}

/// Reads `script` without solving, and fails at its first mistake.
#[pyfunction]
fn read(py: Python<'_>, script: &str) -> PyResult<()> {
    let mut options = potens::Options::default();
    options.is_for_z3 = true;
    let mut session = potens::Session::with_options(options);
    session.set_limits(
        Limits::default().with_interruption(signals::has_raised),
        None,
    );
    py.detach(|| signals::during(|| session.read(script)))?
        .map_err(failure)
}

/// The one name of an option that bears on an answer or a limit, and why it cannot be obeyed if it cannot.
#[pyfunction]
fn parameter(name: &str, value: &str) -> PyResult<Option<(&'static str, Option<String>)>> {
    let parameter = potens::Parameter::parse(name, value).map_err(failure)?;
    Ok(parameter.map(|parameter| {
        let refusal = parameter.refusal().map(|problem| problem.to_string());
        (parameter.name(), refusal)
    }))
}

/// Runs the `potens` command, which the words of `program` start, and gives its exit status.
#[pyfunction]
fn main(py: Python<'_>, program: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| potens::command::main_started_by(&program, arguments))
}

/// The version of potens.
#[pyfunction]
fn version() -> &'static str {
    env!("CARGO_PKG_VERSION")
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        PotensException, decimal, decode, integer, main, parameter, read, session::Session, version,
    };
}
