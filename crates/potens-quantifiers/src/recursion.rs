//! Recursive functions, unfolded on demand (Suter, Köksal and Kuncak).
//!
//! Each is a function without meaning to the stages below. A call that is unfolded equals its body, where it is reached.
//! A model in which no other call is reached is a true one, and a refutation that does not assume so is a proof.

use std::collections::BTreeMap;

use potens_core::outline::Hint;
use potens_core::{
    Feature, Objection, Op, Outcome, Pass, Query, Reason, Solver, Sort, Statistics, Step, Symbol,
    Term, TermMap, TermSet, Terms, spend, tuning,
};

/// The [pass](Pass) that decides recursive functions. What it has unfolded stays until its scope closes.
#[derive(Default)]
pub struct Unfolding {
    calls: Calls,
    /// Those of each scope around the innermost.
    outer: Vec<Calls>,
    rounds: u64,
}

#[derive(Clone, Default)]
struct Calls {
    /// The function that stands for each recursive one.
    plain: BTreeMap<Symbol, Symbol>,
    renamed: TermMap<Term>,
    /// For each call, a constant that is true if it is reached.
    reached: TermMap<Term>,
    /// The calls that are not unfolded, oldest first.
    frontier: Vec<Term>,
    /// The functions that are called on bound variables, and so have their definition as an axiom.
    axiomatised: Vec<Symbol>,
    /// What the inner solver has not been given.
    lemmas: Vec<Term>,
}

/// `term` with its sums of numbers gathered, so that `f((n - 1) - 1)` and `f(n - 2)` are one call.
fn with_gathered_calls(terms: &mut Terms, term: Term) -> Term {
    terms.map(term, &mut TermMap::default(), |terms, part| {
        if !terms.has(part, Feature::Recursion) {
            return Step::Done(part);
        } else if terms.recursion_of(part).is_none() {
            return Step::Descend;
        }
        let args = terms.args(part).to_vec().into_iter();
        Step::Parts(
            args.map(|arg| {
                if terms.sort(arg) == Sort::INT {
                    terms.gathered(arg)
                } else {
                    arg
                }
            })
            .collect(),
        )
    })
}

/// The parts of `term` that have calls, each with the condition under which it is evaluated.
fn branches(terms: &mut Terms, term: Term) -> Vec<(Term, Term)> {
    let op = terms.op(term);
    let args = terms.args(term).to_vec();
    let (calling, mut earlier): (Vec<Term>, Vec<Term>) = args
        .iter()
        .partition(|&&arg| terms.has(arg, Feature::Recursion));
    match op {
        Op::Ite => {
            let mut parts = vec![
                (args[0], Term::TRUE),
                (args[1], args[0]),
                (args[2], terms.not(args[0])),
            ];
            parts.retain(|part| calling.contains(&part.0));
            parts
        }
        Op::And | Op::Or => {
            let mut parts = Vec::new();
            for part in calling {
                let undecided: Vec<Term> = earlier
                    .iter()
                    .map(|&other| terms.signed(other, op == Op::And))
                    .collect();
                parts.push((part, terms.and(&undecided)));
                earlier.push(part);
            }
            parts
        }
        _ => calling.into_iter().map(|part| (part, Term::TRUE)).collect(),
    }
}

impl Calls {
    /// `term` with plain functions for the recursive ones.
    fn rename(&mut self, terms: &mut Terms, term: Term) -> Term {
        let plain = &mut self.plain;
        terms.map(term, &mut self.renamed, |terms, part| {
            match terms.op(part) {
                _ if !terms.has(part, Feature::Recursion) => Step::Done(part),
                Op::Apply(symbol) if terms.recursion_of(part).is_some() => {
                    let signature = terms.signature(symbol).clone();
                    let args = terms.args(part).to_vec();
                    // The sets that a declared function gives would lie in the universe.
                    let function = *plain.entry(symbol).or_insert_with(|| {
                        terms.fresh_function(&signature.name, &signature.domain, signature.range)
                    });
                    Step::Become(terms.apply(function, &args))
                }
                _ => Step::Descend,
            }
        })
    }

