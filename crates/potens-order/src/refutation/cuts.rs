//! Cuts on the totals of a row together with its balances, and the instances of its guards that those need.

use std::sync::Arc;

use potens_core::outline::{self, Hint};
use potens_core::{Justification, Reason, Solver, Term, tuning};
use potens_counting::totals::{Block, NamingCut, Premise, Round, Target, Total, weighted};
use potens_linear::Int;

use super::balances::Balance;
use super::candidate::Candidate;
use super::landmarks::Landmarks;
use super::lemma::{Guard, INCIDENTAL, Lemma};
use super::levels::Method;
use super::row::Row;

/// What a cut is to contradict, and whether it counts the named indices one by one. The more general come first.
fn aims(candidate: &Candidate, has_names: bool) -> Vec<(Target, bool)> {
    match candidate.level.method {
        Method::Points if has_names && candidate.memory.ground.keeps_products => {
            vec![
                (Target::Point, false),
                (Target::Point, true),
                (Target::Remainders, true),
            ]
        }
        Method::Points => vec![(Target::Point, has_names), (Target::Remainders, has_names)],
        _ if has_names => vec![(Target::Case, false), (Target::Case, true)],
        _ => vec![(Target::Case, false)],
    }
}

/// The instances of `guards` at the `named` indices that the candidate breaks.
pub(super) fn broken_guards(
    candidate: &mut Candidate,
    guards: &[Arc<Guard>],
    named: &[Term],
) -> Vec<Lemma> {
    let mut lemmas = Vec::new();
    for guard in guards {
        for &name in named {
            let instance = candidate.at(guard.claim, guard.index, name);
            if candidate.holds(instance) {
                continue;
            }
            let lemma = candidate.terms.implies(guard.condition, instance);
            let step = guard.instance(candidate.terms, &mut candidate.memory.ground, name);
            lemmas.push(Lemma {
                guards: vec![guard.clone()],
                ..Lemma::new(candidate.raise(lemma), INCIDENTAL, vec![step])
            });
        }
    }
    lemmas
}

/// The search for a cut on one row.
pub(super) struct Separation<'a> {
    pub(super) row: &'a Row,
    pub(super) landmarks: &'a Landmarks,
    pub(super) balances: &'a [Balance],
}

