//! Making formulas total: each value that may be undefined gets a free symbol, and a formula that says when it is not.
//!
//! The *relaxed* form of a formula has a model whenever the formula has one for some choice of the undefined values.
//! A model of the relaxed form and its *definedness* is one of the formula that rests on no undefined value.
//! Definedness follows Kleene's logic, as the evaluator does.
//!
//! A predicate becomes a finite set in one way only. It is intersected with a fresh finite set, its *cover*, and the
//! result is used under the condition that the predicate is finite.

use std::collections::BTreeMap;
use std::convert::Infallible;

use super::FiniteSorts;
use crate::solver::outline::Hint;
use crate::terms::definition::OpenBinders;
use crate::{Feature, Op, Rewrite, Sort, Step, Term, TermMap, Terms};

/// The symbols that relaxed formulas share.
#[derive(Default)]
pub(super) struct Symbols {
    /// What stands for each term where it is undefined.
    values: TermMap<Term>,
    covers: TermMap<Term>,
    /// For each sort that may be infinite, the one cover of all closed predicates over it. Counting takes such a sort
    /// for finite, so lying in the window is what it means there to be finite.
    pub(super) windows: BTreeMap<Sort, Term>,
}

/// A term that may be undefined.
#[derive(Clone, Copy)]
pub(super) struct Doubt {
    /// As it was given, with its binders opened.
    pub(super) term: Term,
    /// The relaxed formula under which it is defined.
    pub(super) condition: Term,
    /// For a closed size or sum: that term with relaxed parts, and its value where it is undefined.
    pub(super) total: Option<(Term, Term)>,
}

/// What the relaxation of some formulas gives, beside their relaxed forms.
#[derive(Default)]
pub(super) struct Findings {
    /// What holds of the new symbols.
    pub(super) axioms: Vec<Term>,
    pub(super) doubts: Vec<Doubt>,
    pub(super) hints: Vec<Hint>,
}

pub(super) struct Relaxation<'a> {
    sorts: &'a FiniteSorts,
    symbols: &'a mut Symbols,
    pub(super) findings: Findings,
    binders: OpenBinders,
    /// The variable and the body of each binder that has been opened.
    opened: TermMap<(Term, Term)>,
    results: TermMap<Term>,
    /// Where it is not `true`.
    definedness: TermMap<Term>,
    /// For a term that holds sets: the condition under which its relaxed form has its value. Where that fails, it
    /// need not even be of its sort, so the first term around it that holds no set gets the free value.
    conditions: TermMap<Term>,
}

/// A fresh constant, or a fresh function of the free variables of `term`.
fn fresh_for(terms: &mut Terms, hint: &str, term: Term, sort: Sort) -> Term {
    let variables = terms.free_variables(term).to_vec();
    let domain: Vec<Sort> = variables.iter().map(|&free| terms.sort(free)).collect();
    let symbol = terms.fresh_function(hint, &domain, sort);
    terms.apply(symbol, &variables)
}

/// Whether counting takes the index sort of `set` for finite.
fn is_over_declared_sort(terms: &Terms, set: Term) -> bool {
    FiniteSorts::All.has_sort(terms, terms.shape(set).0)
}

/// Whether the layers beneath know exactly when `set` is finite.
fn is_decided_below(terms: &Terms, set: Term) -> bool {
    terms.is_closed(set) && !is_over_declared_sort(terms, set)
}

/// The predicate that `equality` compares with a term in a variable for a set, if it does that. A solver might put
/// the one for the other.
fn compared_predicate(terms: &Terms, sorts: &FiniteSorts, equality: Term) -> Option<[Term; 2]> {
    let (Op::Eq, &[a, b]) = (terms.op(equality), terms.args(equality)) else {
        return None;
    };
    let has_set_variable = |side: Term| {
        let mut free = terms.free_variables(side).iter();
        free.any(|&variable| terms.has_sets(terms.sort(variable)))
    };
    [[a, b], [b, a]].into_iter().find(|&[predicate, other]| {
        sorts.lacks_set(terms, predicate) && !terms.is_predicate(other) && has_set_variable(other)
    })
}

/// Whether the layers beneath may go wrong on `term` as it stands, or the evaluator may find it undefined.
pub(super) fn is_doubtful(terms: &Terms, sorts: &FiniteSorts, term: Term) -> bool {
    let args = terms.args(term);
    match terms.op(term) {
        Op::Card | Op::Sum => !sorts.has_total(terms, term),
        Op::IsFinite => sorts.lacks_set(terms, args[0]) && is_over_declared_sort(terms, args[0]),
        Op::Eq => compared_predicate(terms, sorts, term).is_some(),
        _ => sorts.lacks_argument(terms, term),
    }
}

