//! Taking what their branches share out of the `ite`s of integers, as the engine does when it is not recording.

use potens_core::{Feature, Op, Term, TermSet};
use potens_engine::factored_choice;
use potens_proof::internal::Rule;

use crate::draft::Draft;
use crate::facts::Fact;
use crate::holes::ENGINE;

/// Each pass goes through all the formulas, and takes the innermost `ite`s.
const MOST_PASSES: usize = 40;

impl Draft<'_> {
    /// The innermost closed `ite`s in `formula` that have a simpler form, each with that form and the equation.
    fn simpler_choices(&mut self, formula: Term) -> Vec<(Term, Term, Fact)> {
        let (mut found, mut changed) = (Vec::new(), TermSet::default());
        for term in self.terms.subterms(&[formula]) {
            if self
                .terms
                .args(term)
                .iter()
                .any(|arg| changed.contains(arg))
            {
                changed.insert(term);
            } else if self.terms.is_closed(term)
                && !self.terms.has(term, Feature::Nonlinear)
                && let Some(factored) = factored_choice(self.terms, term)
            {
                let formula = self.terms.eq(term, factored);
                let step = Some(self.hole(ENGINE, vec![formula], Vec::new()));
                changed.insert(term);
                found.push((term, factored, Fact { formula, step }));
            }
        }
        found
    }

    fn factor_once(&mut self, fact: Fact) -> Option<Fact> {
        let simpler = self.simpler_choices(fact.formula);
        let (olds, news): (Vec<Term>, Vec<Term>) = simpler.iter().map(|own| (own.0, own.1)).unzip();
        let formula = self.terms.substitute(
            fact.formula,
            &mut std::iter::zip(olds.clone(), news.clone()).collect(),
        );
        let id = (formula != fact.formula)
            .then(|| self.axiom(Rule::Rewrite, &[&[fact.formula], &olds, &news]))??;
        let equations: Vec<Fact> = simpler.into_iter().map(|own| own.2).collect();
        let equivalence = self.infer(self.clause(id)[0], id, &equations);
        let id = self.axiom(Rule::EquivPos2, &[&[fact.formula, formula]])?;
        Some(self.infer(formula, id, &[equivalence, fact]))
    }

    /// `facts` with their `ite`s factored. Each must be a unit clause.
    pub(crate) fn factor(&mut self, mut facts: Vec<Fact>) -> Vec<Fact> {
        let has_choice = |own: &mut Fact| {
            self.terms.has(own.formula, Feature::Choice) && self.terms.op(own.formula) != Op::Forall
        };
        let choosing: Vec<Fact> = facts.extract_if(.., has_choice).collect();
        for fact in self.join(&choosing) {
            let passes = std::iter::successors(Some(fact), |&own| self.factor_once(own));
            facts.extend(passes.take(MOST_PASSES).last());
        }
        facts
    }
}
