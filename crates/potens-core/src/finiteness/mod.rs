//! What is finite. This is the one place that says so, for every solver, the evaluator and the checker of proofs.
//!
//! A term of a set sort has one of two types. It is a *finite set*, as every symbol and every variable is, or it is a
//! *predicate*, which may hold infinitely often. The constructors give a term its type, by the rules in `types`.
//! A predicate over a finite sort is a finite set too. That a declared sort is finite is a formula like any other,
//! [`Terms::finite_sort`], and [`FiniteSorts`] are those that some formulas state.
//!
//! A size, a sum, `set.choose`, an argument, a member, a cell and a field need a finite set, and are [`Undefined`]
//! without one. The layer [`Defined`] sees to it that no answer rests on such a value.

mod layer;
mod positions;
mod relaxation;
mod types;

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

pub use layer::Defined;
pub use positions::NamedPositions;
pub(crate) use types::Ends;

use crate::{Feature, Model, Op, Reason, Role, Size, Sort, SortKind, Term, TermSet, Terms};

/// What needs a finite set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Need {
    Size,
    Sum,
    Choice,
    Value,
    /// No model has an infinite declared sort, so none can show that a set over one is infinite.
    Model,
}

/// A term whose value is undefined, because a set in it is infinite, or may be.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Undefined {
    /// The size, the sum, or the term that takes the set as a value.
    pub term: Term,
    /// The term as it is written, and where, if that is known.
    pub source: Option<Arc<str>>,
    need: Need,
}

impl Undefined {
    /// Says that `term` is undefined.
    pub fn new(terms: &Terms, term: Term) -> Undefined {
        let need = match (terms.op(term), terms.role(term)) {
            (Op::Card, _) => Need::Size,
            (Op::Sum, _) => Need::Sum,
            (Op::IsFinite | Op::Eq, _) => Need::Model,
            (_, Some(Role::Choose)) => Need::Choice,
            _ => Need::Value,
        };
        Undefined {
            term,
            source: None,
            need,
        }
    }
}

impl fmt::Display for Undefined {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fault = match self.need {
            Need::Size => "is the size of a set that may be infinite",
            Need::Sum => "is a sum that may have infinitely many terms other than 0",
            Need::Choice => "chooses from a set that may be infinite",
            Need::Value => "has a set that may be infinite where only a finite one can stand",
            Need::Model => "depends on whether a set is infinite",
        };
        let term = self.source.as_deref().unwrap_or("a term");
        write!(
            f,
            "undefined: {term} {fault}; bound the set, or assert set.is_finite of it"
        )
    }
}

impl From<Undefined> for Reason {
    fn from(undefined: Undefined) -> Reason {
        Reason::Undefined(Box::new(undefined))
    }
}

impl Terms {
    /// The formula that says that `sort` has finitely many values.
    pub fn finite_sort(&mut self, sort: Sort) -> Term {
        let set_sort = self.set_sort(sort);
        let everything = self.constant(set_sort, Term::TRUE);
        self.is_finite(everything)
    }

    /// The sort that `formula` is the [`Terms::finite_sort`] of, if it is one.
    pub fn as_finite_sort(&self, formula: Term) -> Option<Sort> {
        let (Op::IsFinite, &[set]) = (self.op(formula), self.args(formula)) else {
            return None;
        };
        (self.op(set) == Op::Constant && self.args(set) == [Term::TRUE]).then(|| self.shape(set).0)
    }

    /// The declared sorts that make `sort` finite if they all are. None if it is infinite anyway.
    pub fn deciding_sorts(&self, sort: Sort) -> Vec<Sort> {
        if !self.has_declared_part(sort) || !FiniteSorts::All.has_sort(self, sort) {
            return Vec::new();
        }
        let mut parts = self.sort_parts(sort);
        parts.retain(|&part| matches!(self.kind(part), SortKind::Declared(_)));
        parts
    }

    /// Whether values of `sort` hold sets or bags.
    pub fn has_sets(&self, sort: Sort) -> bool {
        self.has_collection_part(sort)
            && (self.sort_parts(sort).into_iter())
                .any(|part| self.is_set(part) || self.is_bag(part))
    }

    /// The arguments of `term` that it takes as values, where a set has to be finite.
    pub fn value_args(&self, term: Term) -> &[Term] {
        let args = self.args(term);
        match self.op(term) {
            Op::Select | Op::Store | Op::Lambda => &args[1..],
            Op::Constant | Op::Position => args,
            // An operator that a user of the library adds works on predicates, as a union does.
            Op::Apply(_) if !matches!(self.role(term), Some(Role::Operator(_))) => args,
            _ => &[],
        }
    }

    /// Whether a read or a selector with these arguments may give what was put in. It may not if the index, the cell
    /// or the field can be an infinite set, since its value is then undefined.
    pub(crate) fn may_simplify(&self, args: &[Term]) -> bool {
        let is_value = |&value: &Term| FiniteSorts::All.has_value(self, value);
        self.value_args(args[0]).iter().all(is_value) && args[1..].iter().all(is_value)
    }

    /// `value` as a member of a collection: the same, but undefined if it is an infinite set.
    pub(crate) fn as_member(&mut self, value: Term) -> Term {
        if FiniteSorts::All.has_value(self, value) {
            return value;
        }
        let holder = self.array_sort(Sort::BOOL, self.sort(value));
        let holder = self.constant(holder, value);
        self.select(holder, Term::TRUE)
    }

    /// A formula that has the closed `term` in it, and says nothing of it. A solver then gives that a value.
    pub fn anchor(&mut self, term: Term) -> Term {
        let name = self.fresh("anchor", self.sort(term));
        let equation = self.eq(name, term);
        if !self.is_predicate(term) {
            return equation;
        }
        // The name is a finite set, which the term need not be.
        let is_named = self.fresh("anchor", Sort::BOOL);
        self.eq(is_named, equation)
    }

