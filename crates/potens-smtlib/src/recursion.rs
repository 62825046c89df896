//! Reading `define-fun-rec` and `define-funs-rec`.

use potens_core::{Definition, Feature, Op, Sort, Symbol, Term};

use crate::error::{Result, Span};
use crate::lexer::{Lexer, Token};
use crate::names::Meaning;
use crate::reader::Parser;

/// A function whose body is still to be read.
struct Heading<'a> {
    name: &'a str,
    span: Span,
    symbol: Symbol,
    /// Where its parameters are written.
    parameters: Lexer<'a>,
}

impl<'a> Parser<'a> {
    /// Reads a name, parameters and a sort, and lets the name be called.
    fn heading(&mut self) -> Result<Heading<'a>> {
        let (name, span) = (self.lexer.symbol()?, self.lexer.span());
        let (parameters, mark) = (self.lexer.clone(), self.reader.names.local_mark());
        let variables = self.variables()?;
        self.reader.names.unbind_locals(mark);
        let domain: Vec<Sort> = variables.iter().map(|&own| self.terms.sort(own)).collect();
        let range = self.sort()?;
        let symbol = self.terms.declare_recursive(name, &domain, range);
        let meaning = if domain.is_empty() {
            Meaning::Term(self.terms.apply(symbol, &[]))
        } else {
            Meaning::Function(symbol)
        };
        self.bind_new(name, meaning, &span)?;
        Ok(Heading {
            name,
            span,
            symbol,
            parameters,
        })
    }

    fn body_of(&mut self, heading: &Heading<'a>) -> Result<Definition> {
        let mark = self.reader.names.local_mark();
        let here = std::mem::replace(&mut self.lexer, heading.parameters.clone());
        let parameters = self.variables();
        self.lexer = here;
        let (parameters, (body, place)) = (parameters?, self.term()?);
        let body = self.coerce(body, self.terms.signature(heading.symbol).range, &place)?;
        self.reader.names.unbind_locals(mark);
        self.reader.outer_label = None;
        let definition = Definition::new(parameters, body);
        self.terms
            .define_recursive(heading.symbol, definition.clone());
        Ok(definition)
    }

    /// Lets a call of the function make the sorts finite that this command has a comprehension over.
    fn pass_on_ranges(&mut self, heading: &Heading) {
        let sorts = self.ranges_from(0);
        if !sorts.is_empty() {
            self.reader.recursive_ranges.insert(heading.symbol, sorts);
        }
    }

    /// Reads one function. If it never calls itself, or is a sum, its name stands for a plain definition.
    pub(crate) fn define_recursive(&mut self) -> Result<()> {
        let mark = self.reader.names.mark();
        let heading = self.heading()?;
        let labels = self.reader.labels.len();
        let definition = self.body_of(&heading)?;
        self.pass_on_ranges(&heading);
        let is_call = |&term: &Term| self.terms.op(term) == Op::Apply(heading.symbol);
        let reached = self.terms.with_definitions(&[definition.body]);
        let is_recursive = self.terms.has(definition.body, Feature::Recursion)
            && self.terms.subterms(&reached).iter().any(is_call);
        let plain = if is_recursive {
            self.terms.as_sum(heading.symbol, &definition)
        } else {
            Some(definition.body)
        };
        // A label in the body has been declared after the name, and has to stay.
        let Some(body) = plain.filter(|_| labels == self.reader.labels.len()) else {
            return Ok(());
        };
        self.reader.names.undo_to(mark);
        let meaning = self.defined(definition.parameters, body, None, heading.span.start);
        self.bind_new(heading.name, meaning, &heading.span)
    }

    pub(crate) fn define_mutually_recursive(&mut self) -> Result<()> {
        let mut headings = Vec::new();
        self.lexer.open()?;
        while !self.lexer.eat(Token::Close) {
            self.lexer.open()?;
            headings.push(self.heading()?);
            self.lexer.close()?;
        }
        self.lexer.open()?;
        for heading in &headings {
            self.body_of(heading)?;
        }
        headings
            .iter()
            .for_each(|heading| self.pass_on_ranges(heading));
        self.lexer.close()
    }
}
