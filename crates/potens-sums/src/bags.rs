//! To the layers below, a bag is any array of integers. This pass says that its cells are natural numbers, and that
//! all but finitely many are 0.

use std::collections::BTreeSet;
use std::convert::Infallible;

use potens_core::{
    Construct, Evaluator, Feature, Model, Objection, Op, Pass, Query, Reason, Rewrite, Role,
    ScopedVec, Solver, Sort, Step, Term, TermMap, Terms, Unsupported, Violation,
};

use crate::equations::Equations;

/// That each bag in the value of `term` is one. `enclosing` has the datatypes that it lies in.
fn is_proper(terms: &mut Terms, term: Term, enclosing: &mut Vec<Sort>) -> Term {
    let sort = terms.sort(term);
    let mut facts = Vec::new();
    if !terms.has_bag_part(sort) || enclosing.contains(&sort) {
        return Term::TRUE;
    }
    enclosing.push(sort);
    if let Some((index, _)) = terms.collection(sort) {
        let index = terms.variable(index);
        let cell = terms.select(term, index);
        let mut body = vec![is_proper(terms, cell, enclosing)];
        if terms.is_bag(sort) {
            let zero = terms.int(0);
            let support = terms.support(term);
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
        facts.extend(body.into_iter().map(|part| terms.forall(index, part)));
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
        let sort = terms.sort(term);
        let is_proper = is_proper(terms, variable, &mut Vec::new());
        let is_recursive = |part: Sort| {
            terms.is_datatype(part)
                && terms
                    .direct_parts(part)
                    .iter()
                    .any(|&field| terms.sort_parts(field).contains(&part))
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

/// That the symbols in `assertions` and `assumptions` give proper values. One that is defined by others then does so by itself.
fn axioms(terms: &mut Terms, assertions: &[Term], assumptions: &[Term]) -> Vec<Term> {
    let mut axioms = Vec::new();
    let mut general = BTreeSet::new();
    let mut equations = Equations::default();
    equations.extend(terms, assertions, assumptions);
    let defined = equations.asserted;
    for term in terms.subterms(&[assertions, assumptions].concat()) {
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

/// The [pass](Pass) that says what a bag is.
#[derive(Default)]
pub(crate) struct Bags {
    /// The formulas that have bags, as they were given.
    formulas: ScopedVec<Term>,
}

impl Bags {
    /// One formula for each of `assertions` and `assumptions`, and after them the axioms.
    fn take_in(
        &mut self,
        terms: &mut Terms,
        assertions: &[Term],
        assumptions: &[Term],
    ) -> Result<Vec<Term>, Objection> {
        let formulas = [assertions, assumptions].concat();
        let before = self.formulas.len();
        self.formulas.extend(
            formulas
                .iter()
                .copied()
                .filter(|&formula| terms.has(formula, Feature::Bag)),
        );
        if self.formulas.len() == before {
            return Ok(formulas);
        }
        let mut restriction = Restriction::default();
        let mut results = TermMap::default();
        let restrict = |formula| {
            let Ok(restricted) = terms.rewrite(formula, &mut results, &mut restriction);
            restricted
        };
        let restricted: Vec<Term> = formulas.into_iter().map(restrict).collect();
        if let Some(binder) = restriction.refused {
            return Err(Objection::Refused(
                Unsupported::new(binder, Construct::BagVariable).into(),
            ));
        }
        Ok([restricted, axioms(terms, assertions, assumptions)].concat())
    }
}

impl<S: Solver> Pass<S> for Bags {
    fn fresh(&self) -> Self {
        Bags::default()
    }

    fn push(&mut self) {
        self.formulas.push_scope();
    }

    fn pop(&mut self) {
        self.formulas.pop_scope();
    }

    fn assertions(
        &mut self,
        terms: &mut Terms,
        formulas: &[Term],
        _: &Query,
    ) -> Result<Vec<Term>, Objection> {
        self.take_in(terms, formulas, &[])
    }

    fn needs_scope(&self, terms: &Terms, assumptions: &[Term]) -> bool {
        assumptions
            .iter()
            .any(|&formula| terms.has(formula, Feature::Bag))
    }

    fn assumptions(&mut self, terms: &mut Terms, query: &Query) -> Result<Vec<Term>, Objection> {
        self.take_in(terms, &[], query.assumptions)
    }

    fn model(&self, terms: &Terms, model: Model, _: &Query) -> Result<Model, Reason> {
        if self.formulas.is_empty() {
            return Ok(model);
        }
        match Evaluator::new(terms, &model).check_symbols(&self.formulas) {
            Err(Violation::IllSorted(_)) => Err(Reason::Incomplete(
                "no model was found whose nested bags are all finite".into(),
            )),
            _ => Ok(model),
        }
    }
}
