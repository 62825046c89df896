//! Replacing the terms that no model can change by their values.

use potens_core::{
    BigInt, Evaluator, Feature, Limits, Model, Op, Role, Sort, SortKind, Symbol, Term, TermMap,
    TermSet, Terms, Value,
};

/// The terms under `roots` whose value depends on a model, other than on the symbols that `known` gives.
fn unknown_terms(terms: &Terms, roots: &[Term], known: &Model) -> TermSet {
    let mut unknown = TermSet::default();
    let is_unsized = |sort: Sort| {
        let is_open = |part: Sort| {
            matches!(terms.kind(part), SortKind::Declared(_))
                && !known.sizes().any(|entry| entry.0 == part)
        };
        terms.has_declared_part(sort) && terms.sort_parts(sort).into_iter().any(is_open)
    };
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
            Op::Variable(_) => is_unsized(terms.sort(term)),
            _ => {
                terms.has(term, Feature::Nonlinear)
                    || terms
                        .collection(terms.sort(term))
                        .is_some_and(|shape| is_unsized(shape.0))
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
    let nothing = Model::default();
    let symbols = terms.free_symbols(all);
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

/// The declared sort and the size that `assertion` fixes it at, if it does that.
pub(crate) fn fixed_size(terms: &Terms, assertion: Term) -> Option<(Sort, BigInt)> {
    let (Op::Eq, &[a, b]) = (terms.op(assertion), terms.args(assertion)) else {
        return None;
    };
    [(a, b), (b, a)].into_iter().find_map(|(size, number)| {
        let (Op::Card, &[set]) = (terms.op(size), terms.args(size)) else {
            return None;
        };
        let is_whole = terms.op(set) == Op::Constant && terms.args(set) == [Term::TRUE];
        let sort = terms.shape(set).0;
        let number = terms.as_int(number)?;
        let is_fit =
            is_whole && matches!(terms.kind(sort), SortKind::Declared(_)) && *number > BigInt::ZERO;
        is_fit.then(|| (sort, number.clone()))
    })
}

/// The assumptions and then the assertions, with their known parts evaluated, and the universes that this took as known.
pub(crate) fn evaluate_known(
    terms: &mut Terms,
    assumptions: &[Term],
    assertions: &[Term],
    limits: &Limits,
) -> (Vec<Term>, Vec<(Symbol, Value)>) {
    let all = [assumptions, assertions].concat();
    let mut known = Model::default();
    let universes = fixed_universes(terms, assertions, &all);
    let mut sizes = Vec::new();
    for &assertion in assertions {
        if let Some((sort, size)) = fixed_size(terms, assertion) {
            known.set_size(sort, size);
            sizes.push(assertion);
        }
    }
    // A value that its sort is too small for makes the formulas false, which is for the solver to find.
    let fits = |&term: &Term| {
        terms.literal_value(term).is_none_or(|value| {
            !terms.has_declared_part(terms.sort(term))
                || known.admits(terms, terms.sort(term), value)
        })
    };
    if !terms.subterms(&all).iter().all(fits) {
        known = Model::default();
    }
    universes
        .iter()
        .for_each(|(universe, value)| known.set(*universe, value.clone()));
    let unknown = unknown_terms(terms, &all, &known);
    let mut evaluator = Evaluator::new(terms, &known).within(limits);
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
        .filter_map(|(term, value)| Some((term, known.term_of(terms, terms.sort(term), &value)?)))
        .collect();
    let folded: Vec<Term> = all
        .iter()
        .map(|&formula| {
            if sizes.contains(&formula) {
                formula
            } else {
                terms.substitute(formula, &mut literals)
            }
        })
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
