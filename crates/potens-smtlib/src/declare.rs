//! Reading declarations and definitions.

use std::sync::Arc;

use potens_core::print::SIZE_PREFIX;
use potens_core::{FiniteSorts, Sort, Term, Terms};

use crate::builtin::is_builtin;
use crate::command::Command;
use crate::error::{ErrorKind, Result, Span, excerpt, limit};
use crate::lexer::{Lexer, Token};
use crate::names::{Meaning, PredicateBody};
use crate::reader::Parser;
use crate::sorts::{LARGEST_SORT, SortMeaning};

impl<'a> Parser<'a> {
    /// Reads the rest of the command `name`, if that is a declaration.
    pub(crate) fn declaration(&mut self, name: &str) -> Result<Option<Command>> {
        match name {
            "declare-const" | "declare-fun" => self.declare_function(name == "declare-fun")?,
            "define-const" | "define-fun" => {
                return self.define_function(name == "define-fun").map(Some);
            }
            "define-fun-rec" => self.define_recursive()?,
            "define-funs-rec" => self.define_mutually_recursive()?,
            "declare-sort" => self.declare_sort()?,
            "define-sort" => self.define_sort()?,
            "declare-datatype" => self.declare_datatype()?,
            "declare-datatypes" => self.declare_datatypes()?,
            _ => return Ok(None),
        }
        Ok(Some(Command::Declare))
    }

    /// Declares `name`. It may have other meanings, for other sorts of argument, or be built in if it has no dot.
    pub(crate) fn bind_new(&mut self, name: &str, meaning: Meaning, span: &Span) -> Result<()> {
        let rivals = self
            .reader
            .names
            .rival(name)
            .map_or(&[][..], Meaning::alternatives);
        let is_fixed = matches!(name, "true" | "false") || (name.contains('.') && is_builtin(name));
        // Constructors of different datatypes can be told apart with `as`.
        let datatype = |meaning: &Meaning| meaning.constructs(self.terms).map(|(sort, _)| sort);
        let clashes = |rival: &Meaning| {
            rival.domain(self.terms) == meaning.domain(self.terms)
                && datatype(rival)
                    .zip(datatype(&meaning))
                    .is_none_or(|(a, b)| a == b)
        };
        if is_fixed || rivals.iter().any(clashes) {
            return Err(ErrorKind::Redeclared(excerpt(name)).at(span));
        }
        if datatype(&meaning).is_some() && rivals.iter().any(|rival| datatype(rival).is_some()) {
            self.terms.share_name(name);
        }
        let meaning = match rivals {
            [] => meaning,
            _ => Meaning::Overloaded(rivals.iter().cloned().chain([meaning]).collect()),
        };
        self.reader.names.declare(name, meaning);
        Ok(())
    }

    pub(crate) fn bind_sort(
        &mut self,
        name: &str,
        parameters: &[Sort],
        sort: Sort,
        span: &Span,
    ) -> Result<()> {
        if self.reader.sorts.rival(name).is_some() || matches!(name, "Bool" | "Int" | "Real") {
            return Err(ErrorKind::Redeclared(format!("the sort {}", excerpt(name))).at(span));
        }
        self.reader.sorts.declare(
            name,
            SortMeaning {
                parameters: parameters.into(),
                sort,
            },
        );
        Ok(())
    }

    fn declare_function(&mut self, has_domain: bool) -> Result<()> {
        let (name, span, mut domain) = (self.lexer.symbol()?, self.lexer.span(), Vec::new());
        if has_domain {
            self.lexer.open()?;
            while !self.lexer.eat(Token::Close) {
                domain.push(self.sort()?);
            }
        }
        let range = self.sort()?;
        let symbol = self.terms.declare_function(name, &domain, range);
        self.reader.declared.push(symbol);
        let meaning = if domain.is_empty() {
            Meaning::Term(self.terms.apply(symbol, &[]))
        } else {
            Meaning::Function(symbol)
        };
        self.bind_new(name, meaning, &span)
    }

    fn define_function(&mut self, has_parameters: bool) -> Result<Command> {
        let (name, span, mark) = (
            self.lexer.symbol()?,
            self.lexer.span(),
            self.reader.names.local_mark(),
        );
        let heading = self.lexer.clone();
        let parameters = if has_parameters {
            self.variables()?
        } else {
            Vec::new()
        };
        let body = self.body_with_sort(mark)?;
        let sort = self.terms.sort(body);
        self.reader.outer_label = None;
        let sized = name
            .strip_prefix(SIZE_PREFIX)
            .and_then(|name| self.sized_sort(name));
        let fixed = match sized {
            _ if !parameters.is_empty() => None,
            Some(sized) if sort == Sort::INT => {
                self.note_ranges(&[sized], &span);
                Some(self.terms.sort_size(sized))
            }
            _ => (name == "set.universe" && self.terms.is_set(sort))
                .then(|| self.terms.universe(sort)),
        };
        if let Some(fixed) = fixed {
            return Ok(Command::Assert(self.terms.eq(fixed, body)));
        }
        let for_predicates = self.body_for_predicates(&parameters, heading)?;
        let meaning = self.defined(parameters, body, for_predicates, span.start);
        self.bind_new(name, meaning, &span)
            .map(|()| Command::Declare)
    }

