//! Bounds on the sizes of declared sorts, for finite model finding.
//!
//! A bounded sort has a few constants, its *elements*. The first so many differ, and the others equal the first. Every
//! term equals one of them, unless the sort `is_larger`. That can be arranged in any model, so it loses none, and an
//! `unsat` that does not need the bounds is one for all sizes.

use std::collections::BTreeMap;

use potens_core::{Model, Op, Sort, Term, Terms};

use super::{Size, share};
use crate::clauses::Clause;
use crate::problem::Problem;

/// A variable for a subset of a sort with at most this many elements is tried at each subset.
const MOST_MEMBERS: usize = 6;
/// How many clauses the subsets of one may give.
const MOST_CASES: usize = 512;
/// A size over a sort with at most this many values in every model is a sum.
const MOST_SUMMED: usize = 256;

pub(crate) struct Bound {
    pub(crate) elements: Vec<Term>,
    /// For each element, whether it differs from those before it.
    pub(crate) is_new: Vec<Term>,
    pub(crate) is_larger: Term,
    /// Whether the inner solver has been told that the elements are all the values.
    pub(crate) is_closed: bool,
    /// The constants of the problem. Each can have an element that is no later than its constant place, which breaks symmetry.
    constants: Vec<Term>,
}

#[derive(Default)]
pub(crate) struct Bounds {
    pub(crate) sorts: BTreeMap<Sort, Bound>,
    /// Whether sizes over small sorts that are not declared are written out.
    writes_out: bool,
}

impl Bounds {
    pub(crate) fn new(
        terms: &mut Terms,
        problem: &Problem,
        sizes: &BTreeMap<Sort, usize>,
    ) -> Bounds {
        let mut bound = |(&sort, &size): (&Sort, &usize)| {
            let elements = (0..size).map(|_| terms.fresh("element", sort)).collect();
            let mut is_new = vec![Term::TRUE];
            is_new.extend((1..size).map(|_| terms.fresh("new", Sort::BOOL)));
            let is_larger = terms.fresh("larger", Sort::BOOL);
            (
                sort,
                Bound {
                    elements,
                    is_new,
                    is_larger,
                    is_closed: false,
                    constants: problem.constants(terms, sort).all,
                },
            )
        };
        Bounds {
            sorts: sizes.iter().map(&mut bound).collect(),
            writes_out: true,
        }
    }

    pub(crate) fn get(&self, sort: Sort) -> Option<&Bound> {
        self.sorts.get(&sort)
    }

    /// What the elements mean.
    pub(crate) fn axioms(&self, terms: &mut Terms) -> Vec<Term> {
        let mut axioms = Vec::new();
        for Bound {
            elements,
            is_new,
            is_larger,
            ..
        } in self.sorts.values()
        {
            for place in 1..elements.len() {
                let mut facts = vec![is_new[place - 1]];
                facts.extend(
                    elements[..place]
                        .iter()
                        .map(|&earlier| terms.ne(elements[place], earlier)),
                );
                let differs = terms.and(&facts);
                let is_first = terms.eq(elements[place], elements[0]);
                axioms.extend([
                    terms.implies(is_new[place], differs),
                    terms.or(&[is_new[place], is_first]),
                ]);
            }
            axioms.push(terms.implies(*is_larger, is_new[is_new.len() - 1]));
        }
        axioms
    }

    /// That `term` is an element.
    pub(super) fn fit(&self, terms: &mut Terms, term: Term) -> Term {
        let Some(bound) = self
            .sorts
            .get(&terms.sort(term))
            .filter(|bound| !bound.elements.contains(&term))
        else {
            return Term::TRUE;
        };
        let place = bound
            .constants
            .iter()
            .take(bound.elements.len())
            .position(|&constant| constant == term);
        let choices = place.map_or(bound.elements.len(), |place| place + 1);
        let mut cases: Vec<Term> = bound.elements[..choices]
            .iter()
            .map(|&element| terms.eq(term, element))
            .collect();
        cases.push(bound.is_larger);
        terms.or(&cases)
    }

    /// What the constant of `size` is, one member at a time. `None` if its sort is not small.
    pub(super) fn write_out_size(&self, terms: &mut Terms, size: &Size) -> Option<Term> {
        let Size {
            set,
            weights,
            constant,
            ..
        } = *size;
        let sort = terms.shape(set).0;
        let mut ones = Vec::new();
        let mut is_larger = Term::FALSE;
        if let Some(bound) = self.get(sort) {
            for (&element, &is_new) in bound.elements.iter().zip(&bound.is_new) {
                let is_member = terms.read_through(set, element);
                let is_counted = terms.and(&[is_new, is_member]);
                ones.push(share(terms, weights, element, is_counted));
            }
            is_larger = bound.is_larger;
        } else if self.writes_out && !terms.has_declared_part(sort) {
            let model = Model::default();
            for value in model.all_values(terms, sort, MOST_SUMMED)? {
                let element = model.term_of(terms, sort, &value)?;
                let is_member = terms.read_through(set, element);
                ones.push(share(terms, weights, element, is_member));
            }
        } else {
            return None;
        }
        let sum = terms.add(&ones);
        let at_most = terms.le(constant, sum);
        let at_least = terms.le(sum, constant);
        if weights.is_some() {
            let is_equal = terms.and(&[at_least, at_most]);
            return Some(terms.or(&[is_larger, is_equal]));
        }
        let is_whole_sort = terms.op(set) == Op::Constant && terms.args(set) == [Term::TRUE];
        let above = if is_whole_sort {
            terms.ne(is_larger, at_most)
        } else {
            terms.or(&[is_larger, at_most])
        };
        Some(terms.and(&[at_least, above]))
    }

    /// `clause` at each value of a variable that ranges over the subsets of a bounded sort, if it has one.
    pub(super) fn write_out_sets(&self, terms: &mut Terms, clause: &Clause) -> Option<Vec<Clause>> {
        let elements_of = |&variable: &Term| {
            let (index, cell) = terms.collection(terms.sort(variable))?;
            let bound = self
                .get(index)
                .filter(|bound| cell == Sort::BOOL && bound.elements.len() <= MOST_MEMBERS)?;
            Some((variable, &bound.elements))
        };
        let sets: Vec<(Term, &Vec<Term>)> =
            clause.variables.iter().filter_map(elements_of).collect();
        let bits: usize = sets.iter().map(|set| set.1.len()).sum();
        let &(variable, elements) = sets
            .first()
            .filter(|_| bits <= MOST_CASES.ilog2() as usize)?;
        let mut subsets = vec![terms.empty(terms.sort(variable))];
        for &element in elements {
            for place in 0..subsets.len() {
                subsets.push(terms.store(subsets[place], element, Term::TRUE));
            }
        }
        let case = |subset: Term| {
            let mut case = clause.at(terms, variable, subset);
            case.literals
                .iter_mut()
                .for_each(|literal| *literal = terms.push_reads(*literal));
            case.drop_lost_variables(terms);
            case
        };
        Some(subsets.into_iter().map(case).collect())
    }
}
