//! Running a plan on a snapshot.

use std::ops::ControlFlow;

use potens_core::{Op, Term, TermMap, Terms};
use smallvec::SmallVec;

use super::plan::{Instruction, Plan, Slot, Wanted};
use super::program::{Node, Program, Register};
use crate::levels::{Generation, Level};
use crate::snapshot::{Column, Element, Head, Id, Ids, Snapshot};

/// A binding under which no literal of a clause is known to be true.
pub(crate) struct Match {
    pub(crate) values: Vec<Term>,
    pub(crate) ids: Ids,
    pub(crate) generation: Generation,
    pub(crate) level: Level,
}

/// What the steps so far have found.
#[derive(Clone, Copy, Default)]
struct Path {
    generation: Generation,
    /// Whether some literal is not known to be false.
    is_open: bool,
    /// Whether a match has to have a new row, and has none so far.
    lacks_new_row: bool,
}

/// Which rows a match may be made of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rows {
    All,
    /// At least one is new.
    SomeNew,
}

type Found<'f, 'a> = &'f mut dyn FnMut(&mut Matcher<'a>, Path) -> ControlFlow<()>;

pub(crate) struct Matcher<'a> {
    terms: &'a mut Terms,
    snapshot: &'a mut Snapshot,
    grounded: &'a TermMap<Term>,
    program: &'a Program,
    ids: Vec<Id>,
    /// The term in each register that a step binds.
    bound: Vec<Term>,
    /// The table of each operation.
    tables: Vec<Option<usize>>,
    is_complete: bool,
    is_nested: bool,
    /// No newer term is bound.
    newest: Generation,
    /// Whether a quantifier in the last literal evaluated is false, so that its instance has new constants.
    needs_witness: bool,
    pub(crate) steps: u64,
    most_steps: u64,
}

impl<'a> Matcher<'a> {
    pub(crate) fn new(
        terms: &'a mut Terms,
        snapshot: &'a mut Snapshot,
        grounded: &'a TermMap<Term>,
        program: &'a Program,
        most_steps: u64,
    ) -> Self {
        let count = program.nodes.len();
        let mut matcher = Matcher {
            terms,
            snapshot,
            grounded,
            program,
            ids: vec![Id::UNKNOWN; count],
            bound: vec![Term::TRUE; count],
            tables: vec![None; count],
            is_complete: true,
            is_nested: false,
            newest: Generation::MAX,
            needs_witness: false,
            steps: count as u64,
            most_steps,
        };
        for (register, node) in program.nodes.iter().enumerate() {
            match node {
                Node::Closed(term) => matcher.ids[register] = matcher.look_up(*term),
                Node::Operation { head, .. } => {
                    matcher.tables[register] = matcher.snapshot.table(*head)
                }
                _ => {}
            }
        }
        matcher
    }

    /// Whether it has stopped for want of steps.
    pub(crate) fn is_spent(&self) -> bool {
        self.steps > self.most_steps
    }

    fn look_up(&mut self, closed: Term) -> Id {
        match self.terms.literal_value(closed) {
            Some(value) => self.snapshot.value(self.terms.sort(closed), value.clone()),
            None => self
                .snapshot
                .id(self.grounded.get(&closed).copied().unwrap_or(closed)),
        }
    }

    /// Whether the test of the program holds at `element`.
    pub(crate) fn test(&mut self, element: Element) -> bool {
        self.bind(self.program.variables[0].1, element);
        self.evaluate(&self.program.test) == Id::TRUE
    }

    /// Gives `found` the matches of `plan` up to the level `ceiling`, until it has had enough.
    pub(crate) fn run(
        &mut self,
        plan: &'a Plan,
        rows: Rows,
        ceiling: Level,
        mut found: impl FnMut(&Terms, Match) -> ControlFlow<()>,
    ) {
        self.is_complete = plan.is_complete;
        self.newest = ceiling.saturating_sub(plan.floor);
        let start = Path {
            lacks_new_row: rows == Rows::SomeNew,
            ..Path::default()
        };
        let _ = self.search(&plan.steps, start, &mut |matcher, path| {
            let level =
                path.generation + plan.floor + if path.is_open { plan.surcharge } else { 0 };
            if level > ceiling {
                return ControlFlow::Continue(());
            }
            let registers = matcher.program.variables.iter().map(|variable| variable.1);
            let binding = Match {
                values: registers
                    .clone()
                    .map(|register| matcher.bound[register])
                    .collect(),
                ids: registers.map(|register| matcher.ids[register]).collect(),
                generation: path.generation,
                level,
            };
            matcher.steps += 8;
            found(matcher.terms, binding)
        });
    }

