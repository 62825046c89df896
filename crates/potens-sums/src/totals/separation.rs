//! Column generation: looking for weights under which the totals weigh more than 0, and no row does.
//!
//! A linear program asks whether the totals can be a sum of the rows known so far. If not, it gives weights, and the
//! oracle gives a row of positive weight or proves the cut. The same goes for remainders, with a lattice.

use std::collections::BTreeMap;

use potens_core::{Limits, Reason, Solver, Sort, Term, Terms};
use potens_linear::{Int, Lattice, Program, Rational, Solution};

use super::case::{Constraint, Form, connected};
use super::oracle::{Answer, Oracle, Premise, Row, exceeds, weight_of, weighted};
use crate::objective::simplest;

/// How many questions it is worth to make one row heavier.
const MOST_STEPS: usize = 160;
/// How many rows are taken as the oracle gives them, before it is asked for extreme ones.
const PLAIN_ROWS: usize = 4;
/// A row of reals is made heavier in steps down to one over this.
const FINEST: i64 = 1 << 24;
/// After this many rows, the pool gets a sparse one for each total. Such rows tend to be the edges of the cone.
const STEPS_FOR_SEEDS: usize = 8;

/// That the totals, less what the named indices add, weigh at most 0; or that their weight is a multiple of `modulus`.
pub(super) struct Cut {
    pub(super) weights: Vec<Int>,
    pub(super) modulus: Option<Int>,
    pub(super) premises: Vec<Premise>,
}

/// That a row adds 0 or one of `values` to a total, because of `premises`.
pub(super) struct FewValues {
    pub(super) values: Vec<Term>,
    pub(super) premises: Vec<Premise>,
}

/// The rows that a case allows.
pub(super) struct Pool<S> {
    pub(super) oracle: Oracle<S>,
    /// Which totals are counts.
    is_count: Vec<bool>,
    rows: Vec<Row>,
    /// The directions in which a row seems to go on for ever, and the limits that rows seem to approach.
    /// Each with a row that is far along it.
    rays: Vec<(Row, Row)>,
    has_seeds: bool,
    /// A number that no bounded row is thought to reach.
    far: Rational,
    /// The rows that the last solution of a program has used.
    pub(super) used: Vec<Row>,
}

/// `numbers`, scaled to whole ones.
fn whole(numbers: &[Rational]) -> Vec<Int> {
    let factor = Rational::primitive_factor(numbers.iter());
    numbers
        .iter()
        .map(|number| (number * &factor).floor())
        .collect()
}

/// A program whose first constraints say that each of `rests` is a sum of rows, and the factor that each has got.
fn program(rests: &[Form], constraints: &[Constraint]) -> (Program, Vec<Int>) {
    let groups: Vec<Vec<Term>> = constraints
        .iter()
        .map(|own| own.sum.iter().map(|entry| entry.0).collect())
        .collect();
    let seeds = rests
        .iter()
        .flat_map(|rest| rest.sum.iter().map(|entry| entry.0));
    let (mut all, mut factors) = (Vec::new(), Vec::new());
    for rest in rests {
        let numbers = rest
            .sum
            .iter()
            .map(|entry| &entry.1)
            .chain([&rest.constant]);
        let factor = numbers.fold(Int::ONE, |factor, number| factor.lcm(number.denominator()));
        let scaled = |number: &Rational| (number * &Rational::from(factor.clone())).floor();
        let sum = rest
            .sum
            .iter()
            .map(|(term, times)| (*term, -&scaled(times)))
            .collect();
        all.push(Constraint {
            sum,
            range: [(); 2].map(|()| Some(scaled(&rest.constant))),
        });
        factors.push(factor);
    }
    all.extend(
        connected(&groups, seeds)
            .into_iter()
            .map(|place| constraints[place].clone()),
    );
    let mut columns: BTreeMap<Term, Vec<(usize, Int)>> = BTreeMap::new();
    for (place, constraint) in all.iter().enumerate() {
        for (unknown, times) in &constraint.sum {
            columns
                .entry(*unknown)
                .or_default()
                .push((place, times.clone()));
        }
    }
    let mut program = Program::new(all.into_iter().map(|own| own.range).collect());
    columns
        .values()
        .for_each(|column| program.add_column(column, true));
    (program, factors)
}

fn add_row(program: &mut Program, factors: &[Int], row: &[Rational]) {
    let entries = whole(row)
        .into_iter()
        .zip(factors)
        .map(|(cell, factor)| &cell * factor);
    let entries: Vec<(usize, Int)> = entries
        .enumerate()
        .filter(|entry| !entry.1.is_zero())
        .collect();
    program.add_column(&entries, false);
}

