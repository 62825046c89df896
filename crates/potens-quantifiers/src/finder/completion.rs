//! From a candidate, which knows each function at a few arguments, to models that know it everywhere.
//!
//! Any completion will do, since each is checked. There are three: the default value everywhere else; the value at the
//! nearest integer below that the candidate has, which keeps sortedness and bounds on ranges (Ge and de Moura); and a
//! term that some clause equates the function with.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::{
    BigInt, Definition, Evaluator, Line, Model, Op, Place, Reason, Role, Sort, Symbol, Table, Term,
    TermMap, Terms, Value,
};

use crate::clauses::Clause;
use crate::problem::Problem;
use crate::snapshot::Snapshot;

/// A macro with at most this many arguments to apply it to gets a table.
const MOST_ENTRIES: usize = 1 << 14;

/// The integers at which the candidate knows its functions and arrays, in order.
#[derive(Clone, Default)]
pub(super) struct Points {
    pub(super) all: Vec<BigInt>,
    /// Those at which an array of each sort is read. Any other sort has them all.
    pub(super) by_sort: BTreeMap<Sort, Vec<BigInt>>,
}

impl Points {
    fn of(&self, sort: Sort) -> &[BigInt] {
        self.by_sort.get(&sort).unwrap_or(&self.all)
    }
}

/// The candidate, with its functions known only where that matters and the default value elsewhere.
pub(super) fn relevant_part(
    terms: &Terms,
    candidate: &Model,
    snapshot: &Snapshot,
    counted: &BTreeSet<Symbol>,
) -> Result<Model, Reason> {
    let mut model = candidate.clone();
    let mut evaluator = Evaluator::new(terms, candidate);
    let is_trimmed = |symbol: Symbol| {
        matches!(terms.signature(symbol).role, Role::Declared)
            && candidate.get(symbol).is_none()
            && !counted.contains(&symbol)
    };
    candidate
        .symbols()
        .into_iter()
        .filter(|&symbol| is_trimmed(symbol))
        .for_each(|symbol| model.remove(symbol));
    for &term in &snapshot.relevant {
        if let (Op::Apply(symbol), args @ [_, ..]) = (terms.op(term), terms.args(term))
            && is_trimmed(symbol)
        {
            let values: Result<Vec<Value>, _> = args
                .iter()
                .chain([&term])
                .map(|&part| evaluator.eval(part))
                .collect();
            let mut values = values.map_err(Reason::from_evaluation)?;
            let result = values.pop().expect("the application is among them");
            model.set_at(symbol, values, result);
        }
    }
    Ok(model)
}

/// `value` with each array over the integers in it constant from each of `points` to the next.
fn project_value(terms: &Terms, sort: Sort, value: &Value, points: &Points) -> Value {
    let (Some(table), Some((Sort::INT, cell)), false) =
        (value.as_table(), terms.collection(sort), terms.is_set(sort))
    else {
        return value.clone();
    };
    let at =
        |point: &BigInt| project_value(terms, cell, table.get(&Place::At(point.clone())), points);
    steps(points.of(sort).iter().map(|point| (point, at(point))))
        .map_or_else(|| value.clone(), Value::from)
}

/// The table over the integers that has each cell from its start to the next, and the first one below that too.
fn steps<'a>(mut cells: impl Iterator<Item = (&'a BigInt, Value)>) -> Option<Table> {
    let mut table = Table::constant(Line::Integers, cells.next()?.1);
    cells.for_each(|(start, cell)| table.fill_from(Some(start), &[cell]));
    Some(table)
}

/// That `parameter` is projected to `value`.
fn is_near(
    terms: &mut Terms,
    model: &Model,
    parameter: Term,
    value: &Value,
    points: &[BigInt],
) -> Option<Term> {
    let Some(place) = value
        .as_int()
        .and_then(|number| points.binary_search(number).ok())
    else {
        let literal = model.term_of(terms, terms.sort(parameter), value)?;
        return Some(terms.eq(parameter, literal));
    };
    let mut tests = Vec::new();
    if place > 0 {
        let start = terms.int(points[place].clone());
        tests.push(terms.le(start, parameter));
    }
    if let Some(next) = points.get(place + 1) {
        let end = terms.int(next.clone());
        tests.push(terms.lt(parameter, end));
    }
    Some(terms.and(&tests))
}

