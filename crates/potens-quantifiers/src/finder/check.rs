//! Checking a candidate's completions: either one is a model, or some clause fails at values that give an instance.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{
    BigInt, EvalError, Evaluator, Limits, Model, Op, Outcome, Reason, Solver, Sort, Symbol, Term,
    Terms, Value, Violation, spend,
};

use super::completion::{Points, add_macros, close_definitions, hinted, projected, relevant_part};
use crate::clauses::{AxiomPlace, Clause};
use crate::context::Context;
use crate::search::InstanceSearch;

/// What one question to a second solver costs at least, in conflicts.
const COST_OF_QUESTION: u64 = 10;

pub(super) enum Finding {
    Model(Model),
    /// The search has new instances.
    Instances,
    /// A check needs more effort.
    Paused,
    /// No completion is a model, and nothing shows why.
    Nothing,
}

/// What is known of one clause in one model.
enum Verdict {
    Holds,
    FailsAt(Vec<Value>),
    Undecided,
}

pub(super) struct Check<'a, S> {
    search: &'a mut InstanceSearch<S>,
    context: &'a Context<'a, S>,
    limits: &'a Limits,
    /// For each sort, a term for each value that the candidate has.
    names: BTreeMap<Sort, BTreeMap<Value, Term>>,
    wants_effort: bool,
}

/// Passes on a limit of the whole check, and nothing else.
fn only_limits<T>(result: Result<T, Reason>, limits: &Limits) -> Result<Result<T, Reason>, Reason> {
    limits.poll().map(|()| result)
}

impl<'a, S: Solver> Check<'a, S> {
    pub(super) fn new(
        search: &'a mut InstanceSearch<S>,
        context: &'a Context<S>,
        limits: &'a Limits,
    ) -> Self {
        Check {
            search,
            context,
            limits,
            names: BTreeMap::new(),
            wants_effort: false,
        }
    }

    fn active_clauses(&self) -> Vec<(AxiomPlace, Clause)> {
        let rounds = &self.search.rounds;
        let clauses = |&quantifier: &usize| {
            let axioms = rounds.grounding.quantifiers[quantifier]
                .axioms
                .iter()
                .enumerate();
            axioms
                .map(move |(axiom, entry)| (AxiomPlace { quantifier, axiom }, entry.clause.clone()))
        };
        rounds.last.quantifiers.iter().flat_map(clauses).collect()
    }

    /// The symbols that counting has seen beneath a binder, and whose values must stay as they are.
    fn counted_symbols(&self, terms: &Terms) -> BTreeSet<Symbol> {
        let relevant = self.search.rounds.last.relevant.iter().copied();
        let binders: Vec<Term> = relevant
            .filter(|&term| matches!(terms.op(term), Op::Forall | Op::Lambda))
            .collect();
        terms.free_symbols(&binders).into_iter().collect()
    }

    fn find_names(
        &mut self,
        terms: &Terms,
        candidate: &Model,
        clauses: &[(AxiomPlace, Clause)],
    ) -> Result<(), Reason> {
        let variables = clauses.iter().flat_map(|(_, clause)| &clause.variables);
        let sorts: BTreeSet<Sort> = variables
            .flat_map(|&variable| terms.sort_parts(terms.sort(variable)))
            .collect();
        let mut evaluator = Evaluator::new(terms, candidate);
        let rounds = &self.search.rounds;
        for sort in sorts {
            let names = self.names.entry(sort).or_default();
            for element in rounds.last.domain(sort).iter() {
                let grounding = &rounds.grounding;
                if grounding.live.generations.contains_key(&element.term)
                    && grounding.finite_sorts.has_value(terms, element.term)
                {
                    let value = evaluator
                        .eval(element.term)
                        .map_err(Reason::from_evaluation)?;
                    names.entry(value).or_insert(element.term);
                }
            }
        }
        Ok(())
    }

