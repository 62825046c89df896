//! A model from the counts of an [automaton](super::modes)'s arrows: an Euler path through each gap, written as a few
//! cycles that are each taken many times. Beyond the named indices it goes on to some cycle, and takes that for ever.

use std::collections::BTreeSet;
use std::sync::Arc;

use num_integer::Integer;
use num_traits::{Signed, ToPrimitive};
use potens_core::{BigInt, Definition, Line, Model, Op, Reason, Solver, Sort, Table, Term, Value};

use super::candidate::{Candidate, Once};
use super::lemma::Lemma;
use super::members::first_members;
use super::modes::{Automaton, Column, Graph, values_in};
use super::stepper::Path;
use crate::affine::plus;
use crate::bodies::{is_about_index, open_parts};

/// Some arrows in a row, and how often they are taken. `None` is for ever.
#[derive(Clone, Debug, PartialEq)]
struct Loop {
    arrows: Vec<usize>,
    times: Option<BigInt>,
}

impl Loop {
    fn once(arrow: usize) -> Loop {
        Loop {
            arrows: vec![arrow],
            times: Some(1.into()),
        }
    }
}

/// For each arrow, the cells that one of its rows adds to the columns, if it has a row.
type Rows = Vec<Option<Vec<Value>>>;

/// Where an arrow starts and ends.
type Ends = [usize; 2];

/// A path from `start` along arrows that are `allowed`, until it comes to a mode that it has been at, or cannot go on.
/// Gives the way to the cycle, and the cycle.
fn lasso(ends: &[Ends], start: usize, allowed: impl Fn(usize) -> bool) -> (Vec<usize>, Vec<usize>) {
    let mut modes = vec![start];
    let mut arrows = Vec::new();
    while let Some(arrow) =
        (0..ends.len()).find(|&arrow| ends[arrow][0] == modes[arrows.len()] && allowed(arrow))
    {
        arrows.push(arrow);
        if let Some(place) = modes.iter().position(|&mode| mode == ends[arrow][1]) {
            let cycle = arrows.split_off(place);
            return (arrows, cycle);
        }
        modes.push(ends[arrow][1]);
    }
    (arrows, Vec::new())
}

/// A path from mode 0 that takes each arrow as often as `counts` say, if there is one.
fn euler_path(ends: &[Ends], mut counts: Vec<BigInt>) -> Option<Vec<Loop>> {
    let mut cycles = Vec::new();
    let mut take_cycles = |counts: &mut Vec<BigInt>, start: usize| loop {
        let (stem, cycle) = lasso(ends, start, |arrow| counts[arrow].is_positive());
        let Some(times) = cycle.iter().map(|&arrow| counts[arrow].clone()).min() else {
            return stem;
        };
        cycle.iter().for_each(|&arrow| counts[arrow] -= &times);
        cycles.push((cycle, times));
    };
    let stem = take_cycles(&mut counts, 0);
    stem.iter().for_each(|&arrow| counts[arrow] -= 1);
    for &[start, _] in ends {
        take_cycles(&mut counts, start).is_empty().then_some(())?;
    }
    let mut path: Vec<Loop> = stem.into_iter().map(Loop::once).collect();
    while !cycles.is_empty() {
        let stops = [0].into_iter().chain(
            path.iter()
                .map(|part| ends[part.arrows[part.arrows.len() - 1]][1]),
        );
        let meeting = |(stop, mode): (usize, usize)| {
            let turn = |(place, (cycle, _)): (usize, &(Vec<usize>, BigInt))| {
                Some((
                    stop,
                    place,
                    cycle.iter().position(|&arrow| ends[arrow][0] == mode)?,
                ))
            };
            cycles.iter().enumerate().find_map(turn)
        };
        let (stop, place, turn) = stops.enumerate().find_map(meeting)?;
        let (mut arrows, times) = cycles.swap_remove(place);
        arrows.rotate_left(turn);
        // Once round it arrow by arrow, so that other cycles can start at each of its modes.
        let mut parts: Vec<Loop> = arrows.iter().copied().map(Loop::once).collect();
        parts.push(Loop {
            arrows,
            times: Some(times - 1),
        });
        path.splice(stop..stop, parts);
    }
    Some(path)
}

