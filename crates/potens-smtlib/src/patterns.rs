//! The `:pattern` attribute of a quantifier's body.
//!
//! Patterns are hints, so one that cannot be read is passed over. A body that counting decides needs none, and keeps
//! none: then a solver that does not instantiate never meets one.

use potens_core::{Feature, Op, Term, TermSet, Terms, uses};

use crate::error::Result;
use crate::lexer::Token;
use crate::reader::Parser;

/// Terms that have to match together.
pub(crate) type Pattern = Vec<Term>;

/// Whether `formula` is outside the single-index fragment.
pub(crate) fn needs_instances(terms: &Terms, formula: Term) -> bool {
    let mut is_needed = false;
    terms.walk(&[formula], &mut TermSet::default(), |part| {
        is_needed = is_needed
            || (matches!(terms.op(part), Op::Forall | Op::Lambda) && uses(terms, part).is_err());
        !is_needed && terms.has(part, Feature::Collection)
    });
    is_needed
}

impl Parser<'_> {
    /// The pattern that comes next, without moving on.
    pub(crate) fn peek_pattern(&mut self) -> Option<Pattern> {
        // Reading a term calls this, so a pattern inside a pattern would recurse.
        if std::mem::replace(&mut self.reader.is_in_pattern, true) {
            return None;
        }
        let (start, mark) = (self.lexer.clone(), self.reader.names.local_mark());
        let pattern = self.pattern_terms().ok();
        self.reader.names.unbind_locals(mark);
        (self.lexer, self.reader.is_in_pattern) = (start, false);
        pattern
    }

    fn pattern_terms(&mut self) -> Result<Pattern> {
        let mut pattern = Pattern::new();
        self.lexer.open()?;
        while !self.lexer.eat(Token::Close) {
            pattern.push(self.term()?.0);
        }
        Ok(pattern)
    }
}
