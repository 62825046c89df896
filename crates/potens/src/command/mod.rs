//! The `potens` command. It is in the library so that the Python package can install it too.

mod batch;
mod channels;
mod cli;
mod files;
mod report;
mod run;
mod watch;
mod why3;

use std::ffi::{OsStr, OsString};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use crate::{Options, Session, Stack};
use potens_core::Outcome;
use potens_smtlib::quote_string;

use channels::Channels;
use cli::{Action, Cli, Client};
use run::{OnAnswer, Run};
use watch::{ProgressLine, Watch};

const SUCCESS: u8 = 0;
const FAILURE: u8 = 1;
/// A proof has no wrong step, but some that are taken on trust.
const TRUSTED: u8 = 3;

/// Runs the command line `arguments`, which start with the name of the program, and gives the exit status.
pub fn main(arguments: Vec<OsString>) -> u8 {
    let program = arguments.first().cloned().unwrap_or_default();
    let (cli, mut output) = (cli::parse(arguments), BufWriter::new(io::stdout().lock()));
    match act(&cli, &program, &mut output).and_then(|status| output.flush().map(|()| status)) {
        Ok(status) => status,
        // Whoever was reading has all that they wanted.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => SUCCESS,
        Err(error) => {
            if writeln!(output, "(error {})", quote_string(&error.to_string()))
                .and_then(|()| output.flush())
                .is_err()
            {
                report::note(format_args!("potens: {error}"));
            }
            FAILURE
        }
    }
}

/// Does what the command line asks, and gives the exit status.
fn act(cli: &Cli, program: &OsStr, output: &mut dyn Write) -> io::Result<u8> {
    let is_clean = match &cli.action {
        None if cli.files.len() > 1 && cli.certificate.is_some() => {
            Err(io::Error::other("--certificate takes one file"))
        }
        None if cli.files.len() > 1 && cli.proof.is_some() => {
            Err(io::Error::other("--proof takes one file"))
        }
        None if cli.files.is_empty() && (cli.jobs.is_some() || cli.json) => {
            Err(io::Error::other("--jobs and --json take files"))
        }
        None if cli.files.len() > 1 || cli.jobs.is_some() || cli.json => {
            batch::run(cli, &Watch::start(&cli.solving), output)
        }
        None => solve(cli, output),
        Some(Action::Explain { file, svg }) => explain(cli, file, svg.as_deref(), output),
        Some(Action::Check { file, certificate }) => return check(cli, file, certificate, output),
        #[cfg(feature = "cal")]
        Some(Action::Translate { file }) => {
            let watch = Watch::start(&cli.solving);
            let text = watch.idle(|| files::read(file))?;
            let mut session = watch.session(&cli.solving, cli.solving.options());
            let script = session.translate(&text);
            session
                .take_warnings()
                .iter()
                .for_each(|warning| report::note(format_args!("potens: warning: {warning}")));
            let script = script
                .inspect_err(|diagnostic| {
                    report::show(diagnostic, &file.display().to_string(), &text, true)
                })
                .map_err(io::Error::other)?;
            output.write_all(script.as_bytes()).map(|()| true)
        }
        Some(Action::Setup {
            client: Client::Why3,
            folder,
        }) => why3::set_up(program, folder, output).map(|()| true),
        Some(Action::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(
                *shell,
                &mut <Cli as clap::CommandFactory>::command(),
                "potens",
                &mut script,
            );
            output.write_all(&script).map(|()| true)
        }
    };
    Ok(if is_clean? { SUCCESS } else { FAILURE })
}

