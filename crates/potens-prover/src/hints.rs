//! The hints of an outline, as lemmas for a search.

use potens_core::outline::{Cut, Hint, Law};
use potens_core::{FiniteSorts, Op, SortKind, Term};
use potens_proof::internal::{Rule, quoted};
use rustc_hash::FxHashMap;

use crate::axioms::{Given, Lemma};
use crate::changes::Change;
use crate::draft::{Id, normal};
use crate::prover::Prover;
use crate::translation::Translation;

/// What a hole is to be proved from.
#[derive(Clone, Copy)]
pub(crate) enum Owed<'a> {
    Outline(&'a [Hint]),
    Change(Change),
    /// It says that this quantifier about the rows of a cut follows from the cut's premises.
    Rows(Term),
    /// It is a simple clause that a search has used.
    Leaf,
}

/// The lemmas of an outline.
pub(crate) struct Lemmas<'a> {
    pub(crate) given: Given,
    /// The holes among them, each with what it is to be proved from.
    pub(crate) owed: FxHashMap<Id, Owed<'a>>,
    /// Whether the rows of a cut are left to a search of their own, where the outline says what they follow from.
    pub(crate) sets_rows_apart: bool,
}

pub(crate) fn rule_of(law: Law) -> Rule {
    match law {
        Law::Telescope => Rule::Telescope,
        Law::Reindex => Rule::Reindex,
        Law::Induction => Rule::Induction,
        Law::Regroup => Rule::Regroup,
        Law::Exchange => Rule::Exchange,
        Law::Scale => Rule::Scale,
        Law::States => Rule::States,
        Law::Unfold => Rule::Unfold,
        Law::Expand => Rule::Expand,
        Law::Division => Rule::Division,
        Law::Multiply => Rule::Multiply,
        Law::Rewrite => Rule::Rewrite,
    }
}

impl Prover<'_> {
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

    fn take_cut(
        &mut self,
        cut: &Cut,
        translation: &mut Translation,
        lemmas: &mut Lemmas,
    ) -> Option<()> {
        let whole = self.cut(cut, translation)?;
        let premises = cut.premises.as_ref().filter(|_| lemmas.sets_rows_apart);
        let apart = premises
            .and_then(|own| translation.terms(&mut self.draft, own))
            .and_then(|own| self.without_rows(whole, &own, lemmas));
        let is_costly = cut.witness.is_none() && cut.named.len() > 1;
        let Given {
            lemmas: first,
            reserve,
            ..
        } = &mut lemmas.given;
        match apart {
            Some(apart) if !is_costly => {
                first.push(apart);
                reserve.push(Lemma::with_row(whole));
            }
            Some(apart) => reserve.extend([apart, Lemma::with_row(whole)]),
            None if is_costly => reserve.push(Lemma::with_row(whole)),
            None => first.push(Lemma::with_row(whole)),
        }
        Some(())
    }

    /// Adds the clause of `law`. If that starts with an existential, the solver's `witnesses` become its own.
    fn take_law(
        &mut self,
        law: Law,
        args: &[Vec<Term>],
        witnesses: &[Term],
        translation: &mut Translation,
        lemmas: &mut Lemmas,
    ) -> Option<()> {
        let draft = &mut self.draft;
        let translate = |group: &Vec<Term>| translation.terms(draft, group);
        let args: Vec<Vec<Term>> = args.iter().map(translate).collect::<Option<_>>()?;
        let id = draft.axiom(
            rule_of(law),
            &Vec::from_iter(args.iter().map(Vec::as_slice)),
        )?;
        if law.is_ground() {
            lemmas.given.lemmas.push(Lemma::aside(id));
            return Some(());
        } else if witnesses.is_empty() {
            lemmas.given.lemmas.push(Lemma::with_row(id));
            return Some(());
        }
        lemmas.given.lemmas.push(Lemma::new(id));
        let mut quantifier = draft.terms.not(*draft.clause(id).first()?);
        for &constant in witnesses {
            (draft.terms.op(quantifier) == Op::Forall).then_some(())?;
            let opening = draft.skolem(quantifier)?;
            let witness = draft.steps[opening].args[0][0];
            translation.identify(constant, witness);
            lemmas.given.lemmas.push(Lemma::new(opening));
            quantifier = draft.terms.open(quantifier, witness);
        }
        Some(())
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
    pub(crate) fn take_hint<'h>(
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
            &Hint::Theory {
                theory,
                rule,
                formula,
            } => {
                let clause = vec![translation.term(draft, formula)?];
                let rule = Rule::Theory {
                    theory: quoted(theory),
                    rule: quoted(rule),
                };
                Lemma::new(draft.add(rule, clause, Vec::new(), Vec::new()))
            }
            Hint::Cut(cut) => return self.take_cut(cut, translation, lemmas),
            Hint::Law {
                law,
                args,
                witnesses,
            } => {
                return self.take_law(*law, args, witnesses, translation, lemmas);
            }
            Hint::Image { set, witnesses } => {
                Lemma::new(self.image(*set, *witnesses, translation)?)
            }
            Hint::Lemma {
                name,
                clause,
                outline,
            } => {
                // The solver's finite window onto a sort is the whole sort here, which has no least member.
                if let [Hint::Extremes { set, .. }] = outline[..] {
                    let set = translation.term(draft, set)?;
                    if FiniteSorts::All.lacks_set(draft.terms, set) {
                        return None;
                    }
                }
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
            &Hint::Collision { set, members } => {
                let set = translation.term(draft, set)?;
                let members = translation.terms(draft, &members)?;
                Lemma::new(draft.axiom(Rule::Collision, &[&[set], &members])?)
            }
            &Hint::Subset { set, size, chosen } => {
                let args = translation.terms(draft, &[set, size])?;
                let id = draft.axiom(Rule::Subset, &[&args])?;
                let none = draft.terms.not(draft.steps[id].clause[0]);
                translation.identify(chosen, draft.witness(none, draft.terms.sort(chosen)));
                lemmas
                    .given
                    .lemmas
                    .extend(draft.skolem(none).map(Lemma::new));
                Lemma::new(id)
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
            | Hint::Operator { .. }
            | Hint::Denial { .. }
            | Hint::Definition { .. }
            | Hint::Step { .. } => return None,
        };
        lemmas.given.lemmas.push(lemma);
        Some(())
    }
}
