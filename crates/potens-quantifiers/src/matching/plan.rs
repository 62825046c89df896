//! Plans: the orders in which a clause's variables are bound, and how eager to be about what each finds.
//!
//! Each instance has a *level*: the generation of its newest term, plus what its plan charges. A round adds only the
//! instances near the lowest level. So those that conflict or propagate come first, then those of triggers, and then those
//! that enumeration finds. A matching loop climbs in level, and starves nothing.

use potens_core::{Op, Sort, SortKind, Term, TermSet, Terms};

use super::program::{Node, Program, Register, is_uninterpreted};
use super::triggers::{bound_by, has_table, infer, shifted_variable};

use crate::clauses::Clause;
use crate::levels::Level;
use crate::snapshot::Head;

/// A longer plan is not run. Running one recurses on its steps.
const MOST_STEPS: usize = 200;
/// What an instance with new terms pays, beyond one without.
const NEW_TERMS: Level = 2;
/// What enumeration pays where there are triggers to try first.
const LAST_RESORT: Level = 8;

/// What a row of a table has to have at one argument.
pub(super) enum Slot {
    Any,
    /// Anything, which goes into this register.
    Bind(Register),
    /// What an earlier argument has put into this register.
    Repeat(Register),
    /// The value that this code gives.
    Equal(Vec<Register>),
}

/// What a row has to have as its result.
#[derive(Clone, Copy)]
pub(super) enum Wanted {
    Any,
    True,
    Register(Register),
}

pub(super) enum Instruction {
    Scan {
        head: Head,
        slots: Vec<Slot>,
        result: Wanted,
    },
    Enumerate {
        variable: Register,
        sort: Sort,
    },
    /// Binds `variable` to the value of `sum`, less the term `offset`, which this code evaluates.
    Subtract {
        variable: Register,
        sum: Register,
        offset: Term,
        code: Vec<Register>,
    },
    /// Goes on only if the literal that this code evaluates is not true.
    Check(Vec<Register>),
}

pub(crate) struct Plan {
    pub(super) steps: Vec<Instruction>,
    /// Whether a relation is false where its table is silent. Otherwise it is not known there.
    pub(super) is_complete: bool,
    /// Whether it tries every value of its variables that the candidate has, and that is every value.
    pub(super) is_exhaustive: bool,
    /// Whether it enumerates terms of a sort that is not declared.
    pub(crate) is_endless: bool,
    /// Whether it binds its variables by triggers.
    pub(crate) is_trigger: bool,
    /// The level of an instance over the oldest terms, that has no new term.
    pub(crate) floor: Level,
    /// What a new term adds to that.
    pub(crate) surcharge: Level,
}

impl Plan {
    /// The tables that it scans. It has no match unless each has a row.
    pub(crate) fn tables(&self) -> impl Iterator<Item = Head> {
        self.steps.iter().filter_map(|step| match step {
            Instruction::Scan { head, .. } => Some(*head),
            _ => None,
        })
    }

    /// Whether only a new row gives it a new match.
    pub(crate) fn is_incremental(&self) -> bool {
        let enumerates = |step: &Instruction| matches!(step, Instruction::Enumerate { .. });
        self.is_trigger && !self.is_complete && !self.steps.iter().any(enumerates)
    }
}

pub(super) struct Planner<'a> {
    program: &'a mut Program,
    clause: &'a Clause,
    depth: usize,
    steps: Vec<Instruction>,
    unbound: Vec<Term>,
    unchecked: Vec<Term>,
}

fn is_declared(terms: &Terms, sort: Sort) -> bool {
    matches!(
        terms.kind(sort),
        SortKind::Declared(_) | SortKind::Enumeration(..)
    )
}

/// Whether evaluating `literal` takes a search or builds terms.
fn is_dear(terms: &Terms, literal: Term) -> bool {
    let mut is_dear = false;
    terms.walk(&[literal], &mut TermSet::default(), |part| {
        is_dear |= !terms.is_closed(part)
            && matches!(terms.op(part), Op::Forall | Op::Lambda | Op::Card | Op::Sum);
        !terms.is_closed(part)
    });
    is_dear
}