/// The entries of `symbol`, each around its arguments, and `otherwise` elsewhere.
fn by_cases(
    terms: &mut Terms,
    model: &Model,
    symbol: Symbol,
    otherwise: Definition,
    points: &[BigInt],
) -> Option<Definition> {
    let range = terms.signature(symbol).range;
    let mut body = otherwise.body;
    for (args, value) in model.entries(symbol) {
        let pairs = otherwise.parameters.iter().zip(args);
        let tests: Option<Vec<Term>> = pairs
            .map(|(&parameter, arg)| is_near(terms, model, parameter, arg, points))
            .collect();
        let is_here = terms.and(&tests?);
        let value = model.term_of(terms, range, value)?;
        body = terms.ite(is_here, value, body);
    }
    Some(Definition::new(otherwise.parameters, body))
}

/// `model` with each function and array at an integer as it is at the nearest of `points` below.
pub(super) fn projected(
    terms: &mut Terms,
    model: &Model,
    symbols: &BTreeSet<Symbol>,
    points: &Points,
) -> Model {
    let mut result = model.clone();
    for &symbol in symbols {
        let signature = terms.signature(symbol).clone();
        let project = |value: &Value| project_value(terms, signature.range, value, points);
        match (&signature.domain[..], model.get(symbol)) {
            _ if !matches!(signature.role, Role::Declared | Role::Fresh) => {}
            ([], Some(value)) => result.set(symbol, project(value)),
            (_, Some(_)) => {}
            ([Sort::INT], None) => {
                let cells = model
                    .entries(symbol)
                    .filter_map(|(args, value)| Some((args[0].as_int()?, project(value))));
                if let Some(table) = steps(cells) {
                    result.remove(symbol);
                    result.set(symbol, table.into());
                }
            }
            (domain, None) => {
                model
                    .entries(symbol)
                    .for_each(|(args, value)| result.set_at(symbol, args.to_vec(), project(value)));
                let parameters = domain.iter().map(|&sort| terms.variable(sort)).collect();
                let usual = result
                    .entries(symbol)
                    .last()
                    .map(|entry| entry.1.clone())
                    .filter(|_| signature.range != Sort::BOOL);
                let usual = usual.unwrap_or_else(|| model.default_value(terms, signature.range));
                let otherwise = model
                    .term_of(terms, signature.range, &usual)
                    .filter(|_| domain.contains(&Sort::INT));
                if let Some(definition) = otherwise.and_then(|body| {
                    by_cases(
                        terms,
                        &result,
                        symbol,
                        Definition::new(parameters, body),
                        &points.all,
                    )
                }) {
                    result.define(symbol, definition);
                }
            }
        }
    }
    result
}

/// A function or array that `literal` makes true by being a term in its arguments, and that term.
fn hint(terms: &mut Terms, literal: Term) -> Option<(Symbol, Definition)> {
    let (atom, truth) = terms.unsigned(literal);
    let (op @ (Op::Eq | Op::Le), &[a, b]) = (terms.op(atom), terms.args(atom)) else {
        return None;
    };
    let mut sides = Vec::new();
    for (side, other, step) in [(a, b, 1), (b, a, -1)] {
        let branches = if terms.op(side) == Op::Ite {
            &terms.args(side)[1..]
        } else {
            &[side][..]
        };
        sides.extend(branches.iter().map(|&head| (head, other, step)));
    }
    sides.into_iter().find_map(|(head, value, step)| {
        let (symbol, parameters) = match (terms.op(head), terms.args(head)) {
            (Op::Apply(symbol), args) => (symbol, args.to_vec()),
            (Op::Select, &[array, index]) => (terms.as_constant(array)?, vec![index]),
            _ => return None,
        };
        let mut sorted = parameters.clone();
        sorted.sort_unstable();
        let is_fit = sorted == terms.free_variables(atom)
            && matches!(terms.signature(symbol).role, Role::Declared | Role::Fresh)
            && !terms.has_sets(terms.signature(symbol).range)
            && !terms.free_symbols(&[value]).contains(&symbol);
        let body = match (is_fit, truth, terms.sort(value)) {
            (true, true, _) => value,
            (true, false, sort @ (Sort::INT | Sort::REAL)) => {
                let step = terms.int(if op == Op::Le { step } else { 1 });
                let step = if sort == Sort::REAL {
                    terms.int_to_real(step)
                } else {
                    step
                };
                terms.add(&[value, step])
            }
            _ => return None,
        };
        Some((symbol, Definition::new(parameters, body)))
    })
}

