//! The evaluator: the meaning of each operator.
//!
//! It shares no code with the search, and is the judge of every `sat`. A binder is evaluated once for each stretch of
//! indices on which nothing that its body reads changes, so the cost does not depend on the number of indices.

mod binder;
mod enumeration;
mod landmarks;
mod observer;
mod progressions;
mod recursion;
mod sums;
mod undefined;

use std::collections::BTreeSet;

use num_bigint::BigInt;
use num_traits::{Euclid, Zero};
use smallvec::SmallVec;

pub(crate) use observer::{Observer, Point};

use crate::terms::numbers::{combine_reals, integer_product, plus, times};
use crate::{
    Construct, Feature, Limits, Model, Op, Place, Reason, Role, Size, Sort, SortKind, Symbol,
    Table, Term, TermMap, Terms, Unsupported, Value,
};

/// Why a term has no value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EvalError {
    /// The term is outside the language, or a limit was reached.
    #[error(transparent)]
    Stopped(#[from] Reason),
    /// Only the back end knows the value of its operator at these arguments.
    #[error("only the back end can evaluate one of its operators")]
    Foreign(Symbol, Vec<Value>),
}

/// Evaluates terms in one model, and remembers their values.
pub struct Evaluator<'a> {
    pub(crate) terms: &'a Terms,
    pub(crate) model: &'a Model,
    limits: Option<&'a Limits>,
    closed: TermMap<Value>,
    /// For each closed term that has no value, the part of it that is undefined.
    undefined: TermMap<Term>,
    frames: Vec<Frame>,
    calls: recursion::Calls,
    observer: Option<&'a mut Observer>,
}

/// An enclosing binder, at one index.
struct Frame {
    variable: Term,
    place: Place,
    /// The values of open terms there. That of the variable is among them if the body computes with it.
    values: TermMap<Value>,
    /// For each open term that has no value there, the part of it that is undefined.
    undefined: TermMap<Term>,
}

fn table(value: &Value) -> &Table {
    value.as_table().expect("a collection has a table")
}

pub(crate) fn is_subset(a: &Value, b: &Value) -> bool {
    table(a)
        .zip(table(b), |a, b| Value::Bool(!a.is_true() || b.is_true()))
        .cells()
        .all(Value::is_true)
}

impl<'a> Evaluator<'a> {
    /// An evaluator for `model`.
    pub fn new(terms: &'a Terms, model: &'a Model) -> Self {
        Evaluator {
            terms,
            model,
            limits: None,
            closed: TermMap::default(),
            undefined: TermMap::default(),
            frames: Vec::new(),
            calls: recursion::Calls::default(),
            observer: None,
        }
    }

    /// Stops when `limits` say so.
    pub fn within(self, limits: &'a Limits) -> Self {
        Evaluator {
            limits: Some(limits),
            ..self
        }
    }

    /// Starts from the values that an earlier evaluator for the same model had found.
    pub(crate) fn remembering(self, closed: TermMap<Value>) -> Self {
        Evaluator { closed, ..self }
    }

    pub(crate) fn into_memory(self) -> TermMap<Value> {
        self.closed
    }

    /// Whether `formula` is true.
    pub fn holds(&mut self, formula: Term) -> Result<bool, EvalError> {
        Ok(self.eval(formula)?.is_true())
    }

    fn known(&self, term: Term) -> Option<&Value> {
        match self.terms.literal_value(term) {
            None if self.terms.is_closed(term) => self.closed.get(&term),
            None => self.frames.last()?.values.get(&term),
            literal => literal,
        }
    }

    fn poll(&self) -> Result<(), Reason> {
        self.limits.map_or(Ok(()), Limits::poll)
    }

