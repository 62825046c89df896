//! The options that a script can set.

use std::time::Duration;

use crate::diagnostic::Problem;

/// Potens always can do what these ask for. It only remembers their values.
const SWITCHES: [&str; 8] = [
    ":print-success",
    ":produce-models",
    ":produce-assignments",
    ":produce-assertions",
    ":produce-unsat-cores",
    ":produce-unsat-assumptions",
    ":interactive-mode",
    ":incremental",
];

#[derive(Default)]
pub(crate) struct Settings {
    switches: [bool; SWITCHES.len()],
    /// Z3's `:timeout`, in milliseconds; 0 for none.
    milliseconds: u64,
}

impl Settings {
    pub(crate) fn prints_success(&self) -> bool {
        self.switches[0]
    }

    pub(crate) fn timeout(&self) -> Option<Duration> {
        (self.milliseconds > 0).then(|| Duration::from_millis(self.milliseconds))
    }

    /// Sets an option, and says whether it is supported.
    pub(crate) fn set(&mut self, name: &str, value: &str) -> Result<bool, Problem> {
        let refuse = |expected| Problem::OptionValue(name.into(), expected);
        match (SWITCHES.iter().position(|&switch| switch == name), name, value) {
            (Some(place), ..) => self.switches[place] = value.parse().map_err(|_| refuse("true or false"))?,
            (_, ":timeout", _) => self.milliseconds = value.parse().map_err(|_| refuse("a number of milliseconds"))?,
            // Clients ask for diagnostics on standard output so as to miss none. Errors go there in any case.
            (_, ":regular-output-channel" | ":diagnostic-output-channel", "\"stdout\"")
            | (_, ":diagnostic-output-channel", "\"stderr\"") => {}
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub(crate) fn get(&self, name: &str) -> Option<String> {
        let switch = SWITCHES.iter().position(|&switch| switch == name).map(|place| self.switches[place].to_string());
        switch.or_else(|| (name == ":timeout").then(|| self.milliseconds.to_string()))
    }
}
