//! What Z3's `default` asks of a model.
//!
//! The reader takes `(default a)` for the cell of `a` at one index, which is the same for all arrays over a sort. That
//! gives Z3's rules for constants and maps. The rule for writes is that none of them goes to that index.
//!
//! The sort need not have such an index to spare: a write at a bound variable reaches all, and a quantifier can leave a
//! declared sort with few values. Then the default is a [ghost cell](Ghosts).

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;

use potens_core::{
    Definition, Model, Op, Rewrite, Size, Sort, Step, Symbol, Term, TermMap, Terms, Use, uses,
};

/// Over a sort with fewer values than this, Z3 lets a write change the default.
const LARGE_SORT: u32 = 1 << 14;

/// Whether arrays over `sort` have had their default asked for, and no write changes it.
fn keeps_default(terms: &Terms, sort: Sort) -> bool {
    let is_small = || matches!(Model::default().size(terms, sort), Size::Finite(size) if size < LARGE_SORT.into());
    terms.default_symbol(sort).is_some() && (terms.has_declared_part(sort) || !is_small())
}

fn is_default_index(terms: &Terms, term: Term) -> bool {
    let symbol = terms.as_constant(term);
    symbol.is_some() && symbol == terms.default_symbol(terms.sort(term))
}

/// That no write in `formulas` changes a default.
pub(crate) fn conditions(terms: &mut Terms, formulas: &[Term], ghosts: &Ghosts) -> Vec<Term> {
    let writes = terms
        .subterms(&terms.with_definitions(formulas))
        .into_iter()
        .filter(|&term| terms.op(term) == Op::Store);
    let mut indices: Vec<Term> = writes.map(|write| terms.args(write)[1]).collect();
    indices.retain(|&index| {
        let sort = terms.sort(index);
        keeps_default(terms, sort) && !ghosts.sorts.contains(&sort)
    });
    indices.sort_unstable();
    indices.dedup();
    let avoid = |index: Term| {
        let default = terms.default_index(terms.sort(index));
        terms.ne(index, default)
    };
    indices.into_iter().map(avoid).collect()
}

/// That each array has its default nearly everywhere. Only then can it be printed as writes to that constant.
pub(crate) fn preferences(terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
    let is_default = |&read: &Term| {
        terms.op(read) == Op::Select
            && terms.is_closed(read)
            && is_default_index(terms, terms.args(read)[1])
            && !terms.has_declared_part(terms.shape(terms.args(read)[0]).0)
    };
    let defaults: Vec<Term> = terms
        .subterms(formulas)
        .into_iter()
        .filter(is_default)
        .collect();
    let prefer = |default: Term| {
        let array = terms.args(default)[0];
        let index = terms.variable(terms.shape(array).0);
        let cell = terms.select(array, index);
        let is_unusual = terms.ne(cell, default);
        let unusual = terms.comprehension(index, is_unusual);
        terms.is_finite(unusual)
    };
    defaults.into_iter().map(prefer).collect()
}

/// Defaults as one more cell of each array, outside its index sort. That is a function of the array, with Z3's rules
/// as axioms. A quantifier that only reads at its variable holds of those cells too.
#[derive(Default)]
pub(crate) struct Ghosts {
    /// The index sorts whose arrays have one.
    sorts: BTreeSet<Sort>,
    /// The function that gives it, for each sort of arrays.
    functions: BTreeMap<Sort, Symbol>,
    /// What stands for each recursive function, with ghost cells in its body.
    recursions: BTreeMap<Symbol, Symbol>,
    /// Those of the latter that have no definition yet, with the one that they stand for.
    undefined_twins: Vec<(Symbol, Definition)>,
    /// The variable that each binder has been opened with.
    variables: TermMap<Term>,
    results: TermMap<Term>,
}

/// A ghost cell as the cell at the index of the default.
pub(crate) struct SpareIndex {
    pub(crate) index: Term,
    pub(crate) ghost: Symbol,
    pub(crate) cell: Definition,
}

