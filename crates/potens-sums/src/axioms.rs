//! Axioms that define a count or a sum by recursion. Only one function satisfies such an axiom, so it is a macro.

use std::collections::BTreeMap;

use potens_core::{
    Definition, Feature, Model, Objection, Op, Pass, Query, Reason, Role, ScopedMap, ScopedSet,
    ScopedVec, Solver, Symbol, Term, TermMap, TermSet, Terms,
};

/// The body of `quantifier` and of those at its top, with a new variable for each.
pub(crate) fn opened(terms: &mut Terms, quantifier: Term) -> (Vec<Term>, Term) {
    let mut variables = Vec::new();
    let mut body = quantifier;
    while terms.op(body) == Op::Forall {
        let (more, inner) = terms.opened(body);
        variables.extend(more);
        body = inner;
    }
    (variables, body)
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
    let sides = terms.args(equation).to_vec();
    let unless = terms.or(&others);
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
        let condition = terms.instantiate(base.condition, &pairs);
        let value = terms.instantiate(base.value, &pairs);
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
            let Some(sum) = definition(terms, step, base.map(|base| &base.1)) else {
                continue;
            };
            // With no cycle among the definitions, each can be expanded.
            let uses = terms.free_symbols(&[sum.body]);
            let is_used =
                |other: &Definition| terms.free_symbols(&[other.body]).contains(&step.symbol);
            let may_close_cycle = uses.iter().any(|symbol| definitions.contains_key(symbol))
                && definitions.values().any(is_used);
            if !definitions.contains_key(&step.symbol) && !may_close_cycle {
                definitions.insert(step.symbol, sum);
                parts.retain(|other| other != part && base.is_none_or(|base| base.0 != *other));
            }
        }
    }
    definitions
}

/// The [pass](Pass) that puts sums in place of the functions that axioms define as sums.
#[derive(Default)]
pub(crate) struct SumAxioms {
    /// No body uses one of them.
    definitions: ScopedMap<Symbol, Definition>,
    /// The functions that have an axiom with a call of themselves, and no definition.
    recursive: ScopedSet<Symbol>,
    /// The axioms that have become definitions.
    axioms: ScopedVec<Term>,
    /// The functions that have no definition only because an assumption reached them through a recursive function.
    held_back: ScopedVec<Symbol>,
    /// The assertions so far.
    formulas: ScopedVec<Term>,
    expansions: TermMap<Term>,
}

/// The functions that the recursive definitions under `formulas` call. Those bodies are not rewritten.
fn called_by_definitions(terms: &Terms, formulas: &[Term]) -> Vec<Symbol> {
    if !formulas
        .iter()
        .any(|&formula| terms.has(formula, Feature::Recursion))
    {
        return Vec::new();
    }
    terms.free_symbols(&terms.with_definitions(formulas)[formulas.len()..])
}

impl SumAxioms {
    /// Notes the cases among `parts`, and gives the functions that they may help to define.
    fn candidates(&mut self, terms: &mut Terms, parts: &[Term]) -> Vec<Symbol> {
        let mut symbols = Vec::new();
        for &part in parts {
            if terms.op(part) != Op::Forall {
                continue;
            }
            for case in cases(terms, part) {
                if terms.free_symbols(&[case.value]).contains(&case.symbol) {
                    self.recursive.add(case.symbol);
                }
                symbols.push(case.symbol);
            }
        }
        symbols.retain(|symbol| {
            self.recursive.contains_key(symbol) && !self.definitions.contains_key(symbol)
        });
        symbols
    }

    fn expand(&mut self, terms: &mut Terms, formulas: &[Term]) -> Result<Vec<Term>, Objection> {
        if self.definitions.is_empty() {
            return Ok(formulas.to_vec());
        } else if called_by_definitions(terms, formulas)
            .iter()
            .any(|symbol| self.definitions.contains_key(symbol))
        {
            return Err(Objection::TooLate);
        }
        let known = |symbol| self.definitions.get(&symbol);
        self.expansions
            .extend(self.axioms.iter().map(|&axiom| (axiom, Term::TRUE)));
        Ok(formulas
            .iter()
            .map(|&formula| terms.expand(formula, &mut self.expansions, known))
            .collect())
    }
}

impl<S: Solver> Pass<S> for SumAxioms {
    fn fresh(&self) -> Self {
        SumAxioms::default()
    }

    fn push(&mut self) {
        self.definitions.push_scope();
        self.recursive.push_scope();
        self.axioms.push_scope();
        self.held_back.push_scope();
        self.formulas.push_scope();
    }

    fn pop(&mut self) {
        self.recursive.pop_scope();
        self.axioms.pop_scope();
        self.held_back.pop_scope();
        self.formulas.pop_scope();
        if self.definitions.pop_scope() {
            self.expansions.clear();
        }
    }

    fn assertions(
        &mut self,
        terms: &mut Terms,
        formulas: &[Term],
        query: &Query,
    ) -> Result<Vec<Term>, Objection> {
        let mut parts = Vec::new();
        let mut others = Vec::new();
        for &formula in formulas {
            match terms.has(formula, Feature::Collection) {
                true => parts.extend(terms.conjuncts(formula)),
                false => others.push(formula),
            }
        }
        let candidates = self.candidates(terms, &parts);
        if candidates.is_empty() {
            self.formulas.extend(formulas.iter().copied());
            return self.expand(terms, formulas);
        }
        let earlier = terms.free_symbols(&terms.with_definitions(&self.formulas));
        if candidates.iter().any(|symbol| earlier.contains(symbol)) {
            return Err(Objection::TooLate);
        }
        self.formulas.extend(formulas.iter().copied());
        let all_parts = parts.clone();
        let new = take_definitions(terms, &mut parts);
        let called = called_by_definitions(terms, formulas);
        let is_taken = |symbol| called.contains(symbol) || self.definitions.contains_key(symbol);
        if new.is_empty() || new.keys().any(is_taken) {
            return self.expand(terms, formulas);
        }
        let mut held_back = called_by_definitions(terms, query.assumptions);
        held_back.retain(|symbol| new.contains_key(symbol));
        if !held_back.is_empty() {
            self.held_back.extend(held_back);
            return self.expand(terms, formulas);
        }
        let kept: TermSet = parts.iter().copied().collect();
        self.axioms
            .extend(all_parts.into_iter().filter(|part| !kept.contains(part)));
        self.expansions.clear();
        for (&symbol, definition) in &new {
            let known = |symbol| new.get(&symbol).or(self.definitions.get(&symbol));
            let body = terms.expand(definition.body, &mut self.expansions, known);
            self.definitions
                .insert(symbol, Definition::new(definition.parameters.clone(), body));
        }
        self.expand(terms, &[others, parts].concat())
    }

    fn assumptions(&mut self, terms: &mut Terms, query: &Query) -> Result<Vec<Term>, Objection> {
        if !self.held_back.is_empty() {
            let called = called_by_definitions(terms, query.assumptions);
            if !self.held_back.iter().all(|symbol| called.contains(symbol)) {
                return Err(Objection::TooLate);
            }
        }
        self.expand(terms, query.assumptions)
    }

    fn model(&self, _: &Terms, mut model: Model, _: &Query) -> Result<Model, Reason> {
        for (&symbol, definition) in self.definitions.iter() {
            model.define(symbol, definition.clone());
        }
        Ok(model)
    }
}
