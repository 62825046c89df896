//! Running SMT-LIB commands. It does no input or output.

pub(crate) mod check;
pub(crate) mod cores;
pub(crate) mod defaults;
pub(crate) mod enforcement;
pub(crate) mod formulas;
pub(crate) mod journal;
pub(crate) mod labels;
pub(crate) mod options;
pub(crate) mod places;
pub(crate) mod proofs;
pub(crate) mod queries;
pub(crate) mod replay;
pub(crate) mod statistics;
#[cfg(feature = "cal")]
mod translate;
pub(crate) mod witnesses;
mod z3;

use std::time::{Duration, Instant};

use potens_core::outline::Outline;
use potens_core::{
    Limits, Model, Outcome, Reason, Solver, Sort, Statistics, Symbol, Term, TermMap, Terms,
};
use potens_smtlib::{Command, Error, ErrorKind, Reader, Sets, Span, Splitter, command_name};

use crate::diagnostic::{Diagnostic, Location, Problem};
use crate::objectives::Series;
use crate::options::Options;
use crate::options::settings::{Channel, Settings};
use crate::session::defaults::Ghosts;
use crate::session::replay::State;
use crate::stack::Stack;
use crate::stack::checked::Checked;

const MIXED_SETS_WARNING: &str = "Set is used both as a finite set and as Z3's array of Booleans, \
    and keeps the meaning that it had first; say which with --sets finite or --sets z3";

/// What a command gives.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply {
    /// Nothing to print.
    Silence,
    /// This text, without a final newline.
    Text(String),
    /// The answer of a check: see [`Session::outcome`].
    Answer(String),
    /// The script asks to stop, after this text if there is any.
    Exit(Option<String>),
}

/// An assumption of a check.
#[derive(Clone)]
pub(crate) struct Assumption {
    pub(crate) formula: Term,
    /// That each sort is finite that it has a comprehension over.
    pub(crate) facts: Vec<Term>,
    pub(crate) text: String,
}

/// The last check, while the assertions are as they were.
#[derive(Default)]
pub(crate) struct Check {
    pub(crate) assumptions: Vec<Assumption>,
    /// What Z3's `default` adds to the assertions.
    pub(crate) conditions: Vec<Term>,
    pub(crate) ghosts: Ghosts,
    /// The formulas that say more in this check than they do alone, each with all that it says.
    pub(crate) strengthened: TermMap<Term>,
    /// Whether the core lists assumptions too, as Z3's does.
    pub(crate) has_assumptions_in_core: bool,
    /// `None` if it was passed over.
    pub(crate) outcome: Option<Outcome>,
    /// What gives the values after `unknown`. It need not satisfy anything, unless a verifier is to read it.
    pub(crate) guess: Option<Model>,
    /// How far each objective goes, as `get-objectives` prints it.
    pub(crate) optima: Vec<String>,
    /// The optima that it and the checks just before it have given, where there are several.
    pub(crate) series: Series,
    /// That of its refutation, if it was kept.
    pub(crate) outline: Option<Outline>,
}

/// A command that a limit kept from being read. Until its scope is closed, the assertions are not all known.
pub(crate) struct Gap {
    depth: usize,
    reason: Reason,
    /// Whether a name has been lost that outlives that scope. Only `reset` then ends the gap.
    is_lasting: bool,
}

/// A solver, and all that a script has told it.
pub struct Session<S> {
    pub(crate) state: State<S>,
    /// The store and the reader before any command.
    base: (Terms, Reader),
    pub(crate) settings: Settings,
    /// The settings before any command.
    presets: Settings,
    pub(crate) last: Option<Check>,
    /// How many checks there have been.
    pub(crate) checks: usize,
    /// The effort of them all.
    pub(crate) effort: u64,
    /// That of all checks so far, which Z3's clients ask for.
    pub(crate) resources: u64,
    pub(crate) is_for_z3: bool,
    /// Whether the first check keeps the outline of its refutation. A later one builds on what earlier ones have found.
    pub(crate) keeps_outline: bool,
    /// Whether the solver is one that the caller has put together.
    pub(crate) has_users_solver: bool,
    pub(crate) location: Location,
    pub(crate) gap: Option<Gap>,
    has_looked_ahead: bool,
    pub(crate) warnings: Vec<String>,
    /// How many terms there were after starting again.
    live_terms: usize,
    /// What was counted before that.
    pub(crate) earlier: Statistics,
    limits: Limits,
    timeout: Option<Duration>,
    /// When the time for the next check began, if that is before the check.
    clock: Option<Instant>,
    /// Whether the limits apply to each command as it is read.
    pub(crate) limits_each_command: bool,
    /// Whether `:error-behavior` has been given as `immediate-exit`.
    pub(crate) has_promised_exit: bool,
}

