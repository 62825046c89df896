//! The formulas of a cut: that its weighted totals are positive, and that an index is its witness.

use potens_core::outline::{Cut, Hint};
use potens_core::{BigInt, Justification, Op, Sort, Term, Terms};
use potens_counting::totals::{exceeds, weighted};
use potens_linear::{Int, Rational};

use super::Weighting;
use crate::ground::{Grounding, share};

/// A size or a sum, with its weight in a cut.
#[derive(Clone, Copy)]
struct Part {
    set: Term,
    /// What each member adds, if not 1.
    measure: Option<Term>,
    weight: i64,
}

/// A cut, in the terms of the problem.
pub(super) struct Weighted {
    parts: Vec<Part>,
    named: Vec<Term>,
}

pub(super) fn is_whole(terms: &Terms, set: Term) -> bool {
    terms.op(set) == Op::Constant && terms.args(set) == [Term::TRUE]
}

impl Part {
    fn total(self, terms: &mut Terms) -> Term {
        match self.measure {
            Some(weights) => terms.sum(self.set, weights),
            None => terms.card(self.set),
        }
    }

    /// What `index` adds to the total, if it is none of `earlier`.
    fn share(self, terms: &mut Terms, index: Term, earlier: &[Term]) -> Term {
        let facts = [
            terms.is_none_of(index, earlier),
            terms.read_through(self.set, index),
        ];
        let is_counted = terms.and(&facts);
        share(terms, self.measure, index, is_counted)
    }
}

/// The sum of `parts`, each after its weight.
fn sum(terms: &mut Terms, parts: &[(i64, Term)]) -> Term {
    let (weights, parts): (Vec<Int>, Vec<Term>) = parts
        .iter()
        .map(|&(weight, part)| (Int::from(weight), part))
        .unzip();
    weighted(terms, &weights, &parts)
}

/// That the sets of `parts` which hold `index` have a positive weight together, once each is multiplied by `sign`.
fn has_weight(terms: &mut Terms, parts: &[Part], index: Term, sign: i64) -> Term {
    let mut helping = Vec::new();
    let mut needed = 1;
    for part in parts {
        let weight = i128::from(part.weight * sign);
        if is_whole(terms, part.set) {
            needed -= weight;
        } else {
            let is_member = terms.read_through(part.set, index);
            helping.push((weight.abs(), terms.signed(is_member, weight > 0)));
            needed -= weight.min(0);
        }
    }
    let (weights, formulas): (Vec<i128>, Vec<Term>) = helping.into_iter().unzip();
    let all: i128 = weights.iter().sum();
    let least = weights.iter().copied().min().unwrap_or(0);
    match needed {
        ..=0 => Term::TRUE,
        _ if needed > all => Term::FALSE,
        _ if needed > all - least => terms.and(&formulas),
        _ if needed <= least => terms.or(&formulas),
        _ => {
            let pairs: Vec<(BigInt, Term)> = weights
                .into_iter()
                .map(BigInt::from)
                .zip(formulas)
                .collect();
            terms.at_least(&pairs, needed.into())
        }
    }
}

impl Weighted {
    pub(super) fn new(grounding: &Grounding, weighting: &Weighting) -> Weighted {
        let part = |&(place, weight): &(usize, i64)| Part {
            set: grounding.sizes[place].set,
            measure: grounding.sizes[place].weights,
            weight,
        };
        Weighted {
            parts: weighting.weights.iter().map(part).collect(),
            named: weighting.named.clone(),
        }
    }

    pub(super) fn first_set(&self) -> Term {
        self.parts[0].set
    }

    /// That the weighted totals add up to more than the weights of the named indices.
    pub(super) fn exceeds(&self, terms: &mut Terms) -> Term {
        // Each side has only positive weights, for people to read.
        let mut sides = [Vec::new(), Vec::new()];
        for part in &self.parts {
            let side = usize::from(part.weight > 0);
            sides[side].push((part.weight.abs(), part.total(terms)));
            for (place, &index) in self.named.iter().enumerate() {
                let amount = part.share(terms, index, &self.named[..place]);
                sides[1 - side].push((part.weight.abs(), amount));
            }
        }
        let mut sums = sides.map(|side| sum(terms, &side));
        if sums.iter().any(|&sum| terms.sort(sum) == Sort::REAL) {
            sums = sums.map(|sum| match terms.sort(sum) {
                Sort::INT => terms.int_to_real(sum),
                _ => sum,
            });
        }
        terms.lt(sums[0], sums[1])
    }

    /// That the row of `index` has positive weight, as a comparison of numbers.
    fn is_heavy(&self, terms: &mut Terms, index: Term) -> Term {
        let amounts: Vec<(i64, Term)> = self
            .parts
            .iter()
            .map(|part| (part.weight, part.share(terms, index, &[])))
            .collect();
        let weight = sum(terms, &amounts);
        exceeds(terms, weight, &Rational::ZERO)
    }

    /// That `index` has positive weight, and is none of those named.
    pub(super) fn is_witness(&self, terms: &mut Terms, index: Term) -> Term {
        let measure = self.parts[0].measure;
        let is_heavy = match measure {
            _ if self.parts.iter().any(|part| part.measure != measure) => {
                self.is_heavy(terms, index)
            }
            None => has_weight(terms, &self.parts, index, 1),
            Some(measure) => {
                let amount = terms.read_through(measure, index);
                let zero = terms.zero(terms.sort(amount));
                let cases = [
                    [
                        terms.lt(zero, amount),
                        has_weight(terms, &self.parts, index, 1),
                    ],
                    [
                        terms.lt(amount, zero),
                        has_weight(terms, &self.parts, index, -1),
                    ],
                ];
                let cases = cases.map(|case| terms.and(&case));
                terms.or(&cases)
            }
        };
        let mut facts: Vec<Term> = self
            .named
            .iter()
            .map(|&other| terms.ne(index, other))
            .collect();
        facts.push(is_heavy);
        terms.and(&facts)
    }

    /// Why `lemma` holds: no other index adds a positive amount without being a witness. `witness` names one.
    pub(super) fn justification(
        &self,
        terms: &mut Terms,
        lemma: Term,
        witness: Term,
    ) -> Justification {
        let index = terms.fresh("any", terms.sort(witness));
        let is_witness = self.is_witness(terms, index);
        let counterexample = vec![
            terms.is_none_of(index, &self.named),
            self.is_heavy(terms, index),
            terms.not(is_witness),
        ];
        let totals: Vec<(i64, Term)> = self
            .parts
            .iter()
            .map(|part| (part.weight, part.total(terms)))
            .collect();
        let cut = Cut {
            witness: Some(witness),
            ..Cut::new(sum(terms, &totals), &self.named)
        };
        Justification::new(lemma, counterexample).derived_by(vec![Hint::Cut(cut)])
    }
}
