//! The implicant: the case that a candidate is in, with its linear constraints indexed by their unknowns.
//!
//! Counts are compared with these constraints and not only with the candidate's numbers. A cut found in that way
//! refutes the whole case at once, and a solution found in that way is a model for it. Nothing here has to be sound:
//! it only chooses which cut to try.

use std::collections::BTreeSet;

use potens_core::theory::Candidate;
use potens_core::{Sort, Term, TermMap, TermSet, Terms, Value};

use crate::totals::{Case, CaseReader, Constraint};

pub(crate) struct Implicant {
    pub(crate) case: Case,
    /// For each unknown, the linear constraints that it is in.
    uses: TermMap<Vec<usize>>,
}

impl Implicant {
    /// Finds enough literals of `candidate` to imply `formulas`, which hold in it.
    pub(crate) fn new(
        terms: &Terms,
        candidate: &mut dyn Candidate,
        formulas: &[Term],
    ) -> Implicant {
        let valuation = |term: Term| match terms.sort(term) {
            Sort::BOOL => candidate.truth(terms, term).ok().map(Value::Bool),
            _ => candidate.value(terms, term).ok(),
        };
        let mut case = Case::default();
        CaseReader::with_values(terms, valuation).extend(&mut case, formulas);
        let mut uses: TermMap<Vec<usize>> = TermMap::default();
        for (place, constraint) in case.constraints.iter().enumerate() {
            for &(unknown, _) in &constraint.sum {
                uses.entry(unknown).or_default().push(place);
            }
        }
        Implicant { case, uses }
    }

    /// The linear constraints that are connected with `unknowns`, other than through `is_fixed` terms.
    pub(crate) fn connected(
        &self,
        unknowns: &[Term],
        is_fixed: impl Fn(Term) -> bool,
    ) -> Vec<&Constraint> {
        let constraints = &self.case.constraints;
        let mut open = unknowns.to_vec();
        let mut seen: TermSet = unknowns.iter().copied().collect();
        let mut places = BTreeSet::new();
        while let Some(unknown) = open.pop() {
            for &place in self.uses.get(&unknown).into_iter().flatten() {
                if places.insert(place) {
                    let others = constraints[place].sum.iter().map(|&(other, _)| other);
                    open.extend(others.filter(|&other| !is_fixed(other) && seen.insert(other)));
                }
            }
        }
        places
            .into_iter()
            .map(|place| &constraints[place])
            .collect()
    }
}
