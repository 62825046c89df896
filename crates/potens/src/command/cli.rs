//! The command line.

use std::ffi::{OsStr, OsString};
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::options::parameter::{Parameter, Request};
use crate::options::settings::Settings;
use crate::{Options, Problem, Procedure, Sets};
use clap::error::ErrorKind;
use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
use potens_core::tuning::{self, Tunable};
use tracing_subscriber::filter::LevelFilter;

/// An SMT solver for arrays and sets that can count.
#[derive(Debug, Default, Parser)]
#[command(
    name = "potens",
    version,
    after_help = "It also takes the flags that clients pass to Z3 and cvc5:\n  \
    -smt2 -in -T:SECONDS -t:MILLISECONDS NAME=VALUE --lang=smt2 --incremental --produce-models --tlimit=MS --tlimit-per=MS"
)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub(super) action: Option<Action>,
    /// SMT-LIB files. With none, or with -, standard input is read
    pub(super) files: Vec<PathBuf>,
    /// Write a certificate for the last sat answer, as JSON
    #[arg(long, value_name = "OUT", conflicts_with_all = ["jobs", "json"])]
    pub(super) certificate: Option<PathBuf>,
    /// Write a proof for the last unsat answer
    #[arg(long, value_name = "OUT", conflicts_with_all = ["jobs", "json"])]
    pub(super) proof: Option<PathBuf>,
    /// Solve this many files at a time, and print one line for each
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub(super) jobs: Option<u16>,
    /// Print one line of JSON for each file
    #[arg(long)]
    pub(super) json: bool,
    /// Print statistics on standard error at the end
    #[arg(long)]
    pub(super) stats: bool,
    #[command(flatten)]
    pub(super) solving: Solving,
    #[command(flatten)]
    ignored: Ignored,
}

#[derive(Debug, Subcommand)]
pub(super) enum Action {
    /// Solve a file, and show the kinds of index in the model or the reasons that there is none
    Explain {
        /// An SMT-LIB file
        file: PathBuf,
        /// Draw the model as an UpSet plot
        #[arg(long, value_name = "OUT")]
        svg: Option<PathBuf>,
    },
    /// Verify a certificate or a proof, without search
    Check {
        /// The SMT-LIB file that it is for
        file: PathBuf,
        /// The certificate or the proof
        certificate: PathBuf,
    },
    /// Print a problem with its arrays translated to QFBAPAI
    #[cfg(feature = "cal")]
    Translate {
        /// An SMT-LIB file
        file: PathBuf,
    },
    /// Write the files that make potens a prover of a verifier
    Setup {
        /// The verifier
        client: Client,
        /// Where the files go
        folder: PathBuf,
    },
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(super) enum Client {
    /// A driver and a configuration for Why3
    Why3,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum Method {
    /// Decides the whole language
    #[default]
    Counting,
    /// The procedure for powers, where the problem is one
    Power,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum SetKind {
    /// A finite set, with complements in the universe, as in cvc5
    Finite,
    /// An array of Booleans, with pointwise complements
    Z3,
}

#[derive(Debug, Default, Args)]
pub(super) struct Solving {
    /// The time for each check: seconds, or with ms, s or m
    #[arg(long, global = true, value_name = "TIME", value_parser = duration)]
    timeout: Option<Duration>,
    /// The memory for the process: megabytes, or with K, M or G
    #[arg(long, global = true, value_name = "SIZE", value_parser = bytes)]
    pub(super) memory: Option<usize>,
    /// The component theory: z3, cvc5, yices, or a command that reads SMT-LIB on standard input
    #[arg(long, global = true, value_name = "SOLVER", value_parser = command)]
    backend: Option<Command>,
    /// How many threads a check may use [default: 1]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,
    /// Re-prove every cut and lemma in a fresh solver
    #[arg(long, global = true)]
    audit: bool,
    /// The procedure for arrays
    #[arg(long, global = true, value_enum, default_value = "counting")]
    procedure: Method,
    /// Do not substitute definitions or normalise set terms
    #[arg(long, global = true)]
    no_normalise: bool,
    /// What the sort Set means. Without this, the script's own operators decide
    #[arg(long, global = true, value_enum)]
    sets: Option<SetKind>,
    /// Log what the search does on standard error: its turns, and twice over its rounds too
    #[arg(long, global = true, action = clap::ArgAction::Count)]
    trace: u8,
    /// Set one of the numbers that steer the search, for experiments
    #[arg(long, global = true, value_name = "NAME=VALUE", value_parser = setting)]
    tune: Vec<(&'static Tunable, NonZeroU32)>,
    /// What Z3's `-smt2` and `-in` are respelt as
    #[arg(long, global = true, hide = true, action = clap::ArgAction::Count)]
    written_for_z3: u8,
    #[arg(long, hide = true)]
    tlimit: Option<u64>,
    #[arg(long, hide = true)]
    tlimit_per: Option<u64>,
    /// What the arguments `NAME=VALUE` have set.
    #[arg(skip)]
    presets: Settings,
}

/// Flags of the peers that ask for what potens always does.
#[derive(Debug, Default, Args)]
struct Ignored {
    #[arg(long, short = 'L', hide = true, value_parser = ["smt2", "smt2.6", "smtlib2", "smtlib2.6", "smt", "smtlib"])]
    lang: Option<String>,
    #[arg(long, short, hide = true, action = clap::ArgAction::Count, short_aliases = ['m', 'q'], aliases = [
        "produce-models", "produce-unsat-cores", "produce-unsat-assumptions", "produce-assignments", "interactive",
        "no-interactive", "quiet", "sets-exp", "arrays-exp",
    ])]
    incremental: u8,
}

#[derive(Clone, Debug)]
struct Command(Vec<String>);

fn with_unit(text: &str, units: &[(&str, f64)]) -> Result<f64, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let factor = units
        .iter()
        .find(|known| known.0.eq_ignore_ascii_case(unit))
        .ok_or_else(|| format!("unknown unit {unit}"))?
        .1;
    number
        .trim()
        .parse::<f64>()
        .ok()
        .filter(|number| *number >= 0.0)
        .map(|number| number * factor)
        .ok_or_else(|| format!("{number} is not a number of at least 0"))
}

