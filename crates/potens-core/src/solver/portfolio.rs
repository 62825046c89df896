//! The one scheduler: a portfolio of strategies that can each be paused, run in turn or side by side.
//!
//! Each has a share of the [time](crate::tick). The one that is furthest behind its share goes next, and each of its turns is half as
//! long again as the last. The turns do not depend on the limits, so a limit only ends the same search sooner.

use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::{Construct, Outcome, Query, Reason, Terms, spend, tuning};

#[derive(Clone, Debug)]
struct Entry<K> {
    strategy: K,
    share: u64,
    /// The time that it has had, in typical conflicts.
    spent: u64,
    turn: u64,
    is_fading: bool,
}

impl<K> Entry<K> {
    /// How far it is ahead, given its share.
    fn lead(&self) -> u64 {
        let late = match self.is_fading {
            true => self.spent.saturating_sub(tuning::TIME_BEFORE_FADING.get()),
            false => 0,
        };
        (self.spent).saturating_add(late.saturating_mul(tuning::FADING.get() - 1)) / self.share
    }
}

/// Strategies for one query, by names of the type `K`. Keep it to go on with that query after [`Reason::Effort`].
#[derive(Clone, Debug)]
pub struct Portfolio<K> {
    running: Vec<Entry<K>>,
    /// Why the others have given up.
    reasons: Vec<Reason>,
}

impl<K> Default for Portfolio<K> {
    fn default() -> Self {
        Portfolio {
            running: Vec::new(),
            reasons: Vec::new(),
        }
    }
}

impl Reason {
    /// Whether it only says that one strategy cannot go on, so that another may.
    pub fn is_local(&self) -> bool {
        match self {
            Reason::Unsupported(what) => what.construct != Construct::Foreign,
            Reason::Incomplete(_) | Reason::Undefined(_) | Reason::Backend(_) => true,
            _ => false,
        }
    }
}

/// The reason to give when strategies have given up for `reasons`. One that gives an empty text has nothing to say.
fn combined(reasons: &[Reason]) -> Reason {
    let text = |reason: &Reason| match reason {
        Reason::Incomplete(text) => text.to_string(),
        other => other.to_string(),
    };
    let mut said: Vec<&Reason> = reasons.iter().collect();
    said.retain(|reason| !text(reason).is_empty());
    if let [only] = said[..] {
        return only.clone();
    }
    let mut texts: Vec<String> = Vec::new();
    for text in said.into_iter().map(text) {
        if !texts.contains(&text) {
            texts.push(text);
        }
    }
    Reason::Incomplete(texts.join(", and ").into())
}

impl Outcome {
    /// The outcome of a strategy that has had its chance, and whose failure tells a user nothing.
    pub fn retired() -> Outcome {
        Outcome::Unknown(Reason::Incomplete("".into()))
    }
}

impl<K: Copy + Debug> Portfolio<K> {
    /// Adds a strategy with this `share` of the time. Of those that are level, the first goes first.
    pub fn with(self, strategy: K, share: u64) -> Self {
        self.with_delayed(strategy, share, 0)
    }

    /// The same for one that counts as having had the effort `delay` already.
    pub fn with_delayed(mut self, strategy: K, share: u64, delay: u64) -> Self {
        self.running.push(Entry {
            strategy,
            share,
            spent: delay,
            turn: tuning::FIRST_TURN.get(),
            is_fading: false,
        });
        self
    }

    /// Gives the strategy that was added last a first turn of at least this `effort`.
    pub fn starting_with(mut self, effort: u64) -> Self {
        if let Some(last) = self.running.last_mut() {
            last.turn = last.turn.max(effort);
        }
        self
    }

    /// Gives the strategy that was added last a smaller share, once it has had some time without success.
    pub fn fading(mut self) -> Self {
        if let Some(last) = self.running.last_mut() {
            last.is_fading = true;
        }
        self
    }

