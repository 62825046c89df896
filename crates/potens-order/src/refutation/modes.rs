//! Rows with finitely many modes, as the arrows of an automaton (Daca, Henzinger and Kupriyanov's array folds).
//!
//! A *mode* is all that one row tells the next: the truth of each atom of one position, and the value of each cell that
//! an atom compares across positions. Between two named indices, the arrows that can be reached are listed and each is
//! counted. As many enter each mode as leave it, but for the ends, and the totals are sums of those counts. If the arrows
//! that are used also hang together, there is a [path](super::paths) through them: that is Parikh's theorem.

use std::collections::BTreeMap;

use potens_core::{BigInt, Evaluator, Model, Reason, Solver, Summation, Term, Value};
use potens_linear::Int;

use super::balances::Balance;
use super::candidate::{Candidate, Counted};
use super::cuts::Separation;
use super::landmarks::Landmarks;
use super::lemma::{INCIDENTAL, Lemma};
use super::members::if_empty;
use super::quantities::{Quantities, is_atom};
use super::row::Row;
use super::stepper::{Path, Stepper};
use crate::affine::{Range, plus};
use crate::bodies::{View, is_opaque, is_read, open_parts, open_reads};

const MOST_MODES: usize = 64;
const MOST_ARROWS: usize = 256;

/// An array or a function that the row reads at neighbouring places.
pub(super) struct Column {
    /// Its cell at the index.
    pub(super) read: Term,
    /// The least and the greatest distance from the index at which it is read.
    pub(super) first: i64,
    pub(super) last: i64,
}

/// Where a read is: the place of its column, and its distance from the index.
struct Offset {
    column: usize,
    distance: i64,
}

/// A kind of row.
pub(super) struct Arrow {
    /// The places of its mode, and of that of the next row.
    pub(super) from: usize,
    pub(super) to: usize,
    /// That the row of the index is of this kind.
    pub(super) formula: Term,
    /// What it adds to each total.
    amounts: Vec<Value>,
}

/// The modes that can be reached from the first, and the arrows between them.
#[derive(Default)]
pub(super) struct Graph {
    pub(super) modes: Vec<Term>,
    pub(super) arrows: Vec<Arrow>,
}

/// The indices between two named ones.
pub(super) struct Gap {
    pub(super) range: Range,
    pub(super) graph: Graph,
    /// How many rows there are of each arrow.
    pub(super) counts: Vec<Counted>,
}

pub(super) struct Automaton<S> {
    pub(super) stepper: Stepper<S>,
    pub(super) columns: Vec<Column>,
    /// The cells of the totals, and the claims of the guards.
    cells: Vec<Term>,
    pub(super) bodies: Vec<Term>,
    /// The terms of one position whose values make up a mode.
    features: Vec<Term>,
    /// The named indices, in order, and what the candidate says of that.
    pub(super) named: Vec<Term>,
    order: Vec<Term>,
    pub(super) gaps: Vec<Gap>,
}

/// The columns of `row`, and the distance of each read from the index. `None` unless those are all numerals.
fn columns(candidate: &mut Candidate, row: &Row) -> Option<(Vec<Column>, BTreeMap<Term, Offset>)> {
    let mut columns: Vec<Column> = Vec::new();
    let mut places = BTreeMap::new();
    for &read in &row.reads {
        let view =
            View::of(candidate.terms, read, row.index).filter(|view| view.map.slope == 1.into())?;
        let distance = i64::try_from(candidate.terms.as_int(view.map.offset)?).ok()?;
        let place = columns
            .iter()
            .position(|column| column.read == view.column)
            .unwrap_or_else(|| {
                columns.push(Column {
                    read: view.column,
                    first: distance,
                    last: distance,
                });
                columns.len() - 1
            });
        columns[place].first = columns[place].first.min(distance);
        columns[place].last = columns[place].last.max(distance);
        places.insert(
            read,
            Offset {
                column: place,
                distance,
            },
        );
    }
    Some((columns, places))
}

