//! Which sets are finite, and the indices that lie beyond all that the formulas name.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{Model, Op, Size, Sort, SortKind, Term, TermMap, TermSet};
use potens_proof::internal::Rule;

use super::{Axioms, Lemma, View};
use crate::draft::Draft;

/// The terms that tell an index apart from the others, by sort.
#[derive(Default)]
pub(super) struct Landmarks {
    /// Those that are written at, or that a variable is tested for.
    points: BTreeMap<Sort, BTreeSet<Term>>,
    /// The integers that a variable is compared with.
    bounds: BTreeSet<Term>,
    /// Those of quantifiers other than the ones about rows.
    pub(super) witnesses: Vec<Term>,
    /// For each sort, a term that stands for any of its values.
    some: BTreeMap<Sort, Term>,
    near: TermMap<Vec<Term>>,
}

impl Landmarks {
    /// Takes in those of `parts`.
    fn note_parts(&mut self, draft: &Draft, parts: &[Term]) {
        let terms = &*draft.terms;
        let is_variable = |term: Term| matches!(terms.op(term), Op::Variable(_));
        for &part in parts {
            match (terms.op(part), terms.args(part)) {
                (Op::Store, &[_, point, _]) if terms.is_closed(point) => {
                    self.points
                        .entry(terms.sort(point))
                        .or_default()
                        .insert(point);
                }
                (op @ (Op::Eq | Op::Le), &[own, other] | &[other, own])
                    if is_variable(own) && terms.is_closed(other) =>
                {
                    if op == Op::Eq {
                        self.points
                            .entry(terms.sort(own))
                            .or_default()
                            .insert(other);
                    } else if terms.sort(own) == Sort::INT {
                        self.bounds.insert(other);
                    }
                }
                _ => {}
            }
        }
    }

    /// Takes in a write or a binder.
    pub(super) fn note(&mut self, draft: &Draft, term: Term) {
        match draft.terms.op(term) {
            Op::Store => self.note_parts(draft, &[term]),
            _ => self.note_parts(draft, &draft.open_parts(term)),
        }
    }

    pub(super) fn note_witness(&mut self, witness: Term, is_of_row: bool) {
        if !is_of_row && !self.witnesses.contains(&witness) {
            self.witnesses.push(witness);
        }
    }

    /// The points of `sort`, and its bounds. No witness is among them, or each escape would call for another.
    pub(super) fn of(&self, draft: &Draft, sort: Sort) -> (Vec<Term>, Vec<Term>) {
        let is_witness = |&term: &Term| {
            draft.context.quantifier_of(term).is_some() && !self.witnesses.contains(&term)
        };
        let is_lasting = |&term: &Term| !draft.terms.subterms(&[term]).iter().any(is_witness);
        let points = self.points.get(&sort).into_iter().flatten().copied();
        let bounds = self.bounds.iter().copied().filter(|_| sort == Sort::INT);
        (
            points.filter(is_lasting).collect(),
            bounds.filter(is_lasting).collect(),
        )
    }

    /// The terms that the variable of `quantifier` is compared with, their neighbours, and any value of its sort.
    pub(super) fn near(&mut self, draft: &mut Draft, quantifier: Term) -> Vec<Term> {
        if let Some(known) = self.near.get(&quantifier) {
            return known.clone();
        }
        let (mut own, sort) = (
            Landmarks::default(),
            draft.terms.sort(draft.terms.args(quantifier)[0]),
        );
        own.note_parts(draft, &draft.terms.subterms(&[quantifier]));
        let mut near: Vec<Term> = own.points.remove(&sort).into_iter().flatten().collect();
        for bound in own.bounds.into_iter().filter(|_| sort == Sort::INT) {
            near.extend([-1, 0, 1].map(|step| {
                let step = draft.terms.int(step);
                draft.terms.add(&[bound, step])
            }));
        }
        near.push(
            *self
                .some
                .entry(sort)
                .or_insert_with(|| draft.context.parameter(draft.terms, sort)),
        );
        if let SortKind::Set(member) = *draft.terms.kind(sort) {
            let some = draft.context.parameter(draft.terms, member);
            near.extend([draft.terms.empty(sort), draft.terms.singleton(some)]);
        }
        self.near.insert(quantifier, near.clone());
        near
    }
}

impl Axioms<'_, '_> {
    /// The set that `term` bounds a set over `sort` by: itself if it is proper, or the members of a proper bag.
    fn bounding_set(&mut self, term: Term, sort: Sort) -> Option<Term> {
        let (own, terms) = (self.draft.terms.sort(term), &mut *self.draft.terms);
        let fits = (terms.is_set(own) || terms.is_bag(own)) && terms.shape(term).0 == sort;
        if !fits || !terms.is_closed(term) || !self.draft.context.is_proper(terms, term) {
            return None;
        } else if terms.is_set(own) {
            return Some(term);
        }
        let support = terms.support(term);
        self.apply_to(Rule::Proper, term);
        Some(support)
    }

