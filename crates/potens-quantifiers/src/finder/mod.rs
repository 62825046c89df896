//! The search for a model: finite model finding, and model-based instantiation over the sorts that stay infinite.
//!
//! The declared sorts that a quantifier ranges over are bounded, and a bound that a refutation rests on is raised.
//! A candidate that the rounds have nothing to add to is [completed](completion) to a model, and each clause is
//! [checked](check) on that. Every lemma holds whatever the sizes, so this search may also end in a proof.

mod check;
mod completion;

use std::collections::{BTreeMap, BTreeSet};

use potens_core::outline::Hint;
use potens_core::{
    Model, Op, Outcome, Query, Reason, Solver, Sort, SortKind, Statistics, Term, TermSet, Terms,
    check_bodies, spend, tuning,
};

use crate::context::Context;
use crate::ground::{Bounds, Policy};
use crate::problem::Problem;
use crate::rounds::Aim;
use crate::search::{InstanceSearch, Stop};
use check::{Check, Finding};

const FIRST_SIZE: usize = 2;

/// How the sorts that quantifiers range over are treated.
#[derive(Clone, PartialEq, Eq)]
struct Division {
    bounded: BTreeSet<Sort>,
    /// These are left to counting, which finds models of any size.
    counted: BTreeSet<Sort>,
}

/// What the finder's last query has left.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Searching,
    /// It has found a model, so its sizes are good ones to start from.
    HasModel,
    /// It has turned to a new query, which may range over other sorts.
    Unchecked,
}

pub(crate) struct Finder<S> {
    search: InstanceSearch<S>,
    division: Division,
    sizes: BTreeMap<Sort, usize>,
    state: State,
    /// How many models have failed their check at these sizes.
    failures: usize,
    earlier: Statistics,
}

fn divide_sorts(terms: &Terms, problem: &Problem, may_count: bool) -> Division {
    let mut counted = BTreeSet::new();
    let mut hard = BTreeSet::new();
    let mut ranged = BTreeSet::new();
    for term in terms.subterms(&problem.formulas()) {
        let sort = match terms.op(term) {
            Op::Forall | Op::Lambda => terms.sort(terms.args(term)[0]),
            Op::Card | Op::Sum => terms.shape(terms.args(term)[0]).0,
            _ => continue,
        };
        ranged.extend(terms.sort_parts(sort));
        if check_bodies(terms, term, &mut TermSet::default()).is_err() {
            hard.extend(terms.sort_parts(sort));
        } else if terms.op(term) == Op::Card && may_count {
            counted.insert(sort);
        }
    }
    let is_declared = |sort: &Sort| matches!(terms.kind(*sort), SortKind::Declared(_));
    counted.retain(|&sort| {
        !terms
            .sort_parts(sort)
            .iter()
            .any(|part| is_declared(part) && hard.contains(part))
    });
    let left: BTreeSet<Sort> = counted
        .iter()
        .flat_map(|&sort| terms.sort_parts(sort))
        .collect();
    ranged.retain(|sort| is_declared(sort) && !left.contains(sort));
    Division {
        bounded: ranged,
        counted,
    }
}

/// About how many conflicts it costs to start a [`Finder`]. That compares each element of a sort with each other, and
/// a sort has an element for each constant that is known to differ from the rest.
pub(crate) fn effort_to_start(terms: &mut Terms, problem: &Problem) -> u64 {
    let bounded = divide_sorts(terms, problem, true).bounded.into_iter();
    let sizes = bounded.map(|sort| problem.constants(terms, sort).different as u64);
    sizes.map(|size| size * size / 100).sum()
}

fn size_of(model: &Model, sort: Sort) -> usize {
    let size = model.sizes().find(|&(other, _)| other == sort);
    size.and_then(|(_, size)| usize::try_from(size).ok())
        .unwrap_or(1)
}

impl<S: Solver> Finder<S> {
    pub(crate) fn new(terms: &mut Terms, context: &Context<S>) -> Self {
        Finder::divided(terms, context, divide_sorts(terms, context.problem, true))
    }

