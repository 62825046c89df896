//! What both searches start from: the assertions, Skolemised at the top and with their macros expanded.
//!
//! A *macro* is an assertion `∀x. f(x) = t`. Verifiers write one for each relation that a step changes or keeps.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::outline::{Hint, Outline};
use potens_core::{
    Definition, Feature, FiniteSorts, Op, Outcome, Reason, Role, Sort, Symbol, Term, TermMap,
    TermSet, Terms, charge,
};

use crate::clauses::{Openings, skolem_body};

/// A formula, and the assertion or assumption that it comes from.
#[derive(Clone, Copy)]
pub(crate) struct Part {
    pub(crate) formula: Term,
    pub(crate) origin: Term,
}

pub(crate) struct Problem {
    /// The assertions and the assumptions, as they were given.
    pub(crate) given: Vec<Term>,
    pub(crate) assertions: Vec<Part>,
    pub(crate) assumptions: Vec<Part>,
    /// No body uses a macro.
    pub(crate) macros: BTreeMap<Symbol, Definition>,
    /// The quantifier as it was given, for each that stands in the formulas.
    pub(crate) origins: TermMap<Term>,
    /// Whether any term is an array or a set, other than a comprehension that is only counted.
    pub(crate) has_collections: bool,
    pub(crate) finite_sorts: FiniteSorts,
    /// Whether the lemmas behind an `unsat` are to be proved again.
    pub(crate) is_audited: bool,
    /// Where the outline of a refutation goes, if one is wanted, and what it starts with.
    pub(crate) outline: Option<Outline>,
    pub(crate) hints: Vec<Hint>,
}

/// The conjuncts of `assertions`, with constants for the existential quantifiers at their top.
fn skolemised(
    terms: &mut Terms,
    assertions: &[Term],
    openings: Openings,
    hints: &mut Vec<Hint>,
) -> Vec<Part> {
    let mut parts = Vec::new();
    for &origin in assertions {
        let mut open = vec![origin];
        while let Some(formula) = open.pop() {
            let (atom, truth) = terms.unsigned(formula);
            if terms.op(atom) == Op::Forall && !truth {
                let (fails, opened) = skolem_body(terms, atom, openings);
                hints.extend(
                    opened
                        .into_iter()
                        .map(|[quantifier, constant]| Hint::Denial {
                            constant,
                            quantifier,
                        }),
                );
                open.push(terms.not(fails));
                continue;
            }
            match &terms.conjuncts(formula)[..] {
                &[only] if only == formula => parts.push(Part { formula, origin }),
                conjuncts => open.extend(conjuncts.iter().rev()),
            }
        }
    }
    parts
}

/// The ways to read `formula` as a definition, that of the newest symbol first.
fn readings(terms: &mut Terms, formula: Term) -> Vec<(Symbol, Definition)> {
    let mut body = terms.open_prefix(formula, Terms::variable);
    while terms.op(body) == Op::Pattern {
        body = terms.args(body)[0];
    }
    let (atom, truth) = terms.unsigned(body);
    let sides = match (terms.op(atom), terms.args(atom)) {
        (Op::Eq, &[a, b]) if truth => vec![(a, b), (b, a)],
        (Op::Eq, &[a, b]) if terms.sort(a) == Sort::BOOL => {
            vec![(a, terms.not(b)), (b, terms.not(a))]
        }
        _ => vec![(atom, Term::from(truth))],
    };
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
    found.sort_by_key(|reading| std::cmp::Reverse(reading.0));
    found
}

/// How many patterns in `formulas` wait for each symbol.
fn symbols_in_patterns(terms: &Terms, formulas: &[Term]) -> BTreeMap<Symbol, usize> {
    let mut counts = BTreeMap::new();
    for term in terms.subterms(formulas) {
        if terms.op(term) == Op::Pattern {
            for symbol in terms.free_symbols(&terms.args(term)[1..]) {
                *counts.entry(symbol).or_default() += 1;
            }
        }
    }
    counts
}

/// Takes the macros out of `parts`. A quantifier in a body would be copied at each use, so that is no macro.
fn take_macros(
    terms: &mut Terms,
    parts: &mut Vec<Part>,
    given: &[Term],
    hints: &mut Vec<Hint>,
) -> BTreeMap<Symbol, Definition> {
    let (mut macros, awaited) = (BTreeMap::new(), symbols_in_patterns(terms, given));
    parts.retain(|part| {
        if terms.op(part.formula) != Op::Forall {
            return true;
        }
        let own = symbols_in_patterns(terms, &[part.formula]);
        for (symbol, mut definition) in readings(terms, part.formula) {
            if macros.contains_key(&symbol) || awaited.get(&symbol) != own.get(&symbol) {
                continue;
            }
            definition.body = terms.expand(definition.body, &mut TermMap::default(), |symbol| {
                macros.get(&symbol)
            });
            let is_unfit = |&inner: &Term| {
                matches!(terms.op(inner), Op::Forall) || terms.op(inner) == Op::Apply(symbol)
            };
            if !terms.subterms(&[definition.body]).iter().any(is_unfit) {
                macros.insert(symbol, definition);
                hints.push(Hint::Definition {
                    symbol,
                    equation: part.formula,
                });
                return false;
            }
        }
        true
    });
    let (earlier, mut results) = (macros.clone(), TermMap::default());
    for definition in macros.values_mut() {
        definition.body =
            terms.expand(definition.body, &mut results, |symbol| earlier.get(&symbol));
    }
    macros
}

