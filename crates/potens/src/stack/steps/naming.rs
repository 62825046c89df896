//! Giving names to the states of a program that is written as nested terms, with `let` or `define-fun`.

use potens_core::outline::Hint;
use potens_core::{FiniteSorts, Op, Sort, Term, TermMap, TermSet, Terms};

use super::program::sources;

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
    let (mut links, mut lengths) = (Vec::new(), TermMap::<usize>::default());
    for &part in parts.iter().filter(|&&part| is_link(part)) {
        let before = sources(terms, part, is_link).into_iter();
        let before = before
            .filter_map(|own| Some((*lengths.get(&own)?, own)))
            .max();
        lengths.insert(part, before.map_or(1, |(length, _)| length + 1));
        links.push((part, before.map(|(_, own)| own)));
    }
    let mut chained = TermSet::default();
    for (link, before) in links.iter().rev() {
        if lengths[link] >= SHORTEST_CHAIN || chained.contains(link) {
            chained.insert(*link);
            chained.extend(before);
        }
    }
    let (mut used, mut states) = (TermSet::default(), Vec::new());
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

    /// `conjuncts` with a name for each state, and with the definitions of those names, in the order of the
    /// program. `None` if they are too large.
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
            return Some(conjuncts);
        }
        let (mut renamed, mut written) = (TermMap::default(), Vec::new());
        let (mut origins, mut outdated) = (TermMap::default(), TermSet::default());
        for state in states {
            let (value, name) = (terms.substitute(state, &mut renamed), self.of(terms, state));
            renamed.insert(state, name);
            origins.insert(name, state);
            outdated.extend(sources(terms, value, |_| false));
            written.push((state, terms.eq(name, value)));
        }
        for conjunct in conjuncts {
            // It goes next to the newest thing that it speaks of, unless that is a last state.
            let statement = terms.substitute(conjunct, &mut renamed);
            let constants = terms
                .subterms(&[statement])
                .into_iter()
                .filter(|&part| terms.is_free_constant(part));
            let age = |part: Term| match origins.get(&part) {
                Some(_) if !outdated.contains(&part) => conjunct,
                origin => origin.copied().unwrap_or(part),
            };
            written.push((constants.map(age).max().unwrap_or(conjunct), statement));
        }
        written.sort_by_key(|own| own.0);
        Some(
            written
                .into_iter()
                .map(|(_, statement)| statement)
                .collect(),
        )
    }
}
