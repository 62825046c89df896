//! Putting statements in the order in which their data flows, whatever order they were written in.
//!
//! Each constant gets a time, and each statement that of its latest constant. The definitions give the times: the
//! version that is halfway along its chain belongs halfway through the program. A program whose steps are only relations
//! has no definitions, so the order of the declarations is tried too. That with fewer constants in use is taken.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::hash::BuildHasher;

use potens_core::{Op, Role, Term, TermMap, TermSet, Terms};

/// A variable with fewer versions than this is a parameter.
pub(super) const FEWEST_VERSIONS: usize = 4;
/// How many terms are looked at. Statements that share large terms would take quadratic time.
const MOST_TERMS: usize = 200_000;
/// How many parts of a term are looked through for what it is made from.
const MOST_CARRIERS: usize = 64;
/// The time of the last version of each variable.
const END: usize = 1 << 20;

/// A conjunct of the problem.
pub(super) struct Statement {
    pub(super) formula: Term,
    /// Oldest first.
    pub(super) constants: Vec<Term>,
    /// A hash that ignores names and numbers.
    pub(super) shape: u64,
    /// The constant that it defines, and its value.
    pub(super) definition: Option<(Term, Term)>,
}

/// The parts that `term` passes on, changed or not: the branches of an `ite`, the array under a write, and so on.
fn carriers(terms: &Terms, term: Term) -> &[Term] {
    let args = terms.args(term);
    match terms.op(term) {
        Op::Ite | Op::Lambda => &args[1..],
        Op::Store | Op::Minus | Op::Select => &args[..1],
        Op::Add | Op::Union | Op::Inter | Op::And | Op::Or | Op::Not | Op::Bits(_) => args,
        Op::Apply(_) if !matches!(terms.role(term), Some(Role::Declared)) => args,
        _ => &[],
    }
}

/// The nearest parts of its own sort that `term` passes on, among those that are constants or pass `is_whole`.
pub(super) fn sources(terms: &Terms, term: Term, is_whole: impl Fn(Term) -> bool) -> Vec<Term> {
    let mut open = carriers(terms, term).to_vec();
    let mut seen = TermSet::default();
    let mut found = Vec::new();
    while let Some(part) = open.pop() {
        if terms.sort(part) == terms.sort(term) && (terms.is_free_constant(part) || is_whole(part))
        {
            found.push(part);
        } else if seen.len() < MOST_CARRIERS && seen.insert(part) {
            open.extend(carriers(terms, part));
        }
    }
    found
}

/// The constants that the definition `value` may be the next version of.
pub(super) fn predecessors(terms: &Terms, value: Term) -> Vec<Term> {
    let mut found = sources(terms, value, |_| false);
    found.extend(terms.is_free_constant(value).then_some(value));
    found
}

/// The shape of the last of `parts`, which come before the terms that they are in.
fn shape(terms: &Terms, parts: &[Term], shapes: &mut TermMap<u64>) -> u64 {
    let mut last = 0;
    for &part in parts {
        let args = terms.args(part);
        let op = (!args.is_empty()).then(|| terms.op(part));
        let below = args
            .iter()
            .fold(0, |sum: u64, arg| sum.wrapping_add(shapes[arg]));
        last = shapes.hasher().hash_one((op, terms.sort(part), below));
        shapes.insert(part, last);
    }
    last
}

/// Statements, and the constants that they define.
struct Flow {
    statements: Vec<Statement>,
    /// How many statements have each shape.
    repeats: HashMap<u64, usize>,
    /// The place of the definition of each constant.
    definitions: TermMap<usize>,
    /// All constants, each after those that it is defined from.
    sorted: Vec<Term>,
}

impl Flow {
    fn new(terms: &Terms, formulas: &[Term]) -> Option<Flow> {
        let mut flow = Flow {
            statements: Vec::new(),
            repeats: HashMap::new(),
            definitions: TermMap::default(),
            sorted: Vec::new(),
        };
        let mut shapes = TermMap::default();
        let mut seen = 0;
        for &formula in formulas {
            let mut constants = terms.subterms(&[formula]);
            seen += constants.len();
            if seen > MOST_TERMS {
                return None;
            }
            let shape = shape(terms, &constants, &mut shapes);
            *flow.repeats.entry(shape).or_default() += 1;
            constants.retain(|&part| terms.is_free_constant(part));
            flow.statements.push(Statement {
                formula,
                constants,
                shape,
                definition: None,
            });
        }
        flow.find_definitions(terms);
        flow.sort_constants();
        Some(flow)
    }