/// Whether the body of `quantifier` only reads collections at its variable.
fn is_pointwise(terms: &Terms, quantifier: Term) -> bool {
    let is_read = |found: &Use| matches!(found, Use::Read(_));
    uses(terms, quantifier).is_ok_and(|uses| uses.iter().all(is_read))
}

impl Ghosts {
    /// For the sorts of which `formulas` may leave no index to spare.
    pub(crate) fn new(terms: &Terms, formulas: &[Term]) -> Ghosts {
        let mut ghosts = Ghosts::default();
        for term in terms.subterms(&terms.with_definitions(formulas)) {
            let args = terms.args(term);
            let sorts = match terms.op(term) {
                Op::Store if !terms.is_closed(args[1]) => vec![terms.sort(args[1])],
                Op::Forall if !is_pointwise(terms, term) => {
                    terms.deciding_sorts(terms.sort(args[0]))
                }
                Op::Card | Op::Sum => terms.deciding_sorts(terms.shape(args[0]).0),
                _ => continue,
            };
            let is_bounded = |sort: &Sort| {
                terms
                    .sort_parts(*sort)
                    .iter()
                    .any(|part| sorts.contains(part))
            };
            let with_defaults = terms.sorts().filter(|&sort| keeps_default(terms, sort));
            ghosts.sorts.extend(with_defaults.filter(is_bounded));
        }
        ghosts
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.sorts.is_empty()
    }

    /// `term` with ghost cells for its defaults.
    pub(crate) fn translate(&mut self, terms: &mut Terms, term: Term) -> Term {
        if self.is_empty() {
            return term;
        }
        let Ok(translated) = terms.rewrite(term, &mut TermMap::default(), self);
        while let Some((
            twin,
            Definition {
                parameters, body, ..
            },
        )) = self.undefined_twins.pop()
        {
            let Ok(body) = terms.rewrite(body, &mut TermMap::default(), self);
            terms.define_recursive(twin, Definition::new(parameters, body));
        }
        self.results.insert(term, translated);
        translated
    }

    /// What [`Ghosts::translate`] has made of `term`.
    pub(crate) fn translated(&self, term: Term) -> Term {
        self.results.get(&term).copied().unwrap_or(term)
    }

    /// The ghost cell of each array that the translated `formulas` build, and then use as a whole.
    pub(crate) fn axioms(&mut self, terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
        let mut arrays = BTreeSet::new();
        for term in terms.subterms(&terms.with_definitions(formulas)) {
            let wholes = match terms.op(term) {
                Op::Eq | Op::Ite => terms.args(term),
                _ => terms.value_args(term),
            };
            arrays.extend(wholes.iter().filter(|&&whole| {
                matches!(terms.op(whole), Op::Store | Op::Constant | Op::Lambda)
                    && self.has_ghost(terms, whole)
            }));
        }
        let axiom = |array: Term| {
            let free = terms.free_variables(array).to_vec();
            let pairs: Vec<(Term, Term)> = (free.into_iter())
                .map(|bound| (bound, terms.variable(terms.sort(bound))))
                .collect();
            let array = terms.instantiate(array, &pairs);
            let index = terms.default_index(terms.shape(array).0);
            let read = terms.select(array, index);
            let ghost = self.ghost(terms, array);
            let expected = self.translate(terms, read);
            let equation = terms.eq(ghost, expected);
            (pairs.iter()).fold(equation, |body, &(_, variable)| {
                terms.forall(variable, body)
            })
        };
        arrays.into_iter().map(axiom).collect()
    }

    /// Each function that gives a ghost cell, with what it is in a model that has an index to spare: the cell there.
    pub(crate) fn at_spare_index(&self, terms: &mut Terms) -> Vec<SpareIndex> {
        let reading = |(&sort, &ghost): (&Sort, &Symbol)| {
            let array = terms.variable(sort);
            let index = terms.default_index(terms.shape(array).0);
            SpareIndex {
                index,
                ghost,
                cell: Definition::new(vec![array], terms.select(array, index)),
            }
        };
        self.functions.iter().map(reading).collect()
    }

