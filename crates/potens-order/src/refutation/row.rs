//! The row of one index: what it adds to the totals, what it reads, and the guards on that.
//!
//! A guard is an instance of a quantifier in which some variables depend on the index: `a[i] <= a[m]` for a sorted
//! array, or `b[i - 1] = a[i]` for a moved copy. Those that read nothing new are all taken. Any other widens the row,
//! so a quantifier gets only one of those, unless the level allows more.

use std::sync::Arc;

use potens_core::{Op, Sort, Term, TermSet, spend_steps};
use rustc_hash::FxHashSet;

use super::candidate::{Candidate, Counted, Once};
use super::lemma::{Guard, Origin};
use super::matching::{Binding, Quantifier};
use crate::affine::{Affine, depends_on, plus};
use crate::bodies::{View, divisors, is_about_index, is_total, likeness, open_parts, open_reads};

const MOST_GUARDS: usize = 120;
const MOST_READS: usize = 60;
/// Two reads of one column are neighbours if they are at most this far apart.
pub(super) const WIDEST_WINDOW: i64 = 4;

pub(super) struct Row {
    pub(super) index: Term,
    pub(super) totals: Vec<Counted>,
    pub(super) guards: Vec<Arc<Guard>>,
    pub(super) reads: Vec<Term>,
    /// Whether a body relates two places of one column, other than by a quantifier on two indices.
    pub(super) has_rules: bool,
    claims: TermSet,
    /// How many of the reads have been matched, once matching has begun.
    matched: Option<usize>,
    /// The instances that are no guards yet, and the claims of all that have been found.
    waiting: Vec<Proposal>,
    proposed: TermSet,
    /// Each quantifier that has a guard, with the closed ones among the values of that.
    covered: FxHashSet<(Term, Vec<Option<Term>>)>,
}

/// An instance that may become a guard.
struct Proposal {
    quantifier: Arc<Quantifier>,
    values: Vec<Term>,
    claim: Term,
    reads: Vec<Term>,
    /// How many of those the row has.
    shared: usize,
}

impl Proposal {
    /// By how many reads it would widen the row.
    fn width(&self) -> usize {
        self.reads.len() - self.shared
    }
}

impl Row {
    /// The row of an index of `sort`.
    pub(super) fn new(candidate: &mut Candidate, sort: Sort) -> Row {
        let index = candidate.memory.index(candidate.terms, sort);
        let mut totals = candidate.totals.clone();
        totals.retain(|total| total.summation.index == index);
        if !candidate.level.guesses {
            // The row meets a total up to a cursor as a quantity. Its own indices lie on another line.
            totals.retain(|total| !candidate.memory.has_had(Once::Cursor, total.term));
        }
        let mut row = Row {
            index,
            totals,
            guards: Vec::new(),
            reads: Vec::new(),
            has_rules: false,
            claims: TermSet::default(),
            matched: None,
            waiting: Vec::new(),
            proposed: TermSet::default(),
            covered: FxHashSet::default(),
        };
        for cell in row.cells(candidate) {
            row.add_reads(candidate, cell);
        }
        if sort == Sort::INT {
            row.add_strides(candidate);
        }
        row.close(candidate, true);
        let bodies = row.bodies(candidate);
        row.has_rules = (bodies.iter()).any(|&body| row.relates_places(candidate, body));
        if candidate.level.guesses && sort == Sort::INT {
            row.add_diagonals(candidate);
            row.close(candidate, true);
        }
        for _ in 0..candidate.level.depth {
            let proposals;
            (proposals, row.waiting) = (row.take_proposals(candidate).into_iter())
                .partition::<Vec<_>, _>(|proposal| proposal.shared > 0);
            proposals
                .into_iter()
                .for_each(|proposal| row.accept(candidate, proposal));
        }
        if sort == Sort::INT {
            row.fill_windows(candidate);
        }
        row.close(candidate, false);
        if !candidate.level.is_narrow {
            row.add_congruences(candidate);
        }
        row
    }

    pub(super) fn cells(&self, candidate: &mut Candidate) -> Vec<Term> {
        self.totals
            .iter()
            .map(|total| total.summation.cell(candidate.terms))
            .collect()
    }

    /// Its cells, and the claims of its guards.
    pub(super) fn bodies(&self, candidate: &mut Candidate) -> Vec<Term> {
        let mut bodies = self.cells(candidate);
        bodies.extend(self.guards.iter().map(|guard| guard.claim));
        bodies
    }

    /// `term` at the index that is `distance` further on.
    pub(super) fn shifted(&self, candidate: &mut Candidate, term: Term, distance: i64) -> Term {
        let moved = plus(candidate.terms, self.index, distance);
        candidate.at(term, self.index, moved)
    }