    fn add(&mut self, terms: &mut Terms, lemma: Term) {
        let lemma = self.rename(terms, lemma);
        self.lemmas.push(lemma);
    }

    /// Notes the calls in `root`, which is evaluated if `is_reached`.
    fn visit(&mut self, terms: &mut Terms, root: Term, is_reached: Term) {
        // A term is newer than its parts, so all the ways to it are known before it is taken.
        let mut open = BTreeMap::from([(root, vec![is_reached])]);
        while let Some((term, ways)) = open.pop_last() {
            let here = terms.or(&ways);
            if matches!(terms.op(term), Op::Forall | Op::Lambda) {
                self.visit_body(terms, term, |closed| {
                    open.entry(closed).or_default().push(here)
                });
                continue;
            } else if terms.recursion_of(term).is_some() {
                let flag = *self.reached.entry(term).or_insert_with(|| {
                    self.frontier.push(term);
                    terms.fresh("reached", Sort::BOOL)
                });
                let lemma = terms.implies(here, flag);
                self.add(terms, lemma);
            }
            for (part, condition) in branches(terms, term) {
                open.entry(part)
                    .or_default()
                    .push(terms.and(&[here, condition]));
            }
        }
    }

    /// Gives `found` the closed parts of `binder` that have calls. A function that is called on its variable gets an axiom.
    fn visit_body(&mut self, terms: &mut Terms, binder: Term, mut found: impl FnMut(Term)) {
        let mut calls = Vec::new();
        terms.walk(&terms.args(binder)[1..], &mut TermSet::default(), |part| {
            let has_call = terms.has(part, Feature::Recursion);
            if has_call && terms.is_closed(part) {
                found(part);
            } else if terms.recursion_of(part).is_some() {
                calls.push(part);
            }
            has_call && !terms.is_closed(part)
        });
        for call in terms.subterms(&terms.with_definitions(&calls)) {
            let (Op::Apply(symbol), Some(definition)) =
                (terms.op(call), terms.recursion_of(call).cloned())
            else {
                continue;
            };
            if !self.axiomatised.contains(&symbol) {
                self.axiomatised.push(symbol);
                let head = terms.apply(symbol, &definition.parameters);
                let equation = terms.eq(head, definition.body);
                let body = terms.with_pattern(equation, &[head]);
                let axiom = definition
                    .parameters
                    .iter()
                    .rfold(body, |body, &parameter| terms.forall(parameter, body));
                self.add(terms, axiom);
            }
        }
    }

    fn unfold(&mut self, terms: &mut Terms, call: Term) {
        let definition = terms.recursion_of(call).cloned().expect("this is a call");
        let body = definition.at(terms, &Vec::from(terms.args(call)));
        let body = with_gathered_calls(terms, body);
        let is_reached = self.reached[&call];
        let equation = terms.eq(call, body);
        let lemma = terms.implies(is_reached, equation);
        self.add(terms, lemma);
        self.visit(terms, body, is_reached);
    }

    /// Unfolds the calls that `is_wanted`, and then about as many more as there have been, oldest first.
    fn advance(&mut self, terms: &mut Terms, is_wanted: impl Fn(Term) -> bool) {
        let wanted: Vec<Term> = self
            .frontier
            .extract_if(.., |call| is_wanted(self.reached[call]))
            .collect();
        wanted.into_iter().for_each(|call| self.unfold(terms, call));
        for _ in 0..=self.reached.len() / 2 {
            if !self.frontier.is_empty() {
                let call = self.frontier.remove(0);
                self.unfold(terms, call);
            }
        }
    }

    /// `formula` with plain functions, and after it the lemmas for its calls. `folded` is a cache.
    fn take_in(
        &mut self,
        terms: &mut Terms,
        formula: Term,
        folded: &mut TermMap<Term>,
        query: &Query,
    ) -> Vec<Term> {
        if !terms.has(formula, Feature::Recursion) {
            return vec![formula];
        }
        let formula = terms.map(formula, folded, |terms, term| {
            known_call(terms, term, query)
        });
        let formula = with_gathered_calls(terms, formula);
        self.visit(terms, formula, Term::TRUE);
        let mut formulas = vec![self.rename(terms, formula)];
        formulas.append(&mut self.lemmas);
        formulas
    }
}

