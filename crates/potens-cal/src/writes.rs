//! Long chains of writes, and what a read of one gives.
//!
//! Looking through n writes for each of m reads makes n·m terms, and most are never needed. So a read that a candidate
//! gets wrong is first told what the chain as a whole can give, and what it gives along the path that the candidate
//! takes. Only if that does not help is it written out in full.

use std::collections::BTreeSet;

use potens_core::theory::{Actions, Candidate, Lemma, Relevance, Rule};
use potens_core::{BigInt, Op, Reason, Term, TermMap, Terms};

/// A shorter chain of writes is looked through one write at a time.
pub(crate) const SHORTEST_LONG: usize = 16;

#[derive(Clone, Copy)]
pub(crate) struct Write {
    /// The array after it.
    pub(crate) array: Term,
    /// The array before it.
    pub(crate) base: Term,
    pub(crate) index: Term,
    pub(crate) cell: Term,
}

/// The writes at the top of `array`, outermost first.
pub(crate) fn writes(terms: &Terms, array: Term) -> impl Iterator<Item = Write> {
    let write = |array: Term| match (terms.op(array), terms.args(array)) {
        (Op::Store, &[base, index, cell]) => Some(Write {
            array,
            base,
            index,
            cell,
        }),
        _ => None,
    };
    std::iter::successors(write(array), move |outer| write(outer.base))
}

/// The array at the bottom of each chain of writes met.
#[derive(Clone, Default)]
pub(crate) struct Bases(TermMap<Term>);

impl Bases {
    /// The array beneath the writes at the top of `array`, if those are many.
    pub(crate) fn of_long_chain(&mut self, terms: &Terms, array: Term) -> Option<Term> {
        writes(terms, array).nth(SHORTEST_LONG - 1)?;
        let new: Vec<Write> = writes(terms, array)
            .take_while(|write| !self.0.contains_key(&write.array))
            .collect();
        let below = new.last().map_or(array, |write| write.base);
        let base = self.0.get(&below).copied().unwrap_or(below);
        self.0.extend(new.iter().map(|write| (write.array, base)));
        Some(base)
    }
}

/// A read through some writes.
pub(crate) struct Passage<'a> {
    /// Outermost first.
    pub(crate) writes: &'a [Write],
    pub(crate) index: Term,
    /// The read of the array after the writes, and that of the one before.
    read: Term,
    base_read: Term,
    relevance: Relevance,
}

/// That `term` is from `low` to `high`.
fn within(terms: &mut Terms, term: Term, low: &BigInt, high: &BigInt) -> Term {
    let (low, high) = (terms.int(low.clone()), terms.int(high.clone()));
    if low == high {
        return terms.eq(term, low);
    }
    let bounds = [terms.le(low, term), terms.le(term, high)];
    terms.and(&bounds)
}

/// Formulas of which one holds exactly if `index` is among `others`. Consecutive integers make one range.
fn among(terms: &mut Terms, index: Term, others: impl Iterator<Item = Term>) -> Vec<Term> {
    let (mut formulas, mut numbers) = (Vec::new(), BTreeSet::new());
    for other in others {
        match terms.as_int(other) {
            Some(number) => drop(numbers.insert(number.clone())),
            None => formulas.push(terms.eq(index, other)),
        }
    }
    let numbers: Vec<BigInt> = numbers.into_iter().collect();
    for range in numbers.chunk_by(|a, b| a + 1 == *b) {
        formulas.push(within(terms, index, &range[0], &range[range.len() - 1]));
    }
    formulas
}

