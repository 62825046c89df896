//! The lemmas that a term calls for by its operator: some as soon as it is met, and the others once it is relevant.

use potens_core::{BitOp, Feature, Op, Role, Sort, SortKind, Term};
use potens_engine::Reading;
use potens_engine::shared_equalities;
use potens_proof::internal::Rule;

use super::{Axioms, Lemma, View};

/// Each term of an enumeration with at most this many values is said to be one of them.
const MOST_LISTED: usize = 8;
/// Each of fewer relations gets a witness of its own.
const FEWEST_JOINED: usize = 8;

impl Axioms<'_, '_> {
    pub(super) fn define(&mut self, term: Term) {
        let terms = &*self.draft.terms;
        let (op, sort) = (terms.op(term), terms.sort(term));
        let is_given = matches!(op, Op::Apply(_) | Op::Select) && terms.has_collection_part(sort);
        let is_listed = matches!(terms.kind(sort), SortKind::Enumeration(_, values) if values.len() <= MOST_LISTED);
        let rule = match (op, terms.role(term)) {
            (Op::Distinct, _) => Some(Rule::Distinct),
            (Op::AtLeast, _) => Some(Rule::AtLeast),
            (Op::Div | Op::Mod | Op::ToInt, _) if self.given.primes.is_none() => Some(Rule::Floor),
            (Op::Card, _) => Some(Rule::Size),
            (_, Some(Role::Constructor(_))) => Some(Rule::Constructor),
            (_, Some(Role::Choose)) => Some(Rule::Choose),
            _ => None,
        };
        if let Some(rule) = rule {
            self.apply_to(rule, term);
        }
        if is_listed && !matches!(op, Op::Literal(_) | Op::Ite) {
            self.apply_to(Rule::Cases, term);
        }
        if is_given {
            self.bound_given(term);
        }
        match op {
            Op::Ite if sort.is_numeric() && !self.given.is_plain => self.define_choice(term),
            Op::Or if !self.given.is_plain => self.define_disjunction(term),
            Op::Mod if !self.given.is_plain => self.define_remainder(term),
            Op::IsFinite => self.define_finiteness(term),
            Op::Card => self.define_size(term),
            Op::Forall | Op::Lambda | Op::Store => self.landmarks.note(self.draft, term),
            _ => {}
        }
        self.define_exponents(term);
    }

    /// Says that a set that a symbol gives lies in its universe, and that such a bag is a bag.
    fn bound_given(&mut self, term: Term) {
        let (terms, sort) = (&*self.draft.terms, self.draft.terms.sort(term));
        if terms.is_bag(sort) {
            return self.apply_to(Rule::Proper, term);
        }
        let mut universes = self
            .draft
            .names
            .symbols
            .get("set.universe")
            .into_iter()
            .flatten();
        if let Some(&symbol) = universes.find(|&&own| terms.signature(own).range == sort) {
            let universe = self.draft.terms.apply(symbol, &[]);
            self.apply(Rule::Universe, &[&[term, universe]], term);
        }
    }

    /// Says that `disjunction` implies the equalities that all its cases share.
    fn define_disjunction(&mut self, disjunction: Term) {
        let cases = self.draft.terms.args(disjunction).to_vec();
        for (a, b) in shared_equalities(self.draft.terms, &cases) {
            let clause = [self.draft.terms.not(disjunction), self.draft.terms.eq(a, b)];
            self.claim(&clause, disjunction);
        }
    }

    /// Lets one index refute all the relations that the false `conjunction` states, if they are many.
    fn join(&mut self, conjunction: Term) {
        let terms = &mut *self.draft.terms;
        let has_relations =
            terms.has(conjunction, Feature::Collection) || !self.relations.is_empty();
        if terms.args(conjunction).len() < FEWEST_JOINED
            || !has_relations
            || !self.opened.insert(conjunction)
        {
            return;
        }
        let relation = |part: &Term| *self.relations.get(part).unwrap_or(part);
        let parts: Vec<Term> = terms.args(conjunction).iter().map(relation).collect();
        let whole = terms.and(&parts);
        if let Some(joined) = terms.join_relations(whole) {
            let fails = terms.not(joined);
            for part in parts {
                self.claim(&[part, fails], conjunction);
            }
        }
    }

    fn define_size(&mut self, size: Term) {
        let set = self.draft.terms.args(size)[0];
        self.apply(Rule::SortSize, &[&[set]], size);
        if self.draft.terms.has(set, Feature::Image) {
            self.apply(Rule::Image, &[&[set]], size);
        }
    }

    /// Moves the relevant reads into what they read. Each time goes twice as far: many proofs need only the last writes.
    pub(super) fn push_all_reads(&mut self, view: &mut View) {
        self.push_reads(view.relevant.clone(), 0);
    }