/// A path from mode 0 that has no end, along the arrows that are `allowed`.
fn endless_path(ends: &[Ends], mut allowed: Vec<bool>) -> Option<Vec<Loop>> {
    loop {
        let (stem, arrows) = lasso(ends, 0, |arrow| allowed[arrow]);
        if !arrows.is_empty() {
            return Some(
                stem.into_iter()
                    .map(Loop::once)
                    .chain([Loop {
                        arrows,
                        times: None,
                    }])
                    .collect(),
            );
        }
        allowed[*stem.last()?] = false;
    }
}

/// New cells for a column, from a position on. `None` leaves those of the candidate.
type Piece = (Option<BigInt>, Option<Vec<Value>>);

/// The cells of each column, as they are put together.
struct Cells<'a> {
    columns: &'a [Column],
    pieces: Vec<Vec<Piece>>,
}

impl Cells<'_> {
    /// Lays `path` down from the row `position` on, by `step`. `rows` has the cells that each arrow adds.
    fn lay(
        &mut self,
        path: &[Loop],
        rows: &[Option<Vec<Value>>],
        position: &BigInt,
        step: i8,
    ) -> Option<()> {
        for (place, column) in self.columns.iter().enumerate() {
            let mut at = position + if step > 0 { column.last } else { column.first };
            let mut pieces = Vec::new();
            for Loop { arrows, times } in path {
                let period = BigInt::from(arrows.len());
                let cell = |remainder: usize| {
                    let turn = ((remainder - &at) * step).mod_floor(&period).to_usize()?;
                    Some(rows[arrows[turn]].as_ref()?[place].clone())
                };
                let cycle = (0..arrows.len())
                    .map(cell)
                    .collect::<Option<Vec<Value>>>()?;
                let beyond = times.as_ref().map(|times| &at + times * &period * step);
                let start = if step > 0 {
                    Some(at.clone())
                } else {
                    beyond.as_ref().map(|beyond| beyond + 1)
                };
                pieces.push((start, Some(cycle)));
                at = beyond.unwrap_or_default();
            }
            if step < 0 {
                pieces.reverse();
            }
            self.pieces[place].extend(pieces);
        }
        Some(())
    }

    /// Leaves the cells that the named row `position` reads as the candidate has them.
    fn keep(&mut self, position: &BigInt) {
        for (pieces, column) in self.pieces.iter_mut().zip(self.columns) {
            pieces.push((Some(position + column.first), None));
        }
    }
}

/// `old` with the cells of `pieces`. Of two pieces, the later wins from its start on.
fn overlaid(old: &Table, pieces: &[Piece]) -> Table {
    let [absent, present] = [0, 1];
    let nothing = Value::Data(absent, Arc::default());
    let mut new = Table::constant(Line::Integers, nothing.clone());
    for (start, cycle) in pieces {
        let wrap = |cell: &Value| Value::Data(present, [cell.clone()].into());
        let cycle = cycle.as_ref().map_or_else(
            || vec![nothing.clone()],
            |cycle| cycle.iter().map(wrap).collect(),
        );
        new.fill_from(start.as_ref(), &cycle);
    }
    old.zip(&new, |old, new| match new {
        Value::Data(_, cell) => cell.first().unwrap_or(old).clone(),
        _ => unreachable!("each new cell is wrapped"),
    })
}

/// Gives the column that `read` reads the cells of `pieces`, in `model`.
fn set_column(
    candidate: &mut Candidate,
    model: &mut Model,
    read: Term,
    pieces: &[Piece],
) -> Option<()> {
    let source = candidate.raise(read);
    let terms = &mut *candidate.terms;
    let index = *terms.free_variables(read).first()?;
    let cells = terms.lambda(index, read);
    let cells = overlaid(candidate.model.eval(terms, cells).ok()?.as_table()?, pieces).into();
    match (terms.op(source), terms.args(source)) {
        (_, [.., place]) if *place != index && terms.recursion_of(source).is_none() => return None,
        (Op::Select, &[array, _]) => model.set(terms.as_constant(array)?, cells),
        (Op::Apply(symbol), [_]) if terms.recursion_of(source).is_none() => {
            model.remove(symbol);
            model.set(symbol, cells);
        }
        (Op::Apply(symbol), [_]) => {
            let sort = terms.array_sort(Sort::INT, terms.sort(read));
            let array = model.term_of(terms, sort, &cells)?;
            model.define(
                symbol,
                Definition::new(vec![index], terms.read_through(array, index)),
            );
        }
        // The evaluator works such a recursive function out.
        _ => {}
    }
    Some(())
}

