//! Difference logic by the incremental Floyd-Warshall algorithm.
//!
//! A true literal `y - x <= c` is an edge from `x` to `y`. The matrix holds the shortest path between each pair, so every
//! literal that the others imply is propagated, and a conflict is a negative cycle.
//!
//! Each change of a cell is logged with the edge that made it. A path is that edge, and the paths to and from it as
//! they were before. So reasons can be given late.

use crate::sat::{Cause, Conflict, Lit, Trail};

/// No path. Adding two paths and an edge to it does not overflow.
const FAR: i32 = 1 << 29;
const NONE: u32 = u32::MAX;

/// What `lit` says: `to - from <= weight`.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) weight: i32,
    pub(crate) lit: Lit,
}

/// A cell got shorter by the edge of `lit`.
struct Change {
    cell: u32,
    lit: Lit,
    /// What it was, and the change that had made it so.
    length: i32,
    earlier: u32,
}

#[derive(Clone, Copy)]
struct Cell {
    /// Its last change.
    change: u32,
    /// Where its literals start in `watched`. They end where those of the next cell start.
    watched: u32,
}

pub(crate) struct Distances {
    size: usize,
    lengths: Vec<i32>,
    cells: Vec<Cell>,
    /// By literal.
    edges: Vec<Option<Edge>>,
    /// The weights and literals of the edges, by cell.
    watched: Vec<(i32, Lit)>,
    changes: Vec<Change>,
    /// Scratch: the nodes that a new edge brings closer, and how far they then are from its start.
    targets: Vec<(usize, i32)>,
}

impl Distances {
    /// A graph with no true edge. `None` if a path could be too long.
    pub(crate) fn new(size: usize, mut edges: Vec<Edge>) -> Option<Distances> {
        let heaviest = edges
            .iter()
            .map(|edge| edge.weight.unsigned_abs() as usize)
            .max()?;
        if heaviest.checked_mul(size + 1)? >= FAR as usize / 2 {
            return None;
        }
        edges.sort_by_key(|edge| (edge.from, edge.to));
        let mut by_lit = vec![None; edges.iter().map(|edge| edge.lit.index()).max()? + 1];
        edges
            .iter()
            .for_each(|&edge| by_lit[edge.lit.index()] = Some(edge));
        let mut start = 0;
        let cells = (0..=size * size).map(|cell| {
            start += edges[start..]
                .iter()
                .take_while(|edge| edge.from * size + edge.to < cell)
                .count();
            Cell {
                change: NONE,
                watched: start as u32,
            }
        });
        let cells = cells.collect();
        let mut lengths = vec![FAR; size * size];
        lengths
            .iter_mut()
            .step_by(size + 1)
            .for_each(|length| *length = 0);
        Some(Distances {
            size,
            lengths,
            cells,
            edges: by_lit,
            watched: edges.iter().map(|edge| (edge.weight, edge.lit)).collect(),
            changes: Vec::new(),
            targets: Vec::new(),
        })
    }

    pub(crate) fn mark(&self) -> usize {
        self.changes.len()
    }

    pub(crate) fn backtrack(&mut self, mark: usize) {
        for change in self.changes.drain(mark..).rev() {
            self.lengths[change.cell as usize] = change.length;
            self.cells[change.cell as usize].change = change.earlier;
        }
    }

    /// Forgets why the paths hold. All edges so far must be true for good.
    pub(crate) fn forget_reasons(&mut self) {
        for change in self.changes.drain(..) {
            self.cells[change.cell as usize].change = NONE;
        }
    }

    /// Takes in that `lit` is true.
    #[inline]
    pub(crate) fn assign(&mut self, lit: Lit, trail: &mut Trail) -> Result<(), Conflict> {
        match self.edges.get(lit.index()) {
            Some(&Some(edge)) if edge.weight < self.lengths[edge.from * self.size + edge.to] => {
                self.add(edge, trail)
            }
            _ => Ok(()),
        }
    }

    fn add(&mut self, edge: Edge, trail: &mut Trail) -> Result<(), Conflict> {
        let (
            Edge {
                from,
                to,
                weight,
                lit,
            },
            size,
        ) = (edge, self.size);
        if self.lengths[to * size + from] + weight < 0 {
            let mut conflict = vec![lit];
            self.explain(self.cells[to * size + from].change, &mut conflict);
            return Err(conflict);
        }
        let rows = self.lengths[to * size..][..size]
            .iter()
            .zip(&self.lengths[from * size..][..size]);
        self.targets.clear();
        for (target, (&onward, &known)) in rows.enumerate() {
            if onward + weight < known && onward != FAR {
                self.targets.push((target, onward + weight));
            }
        }
        for row in (0..size * size).step_by(size) {
            let approach = self.lengths[row + from];
            if approach == FAR || approach + weight >= self.lengths[row + to] {
                continue;
            }
            for &(target, rest) in &self.targets {
                let (cell, length) = (row + target, approach + rest);
                if length >= self.lengths[cell] {
                    continue;
                }
                let change = self.changes.len() as u32;
                self.changes.push(Change {
                    cell: cell as u32,
                    lit,
                    length: std::mem::replace(&mut self.lengths[cell], length),
                    earlier: std::mem::replace(&mut self.cells[cell].change, change),
                });
                let watched =
                    self.cells[cell].watched as usize..self.cells[cell + 1].watched as usize;
                for &(bound, implied) in &self.watched[watched] {
                    if length <= bound && trail.value(implied).is_none() {
                        trail.assign(implied, Cause::Path(change));
                    }
                }
            }
        }
        Ok(())
    }

    /// Adds to `out` the literals on the path that `change` made.
    pub(crate) fn explain(&self, change: u32, out: &mut Vec<Lit>) {
        let mut open: smallvec::SmallVec<[u32; 16]> = smallvec::smallvec![change];
        while let Some(number) = open.pop() {
            let Some(change) = self.changes.get(number as usize) else {
                continue;
            };
            let edge = self.edges[change.lit.index()].expect("only an edge changes a cell");
            let (from, to) = (
                change.cell as usize / self.size,
                change.cell as usize % self.size,
            );
            out.push(change.lit);
            for cell in [from * self.size + edge.from, edge.to * self.size + to] {
                let mut version = self.cells[cell].change;
                while version != NONE && version > number {
                    version = self.changes[version as usize].earlier;
                }
                open.push(version);
            }
        }
    }

    /// Values for the nodes that satisfy every true edge.
    pub(crate) fn potentials(&self) -> Vec<i32> {
        let mut least = vec![0; self.size];
        for row in self.lengths.chunks(self.size) {
            least
                .iter_mut()
                .zip(row)
                .for_each(|(least, &length)| *least = length.min(*least));
        }
        least
    }
}

#[cfg(test)]
mod tests;
