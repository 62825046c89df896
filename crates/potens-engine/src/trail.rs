//! The partial assignment, and why each literal is in it.

use crate::lit::Lit;
use crate::order::Order;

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
    /// The pseudo-Boolean constraint with this number.
    Weights(u32),
}

#[derive(Clone, Copy)]
pub(crate) struct Assigned {
    pub(crate) level: u32,
    pub(crate) position: u32,
    pub(crate) cause: Cause,
}

/// True literals that cannot all hold.
pub(crate) type Conflict = Vec<Lit>;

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
    /// How many literals the theories have seen.
    pub(crate) theory_head: usize,
    /// The lowest level since the theories last looked.
    pub(crate) lowest_level: usize,
}

impl Trail {
    pub(crate) fn new() -> Trail {
        let (values, info, lits, level_starts, phases) = Default::default();
        Trail {
            values,
            info,
            lits,
            level_starts,
            phases,
            order: Order::new(),
            clause_head: 0,
            theory_head: 0,
            lowest_level: 0,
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

    pub(crate) fn open_level(&mut self) {
        self.level_starts.push(self.lits.len());
    }

    pub(crate) fn backtrack(&mut self, level: usize) {
        let Some(&start) = self.level_starts.get(level) else {
            return;
        };
        for lit in self.lits.drain(start..).rev() {
            self.values[lit.index()] = None;
            self.values[(!lit).index()] = None;
            self.phases[lit.var()] = lit.is_positive();
            self.order.insert(lit.var());
        }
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
