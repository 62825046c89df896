//! Counts: making them from sizes, and splitting them between named and unnamed rows.
//!
//! A body that mentions an index is *peeled*: its count is that of the body without the mention, less the old row at
//! that index, plus the new one. Across a chain of writes this goes one write at a time, so that what a swap takes
//! away and what it puts back cancel as terms, with no case split over which indices are equal.

use potens_core::outline::Hint;
use potens_core::theory::Rule;
use potens_core::{Construct, Op, Reason, Size, Sort, Step, Term, Terms, Unsupported, Value};

use super::Lowering;
use super::outbox::Outbox;
use super::table::{Bound, CellKind, Count, Extent, Index, Rest};
use crate::lowering::events::{Counted, Peel, Peeled};

/// A shorter chain of writes is left to the search.
const SHORTEST_CHAIN: usize = 6;

/// What peeling has found.
#[derive(Default)]
pub(crate) struct Writes {
    /// Each size that was peeled, and the lowered term that it equals.
    pub(crate) peeled: Vec<(Term, Term)>,
    /// For each long chain of writes that has not been looked into, how much each write changes a count.
    pub(crate) chains: Vec<Vec<Term>>,
}

impl Lowering {
    /// Lowers a size or a test of finiteness, whose set has this body.
    pub(crate) fn measure(
        &mut self,
        terms: &mut Terms,
        term: Term,
        body: Term,
    ) -> Result<Term, Reason> {
        let table = self.table(terms, terms.shape(terms.args(term)[0]).0);
        let extent = self.tables[table].extent.clone();
        let tests = self.index_tests(terms, body);
        if let Extent::Dependent(parts) = &extent {
            let mut larger = potens_core::Model::default();
            parts
                .iter()
                .for_each(|&part| larger.set_size(part, 2.into()));
            if larger.size(terms, self.tables[table].sort) == Size::Infinite {
                self.inexact = Some(term);
            }
        }
        if terms.op(term) == Op::IsFinite {
            let unnamed = terms.substitute(
                body,
                &mut tests.iter().map(|test| (test.0, Term::FALSE)).collect(),
            );
            if extent != Extent::Infinite || !self.may_be_infinite(terms, table, unnamed) {
                return Ok(Term::TRUE);
            }
            let count = if self.finite_for_good.contains(&term) {
                self.finite_count(terms, table, unnamed)?
            } else {
                self.count(terms, table, unnamed)?
            };
            return Ok(terms.not(self.tables[table].counts[count].is_infinite));
        }
        self.anchor_parameters(terms, body);
        let mut body = body;
        let mut parts = Vec::new();
        let mut size = Peeled::Source(term);
        let note_peel = |outbox: &mut Outbox, size, before, index, change| {
            let peel = Peel {
                table,
                size,
                before,
                index,
                change,
            };
            outbox.note(|events| events.peels.push(peel));
        };
        if tests.is_empty() && self.outbox.events.is_some() {
            note_peel(&mut self.outbox, size, body, None, terms.int(0));
        }
        for &(test, index) in &tests {
            // A term that is older than the cell cannot hold it.
            let before = terms.map(
                body,
                &mut [(test, Term::FALSE)].into_iter().collect(),
                |_, part| {
                    if part < test {
                        Step::Done(part)
                    } else {
                        Step::Descend
                    }
                },
            );
            let new = self.at(terms, table, body, index)?;
            let old = self.at(terms, table, before, index)?;
            if self.outbox.unaudited.is_some() {
                let differs = vec![terms.not(test), terms.ne(body, before)];
                self.outbox.owe(term, || differs);
            }
            let new = self.indicator(terms, Term::TRUE, new);
            let old = self.indicator(terms, Term::TRUE, old);
            let change = terms.sub(new, old);
            note_peel(&mut self.outbox, size, before, Some(index.source), change);
            parts.push(change);
            (body, size) = (before, Peeled::Body(before));
        }
        self.writes
            .chains
            .extend((parts.len() >= SHORTEST_CHAIN).then(|| parts.clone()));
        let mut is_infinite = Term::FALSE;
        if body != Term::FALSE {
            let count = self.count(terms, table, body)?;
            parts.push(self.tables[table].counts[count].whole);
            is_infinite = self.tables[table].counts[count].is_infinite;
        }
        let finite = terms.add(&parts);
        let infinite = self.infinite_size(terms, term, &extent, is_infinite);
        let size = terms.ite(is_infinite, infinite, finite);
        self.writes
            .peeled
            .extend((!tests.is_empty()).then_some((term, size)));
        Ok(size)
    }

