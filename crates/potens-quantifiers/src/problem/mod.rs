//! What the searches start from: the assertions, Skolemised at the top and with their macros expanded.
//!
//! This is a scoped pass. Its output is a stack of formulas too, which each search follows at its own pace.

mod claims;
mod constants;
mod macros;

use std::collections::BTreeSet;

use potens_core::outline::Hint;
use potens_core::{
    Change, Cursor, Feature, FiniteSorts, Op, Reason, ScopedVec, Scopes, Symbol, Term, TermMap,
    TermSet, Terms,
};

use crate::clauses::{Openings, skolem_body};
use macros::{Macros, TooLate};

/// A quantifier that an assertion denies, with the constants at which it fails.
#[derive(Clone)]
pub(crate) struct Denial {
    pub(crate) quantifier: Term,
    pub(crate) witnesses: Vec<Term>,
}

/// What the formulas of a scope, and of those around it, have that the searches depend on.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Traits {
    /// Whether any term is an array or a set, other than a comprehension that is only counted.
    pub(crate) has_collections: bool,
    pub(crate) finite_sorts: FiniteSorts,
}

#[derive(Default)]
pub(crate) struct Problem {
    cursor: Cursor,
    /// The assertions, as they were given.
    assertions: ScopedVec<Term>,
    /// Their conjuncts, as the searches get them.
    pub(crate) parts: Scopes,
    /// The assumptions as they were given, and as the searches get them.
    pub(crate) assumptions: Vec<Term>,
    pub(crate) assumed: Vec<Term>,
    pub(crate) macros: Macros,
    pub(crate) denials: ScopedVec<Denial>,
    /// The assertion that each part comes from, and the quantifier as it was given for each that stands in one.
    pub(crate) origins: TermMap<Term>,
    /// Those of the assertions alone, for each scope around the innermost and for that one.
    outer_traits: Vec<Traits>,
    asserted_traits: Traits,
    /// Those of the assertions and the assumptions.
    pub(crate) traits: Traits,
    /// Each denied quantifier's body at its witnesses. The same assertion in a later scope gets the same ones.
    skolemised: TermMap<(Term, Vec<Term>)>,
    /// If the outline of a refutation is wanted, what that has not been told.
    pub(crate) hints: Option<Vec<Hint>>,
    /// Terms that take no set as a value that may be infinite.
    vouched: TermSet,
}

/// Whether a collection among `subterms` is more than a comprehension under a size.
fn has_collections(terms: &Terms, subterms: &[Term]) -> bool {
    let is_collection = |&part: &Term| terms.has_collection_part(terms.sort(part));
    let is_comprehension = |set: Term| matches!(terms.op(set), Op::Lambda | Op::Constant);
    subterms
        .iter()
        .any(|&term| match (terms.op(term), terms.args(term)) {
            (Op::Card | Op::IsFinite, &[set]) => !is_comprehension(set),
            (Op::Sum, args) => !args.iter().all(|&arg| is_comprehension(arg)),
            (Op::Position, _) => true,
            (_, args) => args.iter().any(is_collection),
        })
}

impl Problem {
    /// The problem of the formulas in `scopes`, as if there were only one scope. That finds the most macros.
    pub(crate) fn merged(
        terms: &mut Terms,
        scopes: &Scopes,
        assumptions: &[Term],
        is_outlined: bool,
    ) -> Problem {
        let mut problem = Problem::empty(is_outlined);
        problem.cursor = Cursor::merged(scopes);
        problem
            .macros
            .await_patterns(terms, &terms.subterms(assumptions));
        let taken = problem.assert(terms, scopes.formulas());
        taken
            .and_then(|()| problem.assume(terms, assumptions))
            .expect("nothing is late in one batch");
        problem
    }

    fn empty(is_outlined: bool) -> Problem {
        Problem {
            hints: is_outlined.then(Vec::new),
            ..Problem::default()
        }
    }

    /// Catches up with `scopes` and `assumptions`. Says whether it had to start again, as its searches then have to.
    pub(crate) fn catch_up(
        &mut self,
        terms: &mut Terms,
        scopes: &Scopes,
        assumptions: &[Term],
    ) -> bool {
        self.follow(terms, scopes, assumptions)
            .unwrap_or_else(|TooLate| {
                *self = Problem::merged(terms, scopes, assumptions, self.hints.is_some());
                true
            })
    }

    fn follow(
        &mut self,
        terms: &mut Terms,
        scopes: &Scopes,
        assumptions: &[Term],
    ) -> Result<bool, TooLate> {
        let mut has_restarted = false;
        for change in self.cursor.advance(scopes) {
            match change {
                Change::Restart => {
                    *self = Problem {
                        cursor: self.cursor.clone(),
                        ..Problem::empty(self.hints.is_some())
                    };
                    has_restarted = true;
                }
                Change::Pop => self.pop(),
                Change::Push => self.push(),
                Change::Assert(formulas) => self.assert(terms, formulas)?,
            }
        }
        self.assume(terms, assumptions)?;
        Ok(has_restarted)
    }

    fn push(&mut self) {
        self.assertions.push_scope();
        self.parts.push();
        self.macros.push_scope();
        self.denials.push_scope();
        self.outer_traits.push(self.asserted_traits.clone());
    }

    fn pop(&mut self) {
        self.assertions.pop_scope();
        self.parts.pop();
        self.macros.pop_scope();
        self.denials.pop_scope();
        self.asserted_traits = self.outer_traits.pop().expect("a scope is open");
    }

