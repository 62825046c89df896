//! Refusing an output that would damage an input, another output, or a file of another kind.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use potens_smtlib::command_name;
use serde::Deserialize;

use super::cli::{Action, Cli};
use super::identity::{self, Stream};
use super::{files, why3};

/// How much of a file is read to tell its kind, in bytes.
const HEAD: u64 = 1 << 16;

/// What an output holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Proof,
    Certificate,
    Picture,
    Driver,
    Configuration,
    /// What a script sends to one of its channels.
    Log,
}

impl Kind {
    fn description(self) -> &'static str {
        match self {
            Kind::Proof => "a proof",
            Kind::Certificate => "a certificate",
            Kind::Picture => "an SVG picture",
            Kind::Driver => "potens's driver for Why3",
            Kind::Configuration => "potens's configuration for Why3",
            Kind::Log => "a log of replies",
        }
    }

    /// Whether the regular file at `path` is of this kind, or blank.
    fn fits(self, path: &Path) -> io::Result<bool> {
        let mut bytes = Vec::new();
        File::open(path)?.take(HEAD).read_to_end(&mut bytes)?;
        let text = String::from_utf8_lossy(&bytes);
        let head = text.trim_start();
        if head.is_empty() {
            return Ok((bytes.len() as u64) < HEAD);
        }
        Ok(match self {
            Kind::Proof => potens_proof::is_proof(head),
            Kind::Certificate => is_certificate(File::open(path)?),
            Kind::Picture => {
                head.starts_with("<svg") || (head.starts_with("<?xml") && head.contains("<svg"))
            }
            Kind::Driver => why3::is_driver(head),
            Kind::Configuration => why3::is_configuration(head),
            Kind::Log => {
                let is_named_log = path.extension().is_some_and(|ending| ending == "log");
                !is_script(head) && (is_named_log || opens_with_reply(head))
            }
        })
    }
}

fn is_certificate(file: File) -> bool {
    #[derive(Deserialize)]
    struct Header {
        format: String,
    }
    serde_json::from_reader(BufReader::new(file))
        .is_ok_and(|header: Header| header.format == "potens-certificate")
}

fn is_script(text: &str) -> bool {
    command_name(text).is_some_and(potens_smtlib::is_command)
}

/// Whether the first line of `text` looks like one that potens has sent to a channel, and like no other file's.
fn opens_with_reply(text: &str) -> bool {
    let line = text.lines().next().unwrap_or_default();
    let is_word = matches!(
        line,
        "sat" | "unsat" | "unknown" | "success" | "unsupported" | "true" | "false"
    );
    let is_string = line.strip_prefix('"').is_some_and(|rest| {
        let content = rest.strip_suffix('"').unwrap_or(rest);
        !rest.starts_with('"') && !content.replace("\"\"", "").contains('"')
    });
    let openings = [
        "((",
        "(:",
        "(error \"",
        "(objectives",
        "(labels",
        "potens: ",
    ];
    let is_list =
        matches!(line, "(" | "()") || openings.iter().any(|start| line.starts_with(start));
    is_word || is_string || is_list
}

enum Input {
    File(PathBuf),
    Standard,
}

impl Input {
    fn named(path: &Path) -> Input {
        if path == Path::new("-") {
            Input::Standard
        } else {
            Input::File(path.into())
        }
    }

    fn is_at(&self, path: &Path) -> bool {
        match self {
            Input::File(input) => identity::are_one_file(input, path),
            Input::Standard => Stream::Input.is_at(path),
        }
    }

    fn is_on(&self, stream: Stream) -> bool {
        match self {
            Input::File(input) => stream.is_at(input),
            Input::Standard => stream.shares_file_with(Stream::Input),
        }
    }

    fn description(&self) -> String {
        match self {
            Input::File(path) => format!("the input {}", path.display()),
            Input::Standard => "the file on standard input".into(),
        }
    }
}

