//! Totals inside the row. A cut takes each as an unknown, so these lemmas say what they add up to.
//!
//! | inner total | lemma |
//! |---|---|
//! | a group: the indices whose key is the row's | the groups in a domain add up to the indices whose key is in it |
//! | groups that a quantifier compares | any measure of the keys has totals that compare in the same way |
//! | one of several | the laws of totals take it apart |
//! | any other | the two sums change places |

use std::rc::Rc;

use potens_core::outline::{Hint, Law};
use potens_core::{Op, Sort, Summation, Term, TermMap, TermSet, Terms};

use potens_normalise::simplest_totals;

use super::candidate::Candidate;
use super::lemma::{Guard, Lemma, Witnesses};
use super::matching::Quantifier;
use super::quantities::is_atom;
use super::row::Row;
use crate::affine::{Threshold, depends_on};
use crate::bodies::{is_about_index, is_opaque, is_total, occurrences, open_parts, open_reads};

/// How many measures one quantifier is weighted with.
const MOST_MEASURES: usize = 12;

pub(super) fn has_no_inner_total(terms: &Terms, formula: Term) -> bool {
    !open_parts(terms, &[formula])
        .iter()
        .any(|&part| is_opaque(terms, part))
}

/// That `groups + rest` is at most 0, or else equal to it, at each `value` in `domain`. In the terms of the problem.
#[derive(Clone, Copy)]
struct Comparison {
    value: Term,
    domain: Term,
    groups: Term,
    rest: Term,
    is_equation: bool,
}

impl Comparison {
    /// What the `literal` of a quantifier says, if it compares totals that are all groups of `value`.
    fn of(
        candidate: &mut Candidate,
        value: Term,
        domain: Term,
        literal: Term,
    ) -> Option<Comparison> {
        let terms = &mut *candidate.terms;
        let (atom, truth) = terms.unsigned(literal);
        let (op @ (Op::Le | Op::Eq), &[a, b]) = (terms.op(atom), terms.args(atom)) else {
            return None;
        };
        let sort = Some(terms.sort(a)).filter(|sort| sort.is_numeric())?;
        let excess = match (op, truth) {
            (_, true) => terms.sub(a, b),
            (Op::Le, false) if sort == Sort::INT => {
                let parts = [terms.sub(b, a), terms.int(1)];
                terms.add(&parts)
            }
            _ => return None,
        };
        let mut groups = Vec::new();
        for (weight, part) in terms.linear_form(excess).0 {
            if is_total(candidate.terms, part) && depends_on(candidate.terms, part, value) {
                let members = candidate.terms.as_group(part, value)?.members;
                candidate
                    .is_confined(members.index, members.condition)
                    .then_some(())?;
                let weight = candidate.terms.number(sort, weight);
                groups.push(candidate.terms.mul(&[weight, part]));
            }
        }
        let terms = &mut *candidate.terms;
        let groups = (!groups.is_empty()).then(|| terms.add(&groups))?;
        let rest = terms.sub(excess, groups);
        Some(Comparison {
            value,
            domain,
            groups,
            rest: terms.gathered(rest),
            is_equation: op == Op::Eq,
        })
    }

    /// The totals that it compares under `measure`, as one that is at most 0. `None` if that may be undefined.
    fn weighted(self, candidate: &mut Candidate, measure: Term) -> Option<(Term, Hint)> {
        let terms = &mut *candidate.terms;
        let sort = terms.sort(self.groups);
        let zero = terms.zero(sort);
        let mut totals = vec![zero];
        for (weight, part) in terms.linear_form(self.groups).0 {
            let group = terms.as_group(part, self.value)?;
            let factor = terms.instantiate(measure, &[(self.value, group.key)]);
            let total = group.members.times(terms, factor).total(terms);
            let weight = terms.number(sort, weight);
            totals.push(terms.mul(&[weight, total]));
        }
        if self.rest != zero {
            let others = Summation {
                index: self.value,
                condition: Term::TRUE,
                weight: Some(self.rest),
            };
            totals.push(others.times(terms, measure).total(terms));
        }
        let total = terms.add(&totals);
        let is_undefined =
            |&(_, part): &(_, Term)| candidate.memory.finite_sorts.lacks_total(terms, part);
        if terms.linear_form(total).0.iter().any(is_undefined) {
            return None;
        }
        let arrays = [self.groups, self.rest, measure].map(|body| terms.lambda(self.value, body));
        Some((total, Hint::law(Law::Regroup, &[&arrays])))
    }

