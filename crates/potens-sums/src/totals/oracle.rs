//! Questions about one row: what an index can add to the totals, under the guards and literals of a case.
//!
//! The oracle sees each read as an unknown of its own. That allows more rows than there are, so what it proves holds.

use potens_core::{
    BigRational, Limits, Op, Outcome, Reason, Solver, Sort, Step, Term, TermMap, Terms,
};
use potens_linear::{Int, Rational};

use super::case::{connected, rational};
use super::hull;

/// How many times the wish for a sparse row is weakened.
const MOST_RELAXATIONS: usize = 4;

/// What an index adds to each total.
pub(super) type Row = Vec<Rational>;

/// A literal of the case, and what it says of the row.
#[derive(Clone, Copy)]
pub(super) struct Premise {
    pub(super) literal: Term,
    pub(super) claim: Term,
}

pub(super) enum Answer {
    Row(Row),
    /// There is none, because of these premises.
    Impossible(Vec<Premise>),
}

pub(super) struct Oracle<S> {
    solver: S,
    /// A constant for what the row adds to each total.
    pub(super) cells: Vec<Term>,
    /// Each with the constant that stands for it.
    premises: Vec<(Term, Premise)>,
    purified: TermMap<Term>,
    pub(super) queries: u64,
}

/// `weights` times `parts`, in integers if all those are.
pub(super) fn weighted(terms: &mut Terms, weights: &[Int], parts: &[Term]) -> Term {
    let used = || weights.iter().zip(parts).filter(|own| !own.0.is_zero());
    let is_real = used().any(|own| terms.sort(*own.1) == Sort::REAL);
    let mut products = Vec::new();
    for (weight, &part) in used() {
        let part = if is_real && terms.sort(part) == Sort::INT {
            terms.int_to_real(part)
        } else {
            part
        };
        products.push(terms.scale(weight.to_big(), part));
    }
    terms.add(&products)
}

pub(super) fn weight_of(weights: &[Int], row: &[Rational]) -> Rational {
    let used = weights.iter().zip(row).filter(|own| !own.0.is_zero());
    used.fold(Rational::ZERO, |sum, (weight, cell)| {
        &sum + &(&Rational::from(weight.clone()) * cell)
    })
}

/// That `term` is greater than `bound`.
pub(super) fn exceeds(terms: &mut Terms, term: Term, bound: &Rational) -> Term {
    let sort = terms.sort(term);
    let bound: BigRational = if sort == Sort::INT {
        bound.floor().to_big().into()
    } else {
        bound.to_big()
    };
    let bound = terms.number(sort, bound);
    terms.lt(bound, term)
}

/// The constants in `term`.
fn unknowns(terms: &Terms, term: Term) -> Vec<Term> {
    let mut parts = terms.subterms(&[term]);
    parts.retain(|&part| terms.as_constant(part).is_some());
    parts
}

impl<S: Solver> Oracle<S> {
    /// An oracle for the row of `index`, which adds `cells`. Of `literals`, it takes those that bear on that.
    pub(super) fn new(
        solver: S,
        terms: &mut Terms,
        index: Term,
        cells: &[Term],
        guards: &[Premise],
        literals: &[Term],
    ) -> Self {
        let purified = TermMap::from_iter([(index, terms.fresh("index", terms.sort(index)))]);
        let mut oracle = Oracle {
            solver,
            cells: Vec::new(),
            premises: Vec::new(),
            purified,
            queries: 0,
        };
        let (mut seeds, mut pure) = (Vec::new(), Vec::new());
        for &cell in cells {
            let (constant, cell) = (
                terms.fresh("cell", terms.sort(cell)),
                oracle.purify(terms, cell),
            );
            oracle.solver.assert(terms.eq(constant, cell));
            oracle.cells.push(constant);
            seeds.extend(unknowns(terms, cell));
            pure.push(cell);
        }
        hull::bounds(terms, &pure)
            .into_iter()
            .for_each(|bound| oracle.solver.assert(bound));
        let plain = literals.iter().map(|&literal| Premise {
            literal,
            claim: literal,
        });
        let premises: Vec<Premise> = guards.iter().copied().chain(plain).collect();
        let claims: Vec<Term> = premises
            .iter()
            .map(|own| oracle.purify(terms, own.claim))
            .collect();
        let groups: Vec<Vec<Term>> = claims.iter().map(|&claim| unknowns(terms, claim)).collect();
        for place in connected(&groups, seeds) {
            let selector = terms.fresh("premise", Sort::BOOL);
            oracle.solver.assert(terms.implies(selector, claims[place]));
            oracle.premises.push((selector, premises[place]));
        }
        oracle
    }