    /// The integers at which the candidate knows its functions, and the neighbours of those that are written.
    fn points(&self, terms: &Terms, candidate: &Model) -> Points {
        let named = self
            .names
            .get(&Sort::INT)
            .into_iter()
            .flat_map(BTreeMap::keys);
        let mut all: BTreeSet<BigInt> = named.filter_map(Value::as_int).cloned().collect();
        let mut by_sort: BTreeMap<Sort, BTreeSet<BigInt>> = BTreeMap::new();
        let mut evaluator = Evaluator::new(terms, candidate);
        for &term in &self.search.rounds.last.relevant {
            if let (op @ (Op::Select | Op::Store), &[array, index, ..]) =
                (terms.op(term), terms.args(term))
                && let Ok(Value::Int(index)) = evaluator.eval(index)
            {
                let near = if op == Op::Store {
                    vec![&index - 1, &index + 1, index]
                } else {
                    vec![index]
                };
                by_sort
                    .entry(terms.sort(array))
                    .or_default()
                    .extend(near.clone());
                all.extend(near);
            }
        }
        Points {
            all: all.into_iter().collect(),
            by_sort: by_sort
                .into_iter()
                .map(|(sort, points)| (sort, points.into_iter().collect()))
                .collect(),
        }
    }

    pub(super) fn run(mut self, terms: &mut Terms, candidate: Model) -> Result<Finding, Reason> {
        let clauses = self.active_clauses();
        let base = relevant_part(
            terms,
            &candidate,
            &self.search.rounds.last,
            &self.counted_symbols(terms),
        )?;
        if let Some(model) = self.finished(terms, base.clone(), false)? {
            return Ok(Finding::Model(model));
        }
        self.find_names(terms, &candidate, &clauses)?;
        let points = self.points(terms, &candidate);
        let mut symbols = self.context.problem.symbols(terms);
        symbols.extend(terms.free_symbols(&self.search.rounds.last.relevant));
        let mut completions = vec![base.clone()];
        if !points.all.is_empty() {
            let shared = Points {
                all: points.all.clone(),
                ..Points::default()
            };
            completions.insert(0, projected(terms, &base, &symbols, &shared));
        }
        if points
            .by_sort
            .values()
            .any(|of_sort| *of_sort != points.all)
        {
            completions.push(projected(terms, &base, &symbols, &points));
        }
        let bodies: Vec<Clause> = clauses.iter().map(|(_, clause)| clause.clone()).collect();
        completions.extend(hinted(terms, &completions[0], &base, &bodies, &points));
        let mut has_instances = false;
        for model in completions {
            // Once there are instances, one failure is enough to drop a completion.
            let mut may_be_model = true;
            let is_hasty = has_instances;
            for (place, clause) in &clauses {
                match self.judge(terms, &model, clause)? {
                    Verdict::Holds => continue,
                    Verdict::FailsAt(values) if !is_hasty => {
                        has_instances |=
                            self.instantiate(terms, &candidate, *place, clause, &values)?;
                    }
                    _ => {}
                }
                may_be_model = false;
                if is_hasty {
                    break;
                }
            }
            if may_be_model && let Some(model) = self.finished(terms, model, true)? {
                // Tables with a few rows are easier to read than a projection.
                let is_wanted = !points.all.is_empty() && self.context.is_outermost();
                let plain = if is_wanted {
                    self.finished(terms, base, true)?
                } else {
                    None
                };
                return Ok(Finding::Model(plain.unwrap_or(model)));
            }
        }
        Ok(
            match (
                has_instances || self.keep_within_bounds(terms, &candidate),
                self.wants_effort,
            ) {
                (true, _) => Finding::Instances,
                (false, true) => Finding::Paused,
                (false, false) => Finding::Nothing,
            },
        )
    }

