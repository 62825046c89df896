//! Axioms that define a count or a sum by recursion. Only one function satisfies such an axiom, so it is a macro.

use std::collections::BTreeMap;

use potens_core::{Definition, Limits, Op, Outcome, Role, Solver, Symbol, Term, TermMap, Terms};

use crate::goal::{Context, Goal};

/// The body of `quantifier` and of those at its top, with a new variable for each.
pub(crate) fn opened(terms: &mut Terms, quantifier: Term) -> (Vec<Term>, Term) {
    let (mut variables, mut body) = (Vec::new(), quantifier);
    loop {
        match terms.op(body) {
            Op::Forall => {
                variables.push(terms.variable(terms.sort(terms.args(body)[0])));
                body = terms.open(body, variables[variables.len() - 1]);
            }
            Op::Pattern => body = terms.args(body)[0],
            _ => return (variables, body),
        }
    }
}

/// One case of a definition: where `condition` holds, `symbol` is `value`.
struct Case {
    symbol: Symbol,
    parameters: Vec<Term>,
    condition: Term,
    value: Term,
}

/// The ways to read `quantifier` as `∀x. condition → f(x) = value`, for a declared function that gives numbers.
fn cases(terms: &mut Terms, quantifier: Term) -> Vec<Case> {
    let mut matrix = quantifier;
    while matches!(terms.op(matrix), Op::Forall | Op::Pattern) {
        matrix = terms.args(matrix)[usize::from(terms.op(matrix) == Op::Forall)];
    }
    let is_equation = |terms: &Terms, part: Term| {
        terms.op(part) == Op::Eq && terms.sort(terms.args(part)[0]).is_numeric()
    };
    let literals = |terms: &Terms, body: Term| {
        if terms.op(body) == Op::Or {
            terms.args(body).to_vec()
        } else {
            vec![body]
        }
    };
    if !matches!(literals(terms, matrix)[..], [a] | [a, _] | [_, a] if is_equation(terms, a)) {
        return Vec::new();
    }
    let (variables, body) = opened(terms, quantifier);
    let (equations, others): (Vec<Term>, Vec<Term>) = literals(terms, body)
        .into_iter()
        .partition(|&part| is_equation(terms, part));
    let &[equation] = &equations[..] else {
        return Vec::new();
    };
    let (sides, unless) = (terms.args(equation).to_vec(), terms.or(&others));
    let condition = terms.not(unless);
    let case = |(head, value): (Term, Term)| {
        let (Op::Apply(symbol), Some(Role::Declared)) = (terms.op(head), terms.role(head)) else {
            return None;
        };
        let mut sorted = terms.args(head).to_vec();
        sorted.sort_unstable();
        (sorted == variables).then(|| Case {
            symbol,
            parameters: terms.args(head).to_vec(),
            condition,
            value,
        })
    };
    [(sides[0], sides[1]), (sides[1], sides[0])]
        .into_iter()
        .filter_map(case)
        .collect()
}

/// The function that `quantifier` defines as a sum, or whose recursive case it may be.
pub(crate) fn read(terms: &mut Terms, quantifier: Term) -> Option<Symbol> {
    let calls_itself =
        |terms: &Terms, case: &Case| terms.free_symbols(&[case.value]).contains(&case.symbol);
    let found = cases(terms, quantifier);
    found
        .into_iter()
        .find(|case| calls_itself(terms, case))
        .map(|case| case.symbol)
}

/// The sum that `step` defines, by itself or with the case `base`.
fn definition(terms: &mut Terms, step: &Case, base: Option<&Case>) -> Option<Definition> {
    let mut body = step.value;
    if let Some(base) = base {
        let pairs: Vec<(Term, Term)> = base
            .parameters
            .iter()
            .copied()
            .zip(step.parameters.iter().copied())
            .collect();
        let (condition, value) = (
            terms.instantiate(base.condition, &pairs),
            terms.instantiate(base.value, &pairs),
        );
        if base.symbol != step.symbol || condition != terms.not(step.condition) {
            return None;
        }
        body = terms.ite(condition, value, step.value);
    } else if step.condition != Term::TRUE {
        return None;
    }
    let sum = terms.as_sum(step.symbol, &Definition::new(step.parameters.clone(), body))?;
    Some(Definition::new(step.parameters.clone(), sum))
}

/// Takes the axioms that define sums out of `parts`.
fn take_definitions(terms: &mut Terms, parts: &mut Vec<Term>) -> BTreeMap<Symbol, Definition> {
    let mut found = Vec::new();
    for &part in parts.iter() {
        if terms.op(part) == Op::Forall {
            found.extend(cases(terms, part).into_iter().map(|case| (part, case)));
        }
    }
    let mut definitions: BTreeMap<Symbol, Definition> = BTreeMap::new();
    for (part, step) in &found {
        let bases = found
            .iter()
            .filter(|other| other.1.symbol == step.symbol)
            .map(Some);
        for base in [None].into_iter().chain(bases) {
            let Some(own) = definition(terms, step, base.map(|base| &base.1)) else {
                continue;
            };
            // With no cycle among the definitions, each can be expanded.
            let uses = terms.free_symbols(&[own.body]);
            let is_used =
                |other: &Definition| terms.free_symbols(&[other.body]).contains(&step.symbol);
            let may_close_cycle = uses.iter().any(|symbol| definitions.contains_key(symbol))
                && definitions.values().any(is_used);
            if !definitions.contains_key(&step.symbol) && !may_close_cycle {
                definitions.insert(step.symbol, own);
                parts.retain(|other| other != part && base.is_none_or(|base| base.0 != *other));
            }
        }
    }
    definitions
}

pub(crate) fn solve<S: Solver>(context: &mut Context<S>, goal: &Goal, limits: &Limits) -> Outcome {
    let terms = &mut *context.terms;
    let mut assertions = goal.conjuncts(terms);
    let mut definitions = take_definitions(terms, &mut assertions);
    // The body of a recursive function is not rewritten, so a function that it calls has to keep its axiom.
    let bodies = terms
        .with_definitions(&goal.formulas())
        .split_off(goal.formulas().len());
    if definitions.is_empty()
        || terms
            .free_symbols(&bodies)
            .iter()
            .any(|symbol| definitions.contains_key(symbol))
    {
        return crate::recursion::solve(context, goal, limits);
    }
    let (earlier, mut results) = (definitions.clone(), TermMap::default());
    let mut expand = |term: Term| terms.expand(term, &mut results, |symbol| earlier.get(&symbol));
    definitions
        .values_mut()
        .for_each(|own| own.body = expand(own.body));
    let expanded = Goal {
        assertions,
        ..goal.clone()
    }
    .map(expand);
    match crate::recursion::solve(context, &expanded, limits) {
        Outcome::Sat(mut model) => {
            definitions
                .into_iter()
                .for_each(|(symbol, own)| model.define(symbol, own));
            Outcome::Sat(model)
        }
        outcome => goal.outcome_from(&expanded, outcome),
    }
}
