//! The value of a body at every index.
//!
//! The indices fall into stretches on which nothing that the body reads changes, and the body is evaluated once for
//! each. If it also computes with its index, that settles a stretch only where the cells alone decide the body, as
//! outside a set that is filtered. On other stretches each index is tried.

use std::collections::BTreeSet;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::Zero;

use super::{EvalError, Evaluator, Frame, table, unsupported};
use crate::terms::language::{Use, uses};
use crate::{Construct, Line, Op, Place, Reason, Table, Term, TermMap, TermSet, Value};

/// The longest cycle of cells that is worked out.
const LONGEST_PERIOD: usize = 1 << 16;
/// The longest stretch on which each index is tried.
const MOST_TRIED: u32 = 1 << 16;

/// How many variables can have a value at once. The evaluator recurses on them.
const MOST_FRAMES: usize = 100;

/// Where the body of a binder can change.
struct Stretches {
    /// The positions at which a stretch starts.
    breaks: BTreeSet<BigInt>,
    /// The indices without a position that are unlike the others.
    points: BTreeSet<Place>,
    period: usize,
    /// The parts of the body that need the value of the index, arguments first.
    computed: Vec<Term>,
}

impl Evaluator<'_> {
    fn stretches(&mut self, binder: Term) -> Result<Stretches, EvalError> {
        let terms = self.terms;
        let model = self.model;
        let mut breaks = BTreeSet::new();
        let mut points = BTreeSet::new();
        let mut period = 1;
        let uses = uses(terms, binder).map_err(Reason::from)?;
        for &found in &uses {
            let cells = match found {
                Use::Read(collection) => self.eval(collection)?,
                Use::Call(symbol) if model.definition(symbol).is_some() => {
                    return Err(unsupported(binder, Construct::ManyValues));
                }
                Use::Call(symbol) => model.function_table(terms, symbol).into(),
                Use::Equal(other) | Use::Compare(other) => {
                    let value = self.eval(other)?;
                    if self.is_infinite(other, &value) {
                        // The variable never has that value.
                        continue;
                    }
                    match model.place(terms, terms.sort(other), &value) {
                        Place::At(position) => breaks.extend([&position + 1, position]),
                        place => drop(points.insert(place)),
                    }
                    continue;
                }
                Use::Remainder(modulus) => {
                    period = modulus.lcm(&period).min(LONGEST_PERIOD);
                    continue;
                }
                Use::Value(_) => continue,
            };
            for run in table(&cells).runs() {
                breaks.extend(run.start.cloned());
                period = run.cycle.len().lcm(&period).min(LONGEST_PERIOD);
            }
            points.extend(
                table(&cells)
                    .points()
                    .map(|point| Place::Off(point.0.clone())),
            );
        }
        if period == LONGEST_PERIOD {
            return Err(unsupported(binder, Construct::IndexArithmetic));
        }
        let computed = self.computed_parts(binder, &uses);
        Ok(Stretches {
            breaks,
            points,
            period,
            computed,
        })
    }

    fn computed_parts(&self, binder: Term, uses: &[Use]) -> Vec<Term> {
        let user = |found: &Use| {
            if let Use::Value(term) = found {
                Some(*term)
            } else {
                None
            }
        };
        let mut computed: TermSet = uses.iter().filter_map(user).collect();
        if computed.is_empty() {
            return Vec::new();
        }
        let variable = self.terms.args(binder)[0];
        let mut parts = self.terms.subterms(&self.terms.args(binder)[1..]);
        parts.retain(|&part| {
            let is_computed = |arg: &Term| *arg != variable && computed.contains(arg);
            if self.terms.args(part).iter().any(is_computed) {
                computed.insert(part);
            }
            computed.contains(&part)
        });
        parts
    }

    /// The value of a quantifier or a `lambda`.
    pub(super) fn binder(&mut self, binder: Term) -> Result<Value, EvalError> {
        if !self.terms.is_closed(binder) && self.is_over_few_values(binder) {
            return self.enumerate(binder);
        }
        match self.tabulate(binder) {
            Ok(cells) if self.terms.op(binder) == Op::Lambda => Ok(cells.into()),
            Ok(cells) => Ok(Value::Bool(cells.cells().all(Value::is_true))),
            Err(EvalError::Stopped(Reason::Unsupported(_)))
                if self.is_over_many_integers(binder) =>
            {
                match self.by_progressions(binder) {
                    Err(EvalError::Stopped(Reason::Unsupported(_) | Reason::Undefined(_))) => {
                        self.enumerate(binder)
                    }
                    result => result,
                }
            }
            Err(EvalError::Stopped(Reason::Unsupported(_))) => self.enumerate(binder),
            // The body may be false elsewhere, or the undefined part of it may not matter.
            Err(undefined @ EvalError::Stopped(Reason::Undefined(_))) => {
                match self.enumerate(binder) {
                    Err(EvalError::Stopped(Reason::Unsupported(_))) => Err(undefined),
                    result => result,
                }
            }
            Err(error) => Err(error),
        }
    }

    /// The value of the body of `binder` at every index.
    fn tabulate(&mut self, binder: Term) -> Result<Table, EvalError> {
        let line = self
            .model
            .line(self.terms, self.terms.sort(self.terms.args(binder)[0]));
        let Stretches {
            breaks,
            points,
            period,
            computed,
        } = self.stretches(binder)?;
        let size = if let Line::Finite(size) = &line {
            Some(size)
        } else {
            None
        };
        let first = match line {
            Line::Integers => breaks.first().cloned().unwrap_or_default() - period,
            _ => BigInt::zero(),
        };
        let is_inside = |at: &BigInt| *at > first && size.is_none_or(|size| at < size);
        let mut starts = vec![first.clone()];
        starts.extend(breaks.into_iter().filter(is_inside));

        let too_many = || unsupported(binder, Construct::IndexAsValue);
        let usual = match line {
            Line::Open => self
                .shared_value(binder, Place::Elsewhere, &computed)?
                .ok_or_else(too_many)?,
            _ => self.value_at(binder, Place::At(first), &computed)?,
        };
        let mut result = Table::constant(line.clone(), usual);
        for (number, start) in starts.iter().enumerate() {
            let end = starts.get(number + 1).or(size);
            if let Some(cycle) = self.cycle(binder, start, end, period, &computed)? {
                result.fill_from((number > 0).then_some(start), &cycle);
                continue;
            }
            let length = end.and_then(|end| u32::try_from(end - start).ok());
            for step in 0..length
                .filter(|&length| length <= MOST_TRIED)
                .ok_or_else(too_many)?
            {
                let at = start + step;
                let cell = self.value_at(binder, Place::At(at.clone()), &computed)?;
                result.fill_from(Some(&at), &[cell]);
            }
        }
        let mut writes = Vec::new();
        for place in points {
            writes.push((place.clone(), self.value_at(binder, place, &computed)?));
        }
        Ok(result.with(writes))
    }

    /// The cells that repeat from `start` to `end`. `None` if they depend on the values of the indices.
    fn cycle(
        &mut self,
        binder: Term,
        start: &BigInt,
        end: Option<&BigInt>,
        period: usize,
        computed: &[Term],
    ) -> Result<Option<Vec<Value>>, EvalError> {
        let mut cycle = Vec::new();
        let positions = (0..period).map(|step| start + step);
        for at in positions.take_while(|at| end.is_none_or(|end| at < end)) {
            let slot = usize::try_from(at.mod_floor(&period.into())).unwrap_or(0);
            let Some(cell) = self.shared_value(binder, Place::At(at), computed)? else {
                return Ok(None);
            };
            cycle.resize(period, cell.clone());
            cycle[slot] = cell;
        }
        Ok(Some(cycle))
    }

    /// Runs `evaluate` on the body of `binder`, with its variable at `place` and perhaps with a value.
    fn inside<T>(
        &mut self,
        binder: Term,
        place: Place,
        index: Option<Value>,
        evaluate: impl FnOnce(&mut Self, Term) -> Result<T, EvalError>,
    ) -> Result<T, EvalError> {
        let variable = self.terms.args(binder)[0];
        let body = self.terms.args(binder)[1];
        self.in_frame(variable, place, index, |evaluator| {
            evaluate(evaluator, body)
        })
    }

    /// Runs `evaluate` with `variable` at `value`.
    pub(super) fn with_value<T>(
        &mut self,
        variable: Term,
        value: Value,
        evaluate: impl FnOnce(&mut Self) -> Result<T, EvalError>,
    ) -> Result<T, EvalError> {
        let place = self
            .model
            .place(self.terms, self.terms.sort(variable), &value);
        self.in_frame(variable, place, Some(value), evaluate)
    }

    fn in_frame<T>(
        &mut self,
        variable: Term,
        place: Place,
        index: Option<Value>,
        evaluate: impl FnOnce(&mut Self) -> Result<T, EvalError>,
    ) -> Result<T, EvalError> {
        self.poll()?;
        crate::charge(1 + self.frames.len());
        if self.frames.len() == MOST_FRAMES {
            return Err(unsupported(variable, Construct::ManyValues));
        }
        let outer = self
            .frames
            .iter()
            .filter_map(|frame| frame.values.get_key_value(&frame.variable));
        let mut values: TermMap<Value> = outer
            .map(|(&outer, value)| (outer, value.clone()))
            .collect();
        values.remove(&variable);
        values.extend(index.map(|value| (variable, value)));
        self.frames.push(Frame {
            variable,
            place,
            values,
            undefined: TermMap::default(),
        });
        let result = evaluate(self);
        self.frames.pop();
        result
    }

    /// The body at the one index that is at `place`.
    fn value_at(
        &mut self,
        binder: Term,
        place: Place,
        computed: &[Term],
    ) -> Result<Value, EvalError> {
        let sort = self.terms.sort(self.terms.args(binder)[0]);
        let index = match &place {
            _ if computed.is_empty() => return self.inside(binder, place, None, Self::eval),
            Place::At(position) => self.model.value_at(self.terms, sort, position),
            Place::Off(value) => Some(value.clone()),
            Place::Elsewhere => None,
        };
        let index = index.ok_or_else(|| unsupported(binder, Construct::IndexAsValue))?;
        self.inside(binder, place, Some(index), Self::eval)
    }

    /// The body at all indices that have the cells of `place`. `None` if it may differ among them.
    fn shared_value(
        &mut self,
        binder: Term,
        place: Place,
        computed: &[Term],
    ) -> Result<Option<Value>, EvalError> {
        self.inside(binder, place, None, |evaluator, body| {
            let mut decided: TermMap<Option<Value>> = TermMap::default();
            for &part in computed {
                let value = evaluator.decided_without_index(part, &decided)?;
                decided.insert(part, value);
            }
            decided
                .remove(&body)
                .map_or_else(|| evaluator.eval(body).map(Some), Ok)
        })
    }

    /// The value of a connective in Kleene's logic, where `decided` has the parts that need the index.
    fn decided_without_index(
        &mut self,
        term: Term,
        decided: &TermMap<Option<Value>>,
    ) -> Result<Option<Value>, EvalError> {
        let terms = self.terms;
        let op = self.terms.op(term);
        let is_connective = matches!(op, Op::Not | Op::And | Op::Or | Op::Ite);
        let is_own = |variable: &Term| self.bound(*variable).is_some();
        if !is_connective || !terms.free_variables(term).iter().all(is_own) {
            return Ok(None);
        }
        let mut parts = Vec::new();
        for &part in terms.args(term) {
            parts.push(match decided.get(&part) {
                Some(value) => value.clone(),
                None if matches!(terms.op(part), Op::Variable(_)) => None,
                None => Some(self.eval(part)?),
            });
        }
        let deciding = Some(Value::Bool(op == Op::Or));
        Ok(match (op, &parts[0]) {
            (Op::Not, truth) => truth.as_ref().map(|truth| Value::Bool(!truth.is_true())),
            (Op::Ite, Some(test)) => parts[if test.is_true() { 1 } else { 2 }].clone(),
            (Op::Ite, None) => parts[1].clone().filter(|_| parts[1] == parts[2]),
            _ if parts.contains(&deciding) => deciding,
            _ if parts.contains(&None) => None,
            _ => Some(Value::Bool(op == Op::And)),
        })
    }
}