fn ends(graph: &Graph) -> Vec<Ends> {
    graph
        .arrows
        .iter()
        .map(|arrow| [arrow.from, arrow.to])
        .collect()
}

/// That each unknown of the bodies, other than their bounds, has its value in the candidate.
fn parameters<S>(candidate: &mut Candidate, automaton: &Automaton<S>) -> Vec<Term> {
    let terms = &*candidate.terms;
    let users = open_parts(terms, &automaton.bodies)
        .into_iter()
        .filter(|&part| !is_about_index(terms, part));
    let mut unknowns: BTreeSet<Term> = users.flat_map(|user| terms.args(user)).copied().collect();
    unknowns.retain(|&term| terms.is_closed(term) && !terms.has_collection_part(terms.sort(term)));
    let has_value = |unknown: Term| {
        let value = candidate.value(unknown)?;
        let value =
            candidate
                .model
                .term_of(candidate.terms, candidate.terms.sort(unknown), &value)?;
        Some(candidate.terms.eq(unknown, value))
    };
    unknowns.into_iter().filter_map(has_value).collect()
}

/// For each arrow of `graph`, the cells that one of its rows adds on a walk by `step`, if it has a row where `fixed` hold.
fn rows<S: Solver>(
    candidate: &mut Candidate,
    automaton: &mut Automaton<S>,
    graph: &Graph,
    fixed: &[Term],
    step: i8,
) -> Result<Rows, Reason> {
    let index = automaton.stepper.index;
    let here = automaton.stepper.positions[0];
    let newest = |column: &Column| {
        let place = plus(
            candidate.terms,
            here,
            if step > 0 { column.last } else { column.first },
        );
        candidate.at(column.read, index, place)
    };
    let reads: Vec<Term> = automaton.columns.iter().map(newest).collect();
    let mut rows = Vec::new();
    for arrow in &graph.arrows {
        let wanted = [fixed, &[candidate.at(arrow.formula, index, here)]].concat();
        let model = automaton.stepper.ask(candidate, &wanted)?.ok();
        rows.push(model.and_then(|model| values_in(candidate, &model, &reads)));
    }
    Ok(rows)
}

/// A path without end from the named index `last`, by `step`, and its rows.
fn tail<S: Solver>(
    candidate: &mut Candidate,
    automaton: &mut Automaton<S>,
    last: Term,
    fixed: &[Term],
    step: i8,
) -> Result<Option<(Vec<Loop>, Rows)>, Reason> {
    let here = automaton.stepper.positions[0];
    let (is_beyond, start) = match step {
        1 => (
            candidate.terms.lt(last, here),
            plus(candidate.terms, last, 1),
        ),
        _ => (candidate.terms.lt(here, last), last),
    };
    let fixed = [fixed, &[is_beyond]].concat();
    // Where no guard says anything, the candidate's own cells will do.
    let claims: Vec<Term> = automaton
        .stepper
        .guards
        .iter()
        .map(|(_, guard)| guard.claim)
        .collect();
    let all_hold = candidate.terms.and(&claims);
    let index = automaton.stepper.index;
    let is_outside = candidate
        .terms
        .substitute(is_beyond, &mut [(here, index)].into_iter().collect());
    let is_fine = candidate.terms.implies(is_outside, all_hold);
    let are_fine = candidate.terms.forall(index, is_fine);
    if candidate.holds(are_fine) {
        return Ok(None);
    }
    let Some(graph) = automaton.graph(candidate, start, &fixed, step)? else {
        return Ok(None);
    };
    let rows = rows(candidate, automaton, &graph, &fixed, step)?;
    let path = endless_path(&ends(&graph), rows.iter().map(Option::is_some).collect());
    Ok(path.map(|path| (path, rows)))
}

