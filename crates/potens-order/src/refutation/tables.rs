//! Reindexing by a table of places, as in `a[s[i]]`.
//!
//! If the table is one-to-one and stays within a range, it picks some of the cells there. If it also has as many entries
//! as the range has places, it picks them all, by the pigeonhole principle. Both follow from the [groups](super::groups)
//! of the table, of which each has at most one member.

use potens_core::outline::{Cut, Hint};
use potens_core::{Op, Sort, Summation, Term, TermMap, Terms};

use super::candidate::{Candidate, Once};
use super::groups::{Comparison, all_groups};
use super::lemma::{Lemma, Witnesses, lemma_hint};
use super::members::first_members;
use super::regrouping::measure_and_bounds;
use super::row::Row;
use crate::bodies::{has_no_inner_total, is_about_index, is_read, occurrences, open_reads};

/// A table and a range that it may map into. In the terms of the problem.
#[derive(Clone, Copy)]
struct Table {
    /// The indices that have an entry, as a count.
    entries: Summation,
    key: Term,
    /// The places, as a count.
    places: Summation,
}

/// A formula that follows from a premise, and the hint that shows it.
struct Consequence {
    premise: Term,
    formula: Term,
    hint: Hint,
}

impl Consequence {
    fn new(terms: &mut Terms, premise: Term, formula: Term, steps: Vec<Hint>) -> Consequence {
        let hint = lemma_hint(terms.implies(premise, formula), steps);
        Consequence {
            premise,
            formula,
            hint,
        }
    }
}

impl Table {
    /// `term`, which depends on a place, at the key of an entry.
    fn at_key(self, terms: &mut Terms, term: Term) -> Term {
        terms.instantiate(term, &[(self.places.index, self.key)])
    }

    /// How many entries have `place` as their key.
    fn group(self, terms: &mut Terms, place: Term) -> Term {
        let has_key = terms.eq(self.key, place);
        self.entries.within(terms, has_key).total(terms)
    }

    fn is_one_to_one(self, terms: &mut Terms) -> Term {
        let Summation {
            index, condition, ..
        } = self.entries;
        let other = terms.variable(terms.sort(index));
        let [is_entry, other_key] =
            [condition, self.key].map(|term| terms.instantiate(term, &[(index, other)]));
        let collision = [
            condition,
            is_entry,
            terms.ne(index, other),
            terms.eq(self.key, other_key),
        ];
        let collides = terms.and(&collision);
        let differs = terms.not(collides);
        terms.forall_many(&[index, other], differs)
    }

    fn stays_within(self, terms: &mut Terms) -> Term {
        let is_place = self.at_key(terms, self.places.condition);
        let stays = terms.implies(self.entries.condition, is_place);
        terms.forall(self.entries.index, stays)
    }

    /// How many entries each place has, less how many it would if the table were onto.
    fn excess(self, terms: &mut Terms, is_equation: bool) -> Comparison {
        let wanted = self.places.cell(terms);
        Comparison {
            value: self.places.index,
            domain: Term::TRUE,
            groups: self.group(terms, self.places.index),
            rest: terms.scale(-1, wanted),
            is_equation,
        }
    }

    /// That no place has two entries, and nothing else has one.
    fn at_most_once(
        self,
        terms: &mut Terms,
        is_one_to_one: Term,
        stays_within: Term,
    ) -> Option<Consequence> {
        let group = self.group(terms, self.places.index);
        let wanted = self.places.cell(terms);
        let is_within = terms.le(group, wanted);
        let formula = terms.forall(self.places.index, is_within);
        let Witnesses {
            constants,
            mut hints,
            ..
        } = Witnesses::new(terms, formula, 1);
        let group = terms.instantiate(group, &[(self.places.index, *constants.first()?)]);
        (terms.op(group) == Op::Card).then_some(())?;
        let members = first_members(terms, group, 0).pop()?.steps;
        let witness = |hint: &Hint| {
            if let Hint::Cut(cut) = hint {
                cut.witness
            } else {
                None
            }
        };
        let values: Vec<Term> = members.iter().filter_map(witness).collect();
        hints.extend(members);
        hints.push(Hint::Instance {
            quantifier: stays_within,
            values: values[..1].to_vec(),
        });
        hints.push(Hint::Instance {
            quantifier: is_one_to_one,
            values,
        });
        let premise = terms.and(&[is_one_to_one, stays_within]);
        Some(Consequence::new(terms, premise, formula, hints))
    }

