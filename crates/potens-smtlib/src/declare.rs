//! Reading declarations and definitions.

use std::sync::Arc;

use potens_core::{Model, Sort, SortKind, Value};

use crate::builtin::is_builtin;
use crate::command::Command;
use crate::error::{ErrorKind, Result, Span, excerpt, limit};
use crate::lexer::{Lexer, Token};
use crate::names::{Definition, Meaning};
use crate::reader::Parser;
use crate::sorts::{LARGEST_SORT, SortMeaning};

/// A printed model gives the size of a declared sort as a definition whose name starts like this.
pub(crate) const SIZE_PREFIX: &str = "@size.";

impl<'a> Parser<'a> {
    /// Reads the rest of the command `name`, if that is a declaration.
    pub(crate) fn declaration(&mut self, name: &str) -> Result<Option<Command>> {
        match name {
            "declare-const" | "declare-fun" => self.declare_function(name == "declare-fun")?,
            "define-const" | "define-fun" => {
                return self.define_function(name == "define-fun").map(Some);
            }
            "declare-sort" => self.declare_sort()?,
            "define-sort" => self.define_sort()?,
            "declare-datatype" => {
                let name = (self.lexer.symbol()?, self.lexer.span());
                self.datatypes(&[name], false)?;
            }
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
        if is_fixed
            || rivals
                .iter()
                .any(|rival| rival.domain(self.terms) == meaning.domain(self.terms))
        {
            return Err(ErrorKind::Redeclared(excerpt(name)).at(span));
        }
        let meaning = match rivals {
            [] => meaning,
            _ => Meaning::Overloaded(rivals.iter().cloned().chain([meaning]).collect()),
        };
        self.reader.names.declare(name, meaning);
        Ok(())
    }

    fn bind_sort(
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
        let parameters = if has_parameters {
            self.variables()?
        } else {
            Vec::new()
        };
        let (sort, (body, place)) = (self.sort()?, self.term()?);
        let body = self.coerce(body, sort, &place)?;
        self.reader.names.unbind_locals(mark);
        self.reader.outer_label = None;
        let sized = name
            .strip_prefix(SIZE_PREFIX)
            .and_then(|name| self.sized_sort(name));
        let fixed = match sized {
            _ if !parameters.is_empty() => None,
            Some(sized) if sort == Sort::INT => Some(self.terms.sort_size(sized)),
            _ => (name == "set.universe" && self.terms.is_set(sort))
                .then(|| self.terms.universe(sort)),
        };
        if let Some(fixed) = fixed {
            return Ok(Command::Assert(self.terms.eq(fixed, body)));
        }
        let meaning = if parameters.is_empty() {
            Meaning::Term(body)
        } else {
            Meaning::Definition(Arc::new(Definition { parameters, body }))
        };
        self.bind_new(name, meaning, &span)
            .map(|()| Command::Declare)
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

    fn declare_datatypes(&mut self) -> Result<()> {
        let mut names = Vec::new();
        self.lexer.open()?;
        while !self.lexer.eat(Token::Close) {
            let is_list = self.lexer.eat(Token::Open);
            names.push((self.lexer.symbol()?, self.lexer.span()));
            if !is_list || self.lexer.small_numeral()? > 0 {
                return Err(ErrorKind::Unsupported("a datatype with parameters".into())
                    .at(&self.lexer.span()));
            }
            self.lexer.close()?;
        }
        self.lexer.open()?;
        // Z3 also has the older form, `() ((Name constructor ...) ...)`.
        let (is_old, mut ahead) = (names.is_empty(), self.lexer.clone());
        while is_old && ahead.eat(Token::Open) {
            names.push((ahead.symbol()?, ahead.span()));
            ahead.rest_of_list().and_then(|_| ahead.close())?;
        }
        self.datatypes(&names, is_old)?;
        self.lexer.close()
    }

    /// Reads a list of constructors for each of `names`. They may refer to one another, so the sorts are made first.
    fn datatypes(&mut self, names: &[(&'a str, Span)], repeats_name: bool) -> Result<()> {
        let (start, mut sorts) = (self.lexer.clone(), Vec::new());
        for (name, span) in names {
            let (mut constructors, mut has_fields) = (Vec::new(), false);
            self.each_constructor(repeats_name, |parser, constructor, is_list| {
                has_fields |= is_list && !parser.lexer.rest_of_list()?.is_empty();
                constructors.push(constructor);
                Ok(())
            })?;
            if constructors.is_empty() {
                return Err(self.lexer.unexpected("a constructor"));
            } else if has_fields {
                self.need_backend(
                    || format!("the datatype {}, which has fields,", excerpt(name)),
                    span,
                )?;
            }
            sorts.push(if has_fields {
                self.terms.make_sort(SortKind::Datatype((*name).into()))
            } else {
                self.terms.enumeration(name, &constructors)
            });
            self.bind_sort(name, &[], sorts[sorts.len() - 1], span)?;
        }
        self.lexer = start;
        for &sort in &sorts {
            let mut position = 0..;
            self.each_constructor(repeats_name, |parser, name, is_list| {
                parser.constructor(sort, name, position.next().unwrap_or(0), is_list)
            })?;
        }
        let is_empty = |&(&sort, _): &(&Sort, _)| {
            matches!(
                Model::default().default_value(self.terms, sort),
                Value::Text(_)
            )
        };
        sorts
            .iter()
            .zip(names)
            .find(is_empty)
            .map_or(Ok(()), |(_, name)| {
                Err(ErrorKind::Unsupported("a datatype without values".into()).at(&name.1))
            })
    }

    fn each_constructor(
        &mut self,
        repeats_name: bool,
        mut visit: impl FnMut(&mut Self, &'a str, bool) -> Result<()>,
    ) -> Result<()> {
        self.lexer.open()?;
        if self.lexer.eat(Token::Word("par")) {
            return Err(
                ErrorKind::Unsupported("a datatype with parameters".into()).at(&self.lexer.span())
            );
        } else if repeats_name {
            self.lexer.symbol()?;
        }
        while !self.lexer.eat(Token::Close) {
            let (is_list, name) = (self.lexer.eat(Token::Open), self.lexer.symbol()?);
            visit(self, name, is_list)?;
            if is_list {
                self.lexer.close()?;
            }
        }
        Ok(())
    }

    fn constructor(
        &mut self,
        sort: Sort,
        name: &str,
        position: usize,
        is_list: bool,
    ) -> Result<()> {
        let (span, mut fields) = (self.lexer.span(), Vec::new());
        if matches!(self.terms.kind(sort), SortKind::Enumeration(..)) {
            let value = self.terms.literal(sort, Value::Element(position.into()));
            return self.bind_new(name, Meaning::Term(value), &span);
        }
        while is_list && self.lexer.eat(Token::Open) {
            let (field, own) = (self.lexer.symbol()?.to_owned(), self.sort()?);
            if self.terms.collection(own).is_some()
                || matches!(self.terms.kind(own), SortKind::Declared(_))
            {
                return Err(ErrorKind::Unsupported(
                    "a field that is an array, a set or of a declared sort".into(),
                )
                .at(&self.lexer.span()));
            }
            fields.push((field, own));
            self.lexer.close()?;
        }
        let constructor = self.terms.add_constructor(sort, name, &fields);
        self.bind_new(name, Meaning::Function(constructor.symbol), &span)?;
        fields
            .iter()
            .zip(constructor.selectors)
            .try_for_each(|((field, _), selector)| {
                self.bind_new(field, Meaning::Function(selector), &span)
            })
    }
}
