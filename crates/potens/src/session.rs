//! Running SMT-LIB commands. It does no input or output.

use std::time::{Duration, Instant};

use potens_core::{
    Construct, Feature, Limits, Op, Outcome, Reason, Solver, Statistics, Symbol, Term, TermMap, TermSet, Terms,
    Unsupported, check_bodies,
};
use potens_smtlib::{Command, Reader, Span, one_line};

use crate::checked::Checked;
use crate::diagnostic::{Diagnostic, Location, Problem};
use crate::journal::Journal;
use crate::settings::Settings;
use crate::stack::{Options, Stack};

/// How many terms closed scopes may leave behind, beyond as many as are in use.
const SLACK: usize = 20_000;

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

/// The last check, while the assertions are as they were.
pub(crate) struct Check {
    pub(crate) assumptions: Vec<(Term, String)>,
    /// `None` if it was passed over.
    pub(crate) outcome: Option<Outcome>,
}

/// A solver, and all that a script has told it.
pub struct Session<S> {
    pub(crate) solver: Checked<S>,
    pub(crate) terms: Terms,
    pub(crate) reader: Reader,
    /// The store and the reader before any command.
    base: (Terms, Reader),
    pub(crate) journal: Journal,
    pub(crate) settings: Settings,
    pub(crate) last: Option<Check>,
    /// How many checks there have been.
    pub(crate) checks: usize,
    location: Location,
    landmarks: TermMap<Location>,
    checked_bodies: TermSet,
    /// How many terms there were after starting again.
    live_terms: usize,
    earlier: Statistics,
    limits: Limits,
    timeout: Option<Duration>,
    /// When the time for the next check began, if that is before the check.
    clock: Option<Instant>,
}

impl Default for Session<Stack> {
    fn default() -> Self {
        Session::with_options(Options::default())
    }
}

impl Session<Stack> {
    /// A session on the whole language.
    pub fn with_options(options: Options) -> Self {
        let reader = Reader::new().with_backend(options.backend.is_some());
        Session::start(Checked::new(Stack::new(options)), (Terms::new(), reader))
    }
}

impl<S: Solver> Session<S> {
    /// A session on any solver, whose models it checks. Scripts can use `symbols`, which are from `terms`, by name.
    pub fn new(solver: S, terms: Terms, symbols: &[Symbol]) -> Self {
        let mut reader = Reader::new();
        symbols.iter().for_each(|&symbol| reader.import_symbol(&terms, symbol));
        Session::start(Checked::new(solver), (terms, reader))
    }

