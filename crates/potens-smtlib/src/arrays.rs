//! Reads and writes. An array with several indices is an array of arrays, and so is a function as a value.

use potens_core::{Sort, SortKind, Term};

use crate::error::Result;
use crate::reader::Parser;
use crate::term::Argument;

impl Parser<'_> {
    /// `value` as a cell of sort `cell`. For an array with several indices, that is an array that has it everywhere.
    pub(crate) fn filler(&mut self, mut cell: Sort, (value, place): &Argument) -> Result<Term> {
        let mut arrays = Vec::new();
        while let (&SortKind::Array(_, inner), false) =
            (self.terms.kind(cell), cell == self.terms.sort(*value))
        {
            arrays.push(std::mem::replace(&mut cell, inner));
        }
        let value = self.coerce(*value, cell, place)?;
        Ok(arrays
            .into_iter()
            .rfold(value, |value, sort| self.terms.constant(sort, value)))
    }

    /// `(select array index ...)`, or `(store array index ... cell)` if `is_write`.
    pub(crate) fn access(&mut self, is_write: bool, args: &[Argument]) -> Result<Term> {
        let (indices, written) = args[1..].split_at(args.len() - 1 - usize::from(is_write));
        let (mut inner, mut path) = (args[0].clone(), Vec::new());
        for index in indices {
            let sort = self.require(&inner, "an array", |kind| {
                matches!(kind, SortKind::Array(..) | SortKind::Set(_))
            })?;
            let at = self.coerce(index.0, self.terms.shape(inner.0).0, &index.1)?;
            // At a bound variable, a read can say that there are infinitely many members.
            self.note_array_operator(sort, !self.terms.is_closed(at));
            path.push((inner.0, at));
            if !is_write || path.len() < indices.len() {
                inner = (self.terms.select(inner.0, at), inner.1.start..index.1.end);
            }
        }
        let [(cell, place)] = written else {
            return Ok(inner.0);
        };
        let cell = self.coerce(*cell, self.terms.shape(inner.0).1, place)?;
        Ok(path
            .into_iter()
            .rfold(cell, |cell, (array, at)| self.terms.store(array, at, cell)))
    }
}
