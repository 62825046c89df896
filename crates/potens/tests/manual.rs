//! Runs what the README, the manual and the transcripts show.
//!
//! In a `console` block, a line that starts with `$ ` is a command, and what follows is its output, in which `...`
//! stands for any text. An `smt2` block is a script, and its comments that start with `;=>` are what it prints.
//! Rust blocks are doctests of `xtask`.
//!
//! Each script in `transcripts/` opens with such commands after `;$ `, and their output after `;> `.
#![cfg(unix)]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn blocks(language: &str) -> Vec<String> {
    let pages = root()
        .join("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|own| own == "md"));
    let texts = pages
        .chain([root().join("README.md")])
        .map(|path| fs::read_to_string(path).unwrap());
    let found: Vec<String> = texts
        .flat_map(|text| {
            text.split(&format!("```{language}\n"))
                .skip(1)
                .map(|rest| rest.split("```").next().unwrap().to_owned())
                .collect::<Vec<_>>()
        })
        .collect();
    assert!(!found.is_empty());
    found
}

fn matches(pattern: &str, text: &str) -> bool {
    match pattern.split_once("...") {
        None => pattern == text,
        Some((first, rest)) => text.strip_prefix(first).is_some_and(|text| {
            (0..=text.len()).any(|at| text.get(at..).is_some_and(|text| matches(rest, text)))
        }),
    }
}

/// Runs the commands of a `console` block in `folder`, with `$FILE` as `script`.
fn run_console(block: &str, folder: &Path, script: &Path) {
    let own = Path::new(env!("CARGO_BIN_EXE_potens")).parent().unwrap();
    let path = format!("{}:{}", own.display(), std::env::var("PATH").unwrap());
    let shell = |line: &str| {
        let mut command = Command::new("sh");
        command
            .args(["-c", line])
            .current_dir(folder)
            .env("PATH", &path);
        command
            .env("FILE", script)
            .env("FOLDER", script.parent().unwrap())
            .output()
            .unwrap()
    };
    for step in format!("\n{block}").split("\n$ ").skip(1) {
        let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
        // A command for another tool runs where that tool is installed.
        let tools = [
            ("parallel ", "parallel --version"),
            ("timeout -s", "timeout --version"),
            ("--backend z3", "z3 --version"),
            ("--backend cvc5", "cvc5 --version"),
            ("why3 --", "why3 --version"),
            ("boogie /", "command -v boogie"),
            ("pysmt", "python3 -c 'import pysmt'"),
        ];
        if tools
            .iter()
            .all(|(word, probe)| !command.contains(word) || shell(probe).status.success())
        {
            let output = String::from_utf8(
                shell(&command.replace("cargo run --release --", "potens")).stdout,
            )
            .unwrap();
            assert!(
                matches(expected.trim_end(), output.trim_end()),
                "{}\n$ {command}\n{output}",
                script.display()
            );
        }
    }
}

#[test]
fn commands_print_what_is_shown() {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(root().join("fixtures"), folder.path().join("fixtures")).unwrap();
    for block in blocks("console") {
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
    for script in scripts.filter(|path| path.extension().is_some_and(|own| own == "smt2")) {
        let text = fs::read_to_string(&script).unwrap();
        let lines = text.lines().filter_map(|line| {
            line.strip_prefix(";> ")
                .or(line.starts_with(";$ ").then(|| &line[1..]))
        });
        let block = lines.collect::<Vec<_>>().join("\n");
        assert!(
            block.starts_with("$ "),
            "{} has no command",
            script.display()
        );
        run_console(&block, tempfile::tempdir().unwrap().path(), &script);
    }
}

#[test]
fn scripts_print_what_is_shown() {
    for script in blocks("smt2") {
        let expected: String = script
            .lines()
            .filter_map(|line| line.split_once(";=> "))
            .map(|pair| format!("{}\n", pair.1))
            .collect();
        assert_eq!(potens::Session::default().run(&script), expected);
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
