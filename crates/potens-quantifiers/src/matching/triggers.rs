//! Choosing triggers: terms of a clause that hold all its variables, and whose instances in a candidate make the
//! instance of the clause worth having.

use potens_core::{Op, Role, Sort, Term, TermSet, Terms};

use super::program::is_uninterpreted;
use crate::clauses::Clause;

/// How many triggers of several terms one clause gets.
const MOST_MULTIPLE: usize = 3;
/// How many triggers of one term it gets.
const MOST_SINGLE: usize = 8;

/// Whether a table can be searched for `term`.
pub(super) fn has_table(terms: &Terms, term: Term) -> bool {
    let is_built = matches!(
        terms.op(term),
        Op::Apply(_) | Op::Store | Op::Union | Op::Inter | Op::Minus | Op::Subset
    );
    !terms.is_closed(term) && (is_built || is_uninterpreted(terms, term))
}

/// The variable, if `term` is an integer that is some variable of `unbound` plus terms with none of them.
pub(super) fn shifted_variable(terms: &Terms, term: Term, unbound: &[Term]) -> Option<Term> {
    let is_open = |part: &&Term| {
        terms
            .free_variables(**part)
            .iter()
            .any(|free| unbound.contains(free))
    };
    let mut part = term;
    while terms.op(part) == Op::Add && terms.sort(part) == Sort::INT {
        let mut open = terms.args(part).iter().filter(is_open);
        part = *open.next().filter(|_| open.next().is_none())?;
    }
    (part != term && unbound.contains(&part)).then_some(part)
}

/// The `variables` that matching `pattern` binds, and whether one of them is found by subtracting.
pub(super) fn bound_by(terms: &Terms, pattern: Term, variables: &[Term]) -> (TermSet, bool) {
    let mut bound = TermSet::default();
    let mut is_shifted = false;
    terms.walk(&[pattern], &mut TermSet::default(), |part| {
        let shifted = shifted_variable(terms, part, variables);
        is_shifted |= shifted.is_some();
        bound.extend(shifted.or(variables.contains(&part).then_some(part)));
        has_table(terms, part)
    });
    (bound, is_shifted)
}

struct Choice {
    term: Term,
    bound: TermSet,
    is_shifted: bool,
}

/// The terms of `clause` that can be part of a trigger, inner ones first.
fn choices(terms: &Terms, clause: &Clause) -> Vec<Choice> {
    let is_own = |free: &Term| clause.variables.contains(free);
    let choice = |term: Term| {
        let is_fit = has_table(terms, term)
            && !matches!(terms.role(term), Some(Role::Tester(_)))
            && !matches!(terms.op(term), Op::Store)
            && terms.free_variables(term).iter().all(is_own);
        let (bound, is_shifted) = is_fit.then(|| bound_by(terms, term, &clause.variables))?;
        (!bound.is_empty()).then_some(Choice {
            term,
            bound,
            is_shifted,
        })
    };
    terms
        .subterms(&clause.literals)
        .into_iter()
        .filter_map(choice)
        .collect()
}

/// The smallest terms that bind all variables, of those that need no subtracting if there are any for their function.
fn single_triggers(terms: &Terms, choices: &[Choice], count: usize) -> Vec<Vec<Term>> {
    let whole: Vec<&Choice> = choices
        .iter()
        .filter(|choice| choice.bound.len() == count)
        .collect();
    let is_best = |choice: &&&Choice| {
        let parts = terms.subterms(terms.args(choice.term));
        let is_better = |other: &&Choice| {
            let has_same_head = terms.op(other.term) == terms.op(choice.term)
                && (terms.op(other.term) != Op::Select
                    || terms.args(other.term)[0] == terms.args(choice.term)[0]);
            parts.binary_search(&other.term).is_ok()
                || (has_same_head && choice.is_shifted && !other.is_shifted)
        };
        !whole.iter().any(is_better)
    };
    whole
        .iter()
        .filter(is_best)
        .take(MOST_SINGLE)
        .map(|choice| vec![choice.term])
        .collect()
}

/// Terms that bind all variables together, starting with `first`. Each further one binds as many as it can.
fn cover(choices: &[Choice], first: &Choice, count: usize) -> Option<Vec<Term>> {
    let mut trigger = vec![first.term];
    let mut bound = first.bound.clone();
    while bound.len() < count {
        let gain = |choice: &&Choice| {
            let new = choice.bound.difference(&bound).count();
            (
                new,
                !choice.is_shifted,
                choice.bound.len() > new,
                std::cmp::Reverse(choice.term),
            )
        };
        let next = choices
            .iter()
            .max_by_key(gain)
            .filter(|next| gain(next).0 > 0)?;
        bound.extend(&next.bound);
        trigger.push(next.term);
    }
    Some(trigger)
}

/// The triggers of a clause for which the user gave none.
pub(super) fn infer(terms: &Terms, clause: &Clause) -> Vec<Vec<Term>> {
    let mut choices = choices(terms, clause);
    let count = clause.variables.len();
    let mut triggers = single_triggers(terms, &choices, count);
    if triggers.is_empty() {
        choices.sort_by_key(|choice| std::cmp::Reverse(choice.bound.len()));
        let mut seen = Vec::new();
        for trigger in choices
            .iter()
            .take(2 * MOST_MULTIPLE)
            .filter_map(|first| cover(&choices, first, count))
        {
            let parts: TermSet = trigger.iter().copied().collect();
            if !seen.contains(&parts) && triggers.len() < MOST_MULTIPLE {
                seen.push(parts);
                triggers.push(trigger);
            }
        }
    }
    triggers
}