    /// The value of `term` if its set holds a tail. That is any natural number, unless the sort is only vast.
    fn infinite_size(
        &mut self,
        terms: &mut Terms,
        term: Term,
        extent: &Extent,
        is_infinite: Term,
    ) -> Term {
        let zero = terms.int(0);
        if is_infinite == Term::FALSE {
            return zero;
        }
        let size = terms.fresh("undefined", Sort::INT);
        let least = if *extent == Extent::Vast {
            terms.int(Size::vast_bound())
        } else {
            zero
        };
        self.outbox.note(|events| {
            events.hints.push(Hint::Name {
                constant: size,
                meaning: term,
            })
        });
        let is_large = terms.le(least, size);
        self.lemma(terms, Rule::Definition, &[size], is_large);
        size
    }

    /// False if the form of `body` shows that no tail satisfies it.
    fn may_be_infinite(&mut self, terms: &mut Terms, table: usize, body: Term) -> bool {
        let row_table = &self.tables[table];
        let sets = row_table
            .arrays
            .iter()
            .filter(|array| array.is_finite_set)
            .filter_map(|array| array.cell)
            .map(|cell| (cell, Term::FALSE));
        let in_tail = |is_left: bool| {
            let bounds = row_table
                .bounds
                .iter()
                .map(|bound| (bound.cell, Term::from(is_left)));
            terms.substitute(body, &mut sets.clone().chain(bounds).collect()) != Term::FALSE
        };
        row_table.has_tails() && [false, true].into_iter().any(in_tail)
    }

    /// The number of the count with this body, which mentions no index.
    pub(crate) fn count(
        &mut self,
        terms: &mut Terms,
        table: usize,
        body: Term,
    ) -> Result<usize, Reason> {
        let number = self.window_count(terms, table, body)?;
        if self.tables[table].counts[number].is_infinite == Term::FALSE
            && self.may_be_infinite(terms, table, body)
        {
            let is_infinite = terms.fresh("infinite", Sort::BOOL);
            self.tables[table].counts[number].is_infinite = is_infinite;
            self.add_tails(terms, table, Some(number));
            let tails: Vec<Index> = self.tables[table]
                .tails
                .iter()
                .filter(|tail| tail.serves == Some(number))
                .map(|tail| tail.index)
                .collect();
            let mut cases = tails
                .into_iter()
                .map(|tail| self.at(terms, table, body, tail))
                .collect::<Result<Vec<_>, _>>()?;
            cases.push(terms.not(is_infinite));
            let lemma = terms.or(&cases);
            self.assert(terms, Rule::Definition, &[is_infinite], lemma);
        }
        Ok(number)
    }

    /// The same, for a body that is asserted to hold in finitely many rows. No tail has to serve it, which keeps the
    /// instances of guards at tails from growing with the square of the number of such counts.
    fn finite_count(
        &mut self,
        terms: &mut Terms,
        table: usize,
        body: Term,
    ) -> Result<usize, Reason> {
        let number = self.window_count(terms, table, body)?;
        if self.tables[table].counts[number].is_infinite == Term::FALSE {
            self.tables[table].counts[number].is_infinite = terms.fresh("infinite", Sort::BOOL);
            self.add_tails(terms, table, None);
        }
        Ok(number)
    }

