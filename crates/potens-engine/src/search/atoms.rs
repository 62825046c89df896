//! Literals for linear constraints and for equalities of nodes. Constraints that are multiples of each other share one.

use potens_linear::{Delta, Rational};

use super::Search;
use crate::arithmetic::{Affine, Relation};
use crate::sat::Lit;

impl Search {
    /// The literal for `relation`.
    pub(crate) fn relation(&mut self, relation: Relation) -> Lit {
        self.propagators
            .arithmetic
            .lit_for(&relation)
            .unwrap_or_else(|| {
                let lit = self.add_variable();
                self.propagators.meanings[lit.var()].bound =
                    Some(self.propagators.arithmetic.add_atom(relation, lit));
                lit
            })
    }

    /// The literal for `var <= value`.
    pub(crate) fn at_most(&mut self, var: usize, value: Delta) -> Lit {
        let value = if self.propagators.arithmetic.simplex.is_integer(var) {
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

    /// Adds that the equation with this number holds just if neither side is below the other.
    pub(crate) fn split_equation(&mut self, atom: u32) {
        let (relation, equal) = self.propagators.arithmetic.atoms[atom as usize].clone();
        let below = self.at_most(relation.var, Delta::new(relation.value.real.clone(), -1));
        let not_above = self.at_most(relation.var, relation.value);
        self.add_clause(&[equal, below, !not_above]);
        self.add_clause(&[!equal, not_above]);
        self.add_clause(&[!equal, !below]);
        self.add_clause(&[!below, not_above]);
    }

    /// Makes `lit` mean `relation` as well.
    pub(crate) fn attach_relation(&mut self, relation: Relation, lit: Lit) {
        let is_unused = lit.is_positive()
            && self.trail.value(lit).is_none()
            && self.propagators.meanings[lit.var()].bound.is_none();
        if is_unused && self.propagators.arithmetic.lit_for(&relation).is_none() {
            self.propagators.meanings[lit.var()].bound =
                Some(self.propagators.arithmetic.add_atom(relation, lit));
        } else {
            let other = self.relation(relation);
            self.equate(lit, other);
        }
    }

    /// Makes `lit` mean that two nodes are equal as well.
    pub(crate) fn attach_equality(&mut self, a: u32, b: u32, lit: Lit) {
        // The propagators are not told again of a literal that is on the trail already.
        let carrier = if self.trail.value(lit).is_none() {
            lit
        } else {
            self.add_variable()
        };
        self.propagators.meanings[carrier.var()]
            .equalities
            .push(self.propagators.egraph.add_atom(a, b, carrier));
        if let Some(log) = self.clauses.log.as_mut().filter(|_| carrier != lit) {
            log.copies.insert(carrier.var(), lit);
        }
        self.equate(lit, carrier);
    }

    pub(crate) fn equate(&mut self, a: Lit, b: Lit) {
        if a != b {
            self.add_clause(&[!a, b]);
            self.add_clause(&[a, !b]);
        }
    }
}
