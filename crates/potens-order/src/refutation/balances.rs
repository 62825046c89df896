//! Totals whose values follow from order alone. A cut may weigh them like any other, and that is all it knows of order.
//!
//! | balance | what an index adds | the total |
//! |---|---|---|
//! | telescoping | `w(i + 1) - w(i)`, in a stretch | `w(end) - w(start)` |
//! | reindexing | `f(m(i))` in a domain, less `f(i)` in the image of that under `m` | 0 |
//!
//! With `w(i) = i`, the first gives the length of a stretch.

use potens_core::outline::{Hint, Law};
use potens_core::{Sort, Summation, Term, TermMap};

use super::candidate::Candidate;
use super::landmarks::{Landmarks, stretches, turning_points};
use super::row::{Row, WIDEST_WINDOW};
use crate::affine::{Affine, Range, minus, plus};
use crate::bodies::{View, divisors, is_about_index, occurrences, open_reads};

const MOST_REINDEXED: usize = 40;

/// Its terms are lowered.
#[derive(Clone, PartialEq)]
pub(super) enum Balance {
    /// If the stretch ends before it starts, the steps count negatively. So this holds in any order of the landmarks.
    Telescoping { measure: Term, stretch: Range },
    Reindexing {
        summation: Summation,
        map: Affine,
        domain: Term,
    },
}

/// A balance in the terms of the problem.
pub(super) struct Statement {
    /// A combination of sizes and sums.
    pub(super) total: Term,
    /// The step that gives its value.
    pub(super) hint: Hint,
    /// The same for people. A length needs no telling.
    pub(super) fact: Option<Term>,
}

/// `measure` at `to`, less that at `from`.
fn change(candidate: &mut Candidate, index: Term, measure: Term, [from, to]: [Term; 2]) -> Term {
    let [before, after] = [from, to].map(|place| candidate.at(measure, index, place));
    minus(candidate.terms, after, before)
}

fn step(candidate: &mut Candidate, index: Term, measure: Term) -> Term {
    let next = plus(candidate.terms, index, 1);
    change(candidate, index, measure, [index, next])
}

/// `summation` at the values of `map` on `domain`: once over the domain, and once over its image.
fn sides(
    candidate: &mut Candidate,
    summation: Summation,
    map: &Affine,
    domain: Term,
) -> [Summation; 2] {
    let index = summation.index;
    let image = map.at(candidate.terms, index);
    let moved = summation.map(|part| candidate.at(part, index, image));
    let origin = map.inverse_at(candidate.terms, index);
    let facts = [
        map.reaches(candidate.terms, index),
        candidate.at(domain, index, origin),
    ];
    let is_image = candidate.terms.and(&facts);
    [
        moved.within(candidate.terms, domain),
        summation.within(candidate.terms, is_image),
    ]
}

impl Balance {
    /// What `index` adds.
    pub(super) fn cell(&self, candidate: &mut Candidate, index: Term) -> Term {
        let [more, less] = match self {
            Balance::Telescoping { measure, stretch } => {
                let step = step(candidate, index, *measure);
                let terms = &mut *candidate.terms;
                let zero = terms.zero(terms.sort(step));
                [stretch.end, stretch.start].map(|end| {
                    let is_below = terms.lt(index, end);
                    terms.ite(is_below, step, zero)
                })
            }
            Balance::Reindexing {
                summation,
                map,
                domain,
            } => sides(candidate, *summation, map, *domain).map(|side| side.cell(candidate.terms)),
        };
        candidate.terms.sub(more, less)
    }

    pub(super) fn value(&self, candidate: &mut Candidate, index: Term) -> Term {
        match self {
            Balance::Telescoping { measure, stretch } => {
                change(candidate, index, *measure, [stretch.start, stretch.end])
            }
            Balance::Reindexing { summation, .. } => {
                let terms = &mut *candidate.terms;
                terms.zero(
                    summation
                        .weight
                        .map_or(Sort::INT, |weight| terms.sort(weight)),
                )
            }
        }
    }

    /// This balance and `next` as one, if they telescope one measure on stretches that meet.
    pub(super) fn joined(&self, next: &Balance) -> Option<Balance> {
        match (self, next) {
            (
                &Balance::Telescoping { measure, stretch },
                &Balance::Telescoping {
                    measure: same,
                    stretch: after,
                },
            ) if measure == same && stretch.end == after.start => Some(Balance::Telescoping {
                measure,
                stretch: Range {
                    end: after.end,
                    ..stretch
                },
            }),
            _ => None,
        }
    }

