//! Running [theories](Theory) inside the search: telling them what happens, and acting on what they ask.
//!
//! A request stays queued until it has been carried out. So a check that a limit ends loses no lemma that its theory
//! believes to be in.

mod watches;

use std::collections::VecDeque;

use potens_core::theory::{Action, Actions, Relevance, Theory};
use potens_core::{Limits, Reason, Sort, Statistics, Term, TermMap, Terms};
use rustc_hash::FxHashMap;

use crate::encode::{Encoding, Factoring};
use crate::sat::{Cause, Lit, Reasons, Trail};
use watches::{Event, Watch, Watches};

/// Which theory is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    Datatypes,
    BitVectors,
    /// That of the layer above.
    Layer,
    /// That of the query, from above any number of layers.
    Guest,
}

impl Owner {
    pub(crate) const BUILT_IN: [Owner; 2] = [Owner::Datatypes, Owner::BitVectors];
    pub(crate) const OUTSIDE: [Owner; 2] = [Owner::Layer, Owner::Guest];
    const ALL: [Owner; 4] = [
        Owner::Datatypes,
        Owner::BitVectors,
        Owner::Layer,
        Owner::Guest,
    ];

    fn is_built_in(self) -> bool {
        Owner::BUILT_IN.contains(&self)
    }
}

/// The theories of one check, in the order of [`Owner`].
pub(crate) struct Theories<'a>(pub(crate) [&'a mut dyn Theory; 4]);

impl Theories<'_> {
    pub(crate) fn get(&mut self, owner: Owner) -> &mut dyn Theory {
        self.0[owner as usize]
    }
}

#[derive(Default)]
pub(crate) struct Host {
    /// The formulas from outside are factored before they are encoded.
    pub(crate) factoring: Factoring,
    watches: [Watches; 4],
    requests: VecDeque<(Owner, Action)>,
    /// For each variable that a theory has propagated: that theory, and its term for the literal.
    propagated: FxHashMap<usize, (Owner, Term)>,
    preferred: Vec<Lit>,
    /// The encoded formulas of a suggestion that the search has not taken up yet.
    pub(crate) suggestion: Option<Vec<Term>>,
    pub(crate) statistics: Statistics,
}

impl Host {
    /// Queues what `owner` has asked for. Propagations are made at once, while their reasons still hold.
    pub(crate) fn accept(
        &mut self,
        owner: Owner,
        actions: &mut Actions,
        encoding: &mut Encoding,
        terms: &mut Terms,
        theories: &mut Theories,
    ) {
        for mut action in actions.take() {
            if let Action::Propagate(literal) = action {
                let trail = &mut encoding.search.trail;
                match known_lit(&encoding.lits, &self.factoring, terms, literal) {
                    Some(lit) if trail.is_true(lit) => continue,
                    Some(lit) if !trail.is_false(lit) => {
                        trail.assign(lit, Cause::Theory);
                        self.propagated.insert(lit.var(), (owner, literal));
                        continue;
                    }
                    _ => action = Action::Lemma(theories.get(owner).explain(terms, literal)),
                }
            }
            if let (Action::Lemma(lemma), true) = (&action, owner.is_built_in()) {
                self.statistics.add(lemma.rule.name(), 1);
            }
            self.requests.push_back((owner, action));
        }
    }

    /// Carries out the requests, and shows the built-in theories the terms that are new, until neither is left.
    pub(crate) fn act(
        &mut self,
        encoding: &mut Encoding,
        terms: &mut Terms,
        theories: &mut Theories,
        limits: &Limits,
    ) -> Result<(), Reason> {
        let mut actions = Actions::default();
        while !(encoding.unregistered.is_empty() && self.requests.is_empty()) {
            for term in std::mem::take(&mut encoding.unregistered) {
                for owner in Owner::BUILT_IN {
                    theories.get(owner).register(terms, term, &mut actions);
                    self.accept(owner, &mut actions, encoding, terms, theories);
                }
            }
            while let Some((owner, action)) = self.requests.front().cloned() {
                self.carry_out(owner, action, encoding, terms, limits)?;
                self.requests.pop_front();
            }
        }
        let trail = &mut encoding.search.trail;
        self.preferred
            .retain(|&lit| trail.root_value(lit).is_none());
        if self.preferred.iter().any(|&lit| trail.is_false(lit)) {
            trail.backtrack(0);
        }
        for lit in self.preferred.drain(..) {
            trail.phases[lit.var()] = lit.is_positive();
            trail.order.promote(lit.var());
        }
        Ok(())
    }

