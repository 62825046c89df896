//! The terms of one position whose steps are worth adding up, and the properties worth carrying along by induction.
//!
//! They are taken from the bodies and the case. A term qualifies if the row has both it and its successor.

use potens_core::{Op, Sort, Term, TermMap, Terms};

use super::candidate::Candidate;
use super::landmarks::Landmarks;
use super::levels::{Measures, Method};
use super::row::{Row, WIDEST_WINDOW};
use crate::affine::plus;
use crate::bodies::{View, divisors, is_about_index, is_read, is_total, open_parts};

/// How many numbers and properties are telescoped, and how many properties are tried as invariants.
const MOST_MEASURES: usize = 16;
const MOST_PROPERTIES: usize = 80;
/// How many pairs of those are tried too.
const MOST_PAIRS: usize = 300;

#[derive(Default)]
pub(super) struct Quantities {
    /// The reads that have a successor in the row.
    pub(super) states: Vec<Term>,
    /// Other numbers of one position.
    numbers: Vec<Term>,
    /// The atoms of one position that the bodies have.
    pub(super) atoms: Vec<Term>,
    /// What the case says of single positions, said of the index.
    claims: Vec<Term>,
    /// The states that it reads there.
    ends: Vec<Term>,
}

pub(super) fn is_atom(terms: &Terms, term: Term) -> bool {
    let is_connective = match terms.op(term) {
        Op::Not | Op::And | Op::Or | Op::Ite => true,
        Op::Eq => terms.sort(terms.args(term)[0]) == Sort::BOOL,
        _ => false,
    };
    terms.sort(term) == Sort::BOOL && !is_connective
}

fn add_new(list: &mut Vec<Term>, new: impl IntoIterator<Item = Term>) {
    for term in new {
        if !term.is_truth_value() && !list.contains(&term) {
            list.push(term);
        }
    }
}

/// The shifts of `term` that the row has together with their successors.
fn positions(candidate: &mut Candidate, row: &Row, term: Term) -> Vec<Term> {
    let reach = -WIDEST_WINDOW..=WIDEST_WINDOW;
    let shifts: Vec<Term> = reach
        .map(|distance| row.shifted(candidate, term, distance))
        .collect();
    let is_in_row: Vec<bool> = shifts
        .iter()
        .map(|&shift| row.has_reads_of(candidate, shift))
        .collect();
    let has_successor = |&place: &usize| is_in_row[place] && is_in_row[place + 1];
    (0..shifts.len() - 1)
        .filter(has_successor)
        .map(|place| shifts[place])
        .collect()
}

/// The two inequalities of `atom`, if it equates numbers.
fn halves(terms: &mut Terms, atom: Term) -> Vec<Term> {
    match (terms.op(atom), terms.args(atom)) {
        (Op::Eq, &[a, b]) if terms.sort(a).is_numeric() => vec![terms.le(a, b), terms.le(b, a)],
        _ => Vec::new(),
    }
}

/// By how much `atom` holds, if it is an inequality; and 0 where it fails.
fn margin(terms: &mut Terms, atom: Term) -> Option<Term> {
    let (Op::Le, &[less, greater]) = (terms.op(atom), terms.args(atom)) else {
        return None;
    };
    let margin = terms.sub(greater, less);
    let zero = terms.zero(terms.sort(margin));
    Some(terms.ite(atom, margin, zero))
}

impl Quantities {
    pub(super) fn new(candidate: &mut Candidate, row: &Row) -> Quantities {
        let mut found = Quantities::default();
        for &read in &row.reads {
            if row.reads.contains(&row.shifted(candidate, read, 1)) {
                found.states.push(read);
            }
        }
        if found.states.is_empty() {
            return found;
        }
        let mut bodies = row.cells(candidate);
        // What a guard says of single places is mostly true of them all.
        let takes_all = candidate.level.measures != Measures::Plain
            || matches!(candidate.level.method, Method::Induction | Method::Modes);
        for guard in &row.guards {
            bodies.extend(
                (takes_all || row.relates_places(candidate, guard.claim)).then_some(guard.claim),
            );
        }
        let parts = open_parts(candidate.terms, &bodies);
        for &part in &parts {
            let terms = &*candidate.terms;
            if is_total(terms, part) {
                let has_successor = parts.contains(&row.shifted(candidate, part, 1));
                add_new(&mut found.numbers, has_successor.then_some(part));
            } else if is_atom(terms, part) {
                add_new(&mut found.atoms, positions(candidate, row, part));
            } else if matches!(terms.op(part), Op::Mod | Op::Div) || terms.is_nonlinear(part) {
                add_new(&mut found.numbers, positions(candidate, row, part));
            }
        }
        found.generalise_case(candidate, row);
        found
    }