    /// The same, without asking whether tails satisfy it.
    pub(crate) fn window_count(
        &mut self,
        terms: &mut Terms,
        table: usize,
        body: Term,
    ) -> Result<usize, Reason> {
        if let Some(&number) = self.tables[table].count_of_body.get(&body) {
            return Ok(number);
        }
        let whole = terms.fresh("count", Sort::INT);
        let zero = terms.int(0);
        let row_table = &mut self.tables[table];
        let number = row_table.counts.len();
        row_table.count_of_body.insert(body, number);
        row_table.counts.push(Count {
            body,
            whole,
            is_infinite: Term::FALSE,
        });
        let is_natural = terms.le(zero, whole);
        self.lemma(terms, Rule::Definition, &[whole], is_natural);
        self.anchor_parameters(terms, body);
        match self.tables[table].extent.clone() {
            Extent::Infinite | Extent::Vast => {}
            _ if body != Term::TRUE => _ = self.window_count(terms, table, Term::TRUE)?,
            Extent::Fixed(size) => {
                let is_size = terms.eq(whole, size);
                self.assert(terms, Rule::SortSize, &[whole], is_size);
            }
            extent => {
                let is_inhabited = terms.lt(zero, whole);
                if self.outbox.events.is_some() {
                    let some = terms.fresh("some", self.tables[table].sort);
                    self.outbox
                        .note(|events| events.rooms.push((whole, vec![some])));
                }
                self.assert(terms, Rule::SortSize, &[whole], is_inhabited);
                for part in if let Extent::Dependent(parts) = extent {
                    parts
                } else {
                    Vec::new()
                } {
                    let other = self.table(terms, part);
                    self.window_count(terms, other, Term::TRUE)?;
                }
            }
        }
        Ok(number)
    }

    /// The variable for the number of rows of a table, or of its window.
    pub(crate) fn total(&mut self, terms: &mut Terms, table: usize) -> Result<Term, Reason> {
        let count = self.window_count(terms, table, Term::TRUE)?;
        Ok(self.tables[table].counts[count].whole)
    }

    /// Keeps the tails out of the sets that are finite.
    pub(crate) fn bound_tails(&mut self, terms: &mut Terms, table: usize) -> Result<(), Reason> {
        for count in 0..self.tables[table].counts.len() {
            let Count {
                body, is_infinite, ..
            } = self.tables[table].counts[count];
            for tail in self.tables[table]
                .tails
                .clone()
                .into_iter()
                .filter(|_| is_infinite != Term::FALSE)
            {
                if self.tables[table]
                    .instances
                    .insert((is_infinite, tail.index.source))
                {
                    let holds = self.at(terms, table, body, tail.index)?;
                    let lemma = terms.implies(holds, is_infinite);
                    self.assert(terms, Rule::Definition, &[is_infinite], lemma);
                }
            }
        }
        Ok(())
    }

    /// The cell for `source`, which says that the row is below the lowered `bound`.
    /// The window has as many rows below the bound as it has positions there.
    pub(crate) fn bound_cell(
        &mut self,
        terms: &mut Terms,
        table: usize,
        source: Term,
        bound: Term,
    ) -> Result<Term, Reason> {
        let is_infinite = self.tables[table].has_tails();
        if !matches!(
            potens_core::Model::default().default_value(terms, self.tables[table].sort),
            Value::Int(_) | Value::Element(_)
        ) {
            return Err(Unsupported::new(source, Construct::IndexArithmetic).into());
        }
        let cell = self.add_cell(terms, table, source, CellKind::Below);
        let zero = terms.int(0);
        let total = self.total(terms, table)?;
        let start = *self.tables[table].window_start.get_or_insert_with(|| {
            if is_infinite {
                terms.fresh("start", Sort::INT)
            } else {
                zero
            }
        });
        self.tables[table].bounds.push(Bound { limit: bound, cell });
        self.anchor(terms, bound);
        self.add_tails(terms, table, None);
        let count = self.window_count(terms, table, cell)?;
        let distance = terms.sub(bound, start);
        let below = self.tables[table].counts[count].whole;
        let is_above = terms.le(total, distance);
        let is_under = terms.le(distance, zero);
        let capped = terms.ite(is_above, total, distance);
        let expected = if is_infinite {
            distance
        } else {
            terms.ite(is_under, zero, capped)
        };
        let facts = [terms.eq(below, expected), terms.le(below, total)];
        facts
            .into_iter()
            .for_each(|fact| self.assert(terms, Rule::Definition, &[total], fact));
        Ok(cell)
    }

