//! Totals over long ranges as formulas without binders, where the arrays follow templates.
//!
//! The indices with one remainder are cut into a few stretches. If each comparison in the body comes out the same at
//! both ends of a stretch, it does so throughout, since its sides are linear there. A count is then a sum of lengths.
//! Each quantifier becomes a constant, and gets its instances later.

use std::convert::Infallible;

use num_integer::Integer;
use potens_core::{BigInt, Op, Rewrite, Sort, Step, Summation, Term, TermMap, Terms};
use rustc_hash::FxHashMap;

use super::templates::multiple;
use crate::affine::{Affine, Range, exact_division, plus};
use crate::bodies::{is_opaque, is_read, is_total, open_parts};

/// The longest period of a body that is followed.
const LONGEST_PERIOD: usize = 24;

pub(super) struct Encoding {
    /// How many stretches a range is cut into.
    stretches: usize,
    /// What the cells of a long stretch of a sum may be.
    numbers: Vec<BigInt>,
    /// The ends of the stretches of each range. All totals over it share them.
    cuts: FxHashMap<Range, Vec<Term>>,
    /// The constant for each quantifier, with that.
    pub(super) quantifiers: Vec<(Term, Term)>,
    /// What has to hold for the encoding to be right. It has yet to be encoded itself.
    conditions: Vec<Term>,
    results: TermMap<Term>,
}

/// The least common multiple of the numerals that `roots` divide a variable by, if that is not too long.
pub(super) fn period(terms: &Terms, roots: &[Term]) -> usize {
    let divisor = |part: Term| match (terms.op(part), terms.args(part)) {
        (Op::Mod | Op::Div, &[_, divisor]) if !terms.is_closed(part) => {
            usize::try_from(terms.as_int(divisor)?).ok()
        }
        _ => None,
    };
    let divisors = terms.subterms(roots).into_iter().filter_map(divisor);
    let divisors = divisors.filter(|&divisor| divisor <= LONGEST_PERIOD);
    divisors.fold(1, |period, divisor| {
        Some(period.lcm(&divisor))
            .filter(|&longer| longer <= LONGEST_PERIOD)
            .unwrap_or(period)
    })
}

/// `term` with each quotient and remainder worked out whose divisor goes into the weights of its dividend.
fn with_exact_divisions(terms: &mut Terms, term: Term) -> Term {
    terms.map(term, &mut TermMap::default(), |terms, part| {
        exact_division(terms, part).map_or(Step::Descend, Step::Become)
    })
}

/// The terms that have to be the same at both ends of a stretch, for `roots` to be linear on it.
fn tests(terms: &mut Terms, roots: &[Term]) -> Vec<Term> {
    let mut found = Vec::new();
    for part in open_parts(terms, roots) {
        match (terms.op(part), terms.args(part)) {
            (Op::Eq, &[a, b]) if terms.sort(a).is_numeric() => {
                found.extend([terms.le(a, b), terms.le(b, a)])
            }
            (Op::Le, _) => found.push(part),
            (Op::Lambda, _) => {}
            _ if is_opaque(terms, part) || is_read(terms, part) => found.push(part),
            _ => {}
        }
    }
    found
}

impl Encoding {
    pub(super) fn new(stretches: usize, numbers: Vec<BigInt>) -> Encoding {
        Encoding {
            stretches,
            numbers,
            cuts: FxHashMap::default(),
            quantifiers: Vec::new(),
            conditions: Vec::new(),
            results: TermMap::default(),
        }
    }

    /// `formula`, encoded, and the conditions of that.
    pub(super) fn encode(&mut self, terms: &mut Terms, formula: Term) -> Vec<Term> {
        let mut results = std::mem::take(&mut self.results);
        let mut encoded = Vec::new();
        self.conditions.push(formula);
        while let Some(formula) = self.conditions.pop() {
            let Ok(result) = terms.rewrite(formula, &mut results, self);
            encoded.push(result);
        }
        self.results = results;
        encoded
    }

