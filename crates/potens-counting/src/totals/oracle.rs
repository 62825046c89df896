//! Questions about one row: what an index can add to the totals, under the guards and literals of a case.
//!
//! The oracle sees each read as an unknown of its own. That allows more rows than there are, so what it proves holds.

use potens_core::{
    BigRational, Evaluator, Limits, Op, Outcome, Reason, Solver, Sort, Step, Term, TermMap, Terms,
    spend_steps,
};
use potens_linear::{Int, Rational};

use super::case::{connected, rational};
use super::{Amounts, writes};

/// How many times the demand for a sparse row is weakened.
const MOST_RELAXATIONS: usize = 4;

/// A literal of the case, and what it says of the row.
#[derive(Clone, Copy)]
pub struct Premise {
    /// The formula that a cut is to hold under.
    pub literal: Term,
    /// What follows from it at the index of the row.
    pub claim: Term,
}

pub(super) enum Answer {
    Row(Amounts),
    /// There is none, because of these premises.
    Impossible(Vec<Premise>),
}

/// Finds rows of numbers with the solver `S`.
pub struct Oracle<S> {
    solver: S,
    /// What the row adds to each total.
    pub(super) cells: Vec<Term>,
    /// Each with the constant that stands for it.
    premises: Vec<(Term, Premise)>,
    /// For each total that is a count, the formula that the row adds to it.
    tests: Vec<Option<Term>>,
    purified: TermMap<Term>,
    /// How many questions it has been asked.
    pub queries: u64,
}

