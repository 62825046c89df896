//! `cargo xtask compat`: what the release showed its users has to work on today's code.
//!
//! That is its examples, the programs of its manual, and its stored certificates and proofs.

mod programs;

use std::fs;

use anyhow::ensure;

use crate::manual::matches;
use crate::root;

/// The commit of the release.
const RELEASE: &str = "6edee67";

/// A program of the release that prints something else today, on purpose.
struct Difference {
    /// Its name in the report: a file of the release, with the line for a block or a command of the manual.
    program: &'static str,
    /// What it prints today. `...` stands for any text.
    today: &'static str,
    /// The heading in `CHANGELOG.md` that tells users, without its `## `.
    heading: &'static str,
}

/// Each has to occur, and no other may.
const EXPECTED: &[Difference] = &[
    Difference {
        program: "docs/proofs.md:13",
        today: "unsat\n(error \"no proof was written: the proof is incomplete...",
        heading: "A proof with a hole is not accepted",
    },
    Difference {
        program: "docs/proofs.md:15",
        today: "(error \"cannot read induction.proof...\n1\n",
        heading: "A proof with a hole is not accepted",
    },
    Difference {
        program: "docs/python.md:32",
        today: "proved\nfailed to prove\n",
        heading: "Python's `Card` assumes nothing",
    },
];

/// One program of the release, run on today's code.
struct Trial {
    program: String,
    /// What it printed in the release. `...` stands for any text.
    shown: String,
    /// `None` if it needs a tool that is not installed.
    printed: Option<String>,
}

/// What is wrong with `trials`, given the differences that `changelog` has to announce.
fn faults(trials: &[Trial], expected: &[Difference], changelog: &str) -> Vec<String> {
    let mut faults = Vec::new();
    for Difference {
        program, heading, ..
    } in expected
    {
        if !changelog
            .lines()
            .any(|line| line.strip_prefix("## ") == Some(heading))
        {
            faults.push(format!(
                "{program}: CHANGELOG.md has no heading \"{heading}\""
            ));
        }
        if !trials.iter().any(|trial| trial.program == *program) {
            faults.push(format!(
                "{program} is listed as different, but the release has no such program"
            ));
        }
    }
    for Trial {
        program,
        shown,
        printed,
    } in trials
    {
        let Some(printed) = printed else { continue };
        let difference = expected
            .iter()
            .find(|difference| difference.program == program);
        let wanted = difference.map_or(shown.as_str(), |difference| difference.today);
        if difference.is_some() && matches(shown, printed) {
            faults.push(format!(
                "{program} is listed as different, but prints what it did"
            ));
        } else if !matches(wanted, printed) {
            faults.push(format!(
                "{program} should print\n{}\nbut prints\n{printed}",
                wanted.trim_end()
            ));
        }
    }
    faults
}

/// Runs the programs of the release, and fails if one differs in a way that is not listed.
pub fn run() -> anyhow::Result<()> {
    let release = programs::Release::unpack(RELEASE)?;
    let kinds = [
        ("scripts", release.scripts()?),
        ("commands", release.commands()?),
        ("stored files", release.stored_files()?),
        ("Rust programs", release.rust_programs()?),
        ("Python programs", release.python_programs()?),
    ];
    let mut trials = Vec::new();
    for (kind, group) in kinds {
        ensure!(!group.is_empty(), "the release has no {kind}");
        let (run, skipped): (Vec<_>, Vec<_>) =
            group.iter().partition(|trial| trial.printed.is_some());
        println!("ran {} {kind}", run.len());
        for trial in skipped {
            println!(
                "  not {}, which needs a tool that is not installed",
                trial.program
            );
        }
        trials.extend(group);
    }
    let changelog = fs::read_to_string(root().join("CHANGELOG.md"))?;
    let faults = faults(&trials, EXPECTED, &changelog);
    ensure!(faults.is_empty(), "{}", faults.join("\n\n"));
    println!(
        "all work as in {RELEASE}, but for {} listed differences",
        EXPECTED.len()
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const LISTED: &[Difference] = &[Difference {
        program: "README.md:1",
        today: "unknown...",
        heading: "A change",
    }];

    fn faults_of(printed: &str, expected: &[Difference], changelog: &str) -> String {
        let trial = Trial {
            program: "README.md:1".into(),
            shown: "sat\n".into(),
            printed: Some(printed.into()),
        };
        faults(&[trial], expected, changelog).concat()
    }

    #[test]
    fn a_difference_has_to_be_listed_and_announced() {
        assert_eq!(faults_of("sat\n", &[], ""), "");
        assert_eq!(faults_of("unknown\n", LISTED, "## A change\n"), "");
        assert!(faults_of("unknown\n", &[], "## A change\n").contains("should print\nsat"));
        assert!(faults_of("unsat\n", LISTED, "## A change\n").contains("should print\nunknown"));
        assert!(faults_of("unknown\n", LISTED, "## Another\n").contains("no heading"));
    }

    #[test]
    fn a_listed_difference_has_to_occur() {
        assert!(faults_of("sat\n", LISTED, "## A change\n").contains("prints what it did"));
        assert!(
            faults(&[], LISTED, "## A change\n")
                .concat()
                .contains("no such program")
        );
    }
}
