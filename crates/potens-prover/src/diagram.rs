//! Bounding the row of a cut by a decision diagram.
//!
//! A row is a weighted sum of indicators. Where those are many formulas over few atoms, a search learns one clause for
//! each assignment. A diagram splits on the atoms in turn, and has one lemma for each sum that is then left.

use potens_core::{BigInt, Limits, Op, Sort, Term, TermMap, Terms};
use potens_proof::internal::Rule;

use crate::axioms::Lemma;
use crate::draft::{Draft, Id, normal};
use crate::holes::ENGINE;
use crate::leaves;

/// A row gets a diagram if it has more than this many indicators for each atom.
const LEAST_DENSITY: usize = 2;
/// How many indicators the sums of a diagram may have together.
const MOST_PARTS: usize = 400_000;

/// The most that a sum can be, and the step that says so. The empty sum needs none.
#[derive(Clone)]
struct Bound {
    greatest: BigInt,
    step: Option<Id>,
}

struct Diagram<'a, 'b> {
    draft: &'a mut Draft<'b>,
    limits: &'a Limits,
    bounds: TermMap<Bound>,
    parts: usize,
}

/// The formulas under the connectives of `formulas`, oldest first.
pub(crate) fn atoms(terms: &Terms, formulas: &[Term]) -> Vec<Term> {
    let mut atoms = Vec::new();
    terms.walk(formulas, &mut Default::default(), |part| {
        let is_connective = matches!(terms.op(part), Op::Not | Op::And | Op::Or | Op::Ite)
            || (terms.op(part) == Op::Eq && terms.sort(terms.args(part)[0]) == Sort::BOOL);
        atoms.extend((!is_connective).then_some(part));
        is_connective
    });
    atoms.sort_unstable();
    atoms
}

impl Diagram<'_, '_> {
    /// The integer `sum` with like terms gathered and without its constant, and that constant.
    fn gather(&mut self, sum: Term) -> Option<(Term, BigInt)> {
        let terms = &mut *self.draft.terms;
        let (parts, constant) = terms.linear_form(sum);
        self.parts += parts.len();
        let mut scaled = vec![terms.int(0)];
        for (weight, part) in parts {
            scaled.push(terms.scale(weight.to_integer(), part));
        }
        (self.parts <= MOST_PARTS).then(|| (terms.add(&scaled), constant.to_integer()))
    }

    /// The bound of the gathered `sum`, which depends only on `atoms`. `None` if that exceeds `room`.
    fn bound(&mut self, sum: Term, atoms: &[Term], room: &BigInt) -> Option<Bound> {
        if let Some(known) = self.bounds.get(&sum) {
            return (known.greatest <= *room).then(|| known.clone());
        }
        let (&atom, later) = atoms.split_first()?;
        let mut branches = Vec::new();
        for truth in [Term::TRUE, Term::FALSE] {
            let fixed = self
                .draft
                .terms
                .substitute(sum, &mut TermMap::from_iter([(atom, truth)]));
            if fixed == sum {
                return self.bound(sum, later, room);
            }
            let (rest, constant) = self.gather(fixed)?;
            let below = self.bound(rest, later, &(room - &constant))?;
            let rewriting = self
                .draft
                .axiom(Rule::Rewrite, &[&[sum], &[atom], &[truth]])?;
            branches.push((constant + below.greatest, [Some(rewriting), below.step]));
        }
        let greatest = branches.iter().map(|own| own.0.clone()).max()?;
        let numeral = self.draft.terms.int(greatest.clone());
        let claim = self.draft.terms.le(sum, numeral);
        let mut cases = Vec::new();
        for (_, premises) in branches {
            cases.push(self.conclude(claim, premises.into_iter().flatten().collect())?);
        }
        let step = Some(self.draft.resolution([claim], cases));
        let bound = Bound { greatest, step };
        self.bounds.insert(sum, bound.clone());
        Some(bound)
    }

    /// The step for `claim`, which follows by arithmetic from the first literals of `premises`, with their others.
    fn conclude(&mut self, claim: Term, mut premises: Vec<Id>) -> Option<Id> {
        let (mut leaf, mut clause) = (vec![claim], vec![claim]);
        for &premise in &premises {
            let (&first, others) = self.draft.steps[premise].clause.split_first()?;
            leaf.push(self.draft.terms.not(first));
            clause.extend(others);
        }
        premises.push(leaves::justify(self.draft, &normal(leaf), self.limits)?);
        Some(self.draft.resolution(clause, premises))
    }
}

/// The integer that one case of `formula` says is at most 0.
fn bounded(terms: &mut Terms, formula: Term) -> Option<Term> {
    let zero = terms.int(0);
    let cases = if terms.op(formula) == Op::Or {
        terms.args(formula)
    } else {
        &[formula]
    };
    cases
        .iter()
        .find_map(|&case| match (terms.op(case), terms.args(case)) {
            (Op::Le, &[row, bound]) if bound == zero => Some(row),
            _ => None,
        })
}

/// Lemmas from which `formula` follows at once, if it bounds a dense row, and holds whatever the atoms of that are.
pub(crate) fn lemmas(draft: &mut Draft, formula: Term, limits: &Limits) -> Option<Vec<Lemma>> {
    let row = bounded(draft.terms, formula)?;
    let terms = &mut *draft.terms;
    let pushed = terms.push_reads(row);
    let condition = |(_, part): (_, Term)| match (terms.op(part), terms.args(part)) {
        (Op::Ite, &[condition, a, b]) if terms.as_int(a).and(terms.as_int(b)).is_some() => {
            Some(condition)
        }
        _ => None,
    };
    let conditions: Vec<Term> = terms
        .linear_form(pushed)
        .0
        .into_iter()
        .map(condition)
        .collect::<Option<_>>()?;
    let atoms = atoms(terms, &conditions);
    (conditions.len() > LEAST_DENSITY * atoms.len()).then_some(())?;

    let empty = (
        terms.int(0),
        Bound {
            greatest: BigInt::ZERO,
            step: None,
        },
    );
    let mut diagram = Diagram {
        draft,
        limits,
        bounds: TermMap::from_iter([empty]),
        parts: 0,
    };
    let (sum, constant) = diagram.gather(pushed)?;
    let mut steps = Vec::from_iter(diagram.bound(sum, &atoms, &-constant)?.step);
    for (_, part) in draft.terms.linear_form(row).0 {
        let pushed = draft.terms.push_reads(part);
        let is_same = draft.terms.eq(part, pushed);
        steps.push(draft.hole(ENGINE, vec![is_same], Vec::new()));
    }
    Some(steps.into_iter().map(Lemma::new).collect())
}
