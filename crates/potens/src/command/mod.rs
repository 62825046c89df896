//! The `potens` command. It is in the library so that the Python package can install it too.

mod batch;
mod channels;
mod cli;
mod files;
mod identity;
mod outputs;
mod report;
mod run;
mod statistics;
mod verdict;
mod watch;
mod why3;

use std::ffi::OsString;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use crate::{Options, Session, Stack};
use potens_core::Outcome;
use potens_smtlib::quote_string;

use channels::Channels;
use cli::{Action, Cli, Client};
use identity::Stream;
use outputs::Outputs;
use run::{OnAnswer, Run};
use watch::{ProgressLine, Watch};

const SUCCESS: u8 = 0;
const FAILURE: u8 = 1;
/// A proof has no wrong step, but has holes.
const INCOMPLETE: u8 = 3;

/// Runs the command line `arguments`, which start with the name of the program, and gives the exit status.
pub fn main(arguments: Vec<OsString>) -> u8 {
    let program = Vec::from_iter(arguments.first().cloned());
    main_started_by(&program, arguments)
}

/// The same as [`main`], where the words of `program` start potens, as `python -m potens` does.
pub fn main_started_by(program: &[OsString], arguments: Vec<OsString>) -> u8 {
    let cli = cli::parse(arguments);
    let mut output = BufWriter::new(io::stdout().lock());
    cli.solving.set_up_process();
    // This error cannot go where the others do.
    if let Err(error) = Outputs::of(&cli).check_stream(Stream::Output) {
        report::note(format_args!("potens: {error}"));
        return FAILURE;
    }
    let is_closed = |error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe;
    let result = act(&cli, program, &mut output).and_then(|status| match output.flush() {
        Err(error) if !is_closed(&error) => Err(error),
        _ => Ok(status),
    });
    match result {
        Ok(status) => status,
        // Whoever was reading has all that they wanted.
        Err(error) if is_closed(&error) && cli.proof.is_none() && cli.certificate.is_none() => {
            SUCCESS
        }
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
fn act(cli: &Cli, program: &[OsString], output: &mut dyn Write) -> io::Result<u8> {
    if let Some(Action::Setup { folder, .. }) = &cli.action {
        why3::make_folder(folder)?;
    }
    let outputs = Outputs::of(cli);
    outputs.check_stream(Stream::Error)?;
    outputs.check_files()?;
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
        Some(Action::Check { file, certificate }) => {
            return verdict::check(cli, file, certificate, output);
        }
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
        output: Channels::new(output, Outputs::of(cli)),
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
    let mut has_certificate = false;
    let mut has_proof = false;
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
            let unwritten = |error| io::Error::other(format!("no proof was written: {error}"));
            files::write(path, &session.proof().map_err(unwritten)?)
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
    let options = cli.solving.options().for_explaining();
    let mut picture = None;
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
