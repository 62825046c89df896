//! Guards, and their instances at the indices that the inner solver knows.
//!
//! A guard that can be false gets one named index at which its body fails. A true guard must hold at every named index,
//! tail and witness. Those instances are added at once while they are few, and otherwise when a candidate breaks them.

use potens_core::theory::Rule;
use potens_core::{Evaluator, Model, Reason, Rewrite, Step, Term, TermSet, Terms, Value};

use super::table::{Array, CellKind, Guard, Index, Slot, Special, Tail};
use super::{Lowering, Polarity, representatives};

/// Up to this many pairs of a guard and an index are instantiated without waiting for a candidate.
const MOST_EAGER: usize = 512;

/// After this many instances the search goes on. Its next candidate may break few of the rest.
const MOST_FOR_ROUND: usize = 2000;

/// Replaces each cell by its value at one index.
struct Instantiate<'a> {
    lowering: &'a mut Lowering,
    row: Term,
    index: Index,
}

impl Rewrite for Instantiate<'_> {
    type Error = Reason;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Reason> {
        let Some(&cell) = self.lowering.catalogue.cells.get(&term) else {
            return Ok(Step::Descend);
        };
        if let (CellKind::Is(other), None) = (
            cell.kind,
            self.lowering.catalogue.specials.get(&self.index.source),
        ) {
            return Ok(Step::Done(terms.eq(self.index.lowered, other)));
        }
        let source = terms.instantiate(cell.source, &[(self.row, self.index.source)]);
        let value = self.lowering.lower(terms, source)?;
        self.lowering
            .catalogue
            .range_atoms
            .extend((cell.kind == CellKind::Below).then(|| terms.unsigned(value).0));
        Ok(Step::Done(value))
    }
}

impl Lowering {
    /// The value of `body` at `index`.
    pub(crate) fn at(
        &mut self,
        terms: &mut Terms,
        table: usize,
        body: Term,
        index: Index,
    ) -> Result<Term, Reason> {
        self.limits.poll()?;
        let mut known = self.tables[table]
            .at
            .remove(&index.source)
            .unwrap_or_default();
        let row = self.tables[table].row;
        let depth = std::mem::replace(&mut self.depth, index.depth + 1);
        let instance = terms.rewrite(
            body,
            &mut known,
            &mut Instantiate {
                lowering: self,
                row,
                index,
            },
        );
        self.depth = depth;
        self.tables[table].at.insert(index.source, known);
        instance
    }

    /// The cells in `body` that say which index the row is, the last write first, each with that index.
    pub(crate) fn index_tests(&self, terms: &Terms, body: Term) -> Vec<(Term, Index)> {
        let mut found = Vec::new();
        terms.walk(&[body], &mut TermSet::default(), |term| {
            if let Some((cell, CellKind::Is(lowered))) = self
                .catalogue
                .cells
                .get(&term)
                .map(|cell| (cell, cell.kind))
            {
                let source = terms
                    .args(cell.source)
                    .iter()
                    .copied()
                    .find(|&side| terms.is_closed(side));
                found.extend(source.map(|source| {
                    (
                        term,
                        Index {
                            source,
                            lowered,
                            depth: self.depth,
                        },
                    )
                }));
            }
            true
        });
        found.sort_by_key(|test| std::cmp::Reverse(test.0));
        found
    }

    /// Makes the indices that `body` mentions exceptional, and gives the body in any other row.
    pub(crate) fn note_exceptions(&mut self, terms: &mut Terms, table: usize, body: Term) -> Term {
        let tests = self.index_tests(terms, body);
        let exceptional = &mut self.tables[table].exceptional;
        if tests.is_empty() {
            return body;
        }
        let mut known: TermSet = exceptional.iter().map(|index| index.lowered).collect();
        exceptional.extend(
            tests
                .iter()
                .map(|test| test.1)
                .filter(|index| known.insert(index.lowered)),
        );
        terms.substitute(
            body,
            &mut tests.iter().map(|test| (test.0, Term::FALSE)).collect(),
        )
    }

    /// The largest terms under `bodies` that are not literals and hold no cell, and the cells.
    pub(crate) fn parameters_and_cells(
        &self,
        terms: &Terms,
        bodies: &[Term],
    ) -> (Vec<Term>, Vec<Term>) {
        let mut dependent = TermSet::default();
        let mut parameters = bodies.to_vec();
        let mut cells = Vec::new();
        for term in terms.subterms(bodies) {
            if self.catalogue.cells.contains_key(&term)
                || terms.args(term).iter().any(|part| dependent.contains(part))
            {
                dependent.insert(term);
                parameters.extend(terms.args(term));
                cells.extend(terms.args(term).is_empty().then_some(term));
            }
        }
        parameters.retain(|term| {
            !dependent.contains(term)
                && (terms.literal_value(*term).is_none() || !terms.sort(*term).is_basic())
        });
        parameters.sort_unstable();
        parameters.dedup();
        (parameters, cells)
    }