impl Default for Session<Stack> {
    fn default() -> Self {
        Session::with_options(Options::default())
    }
}

impl Session<Stack> {
    /// A session on the whole language.
    pub fn with_options(options: Options) -> Self {
        let mut reader =
            Reader::new().with_sets(options.sets, options.is_for_z3.then_some(Sets::Z3));
        if let Some(command) = &options.backend {
            reader = reader.with_backend_command(command.clone());
        }
        let is_for_z3 = options.is_for_z3;
        Session {
            is_for_z3,
            settings: options.presets.clone(),
            presets: options.presets.clone(),
            keeps_outline: options.prove && options.leaves_outline(),
            has_users_solver: false,
            ..Session::start(Stack::new(options), Terms::new(), reader)
        }
    }
}

/// Whether the command with this name leaves the assertions and declarations alone, so that losing it falsifies nothing.
fn only_asks(name: &str) -> bool {
    name.starts_with("get-")
        || matches!(
            name,
            "check-sat" | "check-sat-assuming" | "eval" | "echo" | "set-option" | "set-info"
        )
}

fn end_of_command(text: &str, from: usize) -> usize {
    Splitter::default()
        .end(&text[from..])
        .map_or(text.len(), |length| from + length)
}

impl<S: Solver> Session<S> {
    /// A session on any solver, whose models it checks. Scripts can use `symbols`, which are from `terms`, by name.
    ///
    /// `solver` must have no assertions: the session replaces it with a [fresh](Solver::fresh) one now and then.
    pub fn new(solver: S, terms: Terms, symbols: &[Symbol]) -> Self {
        let mut reader = Reader::new();
        symbols
            .iter()
            .for_each(|&symbol| reader.import_symbol(&terms, symbol));
        let has_sets = terms.sorts().any(|sort| terms.is_set(sort));
        Session::start(
            solver,
            terms,
            reader.with_sets(has_sets.then_some(Sets::Finite), None),
        )
    }

    /// Lets scripts use `sort`, which is from the session's first terms, by its name. Call it before any command.
    pub fn with_sort(mut self, sort: Sort) -> Self {
        self.base.1.import_sort(&self.base.0, sort);
        self.state.reader.import_sort(&self.state.terms, sort);
        self
    }

    fn start(solver: S, terms: Terms, reader: Reader) -> Self {
        Session {
            state: State::new(Checked::new(solver), terms.clone(), reader.clone()),
            base: (terms, reader),
            settings: Settings::default(),
            presets: Settings::default(),
            last: None,
            checks: 0,
            effort: 0,
            resources: 0,
            is_for_z3: false,
            keeps_outline: false,
            has_users_solver: true,
            location: Location::START,
            gap: None,
            has_looked_ahead: false,
            warnings: Vec::new(),
            live_terms: 0,
            earlier: Statistics::default(),
            limits: Limits::default(),
            timeout: None,
            clock: None,
            limits_each_command: false,
            has_promised_exit: false,
        }
    }

    /// A session with the same names and the outcome of the last check, and with no assertions.
    /// It can give the values of that model while this one goes on.
    pub fn fork(&self) -> Self {
        let State {
            solver,
            terms,
            reader,
            ..
        } = &self.state;
        let last = Check {
            outcome: self.outcome().cloned(),
            ..Check::default()
        };
        Session {
            last: Some(last),
            ..Session::start(solver.fresh().into_inner(), terms.clone(), reader.clone())
        }
    }

    /// Sets limits for the whole session, and a time for each check.
    pub fn set_limits(&mut self, limits: Limits, timeout: Option<Duration>) {
        (self.limits, self.timeout) = (limits, timeout);
    }

    /// Makes the limits apply to reading too, and the time for a check begin when the one before it ends.
    /// That suits a file, which never has to be waited for.
    pub fn start_clock(&mut self) {
        self.clock = Some(Instant::now());
        self.state.reader.set_limits(self.limits());
    }

    /// Makes the limits apply to reading too, with the time of a check for each command. That suits a pipe.
    ///
    /// A command that they stop is no error. Every check answers `unknown` until the scope of that command is closed.
    pub fn limit_each_command(&mut self) {
        self.limits_each_command = true;
    }

    /// In a file, makes the time for the next check begin now.
    pub(crate) fn restart_clock(&mut self) {
        if self.clock.is_some() {
            self.start_clock();
        }
    }

    /// In a file, gives the reader the limits of the next check.
    fn limit_reader(&mut self) {
        if self.clock.is_some() {
            self.state.reader.set_limits(self.limits());
        }
    }