    /// The value of a closed term.
    pub fn eval(&mut self, root: Term) -> Result<Value, EvalError> {
        let mut stack: SmallVec<[Term; 32]> = SmallVec::from_elem(root, 1);
        while let Some(&term) = stack.last() {
            if !self.is_done(term) {
                let waiting = stack.len();
                self.push_missing(term, &mut stack);
                if stack.len() > waiting {
                    continue;
                }
                let Some(value) = self.compute_if_defined(term)? else {
                    continue;
                };
                crate::charge(1 + self.terms.args(term).len());
                crate::charge_bits(value.length() as u64);
                if matches!(value, Value::Table(_)) || self.closed.len() % 4096 == 4095 {
                    self.poll()?;
                }
                if self.observer.is_some() {
                    self.observe(term);
                }
                match self.frames.last_mut() {
                    Some(frame) if !self.terms.is_closed(term) => frame.values.insert(term, value),
                    _ => self.closed.insert(term, value),
                };
            }
            stack.pop();
        }
        match self.undefined_part(root) {
            Some(part) => Err(self.undefined(part)),
            None => Ok(self.value(root).clone()),
        }
    }

    fn value(&self, term: Term) -> &Value {
        self.known(term).expect("parts are evaluated first")
    }

    /// The writes at the top of `term` that have no value yet, outermost first, and the collection beneath them.
    fn writes(&self, mut term: Term) -> (Vec<&'a [Term]>, Term) {
        let mut writes = Vec::new();
        while self.terms.op(term) == Op::Store && !self.is_done(term) {
            writes.push(&self.terms.args(term)[1..]);
            term = self.terms.args(term)[0];
        }
        (writes, term)
    }

    fn push_missing(&self, term: Term, stack: &mut SmallVec<[Term; 32]>) {
        let terms = self.terms;
        let args = self.terms.args(term);
        let is_missing =
            |part: &Term| !self.is_done(*part) && !matches!(terms.op(*part), Op::Variable(_));
        match terms.op(term) {
            Op::Ite => stack.extend(
                self.known(args[0])
                    .map_or(Some(args[0]), |test| {
                        Some(args[2 - usize::from(test.is_true())])
                    })
                    .filter(is_missing),
            ),
            Op::Store => {
                let (writes, base) = self.writes(term);
                stack.extend(
                    writes
                        .into_iter()
                        .flatten()
                        .copied()
                        .chain([base])
                        .filter(is_missing),
                );
            }
            // The closed parts of a body come first, so that a chain of closed binders needs no recursion.
            Op::Lambda | Op::Forall => terms.walk(&args[1..], &mut Default::default(), |part| {
                stack.extend(
                    Some(part)
                        .filter(|&part| terms.is_closed(part) && self.defined_array(part).is_none())
                        .filter(is_missing),
                );
                !terms.is_closed(part) && terms.op(part) != Op::Sum
            }),
            Op::Pattern | Op::Sum => stack.extend(Some(args[0]).filter(is_missing)),
            Op::And | Op::Or if terms.has(term, Feature::Recursion) => {
                stack.extend(self.short_circuit(term).err());
            }
            Op::Inter if self.as_filter(term).is_some() => {
                stack.extend(self.as_filter(term).map(|[set, _]| set).filter(is_missing))
            }
            Op::Select if self.defined_array(args[0]).is_some() => {
                stack.extend(Some(args[1]).filter(is_missing))
            }
            _ => stack.extend(args.iter().rev().copied().filter(is_missing)),
        }
    }

    fn bound(&self, term: Term) -> Option<&Place> {
        self.frames
            .iter()
            .rev()
            .find(|frame| frame.variable == term)
            .map(|frame| &frame.place)
    }

    fn place(&self, term: Term) -> Place {
        self.bound(term).cloned().unwrap_or_else(|| {
            self.model
                .place(self.terms, self.terms.sort(term), self.value(term))
        })
    }

    fn integer(&self, term: Term) -> &BigInt {
        match self.bound(term) {
            Some(Place::At(position)) => position,
            _ => self.value(term).as_int().expect("the term is an integer"),
        }
    }

