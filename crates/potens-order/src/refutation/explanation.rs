//! The lemmas of a refutation, made fit to read. A cut is found in a form that holds whatever the assertions are, with a
//! case for each way that its ranges may be empty. A reader takes the assertions for granted.

use potens_core::{Limits, Op, Solver, Step, Summation, Term, TermMap, Terms};

use super::ground::Ground;
use super::groups::sides;
use super::regrouping::with_solved_bounds;
use crate::bodies::{is_opaque, is_read, is_total};

/// How many conflicts it is worth to make a fact shorter.
const EFFORT: u64 = 100;

struct Fact {
    condition: Term,
    conclusion: Term,
}

pub(super) struct Editor<'a, S> {
    /// It has what is taken for granted, lowered.
    pub(super) solver: S,
    pub(super) ground: &'a mut Ground,
    pub(super) limits: &'a Limits,
}

/// The conditions and the conclusion of `lemma`. The conclusion is the longest case that could be one.
fn split(terms: &mut Terms, lemma: Term) -> (Vec<Term>, Term) {
    let fails = terms.not(lemma);
    let mut conditions = terms.conjuncts(fails);
    let length = |&place: &usize| {
        let is_premise = terms.op(conditions[place]) == Op::Forall;
        (!is_premise, terms.subterms(&[conditions[place]]).len())
    };
    let place = (0..conditions.len()).max_by_key(length).unwrap_or(0);
    let denial = conditions.remove(place);
    (conditions, terms.not(denial))
}

/// `formula` with each part on one side only, if it compares numbers.
fn balanced(terms: &mut Terms, formula: Term) -> Term {
    let (op @ (Op::Le | Op::Eq), &[a, b]) = (terms.op(formula), terms.args(formula)) else {
        return formula;
    };
    if !terms.sort(a).is_numeric() {
        return formula;
    }
    let excess = terms.sub(a, b);
    let [more, less] = sides(terms, excess);
    match op {
        Op::Le => terms.le(more, less),
        _ => terms.eq(more, less),
    }
}

impl<S: Solver> Editor<'_, S> {
    /// Whether `claim` follows from `conditions`, whatever their variables are.
    fn follows(&mut self, terms: &mut Terms, conditions: &[Term], claim: Term) -> bool {
        let denial = terms.not(claim);
        let counterexample = terms.and(&[conditions, &[denial]].concat());
        let variables = terms.free_variables(counterexample).to_vec();
        let at_any = |variable| (variable, terms.fresh("any", terms.sort(variable)));
        let pairs: Vec<(Term, Term)> = variables.into_iter().map(at_any).collect();
        let closed = terms.instantiate(counterexample, &pairs);
        let lowered = self.ground.lower(terms, closed);
        let brief = self.limits.clone().with_separate_effort(EFFORT);
        self.solver.check(terms, &[lowered], &brief).is_unsat()
    }

    /// `conditions` without those that follow from the others.
    fn needed(&mut self, terms: &mut Terms, mut conditions: Vec<Term>) -> Vec<Term> {
        for place in (0..conditions.len()).rev() {
            let condition = conditions.remove(place);
            if !self.follows(terms, &conditions, condition) {
                conditions.insert(place, condition);
            }
        }
        conditions
    }

    /// `total` with its bounds solved, and each only once.
    fn plain_total(&mut self, terms: &mut Terms, total: Term) -> Option<Term> {
        let summation = terms.as_summation(total)?;
        let conditions = with_solved_bounds(terms, summation.condition, summation.index);
        let conditions = self.needed(terms, conditions);
        let summation = Summation {
            condition: terms.and(&conditions),
            ..summation
        };
        Some(summation.total(terms))
    }

    /// `conclusion` without the cases that `conditions` rule out.
    fn shortened(&mut self, terms: &mut Terms, conditions: &[Term], conclusion: Term) -> Term {
        let shorter = terms.map(conclusion, &mut TermMap::default(), |terms, part| {
            let is_test = matches!(terms.op(part), Op::Le | Op::Eq) && part != conclusion;
            let settled = if is_total(terms, part) {
                self.plain_total(terms, part)
            } else if is_opaque(terms, part) || is_read(terms, part) {
                Some(part)
            } else if is_test {
                let holds = |&truth: &bool| {
                    let literal = terms.signed(part, truth);
                    self.follows(terms, conditions, literal)
                };
                [true, false].into_iter().find(holds).map(Term::from)
            } else {
                None
            };
            settled.map_or(Step::Descend, Step::Done)
        });
        balanced(terms, shorter)
    }

    /// A formula for each thing that `lemmas` say.
    pub(super) fn edit(&mut self, terms: &mut Terms, lemmas: &[Term]) -> Vec<Term> {
        let mut facts: Vec<Fact> = Vec::new();
        for &lemma in lemmas {
            let (conditions, conclusion) = split(terms, lemma);
            let conditions = self.needed(terms, conditions);
            let mut condition = terms.and(&conditions);
            let conclusion = self.shortened(terms, &conditions, conclusion);
            let Some(same) = facts.iter_mut().find(|fact| fact.conclusion == conclusion) else {
                facts.push(Fact {
                    condition,
                    conclusion,
                });
                continue;
            };
            condition = terms.or(&[same.condition, condition]);
            same.condition = if self.follows(terms, &[], condition) {
                Term::TRUE
            } else {
                condition
            };
        }
        let mut formulas = Vec::new();
        for &Fact {
            condition,
            mut conclusion,
        } in &facts
        {
            if let (Op::Le, &[a, b]) = (terms.op(conclusion), terms.args(conclusion)) {
                let converse = terms.le(b, a);
                if facts
                    .iter()
                    .any(|other| (other.condition, other.conclusion) == (condition, converse))
                {
                    conclusion = terms.eq(a, b);
                }
            }
            formulas.push(terms.implies(condition, conclusion));
        }
        formulas
    }
}