impl<'a> Planner<'a> {
    pub(super) fn new(program: &'a mut Program, clause: &'a Clause, depth: usize) -> Planner<'a> {
        Planner {
            program,
            clause,
            depth,
            steps: Vec::new(),
            unbound: Vec::new(),
            unchecked: Vec::new(),
        }
    }

    fn begin(&mut self, terms: &mut Terms) {
        self.unbound.clone_from(&self.clause.variables);
        self.unchecked.clone_from(&self.clause.literals);
        self.check_ready(terms);
    }

    fn is_ready(&self, terms: &Terms, term: Term) -> bool {
        !terms
            .free_variables(term)
            .iter()
            .any(|free| self.unbound.contains(free))
    }

    /// Checks the literals whose variables are bound. The dear ones wait until all variables are.
    fn check_ready(&mut self, terms: &mut Terms) {
        let is_due = |&literal: &Term| {
            self.unbound.is_empty() || (self.is_ready(terms, literal) && !is_dear(terms, literal))
        };
        let (mut due, rest): (Vec<Term>, Vec<Term>) =
            self.unchecked.iter().partition(|literal| is_due(literal));
        due.sort_by_cached_key(|&literal| is_dear(terms, literal));
        self.unchecked = rest;
        for literal in due {
            self.steps.push(Instruction::Check(
                self.program.code(terms, literal, self.depth),
            ));
        }
    }

    /// Searches the table of `pattern`. Gives the arguments that have unbound variables still, each with its register.
    fn scan(&mut self, terms: &mut Terms, pattern: Term, result: Wanted) -> Vec<(Term, Register)> {
        let mut slots = Vec::new();
        let mut inner = Vec::new();
        let mut bound_here = Vec::new();
        for arg in terms.args(pattern).to_vec() {
            let is_foreign = |free: &Term| {
                !self.clause.variables.contains(free) && !self.program.registers.contains_key(free)
            };
            slots.push(if terms.free_variables(arg).iter().any(is_foreign) {
                Slot::Any
            } else if self.is_ready(terms, arg) {
                Slot::Equal(self.program.code(terms, arg, self.depth))
            } else if bound_here.contains(&arg) {
                Slot::Repeat(self.program.variable(arg))
            } else if self.unbound.contains(&arg) {
                bound_here.push(arg);
                Slot::Bind(self.program.variable(arg))
            } else {
                let register = self.program.add(Node::Bound);
                inner.push((arg, register));
                Slot::Bind(register)
            });
        }
        self.unbound
            .retain(|variable| !bound_here.contains(variable));
        self.steps.push(Instruction::Scan {
            head: Head::of(terms, pattern),
            slots,
            result,
        });
        inner
    }

    /// Binds the variable of `sum`, whose value is in `register`, if that can be done by subtracting.
    fn subtract(&mut self, terms: &mut Terms, sum: Term, register: Register) {
        if let Some(variable) = shifted_variable(terms, sum, &self.unbound) {
            let zero = terms.int(0);
            let offset = terms.instantiate(sum, &[(variable, zero)]);
            let code = self.program.code(terms, offset, self.depth);
            self.unbound.retain(|&other| other != variable);
            self.steps.push(Instruction::Subtract {
                variable: self.program.variable(variable),
                sum: register,
                offset,
                code,
            });
        }
    }

    fn enumerate_rest(&mut self, terms: &mut Terms) {
        while !self.unbound.is_empty() {
            let uses = |variable: &Term| {
                self.unchecked
                    .iter()
                    .filter(|&&literal| terms.free_variables(literal).contains(variable))
                    .count()
            };
            let place = (0..self.unbound.len())
                .rev()
                .max_by_key(|&place| uses(&self.unbound[place]))
                .unwrap_or(0);
            let variable = self.unbound.remove(place);
            self.steps.push(Instruction::Enumerate {
                variable: self.program.variable(variable),
                sort: terms.sort(variable),
            });
            self.check_ready(terms);
        }
    }

    /// The steps that match `trigger`. `None` if it binds no variable.
    fn match_steps(&mut self, terms: &mut Terms, trigger: &[Term]) -> Option<Vec<Instruction>> {
        let binds = |&part: &Term| {
            has_table(terms, part) && !bound_by(terms, part, &self.clause.variables).0.is_empty()
        };
        if !trigger.iter().any(binds) {
            return None;
        }
        self.begin(terms);
        let mut open: Vec<(Term, Wanted)> = trigger
            .iter()
            .rev()
            .map(|&part| (part, Wanted::Any))
            .collect();
        while let Some((pattern, result)) = open.pop() {
            if has_table(terms, pattern) && self.steps.len() <= MOST_STEPS {
                let inner = self.scan(terms, pattern, result);
                open.extend(
                    inner
                        .into_iter()
                        .rev()
                        .map(|(arg, register)| (arg, Wanted::Register(register))),
                );
            } else if let Wanted::Register(register) = result {
                self.subtract(terms, pattern, register);
            }
            // A variable that only an inner pattern checks must not be let through before it.
            if open.is_empty() || !self.unbound.is_empty() {
                self.check_ready(terms);
            }
        }
        self.enumerate_rest(terms);
        Some(std::mem::take(&mut self.steps))
    }

    /// The steps that try every binding under which no literal is true. A negated relation is false only on its rows.
    fn model_steps(&mut self, terms: &mut Terms) -> Vec<Instruction> {
        self.begin(terms);
        loop {
            // A row stands for all sets with the same members, whatever their sizes.
            let is_set = |&variable: &Term| terms.is_set(terms.sort(variable));
            let waits_for_set = |atom: Term| {
                terms
                    .args(atom)
                    .iter()
                    .any(|arg| is_set(arg) && self.unbound.contains(arg))
            };
            let worth = |&literal: &Term| {
                let (atom, false) = terms.unsigned(literal) else {
                    return None;
                };
                let args = terms.args(atom).iter();
                let new = args
                    .clone()
                    .filter(|arg| self.unbound.contains(arg))
                    .count();
                let known = args.filter(|&&arg| self.is_ready(terms, arg)).count();
                (is_uninterpreted(terms, atom) && new > 0 && !waits_for_set(atom))
                    .then_some(((known.min(1), new), atom))
            };
            let Some((_, atom)) = self.unchecked.iter().filter_map(worth).max() else {
                break;
            };
            self.scan(terms, atom, Wanted::True);
            self.check_ready(terms);
        }
        self.enumerate_rest(terms);
        std::mem::take(&mut self.steps)
    }

    /// The plan that looks for a binding at which a clause of a nested quantifier is false.
    pub(super) fn nested_plan(&mut self, terms: &mut Terms) -> Plan {
        let mut steps = self.model_steps(terms);
        let is_short = steps.len() <= MOST_STEPS;
        steps.truncate(MOST_STEPS);
        Plan {
            steps: if is_short {
                steps
            } else {
                vec![Instruction::Check(self.program.code(
                    terms,
                    Term::TRUE,
                    self.depth,
                ))]
            },
            is_complete: true,
            is_exhaustive: is_short
                && self
                    .clause
                    .variables
                    .iter()
                    .all(|&variable| is_declared(terms, terms.sort(variable))),
            is_endless: false,
            is_trigger: false,
            floor: 0,
            surcharge: 0,
        }
    }

    pub(super) fn plans(&mut self, terms: &mut Terms) -> Vec<Plan> {
        let clause = self.clause;
        let mut open = terms.subterms(&clause.literals);
        open.retain(|&part| !terms.is_closed(part));
        let has_function = open
            .iter()
            .any(|&part| has_table(terms, part) && terms.sort(part) != Sort::BOOL);
        let is_arithmetic = !open.iter().any(|&part| has_table(terms, part));
        let mut triggered: Vec<Vec<Instruction>> = clause
            .patterns
            .iter()
            .filter_map(|pattern| self.match_steps(terms, pattern))
            .collect();
        let is_relational = !has_function && triggered.is_empty();
        if triggered.is_empty() {
            triggered = infer(terms, clause)
                .iter()
                .filter_map(|trigger| self.match_steps(terms, trigger))
                .collect();
        }
        let steps = self.model_steps(terms);
        let is_endless = |step: &Instruction| matches!(step, Instruction::Enumerate { sort, .. } if !is_declared(terms, *sort) && !terms.is_set(*sort));
        let enumerates = steps
            .iter()
            .any(|step| matches!(step, Instruction::Enumerate { .. }));
        let (floor, surcharge) = match (is_relational, triggered.is_empty()) {
            _ if is_arithmetic && steps.iter().any(is_endless) => (LAST_RESORT, 0),
            (true, _) if !enumerates => (0, NEW_TERMS),
            (true, true) => (0, NEW_TERMS),
            (true, false) if steps.iter().any(is_endless) => (NEW_TERMS + 1, NEW_TERMS),
            (true, false) => (0, LAST_RESORT / 2),
            (false, true) => (1, NEW_TERMS),
            (false, false) => (LAST_RESORT, 0),
        };
        if is_relational && !enumerates {
            triggered.clear();
        }
        let by_trigger = |steps| Plan {
            steps,
            is_complete: is_relational,
            is_exhaustive: false,
            is_endless: false,
            is_trigger: true,
            floor: if is_relational && floor == 0 {
                NEW_TERMS
            } else {
                0
            },
            surcharge: if is_relational && floor == 0 {
                0
            } else {
                NEW_TERMS
            },
        };
        let mut plans: Vec<Plan> = triggered.into_iter().map(by_trigger).collect();
        plans.push(Plan {
            is_endless: steps.iter().any(is_endless),
            steps,
            is_complete: true,
            is_exhaustive: false,
            is_trigger: false,
            floor,
            surcharge,
        });
        plans.retain(|plan| plan.steps.len() <= MOST_STEPS);
        plans
    }
}
