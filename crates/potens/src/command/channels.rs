//! Sending output where a script's options say.

use std::fs::File;
use std::io::{self, Write};

use crate::{Channel, Session, Stack};

use super::files;
use super::outputs::Outputs;

pub(super) struct Channels<'a> {
    stdout: &'a mut dyn Write,
    regular: Sink,
    diagnostic: Sink,
    outputs: Outputs,
}

struct Sink {
    channel: Channel,
    file: Option<File>,
}

impl Sink {
    fn follow(&mut self, channel: &Channel, outputs: &mut Outputs) -> io::Result<()> {
        if self.channel != *channel {
            self.file = if let Channel::File(path) = channel {
                outputs.admit_log(path)?;
                Some(files::append_to(path)?)
            } else {
                None
            };
            self.channel = channel.clone();
        }
        Ok(())
    }
}

impl<'a> Channels<'a> {
    pub(super) fn new(stdout: &'a mut dyn Write, outputs: Outputs) -> Self {
        Channels {
            stdout,
            outputs,
            regular: Sink {
                channel: Channel::Stdout,
                file: None,
            },
            diagnostic: Sink {
                channel: Channel::Stderr,
                file: None,
            },
        }
    }

    pub(super) fn follow(&mut self, session: &Session<Stack>) -> io::Result<()> {
        if self.regular.channel != *session.regular_channel() {
            // The new channel may lead to the same place.
            self.stdout.flush()?;
        }
        self.regular
            .follow(session.regular_channel(), &mut self.outputs)?;
        self.diagnostic
            .follow(session.diagnostic_channel(), &mut self.outputs)
    }

    /// Prints a line for people. Clients that ask for those on standard output could not parse one, so it stays off that.
    pub(super) fn note(&mut self, message: impl std::fmt::Display) {
        match &mut self.diagnostic.file {
            Some(file) => drop(writeln!(file, "potens: {message}")),
            None => super::report::note(format_args!("potens: {message}")),
        }
    }
}

impl Write for Channels<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match (&mut self.regular.file, &self.regular.channel) {
            (Some(file), _) => file.write(bytes),
            (None, Channel::Stderr) => io::stderr().write(bytes),
            (None, _) => self.stdout.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stdout.flush()
    }
}