    /// That each place has just one entry, if there are as many entries as places.
    fn just_once(
        self,
        candidate: &mut Candidate,
        at_most_once: &Consequence,
    ) -> Option<Consequence> {
        let place = self.places.index;
        let group = self.group(candidate.terms, place);
        let all = all_groups(candidate, place, group, self.places.condition)?;
        let terms = &mut *candidate.terms;
        let wanted = self.places.cell(terms);
        let is_hit = terms.eq(group, wanted);
        let formula = terms.forall(place, is_hit);
        let Witnesses {
            constants,
            mut hints,
            ..
        } = Witnesses::new(terms, formula, 1);
        let [entries, places] = [self.entries, self.places].map(|count| count.total(terms));
        let is_place = self.at_key(terms, self.places.condition);
        let grouped = Summation {
            weight: Some(group),
            ..self.places
        }
        .total(terms);
        let surplus = terms.sub(grouped, places);
        hints.extend([
            at_most_once.hint.clone(),
            lemma_hint(all.formula, all.steps),
            Hint::Instance {
                quantifier: at_most_once.formula,
                values: constants.clone(),
            },
            Hint::Cut(Cut::new(surplus, &constants)),
        ]);
        let regrouped = terms.as_group(group, place)?.members;
        let is_place = terms.instantiate(is_place, &[(self.entries.index, regrouped.index)]);
        let regrouped = regrouped.within(terms, is_place).total(terms);
        hints.extend(Hint::balance(terms, entries, regrouped, &[]));
        let premises = [at_most_once.premise, terms.le(places, entries)];
        let premise = terms.and(&premises);
        Some(Consequence::new(terms, premise, formula, hints))
    }

    /// What `consequence`, which makes `comparison`, says of the totals of `measure`.
    fn weighted(
        candidate: &mut Candidate,
        consequence: &Consequence,
        comparison: Comparison,
        measure: Term,
    ) -> Option<Lemma> {
        let mut lemma = comparison.lemma(candidate, consequence.formula, measure)?;
        let terms = &mut *candidate.terms;
        let conclusion = terms.substitute(
            lemma.formula,
            &mut TermMap::from_iter([(consequence.formula, Term::TRUE)]),
        );
        lemma.steps.insert(0, consequence.hint.clone());
        Some(
            Lemma::new(
                terms.implies(consequence.premise, conclusion),
                1,
                lemma.steps,
            )
            .shown(),
        )
    }

    /// The lemma on the totals of `measure`, a term in the index of the places. A fine level takes the inequality.
    fn lemma(self, candidate: &mut Candidate, measure: Term) -> Option<Lemma> {
        let terms = &mut *candidate.terms;
        let conditions = [self.is_one_to_one(terms), self.stays_within(terms)];
        let at_most_once = self.at_most_once(terms, conditions[0], conditions[1])?;
        for condition in conditions {
            candidate.memory.questions.insert(condition);
        }
        let is_equation = !candidate.level.is_fine;
        let consequence = match is_equation {
            true => self.just_once(candidate, &at_most_once)?,
            false => at_most_once,
        };
        let comparison = self.excess(candidate.terms, is_equation);
        Table::weighted(candidate, &consequence, comparison, measure)
    }
}

/// Whether `formula` reads at the result of another read.
fn reads_table(terms: &Terms, formula: Term) -> bool {
    let mut args = open_reads(terms, &[formula])
        .into_iter()
        .flat_map(|read| terms.args(read));
    args.any(|&arg| !is_about_index(terms, arg))
}

/// The lemmas on the totals of `rows` that read what `read` does at `key`, for the indices of `entries`.
fn for_read(
    candidate: &mut Candidate,
    rows: &[Row],
    entries: Summation,
    read: Term,
    key: Term,
) -> Vec<Lemma> {
    let mut lemmas = Vec::new();
    for total in rows.iter().flat_map(|row| &row.totals) {
        let terms = &mut *candidate.terms;
        let index = total.summation.index;
        let memory = &*candidate.memory;
        if terms.sort(index) != terms.sort(key)
            || memory.generation(total.term) > 0
            || memory.has_had(Once::Cursor, total.term)
        {
            continue;
        }
        let column = terms.substitute(read, &mut TermMap::from_iter([(key, index)]));
        let (measure, bounds) = measure_and_bounds(terms, total.summation);
        if !open_reads(terms, &[measure]).contains(&column) || !candidate.is_confined(index, bounds)
        {
            continue;
        }
        let place = candidate.terms.variable(candidate.terms.sort(index));
        let [measure, condition] = [measure, bounds].map(|term| {
            let raised = candidate.raise(term);
            candidate.terms.instantiate(raised, &[(index, place)])
        });
        let table = Table {
            entries: entries.map(|part| candidate.raise(part)),
            key: candidate.raise(key),
            places: Summation {
                index: place,
                condition,
                weight: None,
            },
        };
        lemmas.extend(table.lemma(candidate, measure));
    }
    lemmas
}

/// The lemmas for each read of `row` at another read.
pub(super) fn lemmas(candidate: &mut Candidate, row: &Row, rows: &[Row]) -> Vec<Lemma> {
    let is_condition =
        |terms: &Terms, part| has_no_inner_total(terms, part) && !reads_table(terms, part);
    let mut lemmas = Vec::new();
    for body in row.bodies(candidate) {
        for occurrence in occurrences(candidate.terms, body, is_condition) {
            let terms = &*candidate.terms;
            let key = terms.args(occurrence.term).last().copied();
            let is_table =
                |&key: &Term| !is_about_index(terms, key) && terms.sort(key) != Sort::BOOL;
            if let Some(key) = key.filter(is_table)
                && is_read(terms, occurrence.term)
                && candidate.is_confined(row.index, occurrence.domain)
            {
                let entries = Summation {
                    index: row.index,
                    condition: occurrence.domain,
                    weight: None,
                };
                lemmas.extend(for_read(candidate, rows, entries, occurrence.term, key));
            }
        }
    }
    lemmas
}