    /// The conjuncts of `assertion`, with constants for the existential quantifiers at its top.
    fn skolemise(
        &mut self,
        terms: &mut Terms,
        assertion: Term,
        denials: &mut Vec<Denial>,
    ) -> Vec<Term> {
        let mut parts = Vec::new();
        let mut open = vec![assertion];
        while let Some(formula) = open.pop() {
            let (quantifier, truth) = terms.unsigned(formula);
            if terms.op(quantifier) == Op::Forall && !truth {
                let (body, witnesses) = self.witnesses(terms, quantifier);
                denials.push(Denial {
                    quantifier,
                    witnesses,
                });
                open.push(terms.not(body));
                continue;
            }
            match &terms.conjuncts(formula)[..] {
                &[only] if only == formula => parts.push(formula),
                conjuncts => open.extend(conjuncts.iter().rev()),
            }
        }
        parts
    }

    fn witnesses(&mut self, terms: &mut Terms, quantifier: Term) -> (Term, Vec<Term>) {
        let hints = &mut self.hints;
        let skolemise = || {
            let skolem = skolem_body(terms, quantifier, Openings::kept_if(hints.is_some()));
            if let Some(hints) = hints {
                let hint = |[quantifier, constant]: [Term; 2]| Hint::Denial {
                    constant,
                    quantifier,
                };
                hints.extend(skolem.openings.into_iter().map(hint));
            }
            (skolem.body, skolem.witnesses)
        };
        self.skolemised
            .entry(quantifier)
            .or_insert_with(skolemise)
            .clone()
    }

    fn assert(&mut self, terms: &mut Terms, assertions: &[Term]) -> Result<(), TooLate> {
        let subterms = terms.subterms(assertions);
        self.macros.admit(terms, &subterms)?;
        self.assertions.extend(assertions.iter().copied());
        self.asserted_traits.finite_sorts.extend(terms, assertions);
        let mut denials = Vec::new();
        let mut parts = Vec::new();
        for &assertion in assertions {
            for part in self.skolemise(terms, assertion, &mut denials) {
                if !self.macros.take(terms, part, self.hints.as_mut()) {
                    parts.push((part, assertion));
                }
            }
        }
        self.macros.close_batch(terms, &subterms);
        let expands = self.macros.may_change(terms, &subterms);
        let mut formulas = Vec::new();
        for (part, assertion) in parts {
            let formula = if expands {
                self.expand(terms, part)
            } else {
                part
            };
            let origin = if terms.op(part) == Op::Forall {
                part
            } else {
                assertion
            };
            self.origins.entry(formula).or_insert(origin);
            self.parts.assert(formula);
            formulas.push(formula);
        }
        for mut denial in denials {
            denial.quantifier = self.macros.expand(terms, denial.quantifier);
            self.denials.add(denial);
        }
        let subterms = if expands {
            terms.subterms(&formulas)
        } else {
            subterms
        };
        self.asserted_traits.has_collections |= has_collections(terms, &subterms);
        Ok(())
    }

    /// `formula` without macros. Its outermost quantifiers remember what they were.
    fn expand(&mut self, terms: &mut Terms, formula: Term) -> Term {
        let expanded = self.macros.expand(terms, formula);
        let has_binder = |term| terms.has(term, Feature::Collection);
        terms.walk_where(&[formula], &mut TermSet::default(), has_binder, |term| {
            if terms.op(term) == Op::Forall {
                self.origins
                    .extend(self.macros.expansion(term).map(|result| (result, term)));
            }
            terms.op(term) != Op::Forall
        });
        expanded
    }

    fn assume(&mut self, terms: &mut Terms, assumptions: &[Term]) -> Result<(), TooLate> {
        self.macros
            .check_patterns(terms, &terms.subterms(assumptions))?;
        self.assumptions = assumptions.to_vec();
        self.assumed = assumptions
            .iter()
            .map(|&formula| self.expand(terms, formula))
            .collect();
        let mut traits = self.asserted_traits.clone();
        traits.finite_sorts.extend(terms, assumptions);
        traits.has_collections |= has_collections(terms, &terms.subterms(&self.assumed));
        if traits.finite_sorts != self.traits.finite_sorts {
            self.vouched.clear();
        }
        self.traits = traits;
        Ok(())
    }

    /// Fails if a refutation may have taken an infinite set for a value.
    pub(crate) fn vouch(&mut self, terms: &Terms) -> Result<(), Reason> {
        for formulas in [&self.assertions[..], &self.assumptions] {
            (self.traits.finite_sorts).check_values(terms, formulas, &mut self.vouched)?;
        }
        Ok(())
    }

    /// The assertions and the assumptions, as they were given.
    pub(crate) fn given(&self) -> Vec<Term> {
        [&self.assertions[..], &self.assumptions].concat()
    }

    /// The same, as the searches get them.
    pub(crate) fn formulas(&self) -> Vec<Term> {
        [self.parts.formulas(), &self.assumed].concat()
    }

    /// The declared functions that a model has to give a meaning to.
    pub(crate) fn symbols(&self, terms: &Terms) -> BTreeSet<Symbol> {
        let mut symbols = BTreeSet::from_iter(terms.free_symbols(&self.given()));
        symbols.retain(|&symbol| !self.macros.defines(symbol));
        symbols
    }
}
