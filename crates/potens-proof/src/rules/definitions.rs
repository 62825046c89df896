//! Putting a definition in place of its symbol, and a value in place of a term.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{
    Definition, EvalError, Model, Op, Reason, Sort, Symbol, Term, TermMap, TermSet, Terms,
};

use super::{Clause, Flaw, UNDEFINED, WRONG_ARGUMENTS, require};
use crate::context::Context;

/// `formula` as an equation that gives `symbol` at all arguments, if it is one.
pub fn reading(terms: &mut Terms, mut formula: Term, symbol: Symbol) -> Option<Definition> {
    while matches!(terms.op(formula), Op::Forall | Op::Pattern) {
        formula = match terms.op(formula) {
            Op::Pattern => terms.args(formula)[0],
            _ => {
                let variable = terms.variable(terms.sort(terms.args(formula)[0]));
                terms.open(formula, variable)
            }
        };
    }
    let is_head = |terms: &Terms, side: Term| terms.op(side) == Op::Apply(symbol);
    let (atom, truth) = terms.unsigned(formula);
    let (head, body) = match (terms.op(atom), terms.args(atom)) {
        (Op::Eq, &[head, body] | &[body, head]) if is_head(terms, head) => match truth {
            true => (head, body),
            false if terms.sort(head) == Sort::BOOL => (head, terms.not(body)),
            false => return None,
        },
        _ if is_head(terms, atom) => (atom, Term::from(truth)),
        _ => return None,
    };
    let parameters = terms.args(head).to_vec();
    let mut sorted = parameters.clone();
    sorted.sort_unstable();
    // A variable does not range over the infinite sets, to which the symbol might be applied.
    let is_general = !parameters
        .iter()
        .any(|&parameter| terms.has_sets(terms.sort(parameter)));
    (is_general && sorted == terms.free_variables(formula))
        .then(|| Definition::new(parameters, body))
}

/// A formula stays true when what each of `equations` says of its head is put in, and each read of a `lambda` is
/// opened. A definition uses only those before it.
pub(super) fn expand(
    terms: &mut Terms,
    context: &Context,
    heads: &[Term],
    equations: &[Term],
    formula: Term,
) -> Result<Clause, Flaw> {
    let are_formulas = equations
        .iter()
        .chain([&formula])
        .all(|&own| terms.sort(own) == Sort::BOOL);
    require(
        are_formulas && heads.len() == equations.len(),
        WRONG_ARGUMENTS,
    )?;
    let (mut definitions, mut used, mut seen) =
        (BTreeMap::new(), BTreeSet::new(), TermSet::default());
    for (&equation, &head) in equations.iter().zip(heads) {
        let Op::Apply(symbol) = terms.op(head) else {
            return Err(WRONG_ARGUMENTS);
        };
        let definition =
            reading(terms, equation, symbol).ok_or("an equation does not define its head")?;
        terms.walk(&[definition.body], &mut seen, |term| {
            if let Op::Apply(symbol) = terms.op(term) {
                used.insert(symbol);
            }
            true
        });
        require(
            !used.contains(&symbol),
            "a symbol is used before it is defined",
        )?;
        definitions.insert(symbol, definition);
    }
    let mut clause = vec![terms.expand(formula, &mut TermMap::default(), |symbol| {
        definitions.get(&symbol)
    })];
    clause.extend(
        equations
            .iter()
            .chain([&formula])
            .map(|&own| terms.not(own)),
    );
    let roots = [equations, &[formula]].concat();
    clause.extend(doubts_of_reads(terms, context, &roots)?);
    Ok(clause)
}

/// Literals of which one holds if a `lambda` in `roots` may be read at an index that its variable does not range over.
fn doubts_of_reads(terms: &mut Terms, context: &Context, roots: &[Term]) -> Result<Clause, Flaw> {
    let parts = terms.subterms(roots);
    let store = &*terms;
    let having = |op: Op| {
        parts
            .iter()
            .copied()
            .filter(move |&part| store.op(part) == op)
    };
    let sorts: BTreeSet<Sort> = having(Op::Lambda)
        .map(|lambda| terms.sort(lambda))
        .collect();
    let reads = having(Op::Select).map(|read| terms.args(read));
    let indices: Vec<Term> = reads
        .filter(|args| sorts.contains(&terms.sort(args[0])) && !context.is_proper(terms, args[1]))
        .map(|args| args[1])
        .collect();
    require(
        indices.iter().all(|&index| terms.is_closed(index)),
        "an index that is read may hold an infinite set",
    )?;
    context.doubts(terms, &indices)
}

/// A call of a recursive function equals its body, unless it takes or gives an infinite set.
pub(super) fn unfold(terms: &mut Terms, context: &Context, call: Term) -> Result<Clause, Flaw> {
    let definition = terms
        .recursion_of(call)
        .ok_or("that is no call of a recursive function")?
        .clone();
    let args = terms.args(call).to_vec();
    let body = definition.at(terms, &args);
    let doubts = context.doubts_of_sets(terms, &[&args[..], &[body]].concat());
    Ok([vec![terms.eq(call, body)], doubts].concat())
}

/// A term that has no symbol and no declared sort equals what the evaluator makes of it.
pub(super) fn evaluate(terms: &mut Terms, term: Term) -> Result<Clause, Flaw> {
    let (roots, model) = (terms.with_definitions(&[term]), Model::default());
    let is_fixed = |&part: &Term| !terms.has_declared_part(terms.sort(part));
    let is_known =
        terms.free_symbols(&roots).is_empty() && terms.subterms(&roots).iter().all(is_fixed);
    require(is_known, "its value depends on the model")?;
    let value = model.eval(terms, term).map_err(|error| match error {
        EvalError::Stopped(Reason::Undefined(_)) => UNDEFINED,
        _ => "it cannot be evaluated",
    })?;
    let value = model
        .term_of(terms, terms.sort(term), &value)
        .ok_or("its value cannot be written down")?;
    Ok(vec![terms.eq(term, value)])
}
