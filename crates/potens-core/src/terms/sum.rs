//! Building sums, images and folds.

use crate::{BitOp, Definition, FiniteSorts, Op, Sort, Term, TermMap, Terms};

/// The set of the values that a term takes where a condition holds.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Image {
    /// What the condition and the value depend on.
    pub variable: Term,
    /// Whether the variable is in the set whose image this is.
    pub condition: Term,
    /// What the variable is mapped to.
    pub value: Term,
}

impl Terms {
    /// The cell of `collection` at `index`, looking into a `lambda` at its top.
    pub fn cell(&mut self, collection: Term, index: Term) -> Term {
        match self.op(collection) {
            Op::Lambda => self.open(collection, index),
            _ => self.select(collection, index),
        }
    }

    /// The cells of `weights`, an array of numbers or a bag, added up over the members of `set`. A sum of bit-vectors
    /// wraps round.
    /// It is [undefined](crate::Undefined) if infinitely many members have a weight other than 0.
    pub fn sum(&mut self, set: Term, weights: Term) -> Term {
        let (index, sort) = self.shape(weights);
        assert!(
            self.is_set(self.sort(set)) && self.shape(set).0 == index,
            "the set does not fit"
        );
        if let Some(width) = self.width(sort) {
            let member = self.variable(index);
            let word = self.cell(weights, member);
            let number = self.natural(word);
            let numbers = self.lambda(member, number);
            let sum = self.sum(set, numbers);
            return self.int_to_bits(width, sum);
        }
        assert!(sort.is_numeric(), "only numbers can be added up");
        if self.is_empty_set(set) {
            return self.zero(sort);
        }
        match self.sum_as_count(set, weights) {
            // An undefined size is still a natural number, and an undefined sum is not a multiple of one.
            Some((multiple, counted))
                if multiple == self.zero(sort) || !FiniteSorts::All.lacks_set(self, counted) =>
            {
                multiple
            }
            _ => self.intern(Op::Sum, sort, &[set, weights]),
        }
    }

    /// If each of `weights` is 0 or one numeral: the sum over `set` as a multiple of a size, and the set whose size that
    /// is. They are equal if that set is finite.
    pub fn sum_as_count(&mut self, set: Term, weights: Term) -> Option<(Term, Term)> {
        let (index, sort) = self.shape(weights);
        let zero = self.zero(sort);
        let is_literal = |term: Term| self.literal_value(term).is_some();
        let (factor, counted) = match (self.op(weights), self.args(weights)) {
            (Op::Constant, &[weight]) if is_literal(weight) => (weight, set),
            (Op::Lambda, &[_, body]) if self.op(body) == Op::Ite => match *self.args(body) {
                [_, a, b] if is_literal(a) && is_literal(b) && (a == zero || b == zero) => {
                    let variable = self.variable(index);
                    let weight = self.open(weights, variable);
                    let test = self.args(weight)[0];
                    let has_weight = self.signed(test, self.args(weight)[2] == zero);
                    let having = self.comprehension(variable, has_weight);
                    (if a == zero { b } else { a }, self.inter(&[set, having]))
                }
                _ => return None,
            },
            _ => return None,
        };
        let mut count = self.card(counted);
        if sort == Sort::REAL {
            count = self.int_to_real(count);
        }
        Some((self.mul(&[factor, count]), counted))
    }

    /// What `index` adds to `sum`, which is an [`Op::Sum`].
    pub fn summand(&mut self, sum: Term, index: Term) -> Term {
        let set = self.args(sum)[0];
        let weights = self.args(sum)[1];
        let is_member = self.cell(set, index);
        let weight = self.cell(weights, index);
        let zero = self.zero(self.sort(sum));
        self.ite(is_member, weight, zero)
    }

    /// The set of the values that `value` has where `condition` holds, as `variables` range over their sorts.
    pub fn image(&mut self, variables: &[Term], condition: Term, value: Term) -> Term {
        if variables == [value] {
            return self.comprehension(value, condition);
        }
        let member = self.variable(self.sort(value));
        let value = self.as_member(value);
        let is_value = self.eq(member, value);
        let mut body = self.and(&[condition, is_value]);
        for &variable in variables.iter().rev() {
            body = self.exists(variable, body);
        }
        self.comprehension(member, body)
    }

    pub(crate) fn is_existential(&self, formula: Term) -> bool {
        self.op(formula) == Op::Not && self.op(self.args(formula)[0]) == Op::Forall
    }