/// `model`, with the terms that `clauses` suggest wherever the candidate says nothing. `None` if they suggest none.
pub(super) fn hinted(
    terms: &mut Terms,
    model: &Model,
    base: &Model,
    clauses: &[Clause],
    points: &Points,
) -> Option<Model> {
    let mut hints: BTreeMap<Symbol, Definition> = BTreeMap::new();
    for &literal in clauses.iter().flat_map(|clause| &clause.literals) {
        if let Some((symbol, definition)) =
            hint(terms, literal).filter(|_| !terms.is_closed(literal))
        {
            let uses = |definition: &Definition, symbol: &Symbol| {
                terms.free_symbols(&[definition.body]).contains(symbol)
            };
            if !hints.contains_key(&symbol)
                && !hints
                    .iter()
                    .any(|(other, its)| uses(&definition, other) || uses(its, &symbol))
            {
                hints.insert(symbol, definition);
            }
        }
    }
    let mut result = model.clone();
    for (&symbol, hint) in &hints {
        let range = terms.signature(symbol).range;
        let definition = if terms.signature(symbol).domain.is_empty() {
            let cells = base.get(symbol).and_then(Value::as_table);
            let index = hint.parameters[0];
            let mut body = hint.body;
            for point in points.by_sort.get(&range).into_iter().flatten() {
                let cell = model.term_of(
                    terms,
                    terms.collection(range)?.1,
                    cells?.get(&Place::At(point.clone())),
                )?;
                let point = terms.int(point.clone());
                let is_here = terms.eq(index, point);
                body = terms.ite(is_here, cell, body);
            }
            Definition::new(Vec::new(), terms.collect(range, index, body))
        } else {
            by_cases(terms, base, symbol, hint.clone(), &[])?
        };
        result.define(symbol, definition);
    }
    (!hints.is_empty()).then_some(result)
}

/// Each list of arguments for a function on `domain`, if those are few.
fn all_arguments(terms: &Terms, model: &Model, domain: &[Sort]) -> Option<Vec<Vec<Value>>> {
    domain
        .iter()
        .try_fold(vec![Vec::new()], |lists: Vec<Vec<Value>>, &sort| {
            let values = model.all_values(terms, sort, MOST_ENTRIES / lists.len())?;
            let longer = |list: &Vec<Value>| {
                values
                    .iter()
                    .map(|value| [&list[..], std::slice::from_ref(value)].concat())
                    .collect::<Vec<_>>()
            };
            Some(lists.iter().flat_map(longer).collect())
        })
}

/// Gives the macros their meanings in `model`: a table where the arguments are few, and otherwise the term.
pub(super) fn add_macros(terms: &mut Terms, model: &mut Model, problem: &Problem) {
    for (symbol, definition) in problem.macros.all() {
        let domain = terms.signature(symbol).domain.clone();
        let lists = all_arguments(terms, model, &domain);
        let entry = |args: Vec<Value>| {
            let pairs = domain.iter().zip(&args);
            let parts: Option<Vec<Term>> = pairs
                .map(|(&sort, arg)| model.term_of(terms, sort, arg))
                .collect();
            let result = definition.at(terms, &parts?);
            Some((args, model.eval(terms, result).ok()?))
        };
        let entries: Option<Vec<_>> =
            lists.and_then(|lists| lists.into_iter().map(entry).collect());
        match entries {
            Some(entries) => entries
                .into_iter()
                .for_each(|(args, value)| model.set_at(symbol, args, value)),
            None => model.define(symbol, definition.clone()),
        }
    }
}

/// Puts into each definition of `model` the values of the solver's own constants, which a printed model does not have.
pub(super) fn close_definitions(terms: &mut Terms, model: &mut Model) {
    for symbol in model.symbols() {
        let Some(mut definition) = model.definition(symbol).cloned() else {
            continue;
        };
        let mut values = TermMap::default();
        for part in terms.subterms(&[definition.body]) {
            if matches!(terms.role(part), Some(Role::Fresh)) && terms.args(part).is_empty() {
                let value = model.eval(terms, part).ok();
                values.extend(
                    value
                        .and_then(|value| model.term_of(terms, terms.sort(part), &value))
                        .map(|literal| (part, literal)),
                );
            }
        }
        definition.body = terms.substitute(definition.body, &mut values);
        model.define(symbol, definition);
    }
}
