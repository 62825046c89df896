//! One round of counting for one block: find rows for the candidate's counts, or a lemma that it breaks.
//!
//! The steps go from the most general lemma to the least:
//! 1. a cut on whole counts, with the parameters free;
//! 2. a cut on the unnamed rows, with the parameters fixed, which becomes a lemma about a witness;
//! 3. a modular cut, and last a variable for the multiplicity of a row.

mod block;
mod implicant;
mod lemmas;
mod views;

use potens_core::{
    Limits, Model, Reason, Solver, SortKind, Statistics, Term, TermMap, TermSet, Terms, Value,
};
use potens_linear::{Int, Rational};

use crate::lowering::{Lowering, Progress, values};
use crate::rows::{
    Cut, Decomposition, Multiset, Pool, RowOracle, Separation, decompose, remainder,
};
use crate::totals::Master;
pub(crate) use block::{Block, Members, blocks};
pub(crate) use implicant::Implicant;
pub(crate) use lemmas::Shown;
use views::View;

/// A pool with at most this many rows is listed whole when there is an integer gap.
const TINY_POOL: usize = 24;

/// What rounds leave for the final check around them.
#[derive(Default)]
pub(crate) struct Notes {
    pub(crate) statistics: Statistics,
    /// Assumptions under which the next candidate should have rows.
    pub(crate) hint: Vec<Term>,
    /// Whether a hint has failed since the last lemma, so that the candidate's own numbers must be dealt with.
    pub(crate) must_be_exact: bool,
    /// When explaining, the cuts so far.
    pub(crate) shown: Option<Vec<Shown>>,
}

pub(crate) struct Round<'a, S, O> {
    pub(crate) terms: &'a mut Terms,
    pub(crate) lowering: &'a mut Lowering,
    pub(crate) block: &'a mut Block<O>,
    pub(crate) notes: &'a mut Notes,
    pub(crate) solver: &'a S,
    pub(crate) model: &'a Model,
    pub(crate) implicant: &'a Implicant,
    /// The active guards of the table.
    pub(crate) active: &'a [usize],
    /// The variables of all counts.
    pub(crate) counts: &'a TermSet,
    pub(crate) limits: &'a Limits,
}

