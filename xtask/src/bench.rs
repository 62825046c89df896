//! `cargo xtask bench`: potens beside its peers, on the same files in one run.

mod cactus;
mod families;
mod peers;
mod programs;
mod proofs;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

pub use families::{FAMILIES, Family};
use peers::{Run, Solver};
pub(crate) use peers::{install_peers, peer_folder};

use crate::{files, sexp, target};

/// What to measure.
#[derive(clap::Args)]
pub struct Arguments {
    /// Folders of SMT-LIB files. With none, the generated families are used
    folders: Vec<PathBuf>,
    /// The solvers
    #[arg(
        long,
        value_enum,
        value_delimiter = ',',
        default_value = "potens,z3,cvc5,fmf,yices"
    )]
    with: Vec<Solver>,
    /// The seconds for each file
    #[arg(long, default_value_t = 10.0)]
    limit: f64,
    /// Multiplies the sizes of the generated families
    #[arg(long, default_value_t = 1)]
    scale: usize,
    /// Measures potens alone, on what it finds unsat: solving, writing a proof, and checking that
    #[arg(long, conflicts_with = "with")]
    proofs: bool,
}

fn generate(folder: &Path, scale: usize) -> anyhow::Result<()> {
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    fs::create_dir_all(folder)?;
    for (family, size, is_sat) in FAMILIES.iter().flat_map(|family| {
        family
            .sizes
            .iter()
            .flat_map(move |size| [false, true].map(|is_sat| (family, size * scale, is_sat)))
    }) {
        fs::write(
            folder.join(format!(
                "{}-{}-{size:05}.smt2",
                family.name,
                if is_sat { "sat" } else { "unsat" }
            )),
            family.script(size, is_sat),
        )?;
    }
    Ok(())
}

/// The runs on one file, each with whether it is right. Without a `:status`, answers that disagree are all unproven.
fn judged(runs: Vec<Run>, status: Option<&str>) -> Vec<(Run, Option<bool>)> {
    let answers: Vec<String> = runs.iter().filter_map(|run| run.answer.clone()).collect();
    let expected = status.or(answers
        .first()
        .filter(|first| answers.iter().all(|answer| answer == *first))
        .map(String::as_str));
    runs.into_iter()
        .map(|run| {
            (
                run.answer
                    .as_deref()
                    .zip(expected)
                    .map(|(answer, expected)| answer == expected),
                run,
            )
        })
        .map(|(is_right, run)| (run, is_right))
        .collect()
}

/// Runs the benchmark. It writes every run and a cactus plot under `target/bench`.
pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let (output, mut folders) = (target().join("bench"), arguments.folders.clone());
    fs::create_dir_all(&output)?;
    crate::checks::build()?;
    if folders.is_empty() {
        folders.push(output.join("families"));
        generate(&folders[0], arguments.scale)?;
    }
    let listed = folders.iter().map(|folder| files(folder, "smt2"));
    let paths = listed.collect::<Result<Vec<_>, _>>()?.concat();
    anyhow::ensure!(!paths.is_empty(), "there are no .smt2 files there");
    if arguments.proofs {
        return proofs::run(&paths, &output, arguments.limit);
    }
    if arguments
        .with
        .iter()
        .any(|&solver| solver != Solver::Potens)
    {
        install_peers()?;
    }
    let (mut results, mut log) = (
        BTreeMap::<PathBuf, Vec<_>>::new(),
        String::from("file\tsolver\tanswer\tseconds\tmegabytes\n"),
    );
    for path in paths {
        let text = std::io::read_to_string(potens::smtlib::decoded(fs::File::open(&path)?))?;
        let runs = arguments
            .with
            .iter()
            .map(|solver| solver.run(&text, &output, arguments.limit))
            .collect::<anyhow::Result<Vec<Run>>>()?;
        for (solver, run) in arguments.with.iter().zip(&runs) {
            log += &format!(
                "{}\t{solver}\t{}\t{:.4}\t{:.0}\n",
                path.display(),
                run.answer.as_deref().unwrap_or("none"),
                run.seconds,
                run.megabytes
            );
        }
        results
            .entry(path.parent().unwrap_or(&path).to_owned())
            .or_default()
            .push(judged(runs, sexp::status(&text)));
    }

    let (mut curves, mut is_sound) = (vec![Vec::new(); arguments.with.len()], true);
    for (folder, rows) in &results {
        println!(
            "{} ({} files)\n  solver  solved  wrong    PAR-2  peak memory",
            folder.display(),
            rows.len()
        );
        for (place, solver) in arguments.with.iter().enumerate() {
            let times: Vec<f64> = rows
                .iter()
                .filter(|row| row[place].1 == Some(true))
                .map(|row| row[place].0.seconds)
                .collect();
            let (wrong, memory) = (
                rows.iter()
                    .filter(|row| row[place].1 == Some(false))
                    .count(),
                rows.iter()
                    .map(|row| row[place].0.megabytes)
                    .fold(0.0, f64::max),
            );
            let par2 = times.iter().sum::<f64>()
                + 2.0 * arguments.limit * (rows.len() - times.len()) as f64;
            println!(
                "  {:6}  {:6}  {wrong:5}  {par2:7.2}  {memory:8.0} MB",
                solver.to_string(),
                times.len()
            );
            is_sound &= *solver != Solver::Potens || wrong == 0;
            curves[place].extend(times);
        }
    }
    let curves = arguments
        .with
        .iter()
        .map(Solver::to_string)
        .zip(curves)
        .collect();
    fs::write(
        output.join("cactus.svg"),
        cactus::draw(
            curves,
            results.values().map(Vec::len).sum(),
            arguments.limit,
        ),
    )?;
    fs::write(output.join("runs.tsv"), log)?;
    println!("wrote runs.tsv and cactus.svg in {}", output.display());
    anyhow::ensure!(is_sound, "potens gave a wrong answer");
    Ok(())
}
