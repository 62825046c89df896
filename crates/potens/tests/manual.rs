//! Runs what the README, the manual and the transcripts show.
//!
//! Rust blocks are doctests of `xtask`.
//!
//! Each script in `transcripts/` opens with commands after `;$ `, and their output after `;> `.
#![cfg(unix)]

#[path = "../../../xtask/src/manual.rs"]
#[allow(unreachable_pub, reason = "it is public in xtask")]
mod manual;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use manual::{Block, blocks};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// Runs the commands of a `console` block in `folder`, with `$FILE` as `script`.
fn run_console(block: &Block, folder: &Path, script: &Path) {
    let binaries = Path::new(env!("CARGO_BIN_EXE_potens")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let variables = [
        ("PATH", path.as_ref()),
        ("FILE", script.as_os_str()),
        ("FOLDER", script.parent().unwrap().as_os_str()),
    ];
    for (command, shown) in block.commands() {
        if let Some(printed) = manual::output_of(&command.text, folder, &variables).unwrap() {
            assert!(
                manual::matches(&shown, &printed),
                "{}\n$ {}\n{printed}",
                command.name(),
                command.text
            );
        }
    }
}

#[test]
fn commands_print_what_is_shown() {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(root().join("fixtures"), folder.path().join("fixtures")).unwrap();
    for block in blocks(&root(), "console").unwrap() {
        run_console(&block, folder.path(), &root().join("README.md"));
    }
}

#[test]
fn transcripts_print_what_they_say() {
    let scripts = root()
        .join("crates/potens/tests/transcripts")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    for script in scripts.filter(|path| {
        path.extension()
            .is_some_and(|extension| extension == "smt2")
    }) {
        let text = fs::read_to_string(&script).unwrap();
        let lines = text.lines().filter_map(|line| {
            line.strip_prefix(";> ")
                .or(line.starts_with(";$ ").then(|| &line[1..]))
        });
        let block = Block {
            page: script.display().to_string(),
            line: 1,
            text: lines.collect::<Vec<_>>().join("\n"),
        };
        assert!(
            block.text.starts_with("$ "),
            "{} has no command",
            block.page
        );
        run_console(&block, tempfile::tempdir().unwrap().path(), &script);
    }
}

#[test]
fn scripts_print_what_is_shown() {
    for script in blocks(&root(), "smt2").unwrap() {
        let printed = potens::Session::default().run(&script.text);
        assert_eq!(printed, script.shown_after(";=>"), "{}", script.name());
    }
}

#[test]
fn the_picture_in_the_readme_is_current() {
    let picture = tempfile::NamedTempFile::new().unwrap();
    Command::new(env!("CARGO_BIN_EXE_potens"))
        .args([
            "explain",
            "fixtures/protocols/fast-paxos-broken.smt2",
            "--svg",
        ])
        .arg(picture.path())
        .current_dir(root())
        .output()
        .unwrap();
    assert_eq!(
        fs::read_to_string(picture).unwrap(),
        fs::read_to_string(root().join("docs/upset.svg")).unwrap()
    );
}
