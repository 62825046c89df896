//! Models.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::One;
use rustc_hash::FxHashMap;

use crate::eval::is_subset;
use crate::{Definition, EvalError, Evaluator, Op, Role, Sort, Symbol, Table, Term, Terms, Value};

/// Why a model does not satisfy a problem.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Violation {
    /// This assertion is false.
    #[error("an assertion is false")]
    False(Term),
    /// The value of this symbol is not of its sort, or holds an infinite set or bag.
    #[error("a value does not belong to its sort, or is an infinite set")]
    IllSorted(Symbol),
    /// The symbol at the top of this term gives a set with a member outside the universe.
    #[error("a declared set is not within the universe")]
    OutsideUniverse(Term),
    /// An assertion could not be evaluated.
    #[error(transparent)]
    Evaluation(#[from] EvalError),
}

/// A meaning for every symbol, and a size for every declared sort.
///
/// What it does not mention has the [default value](Model::default_value) of its sort, and size 1.
#[derive(Clone, Debug, Default)]
pub struct Model {
    constants: FxHashMap<Symbol, Value>,
    functions: FxHashMap<Symbol, BTreeMap<Vec<Value>, Value>>,
    definitions: BTreeMap<Symbol, Definition>,
    sizes: BTreeMap<Sort, BigInt>,
}

impl Model {
    /// Gives a constant its value. A function of one argument can be given a [`Table`] in this way.
    pub fn set(&mut self, symbol: Symbol, value: Value) {
        self.constants.insert(symbol, value);
    }

    /// Gives a function its value at `args`.
    pub fn set_at(&mut self, symbol: Symbol, args: Vec<Value>, value: Value) {
        self.functions
            .entry(symbol)
            .or_default()
            .insert(args, value);
    }

    /// Gives a function or an array a term as its meaning, in place of its values. That is for one that no table can
    /// hold. The term may use other symbols, but no definition may depend on itself.
    pub fn define(&mut self, symbol: Symbol, definition: Definition) {
        self.remove(symbol);
        self.definitions.insert(symbol, definition);
    }

    /// Forgets the meaning of `symbol`.
    pub fn remove(&mut self, symbol: Symbol) {
        self.constants.remove(&symbol);
        self.functions.remove(&symbol);
        self.definitions.remove(&symbol);
    }

    /// What [`Model::define`] gave to `symbol`.
    pub fn definition(&self, symbol: Symbol) -> Option<&Definition> {
        self.definitions.get(&symbol)
    }

    /// For each recursive function that it gives a definition, the formula that says that this is right.
    pub fn recursive_equations(&self, terms: &mut Terms) -> Vec<Term> {
        let equation = |symbol: &Symbol| {
            let Definition { parameters, body } = terms.recursive.get(symbol)?.clone();
            let head = terms.apply(*symbol, &parameters);
            let equation = terms.eq(head, body);
            Some(terms.forall_many(&parameters, equation))
        };
        self.definitions.keys().filter_map(equation).collect()
    }

    /// Gives a declared sort its size.
    pub fn set_size(&mut self, sort: Sort, size: BigInt) {
        self.sizes.insert(sort, size);
    }

    /// What [`Model::set`] gave to `symbol`.
    pub fn get(&self, symbol: Symbol) -> Option<&Value> {
        self.constants.get(&symbol)
    }

    /// What [`Model::set_at`] gave to `symbol` at `args`.
    pub fn get_at(&self, symbol: Symbol, args: &[Value]) -> Option<&Value> {
        self.functions.get(&symbol)?.get(args)
    }

    /// All that [`Model::set_at`] gave to `symbol`, in order.
    pub fn entries(&self, symbol: Symbol) -> impl Iterator<Item = (&[Value], &Value)> {
        self.functions
            .get(&symbol)
            .into_iter()
            .flatten()
            .map(|(args, value)| (args.as_slice(), value))
    }

    /// The symbols that the model mentions, in order.
    pub fn symbols(&self) -> Vec<Symbol> {
        let mut symbols: Vec<Symbol> = self
            .constants
            .keys()
            .chain(self.functions.keys())
            .chain(self.definitions.keys())
            .copied()
            .collect();
        symbols.sort_unstable();
        symbols.dedup();
        symbols
    }

