//! The indices that the candidate singles out, and the stretches between them.

use std::collections::BTreeMap;

use potens_core::{BigInt, Op, Sort, Term, TermSet, Terms};

use super::candidate::Candidate;
use super::lemma::Generation;
use super::levels::Method;
use super::matching::{Quantifier, guesses};
use super::row::Row;
use crate::affine::{Range, Threshold, minus, plus, thresholds};
use crate::bodies::{View, is_about_index, is_total, occurrences, open_parts, open_reads};

const MOST_NAMED: usize = 32;
const MOST_LANDMARKS: usize = 24;
const MOST_REPRESENTATIVES: usize = 12;
/// Two landmarks are near if they are at most this far apart.
const NEAR: i64 = 4;

#[derive(Default)]
pub(super) struct Landmarks {
    /// In the order of their values, which differ.
    pub(super) ordered: Vec<Term>,
    /// The same, with one for all that are a few indices apart whatever the candidate. The indices between are named.
    pub(super) coarse: Vec<Term>,
    /// Those that stand for the others, whether or not their values differ.
    representatives: Vec<Term>,
    /// What the candidate says beyond its case, such as the order of all the landmarks.
    pub(super) literals: Vec<Term>,
    /// The indices that a cut may count one by one.
    pub(super) named: Vec<Term>,
    /// The conditions on the index under which a body reads the successor of another read.
    domains: Vec<Term>,
}

/// The indices at which `read` is a read of the case that is no newer than `generation`.
fn places(candidate: &mut Candidate, row: &Row, read: Term, generation: Generation) -> Vec<Term> {
    let pattern = Quantifier {
        atom: Term::TRUE,
        source: Term::TRUE,
        variables: vec![row.index],
        body: read,
        patterns: vec![read],
        compares_places: false,
    };
    let mut targets = candidate.reads_up_to(generation);
    if candidate.level.is_narrow {
        targets.clear();
    }
    let place = |&target: &Term| pattern.unify(candidate, (read, target), &pattern.unbound())?[0];
    targets.iter().filter_map(place).collect()
}

/// Whether `position` has a read of the array or the function that `read` does, as where a fold gives an index.
fn has_cell_of(terms: &Terms, position: Term, read: Term) -> bool {
    let is_alike = |&part: &Term| {
        terms.op(part) == terms.op(read)
            && (terms.op(read) != Op::Select || terms.args(part)[0] == terms.args(read)[0])
    };
    terms.subterms(&[position]).iter().any(is_alike)
}

/// The index at which two reads of one column in `body` meet, if they run towards one another.
pub(super) fn turning_points(candidate: &mut Candidate, index: Term, body: Term) -> Vec<Term> {
    let terms = &mut *candidate.terms;
    let reads = open_reads(terms, &[body]);
    let views: Vec<View> = reads
        .iter()
        .filter_map(|&read| View::of(terms, read, index))
        .collect();
    let mut points = Vec::new();
    for rising in &views {
        for falling in &views {
            if rising.column == falling.column
                && rising.map.slope == 1.into()
                && falling.map.slope == (-1).into()
            {
                let [ahead, behind] = [rising, falling].map(|view| view.map.at(terms, index));
                let is_before = terms.lt(ahead, behind);
                points.extend(
                    Threshold::of(terms, is_before, index)
                        .iter()
                        .flat_map(|found| found.breaks(terms)),
                );
            }
        }
    }
    points
}

impl Landmarks {
    pub(super) fn new(candidate: &mut Candidate, row: &Row) -> Landmarks {
        let generation = candidate.level.generation;
        let bodies = row.bodies(candidate);
        let mut named = compared_terms(candidate, row.index, &bodies);
        for &read in &row.reads {
            named.extend(places(candidate, row, read, generation));
        }
        if open_parts(candidate.terms, &bodies)
            .iter()
            .any(|&part| is_total(candidate.terms, part))
        {
            named.extend(guesses(candidate, candidate.terms.sort(row.index), &[]));
        }
        let mut landmarks = Landmarks::default();
        if candidate.terms.sort(row.index) == Sort::INT {
            // The bounds of the rules for neighbours make the simplest cuts, so they come first.
            let (rules, others): (Vec<Term>, Vec<Term>) = bodies
                .iter()
                .partition(|&&body| row.relates_places(candidate, body));
            let mut bounds = Vec::new();
            for body in rules.into_iter().chain(others) {
                for threshold in thresholds(candidate.terms, &[body], row.index) {
                    bounds.extend(threshold.breaks(candidate.terms));
                }
            }
            for &body in &bodies {
                bounds.extend(turning_points(candidate, row.index, body));
            }
            for &bound in &bounds {
                named.extend([bound, plus(candidate.terms, bound, -1)]);
            }
            for &read in &row.reads {
                let [before, after] =
                    [-1, 1].map(|distance| row.shifted(candidate, read, distance));
                if row.reads.contains(&after) && !row.reads.contains(&before) {
                    let mut positions = places(candidate, row, read, generation + 1);
                    positions.retain(|&position| !has_cell_of(candidate.terms, position, read));
                    bounds.extend(positions);
                }
            }
            for &bound in &bounds {
                let is_near = |&other: &Term| are_near(candidate.terms, bound, other);
                if !landmarks.representatives.iter().any(is_near)
                    && landmarks.representatives.len() < MOST_REPRESENTATIVES
                {
                    landmarks.representatives.push(bound);
                }
            }
            landmarks.coarse = candidate.one_for_each_value(landmarks.representatives.clone());
            landmarks
                .coarse
                .sort_by_cached_key(|&bound| candidate.integer(bound));
            landmarks.sort(candidate, bounds);
            landmarks.find_domains(candidate, row, &bodies);
        } else {
            landmarks.note_equal(candidate, &named);
        }
        if candidate.level.method == Method::Points {
            landmarks.note_tests(candidate, &bodies);
        }
        landmarks.named = candidate.one_for_each_value(named);
        landmarks.named.truncate(MOST_NAMED);
        landmarks
    }

