//! Between a theory and a solver that has never heard of it.
//!
//! The theory sees *source* terms. The solver sees their *abstractions*, in which the theory's operators are functions
//! without meaning and its values are [handles](Handles). This translates both ways.

mod binders;
mod inventions;
mod outline;
mod probes;

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::{Action, Actions, Candidate, Claim, Class, Handles, Lemma, Theory, Verdict};
use crate::{
    Construct, Limits, Model, Op, Reason, Rewrite, Role, Sort, Statistics, Step, Symbol, Term,
    TermMap, TermSet, Terms, Unsupported, Value,
};
use inventions::Inventions;
use probes::{Goal, Probes};

/// A theory on source terms, as a theory on their abstractions.
pub(super) struct Abstraction<T> {
    theory: T,
    abstractions: TermMap<Term>,
    handles: Handles,
    /// The function for each operator, by its sorts, and the first term that it was needed for.
    functions: FxHashMap<(Op, Vec<Sort>), (Symbol, Term)>,
    /// Whether the theory is one of potens's, which leaves binders to other layers and whose rules the checker has.
    pub(super) is_built_in: bool,
    inventions: Inventions,
    probes: Probes,
    /// The formulas of this check, if there are probes.
    goal: Goal,
    /// The lemmas on probes that the solver has been given, for all their values.
    generalised: TermSet,
    /// Whether one could not be given.
    has_lost_lemma: bool,
    /// The claimed functions that the theory has not been shown everywhere, in the last candidate that was fine.
    uncovered: BTreeSet<Symbol>,
    /// If an outline is wanted, the lemmas that the solver has been given.
    pub(super) given: Option<Vec<Lemma>>,
    /// The claims of the terms whose arguments are being abstracted.
    claimed: TermMap<Claim>,
    /// What the theory has asked for, in source terms.
    pending: Actions,
    /// The source of each abstraction that is watched or propagated.
    sources: TermMap<Term>,
    watched: Vec<Term>,
    /// The value of each handle in the last candidate that was fine.
    meanings: BTreeMap<(Sort, Value), Value>,
    /// A request of the theory that has no abstraction.
    failure: Option<Unsupported>,
    /// When auditing, the lemmas that have not been re-proved.
    pub(super) unaudited: Option<Vec<Lemma>>,
    pub(super) statistics: Statistics,
}

impl<T: Theory> Rewrite for Abstraction<T> {
    type Error = Unsupported;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Unsupported> {
        if !self.is_built_in {
            self.inventions.meet(terms, term);
            self.check_definitions(terms, term)?;
        }
        let Some(claim) = self.theory.claim(terms, term) else {
            return Ok(Step::Descend);
        };
        match claim {
            Claim::Alias(other) => return Ok(Step::Become(other)),
            _ if !terms.is_closed(term) && (self.is_built_in || claim == Claim::Opaque) => {
                return Err(Unsupported::new(term, Construct::Operator));
            }
            _ => self.claimed.insert(term, claim),
        };
        Ok(if claim == Claim::Opaque {
            Step::Parts(Vec::new())
        } else {
            Step::Descend
        })
    }

    fn leave(
        &mut self,
        terms: &mut Terms,
        term: Term,
        parts: &[Term],
    ) -> Result<Term, Unsupported> {
        let owns = |terms: &Terms, sort| self.theory.owns(terms, sort);
        let op = terms.op(term);
        let sort = self.handles.sort(terms, terms.sort(term), &owns);
        let mut pairs = terms.args(term).iter().zip(parts);
        let has_handle =
            sort != terms.sort(term) || pairs.any(|(&a, &b)| terms.sort(a) != terms.sort(b));
        let claim = self.claimed.remove(&term);
        let abstraction = match (claim, op) {
            (Some(Claim::Opaque), _) => terms.fresh("opaque", sort),
            // It has no meaning that would have to be hidden, and the model is to give it one.
            (Some(_), Op::Apply(symbol))
                if !self.is_built_in
                    && matches!(terms.signature(symbol).role, Role::Declared | Role::Fresh) =>
            {
                let stand_in = self.handles.symbol(terms, symbol, &owns);
                terms.apply(stand_in, parts)
            }
            (Some(_), _) => {
                let domain: Vec<Sort> = parts.iter().map(|&part| terms.sort(part)).collect();
                let key = (op, [&domain[..], &[sort]].concat());
                let fresh = || (terms.fresh_function("operator", &domain, sort), term);
                let (function, _) = *self.functions.entry(key).or_insert_with(fresh);
                terms.apply(function, parts)
            }
            (None, _) if !has_handle => return Ok(terms.rebuild(term, parts)),
            (None, _) if !terms.is_closed(term) && self.is_built_in => {
                return Err(Unsupported::new(term, Construct::Operator));
            }
            (None, Op::Eq | Op::Ite | Op::Distinct) => terms.rebuild(term, parts),
            (None, Op::Apply(symbol))
                if !matches!(
                    terms.signature(symbol).role,
                    Role::Operator(_) | Role::Foreign
                ) =>
            {
                let stand_in = self.handles.symbol(terms, symbol, &owns);
                terms.apply(stand_in, parts)
            }
            (None, _) => return Err(Unsupported::new(term, Construct::Operator)),
        };
        if terms.is_closed(term) {
            self.theory.register(terms, term, &mut self.pending);
        } else {
            self.probes.add(terms, term, abstraction, claim.is_some());
        }
        Ok(abstraction)
    }
}

