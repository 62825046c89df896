//! `potens check`: the verdict on a certificate or a proof.

use std::io::{self, Write};
use std::path::Path;

use potens_smtlib::{Splitter, command_name};

use super::cli::Cli;
use super::watch::Watch;
use super::{FAILURE, INCOMPLETE, SUCCESS, files};
use crate::ProofError;
use crate::certificates::Stored;

/// How many checks `script` has.
fn count_checks(mut script: &str) -> usize {
    let mut count = 0;
    while let Some(name) = command_name(script).filter(|&name| name != "exit")
        && let Some(end) = Splitter::default().end(script)
    {
        count += usize::from(matches!(name, "check-sat" | "check-sat-assuming"));
        script = &script[end..];
    }
    count
}

/// Checks a certificate or a proof, and gives the exit status.
pub(super) fn check(
    cli: &Cli,
    file: &Path,
    evidence: &Path,
    output: &mut dyn Write,
) -> io::Result<u8> {
    let watch = Watch::start(&cli.solving);
    let (script, evidence) =
        watch.idle(|| io::Result::Ok((files::read(file)?, files::read(evidence)?)))?;
    let covered = |number: usize| match count_checks(&script) {
        1 => String::new(),
        count => format!(", for check {number} of {count}"),
    };
    let mut session = watch.session(&cli.solving, cli.solving.options());
    let (verdict, status) = if potens_proof::is_proof(&evidence) {
        match session.check_proof(&script, &evidence) {
            Ok(accepted) => {
                let check = covered(accepted.check);
                (format!("accepted: every step is justified{check}"), SUCCESS)
            }
            Err(ProofError::Incomplete(holes)) => (
                format!("incomplete: a hole at {holes}, so this shows nothing"),
                INCOMPLETE,
            ),
            Err(reason) => (format!("rejected: {reason}"), FAILURE),
        }
    } else {
        match session.verify(&script, &evidence) {
            Ok(theory) => {
                let check = covered(Stored::load(&evidence).map_err(io::Error::other)?.check);
                (format!("accepted by the {theory} verifier{check}"), SUCCESS)
            }
            Err(reason) => (format!("rejected: {reason}"), FAILURE),
        }
    };
    match writeln!(output, "{verdict}").and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
        _ => Ok(status),
    }
}
