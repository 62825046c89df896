//! The partial assignment, and why each literal is in it.
//!
//! Levels grow along the trail, with one exception. A *late unit* is a fact that turns up during the search. It gets
//! level 0 where it stands, and backtracking moves it down, so that it costs no restart.

use super::lit::Lit;
use super::vsids::Order;

/// Why a literal is true.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    Decision,
    /// The clause at this place of the arena.
    Clause(u32),
    /// A binary clause, whose other literal is this one.
    Binary(Lit),
    /// The equality atom with this number.
    Equality(u32),
    /// The stored explanation with this number.
    Arithmetic(u32),
    /// The path that this change of the graph of differences made.
    Path(u32),
    /// The pseudo-Boolean constraint with this number.
    Weights(u32),
    /// A theory, which is asked for the reason when that is needed.
    Theory,
}

#[derive(Clone, Copy)]
pub(crate) struct Assigned {
    pub(crate) level: u32,
    pub(crate) position: u32,
    pub(crate) cause: Cause,
}

/// True literals that cannot all hold.
pub(crate) type Conflict = Vec<Lit>;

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

pub(crate) struct Trail {
    values: Vec<Option<bool>>,
    pub(crate) info: Vec<Assigned>,
    pub(crate) lits: Vec<Lit>,
    level_starts: Vec<usize>,
    /// The last value of each variable.
    pub(crate) phases: Vec<bool>,
    pub(crate) order: Order,
    /// How many literals the clauses have seen.
    pub(crate) clause_head: usize,
    /// How many literals the propagators have seen.
    pub(crate) theory_head: usize,
    /// The lowest level since the propagators last looked.
    pub(crate) lowest_level: usize,
    has_late_units: bool,
}

impl Trail {
    pub(crate) fn new() -> Trail {
        Trail {
            values: Vec::new(),
            info: Vec::new(),
            lits: Vec::new(),
            level_starts: Vec::new(),
            phases: Vec::new(),
            order: Order::new(),
            clause_head: 0,
            theory_head: 0,
            lowest_level: 0,
            has_late_units: false,
        }
    }

    pub(crate) fn add_variable(&mut self) -> Lit {
        self.values.extend([None, None]);
        self.info.push(Assigned {
            level: 0,
            position: 0,
            cause: Cause::Decision,
        });
        self.phases.push(false);
        self.order.add_variable();
        Lit::positive(self.info.len() - 1)
    }

    #[inline]
    pub(crate) fn value(&self, lit: Lit) -> Option<bool> {
        self.values[lit.index()]
    }

    #[inline]
    pub(crate) fn is_true(&self, lit: Lit) -> bool {
        self.value(lit) == Some(true)
    }

    #[inline]
    pub(crate) fn is_false(&self, lit: Lit) -> bool {
        self.value(lit) == Some(false)
    }

    /// The value that `lit` has for good.
    pub(crate) fn root_value(&self, lit: Lit) -> Option<bool> {
        self.value(lit).filter(|_| self.level_of(lit) == 0)
    }

    #[inline]
    pub(crate) fn level(&self) -> usize {
        self.level_starts.len()
    }

    #[inline]
    pub(crate) fn level_of(&self, lit: Lit) -> usize {
        self.info[lit.var()].level as usize
    }

    #[inline]
    pub(crate) fn assign(&mut self, lit: Lit, cause: Cause) {
        debug_assert_eq!(self.value(lit), None);
        self.values[lit.index()] = Some(true);
        self.values[(!lit).index()] = Some(false);
        self.info[lit.var()] = Assigned {
            level: self.level() as u32,
            position: self.lits.len() as u32,
            cause,
        };
        self.lits.push(lit);
    }

    /// Makes `lit` true for good. It must not be false for good.
    pub(crate) fn assign_unit(&mut self, lit: Lit) {
        if self.is_false(lit) {
            self.backtrack(self.level_of(lit) - 1);
        }
        if !self.is_true(lit) {
            self.assign(lit, Cause::Decision);
        }
        let info = &mut self.info[lit.var()];
        (info.level, info.cause) = (0, Cause::Decision);
        self.has_late_units |= self.level() > 0;
    }

    /// The literals from before the last decision.
    pub(crate) fn settled(&self) -> &[Lit] {
        &self.lits[..self.level_starts.last().copied().unwrap_or(0)]
    }

    pub(crate) fn open_level(&mut self) {
        self.level_starts.push(self.lits.len());
    }

    pub(crate) fn backtrack(&mut self, level: usize) {
        let Some(&start) = self.level_starts.get(level) else {
            return;
        };
        let mut units = Vec::new();
        for lit in self.lits.drain(start..).rev() {
            if self.has_late_units && self.info[lit.var()].level == 0 {
                units.push(lit);
                continue;
            }
            self.values[lit.index()] = None;
            self.values[(!lit).index()] = None;
            self.phases[lit.var()] = lit.is_positive();
            self.order.insert(lit.var());
        }
        for lit in units.into_iter().rev() {
            self.info[lit.var()].position = self.lits.len() as u32;
            self.lits.push(lit);
        }
        self.has_late_units &= level > 0;
        self.level_starts.truncate(level);
        self.clause_head = self.clause_head.min(start);
        self.theory_head = self.theory_head.min(start);
        self.lowest_level = self.lowest_level.min(level);
    }

    /// The most active unassigned variable.
    pub(crate) fn next_variable(&mut self) -> Option<usize> {
        while self.lits.len() < self.info.len() {
            let var = self.order.pop()?;
            if self.value(Lit::positive(var)).is_none() {
                return Some(var);
            }
        }
        None
    }
}
