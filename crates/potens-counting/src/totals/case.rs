//! The case that a candidate is in: literals that imply the formulas, and the linear constraints among them.
//!
//! A cut that contradicts these constraints refutes the whole case. They only choose which cut to try.

use std::collections::BTreeMap;

use potens_core::{Evaluator, Limits, Model, Op, Sort, Term, TermSet, Terms, Value};
use potens_linear::{Int, Range, Rational};

/// A sum of unknowns, and a constant.
#[derive(Clone, Default)]
pub struct Form {
    /// Each unknown, with its coefficient.
    pub sum: Vec<(Term, Rational)>,
    /// What is added to them.
    pub constant: Rational,
}

/// A sum of unknowns that lies within a range.
#[derive(Clone)]
pub struct Constraint {
    /// Each unknown, with its coefficient.
    pub sum: Vec<(Term, Int)>,
    /// The least and the greatest value of the sum.
    pub range: Range,
}

impl Constraint {
    pub(super) fn unknowns(&self) -> Vec<Term> {
        self.sum.iter().map(|&(unknown, _)| unknown).collect()
    }
}

/// Literals that imply the formulas.
#[derive(Clone, Default)]
pub struct Case {
    /// Atoms with their truth values.
    pub atoms: Vec<(Term, bool)>,
    /// The linear ones among them.
    pub constraints: Vec<Constraint>,
    seen: TermSet,
}

type Valuation<'a> = Box<dyn FnMut(Term) -> Option<Value> + 'a>;

/// Reads a case off a candidate.
pub struct CaseReader<'a> {
    terms: &'a Terms,
    valuation: Valuation<'a>,
    /// The tests of the `ite`s that it has resolved, and has not put into a case.
    open: Vec<Term>,
    /// The same for the quotients by a numeral that it has taken for unknowns.
    quotients: Vec<Term>,
}

pub(super) fn rational(value: &Value) -> Rational {
    value
        .to_rational()
        .map(|number| Rational::from(&number))
        .unwrap_or_default()
}

impl Form {
    /// The form that is just `term`.
    pub fn unknown(term: Term) -> Form {
        Form {
            sum: vec![(term, Rational::ONE)],
            constant: Rational::ZERO,
        }
    }

    /// The form that is just `constant`.
    pub fn number(constant: Rational) -> Form {
        Form {
            sum: Vec::new(),
            constant,
        }
    }

    /// The constraint that this is 0, or at most 0. `is_whole` says that its unknowns are integers.
    pub(super) fn constraint(
        &self,
        is_equation: bool,
        is_strict: bool,
        is_whole: bool,
    ) -> Constraint {
        let numbers = self.sum.iter().map(|entry| &entry.1);
        let factor = Rational::primitive_factor(
            numbers.chain((is_equation || !is_whole).then_some(&self.constant)),
        );
        let bound = &-&self.constant * &factor;
        let most = if is_strict && is_whole {
            &bound.ceil() - &Int::ONE
        } else {
            bound.floor()
        };
        Constraint {
            sum: self
                .sum
                .iter()
                .map(|(term, times)| (*term, (times * &factor).floor()))
                .collect(),
            range: [is_equation.then(|| most.clone()), Some(most)],
        }
    }
}

impl<'a> CaseReader<'a> {
    /// A reader of `model`.
    pub fn new(terms: &'a Terms, model: &'a Model, limits: &'a Limits) -> Self {
        let mut evaluator = Evaluator::new(terms, model).within(limits);
        CaseReader::with_values(terms, move |term| evaluator.eval(term).ok())
    }

    /// A reader that gets the value of a term from `valuation`.
    pub fn with_values(
        terms: &'a Terms,
        valuation: impl FnMut(Term) -> Option<Value> + 'a,
    ) -> Self {
        CaseReader {
            terms,
            valuation: Box::new(valuation),
            open: Vec::new(),
            quotients: Vec::new(),
        }
    }

    /// The value of `term`, if it has one.
    pub fn value(&mut self, term: Term) -> Option<Value> {
        (self.valuation)(term)
    }

    /// The value of a number, or else 0.
    pub fn number(&mut self, term: Term) -> Rational {
        self.value(term)
            .map(|value| rational(&value))
            .unwrap_or_default()
    }

    /// The truth value of `formula`, if it has one.
    pub fn holds(&mut self, formula: Term) -> Option<bool> {
        self.value(formula).map(|value| value.is_true())
    }

    /// The sum of `parts`, with each `ite` resolved.
    pub fn form(&mut self, parts: impl IntoIterator<Item = (Term, Rational)>) -> Form {
        let terms = self.terms;
        let mut open = BTreeMap::<Term, Rational>::new();
        let mut form = Form::default();
        let literal = |term: Term| terms.literal_value(term).map(rational).unwrap_or_default();
        let add = |open: &mut BTreeMap<Term, Rational>, part: Term, times: &Rational| {
            let total = open.entry(part).or_default();
            *total = &*total + times;
        };
        parts
            .into_iter()
            .for_each(|(part, times)| add(&mut open, part, &times));
        while let Some((term, times)) = open.pop_last() {
            potens_core::charge(1 + terms.args(term).len());
            match (terms.op(term), terms.args(term)) {
                _ if times.is_zero() => {}
                (Op::Literal(_), _) => form.constant = &form.constant + &(&times * &literal(term)),
                (Op::Add | Op::ToReal, parts) => {
                    parts.iter().for_each(|&part| add(&mut open, part, &times))
                }
                (Op::Mul, &[factor, part]) if terms.literal_value(factor).is_some() => {
                    add(&mut open, part, &(&times * &literal(factor)))
                }
                (Op::Ite, &[test, then, otherwise]) => {
                    self.open.push(test);
                    add(
                        &mut open,
                        if self.holds(test) == Some(true) {
                            then
                        } else {
                            otherwise
                        },
                        &times,
                    );
                }
                (Op::Div, &[_, divisor])
                    if terms
                        .as_int(divisor)
                        .is_some_and(|number| number.bits() > 0) =>
                {
                    self.quotients.push(term);
                    form.sum.push((term, times));
                }
                _ => form.sum.push((term, times)),
            }
        }
        form
    }