/// Whether a collection in `formulas` is more than a comprehension under a size.
fn has_collections(terms: &Terms, formulas: &[Term]) -> bool {
    let is_collection = |&part: &Term| terms.has_collection_part(terms.sort(part));
    let is_comprehension = |set: Term| matches!(terms.op(set), Op::Lambda | Op::Constant);
    terms
        .subterms(formulas)
        .into_iter()
        .any(|term| match (terms.op(term), terms.args(term)) {
            (Op::Card | Op::IsFinite, &[set]) => !is_comprehension(set),
            (Op::Sum, args) => !args.iter().all(|&arg| is_comprehension(arg)),
            (Op::Position, _) => true,
            (_, args) => args.iter().any(is_collection),
        })
}

impl Problem {
    pub(crate) fn new(
        terms: &mut Terms,
        assertions: &[Term],
        assumptions: &[Term],
        outline: Option<Outline>,
    ) -> Problem {
        let given = [assertions, assumptions].concat();
        let mut hints = Vec::new();
        let openings = Openings::kept_if(outline.is_some());
        let mut assertions = skolemised(terms, assertions, openings, &mut hints);
        let macros = take_macros(terms, &mut assertions, &given, &mut hints);
        let assumed = assumptions.iter().map(|&formula| Part {
            formula,
            origin: formula,
        });
        let (mut assumptions, mut results) = (assumed.collect::<Vec<Part>>(), TermMap::default());
        let mut formulas = Vec::new();
        for part in assertions.iter_mut().chain(&mut assumptions) {
            part.formula = terms.expand(part.formula, &mut results, |symbol| macros.get(&symbol));
            formulas.push(part.formula);
        }
        let mut origins = TermMap::default();
        terms.walk(&given, &mut TermSet::default(), |term| {
            if terms.op(term) == Op::Forall {
                origins.extend(results.get(&term).map(|&expanded| (expanded, term)));
            }
            terms.op(term) != Op::Forall && terms.has(term, Feature::Collection)
        });
        Problem {
            finite_sorts: FiniteSorts::stated(terms, &given),
            given,
            assertions,
            assumptions,
            macros,
            origins,
            has_collections: has_collections(terms, &formulas),
            is_audited: false,
            outline,
            hints,
        }
    }

    /// `outcome`, unless it is a refutation that may have taken an infinite set for a value.
    pub(crate) fn vouch(&self, terms: &Terms, outcome: Outcome) -> Result<Outcome, Reason> {
        if outcome.is_unsat() {
            (self.finite_sorts).check_values(terms, &self.given, &mut TermSet::default())?;
        }
        Ok(outcome)
    }

    pub(crate) fn formulas(&self) -> Vec<Term> {
        let parts = self.assertions.iter().chain(&self.assumptions);
        parts.map(|part| part.formula).collect()
    }

    /// The constants of `sort` in the formulas. As many as are found to differ pairwise come first, with their number.
    pub(crate) fn constants(&self, terms: &Terms, sort: Sort) -> (Vec<Term>, usize) {
        // For each term, the assertions that tell it from others. A long `distinct` is never taken pair by pair.
        let mut denials: TermMap<Vec<Term>> = TermMap::default();
        for formula in BTreeSet::from_iter(self.assertions.iter().map(|part| part.formula)) {
            let (atom, truth) = terms.unsigned(formula);
            if matches!(
                (terms.op(atom), truth),
                (Op::Eq, false) | (Op::Distinct, true)
            ) {
                for side in BTreeSet::from_iter(terms.args(atom).iter().copied()) {
                    denials.entry(side).or_default().push(atom);
                }
            }
        }
        let denials_of = |constant: Term| denials.get(&constant).map_or(&[][..], Vec::as_slice);
        let mut constants = terms.subterms(&self.formulas());
        constants.retain(|&term| terms.sort(term) == sort && terms.as_constant(term).is_some());
        constants.sort_by_cached_key(|&constant| {
            let others = denials_of(constant)
                .iter()
                .map(|&atom| terms.args(atom).len() - 1);
            std::cmp::Reverse(others.sum::<usize>())
        });
        // The constants so far that each assertion has.
        let mut chosen: TermMap<Vec<Term>> = TermMap::default();
        let mut count = 0;
        for place in 0..constants.len() {
            let atoms = denials_of(constants[place]);
            let groups = || atoms.iter().filter_map(|atom| chosen.get(atom));
            let differs_from_all = groups().any(|group| group.len() == count) || {
                charge(groups().map(Vec::len).sum());
                groups().flatten().copied().collect::<TermSet>().len() == count
            };
            if differs_from_all {
                for &atom in atoms {
                    chosen.entry(atom).or_default().push(constants[place]);
                }
                constants.swap(count, place);
                count += 1;
            }
        }
        (constants, count)
    }

    /// The declared functions that a model has to give a meaning to.
    pub(crate) fn symbols(&self, terms: &Terms) -> BTreeSet<Symbol> {
        let mut symbols: BTreeSet<Symbol> = terms.free_symbols(&self.given).into_iter().collect();
        symbols.retain(|symbol| !self.macros.contains_key(symbol));
        symbols
    }
}
