//! Guesses at what holds after each step. All are said of the last versions of the state.

use std::collections::BTreeSet;

use potens_core::{BigInt, FiniteSorts, Op, Sort, Term, TermMap, TermSet, Terms};

use super::program::Program;

/// How many statements at the end may be the denial of one claim.
const LONGEST_GOAL: usize = 4;
/// How many variables of one kind, and how many numerals, the templates are filled with.
const MOST_OF_A_KIND: usize = 5;

/// The conjuncts of `formula`, also those under a quantifier.
fn pieces(terms: &mut Terms, formula: Term) -> Vec<Term> {
    let mut found = Vec::new();
    for part in terms.conjuncts(formula) {
        if terms.op(part) != Op::Forall {
            found.push(part);
            continue;
        }
        let variable = terms.variable(terms.sort(terms.args(part)[0]));
        let body = terms.open(part, variable);
        for piece in terms.conjuncts(body) {
            found.push(terms.forall(variable, piece));
        }
    }
    found
}

/// Versions of `claim` in which one comparison of integers drifts by 1 with each step, up or down.
fn drifting(terms: &mut Terms, program: &Program, claim: Term) -> Vec<Term> {
    let is_comparison = |&part: &Term| {
        matches!(terms.op(part), Op::Le | Op::Eq)
            && terms.is_closed(part)
            && terms.sort(terms.args(part)[0]) == Sort::INT
    };
    let mut comparisons = Vec::new();
    terms.walk(&[claim], &mut TermSet::default(), |part| {
        comparisons.extend(Some(part).filter(is_comparison));
        !is_comparison(&part) && terms.is_closed(part)
    });
    comparisons.truncate(MOST_OF_A_KIND);
    let mut versions = Vec::new();
    for comparison in comparisons {
        for sign in [1, -1] {
            let [left, right] = [0, 1].map(|side| terms.args(comparison)[side]);
            let drift = terms.scale(sign, program.steps_left);
            let moved = terms.add(&[right, drift]);
            let changed = terms.rebuild(comparison, &[left, moved]);
            versions
                .push(terms.substitute(claim, &mut TermMap::from_iter([(comparison, changed)])));
        }
    }
    versions
}

/// What the problem itself says: the claim that its goal denies, and what it assumes of the first state.
fn stated(terms: &mut Terms, program: &Program) -> Vec<Term> {
    let goal = program.statements[program.goal..]
        .iter()
        .rev()
        .take(LONGEST_GOAL);
    let goal: Vec<Term> = goal.map(|statement| statement.formula).collect();
    let all = terms.and(&goal);
    let mut claims = vec![terms.not(all)];
    for (place, &statement) in goal.iter().enumerate() {
        for &other in &goal[..=place] {
            let both = terms.and(&[statement, other]);
            claims.push(terms.not(both));
        }
    }
    // What the program works out only once, at its end, is part of the claim.
    let mut meanings = TermMap::default();
    let ending = program.goal.saturating_sub(LONGEST_GOAL)..program.goal;
    for place in ending.filter(|&place| !program.is_repeated[place]) {
        if let Some((name, value)) = program.definition(place) {
            let value = terms.substitute(value, &mut meanings);
            meanings.insert(name, value);
        }
    }
    let spelt_out: Vec<Term> = claims
        .iter()
        .map(|&term| terms.substitute(term, &mut meanings))
        .collect();
    claims.extend(spelt_out);
    let mut renamed = program.state.clone();
    for statement in &program.statements[..program.cuts[0]] {
        if statement
            .constants
            .iter()
            .any(|term| program.state.contains_key(term))
        {
            claims.push(terms.substitute(statement.formula, &mut renamed));
        }
    }
    let found: BTreeSet<Term> = claims
        .into_iter()
        .flat_map(|term| pieces(terms, term))
        .collect();
    found.into_iter().collect()
}

/// What the templates are filled with.
struct Vocabulary {
    integers: Vec<Term>,
    /// Those with integers as cells.
    arrays: Vec<Term>,
    sets: Vec<Term>,
    numerals: Vec<Term>,
    /// Counts and sums.
    totals: Vec<Term>,
}

impl Vocabulary {
    fn new(terms: &mut Terms, program: &Program, stated: &[Term]) -> Vocabulary {
        let state: BTreeSet<Term> = program.state.values().copied().collect();
        let having = |test: &dyn Fn(Sort) -> bool| -> Vec<Term> {
            let fitting = state.iter().copied().filter(|&term| test(terms.sort(term)));
            fitting.take(MOST_OF_A_KIND).collect()
        };
        let last_steps = &program.statements[program.cuts[program.cuts.len() - 2]..];
        let formulas: Vec<Term> = last_steps
            .iter()
            .map(|statement| statement.formula)
            .collect();
        let mut numerals = terms.subterms(&formulas);
        numerals.retain(|&term| terms.as_int(term).is_some());
        numerals.sort_by_key(|&term| terms.as_int(term).map(BigInt::magnitude));
        numerals.truncate(MOST_OF_A_KIND);
        let mut totals = terms.subterms(stated);
        totals.retain(|&term| {
            matches!(terms.op(term), Op::Card | Op::Sum)
                && terms.is_closed(term)
                && terms.sort(term) == Sort::INT
                && terms
                    .subterms(&[term])
                    .iter()
                    .any(|part| state.contains(part))
        });
        totals.truncate(MOST_OF_A_KIND);
        let mut vocabulary = Vocabulary {
            integers: having(&|sort| sort == Sort::INT),
            arrays: having(&|sort| {
                terms
                    .collection(sort)
                    .is_some_and(|(_, cell)| cell == Sort::INT)
            }),
            sets: having(&|sort| terms.is_set(sort)),
            numerals,
            totals,
        };
        vocabulary.numerals.push(terms.int(0));
        vocabulary.add_counts(terms, program);
        vocabulary
    }