    /// Reads the sort and the body of a definition, and forgets its parameters, which were bound at `mark`.
    fn body_with_sort(&mut self, mark: usize) -> Result<Term> {
        let sort = self.sort()?;
        let (body, place) = self.term()?;
        let body = self.coerce(body, sort, &place)?;
        self.reader.names.unbind_locals(mark);
        Ok(body)
    }

    /// Reads a definition again from its `heading`, if one of its `parameters` can be given an infinite set.
    fn body_for_predicates(
        &mut self,
        parameters: &[Term],
        heading: Lexer<'a>,
    ) -> Result<Option<PredicateBody>> {
        let may_be_infinite = |terms: &Terms, parameter: Term| {
            terms.is_set(terms.sort(parameter))
                && !FiniteSorts::All.has_sort(terms, terms.shape(parameter).0)
        };
        if !(parameters.iter()).any(|&parameter| may_be_infinite(self.terms, parameter)) {
            return Ok(None);
        }
        let names = self.reader.names.local_mark();
        let markers = self.reader.markers.len();
        let switch = self.terms.variable(Sort::BOOL);
        self.lexer = heading;
        self.lexer.open()?;
        for &parameter in parameters {
            self.lexer.open()?;
            let name = self.lexer.symbol()?;
            let sort = self.sort()?;
            self.lexer.close()?;
            let mut term = parameter;
            if may_be_infinite(self.terms, parameter) {
                let everything = self.terms.constant(sort, Term::TRUE);
                term = self.terms.ite(switch, everything, parameter);
            }
            self.reader.names.bind_local(name, Meaning::Term(term));
        }
        self.lexer.close()?;
        self.reader.is_rereading = true;
        let body = self.body_with_sort(names);
        self.reader.is_rereading = false;
        self.reader.markers.truncate(markers);
        Ok(Some(PredicateBody {
            switch,
            body: body?,
        }))
    }

    /// The sort that `text`, a part of a name, stands for.
    fn sized_sort(&mut self, text: &str) -> Option<Sort> {
        match self.reader.sorts.get(text) {
            Some(meaning) => Some(meaning.sort),
            None if text.starts_with('(') => Parser {
                reader: self.reader,
                terms: self.terms,
                lexer: Lexer::new(text, 0),
            }
            .sort()
            .ok(),
            None => None,
        }
    }

    fn declare_sort(&mut self) -> Result<()> {
        let (name, span) = (self.lexer.symbol()?, self.lexer.span());
        let arity = if self.lexer.clone().eat(Token::Close) {
            0
        } else {
            self.lexer.small_numeral()?
        };
        limit(
            "the number of parts of a sort",
            arity,
            LARGEST_SORT,
            &self.lexer.span(),
        )?;
        let sort = self.terms.declare_sort(name);
        if arity == 0 {
            self.reader.declared_sorts.push(sort);
            return self.bind_sort(name, &[], sort, &span);
        }
        let parameters: Vec<Sort> = (0..arity)
            .map(|_| self.terms.declare_sort("parameter"))
            .collect();
        let pattern = self.terms.instance(sort, &parameters);
        self.bind_sort(name, &parameters, pattern, &span)
    }

    fn define_sort(&mut self) -> Result<()> {
        let (name, span) = (self.lexer.symbol()?, self.lexer.span());
        let mut parameters = Vec::new();
        self.lexer.open()?;
        while !self.lexer.eat(Token::Close) {
            let parameter = self.lexer.symbol()?;
            let sort = self.terms.declare_sort(parameter);
            self.reader.sorts.bind_local(
                parameter,
                SortMeaning {
                    parameters: Arc::default(),
                    sort,
                },
            );
            parameters.push(sort);
        }
        // An instance over parameters is not a sort of the problem.
        let instances = self.reader.declared_sorts.len();
        let sort = self.sort()?;
        self.reader.declared_sorts.truncate(instances);
        self.reader.sorts.unbind_locals(0);
        self.bind_sort(name, &parameters, sort, &span)
    }
}
