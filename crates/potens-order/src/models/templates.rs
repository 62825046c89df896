//! Arrays and functions of an integer as a few pieces, each of which repeats a few cells and may rise or fall.

use std::collections::{BTreeMap, BTreeSet};

use num_traits::Signed;
use potens_core::{
    BigInt, Definition, Limits, Model, Op, Reason, Role, Sort, Step, Symbol, Term, TermMap, Terms,
};

use crate::walks::Walk;

/// How many numerals of the problem are tried as slopes, or as the cells of a sum.
const MOST_NUMERALS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Template {
    pub(super) pieces: usize,
    pub(super) period: usize,
    /// Whether a number may gain something from each period to the next.
    pub(super) has_slopes: bool,
}

/// Small numbers, and those that the bodies in `formulas` compute with. 0 comes first.
pub(super) fn likely_numbers(terms: &Terms, formulas: &[Term]) -> Vec<BigInt> {
    let mut numerals = BTreeSet::new();
    for part in terms.subterms(formulas) {
        let has_variable = |&arg: &Term| matches!(terms.op(arg), Op::Variable(_));
        if !terms.is_closed(part) && !terms.args(part).iter().any(has_variable) {
            numerals.extend(
                terms
                    .args(part)
                    .iter()
                    .filter_map(|&arg| terms.as_int(arg))
                    .cloned(),
            );
        }
    }
    numerals.retain(|numeral| numeral.abs() > 2.into());
    let small = [0, 1, -1, 2, -2].map(BigInt::from);
    let neighbours = numerals
        .into_iter()
        .take(MOST_NUMERALS)
        .flat_map(|numeral| [&numeral + 1, &numeral - 1, numeral]);
    let mut numbers = Vec::from(small);
    for number in neighbours {
        if !numbers.contains(&number) {
            numbers.push(number);
        }
    }
    numbers
}

/// `factor` times `term`, in the numeric `sort`.
pub(super) fn multiple(terms: &mut Terms, factor: &BigInt, term: Term, sort: Sort) -> Term {
    let product = terms.scale(factor.clone(), term);
    if sort == Sort::REAL {
        terms.int_to_real(product)
    } else {
        product
    }
}

/// The symbols that follow a template, and the formulas in terms of its unknowns.
pub(super) struct Templates {
    definitions: BTreeMap<Symbol, Definition>,
    pub(super) formulas: Vec<Term>,
}

impl Template {
    /// One piece at `index`, with new unknowns.
    fn piece(self, terms: &mut Terms, index: Term, sort: Sort, slopes: &[BigInt]) -> Term {
        let period = terms.int(self.period);
        let remainder = terms.modulo(index, period);
        let mut cell = terms.fresh("cell", sort);
        for place in 1..self.period {
            let place = terms.int(place);
            let is_here = terms.eq(remainder, place);
            let here = terms.fresh("cell", sort);
            cell = terms.ite(is_here, here, cell);
        }
        if !self.has_slopes || !sort.is_numeric() {
            return cell;
        }
        let periods = terms.div(index, period);
        let mut gain = terms.zero(sort);
        for slope in &slopes[1..] {
            let is_chosen = terms.fresh("slope", Sort::BOOL);
            let product = multiple(terms, slope, periods, sort);
            gain = terms.ite(is_chosen, product, gain);
        }
        terms.add(&[cell, gain])
    }

    /// The cell at `index`. It adds to `facts` that the pieces are in order.
    fn cell(
        self,
        terms: &mut Terms,
        index: Term,
        sort: Sort,
        slopes: &[BigInt],
        facts: &mut Vec<Term>,
    ) -> Term {
        let mut cell = self.piece(terms, index, sort, slopes);
        let mut previous = None;
        for _ in 1..self.pieces {
            let start = terms.fresh("start", Sort::INT);
            facts.extend(
                previous
                    .replace(start)
                    .map(|previous| terms.lt(previous, start)),
            );
            let has_started = terms.le(start, index);
            let piece = self.piece(terms, index, sort, slopes);
            cell = terms.ite(has_started, piece, cell);
        }
        cell
    }

    fn definition(
        self,
        terms: &mut Terms,
        symbol: Symbol,
        slopes: &[BigInt],
        facts: &mut Vec<Term>,
    ) -> Definition {
        let range = terms.signature(symbol).range;
        let index = terms.variable(Sort::INT);
        let Some((_, sort)) = terms.collection(range) else {
            return Definition::new(vec![index], self.cell(terms, index, range, slopes, facts));
        };
        let mut cell = self.cell(terms, index, sort, slopes, facts);
        if terms.is_set(range) {
            let [first, last] = ["first", "last"].map(|name| terms.fresh(name, Sort::INT));
            let conditions = [terms.le(first, index), terms.le(index, last), cell];
            cell = terms.and(&conditions);
        }
        Definition::new(Vec::new(), terms.collect(range, index, cell))
    }
}