    /// Whether `term` reads something at the index or near it, and only what the row does.
    pub(super) fn has_reads_of(&self, candidate: &Candidate, term: Term) -> bool {
        let terms = &*candidate.terms;
        let mut reads = open_reads(terms, &[term]);
        reads.retain(|&read| {
            terms
                .args(read)
                .iter()
                .all(|&arg| is_about_index(terms, arg))
        });
        !reads.is_empty() && reads.iter().all(|read| self.reads.contains(read))
    }

    pub(super) fn add_reads(&mut self, candidate: &mut Candidate, term: Term) {
        for part in open_parts(candidate.terms, &[term]) {
            let terms = &mut *candidate.terms;
            let is_bag_cell =
                terms.op(part) == Op::Select && terms.is_bag(terms.sort(terms.args(part)[0]));
            if is_bag_cell || terms.op(part) == Op::Card {
                let zero = terms.int(0);
                let claim = terms.le(zero, part);
                self.push(claim, Term::TRUE, Origin::Form);
            }
        }
        for read in open_reads(candidate.terms, &[term]) {
            if !self.reads.contains(&read) {
                self.reads.push(read);
            }
        }
    }

    /// Adds a guard without looking at what it reads, and gives it unless it is known.
    pub(super) fn push(
        &mut self,
        claim: Term,
        condition: Term,
        origin: Origin,
    ) -> Option<Arc<Guard>> {
        if claim == Term::TRUE || !self.claims.insert(claim) {
            return None;
        }
        self.guards.push(Arc::new(Guard {
            index: self.index,
            claim,
            condition,
            origin,
        }));
        self.guards.last().cloned()
    }

    fn key(candidate: &Candidate, proposal: &Proposal) -> (Term, Vec<Option<Term>>) {
        let closed = |&value: &Term| candidate.terms.is_closed(value).then_some(value);
        (
            proposal.quantifier.atom,
            proposal.values.iter().map(closed).collect(),
        )
    }

    fn accept(&mut self, candidate: &mut Candidate, proposal: Proposal) {
        self.covered.insert(Row::key(candidate, &proposal));
        if self.guards.len() >= MOST_GUARDS || self.reads.len() + proposal.width() > MOST_READS {
            return;
        }
        let origin = Origin::Instance {
            quantifier: proposal.quantifier.source,
            values: proposal.values,
        };
        self.push(proposal.claim, proposal.quantifier.atom, origin);
        self.add_reads(candidate, proposal.claim);
    }

    fn propose(
        &self,
        candidate: &mut Candidate,
        quantifier: &Arc<Quantifier>,
        values: Vec<Term>,
    ) -> Proposal {
        let claim = quantifier.at(candidate, &values);
        let mut proposal = Proposal {
            quantifier: quantifier.clone(),
            values,
            claim,
            reads: open_reads(candidate.terms, &[claim]),
            shared: 0,
        };
        self.count_reads(&mut proposal);
        proposal
    }

    fn count_reads(&self, proposal: &mut Proposal) {
        spend_steps(1);
        proposal.shared = proposal
            .reads
            .iter()
            .filter(|read| self.reads.contains(read))
            .count();
    }

    /// The ways to bind a variable of `quantifier` to the index, or to a read of the row that has not been matched.
    fn starts(&self, candidate: &mut Candidate, quantifier: &Quantifier) -> Vec<Binding> {
        let mut starts = Vec::new();
        for (place, &variable) in quantifier.variables.iter().enumerate() {
            if candidate.terms.sort(variable) == candidate.terms.sort(self.index)
                && self.matched.is_none()
            {
                let mut binding = quantifier.unbound();
                binding[place] = Some(self.index);
                starts.push(binding);
            }
        }
        for &pattern in &quantifier.patterns {
            for &read in &self.reads[self.matched.unwrap_or(0)..] {
                starts.extend(quantifier.unify(candidate, (pattern, read), &quantifier.unbound()));
            }
        }
        starts
    }

    /// Takes out the instances that depend on the index, and are no guards yet.
    fn take_proposals(&mut self, candidate: &mut Candidate) -> Vec<Proposal> {
        let mut proposals = std::mem::take(&mut self.waiting);
        proposals
            .iter_mut()
            .for_each(|proposal| self.count_reads(proposal));
        let targets = [
            self.reads.clone(),
            candidate.reads_up_to(candidate.level.generation),
        ]
        .concat();
        for quantifier in candidate.quantifiers.clone() {
            if self.matched == Some(self.reads.len()) || candidate.is_late() {
                break;
            }
            if candidate.level.is_narrow && quantifier.compares_places {
                continue;
            }
            let starts = self.starts(candidate, &quantifier);
            for values in quantifier.complete(candidate, starts, &targets) {
                let proposal = self.propose(candidate, &quantifier, values);
                if !candidate.terms.is_closed(proposal.claim)
                    && self.proposed.insert(proposal.claim)
                {
                    proposals.push(proposal);
                }
            }
        }
        self.matched = Some(self.reads.len());
        proposals
    }

