//! A *macro* is an assertion `∀x. f(x) = t`. Verifiers write one for each relation that a step changes or keeps.
//!
//! It is taken only if no earlier batch of assertions has `f`, and no pattern waits for `f`. It belongs to its scope.

use potens_core::outline::Hint;
use potens_core::{Definition, Op, Role, ScopedMap, ScopedSet, Sort, Symbol, Term, TermMap, Terms};
use rustc_hash::FxHashMap;

/// A pattern waits for a function that has been expanded away.
#[derive(Debug)]
pub(super) struct TooLate;

#[derive(Default)]
pub(crate) struct Macros {
    /// No body uses a macro, once its batch is closed.
    definitions: ScopedMap<Symbol, Definition>,
    /// Those of the batch that is being read.
    new: Vec<Symbol>,
    /// How many patterns of that batch wait for each symbol.
    awaited: FxHashMap<Symbol, usize>,
    /// The functions of the earlier batches.
    met: ScopedSet<Symbol>,
    expansions: TermMap<Term>,
}

/// The sides that the formula `matrix` equates, either way round. A formula alone equals its truth value.
fn equated(terms: &mut Terms, matrix: Term) -> Vec<(Term, Term)> {
    let (atom, truth) = terms.unsigned(matrix);
    match (terms.op(atom), terms.args(atom)) {
        (Op::Eq, &[a, b]) if truth => vec![(a, b), (b, a)],
        (Op::Eq, &[a, b]) if terms.sort(a) == Sort::BOOL => {
            vec![(a, terms.not(b)), (b, terms.not(a))]
        }
        _ => vec![(atom, Term::from(truth))],
    }
}

/// The ways to read the quantifier `formula` as a definition, that of the newest symbol first.
fn readings(terms: &mut Terms, formula: Term) -> Vec<(Symbol, Definition)> {
    let mut matrix = formula;
    while matches!(terms.op(matrix), Op::Forall | Op::Pattern) {
        matrix = terms.args(matrix)[usize::from(terms.op(matrix) == Op::Forall)];
    }
    if !matches!(terms.op(terms.unsigned(matrix).0), Op::Eq | Op::Apply(_)) {
        return Vec::new();
    }
    let mut body = terms.open_prefix(formula, Terms::variable);
    while terms.op(body) == Op::Pattern {
        body = terms.args(body)[0];
    }
    let sides = equated(terms, body);
    let reading = |(head, value): (Term, Term)| {
        let (Op::Apply(symbol), Some(Role::Declared)) = (terms.op(head), terms.role(head)) else {
            return None;
        };
        let mut parameters = terms.args(head).to_vec();
        parameters.sort_unstable();
        // A declared function gives finite sets, within the universe. Its body would not say so.
        let is_macro = !parameters.is_empty()
            && parameters == terms.free_variables(body)
            && !terms.has_sets(terms.sort(head));
        is_macro.then(|| (symbol, Definition::new(terms.args(head).to_vec(), value)))
    };
    let mut found: Vec<_> = sides.into_iter().filter_map(reading).collect();
    found.sort_by_key(|&(symbol, _)| std::cmp::Reverse(symbol));
    found
}

/// The symbols of each pattern among `subterms`.
fn awaited_symbols(terms: &Terms, subterms: &[Term]) -> Vec<Symbol> {
    let patterns = subterms
        .iter()
        .filter(|&&term| terms.op(term) == Op::Pattern);
    patterns
        .flat_map(|&pattern| terms.free_symbols(&terms.args(pattern)[1..]))
        .collect()
}

impl Macros {
    pub(super) fn push_scope(&mut self) {
        self.definitions.push_scope();
        self.met.push_scope();
    }

    pub(super) fn pop_scope(&mut self) {
        self.met.pop_scope();
        if self.definitions.pop_scope() {
            self.expansions.clear();
        }
    }

    pub(crate) fn defines(&self, symbol: Symbol) -> bool {
        self.definitions.contains_key(&symbol)
    }

