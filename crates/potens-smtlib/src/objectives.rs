//! Reading the arguments of `minimize`, `maximize` and `assert-soft`.

use potens_core::{BitOp, Sort, SortKind, Term};

use crate::command::Command;
use crate::error::{ErrorKind, Result, Span};
use crate::lexer::Token;
use crate::reader::Parser;

impl Parser<'_> {
    /// A number to optimise, with its place. A bit-vector counts as a natural number.
    pub(crate) fn objective(&mut self) -> Result<(Term, Span)> {
        let objective = self.term()?;
        let is_ordered =
            |kind: &SortKind| matches!(kind, SortKind::Int | SortKind::Real | SortKind::BitVec(_));
        let sort = self.require(&objective, "Int, Real or a bit-vector", is_ordered)?;
        self.lexer.rest_of_list()?;
        let (term, span) = objective;
        Ok(match sort.is_numeric() {
            true => (term, span),
            false => (self.terms.bit_op(BitOp::ToInt, &[term]), span),
        })
    }

    /// A numeral of either sort. It is an integer if it is whole.
    fn weight(&mut self) -> Result<Term> {
        let (term, span) = self.term()?;
        let weight = self.terms.as_number(term);
        let weight = weight.ok_or_else(|| {
            ErrorKind::Unsupported("a weight that is no numeral".into()).at(&span)
        })?;
        let sort = if weight.is_integer() {
            Sort::INT
        } else {
            Sort::REAL
        };
        Ok(self.terms.number(sort, weight))
    }

    pub(crate) fn soft_assertion(&mut self) -> Result<Command> {
        let (formula, _) = self.formula()?;
        let mut weight = self.terms.int(1);
        let mut group = "";
        while !self.lexer.clone().eat(Token::Close) {
            match self.lexer.keyword()? {
                ":weight" | ":dweight" => weight = self.weight()?,
                ":id" => group = self.lexer.symbol()?,
                _ => return Err(self.lexer.unexpected(":weight or :id")),
            }
        }
        let zero = self.terms.zero(self.terms.sort(weight));
        Ok(Command::AssertSoft(
            self.terms.ite(formula, zero, weight),
            group.into(),
        ))
    }
}
