//! Reading formulas as a program in single-assignment form: which constant is the next version of which, and where
//! the steps begin. Any reading is sound. A poor one only proves nothing.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::hash::BuildHasher;
use std::ops::Range;

use potens_core::{Op, Role, Term, TermMap, TermSet, Terms};

/// A variable with fewer versions than this is a parameter.
const FEWEST_VERSIONS: usize = 4;
/// How many terms are looked at. Statements that share large terms would take quadratic time.
const MOST_TERMS: usize = 200_000;

/// How many parts of a term are looked through for what it is made from.
const MOST_CARRIERS: usize = 64;
const MOST_STEPS: usize = 10_000;

/// A conjunct of the problem.
pub(super) struct Statement {
    pub(super) formula: Term,
    /// Oldest first.
    pub(super) constants: Vec<Term>,
    /// Whether an earlier one has the same shape.
    pub(super) is_repeated: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Version {
    /// The first and the last statement that it is in.
    pub(super) first: usize,
    pub(super) last: usize,
    previous: Option<Term>,
    /// How many versions come before it.
    age: usize,
    /// Whether it is defined from the previous one, or the next one from it.
    is_carried: bool,
}

pub(super) struct Program {
    pub(super) statements: Vec<Statement>,
    pub(super) versions: TermMap<Version>,
    /// The statement at which each step begins. The last step goes on to the end.
    pub(super) cuts: Vec<usize>,
    /// The statement at which the goal begins: the first after all changes of state.
    pub(super) goal: usize,
    /// The last version of each variable of the state, by its first.
    pub(super) state: TermMap<Term>,
    /// What stands for the number of steps still to come, in a formula that is restated.
    pub(super) steps_left: Term,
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
    let (mut open, mut seen, mut found) = (
        carriers(terms, term).to_vec(),
        TermSet::default(),
        Vec::new(),
    );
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

/// A hash of the last of `parts`, which come before the terms that they are in, that ignores names and numbers.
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

impl Program {
    /// `None` if `formulas` are not a program of several steps.
    pub(super) fn read(terms: &Terms, formulas: &[Term], steps_left: Term) -> Option<Program> {
        let mut program = Program {
            statements: Vec::new(),
            versions: TermMap::default(),
            cuts: Vec::new(),
            goal: 0,
            state: TermMap::default(),
            steps_left,
        };
        let (mut shapes, mut alike, mut seen) = (TermMap::default(), HashMap::new(), 0);
        let mut repeated = Vec::new();
        for (place, &formula) in formulas.iter().enumerate() {
            let mut parts = terms.subterms(&[formula]);
            seen += parts.len();
            if seen > MOST_TERMS {
                return None;
            }
            let earlier = alike.insert(shape(terms, &parts, &mut shapes), place);
            parts.retain(|&part| terms.is_free_constant(part));
            program.add(Statement {
                formula,
                constants: parts,
                is_repeated: earlier.is_some(),
            });
            if !program.link_by_definition(terms, place) {
                repeated.extend(earlier.map(|earlier| (place, earlier)));
            }
        }
        for (place, earlier) in repeated {
            program.link_by_shape(terms, place, earlier);
        }
        program.find_state(terms);
        program.find_cuts();
        let ends = [&[0], &program.cuts[..], &[formulas.len()]].concat();
        let is_even = ends
            .windows(2)
            .all(|step| 2 * (step[1] - step[0]) <= formulas.len());
        (is_even && (FEWEST_VERSIONS..=MOST_STEPS).contains(&(program.cuts.len() + 1)))
            .then_some(program)
    }

    fn add(&mut self, statement: Statement) {
        let place = self.statements.len();
        let new = Version {
            first: place,
            last: place,
            previous: None,
            age: 0,
            is_carried: false,
        };
        for &constant in &statement.constants {
            self.versions.entry(constant).or_insert(new).last = place;
        }
        self.statements.push(statement);
    }

    fn link(&mut self, later: Term, earlier: Term) {
        let age = self.versions[&earlier].age + 1;
        self.versions
            .entry(later)
            .and_modify(|own| (own.previous, own.age) = (Some(earlier), age));
    }

