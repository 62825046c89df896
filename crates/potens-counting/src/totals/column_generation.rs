//! Column generation (Dantzig and Wolfe), for feasibility alone: the weights of a cut are a Farkas certificate.
//!
//! The *master* is a linear program whose columns are the rows known so far. If it has no solution, it gives weights.
//! *Pricing* then answers with a row of positive weight, or proves that there is none.

use std::collections::BTreeMap;

use potens_core::{Limits, Reason, Term, TermMap, Terms, spend_steps, tuning};
use potens_linear::{Int, Program, Range, Rational, Solution};

use super::Amounts;
use super::case::{Constraint, Form, connected};
use super::oracle::weight_of;

/// The answer to whether some row has positive weight.
pub enum Price<P> {
    /// One has, and there are more columns now.
    NewRow,
    /// One of the columns has. The weights were rounded badly.
    OldRow,
    /// None has, for this reason.
    NoRow(P),
    /// It is not worth finding out.
    Unknown,
}

/// A source of rows.
pub trait Pricing {
    /// Why no row has positive weight.
    type Proof;

    /// How many columns there are so far.
    fn columns(&self) -> usize;

    /// The column at `place`: each total that its row adds to, with the amount. Any positive multiple will do.
    fn column(&self, place: usize) -> impl Iterator<Item = (usize, Int)>;

    /// Looks for a row of positive weight.
    fn price(
        &mut self,
        terms: &mut Terms,
        weights: &[Int],
        limits: &Limits,
    ) -> Result<Price<Self::Proof>, Reason>;
}

/// How column generation has ended.
pub enum Separation<P> {
    /// No row has positive weight, and yet the totals have.
    Cut {
        /// One for each total.
        weights: Vec<Int>,
        /// Why no row has.
        proof: P,
    },
    /// The constraints hold with these fractional multiples of the columns.
    Inside(Vec<Rational>),
    /// Neither was found.
    Undecided,
}

/// `numbers`, scaled to whole ones, without the zeros.
pub(super) fn whole_entries(numbers: &[Rational]) -> impl Iterator<Item = (usize, Int)> {
    let factor = Rational::primitive_factor(numbers.iter());
    let entries = numbers
        .iter()
        .enumerate()
        .filter(|(_, number)| !number.is_zero());
    entries.map(move |(place, number)| (place, (number * &factor).floor()))
}

/// Rows that are taken to be all that there are.
pub struct Listed(pub Vec<Amounts>);

impl Pricing for Listed {
    type Proof = ();

    fn columns(&self) -> usize {
        self.0.len()
    }

    fn column(&self, place: usize) -> impl Iterator<Item = (usize, Int)> {
        whole_entries(&self.0[place])
    }

    fn price(&mut self, _: &mut Terms, weights: &[Int], _: &Limits) -> Result<Price<()>, Reason> {
        let is_heavy = |row: &Amounts| weight_of(weights, row) > Rational::ZERO;
        Ok(if self.0.iter().any(is_heavy) {
            Price::OldRow
        } else {
            Price::NoRow(())
        })
    }
}

/// Linear constraints on some totals, which have to be a sum of rows.
pub struct Master {
    program: Program,
    /// For each total, its coefficient in each constraint.
    coefficients: Vec<Vec<(usize, Int)>>,
    constraints: usize,
    /// How many columns stand for other unknowns, and how many for rows.
    free_columns: usize,
    row_columns: usize,
    /// Whether it asks for weights on few constraints from the start.
    prefers_sparse: bool,
    is_guessing: bool,
}

fn exactly(target: &[Int]) -> Vec<Range> {
    let point = |count: &Int| [Some(count.clone()), Some(count.clone())];
    target.iter().map(point).collect()
}

/// The entries of each unknown that is no total.
type FreeColumns = BTreeMap<Term, Vec<(usize, Int)>>;

impl Master {
    fn new(ranges: Vec<Range>, coefficients: Vec<Vec<(usize, Int)>>, free: FreeColumns) -> Master {
        let constraints = ranges.len();
        let mut program = Program::new(ranges);
        for column in free.values() {
            program.add_column(column, true);
        }
        Master {
            program,
            coefficients,
            constraints,
            free_columns: free.len(),
            row_columns: 0,
            prefers_sparse: false,
            is_guessing: false,
        }
    }

    /// The constraints that the totals are exactly `target`.
    pub fn exact(target: &[Int]) -> Master {
        let coefficients = (0..target.len()).map(|total| vec![(total, Int::ONE)]);
        Master::new(exactly(target), coefficients.collect(), FreeColumns::new())
    }

