//! The value of a body that computes with an integer index, in time that does not depend on the length of its range.
//!
//! The body is evaluated at one index. Beside each value goes its *trend*: what it gains when the index moves on by a
//! stride, and for how many strides that stays so. The walk then skips that far. It starts at 0 and goes both ways.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::{EvalError, Evaluator, unsupported};
use crate::{Construct, Line, Op, Place, Sort, Table, Term, TermMap, TermSet, Value};

/// At how many indices a body is evaluated, and the longest stride.
const MOST_INDICES: usize = 1 << 13;
const LONGEST_STRIDE: usize = 1 << 9;

/// A number of strides. `None` is for ever.
type Reach = Option<BigInt>;

fn shorter(a: Reach, b: &Reach) -> Reach {
    a.into_iter().chain(b.clone()).min()
}

/// How a value goes on. It says nothing unless it reaches at least 2 strides.
#[derive(Clone, Default)]
struct Trend {
    slope: BigRational,
    reach: Reach,
}

impl Trend {
    fn steady(reach: Reach) -> Trend {
        Trend {
            slope: BigRational::zero(),
            reach,
        }
    }

    fn momentary() -> Trend {
        Trend::steady(Some(BigInt::one()))
    }
}

/// For how many steps of `slope` a `distance` keeps its sign. A distance of 0 is a sign of its own.
fn keeps_sign(distance: &BigRational, slope: &BigRational) -> Reach {
    if slope.is_zero() || distance.signum() == slope.signum() {
        return None;
    }
    Some(
        (distance / slope)
            .abs()
            .ceil()
            .to_integer()
            .max(BigInt::one()),
    )
}

/// The indices `first + k * stride`, for `k` below `strides`, and those between them.
struct Block {
    first: BigInt,
    /// Each cell of the first stride, with its slope. The stride is as long as these are many.
    cells: Vec<(Value, BigRational)>,
    is_rising: bool,
    strides: Reach,
}

impl Block {
    /// Its least index, if it has one.
    fn start(&self) -> Option<BigInt> {
        match self.is_rising {
            true => Some(self.first.clone()),
            false => Some(&self.first + 1 - self.strides.as_ref()? * self.cells.len()),
        }
    }

    /// Its cells by the remainders of their indices, if they repeat.
    fn cycle(&self) -> Option<Vec<Value>> {
        let is_single = self.strides.as_ref().is_some_and(BigInt::is_one);
        let period = BigInt::from(self.cells.len());
        let cell = |remainder: usize| {
            let distance = BigInt::from(remainder) - &self.first;
            let distance = if self.is_rising { distance } else { -distance };
            let (cell, slope) = &self.cells[distance.mod_floor(&period).to_usize()?];
            (is_single || slope.is_zero()).then(|| cell.clone())
        };
        (0..self.cells.len()).map(cell).collect()
    }

    /// `None` if infinitely many cells are not 0.
    fn sum(&self) -> Option<BigRational> {
        let mut sum = BigRational::zero();
        for (cell, slope) in &self.cells {
            let first = cell.to_rational()?;
            if !first.is_zero() || !slope.is_zero() {
                let count = self.strides.clone()?;
                let gains = &count * (&count - 1) / 2;
                sum += first * count + slope * BigRational::from_integer(gains);
            }
        }
        Some(sum)
    }
}

/// The trends of the terms that depend on some variables. A term without one is of a kind that is not followed.
struct Trends<'a> {
    moving: &'a [(Term, Trend)],
    found: TermMap<Trend>,
    /// By what the stride should be multiplied, for remainders and cycles to stay the same.
    factor: &'a mut usize,
}