    pub(super) fn statement(&self, candidate: &mut Candidate, index: Term) -> Statement {
        let total_of = |candidate: &mut Candidate, summation: Summation| {
            summation
                .map(|part| candidate.raise(part))
                .total(candidate.terms)
        };
        let function = |candidate: &mut Candidate, body: Term| {
            let body = candidate.raise(body);
            candidate.terms.lambda(index, body)
        };
        match self {
            &Balance::Telescoping {
                measure,
                stretch: Range { start, end },
            } => {
                let weight = Some(step(candidate, index, measure));
                let [forth, back] = [(start, end), (end, start)].map(|(start, end)| {
                    let condition = Range { start, end }.has(candidate.terms, index);
                    total_of(
                        candidate,
                        Summation {
                            index,
                            condition,
                            weight,
                        },
                    )
                });
                let value = self.value(candidate, index);
                let [value, start, end] = [value, start, end].map(|term| candidate.raise(term));
                let measures = function(candidate, measure);
                let terms = &mut *candidate.terms;
                let total = terms.sub(forth, back);
                let is_ordered = terms.le(start, end);
                let equation = terms.eq(forth, value);
                Statement {
                    total,
                    hint: Hint::law(Law::Telescope, &[&[total, measures], &[start, end]]),
                    fact: (measure != index).then(|| terms.implies(is_ordered, equation)),
                }
            }
            Balance::Reindexing {
                summation,
                map,
                domain,
            } => {
                let totals = sides(candidate, *summation, map, *domain)
                    .map(|side| total_of(candidate, side));
                let maps = [
                    map.at(candidate.terms, index),
                    map.inverse_at(candidate.terms, index),
                ];
                let maps = maps.map(|body| function(candidate, body));
                Statement {
                    total: candidate.terms.sub(totals[0], totals[1]),
                    hint: Hint::law(Law::Reindex, &[&totals, &maps]),
                    fact: Some(candidate.terms.eq(totals[0], totals[1])),
                }
            }
        }
    }
}

/// The balances of `clocks` on every stretch, and of `measures` where a body relates neighbours.
pub(super) fn telescoping(
    candidate: &mut Candidate,
    row: &Row,
    landmarks: &Landmarks,
    clocks: &[Term],
    measures: &[Term],
) -> Vec<Balance> {
    let stretches = stretches(&landmarks.coarse);
    let mut ruled = stretches.clone();
    ruled.retain(|&stretch| {
        landmarks
            .rules_in(candidate, row.index, stretch)
            .contains(&true)
    });
    let mut balances = Vec::new();
    for (measures, stretches) in [(clocks, stretches), (measures, ruled)] {
        for &measure in measures {
            balances.extend(
                stretches
                    .iter()
                    .map(|&stretch| Balance::Telescoping { measure, stretch }),
            );
        }
    }
    balances
}

/// A read of a body that a total may be reindexed to.
struct Target {
    view: View,
    /// The other views of that body.
    beside: Vec<View>,
    domains: Vec<Term>,
}

fn targets(candidate: &mut Candidate, row: &Row) -> Vec<Target> {
    let mut found = Vec::new();
    for body in row.bodies(candidate) {
        let turns = turning_points(candidate, row.index, body);
        let terms = &mut *candidate.terms;
        let mut reads = occurrences(terms, body, is_about_index);
        reads.retain(|read| row.reads.contains(&read.term));
        let views: Vec<(View, Term)> = (reads.iter())
            .filter_map(|read| Some((View::of(terms, read.term, row.index)?, read.domain)))
            .collect();
        for (view, domain) in &views {
            let mut domains = vec![*domain];
            for &turn in &turns {
                let is_before = terms.lt(row.index, turn);
                domains.push(terms.and(&[*domain, is_before]));
            }
            found.push(Target {
                view: view.clone(),
                beside: views.iter().map(|(other, _)| other.clone()).collect(),
                domains,
            });
        }
    }
    found
}

/// The map that takes the read `view` of a total to `target`, unless telescoping covers that.
fn map_to(candidate: &mut Candidate, index: Term, view: &View, target: &Target) -> Option<Affine> {
    let terms = &mut *candidate.terms;
    let is_neighbour = !candidate.level.is_narrow
        && (target.view.map.lead(terms, &view.map))
            .is_some_and(|lead| lead.abs() <= WIDEST_WINDOW && target.beside.contains(view));
    if view.column != target.view.column || view.map == target.view.map || is_neighbour {
        return None;
    }
    let place = target.view.map.at(terms, index);
    let moved = view.map.inverse_at(terms, place);
    Affine::of(terms, moved, index)
}

