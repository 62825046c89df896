//! Proving a clause of linear constraints: the simplex gives Farkas weights, and where it finds a solution instead,
//! the proof splits.
//!
//! On integers it splits on a sum that the tight constraints force to be a fraction, after Dillig, Dillig and Aiken's
//! "Cuts from Proofs". That covers conflicts by divisibility, and cuts.

use std::collections::BTreeMap;

use potens_core::{BitOp, Limits, Op, Sort, Term};
use potens_linear::{Delta, Int, Lattice, Rational, Side, Simplex, Tag, Verdict};
use potens_proof::internal::{Constraint, Rule};

use crate::draft::{Draft, Id};

const DEEPEST: usize = 300;
const MOST_SPLITS: usize = 50_000;
/// A sum with larger coefficients is split on only if equations force its value.
const MOST_BITS: u64 = 40;

/// A literal that is taken to be false, and the variable for its sum. The place of a row is half of its tags.
struct Row {
    literal: Term,
    constraint: Constraint,
    var: usize,
}

/// Formulas of which one holds, and the step that says so if one is needed.
struct Split {
    cases: [Term; 2],
    reason: Option<Id>,
}

struct Search<'a, 'b> {
    draft: &'a mut Draft<'b>,
    limits: &'a Limits,
    simplex: Simplex,
    unknowns: BTreeMap<Term, usize>,
    rows: Vec<Row>,
    /// Those of the clause, between numbers.
    equalities: Vec<Term>,
    /// The `ite`s that are known to be one of their branches.
    split_choices: Vec<Term>,
    splits: usize,
}

impl Search<'_, '_> {
    fn var(&mut self, term: Term) -> usize {
        let is_whole = self.draft.terms.sort(term) == Sort::INT;
        *self
            .unknowns
            .entry(term)
            .or_insert_with(|| self.simplex.add_variable(is_whole))
    }

    /// Takes `literal` to be false. Gives a step if that is impossible by itself.
    fn deny(&mut self, literal: Term) -> Option<Id> {
        let constraint = self
            .draft
            .context
            .denial(self.draft.terms, literal)?
            .clone();
        let bound = Delta::new(constraint.bound.clone(), -i64::from(constraint.is_strict));
        if constraint.sum.is_empty() {
            let is_below = bound < Delta::default();
            let is_above = constraint.is_equation && bound > Delta::default();
            return (is_below || is_above)
                .then(|| self.farkas(vec![(literal, Int::ONE, is_above)]));
        }
        let sum = constraint
            .sum
            .iter()
            .map(|(term, times)| (self.var(*term), times.clone()));
        let sum: Vec<(usize, Int)> = sum.collect();
        let (var, tag) = (self.simplex.add_variable(false), 2 * self.rows.len() as Tag);
        self.simplex.define(var, &sum);
        if constraint.is_equation {
            _ = self
                .simplex
                .restrict(var, Side::Lower, bound.clone(), tag + 1);
        }
        _ = self.simplex.restrict(var, Side::Upper, bound, tag);
        self.rows.push(Row {
            literal,
            constraint,
            var,
        });
        None
    }

    /// The step for these literals, each with its weight and whether an equation is read from right to left.
    fn farkas(&mut self, weighted: Vec<(Term, Int, bool)>) -> Id {
        let (terms, mut clause) = (&mut *self.draft.terms, Vec::new());
        let (mut weights, mut sides) = (Vec::new(), Vec::new());
        for (literal, weight, is_reversed) in weighted {
            let atom = terms.unsigned(literal).0;
            clause.push(literal);
            weights.push(terms.int(weight.to_big()));
            sides.extend(
                (terms.op(atom) == Op::Eq).then(|| terms.args(atom)[usize::from(is_reversed)]),
            );
        }
        self.draft
            .add(Rule::Farkas, clause, Vec::new(), vec![weights, sides])
    }

    fn value(&self, term: Term) -> &Delta {
        self.simplex.value(self.unknowns[&term])
    }

    /// An equality of the clause that the values make true.
    fn broken_disequality(&mut self) -> Option<Split> {
        for equality in self.equalities.clone() {
            let denied = self.draft.terms.not(equality);
            let own = self.draft.context.denial(self.draft.terms, denied)?.clone();
            let sum: Vec<_> = own
                .sum
                .into_iter()
                .map(|(term, times)| (self.var(term), times))
                .collect();
            if own.is_equation && self.simplex.sum(&sum) == Delta::new(own.bound, 0) {
                let sides = self.draft.terms.args(equality).to_vec();
                let reason = self.draft.axiom(Rule::Disequality, &[&sides])?;
                return Some(self.split_by(reason, 1));
            }
        }
        None
    }

