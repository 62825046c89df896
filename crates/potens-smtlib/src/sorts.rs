//! Reading sorts.

use std::sync::Arc;

use potens_core::{Sort, SortKind, Terms};

use crate::error::{ErrorKind, Result, Span, limit, unknown};
use crate::lexer::Token;
use crate::print::Printer;
use crate::reader::Parser;

/// Sorts are walked recursively, so their size is limited.
const LARGEST_SORT: usize = 64;
const WIDEST_BITVEC: usize = 1 << 20;

const SORTS: [&str; 6] = ["Bool", "Int", "Real", "Array", "Set", "FiniteSet"];

/// What a sort name means: a sort in which stand-ins for its parameters may occur.
#[derive(Clone, Debug)]
pub(crate) struct SortMeaning {
    pub(crate) parameters: Arc<[Sort]>,
    pub(crate) sort: Sort,
}

fn size(terms: &Terms, sort: Sort) -> usize {
    1 + terms.collection(sort).map_or(0, |(index, cell)| size(terms, index) + size(terms, cell))
}

fn substitute(terms: &mut Terms, sort: Sort, parameters: &[Sort], args: &[Sort]) -> Sort {
    match (parameters.iter().position(|&parameter| parameter == sort), terms.collection(sort)) {
        (Some(place), _) => args[place],
        (None, None) => sort,
        (None, Some((index, cell))) => {
            let [index, cell] = [index, cell].map(|part| substitute(terms, part, parameters, args));
            if terms.is_set(sort) { terms.set_sort(index) } else { terms.array_sort(index, cell) }
        }
    }
}

impl Parser<'_> {
    pub(crate) fn sort(&mut self) -> Result<Sort> {
        self.sort_within(0)
    }

    /// Refuses a sort that has grown too large.
    pub(crate) fn check_size(&self, sort: Sort, span: &Span) -> Result<Sort> {
        limit("the number of parts of a sort", size(self.terms, sort), LARGEST_SORT, span).map(|()| sort)
    }

    pub(crate) fn bitvec(&mut self, width: usize, span: &Span) -> Result<Sort> {
        limit("the width of a bit-vector", width, WIDEST_BITVEC, span)?;
        if width == 0 {
            return Err(ErrorKind::Syntax { expected: "a positive width", found: "0".into() }.at(span));
        }
        Ok(self.terms.make_sort(SortKind::BitVec(width as u32)))
    }

    /// Fails unless there is a back end to decide `what`.
    pub(crate) fn need_backend(&self, what: impl FnOnce() -> String, span: &Span) -> Result<()> {
        if self.reader.has_backend { Ok(()) } else { Err(ErrorKind::NeedsBackend(what()).at(span)) }
    }

    fn sort_within(&mut self, depth: usize) -> Result<Sort> {
        limit("the number of parts of a sort", depth, LARGEST_SORT, &self.lexer.span())?;
        let is_list = self.lexer.eat(Token::Open);
        if is_list && self.lexer.eat(Token::Word("_")) {
            return self.indexed_sort();
        }
        let (name, span) = (self.lexer.symbol().map_err(|_| self.lexer.unexpected("a sort"))?, self.lexer.span());
        let mut args = Vec::new();
        while is_list && !self.lexer.eat(Token::Close) {
            args.push(self.sort_within(depth + 1)?);
        }
        let arity = |count: usize| {
            ErrorKind::Arity { name: name.into(), expected: format!("{count} sorts"), found: args.len() }.at(&span)
        };
        let sort = match (self.reader.sorts.get(name), name, &args[..]) {
            (Some(meaning), ..) if meaning.parameters.len() != args.len() => {
                return Err(arity(meaning.parameters.len()));
            }
            (Some(meaning), ..) => substitute(self.terms, meaning.sort, &meaning.parameters, &args),
            (_, "Bool", []) => Sort::BOOL,
            (_, "Int", []) => Sort::INT,
            (_, "Real", []) => Sort::REAL,
            (_, "Array", &[index, cell]) => self.terms.array_sort(index, cell),
            (_, "Set" | "FiniteSet", &[element]) => self.terms.set_sort(element),
            (_, "Bool" | "Int" | "Real", _) => return Err(arity(0)),
            (_, "Set" | "FiniteSet", _) => return Err(arity(1)),
            (_, "Array", _) => return Err(arity(2)),
            (_, "String", []) => self
                .need_backend(|| "the sort String".into(), &span)
                .map(|()| self.terms.make_sort(SortKind::String))?,
            (
                _,
                "RegLan" | "RoundingMode" | "Float16" | "Float32" | "Float64" | "Float128" | "Seq" | "Tuple"
                | "Relation" | "Bag" | "Table" | "Nullable" | "->",
                _,
            ) => {
                return Err(ErrorKind::Unsupported(format!("the sort {name}")).at(&span));
            }
            _ => return Err(unknown("sort", name, self.reader.sorts.all().chain(SORTS)).at(&span)),
        };
        self.check_size(sort, &span)
    }

    fn indexed_sort(&mut self) -> Result<Sort> {
        let (name, span) = (self.lexer.symbol()?, self.lexer.span());
        if name != "BitVec" {
            return Err(ErrorKind::Unsupported(format!("the sort {name}")).at(&span));
        }
        let width = self.lexer.small_numeral()?;
        let sort = self.bitvec(width, &self.lexer.span())?;
        self.lexer.close().map(|()| sort)
    }

    /// `((name sort) ...)`, as new variables that are bound until the caller undoes that.
    pub(crate) fn variables(&mut self) -> Result<Vec<potens_core::Term>> {
        self.lexer.open()?;
        let mut variables = Vec::new();
        while !self.lexer.eat(Token::Close) {
            self.lexer.open()?;
            let (name, sort) = (self.lexer.symbol()?, self.sort()?);
            self.lexer.close()?;
            variables.push(self.terms.variable(sort));
            self.reader.names.bind(name, crate::names::Meaning::Term(variables[variables.len() - 1]));
        }
        Ok(variables)
    }

    pub(crate) fn sort_name(&self, sort: Sort) -> String {
        Printer::new(self.terms).sort(sort)
    }
}
