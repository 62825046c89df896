//! Running each kind of program that the release has, on today's code.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, ensure};

use super::Trial;
use crate::manual::{self, Block};
use crate::{bench, cargo, files, python, root, run, target};

/// What stands for the output of a Rust program that builds and passes its assertions.
const PASSES: &str = "passes";

/// Runs the blocks that are its arguments in one namespace, and prints a NUL after each.
const PYTHON_DRIVER: &str = "
import sys
names = {}
for block in sys.argv[1:]:
    try:
        exec(block, names)
    except Exception as error:
        print(f'{type(error).__name__}: {error}')
    print(end='\\0')
";

/// The files of the release.
pub(super) struct Release {
    folder: PathBuf,
    /// Today's binary.
    potens: PathBuf,
}

fn empty_folder(name: &str) -> anyhow::Result<PathBuf> {
    let folder = target().join("compat").join(name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fs::create_dir_all(&folder)?;
    Ok(folder)
}

impl Release {
    /// Unpacks `commit` under `target`, and builds today's binary.
    pub(super) fn unpack(commit: &str) -> anyhow::Result<Release> {
        let folder = empty_folder("release")?;
        let archive = folder.with_extension("tar");
        run(Command::new("git")
            .args(["archive", commit, "--output"])
            .arg(&archive))
        .with_context(|| format!("the released commit {commit} has to be in this clone"))?;
        run(Command::new("tar")
            .arg("-xf")
            .arg(&archive)
            .arg("-C")
            .arg(&folder))?;
        // With xtask's own features, the libraries are already built.
        run(&mut cargo("build --locked -p xtask -p potens --bin potens"))?;
        let potens = target().join("debug/potens");
        Ok(Release { folder, potens })
    }

    fn name_of(&self, path: &Path) -> anyhow::Result<String> {
        Ok(path.strip_prefix(&self.folder)?.display().to_string())
    }

    pub(super) fn scripts(&self) -> anyhow::Result<Vec<Trial>> {
        let trial = |script: &Block| Trial {
            program: script.name(),
            shown: script.shown_after(";=>"),
            printed: Some(potens::Session::default().run(&script.text)),
        };
        Ok(manual::blocks(&self.folder, "smt2")?
            .iter()
            .map(trial)
            .collect())
    }

    pub(super) fn commands(&self) -> anyhow::Result<Vec<Trial>> {
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let folders = [self.potens.with_file_name("")]
            .into_iter()
            .chain(std::env::split_paths(&inherited))
            .chain([bench::peer_folder()]);
        let path = std::env::join_paths(folders)?;
        let mut trials = Vec::new();
        for (command, shown) in manual::blocks(&self.folder, "console")?
            .iter()
            .flat_map(Block::commands)
        {
            trials.push(Trial {
                program: command.name(),
                shown,
                printed: manual::output_of(&command.text, &self.folder, &[("PATH", &path)])?,
            });
        }
        Ok(trials)
    }

    pub(super) fn stored_files(&self) -> anyhow::Result<Vec<Trial>> {
        let mut trials = Vec::new();
        for (kind, extension) in [("certificates", "json"), ("proofs", "proof")] {
            let stored = files(&self.folder.join("fixtures").join(kind), extension)?;
            ensure!(!stored.is_empty(), "the release has no stored {kind}");
            for path in stored {
                let script = path.with_extension("smt2");
                let output = Command::new(&self.potens)
                    .arg("check")
                    .args([&script, &path])
                    .output()?;
                let verdict = String::from_utf8(output.stdout)?;
                trials.push(Trial {
                    program: self.name_of(&path)?,
                    shown: "accepted...\nexit status: 0".into(),
                    printed: Some(format!("{verdict}{}", output.status)),
                });
            }
        }
        Ok(trials)
    }

    /// The examples and the Rust blocks, each with its name.
    fn rust_sources(&self) -> anyhow::Result<Vec<(String, String)>> {
        let mut sources = Vec::new();
        for path in files(&self.folder.join("crates"), "rs")? {
            if path
                .parent()
                .is_some_and(|folder| folder.ends_with("examples"))
            {
                sources.push((self.name_of(&path)?, fs::read_to_string(&path)?));
            }
        }
        ensure!(!sources.is_empty(), "the release has no examples");
        for block in manual::blocks(&self.folder, "rust")? {
            sources.push((block.name(), format!("fn main() {{\n{}}}\n", block.text)));
        }
        Ok(sources)
    }

    /// Builds each as a program of a user's package, and runs it and its tests.
    pub(super) fn rust_programs(&self) -> anyhow::Result<Vec<Trial>> {
        let package = user_package()?;
        let mut trials = Vec::new();
        for (number, (program, source)) in self.rust_sources()?.into_iter().enumerate() {
            let binary = format!("released_{number}");
            fs::write(package.join(format!("src/bin/{binary}.rs")), &source)?;
            let has_tests = source.contains("#[test]");
            let mut printed = PASSES.to_owned();
            for action in ["run"].into_iter().chain(has_tests.then_some("test")) {
                let output = cargo(&format!("{action} --quiet --bin {binary}"))
                    .current_dir(&package)
                    .env("CARGO_TARGET_DIR", target())
                    .env("INSTA_UPDATE", "no")
                    .output()?;
                if !output.status.success() {
                    printed = String::from_utf8([output.stdout, output.stderr].concat())?;
                    break;
                }
            }
            trials.push(Trial {
                program,
                shown: PASSES.into(),
                printed: Some(printed),
            });
        }
        Ok(trials)
    }

    /// The blocks of a page run one after another, as a reader would type them.
    pub(super) fn python_programs(&self) -> anyhow::Result<Vec<Trial>> {
        let interpreter = python::with_todays_package()?;
        let blocks = manual::blocks(&self.folder, "python")?;
        let mut trials = Vec::new();
        for page in blocks.chunk_by(|first, second| first.page == second.page) {
            let output = Command::new(&interpreter)
                .args(["-I", "-c", PYTHON_DRIVER])
                .args(page.iter().map(|block| &block.text))
                .current_dir(&self.folder)
                .output()?;
            let printed = String::from_utf8(output.stdout)?;
            ensure!(
                printed.matches('\0').count() == page.len(),
                "Python ended in the middle of {}:\n{}",
                page[0].page,
                String::from_utf8_lossy(&output.stderr)
            );
            trials.extend(
                page.iter()
                    .zip(printed.split('\0'))
                    .map(|(block, printed)| Trial {
                        program: block.name(),
                        shown: block.shown_after("# =>"),
                        printed: Some(printed.into()),
                    }),
            );
        }
        Ok(trials)
    }
}

/// A package without programs, which depends on today's crates.
fn user_package() -> anyhow::Result<PathBuf> {
    let package = empty_folder("user")?;
    let dependencies = ["potens", "potens-engine", "potens-skolem"].map(|name| {
        let path = root().join("crates").join(name);
        format!("{name} = {{ path = {path:?} }}\n")
    });
    // With the workspace's profile and versions, most libraries are already built.
    let manifest = format!(
        "[workspace]\n\n[package]\nname = \"user\"\nedition = \"2024\"\n\n\
        [profile.dev]\nopt-level = 1\ndebug = \"line-tables-only\"\n\n\
        [dependencies]\ninsta = \"1\"\n{}",
        dependencies.concat()
    );
    fs::create_dir_all(package.join("src/bin"))?;
    fs::write(package.join("Cargo.toml"), manifest)?;
    fs::copy(root().join("Cargo.lock"), package.join("Cargo.lock"))?;
    Ok(package)
}
