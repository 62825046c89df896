//! What the body of a binder reads, at which indices, and under which conditions.

use std::collections::BTreeMap;

use potens_core::{Op, Role, Sort, Term, TermMap, TermSet, Terms};

use crate::affine::{Affine, depends_on, minus};

/// The greatest divisor of an index whose remainders are taken one by one.
pub(crate) const GREATEST_DIVISOR: usize = 16;

pub(crate) fn is_total(terms: &Terms, term: Term) -> bool {
    matches!(terms.op(term), Op::Card | Op::Sum)
}

/// Whether `term` speaks of all the values of a sort, so that a row has to take it as a whole.
pub(crate) fn is_opaque(terms: &Terms, term: Term) -> bool {
    matches!(
        terms.op(term),
        Op::Forall | Op::Lambda | Op::Card | Op::Sum | Op::IsFinite
    )
}

/// Whether `term` reads an array, or applies a function that a model has to give.
pub(crate) fn is_read(terms: &Terms, term: Term) -> bool {
    match terms.role(term) {
        Some(Role::Declared | Role::Fresh | Role::Recursive) => !terms.args(term).is_empty(),
        _ => terms.op(term) == Op::Select,
    }
}

/// The terms under `roots` that have a variable in them, oldest first. It does not look into opaque ones.
pub(crate) fn open_parts(terms: &Terms, roots: &[Term]) -> Vec<Term> {
    let mut found = Vec::new();
    let is_open = |term| !terms.is_closed(term);
    terms.walk_where(roots, &mut TermSet::default(), is_open, |term| {
        found.push(term);
        !is_opaque(terms, term)
    });
    found.sort_unstable();
    found
}

/// The reads among the [`open_parts`].
pub(crate) fn open_reads(terms: &Terms, roots: &[Term]) -> Vec<Term> {
    let mut parts = open_parts(terms, roots);
    parts.retain(|&part| is_read(terms, part));
    parts
}

/// Whether `term` looks at no cell that depends on a variable.
pub(crate) fn is_about_index(terms: &Terms, term: Term) -> bool {
    let looks = |&part: &Term| is_read(terms, part) || is_opaque(terms, part);
    !open_parts(terms, &[term]).iter().any(looks)
}

/// `body` without its patterns.
pub(crate) fn without_patterns(terms: &Terms, mut body: Term) -> Term {
    while terms.op(body) == Op::Pattern {
        body = terms.args(body)[0];
    }
    body
}

/// A read at an affine function of the index.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct View {
    /// The same read at the index itself: `a[i]` for `a[n - i]`.
    pub(crate) column: Term,
    pub(crate) map: Affine,
}

impl View {
    /// `None` if `read` uses `index` in another way, or through several such functions.
    pub(crate) fn of(terms: &mut Terms, read: Term, index: Term) -> Option<View> {
        if terms.sort(index) != Sort::INT {
            return None;
        }
        let mut place: Option<(Term, Affine)> = None;
        let mut open = vec![read];
        let mut seen = TermSet::default();
        while let Some(part) = open.pop() {
            if !depends_on(terms, part, index) || !seen.insert(part) {
                continue;
            }
            match Affine::of(terms, part, index) {
                Some(_) if place.is_some() => return None,
                Some(map) => place = Some((part, map)),
                None if is_opaque(terms, part) => return None,
                None => open.extend(terms.args(part)),
            }
        }
        let (place, map) = place?;
        let column = terms.substitute(read, &mut TermMap::from_iter([(place, index)]));
        Some(View { column, map })
    }
}

/// A part of a body, and a condition without which its value does not matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Occurrence {
    pub(crate) term: Term,
    pub(crate) domain: Term,
}

