//! Walking and rewriting terms without recursion.

use std::convert::Infallible;

use smallvec::SmallVec;

use crate::solver::meter::charge;
use crate::{Op, Role, Symbol, Term, TermMap, TermSet, Terms};

/// What a [`Rewrite`] does on meeting a term.
#[derive(Debug)]
#[non_exhaustive]
pub enum Step {
    /// This is the result.
    Done(Term),
    /// The result is that of this other term.
    Become(Term),
    /// Rewrite the arguments, then call [`Rewrite::leave`].
    Descend,
    /// Rewrite these terms in place of the arguments, then call [`Rewrite::leave`].
    Parts(Vec<Term>),
}

/// A bottom-up rewrite, run by [`Terms::rewrite`].
pub trait Rewrite {
    /// Why the rewrite can stop.
    type Error;

    /// Called once for each term that has no result yet.
    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Self::Error>;

    /// Builds the result of `term` from the results of its parts.
    fn leave(
        &mut self,
        terms: &mut Terms,
        term: Term,
        parts: &[Term],
    ) -> Result<Term, Self::Error> {
        Ok(terms.rebuild(term, parts))
    }
}

impl<F: FnMut(&mut Terms, Term) -> Step> Rewrite for F {
    type Error = Infallible;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Infallible> {
        Ok(self(terms, term))
    }
}

/// Rebuilds the terms in which one of the sorted `variables` is free.
struct Instantiation<W> {
    variables: SmallVec<[Term; 4]>,
    watch: W,
}

impl<E, W: FnMut(&Terms) -> Result<(), E>> Rewrite for Instantiation<W> {
    type Error = E;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, E> {
        let is_touched = terms
            .free_variables(term)
            .iter()
            .any(|free| self.variables.binary_search(free).is_ok());
        Ok(if is_touched {
            Step::Descend
        } else {
            Step::Done(term)
        })
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, E> {
        (self.watch)(terms)?;
        Ok(terms.rebuild(term, parts))
    }
}

enum Task {
    Enter(Term),
    Leave(Term, usize),
    Remember(Term),
}

impl Terms {
    /// Rewrites `root`. `results` holds what is known already, and gains every term met.
    pub fn rewrite<R: Rewrite>(
        &mut self,
        root: Term,
        results: &mut TermMap<Term>,
        rules: &mut R,
    ) -> Result<Term, R::Error> {
        if let Some(&known) = results.get(&root) {
            return Ok(known);
        }
        let mut tasks = vec![Task::Enter(root)];
        let mut done = SmallVec::<[Term; 32]>::new();
        while let Some(task) = tasks.pop() {
            charge(1);
            match task {
                Task::Enter(term) => match results.get(&term) {
                    Some(&known) => done.push(known),
                    None => match rules.enter(self, term)? {
                        Step::Done(result) => {
                            results.insert(term, result);
                            done.push(result);
                        }
                        Step::Become(other) => {
                            tasks.extend([Task::Remember(term), Task::Enter(other)])
                        }
                        Step::Descend => {
                            tasks.push(Task::Leave(term, done.len()));
                            tasks.extend(self.args(term).iter().rev().copied().map(Task::Enter));
                        }
                        Step::Parts(parts) => {
                            tasks.push(Task::Leave(term, done.len()));
                            tasks.extend(parts.into_iter().rev().map(Task::Enter));
                        }
                    },
                },
                Task::Leave(term, start) => {
                    let result = rules.leave(self, term, &done[start..])?;
                    results.insert(term, result);
                    done.truncate(start);
                    done.push(result);
                }
                Task::Remember(term) => {
                    results.insert(term, done[done.len() - 1]);
                }
            }
        }
        Ok(done[0])
    }

    /// [`Terms::rewrite`] with a function that cannot fail.
    pub fn map(
        &mut self,
        root: Term,
        results: &mut TermMap<Term>,
        mut step: impl FnMut(&mut Terms, Term) -> Step,
    ) -> Term {
        let Ok(result) = self.rewrite(root, results, &mut step);
        result
    }

    /// Replaces the closed terms that are keys of `replacements`, which gains every term met.
    pub fn substitute(&mut self, root: Term, replacements: &mut TermMap<Term>) -> Term {
        self.map(root, replacements, |_, _| Step::Descend)
    }

    /// Replaces free variables.
    pub fn instantiate(&mut self, root: Term, replacements: &[(Term, Term)]) -> Term {
        let Ok(instance) =
            self.instantiate_unless(root, replacements, |_| Ok::<(), Infallible>(()));
        instance
    }

