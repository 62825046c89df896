//! The paper's bounds, and the three places where it must not be followed.

use potens::base::{BadRows, Model, Op, Rows, Solver, Sort, Term, Terms, Value};
use potens::prelude::*;
use potens::smtlib::{Command, Reader};
use potens::{Engine, Session, Stack, cal, counting, power, qfbapa, qfbapai};

fn read(script: &str) -> (Terms, Vec<Term>) {
    let (mut terms, mut reader, mut position, mut formulas) =
        (Terms::new(), Reader::new(), 0, Vec::new());
    while let Some((command, _)) = reader.read(&mut terms, script, &mut position).unwrap() {
        formulas.extend(if let Command::Assert(formula) = command {
            Some(formula)
        } else {
            None
        });
    }
    (terms, formulas)
}

fn fixture(name: &str) -> String {
    std::fs::read_to_string(xtask::root().join(format!("fixtures/{name}.smt2"))).unwrap()
}

#[test]
fn the_power_verifier_rejects_more_parts_than_indices_and_not_fewer() {
    let verdict = |slots: &[&str]| {
        let b = Builder::new();
        let slot = b.enumeration("Slot", slots).0;
        let x = b.declare("x", b.arrays(slot, b.ints()));
        let [never_one, never_two] = [1, 2].map(|value| b.forall(slot, |p| x.at(p).ne(value)));
        let formula = (!never_one & !never_two).term();
        let mut certificate = power::Certificate::new(
            slot.sort(),
            vec![b.terms().as_constant(x.term()).unwrap()],
            Model::default(),
        );
        certificate.usual = vec![Value::Int(1.into())];
        certificate.parts = [(never_one, 1), (never_two, 2)]
            .map(|(relation, value)| (vec![relation.term()], vec![Value::Int(value.into())]))
            .into();
        power::verify(&b.terms(), &[formula], &certificate)
    };
    assert_eq!(verdict(&["a"]), Err(power::Rejection::TooManyParts));
    assert_eq!(verdict(&["a", "b"]), Ok(()));
    assert_eq!(verdict(&["a", "b", "c"]), Ok(()));
}

#[test]
fn the_regions_must_cover_the_indices() {
    let script = fixture("edges/regions-cover");
    let (terms, formulas) = read(&script);
    let array = terms.free_symbols(&formulas)[0];
    let slot = terms.collection(terms.signature(array).range).unwrap().0;
    // One positive row of size 1 has the right counts. The paper would let a leftover row fill the other four indices.
    let mut rows = Rows::new(slot, vec![array]);
    (rows.rows, rows.runs) = (
        vec![vec![Value::Int(1.into())], vec![Value::Int(0.into())]],
        vec![(vec![0], 1.into())],
    );
    let verdict = |rows: &Rows| {
        qfbapai::verify(
            &terms,
            &formulas,
            &qfbapai::Certificate::new(vec![rows.clone()], Model::default()),
        )
    };
    assert_eq!(verdict(&rows), Err(BadRows::Cover(slot).into()));
    rows.runs.push((vec![1], 4.into()));
    assert_eq!(
        verdict(&rows),
        Err(potens::base::Violation::False(formulas[1]).into())
    );
    assert_eq!(Session::default().run(&script), "unsat\n");
}

#[test]
fn the_translation_keeps_disjunction_outside_the_sets() {
    let translated = Session::default()
        .translate(&fixture("edges/or-is-not-union"))
        .unwrap();
    assert_eq!(Session::default().run(&translated), "sat\n");
    insta::assert_snapshot!(translated);
}

#[test]
fn the_translation_names_reads_writes_and_maps() {
    let script = "(declare-const a (Array Int Int)) (declare-const i Int)
        (assert (> (select ((_ map (+ (Int Int) Int)) (store a i 1) ((as const (Array Int Int)) 2)) i) 3))";
    insta::assert_snapshot!(Session::default().translate(script).unwrap());
}

