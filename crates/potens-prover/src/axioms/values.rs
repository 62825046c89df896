//! Values that the engine takes for different, though their sort or their parts say otherwise.

use std::collections::BTreeMap;

use potens_core::{Model, Op, Sort, SortKind, Term, Value};
use potens_proof::internal::Rule;

use super::{Axioms, Lemma, View};

/// A sort with at most this many values is written out.
const MOST_VALUES: usize = 1024;
/// How many pairs of arguments one round compares.
const MOST_PAIRS: usize = 2000;

/// A class of a datatype.
type Class = (Sort, Value);

impl Axioms<'_, '_> {
    /// Terms for all the values of `sort`, if it has few.
    pub(super) fn all_values(&mut self, sort: Sort) -> Option<Vec<Term>> {
        let (model, terms) = (Model::default(), &mut *self.draft.terms);
        let values = (!terms.has_declared_part(sort))
            .then(|| model.all_values(terms, sort, MOST_VALUES))??;
        values
            .iter()
            .map(|value| model.term_of(terms, sort, value))
            .collect()
    }

    /// Instantiates at each value of a small sort, and says of each value of a datatype how it can be built.
    pub(super) fn list_values(&mut self, view: &mut View) {
        for quantifier in self.true_quantifiers(view) {
            for value in self
                .all_values(self.variable_sort(quantifier))
                .unwrap_or_default()
            {
                self.instantiate(quantifier, value);
            }
        }
        for &term in &view.relevant {
            let terms = &*self.draft.terms;
            let has_cases = matches!(
                terms.kind(terms.sort(term)),
                SortKind::Datatype(_) | SortKind::Enumeration(..)
            );
            let is_open = terms.constructor_of(term).is_none()
                && !matches!(terms.op(term), Op::Literal(_) | Op::Ite);
            if has_cases
                && is_open
                && self.generation(term) <= self.depth
                && let Some(id) = self.draft.axiom(Rule::Cases, &[&[term]])
            {
                self.add(Lemma::about(id, term), self.generation(term) + 1);
            }
        }
    }

    /// Has collections and bit-vectors compared by their cells and bits, where a function would tell them apart.
    pub(super) fn compare_arguments(&mut self, view: &mut View) {
        let mut classes: BTreeMap<Sort, BTreeMap<Value, Term>> = BTreeMap::new();
        for term in view.relevant.clone() {
            let terms = &*self.draft.terms;
            let args = match terms.op(term) {
                Op::Select | Op::Store => &terms.args(term)[1..2],
                Op::Apply(_) | Op::Card | Op::Sum | Op::IsFinite => terms.args(term),
                _ => &[],
            };
            for &arg in args
                .iter()
                .filter(|&&arg| self.generation(arg) <= self.depth)
            {
                let sort = terms.sort(arg);
                if (terms.collection(sort).is_some() || terms.width(sort).is_some())
                    && let Some(class) = self.value(view, arg)
                {
                    classes.entry(sort).or_default().entry(class).or_insert(arg);
                }
            }
        }
        let start = self.added.len();
        for members in classes.into_values() {
            let members: Vec<Term> = members.into_values().collect();
            for (a, b) in (0..members.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
                let (a, b) = (members[a].min(members[b]), members[a].max(members[b]));
                let equality = self.draft.terms.eq(a, b);
                let id = self.draft.axiom(Rule::Pointwise, &[&[equality]]);
                if let Some(id) = id.or_else(|| self.draft.axiom(Rule::BitEquality, &[&[a, b]])) {
                    self.add(
                        Lemma::new(id),
                        self.generation(a).max(self.generation(b)) + 1,
                    );
                }
                if self.added.len() - start >= MOST_PAIRS {
                    return;
                }
            }
        }
    }

    /// Rules out a value of a datatype that is a part of itself.
    pub(super) fn break_cycles(&mut self, view: &mut View) {
        // For each class with a constructor: that term, and its fields of datatypes with their classes.
        let mut built: BTreeMap<Class, (Term, Vec<(Term, Class)>)> = BTreeMap::new();
        for term in view.relevant.clone() {
            let terms = &*self.draft.terms;
            let mut class = |own: Term| Some((terms.sort(own), self.value(view, own)?));
            if terms.constructor_of(term).is_some() {
                let fields = terms
                    .args(term)
                    .iter()
                    .filter(|&&field| terms.is_datatype(terms.sort(field)));
                let fields = fields
                    .filter_map(|&field| Some((field, class(field)?)))
                    .collect();
                built.extend(class(term).map(|own| (own, (term, fields))));
            }
        }
        // What is left when the classes that lead nowhere are gone leads into a cycle.
        loop {
            let is_end = |own: &(Term, Vec<(Term, Class)>)| {
                own.1.iter().all(|field| !built.contains_key(&field.1))
            };
            let ends: Vec<Class> = built
                .iter()
                .filter(|own| is_end(own.1))
                .map(|own| own.0.clone())
                .collect();
            if ends.is_empty() {
                break;
            }
            ends.iter().for_each(|end| _ = built.remove(end));
        }
        let (mut values, mut fields) = (Vec::new(), Vec::new());
        let mut next = built.values().next();
        while let Some((value, own)) = next {
            if let Some(start) = values.iter().position(|earlier| earlier == value) {
                if let Some(id) = self
                    .draft
                    .axiom(Rule::Acyclic, &[&values[start..], &fields[start..]])
                {
                    self.add(Lemma::new(id), 0);
                }
                return;
            }
            let onward = own.iter().find(|field| built.contains_key(&field.1));
            values.push(*value);
            fields.extend(onward.map(|field| field.0));
            next = onward.map(|field| &built[&field.1]);
        }
    }
}