    fn comparison(&mut self, atom: Term, truth: bool) -> Constraint {
        let a = self.terms.args(atom)[0];
        let b = self.terms.args(atom)[1];
        let is_equation = self.terms.op(atom) == Op::Eq;
        let is_rising = truth || (is_equation && self.value(a) < self.value(b));
        let (less, greater) = if is_rising { (a, b) } else { (b, a) };
        let form = self.form([(less, Rational::ONE), (greater, Rational::from(-1))]);
        let is_whole = form
            .sum
            .iter()
            .all(|entry| self.terms.sort(entry.0) == Sort::INT);
        form.constraint(is_equation && truth, !truth, is_whole)
    }

    /// That the remainder which `quotient` leaves lies between 0 and the divisor.
    fn remainder_bounds(&mut self, quotient: Term) -> [Constraint; 2] {
        let [dividend, divisor] = [0, 1].map(|place| self.terms.args(quotient)[place]);
        let divisor = (self.terms.literal_value(divisor).map(rational)).unwrap_or_default();
        let below = self.form([(dividend, Rational::from(-1)), (quotient, divisor.clone())]);
        let mut above = self.form([(dividend, Rational::ONE), (quotient, -&divisor)]);
        above.constant = &above.constant - &Rational::from(divisor.floor().abs());
        [
            below.constraint(false, false, true),
            above.constraint(false, true, true),
        ]
    }

    /// Adds to `case` enough literals to imply `formulas`, which hold, and to resolve the `ite`s of the forms so far.
    pub fn extend(&mut self, case: &mut Case, formulas: &[Term]) {
        let terms = self.terms;
        let known: TermSet = formulas.iter().copied().collect();
        self.open.extend(formulas.iter().rev());
        while let Some(formula) = self.open.pop() {
            let truth = if known.contains(&formula) {
                Some(true)
            } else {
                self.holds(formula)
            };
            let (Some(truth), args) = (
                truth.filter(|_| case.seen.insert(formula)),
                terms.args(formula),
            ) else {
                continue;
            };
            match terms.op(formula) {
                Op::Literal(_) => {}
                op @ (Op::And | Op::Or) if truth == (op == Op::Or) => {
                    let deciding = args.iter().filter(|&&part| self.holds(part) == Some(truth));
                    let chosen = deciding.min_by_key(|part| !case.seen.contains(part));
                    self.open.extend(chosen);
                }
                Op::Ite => {
                    let branch = if self.holds(args[0]) == Some(true) {
                        args[1]
                    } else {
                        args[2]
                    };
                    self.open.extend([args[0], branch]);
                }
                Op::Not | Op::And | Op::Or => self.open.extend(args),
                Op::Eq if terms.sort(args[0]) == Sort::BOOL => self.open.extend(args),
                _ => self.add_atom(case, formula, truth),
            }
        }
        self.bound_quotients(case);
    }

    /// Adds `atoms` to `case`, each with its truth value. They must resolve one another's `ite`s.
    pub fn add_atoms(&mut self, case: &mut Case, atoms: &[(Term, bool)]) {
        for &(atom, truth) in atoms {
            self.add_atom(case, atom, truth);
        }
        self.bound_quotients(case);
    }

    fn add_atom(&mut self, case: &mut Case, atom: Term, truth: bool) {
        let terms = self.terms;
        case.atoms.push((atom, truth));
        if matches!(terms.op(atom), Op::Eq | Op::Le) && terms.sort(terms.args(atom)[0]).is_numeric()
        {
            let constraint = self.comparison(atom, truth);
            case.constraints
                .extend((!constraint.sum.is_empty()).then_some(constraint));
        }
    }

    fn bound_quotients(&mut self, case: &mut Case) {
        while let Some(quotient) = self.quotients.pop() {
            if case.seen.insert(quotient) {
                case.constraints.extend(self.remainder_bounds(quotient));
            }
        }
    }
}

/// The places of the `groups` that share a member with `seeds`, or with another such group.
pub(super) fn connected(groups: &[Vec<Term>], seeds: impl IntoIterator<Item = Term>) -> Vec<usize> {
    let mut places: BTreeMap<Term, Vec<usize>> = BTreeMap::new();
    for (place, group) in groups.iter().enumerate() {
        group
            .iter()
            .for_each(|&member| places.entry(member).or_default().push(place));
    }
    let mut open = Vec::from_iter(seeds);
    let mut is_found = vec![false; groups.len()];
    while let Some(member) = open.pop() {
        for place in places.remove(&member).unwrap_or_default() {
            if !std::mem::replace(&mut is_found[place], true) {
                open.extend(&groups[place]);
            }
        }
    }
    (0..groups.len()).filter(|&place| is_found[place]).collect()
}
