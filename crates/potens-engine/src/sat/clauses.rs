//! Clauses and unit propagation.
//!
//! Long clauses lie one after another in an arena. Each is watched by its first two literals, and a watch carries a
//! blocking literal, so a satisfied clause is usually passed over without being read. Binary clauses are only watches.

use super::lit::Lit;
use super::log::Log;
use super::trail::{Cause, Conflict, Trail};

const BINARY: u32 = u32::MAX;
/// Before its literals, a clause has its length, its glue (0 if it is not learnt), how many reductions it is safe
/// from, and where its last watch was found. Going on from there keeps a very long clause from taking quadratic time.
const HEADER: usize = 4;
/// Learnt clauses that join at most this many levels are kept for ever.
const KEPT_GLUE: u32 = 2;
/// Up to this many, a clause that is used is safe from two reductions. Any other is safe from one.
const GOOD_GLUE: u32 = 6;

/// Whether a clause may be dropped, as a learnt one is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lifetime {
    Permanent,
    Forgettable,
}

#[derive(Clone, Copy)]
struct Watch {
    blocker: Lit,
    clause: u32,
}

#[derive(Default)]
pub(crate) struct Clauses {
    arena: Vec<Lit>,
    /// For each literal, the clauses to look at when it becomes false.
    watches: Vec<Vec<Watch>>,
    pub(crate) is_contradictory: bool,
    /// It is kept only for a proof.
    pub(crate) log: Option<Box<Log>>,
}

impl Clauses {
    pub(crate) fn add_variable(&mut self) {
        self.watches.extend([Vec::new(), Vec::new()]);
    }

    #[inline]
    pub(crate) fn lits(&self, clause: u32) -> &[Lit] {
        let start = clause as usize;
        &self.arena[start + HEADER..][..self.arena[start].index()]
    }

    /// Notes that a conflict has needed `clause`. Its glue may have fallen since it was learnt.
    pub(crate) fn mark_used(&mut self, clause: u32, glue_of: impl FnOnce(&[Lit]) -> u32) {
        let (start, old) = (clause as usize, self.arena[clause as usize + 1].0);
        if old > KEPT_GLUE {
            let glue = glue_of(self.lits(clause)).clamp(1, old);
            self.arena[start + 1] = Lit(glue);
            self.arena[start + 2] = Lit(if glue <= GOOD_GLUE { 2 } else { 1 });
        }
    }

    /// Stores a clause of two or more literals, and gives the cause for its first.
    pub(crate) fn attach(&mut self, lits: &[Lit], glue: u32) -> Cause {
        let clause = if lits.len() == 2 {
            BINARY
        } else {
            u32::try_from(self.arena.len()).expect("the clauses fit the arena")
        };
        self.watches[lits[0].index()].push(Watch {
            blocker: lits[1],
            clause,
        });
        self.watches[lits[1].index()].push(Watch {
            blocker: lits[0],
            clause,
        });
        if clause == BINARY {
            return Cause::Binary(lits[1]);
        }
        self.arena
            .extend([Lit(lits.len() as u32), Lit(glue), Lit(0), Lit(2)]);
        self.arena.extend_from_slice(lits);
        Cause::Clause(clause)
    }

    /// Adds a clause at any point of the search, going back as far as it has to.
    pub(crate) fn add(&mut self, trail: &mut Trail, given: &[Lit], lifetime: Lifetime) {
        let mut lits: smallvec::SmallVec<[Lit; 8]> = given
            .iter()
            .copied()
            .filter(|&lit| trail.root_value(lit) != Some(false))
            .collect();
        lits.sort_unstable();
        lits.dedup();
        if lits.windows(2).any(|pair| pair[0] == !pair[1])
            || lits.iter().any(|&lit| trail.root_value(lit) == Some(true))
        {
            return;
        }
        if let Some(log) = &mut self.log {
            let id = log.shorten(given, &lits);
            log.adopt(id);
        }
        if trail.level() > 0 {
            lits.sort_by_key(|&lit| {
                if trail.is_false(lit) {
                    (1, usize::MAX - trail.level_of(lit))
                } else {
                    (0, 0)
                }
            });
        }
        match lits[..] {
            [] => self.is_contradictory = true,
            [only] => trail.assign_unit(only),
            [first, second, ..] => {
                let glue = match lifetime {
                    Lifetime::Permanent => 0,
                    Lifetime::Forgettable => lits.len() as u32,
                };
                let cause = self.attach(&lits, glue);
                if trail.is_false(second) {
                    let level = trail.level_of(second);
                    trail.backtrack(
                        level
                            - usize::from(trail.is_false(first) && trail.level_of(first) == level),
                    );
                    if trail.is_false(second) && trail.value(first).is_none() {
                        trail.assign(first, cause);
                    }
                }
            }
        }
    }

