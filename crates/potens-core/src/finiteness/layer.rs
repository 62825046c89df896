//! The layer that keeps answers from resting on undefined values.
//!
//! The inner solver gets the [relaxed](super::relaxation) formulas, so its `unsat` holds whatever those values are.
//! If its model needs one, a second check asks for a model that does not. Formulas in which all is defined by its
//! type pass through as they are.

use super::relaxation::{Doubt, Findings, Relaxation, Symbols, is_doubtful};
use super::{FiniteSorts, NamedPositions, Undefined, find};
use crate::{
    EvalError, Evaluator, Feature, Limits, Model, Op, Outcome, Query, Reason, Solver, Statistics,
    Term, TermSet, Terms, Violation, translate_core,
};

/// Among at most this many undefined sizes and sums, those of equal sets are said to be equal.
const MOST_COMPARED: usize = 24;

/// What is kept of the formulas of one scope, or of the assumptions of one check.
#[derive(Default)]
struct Scope {
    /// As they were given.
    formulas: Vec<Term>,
    /// How many of them the inner solver has.
    sent: usize,
    /// Those that this scope and the ones around it state.
    sorts: FiniteSorts,
    /// Terms that are known to have no doubt in them.
    plain: TermSet,
    definedness: Vec<Term>,
    findings: Findings,
}

/// Wraps a solver that may take any set for finite where a finite one is needed, and any declared sort too.
///
/// `unsat` then holds whatever the [undefined](Undefined) values are, and `sat` rests on none of them. If neither is
/// so, the outcome is [`Reason::Undefined`].
pub struct Defined<S> {
    inner: S,
    scopes: Vec<Scope>,
    /// How many of the scopes the inner solver has.
    opened: usize,
    symbols: Symbols,
}

impl Scope {
    /// The relaxed forms of the formulas that have not been sent, and after them the new axioms.
    fn relax(&mut self, terms: &mut Terms, symbols: &mut Symbols) -> Vec<Term> {
        let mut formulas = self.formulas[self.sent..].to_vec();
        self.sent = self.formulas.len();
        self.sorts.extend(terms, &formulas);
        let mut relaxation = Relaxation::new(&self.sorts, symbols);
        for formula in &mut formulas {
            let has_doubt = |term| is_doubtful(terms, &self.sorts, term);
            if terms.has(*formula, Feature::Predicate)
                && find(terms, &[*formula], &mut self.plain, has_doubt).is_some()
            {
                let definedness;
                (*formula, definedness) = relaxation.relax(terms, *formula);
                self.definedness.push(definedness);
            }
            *formula = NamedPositions::anchored(terms, *formula);
        }
        let Findings {
            axioms,
            doubts,
            hints,
        } = relaxation.findings;
        self.findings.doubts.extend(doubts);
        self.findings.hints.extend(hints);
        formulas.extend(axioms);
        formulas
    }
}

/// One check, with all that is in force for it.
struct Relaxed {
    /// The assertions and the assumptions as they were given, if there is a doubt.
    formulas: Vec<Term>,
    /// The relaxed assumptions, and after them what else the inner solver has to assume.
    assumed: Vec<Term>,
    definedness: Vec<Term>,
    doubts: Vec<Doubt>,
    sorts: FiniteSorts,
}

impl Relaxed {
    /// That equal sets have equal sizes, and equal sums, also where those are undefined.
    fn congruences(&self, terms: &mut Terms) -> Vec<Term> {
        let mut totals: Vec<(Term, Term)> =
            self.doubts.iter().filter_map(|doubt| doubt.total).collect();
        totals.sort_unstable();
        totals.dedup();
        totals.truncate(MOST_COMPARED);
        let mut axioms = Vec::new();
        for (place, &(total, value)) in totals.iter().enumerate() {
            for &(other, other_value) in &totals[..place] {
                let sorts = |term: Term| terms.args(term).iter().map(|&arg| terms.sort(arg));
                if !sorts(total).eq(sorts(other)) {
                    continue;
                }
                let pairs = std::iter::zip(terms.args(total).to_vec(), terms.args(other).to_vec());
                let equalities: Vec<Term> = pairs.map(|(a, b)| terms.eq(a, b)).collect();
                let premise = terms.and(&equalities);
                let conclusion = terms.eq(value, other_value);
                axioms.push(terms.implies(premise, conclusion));
            }
        }
        axioms
    }

