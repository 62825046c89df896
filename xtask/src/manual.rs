//! Reading the programs of the README and the manual. The binary's tests include this file too.
//!
//! In a `console` block, a line that starts with `$ ` is a command, and what follows is its output, in which `...`
//! stands for any text. In any other block, the comments that start with a marker such as `;=>` are what it prints.

use std::ffi::OsStr;
use std::fs;
use std::io;
use std::path::Path;
use std::process::Command;

/// A word that shows a command to need another tool, and a command that works only where that is installed.
const TOOLS: [(&str, &str); 7] = [
    ("parallel ", "parallel --version"),
    ("timeout -s", "timeout --version"),
    ("--backend z3", "z3 --version"),
    ("--backend cvc5", "cvc5 --version"),
    ("why3 --", "why3 --version"),
    ("boogie /", "command -v boogie"),
    ("pysmt", "python3 -c 'import pysmt'"),
];

/// The text of a block of code, or of one command in it.
#[derive(Clone, Debug)]
pub struct Block {
    /// The file that it is in.
    pub page: String,
    /// Where it starts there, from 1.
    pub line: usize,
    /// What it says.
    pub text: String,
}

impl Block {
    /// Its place, as in `docs/proofs.md:31`.
    pub fn name(&self) -> String {
        format!("{}:{}", self.page, self.line)
    }

    /// What the comments with `marker` say that it prints.
    pub fn shown_after(&self, marker: &str) -> String {
        let comments = self.text.lines().filter_map(|line| line.split_once(marker));
        comments
            .map(|(_, shown)| format!("{}\n", shown.strip_prefix(' ').unwrap_or(shown)))
            .collect()
    }

    /// The commands of a `console` block, each with the output that is shown.
    pub fn commands(&self) -> Vec<(Block, String)> {
        let mut commands: Vec<(Block, String)> = Vec::new();
        for (line, text) in (self.line..).zip(self.text.lines()) {
            if let Some(command) = text.strip_prefix("$ ") {
                let block = Block {
                    page: self.page.clone(),
                    line,
                    text: command.replace("cargo run --release --", "potens"),
                };
                commands.push((block, String::new()));
            } else if let Some((_, shown)) = commands.last_mut() {
                shown.extend([text, "\n"]);
            }
        }
        commands
    }
}

/// The blocks in `language` of the checkout at `root`, page by page. It is an error if there is none.
pub fn blocks(root: &Path, language: &str) -> io::Result<Vec<Block>> {
    let mut pages = vec!["README.md".to_owned()];
    for entry in root.join("docs").read_dir()? {
        pages.push(format!("docs/{}", entry?.file_name().display()));
    }
    pages.retain(|page| page.ends_with(".md"));
    pages.sort();
    let opening = format!("```{language}");
    let mut found = Vec::new();
    for page in pages {
        let content = fs::read_to_string(root.join(&page))?;
        let mut lines = (1..).zip(content.lines());
        while let Some((fence, _)) = lines.find(|(_, line)| *line == opening) {
            let inside = lines.by_ref().take_while(|(_, line)| *line != "```");
            found.push(Block {
                page: page.clone(),
                line: fence + 1,
                text: inside.flat_map(|(_, line)| [line, "\n"]).collect(),
            });
        }
    }
    if found.is_empty() {
        return Err(io::Error::other(format!(
            "the manual has no {language} block"
        )));
    }
    Ok(found)
}

/// Whether `printed` is what is `shown`, in which `...` stands for any text.
pub fn matches(shown: &str, printed: &str) -> bool {
    matches_exactly(shown.trim_end(), printed.trim_end())
}

fn matches_exactly(pattern: &str, text: &str) -> bool {
    match pattern.split_once("...") {
        None => pattern == text,
        Some((first, rest)) => text.strip_prefix(first).is_some_and(|text| {
            (0..=text.len()).any(|at| {
                text.get(at..)
                    .is_some_and(|text| matches_exactly(rest, text))
            })
        }),
    }
}

/// What `command` prints in `folder`, with `variables` set. `None` if it needs a tool that is not installed.
pub fn output_of(
    command: &str,
    folder: &Path,
    variables: &[(&str, &OsStr)],
) -> io::Result<Option<String>> {
    let shell = |line: &str| {
        Command::new("sh")
            .args(["-c", line])
            .current_dir(folder)
            .envs(variables.iter().copied())
            .output()
    };
    for (word, probe) in TOOLS {
        if command.contains(word) && !shell(probe)?.status.success() {
            return Ok(None);
        }
    }
    let printed = String::from_utf8(shell(command)?.stdout).map_err(io::Error::other)?;
    Ok(Some(printed))
}
