//! Two slow and simple procedures that share nothing with counting. Both end in a formula without collections.

use potens::Engine;
use potens::base::{
    Feature, Limits, Line, Model, Op, Outcome, Role, Solver, Sort, SortKind, Step, Term, TermMap,
    Terms,
};
use potens::smtlib::{Command, Reader};

use super::generate::Problem;

const MOST_INDICES: u32 = 16;
const MOST_SETS: usize = 7;

/// Says whether a Venn region lies in a set.
type Region<'a> = &'a dyn Fn(Term) -> bool;

/// The assertions of `problem`, as terms.
pub(super) fn read(problem: &Problem) -> Option<(Terms, Vec<Term>)> {
    let (text, mut terms, mut reader, mut position, mut formulas) = (
        problem.script(),
        Terms::new(),
        Reader::new().with_sets(Some(problem.sets), None),
        0,
        Vec::new(),
    );
    while let Some((command, _)) = reader.read(&mut terms, &text, &mut position).ok()? {
        formulas.extend(if let Command::Assert(formula) = command {
            Some(formula)
        } else {
            None
        });
    }
    Some((terms, formulas))
}

/// `formulas`, and that the declared sets lie in their universe.
fn with_universe(terms: &mut Terms, mut formulas: Vec<Term>) -> Vec<Term> {
    for set in terms
        .subterms(&formulas)
        .into_iter()
        .filter(|&part| terms.as_constant(part).is_some() && terms.is_set(terms.sort(part)))
        .collect::<Vec<_>>()
    {
        let universe = terms.universe(terms.sort(set));
        formulas.push(terms.subset(set, universe));
    }
    formulas
}

fn decide(terms: &mut Terms, formulas: &[Term], limits: &Limits) -> Option<bool> {
    let is_plain = formulas.iter().all(|&formula| {
        !terms.has(formula, Feature::Collection) && !terms.has(formula, Feature::Nonlinear)
    });
    Some(is_plain.then(|| Engine::new().check(terms, formulas, limits))?)
        .filter(|outcome| !matches!(outcome, Outcome::Unknown(_)))
        .map(|outcome| !outcome.is_unsat())
}

/// Every value of `sort`, if they are few.
fn indices(terms: &mut Terms, sort: Sort) -> Option<Vec<Term>> {
    let model = Model::default();
    let Line::Finite(size) = model.line(terms, sort) else {
        return None;
    };
    let size = u32::try_from(size).ok().filter(|&size| {
        size <= MOST_INDICES && !terms.has_collection_part(sort) && !terms.has_declared_part(sort)
    })?;
    (0..size)
        .map(|position| {
            model
                .value_at(terms, sort, &position.into())
                .map(|value| terms.literal(sort, value))
        })
        .collect()
}

/// Whether `problem` is satisfiable, by writing out every index. `None` unless its index sort is small.
pub(super) fn by_every_index(problem: &Problem, limits: &Limits) -> Option<bool> {
    let (mut terms, formulas) = read(problem)?;
    let (formulas, mut functions, mut results) = (
        with_universe(&mut terms, formulas),
        TermMap::default(),
        TermMap::default(),
    );
    let mut expand = |terms: &mut Terms, term: Term| {
        let (op, args) = (terms.op(term), terms.args(term).to_vec());
        Some(match op {
            Op::Select => terms.push_read(args[0], args[1]).or_else(|| {
                let (index, cell) = terms.as_constant(args[0]).map(|_| terms.shape(args[0]))?;
                let function = *functions
                    .entry(args[0])
                    .or_insert_with(|| terms.fresh_function("cells", &[index], cell));
                Some(terms.apply(function, &[args[1]]))
            })?,
            Op::Forall => {
                let cases: Vec<Term> = indices(terms, terms.sort(args[0]))?
                    .into_iter()
                    .map(|index| terms.open(term, index))
                    .collect();
                terms.and(&cases)
            }
            Op::Card | Op::IsFinite => {
                let members: Vec<Term> = indices(terms, terms.shape(args[0]).0)?
                    .into_iter()
                    .map(|index| terms.select(args[0], index))
                    .collect();
                let ones: Vec<Term> = members
                    .into_iter()
                    .map(|member| terms.indicator(member))
                    .collect();
                if op == Op::Card {
                    terms.add(&ones)
                } else {
                    Term::TRUE
                }
            }
            _ => terms.pointwise(term)?,
        })
    };
    let mut step = |terms: &mut Terms, term: Term| match terms.op(term) {
        Op::Lambda => Step::Done(term),
        op => expand(terms, term).map_or(
            if op == Op::Forall {
                Step::Done(term)
            } else {
                Step::Descend
            },
            Step::Become,
        ),
    };
    let expanded: Vec<Term> = formulas
        .into_iter()
        .map(|formula| terms.map(formula, &mut results, &mut step))
        .collect();
    decide(&mut terms, &expanded, limits)
}

