//! Lexicographic optimisation: each objective is held at its best while the next one is improved.
//!
//! An objective may have no best value. One that only approaches its bound is then held an infinitesimal short of it,
//! and an unbounded one beyond an infinite number. A [`Scale`] has numbers that stand for those.

mod climb;
mod optimum_bound;
mod scale;

pub use climb::{Direction, Optimum};
use potens_core::{Limits, Model, Reason, Solver, Sort, Term, Terms};

use crate::objectives::climb::{Climb, does_not_settle};
use crate::objectives::optimum_bound::most_bits;
use crate::objectives::scale::{Scale, Scaled};

/// A search for optima that has ended early.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unfinished {
    /// The optima of the first objectives.
    pub optima: Vec<Optimum>,
    /// Why the next one has none.
    pub reason: Reason,
}

/// The formula that holds `term` at its greatest value, which is `optimum`.
fn holding(terms: &mut Terms, term: Term, optimum: Optimum, scale: Option<&mut Scale>) -> Term {
    let sort = terms.sort(term);
    match (optimum, scale) {
        (Optimum::Reached(value), _) => {
            let value = terms.number(sort, value);
            terms.eq(term, value)
        }
        (Optimum::Approached(limit), Some(scale)) => {
            let value = terms.number(sort, limit - scale.add_infinitesimal());
            terms.eq(term, value)
        }
        (Optimum::Unbounded, Some(scale)) => {
            let bound = terms.number(sort, scale.add_infinite());
            terms.le(bound, term)
        }
        _ => unreachable!("without a bound on its digits, a climb reaches its optimum or fails"),
    }
}

/// The optimum of the negation of a term whose optimum is `optimum`.
fn negated(optimum: Optimum) -> Optimum {
    match optimum {
        Optimum::Reached(value) => Optimum::Reached(-value),
        Optimum::Approached(value) => Optimum::Approached(-value),
        Optimum::Near { limit, slope } => Optimum::Near {
            limit: -limit,
            slope: -slope,
        },
        Optimum::Unbounded | Optimum::Receding => optimum,
    }
}

/// How far each of `objectives` can go, where an earlier one counts for more than a later one.
///
/// `model` is one of the assertions and `assumptions`, and becomes the best that is found. `assertions` are those that
/// `solver` has.
pub fn optimise_in_order(
    solver: &mut impl Solver,
    terms: &mut Terms,
    (assertions, assumptions): (&[Term], &[Term]),
    objectives: &[(Direction, Term)],
    model: &mut Model,
    limits: &Limits,
) -> Result<Vec<Optimum>, Unfinished> {
    let mut formulas = [assertions, assumptions].concat();
    let mut assumptions = assumptions.to_vec();
    let mut rising = Vec::new();
    for &(direction, objective) in objectives {
        let term = match direction {
            Direction::Maximize => objective,
            Direction::Minimize => terms.scale(-1, objective),
        };
        let zero = terms.zero(terms.sort(term));
        formulas.push(terms.le(zero, term));
        rising.push((direction, term));
    }
    let mut scale = most_bits(terms, &formulas).map(Scale::new);
    let mut optima = Vec::new();
    let mut previous = None;
    // A receding objective is held at one number. Among integers, a later optimum may depend on its residues.
    let has_integers = (terms.subterms(&formulas).into_iter())
        .any(|term| terms.sort(term) == Sort::INT && terms.literal_value(term).is_none());
    let mut sure = assumptions.clone();
    for (direction, term) in rising {
        let mut improve = || {
            if let Some((earlier, optimum)) = previous.take() {
                let is_there = matches!(optimum, Optimum::Reached(_));
                let held = holding(terms, earlier, optimum, scale.as_mut());
                assumptions.push(held);
                if !has_integers || optima.last() != Some(&Optimum::Receding) {
                    sure.push(held);
                }
                if !is_there {
                    let outcome = solver.check(terms, &assumptions, limits);
                    *model = outcome.decided()?.map_err(|_| does_not_settle())?;
                }
            }
            let mut climb = Climb::new(solver, terms, &assumptions, limits, term, model)?;
            let found = match &scale {
                Some(scale) => scale.search(&mut climb)?,
                None => Scaled::plain(climb.run(None)?),
            };
            if let Optimum::Reached(best) | Optimum::Approached(best) = &found.meaning
                && sure.len() < assumptions.len()
            {
                let best = terms.number(terms.sort(term), best.clone());
                let better = [&sure[..], &[terms.lt(best, term)]].concat();
                if solver.check(terms, &better, limits).decided()?.is_ok() {
                    return Err(does_not_settle());
                }
            }
            Ok(found)
        };
        let Scaled { exact, meaning } = match improve() {
            Ok(found) => found,
            Err(reason) => return Err(Unfinished { optima, reason }),
        };
        optima.push(match direction {
            Direction::Maximize => meaning,
            Direction::Minimize => negated(meaning),
        });
        previous = Some((term, exact));
    }
    Ok(optima)
}

/// How far `objective`, a number, can go in `direction`. This is [`optimise_in_order`] for one objective.
///
/// ```
/// use potens_core::{Limits, Solver, Sort, Terms};
/// use potens_sums::{Direction, Optimum, optimise};
///
/// let mut terms = Terms::new();
/// let x = terms.declare("x", Sort::INT);
/// let seven = terms.int(7);
/// let bound = terms.le(x, seven);
/// let mut solver = potens_engine::Engine::new();
/// solver.assert(bound);
/// let limits = Limits::default();
/// let mut model = solver.check(&mut terms, &[], &limits).model().unwrap().clone();
///
/// let objective = (Direction::Minimize, x);
/// let optimum = optimise(&mut solver, &mut terms, (&[bound], &[]), objective, &mut model, &limits);
/// assert_eq!(optimum, Ok(Optimum::Unbounded));
/// ```
pub fn optimise(
    solver: &mut impl Solver,
    terms: &mut Terms,
    given: (&[Term], &[Term]),
    objective: (Direction, Term),
    model: &mut Model,
    limits: &Limits,
) -> Result<Optimum, Reason> {
    optimise_in_order(solver, terms, given, &[objective], model, limits)
        .map(|mut optima| optima.remove(0))
        .map_err(|unfinished| unfinished.reason)
}
