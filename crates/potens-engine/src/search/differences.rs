//! Letting the graph of differences stand in for the simplex, while every atom is a difference.
//!
//! The graph takes over once a search has proved hard. It hands back when there is a new atom, or a complete assignment:
//! the simplex then starts from the graph's values, and the saved phases lead the search back to the same assignment.

use potens_linear::{Delta, Int, Rational};
use rustc_hash::FxHashMap;

use super::Search;
use crate::arithmetic::{Arithmetic, Distances, Edge};

/// The matrix has a cell for each pair of nodes.
const MOST_NODES: usize = 1000;

/// The graph, and what ties it to the simplex.
pub(crate) struct Differences {
    pub(crate) distances: Distances,
    numbering: Numbering,
    /// How many atoms there were, and how many literals the simplex had seen, when the graph took over.
    atoms: usize,
    seen: usize,
}

struct Numbering {
    /// The node of each unknown. Node 0 stands for the number 0.
    nodes: FxHashMap<usize, usize>,
    /// Reals are multiplied by this, and a strict bound is then one less. No cycle has as many edges.
    scale: i32,
}

/// `var` as the difference of two unknowns, or as one by itself.
fn ends(arithmetic: &Arithmetic, var: usize) -> Option<(usize, Option<usize>)> {
    match &arithmetic.variables[var].sum[..] {
        [] => Some((var, None)),
        [(to, one), (from, other)] if one.is_one() && (-other).is_one() => Some((*to, Some(*from))),
        _ => None,
    }
}

impl Numbering {
    /// `None` unless all atoms are differences of a few unknowns of one sort, with whole bounds.
    fn new(arithmetic: &Arithmetic) -> Option<Numbering> {
        let is_integer = arithmetic
            .simplex
            .is_integer(arithmetic.atoms.first()?.0.var);
        let mut nodes = FxHashMap::default();
        for (relation, _) in &arithmetic.atoms {
            let (to, from) =
                ends(arithmetic, relation.var).filter(|_| relation.value.real.is_integer())?;
            for unknown in from.into_iter().chain([to]) {
                let next = nodes.len() + 1;
                nodes.entry(unknown).or_insert(next);
                if next > MOST_NODES || arithmetic.simplex.is_integer(unknown) != is_integer {
                    return None;
                }
            }
        }
        let scale = if is_integer {
            1
        } else {
            nodes.len() as i32 + 2
        };
        Some(Numbering { nodes, scale })
    }

    /// An edge for each inequality, and one for its negation.
    fn edges(&self, arithmetic: &Arithmetic) -> Option<Vec<Edge>> {
        let mut edges = Vec::new();
        for (relation, lit) in arithmetic.atoms.iter().filter(|atom| !atom.0.is_equation) {
            let (to, from) = ends(arithmetic, relation.var)?;
            let (to, from) = (self.nodes[&to], from.map_or(0, |from| self.nodes[&from]));
            let bound = i32::try_from(relation.value.real.floor().to_i64()?).ok()?;
            let is_strict = relation.value.delta < Rational::ZERO;
            let weight = bound
                .checked_mul(self.scale)?
                .checked_sub(is_strict.into())?;
            edges.push(Edge {
                from,
                to,
                weight,
                lit: *lit,
            });
            edges.push(Edge {
                from: to,
                to: from,
                weight: -1 - weight,
                lit: !*lit,
            });
        }
        Some(edges)
    }
}

impl Search {
    /// Hands the arithmetic to the graph, if it can take it.
    pub(super) fn try_differences(&mut self) {
        if self.propagators.differences.is_some() || self.is_recording() {
            return;
        }
        let arithmetic = &self.propagators.arithmetic;
        let Some(numbering) = Numbering::new(arithmetic) else {
            return;
        };
        let equations = (0..)
            .zip(&arithmetic.atoms)
            .filter(|(_, atom)| atom.0.is_equation);
        let equations: Vec<u32> = equations.map(|(number, _)| number).collect();
        self.reset();
        equations
            .into_iter()
            .for_each(|atom| self.split_equation(atom));
        let arithmetic = &self.propagators.arithmetic;
        let edges = numbering.edges(arithmetic);
        let Some(mut distances) =
            edges.and_then(|edges| Distances::new(numbering.nodes.len() + 1, edges))
        else {
            return;
        };
        let seen = self.trail.theory_head;
        for place in 0..seen {
            self.clauses.is_contradictory |= distances
                .assign(self.trail.lits[place], &mut self.trail)
                .is_err();
            distances.forget_reasons();
        }
        let atoms = arithmetic.atoms.len();
        self.propagators.differences = Some(Box::new(Differences {
            distances,
            numbering,
            atoms,
            seen,
        }));
    }

    /// Hands the arithmetic back to the simplex if the graph has it and does not know every atom.
    pub(super) fn review_differences(&mut self) {
        let atoms = self.propagators.arithmetic.atoms.len();
        if self
            .propagators
            .differences
            .as_ref()
            .is_some_and(|own| own.atoms != atoms)
        {
            self.leave_differences();
        }
    }

    /// At a complete assignment, hands the arithmetic back with the graph's values. Says whether the graph had it.
    pub(super) fn finish_differences(&mut self) -> bool {
        let Some(differences) = &self.propagators.differences else {
            return false;
        };
        let (Numbering { nodes, scale }, potentials) =
            (&differences.numbering, differences.distances.potentials());
        let value = |node: usize| {
            let above = i64::from(potentials[node] - potentials[0]);
            Delta::new(
                Rational::new(Int::from(above), Int::from(i64::from(*scale))),
                0,
            )
        };
        let values = nodes.iter().map(|(&unknown, &node)| (unknown, value(node)));
        self.propagators.arithmetic.move_to(values);
        self.leave_differences();
        true
    }

    /// Tells the simplex what has become true for good while the graph stood in for it.
    fn leave_differences(&mut self) {
        let seen = self
            .propagators
            .differences
            .take()
            .map_or(usize::MAX, |own| own.seen);
        self.reset();
        for place in seen..self.trail.theory_head {
            let lit = self.trail.lits[place];
            if let Some(atom) = self.propagators.meanings[lit.var()].bound {
                let result = self
                    .propagators
                    .arithmetic
                    .assign(atom, lit, &mut self.trail);
                self.clauses.is_contradictory |= result.is_err();
            }
        }
    }
}
