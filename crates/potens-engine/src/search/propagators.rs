//! The reasoning that works on literals directly: the e-graph, linear arithmetic and pseudo-Boolean constraints.
//! This hands them the trail's literals, and takes those back.

use potens_core::Limits;
use smallvec::SmallVec;

use super::differences::Differences;
use crate::arithmetic::{self, Arithmetic};
use crate::egraph::EGraph;
use crate::sat::{Cause, Halt, Lit, Reasons, Trail, Weights};

/// What a propositional variable means.
#[derive(Default)]
pub(crate) struct Meanings {
    pub(crate) equalities: SmallVec<[u32; 2]>,
    pub(crate) bound: Option<u32>,
}

/// Where each propagator was when it entered a level.
#[derive(Clone, Copy)]
struct Mark {
    egraph: usize,
    arithmetic: arithmetic::Mark,
    differences: usize,
    weights: usize,
}

pub(crate) struct Propagators {
    pub(crate) egraph: EGraph,
    pub(crate) arithmetic: Arithmetic,
    /// While this is there, the simplex is told nothing.
    pub(super) differences: Option<Box<Differences>>,
    pub(crate) weights: Weights,
    pub(crate) meanings: Vec<Meanings>,
    marks: Vec<Mark>,
    /// The lowest level since this was last taken.
    lowest_level: usize,
}

impl Propagators {
    pub(crate) fn new() -> Propagators {
        Propagators {
            egraph: EGraph::new(),
            arithmetic: Arithmetic::default(),
            differences: None,
            weights: Weights::default(),
            meanings: Vec::new(),
            marks: Vec::new(),
            lowest_level: 0,
        }
    }

    pub(crate) fn add_variable(&mut self) {
        self.meanings.push(Meanings::default());
    }

    /// Undoes what the trail has undone.
    pub(crate) fn catch_up(&mut self, trail: &mut Trail) {
        let level = std::mem::replace(&mut trail.lowest_level, usize::MAX);
        if let Some(&mark) = self.marks.get(level) {
            self.egraph.backtrack(mark.egraph);
            self.arithmetic.backtrack(mark.arithmetic);
            if let Some(differences) = &mut self.differences {
                differences.distances.backtrack(mark.differences);
            }
            self.weights.backtrack(mark.weights);
            self.marks.truncate(level);
        }
        self.lowest_level = self.lowest_level.min(level);
    }

    /// The lowest level to which the search has gone back since the last call.
    pub(crate) fn take_lowest_level(&mut self) -> usize {
        std::mem::replace(&mut self.lowest_level, usize::MAX)
    }

    /// Passes on the new literals. The simplex runs only once the cheaper reasoning has nothing to add.
    pub(crate) fn propagate(&mut self, trail: &mut Trail, limits: &Limits) -> Result<(), Halt> {
        self.catch_up(trail);
        // What follows from a new node has to be undone no sooner than the node is entered again.
        self.egraph.take_in_new(trail)?;
        while self.marks.len() < trail.level() {
            self.marks.push(Mark {
                egraph: self.egraph.mark(),
                arithmetic: self.arithmetic.mark(),
                differences: self
                    .differences
                    .as_ref()
                    .map_or(0, |own| own.distances.mark()),
                weights: self.weights.mark(),
            });
        }
        self.weights.start(trail)?;
        while trail.theory_head < trail.clause_head {
            let lit = trail.lits[trail.theory_head];
            trail.theory_head += 1;
            self.weights.falsify(!lit, trail)?;
            let meanings = &self.meanings[lit.var()];
            for &atom in &meanings.equalities {
                self.egraph.assign(atom, trail)?;
            }
            if let Some(differences) = &mut self.differences {
                differences.distances.assign(lit, trail)?;
            } else if let Some(atom) = meanings.bound {
                self.arithmetic.assign(atom, lit, trail)?;
            }
        }
        if trail.theory_head == trail.lits.len() && self.differences.is_none() {
            self.arithmetic.check(trail, limits)
        } else {
            Ok(())
        }
    }

    /// The value of `var` that the simplex would not have to work for.
    pub(crate) fn phase(&self, var: usize) -> Option<bool> {
        let atom = self.meanings[var]
            .bound
            .filter(|_| self.differences.is_none())?;
        self.arithmetic.phase(atom)
    }
}

/// The reasons of the propagators, and then those of the theories.
pub(super) struct AllReasons<'a, R> {
    pub(super) propagators: &'a mut Propagators,
    pub(super) theories: &'a mut R,
}

impl<R: Reasons> Reasons for AllReasons<'_, R> {
    fn explain(&mut self, lit: Lit, cause: Cause, trail: &Trail, out: &mut Vec<Lit>) {
        match cause {
            Cause::Equality(atom) => self.propagators.egraph.explain_atom(atom, out),
            Cause::Arithmetic(number) => {
                out.extend(self.propagators.arithmetic.explanation(number))
            }
            Cause::Path(change) => {
                if let Some(differences) = &self.propagators.differences {
                    differences.distances.explain(change, out);
                }
            }
            Cause::Weights(number) => {
                self.propagators
                    .weights
                    .explain(number, Some(lit), trail, out)
            }
            _ => self.theories.explain(lit, cause, trail, out),
        }
    }
}
