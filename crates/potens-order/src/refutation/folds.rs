//! Recursive functions that walk an integer, as rules for neighbours.
//!
//! One that passes its other parameters on is a column of the row as it is. One that carries accumulators gets an array
//! for each, with the states that a call goes through.

use potens_core::outline::{Hint, Law};
use potens_core::{Sort, Term, TermMap, Terms};

use super::candidate::{Candidate, Once};
use super::lemma::{Lemma, Witnesses};
use crate::affine::plus;
use crate::walks::Walk;

/// The steps that prove `quantifier`, by unfolding what `call` is at its witnesses. It binds `variables`.
fn by_unfolding(terms: &mut Terms, quantifier: Term, variables: &[Term], call: Term) -> Vec<Hint> {
    let Witnesses {
        constants,
        mut hints,
        ..
    } = Witnesses::of_prefix(terms, quantifier);
    if constants.len() == variables.len() {
        let pairs: Vec<(Term, Term)> = variables.iter().copied().zip(constants).collect();
        hints.push(Hint::law(
            Law::Unfold,
            &[&[terms.instantiate(call, &pairs)]],
        ));
    }
    hints
}

fn axiom(terms: &mut Terms, walk: &Walk) -> Lemma {
    let formula = walk.axiom(terms);
    let parameters = &walk.definition.parameters;
    let head = terms.apply(walk.symbol, parameters);
    Lemma::new(formula, 0, by_unfolding(terms, formula, parameters, head))
}

/// What the next call gives the parameter at `place`.
fn update(terms: &mut Terms, walk: &Walk, place: usize) -> Term {
    let last = terms.args(walk.calls[0].term)[place];
    walk.calls[1..].iter().fold(last, |otherwise, call| {
        terms.ite(call.domain, terms.args(call.term)[place], otherwise)
    })
}

struct Trajectory {
    lemmas: Vec<Lemma>,
    /// The call, with its first states read from the arrays.
    first_call: Term,
}

/// That new arrays hold the accumulators of the closed `call` at each value of its counter, and that the calls at those
/// states equal their bodies.
fn trajectory(terms: &mut Terms, walk: &Walk, call: Term) -> Trajectory {
    let parameters = &walk.definition.parameters;
    let args = terms.args(call).to_vec();
    let index = parameters[walk.counter];
    let start = args[walk.counter];
    let step = if walk.is_rising { 1 } else { -1 };
    let next = plus(terms, index, step);
    let new_array = |&place: &usize| {
        let sort = terms.array_sort(Sort::INT, terms.sort(args[place]));
        terms.fresh("state", sort)
    };
    let arrays: Vec<Term> = walk.accumulators.iter().map(new_array).collect();
    let arguments_at = |terms: &mut Terms, position: Term| {
        let mut arguments = args.clone();
        arguments[walk.counter] = position;
        for (&place, &array) in walk.accumulators.iter().zip(&arrays) {
            arguments[place] = terms.select(array, position);
        }
        arguments
    };
    let [present, following] = [index, next].map(|position| arguments_at(terms, position));
    let pairs: Vec<(Term, Term)> = parameters.iter().copied().zip(present.clone()).collect();
    let mut fixed = pairs.clone();
    fixed.retain(|&(_, value)| terms.is_closed(value));

    let mut facts = Vec::new();
    let mut rules = Vec::new();
    let mut updates = Vec::new();
    for (&place, &array) in walk.accumulators.iter().zip(&arrays) {
        let first = terms.select(array, start);
        facts.push(terms.eq(first, args[place]));
        let updated = update(terms, walk, place);
        let value = terms.instantiate(updated, &pairs);
        rules.push(terms.eq(following[place], value));
        let function = terms.instantiate(updated, &fixed);
        let inputs = walk.accumulators.iter().map(|&place| parameters[place]);
        updates.push(
            [index]
                .into_iter()
                .chain(inputs)
                .rfold(function, |body, input| terms.lambda(input, body)),
        );
    }
    let has_started = if walk.is_rising {
        terms.le(start, index)
    } else {
        terms.le(index, start)
    };
    let are_updated = terms.and(&rules);
    let goes_on = terms.implies(has_started, are_updated);
    facts.push(terms.forall(index, goes_on));
    let firsts = walk.accumulators.iter().map(|&place| args[place]).collect();
    let law = Hint::Law {
        law: Law::States,
        args: vec![vec![start, terms.int(step)], firsts, updates],
        witnesses: arrays.clone(),
    };
    let states = Lemma {
        preamble: vec![law.clone()],
        ..Lemma::new(terms.and(&facts), 0, vec![law])
    };

    // Each call is spelt as the one at the next states, where it is that one.
    let [head, successor] =
        [&present, &following].map(|arguments| terms.apply(walk.symbol, arguments));
    let mut respelt = TermMap::default();
    for inner in &walk.calls {
        let inner = terms.instantiate(inner.term, &pairs);
        let is_same = |&place: &usize| terms.eq(terms.args(inner)[place], following[place]);
        let equations: Vec<Term> = walk.accumulators.iter().map(is_same).collect();
        let is_successor = terms.and(&equations);
        respelt.insert(inner, terms.ite(is_successor, successor, inner));
    }
    let body = walk.definition.at(terms, &present);
    let body = terms.substitute(body, &mut respelt);
    let equation = terms.eq(head, body);
    let ends = terms.instantiate(walk.domain, &pairs);
    let claim = terms.implies(ends, equation);
    let rule = terms.forall(index, claim);
    let at_start = arguments_at(terms, start);
    let first_call = terms.apply(walk.symbol, &at_start);
    let is_first = terms.eq(call, first_call);
    let is_first = terms.implies(states.formula, is_first);
    let unfolding = by_unfolding(terms, rule, &[index], head);
    Trajectory {
        lemmas: vec![
            states.shown(),
            Lemma::new(rule, 0, unfolding),
            Lemma::new(is_first, 0, Vec::new()),
        ],
        first_call,
    }
}

/// The rules of the walks that the case calls, unless they have been given.
pub(super) fn rules(candidate: &mut Candidate) -> Vec<Lemma> {
    let mut lemmas = Vec::new();
    for example in candidate.memory.ground.calls(candidate.terms) {
        if candidate.is_new(Once::Axiom, example)
            && let Some(walk) = Walk::of(candidate.terms, example)
            && walk.accumulators.is_empty()
        {
            lemmas.push(axiom(candidate.terms, &walk));
        }
    }
    for read in candidate.reads_up_to(0) {
        let call = candidate.raise(read);
        let terms = &*candidate.terms;
        let has_sets = terms
            .args(call)
            .iter()
            .any(|&arg| terms.has_sets(terms.sort(arg)));
        if !has_sets
            && candidate.is_new(Once::Trajectory, read)
            && let Some(walk) = Walk::of(candidate.terms, call)
            && walk.takes_single_steps
            && !walk.accumulators.is_empty()
        {
            let new = trajectory(candidate.terms, &walk, call);
            let first_call = candidate.lower(new.first_call);
            candidate.is_new(Once::Trajectory, first_call);
            lemmas.extend(new.lemmas);
        }
    }
    lemmas
}
