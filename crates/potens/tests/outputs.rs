//! No output of the binary damages an input, another output, or a file of another kind.
#![cfg(unix)]

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::process::Command;

use tempfile::TempDir;

/// A folder with scripts, links to one of them, and a file of each kind that potens writes.
struct Folder(TempDir);

impl Folder {
    fn new() -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        folder.succeeds(
            "echo '(assert false)(check-sat)' | tee unsat.smt2 > other.smt2
            echo '(declare-const A (Set Int))(assert (= (set.card A) 2))(check-sat)' > sat.smt2
            echo 'my notes' > notes.txt
            echo '{\"format\": \"mine\"}' > mine.json
            ln -s unsat.smt2 soft; ln unsat.smt2 hard; ln -s new dangling; mkdir sub
            potens unsat.smt2 --proof old.proof
            potens sat.smt2 --certificate old.json
            potens explain sat.smt2 --svg old.svg",
        );
        folder
    }

    /// What a line of the shell prints on both streams, and its exit status.
    fn run(&self, line: &str) -> (String, i32) {
        let script = format!("potens() {{ \"$POTENS\" \"$@\"; }}; set -e; exec 2>&1; {line}");
        let output = Command::new("sh")
            .args(["-c", &script])
            .env("POTENS", env!("CARGO_BIN_EXE_potens"))
            .current_dir(&self.0)
            .output()
            .unwrap();
        let text = String::from_utf8(output.stdout).unwrap();
        (text, output.status.code().unwrap())
    }

    fn succeeds(&self, line: &str) -> String {
        let (output, status) = self.run(line);
        assert_eq!(status, 0, "{line}\n{output}");
        output
    }

    fn contents(&self) -> BTreeMap<OsString, Option<Vec<u8>>> {
        let entries = self.0.path().read_dir().unwrap().map(Result::unwrap);
        entries
            .map(|entry| (entry.file_name(), fs::read(entry.path()).ok()))
            .collect()
    }

    /// `line` has to fail with one message that has `reason`, and to change no file.
    fn refuses(&self, line: &str, reason: &str) {
        let before = self.contents();
        let (output, status) = self.run(line);
        assert!(
            status == 1 && output.contains(reason) && output.lines().count() == 1,
            "{line}\n{output}"
        );
        assert_eq!(self.contents(), before, "{line}");
    }

    /// Writes `channel.smt2`, which sends one of its channels to `path`.
    fn write_channel_script(&self, channel: &str, path: &str) {
        let script = format!("(set-option :{channel}-output-channel \"{path}\")(check-sat)");
        fs::write(self.0.path().join("channel.smt2"), script).unwrap();
    }
}

#[test]
fn an_input_is_never_written() {
    let folder = Folder::new();
    for path in [
        "unsat.smt2",
        "./sub/../unsat.smt2",
        "$PWD/unsat.smt2",
        "soft",
        "hard",
    ] {
        for flag in ["--proof", "--certificate", "explain --svg"] {
            folder.refuses(&format!("potens {flag} {path} unsat.smt2"), "is the input");
            folder.refuses(&format!("potens {flag} {path} - < soft"), "standard input");
        }
        folder.refuses(&format!("potens unsat.smt2 >> {path}"), "is the input");
        folder.refuses(&format!("potens unsat.smt2 2>> {path}"), "is the input");
    }
    folder.refuses("potens --proof /dev/stdin < hard", "standard input");
    folder.refuses("potens old.proof --proof old.proof", "is the input");
    folder.refuses(
        "potens check unsat.smt2 old.proof >> old.proof",
        "is the input",
    );
    for channel in ["regular", "diagnostic"] {
        folder.write_channel_script(channel, "./channel.smt2");
        folder.refuses("potens channel.smt2", "is the input");
        folder.refuses("potens < channel.smt2", "standard input");
    }
}

