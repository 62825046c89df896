//! Projecting the real variables out of mixed constraints (Fourier and Motzkin).
//!
//! A real has a value exactly if each of its lower bounds is below each of its upper bounds. What is left holds only
//! integers, where [`solve_integers`](crate::solve_integers) is complete.

use crate::system::add_scaled;
use crate::{Constraint, Int, Tag};

/// `sum <= bound`, or `sum < bound`.
#[derive(Clone, Debug)]
pub struct Inequality {
    /// Variables, in order, and their coefficients.
    pub sum: Vec<(usize, Int)>,
    /// The bound.
    pub bound: Int,
    /// Whether the sum may not reach the bound.
    pub is_strict: bool,
    /// The tags it rests on.
    pub tags: Vec<Tag>,
}

impl Inequality {
    fn coefficient(&self, var: usize) -> Int {
        self.sum
            .iter()
            .find(|entry| entry.0 == var)
            .map(|entry| entry.1.clone())
            .unwrap_or_default()
    }

    /// The sum of multiples of this and `other` in which `var` cancels.
    fn cancel(&self, other: &Inequality, var: usize) -> Inequality {
        let (own, others) = (other.coefficient(var).abs(), self.coefficient(var).abs());
        let mut tags = [&self.tags[..], &other.tags].concat();
        tags.sort_unstable();
        tags.dedup();
        let sum = add_scaled(add_scaled(Vec::new(), &own, &self.sum), &others, &other.sum);
        Inequality {
            sum,
            bound: &(&own * &self.bound) + &(&others * &other.bound),
            is_strict: self.is_strict || other.is_strict,
            tags,
        }
    }
}

/// Integer constraints with the same solutions as `inequalities` have, less the variables `reals`.
/// `None` if that takes more than `most` further constraints.
pub fn project(
    mut inequalities: Vec<Inequality>,
    mut reals: Vec<usize>,
    most: usize,
) -> Option<Vec<Constraint>> {
    let most = most.saturating_add(inequalities.len());
    loop {
        let count = |var: usize, test: fn(&Int) -> bool| {
            inequalities
                .iter()
                .filter(|inequality| test(&inequality.coefficient(var)))
                .count()
        };
        let pairs = reals.iter().enumerate().map(|(place, &var)| {
            (
                count(var, Int::is_positive) * count(var, Int::is_negative),
                place,
            )
        });
        let Some((pairs, place)) = pairs.min() else {
            break;
        };
        let var = reals.swap_remove(place);
        let uppers: Vec<Inequality> = inequalities
            .extract_if(.., |inequality| inequality.coefficient(var).is_positive())
            .collect();
        let lowers: Vec<Inequality> = inequalities
            .extract_if(.., |inequality| inequality.coefficient(var).is_negative())
            .collect();
        if inequalities.len() + pairs > most {
            return None;
        }
        inequalities.extend(
            uppers
                .iter()
                .flat_map(|upper| lowers.iter().map(move |lower| upper.cancel(lower, var))),
        );
    }
    let whole = |Inequality {
                     sum,
                     bound,
                     is_strict,
                     tags,
                 }| Constraint {
        sum,
        bounds: [None, Some((&bound - &i64::from(is_strict).into(), tags))],
    };
    Some(inequalities.into_iter().map(whole).collect())
}