    /// Adds all the guards that read nothing new. If it `may_widen`, it gives one to each quantifier that bears on it.
    pub(super) fn close(&mut self, candidate: &mut Candidate, may_widen: bool) {
        loop {
            let (narrow, mut wide): (Vec<Proposal>, Vec<Proposal>) =
                (self.take_proposals(candidate).into_iter())
                    .partition(|proposal| proposal.width() == 0);
            narrow
                .into_iter()
                .for_each(|proposal| self.accept(candidate, proposal));
            let is_wanted = |&place: &usize| {
                may_widen
                    && !candidate.is_late()
                    && !self.covered.contains(&Row::key(candidate, &wide[place]))
                    && (wide[place].shared > 0 || self.stands_alone(candidate, wide[place].claim))
            };
            let cost = |&place: &usize| (wide[place].shared == 0, wide[place].width());
            let best = (0..wide.len())
                .filter(is_wanted)
                .min_by_key(cost)
                .map(|place| wide.remove(place));
            self.waiting = wide;
            match best {
                Some(proposal) => self.accept(candidate, proposal),
                None => return,
            }
        }
    }

    /// Whether `claim` says something of totals even if no other body reads what it does.
    fn stands_alone(&self, candidate: &mut Candidate, claim: Term) -> bool {
        let terms = &*candidate.terms;
        open_parts(terms, &[claim])
            .iter()
            .any(|&part| is_total(terms, part))
            || self.relates_places(candidate, claim)
    }

    /// Whether `claim` reads one column at two places.
    pub(super) fn relates_places(&self, candidate: &mut Candidate, claim: Term) -> bool {
        let terms = &mut *candidate.terms;
        let reads = open_reads(terms, &[claim]);
        let views: Vec<View> = reads
            .iter()
            .filter_map(|&read| View::of(terms, read, self.index))
            .collect();
        let has_twin = |view: &View| {
            views
                .iter()
                .any(|other| other.column == view.column && other != view)
        };
        views.iter().any(has_twin)
    }

    /// Gives each quantifier on two integers its instances at neighbours, if it reads one column at both.
    fn add_diagonals(&mut self, candidate: &mut Candidate) {
        let next = plus(candidate.terms, self.index, 1);
        for quantifier in candidate.quantifiers.clone() {
            let terms = &*candidate.terms;
            let &[one, other] = &quantifier.variables[..] else {
                continue;
            };
            let is_joint =
                |&read: &Term| depends_on(terms, read, one) && depends_on(terms, read, other);
            if [one, other].map(|variable| terms.sort(variable)) != [Sort::INT; 2]
                || quantifier.patterns.iter().any(is_joint)
            {
                continue;
            }
            for values in [vec![self.index, next], vec![next, self.index]] {
                let proposal = self.propose(candidate, &quantifier, values);
                if self.relates_places(candidate, proposal.claim) {
                    self.accept(candidate, proposal);
                }
            }
        }
    }

    /// Gives each quantifier that reads at a quotient of its variable an instance for each remainder.
    fn add_strides(&mut self, candidate: &mut Candidate) {
        for quantifier in candidate.quantifiers.clone() {
            let [variable] = quantifier.variables[..] else {
                continue;
            };
            if candidate.terms.sort(variable) != Sort::INT {
                continue;
            }
            for map in Affine::for_remainders(
                candidate.terms,
                &divisors(candidate.terms, &quantifier.patterns),
            ) {
                let values = vec![map.at(candidate.terms, self.index)];
                let proposal = self.propose(candidate, &quantifier, values);
                self.accept(candidate, proposal);
            }
        }
    }

    /// Adds that two reads agree, if they differ only in closed parts that the candidate makes equal.
    fn add_congruences(&mut self, candidate: &mut Candidate) {
        let reads = self.reads.clone();
        for (place, &read) in reads.iter().enumerate() {
            for &other in &reads[..place] {
                if let Some(are_alike) = likeness(candidate.terms, read, other)
                    && candidate.holds(are_alike)
                {
                    let agree = candidate.terms.eq(read, other);
                    let claim = candidate.terms.implies(are_alike, agree);
                    self.push(claim, Term::TRUE, Origin::Form);
                }
            }
        }
    }

    /// Adds the reads that lie between two neighbours.
    fn fill_windows(&mut self, candidate: &mut Candidate) {
        for read in self.reads.clone() {
            let shifts: Vec<Term> = (1..=WIDEST_WINDOW)
                .map(|distance| self.shifted(candidate, read, distance))
                .collect();
            let between = shifts.iter().position(|shift| self.reads.contains(shift));
            for &shift in &shifts[..between.unwrap_or(0)] {
                self.add_reads(candidate, shift);
            }
        }
    }
}
