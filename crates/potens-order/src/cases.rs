//! A claim with several conjuncts is refuted one conjunct at a time, each by a search of its own. The lemmas for one
//! would only widen the rows of the others.

use potens_core::outline::Outline;
use potens_core::{Feature, Op, Outcome, Query, Solver, Statistics, Term, Terms};

use crate::bodies::is_opaque;
use crate::models::Judge;
use crate::refutation::{Problem, Refutation, Settings};

/// A claim with more conjuncts is taken as a whole.
const MOST_CASES: usize = 16;

/// Whether `formula` has a total, a quantifier or a recursive call.
fn is_hard(terms: &Terms, formula: Term) -> bool {
    let parts = terms.subterms(&[formula]);
    terms.has(formula, Feature::Recursion) || parts.iter().any(|&part| is_opaque(terms, part))
}

/// Formulas of which one holds just if `formula` does.
fn disjuncts(terms: &mut Terms, formula: Term) -> Vec<Term> {
    let mut found = Vec::new();
    let mut open = vec![(Term::TRUE, formula)];
    while let Some((condition, formula)) = open.pop() {
        let (atom, truth) = terms.unsigned(formula);
        let args = terms.args(atom).to_vec();
        match (terms.op(atom), truth) {
            _ if found.len() + open.len() > MOST_CASES => {
                found.push(terms.and(&[condition, formula]))
            }
            (Op::And, false) | (Op::Or, true) => {
                open.extend(
                    args.iter()
                        .rev()
                        .map(|&part| (condition, terms.signed(part, truth))),
                );
            }
            (Op::Ite, _) => {
                for (branch, is_taken) in [(args[2], false), (args[1], true)] {
                    let test = terms.signed(args[0], is_taken);
                    open.push((terms.and(&[condition, test]), terms.signed(branch, truth)));
                }
            }
            _ => found.push(terms.and(&[condition, formula])),
        }
    }
    found
}

/// The conjunct of `formulas` that looks most like the denial of a claim, and its cases. The easy ones are one case.
fn split(terms: &mut Terms, formulas: &[Term]) -> Option<(Term, Vec<Term>)> {
    let conjuncts: Vec<Term> = formulas
        .iter()
        .flat_map(|&formula| terms.conjuncts(formula))
        .collect();
    let mut splits = Vec::new();
    for conjunct in conjuncts {
        let (mut hard, easy): (Vec<Term>, Vec<Term>) =
            (disjuncts(terms, conjunct).into_iter()).partition(|&case| is_hard(terms, case));
        if (2..=MOST_CASES).contains(&hard.len()) {
            hard.extend((!easy.is_empty()).then(|| terms.or(&easy)));
            splits.push((conjunct, hard));
        }
    }
    splits
        .into_iter()
        .max_by_key(|&(conjunct, _)| terms.op(conjunct) == Op::Not)
}

/// The searches for one query, of which one at a time is under way.
pub(crate) struct Cases<S> {
    /// Its case is that of the present search.
    problem: Problem,
    settings: Settings,
    /// The last first.
    waiting: Vec<Term>,
    search: Refutation<S>,
    /// What the searches that have ended leave behind.
    core: Vec<Term>,
    outline: Outline,
    pub(crate) facts: Vec<Term>,
    statistics: Statistics,
}

impl<S: Solver> Cases<S> {
    pub(crate) fn new(
        prototype: &S,
        terms: &mut Terms,
        formulas: &[Term],
        query: &Query,
        settings: Settings,
    ) -> Self {
        let (whole, mut waiting) = split(terms, formulas).unwrap_or((Term::TRUE, vec![Term::TRUE]));
        waiting.reverse();
        let mut conjuncts: Vec<Term> = formulas
            .iter()
            .flat_map(|&formula| terms.conjuncts(formula))
            .collect();
        conjuncts.retain(|&conjunct| conjunct != whole);
        let problem = Problem {
            formulas: conjuncts,
            case: waiting.pop().expect("there is a case"),
        };
        Cases {
            search: Refutation::new(prototype, terms, &problem, query, settings),
            problem,
            settings,
            waiting,
            core: Vec::new(),
            outline: Outline::default(),
            facts: Vec::new(),
            statistics: Statistics::default(),
        }
    }

    /// Searches for as long as `query` allows. `judge` makes solvers that can check a model.
    pub(crate) fn run(
        &mut self,
        prototype: &S,
        terms: &mut Terms,
        mut query: Query,
        judge: Judge,
    ) -> Outcome {
        let limits = query.limits;
        let budget = limits.budget();
        loop {
            let rest = budget.rest(limits);
            let mut inner_query = query.reborrow().within(&rest);
            inner_query.outline = inner_query.outline.and(Some(&self.outline));
            let core = match self.search.run(terms, inner_query, judge) {
                Outcome::Unsat(core) => core,
                outcome => return outcome,
            };
            self.core.extend(core);
            self.facts.extend(self.search.facts());
            let Some(case) = self.waiting.pop() else {
                break;
            };
            self.problem.case = case;
            self.statistics.merge(&self.search.statistics());
            self.search = Refutation::new(prototype, terms, &self.problem, &query, self.settings);
        }
        query.note(|| self.outline.take());
        let mut core = query.assumptions.to_vec();
        core.retain(|assumption| self.core.contains(assumption));
        Outcome::Unsat(core)
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let mut statistics = self.search.statistics();
        statistics.merge(&self.statistics);
        statistics
    }
}