    /// The new constant that the statement at `place` defines, and its value.
    pub(super) fn definition(&self, terms: &Terms, place: usize) -> Option<(Term, Term)> {
        let formula = self.statements[place].formula;
        let (Op::Eq, &[a, b]) = (terms.op(formula), terms.args(formula)) else {
            return None;
        };
        let is_new = |side: &(Term, Term)| {
            self.versions
                .get(&side.0)
                .is_some_and(|own| own.first == place)
        };
        [(b, a), (a, b)].into_iter().find(is_new)
    }

    /// If the statement at `place` defines a new constant from one of its sort, links the two and says so.
    fn link_by_definition(&mut self, terms: &Terms, place: usize) -> bool {
        let Some((name, value)) = self.definition(terms, place) else {
            return false;
        };
        let mut sources = sources(terms, value, |_| false);
        sources.extend(terms.is_free_constant(value).then_some(value));
        sources.retain(|&own| own != name);
        let rank = |own: &Term| {
            let version = self.versions[own];
            (version.is_carried, version.age, Reverse(*own))
        };
        let Some(source) = sources.into_iter().max_by_key(rank) else {
            return false;
        };
        self.link(name, source);
        for own in [name, source] {
            self.versions
                .entry(own)
                .and_modify(|own| own.is_carried = true);
        }
        true
    }

    /// Links the constants of the statement at `place` to those of an `earlier` one of the same shape.
    fn link_by_shape(&mut self, terms: &Terms, place: usize, earlier: usize) {
        let [new, old] = [place, earlier].map(|own| &self.statements[own].constants);
        let fits = new
            .iter()
            .map(|&own| terms.sort(own))
            .eq(old.iter().map(|&own| terms.sort(own)));
        let pairs: Vec<(Term, Term)> = new.iter().copied().zip(old.iter().copied()).collect();
        for (later, earlier) in pairs.into_iter().filter(|_| fits) {
            let [own, other] = [later, earlier].map(|constant| self.versions[&constant]);
            if own.previous.is_none()
                && !own.is_carried
                && !other.is_carried
                && earlier < later
                && other.first <= own.first
            {
                self.link(later, earlier);
            }
        }
    }

    /// `constant` and the versions before it.
    fn lineage(&self, constant: Term) -> impl Iterator<Item = Term> {
        std::iter::successors(Some(constant), |own| self.versions[own].previous)
    }

    /// The state is what is carried from step to step, and the collections that each step has anew.
    fn find_state(&mut self, terms: &Terms) {
        let mut constants: Vec<Term> = self.versions.keys().copied().collect();
        constants.retain(|own| {
            let version = self.versions[own];
            let is_collection = terms.collection(terms.sort(*own)).is_some();
            version.age >= FEWEST_VERSIONS && (version.is_carried || is_collection)
        });
        constants.sort_by_key(|own| (Reverse(self.versions[own].age), *own));
        let mut seen = TermSet::default();
        for last in constants {
            let earlier: Vec<Term> = self
                .lineage(last)
                .take_while(|&own| seen.insert(own))
                .collect();
            if let Some(&first) = earlier
                .last()
                .filter(|first| self.versions[first].previous.is_none())
            {
                self.state.insert(first, last);
                self.goal = self.goal.max(self.versions[&last].first + 1);
            }
        }
        // A goal may be the only place where the last version is named.
        self.goal = self.goal.min(self.statements.len().saturating_sub(1));
    }

    /// The newest version of `constant` that comes before the statement `cut`.
    fn version_at(&self, constant: Term, cut: usize) -> Option<Term> {
        self.lineage(constant)
            .find(|own| self.versions[own].first < cut)
    }

    fn versions_at(&self, constants: &[Term], cut: usize) -> Option<Vec<Term>> {
        constants
            .iter()
            .map(|&own| self.version_at(own, cut))
            .collect()
    }

    /// The first statement that has one of `constants`.
    fn oldest(&self, constants: &[Term]) -> Option<usize> {
        constants.iter().map(|own| self.versions[own].first).min()
    }