impl<S: Solver> Pool<S> {
    pub(super) fn new(oracle: Oracle<S>, is_count: Vec<bool>, far: Rational) -> Self {
        Pool {
            oracle,
            is_count,
            rows: Vec::new(),
            rays: Vec::new(),
            has_seeds: false,
            far,
            used: Vec::new(),
        }
    }

    /// A cut that no values of `rests` satisfy within `constraints`. `actual` are their values in the candidate.
    pub(super) fn separate(
        &mut self,
        terms: &mut Terms,
        rests: &[Form],
        constraints: &[Constraint],
        actual: &[Rational],
        limits: &Limits,
    ) -> Result<Option<Cut>, Reason> {
        let (mut program, factors) = program(rests, constraints);
        // For each column of the program, a true row that is like it.
        let mut columns = self.rows.clone();
        self.rows
            .iter()
            .for_each(|row| add_row(&mut program, &factors, row));
        for (ray, row) in &self.rays {
            add_row(&mut program, &factors, ray);
            columns.push(row.clone());
        }
        let mut large_rows = 0;
        for step in 0..100 + 30 * rests.len() {
            if step == STEPS_FOR_SEEDS && !std::mem::replace(&mut self.has_seeds, true) {
                for place in 0..rests.len() {
                    if let Some(row) = self.oracle.sparse_row(terms, place, limits)? {
                        add_row(&mut program, &factors, &row);
                        columns.push(row.clone());
                        self.rows.push(row);
                    }
                }
            }
            let weights = match program.solve(true, &|| limits.poll().is_err()) {
                Solution::Values(values) => {
                    let times = &values[values.len() - columns.len()..];
                    self.used = columns
                        .into_iter()
                        .zip(times)
                        .filter(|own| *own.1 > Rational::ZERO)
                        .map(|own| own.0)
                        .collect();
                    break;
                }
                Solution::Weights(weights) => {
                    let own = weights
                        .iter()
                        .zip(&factors)
                        .map(|(weight, factor)| Rational::from(weight * factor));
                    whole(&own.collect::<Vec<_>>())
                }
                Solution::Stopped => Vec::new(),
            };
            let is_light = |row: &Row| weight_of(&weights, row) <= Rational::ZERO;
            if weight_of(&weights, actual) <= Rational::ZERO || !self.rows.iter().all(is_light) {
                limits.poll()?;
                if program.make_exact() {
                    continue;
                } else {
                    break;
                }
            }
            let weight = weighted(terms, &weights, &self.oracle.cells);
            let is_positive = exceeds(terms, weight, &Rational::ZERO);
            // Small rows lead to small weights.
            let is_small = self.oracle.is_small(terms);
            let mut answer = self.oracle.ask(terms, &[is_positive, is_small], limits)?;
            let is_large = matches!(answer, Answer::Impossible(_));
            if is_large {
                answer = self.oracle.ask(terms, &[is_positive], limits)?;
            }
            large_rows += usize::from(is_large);
            let mut row = match answer {
                Answer::Impossible(premises) => {
                    return Ok(Some(Cut {
                        weights,
                        modulus: None,
                        premises,
                    }));
                }
                Answer::Row(row) => row,
            };
            let may_creep = (is_large && large_rows > PLAIN_ROWS + 2 * rests.len())
                || !row.iter().all(Rational::is_integer);
            if may_creep
                && let Some(ray) = self.push_to_extreme(terms, &weights, &mut row, limits)?
            {
                add_row(&mut program, &factors, &ray);
                self.rays.push((ray, row.clone()));
                columns.push(row.clone());
            }
            add_row(&mut program, &factors, &row);
            columns.push(row.clone());
            self.rows.push(row);
        }
        Ok(None)
    }

