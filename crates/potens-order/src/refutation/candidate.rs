//! One model of the ground solver, as the kinds of lemma see it.

use std::sync::Arc;

use potens_core::{
    BigInt, Budget, Evaluator, FiniteSorts, Limits, Model, Op, Sort, Summation, Term, TermMap,
    TermSet, Terms, Value, spend_steps,
};
use potens_counting::totals::Case;
use rustc_hash::{FxHashMap, FxHashSet};

use super::ground::Ground;
use super::lemma::{Generation, INCIDENTAL};
use super::levels::Level;
use super::matching::Quantifier;

/// The kinds of lemma that a term gets only once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Once {
    /// Where a quantifier fails.
    Witnesses,
    /// The equation of a recursive function, and the states that a call goes through.
    Axiom,
    Trajectory,
    /// What an inner total adds up to, and what the laws of totals make of it.
    SummedUp,
    Simplified,
    /// What a total is, times a factor.
    Scaled,
    /// What a polynomial in the index adds up to.
    ClosedForm,
    /// What a total up to a cursor gains at a step.
    Cursor,
    /// That a count has no member, all of its range, or a first member.
    Empty,
    Full,
    Members,
}

/// What the search keeps from one candidate to the next.
#[derive(Default)]
pub(super) struct Memory {
    pub(super) ground: Ground,
    pub(super) finite_sorts: FiniteSorts,
    /// The totals that a lemma has shown to be defined, though their type does not.
    pub(super) defined: TermSet,
    /// The quantifiers that are only there to be guards.
    pub(super) for_rows: TermSet,
    /// Those that are only there to be refuted.
    pub(super) questions: TermSet,
    /// The witnesses that count as older than their quantifiers.
    pub(super) promoted: TermSet,
    /// That of each read and each constant for a quantifier or a total.
    pub(super) generations: TermMap<Generation>,
    /// The formulas and terms that have had their one lemma of some kind.
    done: FxHashSet<(Once, Term)>,
    /// For each sort, the variable of its rows.
    indices: FxHashMap<Sort, Term>,
}

impl Memory {
    pub(super) fn index(&mut self, terms: &mut Terms, sort: Sort) -> Term {
        *self
            .indices
            .entry(sort)
            .or_insert_with(|| terms.variable(sort))
    }

    pub(super) fn has_had(&self, kind: Once, term: Term) -> bool {
        self.done.contains(&(kind, term))
    }

    /// Notes that `term` is no newer than `generation`.
    pub(super) fn note_generation(&mut self, term: Term, generation: Generation) {
        let known = self.generations.entry(term).or_insert(generation);
        *known = generation.min(*known);
    }

    pub(super) fn generation(&self, term: Term) -> Generation {
        self.generations.get(&term).copied().unwrap_or(INCIDENTAL)
    }
}

/// A size or a sum that the case speaks of.
#[derive(Clone, Copy)]
pub(super) struct Counted {
    /// Its constant.
    pub(super) term: Term,
    /// Lowered, with the variable of the rows as its index.
    pub(super) summation: Summation,
}

pub(super) struct Candidate<'a> {
    pub(super) terms: &'a mut Terms,
    pub(super) memory: &'a mut Memory,
    pub(super) model: &'a Model,
    pub(super) case: &'a Case,
    /// How many of its first atoms are there for the problem's own formulas.
    pub(super) stated: usize,
    /// The time for one search for a cut, and for all the matching before it.
    pub(super) patience: u64,
    pub(super) budget: Budget,
    pub(super) limits: &'a Limits,
    pub(super) level: Level,
    /// Those that are true in the case.
    pub(super) quantifiers: Vec<Arc<Quantifier>>,
    pub(super) totals: Vec<Counted>,
    /// The reads in the case, the oldest generation first.
    pub(super) reads: Vec<Term>,
    pub(super) values: TermMap<Option<Value>>,
}

impl Candidate<'_> {
    pub(super) fn lower(&mut self, term: Term) -> Term {
        self.memory.ground.lower(self.terms, term)
    }

    pub(super) fn raise(&mut self, term: Term) -> Term {
        self.memory.ground.raise(self.terms, term)
    }

    /// `term` with `value` for `variable`, lowered.
    pub(super) fn at(&mut self, term: Term, variable: Term, value: Term) -> Term {
        spend_steps(2);
        self.memory.ground.at(self.terms, term, variable, value)
    }

    /// Whether matching has had its time.
    pub(super) fn is_late(&self) -> bool {
        self.budget.time() > self.patience
    }

    /// The value of the lowered and closed `term`.
    pub(super) fn value(&mut self, term: Term) -> Option<Value> {
        let evaluate = || {
            Evaluator::new(self.terms, self.model)
                .within(self.limits)
                .eval(term)
                .ok()
        };
        self.values.entry(term).or_insert_with(evaluate).clone()
    }

    pub(super) fn holds(&mut self, formula: Term) -> bool {
        self.value(formula).is_some_and(|value| value.is_true())
    }

    pub(super) fn integer(&mut self, term: Term) -> Option<BigInt> {
        self.value(term)?.as_int().cloned()
    }

    /// Whether `term` has not yet had its lemma of this `kind`. It then counts as having had it.
    pub(super) fn is_new(&mut self, kind: Once, term: Term) -> bool {
        self.memory.done.insert((kind, term))
    }

    /// Leaves the quantifier `source` without instances at the reads of the case. It is only there to be a guard.
    pub(super) fn keep_for_rows(&mut self, source: Term) {
        self.memory.for_rows.insert(source);
    }

    /// The reads that are no newer than `generation`.
    pub(super) fn reads_up_to(&self, generation: Generation) -> Vec<Term> {
        let is_old = |&read: &Term| self.memory.generation(read) <= generation;
        self.reads.iter().copied().take_while(is_old).collect()
    }

    /// Whether its form shows that `cell` is false or 0 at all but finitely many values of `index`.
    pub(super) fn is_confined(&self, index: Term, cell: Term) -> bool {
        self.memory
            .finite_sorts
            .has_support(self.terms, index, cell)
    }

    /// Whether a variable can have the lowered `value`: its form shows that each set in it is finite.
    pub(super) fn is_proper(&mut self, value: Term) -> bool {
        let meaning = self.raise(value);
        self.memory.finite_sorts.has_value(self.terms, meaning)
    }

    /// The literals of the case. Of two numbers that differ, it also says which is the less.
    pub(super) fn literals(&mut self) -> Vec<Term> {
        let mut literals = Vec::new();
        let mut orders = Vec::new();
        for &(atom, truth) in &self.case.atoms {
            literals.push(self.terms.signed(atom, truth));
            if let (Op::Eq, &[a, b], false) = (self.terms.op(atom), self.terms.args(atom), truth)
                && self.terms.sort(a).is_numeric()
            {
                let [less, greater] = if self.value(a) < self.value(b) {
                    [a, b]
                } else {
                    [b, a]
                };
                orders.push(self.terms.lt(less, greater));
            }
        }
        [literals, orders].concat()
    }

    /// `list` with only the first term for each value.
    pub(super) fn one_for_each_value(&mut self, mut list: Vec<Term>) -> Vec<Term> {
        let mut values = std::collections::BTreeSet::new();
        list.retain(|&term| self.value(term).is_some_and(|value| values.insert(value)));
        list
    }
}
