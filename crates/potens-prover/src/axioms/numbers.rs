//! Products of unknowns, and calls of recursive functions.

use potens_core::{BigInt, Feature, Op, Sort, Term, Terms};
use potens_proof::internal::{Rule, exponent};

use super::{Axioms, Lemma, View};
use crate::draft::Id;
use crate::hints::rule_of;

/// How many rounds may unfold calls.
const MOST_GUESSES: usize = 2000;

impl Axioms<'_, '_> {
    /// Says what the exponents of `number` are, as far as its form does.
    fn factorise(&mut self, number: Term, primes: &[BigInt]) {
        let terms = &mut *self.draft.terms;
        let numeral = terms.as_int(number).cloned();
        let divides = |prime: &&BigInt| {
            numeral
                .as_ref()
                .is_some_and(|own| own % *prime == BigInt::ZERO)
        };
        let factors: Vec<Term> = primes
            .iter()
            .filter(divides)
            .map(|prime| terms.int(prime.clone()))
            .collect();
        self.apply(Rule::Factors, &[&[number], &factors], number);
    }

    /// If the step `id` equates an atom with a relation between exponents, notes that.
    fn note_relation(&mut self, id: Id) {
        let terms = &*self.draft.terms;
        if let Some(&claim) = self.draft.clause(id).last()
            && let (Op::Eq, &[a, b]) = (terms.op(claim), terms.args(claim))
        {
            let is_relation = |pair: &(Term, Term)| terms.op(pair.1) == Op::Forall;
            self.relations
                .extend([(a, b), (b, a)].into_iter().find(is_relation));
        }
    }

    /// Says why the `relation` of two equal numbers may fail: at a prime that no numeral has, at one that some numeral
    /// has, or in the sum over those. The simplex then sees that k primes do not make k + 1 factors.
    pub(super) fn compare_sums(&mut self, relation: Term) -> Option<()> {
        let primes = self.given.primes.clone().filter(|own| own.len() > 1)?;
        let terms = &mut *self.draft.terms;
        let (atom, _) = self.relations.iter().find(|own| *own.1 == relation)?;
        let mut sides: [Term; 2] = terms.args(*atom).try_into().ok()?;
        (terms.op(terms.args(relation)[1]) == Op::Eq).then_some(())?;
        if !self.opened.insert(relation) {
            return Some(());
        }
        sides.sort_by_key(|&side| terms.as_int(side).is_none());
        let primes: Vec<Term> = primes.into_iter().map(|own| terms.int(own)).collect();
        let [lesser, greater] = sides
            .map(|side| Vec::from_iter(primes.iter().map(|&prime| exponent(terms, prime, side))));

        let other = terms.variable(Sort::INT);
        let (is_other, agrees) = (
            terms.is_none_of(other, &primes),
            terms.open(relation, other),
        );
        let body = terms.implies(is_other, agrees);
        let elsewhere = terms.forall(other, body);
        let sums = (terms.add(&lesser), terms.add(&greater));
        let mut clause = vec![relation, terms.not(elsewhere), terms.lt(sums.0, sums.1)];
        clause.extend(std::iter::zip(lesser, greater).map(|(a, b)| terms.lt(b, a)));
        self.claim(&clause, relation);
        Some(())
    }

    /// In Skolem arithmetic, says what `term` means for the exponents of its arguments.
    pub(super) fn define_exponents(&mut self, term: Term) {
        let is_of_problem =
            self.generation(term) == 0 && !self.draft.terms.has(term, Feature::Foreign);
        let Some(primes) = self.given.primes.clone().filter(|_| is_of_problem) else {
            return;
        };
        let terms = &mut *self.draft.terms;
        let (op, args) = (terms.op(term), terms.args(term).to_vec());
        let is_positive = |&own: &Term| {
            terms
                .as_int(own)
                .is_none_or(|number| *number > BigInt::ZERO)
        };
        let is_product =
            |&own: &Term| matches!(terms.op(own), Op::Mul | Op::Apply(_) | Op::Literal(_));
        let is_number =
            |own: &Term| terms.sort(*own) == Sort::INT && is_positive(own) && is_product(own);
        if args.is_empty() || !args.iter().all(is_number) {
            return;
        }
        let one = terms.int(1);
        let mut numbers = args.clone();
        let lemmas = match op {
            Op::Mul => vec![(Rule::Product, vec![term])],
            Op::Mod => vec![(Rule::Divides, vec![term])],
            Op::Eq => vec![(Rule::SameFactors, args)],
            // Such a comparison says whether a side is 1.
            Op::Le => {
                numbers.retain(|&own| terms.as_int(own).is_none());
                let lemmas = numbers
                    .iter()
                    .map(|&own| (Rule::SameFactors, vec![own, one]))
                    .collect();
                numbers.push(one);
                lemmas
            }
            _ => return,
        };
        for (rule, args) in lemmas {
            if let Some(id) = self.draft.axiom(rule, &[&args]) {
                self.note_relation(id);
                self.add(Lemma::about(id, term), 1);
            }
        }
        numbers
            .into_iter()
            .for_each(|number| self.factorise(number, &primes));
    }

    /// Unfolds the relevant calls, and adds the laws of products that the candidate breaks.
    pub(super) fn guess(&mut self, view: &mut View) {
        self.guesses += 1;
        if self.guesses > MOST_GUESSES {
            return;
        }
        for term in view.relevant.clone() {
            if self.draft.terms.recursion_of(term).is_some() {
                self.apply_to(Rule::Unfold, term);
            }
        }
        if self.linearisation.is_spent() {
            return;
        }
        let abstraction = &self.abstraction;
        let mut numbers = |terms: &Terms, term: Term| {
            let known = terms
                .literal_value(term)
                .map_or(abstraction.known(term), |_| Some(term))?;
            view.candidate.value(terms, known).ok()?.as_number()
        };
        let laws = (self.linearisation).laws(self.draft.terms, &view.relevant, &mut numbers);
        for law in laws.into_iter().flatten() {
            let (name, args) = law.step();
            let id = self.draft.axiom(
                rule_of(name),
                &Vec::from_iter(args.iter().map(Vec::as_slice)),
            );
            if let Some(id) = id {
                self.add(
                    law.owner()
                        .map_or(Lemma::new(id), |owner| Lemma::about(id, owner)),
                    0,
                );
            }
        }
    }
}
