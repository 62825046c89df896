//! Building bags. A bag is an array of natural numbers, so its operators are writes and `lambda`s.

use crate::{Op, Role, Sort, SortKind, Term, Terms};

/// A bag that lists at most this many members is applied to another one write by write.
const MOST_LISTED: usize = 16;

/// How often a member is in the result, if it is `a` times in the first bag and `b` times in the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BagOp {
    /// `a + b`.
    Add,
    /// The greater of `a` and `b`.
    Max,
    /// The less of `a` and `b`.
    Min,
    /// `a - b`, or 0 if that is negative.
    Subtract,
    /// `a` if `b` is 0, and otherwise 0.
    Remove,
}

impl Terms {
    /// The sort of bags of `element`. Only a solver with the layer `Sums` keeps to their meaning.
    pub fn bag_sort(&mut self, element: Sort) -> Sort {
        self.make_sort(SortKind::Bag(element))
    }

    /// Whether `sort` is a bag sort.
    pub fn is_bag(&self, sort: Sort) -> bool {
        matches!(self.kind(sort), SortKind::Bag(_))
    }

    /// The empty bag of this bag sort.
    pub fn empty_bag(&mut self, sort: Sort) -> Term {
        let zero = self.int(0);
        self.constant(sort, zero)
    }

    /// The bag that has `element` so many times. It is empty unless `times` is positive.
    pub fn bag(&mut self, element: Term, times: Term) -> Term {
        let sort = self.bag_sort(self.sort(element));
        let zero = self.int(0);
        let empty = self.empty_bag(sort);
        let times = self.bag_cell(BagOp::Max, times, zero);
        self.store(empty, element, times)
    }

    /// The bag that has each index as often as its cell in `array` says. It is empty if that would be infinite.
    pub fn bag_of_array(&mut self, array: Term) -> Term {
        let index = self.variable(self.shape(array).0);
        let zero = self.int(0);
        let sort = self.bag_sort(self.sort(index));
        let cell = self.cell(array, index);
        let has_some = self.is_some(cell);
        let times = self.bag_cell(BagOp::Max, cell, zero);
        let support = self.comprehension(index, has_some);
        let is_finite = self.is_finite(support);
        let times = self.ite(is_finite, times, zero);
        self.collect(sort, index, times)
    }

    fn is_some(&mut self, times: Term) -> Term {
        let one = self.int(1);
        self.le(one, times)
    }

    /// Whether `bag` has `element` at least once.
    pub fn bag_has(&mut self, bag: Term, element: Term) -> Term {
        let times = self.select(bag, element);
        self.is_some(times)
    }

    /// The set of the members of `bag`.
    pub fn support(&mut self, bag: Term) -> Term {
        let member = self.variable(self.shape(bag).0);
        let has = self.bag_has(bag, member);
        self.comprehension(member, has)
    }

    /// The size of `bag`, with each member counted as often as it is there.
    pub fn bag_card(&mut self, bag: Term) -> Term {
        let sort = self.set_sort(self.shape(bag).0);
        let everything = self.constant(sort, Term::TRUE);
        self.sum(everything, bag)
    }

    /// No member is in `a` more often than in `b`.
    pub fn subbag(&mut self, a: Term, b: Term) -> Term {
        let member = self.variable(self.shape(a).0);
        let a = self.cell(a, member);
        let b = self.cell(b, member);
        let is_within = self.le(a, b);
        self.forall(member, is_within)
    }

    pub(crate) fn bag_cell(&mut self, op: BagOp, a: Term, b: Term) -> Term {
        let zero = self.int(0);
        let is_less = self.le(a, b);
        match op {
            BagOp::Add => self.add(&[a, b]),
            BagOp::Max => self.ite(is_less, b, a),
            BagOp::Min => self.ite(is_less, a, b),
            BagOp::Subtract => {
                let taken = self.ite(is_less, a, b);
                self.sub(a, taken)
            }
            BagOp::Remove => {
                let is_removed = self.is_some(b);
                self.ite(is_removed, zero, a)
            }
        }
    }

    /// The indices of the writes that make `bag` of the empty one, if a few do.
    fn listed_members(&self, mut bag: Term) -> Option<Vec<Term>> {
        let mut members = Vec::new();
        while self.op(bag) == Op::Store && members.len() < MOST_LISTED {
            members.push(self.args(bag)[1]);
            bag = self.args(bag)[0];
        }
        (self.op(bag) == Op::Constant).then_some(members)
    }