    /// 1 if `frame` and `formula` hold, and otherwise 0. Memberships and bounds go in an outer `ite`, so that where
    /// they hold, indicators of the same test on cells are the same variable.
    pub(crate) fn indicator(&self, terms: &mut Terms, frame: Term, formula: Term) -> Term {
        let is_frame = |part: &Term, terms: &Terms| {
            let atom = terms.unsigned(*part).0;
            matches!(terms.op(atom), Op::Apply(_)) || self.catalogue.range_atoms.contains(&atom)
        };
        let (mut outer, mut inner): (Vec<Term>, Vec<Term>) = terms
            .conjuncts(formula)
            .into_iter()
            .partition(|part| is_frame(part, terms));
        if inner.is_empty() {
            (outer, inner) = outer.into_iter().partition(|part| {
                self.catalogue
                    .range_atoms
                    .contains(&terms.unsigned(*part).0)
            });
        }
        outer.push(frame);
        let outer = terms.and(&outer);
        let inner = terms.and(&inner);
        let zero = terms.int(0);
        let inner = terms.indicator(inner);
        terms.ite(outer, inner, zero)
    }

    /// The count of the rows that are not named, or with `only_exceptional` of those that are not exceptional.
    pub(crate) fn rest(
        &mut self,
        terms: &mut Terms,
        table: usize,
        count: usize,
        only_exceptional: bool,
    ) -> Result<Term, Reason> {
        let row_table = &self.tables[table];
        let Count { body, whole, .. } = &row_table.counts[count];
        let indices = if only_exceptional {
            &row_table.exceptional
        } else {
            &row_table.named
        };
        let body = *body;
        let whole = *whole;
        let key = Rest {
            count,
            only_exceptional,
            left_out: indices.len(),
        };
        match row_table.rests.get(&key) {
            _ if indices.is_empty() => return Ok(whole),
            _ if row_table.has_spare_index(terms) => return Ok(terms.int(1)),
            Some(&rest) => return Ok(rest),
            None => {}
        }
        let rest = terms.fresh("rest", Sort::INT);
        let zero = terms.int(0);
        let indices = indices.clone();
        let mut parts = vec![rest];
        self.outbox.note(|events| {
            let except = indices.iter().map(|index| index.source).collect();
            events.counted.insert(
                rest,
                Counted {
                    table,
                    body,
                    except,
                },
            );
            events.note_natural(rest);
        });
        for place in 0..indices.len() {
            if self.tables[table].firsts[usize::from(only_exceptional)].len() == place {
                let first = differs_from_earlier(
                    terms,
                    indices[..=place].iter().map(|index| index.lowered),
                );
                self.tables[table].firsts[usize::from(only_exceptional)].push(first);
            }
            let holds = self.at(terms, table, body, indices[place])?;
            parts.push(self.indicator(
                terms,
                self.tables[table].firsts[usize::from(only_exceptional)][place],
                holds,
            ));
        }
        let sum = terms.add(&parts);
        let facts = [terms.eq(whole, sum), terms.le(zero, rest)];
        facts
            .into_iter()
            .for_each(|fact| self.lemma(terms, Rule::Definition, &[rest], fact));
        self.tables[table].rests.insert(key, rest);
        Ok(rest)
    }

    /// Puts a named integer inside the window, if there is one.
    pub(crate) fn keep_in_window(
        &mut self,
        terms: &mut Terms,
        table: usize,
        index: Index,
    ) -> Result<(), Reason> {
        if let Some(start) = self.tables[table]
            .window_start
            .filter(|_| self.tables[table].has_tails())
            && self.tables[table].instances.insert((start, index.source))
        {
            let total = self.total(terms, table)?;
            let end = terms.add(&[start, total]);
            let facts = [terms.le(start, index.lowered), terms.lt(index.lowered, end)];
            facts
                .into_iter()
                .for_each(|fact| self.assert(terms, Rule::Definition, &[total], fact));
        }
        Ok(())
    }
}

/// That the last of `values` differs from all the others.
pub(crate) fn differs_from_earlier(
    terms: &mut Terms,
    mut values: impl DoubleEndedIterator<Item = Term>,
) -> Term {
    let Some(last) = values.next_back() else {
        return Term::TRUE;
    };
    terms.is_none_of(last, &Vec::from_iter(values))
}
