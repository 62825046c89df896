//! Reading formulas as a program in single-assignment form: which constant is the next version of which, and where
//! the steps begin. Any reading is sound. A poor one only proves nothing.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::Range;

use potens_core::{Op, Term, TermMap, TermSet, Terms};

use super::flow::{FEWEST_VERSIONS, Statement, ordered, predecessors};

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
    /// Whether an earlier statement has the shape of each.
    pub(super) is_repeated: Vec<bool>,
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

impl Program {
    /// `None` if `formulas` are not a program of several steps.
    pub(super) fn read(terms: &Terms, formulas: &[Term], steps_left: Term) -> Option<Program> {
        let mut program = Program {
            statements: Vec::new(),
            is_repeated: Vec::new(),
            versions: TermMap::default(),
            cuts: Vec::new(),
            goal: 0,
            state: TermMap::default(),
            steps_left,
        };
        let mut alike = HashMap::new();
        let mut repeated = Vec::new();
        for (place, statement) in ordered(terms, formulas)?.into_iter().enumerate() {
            let earlier = alike.insert(statement.shape, place);
            program.is_repeated.push(earlier.is_some());
            program.add(statement);
            if !program.link_by_definition(terms, place) {
                repeated.extend(earlier.map(|earlier| (place, earlier)));
            }
        }
        for (place, earlier) in repeated {
            program.link_by_shape(terms, place, earlier);
        }
        program.find_state(terms);
        program.find_cuts();
        // Statements without constants come first, and belong to no step.
        let axioms =
            (program.statements).partition_point(|statement| statement.constants.is_empty());
        let ends = [&[axioms], &program.cuts[..], &[formulas.len()]].concat();
        let is_even = ends
            .windows(2)
            .all(|step| 2 * step[1].saturating_sub(step[0]) <= formulas.len() - axioms);
        (is_even && program.cuts.len() + 1 >= FEWEST_VERSIONS).then_some(program)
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
        self.versions.entry(later).and_modify(|version| {
            version.previous = Some(earlier);
            version.age = age;
        });
    }

    /// The new constant that the statement at `place` defines, and its value.
    pub(super) fn definition(&self, place: usize) -> Option<(Term, Term)> {
        let definition = self.statements[place].definition;
        definition.filter(|(name, _)| self.versions[name].first == place)
    }

    /// If the statement at `place` defines a new constant from one of its sort, links the two and says so.
    fn link_by_definition(&mut self, terms: &Terms, place: usize) -> bool {
        let Some((name, value)) = self.definition(place) else {
            return false;
        };
        let sources = predecessors(terms, value);
        let rank = |source: &Term| {
            let version = self.versions[source];
            (
                version.is_carried,
                version.age,
                Reverse(version.first),
                Reverse(*source),
            )
        };
        let Some(source) = sources.into_iter().max_by_key(rank) else {
            return false;
        };
        self.link(name, source);
        for constant in [name, source] {
            self.versions
                .entry(constant)
                .and_modify(|version| version.is_carried = true);
        }
        true
    }

    /// Links the constants of the statement at `place` to those of an `earlier` one of the same shape.
    fn link_by_shape(&mut self, terms: &Terms, place: usize, earlier: usize) {
        let [new, old] = [place, earlier].map(|at| &self.statements[at].constants);
        let fits = new
            .iter()
            .map(|&constant| terms.sort(constant))
            .eq(old.iter().map(|&constant| terms.sort(constant)));
        let pairs: Vec<(Term, Term)> = new.iter().copied().zip(old.iter().copied()).collect();
        for (later, earlier) in pairs.into_iter().filter(|_| fits) {
            let [version, other] = [later, earlier].map(|constant| self.versions[&constant]);
            if version.previous.is_none()
                && !version.is_carried
                && !other.is_carried
                && earlier < later
                && other.first <= version.first
            {
                self.link(later, earlier);
            }
        }
    }

    /// `constant` and the versions before it.
    fn lineage(&self, constant: Term) -> impl Iterator<Item = Term> {
        std::iter::successors(Some(constant), |constant| self.versions[constant].previous)
    }

