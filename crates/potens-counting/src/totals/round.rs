//! Judging the totals over one sort in one candidate: from rows of numbers to the lemma of a cut.

use potens_core::outline::{self, Hint};
use potens_core::{Justification, Limits, Model, Op, Reason, Solver, Sort, Term, Terms};
use potens_linear::{Int, Rational};

use super::Amounts;
use super::case::{Case, CaseReader, Form};
use super::column_generation::Master;
use super::oracle::{Premise, exceeds, weight_of, weighted};
use super::pool::{Cut, Pool};
use super::writes::added_by;

/// A sum or a count.
#[derive(Clone, Copy, Debug)]
pub struct Total {
    /// Its value: a constant that stands for it, the size itself, or any term that it is known to equal.
    pub term: Term,
    /// What the index of its block adds.
    pub cell: Term,
    /// That only finitely many indices add anything.
    pub is_finite: Term,
    /// Whether the cell is 0 or 1.
    pub is_count: bool,
}

impl Total {
    /// The cell as a condition, and what an index adds if that holds.
    pub fn parts(self, terms: &mut Terms) -> (Term, Term) {
        let zero = terms.zero(terms.sort(self.cell));
        match (terms.op(self.cell), terms.args(self.cell)) {
            (Op::Ite, &[test, weight, other]) if other == zero => (test, weight),
            (Op::Ite, &[test, other, weight]) if other == zero => (terms.not(test), weight),
            _ => (Term::TRUE, self.cell),
        }
    }
}

/// Totals over one sort, with what a candidate says of their rows.
pub struct Block {
    /// The variable that the cells and the guards depend on.
    pub index: Term,
    /// They are finite in the candidate.
    pub totals: Vec<Total>,
    /// What holds in every row.
    pub guards: Vec<Premise>,
    /// Closed formulas that hold in the candidate.
    pub literals: Vec<Term>,
    /// Indices that a cut may count one by one. They differ in the candidate.
    pub named: Vec<Term>,
}

impl Block {
    fn pool<S: Solver>(&self, inner: &S, terms: &mut Terms, guards: &[Premise]) -> Pool<S> {
        let cells: Vec<Term> = self.totals.iter().map(|total| total.cell).collect();
        let is_count = self.totals.iter().map(|total| total.is_count).collect();
        Pool::new(
            inner.fresh(),
            terms,
            (self.index, &cells),
            is_count,
            guards,
            &self.literals,
        )
    }
}

/// What a cut has to contradict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// The linear constraints of the case.
    Case,
    /// The candidate's own numbers.
    Point,
    /// Their remainders.
    Remainders,
}

/// A cut on the rows of all indices but some.
pub struct NamingCut {
    /// Its weights and premises.
    pub cut: Cut,
    /// The indices that it counts one by one.
    pub listed: Vec<Term>,
}

/// The search for cuts on one block.
pub struct Round<'a, S> {
    model: &'a Model,
    case: &'a Case,
    /// What it judges.
    pub block: Block,
    /// The rows so far.
    pub pool: Pool<S>,
    /// The [time](potens_core::Budget::time) after which it gives up on one cut, if there is such a time.
    pub patience: Option<u64>,
    /// Whether the oracle knows that its index is none of those named.
    is_apart: bool,
}

impl<'a, S: Solver> Round<'a, S> {
    /// A round on `block`, in the candidate `model` with its `case`. Fresh copies of `inner` find the rows.
    pub fn new(
        inner: &S,
        terms: &mut Terms,
        block: Block,
        (model, case): (&'a Model, &'a Case),
    ) -> Self {
        Round {
            model,
            case,
            pool: block.pool(inner, terms, &block.guards),
            block,
            patience: None,
            is_apart: false,
        }
    }

    /// Tells the oracle that its index is none of those named, if it compares that with anything.
    fn set_apart(&mut self, inner: &S, terms: &mut Terms) {
        let roots: Vec<Term> = self
            .block
            .guards
            .iter()
            .map(|guard| guard.claim)
            .chain(self.block.totals.iter().map(|total| total.cell))
            .collect();
        let compares = |&part: &Term| {
            matches!(terms.op(part), Op::Eq | Op::Le | Op::Add)
                && terms.args(part).contains(&self.block.index)
        };
        if !std::mem::replace(&mut self.is_apart, true)
            && terms.subterms(&roots).iter().any(compares)
        {
            let mut guards = self.block.guards.clone();
            guards.extend(self.block.named.iter().map(|&name| Premise {
                literal: Term::TRUE,
                claim: terms.ne(self.block.index, name),
            }));
            let queries = self.pool.oracle.queries;
            self.pool = self.block.pool(inner, terms, &guards);
            self.pool.oracle.queries = queries;
        }
    }

