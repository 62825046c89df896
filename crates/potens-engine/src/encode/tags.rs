//! A long `distinct` in linear space: a fresh function takes each of its terms to a different tag.
//!
//! Congruence alone finds out that two of the terms are equal only at a conflict. So each other term that is compared
//! with one of them gets Ackermann's lemma for the function: if it is that term, it has that tag. Once it is one of
//! them, the e-graph then propagates that it is none of the others.
//!
//! Where the `distinct` can be false, a fresh constant then has to equal two of its terms.

use potens_core::{Sort, Symbol, Term, TermMap, Terms};

use super::small_size;

#[derive(Default)]
pub(super) struct Tags {
    /// The latest function that has tagged each term, and the tag.
    given: TermMap<(Symbol, Term)>,
    /// The lemmas that have not been encoded.
    pub(super) clauses: Vec<[Term; 3]>,
    /// The formula that is encoded in place of each `distinct` that can be false.
    stand_ins: TermMap<Term>,
    /// The clauses that make those exact, and have not been encoded.
    pub(super) conditions: Vec<Condition>,
    /// Each `distinct` of integers, with the formula that implies it.
    pub(super) of_integers: Vec<(Term, Term)>,
}

/// A clause that matters wherever `distinct` does.
pub(super) struct Condition {
    pub(super) distinct: Term,
    pub(super) clause: [Term; 2],
}

fn has_tag(terms: &mut Terms, term: Term, (function, tag): (Symbol, Term)) -> Term {
    let own = terms.apply(function, &[term]);
    terms.eq(own, tag)
}

impl Tags {
    /// A formula that implies `distinct`.
    pub(super) fn apart(&mut self, terms: &mut Terms, distinct: Term) -> Term {
        let parts = terms.args(distinct).to_vec();
        if small_size(terms, terms.sort(parts[0])).is_some_and(|size| size < parts.len()) {
            return Term::FALSE;
        }
        let function = terms.fresh_function("tag", &[terms.sort(parts[0])], Sort::INT);
        let mut tagged = Vec::new();
        for (number, part) in parts.into_iter().enumerate() {
            let tag = (function, terms.int(number));
            self.given.insert(part, tag);
            tagged.push(has_tag(terms, part, tag));
        }
        let apart = terms.and(&tagged);
        if terms.sort(terms.args(distinct)[0]) == Sort::INT {
            self.of_integers.push((distinct, apart));
        }
        apart
    }

    /// A formula that holds exactly if `distinct` does, under the [conditions](Tags::conditions).
    pub(super) fn stand_in(&mut self, terms: &mut Terms, distinct: Term) -> Term {
        if let Some(&known) = self.stand_ins.get(&distinct) {
            return known;
        }
        let parts = terms.args(distinct).to_vec();
        let repeated = terms.fresh("repeated", terms.sort(parts[0]));
        let matches: Vec<_> = parts
            .iter()
            .map(|&part| (1.into(), terms.eq(part, repeated)))
            .collect();
        let has_repeat = terms.at_least(&matches, 2.into());
        let apart = self.apart(terms, distinct);
        // The second clause keeps the constant from adding a value to its sort.
        let clauses = [[apart, has_repeat], [matches[0].1, has_repeat]];
        self.conditions
            .extend(clauses.map(|clause| Condition { distinct, clause }));
        self.stand_ins.insert(distinct, apart);
        apart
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
