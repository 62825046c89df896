//! The solver against brute force: every assignment over a small domain, judged by the evaluator.

use potens::base::{BigInt, Line, Model, Place, Rules, Sort, Table, Term, Terms, Value};
use potens::prelude::*;
use potens::smtlib::Reader;
use potens::{Checked, Stack};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const DECLARATIONS: &str = "(declare-datatype Slot ((s0) (s1) (s2))) (declare-const A (Set Slot)) (declare-const B (Set Slot))
    (declare-const a (Array Slot Bool)) (declare-const i Slot) (declare-const x Int) (declare-const y Int) (declare-const z Int)";

fn config() -> Config {
    Config {
        cases: 200,
        rng_seed: RngSeed::Fixed(2026),
        failure_persistence: None,
        ..Config::default()
    }
}

fn read(formulas: &[String]) -> (Terms, Vec<Term>) {
    let (mut terms, mut reader, mut position) = (Terms::new(), Reader::new(), 0);
    while reader
        .read(&mut terms, DECLARATIONS, &mut position)
        .unwrap()
        .is_some()
    {}
    let formulas = formulas
        .iter()
        .map(|text| reader.read_term(&mut terms, text).unwrap())
        .collect();
    (terms, formulas)
}

/// Every model of the symbols in `formulas`, with integers from -3 to 3.
fn models(terms: &Terms, formulas: &[Term]) -> Vec<Model> {
    let subset = |bits: u8| {
        Table::constant(Line::Finite(3.into()), Value::Bool(false))
            .with((0..3).map(|at| (Place::At(at.into()), Value::Bool(bits >> at & 1 == 1))))
            .into()
    };
    terms
        .free_symbols(formulas)
        .into_iter()
        .fold(vec![Model::default()], |models, symbol| {
            let values: Vec<Value> = match terms.signature(symbol).range {
                Sort::INT => (-3..=3).map(|number| Value::Int(number.into())).collect(),
                sort if terms.collection(sort).is_some() => (0..8).map(subset).collect(),
                _ => (0..3)
                    .map(|position| Value::Element(BigInt::from(position)))
                    .collect(),
            };
            let extend = |(mut model, value): (Model, &Value)| {
                model.set(symbol, value.clone());
                model
            };
            models
                .iter()
                .flat_map(|model| values.iter().map(|value| (model.clone(), value)))
                .map(extend)
                .collect()
        })
}

fn agree(formulas: &[String]) -> Result<(), TestCaseError> {
    let (mut terms, formulas) = read(formulas);
    let exists = models(&terms, &formulas)
        .iter()
        .any(|model| model.satisfies(&terms, &formulas).is_ok());
    prop_assert_eq!(
        Checked::new(Stack::default())
            .check(&mut terms, &formulas, &Limits::default())
            .to_string(),
        if exists { "sat" } else { "unsat" }
    );
    Ok(())
}

fn one_of(words: &'static [&'static str]) -> impl Strategy<Value = String> + Clone {
    proptest::sample::select(words).prop_map(String::from)
}

fn apply(
    operators: &'static [&'static str],
    a: impl Strategy<Value = String>,
    b: impl Strategy<Value = String>,
) -> impl Strategy<Value = String> {
    (one_of(operators), a, b).prop_map(|(operator, a, b)| format!("({operator} {a} {b})"))
}

fn set() -> BoxedStrategy<String> {
    let leaves = one_of(&[
        "A",
        "B",
        "A",
        "B",
        "(set.singleton i)",
        "(set.comprehension ((p Slot)) (select a p) p)",
        "(set.comprehension ((p Slot)) (select (store a i (select a s0)) p) p)",
    ]);
    leaves
        .prop_recursive(3, 8, 2, |inner| {
            apply(
                &["set.union", "set.inter", "set.minus"],
                inner.clone(),
                inner,
            )
        })
        .boxed()
}

fn formulas(atom: BoxedStrategy<String>) -> impl Strategy<Value = Vec<String>> {
    proptest::collection::vec(
        atom.prop_recursive(1, 2, 2, |inner| {
            apply(&["or", "xor", "=>"], inner.clone(), inner)
        }),
        1..6,
    )
}

fn counting_atom() -> BoxedStrategy<String> {
    let size = || set().prop_map(|set| format!("(set.card {set})"));
    let comparison = apply(
        &["<", "=", "distinct"],
        apply(&["+", "-"], size(), size()),
        prop_oneof![size(), one_of(&["0", "1", "3", "5"])],
    );
    prop_oneof![3 => comparison, 1 => apply(&["set.subset", "distinct"], set(), set()), 1 => apply(&["set.member"], one_of(&["i", "s1"]), set())].boxed()
}

fn linear_atom() -> BoxedStrategy<String> {
    let sum =
        (-9..9, -9..9, -9..9).prop_map(|(a, b, c)| format!("(+ (* {a} x) (* {b} y) (* {c} z))"));
    apply(
        &["<", "=", "distinct", ">="],
        prop_oneof![
            sum.clone(),
            apply(&["mod", "div"], sum, one_of(&["2", "-3", "7"]))
        ],
        (-9..9).prop_map(|number: i32| number.to_string()),
    )
    .boxed()
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn counting_agrees_with_brute_force(formulas in formulas(counting_atom())) {
        agree(&formulas)?;
    }

    #[test]
    fn arithmetic_agrees_with_brute_force(mut formulas in formulas(linear_atom())) {
        formulas.push("(and (<= -3 x 3) (<= -3 y 3) (<= -3 z 3))".into());
        agree(&formulas)?;
    }

    #[test]
    fn each_rewrite_keeps_meaning(a in set(), b in set(), c in set()) {
        for (left, right) in Rules::sets().iter() {
            let law = format!("(= {left} {right})").replace("(union", "(set.union").replace("(inter", "(set.inter").replace("(minus", "(set.minus");
            let (terms, law) = read(&[law.replace("?a", &a).replace("?b", &b).replace("?c", &c)]);
            prop_assert!(models(&terms, &law).iter().step_by(23).all(|model| model.satisfies(&terms, &law).is_ok()), "{} => {}", left, right);
        }
    }

    #[test]
    fn normalisation_keeps_meaning(formulas in formulas(counting_atom())) {
        let (mut terms, before) = read(&formulas);
        let mut after = before.clone();
        Rules::sets().normalise(&mut terms, &mut after);
        for model in models(&terms, &before).iter().step_by(7) {
            prop_assert!(before.iter().zip(&after).all(|(&before, &after)| model.eval(&terms, before) == model.eval(&terms, after)));
        }
    }
}

#[test]
fn equal_sets_written_differently_become_one_count() {
    let same = "(= (set.card (set.inter A (set.union B (set.singleton i)))) (set.card (set.union (set.inter (set.singleton i) A) (set.minus A (set.minus A B)))))";
    let (mut terms, mut formulas) = read(&[same.into()]);
    assert_ne!(formulas, [Term::TRUE]);
    Rules::sets().normalise(&mut terms, &mut formulas);
    assert_eq!(formulas, [Term::TRUE]);
}
