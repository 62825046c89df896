//! What the engine sees of a term: connectives, equalities and linear sums as they are, every other operator as a
//! function, and a binder as a constant. The translation is one to one, so its clauses can be read back.

use std::convert::Infallible;

use potens_core::{
    Feature, Op, Rewrite, Sort, SortKind, Step, Symbol, Term, TermMap, Terms, Value,
};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(crate) struct Abstraction {
    abstractions: TermMap<Term>,
    sources: TermMap<Term>,
    sorts: FxHashMap<Sort, Sort>,
    functions: FxHashMap<(Op, Vec<Sort>), Symbol>,
    /// The terms met, each after its arguments.
    pub(crate) met: Vec<Term>,
}

/// Whether the engine knows what the operator of `term` means.
fn is_built_in(terms: &Terms, term: Term) -> bool {
    match (terms.op(term), terms.args(term)) {
        (Op::Not | Op::And | Op::Or | Op::Eq | Op::Ite | Op::Le | Op::Add | Op::ToReal, _) => true,
        (Op::Mul, &[factor, _]) => terms.literal_value(factor).is_some(),
        (Op::Literal(_), _) => terms.sort(term).is_basic(),
        _ => false,
    }
}

impl Rewrite for Abstraction {
    type Error = Infallible;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Infallible> {
        let is_binder = matches!(terms.op(term), Op::Forall | Op::Lambda);
        Ok(if is_binder {
            Step::Parts(Vec::new())
        } else {
            Step::Descend
        })
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, Infallible> {
        self.met.push(term);
        if is_built_in(terms, term) {
            return Ok(terms.rebuild(term, parts));
        }
        let (op, sort) = (terms.op(term), self.sort(terms, terms.sort(term)));
        let is_plain = sort == terms.sort(term) && parts == terms.args(term);
        let is_special = [Feature::Foreign, Feature::Recursion]
            .iter()
            .any(|&own| terms.has(term, own));
        let abstraction = match op {
            Op::Apply(_) if is_plain && !is_special && terms.is_free_constant(term) => term,
            Op::Literal(number) => terms.literal(sort, Value::Element(number.into())),
            _ if parts.is_empty() => terms.fresh("term", sort),
            _ => {
                let domain: Vec<Sort> = parts.iter().map(|&part| terms.sort(part)).collect();
                let key = (op, [&domain[..], &[sort]].concat());
                let new = || terms.fresh_function("operator", &domain, sort);
                let function = *self.functions.entry(key).or_insert_with(new);
                terms.apply(function, parts)
            }
        };
        self.sources.insert(abstraction, term);
        Ok(abstraction)
    }
}

impl Abstraction {
    fn sort(&mut self, terms: &mut Terms, sort: Sort) -> Sort {
        if sort.is_basic() || matches!(terms.kind(sort), SortKind::Declared(_)) {
            return sort;
        }
        *self
            .sorts
            .entry(sort)
            .or_insert_with(|| terms.declare_sort("Value"))
    }

    /// What the engine sees of the closed `source`.
    pub(crate) fn of(&mut self, terms: &mut Terms, source: Term) -> Term {
        let mut known = std::mem::take(&mut self.abstractions);
        let Ok(abstraction) = terms.rewrite(source, &mut known, self);
        self.abstractions = known;
        abstraction
    }

    /// The same, if it has met `source`.
    pub(crate) fn known(&self, source: Term) -> Option<Term> {
        self.abstractions.get(&source).copied()
    }

    /// The term that the engine's `term` stands for.
    pub(crate) fn source(&mut self, terms: &mut Terms, term: Term) -> Term {
        terms.substitute(term, &mut self.sources)
    }
}