    /// The state is what is carried from step to step, and the collections that each step has anew.
    fn find_state(&mut self, terms: &Terms) {
        let mut constants: Vec<Term> = self.versions.keys().copied().collect();
        constants.retain(|constant| {
            let version = self.versions[constant];
            let is_collection = terms.collection(terms.sort(*constant)).is_some();
            version.age >= FEWEST_VERSIONS && (version.is_carried || is_collection)
        });
        constants.sort_by_key(|constant| (Reverse(self.versions[constant].age), *constant));
        let mut seen = TermSet::default();
        for last in constants {
            let earlier: Vec<Term> = self
                .lineage(last)
                .take_while(|&constant| seen.insert(constant))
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

    /// The last version of each version of the state.
    pub(super) fn latest_versions(&self) -> TermMap<Term> {
        let versions = |&last: &Term| self.lineage(last).map(move |version| (version, last));
        self.state.values().flat_map(versions).collect()
    }

    /// The newest version of `constant` that comes before the statement `cut`.
    fn version_at(&self, constant: Term, cut: usize) -> Option<Term> {
        self.lineage(constant)
            .find(|constant| self.versions[constant].first < cut)
    }

    fn versions_at(&self, constants: &[Term], cut: usize) -> Option<Vec<Term>> {
        constants
            .iter()
            .map(|&constant| self.version_at(constant, cut))
            .collect()
    }

    /// The first statement that has one of `constants`.
    fn oldest(&self, constants: &[Term]) -> Option<usize> {
        constants
            .iter()
            .map(|constant| self.versions[constant].first)
            .min()
    }

    /// Goes back from the goal. A step changes each of its variables, and begins where the fewest others are in use.
    fn find_cuts(&mut self) {
        let goal = self.statements[self.goal..].iter();
        let mut current: Vec<Term> = goal
            .flat_map(|statement| &statement.constants)
            .copied()
            .collect();
        let oldest = current
            .iter()
            .map(|constant| self.versions[constant].age)
            .max()
            .unwrap_or(0);
        current.retain(|constant| self.versions[constant].age >= FEWEST_VERSIONS.max(oldest / 4));
        let watched: TermSet = current
            .iter()
            .flat_map(|&constant| self.lineage(constant))
            .collect();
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
            .map(|statement| statement.formula)
            .collect();
        let is_fixed = |version: &Version| {
            version.age == 0 && !version.is_carried && version.first < self.cuts[0]
        };
        let is_moving = |part: &Term| {
            self.versions
                .get(part)
                .is_some_and(|version| version.age > 0)
        };
        let mut parts = terms.subterms(&formulas);
        parts.retain(
            |&part| match (self.versions.get(&part), terms.op(part), terms.args(part)) {
                (Some(version), ..) => !version.is_carried && version.first >= step.start,
                (_, Op::Select, [array, index]) => {
                    self.versions.get(array).is_some_and(is_fixed) && is_moving(index)
                }
                _ => false,
            },
        );
        // Those of each step come in the same order.
        let place_of = |part: &Term| self.versions.get(part).map(|version| version.first);
        parts.sort_by_key(place_of);
        parts
    }

    /// For each cut, what to put in to say there what `formulas` say of the end of the program.
    pub(super) fn restatements(&self, terms: &mut Terms, formulas: &[Term]) -> Vec<TermMap<Term>> {
        let mut current: TermMap<Term> = TermMap::default();
        for part in terms.subterms(formulas) {
            if self
                .versions
                .get(&part)
                .is_some_and(|version| version.age >= FEWEST_VERSIONS)
            {
                current.insert(part, part);
            }
        }
        let mut all = Vec::new();
        for (left, &cut) in (1..).zip(self.cuts.iter().rev()) {
            for version in current.values_mut() {
                *version = self.version_at(*version, cut).unwrap_or(*version);
            }
            let mut restatement = current.clone();
            restatement.insert(self.steps_left, terms.int(left));
            all.push(restatement);
        }
        all.reverse();
        all
    }

    /// The statements of `window`, and the earlier ones that have only constants that are still in use.
    pub(super) fn premises(&self, window: Range<usize>) -> Vec<Term> {
        let is_in_use = |constant: &Term| self.versions[constant].last >= window.start;
        let earlier = self.statements[..window.start].iter();
        let kept = earlier.filter(|statement| statement.constants.iter().all(is_in_use));
        kept.chain(&self.statements[window.clone()])
            .map(|statement| statement.formula)
            .collect()
    }
}
