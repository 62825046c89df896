//! A long `distinct` in linear space: a fresh function takes each of its terms to a different tag.
//!
//! Congruence alone finds out that two of the terms are equal only at a conflict. So each other term that is compared
//! with one of them gets Ackermann's lemma for the function: if it is that term, it has that tag. Once it is one of
//! them, the e-graph then propagates that it is none of the others.

use potens_core::{Sort, Symbol, Term, TermMap, Terms};

#[derive(Default)]
pub(super) struct Tags {
    /// The latest function that has tagged each term, and the tag.
    given: TermMap<(Symbol, Term)>,
    /// The lemmas that have not been encoded.
    pub(super) clauses: Vec<[Term; 3]>,
}

fn has_tag(terms: &mut Terms, term: Term, (function, tag): (Symbol, Term)) -> Term {
    let own = terms.apply(function, &[term]);
    terms.eq(own, tag)
}

impl Tags {
    /// A formula that implies `distinct`.
    pub(super) fn apart(&mut self, terms: &mut Terms, distinct: Term) -> Term {
        let parts = terms.args(distinct).to_vec();
        let function = terms.fresh_function("tag", &[terms.sort(parts[0])], Sort::INT);
        let mut tagged = Vec::new();
        for (number, part) in parts.into_iter().enumerate() {
            let tag = (function, terms.int(number));
            self.given.insert(part, tag);
            tagged.push(has_tag(terms, part, tag));
        }
        terms.and(&tagged)
    }

    pub(super) fn note_equality(&mut self, terms: &mut Terms, a: Term, b: Term) {
        let (own, other, tag) = match (self.given.get(&a), self.given.get(&b)) {
            (Some(&tag), None) => (a, b, tag),
            (None, Some(&tag)) => (b, a, tag),
            _ => return,
        };
        if terms.as_constant(other).is_some() {
            let [premise, conclusion] = [own, other].map(|term| has_tag(terms, term, tag));
            self.clauses
                .push([terms.ne(a, b), terms.not(premise), conclusion]);
        }
    }
}
