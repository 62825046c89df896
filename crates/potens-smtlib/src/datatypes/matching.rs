//! `match`, which becomes a chain of `ite` over testers, with its variables bound to selectors.

use potens_core::{SortKind, Term};

use crate::error::{ErrorKind, Result, excerpt};
use crate::lexer::Token;
use crate::names::Meaning;
use crate::reader::Parser;
use crate::term::Argument;

/// A `match` that is being read.
pub(crate) struct Cases {
    matched: Argument,
    /// The position of the constructor of each pattern; `None` for a variable.
    patterns: Vec<Option<usize>>,
    bodies: Vec<Argument>,
    /// Where the variables of the last pattern were bound.
    mark: usize,
}

impl Parser<'_> {
    /// Goes on from the term that a `match` looks at to the body of its first case.
    pub(crate) fn first_case(&mut self, matched: Argument) -> Result<Cases> {
        self.require(&matched, "a datatype", |kind| {
            matches!(kind, SortKind::Datatype(_) | SortKind::Enumeration(..))
        })?;
        self.lexer.open()?;
        let mut cases = Cases {
            matched,
            patterns: Vec::new(),
            bodies: Vec::new(),
            mark: self.reader.names.local_mark(),
        };
        self.pattern(&mut cases).map(|()| cases)
    }

    /// Goes on from `body` to that of the next case, or gives the whole `match` if there is none.
    pub(crate) fn next_case(&mut self, cases: &mut Cases, body: Argument) -> Result<Option<Term>> {
        cases.bodies.push(body);
        self.reader.names.unbind_locals(cases.mark);
        self.lexer.close()?;
        if self.lexer.eat(Token::Close) {
            self.chain_cases(cases).map(Some)
        } else {
            self.pattern(cases).map(|()| None)
        }
    }

    /// Reads the start of a case, and binds the variables of its pattern.
    fn pattern(&mut self, cases: &mut Cases) -> Result<()> {
        self.lexer.open()?;
        let (matched, sort) = (cases.matched.0, self.terms.sort(cases.matched.0));
        let is_list = self.lexer.eat(Token::Open);
        let (name, span) = (self.lexer.symbol()?, self.lexer.span());
        let Some((_, position)) = self
            .constructor_of(name, sort)
            .and_then(|meaning| meaning.constructs(self.terms))
        else {
            if is_list {
                return Err(self.lexer.unexpected("a constructor of the datatype"));
            }
            self.reader.names.bind_local(name, Meaning::Term(matched));
            cases.patterns.push(None);
            return Ok(());
        };
        let mut variables = Vec::new();
        while is_list && !self.lexer.eat(Token::Close) {
            variables.push(self.lexer.symbol()?);
        }
        let selectors = self
            .terms
            .constructors(sort)
            .get(position)
            .map_or(Vec::new(), |own| own.selectors.clone());
        if variables.len() != selectors.len() {
            let expected = format!("{} variables", selectors.len());
            return Err(ErrorKind::Arity {
                name: excerpt(name),
                expected,
                found: variables.len(),
            }
            .at(&span));
        }
        for (variable, selector) in variables.into_iter().zip(selectors) {
            let field = self.terms.apply(selector, &[matched]);
            self.reader.names.bind_local(variable, Meaning::Term(field));
        }
        cases.patterns.push(Some(position));
        Ok(())
    }

    fn chain_cases(&mut self, cases: &Cases) -> Result<Term> {
        let (matched, sort) = (cases.matched.0, self.terms.sort(cases.matched.0));
        let names: Vec<&str> = match self.terms.kind(sort) {
            SortKind::Enumeration(_, names) => names.iter().map(String::as_str).collect(),
            _ => self
                .terms
                .constructors(sort)
                .iter()
                .map(|own| &*self.terms.signature(own.symbol).name)
                .collect(),
        };
        let mut is_covered = vec![cases.patterns.contains(&None); names.len()];
        cases
            .patterns
            .iter()
            .flatten()
            .for_each(|&position| is_covered[position] = true);
        if let Some(missing) = is_covered.iter().position(|is_covered| !is_covered) {
            return Err(ErrorKind::MissingCase(excerpt(names[missing])).at(&cases.matched.1));
        }
        let bodies = self.alike(&cases.bodies)?;
        let mut whole = bodies[bodies.len() - 1];
        for (pattern, &body) in cases.patterns.iter().zip(&bodies).rev().skip(1) {
            let fits = pattern.map_or(Term::TRUE, |position| self.is_built_by(matched, position));
            whole = self.terms.ite(fits, body, whole);
        }
        Ok(whole)
    }
}