    fn compute(&mut self, term: Term) -> Result<Value, EvalError> {
        let terms = self.terms;
        let model = self.model;
        let args = self.terms.args(term);
        let op = terms.op(term);
        let sort = terms.sort(term);
        let is_unbound =
            |&part: &Term| matches!(terms.op(part), Op::Variable(_)) && self.bound(part).is_none();
        if matches!(op, Op::Lambda | Op::Forall) {
            return self.binder(term);
        } else if is_unbound(&term) || args.iter().any(is_unbound) {
            return Err(unsupported(term, Construct::FreeVariable));
        }
        if let Some(value) = self.by_definition(term)? {
            return Ok(value);
        }
        match op {
            Op::Sum => return self.sum(term),
            Op::Apply(symbol) if terms.recursion_of(term).is_some() => {
                return self.call(term, symbol);
            }
            Op::And | Op::Or if terms.has(term, Feature::Recursion) => {
                return Ok(Value::Bool(self.short_circuit(term) == Ok(true)));
            }
            _ => {}
        }
        let values = || args.iter().map(|&part| self.value(part));
        let real = |part: Term| {
            self.value(part)
                .to_rational()
                .expect("the term is a number")
        };
        let sets = |combine: fn(bool, bool) -> bool| {
            let zip = |a: Table, b| {
                a.zip(table(b), |a, b| {
                    Value::Bool(combine(a.is_true(), b.is_true()))
                })
            };
            values()
                .skip(1)
                .fold(table(self.value(args[0])).clone(), zip)
                .into()
        };
        Ok(match op {
            Op::Apply(symbol) => match self.apply(symbol, args)? {
                value if terms.constructor_of(term).is_some() && !value.is_manageable() => {
                    return Err(unsupported(term, Construct::LargeValue));
                }
                value => value,
            },
            Op::Bits(op) => op.evaluate(terms, sort, args, &values().collect::<Vec<_>>()),
            Op::Pattern => self.value(args[0]).clone(),
            Op::Not => Value::Bool(!self.value(args[0]).is_true()),
            Op::And => Value::Bool(values().all(Value::is_true)),
            Op::Or => Value::Bool(values().any(Value::is_true)),
            Op::Eq if args.iter().any(|&part| self.bound(part).is_some()) => {
                Value::Bool(self.place(args[0]) == self.place(args[1]))
            }
            Op::Eq => Value::Bool(self.value(args[0]) == self.value(args[1])),
            Op::Distinct => Value::Bool(values().collect::<BTreeSet<_>>().len() == args.len()),
            Op::Ite => self
                .value(args[2 - usize::from(self.value(args[0]).is_true())])
                .clone(),
            Op::Le if terms.sort(args[0]) == Sort::INT => {
                Value::Bool(self.integer(args[0]) <= self.integer(args[1]))
            }
            Op::Le => Value::Bool(self.value(args[0]) <= self.value(args[1])),
            Op::Add if sort == Sort::INT => {
                Value::Int(args.iter().map(|&part| self.integer(part)).sum())
            }
            Op::Mul if sort == Sort::INT => Value::Int(integer_product(
                args.iter().map(|&part| self.integer(part)),
            )?),
            Op::Add => combine_reals(args.iter().map(|&part| real(part)), plus)?.into(),
            Op::Mul => combine_reals(args.iter().map(|&part| real(part)), times)?.into(),
            Op::Div | Op::Mod if real(args[1]).is_zero() => {
                self.apply(terms.by_zero(op, sort), &args[..1])?
            }
            Op::Div if sort == Sort::REAL => {
                combine_reals(args.iter().map(|&part| real(part)), |a, b| a / b)?.into()
            }
            Op::Div => Value::Int(self.integer(args[0]).div_euclid(self.integer(args[1]))),
            Op::Mod => Value::Int(self.integer(args[0]).rem_euclid(self.integer(args[1]))),
            Op::ToReal => real(args[0]).into(),
            Op::ToInt => Value::Int(real(args[0]).floor().to_integer()),
            Op::AtLeast => {
                let weights = args[1..]
                    .chunks(2)
                    .filter(|pair| self.value(pair[1]).is_true())
                    .map(|pair| self.integer(pair[0]));
                Value::Bool(weights.sum::<BigInt>() >= *self.integer(args[0]))
            }
            Op::Select => table(self.value(args[0])).get(&self.place(args[1])).clone(),
            Op::Store => {
                let (writes, base) = self.writes(term);
                table(self.value(base))
                    .with(
                        writes
                            .iter()
                            .rev()
                            .map(|write| (self.place(write[0]), self.value(write[1]).clone())),
                    )
                    .into()
            }
            Op::Constant => Table::constant(
                model.line(terms, terms.shape(term).0),
                self.value(args[0]).clone(),
            )
            .into(),
            Op::Union => sets(|a, b| a || b),
            Op::Inter => match self.as_filter(term) {
                Some([set, test]) => self.filter(set, test)?.into(),
                None => sets(|a, b| a && b),
            },
            Op::Minus => sets(|a, b| a && !b),
            Op::Subset => Value::Bool(is_subset(self.value(args[0]), self.value(args[1]))),
            Op::Card | Op::IsFinite => {
                let is_vast = || model.size(terms, terms.shape(args[0]).0) == Size::Vast;
                match table(self.value(args[0])).count(Value::is_true) {
                    count if op == Op::IsFinite => Value::Bool(count.is_some() || is_vast()),
                    None if is_vast() => return Err(unsupported(term, Construct::VastSort)),
                    count => Value::Int(count.ok_or_else(|| self.undefined(term))?),
                }
            }
            Op::Position => Value::Int(if let Place::At(position) = self.place(args[0]) {
                position
            } else {
                BigInt::from(-1)
            }),
            Op::Literal(_) | Op::Variable(_) | Op::Lambda | Op::Forall | Op::Sum => {
                unreachable!("these have a value before they are computed")
            }
        })
    }

