//! Which declared sorts a command makes finite: those that it has a comprehension over, as it is written.
//!
//! A definition passes its comprehensions on to the commands that use its name.

use std::sync::Arc;

use potens_core::{Sort, Term};

use crate::error::Span;
use crate::names::{Definition, Meaning, PredicateBody};
use crate::reader::Parser;

impl Parser<'_> {
    /// Notes that what is written at `span` ranges over `sorts`.
    pub(crate) fn note_ranges(&mut self, sorts: &[Sort], span: &Span) {
        for &sort in sorts {
            let deciding = self.terms.deciding_sorts(sort).into_iter();
            (self.reader.ranges).extend(deciding.map(|part| (part, span.start)));
        }
    }

    /// The declared sorts that the command makes finite with what it has from `start` on.
    pub(crate) fn ranges_from(&self, start: usize) -> Vec<Sort> {
        self.reader.finite_sorts(&(start..usize::MAX))
    }

    /// What a name means that stands for `body`, which is written from `start` on.
    pub(crate) fn defined(
        &self,
        parameters: Vec<Term>,
        body: Term,
        for_predicates: Option<PredicateBody>,
        start: usize,
    ) -> Meaning {
        let finite_sorts = self.ranges_from(start);
        if parameters.is_empty() && finite_sorts.is_empty() {
            return Meaning::Term(body);
        }
        Meaning::Definition(Arc::new(Definition {
            parameters,
            body,
            finite_sorts,
            for_predicates,
        }))
    }
}
