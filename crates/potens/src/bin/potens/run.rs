//! Running one script, from a file or from a pipe.

use std::io::{self, Read, Write};
use std::path::Path;

use potens::base::Outcome;
use potens::smtlib::{Decoder, ErrorKind, Splitter};
use potens::{Problem, Reply, Session, Stack};

use crate::watch::{ProgressLine, Watch};
use crate::{files, report};

/// What is done after each answer.
pub(crate) type OnAnswer<'a> = &'a mut dyn FnMut(&mut Session<Stack>, &mut dyn Write) -> io::Result<()>;

pub(crate) struct Run<'a> {
    pub(crate) session: Session<Stack>,
    pub(crate) watch: &'a Watch,
    pub(crate) progress: ProgressLine,
    pub(crate) output: &'a mut dyn Write,
    pub(crate) on_answer: OnAnswer<'a>,
    pub(crate) has_failed: bool,
}

impl Run<'_> {
    /// Runs the commands of `text` up to its first error. Says whether the script goes on after it.
    fn commands(&mut self, name: &str, text: &str, is_whole: bool) -> io::Result<bool> {
        let mut position = 0;
        while let Some(result) = self.progress.during(|| self.session.step(text, &mut position)) {
            match result {
                Ok(Reply::Text(text)) => writeln!(self.output, "{text}")?,
                Ok(Reply::Answer(answer)) => {
                    writeln!(self.output, "{answer}")?;
                    self.output.flush()?;
                    if let Some(Outcome::Unknown(reason)) = self.session.outcome() {
                        report::note(format_args!("potens: {reason}"));
                    }
                    (self.on_answer)(&mut self.session, self.output)?;
                }
                Ok(Reply::Exit(text)) => {
                    return text.iter().try_for_each(|text| writeln!(self.output, "{text}")).map(|()| false);
                }
                Ok(_) => {}
                Err(diagnostic) => {
                    let is_stopped = matches!(&diagnostic.problem, Problem::Reading(kind) if matches!(**kind, ErrorKind::Stopped(_)));
                    writeln!(self.output, "{}", if is_stopped { "unknown".into() } else { diagnostic.response() })?;
                    self.output.flush()?;
                    if is_stopped {
                        report::note(format_args!("potens: {}", diagnostic.problem))
                    } else {
                        report::show(&diagnostic, name, text, is_whole)
                    }
                    self.has_failed |= !is_stopped;
                }
            }
            if self.watch.is_terminated() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Runs a file. The first error stops it, so no answer is given for a script with a dropped assertion.
    pub(crate) fn file(&mut self, path: &Path) -> io::Result<()> {
        self.session.start_clock();
        self.commands(&path.display().to_string(), &files::read(path)?, true).map(drop)
    }

    /// Runs standard input, answering each command as it arrives. A command that fails has no effect.
    pub(crate) fn pipe(&mut self) -> io::Result<()> {
        let (mut buffer, mut text, mut decoder, mut splitter) =
            (vec![0; 1 << 16], String::new(), Decoder::default(), Splitter::default());
        loop {
            self.output.flush()?;
            let length = match self.watch.idle(|| io::stdin().read(&mut buffer)) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                length => length?,
            };
            decoder.feed(&buffer[..length], length == 0, &mut text);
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
            }
        }
    }
}