    /// The `lambda` that the model gives to the constant `array`, if it gives one.
    fn defined_array(&self, array: Term) -> Option<Term> {
        let body = self.model.definition(self.terms.as_constant(array)?)?.body;
        (self.terms.op(body) == Op::Lambda).then_some(body)
    }

    /// The parameters, the body and the arguments, if `term` applies a function or reads an array that the model has a
    /// definition for.
    fn definition_of(&self, term: Term) -> Option<(&'a [Term], Term, &'a [Term])> {
        let terms = self.terms;
        let args = terms.args(term);
        match terms.op(term) {
            Op::Apply(symbol) => {
                let definition = self.model.definition(symbol)?;
                Some((&definition.parameters, definition.body, args))
            }
            Op::Select => {
                let parts = terms.args(self.defined_array(args[0])?);
                Some((&parts[..1], parts[1], &args[1..]))
            }
            _ => None,
        }
    }

    /// The value of `term`, if it has such a definition.
    fn by_definition(&mut self, term: Term) -> Result<Option<Value>, EvalError> {
        let Some((parameters, body, args)) = self.definition_of(term) else {
            return Ok(None);
        };
        let values: Option<Vec<Value>> = args.iter().map(|&arg| self.known(arg).cloned()).collect();
        let values = values.ok_or_else(|| unsupported(term, Construct::ManyValues))?;
        self.with_values(parameters, &values, |evaluator| evaluator.eval(body))
            .map(Some)
    }