    fn split_by(&self, reason: Id, first: usize) -> Split {
        let clause = self.draft.clause(reason);
        Split {
            cases: [clause[first], clause[first + 1]],
            reason: Some(reason),
        }
    }

    /// Whether `term` is a remainder or the number of a word, and has a whole value.
    fn is_whole_remainder(&self, term: Term) -> bool {
        matches!(self.draft.terms.op(term), Op::Mod | Op::Bits(BitOp::ToInt))
            && self.value(term).is_integer()
    }

    /// A sum of integers that `rows`, as equations, give a value that is not whole. The unknowns that are `held` count
    /// as their values.
    fn forced_fraction(
        &self,
        rows: &[&Row],
        is_held: impl Fn(Term) -> bool,
    ) -> Option<Vec<(Term, Int)>> {
        let mut target: Vec<Int> = rows
            .iter()
            .map(|row| row.constraint.bound.floor())
            .collect();
        let mut columns: BTreeMap<Term, Vec<(usize, Int)>> = BTreeMap::new();
        for (place, row) in rows.iter().enumerate() {
            for (term, times) in &row.constraint.sum {
                if is_held(*term) {
                    target[place] = &target[place] - &(times * &self.value(*term).floor());
                    continue;
                }
                columns
                    .entry(*term)
                    .or_default()
                    .push((place, times.clone()));
            }
        }
        let mut lattice = Lattice::default();
        columns
            .values()
            .for_each(|column| lattice.add(column.clone()));
        let (mut weights, modulus) = lattice.separate(&target)?;
        // The weights nearest to 0 give the smallest coefficients.
        let half = modulus.div_floor(&Int::from(2));
        for weight in &mut weights {
            *weight = &*weight - &(&modulus * &(&*weight + &half).div_floor(&modulus));
        }
        let coefficient = |column: &[(usize, Int)]| {
            let weighted = column.iter().map(|(place, times)| times * &weights[*place]);
            weighted
                .fold(Int::ZERO, |sum, own| &sum + &own)
                .div_floor(&modulus)
        };
        Some(
            columns
                .iter()
                .map(|(&term, column)| (term, coefficient(column)))
                .collect(),
        )
    }

    fn fraction(&mut self, depth: usize) -> Option<Split> {
        let is_whole = |term: Term| self.draft.terms.sort(term) == Sort::INT;
        let fractional = self
            .unknowns
            .keys()
            .filter(|&&term| is_whole(term) && !self.value(term).is_integer());
        let fractional: Vec<Term> = fractional.copied().collect();
        let unknown = *fractional.get(depth % fractional.len().max(1))?;
        let is_tight = |row: &&Row| {
            let Constraint { sum, bound, .. } = &row.constraint;
            sum.iter().all(|own| is_whole(own.0)) && self.simplex.value(row.var).real == *bound
        };
        let tight: Vec<&Row> = self.rows.iter().filter(is_tight).collect();
        let opposes = |a: &Row, b: &Row| {
            let negated = b.constraint.sum.iter().map(|(term, times)| (*term, -times));
            a.constraint.sum.iter().cloned().eq(negated)
        };
        let is_fixed = |row: &&Row| {
            row.constraint.is_equation || tight.iter().any(|other| opposes(row, other))
        };
        let fixed: Vec<&Row> = tight.iter().copied().filter(is_fixed).collect();
        let is_small = |sum: &Vec<(Term, Int)>| sum.iter().all(|own| own.1.bits() <= MOST_BITS);
        // Equations between remainders bound a sum of their quotients, where no single one of those is bounded.
        let of_quotients = || self.forced_fraction(&fixed, |term| self.is_whole_remainder(term));
        let of_tight = || self.forced_fraction(&tight, |_| false);
        let sum = (self.forced_fraction(&fixed, |_| false))
            .or_else(|| {
                match depth % 2 {
                    0 => of_quotients(),
                    _ => of_tight(),
                }
                .filter(is_small)
            })
            .unwrap_or_else(|| vec![(unknown, Int::ONE)]);
        let mut value = Delta::default();
        sum.iter().for_each(|(term, times)| {
            value.add_scaled(&Rational::from(times.clone()), self.value(*term))
        });
        let terms = &mut *self.draft.terms;
        let parts: Vec<Term> = sum
            .into_iter()
            .map(|(term, times)| terms.scale(times.to_big(), term))
            .collect();
        let (sum, floor) = (terms.add(&parts), terms.int(value.floor().to_big()));
        let is_below = terms.le(sum, floor);
        Some(Split {
            cases: [is_below, terms.not(is_below)],
            reason: None,
        })
    }