    /// Says of the index what the literals of the case say of a place that they read.
    fn generalise_case(&mut self, candidate: &mut Candidate, row: &Row) {
        let columns: Vec<Term> = (self.states.iter())
            .filter_map(|&state| Some(View::of(candidate.terms, state, row.index)?.column))
            .collect();
        let reads = candidate.reads_up_to(candidate.level.generation);
        let mut literals = candidate.literals();
        literals.truncate(candidate.stated);
        let mut places: Vec<Term> = (reads.iter())
            .flat_map(|&read| candidate.terms.args(read))
            .copied()
            .filter(|&arg| candidate.terms.sort(arg) == Sort::INT)
            .collect();
        places.sort_unstable();
        places.dedup();
        for place in places {
            let mut moved = TermMap::default();
            for &column in &columns {
                let read = candidate.at(column, row.index, place);
                moved.extend(reads.contains(&read).then_some((read, column)));
            }
            let mut ends: Vec<Term> = moved.keys().copied().collect();
            ends.sort_unstable();
            add_new(&mut self.ends, ends);
            let mut ways = vec![moved.clone()];
            if !moved.is_empty() && candidate.terms.as_constant(place).is_some() {
                ways.push(TermMap::from_iter([(place, row.index)]));
            }
            for mut way in ways {
                let mut general = Vec::new();
                for &literal in &literals {
                    let parts = candidate.terms.subterms(&[literal]);
                    let is_new =
                        |part: &Term| is_read(candidate.terms, *part) && !reads.contains(part);
                    if parts.iter().any(|part| moved.contains_key(part))
                        && !parts.iter().any(is_new)
                    {
                        general.push(candidate.terms.substitute(literal, &mut way));
                    }
                }
                general.push(candidate.terms.and(&general));
                for formula in general {
                    let atom = candidate.terms.unsigned(formula).0;
                    add_new(&mut self.claims, positions(candidate, row, atom));
                }
            }
        }
    }

    /// The numbers whose steps are added up between neighbours.
    pub(super) fn measures(&self, candidate: &mut Candidate, row: &Row) -> Vec<Term> {
        let terms = &mut *candidate.terms;
        let mut numbers = self.states.clone();
        numbers.retain(|&state| terms.sort(state).is_numeric());
        let mut measures = [&numbers[..], &self.numbers].concat();
        measures.extend(self.atoms.iter().map(|&atom| terms.indicator(atom)));
        let mut atoms = self.atoms.clone();
        add_new(
            &mut atoms,
            self.claims
                .iter()
                .copied()
                .filter(|&claim| is_atom(terms, claim)),
        );
        match candidate.level.measures {
            Measures::Plain => {}
            Measures::Thresholds => {
                for atom in atoms.clone() {
                    add_new(&mut atoms, halves(terms, atom));
                }
                add_new(
                    &mut measures,
                    atoms.iter().map(|&atom| terms.indicator(atom)),
                );
                add_new(
                    &mut measures,
                    self.atoms.iter().filter_map(|&atom| margin(terms, atom)),
                );
            }
            Measures::Products => {
                for &atom in &atoms {
                    for &number in &numbers {
                        let zero = terms.zero(terms.sort(number));
                        // A number where it has one value is a multiple of an atom.
                        if terms.op(atom) != Op::Eq || !terms.args(atom).contains(&number) {
                            measures.push(terms.ite(atom, number, zero));
                        }
                    }
                }
                add_new(&mut measures, self.by_remainders(candidate, row, &numbers));
            }
        }
        measures.truncate(MOST_MEASURES);
        measures
    }