/// The files that a command line reads, and those that it writes whole.
pub(super) struct Outputs {
    inputs: Vec<Input>,
    written: Vec<(PathBuf, Kind)>,
    /// The files that a channel has been let into. Whatever they hold by now is of this run.
    logs: Vec<PathBuf>,
}

impl Outputs {
    pub(super) fn of(cli: &Cli) -> Outputs {
        let mut inputs = Vec::new();
        let mut written = Vec::new();
        match &cli.action {
            None => {
                inputs.extend(cli.files.iter().map(|file| Input::named(file)));
                if inputs.is_empty() {
                    inputs.push(Input::Standard);
                }
                written.extend(cli.proof.clone().map(|path| (path, Kind::Proof)));
                written.extend(
                    cli.certificate
                        .clone()
                        .map(|path| (path, Kind::Certificate)),
                );
            }
            Some(Action::Explain { file, svg }) => {
                inputs.push(Input::named(file));
                written.extend(svg.clone().map(|path| (path, Kind::Picture)));
            }
            Some(Action::Check { file, certificate }) => {
                inputs.extend([Input::named(file), Input::named(certificate)]);
            }
            #[cfg(feature = "cal")]
            Some(Action::Translate { file }) => inputs.push(Input::named(file)),
            Some(Action::Setup { folder, .. }) => {
                written.push((folder.join(why3::DRIVER_FILE), Kind::Driver));
                written.push((folder.join(why3::CONFIGURATION_FILE), Kind::Configuration));
            }
            Some(Action::Completions { .. }) => {}
        }
        Outputs {
            inputs,
            written,
            logs: Vec::new(),
        }
    }

    /// Fails if the shell has sent `stream` to an input.
    pub(super) fn check_stream(&self, stream: Stream) -> io::Result<()> {
        match self.inputs.iter().find(|input| input.is_on(stream)) {
            Some(input) => Err(io::Error::other(format!(
                "cannot write to {stream}: it is {}",
                input.description()
            ))),
            None => Ok(()),
        }
    }

    /// Fails if a file that the command line names must not be written, or cannot be.
    pub(super) fn check_files(&self) -> io::Result<()> {
        for (place, (path, kind)) in self.written.iter().enumerate() {
            self.check(path, *kind, &self.written[..place])
                .map_err(|error| files::about(path, "write", &error))?;
        }
        Ok(())
    }

    /// Fails if a channel must not add to the file at `path`.
    pub(super) fn admit_log(&mut self, path: &Path) -> io::Result<()> {
        if !self
            .logs
            .iter()
            .any(|log| identity::are_one_file(log, path))
        {
            self.check(path, Kind::Log, &self.written)
                .map_err(|error| files::about(path, "write", &error))?;
            self.logs.push(path.into());
        }
        Ok(())
    }

    fn check(&self, path: &Path, kind: Kind, others: &[(PathBuf, Kind)]) -> io::Result<()> {
        let refuse = |reason: String| Err(io::Error::other(reason));
        if let Some(input) = self.inputs.iter().find(|input| input.is_at(path)) {
            return refuse(format!("it is {}", input.description()));
        }
        if let Some(stream) = Stream::writing_to(path) {
            return if kind == Kind::Log || identity::names_descriptor(path) {
                Ok(())
            } else {
                refuse(format!("{stream} goes there too"))
            };
        }
        let is_rival = |(other, _): &&(PathBuf, Kind)| identity::are_one_file(other, path);
        if let Some((_, rival)) = others.iter().find(is_rival) {
            return refuse(format!("{} goes there too", rival.description()));
        }
        match path.metadata() {
            Ok(metadata) if metadata.is_dir() => refuse("it is a folder".into()),
            Ok(metadata) if metadata.is_file() && !kind.fits(path)? => refuse(format!(
                "it exists, and is not {}; remove it, or name another file",
                kind.description()
            )),
            Ok(_) => Ok(()),
            Err(_) if identity::resolved(path)?.exists() => refuse("it cannot be looked at".into()),
            Err(_) => Ok(()),
        }
    }
}
