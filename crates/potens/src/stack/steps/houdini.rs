//! Carrying facts through a program, after Flanagan and Leino's Houdini: a candidate is kept while each step proves it
//! from those that held before.
//!
//! Each question is about one step, and forgets the state before it. A step that is an earlier one with other names
//! has that one's answer, so a loop costs the same however often it is unrolled.

use std::collections::HashMap;

use potens_core::outline::Hint;
use potens_core::{
    Budget, Evaluator, Outcome, Query, Reason, Role, Solver, Sort, Term, TermMap, Terms, tuning,
};

use super::program::Program;

/// How many questions may be left open.
const MOST_OPEN: u64 = 1;

/// What is kept from check to check.
#[derive(Default)]
pub(super) struct Memory {
    /// The constants that stand for those of a step, by sort and by whether they are declared.
    names: HashMap<(Sort, bool), Vec<Term>>,
    /// For the premises of a step and then the candidates, under those names: which candidates follow.
    answers: HashMap<Vec<Term>, Vec<bool>>,
}

impl Memory {
    /// `formulas` with their constants renamed in the order of their age.
    fn key(&mut self, terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
        let mut renamed = TermMap::default();
        let mut used = HashMap::<(Sort, bool), usize>::new();
        for part in terms.subterms(formulas) {
            if terms.is_free_constant(part) {
                let kind = (
                    terms.sort(part),
                    matches!(terms.role(part), Some(Role::Declared)),
                );
                let names = self.names.entry(kind).or_default();
                let count = used.entry(kind).or_default();
                if names.len() == *count {
                    names.push(terms.fresh("state", kind.0));
                }
                renamed.insert(part, names[*count]);
                *count += 1;
            }
        }
        formulas
            .iter()
            .map(|&formula| terms.substitute(formula, &mut renamed))
            .collect()
    }
}

pub(super) struct Houdini<'a, 'b, S> {
    inner: &'a S,
    program: &'a Program,
    memory: &'a mut Memory,
    query: &'a Query<'b>,
    budget: Budget,
    pub(super) questions: u64,
    open: u64,
    /// If an outline is wanted, the steps of the last pass.
    steps: Vec<Hint>,
}

impl<'a, 'b, S: Solver> Houdini<'a, 'b, S> {
    pub(super) fn new(
        inner: &'a S,
        program: &'a Program,
        memory: &'a mut Memory,
        query: &'a Query<'b>,
    ) -> Self {
        Houdini {
            inner,
            program,
            memory,
            query,
            budget: query.limits.budget(),
            questions: 0,
            open: 0,
            steps: Vec::new(),
        }
    }

    fn ask(&mut self, terms: &mut Terms, formulas: &[Term]) -> Result<Outcome, Reason> {
        self.questions += 1;
        self.budget.poll()?;
        if self.questions > tuning::QUESTIONS_FOR_PROGRAM.get() || self.open > MOST_OPEN {
            return Err(Reason::Incomplete("".into()));
        }
        let mut solver = self.inner.fresh();
        formulas.iter().for_each(|&formula| solver.assert(formula));
        let limits = self
            .query
            .limits
            .clone()
            .with_effort(tuning::EFFORT_FOR_STEP.get());
        let mut question = Query::new(&[], &limits);
        question.instantiation = self.query.instantiation;
        let outcome = solver.solve(terms, question);
        match outcome {
            Outcome::Unknown(reason @ Reason::FailedAudit(_)) => return Err(reason),
            Outcome::Unknown(_) => self.open += 1,
            _ => {}
        }
        self.query.limits.poll().map(|()| outcome)
    }

    /// Which of `claims` follow from `premises`. One counterexample often rules out many.
    fn consequences(
        &mut self,
        terms: &mut Terms,
        premises: Term,
        claims: &[Term],
    ) -> Result<Vec<bool>, Reason> {
        let key = self.memory.key(terms, &[&[premises], claims].concat());
        if let Some(known) = self.memory.answers.get(&key) {
            return Ok(known.clone());
        }
        let mut holds = vec![true; claims.len()];
        for place in 0..claims.len() {
            if !holds[place] {
                continue;
            }
            let fails = terms.not(claims[place]);
            let outcome = self.ask(terms, &[premises, fails])?;
            holds[place] = outcome.is_unsat();
            if let Outcome::Sat(model) = outcome {
                let mut evaluator = Evaluator::new(terms, &model).within(self.query.limits);
                for later in place + 1..claims.len() {
                    holds[later] = holds[later] && evaluator.holds(claims[later]) != Ok(false);
                }
            }
        }
        self.memory.answers.insert(key, holds.clone());
        Ok(holds)
    }

    /// Those of `candidates` that hold before the last step, said of the state there.
    fn carry(&mut self, terms: &mut Terms, mut candidates: Vec<Term>) -> Result<Vec<Term>, Reason> {
        let program = self.program;
        let mut facts = Vec::new();
        let mut start = 0;
        for (&cut, mut restatement) in program
            .cuts
            .iter()
            .zip(program.restatements(terms, &candidates))
        {
            if candidates.is_empty() {
                break;
            }
            self.query.limits.poll()?;
            let statements = program.premises(start..cut);
            let premises = terms.and(&[&facts[..], &statements].concat());
            facts = candidates
                .iter()
                .map(|&formula| terms.substitute(formula, &mut restatement))
                .collect();
            let holds = self.consequences(terms, premises, &facts)?;
            for list in [&mut facts, &mut candidates] {
                let mut verdicts = holds.iter();
                list.retain(|_| verdicts.next() == Some(&true));
            }
            if self.query.outline.is_some() {
                self.steps.push(Hint::Step {
                    statements,
                    facts: facts.clone(),
                });
            }
            start = cut;
        }
        Ok(facts)
    }

    /// Whether facts that hold before the last step contradict the goal. Each pass has one of the `lists` of
    /// candidates. `known` gets the facts that do so, or else those of the first list.
    pub(super) fn refutes(
        &mut self,
        terms: &mut Terms,
        lists: &[Vec<Term>],
        known: &mut Vec<Term>,
    ) -> Result<bool, Reason> {
        let program = self.program;
        let last = program.premises(program.cuts[program.cuts.len() - 1]..program.statements.len());
        for (place, list) in lists.iter().enumerate() {
            self.steps.clear();
            let facts = self.carry(terms, list.clone())?;
            tracing::debug!(
                steps = program.cuts.len() + 1,
                tried = list.len(),
                kept = facts.len(),
                "candidates"
            );
            if self.ask(terms, &[&facts[..], &last].concat())?.is_unsat() {
                if let Some(outline) = self.query.outline {
                    outline.add(self.steps.drain(..));
                    outline.add([Hint::Step {
                        statements: last,
                        facts: vec![Term::FALSE],
                    }]);
                }
                *known = facts;
                return Ok(true);
            } else if place == 0 {
                *known = facts;
            }
        }
        Ok(false)
    }
}
