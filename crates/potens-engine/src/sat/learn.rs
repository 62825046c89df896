//! Learning from a conflict.
//!
//! Resolving the conflict with the causes of its literals, back to the first point at which one literal of the last
//! level is left, gives a clause that is unit after backjumping. Literals that the others imply are then dropped.

use super::clauses::Clauses;
use super::lit::Lit;
use super::trail::{Cause, Conflict, Trail};

/// How far to look for a proof that a literal is redundant.
const DEEPEST: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    None,
    Implied,
    Needed,
}

#[derive(Default)]
pub(crate) struct Learner {
    marks: Vec<Mark>,
    marked: Vec<usize>,
    causes: Vec<Lit>,
    /// The levels in the clause.
    levels: Levels,
}

/// A set of levels that is quick to make anew.
#[derive(Default)]
struct Levels {
    stamps: Vec<u64>,
    clock: u64,
}

impl Levels {
    /// Becomes the set of the levels of `lits`, and gives its size: their glue.
    fn fill(&mut self, lits: &[Lit], trail: &Trail) -> u32 {
        self.clock += 1;
        self.stamps
            .resize(self.stamps.len().max(trail.level() + 1), 0);
        let is_new = |&&lit: &&Lit| {
            std::mem::replace(&mut self.stamps[trail.level_of(lit)], self.clock) != self.clock
        };
        lits.iter().filter(is_new).count() as u32
    }

    fn contains(&self, level: usize) -> bool {
        self.stamps[level] == self.clock
    }
}

/// Explains the literals that no clause has made true.
pub(crate) trait Reasons {
    /// Adds to `out` the true literals that made `lit` true, by way of `cause`.
    fn explain(&mut self, lit: Lit, cause: Cause, trail: &Trail, out: &mut Vec<Lit>);
}

/// Adds to `out` the true literals that made `lit` true.
fn explain(
    lit: Lit,
    trail: &Trail,
    clauses: &Clauses,
    reasons: &mut impl Reasons,
    out: &mut Vec<Lit>,
) {
    match trail.info[lit.var()].cause {
        Cause::Decision => {}
        Cause::Binary(other) => out.push(!other),
        Cause::Clause(clause) => out.extend(
            clauses
                .lits(clause)
                .iter()
                .filter(|&&other| other != lit)
                .map(|&other| !other),
        ),
        cause => reasons.explain(lit, cause, trail, out),
    }
}

impl Clauses {
    /// Records that `clause` follows from `conflict`, if there is a log.
    fn record(
        &mut self,
        clause: &[Lit],
        conflict: &[Lit],
        trail: &Trail,
        reasons: &mut impl Reasons,
    ) {
        if let Some(mut log) = self.log.take() {
            let causes = |lit, out: &mut Vec<Lit>| explain(lit, trail, self, reasons, out);
            let id = log.derive(clause, conflict, trail, causes);
            log.adopt(id);
            log.last = Some(id);
            self.log = Some(log);
        }
    }

    /// Records why each literal is true for good, if there is a log. Its reason may be dropped after that.
    pub(crate) fn record_units(&mut self, trail: &Trail, reasons: &mut impl Reasons) {
        if let Some(mut log) = self.log.take() {
            log.derive_units(trail, |lit, out| explain(lit, trail, self, reasons, out));
            self.log = Some(log);
        }
    }

    /// Records that the assumptions of `core` cannot all hold. The first is false.
    pub(crate) fn record_core(&mut self, core: &[Lit], trail: &Trail, reasons: &mut impl Reasons) {
        if self.log.is_some() {
            self.record_units(trail, reasons);
            let (clause, denied): (Vec<Lit>, _) =
                (core.iter().map(|&lit| !lit).collect(), !core[0]);
            let mut conflict = vec![core[0]];
            if core.contains(&denied) || trail.level_of(denied) == 0 {
                conflict.push(denied);
            } else {
                explain(denied, trail, self, reasons, &mut conflict);
            }
            self.record(&clause, &conflict, trail, reasons);
        }
    }
}

impl Learner {
    fn mark(&mut self, lit: Lit, mark: Mark) {
        self.marks[lit.var()] = mark;
        self.marked.push(lit.var());
    }

    fn clear(&mut self, trail: &Trail) {
        self.marked
            .drain(..)
            .for_each(|var| self.marks[var] = Mark::None);
        self.marks.resize(trail.info.len(), Mark::None);
    }

