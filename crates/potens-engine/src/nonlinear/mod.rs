//! Products and quotients of unknowns, by incremental linearisation (Cimatti, Griggio, Irfan, Roveri and Sebastiani).
//!
//! The search takes each monomial as a function. Where a candidate gets a product wrong, it gains lemmas that it breaks.
//! This version has just one kind of lemma on monomials, [the product of two comparisons](multiples). Signs, monotonicity
//! and tangent planes are cases of that.
//!
//! To find a model, the search is asked to keep all arguments but one of each wrong term at their present values.

mod multiples;
mod round;

use potens_core::outline::{Hint, Law};
use potens_core::{BigRational, Feature, Op, Term, TermMap, TermSet, Terms, Value, tuning};

use multiples::Multiples;

/// The [length](Value::length) of a number that makes a round count once more.
const LENGTH_OF_ROUND: usize = 1 << 10;
/// A fraction counts as so many times as long. Rounds that close in on an irrational number double its length.
const WEIGHT_OF_FRACTION: usize = 8;
/// With a longer number, no comparisons are multiplied.
const LONGEST_MULTIPLIED: usize = 1 << 14;

/// A valid clause on products, by how it is made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ProductLaw {
    /// [`Terms::expansion`] of this product.
    Expansion(Term),
    /// [`Terms::division`] for this quotient or remainder.
    Division(Term),
    /// [`Terms::multiplication`] of these literals.
    Multiplication([Term; 2]),
    /// If some arguments of a term equal numerals, those can take their places.
    Evaluation {
        /// The product, quotient or remainder.
        term: Term,
        /// Those arguments.
        olds: Vec<Term>,
        /// Their numerals.
        news: Vec<Term>,
    },
}

impl ProductLaw {
    /// The term that it says what it is, if there is one.
    pub(crate) fn subject(&self) -> Option<Term> {
        match *self {
            ProductLaw::Expansion(term)
            | ProductLaw::Division(term)
            | ProductLaw::Evaluation { term, .. } => Some(term),
            ProductLaw::Multiplication(_) => None,
        }
    }

    /// The term whose relevance makes its own terms relevant. The monomials of other laws need not be right in a model.
    pub fn owner(&self) -> Option<Term> {
        self.subject()
            .filter(|_| matches!(self, ProductLaw::Evaluation { .. }))
    }

    /// The rule of the checker that gives it, and the arguments of that.
    pub fn step(&self) -> (Law, Vec<Vec<Term>>) {
        match self {
            ProductLaw::Expansion(term) => (Law::Expand, vec![vec![*term]]),
            ProductLaw::Division(term) => (Law::Division, vec![vec![*term]]),
            ProductLaw::Multiplication(literals) => (Law::Multiply, vec![literals.to_vec()]),
            ProductLaw::Evaluation { term, olds, news } => {
                (Law::Rewrite, vec![vec![*term], olds.clone(), news.clone()])
            }
        }
    }

    pub(crate) fn hint(&self) -> Hint {
        let (law, args) = self.step();
        Hint::Law {
            law,
            args,
            witnesses: Vec::new(),
        }
    }

    /// The equations under which it makes a term linear.
    fn conditions(&self, terms: &mut Terms) -> Vec<Term> {
        let ProductLaw::Evaluation { olds, news, .. } = self else {
            return Vec::new();
        };
        std::iter::zip(olds, news)
            .map(|(&old, &new)| terms.eq(old, new))
            .collect()
    }

