//! A clause over sets as a formula of integers, after Kuncak, Nguyen and Rinard.
//!
//! What the clause says of an index apart from its variables divides the indices into *regions*. The variables divide
//! each region into *pieces*. Every atom about the variables is then one about the sizes of the pieces.

use potens_core::{FiniteSorts, Op, Sort, Step, Term, TermMap, TermSet, Terms, tuning};

use crate::clauses::Clause;

/// The indices of one region that are in just some of the variables.
pub(super) struct Piece {
    pub(super) region: usize,
    /// A bit for each variable that has them. It is not 0.
    pub(super) members: usize,
    /// The unknown for its size.
    pub(super) size: Term,
}

pub(super) struct Regions {
    /// The regions that are sure to be finite. The variables get nothing of the others.
    pub(super) sets: Vec<Term>,
    pub(super) pieces: Vec<Piece>,
    /// That the pieces fit into their regions, and that the clause is false.
    pub(super) fails: Term,
}

/// A part of a clause that depends only on how many indices satisfy `test`.
struct Counted {
    term: Term,
    test: Term,
    /// Whether it is the formula that none does, or that some does. Otherwise it is their number.
    is_empty: Option<bool>,
}

/// `term` as a count of indices, if it is one.
fn counted(terms: &mut Terms, term: Term, index: Term) -> Option<Counted> {
    let first = *terms.args(term).first()?;
    let is_over_index =
        terms.is_set(terms.sort(first)) && terms.shape(first).0 == terms.sort(index);
    let (test, is_empty) = match terms.op(term) {
        Op::Card if is_over_index => (terms.select(first, index), None),
        Op::Select if is_over_index && terms.is_closed(terms.args(term)[1]) => {
            let facts = [
                terms.select(first, index),
                terms.eq(index, terms.args(term)[1]),
            ];
            (terms.and(&facts), Some(false))
        }
        Op::Eq | Op::Subset if is_over_index => {
            let all = terms
                .pointwise(term)
                .filter(|&all| terms.op(all) == Op::Forall)?;
            let body = terms.open(all, index);
            (terms.not(body), Some(true))
        }
        Op::Forall if terms.sort(first) == terms.sort(index) => {
            let body = terms.open(term, index);
            (terms.not(body), Some(true))
        }
        _ => return None,
    };
    Some(Counted {
        term,
        test: terms.push_reads(test),
        is_empty,
    })
}

/// The counts in `body`. `None` if it has its variables anywhere else.
fn counts(terms: &mut Terms, body: Term, index: Term) -> Option<Vec<Counted>> {
    let mut found = Vec::new();
    let mut open = vec![body];
    let mut seen = TermSet::default();
    while let Some(term) = open.pop() {
        if terms.is_closed(term) || !seen.insert(term) {
            continue;
        } else if let Some(count) = counted(terms, term, index) {
            found.push(count);
        } else if terms.sort(term).is_basic()
            && (terms.args(term).iter()).all(|&arg| !terms.has_collection_part(terms.sort(arg)))
            && !matches!(terms.op(term), Op::Forall | Op::Apply(_))
        {
            open.extend(terms.args(term));
        } else {
            return None;
        }
    }
    Some(found)
}

/// The formulas about the index alone that `tests` combine with `memberships`. `None` if they have anything else.
fn atoms(terms: &Terms, tests: &[Term], index: Term, memberships: &[Term]) -> Option<Vec<Term>> {
    let mut found = Vec::new();
    let mut is_fit = true;
    terms.walk(tests, &mut TermSet::default(), |term| {
        let is_connective = matches!(
            terms.op(term),
            Op::Not | Op::And | Op::Or | Op::Ite | Op::Eq
        ) && terms
            .args(term)
            .iter()
            .all(|&arg| terms.sort(arg) == Sort::BOOL);
        if !is_connective && !terms.is_closed(term) && !memberships.contains(&term) {
            is_fit &= terms.free_variables(term) == [index];
            found.push(term);
        }
        is_connective && !terms.is_closed(term)
    });
    is_fit.then_some(found)
}