    /// The set of the indices that add something to `total`, which is a size or a sum.
    pub fn support_of_total(&mut self, total: Term) -> Term {
        let set = self.args(total)[0];
        if self.op(total) == Op::Card {
            return set;
        }
        let index = self.variable(self.shape(set).0);
        let zero = self.zero(self.sort(total));
        let summand = self.summand(total, index);
        let adds = self.ne(summand, zero);
        self.comprehension(index, adds)
    }
}

/// The first term under `roots` that passes `test`, among those with a predicate in them that are not `seen`.
fn find(
    terms: &Terms,
    roots: &[Term],
    seen: &mut TermSet,
    test: impl Fn(Term) -> bool,
) -> Option<Term> {
    let mut found = None;
    let has_predicate = |term| terms.has(term, Feature::Predicate);
    terms.walk_where(roots, seen, has_predicate, |term| {
        found = found.or_else(|| test(term).then_some(term));
        found.is_none()
    });
    found.inspect(|_| seen.clear())
}

/// The declared sorts that are known to be finite.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FiniteSorts {
    /// Every one, as in a model.
    All,
    /// Just these. Any other may have infinitely many values.
    Only(BTreeSet<Sort>),
}

impl Default for FiniteSorts {
    fn default() -> FiniteSorts {
        FiniteSorts::Only(BTreeSet::new())
    }
}

impl FiniteSorts {
    /// Those for which a conjunct of `formulas` is the [`Terms::finite_sort`].
    pub fn stated(terms: &Terms, formulas: &[Term]) -> FiniteSorts {
        let mut sorts = FiniteSorts::default();
        sorts.extend(terms, formulas);
        sorts
    }

    /// Adds those that `formulas` state.
    pub fn extend(&mut self, terms: &Terms, formulas: &[Term]) {
        let FiniteSorts::Only(sorts) = self else {
            return;
        };
        let has_predicate = |term| terms.has(term, Feature::Predicate);
        terms.walk_where(formulas, &mut TermSet::default(), has_predicate, |part| {
            // There is one array over any sort if its cells have one value.
            let is_array = |&part: &Sort| matches!(terms.kind(part), SortKind::Array(..));
            if let Some(sort) = terms.as_finite_sort(part)
                && !terms.sort_parts(sort).iter().any(is_array)
            {
                sorts.extend(terms.deciding_sorts(sort));
            }
            terms.op(part) == Op::And
        });
    }

    /// Whether `sort` is sure to have finitely many values.
    pub fn has_sort(&self, terms: &Terms, sort: Sort) -> bool {
        let is_known = |part: Sort| match self {
            FiniteSorts::All => true,
            FiniteSorts::Only(sorts) => sorts.contains(&part),
        };
        if terms.is_infinite(sort) {
            return false;
        } else if matches!(terms.kind(sort), SortKind::Declared(_)) {
            return is_known(sort);
        }
        let mut model = Model::default();
        for part in terms.sort_parts(sort) {
            if matches!(terms.kind(part), SortKind::Declared(_)) {
                if !is_known(part) {
                    return false;
                }
                // With one value, there would be only one array of them over any sort.
                model.set_size(part, 2.into());
            }
        }
        model.size(terms, sort) != Size::Infinite
    }

    /// Whether each set and bag in the value of `term` is sure to be finite. A variable can take only such a value.
    pub fn has_value(&self, terms: &Terms, term: Term) -> bool {
        let is_finite = |part: Sort| match *terms.kind(part) {
            SortKind::Set(member) | SortKind::Bag(member) => self.has_sort(terms, member),
            _ => true,
        };
        !terms.is_predicate(term)
            || terms
                .sort_parts(terms.sort(term))
                .into_iter()
                .all(is_finite)
    }

    /// Whether `cell`, a number or a formula, is sure to be 0 or false at all but finitely many values of `index`.
    pub fn has_support(&self, terms: &Terms, index: Term, cell: Term) -> bool {
        self.has_sort(terms, terms.sort(index)) || terms.confines(index, cell)
    }

    /// Whether finitely many indices are sure to add to `total`, which is a size or a sum.
    pub fn has_total(&self, terms: &Terms, total: Term) -> bool {
        terms.ends_of_total(total) == Ends::NEITHER
            || self.has_sort(terms, terms.shape(terms.args(total)[0]).0)
    }

    /// Whether `term` is a set that may be infinite.
    pub fn lacks_set(&self, terms: &Terms, term: Term) -> bool {
        terms.is_predicate(term)
            && terms.is_set(terms.sort(term))
            && !self.has_sort(terms, terms.shape(term).0)
    }

    /// Whether `term` is a size or a sum to which infinitely many indices may add.
    pub fn lacks_total(&self, terms: &Terms, term: Term) -> bool {
        matches!(terms.op(term), Op::Card | Op::Sum) && !self.has_total(terms, term)
    }

    /// Whether `term` takes a set as a value that may be infinite.
    fn lacks_argument(&self, terms: &Terms, term: Term) -> bool {
        let mut values = terms.value_args(term).iter();
        values.any(|&value| self.lacks_set(terms, value))
    }

    /// Fails at a term in `formulas` that takes a set as a value, if that may be infinite. Terms in `seen` are
    /// passed over. Outside the layer [`Defined`], a solver must not answer `unsat` for such a formula.
    pub fn check_values(
        &self,
        terms: &Terms,
        formulas: &[Term],
        seen: &mut TermSet,
    ) -> Result<(), Undefined> {
        let found = find(terms, formulas, seen, |term| {
            self.lacks_argument(terms, term)
        });
        found.map_or(Ok(()), |term| Err(Undefined::new(terms, term)))
    }
}
