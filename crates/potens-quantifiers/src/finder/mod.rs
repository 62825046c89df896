//! The search for a model: finite model finding, and model-based instantiation over the sorts that stay infinite.
//!
//! The declared sorts that a quantifier ranges over are bounded, and a bound that a refutation rests on is raised.
//! A candidate that the rounds have nothing to add to is [completed](completion) to a model, and each clause is
//! [checked](check) on that. Every lemma holds whatever the sizes, so this search may also end in a proof.

mod check;
mod completion;

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{
    Limits, Model, Op, Outcome, Reason, Solver, Sort, SortKind, Statistics, Term, TermSet, Terms,
    check_bodies,
};

use crate::ground::{Bounds, Grounding, Policy};
use crate::problem::Problem;
use crate::rounds::Aim;
use crate::search::{Search, Stop, WORK_FOR_CONFLICT};
use crate::solver::Nested;
use check::{Check, Finding};

const FIRST_SIZE: usize = 2;
/// How many values a sort may have, beyond those that the problem tells apart.
const LARGEST_SIZE: usize = 24;
/// How many models may fail their check at one size, for each element that the largest sort has.
const MOST_FAILURES: usize = 40;
/// Counting makes up new indices for each model, so instances at those of the last seldom help.
const MOST_FAILURES_WITH_COUNTING: usize = 8;
/// How many conflicts it is worth to make one sort smaller.
const EFFORT_FOR_SHRINKING: u64 = 300;

pub(crate) struct Finder<S> {
    search: Search<S>,
    policy: Policy,
    sizes: BTreeMap<Sort, usize>,
    /// How many models have failed their check at these sizes.
    failures: usize,
    earlier: Statistics,
}

