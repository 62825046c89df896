//! Cuts and divisibility conflicts, read off one row.
//!
//! If an integer variable is basic at a fraction and the other variables of its row sit at bounds, then they must
//! move far enough from those bounds to reach the next integer on one side or the other. Gomory's mixed-integer cut
//! is the linear inequality that both cases share.

use crate::{Int, Rational, Side, Simplex, Tag};

/// `sum >= least` holds at every integer solution of the bounds `premises`, and fails at the present values.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GomoryCut {
    /// Variables and their coefficients.
    pub sum: Vec<(usize, Rational)>,
    /// The least value of the sum.
    pub least: Rational,
    /// The bounds it rests on.
    pub premises: Vec<Tag>,
}

impl Simplex {
    /// A cut from the row of `var`, an integer variable with a fractional value.
    pub fn gomory_cut(&self, var: usize) -> Option<GomoryCut> {
        let row = self.tableau.row_of(var)?;
        let below = self.value(var).real.fraction();
        let above = &Rational::ONE - &below;
        if below.is_zero() || !self.value(var).delta.is_zero() {
            return None;
        }
        let mut cut = GomoryCut {
            sum: Vec::new(),
            least: Rational::ONE,
            premises: Vec::new(),
        };
        for (place, entry) in self.tableau.row(row).iter().enumerate().skip(1) {
            let (other, slope) = (entry.var as usize, self.tableau.slope(row, place));
            let value = Some(self.value(other)).filter(|value| value.delta.is_zero())?;
            let is_whole = self.is_integer(other) && value.is_integer();
            if is_whole && slope.is_integer() {
                continue;
            }
            if self.is_fixed(other) {
                cut.premises.extend(self.both_tags(other));
                continue;
            }
            let at = |side| {
                self.bound(other, side)
                    .filter(|bound| bound.value == *value)
                    .map(|bound| (side, bound.tag))
            };
            let (side, tag) = at(Side::Lower).or_else(|| at(Side::Upper))?;
            let rise = if side == Side::Lower { slope } else { -&slope };
            let weight = match () {
                () if is_whole => (&rise.fraction() / &above).min(&(-&rise).fraction() / &below),
                () if rise.numerator().is_positive() => &rise / &above,
                () => &(-&rise) / &below,
            };
            let coefficient = if side == Side::Lower {
                weight
            } else {
                -&weight
            };
            cut.least = &cut.least + &(&coefficient * &value.real);
            cut.sum.push((other, coefficient));
            cut.premises.push(tag);
        }
        Some(cut)
    }

    fn both_tags(&self, var: usize) -> impl Iterator<Item = Tag> {
        self.variables[var]
            .bounds
            .iter()
            .flatten()
            .map(|bound| bound.tag)
    }

    /// A conflict, if the fixed variables in the row of `var` sum to something that the others cannot make up.
    pub fn divisibility_conflict(&self, var: usize) -> Option<Vec<Tag>> {
        let entries = self.tableau.row(self.tableau.row_of(var)?);
        if !entries
            .iter()
            .all(|entry| self.is_integer(entry.var as usize))
        {
            return None;
        }
        let divisor = Int::gcd_of(
            entries
                .iter()
                .filter(|entry| !self.is_fixed(entry.var as usize))
                .map(|entry| &entry.coefficient),
        );
        if divisor <= Int::ONE {
            return None;
        }
        let (mut sum, mut tags) = (Int::ZERO, Vec::new());
        for entry in entries
            .iter()
            .filter(|entry| !entry.coefficient.mod_floor(&divisor).is_zero())
        {
            sum += &(&entry.coefficient * &self.value(entry.var as usize).floor());
            tags.extend(self.both_tags(entry.var as usize));
        }
        (!sum.mod_floor(&divisor).is_zero()).then_some(tags)
    }
}
