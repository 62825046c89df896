//! To the stages below, a bag is any array of integers. This stage says that its cells are natural numbers, and that
//! all but finitely many are 0.

use std::collections::BTreeSet;
use std::convert::Infallible;

use potens_core::{
    Construct, Evaluator, Feature, Limits, Op, Outcome, Reason, Rewrite, Role, Solver, Sort, Step,
    Term, TermMap, Terms, Unsupported, Violation,
};

use crate::equations::Equations;
use crate::goal::{Context, Goal};

/// That each bag in the value of `term` is one. `enclosing` has the datatypes that it lies in.
fn is_proper(terms: &mut Terms, term: Term, enclosing: &mut Vec<Sort>) -> Term {
    let (sort, mut facts) = (terms.sort(term), Vec::new());
    if !terms.has_bag_part(sort) || enclosing.contains(&sort) {
        return Term::TRUE;
    }
    enclosing.push(sort);
    if let Some((index, _)) = terms.collection(sort) {
        let index = terms.variable(index);
        let cell = terms.select(term, index);
        let mut body = vec![is_proper(terms, cell, enclosing)];
        if terms.is_bag(sort) {
            let (zero, support) = (terms.int(0), terms.support(term));
            body.push(terms.le(zero, cell));
            if terms.is_infinite(terms.sort(index)) {
                facts.push(terms.is_finite(support));
            }
        }
        if terms.is_bag(sort) || terms.is_set(sort) {
            let has = if terms.is_bag(sort) {
                terms.bag_has(term, index)
            } else {
                cell
            };
            let is_fine = is_proper(terms, index, enclosing);
            body.push(terms.implies(has, is_fine));
        }
        facts.extend(body.into_iter().map(|own| terms.forall(index, own)));
    }
    for constructor in terms.constructors(sort).to_vec() {
        for selector in constructor.selectors {
            let field = terms.apply(selector, &[term]);
            facts.push(is_proper(terms, field, enclosing));
        }
    }
    enclosing.pop();
    terms.and(&facts)
}

/// Restricts each bound variable to the values in which each bag is one.
#[derive(Default)]
struct Restriction {
    variables: TermMap<Term>,
    /// A binder that cannot be restricted.
    refused: Option<Term>,
}

impl Rewrite for Restriction {
    type Error = Infallible;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Infallible> {
        if !terms.has(term, Feature::Bag) {
            return Ok(Step::Done(term));
        } else if !matches!(terms.op(term), Op::Forall | Op::Lambda) {
            return Ok(Step::Descend);
        }
        let variable = terms.variable(terms.sort(terms.args(term)[0]));
        self.variables.insert(term, variable);
        Ok(Step::Parts(vec![terms.open(term, variable)]))
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, Infallible> {
        let Some(variable) = self.variables.remove(&term) else {
            return Ok(terms.rebuild(term, parts));
        };
        let (sort, is_proper) = (
            terms.sort(term),
            is_proper(terms, variable, &mut Vec::new()),
        );
        let is_recursive = |part: Sort| {
            terms.is_datatype(part)
                && terms
                    .direct_parts(part)
                    .iter()
                    .any(|&own| terms.sort_parts(own).contains(&part))
        };
        let has_deep_bags = terms
            .sort_parts(terms.sort(variable))
            .into_iter()
            .any(|part| terms.has_bag_part(part) && is_recursive(part));
        let is_array = terms.op(term) == Op::Lambda && !terms.is_set(sort) && !terms.is_bag(sort);
        if has_deep_bags || (is_array && is_proper != Term::TRUE) {
            self.refused = Some(term);
        }
        Ok(if terms.op(term) == Op::Forall {
            let body = terms.implies(is_proper, parts[0]);
            terms.forall(variable, body)
        } else if terms.is_set(sort) {
            let body = terms.and(&[is_proper, parts[0]]);
            terms.comprehension(variable, body)
        } else {
            terms.collect(sort, variable, parts[0])
        })
    }
}

/// That the symbols in `goal` give proper values. One that is defined by others then does so by itself.
fn axioms(terms: &mut Terms, goal: &Goal) -> Vec<Term> {
    let (mut axioms, mut general) = (Vec::new(), BTreeSet::new());
    let defined = Equations::new(terms, goal).asserted;
    for term in terms.subterms(&goal.formulas()) {
        let Op::Apply(symbol) = terms.op(term) else {
            continue;
        };
        if !terms.has_bag_part(terms.sort(term))
            || defined.contains_key(&term)
            || matches!(terms.role(term), Some(Role::Constructor(_)))
        {
            continue;
        } else if terms.is_closed(term) {
            axioms.push(is_proper(terms, term, &mut Vec::new()));
        } else if !matches!(terms.role(term), Some(Role::Selector(..) | Role::Choose))
            && general.insert(symbol)
        {
            let domain = terms.signature(symbol).domain.to_vec();
            let args: Vec<Term> = domain
                .into_iter()
                .map(|sort| terms.variable(sort))
                .collect();
            let result = terms.apply(symbol, &args);
            let body = is_proper(terms, result, &mut Vec::new());
            axioms.push(
                args.iter()
                    .rfold(body, |body, &arg| terms.forall(arg, body)),
            );
        }
    }
    axioms
        .into_iter()
        .flat_map(|axiom| terms.conjuncts(axiom))
        .collect()
}

pub(crate) fn solve<S: Solver>(context: &mut Context<S>, goal: &Goal, limits: &Limits) -> Outcome {
    let terms = &mut *context.terms;
    if !goal.has(terms, Feature::Bag) {
        return crate::images::solve(context, goal, limits);
    }
    let (mut restriction, mut results) = (Restriction::default(), TermMap::default());
    let restricted = goal.map(|formula| {
        let Ok(own) = terms.rewrite(formula, &mut results, &mut restriction);
        own
    });
    if let Some(binder) = restriction.refused {
        return Outcome::Unknown(Unsupported::new(binder, Construct::BagVariable).into());
    }
    let restricted = restricted.with(&axioms(terms, goal));
    match crate::images::solve(context, &restricted, limits) {
        Outcome::Sat(model) => {
            match Evaluator::new(context.terms, &model).check_symbols(&goal.formulas()) {
                Err(Violation::IllSorted(_)) => Outcome::Unknown(Reason::Incomplete(
                    "no model was found whose nested bags are all finite".into(),
                )),
                _ => Outcome::Sat(model),
            }
        }
        outcome => goal.outcome_from(&restricted, outcome),
    }
}