/// The sorts to bound, and those to leave to counting, which finds models of any size.
fn divide_sorts(
    terms: &Terms,
    problem: &Problem,
    may_count: bool,
) -> (BTreeSet<Sort>, BTreeSet<Sort>) {
    let (mut counted, mut hard, mut ranged) = (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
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
    (ranged, counted)
}

/// About how many conflicts it costs to start a [`Finder`]. That compares each element of a sort with each other, and
/// a sort has an element for each constant that is known to differ from the rest.
pub(crate) fn effort_to_start(terms: &mut Terms, problem: &Problem) -> u64 {
    let (bounded, _) = divide_sorts(terms, problem, true);
    let sizes = bounded
        .into_iter()
        .map(|sort| problem.constants(terms, sort).1 as u64);
    sizes.map(|size| size * size / WORK_FOR_CONFLICT).sum()
}

impl<S: Solver> Finder<S> {
    pub(crate) fn new(
        inner: S,
        terms: &mut Terms,
        problem: &Problem,
        may_count: bool,
        limits: &Limits,
    ) -> Result<Self, Reason> {
        let (bounded, counted) = divide_sorts(terms, problem, may_count);
        let sizes = bounded
            .into_iter()
            .map(|sort| (sort, problem.constants(terms, sort).1.max(FIRST_SIZE)))
            .collect();
        Finder::at_sizes(
            inner,
            terms,
            problem,
            Policy {
                counted,
                ..Policy::default()
            },
            sizes,
            limits,
        )
    }

    fn at_sizes(
        inner: S,
        terms: &mut Terms,
        problem: &Problem,
        policy: Policy,
        sizes: BTreeMap<Sort, usize>,
        limits: &Limits,
    ) -> Result<Self, Reason> {
        let grounding = Grounding::new(
            policy.clone(),
            Bounds::new(terms, problem, &sizes),
            problem,
            limits,
        );
        Ok(Finder {
            search: Search::new(inner, terms, problem, grounding, Aim::Model)?,
            policy,
            sizes,
            failures: 0,
            earlier: Statistics::default(),
        })
    }

    fn replace(&mut self, other: Finder<S>) {
        *self = Finder {
            earlier: self.statistics(),
            ..other
        };
    }

    /// Starts again, with one more element in each of `sorts`.
    fn grow(
        &mut self,
        terms: &mut Terms,
        problem: &Problem,
        sorts: &[Sort],
        limits: &Limits,
    ) -> Result<(), Reason> {
        let mut sizes = self.sizes.clone();
        sizes
            .iter_mut()
            .filter(|own| sorts.contains(own.0))
            .for_each(|own| *own.1 += 1);
        if sorts.is_empty() {
            return Err(Reason::Incomplete(
                "no model that was tried satisfies the quantifiers".into(),
            ));
        } else if sorts
            .iter()
            .any(|sort| sizes[sort] > LARGEST_SIZE + problem.constants(terms, *sort).1)
        {
            return Err(Reason::Incomplete("no model has small sorts".into()));
        }
        let larger = Finder::at_sizes(
            self.search.inner.fresh(),
            terms,
            problem,
            self.policy.clone(),
            sizes,
            limits,
        )?;
        self.replace(larger);
        Ok(())
    }

    fn most_failures(&self) -> usize {
        match self.sizes.values().max() {
            _ if !self.policy.counted.is_empty() => MOST_FAILURES_WITH_COUNTING,
            largest => MOST_FAILURES * largest.unwrap_or(&LARGEST_SIZE),
        }
    }

    /// That no sort is larger than its bound.
    fn within_bounds(&self, terms: &mut Terms) -> Vec<Term> {
        let bounds = self.search.rounds.grounding.bounds.sorts.values();
        bounds.map(|bound| terms.not(bound.is_larger)).collect()
    }

    /// Searches for about `effort` conflicts. `None` if it can go on, and an error if it cannot.
    pub(crate) fn run(
        &mut self,
        terms: &mut Terms,
        problem: &Problem,
        nested: &Nested<S>,
        effort: u64,
        limits: &Limits,
    ) -> Result<Option<Outcome>, Reason> {
        match self.search_sizes(terms, problem, nested, effort, limits) {
            // Counting may refuse a body that it seemed to take, or leave too little room to complete a model.
            Err(Reason::Unsupported(_) | Reason::Incomplete(_))
                if !self.policy.counted.is_empty() =>
            {
                let alone = Finder::new(self.search.inner.fresh(), terms, problem, false, limits)?;
                self.replace(alone);
                Ok(None)
            }
            result => result,
        }
    }

    fn search_sizes(
        &mut self,
        terms: &mut Terms,
        problem: &Problem,
        nested: &Nested<S>,
        mut effort: u64,
        limits: &Limits,
    ) -> Result<Option<Outcome>, Reason> {
        while effort > 0 {
            let (bounded, before) = (self.within_bounds(terms), self.search.rounds.work);
            let mut too_small: Option<Vec<Sort>> = None;
            match self.search.run(terms, &bounded, effort, limits)? {
                Stop::Paused => break,
                Stop::Refuted(core) => {
                    let used = self
                        .sizes
                        .keys()
                        .zip(&bounded)
                        .filter(|own| core.contains(own.1));
                    let sorts: Vec<Sort> = used.map(|own| *own.0).collect();
                    if sorts.is_empty() {
                        self.search.audit(terms, nested, limits)?;
                        self.search.outline(terms, problem);
                        return Ok(Some(Outcome::Unsat(
                            self.search.assumptions_in(problem, &core),
                        )));
                    }
                    too_small = Some(sorts);
                }
                Stop::Saturated(candidate) => {
                    match Check::new(&mut self.search, problem, nested, effort, limits)
                        .run(terms, candidate)?
                    {
                        Finding::Model(model) => {
                            return Ok(Some(Outcome::Sat(
                                self.shrink(terms, problem, nested, model, limits),
                            )));
                        }
                        Finding::Instances if self.failures < self.most_failures() => {
                            self.failures += 1
                        }
                        Finding::Paused => break,
                        Finding::Instances | Finding::Nothing => {
                            too_small = Some(self.sizes.keys().copied().collect())
                        }
                    }
                }
            }
            effort =
                effort.saturating_sub(1 + (self.search.rounds.work - before) / WORK_FOR_CONFLICT);
            if let Some(sorts) = too_small {
                if self.failures == self.most_failures() && !self.policy.counted.is_empty() {
                    return Err(Reason::Incomplete(
                        "no model of counting satisfies the quantifiers".into(),
                    ));
                }
                self.grow(terms, problem, &sorts, limits)?;
            }
        }
        Ok(None)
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
        problem: &Problem,
        nested: &Nested<S>,
        mut model: Model,
        limits: &Limits,
    ) -> Model {
        let sorts: Vec<Sort> = self
            .sizes
            .keys()
            .copied()
            .filter(|_| nested.is_outermost())
            .collect();
        let size_of = |model: &Model, sort: Sort| {
            let size = model
                .sizes()
                .find(|own| own.0 == sort)
                .map(|own| usize::try_from(own.1));
            size.and_then(Result::ok).unwrap_or(1)
        };
        for &sort in &sorts {
            let least = problem.constants(terms, sort).1.max(1);
            while size_of(&model, sort) > least {
                let mut assumed = self.within_bounds(terms);
                for &other in &sorts {
                    assumed.extend(self.at_most(
                        terms,
                        other,
                        size_of(&model, other) - usize::from(other == sort),
                    ));
                }
                match self.briefly(terms, problem, nested, &assumed, limits) {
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
        problem: &Problem,
        nested: &Nested<S>,
        assumed: &[Term],
        limits: &Limits,
    ) -> Option<Model> {
        for _ in 0..MOST_FAILURES / 4 {
            let Stop::Saturated(candidate) = self
                .search
                .run(terms, assumed, EFFORT_FOR_SHRINKING, limits)
                .ok()?
            else {
                return None;
            };
            match Check::new(
                &mut self.search,
                problem,
                nested,
                EFFORT_FOR_SHRINKING,
                limits,
            )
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

    pub(crate) fn statistics(&self) -> Statistics {
        let mut statistics = self.earlier.clone();
        statistics.merge(&self.search.statistics());
        statistics
    }
}
