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

/// `claim` with each numeral that is about the number of steps made to count those taken so far.
fn counting_steps(terms: &mut Terms, program: &Program, claim: Term) -> Term {
    let mut renamed = TermMap::default();
    for part in terms.subterms(&[claim]) {
        if let Some(number) = terms.as_int(part).and_then(|own| isize::try_from(own).ok())
            && number.unsigned_abs().abs_diff(program.cuts.len() + 1) <= 2
        {
            let to_come = terms.scale(number.signum(), program.steps_left);
            renamed.insert(part, terms.sub(part, to_come));
        }
    }
    terms.substitute(claim, &mut renamed)
}

/// What the problem itself says: the claim that its goal denies, and what it assumes of the first state.
pub(super) fn stated(terms: &mut Terms, program: &Program) -> Vec<Term> {
    let goal = program.statements[program.goal..]
        .iter()
        .rev()
        .take(LONGEST_GOAL);
    let goal: Vec<Term> = goal.map(|own| own.formula).collect();
    let mut claims = Vec::new();
    for (place, &own) in goal.iter().enumerate() {
        let together = terms.and(&goal[..=place]);
        claims.extend([terms.not(own), terms.not(together)]);
    }
    // What the program works out only once, at its end, is part of the claim.
    let (mut meanings, ending) = (
        TermMap::default(),
        program.goal.saturating_sub(LONGEST_GOAL)..program.goal,
    );
    for place in ending.filter(|&place| !program.statements[place].is_repeated) {
        if let Some((name, value)) = program.definition(terms, place) {
            let value = terms.substitute(value, &mut meanings);
            meanings.insert(name, value);
        }
    }
    let spelt_out: Vec<Term> = claims
        .iter()
        .map(|&own| terms.substitute(own, &mut meanings))
        .collect();
    claims.extend(spelt_out);
    let counted: Vec<Term> = claims
        .iter()
        .map(|&own| counting_steps(terms, program, own))
        .collect();
    claims.extend(counted);
    let mut renamed = program.state.clone();
    for statement in &program.statements[..program.cuts[0]] {
        if statement
            .constants
            .iter()
            .any(|own| program.state.contains_key(own))
        {
            claims.push(terms.substitute(statement.formula, &mut renamed));
        }
    }
    let found: BTreeSet<Term> = claims
        .into_iter()
        .flat_map(|own| pieces(terms, own))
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
            let own = state.iter().copied().filter(|&own| test(terms.sort(own)));
            own.take(MOST_OF_A_KIND).collect()
        };
        let last_steps = &program.statements[program.cuts[program.cuts.len() - 2]..];
        let formulas: Vec<Term> = last_steps.iter().map(|own| own.formula).collect();
        let mut numerals = terms.subterms(&formulas);
        numerals.retain(|&own| terms.as_int(own).is_some());
        numerals.sort_by_key(|&own| terms.as_int(own).map(BigInt::magnitude));
        numerals.truncate(MOST_OF_A_KIND);
        let mut totals = terms.subterms(stated);
        totals.retain(|&own| {
            matches!(terms.op(own), Op::Card | Op::Sum)
                && terms.is_closed(own)
                && terms.sort(own) == Sort::INT
                && terms
                    .subterms(&[own])
                    .iter()
                    .any(|part| state.contains(part))
        });
        totals.truncate(MOST_OF_A_KIND);
        let mut vocabulary = Vocabulary {
            integers: having(&|sort| sort == Sort::INT),
            arrays: having(&|sort| terms.collection(sort).is_some_and(|own| own.1 == Sort::INT)),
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
        let formulas: Vec<Term> = program.statements.iter().map(|own| own.formula).collect();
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
        for &own in &self.integers {
            for &other in self.numerals.iter().chain(&self.integers) {
                found.push(terms.le(other, own));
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
                    let (shared, nothing) =
                        (terms.inter(&[set, other]), terms.empty(terms.sort(set)));
                    found.extend([terms.subset(set, other), terms.eq(shared, nothing)]);
                }
            }
        }
        found
    }

    /// That a total is at most 0 or 1, and how it compares with a variable.
    fn tallies(&self, terms: &mut Terms) -> Vec<Term> {
        let (small, mut found) = ([terms.int(0), terms.int(1)], Vec::new());
        for &total in &self.totals {
            found.extend(small.map(|bound| terms.le(total, bound)));
            for &own in &self.integers {
                found.extend([terms.le(total, own), terms.le(own, total)]);
            }
        }
        found
    }
}

/// Further guesses from templates, in lists that each go beyond the last.
pub(super) fn invented(terms: &mut Terms, program: &Program, stated: &[Term]) -> [Vec<Term>; 3] {
    let vocabulary = Vocabulary::new(terms, program, stated);
    let (bounds, tallies) = (vocabulary.bounds(terms), vocabulary.tallies(terms));
    // A negative number often stands for a mode of its own.
    let (zero, mut by_sign) = (terms.int(0), Vec::new());
    let has_negative = vocabulary
        .numerals
        .iter()
        .any(|&own| terms.as_int(own) < Some(&BigInt::ZERO));
    for &own in vocabulary.integers.iter().filter(|_| has_negative) {
        let is_natural = terms.le(zero, own);
        for case in [is_natural, terms.not(is_natural)] {
            by_sign.extend(tallies.iter().map(|&tally| terms.or(&[case, tally])));
        }
    }
    let mut seen: TermSet = stated.iter().copied().chain([Term::TRUE]).collect();
    [bounds, tallies, by_sign].map(|mut list| {
        list.retain(|&own| seen.insert(own));
        list
    })
}
