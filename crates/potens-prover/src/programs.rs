//! Proofs that go through a program a step at a time.
//!
//! Going back from the goal, each fact that is needed is proved from its step and the facts before. That proof has
//! parameters in place of the constants, so it serves for every step of the same shape.

use potens_core::outline::Hint;
use potens_core::{Role, Sort, Term, TermMap, TermSet};
use rustc_hash::FxHashMap;

use crate::draft::{Id, normal};
use crate::facts::Fact;
use crate::holes::Failure;
use crate::prover::Prover;
use crate::translation::Translation;

/// What the steps share.
#[derive(Default)]
struct Memory {
    parameters: FxHashMap<Sort, Vec<Term>>,
    /// For the premises of a step and the denial of a claim, with parameters: the step that denies some of them.
    lemmas: FxHashMap<Vec<Term>, Id>,
}

impl Prover<'_> {
    /// The constants of `formulas`, oldest first, each with a parameter.
    fn generalise(&mut self, formulas: &[Term], memory: &mut Memory) -> Vec<(Term, Term)> {
        let (terms, context) = (&mut *self.draft.terms, &mut self.draft.context);
        // A parameter would not lie in the universe.
        let has_universe = self.draft.names.symbols.contains_key("set.universe");
        let is_bounded = |term: Term| {
            matches!(terms.role(term), Some(Role::Declared)) && terms.has_sets(terms.sort(term))
        };
        let mut constants = terms.subterms(formulas);
        constants.retain(|&own| terms.is_free_constant(own) && !(has_universe && is_bounded(own)));
        let mut used = FxHashMap::<Sort, usize>::default();
        let mut with_parameter = |constant: Term| {
            let sort = terms.sort(constant);
            let (parameters, count) = (
                memory.parameters.entry(sort).or_default(),
                used.entry(sort).or_default(),
            );
            parameters.extend((parameters.len() == *count).then(|| context.parameter(terms, sort)));
            *count += 1;
            (constant, parameters[*count - 1])
        };
        constants.into_iter().map(&mut with_parameter).collect()
    }

    /// A step that denies some of `general`, which are the solver's `formulas` with the parameters of `pairs`.
    fn prove_lemma(&mut self, formulas: &[Term], general: &[Term], pairs: &[(Term, Term)]) -> Id {
        let outline = (self.advisor)(self.draft.terms, formulas, self.limits);
        let mut translation = Translation::default();
        pairs
            .iter()
            .for_each(|&(constant, parameter)| translation.identify(constant, parameter));
        let facts = general
            .iter()
            .map(|&formula| Fact {
                formula,
                step: None,
            })
            .collect();
        self.follow(facts, &outline, &mut translation)
            .unwrap_or_else(|failure| {
                let clause = normal(general.iter().map(|&formula| self.draft.terms.not(formula)));
                self.draft.hole(failure.hole(), clause, Vec::new())
            })
    }

    /// Lemmas that lead from the statements of the steps in `outline` to the facts of the last.
    pub(crate) fn prove_steps(
        &mut self,
        outline: &[Hint],
        translation: &mut Translation,
    ) -> Result<Vec<Id>, Failure> {
        let mut steps: Vec<(&[Term], &[Term])> = vec![(&[], &[])];
        steps.extend(outline.iter().filter_map(|hint| match hint {
            Hint::Step { statements, facts } => Some((&statements[..], &facts[..])),
            _ => None,
        }));
        let (mut memory, mut lemmas) = (Memory::default(), Vec::new());
        let mut needed = steps[steps.len() - 1].1.to_vec();
        for pair in steps.windows(2).rev() {
            self.limits.poll().or(Err(Failure::Limit))?;
            let (before, (statements, facts)) = (pair[0].1, pair[1]);
            let pairs = self.generalise(&[before, statements, facts].concat(), &mut memory);
            let (constants, parameters): (Vec<Term>, Vec<Term>) = pairs.iter().copied().unzip();
            let values = translation
                .terms(&mut self.draft, &constants)
                .ok_or(Failure::Program)?;
            let (mut renamed, mut denials) = (
                TermMap::from_iter(pairs.iter().copied()),
                TermSet::default(),
            );
            for claim in needed {
                let formulas = [before, statements, &[self.draft.terms.not(claim)]].concat();
                let general: Vec<Term> = formulas
                    .iter()
                    .map(|&own| self.draft.terms.substitute(own, &mut renamed))
                    .collect();
                let key = normal(general.iter().copied());
                let known = memory.lemmas.get(&key).copied();
                let lemma = known.unwrap_or_else(|| self.prove_lemma(&formulas, &general, &pairs));
                memory.lemmas.insert(key, lemma);
                denials.extend(self.draft.clause(lemma));
                lemmas.push(
                    self.draft
                        .specialise(lemma, &parameters, &values)
                        .ok_or(Failure::Program)?,
                );
            }
            needed = before.to_vec();
            needed.retain(|&fact| {
                let general = self.draft.terms.substitute(fact, &mut renamed);
                denials.contains(&self.draft.terms.not(general))
            });
        }
        Ok(lemmas)
    }
}
