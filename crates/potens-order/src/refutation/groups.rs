//! Comparisons of groups. If two arrays have each value equally often, any measure of the values has equal totals.

use num_traits::Signed;
use potens_core::outline::{Hint, Law};
use potens_core::{BigInt, Op, Sort, Summation, Term, Terms};

use super::candidate::Candidate;
use super::lemma::Lemma;
use super::matching::Quantifier;
use crate::affine::depends_on;
use crate::bodies::{has_no_inner_total, is_total};

/// That `groups + rest` is at most 0, or else equal to it, at each `value` in `domain`. In the terms of the problem.
#[derive(Clone, Copy)]
pub(super) struct Comparison {
    pub(super) value: Term,
    pub(super) domain: Term,
    pub(super) groups: Term,
    pub(super) rest: Term,
    pub(super) is_equation: bool,
}

impl Comparison {
    /// What the `literal` of a quantifier says, if it compares totals that are all groups of `value`.
    pub(super) fn of(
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
                candidate.terms.as_group(part, value)?;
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

    /// The totals that it compares under `measure`, as one that is at most 0, and the steps from `premise` to that.
    /// `None` if that may be undefined.
    fn weighted(
        self,
        candidate: &mut Candidate,
        premise: Term,
        measure: Term,
    ) -> Option<(Term, Vec<Hint>)> {
        let terms = &mut *candidate.terms;
        let sort = terms.sort(self.groups);
        let zero = terms.zero(sort);
        let mut totals = vec![zero];
        for (weight, part) in terms.linear_form(self.groups).0 {
            let group = terms.as_group(part, self.value)?;
            let Summation {
                index, condition, ..
            } = group.members;
            (candidate
                .memory
                .finite_sorts
                .has_support(terms, index, condition))
            .then_some(())?;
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
            let others = others.times(terms, measure);
            let cell = others.cell(terms);
            (candidate
                .memory
                .finite_sorts
                .has_support(terms, self.value, cell))
            .then_some(())?;
            totals.push(others.total(terms));
        }
        let total = terms.add(&totals);
        let arrays = [self.groups, self.rest, measure].map(|body| terms.lambda(self.value, body));
        let value = terms.fresh("witness", terms.sort(self.value));
        let mut steps = vec![Hint::Law {
            law: Law::Regroup,
            args: vec![arrays.to_vec()],
            witnesses: vec![value],
        }];
        steps.extend((terms.op(premise) == Op::Forall).then(|| Hint::Instance {
            quantifier: premise,
            values: vec![value],
        }));
        Some((total, steps))
    }

    /// What it says of the totals of `measure`, if `premise` holds.
    pub(super) fn lemma(
        self,
        candidate: &mut Candidate,
        premise: Term,
        mut measure: Term,
    ) -> Option<Lemma> {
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
        let (total, mut steps) = self.weighted(candidate, premise, measure)?;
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
            let (negated, converse_steps) = converse.weighted(candidate, premise, measure)?;
            let terms = &mut *candidate.terms;
            let both = terms.add(&[total, negated]);
            // The negated rest has a total of its own.
            let nothing = terms.zero(terms.sort(both));
            steps.extend(converse_steps);
            steps.extend(Hint::balance(terms, both, nothing, &[]));
            conclusion = terms.eq(more, less);
        }
        Some(Lemma::new(candidate.terms.implies(premise, conclusion), 1, steps).shown())
    }
}

/// The parts of `total` that have a positive weight, and the others with theirs negated.
pub(super) fn sides(terms: &mut Terms, total: Term) -> [Term; 2] {
    let sort = terms.sort(total);
    let mut sides = [(); 2].map(|()| vec![terms.zero(sort)]);
    let (mut parts, constant) = terms.linear_form(total);
    parts.push((constant, terms.number(sort, BigInt::from(1).into())));
    for (weight, part) in parts {
        let is_negative = weight.is_negative();
        let weight = terms.number(sort, weight.abs());
        sides[usize::from(is_negative)].push(terms.mul(&[weight, part]));
    }
    sides.map(|side| terms.add(&side))
}

/// The comparisons of groups that `quantifier` makes.
pub(super) fn comparisons(candidate: &mut Candidate, quantifier: &Quantifier) -> Vec<Comparison> {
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

/// That the values of `group` in `domain` add up to the total of the indices whose key is there, if it is a group.
pub(super) fn all_groups(
    candidate: &mut Candidate,
    value: Term,
    group: Term,
    domain: Term,
) -> Option<Lemma> {
    let comparison = Comparison {
        value,
        domain,
        groups: candidate.terms.scale(-1, group),
        rest: group,
        is_equation: true,
    };
    let one = candidate.terms.int(1);
    comparison.lemma(candidate, Term::TRUE, one)
}