    /// The ends of the stretches that have all the members of `summation`.
    fn cuts(&mut self, terms: &mut Terms, summation: Summation) -> Vec<Term> {
        let conditions = terms.conjuncts(summation.condition);
        let range = Range::around(terms, &conditions, summation.index).unwrap_or_else(|| {
            let [start, end] = ["start", "end"].map(|name| terms.fresh(name, Sort::INT));
            let range = Range { start, end };
            let is_inside = range.has(terms, summation.index);
            let is_confined = terms.implies(summation.condition, is_inside);
            self.conditions
                .push(terms.forall(summation.index, is_confined));
            range
        });
        let new = || {
            let mut cuts = vec![range.start];
            cuts.extend((1..self.stretches).map(|_| terms.fresh("cut", Sort::INT)));
            let is_empty = terms.le(range.end, range.start);
            cuts.push(terms.ite(is_empty, range.start, range.end));
            self.conditions
                .extend(cuts.windows(2).map(|pair| terms.le(pair[0], pair[1])));
            cuts
        };
        self.cuts.entry(range).or_insert_with(new).clone()
    }

    /// What `length` indices add, if the first has the weight `first` and the last the weight `last`.
    /// Gives that, and the condition for it to be right.
    fn weight_of_stretch(
        &self,
        terms: &mut Terms,
        [first, last]: [Term; 2],
        length: Term,
    ) -> (Term, Term) {
        let sort = terms.sort(first);
        let one = terms.int(1);
        let mut sum = first;
        let mut cases = vec![terms.eq(length, one)];
        for number in &self.numbers {
            let value = terms.number(sort, number.clone().into());
            let equations = [terms.eq(first, value), terms.eq(last, value)];
            let has_value = terms.and(&equations);
            let product = multiple(terms, number, length, sort);
            sum = terms.ite(has_value, product, sum);
            cases.push(has_value);
        }
        (sum, terms.or(&cases))
    }

    /// What each stretch adds to `summation`, in which no remainder depends on the index.
    fn parts(&mut self, terms: &mut Terms, summation: Summation) -> Vec<Term> {
        let Summation {
            index,
            condition,
            weight,
        } = summation;
        let cell = summation.cell(terms);
        let tests = tests(terms, &[cell]);
        let mut parts = Vec::new();
        for pair in self.cuts(terms, summation).windows(2) {
            let ends = [pair[0], plus(terms, pair[1], -1)];
            let at_ends = |terms: &mut Terms, term: Term| {
                ends.map(|end| terms.instantiate(term, &[(index, end)]))
            };
            let is_used = terms.lt(pair[0], pair[1]);
            for &test in &tests {
                let [first, last] = at_ends(terms, test);
                let is_steady = terms.eq(first, last);
                self.conditions.push(terms.implies(is_used, is_steady));
            }
            let facts = [is_used, at_ends(terms, condition)[0]];
            let counts = terms.and(&facts);
            let mut amount = terms.sub(pair[1], pair[0]);
            if let Some(weight) = weight {
                let weights = at_ends(terms, weight);
                let is_right;
                (amount, is_right) = self.weight_of_stretch(terms, weights, amount);
                self.conditions.push(terms.implies(counts, is_right));
            }
            let zero = terms.zero(terms.sort(amount));
            parts.push(terms.ite(counts, amount, zero));
        }
        parts
    }

    fn total(&mut self, terms: &mut Terms, summation: Summation) -> Term {
        let summation = summation.map(|part| terms.push_reads(part));
        let cell = summation.cell(terms);
        let period = period(terms, &[cell]);
        let mut parts = Vec::new();
        for map in Affine::for_remainders(terms, &[period]) {
            let index = map.at(terms, summation.index);
            let class = summation.map(|part| {
                let moved = terms.instantiate(part, &[(summation.index, index)]);
                with_exact_divisions(terms, moved)
            });
            parts.extend(self.parts(terms, class));
        }
        terms.add(&parts)
    }
}

impl Rewrite for Encoding {
    type Error = Infallible;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Infallible> {
        if !terms.is_closed(term) {
            return Ok(Step::Descend);
        }
        let first = terms.args(term).first().copied();
        if terms.op(term) == Op::Forall
            && first.is_some_and(|variable| terms.sort(variable) == Sort::INT)
        {
            let constant = terms.fresh("holds", Sort::BOOL);
            self.quantifiers.push((constant, term));
            return Ok(Step::Done(constant));
        }
        let is_over_integers =
            is_total(terms, term) && first.is_some_and(|set| terms.shape(set).0 == Sort::INT);
        let summation = is_over_integers.then(|| terms.as_summation(term)).flatten();
        Ok(summation.map_or(Step::Descend, |summation| {
            Step::Become(self.total(terms, summation))
        }))
    }
}