    /// Of the equations for one constant, takes that which most steps have, or else that with the most constants.
    fn find_definitions(&mut self, terms: &Terms) {
        let mut places: Vec<usize> = (0..self.statements.len()).collect();
        places.sort_by_key(|&place| {
            let statement = &self.statements[place];
            let is_copy = terms
                .args(statement.formula)
                .iter()
                .all(|&side| terms.is_free_constant(side));
            (
                is_copy,
                Reverse(self.repeats[&statement.shape].min(FEWEST_VERSIONS)),
                Reverse(statement.constants.len()),
                statement.constants.last().copied(),
                statement.shape,
            )
        });
        for place in places {
            let statement = &mut self.statements[place];
            let (Op::Eq, &[a, b]) = (terms.op(statement.formula), terms.args(statement.formula))
            else {
                continue;
            };
            let is_new = |&(name, value): &(Term, Term)| {
                terms.is_free_constant(name)
                    && !self.definitions.contains_key(&name)
                    && terms.subterms(&[value]).binary_search(&name).is_err()
            };
            statement.definition = [(a.max(b), a.min(b)), (a.min(b), a.max(b))]
                .into_iter()
                .find(is_new);
            self.definitions
                .extend(statement.definition.map(|(name, _)| (name, place)));
        }
    }

    /// The constants that `name` is defined from.
    fn inputs(&self, name: Term) -> impl Iterator<Item = Term> {
        let constants = self
            .definitions
            .get(&name)
            .into_iter()
            .flat_map(|&place| &self.statements[place].constants);
        constants.copied().filter(move |&other| other != name)
    }

    /// A depth-first search. A definition that closes a cycle is only a constraint.
    fn sort_constants(&mut self) {
        let mut all: Vec<Term> = self
            .statements
            .iter()
            .flat_map(|statement| statement.constants.clone())
            .collect();
        all.sort_unstable();
        let mut entered = TermSet::default();
        let mut done = TermSet::default();
        // From the newest on, a cycle is closed at its oldest constant.
        let mut open = all;
        while let Some(&name) = open.last() {
            if entered.insert(name) {
                if self
                    .inputs(name)
                    .any(|input| entered.contains(&input) && !done.contains(&input))
                {
                    let place = self.definitions.remove(&name).expect("it has inputs");
                    self.statements[place].definition = None;
                }
                open.extend(self.inputs(name).filter(|input| !done.contains(input)));
            } else {
                open.pop();
                self.sorted.extend(done.insert(name).then_some(name));
            }
        }
    }

    /// For each version of a variable that has enough of them, how far along its chain it is.
    fn progress(&self, terms: &Terms) -> TermMap<usize> {
        let mut ages: TermMap<usize> = TermMap::default();
        let mut links = Vec::new();
        for &name in &self.sorted {
            let definition = self
                .definitions
                .get(&name)
                .and_then(|&place| self.statements[place].definition);
            let earlier = definition
                .into_iter()
                .flat_map(|(_, value)| predecessors(terms, value));
            let previous = earlier.max_by_key(|earlier| (ages[earlier], Reverse(*earlier)));
            ages.insert(name, previous.map_or(0, |previous| ages[&previous] + 1));
            links.extend(previous.map(|previous| (name, previous)));
        }
        let mut lengths = ages.clone();
        for (name, previous) in links.into_iter().rev() {
            lengths.insert(previous, lengths[&previous].max(lengths[&name]));
        }
        let is_version = |name: &&Term| lengths[name] >= FEWEST_VERSIONS;
        self.sorted
            .iter()
            .filter(is_version)
            .map(|name| (*name, ages[name] * END / lengths[name]))
            .collect()
    }

    /// The time of each constant by the definitions, with its depth among the definitions of that time.
    fn times(&self, progress: &TermMap<usize>) -> TermMap<(usize, usize)> {
        let mut times: TermMap<usize> = TermMap::default();
        for &name in &self.sorted {
            let earliest = self.inputs(name).map(|input| times[&input]).max();
            times.insert(
                name,
                earliest.max(progress.get(&name).copied()).unwrap_or(0),
            );
        }
        // What is no version comes as late as it can: an input belongs to the step that first uses it.
        let mut needed: TermMap<usize> = TermMap::default();
        for &name in self.sorted.iter().rev() {
            if let Some(&time) = needed.get(&name).filter(|_| !progress.contains_key(&name)) {
                times.insert(name, time);
            }
            for input in self.inputs(name) {
                needed.insert(
                    input,
                    times[&name].min(needed.get(&input).copied().unwrap_or(usize::MAX)),
                );
            }
        }
        let mut found: TermMap<(usize, usize)> = TermMap::default();
        for &name in &self.sorted {
            let same = self
                .inputs(name)
                .map(|input| found[&input])
                .filter(|&(time, _)| time == times[&name]);
            let depth = same.map(|(_, depth)| depth + 1).max();
            found.insert(name, (times[&name], depth.unwrap_or(0)));
        }
        found
    }