    /// The limits of a check, but for a budget of conflicts that the script has set.
    pub(crate) fn limits_of_time(&self) -> Limits {
        let spent = self.clock.map_or(Duration::ZERO, |start| start.elapsed());
        let timeouts = self.timeout.into_iter().chain(self.settings.timeout());
        timeouts.fold(self.limits.clone(), |limits, timeout| {
            limits.with_timeout(timeout.saturating_sub(spent))
        })
    }

    pub(crate) fn limits(&self) -> Limits {
        self.settings
            .effort()
            .into_iter()
            .fold(self.limits_of_time(), Limits::with_effort)
    }

    /// The outcome of the last check, unless the assertions have changed since.
    pub fn outcome(&self) -> Option<&Outcome> {
        self.last.as_ref()?.outcome.as_ref()
    }

    /// What people should be told about the commands so far, and have not been.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// Where the script wants its replies.
    pub fn regular_channel(&self) -> &Channel {
        &self.settings.regular_channel
    }

    /// Where the script wants warnings and other messages for people.
    pub fn diagnostic_channel(&self) -> &Channel {
        &self.settings.diagnostic_channel
    }

    /// Runs a script, and gives all that it prints. It stops at an error, unless the command only asked for something.
    pub fn run(&mut self, script: &str) -> String {
        let mut position = 0;
        let mut output = String::new();
        while let Some(result) = self.step(script, &mut position) {
            let is_last = matches!(result, Ok(Reply::Exit(_)));
            match result {
                Ok(Reply::Text(text) | Reply::Answer(text) | Reply::Exit(Some(text))) => {
                    output.extend([&text, "\n"])
                }
                Err(diagnostic) => output.extend([&diagnostic.response(), "\n"]),
                Ok(_) => {}
            }
            if is_last {
                break;
            }
        }
        output
    }

    /// Runs the command at `position` in `text`, and moves `position` past it. `None` at the end of the text.
    ///
    /// A command that fails has no effect. Unless it only asked for something, it moves `position` to the end, so that
    /// no answer is given without it. Lines are counted across calls.
    pub fn step(&mut self, text: &str, position: &mut usize) -> Option<Result<Reply, Diagnostic>> {
        self.advance(text, position, true)
    }

    /// The same as [`Session::step`], but unless `solves` it passes over checks and questions.
    pub(crate) fn advance(
        &mut self,
        text: &str,
        position: &mut usize,
        solves: bool,
    ) -> Option<Result<Reply, Diagnostic>> {
        let from = *position;
        let origin = self.location;
        let locate = |span: &Span| origin.after(&text[from..span.start]);
        let name = || command_name(&text[from..]).unwrap_or_default();
        let result = match self.read_command(text, position).transpose() {
            None => None,
            Some(Err(error)) => Some(match &*error.kind {
                ErrorKind::Stopped(reason) if self.limits_each_command => {
                    *position = end_of_command(text, from);
                    self.pass_over(name(), reason.clone()).map_err(|problem| {
                        Diagnostic::new(problem, locate(&error.span), Some(error.span))
                    })
                }
                _ => Err(Diagnostic::new(
                    Problem::Reading(error.kind),
                    locate(&error.span),
                    Some(error.span),
                )),
            }),
            Some(Ok((command, span))) => Some(
                self.execute(command, text, &span, locate(&span), solves)
                    .map_err(|problem| {
                        self.state.reader.retract();
                        self.diagnose(problem, text, &span, locate)
                    }),
            ),
        };
        if let Some(Err(diagnostic)) = &result {
            let goes_on = only_asks(name()) && !diagnostic.is_stop() && !self.has_promised_exit;
            *position = if goes_on {
                end_of_command(text, from)
            } else {
                text.len()
            };
        }
        self.location = origin.after(&text[from..*position]);
        result
    }

    /// Reads a command, and with it the whole script again if that shows `Set` to have been misread.
    fn read_command(
        &mut self,
        text: &str,
        position: &mut usize,
    ) -> Result<Option<(Command, Span)>, Error> {
        let from = *position;
        let name = || command_name(&text[from..]).unwrap_or_default();
        if let Some(gap) = &self.gap
            && [
                "assert",
                "declare-",
                "define-",
                "check-sat",
                "minimize",
                "maximize",
            ]
            .iter()
            .any(|start| name().starts_with(start))
        {
            return Err(ErrorKind::Stopped(gap.reason.clone()).at(&(from..from)));
        }
        loop {
            if self.limits_each_command {
                self.state.reader.set_limits(self.limits_of_time());
            }
            self.state.terms_before_command = self.state.terms.size();
            let State { reader, terms, .. } = &mut self.state;
            let result = reader.read(terms, text, position);
            if matches!(result, Ok(Some((Command::CheckSat(_), _)))) && !self.has_looked_ahead {
                self.has_looked_ahead = reader.look_ahead(terms, &text[*position..]);
            }
            // A question is about the last model, and so has to keep to the meaning that that was found for.
            if !reader.misreads_sets() || (only_asks(name()) && !name().starts_with("check-sat")) {
                return result;
            }
            if !self.replay() {
                self.state.reader.settle_sets();
                self.warnings.push(MIXED_SETS_WARNING.into());
                return result;
            }
            *position = from;
        }
    }

