//! The search for a proof by order.
//!
//! A ground solver proposes numbers for the totals and truth values for the quantifiers. Each candidate then gets the
//! first of these that it breaks:
//!
//! 1. witnesses, the rules of [folds], and [instances] at the reads that it has;
//! 2. what the inner totals of a [row] [add up to](regrouping), the [products] of its totals, and the row's guards
//!    at single indices;
//! 3. a [cut](cuts) on the totals together with their [balances], under the guards and the [invariants](induction);
//! 4. what the counts say of their [members], and questions for the search to split on.
//!
//! If it breaks none, the search takes the next [level](levels).

mod balances;
mod candidate;
mod closed_forms;
mod conclusion;
mod cursors;
mod cuts;
mod explanation;
mod folds;
mod ground;
mod groups;
mod induction;
mod instances;
mod landmarks;
mod lemma;
mod levels;
mod matching;
mod members;
mod modes;
mod paths;
mod products;
mod quantities;
mod reading;
mod regrouping;
mod round;
mod row;
mod splits;
mod stepper;
mod tables;

use std::sync::Arc;

use potens_core::{
    Instantiation, Limits, Model, Outcome, Query, Reason, Solver, Statistics, Term, TermMap,
    TermSet, Terms, spend,
};

use crate::bodies::is_read;
use crate::models::{Judge, is_model};
use candidate::{Candidate, Memory};
use lemma::{Generation, Lemma};
use levels::{Level, MODES, NARROW, PLAIN, POINTS, Schedule};
use matching::Quantifier;
use reading::Reading;
use round::{Progress, Round, Step};

/// What a round costs at least, in conflicts.
const COST_OF_ROUND: u64 = 10;

/// How a search goes, and what it does beside solving.
#[derive(Clone, Copy, Default)]
pub(crate) struct Settings {
    pub(crate) levels: Levels,
    pub(crate) is_audited: bool,
    pub(crate) is_explained: bool,
    /// A solver that checks the model of another does not look for its own, which it would have to have checked in turn.
    pub(crate) is_judge: bool,
}

impl Settings {
    /// Whether to look for a model. A guest would have to see it, and a verifier does not want one.
    pub(crate) fn finds_models(self, query: &Query) -> bool {
        query.instantiation == Instantiation::Complete && query.guest.is_none() && !self.is_judge
    }
}

/// Which levels a search has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Levels {
    #[default]
    All,
    /// It decides folds with finitely many modes, and soon gives up on anything else.
    Modes,
    /// All levels, with the laws of [products].
    Products,
}

/// What is to be refuted, beside the assumptions of the query.
pub(crate) struct Problem {
    pub(crate) formulas: Vec<Term>,
    /// One more, which an explanation cannot take for granted.
    pub(crate) case: Term,
}

pub(crate) struct Refutation<S> {
    /// It has the assertions and the lemmas, lowered. Its fresh copies answer the questions on the side.
    solver: S,
    settings: Settings,
    memory: Memory,
    /// As they were given, with the case last.
    formulas: Vec<Term>,
    /// Lowered.
    assertions: Vec<Term>,
    assumptions: Vec<Term>,
    /// The assumptions, as they were given, that make a sort finite. Any lemma may rest on them.
    granted: Vec<Term>,
    /// Each with its lowered formula.
    lemmas: Vec<(Term, Lemma)>,
    /// What a candidate should satisfy if it can, lowered.
    preferences: Vec<Term>,
    /// All the lemmas and preferences that it has had.
    known: TermSet,
    /// For each atom that says something of all values, that. `None` if it is not to be instantiated.
    quantifiers: TermMap<Option<Arc<Quantifier>>>,
    obeys_patterns: bool,
    finds_models: bool,
    schedule: Schedule,
    rounds: usize,
    facts: Vec<Term>,
}