/// Puts in the value of `term`, if it is a call that has no unknowns.
fn known_call(terms: &mut Terms, term: Term, query: &Query) -> Step {
    if !terms.has(term, Feature::Recursion) {
        return Step::Done(term);
    } else if terms.recursion_of(term).is_none() || !terms.is_closed(term) {
        return Step::Descend;
    }
    let value = terms.known_value(term, query.limits);
    query.note(|| value.map(|_| Hint::Known(term)));
    value.map_or(Step::Descend, Step::Done)
}

impl<S: Solver> Pass<S> for Unfolding {
    fn fresh(&self) -> Self {
        Unfolding::default()
    }

    fn push(&mut self) {
        self.outer.push(self.calls.clone());
    }

    fn pop(&mut self) {
        self.calls = self.outer.pop().expect("a scope is open");
    }

    fn assertions(
        &mut self,
        terms: &mut Terms,
        formulas: &[Term],
        query: &Query,
    ) -> Result<Vec<Term>, Objection> {
        let mut folded = TermMap::default();
        let take_in = |&formula: &Term| self.calls.take_in(terms, formula, &mut folded, query);
        Ok(formulas.iter().flat_map(take_in).collect())
    }

    fn needs_scope(&self, terms: &Terms, assumptions: &[Term]) -> bool {
        assumptions
            .iter()
            .any(|&formula| terms.has(formula, Feature::Recursion))
    }

    fn assumptions(&mut self, terms: &mut Terms, query: &Query) -> Result<Vec<Term>, Objection> {
        let mut folded = TermMap::default();
        // A definition that does not end may be false where it is reached, so a core has to say what reached it.
        let with_lemmas = |&formula: &Term| {
            let parts = self.calls.take_in(terms, formula, &mut folded, query);
            terms.and(&parts)
        };
        Ok(query.assumptions.iter().map(with_lemmas).collect())
    }

    fn search(&mut self, inner: &mut S, terms: &mut Terms, mut query: Query, _: bool) -> Outcome {
        let calls = &mut self.calls;
        if calls.frontier.is_empty() {
            return inner.solve(terms, query);
        }
        let limits = query.limits;
        let budget = limits.budget();
        while calls.reached.len() <= tuning::MOST_UNFOLDED.count() {
            let blockers: Vec<Term> = calls
                .frontier
                .iter()
                .map(|call| terms.not(calls.reached[call]))
                .collect();
            let blocked = [query.assumptions, &blockers].concat();
            let core = match inner
                .solve(terms, query.assuming(&blocked).within(&budget.rest(limits)))
            {
                Outcome::Unsat(core) if core.iter().any(|formula| blockers.contains(formula)) => {
                    core
                }
                outcome => return outcome,
            };
            let effort = tuning::EFFORT_FOR_CALL.get() * (10 + calls.reached.len() as u64);
            match inner.solve(
                terms,
                query
                    .reborrow()
                    .within(&budget.rest(limits).with_effort(effort)),
            ) {
                Outcome::Unknown(reason) if !reason.is_local() && reason != Reason::Effort => {
                    return Outcome::Unknown(reason);
                }
                refuted @ Outcome::Unsat(_) => return refuted,
                _ => {}
            }
            let wanted: TermSet = core
                .iter()
                .map(|&blocker| terms.unsigned(blocker).0)
                .collect();
            calls.advance(terms, |is_reached| wanted.contains(&is_reached));
            spend(calls.lemmas.len() as u64);
            calls.lemmas.drain(..).for_each(|lemma| inner.assert(lemma));
            self.rounds += 1;
            if let Err(reason) = budget.poll() {
                return Outcome::Unknown(reason);
            }
        }
        let reason = "a recursive function needs an induction, or too many calls";
        Outcome::Unknown(Reason::Incomplete(reason.into()))
    }

    fn count(&self, statistics: &mut Statistics) {
        if self.rounds > 0 {
            statistics.add("unfolding-rounds", self.rounds);
        }
    }
}