impl Separation<'_> {
    fn block(&self, candidate: &mut Candidate) -> Block {
        let index = self.row.index;
        let mut totals = Vec::new();
        for total in &self.row.totals {
            totals.push(Total {
                term: total.term,
                cell: total.summation.cell(candidate.terms),
                is_finite: Term::TRUE,
                is_count: total.summation.weight.is_none(),
            });
        }
        for balance in self.balances {
            totals.push(Total {
                term: balance.value(candidate, index),
                cell: balance.cell(candidate, index),
                is_finite: Term::TRUE,
                is_count: false,
            });
        }
        let premise = |guard: &Arc<Guard>| Premise {
            literal: guard.condition,
            claim: guard.claim,
        };
        Block {
            index,
            totals,
            guards: self.row.guards.iter().map(premise).collect(),
            literals: [candidate.literals(), self.landmarks.literals.clone()].concat(),
            named: self.landmarks.named.clone(),
        }
    }

    /// A cut that the candidate breaks. With `is_audited`, what it says of the rows is proved again.
    pub(super) fn cut<S: Solver>(
        &self,
        prototype: &S,
        candidate: &mut Candidate,
        is_audited: bool,
    ) -> Result<Option<Lemma>, Reason> {
        let block = self.block(candidate);
        tracing::trace!(
            totals = block.totals.len(),
            guards = block.guards.len(),
            named = block.named.len(),
            "row"
        );
        if block.totals.is_empty() {
            return Ok(None);
        }
        let has_names = !block.named.is_empty();
        let mut round = Round::new(
            prototype,
            candidate.terms,
            block,
            (candidate.model, candidate.case),
        );
        round.patience = Some(candidate.patience);
        let brief = (candidate.limits.clone()).with_effort(tuning::EFFORT_FOR_REMAINDERS.get());
        for aim in aims(candidate, has_names) {
            let limits = if aim.0 == Target::Remainders {
                &brief
            } else {
                candidate.limits
            };
            let ground = &mut candidate.memory.ground;
            let lower = |terms: &mut _, term| ground.lower(terms, term);
            if let Some(mut found) = round.cut(prototype, candidate.terms, aim, lower, limits)? {
                round
                    .pool
                    .generalise(candidate.terms, &mut found.cut, &brief);
                tracing::trace!(?aim, listed = found.listed.len(), "cut");
                let justification = round.lemma(candidate.terms, &found);
                if is_audited {
                    self.audit(prototype, candidate, &found, justification.clone())?;
                }
                return Ok(Some(self.lemma(candidate, &found, justification.lemma)));
            }
        }
        Ok(None)
    }

    /// The cuts that give each of the `equations`, weights for the totals and the balances, the value 0.
    /// The `listed` indices are counted one by one. An equation that the rows do not bear out is passed over.
    pub(super) fn equations<S: Solver>(
        &self,
        prototype: &S,
        candidate: &mut Candidate,
        equations: &[Vec<Int>],
        listed: &[Term],
    ) -> Result<Vec<Lemma>, Reason> {
        let mut block = self.block(candidate);
        block.guards.extend(listed.iter().map(|&name| Premise {
            literal: Term::TRUE,
            claim: candidate.terms.ne(self.row.index, name),
        }));
        let mut round = Round::new(
            prototype,
            candidate.terms,
            block,
            (candidate.model, candidate.case),
        );
        let mut lemmas = Vec::new();
        for equation in equations {
            for weights in [
                equation.clone(),
                equation.iter().map(|weight| -weight).collect(),
            ] {
                if let Some(cut) =
                    round
                        .pool
                        .cut_with(candidate.terms, weights, candidate.limits)?
                {
                    let found = NamingCut {
                        cut,
                        listed: listed.to_vec(),
                    };
                    let formula = round.lemma(candidate.terms, &found).lemma;
                    lemmas.push(self.lemma(candidate, &found, formula));
                }
            }
        }
        Ok(lemmas)
    }

    fn audit<S: Solver>(
        &self,
        prototype: &S,
        candidate: &mut Candidate,
        found: &NamingCut,
        mut justification: Justification,
    ) -> Result<(), Reason> {
        let terms = &mut *candidate.terms;
        let index = self.row.index;
        let any = terms.fresh("any", terms.sort(index));
        let fails = justification
            .counterexample
            .pop()
            .expect("a cut speaks of a row");
        let never = terms.not(fails);
        let holds = terms.open_outermost(never, 1, |_, _| any);
        justification.counterexample.push(terms.not(holds));
        for guard in self.guards_of(found) {
            justification
                .counterexample
                .push(terms.instantiate(guard.claim, &[(index, any)]));
        }
        for formula in &mut justification.counterexample {
            *formula = candidate.lower(*formula);
        }
        justification.lemma = candidate.raise(justification.lemma);
        justification.audit(&mut prototype.fresh(), candidate.terms, candidate.limits)
    }

    fn guards_of(&self, found: &NamingCut) -> Vec<Arc<Guard>> {
        let premises = &found.cut.premises;
        let is_used =
            |guard: &&Arc<Guard>| premises.iter().any(|premise| premise.claim == guard.claim);
        self.row.guards.iter().filter(is_used).cloned().collect()
    }

    /// The balances that have a weight, with as many joined as can be.
    fn weighted_balances(&self, weights: &[Int]) -> Vec<(Int, Balance)> {
        let mut found: Vec<(Int, Balance)> = Vec::new();
        for (weight, balance) in weights[self.row.totals.len()..].iter().zip(self.balances) {
            let last = found.last_mut().filter(|(before, _)| before == weight);
            match last.and_then(|(_, last)| Some((last.joined(balance)?, last))) {
                Some((joined, last)) => *last = joined,
                None if weight.is_zero() => {}
                None => found.push((weight.clone(), balance.clone())),
            }
        }
        found
    }

    /// The lemma of `found`, which says `formula`.
    fn lemma(&self, candidate: &mut Candidate, found: &NamingCut, formula: Term) -> Lemma {
        let mut weights = found.cut.weights[..self.row.totals.len()].to_vec();
        let mut totals: Vec<Term> = self
            .row
            .totals
            .iter()
            .map(|total| candidate.raise(total.term))
            .collect();
        let mut lemma = Lemma::new(candidate.raise(formula), INCIDENTAL, Vec::new());
        for (weight, balance) in self.weighted_balances(&found.cut.weights) {
            let statement = balance.statement(candidate, self.row.index);
            weights.push(weight);
            totals.push(statement.total);
            lemma.steps.push(statement.hint);
            lemma.facts.extend(statement.fact);
        }
        let listed: Vec<Term> = found
            .listed
            .iter()
            .map(|&name| candidate.raise(name))
            .collect();
        lemma.steps.push(Hint::Cut(outline::Cut {
            modulus: found
                .cut
                .modulus
                .as_ref()
                .map(Int::to_big)
                .unwrap_or_default(),
            ..outline::Cut::new(weighted(candidate.terms, &weights, &totals), &listed)
        }));
        lemma.guards = self.guards_of(found);
        lemma.shown()
    }
}
