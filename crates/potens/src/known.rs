//! Replacing the terms that no model can change by their values.

use potens_core::{
    Evaluator, Feature, Limits, Model, Op, Role, Symbol, Term, TermMap, TermSet, Terms, Value,
};

/// The terms under `roots` whose value depends on a model, other than on the symbols that `known` gives.
fn unknown_terms(terms: &Terms, roots: &[Term], known: &Model) -> TermSet {
    let mut unknown = TermSet::default();
    for term in terms.subterms(roots) {
        let is_own = match terms.op(term) {
            Op::Apply(_)
                if matches!(
                    terms.role(term),
                    Some(Role::Constructor(_) | Role::Tester(_))
                ) =>
            {
                false
            }
            Op::Apply(symbol) => known.get(symbol).is_none(),
            Op::Variable(_) => terms.has_declared_part(terms.sort(term)),
            _ => {
                terms.has(term, Feature::Nonlinear)
                    || terms
                        .collection(terms.sort(term))
                        .is_some_and(|shape| terms.has_declared_part(shape.0))
            }
        };
        unknown.extend(
            (is_own || terms.args(term).iter().any(|part| unknown.contains(part))).then_some(term),
        );
    }
    unknown
}

/// The universes that `assertions` fix at a finite value, and that have no declared set to contain.
fn fixed_universes(terms: &Terms, assertions: &[Term], all: &[Term]) -> Vec<(Symbol, Value)> {
    let (nothing, symbols) = (Model::default(), terms.free_symbols(all));
    let unknown = unknown_terms(terms, all, &nothing);
    let fixed = |universe: Term, value: Term| {
        let symbol = terms
            .as_constant(universe)
            .filter(|&symbol| matches!(terms.signature(symbol).role, Role::Universe))?;
        let is_alone = !symbols
            .iter()
            .any(|&other| terms.is_bounded_by(other, symbol));
        let value =
            (is_alone && !unknown.contains(&value)).then(|| nothing.eval(terms, value).ok())??;
        nothing
            .admits(terms, terms.sort(universe), &value)
            .then_some((symbol, value))
    };
    let equations = assertions
        .iter()
        .filter(|&&formula| terms.op(formula) == Op::Eq)
        .map(|&formula| terms.args(formula));
    equations
        .filter_map(|sides| fixed(sides[0], sides[1]).or_else(|| fixed(sides[1], sides[0])))
        .collect()
}

/// The assumptions and then the assertions, with their known parts evaluated, and the universes that this took as known.
pub(crate) fn evaluate_known(
    terms: &mut Terms,
    assumptions: &[Term],
    assertions: &[Term],
    limits: &Limits,
) -> (Vec<Term>, Vec<(Symbol, Value)>) {
    let (all, mut known) = ([assumptions, assertions].concat(), Model::default());
    let universes = fixed_universes(terms, assertions, &all);
    universes
        .iter()
        .for_each(|(universe, value)| known.set(*universe, value.clone()));
    let (unknown, mut evaluator) = (
        unknown_terms(terms, &all, &known),
        Evaluator::new(terms, &known).within(limits),
    );
    let is_known = |&term: &Term| {
        !unknown.contains(&term)
            && terms.is_closed(term)
            && terms.collection(terms.sort(term)).is_none()
    };
    let values: Vec<_> = terms
        .subterms(&all)
        .into_iter()
        .filter(is_known)
        .filter_map(|term| Some((term, evaluator.eval(term).ok()?)))
        .collect();
    let mut literals: TermMap<Term> = values
        .into_iter()
        .map(|(term, value)| (term, terms.literal(terms.sort(term), value)))
        .collect();
    let folded: Vec<Term> = all
        .iter()
        .map(|&formula| terms.substitute(formula, &mut literals))
        .collect();
    // Where a universe is left in a formula, its definition has to stay too.
    if terms
        .free_symbols(&folded)
        .iter()
        .any(|&symbol| known.get(symbol).is_some())
    {
        (all, Vec::new())
    } else {
        (folded, universes)
    }
}
