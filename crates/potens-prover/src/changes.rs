//! How a size or a sum changes across a write: two cuts give the amount, and two covers that both are finite or neither.

use potens_core::{Op, Term};
use potens_proof::internal::Rule;

use crate::axioms::{Given, Lemma};
use crate::draft::Draft;

/// Two totals whose rows differ at most at `index`.
#[derive(Clone, Copy)]
pub(crate) struct Change {
    pub(crate) after: Term,
    pub(crate) before: Term,
    pub(crate) index: Option<Term>,
}

impl Change {
    /// The sets of the indices that add to the totals. A total that has turned out to be 0 has none.
    pub(crate) fn supports(self, draft: &mut Draft) -> [Option<Term>; 2] {
        [self.after, self.before].map(|mut total| {
            while matches!(draft.terms.op(total), Op::Mul | Op::ToReal) {
                total = *draft.terms.args(total).last()?;
            }
            matches!(draft.terms.op(total), Op::Card | Op::Sum)
                .then(|| draft.terms.support_of_total(total))
        })
    }

    /// That both are finite or neither, and that they then differ by `amount`.
    pub(crate) fn formula(self, draft: &mut Draft, amount: Term) -> Term {
        let supports = self.supports(draft);
        let terms = &mut *draft.terms;
        let [is_finite, was_finite] =
            supports.map(|own| own.map_or(Term::TRUE, |set| terms.is_finite(set)));
        let expected = terms.add(&[self.before, amount]);
        let equation = terms.eq(self.after, expected);
        let facts = [
            terms.eq(is_finite, was_finite),
            terms.implies(is_finite, equation),
        ];
        terms.and(&facts)
    }

    /// What a proof of that starts from.
    pub(crate) fn given(self, draft: &mut Draft) -> Given {
        let (named, zero, mut steps) = (self.index.as_slice(), draft.terms.int(0), Vec::new());
        let ([new, old], totals) = (self.supports(draft), [self.after, self.before]);
        for ([a, b], set, other) in [(totals, new, old), ([totals[1], totals[0]], old, new)] {
            let total = draft.terms.sub(a, b);
            steps.extend(draft.axiom(Rule::Cut, &[&[total, zero], &[], named]));
            steps.extend(
                set.and_then(|set| {
                    draft.axiom(Rule::Cover, &[&[set], other.as_slice(), named, &[]])
                }),
            );
        }
        Given {
            lemmas: steps.into_iter().map(Lemma::with_row).collect(),
            covered: new.into_iter().chain(old).collect(),
            ..Given::default()
        }
    }
}