/// That each of `terms` has its value among `values`.
fn description(candidate: &mut Candidate, terms: &[Term], values: &[Value]) -> Option<Term> {
    let mut equations = Vec::new();
    for (&term, value) in terms.iter().zip(values) {
        let sort = candidate.terms.sort(term);
        (!candidate.terms.has_declared_part(sort)).then_some(())?;
        let value = Model::default().term_of(candidate.terms, sort, value)?;
        equations.push(candidate.terms.eq(term, value));
    }
    Some(candidate.terms.and(&equations))
}

pub(super) fn values_in(
    candidate: &Candidate,
    model: &Model,
    terms: &[Term],
) -> Option<Vec<Value>> {
    let mut evaluator = Evaluator::new(candidate.terms, model).within(candidate.limits);
    terms
        .iter()
        .map(|&term| evaluator.eval(term).ok())
        .collect()
}

impl<S: Solver> Automaton<S> {
    fn new(
        prototype: &S,
        candidate: &mut Candidate,
        row: &Row,
        landmarks: &Landmarks,
        quantities: &Quantities,
    ) -> Option<Self> {
        let (columns, places) = columns(candidate, row).filter(|_| row.has_rules)?;
        let bodies = row.bodies(candidate);
        let terms = &*candidate.terms;
        let parts = open_parts(terms, &bodies);
        let is_unknown = |&part: &Term| {
            is_opaque(terms, part) || (is_read(terms, part) && !places.contains_key(&part))
        };
        if parts.iter().any(is_unknown) {
            return None;
        }
        let window = |read: &Term| {
            let Offset { column, distance } = places[read];
            (distance, columns[column].first, columns[column].last)
        };
        let weights = row.totals.iter().filter_map(|total| total.summation.weight);
        let mut compared = open_reads(terms, &Vec::from_iter(weights));
        // A total that no index counts for has no reads in the row.
        compared.retain(|read| places.contains_key(read));
        for &atom in parts.iter().filter(|&&part| is_atom(terms, part)) {
            let reads = open_reads(terms, &[atom]);
            if reads.iter().any(|read| window(read) != window(&reads[0])) {
                compared.extend(reads);
            }
        }
        let is_compared = |state: &&Term| {
            compared
                .iter()
                .any(|read| places[read].column == places[state].column)
        };
        let mut features: Vec<Term> = quantities
            .states
            .iter()
            .filter(is_compared)
            .copied()
            .collect();
        let is_settled = |atom: &&Term| {
            open_reads(terms, &[**atom])
                .iter()
                .all(|read| features.contains(read))
        };
        let atoms: Vec<Term> = quantities
            .atoms
            .iter()
            .filter(|atom| !is_settled(atom))
            .copied()
            .collect();
        features.extend(atoms);
        let mut named = landmarks.named.clone();
        named.sort_by_cached_key(|&name| candidate.integer(name));
        let mut order = landmarks.literals.clone();
        for pair in named.windows(2) {
            let next = plus(candidate.terms, pair[0], 1);
            let is_last = candidate.terms.le(pair[1], next);
            order.push(candidate.terms.le(next, pair[1]));
            order.extend(candidate.holds(is_last).then_some(is_last));
        }
        Some(Automaton {
            stepper: Stepper::new(prototype, candidate, row, &order),
            columns,
            cells: row.cells(candidate),
            bodies,
            features,
            named,
            order,
            gaps: Vec::new(),
        })
    }

    /// The automaton of `row`, which gains the invariant that no other mode is reached. `None` if the modes seem to have
    /// no end.
    pub(super) fn explore(
        prototype: &S,
        candidate: &mut Candidate,
        row: &mut Row,
        landmarks: &Landmarks,
        quantities: &Quantities,
    ) -> Result<Option<Self>, Reason> {
        let Some(mut automaton) = Automaton::new(prototype, candidate, row, landmarks, quantities)
        else {
            return Ok(None);
        };
        for pair in automaton.named.clone().windows(2) {
            let range = Range {
                start: plus(candidate.terms, pair[0], 1),
                end: pair[1],
            };
            if candidate.integer(range.start) == candidate.integer(range.end) {
                continue;
            }
            let path = Path {
                from: range.start,
                to: range.end,
                step: 1,
            };
            let inside = automaton.stepper.is_on(candidate, path);
            let Some(graph) = automaton.graph(candidate, range.start, &inside, 1)? else {
                return Ok(None);
            };
            let is_reached = candidate.terms.or(&graph.modes);
            let [before, after] = automaton.stepper.at_both(candidate, is_reached);
            let leaves = [inside[0], inside[1], before, candidate.terms.not(after)];
            let Err(core) = automaton.stepper.ask(candidate, &leaves)? else {
                return Ok(None);
            };
            automaton
                .stepper
                .add_invariant(candidate, row, path, is_reached, &core);
            let counts = graph
                .arrows
                .iter()
                .map(|arrow| count(candidate, row.index, range, arrow))
                .collect();
            automaton.gaps.push(Gap {
                range,
                graph,
                counts,
            });
        }
        Ok(Some(automaton))
    }

