//! `cargo xtask clients`: potens as the prover of Why3, Boogie and easy-smt.

mod examples;

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, ensure};
use easy_smt::{ContextBuilder, Response};

use crate::{cargo, root, run, target};
pub use examples::compare;

/// Installs the Debian package `name`, unless `probe` runs or exists.
fn install(name: &str, probe: &str) -> anyhow::Result<()> {
    if !Path::new(probe).is_dir() && Command::new(probe).output().is_err() {
        run(Command::new("apt-get").args(["update", "-qq"]))?;
        let flags = ["install", "-y", "-qq", "--no-install-recommends"];
        run(Command::new("apt-get").args(flags).arg(name))?;
    }
    Ok(())
}

/// What `command` prints. It is run outside the checkout.
fn output_of(command: &mut Command) -> anyhow::Result<String> {
    let output = (command.current_dir(std::env::temp_dir()).output())
        .with_context(|| format!("cannot run {command:?}"))?;
    Ok(String::from_utf8([output.stdout, output.stderr].concat())?)
}

fn fixture(name: &str) -> PathBuf {
    root().join("fixtures/clients").join(name)
}

/// Has `potens` write its files for Why3, and gives their folder.
fn set_up_why3(potens: &Path) -> anyhow::Result<PathBuf> {
    let folder = target().join("clients/for why3");
    run(Command::new(potens).args(["setup", "why3"]).arg(&folder))?;
    Ok(folder)
}

/// Why3 has to prove each goal, but none of those whose names start with `false_`.
fn why3(potens: &Path) -> anyhow::Result<()> {
    let (configuration, file) = (
        set_up_why3(potens)?.join("potens.conf"),
        fixture("counting.mlw"),
    );
    let mut prove = Command::new("why3");
    prove.arg("--extra-config").arg(configuration);
    let report = output_of(prove.args(["prove", "-P", "potens", "-t", "3"]).arg(&file))?;
    let results: Vec<&str> = report.split("\nGoal ").skip(1).collect();
    let goals = fs::read_to_string(file)?.matches("\n  goal ").count();
    ensure!(
        results.len() == goals,
        "not every goal was tried:\n{report}"
    );
    for result in results {
        let expected: &[&str] = if result.starts_with("false_") {
            &["is: Unknown", "is: Timeout"]
        } else {
            &["is: Valid"]
        };
        let is_right = expected.iter().any(|own| result.contains(own));
        ensure!(is_right, "Why3 has a wrong result for {result}");
    }
    Ok(())
}

/// What Boogie prints. A reply that it does not expect can make it wait or ask for ever.
fn boogie_report(potens: &Path, flags: &[&str], file: &Path) -> anyhow::Result<String> {
    let prover = [OsStr::new("/z3exe:"), potens.as_os_str()].join(OsStr::new(""));
    let mut verify = Command::new("timeout");
    output_of(
        verify
            .args(["120", "boogie"])
            .arg(prover)
            .args(flags)
            .arg(file),
    )
}

/// Boogie has to report an error at each line that ends in `// fails`, and at no other.
fn boogie(potens: &Path, flags: &[&str]) -> anyhow::Result<()> {
    for file in ["search-correct", "search-broken", "heap", "undecided"]
        .map(|name| fixture(&format!("{name}.bpl")))
    {
        let report = boogie_report(potens, flags, &file)?;
        let text = fs::read_to_string(&file)?;
        let failing = (1..)
            .zip(text.lines())
            .filter(|own| own.1.ends_with("// fails"));
        let places: Vec<String> = failing.map(|(line, _)| format!(".bpl({line},")).collect();
        let errors = || report.lines().filter(|line| line.contains("): Error "));
        let summary = report
            .lines()
            .last()
            .unwrap_or_default()
            .trim_end_matches('s');
        ensure!(
            places
                .iter()
                .all(|place| errors().any(|line| line.contains(place)))
                && summary.ends_with(&format!(" verified, {} error", places.len()))
                && !report.contains("Prover error"),
            "Boogie has a wrong result for {}:\n{report}",
            file.display()
        );
    }
    let report = boogie_report(potens, flags, &fixture("too-hard.bpl"))?;
    ensure!(
        report.contains("0 verified, 0 errors, 1 time out"),
        "Boogie missed a timeout:\n{report}"
    );
    Ok(())
}

fn easy_smt(potens: &Path) -> anyhow::Result<()> {
    let mut smt = ContextBuilder::new().solver(potens).build()?;
    let x = smt.declare_const("x", smt.int_sort())?;
    smt.assert(smt.gt(x, smt.numeral(2)))?;
    smt.push()?;
    smt.assert(smt.lt(x, smt.numeral(3)))?;
    ensure!(smt.check()? == Response::Unsat, "easy-smt missed an unsat");
    smt.pop()?;
    smt.assert(smt.lt(x, smt.numeral(4)))?;
    ensure!(smt.check()? == Response::Sat, "easy-smt missed a sat");
    let values = smt.get_value(vec![x])?;
    ensure!(
        smt.get_u64(values[0].1) == Some(3),
        "easy-smt got a wrong value"
    );
    Ok(())
}

/// Runs each client on its fixtures, and installs those that are missing.
pub fn test() -> anyhow::Result<()> {
    install("why3", "why3")?;
    install("boogie", "boogie")?;
    // With xtask's own features, the libraries are already built.
    run(&mut cargo("build --locked -p xtask -p potens --bin potens"))?;
    let potens = target().join("debug/potens");
    why3(&potens)?;
    for flags in [&["/doNotUseLabels"][..], &[]] {
        boogie(&potens, flags)?;
    }
    easy_smt(&potens)?;
    println!("Why3, Boogie and easy-smt all work with potens");
    Ok(())
}
