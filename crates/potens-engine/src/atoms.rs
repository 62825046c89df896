//! Literals for linear constraints. Constraints that are multiples of each other share one.

use potens_linear::{Delta, Rational};

use crate::arithmetic::{Arithmetic, Relation};
use crate::lit::Lit;
use crate::search::Search;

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

impl Search {
    /// The literal for `relation`.
    pub(crate) fn relation(&mut self, relation: Relation) -> Lit {
        self.theories
            .arithmetic
            .lit_for(&relation)
            .unwrap_or_else(|| {
                let lit = self.add_variable();
                self.theories.meanings[lit.var()].bound =
                    Some(self.theories.arithmetic.add_atom(relation, lit));
                lit
            })
    }

    /// The literal for `var <= value`.
    pub(crate) fn at_most(&mut self, var: usize, value: Delta) -> Lit {
        let value = if self.theories.arithmetic.simplex.is_integer(var) {
            value.floor().into()
        } else {
            value
        };
        self.relation(Relation {
            var,
            value,
            is_equation: false,
        })
    }

    /// The literal for `affine <= 0`.
    pub(crate) fn not_positive(&mut self, affine: &Affine) -> Lit {
        let Some((var, scale)) = &affine.var else {
            return Lit::TRUE.signed(affine.offset <= Rational::ZERO);
        };
        let bound = &(-&affine.offset) / scale;
        if scale.numerator().is_positive() {
            self.at_most(*var, Delta::new(bound, 0))
        } else {
            !self.at_most(*var, Delta::new(bound, -1))
        }
    }

    /// Makes `lit` mean `relation` as well.
    pub(crate) fn attach_relation(&mut self, relation: Relation, lit: Lit) {
        let is_unused = lit.is_positive()
            && self.trail.value(lit).is_none()
            && self.theories.meanings[lit.var()].bound.is_none();
        if is_unused && self.theories.arithmetic.lit_for(&relation).is_none() {
            self.theories.meanings[lit.var()].bound =
                Some(self.theories.arithmetic.add_atom(relation, lit));
        } else {
            let other = self.relation(relation);
            self.equate(lit, other);
        }
    }

    /// Makes `lit` mean that two nodes are equal as well.
    pub(crate) fn attach_equality(&mut self, a: u32, b: u32, lit: Lit) {
        // The theories are not told again of a literal that is on the trail already.
        let carrier = if self.trail.value(lit).is_none() {
            lit
        } else {
            self.add_variable()
        };
        self.theories.meanings[carrier.var()]
            .equalities
            .push(self.theories.congruence.add_atom(a, b, carrier));
        self.equate(lit, carrier);
    }

    pub(crate) fn equate(&mut self, a: Lit, b: Lit) {
        if a != b {
            self.add_clause(&[!a, b]);
            self.add_clause(&[a, !b]);
        }
    }
}
