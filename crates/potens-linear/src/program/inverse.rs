//! The inverse of a basis: a matrix while that is small, and otherwise sparse factors with updates in product form.

use super::factors::Factors;
use super::field::{Field, Sparse, dot};
use crate::Int;

/// Up to this many constraints the inverse is written out.
const LARGEST_DENSE: usize = 256;

/// That the column at `row` was replaced by one with this image under the inverse.
#[derive(Clone)]
pub(super) struct Update<F> {
    row: usize,
    pivot: F,
    others: Sparse<F>,
}

#[derive(Clone)]
pub(super) enum Inverse<F> {
    Dense(Vec<Vec<F>>),
    Sparse {
        /// They may have more rows and columns than the basis, for which the right-hand side is 0.
        factors: Factors<F>,
        size: usize,
        updates: Vec<Update<F>>,
        /// The entries of the updates, and the work that they have cost.
        entries: usize,
        wear: usize,
    },
}

fn scattered<F: Field>(sparse: &[(u32, F)], size: usize) -> Vec<F> {
    let mut dense = vec![F::default(); size];
    for (place, value) in sparse {
        dense[*place as usize] = value.clone();
    }
    dense
}

impl<F: Field> Inverse<F> {
    /// That of the negated unit matrix.
    pub(super) fn of_minus_one(size: usize) -> Self {
        Inverse::diagonal(size, size <= LARGEST_DENSE)
    }

    fn diagonal(size: usize, is_dense: bool) -> Self {
        let unit = |place: usize| vec![(place as u32, F::from_int(&Int::from(-1)))];
        if is_dense {
            return Inverse::Dense((0..size).map(|row| scattered(&unit(row), size)).collect());
        }
        let factors = Factors::of((0..size).map(unit).collect());
        Inverse::Sparse {
            factors: factors.expect("a diagonal has an inverse"),
            size,
            updates: Vec::new(),
            entries: 0,
            wear: 0,
        }
    }

    /// The inverse times `column`.
    pub(super) fn times(&self, column: &[(u32, F)]) -> Vec<F> {
        match self {
            Inverse::Dense(rows) => rows
                .iter()
                .map(|row| dot(column, row, F::default()))
                .collect(),
            Inverse::Sparse {
                factors,
                size,
                updates,
                ..
            } => {
                let mut image = factors.solve(scattered(column, factors.size()));
                image.truncate(*size);
                for Update { row, pivot, others } in updates {
                    if !image[*row].is_exactly_zero() {
                        image[*row] = image[*row].over(pivot);
                        let times = image[*row].negated();
                        F::add_sparse_multiple(&mut image, &times, others);
                    }
                }
                image
            }
        }
    }

    /// Adds multiples of some rows of the inverse to `sum`.
    pub(super) fn add_rows(&self, multiples: &[(u32, F)], sum: &mut [F]) {
        match self {
            _ if multiples.iter().all(|entry| entry.1.is_exactly_zero()) => {}
            Inverse::Dense(rows) => {
                for (row, times) in multiples {
                    F::add_multiple(sum, times, &rows[*row as usize]);
                }
            }
            Inverse::Sparse {
                factors, updates, ..
            } => {
                let mut weights = scattered(multiples, factors.size());
                for Update { row, pivot, others } in updates.iter().rev() {
                    let rest = dot(others, &weights, F::default());
                    weights[*row] = weights[*row].minus(&rest).over(pivot);
                }
                let combination = factors.solve_transposed(weights);
                F::add_multiple(sum, &F::from_int(&Int::ONE), &combination);
            }
        }
    }

    /// Replaces the column of the basis at `row` by one for which [`Inverse::times`] gave `image`.
    pub(super) fn replace(&mut self, row: usize, image: &[F]) {
        let is_other = |entry: &(u32, &F)| entry.0 as usize != row && !entry.1.is_exactly_zero();
        let others = (0..).zip(image).filter(is_other);
        match self {
            Inverse::Dense(rows) => {
                let scale = |entry: &F| match entry.is_exactly_zero() {
                    true => F::default(),
                    false => entry.over(&image[row]),
                };
                let pivot: Vec<F> = rows[row].iter().map(scale).collect();
                let support = (0..).zip(&pivot).filter(|entry| !entry.1.is_exactly_zero());
                let support: Sparse<F> = support
                    .map(|(place, entry)| (place, entry.clone()))
                    .collect();
                for (other, slope) in others {
                    let target = &mut rows[other as usize];
                    if 4 * support.len() > pivot.len() {
                        F::add_multiple(target, &slope.negated(), &pivot);
                    } else {
                        F::add_sparse_multiple(target, &slope.negated(), &support);
                    }
                }
                rows[row] = pivot;
            }
            Inverse::Sparse {
                updates,
                entries,
                wear,
                ..
            } => {
                let others: Sparse<F> = others
                    .map(|(place, slope)| (place, slope.clone()))
                    .collect();
                *entries += others.len() + 1;
                *wear += *entries;
                let pivot = image[row].clone();
                updates.push(Update { row, pivot, others });
            }
        }
    }

    /// Whether the updates have cost about as much as new factors would.
    pub(super) fn is_worn(&self) -> bool {
        matches!(self, Inverse::Sparse { factors, wear, .. } if *wear > factors.cost())
    }

    /// Starts again from the basis with these `columns`, unless rounding has made them dependent.
    pub(super) fn factorise(&mut self, columns: Vec<Sparse<F>>) {
        if let Inverse::Sparse {
            factors,
            updates,
            entries,
            wear,
            ..
        } = self
        {
            *wear = 0;
            if let Some(new) = Factors::of(columns) {
                (*factors, *entries) = (new, 0);
                updates.clear();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Rational;

    const SIZE: usize = 7;

    fn vector() -> impl Strategy<Value = Sparse<Rational>> {
        let entries = proptest::collection::btree_map(0..SIZE as u32, 1..4i64, 1..SIZE);
        entries.prop_map(|own| {
            own.into_iter()
                .map(|(at, value)| (at, value.into()))
                .collect()
        })
    }

    proptest! {
        #[test]
        fn factors_agree_with_the_matrix(
            steps in proptest::collection::vec((0..SIZE, vector(), any::<bool>()), 1..30),
        ) {
            let mut both = [true, false].map(|is_dense| Inverse::diagonal(SIZE, is_dense));
            let mut basis: Vec<Sparse<Rational>> =
                (0..SIZE as u32).map(|at| vec![(at, (-1).into())]).collect();
            for (row, column, factorises) in steps {
                let image = both[0].times(&column);
                prop_assert_eq!(&image, &both[1].times(&column));
                let [dense, sparse] = both.each_ref().map(|inverse| {
                    let mut sum = vec![Rational::ZERO; SIZE];
                    inverse.add_rows(&column, &mut sum);
                    sum
                });
                prop_assert_eq!(dense, sparse);
                if !image[row].is_zero() {
                    both.iter_mut().for_each(|inverse| inverse.replace(row, &image));
                    basis[row] = column;
                }
                if factorises {
                    both[1].factorise(basis.clone());
                }
            }
        }
    }
}
