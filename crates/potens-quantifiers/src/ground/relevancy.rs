//! The terms that the truth of the live formulas rests on, in a candidate, and what else a snapshot is made from.

use potens_core::theory::Candidate;
use potens_core::{Op, Reason, Sort, Term, TermMap, Terms};

use super::Grounding;
use crate::levels::Generation;
use crate::snapshot::GroundTerms;

/// A search for the terms that the formulas rest on.
struct Relevancy<'a> {
    terms: &'a Terms,
    grounding: &'a Grounding,
    candidate: &'a mut dyn Candidate,
    /// Each term found, with its truth value if it is a formula.
    found: TermMap<Option<bool>>,
    open: Vec<(Term, Option<bool>)>,
    /// Conjunctions and disjunctions that one part decides. They wait until all that is forced is known.
    choices: Vec<(Term, bool)>,
}

impl Relevancy<'_> {
    fn truth(&mut self, formula: Term) -> Result<bool, Reason> {
        let (atom, sign) = self.terms.unsigned(formula);
        Ok(self.candidate.truth(self.terms, atom)? == sign)
    }

    fn visit(&mut self, term: Term, known: Option<bool>) -> Result<(), Reason> {
        let op = self.terms.op(term);
        let args = self.terms.args(term);
        if op == Op::Not {
            self.open.push((args[0], known.map(|truth| !truth)));
        }
        if self.found.contains_key(&term) {
            return Ok(());
        }
        let is_formula = self.terms.sort(term) == Sort::BOOL;
        let truth = if is_formula && known.is_none() {
            Some(self.truth(term)?)
        } else {
            known
        };
        self.found.insert(term, truth);
        if !matches!(op, Op::And | Op::Or | Op::Not) {
            let dependents = self.grounding.dependents(term);
            let needed = dependents
                .filter(|dependent| dependent.condition.is_none() || dependent.condition == truth);
            self.open
                .extend(needed.map(|dependent| (dependent.term, dependent.holds.then_some(true))));
        }
        match (op, truth) {
            (Op::Not | Op::Forall | Op::Lambda, _) => {}
            (Op::Or, Some(true)) | (Op::And, Some(false)) => {
                self.choices.push((term, op == Op::Or))
            }
            (Op::Or | Op::And, _) => self.open.extend(args.iter().map(|&part| (part, truth))),
            (Op::Ite, _) => {
                let test = self.truth(args[0])?;
                self.open.extend([
                    (args[0], Some(test)),
                    (args[if test { 1 } else { 2 }], truth),
                ]);
            }
            _ => self.open.extend(args.iter().map(|&part| (part, None))),
        }
        Ok(())
    }

    /// Takes a part that is relevant already, or else one that adds least: a false atom is as good as none.
    fn choose(&mut self, junction: Term, truth: bool) -> Result<(), Reason> {
        let terms = self.terms;
        let is_settled = |&part: &Term| {
            let (atom, sign) = terms.unsigned(part);
            self.found.get(&atom) == Some(&Some(sign == truth))
        };
        if terms.args(junction).iter().any(is_settled) {
            return Ok(());
        }
        let mut best: Option<(u8, Term)> = None;
        for &part in terms.args(junction) {
            let (atom, sign) = terms.unsigned(part);
            let cost = match terms.op(atom) {
                Op::And | Op::Or | Op::Ite => 2,
                _ if self.grounding.proxies.contains_key(&atom) => 3,
                _ => u8::from(sign == truth),
            };
            if best.is_none_or(|best| cost < best.0) && self.truth(part)? == truth {
                best = Some((cost, part));
            }
        }
        self.open.extend(best.map(|best| (best.1, Some(truth))));
        Ok(())
    }

    fn run(&mut self) -> Result<(), Reason> {
        loop {
            if let Some((term, known)) = self.open.pop() {
                self.visit(term, known)?;
            } else if let Some((junction, truth)) = self.choices.pop() {
                self.choose(junction, truth)?;
            } else {
                return Ok(());
            }
        }
    }
}

impl GroundTerms for Grounding {
    fn relevant(
        &self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
    ) -> Result<Vec<(Term, Option<bool>)>, Reason> {
        let roots = self.live.roots.iter();
        let mut relevancy = Relevancy {
            terms,
            grounding: self,
            candidate,
            found: TermMap::default(),
            open: roots.map(|&root| (root, Some(true))).collect(),
            choices: Vec::new(),
        };
        relevancy.run()?;
        let mut found = Vec::from_iter(relevancy.found);
        found.sort_unstable();
        Ok(found)
    }

    fn generation(&self, term: Term) -> Generation {
        Grounding::generation(self, term)
    }

    fn quantifier_of(&self, term: Term) -> Option<usize> {
        self.proxies.get(&term).copied()
    }

    fn size_of(&self, term: Term) -> Option<usize> {
        self.size_places.get(&term).copied()
    }

    fn is_element(&self, sort: Sort, term: Term) -> bool {
        (self.bounds.get(sort)).is_some_and(|bound| bound.elements.contains(&term))
    }

    fn is_boundary(&self, term: Term) -> bool {
        self.boundaries.contains(&term)
    }
}
