//! `cargo xtask test`, `build` and `package`.

use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::ensure;

use crate::{cargo, files, root, run, target};

const LONGEST_FILE: usize = 600;
const FEATURES: [&str; 9] = [
    "cli",
    "power",
    "skolem",
    "qfbapa",
    "qfbapai",
    "cal",
    "quantifiers",
    "sums",
    "order",
];

/// Which other crates of the workspace each may depend on.
const LAYERS: [(&str, &[&str]); 16] = [
    ("core", &[]),
    ("normalise", &["core"]),
    ("linear", &["core"]),
    ("engine", &["core", "linear"]),
    ("power", &["core"]),
    ("skolem", &["core", "power"]),
    ("counting", &["core", "linear"]),
    ("qfbapa", &["core", "counting"]),
    ("qfbapai", &["core", "counting", "qfbapa"]),
    ("cal", &["core"]),
    ("quantifiers", &["core", "counting", "linear"]),
    ("sums", &["core", "counting", "linear", "quantifiers"]),
    ("order", &["core", "counting", "linear", "normalise"]),
    ("proof", &["core", "linear"]),
    ("prover", &["core", "engine", "linear", "proof"]),
    ("smtlib", &["core"]),
];

fn tidy() -> anyhow::Result<()> {
    for folder in ["crates", "xtask", "tests", "fuzz/targets"] {
        for path in files(&root().join(folder), "rs")? {
            let text = fs::read_to_string(&path)?;
            ensure!(
                text.starts_with("//!"),
                "{} does not open by saying what its job is",
                path.display()
            );
            ensure!(
                text.lines().count() <= LONGEST_FILE,
                "{} is longer than {LONGEST_FILE} lines",
                path.display()
            );
        }
    }
    crate::unlimited::forbid()?;
    for (name, allowed) in LAYERS {
        let manifest = fs::read_to_string(root().join(format!("crates/potens-{name}/Cargo.toml")))?;
        let section = manifest
            .lines()
            .skip_while(|&line| line != "[dependencies]")
            .skip(1)
            .take_while(|line| !line.starts_with('['));
        let used: Vec<&str> = section
            .filter_map(|line| line.strip_prefix("potens-")?.split(['.', ' ']).next())
            .collect();
        ensure!(
            used == allowed,
            "potens-{name} depends on {used:?}, and should depend on {allowed:?}"
        );
    }
    Ok(())
}

/// Runs every check and every test.
pub fn test() -> anyhow::Result<()> {
    tidy()?;
    run(&mut cargo("fmt --all --check"))?;
    run(&mut cargo("check --locked --workspace"))?;
    run(&mut cargo(
        "clippy --locked --workspace --all-targets -- -D warnings",
    ))?;
    for feature in FEATURES {
        run(&mut cargo(&format!(
            "clippy --locked --package potens --no-default-features --features {feature} -- -D warnings"
        )))?;
    }
    run(cargo("doc --locked --workspace --no-deps").env("RUSTDOCFLAGS", "-D warnings"))?;
    // The tests of a back end run only where it is installed.
    if let Err(error) = crate::bench::install_peers() {
        eprintln!(
            "warning: Z3 and Yices could not be installed, so their tests are passed over: {error}"
        );
    }
    run(cargo("test --locked --workspace").env("PATH", path_with(crate::bench::peer_folder())?))?;
    crate::python::test()
}

/// Builds `target/release/potens`. On Linux it is static, since loading libraries takes longer than a small problem.
pub fn build() -> anyhow::Result<()> {
    let mut command = cargo("rustc --release --package potens --bin potens");
    if cfg!(target_os = "linux") {
        command.args([
            "--",
            "-Ctarget-feature=+crt-static",
            "-Crelocation-model=static",
        ]);
    }
    run(&mut command)
}

/// The search path for programs, with `folder` at its end.
fn path_with(folder: PathBuf) -> anyhow::Result<OsString> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    Ok(std::env::join_paths(
        std::env::split_paths(&path).chain([folder]),
    )?)
}

/// Checks that the crates and the Python package work outside the checkout. It installs the last commit.
pub fn package() -> anyhow::Result<()> {
    run(&mut cargo(
        "package --workspace --exclude xtask --exclude potens-python --allow-dirty",
    ))?;
    let (place, repository) = (
        std::env::temp_dir().join(format!("potens-package-{}", std::process::id())),
        format!("file://{}", root().display()),
    );
    run(cargo("install --debug --git")
        .args([&repository, "potens", "--root"])
        .arg(&place)
        .env("CARGO_TARGET_DIR", target().join("outside")))?;
    let answer = Command::new(place.join("bin/potens"))
        .arg(root().join("fixtures/qfbapai/two-majorities.smt2"))
        .output()?;
    ensure!(
        answer.stdout == b"unsat\n",
        "the installed binary gives a wrong answer"
    );
    let dependencies = ["potens-skolem", "potens-engine"]
        .map(|name| format!("{name} = {{ git = \"{repository}\" }}\n"))
        .concat();
    fs::create_dir_all(place.join("user/src"))?;
    fs::write(
        place.join("user/Cargo.toml"),
        format!("[package]\nname = \"user\"\nedition = \"2024\"\n\n[dependencies]\n{dependencies}"),
    )?;
    fs::copy(
        root().join("crates/potens-skolem/examples/alone.rs"),
        place.join("user/src/main.rs"),
    )?;
    run(cargo("run --manifest-path")
        .arg(place.join("user/Cargo.toml"))
        .env("CARGO_TARGET_DIR", target().join("outside")))?;
    crate::python::install_from(&repository, &place)?;
    Ok(fs::remove_dir_all(place)?)
}