    /// Makes every candidate give values to the parameters of `body`.
    pub(crate) fn anchor_parameters(&mut self, terms: &mut Terms, body: Term) {
        self.parameters_and_cells(terms, &[body])
            .0
            .into_iter()
            .for_each(|parameter| self.anchor(terms, parameter));
    }

    /// The selector of a guard with this body.
    pub(crate) fn add_guard(&mut self, terms: &mut Terms, table: usize, body: Term) -> Term {
        if body.is_truth_value() {
            return body;
        }
        let selector = terms.fresh("guard", potens_core::Sort::BOOL);
        let unnamed_body = self.note_exceptions(terms, table, body);
        self.anchor_parameters(terms, body);
        self.polarities.guards.insert(
            selector,
            Slot {
                table,
                place: self.tables[table].guards.len(),
            },
        );
        self.tables[table].guards.push(Guard {
            selector,
            body,
            unnamed_body,
            is_enforced: false,
            depth: self.depth,
        });
        self.add_tails(terms, table, None);
        selector
    }

    /// Gives an infinite table the tails that it must have, and two more to serve a count.
    pub(crate) fn add_tails(&mut self, terms: &mut Terms, table: usize, serves: Option<usize>) {
        let row_table = &mut self.tables[table];
        let has_left = row_table.sort == potens_core::Sort::INT
            && (serves.is_some() || !row_table.bounds.is_empty());
        for (is_left, serves) in [(false, None), (true, None), (false, serves), (true, serves)] {
            if row_table.has_tails()
                && (has_left || !is_left)
                && !row_table
                    .tails
                    .iter()
                    .any(|tail| (tail.is_left, tail.serves) == (is_left, serves))
            {
                let source = terms.fresh("tail", row_table.sort);
                self.catalogue
                    .specials
                    .insert(source, Special::Tail { is_left });
                row_table.tails.push(Tail {
                    index: Index {
                        source,
                        lowered: source,
                        depth: self.depth,
                    },
                    is_left,
                    serves,
                });
                self.outbox.note_growth();
            }
        }
    }

    /// Asserts half of the definition of a guard: its selector, perhaps negated, or the other formula.
    /// That is no use of the selector, so it does not make the other half necessary.
    fn define_guard(
        &mut self,
        terms: &mut Terms,
        rule: Rule,
        subjects: &[Term],
        [selector, other]: [Term; 2],
    ) {
        let lemma = terms.or(&[selector, other]);
        self.observe(terms, other, Polarity::True);
        self.outbox.problem.push(lemma);
        self.outbox.add(rule, subjects, lemma);
    }

    /// Names an index at which the guard of `selector` fails if it is false.
    pub(crate) fn add_counterexample(
        &mut self,
        terms: &mut Terms,
        selector: Term,
    ) -> Result<(), Reason> {
        let Slot {
            table,
            place: guard,
        } = self.polarities.guards[&selector];
        let Guard { body, depth, .. } = self.tables[table].guards[guard];
        let index = Index {
            depth,
            ..self.fresh_index(terms, table, "counterexample")?
        };
        self.name(terms, table, index)?;
        self.outbox
            .note(|events| events.counterexamples.push((selector, index.source)));
        let holds = self.at(terms, table, body, index)?;
        let fails = terms.not(holds);
        self.define_guard(
            terms,
            Rule::Definition,
            &[selector, index.lowered],
            [selector, fails],
        );
        Ok(())
    }

    /// A new witness, and the formula that it is none of the exceptional indices.
    pub(crate) fn witness(
        &mut self,
        terms: &mut Terms,
        table: usize,
    ) -> Result<(Index, Term), Reason> {
        let index = self.fresh_index(terms, table, "witness")?;
        self.catalogue
            .specials
            .insert(index.source, Special::Witness);
        self.anchor(terms, index.lowered);
        self.tables[table].witnesses.push(index);
        let differences: Vec<Term> = self.tables[table]
            .exceptional
            .iter()
            .map(|other| terms.ne(index.lowered, other.lowered))
            .collect();
        Ok((index, terms.and(&differences)))
    }

    /// The body of `guard` at `index`, unless that instance has been asserted.
    fn instance(
        &mut self,
        terms: &mut Terms,
        table: usize,
        guard: usize,
        index: Index,
    ) -> Result<Option<Term>, Reason> {
        let Guard { selector, body, .. } = self.tables[table].guards[guard];
        if self.tables[table]
            .instances
            .contains(&(selector, index.source))
        {
            return Ok(None);
        }
        self.at(terms, table, body, index).map(Some)
    }