    /// Each macro, by symbol.
    pub(crate) fn all(&self) -> Vec<(Symbol, &Definition)> {
        let mut all: Vec<_> = self
            .definitions
            .iter()
            .map(|(&symbol, definition)| (symbol, definition))
            .collect();
        all.sort_unstable_by_key(|&(symbol, _)| symbol);
        all
    }

    /// Fails if a pattern among `subterms` waits for a macro.
    pub(super) fn check_patterns(&self, terms: &Terms, subterms: &[Term]) -> Result<(), TooLate> {
        let is_late = !self.definitions.is_empty()
            && awaited_symbols(terms, subterms)
                .into_iter()
                .any(|symbol| self.defines(symbol));
        if is_late { Err(TooLate) } else { Ok(()) }
    }

    /// Keeps the next batch from defining what a pattern among `subterms` waits for.
    pub(super) fn await_patterns(&mut self, terms: &Terms, subterms: &[Term]) {
        for symbol in awaited_symbols(terms, subterms) {
            *self.awaited.entry(symbol).or_default() += 1;
        }
    }

    /// Starts on a batch of assertions with these `subterms`.
    pub(super) fn admit(&mut self, terms: &Terms, subterms: &[Term]) -> Result<(), TooLate> {
        self.check_patterns(terms, subterms)?;
        self.await_patterns(terms, subterms);
        Ok(())
    }

    /// Takes `formula` for a macro if it is one, and says so. A quantifier in a body would be copied at each use, so
    /// that is none.
    pub(super) fn take(
        &mut self,
        terms: &mut Terms,
        formula: Term,
        hints: Option<&mut Vec<Hint>>,
    ) -> bool {
        if terms.op(formula) != Op::Forall {
            return false;
        }
        for (symbol, mut definition) in readings(terms, formula) {
            let awaited_here = awaited_symbols(terms, &terms.subterms(&[formula]));
            let here = awaited_here
                .into_iter()
                .filter(|&other| other == symbol)
                .count();
            let is_awaited = self.awaited.get(&symbol).is_some_and(|&count| count > here);
            if is_awaited || self.defines(symbol) || self.met.contains_key(&symbol) {
                continue;
            }
            let known = |symbol| self.definitions.get(&symbol);
            definition.body = terms.expand(definition.body, &mut TermMap::default(), known);
            let is_unfit = |&part: &Term| [Op::Forall, Op::Apply(symbol)].contains(&terms.op(part));
            if !terms.subterms(&[definition.body]).iter().any(is_unfit) {
                self.definitions.insert(symbol, definition);
                self.new.push(symbol);
                if let Some(hints) = hints {
                    hints.push(Hint::Definition {
                        symbol,
                        equation: formula,
                    });
                }
                return true;
            }
        }
        false
    }

    /// Ends the batch with these `subterms`.
    pub(super) fn close_batch(&mut self, terms: &mut Terms, subterms: &[Term]) {
        self.awaited.clear();
        if !self.new.is_empty() {
            self.expansions.clear();
        }
        for symbol in std::mem::take(&mut self.new) {
            let mut definition = self.definitions[&symbol].clone();
            definition.body = self.expand(terms, definition.body);
            self.definitions.insert(symbol, definition);
        }
        for &term in subterms {
            if let (Op::Apply(symbol), [_, ..]) = (terms.op(term), terms.args(term)) {
                self.met.add(symbol);
            }
        }
    }

    /// Whether [`Macros::expand`] has anything to do among `subterms`.
    pub(super) fn may_change(&self, terms: &Terms, subterms: &[Term]) -> bool {
        subterms.iter().any(|&term| match terms.op(term) {
            Op::Apply(symbol) => self.defines(symbol),
            op => op == Op::Lambda,
        })
    }

    /// `term` without macros, and without reads of a `lambda`.
    pub(super) fn expand(&mut self, terms: &mut Terms, term: Term) -> Term {
        terms.expand(term, &mut self.expansions, |symbol| {
            self.definitions.get(&symbol)
        })
    }

    /// What a part of a term that has been expanded has become.
    pub(super) fn expansion(&self, term: Term) -> Option<Term> {
        self.expansions.get(&term).copied()
    }
}
