//! A sum over a set of a few members, written out. No cut with fixed weights shows that five cells of at most `m` add
//! up to at most `5 * m`.

use potens_core::outline::{Cut, Hint};
use potens_core::{Model, Op, Term, Terms, tuning};
use potens_counting::totals::{Case, Total};

/// A sum, and the size that a candidate gives its set.
pub(super) struct Listing {
    total: Total,
    index: Term,
    set: Term,
    size: usize,
}

/// A sum at one size of its set.
pub(super) struct WrittenOut {
    /// That the set then has so many fresh members, which make up the sum.
    pub(super) lemma: Term,
    /// The cuts that show it.
    pub(super) hints: Vec<Hint>,
    /// The same for people: that any so many members make up the sum.
    pub(super) fact: Term,
}

impl Listing {
    /// That of `total`, whose cell is at `index`, if its set is small in `model` and `case` speaks of its size.
    pub(super) fn of(
        terms: &mut Terms,
        index: Term,
        total: Total,
        (model, case): (&Model, &Case),
    ) -> Option<Listing> {
        let (is_member, _) = total.parts(terms);
        let set = match (terms.op(is_member), terms.args(is_member)) {
            (Op::Select, &[set, member]) if member == index && terms.is_closed(set) => set,
            _ => terms.comprehension(index, is_member),
        };
        let card = terms.card(set);
        let is_stated = case
            .atoms
            .iter()
            .any(|&(atom, _)| terms.args(atom).contains(&card));
        let value = is_stated.then(|| model.eval(terms, card))?.ok()?;
        let size = usize::try_from(value.as_int()?).ok()?;
        (size <= tuning::MOST_MEMBERS_NAMED.count()).then_some(Listing {
            total,
            index,
            set,
            size,
        })
    }

    /// A term that tells it from all others.
    pub(super) fn key(&self, terms: &mut Terms) -> Term {
        let has_size = self.has_size(terms);
        let zero = terms.zero(terms.sort(self.total.term));
        let is_zero = terms.eq(self.total.term, zero);
        terms.and(&[has_size, is_zero])
    }

    fn has_size(&self, terms: &mut Terms) -> Term {
        let card = terms.card(self.set);
        let size = terms.int(self.size);
        let facts = [terms.is_finite(self.set), terms.eq(card, size)];
        terms.and(&facts)
    }

    pub(super) fn lemma(&self, terms: &mut Terms) -> WrittenOut {
        let sort = terms.sort(self.index);
        let card = terms.card(self.set);
        let cut = |total, named: &[Term], witness| {
            Hint::Cut(Cut {
                witness,
                ..Cut::new(total, named)
            })
        };
        let mut members = Vec::new();
        let mut hints = Vec::new();
        let mut facts = Vec::new();
        let (_, weight) = self.total.parts(terms);
        let mut weights = vec![terms.zero(terms.sort(self.total.term))];
        for _ in 0..self.size {
            let member = terms.fresh("witness", sort);
            hints.push(cut(card, &members, Some(member)));
            facts.extend([
                terms.select(self.set, member),
                terms.is_none_of(member, &members),
            ]);
            weights.push(terms.instantiate(weight, &[(self.index, member)]));
            members.push(member);
        }
        // Any other index that added something would be one member too many.
        for sign in [1, -1] {
            let other = terms.fresh("member", sort);
            hints.push(cut(
                terms.scale(sign, self.total.term),
                &members,
                Some(other),
            ));
            hints.push(cut(
                terms.scale(-1, card),
                &[&members[..], &[other]].concat(),
                None,
            ));
        }
        let sum = terms.add(&weights);
        let equation = terms.eq(self.total.term, sum);
        let has_size = self.has_size(terms);
        let are_members = terms.and(&facts);
        let conclusion = terms.and(&[are_members, equation]);
        let premise = terms.and(&[has_size, are_members]);
        WrittenOut {
            lemma: terms.implies(has_size, conclusion),
            hints,
            fact: terms.implies(premise, equation),
        }
    }
}