    /// A variable at which to read both `bags`. It is that of a `lambda` among them where it can be, so that a long
    /// row of operators does not rename its body at each step.
    fn common_variable(&mut self, bags: [Term; 2]) -> Term {
        let number = |&variable: &Term| match self.op(variable) {
            Op::Variable(number) => number,
            _ => 0,
        };
        let lambdas = bags.into_iter().filter(|&bag| self.op(bag) == Op::Lambda);
        // No binder inside either body has the higher number, so none can capture it.
        let highest = lambdas
            .map(|lambda| self.args(lambda)[0])
            .max_by_key(number);
        let is_free = |variable: Term| {
            bags.iter()
                .any(|&bag| self.free_variables(bag).contains(&variable))
        };
        match highest {
            Some(variable) if !is_free(variable) => variable,
            _ => self.variable(self.shape(bags[0]).0),
        }
    }

    /// Combines two bags, member by member.
    pub fn bag_op(&mut self, op: BagOp, mut a: Term, mut b: Term) -> Term {
        let sort = self.sort(a);
        assert!(
            self.is_bag(sort) && self.sort(b) == sort,
            "the operator takes bags of one sort"
        );
        let length = |bag: Term| {
            self.listed_members(bag)
                .map_or(usize::MAX, |members| members.len())
        };
        if matches!(op, BagOp::Add | BagOp::Max | BagOp::Min) && length(a) < length(b) {
            std::mem::swap(&mut a, &mut b);
        }
        let Some(members) = self.listed_members(b) else {
            let member = self.common_variable([a, b]);
            let [a, b] = [a, b].map(|bag| match (self.op(bag), self.args(bag)) {
                (Op::Lambda, &[variable, body]) if variable == member => body,
                _ => self.cell(bag, member),
            });
            let times = self.bag_cell(op, a, b);
            if self.sort(member) == Sort::BOOL {
                return self.collect(sort, member, times);
            }
            // The cells are bodies already, so they need not be gone through again.
            return self.rebind(Op::Lambda, sort, member, times);
        };
        let mut result = if op == BagOp::Min {
            self.empty_bag(sort)
        } else {
            a
        };
        for member in members {
            let a = self.cell(a, member);
            let b = self.read_through(b, member);
            let times = self.bag_cell(op, a, b);
            result = self.store(result, member, times);
        }
        result
    }

    /// The bag that has each member of `bag` once.
    pub fn bag_once(&mut self, bag: Term) -> Term {
        let member = self.variable(self.shape(bag).0);
        let has = self.bag_has(bag, member);
        let times = self.indicator(has);
        self.collect(self.sort(bag), member, times)
    }

    /// `bag` without the values of `variable` at which `test` fails.
    pub fn bag_filter(&mut self, bag: Term, variable: Term, test: Term) -> Term {
        let times = self.cell(bag, variable);
        let zero = self.int(0);
        // The evaluator then tries only the members, if the test computes with them.
        let has = self.bag_has(bag, variable);
        let is_kept = self.and(&[has, test]);
        let times = self.ite(is_kept, times, zero);
        self.collect(self.sort(bag), variable, times)
    }

    /// `bag` with `value` in place of each member `variable`.
    pub fn bag_map(&mut self, bag: Term, variable: Term, value: Term) -> Term {
        let sort = self.bag_sort(self.sort(value));
        if let Some(members) = self.listed_members(bag) {
            return self.bag_map_at(bag, &members, variable, value);
        }
        let member = self.variable(self.sort(value));
        let has = self.bag_has(bag, variable);
        let value = self.as_member(value);
        let is_value = self.eq(member, value);
        let is_source = self.and(&[has, is_value]);
        let sources = self.comprehension(variable, is_source);
        // The test tells the evaluator which members to try.
        let has_source = self.exists(variable, is_source);
        let times = self.sum(sources, bag);
        let zero = self.int(0);
        let times = self.ite(has_source, times, zero);
        self.collect(sort, member, times)
    }

    /// The same as [`Terms::bag_map`], for a bag that has no other members than these. They need not differ.
    pub fn bag_map_at(&mut self, bag: Term, members: &[Term], variable: Term, value: Term) -> Term {
        let sort = self.bag_sort(self.sort(value));
        let mut result = self.empty_bag(sort);
        let zero = self.int(0);
        for (place, &member) in members.iter().enumerate() {
            let is_new = self.is_none_of(member, &members[..place]);
            let times = self.read_through(bag, member);
            let image = self.instantiate(value, &[(variable, member)]);
            let times = self.ite(is_new, times, zero);
            let before = self.select(result, image);
            let after = self.add(&[before, times]);
            result = self.store(result, image, after);
        }
        result
    }

    /// Some member of `bag`, if it has one. Equal bags give the same member.
    pub fn bag_choose(&mut self, bag: Term) -> Term {
        let sort = self.sort(bag);
        let element = self.shape(bag).0;
        let symbol = self.shared_symbol("bag.choose", &[sort], element, Role::Choose);
        self.apply(symbol, &[bag])
    }
}
