//! The search for a model of one shape. Under a template, a quantifier gets the instances that a candidate breaks,
//! from among the indices next to where its body changes.

use std::collections::BTreeSet;

use potens_core::{
    Evaluator, Limits, Model, Op, Reason, Solver, Sort, Statistics, Term, TermMap, TermSet, Terms,
    spend, spend_steps,
};

use super::encoding::{Encoding, period};
use super::short::written_out;
use super::templates::{Template, Templates, likely_numbers};
use crate::affine::{plus, thresholds};
use crate::bodies::without_patterns;

/// How many candidates one template gets.
const MOST_ROUNDS: usize = 60;
/// How many instances of one quantifier are looked at in a round, and how many of those are added.
const MOST_TRIED: usize = 2000;
const MOST_ADDED: usize = 8;

pub(super) struct Trial<S> {
    solver: S,
    long: Option<Long>,
}

struct Long {
    templates: Templates,
    encoding: Encoding,
    /// For each quantifier, the terms to try for its first variable.
    indices: TermMap<Vec<Term>>,
    /// The instances so far, and the constants of the quantifiers that have witnesses.
    done: TermSet,
    rounds: usize,
}

/// The integers next to where the body of `quantifier` may change, in any of its variables.
fn critical_indices(terms: &mut Terms, quantifier: Term) -> Vec<Term> {
    let (mut variables, body) = terms.opened(quantifier);
    variables.retain(|&variable| terms.sort(variable) == Sort::INT);
    let mut breaks = vec![terms.int(0)];
    for variable in variables {
        for threshold in thresholds(terms, &[body], variable) {
            breaks.extend(threshold.breaks(terms));
        }
    }
    breaks.sort_unstable();
    breaks.dedup();
    let reach = period(terms, &[body]) as i64;
    let near = |point: Term| {
        (-reach..reach)
            .map(|distance| plus(terms, point, distance))
            .collect::<Vec<_>>()
    };
    breaks.into_iter().flat_map(near).collect()
}

impl Long {
    /// Instances of all the integers at the top of `quantifier` that are false in `model`.
    fn broken_instances(
        &mut self,
        terms: &mut Terms,
        quantifier: Term,
        model: &Model,
        limits: &Limits,
    ) -> Vec<Term> {
        let mut broken = Vec::new();
        let mut open = vec![quantifier];
        for _ in 0..MOST_TRIED {
            let Some(formula) = open.pop().filter(|_| broken.len() < MOST_ADDED) else {
                break;
            };
            spend_steps(4);
            let formula = without_patterns(terms, formula);
            if terms.op(formula) != Op::Forall || terms.sort(terms.args(formula)[0]) != Sort::INT {
                let holds = Evaluator::new(terms, model).within(limits).holds(formula);
                broken.extend((holds != Ok(true) && self.done.insert(formula)).then_some(formula));
                continue;
            }
            let mut indices = self
                .indices
                .entry(formula)
                .or_insert_with(|| critical_indices(terms, formula))
                .clone();
            let mut evaluator = Evaluator::new(terms, model);
            let mut values = BTreeSet::new();
            indices.retain(|&index| {
                evaluator
                    .eval(index)
                    .is_ok_and(|value| values.insert(value))
            });
            open.extend(
                indices
                    .into_iter()
                    .rev()
                    .map(|index| terms.open(formula, index)),
            );
        }
        broken
    }

    /// The lemmas on quantifiers that `model` breaks, encoded.
    fn lemmas(&mut self, terms: &mut Terms, model: &Model, limits: &Limits) -> Vec<Term> {
        let mut lemmas = Vec::new();
        for (constant, quantifier) in self.encoding.quantifiers.clone() {
            if model
                .eval(terms, constant)
                .is_ok_and(|value| value.is_true())
            {
                for instance in self.broken_instances(terms, quantifier, model, limits) {
                    lemmas.push(terms.implies(constant, instance));
                }
            } else if self.done.insert(constant) {
                let body =
                    terms.open_prefix(quantifier, |terms, sort| terms.fresh("witness", sort));
                lemmas.push(terms.implies(body, constant));
            }
        }
        lemmas
            .into_iter()
            .flat_map(|lemma| self.encoding.encode(terms, lemma))
            .collect()
    }
}

impl<S: Solver> Trial<S> {
    fn new(prototype: &S, formulas: &[Term], long: Option<Long>) -> Self {
        let mut solver = prototype.fresh();
        formulas.iter().for_each(|&formula| solver.assert(formula));
        Trial { solver, long }
    }

    pub(super) fn short(
        prototype: &S,
        terms: &mut Terms,
        formulas: &[Term],
        length: usize,
    ) -> Option<Self> {
        Some(Trial::new(
            prototype,
            &written_out(terms, formulas, length)?,
            None,
        ))
    }

    pub(super) fn long(
        prototype: &S,
        terms: &mut Terms,
        formulas: &[Term],
        template: Template,
    ) -> Option<Self> {
        let numbers = likely_numbers(terms, &terms.with_definitions(formulas));
        let templates = Templates::new(terms, formulas, template, &numbers)?;
        let mut encoding = Encoding::new(2 * template.pieces, numbers);
        let encode = |&formula: &Term| encoding.encode(terms, formula);
        let encoded: Vec<Term> = templates.formulas.iter().flat_map(encode).collect();
        let long = Long {
            templates,
            encoding,
            indices: TermMap::default(),
            done: TermSet::default(),
            rounds: 0,
        };
        Some(Trial::new(prototype, &encoded, Some(long)))
    }

    /// A model of this shape, which has yet to be checked. `None` if there seems to be none.
    pub(super) fn run(
        &mut self,
        terms: &mut Terms,
        limits: &Limits,
    ) -> Result<Option<Model>, Reason> {
        let budget = limits.budget();
        loop {
            budget.poll()?;
            let Ok(model) = self
                .solver
                .check(terms, &[], &budget.rest(limits))
                .decided()?
            else {
                return Ok(None);
            };
            let Some(long) = &mut self.long else {
                return Ok(Some(model));
            };
            spend(1);
            long.rounds += 1;
            let lemmas = long.lemmas(terms, &model, limits);
            if lemmas.is_empty() {
                return long.templates.complete(terms, model, limits).map(Some);
            } else if long.rounds > MOST_ROUNDS {
                return Ok(None);
            }
            lemmas
                .into_iter()
                .for_each(|lemma| self.solver.assert(lemma));
        }
    }

    pub(super) fn statistics(&self) -> Statistics {
        self.solver.statistics()
    }
}
