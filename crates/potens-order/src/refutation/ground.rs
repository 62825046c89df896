//! The formulas as the ground solver has them: each closed quantifier and total is a constant, and each recursive
//! function is any function. So is each product of unknowns, unless the search is about those. That only weakens them.
//!
//! Reads are also brought into one form, so that a row can tell them apart by their spelling.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;

use potens_core::outline::{Hint, operator_in};
use potens_core::{
    BitOp, Feature, FiniteSorts, Op, Polynomial, Rewrite, Sort, Step, Symbol, Term, TermMap, Terms,
};
use rustc_hash::FxHashMap;

use crate::affine::{branches, exact_division, open_choice};
use crate::bodies::{GREATEST_DIVISOR, is_about_index, is_opaque, is_read};

/// A product with more factors that are choices is not taken apart into its cases.
const MOST_CHOICES: usize = 4;

#[derive(Default)]
pub(super) struct Ground {
    /// Whether products keep their meaning. They are then multiplied out.
    pub(super) keeps_products: bool,
    /// What each constant stands for, and the converse.
    meanings: BTreeMap<Term, Term>,
    constants: TermMap<Term>,
    /// The function that stands for an operator at some sorts, and for each such function a term with that operator.
    functions: FxHashMap<(Op, Vec<Sort>), Symbol>,
    examples: Vec<(Symbol, Term)>,
    lowered: TermMap<Term>,
    raised: TermMap<Term>,
}

fn has_binder(terms: &Terms, term: Term) -> bool {
    let parts = terms.subterms(&[term]);
    parts.iter().any(|&part| terms.op(part) == Op::Lambda)
}

/// Whether `term` is a collection whose indices hold no sets.
fn has_plain_indices(terms: &Terms, term: Term) -> bool {
    let shape = terms.collection(terms.sort(term));
    shape.is_some_and(|(index, _)| !terms.has_sets(index))
}

impl Ground {
    pub(super) fn lower(&mut self, terms: &mut Terms, term: Term) -> Term {
        let mut results = std::mem::take(&mut self.lowered);
        let Ok(lowered) = terms.rewrite(term, &mut results, self);
        self.lowered = results;
        lowered
    }

    /// `term` with what its constants and functions stand for.
    pub(super) fn raise(&mut self, terms: &mut Terms, term: Term) -> Term {
        terms.map(term, &mut self.raised, |terms, part| {
            match (
                self.meanings.get(&part),
                operator_in(terms, &self.examples, part),
            ) {
                (Some(&meaning), _) => Step::Done(meaning),
                (_, Some(source)) => Step::Become(source),
                _ => Step::Descend,
            }
        })
    }

    /// `term` with `value` for `variable`, lowered.
    pub(super) fn at(
        &mut self,
        terms: &mut Terms,
        term: Term,
        variable: Term,
        value: Term,
    ) -> Term {
        let instance = terms.instantiate(term, &[(variable, value)]);
        self.lower(terms, instance)
    }

    pub(super) fn meaning(&self, constant: Term) -> Option<Term> {
        self.meanings.get(&constant).copied()
    }

    /// A call of each recursive function that it has met.
    pub(super) fn calls(&self, terms: &Terms) -> Vec<Term> {
        let examples = self.examples.iter().map(|&(_, example)| example);
        examples
            .filter(|&example| terms.recursion_of(example).is_some())
            .collect()
    }

    /// What a prover has to know to read the ground solver's hints.
    pub(super) fn hints(&self) -> impl Iterator<Item = Hint> {
        let names =
            (self.meanings.iter()).map(|(&constant, &meaning)| Hint::Name { constant, meaning });
        let operators =
            (self.examples.iter()).map(|&(function, example)| Hint::Operator { function, example });
        names.chain(operators)
    }

    fn constant(&mut self, terms: &mut Terms, term: Term) -> Term {
        let meaning = self.raise(terms, term);
        if !is_opaque(terms, meaning) {
            return self.lower(terms, meaning);
        }
        *self.constants.entry(meaning).or_insert_with(|| {
            let constant = terms.fresh("whole", terms.sort(meaning));
            self.meanings.insert(constant, meaning);
            constant
        })
    }

    /// The nonlinear `term`, whose arguments are lowered, in the form that a row needs.
    fn product(&mut self, terms: &mut Terms, term: Term) -> Term {
        match terms.op(term) {
            Op::Mul => match factor_by_cases(terms, term) {
                Some(cases) => self.lower(terms, cases),
                None => terms.multiplied_out(term),
            },
            Op::Mod if !terms.is_closed(term) && is_about_index(terms, term) => {
                wrapped(terms, term)
            }
            _ => term,
        }
    }

    /// The function that stands for the operator of `example`, at `args`.
    fn application(&mut self, terms: &mut Terms, example: Term, args: &[Term]) -> Term {
        let sorts: Vec<Sort> = args.iter().map(|&arg| terms.sort(arg)).collect();
        let key = (terms.op(example), sorts.clone());
        let function = *self.functions.entry(key).or_insert_with(|| {
            let function = terms.fresh_function("operator", &sorts, terms.sort(example));
            self.examples.push((function, example));
            function
        });
        terms.apply(function, args)
    }
}

/// Whether `term` takes an index modulo a numeral that is too large for its remainders to be taken one by one.
fn wraps_round(terms: &Terms, term: Term) -> bool {
    let is_large = |&divisor: &Term| {
        terms
            .as_int(divisor)
            .is_some_and(|divisor| *divisor > GREATEST_DIVISOR.into())
    };
    terms.op(term) == Op::Mod && is_large(&terms.args(term)[1]) && is_about_index(terms, term)
}

