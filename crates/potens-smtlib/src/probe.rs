//! Asking a back end about the sorts and operators that the reader has never heard of.
//!
//! Some solvers end at their first error, so each question goes to a process of its own.

use potens_core::{Limits, Reason};
use rustc_hash::FxHashMap;

use crate::child::Child;
use crate::reply::Reply;

#[derive(Clone, Debug)]
pub(crate) struct Probe {
    command: Vec<String>,
    /// The last reply to each script, or `None` if that had an error.
    replies: FxHashMap<String, Option<String>>,
}

impl Probe {
    pub(crate) fn new(command: Vec<String>) -> Probe {
        Probe {
            command,
            replies: FxHashMap::default(),
        }
    }

    /// Some value of the sort with this spelling, if the back end knows that.
    pub(crate) fn sample(&mut self, sort: &str, limits: &Limits) -> Result<Option<String>, Reason> {
        let reply = self.ask(
            format!("(declare-const x {sort})\n(check-sat)\n(get-value (x))\n"),
            limits,
        )?;
        Ok(reply.and_then(|reply| {
            Some(
                Reply::parse(&reply)?
                    .items()
                    .first()?
                    .items()
                    .get(1)?
                    .plain()
                    .to_string(),
            )
        }))
    }

    /// Whether the back end takes `application` to have the sort `range`, after `declarations`.
    pub(crate) fn accepts(
        &mut self,
        declarations: &str,
        application: &str,
        range: &str,
        limits: &Limits,
    ) -> Result<bool, Reason> {
        let script =
            format!("{declarations}(define-fun y () {range} {application})\n(get-info :name)\n");
        Ok(self.ask(script, limits)?.is_some())
    }

    /// The reply to the last command of `script`, which has to be the only list among its replies.
    fn ask(&mut self, script: String, limits: &Limits) -> Result<Option<String>, Reason> {
        if let Some(reply) = self.replies.get(&script) {
            return Ok(reply.clone());
        }
        let reply = match self.run(&script, limits) {
            Ok(reply) => Some(reply).filter(|reply| !reply.starts_with("(error")),
            Err(Reason::Backend(_)) => None,
            Err(reason) => return Err(reason),
        };
        self.replies.insert(script, reply.clone());
        Ok(reply)
    }

    fn run(&self, script: &str, limits: &Limits) -> Result<String, Reason> {
        let mut child = Child::start(&self.command)?;
        child.send(format!(
            "(set-option :produce-models true)\n(set-logic ALL)\n{script}"
        ));
        loop {
            let reply = child.receive(limits)?;
            if reply.starts_with('(') {
                return Ok(reply);
            }
        }
    }
}