    /// The same for `reads`, whose reach is the one at this place.
    fn push_reads(&mut self, mut reads: Vec<Term>, place: usize) {
        let before = self.added.len();
        for _ in 0..self.reach[place] {
            let (terms, met) = (&*self.draft.terms, self.abstraction.met.len());
            let is_built = |own: Term| !matches!(terms.op(own), Op::Apply(_) | Op::Select);
            reads.retain(|&read| {
                terms.op(read) == Op::Select
                    && is_built(terms.args(read)[0])
                    && self.opened.insert(read)
            });
            if reads.is_empty() {
                break;
            }
            reads
                .into_iter()
                .for_each(|read| self.apply_to(Rule::Read, read));
            reads = self.abstraction.met[met..].to_vec();
        }
        if self.added.len() > before {
            self.reach[place] = self.reach[place].saturating_mul(2);
        }
    }

    /// Gives a witness to each false quantifier, a quantifier to each relation, and cases to what is taken apart.
    pub(super) fn open_relevant(&mut self, view: &mut View) {
        for place in 0..view.relevant.len() {
            let (terms, term) = (&*self.draft.terms, view.relevant[place]);
            match (terms.op(term), terms.args(term), terms.role(term)) {
                (Op::And, ..) if !self.given.is_plain && !self.holds(view, term) => self.join(term),
                (Op::Forall, ..) if !self.holds(view, term) => self
                    .compare_sums(term)
                    .unwrap_or_else(|| self.skolemise(term)),
                (Op::Eq | Op::Subset, &[side, _], _)
                    if terms.collection(terms.sort(side)).is_some() =>
                {
                    self.apply_to(Rule::Pointwise, term);
                }
                (_, &[whole], Some(Role::Selector(..) | Role::Tester(_)))
                    if terms.constructor_of(whole).is_none() =>
                {
                    self.apply_to(Rule::Cases, whole);
                }
                _ => {}
            }
        }
        let mut reads = view.relevant.clone();
        reads.retain(
            |&own| matches!(*self.draft.terms.args(own), [_, index] if self.is_row_witness(index)),
        );
        self.push_reads(reads, 1);
    }

    pub(super) fn is_row_witness(&self, term: Term) -> bool {
        let quantifier = self.draft.context.quantifier_of(term);
        self.given.row_index == Some(term) || quantifier.is_some_and(|own| self.rows.contains(&own))
    }

    /// Gives witnesses to `quantifier` and to those directly inside it.
    fn skolemise(&mut self, mut quantifier: Term) {
        while self.draft.terms.op(quantifier) == Op::Forall
            && let Some(id) = self.draft.skolem(quantifier)
        {
            let is_row = self.rows.contains(&quantifier);
            self.add(Lemma::about(id, quantifier), self.generation(quantifier));
            self.landmarks
                .note_witness(self.draft.steps[id].args[0][0], is_row);
            quantifier = self.draft.terms.not(self.draft.steps[id].clause[1]);
        }
    }

    /// Gives the relevant bit-vectors their meaning, in the reading that suits them.
    pub(super) fn read_words(&mut self, view: &mut View) {
        for &term in &view.relevant {
            let terms = &mut *self.draft.terms;
            if let (Op::Eq, &[a, b]) = (terms.op(term), terms.args(term))
                && [a, b].iter().any(|&side| {
                    matches!(
                        terms.op(side),
                        Op::Bits(BitOp::Add | BitOp::Sub | BitOp::Mul)
                    )
                })
                && terms.are_one_polynomial(a, b)
            {
                self.apply_to(Rule::Natural, term);
            }
        }
        if Reading::of(self.draft.terms, &view.relevant) == Reading::Bits {
            return self.blast(view);
        }
        for &term in &view.relevant {
            let terms = &*self.draft.terms;
            let is_word = |&term: &Term| terms.width(terms.sort(term)).is_some();
            match (terms.op(term), terms.args(term)) {
                (Op::Bits(BitOp::ToInt), &[word]) => self.apply(Rule::Natural, &[&[word]], term),
                (Op::Bits(_) | Op::Position | Op::Eq, args)
                    if args.iter().chain([&term]).any(is_word) =>
                {
                    self.apply_to(Rule::Natural, term);
                }
                _ => {}
            }
        }
    }

    /// Gives circuits to the relevant operators and equalities of bit-vectors.
    pub(super) fn blast(&mut self, view: &mut View) {
        for &term in &view.relevant {
            let terms = &*self.draft.terms;
            let (op, args) = (terms.op(term), terms.args(term).to_vec());
            let is_word = |sort: Sort| terms.width(sort).is_some();
            match op {
                Op::Bits(_) | Op::Position => self.apply(Rule::Bits, &[&[term], &args], term),
                Op::Eq if is_word(terms.sort(args[0])) => {
                    self.apply(Rule::BitEquality, &[&args], term)
                }
                // The bits of a literal are no terms, so congruence would not carry them over.
                Op::Ite if is_word(terms.sort(term)) => {
                    self.apply_to(Rule::IteThen, term);
                    self.apply_to(Rule::IteElse, term);
                }
                _ => {}
            }
        }
    }
}