/// The model that the counts of the candidate give. Or else lemmas that give a member to each arrow that is used, but has
/// no row at the candidate's values.
pub(super) fn model<S: Solver>(
    candidate: &mut Candidate,
    automaton: &mut Automaton<S>,
) -> Result<Result<Model, Vec<Lemma>>, Reason> {
    let fixed = parameters(candidate, automaton);
    let mut walks = Vec::new();
    let mut lemmas = Vec::new();
    for gap in std::mem::take(&mut automaton.gaps) {
        let path = Path {
            from: gap.range.start,
            to: gap.range.end,
            step: 1,
        };
        let inside = [&fixed[..], &automaton.stepper.is_on(candidate, path)].concat();
        let rows = rows(candidate, automaton, &gap.graph, &inside, 1)?;
        let counts: Vec<BigInt> = gap
            .counts
            .iter()
            .map(|count| candidate.integer(count.term).unwrap_or_default())
            .collect();
        for ((total, count), row) in gap.counts.iter().zip(&counts).zip(&rows) {
            if count.is_positive() && row.is_none() && candidate.is_new(Once::Members, total.term) {
                let size = candidate.raise(total.term);
                lemmas.extend(first_members(candidate.terms, size, 0));
            }
        }
        walks.push((gap.range, euler_path(&ends(&gap.graph), counts), rows));
    }
    let (Some(&first), Some(&last), true) = (
        automaton.named.first(),
        automaton.named.last(),
        lemmas.is_empty(),
    ) else {
        return Ok(Err(lemmas));
    };
    let below = tail(candidate, automaton, first, &fixed, -1)?;
    let above = tail(candidate, automaton, last, &fixed, 1)?;
    let build = || {
        let mut cells = Cells {
            columns: &automaton.columns,
            pieces: vec![Vec::new(); automaton.columns.len()],
        };
        if let Some((path, rows)) = below {
            cells.lay(&path, &rows, &(candidate.integer(first)? - 1), -1)?;
            cells.keep(&candidate.integer(first)?);
        }
        for (range, path, rows) in walks {
            cells.lay(&path?, &rows, &candidate.integer(range.start)?, 1)?;
            cells.keep(&candidate.integer(range.end)?);
        }
        if let Some((path, rows)) = above {
            cells.lay(&path, &rows, &(candidate.integer(last)? + 1), 1)?;
        }
        let mut model = candidate.model.clone();
        for (column, pieces) in automaton.columns.iter().zip(&cells.pieces) {
            set_column(candidate, &mut model, column.read, pieces)?;
        }
        Some(model)
    };
    Ok(build().ok_or_else(Vec::new))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written_out(path: &[Loop]) -> Vec<usize> {
        let repeated = |part: &Loop| {
            part.arrows
                .repeat(part.times.as_ref().unwrap().to_usize().unwrap())
        };
        path.iter().flat_map(repeated).collect()
    }

    #[test]
    fn an_euler_path_takes_each_arrow_as_often_as_any_walk_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let ends: Vec<Ends> = (0..4)
            .flat_map(|from| (0..4).map(move |to| [from, to]))
            .collect();
        for _ in 0..500 {
            let mut mode = 0;
            let mut walk = Vec::new();
            for _ in 0..random.usize(..40) {
                walk.push(4 * mode + random.usize(..4));
                mode = walk[walk.len() - 1] % 4;
            }
            let count = |arrow| walk.iter().filter(|&&taken| taken == arrow).count().into();
            let mut path = written_out(&euler_path(&ends, (0..16).map(count).collect()).unwrap());
            let last = path.iter().try_fold(0, |mode, &arrow| {
                (ends[arrow][0] == mode).then_some(ends[arrow][1])
            });
            assert_eq!(last, Some(mode));
            path.sort_unstable();
            walk.sort_unstable();
            assert_eq!(path, walk);
        }
    }

    #[test]
    fn a_cycle_that_cannot_be_reached_gives_no_path() {
        assert_eq!(
            euler_path(&[[0, 0], [1, 1]], vec![3.into(), 1.into()]),
            None
        );
    }
}