    fn assert_instance(
        &mut self,
        terms: &mut Terms,
        table: usize,
        guard: usize,
        index: Index,
        lemma: Term,
    ) -> Result<(), Reason> {
        let Guard { selector, body, .. } = self.tables[table].guards[guard];
        self.tables[table]
            .instances
            .insert((selector, index.source));
        let unless = if self.polarities.unconditional.contains(&selector) {
            Term::FALSE
        } else {
            terms.not(selector)
        };
        self.define_guard(
            terms,
            Rule::Instance,
            &[selector, index.lowered],
            [unless, lemma],
        );
        if self.outbox.unaudited.is_some() {
            let mut refuted = vec![selector, body, terms.not(lemma)];
            for cell in self.parameters_and_cells(terms, &[body]).1 {
                let value = self.at(terms, table, cell, index)?;
                refuted.push(terms.eq(cell, value));
            }
            self.outbox.owe(lemma, || refuted);
        }
        Ok(())
    }

    /// Instantiates the guards at the tails, and at all other indices if that is cheap.
    pub(crate) fn instantiate_eagerly(
        &mut self,
        terms: &mut Terms,
        table: usize,
    ) -> Result<(), Reason> {
        let row_table = &self.tables[table];
        let guards: Vec<usize> = (0..row_table.guards.len())
            .filter(|&guard| row_table.guards[guard].is_enforced)
            .collect();
        let is_cheap = !row_table.is_opaque
            && (guards.len() * row_table.named.len() <= MOST_EAGER || row_table.named.len() <= 2);
        let named = row_table
            .named
            .iter()
            .filter(|_| is_cheap)
            .chain(row_table.witnesses.iter().filter(|_| !row_table.is_opaque));
        let indices: Vec<Index> = row_table
            .tails
            .iter()
            .map(|tail| tail.index)
            .chain(named.copied())
            .collect();
        for (index, guard) in indices
            .into_iter()
            .flat_map(|index| guards.iter().map(move |&guard| (index, guard)))
        {
            if let Some(lemma) = self.instance(terms, table, guard, index)? {
                self.assert_instance(terms, table, guard, index, lemma)?;
            }
        }
        self.tables[table]
            .named
            .clone()
            .into_iter()
            .try_for_each(|index| self.keep_in_window(terms, table, index))?;
        self.read_given_cells(terms, table)?;
        self.bound_tails(terms, table)
    }

    /// The guards that are enforced and true in `model`.
    pub(crate) fn active_guards(&self, terms: &Terms, table: usize, model: &Model) -> Vec<usize> {
        let is_true = |selector| {
            terms
                .as_constant(selector)
                .and_then(|symbol| model.get(symbol))
                .is_some_and(Value::is_true)
        };
        let guards = self.tables[table].guards.iter().enumerate();
        guards
            .filter(|(_, guard)| guard.is_enforced && is_true(guard.selector))
            .map(|entry| entry.0)
            .collect()
    }

    /// Adds the instances that `model` breaks. An index that has broken one before gets them all.
    pub(crate) fn instantiate_broken(
        &mut self,
        terms: &mut Terms,
        table: usize,
        model: &Model,
    ) -> Result<(), Reason> {
        let guards = self.active_guards(terms, table, model);
        let row_table = &self.tables[table];
        if guards.is_empty() && !row_table.is_opaque {
            return Ok(());
        }
        let indices: Vec<Index> = representatives(terms, model, &row_table.named)?
            .into_iter()
            .map(|pair| pair.0)
            .chain(row_table.witnesses.iter().copied())
            .collect();
        // A record that the inner solver never saw has default handles, which stand for no default collections.
        let holds_handles = |array: &Array| {
            terms.is_datatype(array.cell_sort) && terms.has_collection_part(array.cell_sort)
        };
        let trusts_model = !row_table.arrays.iter().any(holds_handles);
        let most = self.tables[table].instances.len() + MOST_FOR_ROUND;
        for index in indices {
            if self.tables[table].instances.len() > most {
                break;
            }
            let mut lemmas = Vec::new();
            for &guard in &guards {
                lemmas.extend(
                    self.instance(terms, table, guard, index)?
                        .map(|lemma| (guard, lemma)),
                );
            }
            lemmas
                .iter()
                .for_each(|&(_, lemma)| self.observe(terms, lemma, Polarity::True));
            let mut evaluator = Evaluator::new(terms, model);
            let is_broken: Vec<bool> = lemmas
                .iter()
                .map(|&(_, lemma)| !trusts_model || evaluator.holds(lemma) != Ok(true))
                .collect();
            let wants_all =
                is_broken.contains(&true) && !self.tables[table].suspects.insert(index.source);
            for ((guard, lemma), _) in lemmas
                .into_iter()
                .zip(is_broken)
                .filter(|pair| pair.1 || wants_all)
            {
                self.assert_instance(terms, table, guard, index, lemma)?;
            }
        }
        Ok(())
    }
}
