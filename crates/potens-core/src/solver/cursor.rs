//! Following a stack of assertions from behind: a search takes in what has changed only when it next runs.

use super::scopes::{ScopeId, Scopes};
use crate::{Solver, Term};

/// What a follower has to do to catch up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change<'a> {
    /// Forget everything. A scope has closed that it had taken for a part of the outermost one.
    Restart,
    /// Close its innermost scope.
    Pop,
    /// Open a scope.
    Push,
    /// Add these formulas to its innermost scope.
    Assert(&'a [Term]),
}

/// How much of some [`Scopes`] a follower has. It gets only the scopes that have formulas.
#[derive(Clone, Debug, Default)]
pub struct Cursor {
    /// Its scopes, each with the place of its first formula.
    open: Vec<(ScopeId, usize)>,
    /// The innermost of the scopes that it has as a part of its outermost one.
    floor: Option<ScopeId>,
    given: usize,
}

impl Cursor {
    /// The cursor of a follower that has taken all the formulas of `scopes` into its outermost scope.
    pub fn merged(scopes: &Scopes) -> Cursor {
        let given = scopes.formulas().len();
        Cursor {
            open: Vec::new(),
            floor: given
                .checked_sub(1)
                .and_then(|last| scopes.scope_of(last).0),
            given,
        }
    }

    /// How many scopes the follower has open.
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    /// Moves to the end of `scopes`, and gives the changes on the way.
    pub fn advance<'a>(&mut self, scopes: &'a Scopes) -> Vec<Change<'a>> {
        let mut changes = Vec::new();
        if self.floor.is_some_and(|floor| !scopes.is_open(floor)) {
            *self = Cursor::default();
            changes.push(Change::Restart);
        }
        while let Some((_, start)) = self.open.pop_if(|(scope, _)| !scopes.is_open(*scope)) {
            self.given = start;
            changes.push(Change::Pop);
        }
        while self.given < scopes.formulas().len() {
            let (scope, end) = scopes.scope_of(self.given);
            let innermost = self.open.last().map(|&(scope, _)| scope).or(self.floor);
            if let Some(scope) = scope.filter(|&scope| Some(scope) != innermost) {
                self.open.push((scope, self.given));
                changes.push(Change::Push);
            }
            changes.push(Change::Assert(&scopes.formulas()[self.given..end]));
            self.given = end;
        }
        changes
    }
}

/// A solver that is brought up to date with some [`Scopes`] when it is needed.
#[derive(Debug, Default)]
pub struct Follower<S: ?Sized> {
    /// It is boxed, so that a stack of many layers is small.
    solver: Box<S>,
    cursor: Cursor,
}

impl<S> Follower<S> {
    /// Follows with `solver`, which has no assertions.
    pub fn new(solver: S) -> Self {
        Follower::boxed(Box::new(solver))
    }

    /// The solver, which may be behind.
    pub fn into_solver(self) -> S {
        *self.solver
    }
}

impl<S: ?Sized> Follower<S> {
    /// The same as [`Follower::new`], for a solver in a box.
    pub fn boxed(solver: Box<S>) -> Self {
        Follower {
            solver,
            cursor: Cursor::default(),
        }
    }

    /// The solver, which may be behind.
    pub fn solver(&self) -> &S {
        &self.solver
    }
}

impl<S: Solver + ?Sized> Follower<S> {
    /// The solver, with the assertions of `scopes`. It must always be given the same ones.
    pub fn catch_up(&mut self, scopes: &Scopes) -> &mut S {
        apply(&mut *self.solver, self.cursor.advance(scopes));
        &mut self.solver
    }
}

fn apply<S: Solver + ?Sized>(solver: &mut S, changes: Vec<Change>) {
    for change in changes {
        match change {
            Change::Restart => unreachable!("a follower merges no scopes"),
            Change::Pop => solver.pop(),
            Change::Push => solver.push(),
            Change::Assert(formulas) => formulas.iter().for_each(|&formula| solver.assert(formula)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Terms;

    /// What a follower has, as its changes say.
    #[derive(Default)]
    struct Copy {
        formulas: Vec<Term>,
        starts: Vec<usize>,
    }

    impl Copy {
        fn apply(&mut self, change: Change) {
            match change {
                Change::Restart => *self = Copy::default(),
                Change::Pop => self.formulas.truncate(self.starts.pop().unwrap()),
                Change::Push => self.starts.push(self.formulas.len()),
                Change::Assert(formulas) => self.formulas.extend(formulas),
            }
        }
    }

    #[test]
    fn a_follower_ends_with_the_formulas_of_the_open_scopes() {
        let mut terms = Terms::new();
        let mut restarts = 0;
        for seed in 0..300 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut scopes = Scopes::default();
            let mut cursor = Cursor::default();
            let mut copy = Copy::default();
            for step in 0..60 {
                match random.u8(..20) {
                    0..6 => scopes.assert(terms.int(step)),
                    6..10 => scopes.push(),
                    10..14 => scopes.pop(),
                    14 => {
                        cursor = Cursor::merged(&scopes);
                        copy.apply(Change::Restart);
                        copy.apply(Change::Assert(scopes.formulas()));
                    }
                    _ => {
                        let changes = cursor.advance(&scopes);
                        restarts += usize::from(changes.contains(&Change::Restart));
                        changes.into_iter().for_each(|change| copy.apply(change));
                        assert_eq!(copy.formulas, scopes.formulas(), "seed {seed}");
                    }
                }
            }
        }
        assert!(restarts > 20);
    }
}
