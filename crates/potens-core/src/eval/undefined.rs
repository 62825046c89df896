//! Terms that have no value, because an infinite set stands where a finite one is needed.
//!
//! The connectives and quantifiers follow Kleene's logic: a part that decides one makes the others irrelevant.

use super::{EvalError, Evaluator};
use crate::{Feature, Op, Reason, Term, Undefined, Value};

/// Whether one of `cases` holds. That is undefined only if none does, and one is undefined.
pub(super) fn any(cases: impl Iterator<Item = Result<bool, EvalError>>) -> Result<bool, EvalError> {
    let mut result = Ok(false);
    for case in cases {
        match case {
            Ok(false) => {}
            Err(EvalError::Stopped(Reason::Undefined(_))) => result = result.and(case),
            _ => return case,
        }
    }
    result
}

impl Evaluator<'_> {
    pub(super) fn undefined(&self, term: Term) -> EvalError {
        Reason::from(Undefined::new(self.terms, term)).into()
    }

    /// The part that leaves `term` without a value, if that has been found to be so.
    pub(super) fn undefined_part(&self, term: Term) -> Option<Term> {
        let parts = match self.frames.last() {
            Some(frame) if !self.terms.is_closed(term) => &frame.undefined,
            _ => &self.undefined,
        };
        if parts.is_empty() {
            return None;
        }
        parts.get(&term).copied()
    }

    /// Whether `term` has a value, or is known to have none.
    pub(super) fn is_done(&self, term: Term) -> bool {
        self.known(term).is_some() || self.undefined_part(term).is_some()
    }

    /// Whether `value`, which `term` has, is an infinite set.
    pub(super) fn is_infinite(&self, term: Term, value: &Value) -> bool {
        self.terms.is_predicate(term)
            && !(self.model).admits(self.terms, self.terms.sort(term), value)
    }

    /// The value of `term`, whose parts are done. If it has none, that is remembered.
    pub(super) fn compute_if_defined(&mut self, term: Term) -> Result<Option<Value>, EvalError> {
        let may_be_undefined =
            self.terms.has(term, Feature::Predicate) || self.terms.has(term, Feature::Recursion);
        let result = if may_be_undefined || self.has_undefined_arg(term) {
            self.compute_partial(term)
        } else {
            self.compute(term)
        };
        let Err(EvalError::Stopped(Reason::Undefined(undefined))) = result else {
            return result.map(Some);
        };
        match self.frames.last_mut() {
            Some(frame) if !self.terms.is_closed(term) => {
                frame.undefined.insert(term, undefined.term)
            }
            _ => self.undefined.insert(term, undefined.term),
        };
        Ok(None)
    }

    /// The parts whose values that of `term` is made from, after which it may evaluate more.
    fn operands(&self, term: Term) -> Vec<Term> {
        let args = self.terms.args(term);
        match self.terms.op(term) {
            Op::Lambda | Op::Forall => Vec::new(),
            Op::Pattern | Op::Sum => vec![args[0]],
            Op::Ite => {
                let branch =
                    (self.known(args[0])).map(|test| args[2 - usize::from(test.is_true())]);
                [args[0]].into_iter().chain(branch).collect()
            }
            Op::Store => {
                let (writes, base) = self.writes(term);
                writes
                    .into_iter()
                    .flatten()
                    .copied()
                    .chain([base])
                    .collect()
            }
            _ => args.to_vec(),
        }
    }

    /// Whether an operand of `term` has no value. A symbol can lack one too, if the model defines it by a term.
    fn has_undefined_arg(&self, term: Term) -> bool {
        let is_open_undefined =
            (self.frames.last()).is_some_and(|frame| !frame.undefined.is_empty());
        (is_open_undefined || !self.undefined.is_empty())
            && (self.operands(term).into_iter()).any(|part| self.undefined_part(part).is_some())
    }

    fn compute_partial(&mut self, term: Term) -> Result<Value, EvalError> {
        let terms = self.terms;
        let op = terms.op(term);
        let operands = self.operands(term);
        if let Some(part) = (operands.iter()).find_map(|&part| self.undefined_part(part)) {
            let deciding = Value::Bool(op == Op::Or);
            let is_decided = matches!(op, Op::And | Op::Or)
                && (operands.iter()).any(|&other| self.known(other) == Some(&deciding));
            return if is_decided {
                Ok(deciding)
            } else {
                Err(self.undefined(part))
            };
        }
        let values = match op {
            Op::Store => &operands[..operands.len() - 1],
            Op::Lambda => &[],
            _ => terms.value_args(term),
        };
        let is_infinite =
            |&arg: &Term| (self.known(arg)).is_some_and(|value| self.is_infinite(arg, value));
        if values.iter().any(is_infinite) {
            return Err(self.undefined(term));
        }
        let value = self.compute(term)?;
        let has_sets_as_cells = op == Op::Lambda && terms.is_predicate(terms.args(term)[1]);
        if has_sets_as_cells && self.is_infinite(term, &value) {
            return Err(self.undefined(term));
        }
        Ok(value)
    }
}
