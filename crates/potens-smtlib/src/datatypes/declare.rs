//! `declare-datatype` and `declare-datatypes`, in the standard's form and in Z3's older one.

use std::sync::Arc;

use potens_core::{Sort, SortKind, Value};

use crate::error::{ErrorKind, Result, Span, limit};
use crate::lexer::{Lexer, Token};
use crate::names::Meaning;
use crate::reader::Parser;
use crate::sorts::{LARGEST_SORT, SortMeaning};

/// A datatype whose constructors have been passed over, because they may mention later ones.
struct Outline<'a> {
    name: &'a str,
    span: Span,
    parameters: Vec<&'a str>,
    /// Stands just before the first constructor.
    constructors: Lexer<'a>,
}

impl<'a> Parser<'a> {
    pub(crate) fn declare_datatype(&mut self) -> Result<()> {
        let (name, span) = (self.lexer.symbol()?, self.lexer.span());
        let outline = self.outline(name, span)?;
        self.declare_outlined(&[outline], false)
    }

    pub(crate) fn declare_datatypes(&mut self) -> Result<()> {
        self.lexer.open()?;
        let mut outlines = Vec::new();
        let is_old = !self.lexer.clone().eat(Token::Open);
        if is_old {
            // `(parameter ...) ((Name constructor ...) ...)`
            let parameters = self.parameters()?;
            self.lexer.open()?;
            while self.lexer.eat(Token::Open) {
                let (name, span) = (self.lexer.symbol()?, self.lexer.span());
                outlines.push(Outline {
                    name,
                    span,
                    parameters: parameters.clone(),
                    constructors: self.skip_list()?,
                });
            }
        } else {
            let mut heads = Vec::new();
            while !self.lexer.eat(Token::Close) {
                self.lexer.open()?;
                heads.push((
                    self.lexer.symbol()?,
                    self.lexer.span(),
                    self.lexer.small_numeral()?,
                ));
                self.lexer.close()?;
            }
            self.lexer.open()?;
            for (name, span, arity) in heads {
                let outline = self.outline(name, span)?;
                if outline.parameters.len() != arity {
                    let (expected, found) =
                        (format!("{arity} parameters"), outline.parameters.len());
                    return Err(ErrorKind::Arity {
                        name: name.into(),
                        expected,
                        found,
                    }
                    .at(&outline.span));
                }
                outlines.push(outline);
            }
        }
        self.lexer.close()?;
        self.declare_outlined(&outlines, is_old)
    }