fn duration(text: &str) -> Result<Duration, String> {
    Duration::try_from_secs_f64(with_unit(
        text,
        &[
            ("", 1.0),
            ("s", 1.0),
            ("ms", 1e-3),
            ("m", 60.0),
            ("h", 3600.0),
        ],
    )?)
    .map_err(|error| error.to_string())
}

fn bytes(text: &str) -> Result<usize, String> {
    let units = [
        ("", 1024.0),
        ("k", 1.0),
        ("kb", 1.0),
        ("m", 1024.0),
        ("mb", 1024.0),
        ("g", 1_048_576.0),
        ("gb", 1_048_576.0),
    ];
    with_unit(text, &units).map(|kilobytes| (kilobytes * 1024.0) as usize)
}

fn setting(text: &str) -> Result<(&'static Tunable, NonZeroU32), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    let Some(tunable) = tuning::ALL.iter().find(|tunable| tunable.name() == name) else {
        let names: Vec<&str> = tuning::ALL.iter().map(|tunable| tunable.name()).collect();
        return Err(format!("the names are {}", names.join(", ")));
    };
    let value = value
        .parse()
        .map_err(|_| format!("expected a number from 1 to {}", u32::MAX))?;
    Ok((tunable, value))
}

fn command(text: &str) -> Result<Command, String> {
    let mut words = shlex::split(text)
        .filter(|words| !words.is_empty())
        .ok_or("this is not a command")?;
    if words == ["yices"] {
        words[0] = "yices-smt2".into();
    }
    let flags: &[&str] = match Path::new(&words[0])
        .file_stem()
        .and_then(|name| name.to_str())
        .filter(|_| words.len() == 1)
    {
        Some("z3") => &["-smt2", "-in"],
        Some("cvc5") => &["--lang=smt2", "--incremental"],
        Some("yices-smt2") => &["--incremental"],
        _ => &[],
    };
    words.extend(flags.iter().map(ToString::to_string));
    Ok(Command(words))
}

impl Solving {
    /// Sets what holds for the whole process.
    pub(super) fn set_up_process(&self) {
        self.tune
            .iter()
            .for_each(|(tunable, value)| tunable.set(*value));
        if self.trace > 0 {
            let level = if self.trace == 1 {
                LevelFilter::DEBUG
            } else {
                LevelFilter::TRACE
            };
            let logger = tracing_subscriber::fmt()
                .with_max_level(level)
                .with_target(false);
            let timer = tracing_subscriber::fmt::time::uptime();
            // A program that runs the command may have a logger of its own.
            _ = logger
                .with_timer(timer)
                .with_writer(std::io::stderr)
                .try_init();
        }
    }

