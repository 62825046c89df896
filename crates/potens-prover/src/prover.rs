//! From an outline to a refutation: its hints become lemmas, and those that the refutation uses are proved in turn.

use potens_core::outline::{Cut, Hint};
use potens_core::{Limits, Op, SortKind, Term, Terms};
use potens_proof::internal::Rule;
use rustc_hash::FxHashMap;

use crate::Advisor;
use crate::axioms::{Given, Lemma};
use crate::changes::Change;
use crate::draft::{Draft, Id, normal};
use crate::facts::Fact;
use crate::leaves;
use crate::search::{self, ENGINE, Failure};
use crate::translation::Translation;

/// What a hole is to be proved from.
#[derive(Clone, Copy)]
enum Owed<'a> {
    Outline(&'a [Hint]),
    Change(Change),
    /// It is a simple clause that a search has used.
    Leaf,
}

pub(crate) struct Prover<'a> {
    pub(crate) draft: Draft<'a>,
    pub(crate) advisor: Advisor<'a>,
    pub(crate) limits: &'a Limits,
}

/// The lemmas of an outline.
#[derive(Default)]
struct Lemmas<'a> {
    given: Given,
    /// The holes among them, each with what it is to be proved from.
    owed: FxHashMap<Id, Owed<'a>>,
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
        }
    }

    fn cut(&mut self, cut: &Cut, translation: &mut Translation) -> Option<Id> {
        let draft = &mut self.draft;
        let head = [
            translation.term(draft, cut.total)?,
            draft.terms.int(cut.modulus.clone()),
        ];
        let mut bounds = Vec::new();
        for (weight, bound) in &cut.bounds {
            bounds.extend([
                draft.terms.int(weight.clone()),
                translation.term(draft, *bound)?,
            ]);
        }
        let named: Vec<Term> = cut
            .named
            .iter()
            .filter_map(|&own| translation.term(draft, own))
            .collect();
        let id = draft.axiom(Rule::Cut, &[&head, &bounds, &named])?;
        if let Some(constant) = cut.witness {
            let rows = draft.terms.not(draft.steps[id].clause[0]);
            translation.identify(constant, draft.witness(rows, draft.terms.sort(constant)));
        }
        Some(id)
    }

    /// Gives the solver's `witnesses` the two members of the image's source that have one value.
    fn image(
        &mut self,
        set: Term,
        witnesses: [Term; 2],
        translation: &mut Translation,
    ) -> Option<Id> {
        let draft = &mut self.draft;
        let set = translation.term(draft, set)?;
        let id = draft.axiom(Rule::Image, &[&[set]])?;
        let (terms, facts) = (&*draft.terms, draft.clause(id)[1]);
        let cases = terms
            .args(facts)
            .iter()
            .filter(|&&own| terms.op(own) == Op::Or);
        let mut atoms = cases
            .flat_map(|&own| terms.args(own))
            .map(|&own| terms.unsigned(own).0);
        let mut quantifier = atoms.find(|&own| terms.op(own) == Op::Forall)?;
        for constant in witnesses {
            let witness = draft.witness(quantifier, draft.terms.sort(constant));
            translation.identify(constant, witness);
            if draft.context.quantifier_of(witness).is_some() {
                quantifier = draft.terms.open(quantifier, witness);
            }
        }
        Some(id)
    }

    /// Adds what `hint` gives to `lemmas`. `None` if it gives nothing.
    fn take_hint<'h>(
        &mut self,
        hint: &'h Hint,
        translation: &mut Translation,
        lemmas: &mut Lemmas<'h>,
    ) -> Option<()> {
        let draft = &mut self.draft;
        let lemma = match hint {
            Hint::Witness {
                constant,
                quantifier,
            } => {
                let quantifier = translation.term(draft, *quantifier)?;
                translation.identify(
                    *constant,
                    draft.witness(quantifier, draft.terms.sort(*constant)),
                );
                (draft.terms.op(quantifier) == Op::Forall).then_some(())?;
                Lemma::new(draft.skolem(quantifier)?)
            }
            Hint::Instance { quantifier, values } => {
                let (quantifier, values) = (
                    translation.term(draft, *quantifier)?,
                    translation.terms(draft, values)?,
                );
                Lemma::about(
                    draft.axiom(Rule::Instance, &[&[quantifier], &values])?,
                    quantifier,
                )
            }
            Hint::Cut(cut) if cut.witness.is_none() && cut.named.len() > 1 => {
                lemmas
                    .given
                    .reserve
                    .push(Lemma::with_row(self.cut(cut, translation)?));
                return Some(());
            }
            Hint::Cut(cut) => Lemma::with_row(self.cut(cut, translation)?),
            Hint::Image { set, witnesses } => {
                Lemma::new(self.image(*set, *witnesses, translation)?)
            }
            Hint::Lemma {
                name,
                clause,
                outline,
            } => {
                let clause = normal(translation.terms(draft, clause)?);
                let hole = draft.hole(name, clause, Vec::new());
                lemmas.owed.insert(hole, Owed::Outline(outline));
                Lemma::new(hole)
            }
            &Hint::Change {
                condition,
                after,
                before,
                index,
                amount,
            } => {
                let [condition, after, before, amount] =
                    translation.terms(draft, &[condition, after, before, amount])?[..]
                else {
                    return None;
                };
                let index = translation.terms(draft, index.as_slice())?.pop();
                let change = Change {
                    after,
                    before,
                    index,
                };
                let clause = normal([draft.terms.not(condition), change.formula(draft, amount)]);
                let hole = draft.hole("writes", clause, Vec::new());
                let [new, old] = change.supports(draft);
                lemmas.given.covered.extend(new.filter(|_| new != old));
                lemmas.owed.insert(hole, Owed::Change(change));
                Lemma::new(hole)
            }
            &Hint::BagImage { bag, function } => {
                let args = translation.terms(draft, &[bag, function])?;
                Lemma::new(draft.axiom(Rule::BagImage, &[&args])?)
            }
            &Hint::Extremes {
                set,
                least,
                greatest,
            } => {
                let set = translation.term(draft, set)?;
                for (rule, constant) in [(Rule::Least, least), (Rule::Greatest, greatest)] {
                    let id = draft.axiom(rule, &[&[set]])?;
                    let none = draft.terms.not(draft.steps[id].clause[0]);
                    translation.identify(constant, draft.witness(none, draft.terms.sort(constant)));
                    lemmas.given.lemmas.push(Lemma::new(id));
                }
                return Some(());
            }
            Hint::Sizes { sort, sizes } => {
                let terms = &mut *draft.terms;
                let mut sorts = terms.sort_parts(*sort);
                sorts.retain(|&part| matches!(terms.kind(part), SortKind::Declared(_)));
                let mut everything = |sort| {
                    let set = terms.set_sort(sort);
                    terms.constant(set, Term::TRUE)
                };
                let (whole, parts) = (
                    everything(*sort),
                    Vec::from_iter(sorts.into_iter().map(everything)),
                );
                let sizes: Vec<Term> = sizes.iter().map(|own| terms.int(own.clone())).collect();
                let whole = translation.term(draft, whole)?;
                Lemma::new(draft.axiom(Rule::PartSizes, &[&[whole], &parts, &sizes])?)
            }
            Hint::Known(term) => {
                let term = translation.term(draft, *term)?;
                Lemma::new(draft.axiom(Rule::Evaluate, &[&[term]])?)
            }
            Hint::Primes(primes) => {
                lemmas.given.primes = Some(primes.clone());
                return Some(());
            }
            Hint::Name { .. }
            | Hint::Denial { .. }
            | Hint::Definition { .. }
            | Hint::Step { .. } => return None,
        };
        lemmas.given.lemmas.push(lemma);
        Some(())
    }

    /// A step that denies some of the assumptions that `facts` rest on, from what is `given` and from `outline`.
    fn refute(
        &mut self,
        facts: &[Fact],
        given: Given,
        outline: &[Hint],
        translation: &mut Translation,
    ) -> Result<Id, Failure> {
        let (is_plain, mut assumed) = (given.is_plain, Vec::new());
        let mut lemmas = Lemmas {
            given,
            owed: FxHashMap::default(),
        };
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
            self.limits.poll().or(Err("limit"))?;
            self.take_hint(hint, translation, &mut lemmas);
        }
        let assumptions: Vec<Term> = assumed.iter().map(|own| own.formula).collect();
        let last = search::refute(&mut self.draft, lemmas.given, &assumptions, self.limits)?;
        for id in self.draft.needed(last) {
            let is_of_engine =
                matches!(&self.draft.steps[id].rule, Rule::Hole(name) if name == ENGINE);
            let leaf = (is_of_engine && !is_plain).then_some(Owed::Leaf);
            if let Some(owed) = lemmas.owed.get(&id).copied().or(leaf) {
                self.fill(id, owed, translation);
            }
        }
        Ok(self.draft.discharge(last, &assumed))
    }

    /// Tries to justify `hole`, whose clause is valid.
    fn fill(&mut self, hole: Id, owed: Owed, translation: &mut Translation) {
        let clause = self.draft.clause(hole).to_vec();
        let (given, outline) = match owed {
            Owed::Outline(outline) => (Given::default(), outline),
            Owed::Change(change) => (change.given(&mut self.draft), &[][..]),
            Owed::Leaf => match leaves::justify(&mut self.draft, &clause, self.limits) {
                Some(proof) => return self.draft.fill(hole, proof),
                None => (
                    Given {
                        is_plain: true,
                        ..Given::default()
                    },
                    &[][..],
                ),
            },
        };
        let denial = |literal: Term| Fact {
            formula: self.draft.terms.not(literal),
            step: None,
        };
        let denials: Vec<Fact> = clause.into_iter().map(denial).collect();
        translation.learn(self.draft.terms, outline);
        if let Ok(proof) = self.refute(&denials, given, outline, translation) {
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
        result.unwrap_or_else(|name| self.draft.hole(name, Vec::new(), Vec::new()))
    }
}
