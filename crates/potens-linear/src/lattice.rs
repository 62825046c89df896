//! The integer combinations of some vectors, and congruences that tell other vectors apart from them.

use std::collections::BTreeMap;

use crate::system::add_scaled;
use crate::{Int, Rational};

type Sparse = Vec<(usize, Int)>;

/// A lattice, kept in Hermite normal form so that its numbers stay small.
#[derive(Clone, Debug, Default)]
pub struct Lattice {
    /// The basis, by the first coordinate that is not 0.
    basis: BTreeMap<usize, Sparse>,
}

impl Lattice {
    /// Adds a generator, given as coordinates in order with their values.
    pub fn add(&mut self, mut vector: Sparse) {
        while let Some((first, value)) = vector.first().cloned() {
            let Some(own) = self.basis.get_mut(&first) else {
                self.basis.insert(first, vector);
                return self.reduce();
            };
            vector = add_scaled(vector, &-&value.div_round(&own[0].1), own);
            if vector.first().is_some_and(|entry| entry.0 == first) {
                std::mem::swap(own, &mut vector);
                let shrunk = self.basis.remove(&first).map(|own| self.reduced(own));
                self.basis.extend(shrunk.map(|own| (first, own)));
            }
        }
    }

    /// `vector` with each coordinate after its first made small.
    fn reduced(&self, mut vector: Sparse) -> Sparse {
        for (first, own) in self.basis.range(vector[0].0 + 1..) {
            if let Ok(place) = vector.binary_search_by_key(first, |entry| entry.0) {
                let times = vector[place].1.div_round(&own[0].1);
                if !times.is_zero() {
                    vector = add_scaled(vector, &-&times, own);
                }
            }
        }
        vector
    }

    fn reduce(&mut self) {
        for first in self.basis.keys().rev().copied().collect::<Vec<_>>() {
            let reduced = self.basis.remove(&first).map(|own| self.reduced(own));
            self.basis.extend(reduced.map(|own| (first, own)));
        }
    }

    /// Weights and a modulus under which every generator weighs 0 and `target` does not.
    /// `None` if `target` is in the lattice, or outside its span.
    pub fn separate(&self, target: &[Int]) -> Option<(Vec<Int>, Int)> {
        let mut rest: Sparse = target
            .iter()
            .cloned()
            .enumerate()
            .filter(|entry| !entry.1.is_zero())
            .collect();
        let stuck = loop {
            let (first, value) = rest.first()?.clone();
            let own = self.basis.get(&first)?;
            if !value.mod_floor(&own[0].1).is_zero() {
                break first;
            }
            rest = add_scaled(rest, &-&value.div_floor(&own[0].1), own);
        };
        // These weights give the stuck basis vector 1 and the others 0, so they give `target` a fraction.
        let mut weights = vec![Rational::ZERO; target.len()];
        for (&first, own) in self.basis.range(..=stuck).rev() {
            let wanted = Rational::from(i64::from(first == stuck));
            let missing = own[1..].iter().fold(wanted, |missing, (at, value)| {
                &missing - &(&weights[*at] * &value.clone().into())
            });
            weights[first] = &missing / &own[0].1.clone().into();
        }
        let modulus = weights.iter().fold(Int::ONE, |modulus, weight| {
            modulus.lcm(weight.denominator())
        });
        Some((
            weights
                .iter()
                .map(|weight| (&weight.fraction() * &modulus.clone().into()).floor())
                .collect(),
            modulus,
        ))
    }
}