    /// Goes back from the goal. A step changes each of its variables, and begins where the fewest others are in use.
    fn find_cuts(&mut self) {
        let goal = self.statements[self.goal..].iter();
        let mut current: Vec<Term> = goal.flat_map(|own| &own.constants).copied().collect();
        let oldest = current
            .iter()
            .map(|own| self.versions[own].age)
            .max()
            .unwrap_or(0);
        current.retain(|own| self.versions[own].age >= FEWEST_VERSIONS.max(oldest / 4));
        let watched: TermSet = current.iter().flat_map(|&own| self.lineage(own)).collect();
        let mut changes = vec![0_isize; self.statements.len() + 1];
        for (constant, version) in &self.versions {
            let weight = if watched.contains(constant) { 1 } else { 2 };
            changes[version.first + 1] += weight;
            changes[version.last + 1] -= weight;
        }
        let running = |sum: &mut isize, change: &isize| {
            *sum += change;
            Some(*sum)
        };
        let in_use: Vec<isize> = changes.iter().scan(0, running).collect();
        while let Some(latest) = self.oldest(&current)
            && let Some(earlier) = self.versions_at(&current, latest)
        {
            let earliest = self.oldest(&earlier).map_or(0, |first| first + 1);
            let cuts = (earliest..=latest).rev();
            let cut = cuts.min_by_key(|&cut| in_use[cut]).unwrap_or(latest);
            self.cuts.push(cut);
            current = self.versions_at(&current, cut).unwrap_or_default();
        }
        // The first step goes with the first state, which may not be whole before it.
        self.cuts.pop();
        self.cuts.reverse();
        // A variable may change twice in a step, and more is then in use between the two changes.
        let all = std::mem::take(&mut self.cuts);
        for (place, &cut) in all.iter().enumerate() {
            let sides = [
                &all[place.saturating_sub(3)..place],
                &all[place..all.len().min(place + 4)],
            ];
            let has_quieter =
                |side: &&[usize]| side.iter().any(|&other| in_use[other] < in_use[cut]);
            self.cuts
                .extend((!sides.iter().all(has_quieter)).then_some(cut));
        }
    }

    /// What the statements of `step` have anew and do not carry on: constants, and reads of what no step changes.
    pub(super) fn inputs(&self, terms: &Terms, step: Range<usize>) -> Vec<Term> {
        let formulas: Vec<Term> = self.statements[step.clone()]
            .iter()
            .map(|own| own.formula)
            .collect();
        let is_fixed = |own: &Version| own.age == 0 && !own.is_carried && own.first < self.cuts[0];
        let is_moving = |part: &Term| self.versions.get(part).is_some_and(|own| own.age > 0);
        let mut parts = terms.subterms(&formulas);
        parts.retain(
            |&part| match (self.versions.get(&part), terms.op(part), terms.args(part)) {
                (Some(own), ..) => !own.is_carried && own.first >= step.start,
                (_, Op::Select, [array, index]) => {
                    self.versions.get(array).is_some_and(is_fixed) && is_moving(index)
                }
                _ => false,
            },
        );
        parts
    }

    /// For each cut, what to put in to say there what `formulas` say of the end of the program.
    pub(super) fn restatements(&self, terms: &mut Terms, formulas: &[Term]) -> Vec<TermMap<Term>> {
        let mut current: TermMap<Term> = TermMap::default();
        for part in terms.subterms(formulas) {
            if self
                .versions
                .get(&part)
                .is_some_and(|own| own.age >= FEWEST_VERSIONS)
            {
                current.insert(part, part);
            }
        }
        let mut all = Vec::new();
        for (left, &cut) in (1..).zip(self.cuts.iter().rev()) {
            for version in current.values_mut() {
                *version = self.version_at(*version, cut).unwrap_or(*version);
            }
            let mut own = current.clone();
            own.insert(self.steps_left, terms.int(left));
            all.push(own);
        }
        all.reverse();
        all
    }

    /// The statements of `window`, and the earlier ones that have only constants that are still in use.
    pub(super) fn premises(&self, window: Range<usize>) -> Vec<Term> {
        let is_in_use = |constant: &Term| self.versions[constant].last >= window.start;
        let earlier = self.statements[..window.start].iter();
        let kept = earlier.filter(|own| own.constants.iter().all(is_in_use));
        kept.chain(&self.statements[window.clone()])
            .map(|own| own.formula)
            .collect()
    }
}
