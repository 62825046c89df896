//! Searches for a proof that start from nothing, with one [tactic](crate::tactic) after another.

use potens_core::{Outcome, Query, Reason, Scopes, Solver, Statistics, Terms, tuning};

use crate::searches::{Searches, Settings};
use crate::tactic::Tactic;

pub(crate) struct Alternatives<S> {
    running: Option<Box<Searches<S>>>,
    /// How many have been thrown away, and the effort of the one that is running.
    ended: usize,
    spent: u64,
    earlier: Statistics,
}

impl<S> Default for Alternatives<S> {
    fn default() -> Self {
        Alternatives {
            running: None,
            ended: 0,
            spent: 0,
            earlier: Statistics::default(),
        }
    }
}

impl<S: Solver> Alternatives<S> {
    /// Gives the present search a turn at `scopes` and `query`, and gives that search too.
    pub(crate) fn take_turn(
        &mut self,
        prototype: &S,
        settings: Settings,
        scopes: &Scopes,
        terms: &mut Terms,
        query: Query,
    ) -> (Outcome, &mut Searches<S>) {
        let tactics = Tactic::alternatives();
        let most = tuning::EFFORT_FOR_ALTERNATIVE.get() << (self.ended / tactics.len()).min(30);
        if let Some(last) = self.running.take_if(|_| self.spent >= most) {
            self.earlier.merge(&last.statistics());
            self.ended += 1;
            self.spent = 0;
        }
        let settings = Settings {
            tactic: tactics[self.ended % tactics.len()],
            ..settings
        };
        let start = || Searches::new(prototype.fresh(), settings, terms, scopes, &query);
        let searches = self.running.get_or_insert_with(start);
        let limits = query.limits.clone().with_effort(most - self.spent);
        let budget = limits.budget();
        let outcome = searches.prove(terms, { query }.reborrow().within(&limits));
        self.spent += 1 + budget.spent();
        match outcome {
            // The search that lasts says why there is no proof.
            Outcome::Unknown(Reason::Incomplete(_)) => (Outcome::retired(), searches),
            outcome => (outcome, searches),
        }
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let mut statistics = self.earlier.clone();
        self.running
            .iter()
            .for_each(|searches| statistics.merge(&searches.statistics()));
        statistics
    }
}