    fn start(solver: Checked<S>, base: (Terms, Reader)) -> Self {
        let ((terms, reader), (journal, settings, landmarks, checked_bodies, earlier, limits)) =
            (base.clone(), Default::default());
        Session {
            solver,
            terms,
            reader,
            base,
            journal,
            settings,
            last: None,
            checks: 0,
            location: Location::START,
            landmarks,
            checked_bodies,
            live_terms: 0,
            earlier,
            limits,
            timeout: None,
            clock: None,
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
        self.reader.set_limits(self.limits());
    }

    pub(crate) fn is_reading_file(&self) -> bool {
        self.clock.is_some()
    }

    pub(crate) fn limits(&self) -> Limits {
        let spent = self.clock.map_or(Duration::ZERO, |start| start.elapsed());
        self.timeout
            .into_iter()
            .chain(self.settings.timeout())
            .fold(self.limits.clone(), |limits, timeout| limits.with_timeout(timeout.saturating_sub(spent)))
    }

    /// The outcome of the last check, unless the assertions have changed since.
    pub fn outcome(&self) -> Option<&Outcome> {
        self.last.as_ref()?.outcome.as_ref()
    }

    /// What the solver has done so far.
    pub fn statistics(&self) -> Statistics {
        let mut statistics = self.solver.statistics();
        statistics.merge(&self.earlier);
        statistics.add("checks", self.checks as u64);
        statistics.add("terms", self.terms.size() as u64);
        statistics
    }

    /// The assertions, and the assumptions of the last check.
    pub(crate) fn formulas(&self) -> Vec<Term> {
        self.journal
            .assertions()
            .map(|assertion| assertion.0)
            .chain(self.last.iter().flat_map(|check| &check.assumptions).map(|assumption| assumption.0))
            .collect()
    }

    /// Runs a script up to its first error, and gives all that it prints.
    pub fn run(&mut self, script: &str) -> String {
        let (mut position, mut output) = (0, String::new());
        while let Some(result) = self.step(script, &mut position) {
            let is_last = matches!(result, Err(_) | Ok(Reply::Exit(_)));
            match result {
                Ok(Reply::Text(text) | Reply::Answer(text) | Reply::Exit(Some(text))) => output.extend([&text, "\n"]),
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
    /// A command that fails has no effect, and moves `position` to the end. Lines are counted across calls.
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
        let (from, origin) = (*position, self.location);
        let locate = |span: &Span| origin.after(&text[from..span.start]);
        let result = match self.reader.read(&mut self.terms, text, position).transpose() {
            None => None,
            Some(Err(error)) => {
                Some(Err(Diagnostic::new(Problem::Reading(error.kind), locate(&error.span), Some(error.span))))
            }
            Some(Ok((command, span))) => Some(
                self.execute(command, text, &span, locate(&span), solves)
                    .map_err(|problem| self.diagnose(problem, &span, locate)),
            ),
        };
        if matches!(result, Some(Err(_))) {
            *position = text.len();
        }
        self.location = origin.after(&text[from..*position]);
        result
    }

    /// Points at the term that the solver refused, or else at the command.
    fn diagnose(&self, problem: Problem, command: &Span, locate: impl Fn(&Span) -> Location) -> Diagnostic {
        let Problem::Solving(Reason::Unsupported(Unsupported { term, .. })) = problem else {
            return Diagnostic::new(problem, locate(command), Some(command.clone()));
        };
        let span = self.reader.landmarks().iter().find(|landmark| landmark.0 == term).map(|landmark| &landmark.1);
        let holder = || {
            self.journal
                .assertions()
                .find(|assertion| self.terms.subterms(&[assertion.0]).contains(&term))
                .map(|assertion| assertion.1.location)
        };
        match (span, self.landmarks.get(&term).copied().or_else(holder)) {
            (None, Some(earlier)) => Diagnostic::new(problem, earlier, None),
            _ => Diagnostic::new(problem, locate(span.unwrap_or(command)), Some(span.unwrap_or(command).clone())),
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
        let mut says_success = self.settings.prints_success();
        match command {
            Command::Declare => self.record(text, span, location, None),
            Command::Assert(formula) => {
                let formula = self.admit(formula).inspect_err(|_| self.reader.retract()).map_err(Reason::from)?;
                self.record(text, span, location, Some(formula));
                self.solver.assert(formula);
                self.last = None;
            }
            Command::CheckSat(assumptions) => {
                let assumptions =
                    assumptions.into_iter().map(|(formula, span)| (formula, one_line(&text[span]))).collect();
                return self.check(assumptions, solves);
            }
            Command::Push(count) => {
                (0..count).for_each(|_| self.solver.push());
                (self.journal.depth, self.last) = (self.journal.depth + count, None);
            }
            Command::Pop(count) => {
                (0..count).for_each(|_| self.solver.pop());
                self.journal.pop(count);
                self.last = None;
                if self.terms.size() > 2 * self.live_terms + SLACK {
                    self.replay();
                }
            }
            Command::ResetAssertions => {
                self.journal.pop(self.journal.depth);
                self.journal.entries.retain(|entry| entry.formula.is_none());
                self.record(text, span, location, None);
                (self.solver, self.last) = (self.solver.fresh(), None);
            }
            Command::Reset => {
                (self.journal, self.settings) = Default::default();
                self.replay();
            }
            Command::SetOption(name, value) if !self.settings.set(&name, &value)? => {
                return Ok(Reply::Text("unsupported".into()));
            }
            Command::SetOption(..) => says_success = self.settings.prints_success(),
            Command::Hint => {}
            Command::Exit => return Ok(Reply::Exit(says_success.then(|| "success".into()))),
            question if solves => return self.answer(question, text).map(Reply::Text),
            _ => {}
        }
        Ok(if says_success { Reply::Text("success".into()) } else { Reply::Silence })
    }

    fn record(&mut self, text: &str, span: &Span, location: Location, formula: Option<Term>) {
        let (mut landmarks, mut at) = (self.reader.landmarks().to_vec(), (span.start, location));
        landmarks.sort_by_key(|landmark| landmark.1.start);
        for (term, place) in landmarks {
            at = (place.start, at.1.after(&text[at.0..place.start]));
            self.landmarks.insert(term, at.1);
        }
        self.journal.record(&text[span.clone()], location, formula);
    }

    /// Checks the bodies in `formula`. An existential at top level may break their rules: it is only a declaration.
    fn admit(&mut self, formula: Term) -> Result<Term, Unsupported> {
        let terms = &mut self.terms;
        if !terms.has(formula, Feature::Collection) || check_bodies(terms, formula, &mut self.checked_bodies).is_ok() {
            return Ok(formula);
        }
        let (mut open, mut parts) = (terms.conjuncts(formula), Vec::new());
        while let Some(part) = open.pop() {
            match (terms.unsigned(part), check_bodies(terms, part, &mut self.checked_bodies)) {
                (_, Ok(())) => parts.push(part),
                ((never, false), _) if terms.op(never) == Op::Forall => {
                    let witness = terms.fresh("witness", terms.sort(terms.args(never)[0]));
                    let fails = terms.open(never, witness);
                    let holds = terms.not(fails);
                    open.extend(terms.conjuncts(holds));
                }
                (_, Err(unsupported)) => return Err(unsupported),
            }
        }
        Ok(terms.and(&parts))
    }

    fn check(&mut self, assumptions: Vec<(Term, String)>, solves: bool) -> Result<Reply, Problem> {
        let (assumed, limits): (Vec<Term>, _) =
            (assumptions.iter().map(|assumption| assumption.0).collect(), self.limits());
        let outcome = solves.then(|| self.solver.check(&mut self.terms, &assumed, &limits));
        self.checks += 1;
        self.last = Some(Check { assumptions, outcome });
        if self.clock.is_some() {
            self.start_clock();
        }
        match self.outcome() {
            Some(Outcome::Unknown(reason)) if is_error(reason) => Err(reason.clone().into()),
            outcome => Ok(Reply::Answer(outcome.map(Outcome::to_string).unwrap_or_default())),
        }
    }

    /// Starts again from the commands that are in force.
    fn replay(&mut self) {
        let (old, mut earlier) = (std::mem::take(&mut self.journal), self.solver.statistics());
        earlier.merge(&self.earlier);
        let mut new = Session::start(self.solver.fresh(), self.base.clone());
        let run = |new: &mut Self, text: &str| drop(new.step(text, &mut 0));
        for (depth, entry) in old.entries.iter().map(|entry| (entry.depth, Some(entry))).chain([(old.depth, None)]) {
            if let opened @ 1.. = depth - new.journal.depth {
                run(&mut new, &format!("(push {opened})"));
            }
            if let Some(entry) = entry {
                new.location = entry.location;
                run(&mut new, &old.text[entry.text.clone()]);
            }
        }
        let (settings, limits) = (std::mem::take(&mut self.settings), self.limits.clone());
        *self = Session {
            settings,
            limits,
            earlier,
            live_terms: new.terms.size(),
            checks: self.checks,
            location: self.location,
            timeout: self.timeout,
            clock: self.clock,
            ..new
        };
        if self.clock.is_some() {
            self.reader.set_limits(self.limits());
        }
    }
}

/// Whether a check that ended for `reason` is an error, as opposed to an answer of `unknown`.
fn is_error(reason: &Reason) -> bool {
    match reason {
        Reason::Unsupported(what) => {
            !matches!(what.construct, Construct::HardNumeral | Construct::VastSort | Construct::EndlessIndices)
        }
        reason => matches!(reason, Reason::WrongModel(_) | Reason::FailedAudit(_)),
    }
}
