//! Products in a row. A cut takes each monomial as an unknown, so that rows still form a polyhedron. This adds what
//! that misses.
//!
//! | addition | example |
//! |---|---|
//! | a total times a factor is the total of the products | `x * sum a[i] = sum x * a[i]` |
//! | telescoping of monomials in the index | the steps of `x * i` add up to `x * n`, and those of `i * i` give `sum i` |
//! | guards from the laws of products | `0 <= a[i]` and `b[i] <= x` give `a[i] * b[i] <= a[i] * x` |
//!
//! None of it is tried unless the ground solver keeps products.

use std::collections::BTreeSet;

use potens_core::outline::{Hint, Law};
use potens_core::{BitOp, Bound, Op, Polynomial, Sort, Summation, Term, Terms, spend_steps};

use super::balances::Balance;
use super::candidate::{Candidate, Counted, Once};
use super::landmarks::Landmarks;
use super::lemma::{Lemma, Origin};
use super::quantities::is_atom;
use super::regrouping::in_every_row;
use super::row::Row;
use crate::affine::depends_on;
use crate::bodies::{is_about_index, open_parts};

/// How many totals scaling may bring a row to, how many monomials in the index are telescoped, and how many laws a row gets.
const MOST_TOTALS: usize = 24;
const MOST_CLOCKS: usize = 12;
const MOST_LAWS: usize = 120;
/// How many comparisons of a row are multiplied.
const MOST_COMPARISONS: usize = 60;

/// Its factors, in order.
type Monomial = Vec<Term>;

/// A monomial, with the factors that depend on the index apart from the others.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Parts {
    open: Monomial,
    closed: Monomial,
}

impl Parts {
    fn of(terms: &Terms, monomial: &[Term]) -> Parts {
        let (closed, open) = monomial
            .iter()
            .partition(|&&factor| terms.is_closed(factor));
        Parts { open, closed }
    }
}

/// `monomial` without the factors of `divisor`, if it has them all.
fn divided(monomial: &[Term], divisor: &[Term]) -> Option<Monomial> {
    let mut rest = monomial.to_vec();
    for factor in divisor {
        rest.remove(rest.iter().position(|other| other == factor)?);
    }
    Some(rest)
}

fn is_open_division(terms: &Terms, term: Term) -> bool {
    matches!(terms.op(term), Op::Div | Op::Mod) && !terms.is_closed(term)
}

/// The monomials of `numbers`. Where those depend on the index, it looks into choices and into quotients by a numeral.
fn monomials(terms: &Terms, numbers: &[Term]) -> BTreeSet<Monomial> {
    let mut found = BTreeSet::new();
    let mut open = BTreeSet::from_iter(numbers.iter().copied());
    while let Some(number) = open.pop_last() {
        for monomial in Polynomial::of(terms, number).monomials.into_keys() {
            match monomial[..] {
                [choice] if terms.op(choice) == Op::Ite && !terms.is_closed(choice) => {
                    open.extend(&terms.args(choice)[1..]);
                }
                [part] if is_open_division(terms, part) && !terms.is_nonlinear(part) => {
                    open.insert(terms.args(part)[0]);
                    found.insert(monomial);
                }
                _ => _ = found.insert(monomial),
            }
        }
    }
    found
}

/// The laws of the quotients and remainders in `bodies` whose divisors are unknown, lowered.
fn divisions(candidate: &mut Candidate, bodies: &[Term]) -> Vec<Term> {
    let mut parts = open_parts(candidate.terms, bodies);
    parts.retain(|&part| candidate.terms.is_nonlinear(part));
    let law = |part: Term| {
        let law = candidate.terms.division(part)?;
        Some(candidate.lower(law))
    };
    parts.into_iter().filter_map(law).collect()
}

/// The numbers of a row.
struct Arithmetic {
    /// The laws of its divisions.
    divisions: Vec<Term>,
    /// The comparisons that depend on the index.
    comparisons: Vec<Term>,
    /// Those of the cells, and of the comparisons that do more than say where the index is.
    monomials: BTreeSet<Monomial>,
}

