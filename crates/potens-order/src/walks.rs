//! Recursive functions that walk an integer towards a bound. They end, so their equations hold all along the walk.

use num_traits::{One, Signed};
use potens_core::{BigInt, Definition, Feature, Op, Symbol, Term, Terms};

use crate::affine::{Affine, Threshold, depends_on};
use crate::bodies::{Occurrence, is_opaque, occurrences};

/// A recursive function, each of whose calls takes one parameter nearer to where it stops.
pub(crate) struct Walk {
    pub(crate) symbol: Symbol,
    pub(crate) definition: Definition,
    /// The place of that parameter, and whether it rises.
    pub(crate) counter: usize,
    pub(crate) is_rising: bool,
    /// Whether each call moves it by just one.
    pub(crate) takes_single_steps: bool,
    /// The arguments at which it is sure to end.
    pub(crate) domain: Term,
    /// Its calls of itself, each with a condition for being made.
    pub(crate) calls: Vec<Occurrence>,
    /// The places of the other parameters that a call changes.
    pub(crate) accumulators: Vec<usize>,
}

impl Walk {
    pub(crate) fn of(terms: &mut Terms, call: Term) -> Option<Walk> {
        let Op::Apply(symbol) = terms.op(call) else {
            return None;
        };
        let definition = terms.recursion_of(call)?.clone();
        let is_call = |terms: &Terms, term: Term| terms.op(term) == Op::Apply(symbol);
        let has_call = |terms: &Terms, roots: &[Term]| {
            let parts = terms.subterms(roots);
            parts.iter().any(|&part| is_call(terms, part))
        };
        // A call under a binder, at known arguments or by way of another function would go unseen.
        let hides_call = |&part: &Term| {
            let is_hidden = is_opaque(terms, part) || terms.is_closed(part);
            let is_other = terms.recursion_of(part).is_some() && !is_call(terms, part);
            (is_hidden && has_call(terms, &[part]))
                || (is_other && has_call(terms, &terms.with_definitions(&[part])[1..]))
        };
        if terms.subterms(&[definition.body]).iter().any(hides_call) {
            return None;
        }
        let is_condition = |terms: &Terms, part| !terms.has(part, Feature::Recursion);
        let mut calls = occurrences(terms, definition.body, is_condition);
        calls.retain(|call| is_call(terms, call.term));
        (0..definition.parameters.len())
            .find_map(|counter| Walk::by_counter(terms, symbol, &definition, &calls, counter))
    }

    fn by_counter(
        terms: &mut Terms,
        symbol: Symbol,
        definition: &Definition,
        calls: &[Occurrence],
        counter: usize,
    ) -> Option<Walk> {
        let parameters = &definition.parameters;
        let index = parameters[counter];
        let step_of = |call: &Occurrence| {
            let map = Affine::of(terms, terms.args(call.term)[counter], index)?;
            terms
                .as_int(map.offset)
                .filter(|_| map.slope.is_one())
                .cloned()
        };
        let steps: Vec<BigInt> = calls.iter().map(step_of).collect::<Option<_>>()?;
        let is_rising = steps.first()?.is_positive();
        let direction = BigInt::from(if is_rising { 1 } else { -1 });
        if steps.iter().any(|step| step.signum() != direction) {
            return None;
        }
        let takes_single_steps = steps.iter().all(|step| *step == direction);
        let is_changed = |&place: &usize| {
            let changes = |call: &Occurrence| terms.args(call.term)[place] != parameters[place];
            place != counter && calls.iter().any(changes)
        };
        let accumulators: Vec<usize> = (0..parameters.len()).filter(is_changed).collect();
        // Each condition that stops the walk, as the arguments from which the walk meets it.
        let stops = |terms: &mut Terms, literal: Term| {
            if (accumulators.iter()).any(|&place| depends_on(terms, literal, parameters[place])) {
                return None;
            }
            let denial = terms.not(literal);
            match Threshold::of(terms, denial, index)? {
                Threshold::From(_) if is_rising => Some(Term::TRUE),
                Threshold::Below(_) if !is_rising => Some(Term::TRUE),
                Threshold::At(last) if takes_single_steps => {
                    let is_met = terms.instantiate(denial, &[(index, last)]);
                    let is_ahead = match is_rising {
                        true => terms.le(index, last),
                        false => terms.le(last, index),
                    };
                    Some(terms.and(&[is_met, is_ahead]))
                }
                _ => None,
            }
        };
        let mut atoms = terms.subterms(&[calls[0].domain]);
        atoms.retain(|&atom| matches!(terms.op(atom), Op::Le | Op::Eq));
        let literals: Vec<Term> = (atoms.into_iter())
            .flat_map(|atom| [atom, terms.not(atom)])
            .collect();
        let mut domains = Vec::new();
        for literal in literals {
            let is_shared = |call: &Occurrence| needs(terms, call.domain, literal);
            if calls.iter().all(is_shared) {
                domains.extend(stops(terms, literal));
            }
        }
        if domains.is_empty() {
            return None;
        }
        Some(Walk {
            symbol,
            definition: definition.clone(),
            counter,
            is_rising,
            takes_single_steps,
            domain: terms.or(&domains),
            calls: calls.to_vec(),
            accumulators,
        })
    }

    /// That it equals its body wherever it ends, for all values of its parameters.
    pub(crate) fn axiom(&self, terms: &mut Terms) -> Term {
        let Definition {
            parameters, body, ..
        } = &self.definition;
        let head = terms.apply(self.symbol, parameters);
        let equation = terms.eq(head, *body);
        let claim = terms.implies(self.domain, equation);
        terms.forall_many(parameters, claim)
    }
}

/// Whether `formula` can hold only if `literal` does, by its form.
fn needs(terms: &mut Terms, formula: Term, literal: Term) -> bool {
    let (atom, truth) = terms.unsigned(literal);
    let mut denied = potens_core::TermMap::from_iter([(atom, Term::from(!truth))]);
    terms.substitute(formula, &mut denied) == Term::FALSE
}
