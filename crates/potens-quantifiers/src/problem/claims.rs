//! The claims that a problem denies at constants, as it does if it comes with its existentials taken away.
//!
//! What the ground formulas say of an integer constant is a property with a witness. So there is a least such witness.

use std::collections::BTreeMap;

use potens_core::{Op, Role, Sort, Term, TermMap, Terms, tuning};

use super::{Denial, Problem};

fn constants(terms: &Terms, formulas: &[Term]) -> Vec<Term> {
    let mut parts = terms.subterms(formulas);
    parts.retain(|&part| terms.is_free_constant(part));
    parts
}

/// That `formulas` hold for no values of `constant`, and of the Skolem constants that they have.
fn denial(terms: &mut Terms, constant: Term, formulas: &[Term]) -> Denial {
    let mut witnesses = constants(terms, formulas);
    witnesses.retain(|&other| {
        let is_skolem =
            matches!(terms.role(other), Some(Role::Fresh)) && terms.sort(other) != Sort::BOOL;
        other == constant || (is_skolem && !terms.has_collection_part(terms.sort(other)))
    });
    let variable_for = |&witness: &Term| terms.variable(terms.sort(witness));
    let variables: Vec<Term> = witnesses.iter().map(variable_for).collect();
    let mut renaming: TermMap<Term> =
        std::iter::zip(witnesses.clone(), variables.clone()).collect();
    let property = terms.and(formulas);
    let property = terms.substitute(property, &mut renaming);
    let claim = terms.not(property);
    Denial {
        quantifier: terms.forall_many(&variables, claim),
        witnesses,
    }
}

impl Problem {
    /// One for each integer constant that the ground formulas speak of.
    pub(crate) fn denials_at_constants(&self, terms: &mut Terms) -> Vec<Denial> {
        let mut properties: BTreeMap<Term, Vec<Term>> = BTreeMap::new();
        for formula in self.formulas() {
            for part in terms.conjuncts(formula) {
                if terms.op(part) == Op::Forall {
                    continue;
                }
                for constant in constants(terms, &[part]) {
                    properties.entry(constant).or_default().push(part);
                }
            }
        }
        properties.retain(|&constant, formulas| {
            terms.sort(constant) == Sort::INT
                && (2..=tuning::MOST_FORMULAS_FOR_INDUCTION.count()).contains(&formulas.len())
        });
        let denial_of =
            |(constant, formulas): (Term, Vec<Term>)| denial(terms, constant, &formulas);
        properties.into_iter().map(denial_of).collect()
    }
}
