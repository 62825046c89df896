//! The commands behind `cargo xtask`.

pub mod bench;
pub mod checks;
pub mod clients;
pub mod compat;
pub mod fuzz;
pub mod manual;
pub mod python;
pub mod sexp;
mod unlimited;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The root of the repository.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("xtask lies in the repository")
}

/// Where Cargo builds.
pub fn target() -> PathBuf {
    root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into()))
}

/// The files under `path` with this extension, in order.
pub fn files(path: &Path, extension: &str) -> std::io::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return path.metadata().map(|_| {
            path.extension()
                .filter(|own| *own == extension)
                .map(|_| path.to_owned())
                .into_iter()
                .collect()
        });
    }
    let mut entries = path
        .read_dir()?
        .map(|entry| entry.map(|entry| entry.path()))
        .collect::<Result<Vec<_>, _>>()?;
    entries.sort();
    Ok(entries
        .iter()
        .map(|entry| files(entry, extension))
        .collect::<Result<Vec<_>, _>>()?
        .concat())
}

/// Runs a command at the root, and fails if it does.
fn run(command: &mut Command) -> anyhow::Result<()> {
    let words: Vec<_> = [command.get_program()]
        .into_iter()
        .chain(command.get_args())
        .map(|word| word.to_string_lossy().into_owned())
        .collect();
    eprintln!("$ {}", words.join(" "));
    anyhow::ensure!(
        command.current_dir(root()).status()?.success(),
        "{} failed",
        words.join(" ")
    );
    Ok(())
}

fn cargo(arguments: &str) -> Command {
    let mut command =
        without_own_package(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.args(arguments.split_whitespace());
    command
}

/// A command without the variables that describe xtask's own package. A build script that watches
/// them would be run again for nothing.
fn without_own_package(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os().filter(|(name, _)| {
        name.to_str().is_some_and(|name| {
            name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_")
        })
    }) {
        command.env_remove(name);
    }
    command
}

/// Runs the Rust blocks of the manual.
#[cfg(doctest)]
#[doc = include_str!("../../docs/crates.md")]
#[doc = include_str!("../../docs/proofs.md")]
struct Manual;
