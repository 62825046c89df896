//! Hands the trail's literals to the theories, and takes them back.

use potens_core::Limits;
use smallvec::SmallVec;

use crate::arithmetic::{self, Arithmetic};
use crate::congruence::Congruence;
use crate::trail::{Conflict, Trail};
use crate::weights::Weights;

/// Why propagation ended early.
pub(crate) enum Halt {
    Conflict(Conflict),
    Stopped,
}

impl From<Conflict> for Halt {
    fn from(conflict: Conflict) -> Halt {
        Halt::Conflict(conflict)
    }
}

/// What a propositional variable means.
#[derive(Default)]
pub(crate) struct Meanings {
    pub(crate) equalities: SmallVec<[u32; 2]>,
    pub(crate) bound: Option<u32>,
}

pub(crate) struct Theories {
    pub(crate) congruence: Congruence,
    pub(crate) arithmetic: Arithmetic,
    pub(crate) weights: Weights,
    pub(crate) meanings: Vec<Meanings>,
    /// Where each theory was when it entered each level.
    marks: Vec<(usize, arithmetic::Mark, usize)>,
}

impl Theories {
    pub(crate) fn new() -> Theories {
        let (arithmetic, weights, meanings, marks) = Default::default();
        Theories {
            congruence: Congruence::new(),
            arithmetic,
            weights,
            meanings,
            marks,
        }
    }

    pub(crate) fn add_variable(&mut self) {
        self.meanings.push(Meanings::default());
    }

    /// Undoes what the trail has undone.
    pub(crate) fn catch_up(&mut self, trail: &mut Trail) {
        if let Some(&(congruence, arithmetic, weights)) = self.marks.get(trail.lowest_level) {
            self.congruence.backtrack(congruence);
            self.arithmetic.backtrack(arithmetic);
            self.weights.backtrack(weights);
            self.marks.truncate(trail.lowest_level);
        }
        trail.lowest_level = usize::MAX;
    }

    /// Passes on the new literals. The simplex runs only once the cheaper reasoning has nothing to add.
    pub(crate) fn propagate(&mut self, trail: &mut Trail, limits: &Limits) -> Result<(), Halt> {
        self.catch_up(trail);
        self.congruence.close(trail)?;
        self.weights.start(trail)?;
        while trail.theory_head < trail.clause_head {
            let lit = trail.lits[trail.theory_head];
            trail.theory_head += 1;
            while self.marks.len() < trail.level() {
                self.marks.push((
                    self.congruence.mark(),
                    self.arithmetic.mark(),
                    self.weights.mark(),
                ));
            }
            self.weights.falsify(!lit, trail)?;
            let meanings = &self.meanings[lit.var()];
            for &atom in &meanings.equalities {
                self.congruence.assign(atom, trail)?;
            }
            if let Some(atom) = meanings.bound {
                self.arithmetic.assign(atom, lit, trail)?;
            }
        }
        if trail.theory_head == trail.lits.len() {
            self.arithmetic.check(trail, limits)
        } else {
            Ok(())
        }
    }

    /// The value of `var` that the simplex would not have to work for.
    pub(crate) fn phase(&self, var: usize) -> Option<bool> {
        self.arithmetic.phase(self.meanings[var].bound?)
    }
}
