//! Reading commands.

use std::collections::BTreeSet;

use potens_core::{Feature, Limits, Sort, Symbol, Term, Terms};
use rustc_hash::FxHashMap;

use crate::builtin::BUILTINS;
use crate::command::Command;
use crate::datatypes::Bulk;
use crate::error::{Error, ErrorKind, Result, Span, limit, unknown};
use crate::lexer::{Lexer, Token};
use crate::names::{Meaning, Names};
use crate::probe::Probe;
use crate::sets::{SetReading, Sets};
use crate::sorts::SortMeaning;

const MOST_SCOPES: usize = 1 << 20;

const COMMANDS: &str = "assert assert-soft check-sat check-sat-assuming check-sat-using declare-const declare-datatype declare-datatypes declare-fun \
    declare-sort define-const define-fun define-fun-rec define-funs-rec define-sort echo eval exit get-assertions \
    get-assignment get-info get-model get-objectives get-option get-unsat-assumptions get-unsat-core get-value maximize \
    minimize pop push reset reset-assertions set-info set-logic set-option";

/// How the names of the logics end that have reals and no integers.
const REAL_LOGICS: [&str; 4] = ["LRA", "NRA", "NRAT", "RDL"];

/// Whether `name` is that of a command.
pub fn is_command(name: &str) -> bool {
    COMMANDS.split_whitespace().any(|command| command == name)
}

/// The lengths of the reader's lists.
#[derive(Clone, Copy, Debug, Default)]
struct Mark {
    names: usize,
    sorts: usize,
    declared: usize,
    declared_sorts: usize,
    labels: usize,
    markers: usize,
}

/// Reads commands, and keeps track of what is declared. It never recurses over a term.
#[derive(Clone, Debug)]
pub struct Reader {
    pub(crate) names: Names<Meaning>,
    pub(crate) sorts: Names<SortMeaning>,
    pub(crate) declared: Vec<Symbol>,
    pub(crate) declared_sorts: Vec<Sort>,
    /// The datatypes that are complete and have been found sound.
    pub(crate) datatypes: FxHashMap<Sort, Bulk>,
    /// The patterns that may be named without their arguments, while they are being declared.
    pub(crate) unapplied: Vec<Sort>,
    pub(crate) labels: Vec<(String, Term)>,
    /// Whether a text is being read for the second time, so that its labels have been given.
    pub(crate) is_rereading: bool,
    pub(crate) markers: Vec<(String, Term)>,
    /// The label of the whole of the last term that was read.
    pub(crate) outer_label: Option<String>,
    pub(crate) landmarks: Vec<(Term, Span)>,
    /// The declared sorts that the last command makes finite, each with the place that does.
    pub(crate) ranges: Vec<(Sort, usize)>,
    /// Those that a call of a recursive function makes finite.
    pub(crate) recursive_ranges: FxHashMap<Symbol, Vec<Sort>>,
    pub(crate) has_backend: bool,
    pub(crate) probe: Option<Probe>,
    pub(crate) sets: SetReading,
    /// Whether any term has had Z3's `default`.
    pub(crate) has_default: bool,
    has_universe: bool,
    /// Whether a numeral is a `Real`: the logic has no integers, and the script has not named `Int` all the same.
    pub(crate) has_real_numerals: bool,
    pub(crate) limits: Limits,
    /// How many terms have been read, for looking at the limits now and then.
    pub(crate) steps: u64,
    pub(crate) is_in_pattern: bool,
    /// Whether names outlive their scopes.
    is_global: bool,
    scopes: Vec<Mark>,
    before_last: Mark,
}

impl Default for Reader {
    fn default() -> Self {
        Self::new()
    }
}

/// A reader at work on one text.
pub(crate) struct Parser<'a> {
    pub(crate) reader: &'a mut Reader,
    pub(crate) terms: &'a mut Terms,
    pub(crate) lexer: Lexer<'a>,
}

impl Reader {
    /// A reader to which nothing has been declared.
    pub fn new() -> Reader {
        let mut names = Names::default();
        for &(name, builtin) in BUILTINS {
            names.declare(name, Meaning::Builtin(builtin));
        }
        names.declare("true", Meaning::Term(Term::TRUE));
        names.declare("false", Meaning::Term(Term::FALSE));
        Reader {
            before_last: Mark {
                names: names.mark(),
                ..Mark::default()
            },
            names,
            sorts: Names::default(),
            declared: Vec::new(),
            declared_sorts: Vec::new(),
            datatypes: FxHashMap::default(),
            unapplied: Vec::new(),
            labels: Vec::new(),
            is_rereading: false,
            markers: Vec::new(),
            outer_label: None,
            landmarks: Vec::new(),
            ranges: Vec::new(),
            recursive_ranges: FxHashMap::default(),
            has_backend: false,
            probe: None,
            sets: SetReading::default(),
            has_default: false,
            has_universe: false,
            has_real_numerals: false,
            limits: Limits::default(),
            steps: 0,
            is_in_pattern: false,
            is_global: false,
            scopes: Vec::new(),
        }
    }

