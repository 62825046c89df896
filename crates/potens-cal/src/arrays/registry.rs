//! The terms of the theory, by what they do.

use potens_core::theory::{Actions, Claim, Relevance};
use potens_core::{Feature, Op, Role, Term, TermMap, TermSet, Terms, Use, uses};

use crate::ownership::Ownership;
use crate::writes::{Bases, SHORTEST_LONG, Write, writes};

/// An array or set whose cell at each index follows from those of its operands.
#[derive(Clone)]
pub(super) struct Map {
    pub(super) term: Term,
    pub(super) operands: Vec<Term>,
    /// The indices that its body tells apart from the others.
    pub(super) marks: Vec<Term>,
}

pub(super) enum Definition<'a> {
    Map(&'a Map),
    Run(&'a [Write]),
}

#[derive(Clone, Default)]
pub(super) struct Registry {
    pub(super) ownership: Ownership,
    pub(super) reads: Vec<Term>,
    /// Each is one write, or many that the search sees as one step. The outermost comes first.
    pub(super) runs: Vec<Vec<Write>>,
    pub(super) constants: Vec<Term>,
    pub(super) maps: Vec<Map>,
    pub(super) equalities: Vec<Term>,
    /// The arguments of each long `distinct` of values with collections.
    pub(super) compared: Vec<Term>,
    /// The applications that can tell values with collections apart.
    pub(super) calls: Vec<Term>,
    /// The collections whose cells a model needs: all but those that are only read, written or compared.
    pub(super) exposed: Vec<Term>,
    /// Reads of long chains of writes on counted sorts. The inner solver sees each as a constant.
    pub(super) long_reads: Vec<Term>,
    /// The place of each map, and of the run that ends in each array.
    places: TermMap<usize>,
    is_exposed: TermSet,
    /// The writes inside runs, or under long reads.
    covered: TermSet,
    /// The runs that have been claimed, and not yet registered.
    claimed: TermMap<Vec<Write>>,
    bases: Bases,
}

/// Has the search see `part`, unless any model gives it a value that can be relied on.
fn introduce(terms: &Terms, part: Term, whole: Term, actions: &mut Actions) {
    if terms.has(part, Feature::Collection) || terms.has(part, Feature::Foreign) {
        actions.introduce(part, Relevance::With(whole));
    }
}

impl Registry {
    pub(super) fn new(ownership: Ownership) -> Registry {
        Registry {
            ownership,
            ..Registry::default()
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.exposed.is_empty()
            && self.constants.is_empty()
            && self.maps.is_empty()
            && self.long_reads.is_empty()
            && self.equalities.is_empty()
            && self.compared.is_empty()
            && self.calls.is_empty()
    }

    fn owns(&self, terms: &Terms, term: Term) -> bool {
        self.ownership.owns(terms, terms.sort(term))
    }

    pub(super) fn claim(&mut self, terms: &mut Terms, term: Term) -> Option<Claim> {
        let first = *terms
            .args(term)
            .first()
            .filter(|_| terms.has(term, Feature::Collection))?;
        match terms.op(term) {
            Op::Select if self.owns(terms, first) => Some(Claim::Function),
            Op::Select => self.is_long_read(terms, term).then_some(Claim::Opaque),
            Op::Subset if self.owns(terms, first) => {
                let (outside, nothing) = (
                    terms.minus(first, terms.args(term)[1]),
                    terms.empty(terms.sort(first)),
                );
                Some(Claim::Alias(terms.eq(outside, nothing)))
            }
            // A sort with a set that may be infinite is counted.
            Op::IsFinite if self.owns(terms, first) => Some(Claim::Alias(Term::TRUE)),
            _ if !self.owns(terms, term) => None,
            Op::Store => Some(self.claim_write(terms, term)),
            Op::Constant | Op::Union | Op::Inter | Op::Minus => Some(Claim::Function),
            Op::Lambda => Some(Claim::Opaque),
            _ => None,
        }
    }

    fn is_long_read(&mut self, terms: &Terms, read: Term) -> bool {
        terms.is_closed(read)
            && !terms.has_collection_part(terms.sort(read))
            && self
                .bases
                .of_long_chain(terms, terms.args(read)[0])
                .is_some_and(|base| !self.ownership.is_counted_base(base))
    }

    /// Takes many writes as one step, if they do not read what is written. No write is inside two such runs.
    fn claim_write(&mut self, terms: &Terms, array: Term) -> Claim {
        let is_plain = |write: &Write| {
            !(self.covered.contains(&write.array)
                || terms.has(write.index, Feature::Store)
                || terms.has(write.cell, Feature::Store))
        };
        let run: Vec<Write> = writes(terms, array).take_while(is_plain).collect();
        self.covered.insert(array);
        if run.len() < SHORTEST_LONG {
            return Claim::Function;
        }
        self.covered.extend(run.iter().map(|write| write.array));
        self.claimed.insert(array, run);
        Claim::Opaque
    }

    fn expose(&mut self, terms: &Terms, term: Term) {
        if self.owns(terms, term) && self.is_exposed.insert(term) {
            self.exposed.push(term);
        }
    }

    pub(super) fn register(&mut self, terms: &mut Terms, term: Term, actions: &mut Actions) {
        let args = terms.args(term).to_vec();
        match terms.op(term) {
            Op::Select if !self.owns(terms, args[0]) => {
                self.register_long_read(terms, term, actions)
            }
            Op::Select => {
                self.reads.push(term);
                [term, args[1]]
                    .into_iter()
                    .for_each(|part| self.expose(terms, part));
            }
            Op::Store => self.register_run(terms, term, actions),
            Op::Constant => {
                self.constants.push(term);
                self.expose(terms, args[0]);
            }
            Op::Union | Op::Inter | Op::Minus => self.add_map(Map {
                term,
                operands: args,
                marks: Vec::new(),
            }),
            Op::Lambda => self.register_lambda(terms, term, actions),
            Op::Eq => self.equalities.push(term),
            Op::Distinct => {
                args.iter().for_each(|&part| self.expose(terms, part));
                self.compared.extend(args);
            }
            Op::Apply(_) => {
                args.iter()
                    .chain([&term])
                    .for_each(|&part| self.expose(terms, part));
                let is_call = !matches!(
                    terms.role(term),
                    Some(Role::Constructor(_) | Role::Tester(_))
                );
                if is_call
                    && args
                        .iter()
                        .any(|&arg| terms.has_collection_part(terms.sort(arg)))
                {
                    self.calls.push(term);
                }
            }
            _ => {}
        }
    }

    fn add_map(&mut self, map: Map) {
        self.places.insert(map.term, self.maps.len());
        self.maps.push(map);
    }

    /// The map that `term` is, or else the run that it is the result of.
    pub(super) fn definition(&self, terms: &Terms, term: Term) -> Option<Definition<'_>> {
        let place = *self.places.get(&term)?;
        Some(if terms.op(term) == Op::Store {
            Definition::Run(&self.runs[place])
        } else {
            Definition::Map(&self.maps[place])
        })
    }

    fn register_run(&mut self, terms: &Terms, array: Term, actions: &mut Actions) {
        let run = self
            .claimed
            .remove(&array)
            .unwrap_or_else(|| writes(terms, array).take(1).collect());
        for part in run.iter().flat_map(|write| [write.index, write.cell]) {
            self.expose(terms, part);
            if run.len() > 1 {
                introduce(terms, part, array, actions);
            }
        }
        if run.len() > 1 {
            introduce(terms, run[run.len() - 1].base, array, actions);
        }
        self.places.insert(array, self.runs.len());
        self.runs.push(run);
    }

    fn register_lambda(&mut self, terms: &Terms, term: Term, actions: &mut Actions) {
        let mut map = Map {
            term,
            operands: Vec::new(),
            marks: Vec::new(),
        };
        for found in uses(terms, term).unwrap_or_default() {
            match found {
                Use::Read(operand) => map.operands.push(operand),
                Use::Equal(index) => map.marks.push(index),
                _ => {}
            }
        }
        map.operands
            .iter()
            .chain(&map.marks)
            .for_each(|&part| introduce(terms, part, term, actions));
        self.add_map(map);
    }

    fn register_long_read(&mut self, terms: &mut Terms, read: Term, actions: &mut Actions) {
        let &[array, index] = terms.args(read) else {
            return;
        };
        for write in writes(terms, array).take_while(|write| self.covered.insert(write.array)) {
            for part in [write.index, write.cell]
                .into_iter()
                .filter(|&part| terms.literal_value(part).is_none())
            {
                actions.introduce(part, Relevance::Always);
            }
        }
        let base = self
            .bases
            .of_long_chain(terms, array)
            .expect("the chain is long");
        for part in [index, terms.select_as_written(base, index)] {
            actions.introduce(part, Relevance::With(read));
        }
        self.long_reads.push(read);
    }
}