    /// What it says of the totals of `measure`, if `premise` holds.
    fn lemma(self, candidate: &mut Candidate, premise: Term, mut measure: Term) -> Option<Lemma> {
        let terms = &mut *candidate.terms;
        let zero = terms.zero(terms.sort(measure));
        if ![Sort::INT, terms.sort(self.groups)].contains(&terms.sort(measure)) {
            return None;
        }
        let mut conditions = vec![self.domain];
        let one = terms.int(1);
        match (terms.op(measure), terms.args(measure)) {
            _ if measure == one => {}
            (Op::Ite, &[test, then, otherwise])
                if [then, otherwise] == [one, zero] || [then, otherwise] == [zero, one] =>
            {
                conditions.push(terms.signed(test, then == one));
                measure = one;
            }
            _ if self.is_equation => {}
            _ => conditions.push(terms.le(zero, measure)),
        }
        let applies = terms.and(&conditions);
        let measure = terms.ite(applies, measure, zero);
        let (total, step) = self.weighted(candidate, measure)?;
        let mut steps = vec![step];
        let [more, less] = sides(candidate.terms, total);
        let mut conclusion = candidate.terms.le(more, less);
        if self.is_equation {
            let [groups, rest] =
                [self.groups, self.rest].map(|part| candidate.terms.scale(-1, part));
            let converse = Comparison {
                groups,
                rest,
                ..self
            };
            let (negated, step) = converse.weighted(candidate, measure)?;
            let terms = &mut *candidate.terms;
            let both = terms.add(&[total, negated]);
            // The negated rest has a total of its own.
            let nothing = terms.zero(terms.sort(both));
            steps.push(step);
            steps.extend(Hint::balance(terms, both, nothing, &[]));
            conclusion = terms.eq(more, less);
        }
        Some(Lemma::new(candidate.terms.implies(premise, conclusion), 1, steps).shown())
    }
}

/// The parts of `total` that have a positive weight, and the others with theirs negated.
fn sides(terms: &mut Terms, total: Term) -> [Term; 2] {
    let sort = terms.sort(total);
    let mut sides = [(); 2].map(|()| vec![terms.zero(sort)]);
    for (weight, part) in terms.linear_form(total).0 {
        let is_negative = num_traits::Signed::is_negative(&weight);
        let weight = terms.number(sort, num_traits::Signed::abs(&weight));
        sides[usize::from(is_negative)].push(terms.mul(&[weight, part]));
    }
    sides.map(|side| terms.add(&side))
}

/// The comparisons of groups that `quantifier` makes.
fn comparisons(candidate: &mut Candidate, quantifier: &Quantifier) -> Vec<Comparison> {
    let &[value] = &quantifier.variables[..] else {
        return Vec::new();
    };
    if has_no_inner_total(candidate.terms, quantifier.body) {
        return Vec::new();
    }
    let mut found = Vec::new();
    let mut open = vec![(candidate.raise(quantifier.body), Term::TRUE)];
    while let Some((formula, domain)) = open.pop() {
        let terms = &mut *candidate.terms;
        let parts = terms.conjuncts(formula);
        let fails = terms.not(formula);
        let (mut conditions, rest): (Vec<Term>, Vec<Term>) =
            (terms.conjuncts(fails).into_iter()).partition(|&part| has_no_inner_total(terms, part));
        match rest[..] {
            _ if parts.len() > 1 => open.extend(parts.into_iter().map(|part| (part, domain))),
            [denial] if !conditions.is_empty() => {
                conditions.push(domain);
                open.push((terms.not(denial), terms.and(&conditions)));
            }
            _ => found.extend(Comparison::of(candidate, value, domain, formula)),
        }
    }
    found
}

/// What the bodies of `row` say of single cells: the totals without their bounds, and the atoms of the guards.
fn about_cells(candidate: &mut Candidate, row: &Row) -> Vec<Term> {
    let terms = &mut *candidate.terms;
    let mut parts = Vec::new();
    for total in &row.totals {
        if candidate.memory.generation(total.term) == 0 {
            let mut conditions = terms.conjuncts(total.summation.condition);
            conditions.retain(|&condition| !is_about_index(terms, condition));
            let condition = terms.and(&conditions);
            parts.push(
                Summation {
                    condition,
                    ..total.summation
                }
                .cell(terms),
            );
        }
    }
    parts.retain(|&part| !terms.is_closed(part));
    parts
}

