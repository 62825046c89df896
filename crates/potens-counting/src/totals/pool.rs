//! Rows of numbers, as columns for the master and as a lattice.
//!
//! There may be infinitely many, so the oracle is steered to those that end the generation soon: small and sparse rows
//! first, and then extreme rows and rays.

use potens_core::{BigInt, Budget, Limits, Reason, Solver, Sort, Term, Terms};
use potens_linear::{Int, Lattice, Rational, simplest};

use super::Amounts;
use super::column_generation::{Master, Price, Pricing, Separation, whole_entries};
use super::oracle::{Answer, Oracle, Premise, exceeds, weight_of, weighted};

/// How many questions it is worth to make one row heavier.
const MOST_STEPS: usize = 160;
/// How many rows are taken as the oracle gives them, before it is asked for extreme ones.
const PLAIN_ROWS: usize = 4;
/// A row of reals is made heavier in steps down to one over this.
const FINEST: i64 = 1 << 24;
/// After this many rows, the pool gets a sparse one for each total. Such rows tend to be the edges of the cone.
const STEPS_FOR_SEEDS: usize = 8;

/// That the totals, less what the named indices add, weigh at most 0; or that their weight is a multiple of `modulus`.
#[allow(missing_docs, reason = "the sentence above says what the fields are")]
pub struct Cut {
    pub weights: Vec<Int>,
    pub modulus: Option<Int>,
    /// What that rests on.
    pub premises: Vec<Premise>,
}

/// That a row adds 0 or one of `values` to a total, because of `premises`.
#[allow(missing_docs, reason = "the sentence above says what the fields are")]
pub struct FewValues {
    pub values: Vec<Term>,
    pub premises: Vec<Premise>,
}

/// A row that the oracle has given.
struct Column {
    row: Amounts,
    /// If the master gets this in its place: the direction in which the row seems to go on for ever, or the limit that
    /// rows seem to approach.
    ray: Option<Amounts>,
}

/// The rows that some guards and literals allow.
pub struct Pool<S> {
    /// Where they come from.
    pub oracle: Oracle<S>,
    /// Which totals are counts.
    is_count: Vec<bool>,
    columns: Vec<Column>,
    has_seeds: bool,
    /// How many rows the present master has asked for, and how many of those had to be large.
    priced: usize,
    large_rows: usize,
    /// A number that no bounded row is thought to reach.
    far: Rational,
    /// The rows that the last solution of a master has used.
    pub used: Vec<Amounts>,
    /// It finds no more rows once this budget has taken so much time.
    pub(super) deadline: Option<(Budget, u64)>,
}

/// A number far beyond those in `roots`.
fn far_beyond(terms: &Terms, roots: &[Term]) -> Rational {
    let parts = terms.subterms(roots).into_iter();
    let numbers = parts.filter_map(|part| terms.literal_value(part)?.to_rational());
    let bits = numbers.map(|number| number.numer().bits() + number.denom().bits());
    Rational::from(Int::from(
        BigInt::from(1) << (2 * bits.max().unwrap_or(0) + 8),
    ))
}

impl<S: Solver> Pricing for Pool<S> {
    type Proof = Vec<Premise>;

    fn columns(&self) -> usize {
        self.columns.len()
    }

    fn column(&self, place: usize) -> impl Iterator<Item = (usize, Int)> {
        let Column { row, ray } = &self.columns[place];
        whole_entries(ray.as_ref().unwrap_or(row))
    }

    fn price(
        &mut self,
        terms: &mut Terms,
        weights: &[Int],
        limits: &Limits,
    ) -> Result<Price<Vec<Premise>>, Reason> {
        let width = self.is_count.len();
        self.priced += 1;
        if self.priced > 100 + 30 * width || self.is_late() {
            return Ok(Price::Unknown);
        } else if self.priced > STEPS_FOR_SEEDS && self.add_seeds(terms, limits)? {
            return Ok(Price::NewRow);
        } else if self
            .rows()
            .any(|row| weight_of(weights, row) > Rational::ZERO)
        {
            return Ok(Price::OldRow);
        }
        // Small rows lead to small weights.
        let is_heavy = self.oracle.is_heavy(terms, weights);
        let is_small = self.oracle.is_small(terms);
        let mut answer = self.oracle.ask(terms, &[is_heavy, is_small], limits)?;
        let is_large = matches!(answer, Answer::Impossible(_)) && is_small != Term::TRUE;
        if is_large {
            answer = self.oracle.ask(terms, &[is_heavy], limits)?;
            self.large_rows += 1;
        }
        let mut row = match answer {
            Answer::Impossible(premises) => return Ok(Price::NoRow(premises)),
            Answer::Row(row) => row,
        };
        let may_creep = (is_large && self.large_rows > PLAIN_ROWS + 2 * width)
            || !row.iter().all(Rational::is_integer);
        if may_creep
            && let ray @ Some(_) = self.push_to_extreme(terms, weights, &mut row, limits)?
        {
            self.columns.push(Column {
                row: row.clone(),
                ray,
            });
        }
        self.add_row(row);
        Ok(Price::NewRow)
    }
}

impl<S: Solver> Pool<S> {
    /// The rows of `index`, which adds `cells`, under `guards` and those `literals` that bear on it.
    /// `is_count` says which totals are counts. `solver` has no assertions.
    pub fn new(
        solver: S,
        terms: &mut Terms,
        (index, cells): (Term, &[Term]),
        is_count: Vec<bool>,
        guards: &[Premise],
        literals: &[Term],
    ) -> Self {
        let claims = guards.iter().map(|guard| guard.claim);
        let roots: Vec<Term> = claims.chain(cells.iter().copied()).collect();
        Pool {
            oracle: Oracle::new(solver, terms, index, cells, guards, literals),
            is_count,
            columns: Vec::new(),
            has_seeds: false,
            priced: 0,
            large_rows: 0,
            far: far_beyond(terms, &roots),
            used: Vec::new(),
            deadline: None,
        }
    }