#[test]
fn no_spelling_of_a_path_gets_round_the_checks() {
    let folder = Folder::new();
    for path in ["unsat.smt2/", "notes.txt/.", "soft/", "new/"] {
        folder.refuses(&format!("potens unsat.smt2 --proof {path}"), "a folder");
    }
    folder.succeeds("echo mine > potens.conf");
    let (output, status) = folder.run("potens setup why3 new/..");
    assert!(status == 1 && output.contains("it exists"), "{output}");
    assert_eq!(folder.succeeds("cat potens.conf"), "mine\n");
}

#[test]
fn a_channel_keeps_out_of_files_that_only_resemble_replies() {
    let folder = Folder::new();
    folder.write_channel_script("regular", "mine");
    for line in [
        "3.11.2",
        "\"\"\"Doc.\"\"\"",
        "(library)",
        "(declare-heap (A B))",
    ] {
        folder.succeeds(&format!("echo '{line}' > mine"));
        folder.refuses("potens channel.smt2", "is not a log");
    }
}

#[test]
fn a_file_of_another_kind_is_kept() {
    let folder = Folder::new();
    let writers = [
        ("old.proof", "potens unsat.smt2 --proof"),
        ("old.json", "potens sat.smt2 --certificate"),
        ("old.svg", "potens explain sat.smt2 --svg"),
    ];
    for path in [
        "other.smt2",
        "notes.txt",
        "mine.json",
        "old.proof",
        "old.json",
        "old.svg",
    ] {
        for (same_kind, writer) in writers {
            if path == same_kind {
                folder.succeeds(&format!("{writer} {path}"));
            } else {
                folder.refuses(&format!("{writer} {path}"), "it exists, and is not");
            }
        }
        for channel in ["regular", "diagnostic"] {
            folder.write_channel_script(channel, path);
            folder.refuses("potens channel.smt2", "is not a log");
        }
    }
    folder.refuses(
        "cat unsat.smt2 | potens --proof unsat.smt2",
        "is not a proof",
    );
    folder.refuses("potens unsat.smt2 --proof sub", "it is a folder");
    folder.refuses(
        "potens unsat.smt2 --proof missing/new",
        "cannot write missing/new",
    );
    for name in ["potens.conf", "potens.drv"] {
        folder.succeeds(&format!("rm -f potens.*; cp notes.txt {name}"));
        folder.refuses("potens setup why3 .", "it exists, and is not");
    }
}

#[test]
fn two_outputs_cannot_name_one_file() {
    let folder = Folder::new();
    for path in ["new", "sub/../new", "dangling"] {
        let line = format!("potens unsat.smt2 --proof new --certificate {path}");
        folder.refuses(&line, "a proof goes there too");
        folder.write_channel_script("regular", path);
        folder.refuses("potens channel.smt2 --proof new", "a proof goes there too");
    }
    let (output, _) = folder.run("potens unsat.smt2 --proof new > new || cat new");
    assert!(
        output.contains("standard output goes there too"),
        "{output}"
    );
}

#[test]
fn what_loses_nothing_is_written() {
    let folder = Folder::new();
    let proof = folder.succeeds("cat old.proof");
    let answer_and_proof = format!("unsat\n{proof}");
    for line in [
        ": > empty; potens unsat.smt2 --proof empty; cat empty",
        "potens unsat.smt2 --proof dangling; test -L dangling; cat new",
        "potens unsat.smt2 --proof /dev/stdout",
        "potens unsat.smt2 --proof /dev/fd/1 > both; cat both",
        "potens unsat.smt2 --proof /dev/fd/3 3> third; cat third",
    ] {
        assert_eq!(folder.succeeds(line), answer_and_proof, "{line}");
    }
    folder.succeeds("potens unsat.smt2 --proof /dev/null --certificate /dev/null");
    folder.succeeds("potens setup why3 sub/prover; potens setup why3 sub/prover");

    folder.write_channel_script("regular", "replies");
    let twice = "potens channel.smt2; potens channel.smt2; cat replies";
    assert_eq!(folder.succeeds(twice), "sat\nsat\n");
    folder.write_channel_script("regular", "run.log");
    let after_a_header = "echo first run > run.log; potens channel.smt2; cat run.log";
    assert_eq!(folder.succeeds(after_a_header), "first run\nsat\n");
}
