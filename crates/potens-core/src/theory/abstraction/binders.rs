//! Hosting a theory whose terms stand under binders, by way of [probes](super::probes).

use super::Abstraction;
use crate::theory::{Action, Actions, Lemma, Relevance, Theory, Verdict, WholeModel};
use crate::{Evaluator, Limits, Model, Reason, Term, Terms};

fn too_many_indices() -> Reason {
    Reason::Incomplete("a theory's function is applied at more indices than it can be shown".into())
}

impl<T: Theory> Abstraction<T> {
    /// Notes that the next check is of `formulas`, which have been abstracted.
    pub(in crate::theory) fn aim_at<'a>(&mut self, formulas: impl Iterator<Item = &'a Term>) {
        if !self.probes.is_empty() {
            self.goal.sources = formulas.copied().collect();
            let abstraction = |source: &Term| self.abstractions[source];
            self.goal.abstractions = self.goal.sources.iter().map(abstraction).collect();
        }
    }

    /// `requests`, where the lemmas on probes are said for all values of those. Other requests on probes are dropped.
    pub(super) fn without_probes(
        &mut self,
        terms: &mut Terms,
        requests: Vec<Action>,
    ) -> Vec<Action> {
        let mut kept = Vec::new();
        let mut on_probes = Vec::new();
        for action in requests {
            if let Action::Lemma(lemma) = &action {
                let has_inventions = !self.inventions.of(terms, lemma).is_empty();
                if lemma
                    .clause
                    .iter()
                    .any(|&literal| self.probes.occur_in(terms, literal))
                {
                    on_probes.push(lemma.clone());
                    // The theory expects to be told of the new terms in its lemma.
                    for &literal in lemma.clause.iter().filter(|_| !has_inventions) {
                        self.failure = self.of(terms, literal).err().or(self.failure);
                    }
                    continue;
                }
            }
            let check = |term| {
                if self.probes.occur_in(terms, term) {
                    Err(())
                } else {
                    Ok(term)
                }
            };
            match (action.clone().try_map(check), action) {
                (Ok(action), _) => kept.push(action),
                (_, Action::Lemma(lemma)) => {
                    kept.push(Action::Lemma(lemma.relevant(Relevance::Always)))
                }
                _ => {}
            }
        }
        for group in self.inventions.groups(terms, &on_probes) {
            let Some(formula) = group.closure(terms) else {
                self.has_lost_lemma = true;
                continue;
            };
            let general = self.probes.generalise(terms, formula);
            if self.generalised.insert(general) {
                kept.push(Action::Lemma(Lemma::new(group.rule, &[], &[general])));
            }
        }
        kept
    }

    /// Has it judge `model`, with its open terms at each index that matters.
    pub(super) fn judge_with_probes(
        &mut self,
        terms: &mut Terms,
        mut model: Model,
        actions: &mut Actions,
        limits: &Limits,
    ) -> Result<Verdict, Reason> {
        let placement = self.probes.place(
            terms,
            &mut model,
            &self.goal,
            self.handles.is_empty(),
            limits,
        )?;
        self.uncovered = placement.uncovered;
        for instance in placement.instances {
            self.of(terms, instance)?;
        }
        self.forward(terms, actions);
        let mut candidate = WholeModel::new(model);
        while actions.is_empty() {
            limits.poll()?;
            let size = self.size();
            let verdict = self.judge(terms, &mut candidate, limits);
            self.forward(terms, actions);
            match verdict? {
                // Its lemmas were known for all indices, but it may not have known their terms at these.
                Verdict::Continue if actions.is_empty() && self.size() == size => {
                    return Ok(Verdict::Incomplete(too_many_indices()));
                }
                Verdict::Continue => {}
                verdict => return Ok(verdict),
            }
        }
        self.pending.suggest(self.probes.suggestions(terms));
        self.forward(terms, actions);
        Ok(Verdict::Continue)
    }

    /// A model of the sources, from one of the abstractions that the theory has found fine.
    pub(in crate::theory) fn model(
        &mut self,
        terms: &mut Terms,
        abstract_model: Model,
        limits: &Limits,
    ) -> Result<Model, Reason> {
        let mut model = self.concretise(terms, abstract_model);
        self.theory.interpret(terms, &mut model);
        if self.probes.is_empty() {
            return Ok(model);
        }
        // The theory has seen its open terms only at some indices.
        let doubted = if self.has_lost_lemma {
            self.probes.claimed()
        } else {
            &self.uncovered
        };
        if doubted
            .iter()
            .any(|&symbol| model.definition(symbol).is_none())
        {
            return Err(too_many_indices());
        }
        let mut evaluator = Evaluator::new(terms, &model).within(limits);
        for &formula in &self.goal.sources {
            if !evaluator.holds(formula).map_err(Reason::from_evaluation)? {
                return Err(too_many_indices());
            }
        }
        Ok(model)
    }
}
