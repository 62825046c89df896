//! Equality: it is an equivalence, and every operator respects it.

use potens_core::{BitOp, Op, Term, TermMap, TermSet, Terms};
use rustc_hash::FxHashMap;

use super::{Clause, Flaw, WRONG_ARGUMENTS, parts, require};

/// A longer `distinct` is not written out.
const MOST_DISTINCT: usize = 3000;

/// Classes of terms, each named by its oldest member.
#[derive(Default)]
struct Classes(TermMap<Term>);

impl Classes {
    fn root(&mut self, mut term: Term) -> Term {
        while let Some(&parent) = self.0.get(&term) {
            let further = self.0.get(&parent).copied().unwrap_or(parent);
            self.0.insert(term, further);
            term = further;
        }
        term
    }

    /// Says whether they were in two classes.
    fn merge(&mut self, a: Term, b: Term) -> bool {
        let (a, b) = (self.root(a), self.root(b));
        if a != b {
            self.0.insert(a.max(b), a.min(b));
        }
        a != b
    }

    /// Merges those of `calls` that apply one operator to equal arguments. Says whether there were any.
    fn merge_calls(&mut self, terms: &Terms, calls: &[Term]) -> bool {
        use BitOp::{Add, And, Mul, Or, Xor};
        let (mut firsts, mut has_merged) = (FxHashMap::default(), false);
        for &call in calls {
            let op = terms.op(call);
            let mut args: Vec<Term> = terms.args(call).iter().map(|&arg| self.root(arg)).collect();
            if matches!(
                op,
                Op::Union | Op::Inter | Op::Mul | Op::Bits(Add | And | Mul | Or | Xor)
            ) {
                args.sort_unstable();
            }
            let first = *firsts.entry((op, terms.sort(call), args)).or_insert(call);
            has_merged |= self.merge(first, call);
        }
        has_merged
    }
}

/// Whether the closure looks into `term`. Connectives, sums and binders have rules of their own.
fn is_call(terms: &Terms, term: Term) -> bool {
    use Op::*;
    let op = terms.op(term);
    !terms.args(term).is_empty()
        && !matches!(op, Not | And | Or | Eq | Ite | Le | Add | Forall | Lambda)
}

/// `term` as another plus a literal. A literal is nothing plus itself.
fn base(terms: &Terms, term: Term) -> Option<Term> {
    match (terms.op(term), terms.args(term)) {
        (Op::Literal(_), _) => None,
        (Op::Add, &[base, offset]) if terms.literal_value(offset).is_some() => Some(base),
        _ => Some(term),
    }
}

/// With `clause` false, its equalities and the congruences that follow make two terms equal that differ.
pub(super) fn closure(terms: &mut Terms, clause: &[Term]) -> Result<(), Flaw> {
    let (mut classes, mut unequal) = (Classes::default(), Vec::new());
    let mut roots = vec![Term::FALSE, Term::TRUE];
    for &literal in clause {
        let (atom, sign) = terms.unsigned(literal);
        classes.merge(literal, Term::FALSE);
        classes.merge(terms.not(literal), Term::TRUE);
        roots.push(atom);
        if let (Op::Eq, &[a, b]) = (terms.op(atom), terms.args(atom)) {
            roots.extend([a, b]);
            if sign {
                unequal.push((a, b));
            } else {
                classes.merge(a, b);
            }
        }
    }
    let (mut members, mut calls) = (TermSet::default(), Vec::new());
    terms.walk(&roots, &mut members, |term| {
        calls.extend(is_call(terms, term).then_some(term));
        is_call(terms, term) || base(terms, term) != Some(term)
    });
    calls.sort_unstable();
    while classes.merge_calls(terms, &calls) {}
    // Two literals differ, and so do two terms that add different literals to one.
    let mut seen = FxHashMap::default();
    let mut clashes = members.into_iter().map(|member| {
        seen.insert((classes.root(member), base(terms, member)), ())
            .is_some()
    });
    let is_refuted = clashes.any(|clash| clash)
        || unequal
            .into_iter()
            .any(|(a, b)| classes.root(a) == classes.root(b));
    require(
        is_refuted,
        "its equalities make no two terms equal that differ",
    )
}

/// An `ite` equals the branch that its condition picks.
pub(super) fn branch(terms: &mut Terms, choice: Term, is_then: bool) -> Result<Clause, Flaw> {
    let args = parts(terms, choice, Op::Ite)?;
    let picked = args[if is_then { 1 } else { 2 }];
    Ok(vec![
        terms.signed(args[0], !is_then),
        terms.eq(choice, picked),
    ])
}

pub(super) fn distinct(terms: &mut Terms, formula: Term) -> Result<Clause, Flaw> {
    let args = parts(terms, formula, Op::Distinct)?;
    require(
        args.len() <= MOST_DISTINCT,
        "the distinct is too long to write out",
    )?;
    let pairs = terms.pairwise_distinct(&args);
    Ok(vec![terms.eq(formula, pairs)])
}

/// `term` stays the same when each of `olds` in it makes way for its one of `news`, if those are equal.
pub(super) fn rewrite(
    terms: &mut Terms,
    term: Term,
    olds: &[Term],
    news: &[Term],
) -> Result<Clause, Flaw> {
    let pairs = || std::iter::zip(olds.iter().copied(), news.iter().copied());
    // Some operators take only literals in some places.
    let fits =
        |(old, new)| terms.sort(old) == terms.sort(new) && terms.literal_value(old).is_none();
    require(
        olds.len() == news.len() && pairs().all(fits),
        WRONG_ARGUMENTS,
    )?;
    let rewritten = terms.substitute(term, &mut pairs().collect());
    let mut clause = vec![terms.eq(term, rewritten)];
    clause.extend(pairs().map(|(old, new)| terms.ne(old, new)));
    Ok(clause)
}
