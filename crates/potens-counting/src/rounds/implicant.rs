//! The implicant: the literals on which a candidate rests, and those of them that are linear constraints on counts.
//!
//! Counts are compared with these constraints and not only with the candidate's numbers. A cut found in that way
//! refutes the whole case at once, and a solution found in that way is a model for it. Nothing here has to be sound:
//! it only chooses which cut to try.

use std::collections::BTreeMap;

use potens_core::theory::Candidate;
use potens_core::{Op, Reason, Sort, Term, TermMap, TermSet, Terms};
use potens_linear::{Int, Rational};

use crate::totals::Constraint;

#[derive(Default)]
pub(crate) struct Implicant {
    /// Atoms with their truth values. Together they imply the problem.
    pub(crate) atoms: Vec<(Term, bool)>,
    pub(crate) linear: Vec<Constraint>,
    /// For each unknown, the linear constraints that it is in.
    uses: TermMap<Vec<usize>>,
}

struct Reader<'a> {
    terms: &'a Terms,
    candidate: &'a mut dyn Candidate,
    open: Vec<Term>,
}

impl Reader<'_> {
    fn holds(&mut self, formula: Term) -> Result<bool, Reason> {
        self.candidate.truth(self.terms, formula)
    }

    /// `a - b` as a sum of unknowns and a constant, with each `ite` resolved.
    fn difference(
        &mut self,
        a: Term,
        b: Term,
    ) -> Result<(Vec<(Term, Rational)>, Rational), Reason> {
        let terms = self.terms;
        let number = |term: Term| {
            terms
                .literal_value(term)
                .and_then(|value| value.to_rational())
                .map(|number| Rational::from(&number))
        };
        let (mut open, mut sum, mut constant) = (
            BTreeMap::from([(a, Rational::ONE), (b, Rational::from(-1))]),
            Vec::new(),
            Rational::ZERO,
        );
        while let Some((term, times)) = open.pop_last() {
            potens_core::charge(1 + terms.args(term).len());
            let mut add = |part: Term, times: &Rational| {
                let total = open.entry(part).or_default();
                *total = &*total + times;
            };
            match (terms.op(term), terms.args(term)) {
                _ if times.is_zero() => {}
                (Op::Literal(_), _) => {
                    constant = &constant + &(&times * &number(term).unwrap_or_default())
                }
                (Op::Add | Op::ToReal, parts) => parts.iter().for_each(|&part| add(part, &times)),
                (Op::Mul, &[factor, part]) if terms.literal_value(factor).is_some() => {
                    add(part, &(&times * &number(factor).unwrap_or_default()))
                }
                (Op::Ite, &[condition, then, otherwise]) => {
                    self.open.push(condition);
                    add(
                        if self.holds(condition)? {
                            then
                        } else {
                            otherwise
                        },
                        &times,
                    );
                }
                _ => sum.push((term, times)),
            }
        }
        Ok((sum, constant))
    }

    /// The linear constraint that a comparison is, with the truth value that it has.
    fn constraint(&mut self, atom: Term, truth: bool) -> Result<Option<Constraint>, Reason> {
        let &[a, b] = self.terms.args(atom) else {
            return Ok(None);
        };
        let (sum, constant) = self.difference(a, b)?;
        let is_equation = self.terms.op(atom) == Op::Eq;
        let is_below = if is_equation && !truth {
            self.candidate.value(self.terms, a)? < self.candidate.value(self.terms, b)?
        } else {
            truth
        };
        let is_whole = sum
            .iter()
            .all(|entry| self.terms.sort(entry.0) == Sort::INT);
        let factor = Rational::primitive_factor(
            sum.iter()
                .map(|entry| &entry.1)
                .chain((!is_whole).then_some(&constant)),
        );
        let (bound, gap) = (
            &-&constant * &factor,
            Int::from(i64::from(is_whole && !truth)),
        );
        let range = match (is_equation && truth, is_below) {
            (true, _) => [Some(bound.floor()), Some(bound.floor())],
            (_, true) => [
                None,
                Some(if truth {
                    bound.floor()
                } else {
                    &bound.ceil() - &gap
                }),
            ],
            (_, false) => [Some(&bound.floor() + &gap), None],
        };
        Ok(Some(Constraint {
            sum: sum
                .into_iter()
                .map(|(term, times)| (term, (&times * &factor).floor()))
                .collect(),
            range,
        })
        .filter(|linear| !linear.sum.is_empty()))
    }

    /// The constraint that ties a quotient to its dividend.
    fn quotient(&mut self, quotient: Term) -> Result<Option<Constraint>, Reason> {
        let (Op::Div, &[dividend, divisor]) = (self.terms.op(quotient), self.terms.args(quotient))
        else {
            return Ok(None);
        };
        let Some(size) = self.terms.as_int(divisor).map(Int::from) else {
            return Ok(None);
        };
        let (sum, constant) = self.difference(dividend, divisor)?;
        let least = -&(&constant.floor() + &size);
        let sum = sum
            .into_iter()
            .map(|(term, times)| (term, times.floor()))
            .chain([(quotient, -&size)])
            .collect();
        Ok(Some(Constraint {
            sum,
            range: [
                Some(least.clone()),
                Some(&(&least + &size.abs()) - &Int::ONE),
            ],
        }))
    }
}