    /// That each ghost cell in `formulas` is also a cell inside the sort, so that a printed array has its default.
    pub(crate) fn preferences(&self, terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
        let mut cells = terms.subterms(formulas);
        cells.retain(|&term| {
            let is_ghost = |&ghost: &Symbol| terms.op(term) == Op::Apply(ghost);
            terms.is_closed(term) && self.functions.values().any(is_ghost)
        });
        let prefer = |ghost: Term| {
            let array = terms.args(ghost)[0];
            let index = terms.default_index(terms.shape(array).0);
            let cell = terms.select(array, index);
            terms.eq(ghost, cell)
        };
        cells.into_iter().map(prefer).collect()
    }

    /// The function that stands for the one that `call` calls, if that is recursive and has a default in it.
    fn recursion(&mut self, terms: &mut Terms, call: Term) -> Option<Symbol> {
        let (Op::Apply(symbol), Some(definition)) = (terms.op(call), terms.recursion_of(call))
        else {
            return None;
        };
        if let Some(&known) = self.recursions.get(&symbol) {
            return Some(known);
        }
        let parts = terms.subterms(&terms.with_definitions(&[definition.body]));
        let is_ghost =
            |&part: &Term| is_default_index(terms, part) && self.sorts.contains(&terms.sort(part));
        if !parts.iter().any(is_ghost) {
            return None;
        }
        let definition = Definition::clone(definition);
        let signature = terms.signature(symbol).clone();
        let twin = terms.declare_recursive(&signature.name, &signature.domain, signature.range);
        self.recursions.insert(symbol, twin);
        self.undefined_twins.push((twin, definition));
        Some(twin)
    }

    fn has_ghost(&self, terms: &Terms, collection: Term) -> bool {
        let sort = terms.sort(collection);
        let is_array = !terms.is_set(sort) && !terms.is_bag(sort);
        is_array && (terms.collection(sort)).is_some_and(|(index, _)| self.sorts.contains(&index))
    }

    fn ghost(&mut self, terms: &mut Terms, array: Term) -> Term {
        let sort = terms.sort(array);
        let new = || terms.fresh_function("@default", &[sort], terms.shape(array).1);
        let function = *self.functions.entry(sort).or_insert_with(new);
        terms.apply(function, &[array])
    }
}

impl Rewrite for Ghosts {
    type Error = Infallible;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Infallible> {
        Ok(match (terms.op(term), terms.args(term)) {
            (Op::Select, &[array, index])
                if is_default_index(terms, index) && self.has_ghost(terms, array) =>
            {
                Step::Become(match terms.op(array) {
                    Op::Store => terms.select(terms.args(array)[0], index),
                    _ => {
                        (terms.push_read(array, index)).unwrap_or_else(|| self.ghost(terms, array))
                    }
                })
            }
            (op @ (Op::Forall | Op::Lambda), &[bound, _]) => {
                let sort = terms.sort(bound);
                let mut indices = vec![terms.variable(sort)];
                self.variables.insert(term, indices[0]);
                if op == Op::Forall && self.sorts.contains(&sort) && is_pointwise(terms, term) {
                    indices.push(terms.default_index(sort));
                }
                Step::Parts((indices.into_iter().map(|index| terms.open(term, index))).collect())
            }
            _ => Step::Descend,
        })
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, Infallible> {
        Ok(match self.variables.remove(&term) {
            None => match self.recursion(terms, term) {
                Some(twin) => terms.apply(twin, parts),
                None => terms.rebuild(term, parts),
            },
            Some(index) if terms.op(term) == Op::Lambda => {
                terms.collect(terms.sort(term), index, parts[0])
            }
            Some(index) => {
                let inside = terms.forall(index, parts[0]);
                terms.and(&[&[inside], &parts[1..]].concat())
            }
        })
    }
}
