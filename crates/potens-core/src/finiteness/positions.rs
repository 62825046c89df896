//! What naming a value of a declared sort says of that sort: it has a value at that position.
//!
//! No formula states this, and a lemma on such values takes it for granted: `@U_0 ≠ @U_1` folds to `true`. So a solver
//! that keeps its lemmas has to start again when the formula that named the value is gone.

use std::collections::BTreeMap;

use crate::{BigInt, Feature, Sort, SortKind, Term, TermMap, TermSet, Terms, Value};

/// The position of `term`, if it is a value of a declared sort.
fn position_named(terms: &Terms, term: Term) -> Option<&BigInt> {
    match (terms.literal_value(term), terms.kind(terms.sort(term))) {
        (Some(Value::Element(position)), SortKind::Declared(_)) => Some(position),
        _ => None,
    }
}

/// For each declared sort, the greatest position that some formulas name.
#[derive(Clone, Debug, Default)]
struct Greatest(BTreeMap<Sort, BigInt>);

impl Greatest {
    fn of(terms: &Terms, formulas: &[Term]) -> Greatest {
        let mut named = Greatest::default();
        named.extend(terms, formulas);
        named
    }

    fn extend(&mut self, terms: &Terms, formulas: &[Term]) {
        if !terms.has_values_of_declared_sorts() {
            return;
        }
        let may_have_one = |term| terms.has(term, Feature::Unknown);
        let has_call = |&formula: &Term| terms.has(formula, Feature::Recursion);
        let with_definitions =
            (formulas.iter().any(has_call)).then(|| terms.with_definitions(formulas));
        let formulas = with_definitions.as_deref().unwrap_or(formulas);
        terms.walk_where(formulas, &mut TermSet::default(), may_have_one, |term| {
            let sort = terms.sort(term);
            if let Some(position) = position_named(terms, term)
                && !self.has(sort, position)
            {
                self.0.insert(sort, position.clone());
            }
            true
        });
    }

    /// Every sort has a value at position 0.
    fn has(&self, sort: Sort, position: &BigInt) -> bool {
        position <= self.0.get(&sort).unwrap_or(&BigInt::ZERO)
    }

    fn covers(&self, other: &Greatest) -> bool {
        (other.0.iter()).all(|(&sort, position)| self.has(sort, position))
    }
}

/// The positions in declared sorts that a solver with scopes has been told of.
#[derive(Clone, Debug, Default)]
pub struct NamedPositions {
    /// Those of the assertions up to each place at which they grew.
    asserted: Vec<(usize, Greatest)>,
    /// How many assertions have been looked at.
    read: usize,
    /// Those of the last check.
    granted: Greatest,
}

impl NamedPositions {
    /// Notes that only the first `kept` assertions are left.
    pub fn truncate(&mut self, kept: usize) {
        self.read = self.read.min(kept);
        self.asserted.retain(|&(place, _)| place < kept);
    }

    fn of_assertions(&self) -> Greatest {
        let last = self.asserted.last();
        last.map(|(_, named)| named.clone()).unwrap_or_default()
    }

    /// Turns to a new check. Says whether the lemmas of the last one still hold.
    pub fn turn_to(&mut self, terms: &Terms, assertions: &[Term], assumptions: &[Term]) -> bool {
        let mut named = self.of_assertions();
        let mut with_all = named.clone();
        with_all.extend(terms, &assertions[self.read..]);
        // Only few problems name a value, so only they are read one assertion at a time.
        for (place, &assertion) in assertions.iter().enumerate().skip(self.read) {
            if named.covers(&with_all) {
                break;
            }
            named.extend(terms, &[assertion]);
            if !self.of_assertions().covers(&named) {
                self.asserted.push((place, named.clone()));
            }
        }
        self.read = assertions.len();
        named.extend(terms, assumptions);
        let earlier = std::mem::replace(&mut self.granted, named);
        self.granted.covers(&earlier)
    }

    /// `core`, with enough of the `assumptions` to name the same positions as they all do.
    pub fn complete(
        terms: &Terms,
        assertions: impl IntoIterator<Item = Term>,
        assumptions: &[Term],
        mut core: Vec<Term>,
    ) -> Vec<Term> {
        if Greatest::of(terms, assumptions).0.is_empty() {
            return core;
        }
        let used: Vec<Term> = assertions.into_iter().chain(core.clone()).collect();
        // Only a binder or a collection can tell how many values a sort has.
        let sees_sizes = |&formula: &Term| terms.has(formula, Feature::Collection);
        if !terms.with_definitions(&used).iter().any(sees_sizes) {
            return core;
        }
        let mut named = Greatest::of(terms, &used);
        for &assumption in assumptions {
            let before = named.clone();
            named.extend(terms, &[assumption]);
            if !before.covers(&named) {
                core.push(assumption);
            }
        }
        core
    }

    /// A formula that can hold just if `formula` can, and says nothing of the size of a sort where it is false.
    pub(crate) fn unnamed(terms: &mut Terms, formula: Term) -> Term {
        if Greatest::of(terms, &[formula]).0.is_empty() {
            return formula;
        }
        let mut constants = TermMap::default();
        let mut parts = Vec::new();
        for value in terms.subterms(&[formula]) {
            if position_named(terms, value).is_some() {
                let constant = terms.fresh("value", terms.sort(value));
                let positions = [constant, value].map(|term| terms.position(term));
                parts.push(terms.eq(positions[0], positions[1]));
                constants.insert(value, constant);
            }
        }
        parts.push(terms.substitute(formula, &mut constants));
        terms.and(&parts)
    }

    /// `formula`, in a form that still names its last values once a pass has taken a definition out of it.
    pub(super) fn anchored(terms: &mut Terms, formula: Term) -> Term {
        let named = Greatest::of(terms, &[formula]);
        if named.0.is_empty() {
            return formula;
        }
        let mut parts = vec![formula];
        for (sort, greatest) in named.0 {
            for position in [BigInt::ZERO, greatest] {
                let value = terms.literal(sort, Value::Element(position));
                parts.push(terms.anchor(value));
            }
        }
        terms.and(&parts)
    }
}