impl<T: Theory> Abstraction<T> {
    pub(super) fn new(theory: T, is_audited: bool) -> Self {
        Abstraction {
            theory,
            abstractions: TermMap::default(),
            handles: Handles::default(),
            functions: FxHashMap::default(),
            is_built_in: false,
            inventions: Inventions::default(),
            probes: Probes::default(),
            goal: Goal::default(),
            generalised: TermSet::default(),
            has_lost_lemma: false,
            uncovered: BTreeSet::new(),
            given: None,
            claimed: TermMap::default(),
            pending: Actions::default(),
            sources: TermMap::default(),
            watched: Vec::new(),
            meanings: BTreeMap::new(),
            failure: None,
            unaudited: is_audited.then(Vec::new),
            statistics: Statistics::default(),
        }
    }

    /// Fails if `term` calls a recursive function that has a term of the theory's. Definitions are not abstracted.
    fn check_definitions(&mut self, terms: &mut Terms, term: Term) -> Result<(), Unsupported> {
        let Some(definition) = terms.recursion_of(term) else {
            return Ok(());
        };
        for part in terms.subterms(&terms.with_definitions(&[definition.body])) {
            if self.theory.claim(terms, part).is_some() {
                return Err(Unsupported::new(part, Construct::Operator));
            }
        }
        Ok(())
    }

    /// How many of the terms that it has met stand under binders.
    pub(super) fn open_terms(&self) -> usize {
        self.probes.len()
    }

    /// How many terms it has met.
    pub(super) fn size(&self) -> usize {
        self.abstractions.len()
    }

    /// The abstraction of `source`. The theory is told of what is new in it.
    pub(super) fn of(&mut self, terms: &mut Terms, source: Term) -> Result<Term, Unsupported> {
        let mut known = std::mem::take(&mut self.abstractions);
        let mut abstraction = terms.rewrite(source, &mut known, self);
        while let Some(instance) = self.probes.next_instance(terms) {
            abstraction = terms.rewrite(instance, &mut known, self).and(abstraction);
        }
        self.abstractions = known;
        abstraction
    }

    fn note(&mut self, lemma: &Lemma) {
        self.statistics.add(lemma.rule.name(), 1);
        for list in [&mut self.unaudited, &mut self.given].into_iter().flatten() {
            list.push(lemma.clone());
        }
    }

    /// Hands on the theory's requests, and those that abstracting them leads to.
    fn forward(&mut self, terms: &mut Terms, actions: &mut Actions) {
        while !self.pending.is_empty() {
            let mut requests = self.pending.take();
            if !self.is_built_in {
                requests = self.without_probes(terms, requests);
            }
            for action in requests {
                if let Err(failure) = self.forward_one(terms, action, actions) {
                    self.failure = Some(failure);
                }
            }
        }
    }

    fn forward_one(
        &mut self,
        terms: &mut Terms,
        action: Action,
        actions: &mut Actions,
    ) -> Result<(), Unsupported> {
        match &action {
            Action::Lemma(lemma) => self.note(lemma),
            &Action::Watch(source) | &Action::Propagate(source) => {
                let abstraction = self.of(terms, source)?;
                self.sources.insert(abstraction, source);
                self.watched
                    .extend(matches!(action, Action::Watch(_)).then_some(abstraction));
            }
            _ => {}
        }
        actions.push(action.try_map(|source| self.of(terms, source))?);
        Ok(())
    }

    /// Has the theory judge `candidate`.
    fn judge(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        limits: &Limits,
    ) -> Result<Verdict, Reason> {
        let mut view = SourceView {
            candidate,
            abstractions: &self.abstractions,
        };
        let verdict = self
            .theory
            .final_check(terms, &mut view, &mut self.pending, limits)?;
        if verdict == Verdict::Fine {
            self.meanings.clear();
            for (term, meaning) in self.theory.values(terms, &mut view)? {
                self.meanings
                    .insert((terms.sort(term), view.value(terms, term)?), meaning);
            }
        }
        Ok(verdict)
    }