    /// Notes how the choices in `bodies` come out that do not depend on the index. The case may leave them open.
    fn note_tests(&mut self, candidate: &mut Candidate, bodies: &[Term]) {
        for part in open_parts(candidate.terms, bodies) {
            if let (Op::Ite, &[test, ..]) = (candidate.terms.op(part), candidate.terms.args(part))
                && candidate.terms.is_closed(test)
            {
                let truth = candidate.holds(test);
                self.literals.push(candidate.terms.signed(test, truth));
            }
        }
    }

    /// Notes which of `names` have one value.
    fn note_equal(&mut self, candidate: &mut Candidate, names: &[Term]) {
        let mut firsts = BTreeMap::new();
        for &name in names {
            let first = *firsts.entry(candidate.value(name)).or_insert(name);
            let equation = candidate.terms.eq(first, name);
            if first != name && candidate.holds(equation) && !self.literals.contains(&equation) {
                self.literals.push(equation);
            }
        }
    }

    fn sort(&mut self, candidate: &mut Candidate, bounds: Vec<Term>) {
        let mut by_value: BTreeMap<BigInt, Term> = BTreeMap::new();
        for bound in bounds {
            let Some(value) = candidate.integer(bound) else {
                continue;
            };
            match by_value.get(&value) {
                Some(&first) => {
                    let terms = &mut *candidate.terms;
                    self.literals
                        .extend([terms.le(first, bound), terms.le(bound, first)]);
                }
                None if by_value.len() < MOST_LANDMARKS => _ = by_value.insert(value, bound),
                None => {}
            }
        }
        self.ordered = by_value.into_values().collect();
        for Range { start, end } in stretches(&self.ordered) {
            self.literals.push(candidate.terms.lt(start, end));
        }
        self.literals.retain(|&literal| literal != Term::TRUE);
        let mut seen = TermSet::default();
        self.literals.retain(|&literal| seen.insert(literal));
    }

    fn find_domains(&mut self, candidate: &mut Candidate, row: &Row, bodies: &[Term]) {
        for &body in bodies {
            for occurrence in occurrences(candidate.terms, body, is_about_index) {
                if row.reads.contains(&occurrence.term)
                    && row
                        .reads
                        .contains(&row.shifted(candidate, occurrence.term, -1))
                    && !self.domains.contains(&occurrence.domain)
                {
                    self.domains.push(occurrence.domain);
                }
            }
        }
    }

    /// For each two landmarks whose distance depends on the candidate, that they are not near.
    pub(super) fn distances(&self, terms: &mut Terms) -> Vec<Term> {
        let mut formulas = Vec::new();
        for (place, &one) in self.representatives.iter().enumerate() {
            for &other in &self.representatives[..place] {
                let near = terms.int(NEAR);
                let sides = [(one, other), (other, one)].map(|(a, b)| {
                    let distance = minus(terms, a, b);
                    terms.lt(near, distance)
                });
                formulas.push(terms.or(&sides));
            }
        }
        formulas
    }

    /// Which of the bodies that relate neighbours apply in `stretch`. None does if all are false.
    pub(super) fn rules_in(
        &self,
        candidate: &mut Candidate,
        index: Term,
        stretch: Range,
    ) -> Vec<bool> {
        let ends =
            [stretch.start, stretch.end].map(|end| candidate.integer(end).unwrap_or_default());
        // A domain may test the index modulo a numeral.
        let middle: BigInt = (&ends[0] + &ends[1] - 1) / 2;
        let mut samples = vec![middle.clone().max(ends[0].clone()), middle + 1];
        samples.retain(|sample| *sample < ends[1]);
        let samples: Vec<Term> = samples
            .into_iter()
            .map(|sample| candidate.terms.int(sample))
            .collect();
        let applies = |&domain: &Term| {
            samples.iter().any(|&sample| {
                let holds = candidate.at(domain, index, sample);
                candidate.holds(holds)
            })
        };
        self.domains.iter().map(applies).collect()
    }
}

/// The closed terms that `bodies` test `index` for.
fn compared_terms(candidate: &Candidate, index: Term, bodies: &[Term]) -> Vec<Term> {
    let terms = &*candidate.terms;
    let other_side = |atom: Term| match (terms.op(atom), terms.args(atom)) {
        (Op::Eq, &[side, other] | &[other, side]) if side == index && terms.is_closed(other) => {
            Some(other)
        }
        _ => None,
    };
    open_parts(terms, bodies)
        .into_iter()
        .filter_map(other_side)
        .collect()
}

/// From each of `landmarks` to the next.
pub(super) fn stretches(landmarks: &[Term]) -> Vec<Range> {
    let range = |pair: &[Term]| Range {
        start: pair[0],
        end: pair[1],
    };
    landmarks.windows(2).map(range).collect()
}

/// Whether `a` and `b` are near, whatever the candidate.
fn are_near(terms: &mut Terms, a: Term, b: Term) -> bool {
    let distance = minus(terms, a, b);
    terms
        .as_int(distance)
        .is_some_and(|distance| distance.magnitude() <= &NEAR.unsigned_abs().into())
}