    /// The same as [`Terms::instantiate`], but it gives up if `watch` fails. That is called for each term rebuilt.
    pub fn instantiate_unless<E>(
        &mut self,
        root: Term,
        replacements: &[(Term, Term)],
        watch: impl FnMut(&Terms) -> Result<(), E>,
    ) -> Result<Term, E> {
        let mut results: TermMap<Term> = replacements.iter().copied().collect();
        let mut variables: SmallVec<[Term; 4]> = replacements.iter().map(|pair| pair.0).collect();
        variables.sort_unstable();
        self.rewrite(root, &mut results, &mut Instantiation { variables, watch })
    }

    /// `term` with other arguments.
    pub fn rebuild(&mut self, term: Term, args: &[Term]) -> Term {
        if self.args(term) == args {
            return term;
        }
        match self.op(term) {
            Op::Literal(_) | Op::Variable(_) => term,
            Op::Apply(symbol) => self.apply(symbol, args),
            Op::Not => self.not(args[0]),
            Op::And => self.and(args),
            Op::Or => self.or(args),
            Op::Eq => self.eq(args[0], args[1]),
            Op::Distinct => self.distinct(args),
            Op::Ite => self.ite(args[0], args[1], args[2]),
            Op::Le => self.le(args[0], args[1]),
            Op::Add => self.add(args),
            Op::Mul => self.mul(args),
            Op::Div => self.div(args[0], args[1]),
            Op::Mod => self.modulo(args[0], args[1]),
            Op::ToReal => self.int_to_real(args[0]),
            Op::ToInt => self.floor(args[0]),
            Op::AtLeast => self.intern(Op::AtLeast, self.sort(term), args),
            Op::Select => self.select(args[0], args[1]),
            Op::Store => self.store(args[0], args[1], args[2]),
            Op::Constant => self.constant(self.sort(term), args[0]),
            op @ (Op::Lambda | Op::Forall) => self.rebind(op, self.sort(term), args[0], args[1]),
            Op::Union => self.union(args),
            Op::Inter => self.inter(args),
            Op::Minus => self.minus(args[0], args[1]),
            Op::Subset => self.subset(args[0], args[1]),
            Op::Card => self.card(args[0]),
            Op::Sum => self.sum(args[0], args[1]),
            Op::IsFinite => self.is_finite(args[0]),
            Op::Position => self.position(args[0]),
            Op::Pattern => self.with_pattern(args[0], &args[1..]),
            Op::Bits(op) => self.bit_term(op, self.sort(term), args),
        }
    }

    /// Visits each term under `roots` that is not yet in `seen`. `visit` says whether to go on into its arguments.
    pub fn walk(&self, roots: &[Term], seen: &mut TermSet, visit: impl FnMut(Term) -> bool) {
        self.walk_where(roots, seen, |_| true, visit);
    }

    /// The same as [`Terms::walk`], but a term that is not `wanted` is neither visited nor remembered.
    pub fn walk_where(
        &self,
        roots: &[Term],
        seen: &mut TermSet,
        wanted: impl Fn(Term) -> bool,
        mut visit: impl FnMut(Term) -> bool,
    ) {
        let mut stack: Vec<Term> = roots.iter().rev().copied().collect();
        while let Some(term) = stack.pop() {
            charge(1);
            if wanted(term) && seen.insert(term) && visit(term) {
                stack.extend(self.args(term).iter().rev());
            }
        }
    }

    /// Every term under `roots`, arguments before the terms that use them.
    pub fn subterms(&self, roots: &[Term]) -> Vec<Term> {
        let mut found = Vec::new();
        self.walk(roots, &mut TermSet::default(), |term| {
            found.push(term);
            true
        });
        found.sort_unstable();
        found
    }

    /// The symbols under `roots` to which a model gives the meaning, in order.
    pub fn free_symbols(&self, roots: &[Term]) -> Vec<Symbol> {
        let used = self
            .subterms(&self.with_definitions(roots))
            .into_iter()
            .filter_map(|term| match self.op(term) {
                Op::Apply(symbol) => Some(symbol),
                op @ (Op::Div | Op::Mod) if self.literal_value(self.args(term)[1]).is_none() => {
                    Some(self.by_zero(op, self.sort(term)))
                }
                _ => None,
            });
        let is_free = |&symbol: &Symbol| {
            !matches!(
                self.signature(symbol).role,
                Role::Operator(_) | Role::Constructor(_) | Role::Tester(_) | Role::Recursive
            )
        };
        used.filter(is_free)
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect()
    }
}