/// The remainder `term`, by cases, where its dividend is less than one divisor away from its range.
/// So an index that wraps round is affine in each case.
fn wrapped(terms: &mut Terms, term: Term) -> Term {
    let [dividend, divisor] = [0, 1].map(|place| terms.args(term)[place]);
    [-1, 1, 0].into_iter().fold(term, |otherwise, turns| {
        let taken = terms.scale(turns, divisor);
        let rest = terms.sub(dividend, taken);
        let rest = terms.gathered(rest);
        let zero = terms.int(0);
        let bounds = [terms.le(zero, rest), terms.lt(rest, divisor)];
        let is_remainder = terms.and(&bounds);
        terms.ite(is_remainder, rest, otherwise)
    })
}

/// `read` with the `ite`s of its integer arguments moved out of it, as far as they depend on a variable.
fn by_cases(terms: &mut Terms, read: Term) -> Option<Term> {
    let args = terms.args(read).to_vec();
    let choice = args.iter().find_map(|&arg| open_choice(terms, arg))?;
    let [then, otherwise] = branches(terms, read, choice);
    Some(terms.ite(terms.args(choice)[0], then, otherwise))
}

/// `product` with one of its factors taken by cases, if that is an `ite` of numerals, or one that depends on a variable.
fn factor_by_cases(terms: &mut Terms, product: Term) -> Option<Term> {
    let monomials = Polynomial::of(terms, product).monomials;
    let has_numerals = |choice: Term| {
        (terms.args(choice)[1..].iter()).all(|&branch| terms.literal_value(branch).is_some())
    };
    let choices: BTreeSet<Term> = (monomials.into_keys().flatten())
        .filter(|&factor| {
            terms.op(factor) == Op::Ite && (!terms.is_closed(factor) || has_numerals(factor))
        })
        .collect();
    let &choice = choices.last().filter(|_| choices.len() <= MOST_CHOICES)?;
    let [then, otherwise] = branches(terms, product, choice);
    Some(terms.ite(terms.args(choice)[0], then, otherwise))
}

/// `term` in the numbers of its arguments, if it converts a word that has been worked out, or compares such words in a row.
fn on_numbers(terms: &mut Terms, term: Term) -> Option<Term> {
    let is_worked_out = |&arg: &Term| matches!(terms.op(arg), Op::Bits(_));
    match (terms.op(term), terms.args(term)) {
        (Op::Bits(BitOp::ToInt), &[word]) => terms.natural_form(word),
        _ if terms.is_closed(term) => None,
        (Op::Eq, args) if !args.iter().any(is_worked_out) => None,
        _ => terms.natural_comparison(term),
    }
}

impl Rewrite for Ground {
    type Error = Infallible;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Infallible> {
        let args = terms.args(term).to_vec();
        let simpler = match terms.op(term) {
            // A constant would be a finite set.
            Op::Lambda if !FiniteSorts::default().has_value(terms, term) => {
                return Ok(Step::Done(term));
            }
            _ if is_opaque(terms, term) && terms.is_closed(term) => {
                return Ok(Step::Done(self.constant(terms, term)));
            }
            _ if is_opaque(terms, term) => return Ok(Step::Done(term)),
            Op::Pattern => Some(args[0]),
            Op::Select if has_plain_indices(terms, args[0]) => terms.push_read(args[0], args[1]),
            Op::Eq | Op::Subset if has_plain_indices(terms, args[0]) && has_binder(terms, term) => {
                terms.pointwise(term)
            }
            _ if self.keeps_products => on_numbers(terms, term),
            _ => None,
        };
        Ok(simpler.map_or(Step::Descend, Step::Become))
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, Infallible> {
        let mut parts = parts.to_vec();
        if is_read(terms, term) {
            for part in &mut parts {
                if terms.sort(*part) == Sort::INT {
                    *part = terms.gathered(*part);
                }
            }
        }
        let rebuilt = terms.rebuild(term, &parts);
        // A cell of a nested array may have turned out to be a write or a choice.
        if terms.op(rebuilt) == Op::Select
            && parts[0] != terms.args(term)[0]
            && has_plain_indices(terms, parts[0])
            && let Some(cell) = terms.push_read(parts[0], parts[1])
        {
            return Ok(self.lower(terms, cell));
        }

        if is_read(terms, rebuilt)
            && let Some(cases) = by_cases(terms, rebuilt)
        {
            return Ok(self.lower(terms, cases));
        }
        if let Some(simpler) = exact_division(terms, rebuilt) {
            return Ok(simpler);
        }
        if self.keeps_products && terms.is_nonlinear(rebuilt) {
            return Ok(self.product(terms, rebuilt));
        }
        let args = terms.args(rebuilt).to_vec();
        let is_call =
            terms.has(rebuilt, Feature::Recursion) && terms.recursion_of(rebuilt).is_some();

        if !is_call && !terms.is_nonlinear(rebuilt) && !wraps_round(terms, rebuilt) {
            return Ok(rebuilt);
        }
        let application = self.application(terms, rebuilt, &args);
        if terms.op(rebuilt) != Op::Mod {
            return Ok(application);
        }
        let cases = wrapped(terms, rebuilt);
        Ok(terms.substitute(cases, &mut TermMap::from_iter([(rebuilt, application)])))
    }
}