    /// The mode that the candidate has at `position`.
    pub(super) fn mode_at(&self, candidate: &mut Candidate, position: Term) -> Option<Term> {
        let value = |&feature: &Term| {
            let there = candidate.at(feature, self.stepper.index, position);
            candidate.value(there)
        };
        let values: Vec<Value> = self.features.iter().map(value).collect::<Option<_>>()?;
        description(candidate, &self.features, &values)
    }

    /// All that can be reached from the mode at `start`, by steps for which `inside` hold. If `step` is -1, they go back.
    pub(super) fn graph(
        &mut self,
        candidate: &mut Candidate,
        start: Term,
        inside: &[Term],
        step: i8,
    ) -> Result<Option<Graph>, Reason> {
        let index = self.stepper.index;
        let [near, far] = if step > 0 { [0, 1] } else { [1, 0] };
        let positions = self.stepper.positions;
        let mut shown: Vec<Term> = self
            .features
            .iter()
            .map(|&feature| candidate.at(feature, index, positions[far]))
            .collect();
        shown.extend(
            self.cells
                .iter()
                .map(|&cell| candidate.at(cell, index, positions[0])),
        );
        let mut graph = Graph::default();
        graph.modes.extend(self.mode_at(candidate, start));
        let mut from = 0;
        while let Some(&mode) = graph.modes.get(from) {
            let mut wanted = [inside, &[candidate.at(mode, index, positions[near])]].concat();
            while let Ok(model) = self.stepper.ask(candidate, &wanted)? {
                let arrow = values_in(candidate, &model, &shown)
                    .and_then(|values| self.arrow(candidate, &mut graph, from, values, step));
                let Some(arrow) = arrow.filter(|_| {
                    graph.modes.len() <= MOST_MODES && graph.arrows.len() < MOST_ARROWS
                }) else {
                    return Ok(None);
                };
                let is_this = candidate.at(arrow.formula, index, positions[0]);
                wanted.push(candidate.terms.not(is_this));
                graph.arrows.push(arrow);
            }
            from += 1;
        }
        Ok((from > 0).then_some(graph))
    }

    /// The arrow out of the mode at `from`, if `values` are the features of the mode that it leads to and then its amounts.
    fn arrow(
        &self,
        candidate: &mut Candidate,
        graph: &mut Graph,
        from: usize,
        mut values: Vec<Value>,
        step: i8,
    ) -> Option<Arrow> {
        let amounts = values.split_off(self.features.len());
        let target = description(candidate, &self.features, &values)?;
        let to = graph
            .modes
            .iter()
            .position(|&mode| mode == target)
            .unwrap_or_else(|| {
                graph.modes.push(target);
                graph.modes.len() - 1
            });
        let [low, high] = if step > 0 { [from, to] } else { [to, from] };
        let next = plus(candidate.terms, self.stepper.index, 1);
        let parts = [
            graph.modes[low],
            candidate.at(graph.modes[high], self.stepper.index, next),
            description(candidate, &self.cells, &amounts)?,
        ];
        Some(Arrow {
            from,
            to,
            formula: candidate.terms.and(&parts),
            amounts,
        })
    }