    /// Runs `evaluate` with `variables` at `values`.
    fn with_values<T>(
        &mut self,
        variables: &[Term],
        values: &[Value],
        evaluate: impl FnOnce(&mut Self) -> Result<T, EvalError>,
    ) -> Result<T, EvalError> {
        match variables.split_first() {
            Some((&variable, others)) => {
                self.with_value(variable, values[0].clone(), |evaluator| {
                    evaluator.with_values(others, &values[1..], evaluate)
                })
            }
            // The recursion through a definition is bounded by the number of frames.
            None => self.with_value(Term::TRUE, Value::Bool(true), evaluate),
        }
    }

    fn apply(&self, symbol: Symbol, args: &[Term]) -> Result<Value, EvalError> {
        let terms = self.terms;
        let model = self.model;
        let signature = self.terms.signature(symbol);
        let default = || model.default_value(terms, signature.range);
        match (args, model.get(symbol)) {
            ([], Some(value)) => return Ok(value.clone()),
            (&[index], Some(cells))
                if !matches!(signature.role, Role::Selector(..) | Role::Choose) =>
            {
                return Ok(table(cells).get(&self.place(index)).clone());
            }
            (&[index], None) if self.bound(index).is_some() && self.known(index).is_none() => {
                let listed = match self.place(index) {
                    Place::At(position) => model.value_at(terms, terms.sort(index), &position),
                    Place::Off(value) => Some(value),
                    Place::Elsewhere => None,
                };
                return Ok(listed
                    .and_then(|value| model.get_at(symbol, &[value]).cloned())
                    .unwrap_or_else(default));
            }
            _ => {}
        }
        let values: Vec<Value> = args.iter().map(|&part| self.value(part).clone()).collect();
        let listed = model.get_at(symbol, &values).cloned();
        Ok(match (&signature.role, values.first()) {
            (Role::Operator(meaning), _) => meaning.0(&values),
            (Role::Foreign, _) if *terms.kind(signature.range) == SortKind::Regex => {
                regex(&signature.name, &values)
            }
            (Role::Foreign, _) => listed.ok_or(EvalError::Foreign(symbol, values))?,
            (&Role::Constructor(which), _) => Value::Data(which, values.into()),
            (Role::Tester(which), Some(Value::Data(built, _))) => Value::Bool(which == built),
            (Role::Selector(which, field), Some(Value::Data(built, fields))) if which == built => {
                fields[*field].clone()
            }
            (Role::Choose, Some(Value::Table(set))) => {
                let chosen = listed.unwrap_or_else(default);
                let has = |cell: &Value| {
                    cell.is_true() || cell.as_int().is_some_and(|times| !times.is_zero())
                };
                let set = &set.zip(set, |cell, _| Value::Bool(has(cell)));
                let is_member = set
                    .get(&model.place(terms, signature.range, &chosen))
                    .is_true();
                if is_member {
                    chosen
                } else {
                    self.some_member(signature.range, set).unwrap_or(chosen)
                }
            }
            _ => listed.unwrap_or_else(default),
        })
    }

    fn some_member(&self, sort: Sort, set: &Table) -> Option<Value> {
        let on_line = set.runs().find_map(|run| {
            let start = run
                .start
                .cloned()
                .or_else(|| run.end.map(|end| end - run.cycle.len()))
                .unwrap_or_default();
            (0..run.cycle.len())
                .map(|step| &start + step)
                .find(|at| set.get(&Place::At(at.clone())).is_true())
        });
        let off_line = || {
            set.points()
                .find(|point| point.1.is_true())
                .map(|point| point.0.clone())
        };
        on_line
            .and_then(|position| self.model.value_at(self.terms, sort, &position))
            .or_else(off_line)
    }
}

/// The regular expression that `operator` makes of strings and other regular expressions.
fn regex(operator: &str, args: &[Value]) -> Value {
    let mut text = format!("({operator}");
    for arg in args {
        if let Value::Text(part) = arg {
            text.extend([" ", part]);
        }
    }
    Value::Text((text + ")").into())
}

fn unsupported(term: Term, construct: Construct) -> EvalError {
    Reason::from(Unsupported::new(term, construct)).into()
}