    /// The given `constraints`. Each of `totals` is its offset plus what the rows add, and `fixed` terms are constants.
    pub fn under(
        constraints: &[&Constraint],
        totals: &[Term],
        offsets: &[Int],
        fixed: &TermMap<Int>,
    ) -> Master {
        let places: TermMap<usize> = totals.iter().copied().zip(0..).collect();
        let mut coefficients = vec![Vec::new(); totals.len()];
        let mut free = FreeColumns::new();
        let mut ranges = Vec::new();
        for (place, constraint) in constraints.iter().enumerate() {
            let mut known = Int::ZERO;
            for (term, times) in &constraint.sum {
                match (places.get(term), fixed.get(term)) {
                    (Some(&total), _) => {
                        known += &(times * &offsets[total]);
                        coefficients[total].push((place, times.clone()));
                    }
                    (None, Some(value)) => known += &(times * value),
                    (None, None) => free.entry(*term).or_default().push((place, times.clone())),
                }
            }
            let range = constraint.range.clone();
            ranges.push(range.map(|bound| bound.map(|bound| &bound - &known)));
        }
        Master::new(ranges, coefficients, free)
    }

    /// That the rows add up to `rests`, whose unknowns satisfy those of `constraints` that bear on them.
    pub fn of_forms(rests: &[Form], constraints: &[Constraint]) -> Master {
        let mut all = Vec::new();
        let mut coefficients = Vec::new();
        for (place, rest) in rests.iter().enumerate() {
            let numbers = rest.sum.iter().map(|(_, times)| times);
            let factor = (numbers.chain([&rest.constant]))
                .fold(Int::ONE, |factor, number| factor.lcm(number.denominator()));
            let scaled = |number: &Rational| (number * &Rational::from(factor.clone())).floor();
            let sum = rest
                .sum
                .iter()
                .map(|(term, times)| (*term, -&scaled(times)));
            all.push(Constraint {
                sum: sum.collect(),
                range: [(); 2].map(|()| Some(scaled(&rest.constant))),
            });
            coefficients.push(vec![(place, factor)]);
        }
        let groups: Vec<Vec<Term>> = constraints.iter().map(Constraint::unknowns).collect();
        let seeds: Vec<Term> = all.iter().flat_map(Constraint::unknowns).collect();
        let bearing = connected(&groups, seeds).into_iter();
        all.extend(bearing.map(|place| constraints[place].clone()));
        let mut free = FreeColumns::new();
        for (place, constraint) in all.iter().enumerate() {
            for (unknown, times) in &constraint.sum {
                free.entry(*unknown)
                    .or_default()
                    .push((place, times.clone()));
            }
        }
        let ranges = all.into_iter().map(|constraint| constraint.range).collect();
        Master::new(ranges, coefficients, free).sparse()
    }

    /// This master, which asks for weights on few constraints from the start. Such cuts have better witnesses.
    pub fn sparse(self) -> Master {
        Master {
            prefers_sparse: true,
            ..self
        }
    }

    /// Aims an exact master at other totals. What it finds for those is only a guess, and not worth exact arithmetic.
    pub(crate) fn retarget(&mut self, target: &[Int]) {
        self.program.set_ranges(exactly(target));
        self.is_guessing = true;
    }

    fn add_columns(&mut self, rows: &impl Pricing, limits: &Limits) -> Result<(), Reason> {
        while self.row_columns < rows.columns() {
            limits.poll()?;
            let mut column = vec![Int::ZERO; self.constraints];
            for (total, amount) in rows.column(self.row_columns) {
                for (constraint, times) in &self.coefficients[total] {
                    column[*constraint] += &(times * &amount);
                }
            }
            let mut entries: Vec<(usize, Int)> = column.into_iter().enumerate().collect();
            entries.retain(|(_, entry)| !entry.is_zero());
            self.program.add_column(&entries, false);
            self.row_columns += 1;
        }
        Ok(())
    }

    /// The weight of each total, from those of the constraints.
    fn weights(&self, duals: &[Int]) -> Vec<Int> {
        let weight = |entries: &Vec<(usize, Int)>| {
            entries.iter().fold(Int::ZERO, |sum, (constraint, times)| {
                &sum + &(times * &duals[*constraint])
            })
        };
        let weights: Vec<Int> = self.coefficients.iter().map(weight).collect();
        let divisor = Int::gcd_of(&weights).max(Int::ONE);
        weights
            .iter()
            .map(|weight| weight.div_floor(&divisor))
            .collect()
    }

