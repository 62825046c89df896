//! Reading values off a settled assignment. A class that nothing gives a value gets one that no other class has.

use std::collections::BTreeMap;

use potens_core::{BigInt, Feature, Model, Op, Role, Sort, SortKind, Term, Terms, Value};
use potens_linear::{Delta, Int, Rational};
use rustc_hash::{FxHashMap, FxHashSet};

use super::combination::{FixedClasses, Identity, fixed_classes};
use crate::egraph::Node;
use crate::encode::{Encoding, Relevant};

fn number(sort: Sort, value: &Rational) -> Value {
    if sort == Sort::INT {
        Value::Int(value.floor().to_big())
    } else {
        value.to_big().into()
    }
}

/// A value for δ that keeps every bound, and keeps apart the numbers that differ.
fn delta(encoding: &Encoding, fixed: &FixedClasses) -> Rational {
    let arithmetic = &encoding.search.propagators.arithmetic;
    if (0..arithmetic.variables.len()).all(|var| arithmetic.simplex.value(var).delta.is_zero()) {
        return Rational::ONE;
    }
    let numbers = fixed.values().filter_map(|class| match &class.value {
        Identity::Number(number) => Some(number),
        _ => None,
    });
    let different: FxHashSet<&Delta> = numbers.collect();
    let is_small_enough = |delta: &Rational| {
        let still_different: FxHashSet<_> = different.iter().map(|value| value.at(delta)).collect();
        let mut unequal = arithmetic
            .disequalities
            .iter()
            .map(|&atom| &arithmetic.atoms[atom as usize].0);
        still_different.len() == different.len()
            && unequal
                .all(|relation| arithmetic.value(relation.var).at(delta) != relation.value.real)
    };
    let mut delta = arithmetic.simplex.small_delta();
    while !is_small_enough(&delta) {
        delta = &delta / &Rational::from(2);
    }
    delta
}

/// The values of the classes.
#[derive(Default)]
pub(crate) struct Valuation {
    /// By root.
    values: Vec<Option<Value>>,
    delta: Rational,
}

impl Valuation {
    /// Values for the relevant classes, but for those of datatypes. Some terms have these `bits`.
    pub(crate) fn new(
        encoding: &Encoding,
        terms: &Terms,
        relevant: &Relevant,
        bits: &[(Term, Value)],
    ) -> Valuation {
        let fixed = fixed_classes(encoding, terms, bits);
        let delta = delta(encoding, &fixed);
        let mut values = vec![None; encoding.node_terms.len()];
        let mut taken: FxHashSet<(Sort, Value)> = FxHashSet::default();
        let nodes = || {
            (0..)
                .zip(&encoding.node_terms)
                .filter(|(_, term)| !terms.is_datatype(terms.sort(**term)))
        };
        for (node, &term) in nodes() {
            let sort = terms.sort(term);
            let value = match (
                terms.literal_value(term),
                fixed.get(&node).map(|class| &class.value),
            ) {
                (Some(value), _) | (_, Some(Identity::Bits(value))) => value.clone(),
                (_, Some(Identity::Number(own))) => number(sort, &own.at(&delta)),
                _ => continue,
            };
            taken.insert((sort, value.clone()));
            values[encoding.root(node) as usize] = Some(value);
        }
        let mut counters: FxHashMap<Sort, i64> = FxHashMap::default();
        for (node, &term) in nodes() {
            let (sort, value) = (terms.sort(term), &mut values[encoding.root(node) as usize]);
            while value.is_none() && relevant.contains(term) {
                let counter = counters.entry(sort).or_default();
                let next = if sort.is_numeric() {
                    number(sort, &Int::from(*counter).into())
                } else if terms.has(term, Feature::Foreign)
                    && let Some(value) = Model::default().value_at(terms, sort, &(*counter).into())
                {
                    value
                } else {
                    Value::Element((*counter).into())
                };
                *counter += 1;
                *value = Some(next).filter(|next| !taken.contains(&(sort, next.clone())));
            }
        }
        Valuation { values, delta }
    }

    /// Gives the classes of these terms their values.
    pub(crate) fn extend(&mut self, encoding: &Encoding, values: Vec<(Term, Value)>) {
        for (term, value) in values {
            if let Some(&node) = encoding.nodes.get(&term) {
                self.values[encoding.root(node) as usize] = Some(value);
            }
        }
    }

    fn of_node(&self, encoding: &Encoding, node: Node) -> Option<&Value> {
        self.values.get(encoding.root(node) as usize)?.as_ref()
    }

    /// The value that the search gives to an encoded term, if it gives any.
    pub(crate) fn value(&self, encoding: &Encoding, terms: &Terms, term: Term) -> Option<Value> {
        let sort = terms.sort(term);
        if sort == Sort::BOOL {
            return Some(Value::Bool(
                encoding.search.trail.is_true(*encoding.lits.get(&term)?),
            ));
        }
        let of_class = encoding
            .nodes
            .get(&term)
            .and_then(|&node| self.of_node(encoding, node));
        of_class.cloned().or_else(|| {
            let own = encoding
                .numbers
                .get(&term)?
                .value(&encoding.search.propagators.arithmetic);
            Some(number(sort, &own.at(&self.delta)))
        })
    }

    /// The model. Its functions are known at their relevant applications only.
    pub(crate) fn model(&self, encoding: &Encoding, terms: &Terms, relevant: &Relevant) -> Model {
        let (mut model, mut sizes) = (Model::default(), BTreeMap::<Sort, BigInt>::new());
        for (node, &term) in (0..).zip(&encoding.node_terms) {
            let Some(value) = self.of_node(encoding, node) else {
                continue;
            };
            if let (SortKind::Declared(_), Value::Element(position)) =
                (terms.kind(terms.sort(term)), value)
            {
                let size = sizes.entry(terms.sort(term)).or_default();
                if *position >= *size {
                    *size = position + 1;
                }
            }
            let Op::Apply(symbol) = terms.op(term) else {
                continue;
            };
            let args = encoding.search.propagators.egraph.args(node).iter();
            let args: Option<Vec<Value>> = args
                .map(|&arg| self.of_node(encoding, arg).cloned())
                .collect();
            match (&terms.signature(symbol).role, args) {
                (Role::Constructor(_) | Role::Tester(_), _) | (_, None) => {}
                (_, Some(args)) if args.is_empty() => model.set(symbol, value.clone()),
                (Role::Selector(own, _), Some(args)) if matches!(&args[0], Value::Data(built, _) if built == own) =>
                    {}
                (_, Some(args)) if relevant.contains(term) => {
                    model.set_at(symbol, args, value.clone())
                }
                _ => {}
            }
        }
        sizes
            .into_iter()
            .for_each(|(sort, size)| model.set_size(sort, size));
        for &constant in &encoding.constants {
            if let (Some(symbol), Some(value)) = (
                terms.as_constant(constant),
                self.value(encoding, terms, constant),
            ) {
                model.set(symbol, value);
            }
        }
        model
    }
}