impl Arithmetic {
    /// `None` unless the ground solver keeps products. `cells` are those of its balances.
    fn of(candidate: &mut Candidate, row: &Row, cells: &[Term]) -> Option<Arithmetic> {
        candidate.memory.ground.keeps_products.then_some(())?;
        let mut numbers = [&row.cells(candidate)[..], cells].concat();
        let mut bodies = [&row.bodies(candidate)[..], cells].concat();
        let divisions = divisions(candidate, &bodies);
        bodies.extend(&divisions);
        let terms = &*candidate.terms;
        let mut comparisons = open_parts(terms, &bodies);
        comparisons.retain(|&part| {
            is_atom(terms, part)
                && matches!(terms.op(part), Op::Le | Op::Eq)
                && terms.sort(terms.args(part)[0]).is_numeric()
        });
        let is_on_cells = |&&comparison: &&Term| {
            let mut parts = open_parts(terms, &[comparison]).into_iter();
            !is_about_index(terms, comparison) || parts.any(|part| terms.is_nonlinear(part))
        };
        let sides = (comparisons.iter().filter(is_on_cells)).flat_map(|&atom| terms.args(atom));
        numbers.extend(sides);
        Some(Arithmetic {
            divisions,
            comparisons,
            monomials: monomials(terms, &numbers),
        })
    }

    fn parts(&self, terms: &Terms) -> Vec<Parts> {
        let parts = |monomial: &Monomial| Parts::of(terms, monomial);
        self.monomials.iter().map(parts).collect()
    }
}

/// The factors that make a monomial of `total` one that the row has, or `total` itself one that the case has. A level
/// that guesses takes every factor in the row.
fn factors_for(
    candidate: &mut Candidate,
    total: Counted,
    of_row: &BTreeSet<Monomial>,
    of_case: &BTreeSet<Monomial>,
) -> BTreeSet<Monomial> {
    let terms = &mut *candidate.terms;
    let weight = total.summation.weight.unwrap_or_else(|| terms.int(1));
    let mut factors = BTreeSet::new();
    for divisor in monomials(terms, &[weight]) {
        factors.extend(
            of_row
                .iter()
                .filter_map(|monomial| divided(monomial, &divisor)),
        );
    }
    factors.extend(
        of_case
            .iter()
            .filter_map(|monomial| divided(monomial, &[total.term])),
    );
    if candidate.level.guesses {
        factors.extend(
            of_row
                .iter()
                .map(|monomial| Parts::of(terms, monomial).closed),
        );
    }
    factors.retain(|factor| !factor.is_empty() && Parts::of(terms, factor).open.is_empty());
    factors
}

/// That `total` times the closed `factor` is the total of the products.
fn scaled(candidate: &mut Candidate, total: Counted, factor: &[Term]) -> Option<Lemma> {
    let factor = Polynomial::monomial(candidate.terms, factor);
    let [total, factor] = [total.term, factor].map(|term| candidate.raise(term));
    let terms = &mut *candidate.terms;
    candidate
        .memory
        .finite_sorts
        .has_total(terms, total)
        .then_some(())?;
    let scaled = terms.as_summation(total)?.times(terms, factor).total(terms);
    let product = terms.product_by_cases(total, factor);
    let equation = terms.eq(product, scaled);
    candidate.is_new(Once::Scaled, equation).then_some(())?;
    let constant = candidate.lower(scaled);
    candidate.memory.defined.insert(constant);
    candidate.is_new(Once::Scaled, constant);
    Some(
        Lemma::new(
            equation,
            1,
            vec![Hint::law(Law::Scale, &[&[total, factor]])],
        )
        .shown(),
    )
}

/// That a factor leaves `inner`, a sum that depends on `index`, if all that it adds up has one. In the terms of the problem.
pub(super) fn factored(candidate: &mut Candidate, index: Term, inner: Term) -> Option<Lemma> {
    let terms = &mut *candidate.terms;
    let summation = terms.as_summation(inner)?;
    let mut rest = Polynomial::default();
    let mut factors = BTreeSet::new();
    for (monomial, coefficient) in Polynomial::of(terms, summation.weight?).monomials {
        let (inside, outside): (Monomial, Monomial) =
            (monomial.iter()).partition(|&&factor| depends_on(terms, factor, summation.index));
        factors.insert(outside);
        rest.add(inside, coefficient);
    }
    let factor = factors
        .pop_first()
        .filter(|factor| factors.is_empty() && !factor.is_empty())?;
    let factor = Polynomial::monomial(terms, &factor);
    let weight = Some(rest.term(terms));
    let rest = Summation {
        weight,
        ..summation
    };
    candidate
        .is_confined(rest.index, rest.condition)
        .then_some(())?;
    let terms = &mut *candidate.terms;
    let scaled = rest.times(terms, factor).total(terms);
    let rest = rest.total(terms);
    let product = terms.product_by_cases(rest, factor);
    let equation = (terms.sort(product) == terms.sort(inner)).then(|| terms.eq(inner, product))?;
    let steps = |terms: &mut Terms, [inner, scaled, rest, factor]: [Term; 4]| {
        let law = Hint::law(Law::Scale, &[&[rest, factor]]);
        [&[law][..], &Hint::balance(terms, inner, scaled, &[])].concat()
    };
    Some(in_every_row(
        candidate,
        (index, equation),
        [inner, scaled, rest, factor],
        steps,
    ))
}