    /// An `ite` that a constraint has, and that is not yet known to be one of its branches.
    fn choice(&mut self) -> Option<Split> {
        let sums = self
            .rows
            .iter()
            .flat_map(|row| &row.constraint.sum)
            .map(|own| own.0);
        let is_open = |term: &Term| {
            self.draft.terms.op(*term) == Op::Ite && !self.split_choices.contains(term)
        };
        let choice = sums.filter(is_open).max()?;
        self.split_choices.push(choice);
        let then = self.draft.axiom(Rule::IteThen, &[&[choice]])?;
        let otherwise = self.draft.axiom(Rule::IteElse, &[&[choice]])?;
        let cases = [then, otherwise].map(|id| self.draft.clause(id)[1]);
        let reason = Some(self.draft.resolution(cases, vec![then, otherwise]));
        Some(Split { cases, reason })
    }

    /// A step whose literals are among those that are taken to be false.
    fn refute(&mut self, depth: usize) -> Option<Id> {
        match self.simplex.check(&|| self.limits.poll().is_err()) {
            Verdict::Feasible(()) if depth < DEEPEST && self.splits < MOST_SPLITS => {
                self.splits += 1
            }
            Verdict::Infeasible(tags) => {
                let weights: BTreeMap<usize, &Int> = self.simplex.broken_row().collect();
                let weighted = tags.into_iter().map(|tag| {
                    let row = &self.rows[tag as usize / 2];
                    (row.literal, weights[&row.var].abs(), tag % 2 == 1)
                });
                return Some(self.farkas(weighted.collect()));
            }
            _ => return None,
        }
        let choices = self.split_choices.len();
        let split = self
            .fraction(depth)
            .or_else(|| self.broken_disequality())
            .or_else(|| self.choice())?;
        let (mut rest, mut premises) = (Vec::new(), Vec::new());
        for case in split.cases.into_iter().filter(|&case| case != Term::FALSE) {
            let (literal, mark, rows) = (
                self.draft.terms.not(case),
                self.simplex.mark(),
                self.rows.len(),
            );
            let step = self.deny(literal).or_else(|| self.refute(depth + 1))?;
            self.simplex.backtrack(mark);
            self.rows.truncate(rows);
            if !self.draft.clause(step).contains(&literal) {
                self.split_choices.truncate(choices);
                return Some(step);
            }
            rest.extend(
                self.draft
                    .clause(step)
                    .iter()
                    .filter(|&&own| own != literal),
            );
            premises.push(step);
        }
        self.split_choices.truncate(choices);
        let others = split.reason.iter().flat_map(|&id| self.draft.clause(id));
        rest.extend(others.filter(|own| !split.cases.contains(own)));
        premises.extend(split.reason);
        Some(self.draft.resolution(rest, premises))
    }
}

/// A step whose literals are all in `clause`.
pub(super) fn justify(draft: &mut Draft, clause: &[Term], limits: &Limits) -> Option<Id> {
    let terms = &*draft.terms;
    let is_equality =
        |&own: &Term| terms.op(own) == Op::Eq && terms.sort(terms.args(own)[0]).is_numeric();
    let mut search = Search {
        equalities: clause.iter().copied().filter(is_equality).collect(),
        draft,
        limits,
        simplex: Simplex::default(),
        unknowns: BTreeMap::new(),
        rows: Vec::new(),
        split_choices: Vec::new(),
        splits: 0,
    };
    let mut denial = |&literal: &Term| {
        search
            .draft
            .context
            .denial(search.draft.terms, literal)
            .cloned()
    };
    let constraints: Option<Vec<Constraint>> = clause.iter().map(&mut denial).collect();
    if let Some(weighted) = constraints.and_then(|own| super::weights::forced(clause, &own)) {
        return Some(search.farkas(weighted));
    }
    clause
        .iter()
        .find_map(|&literal| search.deny(literal))
        .or_else(|| search.refute(0))
}