#[test]
fn the_translation_is_within_the_papers_bound() {
    for family in xtask::bench::FAMILIES
        .iter()
        .filter(|family| ["commuting-writes", "bubble-pass", "order-cycle"].contains(&family.name))
    {
        for k in [4, 40, 400] {
            let (mut terms, formulas) = read(&family.script(k, false));
            let size = |terms: &Terms, roots: &[Term]| {
                terms
                    .subterms(roots)
                    .iter()
                    .map(|&term| 1 + terms.args(term).len())
                    .sum::<usize>()
            };
            let translated = cal::translate(&mut terms, &formulas);
            let (n, after) = (size(&terms, &formulas), size(&terms, &translated));
            assert!(
                after <= 12 * n && after <= n * n * n.ilog2() as usize,
                "{}: {n} became {after}",
                family.name
            );
            let is_array = |&term: &Term| {
                terms.collection(terms.sort(term)).is_some() && !terms.is_set(terms.sort(term))
            };
            let parts = terms.subterms(&translated);
            assert!(
                parts
                    .iter()
                    .filter(|term| is_array(term))
                    .all(|&term| terms.as_constant(term).is_some())
            );
            assert!(!parts.iter().any(|&term| terms.op(term) == Op::Forall));
        }
    }
}

#[test]
fn certificates_keep_to_the_eisenbrand_shmonin_bound() {
    for name in [
        "qfbapa/planted-sat-004",
        "qfbapa/huge-sets-sat-030",
        "qfbapa/quorum-sat-004",
        "qfbapai/pigeonhole-sat-004",
        "edges/split-vote",
    ] {
        let (mut terms, formulas) = read(&fixture(name));
        let outcome = Stack::default().check(&mut terms, &formulas, &Limits::default());
        let certificate =
            qfbapa::Certificate::from_model(&terms, &formulas, outcome.model().unwrap());
        let counts = terms
            .subterms(&formulas)
            .iter()
            .filter(|&&term| terms.op(term) == Op::Card)
            .count();
        assert!(
            (1..=counting::row_bound(counts)).contains(&certificate.tables[0].rows.len()),
            "{name}"
        );
        assert_eq!(qfbapai::verify(&terms, &formulas, &certificate), Ok(()));
        assert_eq!(
            qfbapa::verify(&terms, &formulas, &certificate).is_ok(),
            name.starts_with("qfbapa/")
        );
    }
}

#[test]
fn in_the_weak_power_almost_every_cell_is_zero() {
    let b = Builder::new();
    let x = b.declare("x", b.arrays(b.ints(), b.ints()));
    let (positive, zero) = (
        b.forall(b.ints(), |p| x.at(p).gt(0)),
        b.forall(b.ints(), |p| x.at(p).eq(0)),
    );
    let check = |is_weak, formula| {
        b.check(
            &mut power::Power::new(Engine::new(), Sort::INT).weak(is_weak),
            &[formula],
        )
        .to_string()
    };
    assert_eq!(
        [
            check(false, positive),
            check(true, positive),
            check(true, !zero)
        ],
        ["sat", "unsat", "sat"]
    );
}

#[test]
fn long_chains_of_writes_need_few_lemmas() {
    let b = Builder::new();
    let indices: Vec<_> = (0..300)
        .map(|n| b.declare(&format!("i{n}"), b.ints()))
        .collect();
    let chain = indices.iter().fold(
        b.declare("a", b.arrays(b.ints(), b.ints())),
        |array, &index| array.store(index, 0),
    );
    let mut reads: Vec<_> = (0..300)
        .map(|n| chain.at(b.declare(&format!("j{n}"), b.ints())).ge(0))
        .collect();
    reads.push(chain.at(indices[5]).eq(1));
    let mut solver = cal::Cal::new(qfbapai::Qfbapai::new(Engine::new()));
    assert!(b.check(&mut solver, &reads).is_unsat());
    assert!(
        (1..10).contains(
            &solver
                .statistics()
                .iter()
                .find(|counter| counter.0 == "read-lemmas")
                .unwrap()
                .1
        )
    );
}
