//! A clause as code over registers, each of which holds the value of one subterm.

use potens_core::{Op, Role, Sort, Term, TermMap, TermSet, Terms};
use smallvec::SmallVec;

use super::plan::{Plan, Planner};
use crate::clauses::{Clause, Openings, clauses};
use crate::snapshot::Head;

/// Quantifiers that nest deeper than this inside a clause are not searched. Searching them recurses.
const DEEPEST: usize = 4;

pub(super) type Register = usize;

pub(super) enum Node {
    /// A variable, or a part of a pattern.
    Bound,
    Closed(Term),
    Operation {
        op: Op,
        head: Head,
        args: SmallVec<[Register; 4]>,
        /// Whether it is false wherever its table is silent.
        is_relation: bool,
    },
    /// A quantifier, with a plan for each of its clauses.
    Nested(Vec<Plan>),
    /// Its instance is built and looked up.
    Opaque(Term),
}

#[derive(Default)]
pub(crate) struct Program {
    pub(super) nodes: Vec<Node>,
    pub(super) registers: TermMap<Register>,
    /// The clause's variables, with their registers.
    pub(super) variables: Vec<(Term, Register)>,
    pub(crate) plans: Vec<Plan>,
    /// For a test, what evaluates it.
    pub(super) test: Vec<Register>,
}

/// Whether a model gives the operator at the top of `term` its meaning.
pub(super) fn is_uninterpreted(terms: &Terms, term: Term) -> bool {
    terms.op(term) == Op::Select || matches!(terms.role(term), Some(Role::Declared | Role::Fresh))
}

impl Program {
    fn with_variables(clause: &Clause) -> Program {
        let mut program = Program::default();
        program.variables = clause
            .variables
            .iter()
            .map(|&variable| (variable, program.variable(variable)))
            .collect();
        program
    }

    /// The program that finds instances of `clause`.
    pub(crate) fn for_clause(terms: &mut Terms, clause: &Clause) -> Program {
        let mut program = Program::with_variables(clause);
        program.plans = Planner::new(&mut program, clause, 0).plans(terms);
        program
    }

    /// The program that evaluates the one literal of `clause`.
    pub(crate) fn for_test(terms: &mut Terms, clause: &Clause) -> Program {
        let mut program = Program::with_variables(clause);
        program.test = program.code(terms, clause.literals[0], 0);
        program
    }

    pub(super) fn add(&mut self, node: Node) -> Register {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub(super) fn variable(&mut self, variable: Term) -> Register {
        self.registers.get(&variable).copied().unwrap_or_else(|| {
            let register = self.add(Node::Bound);
            self.registers.insert(variable, register);
            register
        })
    }

    /// The registers to compute, in order, for the value of `root`. Its own comes last.
    pub(super) fn code(&mut self, terms: &mut Terms, root: Term, depth: usize) -> Vec<Register> {
        let mut parts = Vec::new();
        terms.walk(&[root], &mut TermSet::default(), |part| {
            parts.push(part);
            !terms.is_closed(part)
                && !matches!(terms.op(part), Op::Forall | Op::Lambda | Op::Card | Op::Sum)
        });
        parts.sort_unstable();
        let mut code = Vec::new();
        for part in parts {
            if !self.registers.contains_key(&part) {
                let node = self.node(terms, part, depth);
                let register = self.add(node);
                self.registers.insert(part, register);
            }
            let register = self.registers[&part];
            let is_computed = !matches!(self.nodes[register], Node::Bound | Node::Closed(_));
            code.extend((is_computed || part == root).then_some(register));
        }
        code
    }

    fn node(&mut self, terms: &mut Terms, term: Term, depth: usize) -> Node {
        match terms.op(term) {
            _ if terms.is_closed(term) => Node::Closed(term),
            Op::Variable(_) => Node::Bound,
            Op::Forall if depth < DEEPEST => {
                let clauses = clauses(terms, term, Openings::Dropped);
                let plan =
                    |clause: &Clause| Planner::new(self, clause, depth + 1).nested_plan(terms);
                Node::Nested(clauses.iter().map(plan).collect())
            }
            Op::Forall | Op::Lambda | Op::Card | Op::Sum => Node::Opaque(term),
            op => Node::Operation {
                op,
                head: Head::of(terms, term),
                args: terms
                    .args(term)
                    .iter()
                    .map(|arg| self.registers[arg])
                    .collect(),
                is_relation: terms.sort(term) == Sort::BOOL && is_uninterpreted(terms, term),
            },
        }
    }
}
