//! Recursive functions, unfolded on demand (Suter, Köksal and Kuncak).
//!
//! Each is a function without meaning to the stages below. A call that is unfolded equals its body, where it is reached.
//! A model in which no other call is reached is a true one, and a refutation that does not assume so is a proof.

use std::collections::BTreeMap;

use potens_core::{
    Feature, Limits, Op, Outcome, Reason, Solver, Sort, Step, Symbol, Term, TermMap, TermSet, Terms,
};

use crate::goal::{Context, Goal, may_go_on};
use crate::known::known_value;

/// How many calls may be unfolded.
const MOST_UNFOLDED: usize = 20_000;

#[derive(Default)]
struct Unfolding {
    /// The function that stands for each recursive one.
    plain: BTreeMap<Symbol, Symbol>,
    renamed: TermMap<Term>,
    /// For each call, a constant that is true if it is reached.
    reached: TermMap<Term>,
    /// The calls that are not unfolded, oldest first.
    frontier: Vec<Term>,
    /// The functions that are called on bound variables, and so have their definition as an axiom.
    axiomatised: Vec<Symbol>,
    lemmas: Vec<Term>,
}

/// `term` with its sums of numbers gathered, so that `f((n - 1) - 1)` and `f(n - 2)` are one call.
fn with_gathered_calls(terms: &mut Terms, term: Term) -> Term {
    terms.map(term, &mut TermMap::default(), |terms, part| {
        if !terms.has(part, Feature::Recursion) {
            return Step::Done(part);
        } else if terms.recursion_of(part).is_none() {
            return Step::Descend;
        }
        let args = terms.args(part).to_vec().into_iter();
        Step::Parts(
            args.map(|arg| {
                if terms.sort(arg) == Sort::INT {
                    terms.gathered(arg)
                } else {
                    arg
                }
            })
            .collect(),
        )
    })
}

/// The parts of `term` that have calls, each with the condition under which it is evaluated.
fn branches(terms: &mut Terms, term: Term) -> Vec<(Term, Term)> {
    let (op, args) = (terms.op(term), terms.args(term).to_vec());
    let (calling, mut earlier): (Vec<Term>, Vec<Term>) = args
        .iter()
        .partition(|&&arg| terms.has(arg, Feature::Recursion));
    match op {
        Op::Ite => {
            let mut parts = vec![
                (args[0], Term::TRUE),
                (args[1], args[0]),
                (args[2], terms.not(args[0])),
            ];
            parts.retain(|part| calling.contains(&part.0));
            parts
        }
        Op::And | Op::Or => {
            let mut parts = Vec::new();
            for part in calling {
                let undecided: Vec<Term> = earlier
                    .iter()
                    .map(|&own| terms.signed(own, op == Op::And))
                    .collect();
                parts.push((part, terms.and(&undecided)));
                earlier.push(part);
            }
            parts
        }
        _ => calling.into_iter().map(|part| (part, Term::TRUE)).collect(),
    }
}

impl Unfolding {
    /// `term` with plain functions for the recursive ones.
    fn rename(&mut self, terms: &mut Terms, term: Term) -> Term {
        let plain = &mut self.plain;
        terms.map(term, &mut self.renamed, |terms, part| {
            match terms.op(part) {
                _ if !terms.has(part, Feature::Recursion) => Step::Done(part),
                Op::Apply(symbol) if terms.recursion_of(part).is_some() => {
                    let (own, args) = (terms.signature(symbol).clone(), terms.args(part).to_vec());
                    // The sets that a declared function gives would lie in the universe.
                    let function = *plain
                        .entry(symbol)
                        .or_insert_with(|| terms.fresh_function(&own.name, &own.domain, own.range));
                    Step::Become(terms.apply(function, &args))
                }
                _ => Step::Descend,
            }
        })
    }

    fn add(&mut self, terms: &mut Terms, lemma: Term) {
        let lemma = self.rename(terms, lemma);
        self.lemmas.push(lemma);
    }

    /// Notes the calls in `root`, which is evaluated if `is_reached`.
    fn visit(&mut self, terms: &mut Terms, root: Term, is_reached: Term) {
        // A term is newer than its parts, so all the ways to it are known before it is taken.
        let mut open = BTreeMap::from([(root, vec![is_reached])]);
        while let Some((term, ways)) = open.pop_last() {
            let here = terms.or(&ways);
            if matches!(terms.op(term), Op::Forall | Op::Lambda) {
                self.visit_body(terms, term, |closed| {
                    open.entry(closed).or_default().push(here)
                });
                continue;
            } else if terms.recursion_of(term).is_some() {
                let own = *self.reached.entry(term).or_insert_with(|| {
                    self.frontier.push(term);
                    terms.fresh("reached", Sort::BOOL)
                });
                let lemma = terms.implies(here, own);
                self.add(terms, lemma);
            }
            for (part, condition) in branches(terms, term) {
                open.entry(part)
                    .or_default()
                    .push(terms.and(&[here, condition]));
            }
        }
    }