impl Trends<'_> {
    /// Whether a remainder by `modulus` stays the same, for an integer that gains `slope`.
    fn keeps_remainder(&mut self, slope: &BigRational, modulus: &BigInt) -> bool {
        let missing = modulus.abs() / modulus.gcd(slope.numer());
        *self.factor = (self.factor.lcm(
            &missing
                .to_usize()
                .filter(|&missing| missing <= LONGEST_STRIDE)
                .unwrap_or(1),
        ))
        .min(LONGEST_STRIDE + 1);
        missing.is_one()
    }

    /// That of the cell of `cells` at the integer `position`, which has this `trend`.
    fn in_table(&mut self, cells: &Table, position: &BigInt, trend: &Trend) -> Trend {
        let run = cells.run_at(position);
        if !self.keeps_remainder(&trend.slope, &run.cycle.len().into()) {
            return Trend::momentary();
        }
        let beyond = match trend.slope.is_positive() {
            true => run.end.cloned(),
            false => run.start.map(|start| start - 1),
        };
        let distance = beyond.map(|beyond| BigRational::from_integer(position - beyond));
        let stays = distance.and_then(|distance| keeps_sign(&distance, &trend.slope));
        Trend::steady(shorter(stays, &trend.reach))
    }
}

impl Evaluator<'_> {
    /// The trend of `root`, in the present frame.
    fn trend(&mut self, root: Term, moving: &[(Term, Trend)], factor: &mut usize) -> Option<Trend> {
        let terms = self.terms;
        let moves = |term: Term| {
            let free = terms.free_variables(term);
            moving.iter().any(|(variable, _)| free.contains(variable))
        };
        let mut parts = Vec::new();
        terms.walk_where(&[root], &mut TermSet::default(), moves, |part| {
            parts.push(part);
            !matches!(terms.op(part), Op::Forall | Op::Lambda)
        });
        parts.sort_unstable();
        let mut trends = Trends {
            moving,
            found: TermMap::default(),
            factor,
        };
        for &part in &parts {
            let trend_of = |&arg: &Term| match moves(arg) {
                true => trends.found.get(&arg).cloned(),
                false => Some(Trend::default()),
            };
            let args: Vec<Option<Trend>> = terms.args(part).iter().map(trend_of).collect();
            if let Some(trend) = self.trend_from_parts(part, args, &mut trends) {
                trends.found.insert(part, trend);
            }
        }
        match parts.is_empty() {
            true => Some(Trend::default()),
            false => trends.found.remove(&root),
        }
    }

    fn number_of(&mut self, term: Term) -> Option<BigRational> {
        self.eval(term).ok()?.to_rational()
    }

    /// The trend of `term`, from those of its arguments.
    fn trend_from_parts(
        &mut self,
        term: Term,
        mut parts: Vec<Option<Trend>>,
        trends: &mut Trends,
    ) -> Option<Trend> {
        let terms = self.terms;
        let args = terms.args(term);
        match terms.op(term) {
            Op::Variable(_) => {
                let found = trends.moving.iter().find(|(variable, _)| *variable == term);
                return found.map(|(_, trend)| trend.clone());
            }
            Op::Forall | Op::Lambda => return None,
            Op::Pattern => return parts[0].take(),
            Op::Ite => {
                let test = parts[0].take()?;
                let branch = parts[2 - usize::from(self.holds(args[0]).ok()?)].take()?;
                return Some(Trend {
                    reach: shorter(test.reach, &branch.reach),
                    ..branch
                });
            }
            op @ (Op::And | Op::Or) if self.holds(term).ok()? == (op == Op::Or) => {
                let deciding = std::iter::zip(args, parts)
                    .filter(|&(&arg, _)| self.holds(arg) == Ok(op == Op::Or));
                let trends = deciding.filter_map(|(_, trend)| trend);
                return trends.max_by_key(|trend| (trend.reach.is_none(), trend.reach.clone()));
            }
            _ => {}
        }
        let parts: Vec<Trend> = parts.into_iter().collect::<Option<_>>()?;
        let reach = parts
            .iter()
            .fold(None, |reach, part| shorter(reach, &part.reach));
        let Some(sloping) = parts.iter().position(|part| !part.slope.is_zero()) else {
            return Some(Trend::steady(reach));
        };
        let is_alone = parts[sloping + 1..].iter().all(|part| part.slope.is_zero());
        let trend = match terms.op(term) {
            Op::Add | Op::ToReal => Trend {
                slope: parts.iter().map(|part| &part.slope).sum(),
                reach: None,
            },
            Op::Mul if is_alone => {
                let mut slope = parts[sloping].slope.clone();
                for place in (0..args.len()).filter(|&place| place != sloping) {
                    slope *= self.number_of(args[place])?;
                }
                Trend { slope, reach: None }
            }
            Op::Le | Op::Eq => {
                let distance = self.number_of(args[0])? - self.number_of(args[1])?;
                Trend::steady(keeps_sign(&distance, &(&parts[0].slope - &parts[1].slope)))
            }
            Op::Div | Op::Mod if is_alone && sloping == 0 && terms.sort(term) == Sort::INT => {
                self.trend_of_division(term, &parts[0].slope, trends)?
            }
            Op::Select | Op::Apply(_) => self.trend_of_read(term, &parts, trends)?,
            _ => return None,
        };
        Some(Trend {
            reach: shorter(reach, &trend.reach),
            ..trend
        })
    }

    /// That of a quotient or a remainder, whose dividend gains `slope`.
    fn trend_of_division(
        &mut self,
        term: Term,
        slope: &BigRational,
        trends: &mut Trends,
    ) -> Option<Trend> {
        let [dividend, divisor] = [0, 1].map(|place| self.terms.args(term)[place]);
        let dividend = self.number_of(dividend)?.to_integer();
        let divisor =
            Some(self.number_of(divisor)?.to_integer()).filter(|divisor| !divisor.is_zero())?;
        let is_quotient = self.terms.op(term) == Op::Div;
        if trends.keeps_remainder(slope, &divisor) {
            let slope = if is_quotient {
                slope / &divisor
            } else {
                BigRational::zero()
            };
            return Some(Trend { slope, reach: None });
        }
        // The quotient stays until the remainder leaves its range.
        let beyond = if slope.is_positive() {
            divisor.abs()
        } else {
            -BigInt::one()
        };
        let distance = BigRational::from_integer(dividend.mod_floor(&divisor.abs()) - beyond);
        Some(Trend {
            slope: if is_quotient {
                BigRational::zero()
            } else {
                slope.clone()
            },
            reach: keeps_sign(&distance, slope),
        })
    }

    /// That of a read or a call, whose arguments have the trends `parts`.
    fn trend_of_read(&mut self, term: Term, parts: &[Trend], trends: &mut Trends) -> Option<Trend> {
        let terms = self.terms;
        if let Some((parameters, body, args)) = self.definition_of(term) {
            let values: Vec<Value> = args
                .iter()
                .map(|&arg| self.eval(arg).ok())
                .collect::<Option<_>>()?;
            let of_args = parts[parts.len() - args.len()..].iter().cloned();
            let moving: Vec<(Term, Trend)> = parameters.iter().copied().zip(of_args).collect();
            let inside = |evaluator: &mut Self| Ok(evaluator.trend(body, &moving, trends.factor));
            return self.with_values(parameters, &values, inside).ok()?;
        }
        let (cells, index) = match (terms.op(term), terms.args(term)) {
            (Op::Select, &[collection, index]) => (self.eval(collection).ok()?, index),
            (Op::Apply(symbol), &[index]) if self.is_tabulated(symbol) => {
                (self.model.function_table(terms, symbol).into(), index)
            }
            _ => return None,
        };
        let position = self.eval(index).ok()?;
        Some(trends.in_table(cells.as_table()?, position.as_int()?, parts.last()?))
    }

    /// The body of `binder` at `index`, and its trend when that gains `stride`. Outside `members` it counts as 0.
    fn cell_with_trend(
        &mut self,
        binder: Term,
        members: Option<&Table>,
        (index, stride): (BigInt, BigInt),
        factor: &mut usize,
    ) -> Result<(Value, Trend), EvalError> {
        let [variable, body] = [0, 1].map(|place| self.terms.args(binder)[place]);
        let moving = [(
            variable,
            Trend {
                slope: stride.into(),
                reach: None,
            },
        )];
        let mut reach = None;
        if let Some(members) = members {
            let mut trends = Trends {
                moving: &moving,
                found: TermMap::default(),
                factor,
            };
            reach = trends.in_table(members, &index, &moving[0].1).reach;
            if !members.get(&Place::At(index.clone())).is_true() {
                return Ok((Value::Int(BigInt::zero()), Trend::steady(reach)));
            }
        }
        self.with_value(variable, Value::Int(index), |evaluator| {
            let trend = evaluator.trend(body, &moving, factor);
            let trend = trend.ok_or_else(|| unsupported(binder, Construct::ManyValues))?;
            let reach = shorter(reach, &trend.reach);
            Ok((evaluator.eval(body)?, Trend { reach, ..trend }))
        })
    }

    /// The body of `binder` at all integers, in order. It ends early at a block that `is_enough`.
    fn blocks(
        &mut self,
        binder: Term,
        members: Option<&Table>,
        is_enough: impl Fn(&Block) -> bool,
    ) -> Result<Vec<Block>, EvalError> {
        let mut blocks = Vec::new();
        let mut indices = 0;
        for direction in [-1, 1] {
            let mut first = BigInt::from(direction.min(0));
            let mut period = 1;
            loop {
                indices += period;
                if indices > MOST_INDICES {
                    return Err(unsupported(binder, Construct::ManyValues));
                }
                let stride = BigInt::from(direction) * period;
                let mut factor = 1;
                let mut block = Block {
                    first: first.clone(),
                    cells: Vec::new(),
                    is_rising: direction > 0,
                    strides: None,
                };
                for step in 0..period {
                    let index = &first + BigInt::from(direction) * step;
                    let (cell, trend) = self.cell_with_trend(
                        binder,
                        members,
                        (index, stride.clone()),
                        &mut factor,
                    )?;
                    block.cells.push((cell, trend.slope));
                    block.strides = shorter(block.strides, &trend.reach);
                }
                let strides = block.strides.clone();
                if is_enough(&block) {
                    return Ok(vec![block]);
                }
                blocks.push(block);
                let Some(strides) = strides else { break };
                first += strides * stride;
                if period * factor <= LONGEST_STRIDE {
                    period *= factor;
                }
            }
            if direction < 0 {
                blocks.reverse();
            }
        }
        Ok(blocks)
    }

    /// The value of a quantifier or a `lambda` over the integers.
    pub(super) fn by_progressions(&mut self, binder: Term) -> Result<Value, EvalError> {
        if self.terms.op(binder) == Op::Forall {
            let fails = |block: &Block| block.cells.iter().any(|(cell, _)| !cell.is_true());
            return Ok(Value::Bool(
                !self.blocks(binder, None, fails)?.iter().any(fails),
            ));
        }
        let blocks = self.blocks(binder, None, |block| block.cycle().is_none())?;
        let mut cells = Table::constant(Line::Integers, blocks[0].cells[0].0.clone());
        for block in blocks {
            let cycle = block
                .cycle()
                .ok_or_else(|| unsupported(binder, Construct::ManyValues))?;
            cells.fill_from(block.start().as_ref(), &cycle);
        }
        Ok(cells.into())
    }

    /// The cells of the `lambda` `weights`, added up over the integers in `members`. `None` if that is undefined.
    pub(super) fn sum_by_progressions(
        &mut self,
        weights: Term,
        members: &Table,
    ) -> Result<Option<BigRational>, EvalError> {
        let blocks = self.blocks(weights, Some(members), |_| false)?;
        Ok(blocks.iter().map(Block::sum).sum())
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::{Model, Terms};

    /// The runs of the array start between these, and each index there is tried.
    const REACH: i64 = 60;

    struct Bodies {
        terms: Terms,
        index: Term,
        array: Term,
        random: Rng,
    }

    impl Bodies {
        fn number(&mut self, depth: u8) -> Term {
            let numeral = self.terms.int(self.random.i8(-9..=9));
            if depth == 0 {
                return if self.random.u8(..3) == 0 {
                    numeral
                } else {
                    self.index
                };
            }
            let [a, b] = [(); 2].map(|()| self.number(depth - 1));
            let divisor = self
                .terms
                .int(self.random.choice([-3, 2, 3, 4, 1000]).unwrap());
            match self.random.u8(..7) {
                0 => self.terms.add(&[a, b]),
                1 => self.terms.mul(&[numeral, a]),
                2 => self.terms.div(a, divisor),
                3 => self.terms.modulo(a, divisor),
                4 => self.terms.select(self.array, a),
                5 => self.terms.add(&[a, numeral]),
                _ => {
                    let test = self.formula(depth - 1);
                    self.terms.ite(test, a, b)
                }
            }
        }

        fn formula(&mut self, depth: u8) -> Term {
            let [a, b] = [(); 2].map(|()| self.number(depth));
            let atoms = [self.terms.le(a, b), self.terms.eq(a, b)];
            let atom = self.random.choice(atoms).unwrap();
            let other = match depth {
                0 => return atom,
                _ => self.formula(depth - 1),
            };
            let formulas = [
                atom,
                self.terms.and(&[atom, other]),
                self.terms.or(&[atom, other]),
            ];
            self.random.choice(formulas).unwrap()
        }

        fn model(&mut self) -> Model {
            let mut cells = Table::constant(Line::Integers, Value::Int(BigInt::zero()));
            for start in (-REACH..REACH)
                .filter(|_| self.random.u8(..30) == 0)
                .collect::<Vec<_>>()
            {
                let length = self.random.usize(1..4);
                let cycle: Vec<Value> = (0..length)
                    .map(|_| Value::Int(self.random.i8(-5..=5).into()))
                    .collect();
                cells.fill_from(Some(&start.into()), &cycle);
            }
            let mut model = Model::default();
            model.set(self.terms.as_constant(self.array).unwrap(), cells.into());
            model
        }

        fn value_at(&mut self, model: &Model, body: Term, index: i64) -> Value {
            let index = self.terms.int(index);
            let instance = self.terms.instantiate(body, &[(self.index, index)]);
            model.eval(&self.terms, instance).unwrap()
        }
    }

    #[test]
    fn skipping_gives_what_trying_each_index_does() {
        let mut terms = Terms::new();
        let sort = terms.array_sort(Sort::INT, Sort::INT);
        let mut bodies = Bodies {
            index: terms.variable(Sort::INT),
            array: terms.declare("a", sort),
            terms,
            random: Rng::with_seed(1),
        };
        let mut window = Table::constant(Line::Integers, Value::Bool(false));
        window.fill_from(Some(&(-REACH).into()), &[Value::Bool(true)]);
        window.fill_from(Some(&REACH.into()), &[Value::Bool(false)]);
        let mut compared = 0;
        for _ in 0..400 {
            let model = bodies.model();
            let parts = [bodies.formula(2), bodies.number(3)];
            let [tests, weights] = parts.map(|body| bodies.terms.lambda(bodies.index, body));
            if [tests, weights].map(|array| bodies.terms.op(array)) != [Op::Lambda; 2] {
                continue;
            }
            let mut evaluator = Evaluator::new(&bodies.terms, &model);
            let (Ok(truths), Ok(sum)) = (
                evaluator.by_progressions(tests),
                evaluator.sum_by_progressions(weights, &window),
            ) else {
                continue;
            };
            let mut expected = BigRational::zero();
            for index in -REACH..REACH {
                let truth = truths.as_table().unwrap().get(&Place::At(index.into()));
                assert_eq!(*truth, bodies.value_at(&model, parts[0], index));
                expected += bodies
                    .value_at(&model, parts[1], index)
                    .to_rational()
                    .unwrap();
            }
            assert_eq!(sum, Some(expected));
            compared += 1;
        }
        assert!(compared > 200, "{compared}");
    }
}