    /// Adds the size of each set, and how many cells of each array hold each numeral, or do not.
    fn add_counts(&mut self, terms: &mut Terms, program: &Program) {
        // Counts are worth trying over a finite sort that the program has a predicate over.
        let formulas: Vec<Term> = program
            .statements
            .iter()
            .map(|statement| statement.formula)
            .collect();
        let finite_sorts = FiniteSorts::stated(terms, &formulas);
        let mut sets = terms.subterms(&formulas);
        sets.retain(|&set| terms.is_predicate(set) && terms.is_set(terms.sort(set)));
        let mut counted: BTreeSet<Sort> = sets.iter().map(|&set| terms.shape(set).0).collect();
        counted.retain(|&sort| finite_sorts.has_sort(terms, sort));
        for &array in &self.arrays {
            let sort = terms.shape(array).0;
            if counted.contains(&sort) {
                let index = terms.variable(sort);
                let cell = terms.select(array, index);
                for &numeral in &self.numerals {
                    let has_value = terms.eq(cell, numeral);
                    for body in [has_value, terms.not(has_value)] {
                        let set = terms.comprehension(index, body);
                        self.totals.push(terms.card(set));
                    }
                }
            }
        }
        self.totals
            .extend(self.sets.iter().map(|&set| terms.card(set)));
    }

    /// Bounds on variables and cells, and how two variables compare.
    fn bounds(&self, terms: &mut Terms) -> Vec<Term> {
        let mut found = Vec::new();
        for &term in &self.integers {
            for &other in self.numerals.iter().chain(&self.integers) {
                found.push(terms.le(other, term));
            }
        }
        for &array in &self.arrays {
            let index = terms.variable(terms.shape(array).0);
            let cell = terms.select(array, index);
            for &other in self.numerals.iter().chain(&self.integers) {
                for body in [terms.le(other, cell), terms.le(cell, other)] {
                    found.push(terms.forall(index, body));
                }
            }
        }
        for &total in &self.totals {
            if terms.op(total) == Op::Card {
                found.push(terms.is_finite(terms.args(total)[0]));
            }
        }
        for &set in &self.sets {
            for &other in self.sets.iter().filter(|&&other| other != set) {
                if terms.sort(other) == terms.sort(set) {
                    let shared = terms.inter(&[set, other]);
                    let nothing = terms.empty(terms.sort(set));
                    found.extend([terms.subset(set, other), terms.eq(shared, nothing)]);
                }
            }
        }
        found
    }

    /// That a total is at most 0 or 1, and how it compares with a variable.
    fn tallies(&self, terms: &mut Terms) -> Vec<Term> {
        let small = [terms.int(0), terms.int(1)];
        let mut found = Vec::new();
        for &total in &self.totals {
            found.extend(small.map(|bound| terms.le(total, bound)));
            for &term in &self.integers {
                found.extend([terms.le(total, term), terms.le(term, total)]);
            }
        }
        found
    }
}

/// The tests that the last steps make on a variable of the state, said of its last version.
/// Each may tell two modes of the program apart.
fn modes(terms: &mut Terms, program: &Program) -> Vec<Term> {
    let mut latest: TermMap<Term> = program.latest_versions();
    let step = &program.statements[program.cuts[program.cuts.len() - 2]
        ..program.goal.max(program.cuts[program.cuts.len() - 1])];
    let formulas: Vec<Term> = step.iter().map(|statement| statement.formula).collect();
    let is_about_state = |&atom: &Term| {
        let is_state = |side: &Term| latest.contains_key(side);
        let args = terms.args(atom);
        matches!(terms.op(atom), Op::Le | Op::Eq)
            && args.iter().any(is_state)
            && args.iter().any(|&side| terms.as_int(side).is_some())
    };
    let atoms: Vec<Term> = terms
        .subterms(&formulas)
        .into_iter()
        .filter(is_about_state)
        .collect();
    let modes: BTreeSet<Term> = atoms
        .into_iter()
        .map(|atom| terms.substitute(atom, &mut latest))
        .collect();
    modes.into_iter().take(MOST_OF_A_KIND).collect()
}

/// The lists of candidates to try, shortest first. Each of the last ones tells one pair of modes apart.
pub(super) fn lists(terms: &mut Terms, program: &Program) -> Vec<Vec<Term>> {
    let stated = stated(terms, program);
    let vocabulary = Vocabulary::new(terms, program, &stated);
    let bounds = vocabulary.bounds(terms);
    let tallies = vocabulary.tallies(terms);
    let mut seen = TermSet::from_iter([Term::TRUE]);
    let mut plain = Vec::new();
    let mut lists = Vec::new();
    for more in [&stated, &bounds, &tallies] {
        plain.extend(more.iter().filter(|&&candidate| seen.insert(candidate)));
        lists.push(plain.clone());
    }
    // These make each step a question of its own, so they stay out of the other lists.
    let mut with_drift = plain.clone();
    for &claim in &stated {
        with_drift.extend(drifting(terms, program, claim));
    }
    lists.push(with_drift);
    for mode in modes(terms, program) {
        let mut list = plain.clone();
        for case in [mode, terms.not(mode)] {
            let guarded = tallies.iter().map(|&tally| terms.or(&[case, tally]));
            list.extend(guarded.filter(|&candidate| seen.insert(candidate)));
        }
        lists.push(list);
    }
    lists.dedup();
    lists
}
