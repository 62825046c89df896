//! The laws of totals: a sum is linear in its weight, and splits by its condition.
//!
//! Cuts find such equations between closed totals by themselves, but cannot look at a total under a binder. Saturation
//! takes it apart into totals of plain weights under conjunctions, so that equal parts get one spelling.

use egg::{CostFunction, EGraph, Extractor, Id, Language};
use potens_core::{Op, Sort, Summation, Term, TermMap, TermSet, Terms};

use crate::egraph::{Node, saturated};

const ITERATIONS: usize = 12;
const MOST_TERMS: usize = 60;
const MOST_NODES: usize = 3000;

/// `(total c w)` adds up `w` where `c` holds, within one finite range. Inside it are `add`, `scale` and the connectives,
/// and around it `plus`, `minus` and `times`.
const LAWS: &[(&str, &str)] = &[
    (
        "(total ?c (add ?a ?b))",
        "(plus (total ?c ?a) (total ?c ?b))",
    ),
    ("(total ?c (scale ?k ?a))", "(times ?k (total ?c ?a))"),
    (
        "(total ?c (ite ?p ?a ?b))",
        "(plus (total (and ?p ?c) ?a) (total (and (not ?p) ?c) ?b))",
    ),
    (
        "(total (and (not ?p) ?c) ?a)",
        "(minus (total ?c ?a) (total (and ?p ?c) ?a))",
    ),
    (
        "(total (and (or ?p ?q) ?c) ?a)",
        "(plus (total (and ?p ?c) ?a) (total (and (not ?p) (and ?q ?c)) ?a))",
    ),
    ("(and (and ?p ?q) ?c)", "(and ?p (and ?q ?c))"),
    ("(and ?p (and ?q ?c))", "(and ?q (and ?p ?c))"),
];

/// Makes an operator inside a total dearer than all the totals that its law gives.
struct Simplicity;

impl CostFunction<Node> for Simplicity {
    type Cost = f64;

    fn cost<C: FnMut(Id) -> f64>(&mut self, node: &Node, costs: C) -> f64 {
        let parts: f64 = node.children().iter().copied().map(costs).sum();
        match node.name() {
            Some("total") => parts.exp2(),
            Some("or" | "ite") => parts + 6.0,
            Some("not" | "add" | "scale") => parts + 2.0,
            _ => parts + 0.01,
        }
    }
}

/// The name in the laws of the operator of `term`, if that depends on `index`.
fn name(terms: &Terms, term: Term, index: Term) -> Option<&'static str> {
    let args = terms.args(term);
    match terms.op(term) {
        _ if !terms.free_variables(term).contains(&index) => None,
        Op::Add => Some("add"),
        Op::Mul if args.len() == 2 && terms.literal_value(args[0]).is_some() => Some("scale"),
        Op::Ite if terms.sort(term) != Sort::BOOL => Some("ite"),
        Op::And => Some("and"),
        Op::Or => Some("or"),
        Op::Not => Some("not"),
        _ => None,
    }
}

/// Adds the total of `summation` to `graph`. `None` if it is too large.
fn add_total(terms: &mut Terms, graph: &mut EGraph<Node, ()>, summation: Summation) -> Option<Id> {
    let weight = summation.weight.unwrap_or_else(|| terms.int(1));
    let mut parts = Vec::new();
    terms.walk(
        &[Term::TRUE, summation.condition, weight],
        &mut TermSet::default(),
        |term| {
            parts.push(term);
            name(terms, term, summation.index).is_some()
        },
    );
    (parts.len() <= MOST_TERMS).then_some(())?;
    parts.sort_unstable();
    let mut ids = TermMap::<Id>::default();
    let call = |graph: &mut EGraph<Node, ()>, name: &str, children: Vec<Id>| {
        graph.add(Node::Call(name.into(), children))
    };
    for part in parts {
        let children = || terms.args(part).iter().map(|child| ids[child]);
        let id = match name(terms, part, summation.index) {
            None => graph.add(Node::Leaf(part)),
            Some(name @ ("add" | "and" | "or")) => {
                children().reduce(|left, right| call(graph, name, vec![left, right]))?
            }
            Some(name) => call(graph, name, children().collect()),
        };
        ids.insert(part, id);
    }
    let condition = call(
        graph,
        "and",
        vec![ids[&summation.condition], ids[&Term::TRUE]],
    );
    Some(call(graph, "total", vec![condition, ids[&weight]]))
}