    /// Goes on in exact arithmetic, and says whether that is a change.
    fn refine(&mut self) -> bool {
        !self.is_guessing && self.program.make_exact()
    }

    /// Generates rows until they satisfy the constraints, or until there is a cut with weights that `is_broken` accepts.
    /// That is to say whether the candidate's own totals weigh more than 0.
    pub fn separate<P: Pricing>(
        &mut self,
        terms: &mut Terms,
        rows: &mut P,
        is_broken: impl Fn(&[Int]) -> bool,
        limits: &Limits,
    ) -> Result<Separation<P::Proof>, Reason> {
        let mut is_sparse = self.prefers_sparse;
        let brief = (limits.clone()).with_effort(tuning::EFFORT_FOR_DENSE_CUT.get());
        loop {
            limits.poll()?;
            self.add_columns(rows, limits)?;
            spend_steps(self.constraints as u64);
            let weights = match self.program.solve(is_sparse, &|| limits.poll().is_err()) {
                Solution::Values(values) => {
                    // Rounding can leave a share just below zero.
                    let shares = values.into_iter().skip(self.free_columns);
                    let shares = shares.map(|share| share.max(Rational::ZERO));
                    return Ok(Separation::Inside(shares.collect()));
                }
                Solution::Weights(duals) => self.weights(&duals),
                Solution::Stopped => {
                    limits.poll()?;
                    if self.refine() {
                        continue;
                    }
                    return Ok(Separation::Undecided);
                }
            };
            match rows.price(terms, &weights, if is_sparse { limits } else { &brief }) {
                Ok(Price::NewRow) => {}
                Ok(Price::NoRow(proof)) if is_broken(&weights) => {
                    return Ok(Separation::Cut { weights, proof });
                }
                Ok(Price::NoRow(_) | Price::OldRow) if self.refine() => {}
                Ok(_) => return Ok(Separation::Undecided),
                Err(Reason::Effort) if !is_sparse => is_sparse = true,
                Err(reason) => return Err(reason),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rows that come to light one at a time, as an oracle gives them.
    struct Hidden {
        all: Vec<Amounts>,
        known: Listed,
    }

    impl Pricing for Hidden {
        type Proof = ();

        fn columns(&self) -> usize {
            self.known.columns()
        }

        fn column(&self, place: usize) -> impl Iterator<Item = (usize, Int)> {
            self.known.column(place)
        }

        fn price(
            &mut self,
            _: &mut Terms,
            weights: &[Int],
            _: &Limits,
        ) -> Result<Price<()>, Reason> {
            let is_heavy = |row: &&Amounts| weight_of(weights, row) > Rational::ZERO;
            let Some(row) = self.all.iter().find(is_heavy) else {
                return Ok(Price::NoRow(()));
            };
            if self.known.0.contains(row) {
                return Ok(Price::OldRow);
            }
            self.known.0.push(row.clone());
            Ok(Price::NewRow)
        }
    }

    #[test]
    fn it_ends_with_a_true_cut_or_with_multiples_that_add_up() {
        let mut cuts = 0;
        let mut sums = 0;
        for seed in 0..400 {
            let mut random = fastrand::Rng::with_seed(seed);
            let width = random.usize(1..6);
            let mut vector = || Vec::from_iter((0..width).map(|_| Int::from(random.i64(-2..4))));
            let amounts =
                |vector: Vec<Int>| Amounts::from_iter(vector.into_iter().map(Rational::from));
            let target = vector();
            let all: Vec<Amounts> = (0..6).map(|_| amounts(vector())).collect();
            let mut rows = Hidden {
                all,
                known: Listed(Vec::new()),
            };
            let limits = Limits::default();
            let found =
                Master::exact(&target).separate(&mut Terms::new(), &mut rows, |_| true, &limits);
            match found.unwrap() {
                Separation::Cut { weights, .. } => {
                    assert!(weight_of(&weights, &amounts(target)) > Rational::ZERO);
                    assert!(
                        rows.all
                            .iter()
                            .all(|row| weight_of(&weights, row) <= Rational::ZERO)
                    );
                    cuts += 1;
                }
                Separation::Inside(shares) => {
                    let mut sum = vec![Rational::ZERO; width];
                    for (place, share) in shares.iter().enumerate() {
                        for (total, amount) in rows.column(place) {
                            sum[total] = &sum[total] + &(share * &Rational::from(amount));
                        }
                    }
                    assert_eq!(sum, amounts(target));
                    sums += 1;
                }
                Separation::Undecided => panic!("seed {seed}"),
            }
        }
        assert!(cuts > 50 && sums > 50, "{cuts} cuts, {sums} sums");
    }
}