/// The lemmas that scale the totals of `row`.
pub(super) fn lemmas(candidate: &mut Candidate, row: &Row) -> Vec<Lemma> {
    let Some(arithmetic) = Arithmetic::of(candidate, row, &[]) else {
        return Vec::new();
    };
    let stated = candidate.case.atoms[..candidate.stated].iter();
    let mut products = (candidate.terms).subterms(&Vec::from_iter(stated.map(|&(atom, _)| atom)));
    products.retain(|&part| candidate.terms.is_nonlinear(part));
    let of_case = monomials(candidate.terms, &products);
    let mut lemmas = Vec::new();
    for &total in &row.totals {
        if candidate.memory.has_had(Once::Scaled, total.term) {
            continue;
        }
        for factor in factors_for(candidate, total, &arithmetic.monomials, &of_case) {
            if row.totals.len() + lemmas.len() < MOST_TOTALS {
                lemmas.extend(scaled(candidate, total, &factor));
            }
        }
    }
    lemmas
}

/// The monomials in the index whose steps have the monomials that the row has in it: `x * i` for `x`, and so on up.
pub(super) fn clocks(candidate: &mut Candidate, row: &Row) -> Vec<Term> {
    let Some(arithmetic) = Arithmetic::of(candidate, row, &[]) else {
        return Vec::new();
    };
    let mut clocks = BTreeSet::new();
    for Parts { open, closed } in arithmetic.parts(candidate.terms) {
        if open.iter().all(|&factor| factor == row.index) {
            clocks.extend((1..=open.len() + 1).map(|power| (power, closed.clone())));
        }
    }
    // The index itself is a clock anyway.
    clocks.remove(&(1, Vec::new()));
    let clock = |(power, closed): (usize, Monomial)| {
        Polynomial::monomial(candidate.terms, &[vec![row.index; power], closed].concat())
    };
    clocks.into_iter().take(MOST_CLOCKS).map(clock).collect()
}

/// The `measures` that the row multiplies, each times each closed factor of the row. Only a level that guesses has them.
pub(super) fn scaled_measures(
    candidate: &mut Candidate,
    row: &Row,
    measures: &[Term],
) -> Vec<Term> {
    let arithmetic = candidate
        .level
        .guesses
        .then(|| Arithmetic::of(candidate, row, &[]))
        .flatten();
    let parts = arithmetic.map_or(Vec::new(), |arithmetic| arithmetic.parts(candidate.terms));
    let mut scaled = BTreeSet::new();
    for &measure in measures {
        if parts
            .iter()
            .any(|parts| parts.open.len() > 1 && parts.open.contains(&measure))
        {
            let factors = parts.iter().filter(|parts| !parts.closed.is_empty());
            scaled.extend(factors.map(|parts| [&parts.closed[..], &[measure]].concat()));
        }
    }
    let monomial = |factors: Monomial| Polynomial::monomial(candidate.terms, &factors);
    scaled.into_iter().take(MOST_CLOCKS).map(monomial).collect()
}

/// The signs that `factor` may have. An integer that depends on the index needs the strict ones only if it is squared,
/// to tell that `a <= a * a`.
fn signs(terms: &mut Terms, factor: Term, is_squared: bool) -> Vec<Term> {
    let zero = terms.zero(terms.sort(factor));
    let strict = [terms.lt(zero, factor), terms.lt(factor, zero)];
    if terms.is_closed(factor) {
        return [&strict[..], &[terms.eq(factor, zero)]].concat();
    }
    let mut signs = vec![terms.le(zero, factor), terms.le(factor, zero)];
    if is_squared || terms.sort(factor) == Sort::REAL {
        signs.extend(strict);
    }
    signs
}