/// The total of `summation` within `range`, as a linear combination of the simplest totals within that.
///
/// Finitely many indices must satisfy `range`. `None` if the summation is too large to take apart.
pub fn simplest_totals(terms: &mut Terms, range: Term, summation: Summation) -> Option<Term> {
    let mut graph = EGraph::<Node, ()>::default();
    let root = add_total(terms, &mut graph, summation)?;
    let graph = saturated(graph, LAWS.iter().copied(), ITERATIONS, MOST_NODES);
    let (_, simplest) = Extractor::new(&graph, Simplicity).find_best(root);
    let mut built: Vec<Term> = Vec::new();
    for node in simplest.iter() {
        let args: Vec<Term> = node
            .children()
            .iter()
            .map(|&child| built[usize::from(child)])
            .collect();
        built.push(match (node, node.name()) {
            (Node::Leaf(term), _) => *term,
            (_, Some("add" | "plus")) => terms.add(&args),
            (_, Some("minus")) => terms.sub(args[0], args[1]),
            (_, Some("scale" | "times")) => terms.mul(&args),
            (_, Some("ite")) => terms.ite(args[0], args[1], args[2]),
            (_, Some("and")) => terms.and(&args),
            (_, Some("or")) => terms.or(&args),
            (_, Some("not")) => terms.not(args[0]),
            _ => {
                let conditions = [terms.conjuncts(range), terms.conjuncts(args[0])].concat();
                let part = Summation {
                    index: summation.index,
                    condition: terms.and(&conditions),
                    weight: Some(args[1]),
                };
                part.total(terms)
            }
        });
    }
    Some(terms.gathered(built.pop()?))
}

#[cfg(test)]
mod tests {
    use potens_core::{Line, Model, Place, Table, Value};

    use super::*;

    struct Columns {
        terms: Terms,
        arrays: [Term; 2],
        index: Term,
        range: Term,
    }

    impl Columns {
        fn new() -> Columns {
            let mut terms = Terms::new();
            let sort = terms.array_sort(Sort::INT, Sort::INT);
            let index = terms.variable(Sort::INT);
            let [first, last] = [0, 15].map(|end| terms.int(end));
            let bounds = [terms.le(first, index), terms.le(index, last)];
            Columns {
                arrays: ["a", "b"].map(|name| terms.declare(name, sort)),
                index,
                range: terms.and(&bounds),
                terms,
            }
        }

        /// Each pair of cells from -1 to 2 occurs once.
        fn model(&self) -> Model {
            let mut model = Model::default();
            for (array, stride) in self.arrays.into_iter().zip([1, 4]) {
                let cell = |at: i32| {
                    (
                        Place::At(at.into()),
                        Value::Int((at / stride % 4 - 1).into()),
                    )
                };
                let cells =
                    Table::constant(Line::Integers, Value::Int(0.into())).with((0..16).map(cell));
                model.set(self.terms.as_constant(array).unwrap(), cells.into());
            }
            model
        }

        fn simplest(&mut self, condition: Term, weight: Term) -> Term {
            let summation = Summation {
                index: self.index,
                condition,
                weight: Some(weight),
            };
            let simplest = simplest_totals(&mut self.terms, self.range, summation).unwrap();
            let written = summation
                .within(&mut self.terms, self.range)
                .total(&mut self.terms);
            let model = self.model();
            assert_eq!(
                model.eval(&self.terms, simplest).unwrap(),
                model.eval(&self.terms, written).unwrap()
            );
            simplest
        }
    }

    #[test]
    fn totals_that_the_laws_make_equal_get_one_spelling() {
        let mut columns = Columns::new();
        let terms = &mut columns.terms;
        let [a, b] = columns
            .arrays
            .map(|array| terms.select(array, columns.index));
        let one = terms.int(1);
        let [p, q] = [a, b].map(|cell| terms.le(one, cell));
        let triple = terms.scale(3, b);
        let mixed = terms.add(&[a, triple]);
        let choice = terms.ite(p, mixed, a);
        let [either, both] = [terms.or(&[p, q]), terms.and(&[p, q])];
        let cases = [
            ((Term::TRUE, choice), vec![(1, Term::TRUE, a), (3, p, b)]),
            (
                (either, one),
                vec![(1, p, one), (1, q, one), (-1, both, one)],
            ),
        ];
        for ((condition, weight), parts) in cases {
            let scaled = |(times, condition, weight): (i32, Term, Term)| {
                let part = columns.simplest(condition, weight);
                columns.terms.scale(times, part)
            };
            let parts: Vec<Term> = parts.into_iter().map(scaled).collect();
            let expected = columns.terms.add(&parts);
            assert_eq!(
                columns.simplest(condition, weight),
                columns.terms.gathered(expected)
            );
        }
    }
}