impl<S: Solver> Refutation<S> {
    pub(crate) fn new(
        prototype: &S,
        terms: &mut Terms,
        problem: &Problem,
        query: &Query,
        settings: Settings,
    ) -> Self {
        let formulas = [&problem.formulas[..], &[problem.case]].concat();
        let mut search = Refutation {
            solver: prototype.fresh(),
            settings,
            memory: Memory::default(),
            formulas: formulas.clone(),
            assertions: Vec::new(),
            assumptions: Vec::new(),
            granted: Vec::new(),
            lemmas: Vec::new(),
            preferences: Vec::new(),
            known: TermSet::default(),
            quantifiers: TermMap::default(),
            obeys_patterns: query.instantiation == Instantiation::ByPatterns,
            finds_models: settings.finds_models(query),
            schedule: Schedule::default(),
            rounds: 0,

            facts: Vec::new(),
        };
        search.memory.ground.keeps_products = settings.levels == Levels::Products;
        let finite_sorts = &mut search.memory.finite_sorts;
        finite_sorts.extend(terms, &problem.formulas);
        for &assumption in query.assumptions {
            let before = finite_sorts.clone();
            finite_sorts.extend(terms, &[assumption]);
            search
                .granted
                .extend((*finite_sorts != before).then_some(assumption));
        }
        for formula in formulas {
            let lowered = search.take_in(terms, formula, 0);
            search.solver.assert(lowered);
            search.assertions.push(lowered);
        }
        search.assumptions = query
            .assumptions
            .iter()
            .map(|&formula| search.take_in(terms, formula, 0))
            .collect();
        search
    }

    /// `formula`, lowered. Its new terms are of this `generation`.
    fn take_in(&mut self, terms: &mut Terms, formula: Term, generation: Generation) -> Term {
        let lowered = self.memory.ground.lower(terms, formula);
        for part in terms.subterms(&[lowered]) {
            if is_read(terms, part) || self.memory.ground.meaning(part).is_some() {
                self.memory.note_generation(part, generation);
            }
        }
        lowered
    }

    /// Gives the solver those of `lemmas` that it does not have.
    fn add(&mut self, terms: &mut Terms, lemmas: Vec<Lemma>) {
        for lemma in lemmas {
            let lowered = self.take_in(terms, lemma.formula, lemma.generation);
            if lowered != Term::TRUE && self.known.insert(lowered) {
                tracing::trace!(lemma = %potens_core::Printer::new(terms).term(lemma.formula));
                self.solver.assert(lowered);
                self.lemmas.push((lowered, lemma));
            }
        }
    }

    /// Searches for as long as `query` allows. `judge` makes solvers that can check a model.
    pub(crate) fn run(&mut self, terms: &mut Terms, query: Query, judge: Judge) -> Outcome {
        self.search(terms, query, judge)
            .unwrap_or_else(Outcome::Unknown)
    }

    /// A model of the solver with as many of the preferences as it has kept, or else a core without any of those.
    fn candidate(
        &mut self,
        terms: &mut Terms,
        mut query: Query,
    ) -> Result<Result<Model, Vec<Term>>, Reason> {
        loop {
            let assumed = [&self.assumptions[..], &self.preferences].concat();
            let found = self
                .solver
                .solve(terms, query.assuming(&assumed).trial())
                .decided()?;
            let is_in_core =
                |preference: &Term| found.as_ref().is_err_and(|core| core.contains(preference));
            match self.preferences.iter().rposition(is_in_core) {
                Some(place) => _ = self.preferences.remove(place),
                None => return Ok(found),
            }
        }
    }

