//! An `exists` at the top of an assertion declares a constant, and a set that a constant gives lies in the universe.

use potens_core::{Feature, Op, Role, Sort, Term, TermMap, Terms};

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

/// `formula` with each set in its universe that it says to exist, outside all universal quantifiers.
fn confine(terms: &mut Terms, formula: Term, sorts: &[Sort]) -> Term {
    let mut results: [TermMap<Term>; 2] = Default::default();
    let mut opened = TermMap::default();
    let mut stack = vec![(formula, true)];
    while let Some(&(term, truth)) = stack.last() {
        let args = terms.args(term).to_vec();
        let parts: Vec<(Term, bool)> = match terms.op(term) {
            _ if !terms.has(term, Feature::Collection) => Vec::new(),
            Op::Not => vec![(args[0], !truth)],
            Op::And | Op::Or => args.iter().map(|&part| (part, truth)).collect(),
            Op::Pattern => vec![(args[0], truth)],
            Op::Forall if !truth => {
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

/// For each of `formulas` that says that a set exists: that formula, and what it then says of the universe.
pub(crate) fn within_universes(terms: &mut Terms, formulas: &[Term]) -> Vec<(Term, Term)> {
    let sorts = universes(terms, formulas);
    if sorts.is_empty() {
        return Vec::new();
    }
    let pairs = (formulas.iter()).map(|&formula| (formula, confine(terms, formula, &sorts)));
    pairs
        .filter(|(formula, confined)| formula != confined)
        .collect()
}
