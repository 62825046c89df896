//! Solving many files at a time, with one line for each, in the order given.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use crate::Reply;
use indicatif::{ProgressBar, ProgressStyle};
use potens_core::Outcome;
use serde::Serialize;

use super::cli::Cli;
use super::watch::Watch;
use super::{files, report};

#[derive(Default, Serialize)]
struct Line {
    file: String,
    /// The last answer, or `error`, or `none` if the file has no check.
    result: String,
    answers: Vec<String>,
    seconds: f64,
    /// The error, or the reason for `unknown`.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    statistics: BTreeMap<&'static str, u64>,
}

fn solve(cli: &Cli, watch: &Watch, path: &Path) -> Line {
    let start = Instant::now();
    let mut session = watch.session(&cli.solving, cli.solving.options());
    let mut position = 0;
    let mut line = Line {
        file: path.display().to_string(),
        result: "none".into(),
        ..Line::default()
    };
    session.start_clock();
    let text = files::read(path)
        .map_err(|error| (line.result, line.reason) = ("error".into(), Some(error.to_string())))
        .unwrap_or_default();
    let mut first_error = None;
    while let Some(result) = session.step(&text, &mut position) {
        match result {
            Ok(Reply::Answer(answer)) => {
                line.reason = if let Some(Outcome::Unknown(reason)) = session.outcome() {
                    Some(reason.to_string())
                } else {
                    None
                };
                line.answers.push(answer.clone());
                line.result = answer;
            }
            Ok(Reply::Exit(_)) => break,
            Ok(_) => {}
            Err(diagnostic) if diagnostic.is_stop() => {
                (line.result, line.reason) = ("unknown".into(), Some(diagnostic.to_string()));
            }
            Err(diagnostic) => _ = first_error.get_or_insert(diagnostic),
        }
    }
    if let Some(diagnostic) = first_error {
        (line.result, line.reason) = ("error".into(), Some(diagnostic.to_string()));
    }
    for warning in session.take_warnings() {
        report::note(format_args!("potens: warning: {}: {warning}", line.file));
    }
    line.statistics
        .extend(session.statistics().iter().filter(|_| cli.stats));
    Line {
        seconds: start.elapsed().as_secs_f64(),
        ..line
    }
}

fn print(line: &Line, as_json: bool, output: &mut dyn Write) -> io::Result<()> {
    if as_json {
        writeln!(output, "{}", serde_json::to_string(line)?)?;
    } else {
        let result = if line.answers.len() > 1 && line.result != "error" {
            line.answers.join(" ")
        } else {
            line.result.clone()
        };
        let statistics = line
            .statistics
            .iter()
            .map(|(name, amount)| format!(" :{name} {amount}"));
        let remarks: String = line
            .reason
            .iter()
            .map(|reason| format!("\t{}", reason.replace(char::is_control, " ")))
            .chain(statistics)
            .collect();
        writeln!(
            output,
            "{}\t{result}\t{:.3} s{remarks}",
            line.file, line.seconds
        )?;
    }
    output.flush()
}

/// Says whether no file had an error.
pub(super) fn run(cli: &Cli, watch: &Watch, output: &mut dyn Write) -> io::Result<bool> {
    let style = ProgressStyle::with_template("{bar:40} {pos}/{len} files, {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(cli.files.len() as u64).with_style(style);
    let next = AtomicUsize::new(0);
    let (sender, receiver) = std::sync::mpsc::channel();
    std::thread::scope(|scope| {
        for sender in
            std::iter::repeat_n(sender, cli.files.len().min(cli.jobs.map_or(1, usize::from)))
        {
            let places = std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
                .take_while(|&place| place < cli.files.len() && !watch.is_stopping());
            scope.spawn(move || {
                places
                    .map(|place| (place, solve(cli, watch, &cli.files[place])))
                    .try_for_each(|done| sender.send(done).map_err(drop))
            });
        }
        let mut waiting = BTreeMap::new();
        let mut printed = 0;
        let mut is_clean = true;
        for (place, line) in receiver {
            bar.inc(1);
            waiting.insert(place, line);
            while let Some(line) = waiting.remove(&printed) {
                bar.suspend(|| print(&line, cli.json, output))?;
                (printed, is_clean) = (printed + 1, is_clean && line.result != "error");
            }
        }
        bar.finish_and_clear();
        Ok(is_clean && printed == cli.files.len())
    })
}