    /// The parts of `set`, if it is an [image](Terms::image) with one variable.
    pub fn as_image(&mut self, set: Term) -> Option<Image> {
        if self.op(set) != Op::Lambda || !self.is_set(self.sort(set)) {
            return None;
        }
        let member = self.variable(self.shape(set).0);
        let body = self.open(set, member);
        let never = *self
            .args(body)
            .first()
            .filter(|_| self.is_existential(body))?;
        let variable = self.variable(self.sort(self.args(never)[0]));
        let fails = self.open(never, variable);
        let holds = self.not(fails);
        let has_member = |terms: &Terms, term: Term| terms.free_variables(term).contains(&member);
        let (links, conditions): (Vec<Term>, Vec<Term>) = self
            .conjuncts(holds)
            .into_iter()
            .partition(|&part| has_member(self, part));
        let (&[link], Op::Eq) = (&links[..], self.op(*links.first()?)) else {
            return None;
        };
        let value = match *self.args(link) {
            [side, value] | [value, side] if side == member && !has_member(self, value) => value,
            _ => return None,
        };
        Some(Image {
            variable,
            condition: self.and(&conditions),
            value,
        })
    }

    /// What `step` adds to `total`, if it is `total` plus a term without it.
    pub(crate) fn addend(&mut self, step: Term, total: Term) -> Option<Term> {
        let has_total = |terms: &Terms, term: Term| terms.free_variables(term).contains(&total);
        let mut open = vec![step];
        let mut seen = crate::TermSet::default();
        while let Some(part) = open.pop() {
            match (self.op(part), self.args(part)) {
                _ if part == total || !seen.insert(part) => {}
                (Op::Ite, &[test, a, b]) if !has_total(self, test) => open.extend([a, b]),
                (Op::Add | Op::Bits(BitOp::Add), args) => {
                    let mut holders = args.iter().filter(|&&arg| has_total(self, arg));
                    open.push(*holders.next()?);
                    if holders.next().is_some() {
                        return None;
                    }
                }
                _ => return None,
            }
        }
        let sort = self.sort(total);
        let zero = match self.width(sort) {
            Some(width) => self.bits(width, 0),
            None => sort.is_numeric().then(|| self.zero(sort))?,
        };
        Some(self.instantiate(step, &[(total, zero)]))
    }

    /// Folds `step`, a function of a member and the result so far, over a finite set or a bag, starting from `start`.
    ///
    /// A step that adds a term to the result makes a [sum](Terms::sum). Any other makes a recursive function, which
    /// takes the members in the order of [`Terms::choose`].
    pub fn fold(&mut self, step: &Definition, start: Term, collection: Term) -> Term {
        let &[member, result] = &step.parameters[..] else {
            panic!("a step has two parameters")
        };
        let is_bag = self.is_bag(self.sort(collection));
        let width = self.width(self.sort(result));
        // Each word of a bag would have to be multiplied.
        let addend = self
            .addend(step.body, result)
            .filter(|_| !is_bag || width.is_none());
        let Some(mut addend) = addend else {
            return self.recursive_fold(step, start, collection);
        };
        let mut set = collection;
        if is_bag {
            let mut times = self.cell(collection, member);
            if self.sort(addend) == Sort::REAL {
                times = self.int_to_real(times);
            }
            (set, addend) = (self.support(collection), self.mul(&[times, addend]));
        }
        let weights = self.lambda(member, addend);
        let sum = self.sum(set, weights);
        match width {
            Some(_) => self.bit_op(BitOp::Add, &[start, sum]),
            None => self.add(&[start, sum]),
        }
    }

    fn recursive_fold(&mut self, step: &Definition, start: Term, collection: Term) -> Term {
        let mut outer = self.free_variables(step.body).to_vec();
        outer.retain(|variable| !step.parameters.contains(variable));
        let args = [&[collection, start], &outer[..]].concat();
        let sorts: Vec<Sort> = args.iter().map(|&arg| self.sort(arg)).collect();
        let symbol = self.declare_recursive("fold", &sorts, sorts[1]);
        let parameters: Vec<Term> = sorts.iter().map(|&sort| self.variable(sort)).collect();
        let rest = parameters[0];
        let result = parameters[1];
        let (member, nothing, cell) = if self.is_bag(sorts[0]) {
            let member = self.bag_choose(rest);
            let times = self.select(rest, member);
            let one = self.int(1);
            (
                member,
                self.empty_bag(sorts[0]),
                self.bag_cell(crate::BagOp::Subtract, times, one),
            )
        } else {
            (self.choose(rest), self.empty(sorts[0]), Term::FALSE)
        };
        let mut renamed: TermMap<Term> = outer
            .into_iter()
            .zip(parameters[2..].iter().copied())
            .collect();
        renamed.extend(step.parameters.iter().copied().zip([member, result]));
        let next = self.instantiate(step.body, &Vec::from_iter(renamed));
        let later = [&[self.store(rest, member, cell), next], &parameters[2..]].concat();
        let is_done = self.eq(rest, nothing);
        let call = self.apply(symbol, &later);
        let body = self.ite(is_done, result, call);
        self.define_recursive(symbol, Definition::new(parameters, body));
        self.apply(symbol, &args)
    }
}