impl Implicant {
    /// Finds enough literals of `candidate` to imply `formulas`, which hold in it.
    pub(crate) fn new(
        terms: &Terms,
        candidate: &mut dyn Candidate,
        formulas: &[Term],
    ) -> Result<Implicant, Reason> {
        let mut reader = Reader {
            terms,
            candidate,
            open: formulas.iter().rev().copied().collect(),
        };
        // The search has no literal for a whole clause.
        let clauses: TermSet = formulas
            .iter()
            .copied()
            .filter(|&formula| terms.op(formula) == Op::Or)
            .collect();
        let (mut implicant, mut seen) = (Implicant::default(), TermSet::default());
        while let Some(formula) = reader.open.pop() {
            if !seen.insert(formula) {
                continue;
            } else if terms.sort(formula) != Sort::BOOL {
                implicant.linear.extend(reader.quotient(formula)?);
                continue;
            }
            let (truth, args) = (
                clauses.contains(&formula) || reader.holds(formula)?,
                terms.args(formula),
            );
            match terms.op(formula) {
                Op::Literal(_) => {}
                op @ (Op::And | Op::Or) if truth == (op == Op::Or) => {
                    let deciding = args
                        .iter()
                        .copied()
                        .filter(|&part| reader.holds(part) == Ok(truth));
                    let chosen = deciding.min_by_key(|part| !seen.contains(part));
                    reader.open.extend(chosen);
                }
                Op::Ite => {
                    let branch = args[if reader.holds(args[0])? { 1 } else { 2 }];
                    reader.open.extend([args[0], branch]);
                }
                Op::Not | Op::And | Op::Or => reader.open.extend(args),
                Op::Eq if terms.sort(args[0]) == Sort::BOOL => reader.open.extend(args),
                op => {
                    implicant.atoms.push((formula, truth));
                    if matches!(op, Op::Eq | Op::Le)
                        && terms.sort(args[0]).is_numeric()
                        && let Some(linear) = reader.constraint(formula, truth)?
                    {
                        reader.open.extend(
                            linear
                                .sum
                                .iter()
                                .map(|entry| entry.0)
                                .filter(|&term| terms.op(term) == Op::Div),
                        );
                        implicant.linear.push(linear);
                    }
                }
            }
        }
        for (place, linear) in implicant.linear.iter().enumerate() {
            linear
                .sum
                .iter()
                .for_each(|entry| implicant.uses.entry(entry.0).or_default().push(place));
        }
        Ok(implicant)
    }

    /// The linear constraints that are connected with `unknowns`, other than through `is_fixed` terms.
    pub(crate) fn connected(
        &self,
        unknowns: &[Term],
        is_fixed: impl Fn(Term) -> bool,
    ) -> Vec<&Constraint> {
        let (mut open, mut seen, mut places) = (
            unknowns.to_vec(),
            unknowns.iter().copied().collect::<TermSet>(),
            std::collections::BTreeSet::new(),
        );
        while let Some(unknown) = open.pop() {
            for &place in self
                .uses
                .get(&unknown)
                .into_iter()
                .flatten()
                .filter(|&&place| places.insert(place))
            {
                open.extend(
                    self.linear[place]
                        .sum
                        .iter()
                        .map(|entry| entry.0)
                        .filter(|&term| !is_fixed(term) && seen.insert(term)),
                );
            }
        }
        places
            .into_iter()
            .map(|place| &self.linear[place])
            .collect()
    }
}