impl<'a> Passage<'a> {
    pub(crate) fn new(
        terms: &mut Terms,
        writes: &'a [Write],
        index: Term,
        relevance: Relevance,
    ) -> Passage<'a> {
        let read = terms.select_as_written(writes[0].array, index);
        let base_read = terms.select_as_written(writes[writes.len() - 1].base, index);
        Passage {
            writes,
            index,
            read,
            base_read,
            relevance,
        }
    }

    fn state(&self, clause: &[Term], actions: &mut Actions) {
        actions
            .lemma(Lemma::new(Rule::ReadOverWrite, &[self.read], clause).relevant(self.relevance));
    }

    /// The place of the write that the read meets in `candidate`.
    fn hit(&self, terms: &Terms, candidate: &mut dyn Candidate) -> Result<Option<usize>, Reason> {
        let wanted = candidate.value(terms, self.index)?;
        for (place, write) in self.writes.iter().enumerate() {
            if candidate.value(terms, write.index)? == wanted {
                return Ok(Some(place));
            }
        }
        Ok(None)
    }

    /// Whether `candidate` gives the read the value that the writes do.
    pub(crate) fn is_right(
        &self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
    ) -> Result<bool, Reason> {
        let source = self
            .hit(terms, candidate)?
            .map_or(self.base_read, |place| self.writes[place].cell);
        Ok(candidate.value(terms, source)? == candidate.value(terms, self.read)?)
    }

    /// How many times [`Passage::refine`] can be called before the read is written out.
    pub(crate) fn attempts(writes: &[Write]) -> usize {
        match writes.len() {
            ..SHORTEST_LONG => 0,
            length => length.ilog2() as usize / 4,
        }
    }

    /// Adds lemmas that rule out what `candidate` has for the read, if that is wrong. `attempt` counts from 0.
    pub(crate) fn refine(
        &self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        attempt: usize,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        if attempt >= Passage::attempts(self.writes) {
            self.write_out(terms, actions);
            return Ok(());
        } else if attempt == 0 {
            self.summarise(terms, actions);
        }
        let hit = self.hit(terms, candidate)?;
        self.along_path(terms, hit, actions);
        // The formulas may want the value that the read has now. Then a write that gives it is worth a try.
        if candidate.is_relevant(self.read) {
            let wanted = candidate.value(terms, self.read)?;
            let gives_it = |write: &Write| terms.literal_value(write.cell) == Some(&wanted);
            if let Some(place) = self
                .writes
                .iter()
                .position(gives_it)
                .filter(|&place| Some(place) != hit)
            {
                self.along_path(terms, Some(place), actions);
                actions.prefer(terms.eq(self.index, self.writes[place].index));
            }
        }
        Ok(())
    }

    /// Says what the read is if it meets the write at the place `hit`, or none.
    fn along_path(&self, terms: &mut Terms, hit: Option<usize>, actions: &mut Actions) {
        let passed = self.writes[..hit.unwrap_or(self.writes.len())]
            .iter()
            .map(|write| write.index);
        let mut clause = match hit.map(|place| self.writes[place].index) {
            Some(met) => {
                let mut rivals: Vec<Term> = passed.collect();
                rivals.retain(|&other| {
                    other == met
                        || terms
                            .literal_value(other)
                            .and(terms.literal_value(met))
                            .is_none()
                });
                [
                    among(terms, self.index, rivals.into_iter()),
                    vec![terms.ne(self.index, met)],
                ]
                .concat()
            }
            None => among(terms, self.index, passed),
        };
        clause.push(terms.eq(
            self.read,
            hit.map_or(self.base_read, |place| self.writes[place].cell),
        ));
        self.state(&clause, actions);
    }

    /// The slope and the offset, if each cell is that linear function of its index.
    fn line(&self, terms: &Terms) -> Option<(BigInt, BigInt)> {
        let point = |write: &Write| terms.as_int(write.index).zip(terms.as_int(write.cell));
        let ((x, y), (other_x, other_y)) = (point(&self.writes[0])?, point(&self.writes[1])?);
        let slope = (x != other_x).then(|| (y - other_y) / (x - other_x))?;
        let offset = y - &slope * x;
        let is_on_line =
            |write: &Write| point(write).is_some_and(|(x, y)| &slope * x + &offset == *y);
        self.writes
            .iter()
            .all(is_on_line)
            .then_some((slope, offset))
    }

    /// What the read satisfies, whichever write it meets.
    fn written_cell(&self, terms: &mut Terms) -> Option<Term> {
        let first = self.writes[0];
        if self.writes.iter().all(|write| write.cell == first.cell) {
            return Some(terms.eq(self.read, first.cell));
        }
        if let Some((slope, offset)) = self.line(terms) {
            let parts = [terms.scale(slope, self.index), terms.int(offset)];
            let on_line = terms.add(&parts);
            return Some(terms.eq(self.read, on_line));
        }
        let cells: Vec<&BigInt> = self
            .writes
            .iter()
            .map(|write| terms.as_int(write.cell))
            .collect::<Option<_>>()?;
        let (least, greatest) = (
            (*cells.iter().min()?).clone(),
            (*cells.iter().max()?).clone(),
        );
        Some(within(terms, self.read, &least, &greatest))
    }

    /// Says in a few terms what the whole chain can give, where its cells or its indices are regular.
    fn summarise(&self, terms: &mut Terms, actions: &mut Actions) {
        let (is_old, is_written) = (
            terms.eq(self.read, self.base_read),
            self.written_cell(terms),
        );
        if let Some(is_written) = is_written {
            self.state(&[is_old, is_written], actions);
        }
        let indices: Option<BTreeSet<&BigInt>> = self
            .writes
            .iter()
            .map(|write| terms.as_int(write.index))
            .collect();
        let Some((&low, &high)) = indices
            .as_ref()
            .and_then(|indices| indices.first().zip(indices.last()))
        else {
            return;
        };
        let has_no_gap = indices
            .as_ref()
            .is_some_and(|indices| high - low + 1 == indices.len().into());
        let (low, high) = (low.clone(), high.clone());
        let is_inside = within(terms, self.index, &low, &high);
        self.state(&[is_inside, is_old], actions);
        if let Some(is_written) = is_written.filter(|_| has_no_gap) {
            self.state(&[terms.not(is_inside), is_written], actions);
        }
    }

    /// Says what the read is in every case.
    fn write_out(&self, terms: &mut Terms, actions: &mut Actions) {
        if let [_] = self.writes {
            self.along_path(terms, Some(0), actions);
            return self.along_path(terms, None, actions);
        }
        let mut value = self.base_read;
        for write in self.writes.iter().rev() {
            let is_here = terms.eq(self.index, write.index);
            value = terms.ite(is_here, write.cell, value);
        }
        self.state(&[terms.eq(self.read, value)], actions);
    }
}