    /// What `model` of the relaxed formulas takes an undefined value for. `None` if it satisfies them as given.
    fn fault(&self, terms: &Terms, model: &Model, limits: &Limits) -> Option<Reason> {
        let mut evaluator = Evaluator::new(terms, model).within(limits);
        if let Violation::Evaluation(EvalError::Stopped(undefined @ Reason::Undefined(_))) =
            evaluator.check(&self.formulas).err()?
        {
            return Some(undefined);
        }
        let fails = |doubt: &&Doubt| {
            terms.is_closed(doubt.condition) && evaluator.holds(doubt.condition) == Ok(false)
        };
        let doubt = self.doubts.iter().find(fails).or(self.doubts.first())?;
        Some(Undefined::new(terms, doubt.term).into())
    }
}

impl<S: Solver> Defined<S> {
    /// A solver on top of `inner`.
    pub fn new(inner: S) -> Self {
        Defined {
            inner,
            scopes: vec![Scope::default()],
            opened: 1,
            symbols: Symbols::default(),
        }
    }

    /// Gives the inner solver the scopes and the assertions that it lacks.
    fn flush(&mut self, terms: &mut Terms) {
        for depth in self.opened - 1..self.scopes.len() {
            if depth == self.opened {
                self.inner.push();
                self.opened += 1;
                self.scopes[depth].sorts = self.scopes[depth - 1].sorts.clone();
            }
            for formula in self.scopes[depth].relax(terms, &mut self.symbols) {
                self.inner.assert(formula);
            }
        }
    }

    fn asserted_sorts(&self) -> &FiniteSorts {
        &self.scopes[self.scopes.len() - 1].sorts
    }

    fn assertions(&self) -> impl Iterator<Item = Term> {
        (self.scopes.iter()).flat_map(|scope| scope.formulas.iter().copied())
    }

    /// That each window contains all that is finite in `formulas`.
    fn window_axioms(
        &self,
        terms: &mut Terms,
        sorts: &FiniteSorts,
        formulas: &[Term],
    ) -> Vec<Term> {
        let mut axioms = Vec::new();
        for (&sort, &window) in &self.symbols.windows {
            let member = terms.shape(window).0;
            if sorts.has_sort(terms, member) {
                let everything = terms.constant(sort, Term::TRUE);
                axioms.push(terms.subset(everything, window));
                continue;
            }
            for term in terms.subterms(formulas) {
                let is_given = matches!(terms.op(term), Op::Apply(_) | Op::Select);
                let found = terms.sort(term);
                if !is_given || !terms.is_closed(term) || terms.has(term, Feature::Predicate) {
                    continue;
                } else if found == member {
                    axioms.push(terms.select(window, term));
                } else if found == sort {
                    axioms.push(terms.subset(term, window));
                } else if terms.is_bag(found) && terms.shape(term).0 == member {
                    let support = terms.support(term);
                    axioms.push(terms.subset(support, window));
                }
            }
        }
        axioms
    }

    fn relax(&mut self, terms: &mut Terms, query: &Query) -> Relaxed {
        self.flush(terms);
        let mut scope = Scope {
            formulas: query.assumptions.to_vec(),
            sorts: self.asserted_sorts().clone(),
            ..Scope::default()
        };
        let mut relaxed = Relaxed {
            formulas: Vec::new(),
            assumed: scope.relax(terms, &mut self.symbols),
            definedness: Vec::new(),
            doubts: Vec::new(),
            sorts: scope.sorts.clone(),
        };
        for scope in self.scopes.iter().chain([&scope]) {
            relaxed.definedness.extend(&scope.definedness);
            relaxed.doubts.extend(&scope.findings.doubts);
            query.note(|| scope.findings.hints.iter().cloned());
        }
        if !relaxed.doubts.is_empty() {
            relaxed.formulas = self.assertions().chain(scope.formulas).collect();
            let axioms = self.window_axioms(terms, &scope.sorts, &relaxed.formulas);
            relaxed.assumed.extend(axioms);
        }
        relaxed
    }

    /// A term in a recursive definition that a refutation may have taken for finite. Definitions are not relaxed.
    fn doubt_in_definitions(
        &self,
        terms: &Terms,
        assumptions: &[Term],
        sorts: &FiniteSorts,
    ) -> Option<Term> {
        if terms.recursive.is_empty() {
            return None;
        }
        let formulas: Vec<Term> = self.assertions().chain(assumptions.to_vec()).collect();
        let bodies = terms.with_definitions(&formulas).split_off(formulas.len());
        let is_unsafe = |term: Term| {
            let is_left_free = FiniteSorts::All.lacks_total(terms, term);
            is_doubtful(terms, sorts, term) && !is_left_free
        };
        let result = (bodies.iter().copied()).find(|&body| sorts.lacks_set(terms, body));
        result.or_else(|| find(terms, &bodies, &mut TermSet::default(), is_unsafe))
    }