    fn search(
        &mut self,
        terms: &mut Terms,
        mut query: Query,
        judge: Judge,
    ) -> Result<Outcome, Reason> {
        let limits = query.limits;
        let aside = limits.aside();
        let budget = limits.budget();
        loop {
            budget.poll()?;
            let model =
                match self.candidate(terms, query.reborrow().within(&budget.rest(limits)))? {
                    Ok(model) => model,
                    Err(core) => return Ok(self.conclude(terms, query, &core)),
                };
            spend(COST_OF_ROUND);
            self.rounds += 1;
            let reading = self.read(terms, model, limits);
            let formulas = [&self.formulas, query.assumptions].concat();
            let finds_models = self.finds_models;
            let is_true_model = |terms: &mut Terms, model: &Model| {
                Ok(finds_models && is_model(terms, model, &formulas, judge, &aside)?)
            };
            match self.progress(terms, &reading, is_true_model, &aside) {
                None => return Ok(Outcome::retired()),
                Some(Progress::Stopped(reason)) => return Err(reason),
                Some(Progress::Model(model)) => return Ok(Outcome::Sat(*model)),
                Some(Progress::Lemmas(lemmas)) => self.add(terms, lemmas),
                Some(Progress::Preferences(preferences)) => {
                    self.known.extend(&preferences);
                    self.preferences.extend(preferences);
                }
            }
        }
    }

    /// What the plain level makes of a candidate, or else the first other level that makes anything of it.
    fn progress(
        &mut self,
        terms: &mut Terms,
        reading: &Reading,
        is_true_model: impl Fn(&mut Terms, &Model) -> Result<bool, Reason>,
        limits: &Limits,
    ) -> Option<Progress> {
        let judge = |search: &mut Self, terms: &mut Terms, level| {
            let progress = search.round(terms, reading, level, limits).err()?;
            match &progress {
                Progress::Model(model) => match is_true_model(terms, model) {
                    Ok(true) => Some(progress),
                    verdict => verdict.err().map(Progress::Stopped),
                },
                _ => Some(progress),
            }
        };
        if self.settings.levels == Levels::Modes {
            return judge(self, terms, MODES);
        }
        let has_choice = |quantifier: &Arc<Quantifier>| quantifier.has_choice(terms);
        let is_wide = self.rounds == 1 || self.quantifiers.values().flatten().any(has_choice);
        // The case does not say how its monomials compare, but the candidate's own numbers do.
        let points = (self.settings.levels == Levels::Products).then_some(POINTS);
        for level in [is_wide.then_some(NARROW), Some(PLAIN), points]
            .into_iter()
            .flatten()
        {
            if let Some(progress) = judge(self, terms, level) {
                return Some(progress);
            }
        }
        for _ in 0..Schedule::LENGTH {
            let progress = judge(self, terms, self.schedule.level());
            self.schedule.note(progress.is_some());
            if progress.is_some() {
                return progress;
            }
        }
        // With closed forms, the candidate may be right about every total.
        (self.settings.levels == Levels::Products).then_some(())?;
        match is_true_model(terms, &reading.model) {
            Ok(is_true) => is_true.then(|| Progress::Model(Box::new(reading.model.clone()))),
            Err(reason) => Some(Progress::Stopped(reason)),
        }
    }

    /// Judges a candidate at one `level`.
    fn round(
        &mut self,
        terms: &mut Terms,
        reading: &Reading,
        level: Level,
        limits: &Limits,
    ) -> Step {
        let _span = tracing::trace_span!("round", level = level.name).entered();
        let mut memory = std::mem::take(&mut self.memory);
        let mut candidate = Candidate {
            terms,
            memory: &mut memory,
            model: &reading.model,
            case: &reading.case,
            stated: reading.stated,
            limits,
            level,
            patience: self.schedule.patience(),
            budget: limits.budget(),
            quantifiers: Vec::new(),
            totals: Vec::new(),
            reads: Vec::new(),
            values: TermMap::default(),
        };
        let lemmas = self.read_case(&mut candidate);
        let round = Round {
            prototype: &self.solver,
            known: &self.known,
            is_audited: self.settings.is_audited,
        };
        let step = (round.offer(&mut candidate, |_| lemmas))
            .and_then(|()| round.offer(&mut candidate, folds::rules))
            .and_then(|()| round.run(&mut candidate));
        self.memory = memory;
        step
    }

    pub(crate) fn facts(&self) -> Vec<Term> {
        self.facts.clone()
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let mut statistics = self.solver.statistics();
        statistics.add("order-rounds", self.rounds as u64);
        statistics.add("order-lemmas", self.lemmas.len() as u64);
        statistics
    }
}