    fn carry_out(
        &mut self,
        owner: Owner,
        asked: Action,
        encoding: &mut Encoding,
        terms: &mut Terms,
        limits: &Limits,
    ) -> Result<(), Reason> {
        let watched = if let Action::Watch(term) = asked {
            Some(term)
        } else {
            None
        };
        let action = match owner {
            Owner::Layer | Owner::Guest => {
                asked.try_map(|term| Ok::<_, Reason>(self.factoring.apply(terms, term)))?
            }
            _ => asked,
        };
        match action {
            Action::Lemma(lemma) => encoding.add_lemma(terms, &lemma, limits)?,
            Action::Introduce(term, relevance) => {
                encoding.introduce(terms, term, relevance, limits)?
            }
            Action::Watch(term) => {
                encoding.introduce(terms, term, Relevance::Never, limits)?;
                let own = watched.unwrap_or(term);
                self.watches[owner as usize].add(match terms.sort(term) {
                    Sort::BOOL => Watch::Formula(own, encoding.lits[&term]),
                    _ => Watch::Class(own, encoding.nodes[&term]),
                });
            }
            Action::Prefer(literal) => self.preferred.push(encoding.lit(terms, literal, limits)?),
            Action::Suggest(formulas) => {
                for &formula in &formulas {
                    encoding.lit(terms, formula, limits)?;
                }
                self.suggestion = Some(formulas);
            }
            _ => {}
        }
        Ok(())
    }

    /// Tells each theory of the backtracking and the events since the last call. Says whether there were any events.
    pub(crate) fn tell(
        &mut self,
        encoding: &mut Encoding,
        terms: &mut Terms,
        theories: &mut Theories,
    ) -> bool {
        let level = encoding.search.propagators.take_lowest_level();
        let mut has_news = false;
        for owner in Owner::ALL {
            let (watches, theory) = (&mut self.watches[owner as usize], theories.get(owner));
            if watches.is_empty() {
                continue;
            }
            if let Some(kept) = watches.backtrack(level) {
                theory.backtrack(kept);
            }
            let mut actions = Actions::default();
            for &event in watches.new_events(&encoding.search) {
                match event {
                    Event::Assigned(formula, truth) => {
                        theory.assigned(terms, formula, truth, &mut actions)
                    }
                    Event::Merged(a, b) => theory.merged(terms, a, b, &mut actions),
                }
            }
            has_news |= !actions.is_empty();
            self.accept(owner, &mut actions, encoding, terms, theories);
        }
        has_news
    }

    /// Forgets all of the theories from outside but their lemmas.
    pub(crate) fn dismiss(&mut self, theories: &mut Theories) {
        for owner in Owner::OUTSIDE {
            theories.get(owner).backtrack(0);
            self.watches[owner as usize] = Watches::default();
        }
        self.requests.retain(|(owner, action)| {
            owner.is_built_in() || matches!(action, Action::Lemma(_) | Action::Introduce(..))
        });
        self.suggestion = None;
    }

    /// What gives the reasons for the theories' propagations.
    pub(crate) fn reasons<'a, 'b>(
        &'a self,
        lits: &'a TermMap<Lit>,
        terms: &'a mut Terms,
        theories: &'a mut Theories<'b>,
    ) -> LazyReasons<'a, 'b> {
        LazyReasons {
            host: self,
            lits,
            terms,
            theories,
        }
    }
}

fn known_lit(
    lits: &TermMap<Lit>,
    factoring: &Factoring,
    terms: &Terms,
    literal: Term,
) -> Option<Lit> {
    let (atom, sign) = terms.unsigned(literal);
    lits.get(&factoring.result(atom))
        .map(|lit| lit.signed(sign))
}

pub(crate) struct LazyReasons<'a, 'b> {
    host: &'a Host,
    lits: &'a TermMap<Lit>,
    terms: &'a mut Terms,
    theories: &'a mut Theories<'b>,
}

impl Reasons for LazyReasons<'_, '_> {
    fn explain(&mut self, lit: Lit, _: Cause, trail: &Trail, out: &mut Vec<Lit>) {
        let (owner, literal) = self.host.propagated[&lit.var()];
        let is_earlier = |other: Lit| {
            trail.level_of(other) == 0
                || trail.info[other.var()].position < trail.info[lit.var()].position
        };
        let reason = self.theories.get(owner).explain(self.terms, literal);
        for &part in reason.clause.iter().filter(|&&part| part != literal) {
            let other = known_lit(self.lits, &self.host.factoring, self.terms, part);
            let other = other.filter(|&other| trail.is_false(other) && is_earlier(other));
            out.push(
                !other.expect("a reason has only literals that were false before the propagation"),
            );
        }
    }
}