/// The symbol of `term`, if that is an array, a set or a function of one integer whose cells are no collections.
fn column(terms: &Terms, term: Term) -> Option<Symbol> {
    let Op::Apply(symbol) = terms.op(term) else {
        return None;
    };
    let signature = terms.signature(symbol);
    let cell = match (&signature.domain[..], terms.collection(signature.range)) {
        ([], Some((Sort::INT, cell))) if !terms.is_bag(signature.range) => cell,
        ([Sort::INT], None) => signature.range,
        _ => return None,
    };
    let is_free = matches!(
        signature.role,
        Role::Declared | Role::Fresh | Role::Recursive
    );
    (is_free && !terms.has_collection_part(cell)).then_some(symbol)
}

/// `formula` with each relation between collections over the integers as a quantifier.
fn pointwise(terms: &mut Terms, formula: Term) -> Term {
    terms.map(formula, &mut TermMap::default(), |terms, part| {
        let is_relation = matches!(terms.op(part), Op::Eq | Op::Subset)
            && terms
                .collection(terms.sort(terms.args(part)[0]))
                .is_some_and(|(index, _)| index == Sort::INT);
        let quantifier = is_relation.then(|| terms.pointwise(part)).flatten();
        quantifier.map_or(Step::Descend, Step::Become)
    })
}

impl Templates {
    /// `None` if `formulas` call a recursive function that cannot have one, or if a smaller template says the same.
    pub(super) fn new(
        terms: &mut Terms,
        formulas: &[Term],
        template: Template,
        slopes: &[BigInt],
    ) -> Option<Templates> {
        let mut formulas = formulas.to_vec();
        let mut symbols = BTreeSet::new();
        for call in terms.subterms(&terms.with_definitions(&formulas)) {
            if terms.recursion_of(call).is_some() && symbols.insert(column(terms, call)?) {
                let walk = Walk::of(terms, call).filter(|walk| walk.domain == Term::TRUE)?;
                formulas.push(walk.axiom(terms));
            }
        }
        formulas
            .iter_mut()
            .for_each(|formula| *formula = pointwise(terms, *formula));
        for part in terms.subterms(&formulas) {
            if terms.op(part) != Op::Select || !terms.is_closed(part) {
                let arrays = terms
                    .args(part)
                    .iter()
                    .filter(|&&arg| terms.args(arg).is_empty());
                symbols.extend(arrays.filter_map(|&arg| column(terms, arg)));
            }
            symbols.extend(column(terms, part).filter(|_| !terms.is_closed(part)));
        }
        let binds_integer = |&part: &Term| {
            matches!(terms.op(part), Op::Variable(_)) && terms.sort(part) == Sort::INT
        };
        let has_ranges = terms.subterms(&formulas).iter().any(binds_integer);
        if symbols.is_empty() && (template.has_slopes || template.period > 1 || !has_ranges) {
            return None;
        }
        let mut facts = Vec::new();
        let define = |symbol| {
            (
                symbol,
                template.definition(terms, symbol, slopes, &mut facts),
            )
        };
        let definitions: BTreeMap<Symbol, Definition> = symbols.into_iter().map(define).collect();
        let mut expanded = TermMap::default();
        for formula in formulas {
            let formula = terms.expand(formula, &mut expanded, |symbol| definitions.get(&symbol));
            facts.push(terms.push_reads(formula));
        }
        Some(Templates {
            definitions,
            formulas: facts,
        })
    }

    /// `model`, which gives the unknowns, with the symbols that those make up.
    pub(super) fn complete(
        &self,
        terms: &mut Terms,
        mut model: Model,
        limits: &Limits,
    ) -> Result<Model, Reason> {
        for (&symbol, definition) in &self.definitions {
            let body = model.specialise(terms, definition.body, limits)?;
            define(
                terms,
                &mut model,
                symbol,
                Definition::new(definition.parameters.clone(), body),
            );
        }
        Ok(model)
    }
}

/// Gives `symbol` its `definition`, which has no unknowns. It gets a table if one can hold it.
fn define(terms: &mut Terms, model: &mut Model, symbol: Symbol, definition: Definition) {
    let cells = (definition.parameters.iter())
        .fold(definition.body, |body, &index| terms.lambda(index, body));
    let is_recursive = matches!(terms.signature(symbol).role, Role::Recursive);
    match model.eval(terms, cells) {
        Ok(table) if !is_recursive => {
            model.remove(symbol);
            model.set(symbol, table);
        }
        _ => model.define(symbol, definition),
    }
}
