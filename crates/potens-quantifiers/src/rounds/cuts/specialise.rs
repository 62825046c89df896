//! A term about one row, with the candidate's values put in for all that does not depend on the index.
//!
//! Two atoms that the candidate makes equal then are one term. Only the choice of weights rests on this.

use std::convert::Infallible;

use potens_core::{Feature, Op, Rewrite, Step, Term, TermMap, TermSet, Terms};

use crate::ground::Grounding;
use crate::snapshot::{Head, Id, Ids, Snapshot};

/// How deeply reads of arrays in arrays are followed.
const DEEPEST_READ: usize = 4;

pub(super) struct Specialiser<'a> {
    grounding: &'a Grounding,
    pub(super) snapshot: &'a mut Snapshot,
    /// What the true equations say that a collection is. They have no cycle.
    definitions: TermMap<Term>,
    /// The index of the row, and the constant of a relevant total for each special cell.
    index: Option<Term>,
    totals: TermMap<Term>,
    results: TermMap<Term>,
}

impl<'a> Specialiser<'a> {
    pub(super) fn new(terms: &Terms, grounding: &'a Grounding, snapshot: &'a mut Snapshot) -> Self {
        let mut definitions = TermMap::default();
        let mut used = TermSet::default();
        for &atom in &snapshot.relevant {
            let (Op::Eq, &[a, b]) = (terms.op(atom), terms.args(atom)) else {
                continue;
            };
            if snapshot.id(atom) != Id::TRUE || terms.collection(terms.sort(a)).is_none() {
                continue;
            }
            for (name, value) in [(b, a), (a, b)] {
                let parts = terms.subterms(&[value]);
                // A cycle needs a way into this name, and a way on from its value.
                let may_cycle = parts.contains(&name)
                    || (used.contains(&name)
                        && parts.iter().any(|part| definitions.contains_key(part)));
                if terms.as_constant(name).is_some()
                    && !definitions.contains_key(&name)
                    && !may_cycle
                {
                    definitions.insert(name, value);
                    used.extend(parts);
                    break;
                }
            }
        }
        Specialiser {
            grounding,
            snapshot,
            definitions,
            index: None,
            totals: TermMap::default(),
            results: TermMap::default(),
        }
    }

    /// The value of the closed `term`, if it is relevant.
    pub(super) fn id(&self, term: Term) -> Id {
        self.snapshot
            .id(self.grounding.grounded.get(&term).copied().unwrap_or(term))
    }

    pub(super) fn apply(&mut self, terms: &mut Terms, mut term: Term) -> Term {
        for _ in 0..DEEPEST_READ {
            let mut results = std::mem::take(&mut self.results);
            let Ok(special) = terms.rewrite(term, &mut results, self);
            self.results = results;
            term = special;
            if terms.is_closed(term) || !terms.has(term, Feature::Collection) {
                break;
            }
            term = terms.push_reads(special);
            if term == special {
                break;
            }
        }
        term
    }

    /// Notes that the totals with these `constants` have the special `cells` at `index`.
    pub(super) fn note_totals(&mut self, index: Term, cells: &[Term], constants: &[Term]) {
        self.index = Some(index);
        self.totals
            .extend(std::iter::zip(cells.to_vec(), constants.to_vec()));
    }

    /// The value of a relevant size that has the same members as `size`, which has the candidate's values in it.
    fn look_up_size(&self, terms: &mut Terms, size: Term) -> Option<Term> {
        let set = terms.args(size)[0];
        let index = self
            .index
            .filter(|&index| terms.sort(index) == terms.shape(set).0)?;
        let is_member = terms.cell(set, index);
        let constant = *self.totals.get(&terms.indicator(is_member))?;
        self.snapshot
            .literal(terms, terms.sort(size), self.snapshot.id(constant))
    }

    /// What the tables have for `application`, whose arguments are literals.
    fn look_up(&mut self, terms: &mut Terms, application: Term) -> Option<Term> {
        let table = self.snapshot.table(Head::of(terms, application))?;
        let id = |&arg: &Term| {
            Some(
                self.snapshot
                    .value(terms.sort(arg), terms.literal_value(arg)?.clone()),
            )
        };
        let args: Ids = terms
            .args(application)
            .iter()
            .map(id)
            .collect::<Option<_>>()?;
        let result = self.snapshot.tables[table].result(&args)?;
        self.snapshot
            .literal(terms, terms.sort(application), result)
    }
}

impl Rewrite for Specialiser<'_> {
    type Error = Infallible;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Infallible> {
        if !terms.is_closed(term) {
            return Ok(Step::Descend);
        }
        let value = self
            .snapshot
            .literal(terms, terms.sort(term), self.id(term));
        Ok(match (value, self.definitions.get(&term)) {
            (Some(value), _) => Step::Done(value),
            (_, Some(&value)) => Step::Become(value),
            _ if matches!(terms.op(term), Op::Forall | Op::Sum) => Step::Done(term),
            _ => Step::Descend,
        })
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, Infallible> {
        let rebuilt = terms.rebuild(term, parts);
        let value = match terms.op(rebuilt) {
            _ if !terms.is_closed(rebuilt) || parts.is_empty() => None,
            Op::Apply(_) => self.look_up(terms, rebuilt),
            Op::Card => self.look_up_size(terms, rebuilt),
            _ => None,
        };
        Ok(value.unwrap_or(rebuilt))
    }
}
