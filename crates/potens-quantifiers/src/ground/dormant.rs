//! Asserted quantifiers that are not compiled until a symbol of their trigger appears.
//!
//! A verifier's prelude has thousands of axioms, and a query needs a few. As in SInE (Hoder and Voronkov), an axiom is
//! woken by a symbol that it shares with what is awake. One that has patterns waits for a function of those.

use potens_core::{Op, Role, ScopedSet, ScopedVec, Symbol, Term, TermSet, Terms};
use rustc_hash::FxHashMap;

/// An asserted quantifier.
#[derive(Clone)]
pub(super) struct Sleeper {
    pub(super) formula: Term,
    /// The assertion that statistics count it under.
    pub(super) origin: Term,
    /// That of its scope.
    pub(super) selector: Term,
    has_patterns: bool,
    /// Any of these wakes it.
    alarms: Vec<Symbol>,
}

#[derive(Default)]
pub(super) struct Dormant {
    sleepers: ScopedVec<Sleeper>,
    /// The places of those that each symbol wakes.
    waiting: FxHashMap<Symbol, Vec<usize>>,
    /// The symbols that have appeared, and the places of the quantifiers that are awake.
    seen: ScopedSet<Symbol>,
    awake: ScopedSet<usize>,
    /// Those that are to be woken, and may be awake already.
    due: Vec<usize>,
}

/// The symbols that a model gives a meaning to, in those parts of `roots` that pass `is_wanted`.
fn open_symbols(terms: &Terms, roots: &[Term], is_wanted: impl Fn(Term) -> bool) -> Vec<Symbol> {
    let mut symbols = Vec::new();
    terms.walk(roots, &mut TermSet::default(), |term| {
        if let (Op::Apply(symbol), Some(Role::Declared | Role::Fresh)) =
            (terms.op(term), terms.role(term))
        {
            symbols.extend(is_wanted(term).then_some(symbol));
        }
        true
    });
    symbols
}

/// Whether the quantifier `formula` has patterns, and the symbols that wake it. With none it cannot sleep.
fn alarms(terms: &Terms, formula: Term) -> (bool, Vec<Symbol>) {
    let mut matrix = formula;
    while terms.op(matrix) == Op::Forall {
        matrix = terms.args(matrix)[1];
    }
    let mut alarms = Vec::new();
    matrix = terms.unsigned(matrix).0;
    while terms.op(matrix) == Op::Pattern {
        // The newest function of a pattern is likely to be its rarest.
        let functions = open_symbols(terms, &terms.args(matrix)[1..], |term| {
            !terms.is_closed(term)
                && terms
                    .args(term)
                    .iter()
                    .any(|&arg| matches!(terms.op(arg), Op::Variable(_)))
        });
        match functions.into_iter().max() {
            Some(function) => alarms.push(function),
            None => return (true, Vec::new()),
        }
        matrix = terms.args(matrix)[0];
    }
    if alarms.is_empty() {
        (false, open_symbols(terms, &[formula], |_| true))
    } else {
        (true, alarms)
    }
}

impl Dormant {
    pub(super) fn push_scope(&mut self) {
        self.sleepers.push_scope();
        self.seen.push_scope();
        self.awake.push_scope();
    }

    pub(super) fn pop_scope(&mut self) {
        for sleeper in self.sleepers.pop_scope() {
            for symbol in sleeper.alarms {
                self.waiting.get_mut(&symbol).and_then(Vec::pop);
            }
        }
        self.seen.pop_scope();
        self.awake.pop_scope();
        self.due.clear();
    }

    /// Takes the assertion `formula` in, if it is a quantifier that can sleep, and says so.
    pub(super) fn admit(
        &mut self,
        terms: &Terms,
        formula: Term,
        origin: Term,
        selector: Term,
    ) -> bool {
        if terms.op(formula) != Op::Forall {
            return false;
        }
        let (has_patterns, alarms) = alarms(terms, formula);
        if alarms.is_empty() {
            return false;
        }
        let place = self.sleepers.len();
        for &symbol in &alarms {
            self.waiting.entry(symbol).or_default().push(place);
        }
        if alarms.iter().any(|symbol| self.seen.contains_key(symbol)) {
            self.due.push(place);
        }
        self.sleepers.add(Sleeper {
            formula,
            origin,
            selector,
            has_patterns,
            alarms,
        });
        true
    }

    /// Notes that `symbol` has appeared.
    pub(super) fn see(&mut self, symbol: Symbol) {
        if self.seen.add(symbol) {
            self.due
                .extend(self.waiting.get(&symbol).into_iter().flatten());
        }
    }

    /// Notes the symbols of `term`, which is not ground.
    pub(super) fn see_all(&mut self, terms: &Terms, term: Term) {
        for symbol in open_symbols(terms, &[term], |_| true) {
            self.see(symbol);
        }
    }

    /// Has all quantifiers woken, or all that have no patterns. Says whether any was asleep.
    pub(super) fn rouse(&mut self, with_patterns: bool) -> bool {
        if self.awake.len() == self.sleepers.len() {
            return false;
        }
        let is_wanted = |place: &usize| {
            !self.awake.contains_key(place)
                && (with_patterns || !self.sleepers[*place].has_patterns)
        };
        self.due.extend((0..self.sleepers.len()).filter(is_wanted));
        !self.due.is_empty()
    }

    /// The quantifiers that are due, in the order of their assertions. They now count as awake.
    pub(super) fn take_due(&mut self) -> Vec<Sleeper> {
        let mut places = Vec::new();
        while let Some(place) = self.due.pop() {
            if !self.awake.add(place) {
                continue;
            }
            places.push(place);
            // Its instances can make any of its terms, without a trigger that the other axioms could wait for.
            if !self.sleepers[place].has_patterns {
                for symbol in self.sleepers[place].alarms.clone() {
                    self.see(symbol);
                }
            }
        }
        places.sort_unstable();
        places
            .into_iter()
            .map(|place| self.sleepers[place].clone())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use potens_core::Sort;

    use super::*;

    #[test]
    fn a_symbol_wakes_an_axiom_for_as_long_as_its_scope_is_open() {
        let mut terms = Terms::new();
        let [f, g] = ["f", "g"].map(|name| terms.declare_function(name, &[Sort::INT], Sort::INT));
        let x = terms.variable(Sort::INT);
        let [at_f, at_g] = [f, g].map(|function| terms.apply(function, &[x]));
        let body = terms.le(at_f, at_g);
        let body = terms.with_pattern(body, &[at_f]);
        let axiom = terms.forall(x, body);
        let mut dormant = Dormant::default();
        assert!(dormant.admit(&terms, axiom, axiom, Term::TRUE));

        dormant.see(g);
        assert_eq!(dormant.take_due().len(), 0);
        for _ in 0..2 {
            dormant.push_scope();
            dormant.see(f);
            assert_eq!(dormant.take_due().len(), 1);
            assert!(!dormant.rouse(true));
            dormant.pop_scope();
        }
        assert!(!dormant.rouse(false));
        assert!(dormant.rouse(true));
    }
}