    /// `model` with its macros, if it satisfies the problem. A second solver is asked only if `may_ask`.
    fn finished(
        &mut self,
        terms: &mut Terms,
        mut model: Model,
        may_ask: bool,
    ) -> Result<Option<Model>, Reason> {
        add_macros(terms, &mut model, self.context.problem);
        let mut evaluator = Evaluator::new(terms, &model).within(self.limits);
        let mut open = Vec::new();
        if let Err(Violation::IllSorted(_) | Violation::False(_)) =
            evaluator.check_symbols(&self.context.problem.given())
        {
            return Ok(None);
        }
        for &formula in &self.context.problem.given() {
            match evaluator.holds(formula) {
                Ok(true) => {}
                Err(EvalError::Stopped(Reason::Unsupported(_)) | EvalError::Foreign(..))
                    if may_ask =>
                {
                    open.push(formula)
                }
                // Beneath a binder, the part that is undefined may not matter.
                Err(EvalError::Stopped(Reason::Undefined(_))) if may_ask => open.push(formula),
                _ => return self.limits.poll().map(|()| None),
            }
        }
        // The model of a nested search only suggests an instance, and the clauses have been checked on it.
        for formula in open.into_iter().filter(|_| self.context.is_outermost()) {
            spend(COST_OF_QUESTION);
            let proof = only_limits(
                model.proves(
                    &mut *self.context.nested_solver(),
                    terms,
                    formula,
                    self.limits,
                ),
                self.limits,
            )?;
            self.wants_effort |= proof == Err(Reason::Effort);
            if proof != Ok(true) {
                return Ok(None);
            }
        }
        close_definitions(terms, &mut model);
        Ok(Some(model))
    }

    fn judge(
        &mut self,
        terms: &mut Terms,
        model: &Model,
        clause: &Clause,
    ) -> Result<Verdict, Reason> {
        let body = clause.body(terms);
        let closed = terms.forall_many(&clause.variables, body);
        if Evaluator::new(terms, model)
            .within(self.limits)
            .holds(closed)
            == Ok(true)
        {
            return Ok(Verdict::Holds);
        }
        let verdict = only_limits(self.counterexample(terms, model, clause, body), self.limits)?;
        self.wants_effort |= matches!(verdict, Err(Reason::Effort));
        Ok(verdict.unwrap_or(Verdict::Undecided))
    }

    /// Asks a second solver where `body` fails. Values that the candidate has terms for are tried first.
    fn counterexample(
        &mut self,
        terms: &mut Terms,
        model: &Model,
        clause: &Clause,
        body: Term,
    ) -> Result<Verdict, Reason> {
        if !self.context.may_nest() {
            return Ok(Verdict::Undecided);
        }
        spend(COST_OF_QUESTION);
        let special = model.specialise(terms, body, self.limits)?;
        let constants: Vec<Term> = clause
            .variables
            .iter()
            .map(|&variable| terms.fresh("value", terms.sort(variable)))
            .collect();
        let pairs: Vec<(Term, Term)> = clause
            .variables
            .iter()
            .copied()
            .zip(constants.iter().copied())
            .collect();
        let instance = terms.instantiate(special, &pairs);
        let mut solver = self.context.nested_solver();
        let mut are_named = Vec::new();
        solver.assert(terms.not(instance));
        model
            .size_facts(terms, instance)
            .into_iter()
            .for_each(|fact| solver.assert(fact));
        for &constant in &constants {
            let sort = terms.sort(constant);
            let is_among = |terms: &mut Terms, values: Vec<Value>| {
                let literals: Vec<Term> = values
                    .iter()
                    .filter_map(|value| model.term_of(terms, sort, value))
                    .collect();
                let cases: Vec<Term> = literals
                    .into_iter()
                    .map(|literal| terms.eq(constant, literal))
                    .collect();
                terms.or(&cases)
            };
            match model
                .all_values(terms, sort, 1024)
                .filter(|_| terms.has_declared_part(sort) && !terms.has_collection_part(sort))
            {
                Some(values) => solver.assert(is_among(terms, values)),
                None if sort.is_numeric() => {
                    are_named.push(is_among(terms, self.names[&sort].keys().cloned().collect()))
                }
                None => {}
            }
        }
        let mut outcome = solver.check(terms, &are_named, self.limits);
        if matches!(&outcome, Outcome::Unsat(core) if !core.is_empty()) {
            outcome = solver.check(terms, &[], self.limits);
        }
        Ok(match outcome.decided()? {
            Ok(counterexample) => {
                let values: Result<Vec<Value>, _> = constants
                    .iter()
                    .map(|&constant| counterexample.eval(terms, constant))
                    .collect();
                Verdict::FailsAt(values.map_err(Reason::from_evaluation)?)
            }
            Err(_) => Verdict::Holds,
        })
    }