    /// A cut against `target`, which counts the named indices one by one if `is_naming`.
    /// Their cells and guards go through `rewrite`.
    pub fn cut(
        &mut self,
        inner: &S,
        terms: &mut Terms,
        (target, is_naming): (Target, bool),
        mut rewrite: impl FnMut(&mut Terms, Term) -> Term,
        limits: &Limits,
    ) -> Result<Option<NamingCut>, Reason> {
        let is_whole = self
            .block
            .totals
            .iter()
            .all(|total| terms.sort(total.term) == Sort::INT);
        if (is_naming && self.block.named.is_empty()) || (target == Target::Remainders && !is_whole)
        {
            return Ok(None);
        } else if is_naming {
            self.set_apart(inner, terms);
        }
        // Rows that the oracle has found apart from the named indices say nothing about those.
        let named = if is_naming || self.is_apart {
            self.block.named.clone()
        } else {
            Vec::new()
        };
        let mut at = |term: Term, name: Term| {
            let instance = terms.instantiate(term, &[(self.block.index, name)]);
            rewrite(terms, instance)
        };
        let cells: Vec<Vec<Term>> = named
            .iter()
            .map(|&name| {
                self.block
                    .totals
                    .iter()
                    .map(|total| at(total.cell, name))
                    .collect()
            })
            .collect();
        let mut instances = Vec::new();
        for guard in self.block.guards.iter().filter(|_| target == Target::Case) {
            instances.extend(named.iter().map(|&name| at(guard.claim, name)));
        }
        let mut reader = CaseReader::new(terms, self.model, limits);
        let mut rests = Vec::new();
        let mut actual = Vec::new();
        for (place, total) in self.block.totals.iter().enumerate() {
            let value = cells.iter().fold(reader.number(total.term), |rest, row| {
                &rest - &reader.number(row[place])
            });
            let parts = cells.iter().map(|row| (row[place], Rational::from(-1)));
            rests.push(match target {
                Target::Case => reader.form(parts.chain([(total.term, Rational::ONE)])),
                _ => Form::number(value.clone()),
            });
            actual.push(value);
        }
        let mut case = self.case.clone();
        reader.extend(&mut case, &instances);
        let rows: Vec<Amounts> = cells
            .iter()
            .map(|row| row.iter().map(|&cell| reader.number(cell)).collect())
            .collect();
        drop(reader);
        self.pool.deadline = self.patience.map(|time| (limits.budget(), time));
        let found = match target {
            Target::Remainders => self.pool.separate_by_remainders(terms, &actual, limits)?,
            _ => self.pool.separate(
                terms,
                &mut Master::of_forms(&rests, &case.constraints),
                &actual,
                limits,
            )?,
        };
        Ok(found.map(|cut| {
            let is_apart = |terms: &mut Terms, name: Term| {
                let claim = terms.ne(self.block.index, name);
                cut.premises.iter().any(|premise| premise.claim == claim)
            };
            let mut listed = Vec::new();
            for (&name, row) in named.iter().zip(&rows) {
                if !weight_of(&cut.weights, row).is_zero() || is_apart(terms, name) {
                    listed.push(name);
                }
            }
            NamingCut { cut, listed }
        }))
    }

    /// That `premises` imply `conclusion`, because no row outside `listed` has `bad`.
    pub fn justification(
        &self,
        terms: &mut Terms,
        premises: &[Premise],
        mut conditions: Vec<Term>,
        conclusion: Term,
        (listed, bad): (&[Term], Term),
        cuts: Vec<Hint>,
    ) -> Justification {
        conditions.extend(premises.iter().map(|premise| premise.literal));
        let condition = terms.and(&conditions);
        let is_other = terms.is_none_of(self.block.index, listed);
        let row = terms.and(&[is_other, bad]);
        let exists = terms.exists(self.block.index, row);
        let lemma = terms.implies(condition, conclusion);
        Justification::new(lemma, vec![condition, exists]).derived_by(cuts)
    }

    /// What `cut` says.
    pub fn lemma(&self, terms: &mut Terms, NamingCut { cut, listed }: &NamingCut) -> Justification {
        let used = self
            .block
            .totals
            .iter()
            .zip(&cut.weights)
            .filter(|(_, weight)| !weight.is_zero());
        let conditions = used.map(|(total, _)| total.is_finite).collect();
        let (totals, cells): (Vec<Term>, Vec<Term>) = self
            .block
            .totals
            .iter()
            .map(|total| (total.term, total.cell))
            .unzip();
        let cell = weighted(terms, &cut.weights, &cells);
        let added = added_by(terms, self.block.index, cell, listed);
        let (conclusion, bad) = if let Some(modulus) = &cut.modulus {
            let total = weighted(terms, &cut.weights, &totals);
            let divisor = terms.int(modulus.to_big());
            let rest = terms.sub(total, added);
            let is_fine = terms.divides(divisor, cell);
            (terms.divides(divisor, rest), terms.not(is_fine))
        } else {
            // The totals of negative weight go to the right, for people to read.
            let side = |terms: &mut Terms, sign: i64| {
                let weights: Vec<_> = cut
                    .weights
                    .iter()
                    .map(|weight| (weight * &sign.into()).max(0.into()))
                    .collect();
                let sum = weighted(terms, &weights, &totals);
                if terms.sort(sum) == terms.sort(cell) {
                    sum
                } else {
                    terms.int_to_real(sum)
                }
            };
            let left = side(terms, 1);
            let right = side(terms, -1);
            let right = terms.add(&[right, added]);
            (terms.le(left, right), exceeds(terms, cell, &Rational::ZERO))
        };
        let hint = Hint::Cut(outline::Cut {
            modulus: cut.modulus.as_ref().map(Int::to_big).unwrap_or_default(),
            ..outline::Cut::new(weighted(terms, &cut.weights, &totals), listed)
        });
        self.justification(
            terms,
            &cut.premises,
            conditions,
            conclusion,
            (listed, bad),
            vec![hint],
        )
    }
}
