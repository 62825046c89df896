//! Starting again from the commands that are in force.
//!
//! Terms are never freed one by one, so a long session does this now and then to keep its memory flat. It also does it
//! when `Set` turns out to have been misread. Everything that depends on the store is in a [`State`], which is built
//! anew and replaces the old one only if every command was read again.

use potens_core::{
    DEEPEST_BINDER, Feature, Op, Reason, Solver, Term, TermSet, Terms, check_bodies,
};
use potens_smtlib::{Command, Printer, Reader, Span, one_line};

use crate::diagnostic::Location;
use crate::session::Session;
use crate::session::journal::{Assertion, Journal, Objective};
use crate::stack::checked::Checked;

/// How many terms closed scopes may leave behind, beyond as many as are in use.
const SLACK: usize = 20_000;

/// What the commands in force have built.
pub(crate) struct State<S> {
    pub(crate) solver: Checked<S>,
    pub(crate) terms: Terms,
    pub(crate) reader: Reader,
    pub(crate) journal: Journal,
    checked_bodies: TermSet,
    /// How many terms there were before the last command was read.
    pub(crate) terms_before_command: usize,
}

impl<S: Solver> State<S> {
    pub(crate) fn new(solver: Checked<S>, terms: Terms, reader: Reader) -> Self {
        State {
            terms_before_command: terms.size(),
            solver,
            terms,
            reader,
            journal: Journal::default(),
            checked_bodies: TermSet::default(),
        }
    }

    pub(crate) fn push(&mut self, count: usize) {
        (0..count).for_each(|_| self.solver.push());
        self.journal.depth += count;
    }

    /// Notes the command that has just been read from `span` of `text`.
    pub(crate) fn record(
        &mut self,
        text: &str,
        span: &Span,
        location: Location,
        assertion: Option<Assertion>,
    ) {
        let affects_names = assertion.is_none() || self.reader.has_named();
        self.journal
            .record(&text[span.clone()], location, affects_names, assertion);
        let within = |(term, place): &(Term, Span)| {
            (*term, place.start - span.start..place.end - span.start)
        };
        if let Some(entry) = self.journal.entries.last_mut() {
            entry.landmarks = self.reader.landmarks().iter().map(within).collect();
            entry.new_terms = self.terms.size() - self.terms_before_command;
        }
    }

    /// Asserts the formula that has just been read from `span` of `text`, unless the reader's limits stop that.
    pub(crate) fn assert(
        &mut self,
        formula: Term,
        text: &str,
        span: &Span,
        location: Location,
    ) -> Result<(), Reason> {
        let limits = self.reader.limits().clone();
        let formula = limits
            .enforce(|| self.admit(formula))
            .inspect_err(|_| self.checked_bodies.clear())?;
        let name = self.reader.assertion_name().map(str::to_owned);
        self.record(text, span, location, Some(Assertion { formula, name }));
        self.assert_facts(span);
        self.solver.assert(formula);
        Ok(())
    }

    /// That each sort is finite that the last command has a comprehension over, within `span`.
    pub(crate) fn facts(&mut self, span: &Span) -> Vec<Term> {
        let sorts = self.reader.finite_sorts(span).into_iter();
        sorts.map(|sort| self.terms.finite_sort(sort)).collect()
    }

    /// Asserts those of the command at `span`, which has just been recorded.
    fn assert_facts(&mut self, span: &Span) {
        let facts = self.facts(span);
        facts.iter().for_each(|&fact| self.solver.assert(fact));
        if let Some(entry) = self.journal.entries.last_mut() {
            entry.facts = facts;
        }
    }

    /// Notes the objective or the soft assertion that has just been read from `span` of `text`.
    pub(crate) fn aim(&mut self, command: &Command, text: &str, span: &Span, location: Location) {
        self.record(text, span, location, None);
        self.assert_facts(span);
        let (term, name) = match command {
            Command::Minimize(term, place) | Command::Maximize(term, place) => {
                (*term, one_line(&text[place.clone()]))
            }
            Command::AssertSoft(cost, group) if group.is_empty() => (*cost, String::new()),
            Command::AssertSoft(cost, group) => (*cost, Printer::quote(group)),
            _ => return,
        };
        if let Some(entry) = self.journal.entries.last_mut() {
            entry.affects_names = self.reader.has_named();
            entry.objective = Some(Box::new(Objective {
                term,
                is_maximised: matches!(command, Command::Maximize(..)),
                is_soft: matches!(command, Command::AssertSoft(..)),
                text: name,
            }));
        }
    }