    /// Gives turns to the strategies, until one has an answer, all have given up, or a limit is reached.
    ///
    /// `take_turn` runs one. [`Reason::Effort`] pauses it, and a [local](Reason::is_local) reason takes it out.
    pub fn run(
        &mut self,
        terms: &mut Terms,
        mut query: Query,
        mut take_turn: impl FnMut(K, &mut Terms, Query) -> Outcome,
    ) -> Outcome {
        let limits = query.limits;
        let budget = limits.budget();
        loop {
            if let Err(reason) = limits.poll().and(budget.poll()) {
                return Outcome::Unknown(reason);
            }
            let lead = |&place: &usize| self.running[place].lead();
            let Some(place) = (0..self.running.len()).min_by_key(lead) else {
                return Outcome::Unknown(combined(&self.reasons));
            };
            let entry = &mut self.running[place];
            let turn = budget.rest(limits).with_effort(entry.turn);
            let _span = tracing::debug_span!("turn", strategy = ?entry.strategy).entered();
            let start = turn.budget();
            let outcome = take_turn(entry.strategy, terms, query.reborrow().within(&turn));
            spend(1);
            let spent = 1 + start.time();
            tracing::debug!(effort = entry.turn, spent, %outcome);
            match outcome {
                Outcome::Unknown(Reason::Effort) => {
                    entry.spent = entry.spent.saturating_add(spent);
                    entry.turn = entry.turn.saturating_add(entry.turn / 2);
                }
                Outcome::Unknown(reason) if reason.is_local() => {
                    tracing::debug!(%reason, "gives up");
                    self.running.remove(place);
                    self.reasons.push(reason);
                }
                outcome => return outcome,
            }
        }
    }
}

/// The end of a [`race`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Finish {
    /// The first answer, or else why there is none.
    pub outcome: Outcome,
    /// Whether the search on the caller's thread can be used again. If not, it was cut short or its terms are gone.
    pub is_resumable: bool,
}

/// Runs `here` on this thread and `rival` on another, with a copy of `terms`. The first answer stops both.
///
/// If the rival wins, its copy becomes the store. A guest cannot be in two searches, so `query` must have none.
pub fn race(
    terms: &mut Terms,
    mut query: Query,
    here: impl FnOnce(&mut Terms, Query) -> Outcome,
    rival: impl FnOnce(&mut Terms, Query) -> Outcome + Send,
) -> Finish {
    assert!(query.guest.is_none(), "a guest cannot race");
    let is_over = Arc::new(AtomicBool::new(false));
    let limits = (query.limits.clone()).with_flag(is_over.clone(), Reason::Interrupted);
    let has_given_up = |outcome: &Outcome| matches!(outcome, Outcome::Unknown(reason) if reason.is_local() || *reason == Reason::Effort);
    let mut copy = terms.clone();
    let assumptions = query.assumptions;
    let instantiation = query.instantiation;
    let (first, second) = std::thread::scope(|scope| {
        let thread = scope.spawn(|| {
            let query = Query {
                instantiation,
                ..Query::new(assumptions, &limits)
            };
            let ending = limits.enforce(|| rival(&mut copy, query));
            let outcome = ending.unwrap_or_else(Outcome::Unknown);
            is_over.fetch_or(!has_given_up(&outcome), Relaxed);
            outcome
        });
        let ending = limits.enforce(|| here(terms, query.reborrow().within(&limits)));
        is_over.fetch_or(!ending.as_ref().is_ok_and(has_given_up), Relaxed);
        let joined = thread.join();
        let second = joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        (ending, second)
    });
    let mut is_resumable = first.is_ok();
    let outcome = match (first.unwrap_or_else(Outcome::Unknown), second) {
        (Outcome::Unknown(first), Outcome::Unknown(second))
            if first.is_local() && second.is_local() =>
        {
            // The second may speak of terms that only the copy has.
            let second = match second {
                Reason::Incomplete(_) => second,
                other => Reason::Incomplete(other.to_string().into()),
            };
            let is_repeated = second == Reason::Incomplete(first.to_string().into());
            Outcome::Unknown(if is_repeated {
                first
            } else {
                combined(&[first, second])
            })
        }
        (Outcome::Unknown(first), second) if is_overtaken(&first, &second) => {
            *terms = copy;
            is_resumable = false;
            second
        }
        (first, _) => first,
    };
    Finish {
        outcome,
        is_resumable,
    }
}