    pub(crate) fn propagate(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        while let Some(&lit) = trail.lits.get(trail.clause_head) {
            trail.clause_head += 1;
            let mut watches = std::mem::take(&mut self.watches[(!lit).index()]);
            let result = self.visit(trail, !lit, &mut watches);
            self.watches[(!lit).index()] = watches;
            result?;
        }
        Ok(())
    }

    #[inline]
    fn visit(
        &mut self,
        trail: &mut Trail,
        falsified: Lit,
        watches: &mut Vec<Watch>,
    ) -> Result<(), Conflict> {
        let (mut kept, mut next, mut result) = (0, 0, Ok(()));
        while let Some(&watch) = watches.get(next) {
            watches[kept] = watch;
            (kept, next) = (kept.wrapping_add(1), next.wrapping_add(1));
            match trail.value(watch.blocker) {
                Some(true) => continue,
                None if watch.clause == BINARY => {
                    trail.assign(watch.blocker, Cause::Binary(falsified));
                    continue;
                }
                Some(false) if watch.clause == BINARY => {
                    result = Err(vec![!falsified, !watch.blocker]);
                    break;
                }
                _ => {}
            }
            let (start, length) = (
                watch.clause as usize + HEADER,
                self.arena[watch.clause as usize].index(),
            );
            let [resume, lits @ ..] = &mut self.arena[start - 1..start + length] else {
                continue;
            };
            if lits[0] == falsified {
                lits.swap(0, 1);
            }
            let first = lits[0];
            watches[kept - 1].blocker = first;
            if trail.is_true(first) {
                continue;
            }
            let open_in = |from: usize, to: usize| {
                lits[from..to]
                    .iter()
                    .position(|&lit| !trail.is_false(lit))
                    .map(|at| from + at)
            };
            if let Some(place) =
                open_in(resume.index(), length).or_else(|| open_in(2, resume.index()))
            {
                *resume = Lit(place as u32);
                lits.swap(1, place);
                self.watches[lits[1].index()].push(Watch {
                    blocker: first,
                    clause: watch.clause,
                });
                kept -= 1;
            } else if trail.is_false(first) {
                result = Err(lits.iter().map(|&lit| !lit).collect());
                break;
            } else {
                trail.assign(first, Cause::Clause(watch.clause));
            }
        }
        watches.drain(kept..next);
        result
    }

    /// Drops satisfied clauses and the worse half of the unused learnt ones. The trail must be at level 0, propagated.
    pub(crate) fn reduce(&mut self, trail: &Trail) {
        let old = std::mem::take(&mut self.arena);
        let starts = std::iter::successors(Some(0).filter(|_| !old.is_empty()), |&start| {
            Some(start + HEADER + old[start].index()).filter(|&next| next < old.len())
        });
        let quality = |start: usize| (old[start + 1].0, old[start].0, std::cmp::Reverse(start));
        let is_candidate = |&start: &usize| old[start + 1].0 > KEPT_GLUE && old[start + 2].0 == 0;
        let mut qualities: Vec<_> = starts.clone().filter(is_candidate).map(quality).collect();
        qualities.sort_unstable();
        let worst_kept = qualities.get(qualities.len() / 2).copied();
        for (lit, watches) in self.watches.iter_mut().enumerate() {
            watches.retain(|watch| {
                watch.clause == BINARY
                    && trail.value(watch.blocker).is_none()
                    && trail.value(Lit(lit as u32)).is_none()
            });
        }
        let mut open = Vec::new();
        for start in
            starts.filter(|start| !is_candidate(start) || Some(quality(*start)) <= worst_kept)
        {
            let lits = &old[start + HEADER..][..old[start].index()];
            if !lits.iter().any(|&lit| trail.is_true(lit)) {
                open.clear();
                open.extend(lits.iter().filter(|&&lit| !trail.is_false(lit)));
                if let Some(log) = self.log.as_mut().filter(|_| open.len() < lits.len()) {
                    log.shorten(lits, &open);
                }
                if let Cause::Clause(clause) = self.attach(&open, old[start + 1].0) {
                    self.arena[clause as usize + 2] = Lit(old[start + 2].0.saturating_sub(1));
                }
            }
        }
    }
}