    /// `core`, with an assumption for each sort that is only assumed to be finite, where that may have mattered.
    /// The layers beneath do not say when they have used it.
    fn with_finite_sorts(
        &self,
        terms: &Terms,
        assumptions: &[Term],
        mut core: Vec<Term>,
    ) -> Vec<Term> {
        let mut known = self.asserted_sorts().clone();
        known.extend(terms, &core);
        for &assumption in assumptions {
            let mut more = known.clone();
            more.extend(terms, &[assumption]);
            if more == known {
                continue;
            }
            let is_new = |sort| more.has_sort(terms, sort) && !known.has_sort(terms, sort);
            let ranges_over_it = |&term: &Term| {
                (matches!(terms.op(term), Op::Variable(_)) || terms.is_predicate(term))
                    && terms.sort_parts(terms.sort(term)).into_iter().any(is_new)
            };
            let used: Vec<Term> = self.assertions().chain(core.clone()).collect();
            if (terms.subterms(&terms.with_definitions(&used)).iter()).any(ranges_over_it) {
                core.push(assumption);
                known = more;
            }
        }
        core
    }

    /// The outcome for `assumptions`, from that of the inner solver for their `relaxed` forms.
    fn conclude(
        &self,
        terms: &Terms,
        assumptions: &[Term],
        relaxed: &Relaxed,
        outcome: Outcome,
    ) -> Outcome {
        let Outcome::Unsat(core) = outcome else {
            return outcome;
        };
        if let Some(term) = self.doubt_in_definitions(terms, assumptions, &relaxed.sorts) {
            return Outcome::Unknown(Undefined::new(terms, term).into());
        }
        let mut core = translate_core(assumptions, &relaxed.assumed, &core);
        if relaxed.sorts != *self.asserted_sorts() {
            core = self.with_finite_sorts(terms, assumptions, core);
        }
        Outcome::Unsat(NamedPositions::complete(
            terms,
            self.assertions(),
            assumptions,
            core,
        ))
    }

    fn decide(&mut self, terms: &mut Terms, relaxed: &Relaxed, mut query: Query) -> Outcome {
        let limits = query.limits;
        let outcome = self.inner.solve(terms, query.assuming(&relaxed.assumed));
        let fault = match &outcome {
            _ if relaxed.doubts.is_empty() => None,
            Outcome::Sat(model) => relaxed.fault(terms, model, limits),
            Outcome::Unknown(reason @ Reason::Undefined(_)) => Some(reason.clone()),
            Outcome::Unknown(Reason::Incomplete(_)) => {
                Some(Undefined::new(terms, relaxed.doubts[0].term).into())
            }
            _ => None,
        };
        let Some(fault) = fault else { return outcome };
        let strict = [&relaxed.assumed[..], &relaxed.definedness].concat();
        match self.inner.solve(terms, query.assuming(&strict).trial()) {
            Outcome::Sat(model) => return Outcome::Sat(model),
            Outcome::Unsat(_) => {}
            Outcome::Unknown(reason @ (Reason::Effort | Reason::Paused)) => {
                return Outcome::Unknown(reason);
            }
            // The undefined values are not what is in the way.
            unknown @ Outcome::Unknown(Reason::Incomplete(_))
                if matches!(outcome, Outcome::Unknown(Reason::Incomplete(_))) =>
            {
                return unknown;
            }
            Outcome::Unknown(_) => return Outcome::Unknown(limits.poll().err().unwrap_or(fault)),
        }
        let congruences = relaxed.congruences(terms);
        if !congruences.is_empty() {
            let assumed = [&relaxed.assumed[..], &congruences].concat();
            if let refuted @ Outcome::Unsat(_) = self.inner.solve(terms, query.assuming(&assumed)) {
                return refuted;
            }
        }
        Outcome::Unknown(fault)
    }
}

impl<S: Solver> Solver for Defined<S> {
    fn assert(&mut self, formula: Term) {
        let innermost = self.scopes.len() - 1;
        self.scopes[innermost].formulas.push(formula);
    }

    fn push(&mut self) {
        self.scopes.push(Scope::default());
    }

    fn pop(&mut self) {
        if self.scopes.len() > 1 {
            self.scopes.pop();
        }
        if self.opened > self.scopes.len() {
            self.opened -= 1;
            self.inner.pop();
        }
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, mut query: Query) -> Outcome {
        let relaxed = self.relax(terms, &query);
        let outcome = self.decide(terms, &relaxed, query.reborrow());
        self.conclude(terms, query.assumptions, &relaxed, outcome)
    }

    fn fresh(&self) -> Self {
        Defined::new(self.inner.fresh())
    }

    fn statistics(&self) -> Statistics {
        self.inner.statistics()
    }

    fn facts(&self) -> Vec<Term> {
        self.inner.facts()
    }
}