    pub(crate) fn clause(&self, terms: &mut Terms) -> Option<Vec<Term>> {
        match self {
            ProductLaw::Expansion(term) => Some(vec![terms.expansion(*term)?]),
            ProductLaw::Division(term) => Some(vec![terms.division(*term)?]),
            ProductLaw::Multiplication(literals) => terms.multiplication(*literals),
            ProductLaw::Evaluation { term, olds, news } => {
                let numeral = |arg: &Term| {
                    olds.iter()
                        .position(|old| old == arg)
                        .map_or(*arg, |place| news[place])
                };
                let args: Vec<Term> = terms.args(*term).iter().map(numeral).collect();
                let linear = terms.rebuild(*term, &args);
                let mut clause = self.conditions(terms);
                clause
                    .iter_mut()
                    .for_each(|literal| *literal = terms.not(*literal));
                clause.push(terms.eq(*term, linear));
                Some(clause)
            }
        }
    }
}

/// The number that a candidate gives to a term, with `true` as 1. `None` if it does not know the term.
pub type Numbers<'a> = &'a mut dyn FnMut(&Terms, Term) -> Option<BigRational>;

/// What is known of the products of one search.
#[derive(Default)]
pub struct Linearisation {
    /// The equations under which the last laws make each product linear. A model may be found by assuming them.
    pub(crate) guess: Vec<Term>,
    /// The terms that have their expansion, or their law of division.
    defined: TermSet,
    multiples: Multiples,
    rounds: usize,
    /// How many candidates in a row have been wrong. One with long numbers counts several times.
    spent: usize,
}

/// The arguments of `term` as numerals.
fn numerals(terms: &mut Terms, term: Term, numbers: Numbers) -> Option<Vec<Term>> {
    let sort = terms.sort(term);
    let args = terms.args(term).to_vec();
    let numeral = |arg: Term| {
        let value = numbers(terms, arg)?;
        Some(terms.number(sort, value))
    };
    args.into_iter().map(numeral).collect()
}

/// Whether the candidate gives `term` the value that its arguments do. A division by zero is right by its law.
fn is_right(terms: &mut Terms, term: Term, numbers: Numbers) -> bool {
    let Some(args) = numerals(terms, term, numbers) else {
        return false;
    };
    let result = terms.rebuild(term, &args);
    (terms.as_number(result)).is_none_or(|result| Some(result) == numbers(terms, term))
}

/// The numerals that `products` and their arguments would have, if each product in the candidate were right.
fn corrected(terms: &mut Terms, products: &[Term], numbers: Numbers) -> TermMap<Term> {
    let is_worked_out = |terms: &Terms, term: Term| {
        matches!(
            terms.op(term),
            Op::Add | Op::Mul | Op::Div | Op::Mod | Op::ToReal
        ) && terms.has(term, Feature::Nonlinear)
    };
    let mut parts = Vec::new();
    terms.walk(products, &mut TermSet::default(), |part| {
        parts.push(part);
        is_worked_out(terms, part)
    });
    parts.sort_unstable();
    let mut numerals = TermMap::default();
    for part in parts {
        let args: Option<Vec<Term>> = (terms.args(part).iter())
            .map(|arg| numerals.get(arg).copied())
            .collect();
        let result = args
            .filter(|_| is_worked_out(terms, part))
            .map(|args| terms.rebuild(part, &args));
        let numeral = result
            .filter(|&result| terms.literal_value(result).is_some())
            .or_else(|| {
                let value = numbers(terms, part)?;
                Some(terms.number(terms.sort(part), value))
            });
        numerals.extend(numeral.map(|numeral| (part, numeral)));
    }
    numerals
}

/// The law that makes `term` linear at these `numerals`. `turn` says which factor of a product stays.
fn evaluation(
    terms: &Terms,
    term: Term,
    turn: usize,
    numerals: &TermMap<Term>,
) -> Option<ProductLaw> {
    let with_numeral = |arg: &Term| Some((*arg, *numerals.get(arg)?));
    let mut pairs: Vec<(Term, Term)> = terms
        .args(term)
        .iter()
        .map(with_numeral)
        .collect::<Option<_>>()?;
    if terms.op(term) != Op::Mul {
        pairs.remove(0);
    }
    pairs.retain(|(arg, value)| arg != value);
    // A factor that occurs twice cannot stay.
    let is_single =
        |&place: &usize| pairs.iter().filter(|pair| pair.0 == pairs[place].0).count() == 1;
    let singles: Vec<usize> = (0..pairs.len()).filter(is_single).collect();
    if terms.op(term) == Op::Mul && !singles.is_empty() {
        pairs.remove(singles[turn % singles.len()]);
    }
    pairs.dedup();
    let (olds, news) = pairs.into_iter().unzip();
    Some(ProductLaw::Evaluation { term, olds, news })
}