    /// Accepts the sorts and operators that only an external solver decides, and asks the one that `command` runs
    /// about any that potens does not know.
    pub fn with_backend_command(self, command: Vec<String>) -> Reader {
        Reader {
            has_backend: true,
            probe: Some(Probe::new(command)),
            ..self
        }
    }

    /// Says what `Set` means. If that is `None` the script's operators decide, and after them `presumed`.
    ///
    /// A reader that is told nothing takes every `Set` for finite, and only [says](Reader::misreads_sets) if that fails.
    pub fn with_sets(mut self, stated: Option<Sets>, presumed: Option<Sets>) -> Reader {
        self.sets = SetReading {
            stated,
            presumed,
            ..SetReading::default()
        };
        self.sets.in_force = self.sets.best();
        self
    }

    /// Whether the script has shown that its `Set` does not mean what it was taken for.
    /// It should then be read again, by a reader that [continues](Reader::continuing) this one.
    pub fn misreads_sets(&self) -> bool {
        self.sets.is_mistaken()
    }

    /// Whether nothing has decided what `Set` means, though an answer may depend on it.
    pub fn guesses_sets(&self) -> bool {
        self.sets.is_guess()
    }

    /// This reader, with what `earlier` has found out about `Set`.
    pub fn continuing(mut self, earlier: &Reader) -> Reader {
        self.sets = SetReading {
            in_force: earlier.sets.best(),
            ..earlier.sets
        };
        self
    }

    /// Keeps to the present meaning of `Set` if an answer that has just been given may depend on it.
    pub fn note_answer(&mut self) {
        if self.sets.matters() {
            self.settle_sets();
        }
    }

    /// Keeps to the present meaning of `Set`, whatever the script shows.
    pub fn settle_sets(&mut self) {
        self.sets.stated = Some(self.sets.in_force);
    }

    /// Searches `rest`, the commands still to come, for what `Set` means. Says whether that was needed.
    pub fn look_ahead(&mut self, terms: &Terms, rest: &str) -> bool {
        if !self.sets.awaits_clue() || crate::command_name(rest).is_none() {
            return false;
        }
        let (mut scout, mut terms, mut position) = (self.clone(), terms.clone(), 0);
        while scout.sets.awaits_clue() {
            match scout.read(&mut terms, rest, &mut position) {
                Ok(None | Some((Command::Reset | Command::Exit, _))) | Err(_) => break,
                Ok(_) => {}
            }
        }
        self.sets.clues = scout.sets.clues;
        true
    }

    /// Makes names outlive `pop` and `reset-assertions`, as the option `:global-declarations` does.
    pub fn set_global_declarations(&mut self, is_global: bool) {
        self.is_global = is_global;
    }