/// The totals of the problem over a range, each with that.
fn over_ranges(candidate: &mut Candidate, row: &Row) -> Vec<(Summation, Range)> {
    let mut found = Vec::new();
    for total in &row.totals {
        let conditions = candidate.terms.conjuncts(total.summation.condition);
        let range = Range::around(candidate.terms, &conditions, row.index);
        let is_old = candidate.memory.generation(total.term) == 0;
        found.extend(
            range
                .filter(|_| is_old)
                .map(|range| (total.summation, range)),
        );
    }
    found
}

/// The balances that move a total to start where another does, if both read one column and their ranges are as long.
fn alignments(candidate: &mut Candidate, row: &Row) -> Vec<Balance> {
    let totals = over_ranges(candidate, row);
    let terms = &mut *candidate.terms;
    let mut balances = Vec::new();
    for (place, &(summation, range)) in totals.iter().enumerate() {
        for &(other, goal) in &totals[..place] {
            let [distance, at_end] =
                [(range.start, goal.start), (range.end, goal.end)].map(|(a, b)| minus(terms, a, b));
            let [reads, also] = [summation, other].map(|total| {
                let cell = total.cell(terms);
                open_reads(terms, &[cell])
            });
            let moved = terms.add(&[row.index, distance]);
            if distance == at_end
                && moved != row.index
                && reads.iter().any(|read| also.contains(read))
            {
                balances.extend(Affine::of(terms, moved, row.index).map(|map| {
                    Balance::Reindexing {
                        summation,
                        map,
                        domain: Term::TRUE,
                    }
                }));
            }
        }
    }
    balances
}

/// The problem's totals of one column, said of each of the `targets` that no total reads: the middle of a chain of copies.
fn on_other_columns(candidate: &mut Candidate, row: &Row, targets: &[Target]) -> Vec<Summation> {
    let cells = row.cells(candidate);
    let totals = over_ranges(candidate, row);
    let terms = &mut *candidate.terms;
    let counted = open_reads(terms, &cells);
    let mut found = Vec::new();
    for (summation, _) in totals {
        let cell = summation.cell(terms);
        let [read] = open_reads(terms, &[cell])[..] else {
            continue;
        };
        for column in targets.iter().map(|target| target.view.column) {
            if !counted.contains(&column) && terms.sort(column) == terms.sort(read) {
                let mut change = TermMap::from_iter([(read, column)]);
                let moved = summation.map(|part| terms.substitute(part, &mut change));
                found.extend((!found.contains(&moved)).then_some(moved));
            }
        }
    }
    found
}

/// The balances that take a total to where another body reads the same column.
pub(super) fn reindexing(
    candidate: &mut Candidate,
    row: &Row,
    landmarks: &Landmarks,
) -> Vec<Balance> {
    if candidate.terms.sort(row.index) != Sort::INT {
        return Vec::new();
    }
    let targets = targets(candidate, row);
    let mut whole = Vec::new();
    let mut stretchwise = Vec::new();
    let mut summations: Vec<Summation> = row.totals.iter().map(|total| total.summation).collect();
    if candidate.level.guesses {
        whole.extend(alignments(candidate, row));
        summations.extend(on_other_columns(candidate, row, &targets));
    }
    for summation in summations {
        let cell = summation.cell(candidate.terms);
        let reads = open_reads(candidate.terms, &[cell]);
        for map in Affine::for_remainders(candidate.terms, &divisors(candidate.terms, &reads)) {
            whole.push(Balance::Reindexing {
                summation,
                map,
                domain: Term::TRUE,
            });
        }
        for read in reads {
            let Some(view) = View::of(candidate.terms, read, row.index) else {
                continue;
            };
            for target in &targets {
                let Some(map) = map_to(candidate, row.index, &view, target) else {
                    continue;
                };
                let on = |domain| Balance::Reindexing {
                    summation,
                    map: map.clone(),
                    domain,
                };
                whole.extend(target.domains.iter().copied().map(on));
                if !candidate.level.is_fine {
                    continue;
                }
                for stretch in stretches(&landmarks.ordered) {
                    let applies = candidate.at(target.domains[0], row.index, stretch.start);
                    if candidate.holds(applies) {
                        stretchwise.push(on(stretch.has(candidate.terms, row.index)));
                    }
                }
            }
        }
    }
    let mut balances = Vec::new();
    for balance in whole.into_iter().chain(stretchwise) {
        if balances.len() < MOST_REINDEXED && !balances.contains(&balance) {
            balances.push(balance);
        }
    }
    balances
}