    pub(super) fn options(&self) -> Options {
        Options {
            backend: self.backend.clone().map(|command| command.0),
            procedure: match self.procedure {
                Method::Power => Procedure::Power,
                Method::Counting => Procedure::Counting,
            },
            normalise: !self.no_normalise,
            audit: self.audit,
            threads: self.threads.map_or(1, usize::from),
            sets: self.sets.map(|kind| match kind {
                SetKind::Finite => Sets::Finite,
                SetKind::Z3 => Sets::Z3,
            }),
            is_for_z3: self.written_for_z3 > 0,
            presets: self.presets.clone(),
            ..Options::default()
        }
    }

    /// Obeys an argument `NAME=VALUE`.
    fn set(&mut self, name: &str, value: &str) -> Result<(), Problem> {
        match Parameter::parse(name, value)?.map(|parameter| parameter.request) {
            Some(Request::Memory(megabytes)) => {
                let bytes = usize::try_from(megabytes << 20).unwrap_or(usize::MAX);
                self.memory = self.memory.into_iter().chain([bytes]).min();
            }
            _ => _ = self.presets.set_as_z3(&format!(":{name}"), value, 0)?,
        }
        Ok(())
    }

    /// The time for each check. As with the peers, 0 means no limit.
    pub(super) fn time_per_check(&self) -> Option<Duration> {
        self.timeout
            .into_iter()
            .chain(self.tlimit_per.map(Duration::from_millis))
            .filter(|time| !time.is_zero())
            .min()
    }

    /// The time for a whole script.
    pub(super) fn time_in_all(&self) -> Option<Duration> {
        self.tlimit
            .filter(|&time| time > 0)
            .map(Duration::from_millis)
    }
}

/// Z3's flags have one dash and a colon, which clap cannot read, so they are respelt first.
fn respelt(argument: OsString) -> OsString {
    match argument
        .to_str()
        .map(|text| text.split_once(':').unwrap_or((text, "")))
    {
        Some(("-smt2" | "-in", "")) => "--written-for-z3".into(),
        Some(("-st", "")) => "--stats".into(),
        Some(("-version", "")) => "--version".into(),
        Some(("-T", seconds)) => format!("--tlimit={seconds}000").into(),
        Some(("-t", milliseconds)) => format!("--tlimit-per={milliseconds}").into(),
        Some(("-memory", megabytes)) => format!("--memory={megabytes}").into(),
        _ => argument,
    }
}

/// The flags whose value may look like `NAME=VALUE`.
const FLAGS_WITH_TEXT: [&str; 4] = ["--proof", "--certificate", "--svg", "--backend"];

/// The name and the value, if `argument` is Z3's `NAME=VALUE` and is no file.
///
/// Without Z3's flags, one that would have no effect is more likely a file that is missing.
fn z3_parameter(argument: &OsStr, is_for_z3: bool) -> Option<(&str, &str)> {
    let (name, value) = argument.to_str()?.split_once('=')?;
    let is_name = name.starts_with(char::is_alphabetic)
        && (name.chars()).all(|letter| letter.is_alphanumeric() || "._-".contains(letter));
    let is_meant = is_for_z3 || Parameter::parse(name, value) != Ok(None);
    (is_name && is_meant && !Path::new(argument).exists()).then_some((name, value))
}

pub(super) fn parse(arguments: Vec<OsString>) -> Cli {
    // Building the parser takes longer than solving a small file. No subcommand has a dot.
    if let [_, file] = &arguments[..]
        && file
            .to_str()
            .is_some_and(|name| name.contains('.') && !name.contains('=') && !name.starts_with('-'))
    {
        return Cli {
            files: vec![file.into()],
            ..Cli::default()
        };
    }
    let is_for_z3 = arguments
        .iter()
        .any(|flag| flag == "-in" || flag == "-smt2");
    let mut parameters = Vec::new();
    let mut others: Vec<OsString> = Vec::new();
    for argument in &arguments {
        let is_free =
            (others.last()).is_some_and(|last| FLAGS_WITH_TEXT.iter().all(|flag| last != flag));
        match z3_parameter(argument, is_for_z3) {
            Some(parameter) if is_free => parameters.push(parameter),
            _ => others.push(respelt(argument.clone())),
        }
    }
    let mut cli = Cli::parse_from(others);
    for (name, value) in parameters {
        if let Err(problem) = cli.solving.set(name, value) {
            let message = format!("{name}={value}: {problem}");
            Cli::command()
                .error(ErrorKind::InvalidValue, message)
                .exit();
        }
    }
    cli
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_file_has_the_defaults_of_the_parser() {
        let arguments = ["potens", "problem.smt2"];
        let [quick, parsed] = [
            parse(arguments.map(Into::into).into()),
            Cli::parse_from(arguments),
        ];
        assert_eq!(format!("{quick:?}"), format!("{parsed:?}"));
    }
}