    /// Makes reading fail with [`ErrorKind::Stopped`] when `limits` say so.
    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
    }

    /// What [`Reader::set_limits`] has set.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// Lets scripts use `symbol` by its name.
    pub fn import_symbol(&mut self, terms: &Terms, symbol: Symbol) {
        self.names
            .declare(&terms.signature(symbol).name, Meaning::Function(symbol));
    }

    /// Lets scripts use `sort` by its name.
    pub fn import_sort(&mut self, terms: &Terms, sort: Sort) {
        let meaning = SortMeaning {
            parameters: [].into(),
            sort,
        };
        let name = potens_core::Printer::new(terms).sort(sort);
        self.sorts.declare(name.trim_matches('|'), meaning);
    }

    /// The constants and functions declared in the open scopes.
    pub fn declared(&self) -> &[Symbol] {
        &self.declared
    }

    /// The sorts made by `declare-sort` in the open scopes.
    pub fn declared_sorts(&self) -> &[Sort] {
        &self.declared_sorts
    }

    /// The terms that `:named` has labelled in the open scopes.
    pub fn labels(&self) -> &[(String, Term)] {
        &self.labels
    }

    /// Z3's labels in the open scopes: each formula with `:lblpos`, and the negation of each with `:lblneg`.
    pub fn markers(&self) -> &[(String, Term)] {
        &self.markers
    }

    /// The name that `:named` gave to the whole formula of the last command, if that was an `assert`.
    pub fn assertion_name(&self) -> Option<&str> {
        self.outer_label.as_deref()
    }

    /// Whether any term has had Z3's `default`: see [`Terms::default_index`].
    pub fn has_default(&self) -> bool {
        self.has_default
    }

    /// Whether any assertion or assumption has had a universe, or a complement in one.
    pub fn has_universe(&self) -> bool {
        self.has_universe
    }

    /// The terms of the last command that a solver might refuse, such as binders and products, with their places.
    pub fn landmarks(&self) -> &[(Term, Span)] {
        &self.landmarks
    }

    /// The declared sorts over which the last command has a comprehension within `span`, be it through a definition.
    /// Where that part is asserted, so is the [`Terms::finite_sort`] of each.
    pub fn finite_sorts(&self, span: &Span) -> Vec<Sort> {
        let within = self.ranges.iter().filter(|(_, place)| span.contains(place));
        let sorts: BTreeSet<Sort> = within.map(|&(sort, _)| sort).collect();
        sorts.into_iter().collect()
    }

    fn mark(&self) -> Mark {
        Mark {
            names: self.names.mark(),
            sorts: self.sorts.mark(),
            declared: self.declared.len(),
            declared_sorts: self.declared_sorts.len(),
            labels: self.labels.len(),
            markers: self.markers.len(),
        }
    }

    fn close_scopes(&mut self, count: usize) {
        let first = self.scopes.len() - count;
        if count > 0 && !self.is_global {
            self.undo_to(self.scopes[first]);
        }
        self.scopes.truncate(first);
    }

    fn undo_to(&mut self, mark: Mark) {
        self.names.unbind_locals(0);
        self.sorts.unbind_locals(0);
        self.names.undo_to(mark.names);
        self.sorts.undo_to(mark.sorts);
        self.declared.truncate(mark.declared);
        self.declared_sorts.truncate(mark.declared_sorts);
        self.labels.truncate(mark.labels);
        self.markers.truncate(mark.markers);
    }

    /// Reads the command at `position` in `text`, and moves `position` past it. `None` at the end of the text.
    /// A command that fails has no effect.
    pub fn read(
        &mut self,
        terms: &mut Terms,
        text: &str,
        position: &mut usize,
    ) -> std::result::Result<Option<(Command, Span)>, Error> {
        let mark = self.mark();
        let clues = self.sets.clues;
        self.before_last = mark;
        self.outer_label = None;
        self.landmarks.clear();
        self.ranges.clear();
        let mut parser = Parser {
            reader: self,
            terms,
            lexer: Lexer::new(text, *position),
        };
        let result = parser.within_limits(Parser::command);
        *position = parser.lexer.position;
        match result {
            Err(_) => {
                self.undo_to(mark);
                // A command that fails says nothing about `Set`, unless it fails because that is misread.
                if self.sets.clues.mixes_sorts == clues.mixes_sorts {
                    self.sets.clues = clues;
                }
            }
            Ok(Some((Command::Push(count), _))) => {
                self.scopes.extend(std::iter::repeat_n(mark, count))
            }
            Ok(Some((Command::Pop(count), _))) => self.close_scopes(count),
            Ok(Some((Command::ResetAssertions, _))) => {
                self.close_scopes(self.scopes.len());
                if !self.is_global {
                    self.labels.clear();
                    self.markers.clear();
                    self.names.make_replaceable();
                    self.sorts.make_replaceable();
                }
            }
            _ => {}
        }
        result
    }

    /// Whether the last command that was read gave a meaning to any name.
    pub fn has_named(&self) -> bool {
        self.names.mark() > self.before_last.names || self.sorts.mark() > self.before_last.sorts
    }

    /// Takes back the names that the last command gave, because it has been refused.
    pub fn retract(&mut self) {
        self.undo_to(self.before_last);
    }

    /// Reads `text` as one term.
    pub fn read_term(&mut self, terms: &mut Terms, text: &str) -> std::result::Result<Term, Error> {
        let mark = self.mark();
        let mut parser = Parser {
            reader: self,
            terms,
            lexer: Lexer::new(text, 0),
        };
        let result = parser.within_limits(Parser::term).and_then(|(term, _)| {
            if parser.lexer.next()? == Token::End {
                Ok(term)
            } else {
                Err(parser.lexer.unexpected("the end of the term"))
            }
        });
        self.undo_to(mark);
        result
    }
}