    /// Adds to a model of the abstractions the meanings of the source symbols.
    fn concretise(&self, terms: &Terms, abstract_model: Model) -> Model {
        let mut model = abstract_model;
        let mut entries = Vec::new();
        let leaf = |sort: Sort, value: &Value| match self.meanings.get(&(sort, value.clone())) {
            Some(meaning) => meaning.clone(),
            None if self.theory.owns(terms, sort) => model.default_value(terms, sort),
            None => value.clone(),
        };
        for (source, stand_in) in self.handles.symbols(terms) {
            let signature = terms.signature(source);
            let constant = model.get(stand_in).map(|value| (&[][..], value));
            for (args, value) in constant.into_iter().chain(model.entries(stand_in)) {
                let args = signature.domain.iter().zip(args);
                let args: Vec<Value> = args
                    .map(|(&sort, arg)| terms.map_leaves(sort, arg, &leaf))
                    .collect();
                entries.push((
                    source,
                    args,
                    terms.map_leaves(signature.range, value, &leaf),
                ));
            }
        }
        for (symbol, args, value) in entries {
            if args.is_empty() {
                model.set(symbol, value)
            } else {
                model.set_at(symbol, args, value)
            }
        }
        model
    }
}

impl<T: Theory> Theory for Abstraction<T> {
    fn start(&mut self, terms: &mut Terms, actions: &mut Actions) {
        self.watched.sort_unstable();
        self.watched.dedup();
        self.watched.iter().for_each(|&term| actions.watch(term));
        self.theory.start(terms, &mut self.pending);
        self.forward(terms, actions);
    }

    fn assigned(&mut self, terms: &mut Terms, formula: Term, truth: bool, actions: &mut Actions) {
        self.theory
            .assigned(terms, self.sources[&formula], truth, &mut self.pending);
        self.forward(terms, actions);
    }

    fn merged(&mut self, terms: &mut Terms, a: Term, b: Term, actions: &mut Actions) {
        self.theory
            .merged(terms, self.sources[&a], self.sources[&b], &mut self.pending);
        self.forward(terms, actions);
    }

    fn backtrack(&mut self, kept: usize) {
        self.theory.backtrack(kept);
    }

    fn explain(&mut self, terms: &mut Terms, literal: Term) -> Lemma {
        let mut lemma = self.theory.explain(terms, self.sources[&literal]);
        self.note(&lemma);
        for part in &mut lemma.clause {
            *part = self
                .of(terms, *part)
                .expect("a reason has only watched literals");
        }
        lemma
    }

    fn is_idle(&self) -> bool {
        self.theory.is_idle() && self.failure.is_none() && self.probes.is_empty()
    }

    fn uses_relevancy(&self) -> bool {
        self.theory.uses_relevancy()
    }

    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        limits: &Limits,
    ) -> Result<Verdict, Reason> {
        if let Some(failure) = self.failure {
            return Ok(Verdict::Incomplete(failure.into()));
        }
        if !self.probes.is_empty() && candidate.is_whole() {
            let model = candidate.model(terms)?.clone();
            return self.judge_with_probes(terms, model, actions, limits);
        }
        let verdict = self.judge(terms, candidate, limits);
        self.forward(terms, actions);
        verdict
    }
}

/// A candidate for the abstractions, asked about source terms.
struct SourceView<'a> {
    candidate: &'a mut dyn Candidate,
    abstractions: &'a TermMap<Term>,
}

impl SourceView<'_> {
    /// A term that was never abstracted lies inside an opaque one, and has nothing of the theory's in it.
    fn of(&self, source: Term) -> Term {
        self.abstractions.get(&source).copied().unwrap_or(source)
    }
}

impl Candidate for SourceView<'_> {
    fn is_relevant(&self, term: Term) -> bool {
        self.abstractions
            .get(&term)
            .is_some_and(|&abstraction| self.candidate.is_relevant(abstraction))
    }

    fn truth(&mut self, terms: &Terms, formula: Term) -> Result<bool, Reason> {
        self.candidate.truth(terms, self.of(formula))
    }

    fn class(&mut self, terms: &Terms, term: Term) -> Result<Class, Reason> {
        self.candidate.class(terms, self.of(term))
    }

    fn value(&mut self, terms: &Terms, term: Term) -> Result<Value, Reason> {
        self.candidate.value(terms, self.of(term))
    }

    fn model(&mut self, terms: &Terms) -> Result<&Model, Reason> {
        self.candidate.model(terms)
    }
}