    /// Names, up to and with a closing parenthesis.
    fn parameters(&mut self) -> Result<Vec<&'a str>> {
        let mut parameters = Vec::new();
        while !self.lexer.eat(Token::Close) {
            parameters.push(self.lexer.symbol()?);
            limit(
                "the number of parts of a sort",
                parameters.len(),
                LARGEST_SORT,
                &self.lexer.span(),
            )?;
        }
        Ok(parameters)
    }

    /// Passes over the rest of the present list, and gives the lexer as it was.
    fn skip_list(&mut self) -> Result<Lexer<'a>> {
        let start = self.lexer.clone();
        self.lexer.rest_of_list()?;
        self.lexer.close().map(|()| start)
    }

    /// `(constructor ...)`, or `(par (parameter ...) (constructor ...))`.
    fn outline(&mut self, name: &'a str, span: Span) -> Result<Outline<'a>> {
        self.lexer.open()?;
        if !self.lexer.eat(Token::Word("par")) {
            return Ok(Outline {
                name,
                span,
                parameters: Vec::new(),
                constructors: self.skip_list()?,
            });
        }
        self.lexer.open()?;
        let parameters = self.parameters()?;
        self.lexer.open()?;
        let constructors = self.skip_list()?;
        self.lexer.close().map(|()| Outline {
            name,
            span,
            parameters,
            constructors,
        })
    }

    /// Declares datatypes that may mention one another. In the old form they share their parameters.
    fn declare_outlined(&mut self, outlines: &[Outline<'a>], is_old: bool) -> Result<()> {
        let end = self.lexer.clone();
        let mut meanings: Vec<SortMeaning> = Vec::new();
        for outline in outlines {
            let parameters: Arc<[Sort]> = match meanings.first() {
                Some(first) if is_old => first.parameters.clone(),
                _ => outline
                    .parameters
                    .iter()
                    .map(|name| self.terms.declare_sort(name))
                    .collect(),
            };
            let sort = self.make_sort(outline, &parameters)?;
            self.bind_sort(outline.name, &parameters, sort, &outline.span)?;
            meanings.push(SortMeaning { parameters, sort });
        }
        for (outline, meaning) in outlines.iter().zip(&meanings) {
            for (name, &sort) in outline.parameters.iter().zip(meaning.parameters.iter()) {
                self.reader.sorts.bind_local(
                    name,
                    SortMeaning {
                        parameters: Arc::default(),
                        sort,
                    },
                );
            }
            // In the old form, a bare name stands for the datatype at the shared parameters.
            self.reader.unapplied = if is_old {
                meanings.iter().map(|own| own.sort).collect()
            } else {
                Vec::new()
            };
            let declared = self.declare_constructors(outline, meaning.sort);
            self.reader.unapplied.clear();
            self.reader.sorts.unbind_locals(0);
            declared?;
        }
        for (outline, meaning) in outlines.iter().zip(&meanings) {
            // An instance over parameters is not a sort of the problem.
            let instances = self.reader.declared_sorts.len();
            self.finish_sort(meaning.sort, &outline.span)?;
            if !outline.parameters.is_empty() {
                self.reader.declared_sorts.truncate(instances);
            }
        }
        self.lexer = end;
        Ok(())
    }

    /// An enumeration if there are no fields and no parameters, and otherwise a datatype without constructors.
    fn make_sort(&mut self, outline: &Outline<'a>, parameters: &[Sort]) -> Result<Sort> {
        self.lexer = outline.constructors.clone();
        let (mut names, mut has_fields) = (Vec::new(), false);
        while !self.lexer.eat(Token::Close) {
            let is_list = self.lexer.eat(Token::Open);
            names.push(self.lexer.symbol()?);
            if is_list {
                has_fields |= !self.lexer.clone().eat(Token::Close);
                self.skip_list()?;
            }
        }
        if names.is_empty() {
            return Err(self.lexer.unexpected("a constructor"));
        } else if !has_fields && parameters.is_empty() {
            return Ok(self.terms.enumeration(outline.name, &names));
        }
        let sort = self
            .terms
            .make_sort(SortKind::Datatype(outline.name.into()));
        Ok(if parameters.is_empty() {
            sort
        } else {
            self.terms.instance(sort, parameters)
        })
    }

    fn declare_constructors(&mut self, outline: &Outline<'a>, sort: Sort) -> Result<()> {
        self.lexer = outline.constructors.clone();
        let meaning = if outline.parameters.is_empty() {
            Meaning::Function
        } else {
            Meaning::Generic
        };
        let mut position: usize = 0;
        while !self.lexer.eat(Token::Close) {
            let is_list = self.lexer.eat(Token::Open);
            let (name, span) = (self.lexer.symbol()?, self.lexer.span());
            let (mut fields, mut spans) = (Vec::new(), Vec::new());
            while is_list && !self.lexer.eat(Token::Close) {
                self.lexer.open()?;
                let field = self.lexer.symbol()?;
                spans.push(self.lexer.span());
                fields.push((field.to_owned(), self.sort_within(0)?));
                self.lexer.close()?;
            }
            if self.terms.is_datatype(sort) {
                let constructor = self.terms.add_constructor(sort, name, &fields);
                self.bind_new(name, meaning(constructor.symbol), &span)?;
                for (((field, _), span), selector) in
                    fields.iter().zip(&spans).zip(constructor.selectors)
                {
                    self.bind_new(field, meaning(selector), span)?;
                }
            } else {
                let value = self.terms.literal(sort, Value::Element(position.into()));
                self.bind_new(name, Meaning::Term(value), &span)?;
            }
            position += 1;
        }
        Ok(())
    }
}