    /// Gives `found` the closed parts of `binder` that have calls. A function that is called on its variable gets an axiom.
    fn visit_body(&mut self, terms: &mut Terms, binder: Term, mut found: impl FnMut(Term)) {
        let mut calls = Vec::new();
        terms.walk(&terms.args(binder)[1..], &mut TermSet::default(), |part| {
            let has_call = terms.has(part, Feature::Recursion);
            if has_call && terms.is_closed(part) {
                found(part);
            } else if terms.recursion_of(part).is_some() {
                calls.push(part);
            }
            has_call && !terms.is_closed(part)
        });
        for call in terms.subterms(&terms.with_definitions(&calls)) {
            let (Op::Apply(symbol), Some(definition)) =
                (terms.op(call), terms.recursion_of(call).cloned())
            else {
                continue;
            };
            if !self.axiomatised.contains(&symbol) {
                self.axiomatised.push(symbol);
                let head = terms.apply(symbol, &definition.parameters);
                let equation = terms.eq(head, definition.body);
                let body = terms.with_pattern(equation, &[head]);
                let axiom = definition
                    .parameters
                    .iter()
                    .rfold(body, |body, &own| terms.forall(own, body));
                self.add(terms, axiom);
            }
        }
    }

    fn unfold(&mut self, terms: &mut Terms, call: Term) {
        let definition = terms.recursion_of(call).cloned().expect("this is a call");
        let body = definition.at(terms, &Vec::from(terms.args(call)));
        let (body, is_reached) = (with_gathered_calls(terms, body), self.reached[&call]);
        let equation = terms.eq(call, body);
        let lemma = terms.implies(is_reached, equation);
        self.add(terms, lemma);
        self.visit(terms, body, is_reached);
    }

    /// Unfolds the calls that `is_wanted`, and then about as many more as there have been, oldest first.
    fn advance(&mut self, terms: &mut Terms, is_wanted: impl Fn(Term) -> bool) {
        let wanted: Vec<Term> = self
            .frontier
            .extract_if(.., |call| is_wanted(self.reached[call]))
            .collect();
        wanted.into_iter().for_each(|call| self.unfold(terms, call));
        for _ in 0..=self.reached.len() / 2 {
            if !self.frontier.is_empty() {
                let call = self.frontier.remove(0);
                self.unfold(terms, call);
            }
        }
    }
}

/// `goal` with the values of the calls that have no unknowns.
fn with_known_calls(terms: &mut Terms, goal: &Goal, limits: &Limits) -> Goal {
    let mut results = TermMap::default();
    let mut step = |terms: &mut Terms, term: Term| {
        if !terms.has(term, Feature::Recursion) {
            Step::Done(term)
        } else if terms.recursion_of(term).is_some() && terms.is_closed(term) {
            known_value(terms, term, limits).map_or(Step::Descend, Step::Done)
        } else {
            Step::Descend
        }
    };
    goal.map(|formula| {
        let folded = terms.map(formula, &mut results, &mut step);
        with_gathered_calls(terms, folded)
    })
}

pub(crate) fn solve<S: Solver>(context: &mut Context<S>, goal: &Goal, limits: &Limits) -> Outcome {
    if !goal.has(context.terms, Feature::Recursion) {
        return crate::bags::solve(context, goal, limits);
    }
    let (folded, mut unfolding) = (
        with_known_calls(context.terms, goal, limits),
        Unfolding::default(),
    );
    for formula in folded.formulas() {
        unfolding.visit(context.terms, formula, Term::TRUE);
    }
    let plain = folded.map(|formula| unfolding.rename(context.terms, formula));
    while unfolding.reached.len() <= MOST_UNFOLDED {
        let (open, terms) = (plain.with(&unfolding.lemmas), &mut *context.terms);
        let blockers: Vec<Term> = unfolding
            .frontier
            .iter()
            .map(|call| terms.not(unfolding.reached[call]))
            .collect();
        let blocked = Goal {
            assumptions: [&open.assumptions[..], &blockers].concat(),
            ..open.clone()
        };
        let core = match crate::bags::solve(context, &blocked, limits) {
            Outcome::Unsat(core) if core.iter().any(|own| blockers.contains(own)) => core,
            outcome => return goal.outcome_from(&plain, outcome),
        };
        match crate::bags::solve(
            context,
            &open,
            &limits
                .clone()
                .with_effort(1000 + 100 * unfolding.reached.len() as u64),
        ) {
            Outcome::Unknown(reason) if !may_go_on(&reason) => return Outcome::Unknown(reason),
            outcome @ Outcome::Unsat(_) => return goal.outcome_from(&plain, outcome),
            _ if limits
                .effort()
                .is_some_and(|most| unfolding.reached.len() as u64 > most) =>
            {
                return Outcome::Unknown(Reason::Effort);
            }
            _ => {}
        }
        let wanted: TermSet = core
            .iter()
            .map(|&blocker| context.terms.unsigned(blocker).0)
            .collect();
        unfolding.advance(context.terms, |is_reached| wanted.contains(&is_reached));
        context.statistics.add("unfolding-rounds", 1);
    }
    Outcome::Unknown(Reason::Incomplete(
        "a recursive function needs an induction, or too many calls".into(),
    ))
}