    fn bind(&mut self, register: Register, element: Element) {
        (self.ids[register], self.bound[register]) = (element.id, element.term);
    }

    fn search(
        &mut self,
        steps: &'a [Instruction],
        path: Path,
        found: Found<'_, 'a>,
    ) -> ControlFlow<()> {
        self.steps += 1;
        let Some((step, rest)) = steps.split_first() else {
            return found(self, path);
        };
        match step {
            _ if self.is_spent() => return ControlFlow::Break(()),
            Instruction::Check(code) => {
                self.needs_witness = false;
                let truth = self.evaluate(code);
                if truth != Id::TRUE {
                    let is_open = path.is_open
                        || truth == Id::UNKNOWN
                        || (self.needs_witness && !self.is_nested);
                    return self.search(rest, Path { is_open, ..path }, found);
                }
            }
            Instruction::Enumerate { variable, sort } => {
                for &element in self.snapshot.domain(*sort).iter() {
                    // The tables are silent on a made-up set, which does not make it empty.
                    let is_hidden = self.is_nested && self.snapshot.is_made_up(element.id);
                    if element.generation <= self.newest && !is_hidden {
                        self.bind(*variable, element);
                        let generation = path.generation.max(element.generation);
                        self.search(rest, Path { generation, ..path }, found)?;
                    }
                }
            }
            Instruction::Subtract {
                variable,
                sum,
                offset,
                code,
            } => {
                let offset_id = self.evaluate(code);
                let numbers = self
                    .snapshot
                    .number(self.ids[*sum])
                    .zip(self.snapshot.number(offset_id));
                let difference = numbers.and_then(|(sum, offset)| sum.checked_sub(offset));
                self.ids[*variable] =
                    difference.map_or(Id::UNKNOWN, |number| self.snapshot.integer(number));
                let offset = self.instance(*offset);
                self.bound[*variable] = self.terms.sub(self.bound[*sum], offset);
                return self.search(rest, path, found);
            }
            Instruction::Scan {
                head,
                slots,
                result,
            } => return self.scan((*head, slots, *result), rest, path, found),
        }
        ControlFlow::Continue(())
    }

