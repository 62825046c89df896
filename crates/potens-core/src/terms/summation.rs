//! A size or a sum, taken apart into its index, its condition and its weight. Also totals inside totals.

use crate::{Op, Sort, Step, Term, TermMap, Terms};

/// The total of `weight`, over the values of `index` at which `condition` holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Summation {
    /// A variable, from [`Terms::variable`].
    pub index: Term,
    /// Whether an index counts.
    pub condition: Term,
    /// What it then adds. A count has none.
    pub weight: Option<Term>,
}

/// A total that depends on a variable because it counts the indices whose `key` has that value.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Group {
    /// The total over all the groups.
    pub members: Summation,
    /// The group of an index.
    pub key: Term,
}

impl Summation {
    /// What the index adds.
    pub fn cell(self, terms: &mut Terms) -> Term {
        let Some(weight) = self.weight else {
            return terms.indicator(self.condition);
        };
        let zero = terms.zero(terms.sort(weight));
        terms.ite(self.condition, weight, zero)
    }

    /// The size or the sum.
    pub fn total(self, terms: &mut Terms) -> Term {
        let set = terms.comprehension(self.index, self.condition);
        let Some(weight) = self.weight else {
            return terms.card(set);
        };
        let weights = terms.lambda(self.index, weight);
        terms.sum(set, weights)
    }

    /// The same, with `change` applied to the condition and the weight.
    pub fn map(self, mut change: impl FnMut(Term) -> Term) -> Summation {
        Summation {
            index: self.index,
            condition: change(self.condition),
            weight: self.weight.map(change),
        }
    }

    /// The same, over the indices at which `condition` holds too.
    pub fn within(self, terms: &mut Terms, condition: Term) -> Summation {
        Summation {
            condition: terms.and(&[condition, self.condition]),
            ..self
        }
    }

    /// The same, with what each index adds multiplied by `factor`.
    pub fn times(self, terms: &mut Terms, factor: Term) -> Summation {
        let one = terms.int(1);
        let tests = match (terms.op(factor), terms.args(factor)) {
            (Op::Ite, &[test, ..]) => [test, terms.not(test)],
            _ => [Term::TRUE, Term::FALSE],
        };
        if let Some(test) = tests
            .into_iter()
            .find(|&test| terms.indicator(test) == factor)
        {
            return self.within(terms, test);
        }
        let weight = Some(terms.product_by_cases(self.weight.unwrap_or(one), factor));
        Summation { weight, ..self }
    }
}

impl Terms {
    /// `total`, a size or a sum, with this variable for its `index`.
    pub fn summation(&mut self, total: Term, index: Term) -> Summation {
        let membership = self.select(self.args(total)[0], index);
        let condition = self.map(membership, &mut TermMap::default(), |terms, part| {
            match (terms.op(part), terms.args(part)) {
                (Op::Not | Op::And | Op::Or, _) => Step::Descend,
                (Op::Select, &[set, member]) if member == index => terms
                    .push_read(set, member)
                    .map_or(Step::Done(part), Step::Become),
                _ => Step::Done(part),
            }
        });
        let weight = (self.op(total) == Op::Sum).then(|| self.cell(self.args(total)[1], index));
        let mut summation = Summation {
            index,
            condition,
            weight,
        };
        let zero = self.zero(self.sort(total));
        while let Some(weight) = summation.weight {
            let (test, weight) = match (self.op(weight), self.args(weight)) {
                (Op::Ite, &[test, then, otherwise]) if otherwise == zero => (test, then),
                (Op::Ite, &[test, then, otherwise]) if then == zero => (self.not(test), otherwise),
                _ => break,
            };
            summation = summation.within(self, test);
            summation.weight = Some(weight);
        }
        summation
    }

    /// The same as [`Terms::summation`], with a new variable. `None` if `term` is no size or sum.
    pub fn as_summation(&mut self, term: Term) -> Option<Summation> {
        if !matches!(self.op(term), Op::Card | Op::Sum) {
            return None;
        }
        let sort = self.shape(self.args(term)[0]).0;
        // No term binds a Boolean variable, and a variable for a set would miss the infinite ones.
        if sort == Sort::BOOL || self.has_sets(sort) {
            return None;
        }
        let index = self.variable(sort);
        Some(self.summation(term, index))
    }

    /// The product of two numbers. It is linear if `cases` is a sum of choices between numerals.
    pub fn product_by_cases(&mut self, cases: Term, factor: Term) -> Term {
        let [cases, factor] = match [cases, factor].map(|part| self.sort(part)) {
            [Sort::INT, Sort::REAL] => [self.int_to_real(cases), factor],
            [Sort::REAL, Sort::INT] => [cases, self.int_to_real(factor)],
            _ => [cases, factor],
        };
        let (parts, constant) = self.linear_form(cases);
        let sort = self.sort(cases);
        let constant = self.number(sort, constant);
        let mut products = vec![self.mul(&[constant, factor])];
        for (times, part) in parts {
            let product = match (self.op(part), self.args(part)) {
                (Op::Ite, &[test, then, otherwise]) => {
                    let [then, otherwise] = [then, otherwise].map(|case| self.mul(&[case, factor]));
                    self.ite(test, then, otherwise)
                }
                _ => self.mul(&[part, factor]),
            };
            let times = self.number(sort, times);
            products.push(self.mul(&[times, product]));
        }
        self.add(&products)
    }

    /// `total` as the group of `variable`, if one of its conditions equates that with a term in its index.
    pub fn as_group(&mut self, total: Term, variable: Term) -> Option<Group> {
        let summation = self.as_summation(total)?;
        let mut conditions = self.conjuncts(summation.condition);
        let has = |term: Term, free: Term| self.free_variables(term).contains(&free);
        let key_in = |(place, &condition): (usize, &Term)| match *self.args(condition) {
            _ if self.op(condition) != Op::Eq => None,
            [side, key] | [key, side] if side == variable && !has(key, variable) => {
                has(key, summation.index).then_some((place, key))
            }
            _ => None,
        };
        let (place, key) = conditions.iter().enumerate().find_map(key_in)?;
        conditions.remove(place);
        let members = Summation {
            condition: self.and(&conditions),
            ..summation
        };
        let members = members.map(|part| self.instantiate(part, &[(variable, key)]));
        Some(Group { members, key })
    }

    /// The total of `inner` over the values of `variable` in `domain`, with the two sums the other way round.
    pub fn exchanged(&mut self, variable: Term, domain: Term, inner: Summation) -> Summation {
        let (mut dependent, apart): (Vec<Term>, Vec<Term>) = self
            .conjuncts(inner.condition)
            .into_iter()
            .partition(|&part| self.free_variables(part).contains(&variable));
        dependent.extend(self.conjuncts(domain));
        let across = Summation {
            index: variable,
            condition: self.and(&dependent),
            weight: inner.weight,
        };
        Summation {
            index: inner.index,
            condition: self.and(&apart),
            weight: Some(across.total(self)),
        }
    }
}
