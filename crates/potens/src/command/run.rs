//! Running one script, from a file or from a pipe.

use std::io::{self, Read, Write};
use std::path::Path;

use crate::{Reply, Session, Stack};
use potens_core::Outcome;
use potens_smtlib::{Splitter, decoded};

use super::channels::Channels;
use super::watch::{ProgressLine, Watch};
use super::{files, report};

/// What is done after each answer.
pub(super) type OnAnswer<'a> =
    &'a mut dyn FnMut(&mut Session<Stack>, &mut dyn Write) -> io::Result<()>;

pub(super) struct Run<'a> {
    pub(super) session: Session<Stack>,
    pub(super) watch: &'a Watch,
    pub(super) progress: ProgressLine,
    pub(super) output: Channels<'a>,
    pub(super) on_answer: OnAnswer<'a>,
    pub(super) has_failed: bool,
}

impl Run<'_> {
    /// Runs the commands of `text`. Says whether the script goes on after them.
    fn commands(&mut self, name: &str, text: &str, is_whole: bool) -> io::Result<bool> {
        let mut position = 0;
        while let Some(result) = self
            .progress
            .during(|| self.session.step(text, &mut position))
        {
            self.output.follow(&self.session)?;
            for warning in self.session.take_warnings() {
                self.output.note(format_args!("warning: {warning}"));
            }
            let is_answer = matches!(result, Ok(Reply::Answer(_)));
            match result {
                Ok(Reply::Text(text)) => writeln!(self.output, "{text}")?,
                Ok(Reply::Answer(answer)) => self.answer(&answer)?,
                Ok(Reply::Exit(text)) => {
                    return text
                        .iter()
                        .try_for_each(|text| writeln!(self.output, "{text}"))
                        .map(|()| false);
                }
                Ok(_) => {}
                Err(diagnostic) if diagnostic.is_stop() => {
                    writeln!(self.output, "unknown")?;
                    self.output.flush()?;
                    self.output.note(&diagnostic.problem);
                }
                Err(diagnostic) => {
                    writeln!(self.output, "{}", diagnostic.response())?;
                    self.output.flush()?;
                    report::show(&diagnostic, name, text, is_whole);
                    self.has_failed = true;
                    // A verifier would go on without the command, and might report success.
                    if self.session.settings.is_for_verifier || self.session.has_promised_exit {
                        return Ok(false);
                    }
                }
            }
            // On a pipe, Ctrl-C is spent on the check that it ends. At any other time it ends the run.
            let is_interrupted = !is_whole && self.watch.take_interrupt() && !is_answer;
            if is_interrupted || self.watch.is_terminated() {
                if !is_answer {
                    self.output.note("interrupted");
                    self.has_failed = true;
                }
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn answer(&mut self, answer: &str) -> io::Result<()> {
        writeln!(self.output, "{answer}")?;
        self.output.flush()?;
        // A verifier asks for the reason, and takes anything on standard error for a fault.
        if let Some(Outcome::Unknown(reason)) = self.session.outcome()
            && !self.session.settings.is_for_verifier
        {
            self.output.note(reason);
        }
        (self.on_answer)(&mut self.session, &mut self.output)
    }

    /// Runs a file. An error in a declaration or assertion stops it, so no answer is given without those.
    pub(super) fn file(&mut self, path: &Path) -> io::Result<()> {
        self.session.start_clock();
        let text = self.watch.idle(|| files::read(path))?;
        self.commands(&path.display().to_string(), &text, true)
            .map(drop)
    }

    /// Runs standard input, answering each command as it arrives. A command that fails has no effect.
    pub(super) fn pipe(&mut self) -> io::Result<()> {
        let mut input = decoded(io::stdin());
        let mut buffer = vec![0; 1 << 16];
        let mut text = String::new();
        let mut splitter = Splitter::default();
        self.session.limit_each_command();
        loop {
            self.output.flush()?;
            let length = match self.watch.idle(|| input.read(&mut buffer)) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                length => length?,
            };
            text += str::from_utf8(&buffer[..length]).map_err(io::Error::other)?;
            let mut start = 0;
            while let Some(end) = splitter.end(&text[start..]) {
                if !self.commands("standard input", &text[start..start + end], false)? {
                    return Ok(());
                }
                start += end;
            }
            text.drain(..start);
            if length == 0 {
                return self.commands("standard input", &text, false).map(drop);
            } else if text.len() > files::MOST_BYTES {
                return Err(files::too_long());
            } else if self.watch.is_out_of_memory() && text.len() > buffer.len() {
                // The rest of a command that does not fit cannot even be passed over.
                self.output.note("stopped while reading: memout");
                return writeln!(self.output, "unknown");
            }
        }
    }
}