    /// The equations between the counts of the arrows, the lengths of the gaps, the modes at their ends, and the totals.
    pub(super) fn flow(
        &self,
        prototype: &S,
        candidate: &mut Candidate,
        row: &mut Row,
    ) -> Result<Vec<Lemma>, Reason> {
        let totals = row.totals.len();
        let mut balances = Vec::new();
        for gap in &self.gaps {
            row.totals.extend(&gap.counts);
            let modes = gap
                .graph
                .modes
                .iter()
                .map(|&mode| candidate.terms.indicator(mode));
            balances.extend([row.index].into_iter().chain(modes).map(|measure| {
                Balance::Telescoping {
                    measure,
                    stretch: gap.range,
                }
            }));
        }
        let blank = vec![Int::ZERO; row.totals.len() + balances.len()];
        let mut of_gaps = Vec::new();
        let mut of_totals = vec![blank.clone(); totals];
        let mut first_count = totals;
        let mut first_balance = row.totals.len();
        for Gap { graph, .. } in &self.gaps {
            // The length comes first, and then each mode.
            let mut equations = vec![blank.clone(); 1 + graph.modes.len()];
            for (place, equation) in equations.iter_mut().enumerate() {
                equation[first_balance + place] = Int::from(-1);
            }
            for (count, arrow) in (first_count..).zip(&graph.arrows) {
                equations[0][count] = Int::ONE;
                equations[1 + arrow.to][count] += &Int::ONE;
                equations[1 + arrow.from][count] += &Int::from(-1);
                for (equation, amount) in of_totals.iter_mut().zip(&arrow.amounts) {
                    equation[count] = amount.as_int().cloned().unwrap_or_default().into();
                }
            }
            first_count += graph.arrows.len();
            first_balance += equations.len();
            of_gaps.extend(equations);
        }
        for (place, equation) in of_totals.iter_mut().enumerate() {
            equation[place] = Int::from(-1);
        }
        let mut landmarks = Landmarks::default();
        landmarks.literals.clone_from(&self.order);
        let separation = Separation {
            row,
            landmarks: &landmarks,
            balances: &balances,
        };
        let mut lemmas = separation.equations(prototype, candidate, &of_gaps, &[])?;
        lemmas.extend(separation.equations(prototype, candidate, &of_totals, &self.named)?);
        for count in self.gaps.iter().flat_map(|gap| &gap.counts) {
            let size = candidate.raise(count.term);
            let zero = candidate.terms.int(0);
            lemmas.push(Lemma::new(
                candidate.terms.le(zero, size),
                INCIDENTAL,
                Vec::new(),
            ));
        }
        Ok(lemmas)
    }

    /// Where some arrows that are used cannot be reached by those alone: that the unused ones on the way have no row.
    pub(super) fn connection(&self, candidate: &mut Candidate) -> Vec<Lemma> {
        let mut lemmas = Vec::new();
        for gap in &self.gaps {
            let arrows = || gap.graph.arrows.iter().zip(&gap.counts);
            let (used, unused): (Vec<_>, Vec<_>) =
                arrows().partition(|(_, count)| candidate.integer(count.term) > Some(BigInt::ZERO));
            let mut reached = vec![0];
            while let Some((arrow, _)) = used
                .iter()
                .find(|(arrow, _)| reached.contains(&arrow.from) && !reached.contains(&arrow.to))
            {
                reached.push(arrow.to);
            }
            if used.iter().any(|(arrow, _)| !reached.contains(&arrow.from)) {
                let exits = unused.iter().filter(|(arrow, _)| {
                    reached.contains(&arrow.from) && !reached.contains(&arrow.to)
                });
                lemmas.extend(exits.map(|(_, count)| if_empty(candidate, **count)));
            }
        }
        lemmas
    }
}

/// The count of the rows of `arrow` in `range`.
fn count(candidate: &mut Candidate, index: Term, range: Range, arrow: &Arrow) -> Counted {
    let conditions = [range.has(candidate.terms, index), arrow.formula];
    let summation = Summation {
        index,
        condition: candidate.terms.and(&conditions),
        weight: None,
    };
    let size = summation
        .map(|part| candidate.raise(part))
        .total(candidate.terms);
    Counted {
        term: candidate.lower(size),
        summation,
    }
}