fn is_open_product(terms: &Terms, monomial: &[Term]) -> bool {
    monomial.len() > 1 && monomial.iter().any(|&factor| !terms.is_closed(factor))
}

/// Each way to take one factor out of a monomial of `arithmetic` that depends on the index, with the rest.
fn splits(terms: &mut Terms, arithmetic: &Arithmetic) -> BTreeSet<[Term; 2]> {
    let mut splits = BTreeSet::new();
    for monomial in &arithmetic.monomials {
        if !is_open_product(terms, monomial) {
            continue;
        }
        for place in 0..monomial.len() {
            let mut rest = monomial.clone();
            let factor = rest.remove(place);
            let rest = Polynomial::monomial(terms, &rest);
            splits.extend([[factor, rest], [rest, factor]]);
        }
    }
    splits
}

/// The literals to multiply: the signs of the factors of `arithmetic`, the order of two terms that have a factor in
/// common, its comparisons, and those of the case. Each that is closed holds in the candidate.
fn literals(candidate: &mut Candidate, arithmetic: &Arithmetic) -> Vec<Term> {
    let stated = candidate.stated.min(MOST_COMPARISONS);
    let of_case = candidate.literals();
    let terms = &mut *candidate.terms;
    let splits = splits(terms, arithmetic);
    let mut literals = Vec::new();
    for &[factor, rest] in &splits {
        literals.extend(signs(terms, factor, factor == rest));
    }
    let mut comparisons = arithmetic.comparisons.clone();
    for &[factor, rest] in &splits {
        if let (Op::Bits(BitOp::ToInt), &[word]) = (terms.op(factor), terms.args(factor)) {
            let range = terms.natural_range(word);
            literals.extend(terms.conjuncts(range));
        }
        for &[same, other] in splits.range(..[factor, rest]) {
            if same == factor && terms.sort(rest) == terms.sort(other) {
                comparisons.extend([terms.le(rest, other), terms.le(other, rest)]);
            }
        }
    }
    for &comparison in comparisons.iter().take(MOST_COMPARISONS) {
        literals.extend([comparison, terms.not(comparison)]);
    }
    literals.extend(&of_case[..stated]);
    let mut seen = BTreeSet::new();
    literals.retain(|&literal| {
        seen.insert(literal) && (!candidate.terms.is_closed(literal) || candidate.holds(literal))
    });
    literals
}

/// Gives `row` the laws of its divisions, and the products of its comparisons that have no new monomial in the index.
/// The closed comparisons that they rest on join the literals of `landmarks`.
pub(super) fn add_laws(
    candidate: &mut Candidate,
    row: &mut Row,
    landmarks: &mut Landmarks,
    balances: &[Balance],
) {
    if !candidate.memory.ground.keeps_products {
        return;
    }
    let cell = |balance: &Balance| balance.cell(candidate, row.index);
    let cells: Vec<Term> = balances.iter().map(cell).collect();
    let Some(arithmetic) = Arithmetic::of(candidate, row, &cells) else {
        return;
    };
    let literals = literals(candidate, &arithmetic);
    let terms = &mut *candidate.terms;
    let bounds: Vec<(Term, Bound)> = (literals.into_iter())
        .filter_map(|literal| Some((literal, Bound::of(terms, literal)?)))
        .collect();
    let mut laws = arithmetic.divisions.clone();
    for (place, (literal, bound)) in bounds.iter().enumerate() {
        for (other, other_bound) in &bounds[..=place] {
            spend_steps(1);
            let Some(product) = bound.times(other_bound) else {
                continue;
            };
            let mut nonlinear = (product.polynomial.monomials.keys())
                .filter(|monomial| is_open_product(terms, monomial))
                .peekable();
            if nonlinear.peek().is_some()
                && nonlinear.all(|monomial| arithmetic.monomials.contains(monomial))
                && laws.len() < MOST_LAWS
            {
                let clause = terms.multiplication([*literal, *other]);
                laws.extend(clause.map(|clause| terms.or(&clause)));
                for premise in [*literal, *other] {
                    if terms.is_closed(premise) && !landmarks.literals.contains(&premise) {
                        landmarks.literals.push(premise);
                    }
                }
            }
        }
    }
    for law in laws {
        row.push(law, Term::TRUE, Origin::Form);
    }
}
