//! From an outline to a refutation: its hints become lemmas, and those that the refutation uses are proved in turn.

use potens_core::outline::Hint;
use potens_core::{Limits, Sort, Term, Terms};
use potens_proof::internal::Rule;
use rustc_hash::FxHashMap;

use crate::Advisor;
use crate::axioms::{Given, Lemma};
use crate::draft::{Draft, Id};
use crate::facts::Fact;
use crate::hints::{Lemmas, Owed};
use crate::holes::{ENGINE, Failure, ROWS};
use crate::leaves;
use crate::search::{self};
use crate::translation::Translation;

pub(crate) struct Prover<'a> {
    pub(crate) draft: Draft<'a>,
    pub(crate) advisor: Advisor<'a>,
    pub(crate) limits: &'a Limits,
    /// For each sort, the parameter at which the rows of cuts are proved.
    pub(crate) row_indices: FxHashMap<Sort, Term>,
}

impl<'a> Prover<'a> {
    pub(crate) fn new<'b: 'a>(
        terms: &'a mut Terms,
        formulas: &[Term],
        advisor: Advisor<'b>,
        limits: &'a Limits,
    ) -> Self {
        Prover {
            draft: Draft::new(terms, formulas),
            advisor,
            limits,
            row_indices: FxHashMap::default(),
        }
    }

    /// A step that denies some of the assumptions that `facts` rest on, from what is `given` and from `outline`.
    fn refute(
        &mut self,
        facts: &[Fact],
        given: Given,
        outline: &[Hint],
        translation: &mut Translation,
    ) -> Result<Id, Failure> {
        let lemmas = |sets_rows_apart| Lemmas {
            given: given.clone(),
            owed: FxHashMap::default(),
            sets_rows_apart,
        };
        match self.search(facts, lemmas(true), outline, translation) {
            Err(Failure::Rows) => self.search(facts, lemmas(false), outline, translation),
            result => result,
        }
    }

    /// One try at that. It fails if the rows of a cut turn out not to follow from its premises.
    fn search<'h>(
        &mut self,
        facts: &[Fact],
        mut lemmas: Lemmas<'h>,
        outline: &'h [Hint],
        translation: &mut Translation,
    ) -> Result<Id, Failure> {
        let (is_plain, mut assumed) = (lemmas.given.is_plain, Vec::new());
        for fact in facts {
            match fact
                .step
                .filter(|&step| self.draft.clause(step) == [fact.formula])
            {
                Some(step) => lemmas.given.lemmas.push(Lemma::new(step)),
                None => assumed.push(*fact),
            }
        }
        for hint in outline {
            self.limits.poll().or(Err(Failure::Limit))?;
            self.take_hint(hint, translation, &mut lemmas);
        }
        let assumptions: Vec<Term> = assumed.iter().map(|fact| fact.formula).collect();
        let last = search::refute(&mut self.draft, lemmas.given, &assumptions, self.limits)?;
        for id in self.draft.needed(last) {
            let is_of_engine =
                matches!(&self.draft.steps[id].rule, Rule::Hole(name) if name == ENGINE);
            let leaf = (is_of_engine && !is_plain).then_some(Owed::Leaf);
            if let Some(owed) = lemmas.owed.get(&id).copied().or(leaf) {
                self.fill(id, owed, translation);
                if matches!(&self.draft.steps[id].rule, Rule::Hole(name) if name == ROWS) {
                    return Err(Failure::Rows);
                }
            }
        }
        Ok(self.draft.discharge(last, &assumed))
    }

    /// A step whose literals are in the valid `clause`.
    pub(crate) fn prove_clause(
        &mut self,
        clause: &[Term],
        given: Given,
        outline: &[Hint],
        translation: &mut Translation,
    ) -> Option<Id> {
        let denial = |&literal: &Term| Fact {
            formula: self.draft.terms.not(literal),
            step: None,
        };
        let denials: Vec<Fact> = clause.iter().map(denial).collect();
        translation.learn(self.draft.terms, outline);
        self.refute(&denials, given, outline, translation).ok()
    }

    /// Tries to justify `hole`, whose clause is valid.
    fn fill(&mut self, hole: Id, owed: Owed, translation: &mut Translation) {
        let clause = self.draft.clause(hole).to_vec();
        let proof = match owed {
            Owed::Outline(outline) => {
                self.prove_clause(&clause, Given::default(), outline, translation)
            }
            Owed::Change(change) => {
                let given = change.given(&mut self.draft);
                self.prove_clause(&clause, given, &[], translation)
            }
            Owed::Rows(rows) => self.prove_rows(&clause, rows, translation),
            Owed::Leaf => leaves::justify(&mut self.draft, &clause, self.limits).or_else(|| {
                let given = Given {
                    is_plain: true,
                    ..Given::default()
                };
                self.prove_clause(&clause, given, &[], translation)
            }),
        };
        if let Some(proof) = proof {
            self.draft.fill(hole, proof);
        }
    }

    /// A step that denies some of the assumptions that `facts` rest on, by the solver's `outline` for them.
    pub(crate) fn follow(
        &mut self,
        facts: Vec<Fact>,
        outline: &[Hint],
        translation: &mut Translation,
    ) -> Result<Id, Failure> {
        translation.learn(self.draft.terms, outline);
        let facts = self.draft.prepare(facts, outline, translation);
        self.refute(&facts, Given::default(), outline, translation)
    }

    /// The empty clause, from the assertions `formulas`.
    pub(crate) fn refute_problem(&mut self, formulas: &[Term], outline: &[Hint]) -> Id {
        let assume = |&formula: &Term| Fact {
            formula,
            step: Some(
                self.draft
                    .add(Rule::Assume, vec![formula], Vec::new(), Vec::new()),
            ),
        };
        let facts: Vec<Fact> = formulas.iter().map(assume).collect();
        let mut translation = Translation::default();
        let result = if outline.iter().any(|hint| matches!(hint, Hint::Step { .. })) {
            translation.learn(self.draft.terms, outline);
            let steps = self.prove_steps(outline, &mut translation);
            steps.and_then(|steps| {
                let lemmas = steps.into_iter().map(Lemma::new).collect();
                self.refute(
                    &facts,
                    Given {
                        lemmas,
                        is_plain: true,
                        ..Given::default()
                    },
                    &[],
                    &mut translation,
                )
            })
        } else if outline.is_empty() {
            let facts = self.draft.factor(facts);
            self.follow(facts, outline, &mut translation)
        } else {
            self.follow(facts, outline, &mut translation)
        };
        let is_empty = |clause: &[Term]| clause.iter().all(|&literal| literal == Term::FALSE);
        let result = result.and_then(|last| {
            is_empty(self.draft.clause(last))
                .then_some(last)
                .ok_or(Failure::Search)
        });
        result.unwrap_or_else(|failure| self.draft.hole(failure.hole(), Vec::new(), Vec::new()))
    }
}