    /// The declared sorts that the model mentions, with their sizes.
    pub fn sizes(&self) -> impl Iterator<Item = (Sort, &BigInt)> {
        self.sizes.iter().map(|(&sort, size)| (sort, size))
    }

    pub(crate) fn declared_size(&self, sort: Sort) -> BigInt {
        self.sizes.get(&sort).cloned().unwrap_or_else(BigInt::one)
    }

    /// A function of one argument, as a table.
    pub(crate) fn function_table(&self, terms: &Terms, symbol: Symbol) -> Table {
        if let Some(table) = self.get(symbol).and_then(Value::as_table) {
            return table.clone();
        }
        let signature = terms.signature(symbol);
        let index = signature.domain[0];
        let writes = self
            .entries(symbol)
            .map(|(args, value)| (self.place(terms, index, &args[0]), value.clone()));
        Table::constant(
            self.line(terms, index),
            self.default_value(terms, signature.range),
        )
        .with(writes)
    }

    /// The value of a closed term. For many terms, an [`Evaluator`] shares the work.
    pub fn eval(&self, terms: &Terms, term: Term) -> Result<Value, EvalError> {
        Evaluator::new(terms, self).eval(term)
    }

    /// Checks that every value is of its sort, that declared sets lie in their universe, and that `assertions` hold.
    pub fn satisfies(&self, terms: &Terms, assertions: &[Term]) -> Result<(), Violation> {
        Evaluator::new(terms, self).check(assertions)
    }

    fn is_well_sorted(&self, terms: &Terms, symbol: Symbol) -> bool {
        let signature = terms.signature(symbol);
        let whole = self
            .get(symbol)
            .is_none_or(|value| match (&signature.domain[..], value) {
                ([], _) => self.admits(terms, signature.range, value),
                (&[index], Value::Table(table)) => {
                    self.admits_table(terms, index, signature.range, table)
                }
                _ => false,
            });
        whole
            && self
                .entries(symbol)
                .all(|(_, value)| self.admits(terms, signature.range, value))
    }
}

impl Evaluator<'_> {
    /// The same as [`Model::satisfies`], within this evaluator's limits.
    pub fn check(&mut self, assertions: &[Term]) -> Result<(), Violation> {
        self.check_symbols(assertions)?;
        for &assertion in assertions {
            if !self.holds(assertion)? {
                return Err(Violation::False(assertion));
            }
        }
        Ok(())
    }

    /// The same as [`Evaluator::check`], but it does not evaluate `assertions`.
    pub fn check_symbols(&mut self, assertions: &[Term]) -> Result<(), Violation> {
        let terms = self.terms;
        let model = self.model;
        // Each symbol that the model has to get right, with one term that applies it.
        let mut symbols = BTreeMap::new();
        let mut seen = vec![false; terms.size()];
        let mut stack = terms.with_definitions(assertions);
        while let Some(term) = stack.pop() {
            if std::mem::replace(&mut seen[term.index()], true) {
                continue;
            }
            stack.extend(terms.args(term));
            match terms.op(term) {
                Op::Apply(symbol) if !matches!(terms.signature(symbol).role, Role::Fresh) => {
                    symbols.entry(symbol).or_insert(term);
                }
                Op::Literal(_)
                    if terms
                        .literal_value(term)
                        .is_some_and(|value| !model.admits(terms, terms.sort(term), value)) =>
                {
                    return Err(Violation::False(term));
                }
                _ => {}
            }
        }
        if let Some(&symbol) = symbols
            .keys()
            .find(|&&symbol| !model.is_well_sorted(terms, symbol))
        {
            return Err(Violation::IllSorted(symbol));
        }
        for (&universe, &term) in &symbols {
            if matches!(terms.signature(universe).role, Role::Universe) {
                let whole = self.eval(term)?;
                for (&symbol, &giver) in symbols
                    .iter()
                    .filter(|entry| terms.is_bounded_by(*entry.0, universe))
                {
                    if !model
                        .given_sets(terms, symbol, universe)
                        .into_iter()
                        .all(|set| is_subset(set, &whole))
                    {
                        return Err(Violation::OutsideUniverse(giver));
                    }
                }
            }
        }
        Ok(())
    }
}