    fn divided(terms: &mut Terms, context: &Context<S>, division: Division) -> Self {
        let first_size = |&sort: &Sort| {
            (
                sort,
                context
                    .problem
                    .constants(terms, sort)
                    .different
                    .max(FIRST_SIZE),
            )
        };
        let sizes = division.bounded.iter().map(first_size).collect();
        Finder::at_sizes(terms, context, division, sizes)
    }

    fn at_sizes(
        terms: &mut Terms,
        context: &Context<S>,
        division: Division,
        sizes: BTreeMap<Sort, usize>,
    ) -> Self {
        let policy = Policy {
            counted: division.counted.clone(),
            ..Policy::default()
        };
        let bounds = Bounds::new(terms, context.problem, &sizes);
        Finder {
            search: InstanceSearch::new(terms, context, policy, bounds, Aim::Model),
            division,
            sizes,
            state: State::Searching,
            failures: 0,
            earlier: Statistics::default(),
        }
    }

    fn replace(&mut self, other: Finder<S>) {
        *self = Finder {
            earlier: self.statistics(),
            ..other
        };
    }

    /// Leaves its query for that of `problem`, and says whether it may be fit for that.
    pub(crate) fn turn_to(&mut self, problem: &Problem) -> bool {
        self.failures = 0;
        std::mem::replace(&mut self.state, State::Unchecked) != State::Searching
            && self.search.turn_to(problem)
    }

    /// Starts again, with one more element in each of `sorts`.
    fn grow(
        &mut self,
        terms: &mut Terms,
        context: &Context<S>,
        sorts: &[Sort],
    ) -> Result<(), Reason> {
        if sorts.is_empty() {
            let reason = "no model that was tried satisfies the quantifiers";
            return Err(Reason::Incomplete(reason.into()));
        }
        let mut sizes = self.sizes.clone();
        for &sort in sorts {
            let size = sizes.entry(sort).or_default();
            *size += 1;
            if *size
                > tuning::LARGEST_SORT.count() + context.problem.constants(terms, sort).different
            {
                return Err(Reason::Incomplete("no model has small sorts".into()));
            }
        }
        self.replace(Finder::at_sizes(
            terms,
            context,
            self.division.clone(),
            sizes,
        ));
        Ok(())
    }

    fn most_failures(&self) -> usize {
        let largest = self.sizes.values().copied().max();
        if self.division.counted.is_empty() {
            tuning::FAILURES_FOR_ELEMENT.count() * largest.unwrap_or(tuning::LARGEST_SORT.count())
        } else {
            tuning::FAILURES_WITH_COUNTING.count()
        }
    }

    /// That no sort is larger than its bound.
    fn within_bounds(&self, terms: &mut Terms) -> Vec<Term> {
        let bounds = self.search.rounds.grounding.bounds.sorts.values();
        bounds.map(|bound| terms.not(bound.is_larger)).collect()
    }

    /// Searches for as long as the query allows.
    pub(crate) fn run(
        &mut self,
        terms: &mut Terms,
        context: &Context<S>,
        query: Query,
    ) -> Result<Outcome, Reason> {
        if std::mem::replace(&mut self.state, State::Searching) == State::Unchecked {
            let division = divide_sorts(terms, context.problem, true);
            if division != self.division {
                self.replace(Finder::divided(terms, context, division));
            }
        }
        match self.search_sizes(terms, context, query) {
            // Counting may refuse a body that it seemed to take, or leave too little room to complete a model.
            Err(Reason::Unsupported(_) | Reason::Incomplete(_))
                if !self.division.counted.is_empty() =>
            {
                let division = divide_sorts(terms, context.problem, false);
                self.replace(Finder::divided(terms, context, division));
                Err(Reason::Effort)
            }
            result => result,
        }
    }

