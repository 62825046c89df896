//! Reading commands.

use std::collections::BTreeSet;

use potens_core::{Limits, Sort, Symbol, Term, Terms};

use crate::builtin::BUILTINS;
use crate::command::Command;
use crate::error::{Error, ErrorKind, Result, Span, limit, unknown};
use crate::lexer::{Lexer, Token};
use crate::names::{Meaning, Names};
use crate::sorts::SortMeaning;

const MOST_SCOPES: usize = 1 << 20;

const COMMANDS: &str = "assert check-sat check-sat-assuming declare-const declare-datatype declare-datatypes declare-fun \
    declare-sort define-const define-fun define-sort echo eval exit get-assertions get-assignment get-info get-model \
    get-option get-unsat-assumptions get-unsat-core get-value pop push reset reset-assertions set-info set-logic set-option";

/// The lengths of the reader's lists.
#[derive(Clone, Copy, Debug, Default)]
struct Mark {
    names: usize,
    sorts: usize,
    declared: usize,
    declared_sorts: usize,
    labels: usize,
}

/// Reads commands, and keeps track of what is declared. It never recurses over a term.
#[derive(Clone, Debug)]
pub struct Reader {
    pub(crate) names: Names<Meaning>,
    pub(crate) sorts: Names<SortMeaning>,
    pub(crate) declared: Vec<Symbol>,
    pub(crate) declared_sorts: Vec<Sort>,
    pub(crate) labels: Vec<(String, Term)>,
    pub(crate) landmarks: Vec<(Term, Span)>,
    pub(crate) has_backend: bool,
    pub(crate) limits: Limits,
    /// How many terms have been read, for looking at the limits now and then.
    pub(crate) steps: u64,
    /// The names from before `reset-assertions`, and whether each is a sort's. The standard forgets them and Z3 keeps
    /// them, so here they can be used or declared again.
    pub(crate) replaceable: BTreeSet<(bool, String)>,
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
        let (mut names, sorts, declared, declared_sorts, labels, landmarks, limits, scopes): (
            Names<Meaning>,
            _,
            _,
            _,
            _,
            _,
            _,
            _,
        ) = Default::default();
        BUILTINS.iter().for_each(|&(name, builtin)| names.bind(name, Meaning::Builtin(builtin)));
        names.bind("true", Meaning::Term(Term::TRUE));
        names.bind("false", Meaning::Term(Term::FALSE));
        let before_last = Mark { names: names.mark(), ..Mark::default() };
        Reader {
            before_last,
            names,
            sorts,
            declared,
            declared_sorts,
            labels,
            landmarks,
            has_backend: false,
            limits,
            steps: 0,
            replaceable: BTreeSet::new(),
            scopes,
        }
    }

    /// Whether to accept the sorts and operators that only an external solver decides.
    pub fn with_backend(self, has_backend: bool) -> Reader {
        Reader { has_backend, ..self }
    }

    /// Makes reading fail with [`ErrorKind::Stopped`] when `limits` say so.
    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
    }

    /// Lets scripts use `symbol` by its name.
    pub fn import_symbol(&mut self, terms: &Terms, symbol: Symbol) {
        self.names.bind(&terms.signature(symbol).name, Meaning::Function(symbol));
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

    /// The terms of the last command that a solver might refuse, such as binders and products, with their places.
    pub fn landmarks(&self) -> &[(Term, Span)] {
        &self.landmarks
    }

    fn mark(&self) -> Mark {
        Mark {
            names: self.names.mark(),
            sorts: self.sorts.mark(),
            declared: self.declared.len(),
            declared_sorts: self.declared_sorts.len(),
            labels: self.labels.len(),
        }
    }

    fn undo_to(&mut self, mark: Mark) {
        self.names.undo_to(mark.names);
        self.sorts.undo_to(mark.sorts);
        self.declared.truncate(mark.declared);
        self.declared_sorts.truncate(mark.declared_sorts);
        self.labels.truncate(mark.labels);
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
        self.before_last = mark;
        self.landmarks.clear();
        let mut parser = Parser { reader: self, terms, lexer: Lexer::new(text, *position) };
        let result = parser.command();
        *position = parser.lexer.position;
        match result {
            Err(_) => self.undo_to(mark),
            Ok(Some((Command::Push(count), _))) => self.scopes.extend(std::iter::repeat_n(mark, count)),
            Ok(Some((Command::Pop(count @ 1..), _))) => {
                self.undo_to(self.scopes[self.scopes.len() - count]);
                self.scopes.truncate(self.scopes.len() - count);
            }
            Ok(Some((Command::ResetAssertions, _))) => {
                std::mem::take(&mut self.scopes).into_iter().take(1).for_each(|outermost| self.undo_to(outermost));
                self.labels.clear();
                let (sorts, others) =
                    (self.sorts.all().map(|name| (true, name)), self.names.all().map(|name| (false, name)));
                self.replaceable = sorts.chain(others).map(|(is_sort, name)| (is_sort, name.into())).collect();
            }
            _ => {}
        }
        result
    }

    /// Takes back the names that the last command gave, because it has been refused.
    pub fn retract(&mut self) {
        self.undo_to(self.before_last);
    }

    /// Reads `text` as one term.
    pub fn read_term(&mut self, terms: &mut Terms, text: &str) -> std::result::Result<Term, Error> {
        let mark = self.mark();
        let mut parser = Parser { reader: self, terms, lexer: Lexer::new(text, 0) };
        let result = parser.term().and_then(|(term, _)| {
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
        let (start, labels) = (self.lexer.start, self.reader.labels.len());
        let command = self.command_body().and_then(|command| self.lexer.close().map(|()| command));
        // Meeting the end or the next command inside this one means that a parenthesis is missing.
        let is_unclosed = |error: &Error| match &*error.kind {
            ErrorKind::Unknown { what: "symbol", name, .. } => {
                name.contains('-') && COMMANDS.split_whitespace().any(|command| command == name) || name == "assert"
            }
            kind => matches!(kind, ErrorKind::Syntax { .. }) && error.span.start == self.lexer.text.len(),
        };
        let command = command.map_err(|error| {
            if is_unclosed(&error) { ErrorKind::Unclosed("parenthesis").at(&(start..start + 1)) } else { error }
        })?;
        for (label, term) in Vec::from(&self.reader.labels[labels..]) {
            self.bind_new(&label, Meaning::Term(term), &(start..self.lexer.position))?;
        }
        Ok(Some((command, start..self.lexer.position)))
    }

    fn command_body(&mut self) -> Result<Command> {
        let (name, span) = (self.lexer.symbol()?, self.lexer.span());
        Ok(match name {
            "assert" => Command::Assert(self.formula()?.0),
            "check-sat" => Command::CheckSat(self.terms_until_close(true)?),
            "check-sat-assuming" => Command::CheckSat(self.list_of_terms(true)?),
            "get-value" => Command::GetValue(self.list_of_terms(false)?),
            "eval" => Command::Eval(self.term().and_then(|(term, _)| self.lexer.rest_of_list().map(|_| term))?),
            "push" | "pop" => {
                let count = if self.lexer.clone().eat(Token::Close) { 1 } else { self.lexer.small_numeral()? };
                if name == "push" {
                    limit("the number of scopes", count.saturating_add(self.reader.scopes.len()), MOST_SCOPES, &span)?;
                } else if count > self.reader.scopes.len() {
                    return Err(ErrorKind::NoScope(count).at(&span));
                }
                if name == "push" { Command::Push(count) } else { Command::Pop(count) }
            }
            "get-model" => Command::GetModel,
            "get-assignment" => Command::GetAssignment,
            "get-assertions" => Command::GetAssertions,
            "get-unsat-core" => Command::GetUnsatCore,
            "get-unsat-assumptions" => Command::GetUnsatAssumptions,
            "get-info" => Command::GetInfo(self.lexer.keyword()?.into()),
            "get-option" => Command::GetOption(self.lexer.keyword()?.into()),
            "set-option" => Command::SetOption(self.lexer.keyword()?.into(), self.lexer.rest_of_list()?.into()),
            "set-info" => self.lexer.keyword().and_then(|_| self.lexer.rest_of_list()).map(|_| Command::Hint)?,
            "set-logic" => self.lexer.symbol().map(|_| Command::Hint)?,
            "echo" => match self.lexer.next()? {
                Token::Text(text) => Command::Echo(text.into()),
                _ => return Err(self.lexer.unexpected("a string")),
            },
            "reset" => Command::Reset,
            "reset-assertions" => Command::ResetAssertions,
            "exit" => Command::Exit,
            "get-proof" => Command::Unsupported,
            "define-fun-rec"
            | "define-funs-rec"
            | "declare-codatatypes"
            | "declare-heap"
            | "assert-soft"
            | "minimize"
            | "maximize" => {
                return Err(ErrorKind::Unsupported(format!("the command {name}")).at(&span));
            }
            _ => self
                .declaration(name)?
                .ok_or_else(|| unknown("command", name, COMMANDS.split_whitespace()).at(&span))?,
        })
    }

    fn formula(&mut self) -> Result<(Term, Span)> {
        let (term, span) = self.term()?;
        Ok((self.coerce(term, Sort::BOOL, &span)?, span))
    }

    fn terms_until_close(&mut self, are_formulas: bool) -> Result<Vec<(Term, Span)>> {
        let mut terms = Vec::new();
        while !self.lexer.clone().eat(Token::Close) {
            terms.push(if are_formulas { self.formula()? } else { self.term()? });
        }
        Ok(terms)
    }

    fn list_of_terms(&mut self, are_formulas: bool) -> Result<Vec<(Term, Span)>> {
        self.lexer.open()?;
        let terms = self.terms_until_close(are_formulas)?;
        self.lexer.close().map(|()| terms)
    }
}