impl Parser<'_> {
    fn command(&mut self) -> Result<Option<(Command, Span)>> {
        match self.lexer.next()? {
            Token::End => return Ok(None),
            Token::Open => {}
            _ => return Err(self.lexer.unexpected("a command, which starts with (")),
        }
        let start = self.lexer.start;
        let command = self
            .command_body()
            .and_then(|command| self.lexer.close().map(|()| command));
        // Meeting the end or the next command inside this one means that a parenthesis is missing.
        let is_unclosed = |error: &Error| match &*error.kind {
            ErrorKind::Unknown {
                what: "symbol",
                name,
                ..
            } => name.contains('-') && is_command(name) || name == "assert",
            kind => {
                matches!(kind, ErrorKind::Syntax { .. })
                    && error.span.start == self.lexer.text.len()
            }
        };
        let command = command.map_err(|error| {
            if is_unclosed(&error) {
                ErrorKind::Unclosed("parenthesis").at(&(start..start + 1))
            } else {
                error
            }
        })?;
        Ok(Some((command, start..self.lexer.position)))
    }

    fn command_body(&mut self) -> Result<Command> {
        let (name, span) = (self.lexer.symbol()?, self.lexer.span());
        if name.starts_with("declare-") {
            self.count_step(0)?;
        }
        Ok(match name {
            "assert" => Command::Assert(self.formula()?.0),
            "check-sat" => Command::CheckSat(self.terms_until_close(true)?),
            // A tactic only says how to search.
            "check-sat-using" => self
                .lexer
                .rest_of_list()
                .map(|_| Command::CheckSat(Vec::new()))?,
            "check-sat-assuming" => Command::CheckSat(self.list_of_terms(true)?),
            "get-value" => Command::GetValue(self.list_of_terms(false)?),
            "eval" => Command::Eval(
                self.term()
                    .and_then(|(term, _)| self.lexer.rest_of_list().map(|_| term))?,
            ),
            "push" | "pop" => {
                let count = if self.lexer.clone().eat(Token::Close) {
                    1
                } else {
                    self.lexer.small_numeral()?
                };
                if name == "push" {
                    limit(
                        "the number of scopes",
                        count.saturating_add(self.reader.scopes.len()),
                        MOST_SCOPES,
                        &span,
                    )?;
                } else if count > self.reader.scopes.len() {
                    return Err(ErrorKind::NoScope(count).at(&span));
                }
                if name == "push" {
                    Command::Push(count)
                } else {
                    Command::Pop(count)
                }
            }
            "get-model" => Command::GetModel,
            "labels" => Command::Labels,
            "get-assignment" => Command::GetAssignment,
            "get-assertions" => Command::GetAssertions,
            "get-unsat-core" => Command::GetUnsatCore,
            "get-unsat-assumptions" => Command::GetUnsatAssumptions,
            "get-info" => Command::GetInfo(self.lexer.keyword()?.into()),
            "get-option" => Command::GetOption(self.lexer.keyword()?.into()),
            "set-option" => Command::SetOption(
                self.lexer.keyword()?.into(),
                self.lexer.rest_of_list()?.into(),
            ),
            "set-info" => self
                .lexer
                .keyword()
                .and_then(|_| self.lexer.rest_of_list())
                .map(|_| Command::Hint)?,
            "set-logic" => {
                let logic = self.lexer.symbol()?;
                self.reader.has_real_numerals = REAL_LOGICS.iter().any(|end| logic.ends_with(end));
                Command::Logic
            }
            "echo" => match self.lexer.next()? {
                Token::Text(text) => Command::Echo(text.into()),
                _ => return Err(self.lexer.unexpected("a string")),
            },
            "reset" => Command::Reset,
            "reset-assertions" => Command::ResetAssertions,
            "exit" => Command::Exit,
            "get-proof" => Command::Unsupported,
            "get-objectives" => Command::GetObjectives,
            "minimize" => self
                .objective()
                .map(|(term, span)| Command::Minimize(term, span))?,
            "maximize" => self
                .objective()
                .map(|(term, span)| Command::Maximize(term, span))?,
            "assert-soft" => self.soft_assertion()?,
            "declare-codatatypes" | "declare-heap" => {
                return Err(ErrorKind::Unsupported(format!("the command {name}")).at(&span));
            }
            _ => self
                .declaration(name)?
                .ok_or_else(|| unknown("command", name, COMMANDS.split_whitespace()).at(&span))?,
        })
    }

    pub(crate) fn formula(&mut self) -> Result<(Term, Span)> {
        let (term, span) = self.term()?;
        self.reader.has_universe |= self.terms.has(term, Feature::Universe);
        Ok((self.coerce(term, Sort::BOOL, &span)?, span))
    }

    fn terms_until_close(&mut self, are_formulas: bool) -> Result<Vec<(Term, Span)>> {
        let mut terms = Vec::new();
        while !self.lexer.clone().eat(Token::Close) {
            terms.push(if are_formulas {
                self.formula()?
            } else {
                self.term()?
            });
        }
        Ok(terms)
    }

    fn list_of_terms(&mut self, are_formulas: bool) -> Result<Vec<(Term, Span)>> {
        self.lexer.open()?;
        let terms = self.terms_until_close(are_formulas)?;
        self.lexer.close().map(|()| terms)
    }
}
