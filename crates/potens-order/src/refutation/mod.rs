//! The search for a proof by order.
//!
//! A ground solver proposes numbers for the totals and truth values for the quantifiers. Each candidate then gets the
//! first of these that it breaks:
//!
//! 1. witnesses, the rules of [folds], and [instances] at the reads that it has;
//! 2. what the inner totals of a [row] [add up to](regrouping), and the row's guards at single indices;
//! 3. a [cut](cuts) on the totals together with their [balances], under the guards and the [invariants](induction);
//! 4. what the counts say of their [members], and questions for the search to split on.
//!
//! If it breaks none, the search takes the next [level](levels).

mod balances;
mod candidate;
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
mod quantities;
mod regrouping;
mod round;
mod row;
mod splits;
mod stepper;
mod tables;

use std::rc::Rc;

use potens_core::outline::{Hint, Outline};
use potens_core::{
    Instantiation, Limits, Model, NamedPositions, Op, Outcome, Query, Reason, Solver, Sort,
    Statistics, Term, TermMap, TermSet, Terms, needed, spend, translate_core, tuning,
};
use potens_counting::totals::{Case, CaseReader};

use crate::bodies::{is_opaque, is_read, is_total};
use crate::models::{Judge, is_model};
use candidate::{Candidate, Counted, Memory, Once};
use explanation::Editor;
use lemma::{Generation, INCIDENTAL, Lemma, Witnesses};
use levels::{Level, MODES, NARROW, PLAIN, Schedule};
use matching::Quantifier;
use round::{Progress, Round, Step};

/// What a round costs at least, in conflicts.
const COST_OF_ROUND: u64 = 10;

