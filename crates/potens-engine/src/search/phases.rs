//! Target phases and rephasing, after Biere and Fleury.
//!
//! In its stable mode the search aims at the longest assignment that has had no conflict. Now and then it forgets that
//! and its saved phases, so that it does not stay in one corner.

use crate::sat::Trail;

#[derive(Default)]
pub(super) struct Targets {
    phases: Vec<Option<bool>>,
    /// How many literals that assignment had.
    length: usize,
    rephasings: usize,
}

impl Targets {
    pub(super) fn phase(&self, var: usize) -> Option<bool> {
        *self.phases.get(var)?
    }

    /// Looks at the trail of a conflict.
    pub(super) fn note(&mut self, trail: &Trail) {
        if trail.settled().len() > self.length {
            self.length = trail.settled().len();
            self.phases.resize(trail.phases.len(), None);
            for lit in trail.settled() {
                self.phases[lit.var()] = Some(lit.is_positive());
            }
        }
    }

    pub(super) fn forget(&mut self) {
        self.phases.clear();
        self.length = 0;
    }

    /// Sets the saved phases to the targets, and every other time all to false or all to true.
    pub(super) fn rephase(&mut self, trail: &mut Trail) {
        self.rephasings += 1;
        if self.rephasings.is_multiple_of(2) {
            for (saved, target) in trail.phases.iter_mut().zip(&self.phases) {
                *saved = target.unwrap_or(*saved);
            }
        } else {
            trail.phases.fill(self.rephasings % 4 == 3);
        }
        self.forget();
    }
}