/// The [`open_parts`] of `body`. Their domains are made of the formulas that `is_condition` accepts.
pub(crate) fn occurrences(
    terms: &mut Terms,
    body: Term,
    is_condition: impl Fn(&Terms, Term) -> bool,
) -> Vec<Occurrence> {
    let split = |terms: &mut Terms, formula: Term, truth: bool| {
        let literal = terms.signed(formula, truth);
        let (conditions, others): (Vec<Term>, Vec<Term>) =
            (terms.conjuncts(literal).into_iter()).partition(|&part| is_condition(terms, part));
        (terms.and(&conditions), others)
    };
    let mut found = Vec::new();
    // A term is newer than its parts, so all the ways to it are known before it is taken.
    let mut open = BTreeMap::from([(body, vec![Term::TRUE])]);
    while let Some((term, ways)) = open.pop_last() {
        if terms.is_closed(term) {
            continue;
        }
        let domain = terms.or(&ways);
        found.push(Occurrence { term, domain });
        let args = terms.args(term).to_vec();
        let parts: Vec<(Term, Term)> = match terms.op(term) {
            _ if is_opaque(terms, term) => Vec::new(),
            op @ (Op::And | Op::Or) => {
                let (condition, others) = split(terms, term, op == Op::And);
                let atoms = others.into_iter().map(|other| terms.unsigned(other).0);
                atoms.map(|atom| (atom, condition)).collect()
            }
            Op::Ite => vec![
                (args[0], Term::TRUE),
                (args[1], split(terms, args[0], true).0),
                (args[2], split(terms, args[0], false).0),
            ],
            _ => args.into_iter().map(|arg| (arg, Term::TRUE)).collect(),
        };
        for (part, condition) in parts {
            let way = terms.and(&[domain, condition]);
            open.entry(part).or_default().push(way);
        }
    }
    found
}

/// The small numerals by which `roots` divide a term of their variables that reads nothing.
pub(crate) fn divisors(terms: &Terms, roots: &[Term]) -> Vec<usize> {
    let divisor = |part: Term| match (terms.op(part), terms.args(part)) {
        (Op::Mod | Op::Div, &[_, divisor]) if is_about_index(terms, part) => {
            usize::try_from(terms.as_int(divisor)?).ok()
        }
        _ => None,
    };
    let mut divisors: Vec<usize> = open_parts(terms, roots)
        .into_iter()
        .filter_map(divisor)
        .collect();
    divisors.retain(|&divisor| divisor <= GREATEST_DIVISOR);
    divisors.sort_unstable();
    divisors.dedup();
    divisors
}

/// Whether nothing opaque in `formula` depends on a variable.
pub(crate) fn has_no_inner_total(terms: &Terms, formula: Term) -> bool {
    !open_parts(terms, &[formula])
        .iter()
        .any(|&part| is_opaque(terms, part))
}

/// That the closed parts in which `a` and `b` differ are equal. `None` if they differ in another way.
pub(crate) fn likeness(terms: &mut Terms, a: Term, b: Term) -> Option<Term> {
    let mut equations = Vec::new();
    let mut open = vec![(a, b)];
    let mut seen = rustc_hash::FxHashSet::default();
    while let Some((a, b)) = open.pop() {
        if a == b || !seen.insert((a, b)) {
            continue;
        }
        (terms.sort(a) == terms.sort(b)).then_some(())?;
        if terms.is_closed(a) && terms.is_closed(b) && !terms.has_collection_part(terms.sort(a)) {
            equations.push(terms.eq(a, b));
        } else if terms.sort(a) == Sort::INT && !is_read(terms, a) {
            let distance = minus(terms, a, b);
            let zero = terms.int(0);
            equations.push(
                terms
                    .is_closed(distance)
                    .then(|| terms.eq(distance, zero))?,
            );
        } else if terms.op(a) == terms.op(b) && is_read(terms, a) {
            open.extend(std::iter::zip(terms.args(a), terms.args(b)).map(|(&a, &b)| (a, b)));
        } else {
            return None;
        }
    }
    Some(terms.and(&equations))
}