    /// Makes `row` as heavy as it gets in the same counts, or gives a ray along which it has no end.
    /// Otherwise the rows might creep towards a bound one by one.
    fn push_to_extreme(
        &mut self,
        terms: &mut Terms,
        weights: &[Int],
        row: &mut Row,
        limits: &Limits,
    ) -> Result<Option<Row>, Reason> {
        let weight = weighted(terms, weights, &self.oracle.cells);
        let (sort, mut wanted) = (terms.sort(weight), vec![Term::TRUE]);
        for place in (0..row.len()).filter(|&place| self.is_count[place]) {
            let bit = terms.number(Sort::INT, row[place].to_big());
            wanted.push(terms.eq(self.oracle.cells[place], bit));
        }
        let mut heavier = |oracle: &mut Oracle<S>, row: &Row, gain: &Rational| {
            wanted[0] = exceeds(terms, weight, &(&weight_of(weights, row) + gain));
            oracle
                .ask(terms, &wanted, limits)
                .map(|answer| match answer {
                    Answer::Row(row) => Some(row),
                    Answer::Impossible(_) => None,
                })
        };
        let heaviest = weights.iter().map(Int::abs).max().unwrap_or_default();
        let far = &self.far * &Rational::from(heaviest);
        if let Some(distant) = heavier(&mut self.oracle, row, &far)? {
            let ray: Row = distant
                .iter()
                .zip(&*row)
                .map(|(to, from)| to - from)
                .collect();
            let beyond = distant
                .iter()
                .zip(&ray)
                .map(|(start, step)| start + &(step * &far));
            let mut is_there = Vec::new();
            for (&cell, value) in self.oracle.cells.iter().zip(beyond) {
                let value = terms.number(terms.sort(cell), value.to_big());
                is_there.push(terms.eq(cell, value));
            }
            *row = distant;
            let is_ray = matches!(self.oracle.ask(terms, &is_there, limits)?, Answer::Row(_));
            return Ok(is_ray.then_some(ray));
        }
        let is_whole = sort == Sort::INT;
        let finest = Rational::new(
            Int::ONE,
            if is_whole {
                Int::ONE
            } else {
                Int::from(FINEST)
            },
        );
        let (mut gain, mut is_growing) = (Rational::ONE, true);
        for _ in 0..MOST_STEPS {
            // A round bound keeps the numbers short. For integers it asks for exactly `gain` more.
            let own = weight_of(weights, row);
            let bound = &Rational::from((&(&own + &gain) / &finest).ceil()) * &finest;
            match heavier(
                &mut self.oracle,
                row,
                &(&(&bound - &own) - &(&finest / &Rational::from(2))),
            )? {
                Some(better) => *row = better,
                None if gain <= finest => break,
                None => is_growing = false,
            }
            gain = (&gain * &Rational::new(if is_growing { 8 } else { 1 }.into(), 2.into()))
                .max(finest.clone());
        }
        // Under a strict bound no row is the heaviest, and the simplest fractions near this one stand for the limit.
        let margin = (&finest * &Rational::from(16)).to_big();
        let limit = |cell: &Rational| {
            Rational::from(&simplest(
                &(cell.to_big() - &margin),
                &(cell.to_big() + &margin),
            ))
        };
        Ok((!is_whole).then(|| row.iter().map(limit).collect()))
    }

    /// A cut by remainders that `actual` breaks. All totals are integers.
    pub(super) fn separate_by_remainders(
        &mut self,
        terms: &mut Terms,
        actual: &[Rational],
        limits: &Limits,
    ) -> Result<Option<Cut>, Reason> {
        let sparse = |row: &Row| {
            row.iter()
                .map(Rational::floor)
                .enumerate()
                .filter(|entry| !entry.1.is_zero())
                .collect()
        };
        let (mut lattice, target) = (
            Lattice::default(),
            actual.iter().map(Rational::floor).collect::<Vec<Int>>(),
        );
        self.rows.iter().for_each(|row| lattice.add(sparse(row)));
        while let Some((weights, modulus)) = lattice.separate(&target) {
            let (weight, divisor) = (
                weighted(terms, &weights, &self.oracle.cells),
                terms.int(modulus.to_big()),
            );
            let divides = terms.divides(divisor, weight);
            let has_remainder = terms.not(divides);
            match self.oracle.ask(terms, &[has_remainder], limits)? {
                Answer::Impossible(premises) => {
                    return Ok(Some(Cut {
                        weights,
                        modulus: Some(modulus),
                        premises,
                    }));
                }
                Answer::Row(row) => {
                    lattice.add(sparse(&row));
                    self.rows.push(row);
                }
            }
        }
        Ok(None)
    }

    /// The values other than 0 that a row can add to the total at `place`, and why, if they are at most `most`.
    pub(super) fn values(
        &mut self,
        terms: &mut Terms,
        place: usize,
        most: usize,
        limits: &Limits,
    ) -> Result<Option<FewValues>, Reason> {
        let cell = self.oracle.cells[place];
        let mut values = vec![terms.zero(terms.sort(cell))];
        while values.len() <= most + 1 {
            let is_new = terms.is_none_of(cell, &values);
            match self.oracle.ask(terms, &[is_new], limits)? {
                Answer::Impossible(premises) => {
                    let values = values.split_off(1);
                    return Ok(Some(FewValues { values, premises }));
                }
                Answer::Row(row) => {
                    values.push(terms.number(terms.sort(cell), row[place].to_big()))
                }
            }
        }
        Ok(None)
    }
}