impl<'a> Relaxation<'a> {
    pub(super) fn new(sorts: &'a FiniteSorts, symbols: &'a mut Symbols) -> Self {
        Relaxation {
            sorts,
            symbols,
            findings: Findings::default(),
            binders: OpenBinders::default(),
            opened: TermMap::default(),
            results: TermMap::default(),
            definedness: TermMap::default(),
            conditions: TermMap::default(),
        }
    }

    /// The relaxed form of `formula`, and its definedness.
    pub(super) fn relax(&mut self, terms: &mut Terms, formula: Term) -> (Term, Term) {
        let mut results = std::mem::take(&mut self.results);
        let Ok(relaxed) = terms.rewrite(formula, &mut results, self);
        self.results = results;
        (relaxed, self.definedness_of(formula))
    }

    fn definedness_of(&self, term: Term) -> Term {
        self.definedness.get(&term).copied().unwrap_or(Term::TRUE)
    }

    fn add_axiom(&mut self, terms: &mut Terms, mut axiom: Term) {
        for variable in terms.free_variables(axiom).to_vec() {
            axiom = terms.forall(variable, axiom);
        }
        self.findings.axioms.push(axiom);
    }

    fn free_value(&mut self, terms: &mut Terms, term: Term) -> Term {
        let new = || fresh_for(terms, "undefined", term, terms.sort(term));
        let value = *self.symbols.values.entry(term).or_insert_with(new);
        self.findings.hints.push(Hint::Name {
            constant: value,
            meaning: term,
        });
        value
    }

    /// A finite set that may be taken to contain `predicate` if that is finite, and the condition that it is.
    fn cover(&mut self, terms: &mut Terms, predicate: Term) -> (Term, Term) {
        let sort = terms.sort(predicate);
        let cover = if terms.is_closed(predicate) && is_over_declared_sort(terms, predicate) {
            let new = || terms.fresh("window", sort);
            *self.symbols.windows.entry(sort).or_insert_with(new)
        } else {
            let new = || fresh_for(terms, "cover", predicate, sort);
            *self.symbols.covers.entry(predicate).or_insert_with(new)
        };
        let is_covered = terms.subset(predicate, cover);
        if !is_decided_below(terms, predicate) {
            return (cover, is_covered);
        }
        let is_finite = terms.is_finite(predicate);
        let axiom = terms.implies(is_finite, is_covered);
        self.add_axiom(terms, axiom);
        self.findings.hints.push(Hint::Name {
            constant: cover,
            meaning: predicate,
        });
        (cover, is_finite)
    }

    /// `predicate` as a finite set, and the condition under which that is the same.
    fn finite(&mut self, terms: &mut Terms, predicate: Term) -> (Term, Term) {
        let (cover, is_finite) = self.cover(terms, predicate);
        (terms.inter(&[predicate, cover]), is_finite)
    }

    /// The relaxed form of the size or sum `term`, which is `total` with relaxed parts, and when it is defined.
    fn total(&mut self, terms: &mut Terms, term: Term, total: Term) -> (Term, Doubt) {
        let support = terms.support_of_total(total);
        let mut args = terms.args(total).to_vec();
        let mut condition = terms.is_finite(support);
        let mut doubt = Doubt {
            term,
            condition,
            total: None,
        };
        if is_over_declared_sort(terms, support) {
            let cover;
            (cover, condition) = self.cover(terms, support);
            args[0] = terms.inter(&[args[0], cover]);
        } else if !terms.is_closed(total) {
            // The layers beneath give it a free value themselves, and can still match it.
            return (total, doubt);
        }
        let free = self.free_value(terms, term);
        if terms.op(total) == Op::Card {
            let zero = terms.int(0);
            let is_natural = terms.le(zero, free);
            self.add_axiom(terms, is_natural);
        }
        doubt.condition = condition;
        doubt.total = terms.is_closed(total).then_some((total, free));
        let defined = terms.rebuild(total, &args);
        (terms.ite(condition, defined, free), doubt)
    }

    /// Notes that `term` is defined under `condition`, which is given back.
    fn doubt(&mut self, term: Term, condition: Term) -> Term {
        self.findings.doubts.push(Doubt {
            term,
            condition,
            total: None,
        });
        condition
    }