    fn cover(
        &mut self,
        set: Term,
        sets: &[Term],
        (points, bounds): &(Vec<Term>, Vec<Term>),
        owner: Option<Term>,
    ) {
        let others: Vec<Term> = sets.iter().copied().filter(|&other| other != set).collect();
        if let Some(id) = self
            .draft
            .axiom(Rule::Cover, &[&[set], &others, points, bounds])
        {
            let lemma = Lemma {
                owner,
                ..Lemma::with_row(id)
            };
            self.add(lemma, owner.map_or(0, |own| self.generation(own)));
        }
    }

    /// Says that a set is finite, if its sort or its form shows that; or else if what it is made of covers it.
    pub(super) fn define_finiteness(&mut self, atom: Term) {
        let set = self.draft.terms.args(atom)[0];
        let sure = [Rule::FiniteSort, Rule::Proper, Rule::Infinite].into_iter();
        if let Some(id) = sure
            .filter_map(|rule| self.draft.axiom(rule, &[&[set]]))
            .next()
        {
            return self.add(Lemma::about(id, atom), 0);
        }
        self.apply(Rule::Image, &[&[set]], atom);
        if self.given.covered.contains(&set) {
            return;
        }
        let (sort, mut sets, mut parts) = (self.draft.terms.shape(set).0, Vec::new(), Vec::new());
        let (mut open, mut seen) = (vec![set], TermSet::default());
        while let Some(term) = open.pop() {
            let terms = &*self.draft.terms;
            let is_parameter =
                terms.is_closed(term) && terms.collection(terms.sort(term)).is_none();
            if is_parameter || !seen.insert(term) {
                continue;
            }
            match self.bounding_set(term, sort) {
                Some(own) => sets.push(own),
                None => open.extend(self.draft.terms.args(term)),
            }
            parts.push(term);
        }
        let mut own = Landmarks::default();
        own.note_parts(self.draft, &parts);
        let points = own.points.remove(&sort).into_iter().flatten().collect();
        let bounds = own
            .bounds
            .into_iter()
            .filter(|_| sort == Sort::INT)
            .collect();
        self.cover(set, &sets, &(points, bounds), Some(atom));
    }

    /// The sets over `sort` that are finite in the candidate.
    fn finite_sets(&mut self, view: &mut View, sort: Sort) -> Vec<Term> {
        let mut sets = BTreeSet::new();
        for term in view.relevant.clone() {
            let terms = &*self.draft.terms;
            match (terms.op(term), terms.args(term)) {
                (Op::IsFinite, &[set]) if terms.shape(set).0 == sort && self.holds(view, term) => {
                    _ = sets.insert(set)
                }
                (Op::Apply(_) | Op::Select, _) if self.generation(term) <= self.depth => {
                    sets.extend(self.bounding_set(term, sort));
                }
                _ => {}
            }
        }
        sets.into_iter().collect()
    }

    /// Asks for an index beyond all finite sets and landmarks: in each set that is not finite, and in each sort that a
    /// quantifier ranges over.
    pub(super) fn cover_or_escape(&mut self, view: &mut View) {
        let sorts = self
            .true_quantifiers(view)
            .into_iter()
            .map(|own| self.variable_sort(own));
        let mut large: BTreeMap<Sort, Vec<Term>> = sorts.map(|sort| (sort, Vec::new())).collect();
        for term in view.relevant.clone() {
            if let (Op::IsFinite, &[set]) = (self.draft.terms.op(term), self.draft.terms.args(term))
            {
                let own = large.entry(self.draft.terms.shape(set).0).or_default();
                own.extend((!self.holds(view, term)).then_some(set));
            }
        }
        for (sort, mut infinite) in large {
            let (sets, landmarks) = (
                self.finite_sets(view, sort),
                self.landmarks.of(self.draft, sort),
            );
            let terms = &mut *self.draft.terms;
            let set_sort = terms.set_sort(sort);
            let everything = terms.constant(set_sort, Term::TRUE);
            match Model::default().size(terms, sort) {
                _ if sort == Sort::INT => {
                    let (index, zero) = (terms.variable(sort), terms.int(0));
                    let sides = [terms.le(zero, index), terms.le(index, zero)];
                    infinite.extend(sides.map(|side| terms.comprehension(index, side)));
                }
                Size::Infinite => infinite.push(everything),
                _ if terms.has_declared_part(sort) => {}
                _ => self.ask_for_spare_index(everything, &landmarks.0),
            }
            for set in infinite {
                self.cover(set, &sets, &landmarks, None);
            }
        }
    }

    /// Says that a finite sort is no larger than `points`, or else has another value.
    fn ask_for_spare_index(&mut self, everything: Term, points: &[Term]) {
        let size = self.draft.terms.card(everything);
        self.cut(1, size, points, 0);
    }
}