    fn is_late(&self) -> bool {
        self.deadline
            .is_some_and(|(budget, time)| budget.time() > time)
    }

    fn rows(&self) -> impl Iterator<Item = &Amounts> {
        self.columns.iter().map(|column| &column.row)
    }

    /// Adds a row that is known to be allowed.
    pub fn add_row(&mut self, row: Amounts) {
        self.columns.push(Column { row, ray: None });
    }

    /// Adds a sparse row for each total, the first time. Says whether there was one.
    fn add_seeds(&mut self, terms: &mut Terms, limits: &Limits) -> Result<bool, Reason> {
        let before = self.columns.len();
        if !std::mem::replace(&mut self.has_seeds, true) && self.is_count.contains(&false) {
            for place in 0..self.is_count.len() {
                if let Some(row) = self.oracle.sparse_row(terms, place, limits)? {
                    self.add_row(row);
                }
            }
        }
        Ok(self.columns.len() > before)
    }

    /// A cut that contradicts the constraints of `master`. `actual` is what the rows add up to in the candidate.
    pub fn separate(
        &mut self,
        terms: &mut Terms,
        master: &mut Master,
        actual: &[Rational],
        limits: &Limits,
    ) -> Result<Option<Cut>, Reason> {
        self.priced = 0;
        self.large_rows = 0;
        let is_broken = |weights: &[Int]| weight_of(weights, actual) > Rational::ZERO;
        Ok(match master.separate(terms, self, is_broken, limits)? {
            Separation::Cut { weights, proof } => Some(Cut {
                weights,
                modulus: None,
                premises: proof,
            }),
            Separation::Inside(shares) => {
                let used = self
                    .rows()
                    .zip(shares)
                    .filter(|(_, share)| *share > Rational::ZERO);
                self.used = used.map(|(row, _)| row.clone()).collect();
                None
            }
            Separation::Undecided => None,
        })
    }

    /// Makes `cut` hold in more cases, by dropping the literals that it can do without.
    pub fn generalise(&mut self, terms: &mut Terms, cut: &mut Cut, limits: &Limits) {
        if cut.modulus.is_none() {
            let is_heavy = self.oracle.is_heavy(terms, &cut.weights);
            let premises = std::mem::take(&mut cut.premises);
            cut.premises = self
                .oracle
                .fewer_premises(terms, premises, is_heavy, limits);
        }
    }

    /// The cut with these `weights`, if no row has positive weight.
    pub fn cut_with(
        &mut self,
        terms: &mut Terms,
        weights: Vec<Int>,
        limits: &Limits,
    ) -> Result<Option<Cut>, Reason> {
        let is_heavy = self.oracle.is_heavy(terms, &weights);
        Ok(match self.oracle.ask(terms, &[is_heavy], limits)? {
            Answer::Impossible(premises) => Some(Cut {
                weights,
                modulus: None,
                premises,
            }),
            Answer::Row(_) => None,
        })
    }

    /// Makes `row` as heavy as it gets in the same counts, or gives a ray along which it has no end.
    /// Otherwise the rows might creep towards a bound one by one.
    fn push_to_extreme(
        &mut self,
        terms: &mut Terms,
        weights: &[Int],
        row: &mut Amounts,
        limits: &Limits,
    ) -> Result<Option<Amounts>, Reason> {
        let weight = weighted(terms, weights, &self.oracle.cells);
        let sort = terms.sort(weight);
        let mut wanted = vec![Term::TRUE];
        for place in (0..row.len()).filter(|&place| self.is_count[place]) {
            let bit = terms.number(Sort::INT, row[place].to_big());
            wanted.push(terms.eq(self.oracle.cells[place], bit));
        }
        let mut heavier = |oracle: &mut Oracle<S>, row: &Amounts, gain: &Rational| {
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
            let ray: Amounts = distant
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
        let mut gain = Rational::ONE;
        let mut is_growing = true;
        for _ in 0..MOST_STEPS {
            // A round bound keeps the numbers short. For integers it asks for exactly `gain` more.
            let present = weight_of(weights, row);
            let bound = &Rational::from((&(&present + &gain) / &finest).ceil()) * &finest;
            match heavier(
                &mut self.oracle,
                row,
                &(&(&bound - &present) - &(&finest / &Rational::from(2))),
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
    pub fn separate_by_remainders(
        &mut self,
        terms: &mut Terms,
        actual: &[Rational],
        limits: &Limits,
    ) -> Result<Option<Cut>, Reason> {
        let sparse = |row: &Amounts| {
            row.iter()
                .map(Rational::floor)
                .enumerate()
                .filter(|entry| !entry.1.is_zero())
                .collect()
        };
        let mut lattice = Lattice::default();
        let target = actual.iter().map(Rational::floor).collect::<Vec<Int>>();
        self.rows().for_each(|row| lattice.add(sparse(row)));
        while let Some((weights, modulus)) = lattice.separate(&target).filter(|_| !self.is_late()) {
            let weight = weighted(terms, &weights, &self.oracle.cells);
            let divisor = terms.int(modulus.to_big());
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
                    self.add_row(row);
                }
            }
        }
        Ok(None)
    }

    /// The values other than 0 that a row can add to the total at `place`, and why, if they are at most `most`.
    pub fn values(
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