    /// Where a window of several neighbours is read: its cell at an index with a given remainder.
    fn by_remainders(&self, candidate: &mut Candidate, row: &Row, numbers: &[Term]) -> Vec<Term> {
        let mut measures = Vec::new();
        for &first in numbers {
            if numbers.contains(&row.shifted(candidate, first, -1)) {
                continue;
            }
            let shifts = (0..WIDEST_WINDOW).map(|distance| row.shifted(candidate, first, distance));
            let window: Vec<Term> = shifts.take_while(|shift| numbers.contains(shift)).collect();
            let terms = &mut *candidate.terms;
            let width = terms.int(window.len());
            let remainder = terms.modulo(row.index, width);
            for wanted in 0..window.len() {
                let choose = |otherwise, (distance, &cell): (usize, &Term)| {
                    let here = terms.int((wanted + window.len() - distance) % window.len());
                    let is_wanted = terms.eq(remainder, here);
                    terms.ite(is_wanted, cell, otherwise)
                };
                measures.push(window.iter().enumerate().skip(1).fold(first, choose));
            }
        }
        measures
    }

    /// The formulas to try as invariants, each with its negation.
    pub(super) fn properties(
        &self,
        candidate: &mut Candidate,
        row: &Row,
        landmarks: &Landmarks,
    ) -> Vec<Term> {
        let mut atoms = self.atoms.clone();
        add_new(&mut atoms, self.claims.iter().copied());
        for atom in atoms.clone() {
            add_new(&mut atoms, halves(candidate.terms, atom));
        }
        let stated = atoms.len();
        let mut bodies: Vec<Term> = row.guards.iter().map(|guard| guard.claim).collect();
        bodies.extend(row.totals.iter().map(|total| total.summation.condition));
        let terms = &mut *candidate.terms;
        let mut bounds: Vec<Term> = (open_parts(terms, &bodies).into_iter())
            .filter(|&part| {
                !is_about_index(terms, part) && matches!(terms.op(part), Op::Ite | Op::Eq | Op::Le)
            })
            .flat_map(|part| terms.args(part).to_vec())
            .filter(|&arg| terms.is_closed(arg))
            .collect();
        bounds.extend([terms.zero(Sort::INT), terms.zero(Sort::REAL), row.index]);
        bounds.extend(landmarks.ordered.last());
        bounds.extend(&self.states);
        bounds.extend(&self.ends);
        for &state in &self.states {
            for &bound in bounds
                .iter()
                .filter(|&&bound| terms.sort(bound) == terms.sort(state))
                .collect::<Vec<_>>()
            {
                let equation = terms.eq(state, bound);
                let mut new = halves(terms, equation);
                if new.is_empty() {
                    new.push(equation);
                }
                add_new(
                    &mut atoms,
                    new.into_iter().map(|atom| terms.unsigned(atom).0),
                );
            }
        }
        atoms.truncate(MOST_PROPERTIES);
        let mut properties: Vec<Term> = atoms
            .iter()
            .flat_map(|&atom| [atom, terms.not(atom)])
            .collect();
        if candidate.level.is_fine {
            let literals = properties[..2 * stated.min(atoms.len())].to_vec();
            let pairs =
                (0..literals.len()).flat_map(|last| (0..last).map(move |first| (first, last)));
            let clauses = pairs
                .take(MOST_PAIRS)
                .map(|(first, last)| terms.or(&[literals[first], literals[last]]));
            add_new(&mut properties, clauses);
        }
        properties
    }
}

/// The numbers of the index alone whose steps the totals may need: itself, and quotients for the remainders it is
/// tested for.
pub(super) fn clocks(candidate: &mut Candidate, row: &Row) -> Vec<Term> {
    let bodies = row.bodies(candidate);
    let terms = &mut *candidate.terms;
    let mut clocks = vec![row.index];
    for divisor in divisors(terms, &bodies) {
        let by = terms.int(divisor);
        for remainder in 1..divisor {
            let moved = plus(terms, row.index, remainder);
            clocks.push(terms.div(moved, by));
        }
    }
    clocks
}
