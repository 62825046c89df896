//! The state of the translation to the inner solver, and the bookkeeping for what is asserted there.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{
    Feature, Limits, Op, Reason, Sort, SortKind, Symbol, Term, TermMap, TermSet, Terms,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::table::{Cell, Index, Source, Table};

/// Which truth values of a formula matter to the assertions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Polarity {
    True,
    False,
    Both,
}

/// An index that is not a named one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Special {
    Tail { is_left: bool },
    Ghost,
}

#[derive(Default)]
pub(crate) struct Lowering {
    pub(crate) limits: Limits,
    pub(crate) tables: Vec<Table>,
    /// The lowered form of each source term met. That of a collection is its handle.
    pub(crate) lowered: TermMap<Term>,
    pub(crate) cells: TermMap<Cell>,
    pub(crate) specials: TermMap<Special>,
    /// The table and place of each array.
    pub(crate) arrays: FxHashMap<Source, (usize, usize)>,
    /// The table and place of the guard that each selector belongs to.
    pub(crate) guards: TermMap<(usize, usize)>,
    /// For each collection sort, the sort of its handles and the function that reads through one.
    pub(crate) handle_sorts: BTreeMap<Sort, (Sort, Symbol)>,
    /// For each collection sort, the handles that a function or a table can tell apart.
    pub(crate) keys: BTreeMap<Sort, BTreeSet<Term>>,
    /// The sorts that an operator of a back end takes or gives.
    pub(crate) foreign_sorts: BTreeSet<Sort>,
    /// Stand-ins for symbols that take or give collections.
    pub(crate) symbols: BTreeMap<Symbol, Symbol>,
    /// The arguments of each function of one argument that no body has applied to its index yet.
    pub(crate) calls: FxHashMap<Symbol, Vec<Index>>,
    /// For each set sort, the sets that declared symbols give and that wait for a universe to lie in.
    pub(crate) given_sets: BTreeMap<Sort, Vec<Term>>,
    /// The lowered terms of each sort that is finite and not built in.
    pub(crate) values: BTreeMap<Sort, Vec<Term>>,
    /// For a finite sort with ranges: its position function, the inverse, and how many of its values have axioms.
    pub(crate) positions: BTreeMap<Sort, (Symbol, Symbol, usize)>,
    /// Comparisons of an index with a bound.
    pub(crate) range_atoms: TermSet,
    /// Each size that was peeled, and the lowered term that it equals.
    pub(crate) peeled: Vec<(Term, Term)>,
    /// For each long chain of writes that has not been looked into, how much each write changes a count.
    pub(crate) chains: Vec<Vec<Term>>,
    /// Source formulas to assert.
    pub(crate) axioms: Vec<Term>,
    /// Guards that can be false, and have no index yet to show it.
    pub(crate) unwitnessed: Vec<Term>,
    /// Lowered formulas that the inner solver has not been given yet.
    pub(crate) outbox: Vec<Term>,
    /// The lowered formulas that state the problem, as opposed to cuts.
    pub(crate) problem: Vec<Term>,
    /// The selectors of the guards that are asserted outright.
    pub(crate) unconditional: TermSet,
    /// When auditing: each lemma, with formulas that cannot hold together if it is right.
    pub(crate) obligations: Option<Vec<(Term, Vec<Term>)>>,
    /// The depth of the indices that are being named.
    pub(crate) depth: u32,
    /// Grows whenever there is something new that a model has to respect.
    pub(crate) version: usize,
    /// Whether cells must be Booleans.
    pub(crate) sets_only: bool,
    /// A term for which the translation is not exact, so that `unsat` cannot be trusted.
    pub(crate) inexact: Option<Term>,
    seen: FxHashSet<(Term, bool)>,
    anchored: TermSet,
}

impl Lowering {
    /// The number of the table for an index sort.
    pub(crate) fn table(&mut self, terms: &mut Terms, sort: Sort) -> usize {
        self.tables
            .iter()
            .position(|table| table.sort == sort)
            .unwrap_or_else(|| {
                self.tables.push(Table::new(terms, sort));
                self.tables.len() - 1
            })
    }

    /// Asserts a lowered formula that is part of the problem.
    pub(crate) fn assert(&mut self, terms: &mut Terms, formula: Term) {
        for conjunct in terms.conjuncts(formula) {
            self.problem.push(conjunct);
            self.unconditional
                .extend(Some(conjunct).filter(|conjunct| self.guards.contains_key(conjunct)));
            self.lemma(terms, conjunct);
        }
    }

