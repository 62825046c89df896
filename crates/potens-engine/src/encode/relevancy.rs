//! Relevancy: the terms on which the truth of the formulas rests, under a complete assignment.
//!
//! A true disjunction rests on one of its parts, and an `ite` on its condition and one branch. The theories and the
//! model pass over everything else. The walk is made only at a final check, so the search itself pays nothing.

use std::ops::Range;

use potens_core::theory::Relevance;
use potens_core::{Op, Term, TermMap, TermSet, Terms};

use super::Encoding;
use crate::sat::Lit;

#[derive(Clone)]
enum Need {
    Term(Term),
    /// One true formula of those at these places of [`Roots::disjuncts`].
    Clause(Range<usize>),
}

/// Where the walk starts.
#[derive(Default)]
pub(super) struct Roots {
    disjuncts: Vec<Term>,
    /// Each is needed if its selector is true.
    asserted: Vec<(Lit, Need)>,
    /// Each is needed if its term is relevant.
    dependent: TermMap<Vec<Need>>,
}

impl Roots {
    fn add(&mut self, need: Need, selector: Lit, relevance: Relevance) {
        match relevance {
            Relevance::Never => {}
            Relevance::With(term) => self.dependent.entry(term).or_default().push(need),
            _ => self.asserted.push((selector, need)),
        }
    }

    pub(super) fn add_term(&mut self, term: Term, selector: Lit, relevance: Relevance) {
        self.add(Need::Term(term), selector, relevance);
    }

    pub(super) fn add_clause(&mut self, disjuncts: &[Term], selector: Lit, relevance: Relevance) {
        if let [only] = *disjuncts {
            self.add_term(only, selector, relevance);
        } else if relevance != Relevance::Never {
            let start = self.disjuncts.len();
            self.disjuncts.extend(disjuncts);
            self.add(
                Need::Clause(start..self.disjuncts.len()),
                selector,
                relevance,
            );
        }
    }
}

/// The relevant terms.
pub(crate) enum Relevant {
    All,
    Only(TermSet),
}

impl Relevant {
    /// The terms that a walk has found, oldest first.
    pub(crate) fn in_order(self) -> Vec<Term> {
        let Relevant::Only(found) = self else {
            return Vec::new();
        };
        let mut terms = Vec::from_iter(found);
        terms.sort_unstable();
        terms
    }

    pub(crate) fn contains(&self, term: Term) -> bool {
        match self {
            Relevant::All => true,
            Relevant::Only(terms) => terms.contains(&term),
        }
    }
}

/// Formulas of which one with this truth value is needed.
struct Choice<'a> {
    among: &'a [Term],
    truth: bool,
}

struct Walk<'a> {
    encoding: &'a Encoding,
    terms: &'a Terms,
    found: TermSet,
    open: Vec<Term>,
    /// These wait until all that is forced is known, which may settle them.
    choices: Vec<Choice<'a>>,
}

impl Walk<'_> {
    fn truth(&self, formula: Term) -> bool {
        self.encoding
            .search
            .trail
            .is_true(self.encoding.lits[&formula])
    }

    fn need(&mut self, need: &Need) {
        match need {
            Need::Term(term) => self.open.push(*term),
            Need::Clause(places) => {
                let among = &self.encoding.roots.disjuncts[places.clone()];
                self.choices.push(Choice { among, truth: true });
            }
        }
    }

    fn visit(&mut self, term: Term) {
        let (encoding, args) = (self.encoding, self.terms.args(term));
        for need in encoding.roots.dependent.get(&term).into_iter().flatten() {
            self.need(need);
        }
        if let Some(&stand_in) = encoding.stand_ins.get(&term) {
            return self.open.push(stand_in);
        }
        match self.terms.op(term) {
            op @ (Op::And | Op::Or) if self.truth(term) == (op == Op::Or) => {
                self.choices.push(Choice {
                    among: args,
                    truth: op == Op::Or,
                });
            }
            Op::Ite => self
                .open
                .extend([args[0], args[if self.truth(args[0]) { 1 } else { 2 }]]),
            _ => self.open.extend(args),
        }
    }

    /// Takes a formula that is relevant already, or else the one that has had its value longest.
    fn choose(&mut self, choice: &Choice) {
        let trail = &self.encoding.search.trail;
        let cost = |&formula: &Term| {
            let is_new = !self.found.contains(&self.terms.unsigned(formula).0);
            (is_new, trail.level_of(self.encoding.lits[&formula]))
        };
        let deciding = choice
            .among
            .iter()
            .copied()
            .filter(|&formula| self.truth(formula) == choice.truth);
        self.open.extend(deciding.min_by_key(cost));
    }
}

impl Encoding {
    /// The terms that the assertions and the encoded formulas `assumed` rest on.
    pub(crate) fn relevant(&self, terms: &Terms, assumed: &[Term]) -> Relevant {
        let mut walk = Walk {
            encoding: self,
            terms,
            found: TermSet::default(),
            open: assumed.to_vec(),
            choices: Vec::new(),
        };
        for (selector, need) in &self.roots.asserted {
            if self.search.trail.is_true(*selector) {
                walk.need(need);
            }
        }
        loop {
            if let Some(term) = walk.open.pop() {
                if walk.found.insert(term) {
                    walk.visit(term);
                }
            } else if let Some(choice) = walk.choices.pop() {
                walk.choose(&choice);
            } else {
                return Relevant::Only(walk.found);
            }
        }
    }
}