    /// `term` with a constant for each part that looks into a collection or applies a function.
    fn purify(&mut self, terms: &mut Terms, term: Term) -> Term {
        terms.map(term, &mut self.purified, |terms, part| {
            let is_collection = |&arg: &Term| terms.has_collection_part(terms.sort(arg));
            let is_opaque = match terms.op(part) {
                Op::Pattern => return Step::Become(terms.args(part)[0]),
                Op::Forall | Op::Position => true,
                Op::Mul | Op::Div | Op::Mod => {
                    terms
                        .args(part)
                        .iter()
                        .filter(|&&arg| terms.literal_value(arg).is_none())
                        .count()
                        > 1
                }
                _ => terms.args(part).iter().any(is_collection),
            };
            if is_opaque {
                Step::Done(terms.fresh("read", terms.sort(part)))
            } else {
                Step::Descend
            }
        })
    }

    /// That no cell is above 1 or below -1.
    pub(super) fn is_small(&self, terms: &mut Terms) -> Term {
        let mut bounds = Vec::new();
        for &cell in &self.cells {
            let [low, high] = [-1, 1]
                .map(|end| terms.number(terms.sort(cell), BigRational::from_integer(end.into())));
            bounds.extend([terms.le(low, cell), terms.le(cell, high)]);
        }
        terms.and(&bounds)
    }

    /// A small row that adds something to the total at `place`, and to few others.
    pub(super) fn sparse_row(
        &mut self,
        terms: &mut Terms,
        place: usize,
        limits: &Limits,
    ) -> Result<Option<Row>, Reason> {
        let is_zero = |&cell: &Term| {
            let zero = terms.zero(terms.sort(cell));
            terms.eq(cell, zero)
        };
        let mut zeros: Vec<Term> = self.cells.iter().map(is_zero).collect();
        let wanted = [terms.not(zeros.remove(place)), self.is_small(terms)];
        for _ in 0..MOST_RELAXATIONS {
            match self.check(terms, &[&wanted, &zeros[..]].concat(), limits)? {
                Ok(row) => return Ok(Some(row)),
                Err(core) if zeros.iter().any(|own| core.contains(own)) => {
                    zeros.retain(|own| !core.contains(own))
                }
                Err(_) => break,
            }
        }
        Ok(None)
    }

    /// A row in which `wanted`, formulas about [`Oracle::cells`], hold.
    pub(super) fn ask(
        &mut self,
        terms: &mut Terms,
        wanted: &[Term],
        limits: &Limits,
    ) -> Result<Answer, Reason> {
        Ok(match self.check(terms, wanted, limits)? {
            Ok(row) => Answer::Row(row),
            Err(core) => {
                let used = self.premises.iter().filter(|own| core.contains(&own.0));
                Answer::Impossible(used.map(|own| own.1).collect())
            }
        })
    }

    /// The row, or else the core.
    fn check(
        &mut self,
        terms: &mut Terms,
        wanted: &[Term],
        limits: &Limits,
    ) -> Result<Result<Row, Vec<Term>>, Reason> {
        self.queries += 1;
        let selectors = self.premises.iter().map(|own| own.0);
        let assumptions: Vec<Term> = selectors.chain(wanted.iter().copied()).collect();
        match self.solver.check(terms, &assumptions, limits) {
            Outcome::Unknown(reason) => Err(reason),
            Outcome::Unsat(core) => Ok(Err(core)),
            Outcome::Sat(model) => {
                let value = |&cell: &Term| {
                    model
                        .eval(terms, cell)
                        .map(|value| rational(&value))
                        .map_err(Reason::from_evaluation)
                };
                self.cells
                    .iter()
                    .map(value)
                    .collect::<Result<Row, Reason>>()
                    .map(Ok)
            }
        }
    }
}
