//! What a refutation leaves behind: its core, the outline of its proof, and its facts.

use potens_core::outline::{Hint, Outline};
use potens_core::{
    Limits, NamedPositions, Outcome, Query, Solver, Term, Terms, needed, translate_core, tuning,
};

use super::Refutation;
use super::explanation::Editor;

impl<S: Solver> Refutation<S> {
    /// The outcome of a refutation with this lowered `core`. It also gives the outline and the facts, if they are wanted.
    pub(super) fn conclude(
        &mut self,
        terms: &mut Terms,
        mut query: Query,
        core: &[Term],
    ) -> Outcome {
        if query.outline.is_some() || self.settings.is_explained {
            let ground_outline = Outline::default();
            let used = self.used_lemmas(terms, query.reborrow(), &ground_outline);
            let laws = self.laws_of_products(terms, query.reborrow(), &used);
            let ground = &mut self.memory.ground;
            let mut hints: Vec<Hint> = ground_outline.take();
            hints.retain(|hint| {
                matches!(
                    hint,
                    Hint::Name { .. } | Hint::Operator { .. } | Hint::Theory { .. }
                )
            });
            hints.extend(ground.hints());
            hints.extend(laws);
            self.facts.clear();
            for (lowered, lemma) in &self.lemmas {
                if used.contains(lowered) {
                    hints.extend(lemma.hints(terms, ground));
                    self.facts.extend(lemma.explanation(terms, ground));
                } else {
                    hints.extend(lemma.preamble.iter().cloned());
                }
            }
            query.note(|| hints);
            if self.settings.is_explained {
                self.edit_facts(terms, &used, query.limits);
            }
        }
        let mut core = translate_core(query.assumptions, &self.assumptions, core);
        core.retain(|assumption| !self.granted.contains(assumption));
        core.extend(&self.granted);
        let formulas = self.formulas.iter().copied();
        Outcome::Unsat(NamedPositions::complete(
            terms,
            formulas,
            query.assumptions,
            core,
        ))
    }

    /// Makes the facts shorter. It takes the problem for granted, and those of the `used` lemmas that are quantifiers.
    fn edit_facts(&mut self, terms: &mut Terms, used: &[Term], limits: &Limits) {
        let mut solver = self.solver.fresh();
        let ground = &mut self.memory.ground;
        let quantifiers = used
            .iter()
            .filter(|&&lemma| ground.meaning(lemma).is_some());
        let granted = &self.assertions[..self.assertions.len() - 1];
        for &formula in granted.iter().chain(&self.assumptions).chain(quantifiers) {
            solver.assert(formula);
        }
        let mut editor = Editor {
            solver,
            ground,
            limits,
        };
        self.facts = editor.edit(terms, &self.facts);
    }

    /// The laws of products that a refutation from the `used` lemmas takes, after the names in them.
    fn laws_of_products(&self, terms: &mut Terms, mut query: Query, used: &[Term]) -> Vec<Hint> {
        if query.outline.is_none() || !self.memory.ground.keeps_products {
            return Vec::new();
        }
        let mut solver = self.solver.fresh();
        (self.assertions.iter().chain(&self.assumptions).chain(used))
            .for_each(|&formula| solver.assert(formula));
        let brief = (query.limits.clone()).with_separate_effort(tuning::EFFORT_FOR_FACTS.get());
        let outline = Outline::default();
        let mut ground_query = query.assuming(&[]).within(&brief).trial();
        ground_query.outline = Some(&outline);
        solver.solve(terms, ground_query);
        let mut hints = outline.take();
        hints.retain(|hint| match hint {
            Hint::Law { law, .. } => law.is_ground(),
            _ => matches!(hint, Hint::Name { .. } | Hint::Operator { .. }),
        });
        hints
    }

    /// Few of the lowered lemmas that are enough for the refutation.
    fn used_lemmas(&self, terms: &mut Terms, mut query: Query, outline: &Outline) -> Vec<Term> {
        let mut solver = self.solver.fresh();
        (self.assertions.iter().chain(&self.assumptions))
            .for_each(|&formula| solver.assert(formula));
        let all: Vec<Term> = self.lemmas.iter().map(|&(lowered, _)| lowered).collect();
        let brief = query
            .limits
            .clone()
            .with_separate_effort(tuning::EFFORT_FOR_FACTS.get());
        let mut core_of = |terms: &mut Terms, lemmas: &[Term]| {
            let mut ground_query = query.assuming(lemmas).within(&brief).trial();
            ground_query.outline = Some(outline);
            solver.solve(terms, ground_query).decided().ok()?.err()
        };
        match core_of(terms, &all) {
            Some(core) => needed(&core, |fewer| core_of(terms, fewer).is_some()),
            None => all,
        }
    }
}