impl<S: Solver, O: RowOracle<S>> Round<'_, S, O> {
    pub(crate) fn wholes(&self) -> Vec<Term> {
        self.block
            .members
            .counts
            .iter()
            .map(|&count| self.lowering.tables[self.block.members.table].counts[count].whole)
            .collect()
    }

    pub(crate) fn rests(&mut self, only_exceptional: bool) -> Result<Vec<Term>, Reason> {
        let members = &self.block.members;
        members
            .counts
            .iter()
            .map(|&count| {
                self.lowering
                    .rest(self.terms, members.table, count, only_exceptional)
            })
            .collect()
    }

    /// The counts of the rows that satisfy every condition of `view`.
    pub(crate) fn ordinary(&mut self, view: &View) -> Result<Vec<Term>, Reason> {
        if view.premises.iter().any(|premise| premise.has_exceptions) {
            self.rests(true)
        } else {
            Ok(self.wholes())
        }
    }

    fn numbers(&self, lowered: &[Term]) -> Result<Vec<Int>, Reason> {
        Ok(values(self.terms, self.model, lowered.iter().copied())?
            .iter()
            .map(|value| value.as_int().map(Int::from).unwrap_or_default())
            .collect())
    }

    /// The unnamed rows of the candidate. `None` if there is a new lemma or a hint instead.
    pub(crate) fn run(&mut self) -> Result<Option<Multiset>, Reason> {
        let view = self.guarded_view()?;
        let table = &self.lowering.tables[self.block.members.table];
        let is_opaque = table.is_opaque;
        let is_plain = table.named.is_empty()
            && self.block.parameters.is_empty()
            && self.block.listed.is_empty();
        if !is_plain
            && !table.has_spare_index(self.terms)
            && self.block.proposed.is_empty()
            && self.cut_whole(&view)?
        {
            return Ok(None);
        }
        let unnamed = self.rests(false)?;
        if unnamed != self.block.unnamed {
            self.set_unnamed(unnamed);
        }
        let view = self.unlisted_view(view);
        let mut pool = if is_opaque {
            self.copies(&view)?
        } else {
            self.fixed_problem(&view)
                .map(|problem| self.take_pool(&problem))?
        };
        let rows = if self.lowering.outbox.take_progress() == Progress::Unchanged {
            self.find_rows(&view, &mut pool)
        } else {
            Ok(None)
        };
        self.return_pool(pool);
        let Some(mut rows) = rows? else {
            return Ok(None);
        };
        for place in 0..self.block.listed.len() {
            let witness = self.block.listed[place].witness;
            let times = self
                .numbers(&[self.block.listed[place].multiplicity])?
                .remove(0);
            if times.is_positive() {
                rows.push((
                    self.row_at(&view.problem.counts, witness, self.model)?,
                    times,
                ));
            }
        }
        Ok((self.lowering.outbox.take_progress() == Progress::Unchanged).then_some(rows))
    }

    /// The linear program for `counts` under the candidate's literals, unless they are too many.
    fn master(
        &self,
        counts: &[Term],
        candidate: &[Int],
        parameters_are_fixed: bool,
    ) -> Result<Option<Master>, Reason> {
        let wholes = self.wholes();
        let table = &self.lowering.tables[self.block.members.table];
        let mut pinned = TermSet::default();
        if parameters_are_fixed {
            pinned.extend(self.terms.subterms(&self.block.parameters));
        }
        let is_fixed = |term: Term| {
            (self.counts.contains(&term) || pinned.contains(&term))
                && self.terms.sort(term) == potens_core::Sort::INT
        };
        let linear = self.implicant.connected(&wholes, is_fixed);
        if linear.len() > 200 + 3 * counts.len() || table.has_spare_index(self.terms) {
            return Ok(None);
        }
        let fixed: Vec<Term> = linear
            .iter()
            .flat_map(|linear| &linear.sum)
            .map(|entry| entry.0)
            .filter(|&term| is_fixed(term))
            .collect();
        let fixed: TermMap<Int> = fixed.iter().copied().zip(self.numbers(&fixed)?).collect();
        let offsets: Vec<Int> = self
            .numbers(&wholes)?
            .iter()
            .zip(candidate)
            .map(|(whole, part)| whole - part)
            .collect();
        Ok(Some(Master::under(&linear, &wholes, &offsets, &fixed)))
    }

    /// Looks for a cut on the counts of all rows but the exceptional ones. Says whether there is something new.
    fn cut_whole(&mut self, view: &View) -> Result<bool, Reason> {
        let counts = self.ordinary(view)?;
        if self.lowering.outbox.take_progress() == Progress::NewLemma {
            return Ok(true);
        }
        let candidate = self.numbers(&counts)?;
        let view = self.free_view(view.clone());
        let mut master = self
            .master(&counts, &candidate, false)?
            .unwrap_or_else(|| Master::exact(&candidate));
        let mut pool = self.take_pool(&view.problem);
        let found = master.separate_counts(self.terms, &mut pool, &candidate, self.limits);
        self.return_pool(pool);
        let Some(Separation::Cut(cut)) = found? else {
            return Ok(false);
        };
        self.add_cut(&view, cut)?;
        Ok(true)
    }

    fn find_rows(&mut self, view: &View, pool: &mut Pool<O>) -> Result<Option<Multiset>, Reason> {
        let counts = self.block.unlisted.clone();
        let proposed = std::mem::take(&mut self.block.proposed);
        let candidate = self.numbers(&counts)?;
        let times = self.numbers(&proposed.iter().map(|entry| entry.1).collect::<Vec<_>>())?;
        let rows = proposed
            .iter()
            .zip(times)
            .filter(|entry| entry.1.is_positive());
        let rows: Multiset = rows
            .filter_map(|(entry, times)| Some((pool.rows[pool.place_of(&entry.0)?].clone(), times)))
            .collect();
        if remainder(&candidate, rows.iter().map(|(row, times)| (row, times)))
            .iter()
            .all(Int::is_zero)
        {
            self.block.proposed = proposed;
            return Ok(Some(rows));
        }
        if !self.notes.must_be_exact
            && proposed.is_empty()
            && let Some(mut master) = self.master(&counts, &candidate, true)?
        {
            match master.separate_counts(self.terms, pool, &candidate, self.limits)? {
                Some(Separation::Cut(cut)) => {
                    return self.add_fixed_cut(view, pool, cut).map(|()| None);
                }
                Some(Separation::Inside(shares)) if !reaches(pool, &shares, &candidate) => {
                    return self.propose(pool, &shares).map(|()| None);
                }
                _ => {}
            }
        }
        match decompose(
            self.terms,
            pool,
            &candidate,
            4 + 4 * self.block.failures,
            self.limits,
        )? {
            Decomposition::Found(rows) => return Ok(Some(rows)),
            Decomposition::Cut(cut) => self.add_fixed_cut(view, pool, cut)?,
            Decomposition::Stuck(fractional) => {
                self.block.failures += 1;
                let places = if pool.rows.len() <= TINY_POOL {
                    (0..pool.rows.len()).collect()
                } else {
                    fractional
                };
                self.list(pool, &places)?;
            }
        }
        Ok(None)
    }

    /// Adds a cut that holds with the parameters fixed. If it holds with them free too, it needs no witness.
    fn add_fixed_cut(&mut self, view: &View, fixed: &Pool<O>, cut: Cut) -> Result<(), Reason> {
        if fixed.has_oracle() && fixed.problem == view.problem {
            return self.add_cut(view, cut);
        }
        let view = self.free_view(view.clone());
        let mut pool = self.take_pool(&view.problem);
        let found = pool.find(self.terms, &cut.goal, self.limits);
        self.return_pool(pool);
        match found? {
            Err(core) => self.add_cut(&view, Cut { core, ..cut }),
            Ok(_) => self.add_witness_cut(&cut.goal),
        }
    }

    /// Hints that the next candidate keep what the rows depend on, and take its counts from the rows in `shares`.
    fn propose(&mut self, pool: &Pool<O>, shares: &[Rational]) -> Result<(), Reason> {
        let terms = &mut *self.terms;
        let table = &self.lowering.tables[self.block.members.table];
        let is_whole = shares.iter().all(Rational::is_integer);
        let zero = terms.int(0);
        let mut hint = Vec::new();
        let mut sums = vec![Vec::new(); self.block.unlisted.len()];
        for (row, share) in pool
            .rows
            .iter()
            .zip(shares)
            .filter(|entry| !entry.1.is_zero() || (!is_whole && shares.len() <= TINY_POOL))
        {
            let times = if is_whole {
                terms.int(share.floor().to_big())
            } else {
                terms.fresh("rows", potens_core::Sort::INT)
            };
            hint.push(terms.le(zero, times));
            row.vector.ones().for_each(|count| sums[count].push(times));
            self.block.proposed.push((row.vector.clone(), times));
        }
        for (&count, parts) in self.block.unlisted.iter().zip(&sums) {
            let sum = terms.add(parts);
            hint.push(terms.eq(count, sum));
        }
        let inactive = self
            .block
            .members
            .guards
            .iter()
            .filter(|guard| self.active.binary_search(guard).is_err());
        hint.extend(inactive.map(|&guard| terms.not(table.guards[guard].selector)));
        hint.extend(
            self.block
                .order
                .windows(2)
                .map(|pair| terms.le(table.bounds[pair[0]].limit, table.bounds[pair[1]].limit)),
        );
        let parameters = &self.block.parameters;
        let mut earlier: Vec<(Term, Value)> = Vec::new();
        for (&parameter, value) in
            parameters
                .iter()
                .zip(values(terms, self.model, parameters.iter().copied())?)
        {
            // A literal of a declared sort would be one more value that the sort has to hold.
            if matches!(terms.kind(terms.sort(parameter)), SortKind::Declared(_)) {
                for (other, its_value) in earlier
                    .iter()
                    .filter(|other| terms.sort(other.0) == terms.sort(parameter))
                    .collect::<Vec<_>>()
                {
                    let same = terms.eq(parameter, *other);
                    hint.push(terms.signed(same, value == *its_value));
                }
                earlier.push((parameter, value));
            } else {
                let literal = terms.literal(terms.sort(parameter), value);
                hint.push(terms.eq(parameter, literal));
            }
        }
        self.notes.hint.extend(hint);
        self.notes.statistics.add("hints", 1);
        Ok(())
    }
}

/// Whether the rows, with these fractional multiplicities, have about the counts of `candidate`.
fn reaches<O>(pool: &Pool<O>, shares: &[Rational], candidate: &[Int]) -> bool {
    let scale = Int::from(1 << 20);
    let scaled: Vec<Int> = shares
        .iter()
        .map(|share| (share * &scale.clone().into()).round())
        .collect();
    let target: Vec<Int> = candidate.iter().map(|count| count * &scale).collect();
    remainder(
        &target,
        pool.rows
            .iter()
            .zip(&scaled)
            .filter(|entry| !entry.1.is_zero()),
    )
    .iter()
    .all(|error| error.bits() < 14)
}