    /// The places of the statements, in the order that `time` gives their constants.
    fn order<T: Ord + Copy>(&self, time: impl Fn(Term) -> T) -> Vec<usize> {
        let mut places: Vec<usize> = (0..self.statements.len()).collect();
        places.sort_by_cached_key(|&place| {
            let statement = &self.statements[place];
            let latest = statement
                .constants
                .iter()
                .map(|&constant| time(constant))
                .max();
            (
                latest,
                statement.definition.is_none(),
                statement.shape,
                statement.constants.clone(),
            )
        });
        // What is said only once, and of the second half, is the goal.
        let is_goal = |&place: &usize| {
            let statement = &self.statements[place];
            statement.definition.is_none() && self.repeats[&statement.shape] < FEWEST_VERSIONS
        };
        let axioms = places.partition_point(|&place| self.statements[place].constants.is_empty());
        let second_half = places.split_off(axioms.midpoint(places.len()));
        let (goal, steps): (Vec<usize>, Vec<usize>) = second_half.into_iter().partition(is_goal);
        [places, steps, goal].concat()
    }

    /// For how many statements each constant is in use, added up. A use before the definition counts as all of them.
    fn cost(&self, order: &[usize]) -> usize {
        let mut last: TermMap<usize> = TermMap::default();
        let mut cost = 0;
        for (position, &place) in order.iter().enumerate() {
            let statement = &self.statements[place];
            if statement
                .definition
                .is_some_and(|(name, _)| last.contains_key(&name))
            {
                cost += order.len();
            }
            for &constant in &statement.constants {
                cost += last
                    .insert(constant, position)
                    .map_or(0, |before| position - before);
            }
        }
        cost
    }
}

/// `formulas` as statements, in the order of the program. `None` if they are too large, or no statement is repeated.
pub(super) fn ordered(terms: &Terms, formulas: &[Term]) -> Option<Vec<Statement>> {
    let flow = Flow::new(terms, formulas)?;
    flow.repeats.values().find(|&&count| count > 1)?;
    let mut orders = vec![flow.order(|constant| constant)];
    let progress = flow.progress(terms);
    if !progress.is_empty() {
        let times = flow.times(&progress);
        orders.push(flow.order(|constant| times[&constant]));
    }
    let order = orders.into_iter().min_by_key(|order| flow.cost(order))?;
    let mut statements: Vec<Option<Statement>> = flow.statements.into_iter().map(Some).collect();
    order
        .into_iter()
        .map(|place| statements[place].take())
        .collect()
}

#[cfg(test)]
mod tests {
    use potens_core::Sort;

    use super::*;

    #[test]
    fn the_order_is_that_of_the_steps_however_all_is_declared_and_written() {
        const STEPS: usize = 10;
        for seed in 0..20 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut terms = Terms::new();
            let mut constants: Vec<Term> = (0..3 * (STEPS + 1))
                .map(|_| terms.declare("c", Sort::INT))
                .collect();
            random.shuffle(&mut constants);
            let mut steps: TermMap<usize> = TermMap::default();
            for (step, pair) in constants
                .chunks(3)
                .collect::<Vec<_>>()
                .windows(2)
                .enumerate()
            {
                let (&[x, count, _], &[next_x, next_count, input]) = (pair[0], pair[1]) else {
                    unreachable!("each state has three constants")
                };
                let one = terms.int(1);
                let is_allowed = terms.le(input, x);
                let values = [terms.ite(is_allowed, x, one), terms.add(&[count, one])];
                let statements = [
                    is_allowed,
                    terms.eq(next_x, values[0]),
                    terms.eq(next_count, values[1]),
                ];
                steps.extend(statements.map(|statement| (statement, step)));
            }
            let mut formulas: Vec<Term> = steps.keys().copied().collect();
            random.shuffle(&mut formulas);
            let statements = ordered(&terms, &formulas).unwrap();
            assert!(
                statements
                    .iter()
                    .map(|statement| steps[&statement.formula])
                    .is_sorted(),
                "seed {seed}"
            );
        }
    }
}
