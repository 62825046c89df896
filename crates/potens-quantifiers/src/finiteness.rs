//! Which sets are sure to be finite. A variable of a set sort ranges over those only, and only their sizes add up.

use std::collections::BTreeSet;

use potens_core::{Feature, Op, Sort, SortKind, Term, TermSet, Terms};

/// Whether `body` holds at finitely many values of `variable`, by its guards.
fn is_guarded(terms: &Terms, variable: Term, body: Term, finite: &TermSet) -> bool {
    let is_fixed = |term: Term| !terms.free_variables(term).contains(&variable);
    let (mut has_low, mut has_high, mut has_set) = (false, false, false);
    terms.walk(&[body], &mut TermSet::default(), |conjunct| {
        let (atom, truth) = terms.unsigned(conjunct);
        match (terms.op(atom), terms.args(atom)) {
            (Op::Select, &[set, member]) if truth && member == variable => {
                has_set |= is_fixed(set) && finite.contains(&set);
            }
            (Op::Le, &[least, times])
                if truth
                    && terms.as_int(least) == Some(&1.into())
                    && terms.op(times) == Op::Select =>
            {
                let (bag, member) = (terms.args(times)[0], terms.args(times)[1]);
                has_set |= member == variable && is_fixed(bag) && finite.contains(&bag);
            }
            (Op::Le, &[a, b]) if terms.sort(a) == Sort::INT => {
                let (less, greater) = if truth { (a, b) } else { (b, a) };
                has_low |= greater == variable && is_fixed(less);
                has_high |= less == variable && is_fixed(greater);
            }
            _ => {}
        }
        terms.op(conjunct) == Op::And
    });
    has_set || (has_low && has_high)
}

/// The declared sorts that a problem says are finite. Any other may have infinitely many values.
#[derive(Clone)]
pub(crate) struct FiniteSorts(BTreeSet<Sort>);

impl FiniteSorts {
    /// Those of which `formulas` count a comprehension that no set bounds. The size of a bag is a sum over the whole
    /// sort, and says nothing of it.
    pub(crate) fn of(terms: &Terms, formulas: &[Term]) -> FiniteSorts {
        let is_bag = |&part: &Term| terms.is_bag(terms.sort(part));
        let mut sorts = BTreeSet::new();
        for term in terms.subterms(formulas) {
            if let (Op::Card | Op::Sum, args @ &[set, ..]) = (terms.op(term), terms.args(term))
                && !args.iter().any(is_bag)
                && is_comprehension(terms, set)
            {
                sorts.extend(terms.sort_parts(terms.shape(set).0));
            }
        }
        FiniteSorts(sorts)
    }
}

/// Whether `set` is sure to be finite by its sort, whatever its members are.
fn is_over_finite_sort(terms: &Terms, sorts: &FiniteSorts, set: Term) -> bool {
    let is_position = |&part: &Term| terms.op(part) == Op::Position;
    let is_of_problem =
        terms.op(set) == Op::Lambda && !terms.subterms(terms.args(set)).iter().any(is_position);
    let is_finite = |part: Sort| match terms.kind(part) {
        SortKind::Declared(_) => is_of_problem || sorts.0.contains(&part),
        _ => !terms.is_infinite(part),
    };
    terms
        .sort_parts(terms.shape(set).0)
        .into_iter()
        .all(is_finite)
}

/// Whether `set` ranges over its sort. A filter, an image and the members of a bag do not.
fn is_comprehension(terms: &Terms, set: Term) -> bool {
    let is_bounding = |&part: &Term| match (terms.op(part), terms.args(part)) {
        (Op::Select, &[own, _]) => terms.is_set(terms.sort(own)) || terms.is_bag(terms.sort(own)),
        _ => false,
    };
    match terms.op(set) {
        Op::Constant => terms.args(set) == [Term::TRUE],
        Op::Lambda => !terms.subterms(&[set]).iter().any(is_bounding),
        _ => false,
    }
}

/// Whether every set and bag in the value of `root` is finite, whatever the model.
///
/// A comprehension of the problem over a declared sort is: that the problem has it makes the sort finite. The whole
/// sort, as a candidate spells it, is finite only if it is among `sorts`.
pub(crate) fn is_finite(terms: &Terms, sorts: &FiniteSorts, root: Term) -> bool {
    if !terms.has_collection_part(terms.sort(root)) || !terms.has(root, Feature::Collection) {
        return true;
    }
    let mut finite = TermSet::default();
    for term in terms.subterms(&[root]) {
        let (sort, args) = (terms.sort(term), terms.args(term));
        let is_known =
            |part: &Term| !terms.has_collection_part(terms.sort(*part)) || finite.contains(part);
        let may_be_infinite = terms.is_set(sort) && !is_over_finite_sort(terms, sorts, term);
        let is_sure = match terms.op(term) {
            _ if !terms.has_collection_part(sort) => continue,
            // An operator of bags gives a bag. A value that a candidate has spelt out need not be one.
            Op::Constant if terms.is_bag(sort) => terms.as_int(args[0]) == Some(&0.into()),
            Op::Lambda if terms.is_bag(sort) => {
                let mut bags = terms.subterms(args);
                bags.retain(|&part| terms.is_bag(terms.sort(part)));
                !bags.is_empty() && bags.iter().all(is_known)
            }
            Op::Lambda if may_be_infinite => {
                let sets = finite
                    .iter()
                    .copied()
                    .filter(|&set| terms.is_set(terms.sort(set)) || terms.is_bag(terms.sort(set)));
                is_guarded(terms, args[0], args[1], &sets.collect())
            }
            Op::Constant if may_be_infinite => args[0] == Term::FALSE,
            Op::Inter => args.iter().any(is_known),
            Op::Minus | Op::Select => is_known(&args[0]),
            _ => args.iter().all(is_known),
        };
        finite.extend(is_sure.then_some(term));
    }
    finite.contains(&root)
}

/// Whether values of `sort` hold sets or bags.
pub(crate) fn has_sets(terms: &Terms, sort: Sort) -> bool {
    terms.has_collection_part(sort)
        && terms
            .sort_parts(sort)
            .into_iter()
            .any(|part| terms.is_set(part) || terms.is_bag(part))
}