/// Whether `problem` is satisfiable, with a variable for each Venn region. `None` unless it is plain QFBAPA.
/// A named element is a set of size one.
pub(super) fn by_venn_regions(problem: &Problem, limits: &Limits) -> Option<bool> {
    let (mut terms, formulas) = read(problem)?;
    let formulas = if formulas
        .iter()
        .any(|&formula| terms.has(formula, Feature::Universe))
    {
        with_universe(&mut terms, formulas)
    } else {
        formulas
    };
    let parts = terms.subterms(&formulas);
    let sort = terms
        .shape(
            parts
                .iter()
                .copied()
                .find(|&part| terms.is_set(terms.sort(part)))?,
        )
        .0;
    let is_about_indices =
        |part: Term| terms.sort(part) == sort || terms.collection(terms.sort(part)).is_some();
    let basic: Vec<Term> = parts
        .iter()
        .copied()
        .filter(|&part| is_about_indices(part) && terms.as_constant(part).is_some())
        .collect();
    let is_plain = |part: Term| match terms.op(part) {
        Op::Apply(symbol) => {
            terms.args(part).is_empty() && !matches!(terms.signature(symbol).role, Role::Choose)
        }
        Op::Constant => terms.args(part) == [Term::FALSE],
        op => {
            !is_about_indices(part) || matches!(op, Op::Union | Op::Inter | Op::Minus | Op::Store)
        }
    };
    let is_ours = |&part: &Term| {
        terms.sort(part) == sort || (terms.is_set(terms.sort(part)) && terms.shape(part).0 == sort)
    };
    if !matches!(terms.kind(sort), SortKind::Declared(_))
        || basic.len() > MOST_SETS
        || !basic.iter().all(is_ours)
        || !parts.iter().all(|&part| is_plain(part))
    {
        return None;
    }
    let (zero, one) = (terms.int(0), terms.int(1));
    let regions: Vec<Term> = (0..1 << basic.len())
        .map(|_| terms.fresh("region", Sort::INT))
        .collect();
    let size = |terms: &mut Terms, test: &dyn Fn(Region) -> bool| {
        let inside: Vec<Term> = (0..regions.len())
            .filter(|&region| test(&|set| contains(terms, &basic, region, set)))
            .map(|region| regions[region])
            .collect();
        terms.add(&inside)
    };
    let mut all: Vec<Term> = regions
        .iter()
        .map(|&region| terms.le(zero, region))
        .collect();
    let total = terms.add(&regions);
    all.push(terms.le(one, total));
    for element in basic
        .iter()
        .copied()
        .filter(|&part| terms.sort(part) == sort)
        .collect::<Vec<_>>()
    {
        let count = size(&mut terms, &|has| has(element));
        all.push(terms.eq(count, one));
    }
    let step = |terms: &mut Terms, term: Term| {
        let offenders = match (terms.op(term), terms.args(term)) {
            (Op::Card, &[set]) => return Step::Done(size(terms, &|has| has(set))),
            (Op::IsFinite, _) => return Step::Done(Term::TRUE),
            (Op::Subset, &[a, b]) | (Op::Select, &[b, a]) => size(terms, &|has| has(a) && !has(b)),
            (Op::Eq, &[a, b]) if terms.sort(a) == sort || terms.is_set(terms.sort(a)) => {
                size(terms, &|has| has(a) != has(b))
            }
            _ => return Step::Descend,
        };
        Step::Done(terms.eq(offenders, zero))
    };
    let mut results = TermMap::default();
    all.extend(
        formulas
            .into_iter()
            .map(|formula| terms.map(formula, &mut results, step)),
    );
    decide(&mut terms, &all, limits)
}

fn contains(terms: &Terms, basic: &[Term], region: usize, set: Term) -> bool {
    let has = |&part: &Term| contains(terms, basic, region, part);
    match (terms.op(set), terms.args(set)) {
        (Op::Union, parts) | (Op::Store, [parts @ .., _]) => parts.iter().any(has),
        (Op::Inter, parts) => parts.iter().all(has),
        (Op::Minus, [a, b]) => has(a) && !has(b),
        _ => basic
            .iter()
            .position(|&own| own == set)
            .is_some_and(|place| region >> place & 1 == 1),
    }
}