    /// The members of `set` that have names, as a set that is finite also where its sort is not.
    fn named_members(&self, terms: &mut Terms, candidate: &Model, set: Term) -> Option<Term> {
        let sort = Some(terms.sort(set)).filter(|&sort| terms.is_set(sort))?;
        let index = Some(terms.shape(set).0).filter(|&index| !terms.is_infinite(index))?;
        let mut members = terms.empty(sort);
        for &name in self.names.get(&index)?.values() {
            let has = terms.select(set, name);
            if Evaluator::new(terms, candidate).holds(has).ok()? {
                members = terms.store(members, name, Term::TRUE);
            }
        }
        Some(members)
    }

    /// A term that has `value` in the candidate. A value of a declared sort has to be one of the candidate's own.
    fn name(
        &self,
        terms: &mut Terms,
        candidate: &Model,
        sort: Sort,
        value: &Value,
    ) -> Option<Term> {
        if let Some(&known) = self.names.get(&sort).and_then(|names| names.get(value)) {
            return Some(known);
        }
        let spelt = candidate.term_of(terms, sort, value)?;
        if !self
            .search
            .rounds
            .grounding
            .finite_sorts
            .has_value(terms, spelt)
        {
            return self.named_members(terms, candidate, spelt);
        }
        let mut names = potens_core::TermMap::default();
        for part in terms.subterms(&[spelt]) {
            if terms.has_declared_part(terms.sort(part))
                && let Some(value) = terms.literal_value(part)
            {
                names.insert(part, *self.names.get(&terms.sort(part))?.get(value)?);
            } else if terms.op(part) == Op::Position {
                return None;
            }
        }
        Some(terms.substitute(spelt, &mut names))
    }

    /// Adds the instance of `clause` at `values`. Says whether it is new.
    fn instantiate(
        &mut self,
        terms: &mut Terms,
        candidate: &Model,
        place: AxiomPlace,
        clause: &Clause,
        values: &[Value],
    ) -> Result<bool, Reason> {
        let pairs = clause.variables.iter().zip(values);
        let named: Option<Vec<Term>> = pairs
            .map(|(&variable, value)| self.name(terms, candidate, terms.sort(variable), value))
            .collect();
        let Some(named) = named else { return Ok(false) };
        let grounding = &mut self.search.rounds.grounding;
        for &term in named
            .iter()
            .filter(|&&term| terms.sort(term).is_numeric())
            .collect::<Vec<_>>()
        {
            let ground = grounding.introduce_new(
                terms,
                grounding.quantifiers[place.quantifier].proxy,
                term,
                0,
            )?;
            grounding.boundaries.insert(ground);
        }
        let generation = named
            .iter()
            .map(|&term| grounding.generation(term))
            .max()
            .unwrap_or(0);
        grounding.instantiate(terms, place, &named, generation)
    }

    /// The inner solver may have made up values of a bounded sort, inside an array or a record. This forbids that, and
    /// says whether it had.
    fn keep_within_bounds(&mut self, terms: &mut Terms, candidate: &Model) -> bool {
        let InstanceSearch { inner, rounds, .. } = &mut *self.search;
        let mut has_strayed = false;
        for (&sort, bound) in &mut rounds.grounding.bounds.sorts {
            let values: BTreeSet<Value> = bound
                .elements
                .iter()
                .filter_map(|&element| candidate.eval(terms, element).ok())
                .collect();
            let size = candidate
                .sizes()
                .find(|entry| entry.0 == sort)
                .map(|entry| entry.1.clone());
            if size > Some(values.len().into()) && !std::mem::replace(&mut bound.is_closed, true) {
                let index = terms.variable(sort);
                let cases: Vec<Term> = bound
                    .elements
                    .iter()
                    .map(|&element| terms.eq(index, element))
                    .collect();
                let is_element = terms.or(&cases);
                let all_are = terms.forall(index, is_element);
                inner.assert(terms.or(&[bound.is_larger, all_are]));
                has_strayed = true;
            }
        }
        self.search.sees_models |= has_strayed;
        has_strayed
    }
}