    /// Goes on without the command called `name`, which was not read for `reason`.
    pub(crate) fn pass_over(&mut self, name: &str, reason: Reason) -> Result<Reply, Problem> {
        if name.starts_with("check-sat") {
            self.checks += 1;
            self.last = Some(Check {
                outcome: Some(Outcome::Unknown(reason)),
                guess: (!self.settings.is_for_verifier).then(Model::default),
                ..Check::default()
            });
            Ok(Reply::Answer("unknown".into()))
        } else if only_asks(name) {
            Err(reason.into())
        } else {
            let depth = self.state.journal.depth;
            let gap = self.gap.get_or_insert(Gap {
                depth,
                reason,
                is_lasting: false,
            });
            let gives_name = name.starts_with("declare-") || name.starts_with("define-");
            gap.is_lasting |= gives_name && (depth == 0 || self.settings.has_global_declarations);
            self.last = None;
            Ok(if self.settings.prints_success {
                Reply::Text("success".into())
            } else {
                Reply::Silence
            })
        }
    }

    fn execute(
        &mut self,
        command: Command,
        text: &str,
        span: &Span,
        location: Location,
        solves: bool,
    ) -> Result<Reply, Problem> {
        let mut says_success = self.settings.prints_success;
        let mut reply = None;
        match command {
            Command::Assert(formula) => {
                if let Err(reason) = self.state.assert(formula, text, span, location) {
                    return self.drop_assertion(reason);
                }
                self.last = None;
                return Ok(if says_success {
                    Reply::Text("success".into())
                } else {
                    Reply::Silence
                });
            }
            Command::Push(count) => {
                self.state.push(count);
                self.last = None;
            }
            Command::Minimize(..) | Command::Maximize(..) | Command::AssertSoft(..) => {
                self.state.aim(&command, text, span, location);
                self.last = None;
            }
            Command::Pop(count) => self.pop(count),
            Command::ResetAssertions => self.reset_assertions(text, span, location),
            Command::Reset => self.reset(),
            Command::SetOption(name, value) => {
                if !self.set_option(&name, &value)? {
                    reply = Some(Reply::Text("unsupported".into()));
                }
                says_success = self.settings.prints_success;
                self.limit_reader();
            }
            Command::Hint => {}
            Command::Logic => self.state.record(text, span, location, None),
            Command::Exit => reply = Some(Reply::Exit(says_success.then(|| "success".into()))),
            other => {
                reply = match other {
                    Command::Declare => None,
                    Command::CheckSat(assumptions) => {
                        if solves {
                            self.require_obeyed_options()?;
                        }
                        Some(self.check_within_limits(
                            &assumptions,
                            text,
                            (span, location),
                            solves,
                        )?)
                    }
                    question if solves => Some(Reply::Text(self.answer(question, text)?)),
                    _ => None,
                };
                if self.state.reader.has_named() {
                    self.state.record(text, span, location, None);
                }
            }
        }
        Ok(reply.unwrap_or_else(|| {
            if says_success {
                Reply::Text("success".into())
            } else {
                Reply::Silence
            }
        }))
    }

    fn pop(&mut self, count: usize) {
        (0..count).for_each(|_| self.state.solver.pop());
        self.state
            .journal
            .pop(count, self.settings.has_global_declarations);
        self.last = None;
        self.gap
            .take_if(|gap| !gap.is_lasting && gap.depth > self.state.journal.depth);
        self.collect_garbage();
    }

    fn reset_assertions(&mut self, text: &str, span: &Span, location: Location) {
        let State {
            journal, solver, ..
        } = &mut self.state;
        journal.pop(journal.depth, self.settings.has_global_declarations);
        journal.drop_assertions(0);
        self.earlier.merge(&solver.statistics());
        *solver = solver.fresh();
        if !self.settings.has_global_declarations {
            self.state.record(text, span, location, None);
        }
        self.last = None;
        self.gap.take_if(|gap| !gap.is_lasting);
        self.collect_garbage();
    }

    fn reset(&mut self) {
        self.settings = self.presets.clone();
        self.gap = None;
        self.has_looked_ahead = false;
        let (terms, reader) = self.base.clone();
        self.adopt(State::new(self.state.solver.fresh(), terms, reader));
    }
}