/// Whether the outcome `second` says more than that another search has ended for the reason `first`.
fn is_overtaken(first: &Reason, second: &Outcome) -> bool {
    match second {
        Outcome::Unknown(reason) => {
            !reason.is_local() && (first.is_local() || *first == Reason::Interrupted)
        }
        _ => true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Limits, Model};

    /// Runs strategies that each use up their turn, until `winner` has had `needed`. Gives the turns in order.
    fn turns(
        portfolio: &mut Portfolio<char>,
        winner: char,
        needed: u64,
        limits: &Limits,
    ) -> (String, Outcome) {
        let mut order = String::new();
        let mut had = 0;
        let take_turn = |strategy: char, _: &mut Terms, query: Query| {
            let effort = query.limits.effort().expect("a turn has an end");
            order.push(strategy);
            spend(effort);
            had += if strategy == winner { effort } else { 0 };
            match strategy {
                'x' => Outcome::Unknown(Reason::Incomplete("no way".into())),
                _ if had >= needed => Outcome::Sat(Model::default()),
                _ => Outcome::Unknown(Reason::Effort),
            }
        };
        let outcome = portfolio.run(&mut Terms::new(), Query::new(&[], limits), take_turn);
        (order, outcome)
    }

    #[test]
    fn strategies_get_their_shares_and_one_that_gives_up_gets_no_more() {
        let mut portfolio = Portfolio::default().with('a', 4).with('x', 1).with('b', 1);
        let (order, outcome) = turns(&mut portfolio, 'b', 200, &Limits::default());
        assert_eq!(order, "axbaab");
        assert!(outcome.model().is_some());
    }

    #[test]
    fn a_fading_strategy_ends_with_a_smaller_share() {
        let turns_of_a = |mut portfolio: Portfolio<char>| {
            let (order, _) = turns(&mut portfolio, 'b', 1_000_000, &Limits::default());
            order.matches('a').count()
        };
        let level = Portfolio::default().with('b', 1).with('a', 1);
        assert!(turns_of_a(level.clone().fading()) + 2 < turns_of_a(level));
    }

    #[test]
    fn a_limit_only_ends_the_same_turns_sooner() {
        let portfolio = Portfolio::default().with('a', 1).with('b', 1);
        let (all, _) = turns(&mut portfolio.clone(), 'b', 5000, &Limits::default());
        let brief = Limits::default().with_effort(1000);
        let (first, outcome) = turns(&mut portfolio.clone(), 'b', 5000, &brief);
        assert!(matches!(outcome, Outcome::Unknown(Reason::Effort)));
        assert!(first.len() > 3 && all.starts_with(&first));
    }

    #[test]
    fn the_store_of_the_winner_of_a_race_is_kept() {
        let mut terms = Terms::new();
        let wait = |_: &mut Terms, query: Query| loop {
            if let Err(reason) = query.limits.poll() {
                return Outcome::Unknown(reason);
            }
        };
        let refute = |terms: &mut Terms, _: Query| Outcome::Unsat(vec![terms.int(7)]);
        let limits = Limits::default();
        let finish = race(&mut terms, Query::new(&[], &limits), wait, refute);
        assert!(!finish.is_resumable);
        let core = finish.outcome.decided().unwrap().unwrap_err();
        assert_eq!(terms.as_int(core[0]), Some(&7.into()));
    }
}
