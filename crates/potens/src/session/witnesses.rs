//! An `exists` at the top of an assertion declares a constant, and a set that a constant gives lies in the universe.

use potens_core::{Feature, Op, Role, Sort, Term, TermMap, TermSet, Terms, check_bodies};

/// The set sorts whose universes `formulas` speak of.
fn universes(terms: &Terms, formulas: &[Term]) -> Vec<Sort> {
    let mut formulas = formulas.to_vec();
    formulas.retain(|&formula| terms.has(formula, Feature::Universe));
    let signatures = terms.free_symbols(&formulas).into_iter();
    signatures
        .map(|symbol| terms.signature(symbol))
        .filter(|signature| matches!(signature.role, Role::Universe))
        .map(|signature| signature.range)
        .collect()
}

/// `formula` with each set in its universe that it says to exist, at its top.
fn confine(terms: &mut Terms, formula: Term, sorts: &[Sort]) -> Term {
    let mut results: [TermMap<Term>; 2] = Default::default();
    let mut opened = TermMap::default();
    let mut stack = vec![(formula, true)];
    while let Some(&(term, truth)) = stack.last() {
        let args = terms.args(term).to_vec();
        let parts: Vec<(Term, bool)> = match terms.op(term) {
            _ if !terms.has(term, Feature::Collection) => Vec::new(),
            Op::Not => vec![(args[0], !truth)],
            op @ (Op::And | Op::Or) if truth == (op == Op::And) => {
                args.iter().map(|&part| (part, truth)).collect()
            }
            Op::Pattern => vec![(args[0], truth)],
            // One whose set is only an index stays as it is, so that counting decides it.
            Op::Forall if !truth && check_bodies(terms, term, &mut TermSet::default()).is_err() => {
                let new = || terms.variable(terms.sort(args[0]));
                let variable = *opened.entry(term).or_insert_with(new);
                vec![(terms.open(term, variable), truth)]
            }
            _ => Vec::new(),
        };
        let result =
            |&(part, truth): &(Term, bool)| results[usize::from(truth)].get(&part).copied();
        let Some(mut done) = parts.iter().map(result).collect::<Option<Vec<Term>>>() else {
            stack.extend(parts.iter().filter(|part| result(part).is_none()));
            continue;
        };
        let confined = match opened.get(&term) {
            Some(&variable) if !truth => {
                if sorts.contains(&terms.sort(variable)) {
                    let universe = terms.universe(terms.sort(variable));
                    let is_inside = terms.subset(variable, universe);
                    done[0] = terms.implies(is_inside, done[0]);
                }
                terms.forall(variable, done[0])
            }
            _ => terms.rebuild(term, &[&done[..], &args[done.len()..]].concat()),
        };
        results[usize::from(truth)].insert(term, confined);
        stack.pop();
    }
    results[1][&formula]
}

/// That the sets are in their universes which stand in `formula` for an `exists` that was opened as it was asserted.
fn confine_opened(terms: &mut Terms, formula: Term, sorts: &[Sort]) -> Term {
    let mut parts = vec![formula];
    for symbol in terms.free_symbols(&[formula]) {
        let signature = terms.signature(symbol);
        let sort = signature.range;
        let is_witness =
            matches!(signature.role, Role::Fresh) && terms.default_symbol(sort) != Some(symbol);
        if is_witness && signature.domain.is_empty() && sorts.contains(&sort) {
            let witness = terms.apply(symbol, &[]);
            let universe = terms.universe(sort);
            parts.push(terms.subset(witness, universe));
        }
    }
    terms.and(&parts)
}

/// For each of `formulas` that says that a set exists: that formula, and what it then says of the universe.
pub(crate) fn within_universes(terms: &mut Terms, formulas: &[Term]) -> Vec<(Term, Term)> {
    let sorts = universes(terms, formulas);
    if sorts.is_empty() {
        return Vec::new();
    }
    let mut pairs = Vec::new();
    for &formula in formulas {
        let confined = confine(terms, formula, &sorts);
        let confined = confine_opened(terms, confined, &sorts);
        pairs.extend((confined != formula).then_some((formula, confined)));
    }
    pairs
}
