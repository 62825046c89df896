//! Numbers that stand for infinite and infinitesimal ones, and the search for an optimum that is made of them.
//!
//! They are powers of two, far from each other and from any fraction of the problem. An optimum is a sum of multiples
//! of these units. Bisection would need a check for each of its thousands of bits, so the multiples are found one by
//! one instead, from the greatest unit down.

use num_traits::{One, Signed, Zero};
use potens_core::{BigInt, BigRational, Reason, Solver};

use crate::objectives::climb::{Climb, Optimum, does_not_settle, power_of_two};
use potens_linear::simplest;

/// The units that are in use.
pub(crate) struct Scale {
    /// No fraction that comes from the problem has more bits than this.
    bits: u64,
    /// From the greatest down. One of them is 1.
    units: Vec<BigRational>,
}

/// An optimum under the units of a [`Scale`].
pub(crate) struct Scaled {
    /// With each unit as the number that it is.
    pub(crate) exact: Optimum,
    /// With each unit as what it stands for.
    pub(crate) meaning: Optimum,
}

impl Scale {
    pub(crate) fn new(bits: u64) -> Scale {
        Scale {
            bits,
            units: vec![BigRational::one()],
        }
    }

    /// Beyond every multiple of every unit, and of its inverse. Two fractions of the problem differ within twice their
    /// bits and a multiple takes as many again, so four times the bits keep the units apart.
    fn beyond_all(&self) -> BigRational {
        power_of_two(4 * self.bits * self.units.len() as u64)
    }

    pub(crate) fn add_infinite(&mut self) -> BigRational {
        let unit = self.beyond_all();
        self.units.insert(0, unit.clone());
        unit
    }

    pub(crate) fn add_infinitesimal(&mut self) -> BigRational {
        let unit = self.beyond_all().recip();
        self.units.push(unit.clone());
        unit
    }

    /// The greatest value of the term of `climb`.
    pub(crate) fn search(&self, climb: &mut Climb<impl Solver>) -> Result<Scaled, Reason> {
        if self.units.len() == 1 {
            return climb.run(Some(self.bits)).map(Scaled::plain);
        }
        if climb.is_at_least(&self.beyond_all())? {
            return Ok(Scaled::plain(Optimum::Unbounded));
        }
        let mut total = BigRational::zero();
        let mut multiples = Vec::new();
        for unit in &self.units {
            let multiple = self.multiple(climb, &total, unit)?;
            total += &multiple * unit;
            multiples.push(multiple);
        }
        let exact = if !climb.is_at_least(&(&total - self.beyond_all().recip()))? {
            return Err(does_not_settle());
        } else if !climb.is_at_least(&total)? {
            Optimum::Approached(total)
        } else if !climb.improves()? && *climb.value() == total {
            Optimum::Reached(total)
        } else {
            return Err(does_not_settle());
        };
        let meaning = self.meaning(multiples).unwrap_or_else(|| exact.clone());
        Ok(Scaled { exact, meaning })
    }

    /// How many times `unit` the optimum lies above `base`, but for smaller units.
    fn multiple(
        &self,
        climb: &mut Climb<impl Solver>,
        base: &BigRational,
        unit: &BigRational,
    ) -> Result<BigRational, Reason> {
        // It is more than the smaller units add up to, and less than two fractions of the problem differ by.
        let margin = power_of_two(2 * self.bits + 3).recip();
        let mut low: Option<BigRational> = None;
        let mut high: Option<BigRational> = None;
        let mut is_halving = false;
        loop {
            // The simplest fraction is the likeliest, and one from the middle makes sure of progress.
            is_halving = !is_halving;
            let guess = match (&low, &high) {
                (None, None) => BigRational::zero(),
                (Some(low), None) => (low + low).ceil(),
                (None, Some(high)) => (high + high).floor(),
                (Some(low), Some(high)) if is_halving => {
                    let third = (high - low) / BigInt::from(3);
                    simplest(&(low + &third), &(high - &third))
                }
                (Some(low), Some(high)) => simplest(low, high),
            };
            let below = &guess - &margin;
            let above = &guess + &margin;
            if climb.is_at_least(&(base + &above * unit))? {
                low = Some(above);
            } else if !climb.is_at_least(&(base + &below * unit))? {
                high = Some(below);
            } else {
                return Ok(simplest(&(below - &margin), &(above + &margin)));
            }
        }
    }

    /// What the sum of these multiples of the units stands for. `None` if it is an ordinary number.
    fn meaning(&self, multiples: Vec<BigRational>) -> Option<Optimum> {
        let mut limit = BigRational::zero();
        for (unit, multiple) in self.units.iter().zip(multiples) {
            if unit.is_one() {
                limit = multiple;
            } else if multiple.is_zero() {
                continue;
            } else if *unit < BigRational::one() {
                return Some(Optimum::Near {
                    limit,
                    slope: multiple,
                });
            } else if multiple.is_positive() {
                return Some(Optimum::Unbounded);
            } else {
                return Some(Optimum::Receding);
            }
        }
        None
    }
}

impl Scaled {
    /// An optimum in which no unit has a part.
    pub(crate) fn plain(optimum: Optimum) -> Scaled {
        Scaled {
            exact: optimum.clone(),
            meaning: optimum,
        }
    }
}
