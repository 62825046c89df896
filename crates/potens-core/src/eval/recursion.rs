//! The value of a call of a recursive function.
//!
//! A body that meets a call without a value stops, and is evaluated again after that call. So calls do not nest on the
//! machine's stack, and each is made once.

use std::collections::{BTreeMap, BTreeSet};

use super::enumeration::MOST_VALUES;
use super::{EvalError, Evaluator, table, unsupported};
use crate::{Construct, Feature, Op, Symbol, Table, Term, Value};

/// How many different calls one evaluator makes.
const MOST_CALLS: usize = 200_000;

type Call = (Symbol, Vec<Value>);

#[derive(Default)]
pub(super) struct Calls {
    results: BTreeMap<Call, Value>,
    is_running: bool,
    /// The call at which a body has stopped.
    awaited: Option<Call>,
}

impl Evaluator<'_> {
    /// The value of `term`, which calls `symbol` and whose arguments have been evaluated.
    pub(super) fn call(&mut self, term: Term, symbol: Symbol) -> Result<Value, EvalError> {
        let values: Option<Vec<Value>> = self
            .terms
            .args(term)
            .iter()
            .map(|&arg| self.known(arg).cloned())
            .collect();
        let call = (
            symbol,
            values.ok_or_else(|| unsupported(term, Construct::ManyValues))?,
        );
        if !self.calls.results.contains_key(&call) {
            if self.calls.is_running {
                self.calls.awaited.get_or_insert(call);
                return Err(unsupported(term, Construct::EndlessRecursion));
            }
            self.calls.is_running = true;
            let ending = self.run(term, call.clone());
            self.calls.is_running = false;
            ending?;
        }
        Ok(self.calls.results[&call].clone())
    }

    fn run(&mut self, term: Term, first: Call) -> Result<(), EvalError> {
        let (terms, endless) = (self.terms, || {
            unsupported(term, Construct::EndlessRecursion)
        });
        let mut stack = vec![first];
        let mut started = BTreeSet::new();
        while let Some(call) = stack.last().cloned() {
            let definition = terms.recursive.get(&call.0).ok_or_else(endless)?;
            let result = self.with_values(&definition.parameters, &call.1, |evaluator| {
                evaluator.eval(definition.body)
            });
            match (result, self.calls.awaited.take()) {
                (Ok(value), _) if self.is_infinite(definition.body, &value) => {
                    return Err(self.undefined(term));
                }
                (Ok(value), _) => {
                    self.calls.results.insert(call, value);
                    stack.pop();
                }
                (Err(error), None) => return Err(error),
                (Err(_), Some(inner))
                    if started.len() < MOST_CALLS && started.insert(inner.clone()) =>
                {
                    stack.push(inner)
                }
                (Err(_), Some(_)) => return Err(endless()),
            }
        }
        Ok(())
    }

    /// The set and the `lambda` of `intersection`, if that filters a set by a test with a recursive call or a product.
    pub(super) fn as_filter(&self, intersection: Term) -> Option<[Term; 2]> {
        let terms = self.terms;
        let is_test = |part| {
            terms.op(part) == Op::Lambda
                && (terms.has(part, Feature::Recursion) || terms.has(part, Feature::Nonlinear))
        };
        match *terms.args(intersection) {
            [set, test] | [test, set] if is_test(test) && !is_test(set) => Some([set, test]),
            _ => None,
        }
    }

    /// The members of `set`, which has been evaluated, that pass `test`. If they are few, no other index is tried.
    pub(super) fn filter(&mut self, set: Term, test: Term) -> Result<Table, EvalError> {
        let members = table(self.value(set)).clone();
        let [variable, body] = [0, 1].map(|place| self.terms.args(test)[place]);
        let sort = self.terms.sort(variable);
        let Some(listed) = self.model.members(self.terms, sort, &members, MOST_VALUES) else {
            let passes = self.eval(test)?;
            return Ok(members.zip(table(&passes), |a, b| {
                Value::Bool(a.is_true() && b.is_true())
            }));
        };
        let mut writes = Vec::new();
        for member in listed {
            let place = self.model.place(self.terms, sort, &member);
            writes.push((
                place,
                self.with_value(variable, member, |evaluator| evaluator.eval(body))?,
            ));
        }
        Ok(members.with(writes))
    }

    /// How far a conjunction or disjunction with a call in it has got: its value, or else the part to evaluate next.
    /// Parts without a call come first, since they may be what ends the recursion.
    pub(super) fn short_circuit(&self, junction: Term) -> Result<bool, Term> {
        let terms = self.terms;
        let deciding = self.terms.op(junction) == Op::Or;
        for has_call in [false, true] {
            for &part in terms
                .args(junction)
                .iter()
                .filter(|&&part| terms.has(part, Feature::Recursion) == has_call)
            {
                if self.undefined_part(part).is_none()
                    && self.known(part).ok_or(part)?.is_true() == deciding
                {
                    return Ok(deciding);
                }
            }
        }
        Ok(!deciding)
    }
}