/// Each of `formulas`, with the truth value that its bit in `bits` gives it.
fn assignment(formulas: &[Term], bits: usize) -> impl Iterator<Item = (Term, bool)> {
    formulas
        .iter()
        .enumerate()
        .map(move |(place, &formula)| (formula, bits >> place & 1 == 1))
}

/// `test` at the indices that give `atoms` and `memberships` the truth values of their bits.
fn test_at(
    terms: &mut Terms,
    test: Term,
    (atoms, region): (&[Term], usize),
    (memberships, members): (&[Term], usize),
) -> Term {
    let truths = assignment(atoms, region).chain(assignment(memberships, members));
    let mut known: TermMap<Term> = truths
        .map(|(formula, truth)| (formula, truth.into()))
        .collect();
    terms.substitute(test, &mut known)
}

/// The set of the indices that give `atoms` the truth values of `bits`.
fn region(terms: &mut Terms, index: Term, atoms: &[Term], bits: usize) -> Term {
    let literals: Vec<Term> = assignment(atoms, bits)
        .map(|(atom, truth)| terms.signed(atom, truth))
        .collect();
    let body = terms.and(&literals);
    terms.comprehension(index, body)
}

impl Regions {
    /// `None` unless all variables of `clause` are sets of one sort, and it only counts and compares them.
    pub(super) fn new(
        terms: &mut Terms,
        clause: &Clause,
        finite_sorts: &FiniteSorts,
    ) -> Option<Regions> {
        let sort = terms.sort(*clause.variables.first()?);
        if !terms.is_set(sort)
            || clause
                .variables
                .iter()
                .any(|&variable| terms.sort(variable) != sort)
        {
            return None;
        }
        let index = terms.variable(terms.collection(sort)?.0);
        let memberships: Vec<Term> = clause
            .variables
            .iter()
            .map(|&variable| terms.select(variable, index))
            .collect();
        let body = clause.body(terms);
        let counts = counts(terms, body, index)?;
        let tests: Vec<Term> = counts.iter().map(|count| count.test).collect();
        let atoms = atoms(terms, &tests, index, &memberships)?;
        if atoms.len() + memberships.len() > tuning::MOST_SETS_FOR_REGIONS.count().min(16) {
            return None;
        }
        let mut regions = Regions {
            sets: Vec::new(),
            pieces: Vec::new(),
            fails: Term::TRUE,
        };
        let mut facts = Vec::new();
        let zero = terms.int(0);
        let mut sums = vec![vec![zero]; counts.len()];
        for bits in 0..1 << atoms.len() {
            let set = region(terms, index, &atoms, bits);
            if !finite_sorts.has_value(terms, set) {
                continue;
            }
            let mut sizes = vec![terms.card(set)];
            for members in 1..1 << memberships.len() {
                let size = terms.fresh("piece", Sort::INT);
                regions.pieces.push(Piece {
                    region: regions.sets.len(),
                    members,
                    size,
                });
                sizes[0] = terms.sub(sizes[0], size);
                sizes.push(size);
            }
            regions.sets.push(set);
            facts.extend(sizes.iter().map(|&size| terms.le(zero, size)));
            for (members, size) in sizes.into_iter().enumerate() {
                for (sum, &test) in std::iter::zip(&mut sums, &tests) {
                    let holds = test_at(terms, test, (&atoms, bits), (&memberships, members));
                    sum.push(terms.ite(holds, size, zero));
                }
            }
        }
        let mut meanings = TermMap::default();
        for (count, sum) in std::iter::zip(counts, sums) {
            let number = terms.add(&sum);
            let is_none = terms.le(number, zero);
            meanings.insert(
                count.term,
                count
                    .is_empty
                    .map_or(number, |is_empty| terms.signed(is_none, is_empty)),
            );
        }
        let holds = terms.map(body, &mut meanings, |terms, term| {
            if terms.is_closed(term) {
                Step::Done(term)
            } else {
                Step::Descend
            }
        });
        facts.push(terms.not(holds));
        regions.fails = terms.and(&facts);
        Some(regions)
    }
}
