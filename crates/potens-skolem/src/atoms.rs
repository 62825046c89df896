//! Recognising Skolem arithmetic among integer formulas.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{BigInt, Construct, Op, Sort, Term, TermSet, Terms, Unsupported};

/// Variables and positive numerals, each with its exponent.
pub(crate) type Product = BTreeMap<Term, BigInt>;

pub(crate) enum Atom {
    Truth(bool),
    /// The products are equal, or with `false` they differ.
    Equal(Product, Product, bool),
    Divides(Product, Product),
}

/// The atoms of some formulas, and their variables.
pub(crate) struct Problem {
    pub(crate) atoms: Vec<(Term, Atom)>,
    pub(crate) variables: BTreeSet<Term>,
    pub(crate) numerals: BTreeSet<Term>,
}

fn product(terms: &Terms, root: Term) -> Option<Product> {
    let (mut open, mut factors) = (BTreeMap::from([(root, BigInt::from(1))]), Product::new());
    while let Some((term, exponent)) = open.pop_last() {
        if terms.op(term) == Op::Mul {
            terms
                .args(term)
                .iter()
                .for_each(|&part| *open.entry(part).or_default() += &exponent);
        } else if terms
            .as_int(term)
            .map_or(terms.as_constant(term).is_some(), |number| {
                *number > BigInt::ZERO
            })
        {
            factors.insert(term, exponent);
        } else {
            return None;
        }
    }
    Some(factors)
}

fn atom(terms: &Terms, term: Term) -> Option<Atom> {
    let &[a, b] = terms.args(term) else {
        return None;
    };
    let is_one =
        |other: Term, sign: bool| Some(Atom::Equal(Product::new(), product(terms, other)?, sign));
    let truth = |other: Term, truth: bool| product(terms, other).map(|_| Atom::Truth(truth));
    let small = |side: Term| {
        terms.as_int(side).map(|number| {
            i8::try_from(number.clamp(&BigInt::from(-1), &BigInt::from(3))).unwrap_or(3)
        })
    };
    match (terms.op(term), small(a), small(b)) {
        (Op::Le, Some(..=1), _) => truth(b, true),
        (Op::Le, Some(2), _) => is_one(b, false),
        (Op::Le, _, Some(..=0)) => truth(a, false),
        (Op::Le, _, Some(1)) => is_one(a, true),
        (Op::Eq, left, right) => {
            match [(left, b), (right, a)]
                .into_iter()
                .find(|side| side.0.is_some_and(|number| number <= 0))
            {
                Some((Some(0), other)) if terms.op(other) == Op::Mod => Some(Atom::Divides(
                    product(terms, terms.args(other)[1])?,
                    product(terms, terms.args(other)[0])?,
                )),
                Some((_, other)) => truth(other, false),
                None => Some(Atom::Equal(product(terms, a)?, product(terms, b)?, true)),
            }
        }
        _ => None,
    }
}

/// The variables that `formula` says are positive, at top level.
pub(crate) fn positives(terms: &mut Terms, formula: Term) -> Vec<Term> {
    let says = |terms: &Terms, literal: Term| {
        let (atom, sign) = terms.unsigned(literal);
        let exceeds = |side: Term, least: i32| {
            terms
                .as_int(side)
                .is_some_and(|number| *number >= least.into())
        };
        match (terms.op(atom), terms.args(atom), sign) {
            (Op::Le | Op::Eq, &[bound, other], true) | (Op::Eq, &[other, bound], true)
                if exceeds(bound, 1) =>
            {
                Some(other)
            }
            (Op::Le, &[other, bound], false) if exceeds(bound, 0) => Some(other),
            _ => None,
        }
    };
    terms
        .conjuncts(formula)
        .into_iter()
        .filter_map(|literal| says(terms, literal))
        .collect()
}

impl Problem {
    /// Reads `formulas`, in which a long `distinct` must have been written out.
    pub(crate) fn read(terms: &mut Terms, formulas: &[Term]) -> Result<Problem, Unsupported> {
        let positive: TermSet = formulas
            .iter()
            .flat_map(|&formula| positives(terms, formula))
            .collect();
        let (mut atoms, mut offender) = (Vec::new(), None);
        terms.walk(formulas, &mut TermSet::default(), |term| {
            let is_connective = terms
                .args(term)
                .iter()
                .all(|&part| terms.sort(part) == Sort::BOOL)
                && (terms.args(term).is_empty() || !matches!(terms.op(term), Op::Apply(_)));
            if is_connective {
                return true;
            }
            match atom(terms, term).filter(|_| terms.sort(terms.args(term)[0]) == Sort::INT) {
                Some(found) => atoms.push((term, found)),
                None => offender = offender.or(Some(term)),
            }
            false
        });
        let leaves = terms.subterms(&atoms.iter().map(|entry| entry.0).collect::<Vec<_>>());
        let variables: BTreeSet<Term> = leaves
            .into_iter()
            .filter(|&term| terms.as_constant(term).is_some())
            .collect();
        if let Some(term) = offender.or(variables
            .iter()
            .copied()
            .find(|variable| !positive.contains(variable)))
        {
            return Err(Unsupported::new(term, Construct::Nonlinear));
        }
        let products = atoms.iter().filter_map(|(_, atom)| {
            if let Atom::Equal(a, b, _) | Atom::Divides(a, b) = atom {
                Some(a.keys().chain(b.keys()))
            } else {
                None
            }
        });
        let numerals = products
            .flatten()
            .copied()
            .filter(|term| !variables.contains(term))
            .collect();
        Ok(Problem {
            atoms,
            variables,
            numerals,
        })
    }
}

/// `formulas` with each long `distinct` written out.
pub(crate) fn written_out(terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
    let long: Vec<Term> = terms
        .subterms(formulas)
        .into_iter()
        .filter(|&term| terms.op(term) == Op::Distinct)
        .collect();
    let mut pairs = long
        .into_iter()
        .map(|term| (term, terms.pairwise_distinct(&Vec::from(terms.args(term)))))
        .collect();
    formulas
        .iter()
        .map(|&formula| terms.substitute(formula, &mut pairs))
        .collect()
}

/// Whether `formulas` are in Skolem arithmetic: every variable is said to be positive at top level, and every other
/// atom is an equality or divisibility between products.
pub fn recognises(terms: &mut Terms, formulas: &[Term]) -> bool {
    let formulas = written_out(terms, formulas);
    Problem::read(terms, &formulas).is_ok()
}