    /// Learns a clause, backjumps and asserts it. Gives its glue, or `None` if the conflict needs no decision.
    pub(crate) fn learn(
        &mut self,
        conflict: Conflict,
        trail: &mut Trail,
        clauses: &mut Clauses,
        reasons: &mut impl Reasons,
    ) -> Option<u32> {
        let levels = conflict.iter().map(|&lit| trail.level_of(lit));
        let Some(level) = levels.max().filter(|&level| level > 0) else {
            clauses.record(&[], &conflict, trail, reasons);
            return None;
        };
        let recorded = clauses.log.as_ref().map(|_| conflict.clone());
        self.clear(trail);
        let (mut learnt, mut open, mut position, mut causes) =
            (vec![Lit::TRUE], 0, trail.lits.len(), conflict);
        loop {
            for lit in causes.drain(..) {
                debug_assert!(trail.is_true(lit));
                if self.marks[lit.var()] == Mark::None && trail.level_of(lit) > 0 {
                    self.mark(lit, Mark::Implied);
                    trail.order.bump(lit.var());
                    if trail.level_of(lit) == level {
                        open += 1
                    } else {
                        learnt.push(!lit)
                    }
                }
            }
            position = trail.lits[..position]
                .iter()
                .rposition(|lit| self.marks[lit.var()] != Mark::None)
                .expect("a literal of the last level is left");
            let lit = trail.lits[position];
            open -= 1;
            if open == 0 {
                learnt[0] = !lit;
                break;
            }
            if let Cause::Clause(clause) = trail.info[lit.var()].cause {
                clauses.mark_used(clause, |lits| self.levels.fill(lits, trail));
            }
            explain(lit, trail, clauses, reasons, &mut causes);
        }
        self.levels.fill(&learnt, trail);
        let first = learnt[0];
        learnt.retain(|&lit| lit == first || !self.is_implied(!lit, 0, trail, clauses, reasons));
        let glue = self.levels.fill(&learnt, trail);
        if let Some(conflict) = recorded {
            clauses.record(&learnt, &conflict, trail, reasons);
        }
        let Some(second) = (1..learnt.len()).max_by_key(|&place| trail.level_of(learnt[place]))
        else {
            trail.backtrack(0);
            trail.assign(first, Cause::Decision);
            return Some(glue);
        };
        learnt.swap(1, second);
        trail.backtrack(trail.level_of(learnt[1]));
        trail.assign(first, clauses.attach(&learnt, glue));
        Some(glue)
    }

    /// Whether the causes of `lit` are all in the clause, or implied by it in turn.
    fn is_implied(
        &mut self,
        lit: Lit,
        depth: usize,
        trail: &Trail,
        clauses: &Clauses,
        reasons: &mut impl Reasons,
    ) -> bool {
        if trail.info[lit.var()].cause == Cause::Decision
            || depth > DEEPEST
            || !self.levels.contains(trail.level_of(lit))
        {
            return false;
        }
        let start = self.causes.len();
        explain(lit, trail, clauses, reasons, &mut self.causes);
        let is_implied = (start..self.causes.len()).all(|place| {
            let cause = self.causes[place];
            if self.marks[cause.var()] == Mark::None && trail.level_of(cause) > 0 {
                let mark = if self.is_implied(cause, depth + 1, trail, clauses, reasons) {
                    Mark::Implied
                } else {
                    Mark::Needed
                };
                self.mark(cause, mark);
            }
            self.marks[cause.var()] != Mark::Needed
        });
        self.causes.truncate(start);
        is_implied
    }

    /// The assumptions that make the assumption `failed` false, and `failed` itself.
    pub(crate) fn core(
        &mut self,
        failed: Lit,
        trail: &Trail,
        clauses: &Clauses,
        reasons: &mut impl Reasons,
    ) -> Vec<Lit> {
        self.clear(trail);
        let (mut core, mut open) = (vec![failed], vec![!failed]);
        while let Some(lit) = open.pop() {
            if self.marks[lit.var()] == Mark::None && trail.level_of(lit) > 0 {
                self.mark(lit, Mark::Implied);
                core.extend(Some(lit).filter(|lit| trail.info[lit.var()].cause == Cause::Decision));
                explain(lit, trail, clauses, reasons, &mut open);
            }
        }
        core
    }
}