/// The length of the longest number that the candidate gives to an argument of `products`.
fn longest_argument(terms: &Terms, products: &[Term], numbers: Numbers) -> usize {
    let args = products.iter().flat_map(|&product| terms.args(product));
    let length = |value: BigRational| match value.is_integer() {
        true => Value::Int(value.to_integer()).length(),
        false => WEIGHT_OF_FRACTION * Value::from(value).length(),
    };
    args.filter_map(|&arg| numbers(terms, arg))
        .map(length)
        .max()
        .unwrap_or(0)
}

impl Linearisation {
    /// The laws that a candidate breaks. It has these `relevant` terms, in order. `None` if it is right about all
    /// its products.
    pub fn laws(
        &mut self,
        terms: &mut Terms,
        relevant: &[Term],
        numbers: Numbers,
    ) -> Option<Vec<ProductLaw>> {
        let mut products = relevant.to_vec();
        products.retain(|&term| terms.is_nonlinear(term));
        let definitions = self.definitions(terms, &products);
        if !definitions.is_empty() {
            return Some(definitions);
        }
        if products.iter().all(|&term| is_right(terms, term, numbers)) {
            self.start();
            return None;
        }
        self.rounds += 1;
        let length = longest_argument(terms, &products, numbers);
        let mut laws = Vec::new();
        let mut may_be_near_model = true;
        if length <= LONGEST_MULTIPLIED {
            let found = self
                .multiples
                .broken(terms, (&products, relevant), self.rounds, numbers);
            laws.extend(found.pairs.into_iter().map(ProductLaw::Multiplication));
            may_be_near_model = found.may_be_near_model;
        }
        if !self.multiples.is_bounded {
            self.spent += 1 + (length / LENGTH_OF_ROUND).pow(2);
        }
        if may_be_near_model {
            let numerals = corrected(terms, &products, numbers);
            let turn = self.multiples.stalls;
            laws.extend(
                products
                    .into_iter()
                    .filter_map(|term| evaluation(terms, term, turn, &numerals)),
            );
            self.guess = laws.iter().flat_map(|law| law.conditions(terms)).collect();
        }
        Some(laws)
    }

    /// What those of `products` are that it has not seen.
    fn definitions(&mut self, terms: &mut Terms, products: &[Term]) -> Vec<ProductLaw> {
        let mut definitions = Vec::new();
        for &term in products.iter().filter(|&&term| self.defined.insert(term)) {
            if terms.op(term) == Op::Mul {
                let is_monomial = terms.expansion(term) == Some(Term::TRUE);
                definitions.extend((!is_monomial).then_some(ProductLaw::Expansion(term)));
                continue;
            }
            let by_zero = ProductLaw::Evaluation {
                term,
                olds: vec![terms.args(term)[1]],
                news: vec![terms.zero(terms.sort(term))],
            };
            definitions.extend([ProductLaw::Division(term), by_zero]);
        }
        definitions
    }

    /// Takes note that the last laws may not all have been added.
    pub(crate) fn forget_definitions(&mut self) {
        self.defined.clear();
    }

    /// Gives it all its rounds again.
    pub(crate) fn start(&mut self) {
        self.spent = 0;
    }

    /// Whether it is time to give up. That never comes while each factor is an integer with two bounds.
    pub fn is_spent(&self) -> bool {
        self.spent > tuning::ROUNDS_FOR_PRODUCTS.count()
    }
}
