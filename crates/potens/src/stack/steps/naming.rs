//! Giving names to the states of a program that is written as nested terms, with `let` or `define-fun`.

use potens_core::outline::Hint;
use potens_core::{FiniteSorts, Op, Sort, Term, TermMap, TermSet, Terms};

use super::flow::{FEWEST_VERSIONS, sources};

/// A term gets a name only if it is in a chain of this many, each made from the one before.
const SHORTEST_CHAIN: usize = 8;
/// A larger problem is not read as a program.
const MOST_TERMS: usize = 100_000;

/// The name of each term that has had one.
#[derive(Default)]
pub(super) struct Names {
    constants: TermMap<Term>,
}

/// Those of `parts` that are in long chains, but for the ones that are only half of a step. `parts` are in order.
fn states(terms: &Terms, parts: &[Term]) -> Vec<Term> {
    let is_link = |term: Term| {
        terms.is_closed(term) && terms.sort(term) != Sort::BOOL && !terms.args(term).is_empty()
    };
    let mut links = Vec::new();
    let mut lengths = TermMap::<usize>::default();
    for &part in parts.iter().filter(|&&part| is_link(part)) {
        let before = sources(terms, part, is_link).into_iter();
        let before = before
            .filter_map(|source| Some((*lengths.get(&source)?, source)))
            .max();
        lengths.insert(part, before.map_or(1, |(length, _)| length + 1));
        links.push((part, before.map(|(_, source)| source)));
    }
    let mut chained = TermSet::default();
    for (link, before) in links.iter().rev() {
        if lengths[link] >= SHORTEST_CHAIN || chained.contains(link) {
            chained.insert(*link);
            chained.extend(before);
        }
    }
    let mut used = TermSet::default();
    let mut states = Vec::new();
    for &part in parts.iter().filter(|_| !chained.is_empty()) {
        for &arg in terms.args(part).iter().filter(|arg| chained.contains(arg)) {
            let is_inside = matches!(terms.op(part), Op::Ite | Op::Store)
                && terms.sort(part) == terms.sort(arg);
            if !used.insert(arg) || !is_inside {
                states.push(arg);
            }
        }
    }
    states.sort_unstable();
    states.dedup();
    states
}

impl Names {
    fn of(&mut self, terms: &mut Terms, state: Term) -> Term {
        let sort = terms.sort(state);
        // A declared array is substituted away again. A declared set would lie in the universe.
        let new = || {
            if terms.has_sets(sort) {
                terms.fresh("state", sort)
            } else {
                terms.declare("@state", sort)
            }
        };
        *self.constants.entry(state).or_insert_with(new)
    }

    /// What each name stands for.
    pub(super) fn hints(&self) -> impl Iterator<Item = Hint> {
        self.constants
            .iter()
            .map(|(&meaning, &constant)| Hint::Name { constant, meaning })
    }

    pub(super) fn occur_in(&self, terms: &Terms, formula: Term) -> bool {
        let parts = terms.subterms(&[formula]);
        self.constants
            .values()
            .any(|name| parts.binary_search(name).is_ok())
    }

    /// `conjuncts` with a name for each state, and with the definitions of those names.
    /// `None` if they are too large, or have too few constants to be a program.
    pub(super) fn statements(
        &mut self,
        terms: &mut Terms,
        conjuncts: Vec<Term>,
    ) -> Option<Vec<Term>> {
        let mut parts = Vec::new();
        terms.walk(&conjuncts, &mut TermSet::default(), |part| {
            parts.push(part);
            parts.len() <= MOST_TERMS
        });
        if parts.len() > MOST_TERMS {
            return None;
        }
        parts.sort_unstable();
        let mut states = states(terms, &parts);
        let finite_sorts = FiniteSorts::stated(terms, &conjuncts);
        states.retain(|&state| finite_sorts.has_value(terms, state));
        if states.is_empty() {
            let constants = parts.iter().filter(|&&part| terms.is_free_constant(part));
            return (constants.count() >= FEWEST_VERSIONS).then_some(conjuncts);
        }
        let mut renamed = TermMap::default();
        let mut statements = Vec::new();
        for state in states {
            let value = terms.substitute(state, &mut renamed);
            let name = self.of(terms, state);
            renamed.insert(state, name);
            statements.push(terms.eq(name, value));
        }
        statements.extend(
            conjuncts
                .into_iter()
                .map(|conjunct| terms.substitute(conjunct, &mut renamed)),
        );
        Some(statements)
    }
}