/// The measures of the groups of `comparison`, as terms in its value: what the bodies of `rows` say of a key, and what a
/// total says of a cell that is also read at a key. Unless the problem states the comparison, only totals count.
fn measures(
    candidate: &mut Candidate,
    rows: &[Row],
    comparison: Comparison,
    is_stated: bool,
) -> Vec<Term> {
    let value = comparison.value;
    let mut found = Vec::from_iter(is_stated.then(|| candidate.terms.int(1)));
    for (_, total) in candidate.terms.linear_form(comparison.groups).0 {
        let Some(group) = candidate.terms.as_group(total, value) else {
            continue;
        };
        let sort = candidate.terms.sort(group.members.index);
        let Some(row) = rows
            .iter()
            .find(|row| candidate.terms.sort(row.index) == sort)
        else {
            continue;
        };
        let key = candidate.at(group.key, group.members.index, row.index);
        let mut keys = vec![key];
        if candidate.level.depth > 0 {
            keys.extend(
                row.reads
                    .iter()
                    .filter(|&&read| candidate.terms.sort(read) == candidate.terms.sort(key)),
            );
        }
        let mut parts = about_cells(candidate, row);
        let is_old = |guard: &&Rc<Guard>| {
            is_stated && candidate.memory.generation(guard.condition) <= candidate.level.generation
        };
        let claims: Vec<Term> = row
            .guards
            .iter()
            .filter(is_old)
            .map(|guard| guard.claim)
            .collect();
        let terms = &mut *candidate.terms;
        let mut atoms = open_parts(terms, &claims);
        atoms.retain(|&atom| is_atom(terms, atom));
        parts.extend(atoms.into_iter().map(|atom| terms.indicator(atom)));
        for part in parts {
            found.extend(
                keys.iter()
                    .map(|&key| terms.substitute(part, &mut TermMap::from_iter([(key, value)]))),
            );
        }
        for other in rows {
            if candidate.terms.sort(other.index) == candidate.terms.sort(value) {
                for part in about_cells(candidate, other) {
                    let at_key = candidate.at(part, other.index, key);
                    if open_reads(candidate.terms, &[at_key])
                        .iter()
                        .all(|read| row.reads.contains(read))
                    {
                        found.push(candidate.terms.instantiate(part, &[(other.index, value)]));
                    }
                }
            }
        }
    }
    let mut seen = TermSet::default();
    let terms = &*candidate.terms;
    found.retain(|&measure| {
        terms
            .free_variables(measure)
            .iter()
            .all(|&free| free == value)
            && seen.insert(measure)
    });
    found.truncate(MOST_MEASURES);
    found
        .into_iter()
        .map(|measure| candidate.raise(measure))
        .collect()
}

/// What `inner`, a total that depends on `index`, adds up to over `domain`. In the terms of the problem.
fn summed_up(candidate: &mut Candidate, index: Term, inner: Term, domain: Term) -> Option<Lemma> {
    let summation = candidate.terms.as_summation(inner)?;
    let outer = Summation {
        index,
        condition: domain,
        weight: Some(inner),
    };
    let whole = outer.total(candidate.terms);
    let is_finite = candidate.is_confined(index, domain)
        && candidate.is_confined(summation.index, summation.condition);
    if !is_finite || !candidate.is_new("summed up", whole) {
        return None;
    }
    if candidate.terms.as_group(inner, index).is_some() {
        let comparison = Comparison {
            value: index,
            domain,
            groups: candidate.terms.scale(-1, inner),
            rest: inner,
            is_equation: true,
        };
        let one = candidate.terms.int(1);
        if let Some(lemma) = comparison.lemma(candidate, Term::TRUE, one) {
            return Some(lemma);
        }
    }
    let exchanged = candidate
        .terms
        .exchanged(index, domain, summation)
        .total(candidate.terms);
    candidate.is_new("summed up", exchanged);
    let constant = candidate.lower(exchanged);
    candidate.memory.defined.insert(constant);
    let equation = candidate.terms.eq(whole, exchanged);
    Some(Lemma::new(equation, 1, vec![Hint::law(Law::Exchange, &[&[whole]])]).shown())
}

