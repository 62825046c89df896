//! Why3's own examples that count or add up, with potens beside Z3 and cvc5.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::ensure;

use super::{install, output_of, set_up_why3};
use crate::bench::{install_peers, peer_folder};
use crate::{files, target};

const EXAMPLES: &str = "/usr/share/doc/why3-examples/examples";
const THEORIES: [&str; 6] = [
    "set.Fset",
    "bag.Bag",
    "NumOf",
    "int.Sum",
    "map.Occ",
    "array.ArraySum",
];
/// One goal in this many is tried.
const STRIDE: usize = 3;

struct Prover {
    name: &'static str,
    driver: OsString,
    /// With a limit of one second.
    command: Vec<OsString>,
}

/// `work` for each item, on two threads.
fn in_pairs<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> anyhow::Result<R> + Sync,
) -> anyhow::Result<Vec<R>> {
    let half = |first| items.iter().skip(first).step_by(2).map(&work).collect();
    let halves: [anyhow::Result<Vec<R>>; 2] = std::thread::scope(|scope| {
        let other = scope.spawn(|| half(1));
        [half(0), other.join().expect("the work does not panic")]
    });
    let [even, odd] = halves;
    Ok(even?.into_iter().chain(odd?).collect())
}

/// The programs of one file that use one of the theories.
fn programs() -> anyhow::Result<Vec<PathBuf>> {
    let is_import =
        |line: &str| line.contains("use ") && THEORIES.iter().any(|own| line.contains(own));
    let mut found = files(Path::new(EXAMPLES), "mlw")?;
    found.retain(|path| {
        path.parent() == Some(Path::new(EXAMPLES))
            && fs::read(path)
                .is_ok_and(|text| String::from_utf8_lossy(&text).lines().any(is_import))
    });
    Ok(found)
}

/// The goals that were tried, and the names of those that `prover` proves.
fn prove(prover: &Prover, programs: &[PathBuf]) -> anyhow::Result<(usize, BTreeSet<OsString>)> {
    let folder = target().join("clients").join(prover.name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fs::create_dir_all(&folder)?;
    in_pairs(programs, |program| {
        let mut write = Command::new("why3");
        write
            .args(["prove", "-a", "split_vc", "-D"])
            .arg(&prover.driver);
        output_of(write.arg("-o").arg(&folder).arg(program))
    })?;
    let goals: Vec<PathBuf> = files(&folder, "smt2")?
        .into_iter()
        .step_by(STRIDE)
        .collect();
    let proved = in_pairs(&goals, |goal| {
        let answer = output_of(
            Command::new("timeout")
                .arg("2")
                .args(&prover.command)
                .arg(goal),
        )?;
        let is_proved = answer.lines().any(|line| line == "unsat");
        Ok(goal.file_name().filter(|_| is_proved).map(OsString::from))
    })?;
    Ok((goals.len(), proved.into_iter().flatten().collect()))
}

/// Prints how many goals each prover proves, and how that differs from potens.
pub fn compare() -> anyhow::Result<()> {
    install("why3", "why3")?;
    install("why3-examples", EXAMPLES)?;
    install("cvc5", "cvc5")?;
    install_peers()?;
    crate::checks::build()?;
    let potens = target().join("release/potens");
    let prover = |name, driver: OsString, program: PathBuf, flags: &str| Prover {
        name,
        driver,
        command: [program.into()]
            .into_iter()
            .chain(flags.split(' ').map(OsString::from))
            .collect(),
    };
    let driver = set_up_why3(&potens)?.join("potens.drv");
    let provers = [
        prover("potens", driver.into(), potens, "--sets finite --timeout 1"),
        prover("z3", "z3_471".into(), peer_folder().join("z3"), "-t:1000"),
        prover(
            "cvc5",
            "cvc4_17".into(),
            "cvc5".into(),
            "--force-logic=ALL --tlimit-per=1000",
        ),
    ];
    let programs = programs()?;
    let results = provers.iter().map(|prover| prove(prover, &programs));
    let results = results.collect::<anyhow::Result<Vec<_>>>()?;
    println!("{} programs", programs.len());
    let own = &results[0].1;
    for (prover, (tried, proved)) in provers.iter().zip(&results) {
        ensure!(!proved.is_empty(), "{} proves nothing", prover.name);
        println!(
            "{}: {} of {tried}; {} that potens does not, and not {} that potens does",
            prover.name,
            proved.len(),
            proved.difference(own).count(),
            own.difference(proved).count(),
        );
    }
    Ok(())
}