/// What the search does beside solving.
#[derive(Clone, Copy, Default)]
pub(crate) struct Settings {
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Levels {
    All,
    /// It decides folds with finitely many modes, and soon gives up on anything else.
    Modes,
}

/// A model of the ground solver, and its case.
struct Reading {
    model: Model,
    case: Case,
    /// How many of the first atoms of the case are there for the problem's own formulas.
    stated: usize,
}

pub(crate) struct Refutation<S> {
    /// It has the assertions and the lemmas, lowered. Its fresh copies answer the questions on the side.
    solver: S,
    settings: Settings,
    levels: Levels,
    memory: Memory,
    /// As they were given.
    formulas: Vec<Term>,
    /// Lowered.
    assertions: Vec<Term>,
    assumptions: Vec<Term>,
    /// Each with its lowered formula.
    lemmas: Vec<(Term, Lemma)>,
    /// What a candidate should satisfy if it can, lowered.
    preferences: Vec<Term>,
    /// All the lemmas and preferences that it has had.
    known: TermSet,
    /// For each atom that says something of all values, that. `None` if it is not to be instantiated.
    quantifiers: TermMap<Option<Rc<Quantifier>>>,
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
        formulas: &[Term],
        query: &Query,
        settings: Settings,
        levels: Levels,
    ) -> Self {
        let mut search = Refutation {
            solver: prototype.fresh(),
            settings,
            levels,
            memory: Memory::default(),
            formulas: formulas.to_vec(),
            assertions: Vec::new(),
            assumptions: Vec::new(),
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
        // A lemma holds whatever is assumed, so only the assertions can make a sort finite.
        search.memory.finite_sorts.extend(terms, formulas);
        for &formula in formulas {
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
        if self.levels == Levels::Modes {
            return judge(self, terms, MODES);
        }
        let has_choice = |quantifier: &Rc<Quantifier>| quantifier.has_choice(terms);
        let is_wide = self.rounds == 1 || self.quantifiers.values().flatten().any(has_choice);
        for level in is_wide.then_some(NARROW).into_iter().chain([PLAIN]) {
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
        None
    }

    fn read(&self, terms: &mut Terms, model: Model, limits: &Limits) -> Reading {
        let mut case = Case::default();
        let mut extend = |formulas: Vec<Term>| {
            let roots: Vec<Term> = formulas
                .into_iter()
                .flat_map(|formula| terms.conjuncts(formula))
                .collect();
            CaseReader::new(terms, &model, limits).extend(&mut case, &roots);
            case.atoms.len()
        };
        let stated = extend([&self.assertions[..], &self.assumptions].concat());
        extend(self.lemmas.iter().map(|&(lowered, _)| lowered).collect());
        Reading {
            model,
            case,
            stated,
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

    /// Finds the quantifiers, totals and reads of `candidate`. Gives the lemmas that its quantifiers lack.
    fn read_case(&mut self, candidate: &mut Candidate) -> Vec<Lemma> {
        let mut lemmas = Vec::new();
        for &(atom, truth) in &candidate.case.atoms {
            let meaning = candidate.raise(atom);
            let terms = &mut *candidate.terms;
            let is_relation = matches!(terms.op(meaning), Op::Eq | Op::Subset);
            let shape = is_relation
                .then(|| terms.collection(terms.sort(terms.args(meaning)[0])))
                .flatten();
            if shape.is_some_and(|(index, _)| terms.has_sets(index)) {
                continue;
            }
            let Some(source) = terms
                .pointwise(meaning)
                .filter(|&all| terms.op(all) == Op::Forall)
            else {
                continue;
            };
            if !truth {
                if candidate.is_new(Once::Witnesses, atom) {
                    let witnesses = Witnesses::of_prefix(candidate.terms, source);
                    lemmas.push(instances::skolemised(candidate, atom, witnesses));
                }
                continue;
            }
            let quantifier = self.quantifiers.entry(atom).or_insert_with(|| {
                let has_pattern = || {
                    terms
                        .subterms(&[source])
                        .iter()
                        .any(|&part| terms.op(part) == Op::Pattern)
                };
                if candidate.memory.questions.contains(&source)
                    || (self.obeys_patterns && has_pattern())
                {
                    return None;
                }
                let prenexed = instances::prenexed(terms, source).filter(|_| !is_relation);
                let is_flat = prenexed.is_none();
                lemmas.extend(prenexed);
                is_flat.then(|| {
                    Rc::new(Quantifier::new(
                        terms,
                        &mut candidate.memory.ground,
                        atom,
                        source,
                    ))
                })
            });
            candidate.quantifiers.extend(quantifier.clone());
        }
        let atoms: Vec<Term> = candidate.case.atoms.iter().map(|&(atom, _)| atom).collect();
        for part in candidate.terms.subterms(&atoms) {
            if is_read(candidate.terms, part) {
                candidate.reads.push(part);
            }
            if candidate.memory.generation(part) == INCIDENTAL && candidate.level.generation < 2 {
                continue;
            }
            let total = counted(candidate, part);
            candidate.totals.extend(total);
        }
        add_reads_of_bodies(candidate);
        let memory = &*candidate.memory;
        candidate.reads.sort_by_key(|&read| memory.generation(read));
        lemmas
    }

    /// The outcome of a refutation with this lowered `core`. It also gives the outline and the facts, if they are wanted.
    fn conclude(&mut self, terms: &mut Terms, mut query: Query, core: &[Term]) -> Outcome {
        if query.outline.is_some() || self.settings.is_explained {
            let ground_outline = Outline::default();
            let used = self.used_lemmas(terms, query.reborrow(), &ground_outline);
            let ground = &mut self.memory.ground;
            let mut hints: Vec<Hint> = ground_outline.take();
            hints.retain(|hint| {
                matches!(
                    hint,
                    Hint::Name { .. } | Hint::Operator { .. } | Hint::Theory { .. }
                )
            });
            hints.extend(ground.hints());
            self.facts.clear();
            for (lowered, lemma) in &self.lemmas {
                if used.contains(lowered) {
                    hints.extend(lemma.hints(terms, ground));
                    self.facts.extend(lemma.explanation(terms, ground));
                } else {
                    hints.extend(lemma.preamble.iter().cloned());
                }
            }
            query.note(|| hints);
            if self.settings.is_explained {
                self.edit_facts(terms, &used, query.limits);
            }
        }
        let core = translate_core(query.assumptions, &self.assumptions, core);
        let formulas = self.formulas.iter().copied();
        Outcome::Unsat(NamedPositions::complete(
            terms,
            formulas,
            query.assumptions,
            core,
        ))
    }

    /// Makes the facts shorter. It takes the problem for granted, and those of the `used` lemmas that are quantifiers.
    fn edit_facts(&mut self, terms: &mut Terms, used: &[Term], limits: &Limits) {
        let mut solver = self.solver.fresh();
        let ground = &mut self.memory.ground;
        let quantifiers = used
            .iter()
            .filter(|&&lemma| ground.meaning(lemma).is_some());
        for &formula in self
            .assertions
            .iter()
            .chain(&self.assumptions)
            .chain(quantifiers)
        {
            solver.assert(formula);
        }
        let mut editor = Editor {
            solver,
            ground,
            limits,
        };
        self.facts = editor.edit(terms, &self.facts);
    }

    /// Few of the lowered lemmas that are enough for the refutation.
    fn used_lemmas(&self, terms: &mut Terms, mut query: Query, outline: &Outline) -> Vec<Term> {
        let mut solver = self.solver.fresh();
        (self.assertions.iter().chain(&self.assumptions))
            .for_each(|&formula| solver.assert(formula));
        let all: Vec<Term> = self.lemmas.iter().map(|&(lowered, _)| lowered).collect();
        let brief = query
            .limits
            .clone()
            .with_separate_effort(tuning::EFFORT_FOR_FACTS.get());
        let mut core_of = |terms: &mut Terms, lemmas: &[Term]| {
            let mut ground_query = query.assuming(lemmas).within(&brief).trial();
            ground_query.outline = Some(outline);
            solver.solve(terms, ground_query).decided().ok()?.err()
        };
        match core_of(terms, &all) {
            Some(core) => needed(&core, |fewer| core_of(terms, fewer).is_some()),
            None => all,
        }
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

/// The total that `constant` stands for, if it is one that is sure to be defined.
fn counted(candidate: &mut Candidate, constant: Term) -> Option<Counted> {
    let memory = &mut *candidate.memory;
    let terms = &mut *candidate.terms;
    let total = memory
        .ground
        .meaning(constant)
        .filter(|&meaning| is_total(terms, meaning))?;
    let is_defined =
        memory.defined.contains(&constant) || memory.finite_sorts.has_total(terms, total);
    let sort = terms.shape(terms.args(total)[0]).0;
    if !is_defined || sort == Sort::BOOL || terms.has_sets(sort) {
        return None;
    }
    let index = memory.index(terms, sort);
    let summation = terms.summation(total, index);
    Some(Counted {
        term: constant,
        summation: summation.map(|part| candidate.lower(part)),
    })
}

/// Adds the closed reads in the totals and quantifiers of `candidate` to its reads. Each is as old as its binder.
fn add_reads_of_bodies(candidate: &mut Candidate) {
    let cell = |total: &Counted| (total.term, total.summation.cell(candidate.terms));
    let mut bodies: Vec<(Term, Term)> = candidate.totals.iter().map(cell).collect();
    bodies.extend(
        (candidate.quantifiers.iter()).map(|quantifier| (quantifier.atom, quantifier.body)),
    );
    let terms = &*candidate.terms;
    let mut known = TermSet::from_iter(candidate.reads.iter().copied());
    for (binder, body) in bodies {
        let generation = candidate.memory.generation(binder);
        terms.walk(&[body], &mut TermSet::default(), |part| {
            if terms.is_closed(part) && is_read(terms, part) {
                candidate.memory.note_generation(part, generation);
                candidate.reads.extend(known.insert(part).then_some(part));
            }
            !is_opaque(terms, part)
        });
    }
}