    /// The relaxed form of `rebuilt`, which is `term` with relaxed parts, and what more it needs to be defined.
    fn operation(&mut self, terms: &mut Terms, term: Term, rebuilt: Term) -> (Term, Term) {
        if !is_doubtful(terms, self.sorts, rebuilt) {
            return (rebuilt, Term::TRUE);
        } else if let Some([predicate, other]) = compared_predicate(terms, self.sorts, rebuilt) {
            let (set, is_finite) = self.finite(terms, predicate);
            let facts = [is_finite, terms.eq(set, other)];
            let is_exact = is_decided_below(terms, predicate);
            let needed = if is_exact {
                Term::TRUE
            } else {
                self.doubt(term, is_finite)
            };
            return (terms.and(&facts), needed);
        }
        match terms.op(rebuilt) {
            Op::IsFinite => {
                let (_, is_finite) = self.cover(terms, terms.args(rebuilt)[0]);
                (is_finite, self.doubt(term, is_finite))
            }
            Op::Card | Op::Sum => {
                let (relaxed, doubt) = self.total(terms, term, rebuilt);
                self.findings.doubts.push(doubt);
                (relaxed, doubt.condition)
            }
            _ => (rebuilt, Term::TRUE),
        }
    }

    /// When `term` is defined as far as that depends on its arguments `args`, whose relaxed forms are `parts`.
    fn inherited(&self, terms: &mut Terms, term: Term, args: &[Term], parts: &[Term]) -> Term {
        let defined: Vec<Term> = args.iter().map(|&arg| self.definedness_of(arg)).collect();
        let all = terms.and(&defined);
        match terms.op(term) {
            _ if all == Term::TRUE => all,
            op @ (Op::And | Op::Or | Op::Forall) => {
                let mut cases = Vec::new();
                for (&is_defined, &part) in defined.iter().zip(parts) {
                    let decides = terms.signed(part, op == Op::Or);
                    cases.push(terms.and(&[is_defined, decides]));
                }
                let is_decided = terms.or(&cases);
                let cases = match self.opened.get(&term) {
                    Some(&(index, _)) => {
                        [terms.forall(index, all), terms.exists(index, is_decided)]
                    }
                    None => [all, is_decided],
                };
                terms.or(&cases)
            }
            Op::Ite => {
                let branch = terms.ite(parts[0], defined[1], defined[2]);
                terms.and(&[defined[0], branch])
            }
            Op::Pattern => defined[0],
            _ => self.everywhere(terms, term, all),
        }
    }

    /// That `formula` holds at each index, if `term` is a binder. Otherwise `formula` itself.
    fn everywhere(&self, terms: &mut Terms, term: Term, formula: Term) -> Term {
        (self.opened.get(&term)).map_or(formula, |&(index, _)| terms.forall(index, formula))
    }
}

impl Rewrite for Relaxation<'_> {
    type Error = Infallible;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Infallible> {
        Ok(match terms.op(term) {
            _ if !terms.has(term, Feature::Predicate) => Step::Done(term),
            Op::Forall | Op::Lambda => {
                let (variable, body) = self.binders.open(terms, term);
                self.opened.insert(term, (variable, body));
                Step::Parts(vec![body])
            }
            // A trigger would not match the relaxed form anyway.
            Op::Pattern => Step::Parts(vec![terms.args(term)[0]]),
            _ => Step::Descend,
        })
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, Infallible> {
        let args = match self.opened.get(&term) {
            Some(&(_, body)) => vec![body],
            None => terms.args(term)[..parts.len()].to_vec(),
        };
        let mut needs = vec![self.inherited(terms, term, &args, parts)];
        let mut conditions: Vec<Term> = (args.iter())
            .map(|arg| self.conditions.get(arg).copied().unwrap_or(Term::TRUE))
            .collect();
        if terms.op(term) == Op::Ite {
            conditions = vec![terms.ite(parts[0], conditions[1], conditions[2])];
        }
        let mut parts = parts.to_vec();
        let first_value = parts.len() - terms.value_args(term).len();
        for part in &mut parts[first_value..] {
            if self.sorts.lacks_set(terms, *part) {
                let is_finite;
                (*part, is_finite) = self.finite(terms, *part);
                let is_finite = self.everywhere(terms, term, is_finite);
                conditions.push(is_finite);
                needs.push(self.doubt(term, is_finite));
            }
        }
        let condition = terms.and(&conditions);
        let condition = self.everywhere(terms, term, condition);
        if terms.op(term) == Op::Pattern {
            parts.extend(&terms.args(term)[1..]);
        }
        let rebuilt = self.binders.leave(terms, term, &parts);
        let (mut relaxed, needed) = self.operation(terms, term, rebuilt);
        needs.push(needed);
        self.definedness.insert(term, terms.and(&needs));
        if condition != Term::TRUE && terms.has_sets(terms.sort(term)) {
            self.conditions.insert(term, condition);
        } else if condition != Term::TRUE {
            let free = self.free_value(terms, term);
            relaxed = terms.ite(condition, relaxed, free);
        }
        Ok(relaxed)
    }
}
