//! What the rules know beside their arguments: the problem, and the constants that the proof has introduced.

use potens_core::{FiniteSorts, Op, Sort, Term, TermMap, TermSet, Terms};

use crate::rules::{Constraint, Flaw};

/// The problem, and the constants of a proof.
pub struct Context {
    pub(crate) assertions: TermSet,
    /// The declared sorts that the problem says are finite.
    pub(crate) finite_sorts: FiniteSorts,
    /// For each witness, the quantifier that fails there if it fails anywhere.
    witnesses: TermMap<Term>,
    /// Constants that stand for any value.
    parameters: TermSet,
    pub(crate) constraints: TermMap<Option<Constraint>>,
}

impl Context {
    /// The context for a proof that refutes `formulas`.
    pub fn new(terms: &Terms, formulas: &[Term]) -> Context {
        Context {
            assertions: formulas.iter().copied().collect(),
            finite_sorts: FiniteSorts::stated(terms, formulas),
            witnesses: TermMap::default(),
            parameters: TermSet::default(),
            constraints: TermMap::default(),
        }
    }

    /// A new constant at which the closed `quantifier` fails, if it fails anywhere.
    pub fn witness(&mut self, terms: &mut Terms, quantifier: Term) -> Term {
        let witness = terms.fresh("witness", terms.sort(terms.args(quantifier)[0]));
        self.witnesses.insert(witness, quantifier);
        witness
    }

    /// The quantifier that `term` is the witness for, if it is one.
    pub fn quantifier_of(&self, term: Term) -> Option<Term> {
        self.witnesses.get(&term).copied()
    }

    /// A new constant that stands for any value of `sort`.
    pub fn parameter(&mut self, terms: &mut Terms, sort: Sort) -> Term {
        let parameter = terms.fresh("parameter", sort);
        self.parameters.insert(parameter);
        parameter
    }

    /// Whether [`Context::parameter`] has made `term`.
    pub fn is_parameter(&self, term: Term) -> bool {
        self.parameters.contains(&term)
    }

    /// Whether the type of `root` shows that it is *proper*: each set in its value is finite, and each bag is a bag.
    /// Symbols give proper values, and variables range over them.
    pub fn is_proper(&self, terms: &Terms, root: Term) -> bool {
        // The type of a bag does not say that its cells are natural numbers.
        let mut has_natural_cells = true;
        let has_bags = |term| terms.has_bag_part(terms.sort(term));
        terms.walk_where(&[root], &mut TermSet::default(), has_bags, |term| {
            has_natural_cells &= match terms.op(term) {
                _ if !terms.is_bag(terms.sort(term)) => true,
                Op::Constant => !terms.is_predicate(term),
                op => !matches!(op, Op::Lambda | Op::Store),
            };
            has_natural_cells
        });
        has_natural_cells && self.finite_sorts.has_value(terms, root)
    }

    /// Literals of which one holds if some of `values` is an infinite set, which makes what takes it undefined.
    pub(crate) fn doubts_of_sets(&self, terms: &mut Terms, values: &[Term]) -> Vec<Term> {
        let mut doubts = Vec::new();
        for &value in values {
            if self.finite_sorts.lacks_set(terms, value) {
                let is_finite = terms.is_finite(value);
                if !self.assertions.contains(&is_finite) {
                    doubts.push(terms.not(is_finite));
                }
            }
        }
        doubts
    }

    /// Literals of which one holds if some of `values` is not proper.
    pub(crate) fn doubts(&self, terms: &mut Terms, values: &[Term]) -> Result<Vec<Term>, Flaw> {
        let mut doubts = Vec::new();
        for &value in values {
            if !self.is_proper(terms, value) {
                let is_proper = crate::rules::properness(terms, value)?;
                doubts.push(terms.not(is_proper));
            }
        }
        Ok(doubts)
    }

    /// The same for the indices that are written in `roots`. A variable would pass over one that is not proper.
    pub(crate) fn doubts_of_writes(
        &self,
        terms: &mut Terms,
        roots: &[Term],
    ) -> Result<Vec<Term>, Flaw> {
        let is_indexed_by_sets = |sort| {
            terms
                .collection(sort)
                .is_some_and(|(index, _)| terms.has_sets(index))
        };
        if !terms.sorts().any(is_indexed_by_sets) {
            return Ok(Vec::new());
        }
        let mut indices = terms.subterms(&terms.with_definitions(roots));
        indices.retain(|&term| terms.op(term) == Op::Store);
        let mut indices: Vec<Term> = indices
            .into_iter()
            .map(|write| terms.args(write)[1])
            .collect();
        indices.retain(|&index| !self.is_proper(terms, index));
        if !indices.iter().all(|&index| terms.is_closed(index)) {
            return Err("an index that is written may hold an infinite set");
        }
        self.doubts(terms, &indices)
    }
}
