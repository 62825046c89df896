//! Taking what two branches share out of an integer `ite`.
//!
//! `ite(c, t, t - 1024)` is `t + 1024 * ite(c, 0, -1)`. In that form the simplex and the divisibility tests know most
//! of its value before `c` is decided, and arithmetic modulo a word needs no case split.

use std::collections::BTreeMap;
use std::convert::Infallible;

use potens_core::{Feature, Op, Rewrite, Sort, Step, Term, TermMap, Terms};
use potens_linear::Int;

const LONGEST_SUM: usize = 24;

/// An integer term as a short sum. Its constant is the coefficient of `one`.
fn sum(terms: &Terms, root: Term, one: Term) -> Option<BTreeMap<Term, Int>> {
    let (mut open, mut parts) = (vec![(root, Int::ONE)], BTreeMap::<Term, Int>::new());
    for _ in 0..4 * LONGEST_SUM {
        let Some((term, times)) = open.pop() else {
            return Some(parts).filter(|parts| parts.len() <= LONGEST_SUM);
        };
        match (terms.op(term), terms.args(term), terms.as_int(term)) {
            (.., Some(number)) => *parts.entry(one).or_default() += &(&times * &number.into()),
            (Op::Add, args, _) => open.extend(args.iter().map(|&part| (part, times.clone()))),
            (Op::Mul, &[factor, part], _) if terms.as_int(factor).is_some() => {
                open.push((part, &times * &terms.as_int(factor)?.into()))
            }
            _ => *parts.entry(term).or_default() += &times,
        }
    }
    None
}

fn build<'a>(
    terms: &mut Terms,
    parts: impl Iterator<Item = (&'a Term, &'a Int)>,
    divisor: &Int,
) -> Term {
    let scaled: Vec<Term> = parts
        .map(|(&term, times)| terms.scale(times.div_floor(divisor).to_big(), term))
        .collect();
    terms.add(&scaled)
}

/// `choice` as a sum, if its branches share unknowns, and differ only in constants and other such choices.
fn factored(terms: &mut Terms, choice: Term) -> Option<Term> {
    let one = terms.int(1);
    let &[condition, then, otherwise] = terms.args(choice) else {
        return None;
    };
    let mut sides = [sum(terms, then, one)?, sum(terms, otherwise, one)?];
    let shared: BTreeMap<Term, Int> = sides[0]
        .iter()
        .filter(|&(term, times)| sides[1].get(term) == Some(times))
        .map(|(&term, times)| (term, times.clone()))
        .collect();
    sides
        .iter_mut()
        .for_each(|side| side.retain(|term, _| !shared.contains_key(term)));
    let is_plain = |&term: &Term| {
        term == one
            || (terms.op(term) == Op::Ite
                && terms.args(term)[1..]
                    .iter()
                    .any(|&branch| terms.as_int(branch).is_some()))
    };
    let divisor = Int::gcd_of(sides.iter().flat_map(BTreeMap::values));
    if shared.keys().all(is_plain)
        || !sides.iter().flat_map(BTreeMap::keys).all(is_plain)
        || divisor <= Int::ONE
    {
        return None;
    }
    let [then, otherwise] = sides
        .each_ref()
        .map(|side| build(terms, side.iter(), &divisor));
    let choice = terms.ite(condition, then, otherwise);
    let parts = [
        build(terms, shared.iter(), &Int::ONE),
        terms.scale(divisor.to_big(), choice),
    ];
    Some(terms.add(&parts))
}

/// `choice` as a sum, if it only adds a numeral or another to the result of other choices, and does not look at that.
/// A counter that is stepped many times is then one long sum, and not a chain of equations.
fn stepped(terms: &mut Terms, choice: Term) -> Option<Term> {
    let &[condition, then, otherwise] = terms.args(choice) else {
        return None;
    };
    let zero = terms.int(0);
    let [then, otherwise] =
        [then, otherwise].map(|branch| match (terms.op(branch), terms.args(branch)) {
            (Op::Add, &[base, step]) if terms.as_int(step).is_some() => (base, step),
            _ => (branch, zero),
        });
    if then.0 != otherwise.0
        || !terms.has(then.0, Feature::Choice)
        || terms.has(condition, Feature::Choice)
    {
        return None;
    }
    let step = terms.ite(condition, then.1, otherwise.1);
    Some(terms.add(&[then.0, step]))
}

/// An integer `ite` as a sum with a simpler one, if it has such a form.
pub fn factored_choice(terms: &mut Terms, choice: Term) -> Option<Term> {
    let is_choice = terms.op(choice) == Op::Ite && terms.sort(choice) == Sort::INT;
    is_choice.then(|| factored(terms, choice).or_else(|| stepped(terms, choice)))?
}

/// The factored form of each term met.
#[derive(Default)]
pub(crate) struct Factoring {
    results: TermMap<Term>,
    pub(crate) is_off: bool,
}

impl Factoring {
    /// The term to encode in place of `term`.
    pub(crate) fn apply(&mut self, terms: &mut Terms, term: Term) -> Term {
        if self.is_off || !terms.has(term, Feature::Choice) {
            return term;
        }
        let Ok(factored) = terms.rewrite(term, &mut self.results, &mut Choices);
        factored
    }

    /// The term that was encoded in place of `term`.
    pub(crate) fn result(&self, term: Term) -> Term {
        self.results.get(&term).copied().unwrap_or(term)
    }
}

struct Choices;

impl Rewrite for Choices {
    type Error = Infallible;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Infallible> {
        Ok(
            if terms.has(term, Feature::Choice) && !terms.has(term, Feature::Nonlinear) {
                Step::Descend
            } else {
                Step::Done(term)
            },
        )
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, Infallible> {
        let term = terms.rebuild(term, parts);
        Ok(factored_choice(terms, term).unwrap_or(term))
    }
}