/// `condition` with the bounds of `index` spelt in one way.
fn with_solved_bounds(terms: &mut Terms, condition: Term, index: Term) -> Vec<Term> {
    let mut conditions = terms.conjuncts(condition);
    for condition in &mut conditions {
        *condition = match Threshold::of(terms, *condition, index) {
            Some(Threshold::From(bound)) => terms.le(bound, index),
            Some(Threshold::Below(bound)) => terms.lt(index, bound),
            Some(Threshold::At(_)) | None => *condition,
        };
    }
    conditions
}

/// That `inner`, a total that depends on `index`, is a combination of the simplest totals. In the terms of the problem.
fn simplified(candidate: &mut Candidate, index: Term, inner: Term) -> Option<Lemma> {
    candidate.is_new("simplified", inner).then_some(())?;
    let summation = candidate.terms.as_summation(inner)?;
    let mut others = with_solved_bounds(candidate.terms, summation.condition, summation.index);
    let is_bound = |condition: &mut Term| {
        Threshold::of(candidate.terms, *condition, summation.index).is_some()
            || (candidate.terms.op(*condition) == Op::Select
                && candidate
                    .terms
                    .is_set(candidate.terms.sort(candidate.terms.args(*condition)[0])))
    };
    let bounds: Vec<Term> = others.extract_if(.., is_bound).collect();
    let range = candidate.terms.and(&bounds);
    candidate
        .is_confined(summation.index, range)
        .then_some(())?;
    let terms = &mut *candidate.terms;
    let condition = terms.and(&others);
    let simplest = simplest_totals(
        terms,
        range,
        Summation {
            condition,
            ..summation
        },
    )?;
    for (_, part) in terms.linear_form(simplest).0 {
        candidate.is_new("simplified", part);
    }
    let terms = &mut *candidate.terms;
    let equation = terms.eq(inner, simplest);
    let quantifier = terms.forall(index, equation);
    let Witnesses {
        constants,
        mut hints,
        ..
    } = Witnesses::new(terms, quantifier, 1);
    let [one, other] = [inner, simplest].map(|side| {
        terms.instantiate(
            side,
            &Vec::from_iter([index].into_iter().zip(constants.clone())),
        )
    });
    hints.extend(Hint::balance(terms, one, other, &[]));
    candidate.keep_for_rows(quantifier);
    Some(Lemma::new(quantifier, 1, hints).shown())
}

/// The inner totals of the bodies of `row`, each with its domain. In the terms of the problem.
pub(super) fn inner_totals(candidate: &mut Candidate, row: &Row) -> Vec<(Term, Term)> {
    let mut found = Vec::new();
    for body in row.bodies(candidate) {
        for occurrence in occurrences(candidate.terms, body, has_no_inner_total) {
            if is_total(candidate.terms, occurrence.term) {
                found.push((
                    candidate.raise(occurrence.term),
                    candidate.raise(occurrence.domain),
                ));
            }
        }
    }
    found
}

/// The lemmas on the groups and the other inner totals of `rows`.
pub(super) fn lemmas(candidate: &mut Candidate, rows: &[Row]) -> Vec<Lemma> {
    let mut lemmas = Vec::new();
    for row in rows {
        let totals = inner_totals(candidate, row);
        let has_several = totals.iter().any(|&(inner, _)| inner != totals[0].0);
        for (inner, domain) in totals {
            if has_several && candidate.level.guesses {
                lemmas.extend(simplified(candidate, row.index, inner));
            }
            lemmas.extend(summed_up(candidate, row.index, inner, domain));
        }
    }
    for quantifier in candidate.quantifiers.clone() {
        let is_stated = !candidate.memory.for_rows.contains(&quantifier.source);
        for comparison in comparisons(candidate, &quantifier) {
            // A question on a bound is there to settle the one on an equation.
            if !is_stated && !comparison.is_equation && !candidate.level.is_fine {
                continue;
            }
            for measure in measures(candidate, rows, comparison, is_stated) {
                lemmas.extend(comparison.lemma(candidate, quantifier.source, measure));
            }
        }
    }
    lemmas
}