    /// Asserts half of the definition of a guard: `selector` or `other`, where the selector may be negated.
    /// That is no use of the selector, so it does not make the other half necessary.
    pub(crate) fn define_guard(&mut self, terms: &mut Terms, selector: Term, other: Term) {
        let lemma = terms.or(&[selector, other]);
        self.observe(terms, other, Polarity::True);
        self.problem.push(lemma);
        self.outbox.push(lemma);
        self.version += 1;
    }

    /// Asserts a lowered formula that only narrows the search.
    pub(crate) fn lemma(&mut self, terms: &Terms, formula: Term) {
        self.observe(terms, formula, Polarity::True);
        self.outbox.push(formula);
        self.version += 1;
    }

    /// Notes that `refuted` cannot hold together if `lemma` is right.
    pub(crate) fn owe(&mut self, lemma: Term, refuted: impl FnOnce() -> Vec<Term>) {
        if let Some(obligations) = &mut self.obligations {
            obligations.push((lemma, refuted()));
        }
    }

    /// Makes sure that the inner solver's models give the lowered `term` a value that can be relied on.
    pub(crate) fn anchor(&mut self, terms: &mut Terms, term: Term) {
        self.observe(terms, term, Polarity::Both);
        if *terms.kind(terms.sort(term)) == SortKind::Regex {
            // Few solvers can equate regular expressions. The evaluator builds one from its other parts.
            let mut parts = terms.subterms(&[term]);
            parts.retain(|&part| *terms.kind(terms.sort(part)) != SortKind::Regex);
            return parts.into_iter().for_each(|part| self.anchor(terms, part));
        }
        // A value that the inner solver never saw is a default, and the default handle stands for no default table.
        let is_renamed = self.positions.contains_key(&terms.sort(term))
            || self
                .handle_sorts
                .values()
                .any(|handle| handle.0 == terms.sort(term));
        if (is_renamed || terms.has(term, Feature::Foreign)) && self.anchored.insert(term) {
            let name = terms.fresh("anchor", terms.sort(term));
            let definition = terms.eq(name, term);
            self.lemma(terms, definition);
        }
    }

    /// Notes the guards and the values in a lowered term. A guard that can be false needs a witness, and only a guard
    /// whose truth matters is enforced.
    pub(crate) fn observe(&mut self, terms: &Terms, root: Term, polarity: Polarity) {
        let mut stack = Vec::new();
        stack.extend((polarity != Polarity::False).then_some((root, true)));
        stack.extend((polarity != Polarity::True).then_some((root, false)));
        while let Some((term, sign)) = stack.pop() {
            let sign = sign || terms.sort(term) != Sort::BOOL;
            if !self.seen.insert((term, sign)) {
                continue;
            }
            let args = terms.args(term).iter().copied();
            match terms.op(term) {
                Op::Not => stack.extend(args.map(|part| (part, !sign))),
                Op::And | Op::Or => stack.extend(args.map(|part| (part, sign))),
                _ => stack.extend(args.flat_map(|part| [(part, true), (part, false)])),
            }
            if terms.sort(term) > Sort::REAL && terms.op(term) != Op::Ite {
                self.values.entry(terms.sort(term)).or_default().push(term);
            } else if let Some(&(table, guard)) = self.guards.get(&term) {
                self.version += 1;
                if sign {
                    self.tables[table].guards[guard].is_enforced = true
                } else {
                    self.unwitnessed.push(term)
                }
            }
        }
    }

    /// Asserts everything that lowering has called for.
    pub(crate) fn settle(&mut self, terms: &mut Terms) -> Result<(), Reason> {
        loop {
            if let Some(axiom) = self.axioms.pop() {
                let lowered = self.lower(terms, axiom)?;
                self.assert(terms, lowered);
            } else if let Some(selector) = self.unwitnessed.pop() {
                self.witness(terms, selector)?;
            } else {
                let version = self.version;
                self.place_values(terms)?;
                (0..self.tables.len())
                    .try_for_each(|table| self.instantiate_eagerly(terms, table))?;
                if version == self.version {
                    return Ok(());
                }
            }
        }
    }

    /// A measure of how much a candidate has to be checked against.
    pub(crate) fn size(&self) -> usize {
        self.tables
            .iter()
            .map(|table| {
                table.arrays.len() + table.guards.len() + table.counts.len() + table.named.len()
            })
            .sum::<usize>()
            + self.problem.len() / 4
    }
}
