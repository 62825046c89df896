//! Reading a model off a settled assignment. Classes that nothing gives a value get one that no other class has.

use potens_core::{BigInt, Model, Op, Sort, SortKind, Term, Terms, Value};
use potens_linear::{Delta, Int, Rational};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::congruence::Node;
use crate::encode::Encoding;

fn number(sort: Sort, value: &Rational) -> Value {
    if sort == Sort::INT {
        Value::Int(value.floor().to_big())
    } else {
        value.to_big().into()
    }
}

impl Encoding {
    /// A value for δ that keeps every bound, and keeps apart the numbers that differ.
    fn delta(&self, numbers: &FxHashMap<Node, (Term, Delta)>) -> Rational {
        let arithmetic = &self.search.theories.arithmetic;
        if (0..arithmetic.variables.len()).all(|var| arithmetic.simplex.value(var).delta.is_zero())
        {
            return Rational::ONE;
        }
        let different: FxHashSet<&Delta> = numbers.values().map(|entry| &entry.1).collect();
        let relations = || {
            arithmetic
                .disequalities
                .iter()
                .map(|&atom| &arithmetic.atoms[atom as usize].0)
        };
        let mut delta = arithmetic.simplex.small_delta();
        while different
            .iter()
            .map(|value| value.at(&delta))
            .collect::<FxHashSet<_>>()
            .len()
            < different.len()
            || relations()
                .any(|relation| arithmetic.value(relation.var).at(&delta) == relation.value.real)
        {
            delta = &delta / &Rational::from(2);
        }
        delta
    }

    /// The model, and the values that the search gave to the nonlinear terms.
    pub(crate) fn model(&self, terms: &Terms) -> (Model, Vec<Value>) {
        let (numbers, _) = self.class_numbers(terms);
        let (delta, mut model) = (self.delta(&numbers), Model::default());
        let mut values: Vec<Option<Value>> = vec![None; self.node_terms.len()];
        let mut taken: FxHashSet<(Sort, Value)> = FxHashSet::default();
        for (node, &term) in (0..).zip(&self.node_terms) {
            let (sort, root) = (terms.sort(term), self.root(node));
            let value = terms.literal_value(term).cloned().or_else(|| {
                numbers
                    .get(&root)
                    .filter(|_| root == node)
                    .map(|entry| number(sort, &entry.1.at(&delta)))
            });
            if let Some(value) = value {
                taken.insert((sort, value.clone()));
                values[root as usize] = Some(value);
            }
        }
        let mut counters: FxHashMap<Sort, i64> = FxHashMap::default();
        for (node, &term) in (0..).zip(&self.node_terms) {
            let sort = terms.sort(term);
            let value = values[self.root(node) as usize].get_or_insert_with(|| {
                let counter = counters.entry(sort).or_default();
                let mut candidates =
                    std::iter::repeat_with(|| std::mem::replace(counter, *counter + 1)).map(
                        |next| {
                            if sort.is_numeric() {
                                number(sort, &Int::from(next).into())
                            } else {
                                Value::Element(next.into())
                            }
                        },
                    );
                candidates
                    .find(|value| !taken.contains(&(sort, value.clone())))
                    .expect("the candidates never end")
            });
            if let (SortKind::Declared(_), Value::Element(position)) = (terms.kind(sort), &*value) {
                let size = model
                    .sizes()
                    .find(|entry| entry.0 == sort)
                    .map_or(BigInt::ZERO, |entry| entry.1.clone());
                model.set_size(sort, size.max(position + 1));
            }
        }
        let value = |node: Node| {
            values[self.root(node) as usize]
                .clone()
                .expect("every class has a value")
        };
        for (node, &term) in (0..).zip(&self.node_terms) {
            match (terms.op(term), self.search.theories.congruence.args(node)) {
                (Op::Apply(symbol), []) => model.set(symbol, value(node)),
                (Op::Apply(symbol), args) => model.set_at(
                    symbol,
                    args.iter().map(|&arg| value(arg)).collect(),
                    value(node),
                ),
                _ => {}
            }
        }
        for &constant in &self.constants {
            let value = match terms.sort(constant) {
                Sort::BOOL => Value::Bool(self.search.trail.is_true(self.lits[&constant])),
                sort => number(
                    sort,
                    &self.numbers[&constant]
                        .value(&self.search.theories.arithmetic)
                        .at(&delta),
                ),
            };
            model.set(
                terms
                    .as_constant(constant)
                    .expect("the list holds constants"),
                value,
            );
        }
        (
            model,
            self.nonlinear
                .iter()
                .map(|term| value(self.nodes[term]))
                .collect(),
        )
    }
}