    fn search_sizes(
        &mut self,
        terms: &mut Terms,
        context: &Context<S>,
        mut query: Query,
    ) -> Result<Outcome, Reason> {
        let limits = query.limits;
        let budget = limits.budget();
        loop {
            budget.poll()?;
            spend(1);
            let bounded = self.within_bounds(terms);
            let rest = budget.rest(limits);
            let too_small: Vec<Sort> = match self.search.run(
                terms,
                context.problem,
                &bounded,
                query.reborrow().within(&rest),
            )? {
                Stop::Refuted(core) if !bounded.iter().any(|bound| core.contains(bound)) => {
                    self.search.audit(terms, context, limits)?;
                    return Ok(Outcome::Unsat(
                        self.search.assumptions_in(context.problem, &core),
                    ));
                }
                Stop::Refuted(core) => {
                    let used = std::iter::zip(self.sizes.keys(), &bounded)
                        .filter(|(_, bound)| core.contains(bound));
                    used.map(|(&sort, _)| sort).collect()
                }
                Stop::Saturated(candidate) => match Check::new(&mut self.search, context, limits)
                    .run(terms, candidate)?
                {
                    Finding::Model(model) => {
                        self.state = State::HasModel;
                        return Ok(Outcome::Sat(self.shrink(terms, context, model, query)));
                    }
                    Finding::Instances if self.failures < self.most_failures() => {
                        self.failures += 1;
                        continue;
                    }
                    Finding::Paused => return Err(Reason::Effort),
                    Finding::Instances | Finding::Nothing => self.sizes.keys().copied().collect(),
                },
            };
            if self.failures == self.most_failures() && !self.division.counted.is_empty() {
                let reason = "no model of counting satisfies the quantifiers";
                return Err(Reason::Incomplete(reason.into()));
            }
            self.grow(terms, context, &too_small)?;
        }
    }

    /// That `sort` has at most `size` values. `None` if that is its bound or more.
    fn at_most(&self, terms: &mut Terms, sort: Sort, size: usize) -> Option<Term> {
        let bound = self.search.rounds.grounding.bounds.get(sort)?;
        bound.is_new.get(size).map(|&is_new| terms.not(is_new))
    }

    /// A model with sorts as small as a short search can make those of `model`.
    fn shrink(
        &mut self,
        terms: &mut Terms,
        context: &Context<S>,
        mut model: Model,
        mut query: Query,
    ) -> Model {
        if !context.is_outermost() {
            return model;
        }
        let brief = query
            .limits
            .clone()
            .with_separate_effort(tuning::EFFORT_FOR_SHRINKING.get());
        let sorts: Vec<Sort> = self.sizes.keys().copied().collect();
        for &sort in &sorts {
            let least = context.problem.constants(terms, sort).different.max(1);
            while size_of(&model, sort) > least {
                let mut assumed = self.within_bounds(terms);
                for &other in &sorts {
                    let size = size_of(&model, other) - usize::from(other == sort);
                    assumed.extend(self.at_most(terms, other, size));
                }
                match self.briefly(terms, context, &assumed, query.reborrow().within(&brief)) {
                    Some(smaller) if size_of(&smaller, sort) < size_of(&model, sort) => {
                        model = smaller
                    }
                    _ => break,
                }
            }
        }
        model
    }

    /// A model in which `assumed` holds, if one is quick to find.
    fn briefly(
        &mut self,
        terms: &mut Terms,
        context: &Context<S>,
        assumed: &[Term],
        mut query: Query,
    ) -> Option<Model> {
        for _ in 0..tuning::FAILURES_FOR_ELEMENT.get() / 4 {
            let Ok(Stop::Saturated(candidate)) =
                self.search
                    .run(terms, context.problem, assumed, query.reborrow())
            else {
                return None;
            };
            match Check::new(&mut self.search, context, query.limits)
                .run(terms, candidate)
                .ok()?
            {
                Finding::Model(model) => return Some(model),
                Finding::Instances => {}
                Finding::Paused | Finding::Nothing => return None,
            }
        }
        None
    }

    pub(crate) fn outline(&mut self, terms: &mut Terms) -> Vec<Hint> {
        self.search.outline(terms)
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let mut statistics = self.earlier.clone();
        statistics.merge(&self.search.statistics());
        statistics
    }
}
