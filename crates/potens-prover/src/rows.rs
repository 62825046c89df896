//! Proving what a cut says of its rows, in a search of its own.
//!
//! The row is that of a parameter, which all cuts over one sort have in common. So they share terms and simple steps.

use potens_core::{Op, Term};

use crate::axioms::{Given, Lemma};
use crate::diagram;
use crate::draft::{Id, normal};
use crate::hints::{Lemmas, Owed};
use crate::holes::ROWS;
use crate::prover::Prover;
use crate::translation::Translation;

impl Prover<'_> {
    /// The step `cut` with `premises` in place of what it says of the rows. That those follow is owed.
    pub(crate) fn without_rows(
        &mut self,
        cut: Id,
        premises: &[Term],
        lemmas: &mut Lemmas,
    ) -> Option<Lemma> {
        let draft = &mut self.draft;
        let (denial, rest) = draft.steps[cut].clause.split_first()?;
        let rows = draft.terms.not(*denial);
        (draft.terms.op(rows) == Op::Forall).then_some(())?;
        let denials: Vec<Term> = premises.iter().map(|&own| draft.terms.not(own)).collect();
        let clause = [rest, &denials].concat();
        let hole = draft.hole(ROWS, normal(denials.into_iter().chain([rows])), Vec::new());
        lemmas.owed.insert(hole, Owed::Rows(rows));
        Some(Lemma::new(draft.resolution(clause, vec![hole, cut])))
    }

    /// A step whose literals are in `clause`, which has the quantifier `rows` and the denials of its premises.
    pub(crate) fn prove_rows(
        &mut self,
        clause: &[Term],
        rows: Term,
        translation: &mut Translation,
    ) -> Option<Id> {
        let draft = &mut self.draft;
        let opening = draft.skolem(rows)?;
        let witness = draft.steps[opening].args[0][0];
        let is_witness = |&term: &Term| draft.context.quantifier_of(term).is_some();
        // No value may be put for a parameter in a clause that has a witness.
        let index = if draft.terms.subterms(clause).iter().any(is_witness) {
            witness
        } else {
            let sort = draft.terms.sort(witness);
            *self
                .row_indices
                .entry(sort)
                .or_insert_with(|| draft.context.parameter(draft.terms, sort))
        };
        let row = draft.terms.open(rows, index);
        let given = Given {
            lemmas: diagram::lemmas(draft, row, self.limits).unwrap_or_default(),
            row_index: Some(index),
            ..Given::default()
        };
        let claim: Vec<Term> = clause
            .iter()
            .map(|&own| if own == rows { row } else { own })
            .collect();
        let mut proof = self.prove_clause(&claim, given, &[], translation)?;
        if index != witness {
            proof = self.draft.specialise(proof, &[index], &[witness])?;
        }
        let draft = &mut self.draft;
        // The constructors may simplify the row at the witness in another way.
        let holds = draft.terms.not(draft.steps[opening].clause[1]);
        let fits = |own: &Term| *own == holds || *own == Term::FALSE || clause.contains(own);
        draft
            .clause(proof)
            .iter()
            .all(fits)
            .then(|| draft.resolution(clause.to_vec(), vec![opening, proof]))
    }
}
