//! A child process that is written to and read from without blocking, and that never outlives its owner.

use std::io::{Read, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use potens_core::{Limits, Reason};

use crate::{Splitter, decoded, one_line};

const POLL_INTERVAL: Duration = Duration::from_millis(5);
/// A solver that says nothing at all for this long, not even its name, is taken to hang.
const GREETING_TIME: Duration = Duration::from_secs(10);
const LONGEST_REPLY: usize = 256 << 20;
/// Without these, cvc5 refuses some operators of sequences and most widths of floats. Z3 takes them for errors.
const CVC5_OPTIONS: &str = "(set-option :strings-exp true)\n(set-option :fp-exp true)\n";

pub(crate) struct Child {
    process: std::process::Child,
    requests: Sender<String>,
    replies: Receiver<Result<String, &'static str>>,
    /// When it started, until it has replied for the first time.
    silent_since: Option<Instant>,
}

pub(crate) fn failure(message: impl AsRef<str>) -> Reason {
    Reason::Backend(message.as_ref().into())
}

fn forward_replies(
    output: impl Read,
    replies: &Sender<Result<String, &'static str>>,
) -> Option<()> {
    let mut output = decoded(output);
    let mut buffer = vec![0; 1 << 16];
    let mut text = String::new();
    let mut splitter = Splitter::default();
    while text.len() < LONGEST_REPLY {
        let length = output.read(&mut buffer).ok().filter(|&length| length > 0)?;
        text += str::from_utf8(&buffer[..length]).ok()?;
        while let Some(end) = splitter.end(&text) {
            replies
                .send(Ok(one_line(text.drain(..end).as_str())))
                .ok()?;
        }
    }
    replies.send(Err("its reply does not end")).ok()
}

impl Child {
    pub(crate) fn start(words: &[String]) -> Result<Child, Reason> {
        let (program, args) = words
            .split_first()
            .ok_or_else(|| failure("the command is empty"))?;
        let mut command = Command::new(program);
        command
            .args(args)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        // The solver may be a wrapper script, so it gets a process group that can be killed whole.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut process = command
            .spawn()
            .map_err(|error| failure(format!("cannot start {program}: {error}")))?;
        let ((requests, inbox), (outbox, replies)) = (channel::<String>(), channel());
        if let (Some(mut input), Some(output)) = (process.stdin.take(), process.stdout.take()) {
            std::thread::spawn(move || {
                inbox
                    .iter()
                    .try_for_each(|request| input.write_all(request.as_bytes()))
            });
            std::thread::spawn(move || forward_replies(output, &outbox));
        }
        let child = Child {
            process,
            requests,
            replies,
            silent_since: Some(Instant::now()),
        };
        if words.iter().any(|word| {
            word.rsplit('/')
                .next()
                .is_some_and(|name| name.starts_with("cvc5"))
        }) {
            child.send(CVC5_OPTIONS.into());
        }
        Ok(child)
    }

    /// Queues `text`. If the child has gone, the next read says so.
    pub(crate) fn send(&self, text: String) {
        let _ = self.requests.send(text);
    }

    /// The next S-expression that it prints, without comments.
    pub(crate) fn receive(&mut self, limits: &Limits) -> Result<String, Reason> {
        loop {
            limits.poll()?;
            match self.replies.recv_timeout(POLL_INTERVAL) {
                Ok(reply) => {
                    self.silent_since = None;
                    return reply.map_err(failure);
                }
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(failure("it ended without an answer"));
                }
                Err(RecvTimeoutError::Timeout)
                    if self
                        .silent_since
                        .is_some_and(|start| start.elapsed() > GREETING_TIME) =>
                {
                    return Err(failure("it does not respond"));
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        #[cfg(unix)]
        let _ = rustix::process::kill_process_group(
            rustix::process::Pid::from_child(&self.process),
            rustix::process::Signal::KILL,
        );
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
