//! The options that a script can set.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use potens_smtlib::quote_string;

use crate::diagnostic::Problem;
use crate::options::parameter::{Parameter, Priority, Request};

/// Potens always can do what these ask for. It only remembers their values.
const SWITCHES: [&str; 7] = [
    ":produce-models",
    ":produce-assignments",
    ":produce-assertions",
    ":produce-unsat-cores",
    ":produce-unsat-assumptions",
    ":interactive-mode",
    ":incremental",
];

/// Where a script has asked for some of its output to go. Sending it there is up to whoever runs the session.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Channel {
    /// Standard output.
    Stdout,
    /// Standard error.
    Stderr,
    /// The end of this file.
    File(PathBuf),
}

impl Channel {
    fn parse(literal: &str) -> Option<Channel> {
        Some(match literal.strip_prefix('"')?.strip_suffix('"')? {
            "stdout" => Channel::Stdout,
            "stderr" => Channel::Stderr,
            path => Channel::File(path.replace("\"\"", "\"").into()),
        })
    }

    fn literal(&self) -> String {
        match self {
            Channel::Stdout => quote_string("stdout"),
            Channel::Stderr => quote_string("stderr"),
            Channel::File(path) => quote_string(&path.to_string_lossy()),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) prints_success: bool,
    pub(crate) has_global_declarations: bool,
    pub(crate) regular_channel: Channel,
    pub(crate) diagnostic_channel: Channel,
    switches: [bool; SWITCHES.len()],
    /// Z3's `:timeout`, in milliseconds; 0 for none.
    milliseconds: u64,
    /// `:reproducible-resource-limit`, in conflicts and branches; 0 for none.
    effort: u64,
    /// Z3's `:max_conflicts`.
    conflicts: Option<u64>,
    pub(crate) priority: Priority,
    /// The options whose last value potens cannot obey.
    pub(crate) refused: BTreeSet<&'static str>,
    /// Whether Z3's `:smt.mbqi` is off. The client is then a verifier, such as Boogie.
    pub(crate) is_for_verifier: bool,
    /// These two are only remembered: the search uses no seed, and has nothing more to say.
    random_seed: String,
    verbosity: String,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            prints_success: false,
            has_global_declarations: false,
            regular_channel: Channel::Stdout,
            diagnostic_channel: Channel::Stderr,
            switches: Default::default(),
            milliseconds: 0,
            effort: 0,
            conflicts: None,
            priority: Priority::default(),
            refused: BTreeSet::new(),
            is_for_verifier: false,
            random_seed: "0".into(),
            verbosity: "0".into(),
        }
    }
}

impl Settings {
    pub(crate) fn timeout(&self) -> Option<Duration> {
        (self.milliseconds > 0).then(|| Duration::from_millis(self.milliseconds))
    }

    pub(crate) fn effort(&self) -> Option<u64> {
        let resources = (self.effort > 0).then_some(self.effort);
        resources.into_iter().chain(self.conflicts).min()
    }

    /// Sets an option while `depth` scopes are open, and says whether it is supported.
    pub(crate) fn set(&mut self, name: &str, value: &str, depth: usize) -> Result<bool, Problem> {
        let refuse = |expected| Problem::OptionValue(name.into(), expected);
        let truth = || value.parse::<bool>().map_err(|_| refuse("true or false"));
        let channel = || Channel::parse(value).ok_or_else(|| refuse("a string"));
        let is_numeral = !value.is_empty() && value.bytes().all(|byte| byte.is_ascii_digit());
        let numeral = || {
            if is_numeral {
                Ok(value.to_owned())
            } else {
                Err(refuse("a numeral"))
            }
        };
        match name {
            ":print-success" => self.prints_success = truth()?,
            ":global-declarations" | ":global-decls" => {
                if depth > 0 && truth()? != self.has_global_declarations {
                    return Err(refuse("a new value only while no scope is open"));
                }
                self.has_global_declarations = truth()?;
            }
            ":produce-proofs" => return Ok(!truth()?),
            ":regular-output-channel" => self.regular_channel = channel()?,
            ":diagnostic-output-channel" => self.diagnostic_channel = channel()?,
            ":random-seed" => self.random_seed = numeral()?,
            ":verbosity" => self.verbosity = numeral()?,
            _ => match SWITCHES.iter().position(|&switch| switch == name) {
                Some(place) => self.switches[place] = truth()?,
                None => match Parameter::parse(name, value)? {
                    Some(parameter) => self.obey(&parameter)?,
                    None => return Ok(false),
                },
            },
        }
        Ok(true)
    }

    fn obey(&mut self, parameter: &Parameter) -> Result<(), Problem> {
        if let Some(refusal) = parameter.refusal() {
            self.refused.insert(parameter.name());
            return Err(refusal);
        }
        self.refused.remove(parameter.name());
        match parameter.request {
            Request::Time(milliseconds) => self.milliseconds = milliseconds,
            Request::Resources(effort) => self.effort = effort,
            Request::Conflicts(most) => self.conflicts = most,
            Request::Priority(priority) => self.priority = priority,
            Request::Memory(_) | Request::Nothing | Request::Impossible(_) => {}
        }
        Ok(())
    }

    /// The same as [`Settings::set`], for a client of Z3. That takes names in any case, and may be a verifier.
    pub(crate) fn set_as_z3(
        &mut self,
        name: &str,
        value: &str,
        depth: usize,
    ) -> Result<bool, Problem> {
        match name.to_ascii_lowercase().as_str() {
            ":smt.mbqi" | ":mbqi" => {
                self.is_for_verifier = value == "false";
                Ok(true)
            }
            // The other options of Z3 tune a search that potens does not have. Some clients stop at `unsupported`.
            name => {
                (self.set(name, value, depth)).map(|is_known| is_known || name != ":produce-proofs")
            }
        }
    }

    pub(crate) fn get(&self, name: &str) -> Option<String> {
        Some(match name {
            ":print-success" => self.prints_success.to_string(),
            ":global-declarations" | ":global-decls" => self.has_global_declarations.to_string(),
            ":produce-proofs" => false.to_string(),
            ":regular-output-channel" => self.regular_channel.literal(),
            ":diagnostic-output-channel" => self.diagnostic_channel.literal(),
            ":timeout" => self.milliseconds.to_string(),
            ":reproducible-resource-limit" => self.effort.to_string(),
            ":random-seed" => self.random_seed.clone(),
            ":verbosity" => self.verbosity.clone(),
            _ => self.switches[SWITCHES.iter().position(|&switch| switch == name)?].to_string(),
        })
    }
}