    /// `formula`, with constants for the existentials at its top whose bodies are outside the single-index fragment.
    /// Such a one is only a declaration, so a solver that does not instantiate takes it too.
    fn admit(&mut self, formula: Term) -> Term {
        let terms = &mut self.terms;
        if !terms.has(formula, Feature::Collection)
            || check_bodies(terms, formula, &mut self.checked_bodies).is_ok()
        {
            return formula;
        }
        let mut open = terms.conjuncts(formula);
        let mut parts = Vec::new();
        while let Some(part) = open.pop() {
            match (
                terms.unsigned(part),
                check_bodies(terms, part, &mut self.checked_bodies),
            ) {
                (_, Ok(())) => parts.push(part),
                ((never, false), _) if terms.op(never) == Op::Forall => {
                    // Those with too many others inside them are sure to be outside it too.
                    let count = terms
                        .prefix_length(never)
                        .saturating_sub(DEEPEST_BINDER as usize);
                    let witness = |terms: &mut Terms, sort| terms.fresh("witness", sort);
                    let fails = terms.open_outermost(never, count.max(1), witness);
                    let holds = terms.not(fails);
                    open.extend(terms.conjuncts(holds));
                }
                (_, Err(_)) => return formula,
            }
        }
        terms.and(&parts)
    }

    /// This state, which has run no command, after those of `journal`. `None` if one of them fails.
    pub(crate) fn replaying(mut self, journal: &Journal) -> Option<Self> {
        for entry in &journal.entries {
            self.open_scopes(entry.depth)?;
            let text = &journal.text[entry.text.clone()];
            self.terms_before_command = self.terms.size();
            match self.reader.read(&mut self.terms, text, &mut 0).ok()?? {
                (Command::Assert(formula), span) if entry.assertion.is_some() => {
                    self.assert(formula, text, &span, entry.location).ok()?
                }
                (command, span) if entry.objective.is_some() => {
                    self.aim(&command, text, &span, entry.location)
                }
                (_, span) => self.record(text, &span, entry.location, None),
            }
        }
        self.open_scopes(journal.depth)?;
        Some(self)
    }

    fn open_scopes(&mut self, depth: usize) -> Option<()> {
        let count = depth - self.journal.depth;
        if count > 0 {
            self.reader
                .read(&mut self.terms, &format!("(push {count})"), &mut 0)
                .ok()?;
            self.push(count);
        }
        Some(())
    }
}

impl<S: Solver> Session<S> {
    /// Reads the commands in force again, if most terms are not theirs.
    pub(super) fn collect_garbage(&mut self) {
        let size = self.state.terms.size();
        if size <= 2 * self.live_terms + SLACK {
            return;
        }
        let entries = self.state.journal.entries.iter();
        self.live_terms = entries.map(|entry| entry.new_terms).sum();
        if size > 2 * self.live_terms + SLACK && !self.replay() {
            self.live_terms = self.state.terms.size();
        }
    }

    /// Starts again from the commands that are in force, and says whether that worked. If not, nothing has changed.
    pub(super) fn replay(&mut self) -> bool {
        let (terms, reader) = self.base.clone();
        let empty = State::new(
            self.state.solver.fresh(),
            terms,
            reader.continuing(&self.state.reader),
        );
        let Some(state) = empty.replaying(&self.state.journal) else {
            return false;
        };
        self.earlier.add("replays", 1);
        self.adopt(state);
        true
    }

    pub(super) fn adopt(&mut self, state: State<S>) {
        self.earlier.merge(&self.state.solver.statistics());
        self.state = state;
        self.live_terms = self.state.terms.size();
        self.last = None;
        self.state
            .reader
            .set_global_declarations(self.settings.has_global_declarations);
        self.limit_reader();
    }
}