    fn scan(
        &mut self,
        (head, slots, result): (Head, &'a [Slot], Wanted),
        rest: &'a [Instruction],
        path: Path,
        found: Found<'_, 'a>,
    ) -> ControlFlow<()> {
        let Some(table) = self.snapshot.table(head) else {
            return ControlFlow::Continue(());
        };
        let mut fixed: SmallVec<[(Column, Id); 4]> = SmallVec::new();
        for (column, slot) in slots.iter().enumerate() {
            if let Slot::Equal(code) = slot {
                fixed.push((Some(column), self.evaluate(code)));
            }
        }
        match result {
            Wanted::Any => {}
            Wanted::True => fixed.push((None, Id::TRUE)),
            Wanted::Register(register) => fixed.insert(0, (None, self.ids[register])),
        }
        let length = self.snapshot.tables[table].rows.len();
        let narrowed = match fixed.first().filter(|_| length > 8) {
            Some(&(column, id)) => Some(
                self.snapshot.tables[table]
                    .rows_with(column, id)
                    .unwrap_or_default(),
            ),
            None => None,
        };
        let is_last = !rest
            .iter()
            .any(|step| matches!(step, Instruction::Scan { .. }));
        for place in 0..narrowed.as_ref().map_or(length, |rows| rows.len()) {
            self.steps += 1;
            let place = narrowed.as_ref().map_or(place, |rows| rows[place] as usize);
            let lacks_new_row =
                path.lacks_new_row && !self.snapshot.tables[table].rows[place].is_new;
            if lacks_new_row && is_last {
                continue;
            }
            if let Some(generation) = self.bind_row(table, place, slots, &fixed) {
                self.search(
                    rest,
                    Path {
                        generation: path.generation.max(generation),
                        lacks_new_row,
                        ..path
                    },
                    found,
                )?;
            }
        }
        ControlFlow::Continue(())
    }

    /// Binds the arguments of a row, if it fits. Gives the generation of the newest.
    fn bind_row(
        &mut self,
        table: usize,
        place: usize,
        slots: &[Slot],
        fixed: &[(Column, Id)],
    ) -> Option<Generation> {
        let row = &self.snapshot.tables[table].rows[place];
        let fits = |&(column, id): &(Column, Id)| {
            column.map_or(row.result, |column| row.args[column].id) == id
        };
        if row.args.len() != slots.len() || !fixed.iter().all(fits) {
            return None;
        }
        let mut generation = 0;
        for (slot, arg) in slots.iter().zip(&row.args) {
            match *slot {
                Slot::Bind(register) => {
                    (self.ids[register], self.bound[register]) = (arg.id, arg.term);
                    generation = generation.max(arg.generation);
                }
                Slot::Repeat(register) if self.ids[register] != arg.id => return None,
                _ => {}
            }
        }
        (generation <= self.newest).then_some(generation)
    }

    /// `term` with the terms that its variables are bound to.
    fn instance(&mut self, term: Term) -> Term {
        let pair = |free: &Term| Some((*free, self.bound[*self.program.registers.get(free)?]));
        let pairs: Vec<(Term, Term)> = self
            .terms
            .free_variables(term)
            .iter()
            .filter_map(pair)
            .collect();
        self.steps += 32;
        self.terms.instantiate(term, &pairs)
    }

    fn evaluate(&mut self, code: &[Register]) -> Id {
        let program = self.program;
        self.steps += code.len() as u64;
        for &register in code {
            self.ids[register] = match &program.nodes[register] {
                Node::Bound | Node::Closed(_) => continue,
                Node::Operation {
                    op,
                    args,
                    is_relation,
                    ..
                } => {
                    let args: Ids = args.iter().map(|&arg| self.ids[arg]).collect();
                    let is_false = *is_relation && self.is_complete && !args.contains(&Id::UNKNOWN);
                    let listed = |matcher: &Self| {
                        matcher.snapshot.tables[matcher.tables[register]?].result(&args)
                    };
                    let value = self.built_in(*op, &args).or_else(|| listed(self));
                    value.unwrap_or(if is_false { Id::FALSE } else { Id::UNKNOWN })
                }
                Node::Nested(plans) => self.nested(plans),
                Node::Opaque(term) => {
                    let instance = self.instance(*term);
                    self.look_up(instance)
                }
            };
        }
        self.ids[code[code.len() - 1]]
    }

    /// The truth value of a quantifier with these plans.
    fn nested(&mut self, plans: &'a [Plan]) -> Id {
        let newest = std::mem::replace(&mut self.newest, Generation::MAX);
        let is_nested = std::mem::replace(&mut self.is_nested, true);
        let mut truth = Id::TRUE;
        for plan in plans {
            if !plan.is_exhaustive || !self.is_complete {
                truth = Id::UNKNOWN;
            }
            let flow = self.search(&plan.steps, Path::default(), &mut |_, path| {
                truth = if path.is_open { Id::UNKNOWN } else { Id::FALSE };
                if path.is_open {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            });
            if flow.is_break() {
                truth = if self.is_spent() {
                    Id::UNKNOWN
                } else {
                    Id::FALSE
                };
                break;
            }
        }
        (self.newest, self.is_nested, self.needs_witness) = (newest, is_nested, true);
        truth
    }

    /// The value of a built-in operator in Kleene's logic. `None` if its table has to say.
    fn built_in(&mut self, op: Op, args: &[Id]) -> Option<Id> {
        let is_known = !args.contains(&Id::UNKNOWN);
        let known = |id: Id| Some(if is_known { id } else { Id::UNKNOWN });
        let mut numbers = args.iter().map(|&id| self.snapshot.number(id));
        let number = match op {
            Op::Not => return known(Id::of(args[0] == Id::FALSE)),
            Op::And if args.contains(&Id::FALSE) => return Some(Id::FALSE),
            Op::Or if args.contains(&Id::TRUE) => return Some(Id::TRUE),
            Op::And | Op::Or => return known(Id::of(op == Op::And)),
            Op::Eq => return known(Id::of(args[0] == args[1])),
            Op::Pattern => return Some(args[0]),
            Op::Ite if args[0] == Id::UNKNOWN && args[1] != args[2] => return Some(Id::UNKNOWN),
            Op::Ite => return Some(args[if args[0] == Id::TRUE { 1 } else { 2 }]),
            Op::Le => return Some(Id::of(numbers.next()?? <= numbers.next()??)),
            Op::Add => numbers.try_fold(0i64, |sum, number| sum.checked_add(number?))?,
            Op::Mul => numbers.try_fold(1i64, |product, number| product.checked_mul(number?))?,
            Op::Div => numbers.next()??.checked_div_euclid(numbers.next()??)?,
            Op::Mod => numbers.next()??.checked_rem_euclid(numbers.next()??)?,
            _ => return None,
        };
        Some(self.snapshot.integer(number))
    }
}
