//! The terms that one theory watches, and the events that it has been told of.
//!
//! A watch can be placed at any level, on a formula that has its value already or on a term whose class has grown.
//! Backtracking puts everything here back to where it was, and later watches are then placed again.

use potens_core::{Term, TermSet};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::egraph::Node;
use crate::sat::Lit;
use crate::search::Search;

#[derive(Clone, Copy)]
pub(super) enum Watch {
    Formula(Term, Lit),
    Class(Term, Node),
}

#[derive(Clone, Copy)]
pub(super) enum Event {
    Assigned(Term, bool),
    Merged(Term, Term),
}

/// How far each list has been dealt with.
#[derive(Clone, Copy, Default)]
struct Heads {
    trail: usize,
    merges: usize,
    watches: usize,
    events: usize,
    represented: usize,
}

#[derive(Default)]
pub(super) struct Watches {
    watches: Vec<Watch>,
    is_watched: TermSet,
    /// The watched formulas of each variable.
    formulas: FxHashMap<usize, SmallVec<[(Term, Lit); 1]>>,
    /// A watched member of each class that has one, by root.
    representatives: FxHashMap<Node, Term>,
    /// The keys of that map, in the order in which they came.
    represented: Vec<Node>,
    events: Vec<Event>,
    /// The formulas that are among the events.
    is_told: TermSet,
    heads: Heads,
    /// The heads on entering each level at which there was a look.
    marks: Vec<(usize, Heads)>,
}

impl Watches {
    pub(super) fn is_empty(&self) -> bool {
        self.watches.is_empty()
    }

    pub(super) fn add(&mut self, watch: Watch) {
        let (Watch::Formula(term, _) | Watch::Class(term, _)) = watch;
        if self.is_watched.insert(term) {
            self.watches.push(watch);
            if let Watch::Formula(_, lit) = watch {
                self.formulas
                    .entry(lit.var())
                    .or_default()
                    .push((term, lit));
            }
        }
    }

    /// Goes back to `level`. If that takes back any events, gives the number that are kept.
    pub(super) fn backtrack(&mut self, level: usize) -> Option<usize> {
        let first = self.marks.partition_point(|(own, _)| *own <= level);
        (_, self.heads) = *self.marks.get(first)?;
        self.marks.truncate(first);
        for root in self.represented.drain(self.heads.represented..) {
            self.representatives.remove(&root);
        }
        let has_lost_events = self.events.len() > self.heads.events;
        for event in self.events.drain(self.heads.events..) {
            if let Event::Assigned(formula, _) = event {
                self.is_told.remove(&formula);
            }
        }
        has_lost_events.then_some(self.heads.events)
    }

    /// The events since the last call. The search must have nothing left to propagate.
    pub(super) fn new_events(&mut self, search: &Search) -> &[Event] {
        let (trail, egraph, before) = (&search.trail, &search.propagators.egraph, self.heads);
        if self.marks.last().map_or(0, |(level, _)| *level) < trail.level() {
            self.marks.push((trail.level(), before));
        }
        for assigned in &trail.lits[before.trail..] {
            for &(formula, lit) in self.formulas.get(&assigned.var()).into_iter().flatten() {
                if self.is_told.insert(formula) {
                    self.events.push(Event::Assigned(formula, lit == *assigned));
                }
            }
        }
        for merge in egraph.merges[before.merges..]
            .iter()
            .filter(|_| before.represented > 0)
        {
            if let Some(&member) = self.representatives.get(&merge.absorbed) {
                self.join(member, merge.root);
            }
        }
        for place in before.watches..self.watches.len() {
            match self.watches[place] {
                Watch::Class(term, node) => self.join(term, egraph.root(node)),
                Watch::Formula(formula, lit) => {
                    let truth = trail.value(lit).filter(|_| self.is_told.insert(formula));
                    self.events
                        .extend(truth.map(|truth| Event::Assigned(formula, truth)));
                }
            }
        }
        self.heads = Heads {
            trail: trail.lits.len(),
            merges: egraph.merges.len(),
            watches: self.watches.len(),
            events: self.events.len(),
            represented: self.represented.len(),
        };
        &self.events[before.events..]
    }

    /// Notes that the class of `root` has gained the watched term `member`.
    fn join(&mut self, member: Term, root: Node) {
        if let Some(&other) = self.representatives.get(&root) {
            self.events.push(Event::Merged(member, other));
        } else {
            self.representatives.insert(root, member);
            self.represented.push(root);
        }
    }
}
