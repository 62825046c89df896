//! `cargo xtask bench --proofs`: what a proof costs to write and to check, and how many are complete.

use std::collections::BTreeMap;
use std::fs;
use std::iter::Sum;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use crate::target;

/// What some `unsat` files come to. The times are in seconds.
#[derive(Clone, Copy, Default)]
struct Tally {
    files: usize,
    complete: usize,
    rejected: usize,
    solving: f64,
    proving: f64,
    checking: f64,
}

impl<'a> Sum<&'a Tally> for Tally {
    fn sum<I: Iterator<Item = &'a Tally>>(tallies: I) -> Tally {
        tallies.fold(Tally::default(), |a, b| Tally {
            files: a.files + b.files,
            complete: a.complete + b.complete,
            rejected: a.rejected + b.rejected,
            solving: a.solving + b.solving,
            proving: a.proving + b.proving,
            checking: a.checking + b.checking,
        })
    }
}

impl Tally {
    fn print(&self, name: &str) {
        println!(
            "{:5}  {:8}  {:8}  {:7.2}  {:10.2}  {:8.2}  {name}",
            self.files, self.complete, self.rejected, self.solving, self.proving, self.checking
        );
    }
}

/// One run of potens: what it prints, its exit status, and its seconds.
fn timed(args: &[&Path], limit: f64) -> anyhow::Result<(String, Option<i32>, f64)> {
    let (mut command, start) = (
        Command::new(target().join("release/potens")),
        Instant::now(),
    );
    let output = command
        .args(args)
        .arg(format!("--timeout={limit}"))
        .output()?;
    let printed = String::from_utf8_lossy(&output.stdout).into_owned();
    Ok((printed, output.status.code(), start.elapsed().as_secs_f64()))
}

/// The tally of one file, and the checker's verdict. `None` unless potens finds it `unsat`.
fn measure(file: &Path, proof: &Path, limit: f64) -> anyhow::Result<Option<(Tally, String)>> {
    let (answers, _, solving) = timed(&[file], limit)?;
    if !answers.lines().any(|line| line == "unsat") {
        return Ok(None);
    }
    if proof.exists() {
        fs::remove_file(proof)?;
    }
    let (printed, _, proving) = timed(&[file, Path::new("--proof"), proof], limit)?;
    let mut tally = Tally {
        files: 1,
        solving,
        proving,
        ..Tally::default()
    };
    if !proof.exists() {
        return Ok(Some((
            tally,
            printed.lines().last().unwrap_or_default().into(),
        )));
    }
    let (verdict, status, checking) = timed(&[Path::new("check"), file, proof], limit)?;
    tally.complete = usize::from(status == Some(0));
    tally.rejected = 1 - tally.complete;
    tally.checking = checking;
    Ok(Some((
        tally,
        verdict.lines().next().unwrap_or_default().into(),
    )))
}

/// Measures `files`. It prints a row for each folder, and writes each file's to `proofs.tsv` in `output`.
pub(super) fn run(files: &[PathBuf], output: &Path, limit: f64) -> anyhow::Result<()> {
    let mut folders = BTreeMap::<&Path, Vec<Tally>>::new();
    let mut log = String::from("file\tsolving\twith proof\tchecking\tverdict\n");
    for file in files {
        if let Some((tally, verdict)) = measure(file, &output.join("last.proof"), limit)? {
            let Tally {
                solving,
                proving,
                checking,
                ..
            } = tally;
            log += &format!(
                "{}\t{solving:.4}\t{proving:.4}\t{checking:.4}\t{verdict}\n",
                file.display()
            );
            folders
                .entry(file.parent().unwrap_or(file))
                .or_default()
                .push(tally);
        }
    }
    println!("unsat  complete  rejected  solving  with proof  checking");
    for (folder, tallies) in &folders {
        tallies
            .iter()
            .sum::<Tally>()
            .print(&folder.display().to_string());
    }
    let total: Tally = folders.values().flatten().sum();
    total.print("all");
    fs::write(output.join("proofs.tsv"), log)?;
    println!("wrote proofs.tsv in {}", output.display());
    anyhow::ensure!(total.rejected == 0, "the checker rejected a proof");
    Ok(())
}
