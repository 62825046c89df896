//! Linear terms in a normal form, so that multiples of one sum share a variable.

use potens_linear::{Delta, Rational};

use super::{Arithmetic, Relation};

/// `scale * var + offset`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Affine {
    pub(crate) var: Option<(usize, Rational)>,
    pub(crate) offset: Rational,
}

impl Affine {
    /// `sum + offset`, where the sum is of unknowns, in any order and perhaps repeated.
    pub(crate) fn new(
        arithmetic: &mut Arithmetic,
        mut sum: Vec<(usize, Rational)>,
        offset: Rational,
    ) -> Affine {
        sum.sort_by_key(|entry| entry.0);
        sum.dedup_by(|later, earlier| {
            if later.0 == earlier.0 {
                earlier.1 = &earlier.1 + &later.1;
            }
            later.0 == earlier.0
        });
        sum.retain(|entry| !entry.1.is_zero());
        let var = sum.first().map(|first| {
            let factor = Rational::primitive_factor(sum.iter().map(|entry| &entry.1));
            let factor = if first.1.numerator().is_negative() {
                -&factor
            } else {
                factor
            };
            let var = arithmetic.variable_for(
                sum.iter()
                    .map(|(var, coefficient)| (*var, (coefficient * &factor).floor()))
                    .collect(),
            );
            (var, &Rational::ONE / &factor)
        });
        Affine { var, offset }
    }

    pub(crate) fn value(&self, arithmetic: &Arithmetic) -> Delta {
        let mut value = Delta::new(self.offset.clone(), 0);
        self.var
            .iter()
            .for_each(|(var, scale)| value.add_scaled(scale, &arithmetic.value(*var)));
        value
    }

    /// The relation that says it is 0, or else whether it is.
    pub(crate) fn is_zero(&self, arithmetic: &Arithmetic) -> Result<Relation, bool> {
        let (var, scale) = self.var.as_ref().ok_or(self.offset.is_zero())?;
        let value = Delta::new(&(-&self.offset) / scale, 0);
        if arithmetic.simplex.is_integer(*var) && !value.is_integer() {
            Err(false)
        } else {
            Ok(Relation {
                var: *var,
                value,
                is_equation: true,
            })
        }
    }
}