/// Checks a certificate or a proof, and gives the exit status.
fn check(cli: &Cli, file: &Path, evidence: &Path, output: &mut dyn Write) -> io::Result<u8> {
    let watch = Watch::start(&cli.solving);
    let (script, evidence) =
        watch.idle(|| io::Result::Ok((files::read(file)?, files::read(evidence)?)))?;
    let (verdict, status) = if potens_proof::is_proof(&evidence) {
        let mut session = watch.session(&cli.solving, cli.solving.options());
        let verdict = session.check_proof(&script, &evidence);
        match verdict {
            Ok(accepted) => (
                accepted.to_string(),
                if accepted.is_complete() {
                    SUCCESS
                } else {
                    TRUSTED
                },
            ),
            Err(reason) => (format!("rejected: {reason}"), FAILURE),
        }
    } else {
        match watch
            .session(&cli.solving, cli.solving.options())
            .verify(&script, &evidence)
        {
            Ok(theory) => (format!("accepted by the {theory} verifier"), SUCCESS),
            Err(reason) => (format!("rejected: {reason}"), FAILURE),
        }
    };
    writeln!(output, "{verdict}").map(|()| status)
}

/// Runs one script: the file, or else standard input.
fn script(
    cli: &Cli,
    file: Option<&Path>,
    options: Options,
    output: &mut dyn Write,
    on_answer: OnAnswer,
) -> io::Result<bool> {
    let (start, watch, has_backend) = (
        Instant::now(),
        Watch::start(&cli.solving),
        options.backend.is_some(),
    );
    let mut run = Run {
        session: watch.session(&cli.solving, options),
        watch: &watch,
        progress: ProgressLine::start(),
        output: Channels::new(output),
        on_answer,
        has_failed: false,
    };
    match file.filter(|&file| file != Path::new("-")) {
        Some(file) => run.file(file)?,
        None => run.pipe()?,
    }
    if cli.stats {
        run.output.flush()?;
        let counters: String = run
            .session
            .statistics()
            .iter()
            .map(|(name, amount)| format!("\n :{name} {amount}"))
            .chain(
                run.session
                    .busiest_lines()
                    .iter()
                    .map(|(line, count)| format!("\n :instances-at-line-{line} {count}")),
            )
            .collect();
        report::note(format_args!(
            "(:time {:.3}\n :memory-mb {}{counters})",
            start.elapsed().as_secs_f64(),
            watch::memory_in_use() >> 20
        ));
    }
    if !has_backend {
        // Only a child process needs cleaning up. Freeing memory piece by piece would just delay the exit.
        std::mem::forget(run.session);
    }
    Ok(!run.has_failed)
}

fn solve(cli: &Cli, output: &mut dyn Write) -> io::Result<bool> {
    let (mut has_certificate, mut has_proof) = (false, false);
    let mut write_evidence = |session: &mut Session<Stack>, _: &mut dyn Write| match (
        session.outcome(),
        &cli.certificate,
        &cli.proof,
    ) {
        (Some(Outcome::Sat(_)), Some(path), _) => {
            has_certificate = true;
            files::write(path, &session.certificate().map_err(io::Error::other)?)
        }
        (Some(Outcome::Unsat(_)), _, Some(path)) => {
            has_proof = true;
            files::write(path, &session.proof().map_err(io::Error::other)?)
        }
        _ => Ok(()),
    };
    let options = Options {
        prove: cli.proof.is_some(),
        ..cli.solving.options()
    };
    let file = cli.files.first().map(|file| file.as_path());
    let is_clean = script(cli, file, options, output, &mut write_evidence)?;
    if cli.certificate.is_some() && !has_certificate {
        report::note("potens: no certificate was written, because no answer was sat");
    }
    if cli.proof.is_some() && !has_proof {
        report::note("potens: no proof was written, because no answer was unsat");
    }
    Ok(is_clean)
}

fn explain(cli: &Cli, file: &Path, svg: Option<&Path>, output: &mut dyn Write) -> io::Result<bool> {
    let (options, mut picture) = (cli.solving.options().for_explaining(), None);
    let mut explain = |session: &mut Session<Stack>, output: &mut dyn Write| {
        let explanation = session.explain().map_err(io::Error::other)?;
        picture = explanation.picture.or(picture.take());
        output.write_all(explanation.text.as_bytes())
    };
    let is_clean = script(cli, Some(file), options, output, &mut explain)?;
    match (svg, picture) {
        (Some(path), Some(picture)) => files::write(path, &picture)?,
        (Some(_), None) => {
            report::note("potens: no picture was written, because no answer was sat")
        }
        _ => {}
    }
    Ok(is_clean)
}