/// `weights` times `parts`, in integers if all those are.
pub fn weighted(terms: &mut Terms, weights: &[Int], parts: &[Term]) -> Term {
    let used = || {
        weights
            .iter()
            .zip(parts)
            .filter(|(weight, _)| !weight.is_zero())
    };
    let is_real = used().any(|(_, &part)| terms.sort(part) == Sort::REAL);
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

/// The weight of a row, or of the totals.
pub fn weight_of(weights: &[Int], row: &[Rational]) -> Rational {
    let used = weights
        .iter()
        .zip(row)
        .filter(|(weight, _)| !weight.is_zero());
    used.fold(Rational::ZERO, |sum, (weight, cell)| {
        &sum + &(&Rational::from(weight.clone()) * cell)
    })
}

/// That `term` is greater than `bound`.
pub fn exceeds(terms: &mut Terms, term: Term, bound: &Rational) -> Term {
    let sort = terms.sort(term);
    let bound: BigRational = if sort == Sort::INT {
        bound.floor().to_big().into()
    } else {
        bound.to_big()
    };
    let bound = terms.number(sort, bound);
    terms.lt(bound, term)
}

/// The formula that `cell` is 1 for, if it is 0 otherwise.
fn counted_test(terms: &mut Terms, cell: Term) -> Option<Term> {
    let tests = match (terms.op(cell), terms.args(cell)) {
        (Op::Ite, &[test, ..]) => [test, terms.not(test)],
        _ => [Term::TRUE, Term::FALSE],
    };
    tests
        .into_iter()
        .find(|&test| terms.indicator(test) == cell)
}

/// The constants in `term`.
fn unknowns(terms: &Terms, term: Term) -> Vec<Term> {
    let mut parts = terms.subterms(&[term]);
    parts.retain(|&part| terms.as_constant(part).is_some());
    parts
}

impl<S: Solver> Oracle<S> {
    /// An oracle for the row of `index`, which adds `cells`. Of `literals`, it takes those that bear on that.
    pub fn new(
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
            tests: Vec::new(),
            purified,
            queries: 0,
        };
        let mut seeds = Vec::new();
        let mut pure = Vec::new();
        for &cell in cells {
            let constant = terms.fresh("cell", terms.sort(cell));
            let cell = oracle.purify(terms, cell);
            let test = counted_test(terms, cell);
            // A count needs no arithmetic, until a question has its number.
            oracle
                .cells
                .push(if test.is_some() { cell } else { constant });
            oracle.solver.assert(match test {
                Some(_) => Term::TRUE,
                None => terms.eq(constant, cell),
            });
            oracle.tests.push(test);
            seeds.extend(unknowns(terms, cell));
            pure.push(cell);
        }
        writes::bounds(terms, &pure)
            .into_iter()
            .for_each(|bound| oracle.solver.assert(bound));
        let plain = literals.iter().map(|&literal| Premise {
            literal,
            claim: literal,
        });
        let premises: Vec<Premise> = guards.iter().copied().chain(plain).collect();
        let claims: Vec<Term> = premises
            .iter()
            .map(|premise| oracle.purify(terms, premise.claim))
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
                Op::Mul | Op::Div | Op::Mod => terms.is_nonlinear(part),
                _ => terms.args(part).iter().any(is_collection),
            };
            if is_opaque {
                Step::Done(terms.fresh("read", terms.sort(part)))
            } else {
                Step::Descend
            }
        })
    }

    /// That the row has positive weight.
    pub(super) fn is_heavy(&self, terms: &mut Terms, weights: &[Int]) -> Term {
        let used = weights
            .iter()
            .zip(&self.tests)
            .filter(|(weight, _)| !weight.is_zero());
        let tests: Option<Vec<_>> = used
            .map(|(weight, &test)| Some((weight.to_big(), test?)))
            .collect();
        if let Some(tests) = tests {
            return terms.at_least(&tests, 1.into());
        }
        let weight = weighted(terms, weights, &self.cells);
        exceeds(terms, weight, &Rational::ZERO)
    }

    /// Stops assuming the premises that `is_dropped` picks.
    pub fn drop_premises(&mut self, is_dropped: impl Fn(Premise) -> bool) {
        self.premises.retain(|&(_, premise)| !is_dropped(premise));
    }

    /// That no cell is above 1 or below -1.
    pub(super) fn is_small(&self, terms: &mut Terms) -> Term {
        let mut bounds = Vec::new();
        for (&cell, test) in self.cells.iter().zip(&self.tests) {
            if test.is_some() {
                continue;
            }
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
    ) -> Result<Option<Amounts>, Reason> {
        let is_zero = |&cell: &Term| {
            let zero = terms.zero(terms.sort(cell));
            terms.eq(cell, zero)
        };
        let mut zeros: Vec<Term> = self.cells.iter().map(is_zero).collect();
        let wanted = [terms.not(zeros.remove(place)), self.is_small(terms)];
        for _ in 0..MOST_RELAXATIONS {
            match self.check(terms, &[&wanted, &zeros[..]].concat(), limits)? {
                Ok(row) => return Ok(Some(row)),
                Err(core) if zeros.iter().any(|zero| core.contains(zero)) => {
                    zeros.retain(|zero| !core.contains(zero))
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
                let used = self
                    .premises
                    .iter()
                    .filter(|(selector, _)| core.contains(selector));
                Answer::Impossible(used.map(|&(_, premise)| premise).collect())
            }
        })
    }

    /// As few of `premises` as still leave no row in which `wanted` holds. Only literals are dropped, the last first.
    pub(super) fn fewer_premises(
        &mut self,
        terms: &mut Terms,
        mut premises: Vec<Premise>,
        wanted: Term,
        limits: &Limits,
    ) -> Vec<Premise> {
        let all = self.premises.clone();
        let is_same = |a: &Premise, b: &Premise| a.claim == b.claim;
        for dropped in premises
            .clone()
            .iter()
            .rev()
            .filter(|premise| premise.claim == premise.literal)
        {
            if !premises.iter().any(|premise| is_same(premise, dropped)) {
                continue;
            }
            self.premises.clone_from(&all);
            self.drop_premises(|premise| {
                is_same(&premise, dropped) || !premises.iter().any(|kept| is_same(kept, &premise))
            });
            if let Ok(Answer::Impossible(fewer)) = self.ask(terms, &[wanted], limits) {
                premises = fewer;
            }
        }
        self.premises = all;
        premises
    }

    /// The row, or else the core.
    fn check(
        &mut self,
        terms: &mut Terms,
        wanted: &[Term],
        limits: &Limits,
    ) -> Result<Result<Amounts, Vec<Term>>, Reason> {
        self.queries += 1;
        spend_steps(4 * (self.cells.len() + self.premises.len()) as u64);
        let selectors = self.premises.iter().map(|&(selector, _)| selector);
        let assumptions: Vec<Term> = selectors.chain(wanted.iter().copied()).collect();
        match self.solver.check(terms, &assumptions, limits) {
            Outcome::Unknown(reason) => Err(reason),
            Outcome::Unsat(core) => Ok(Err(core)),
            Outcome::Sat(model) => {
                let mut evaluator = Evaluator::new(terms, &model);
                let value = |&cell: &Term| {
                    evaluator
                        .eval(cell)
                        .map(|value| rational(&value))
                        .map_err(Reason::from_evaluation)
                };
                self.cells
                    .iter()
                    .map(value)
                    .collect::<Result<Amounts, Reason>>()
                    .map(Ok)
            }
        }
    }
}
