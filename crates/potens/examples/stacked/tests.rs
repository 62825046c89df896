//! Each script has its known answer, and each `unsat` a proof that names the lemmas of the theories.

use potens::ProofError;

use super::{scripts, session};

const THEORIES: [&str; 3] = ["Maximum", "Order", "Square"];

#[test]
fn each_script_has_its_answer_and_each_unsat_a_proof() {
    let mut report = String::new();
    for path in scripts().unwrap() {
        let name = path.file_stem().unwrap().display();
        let script = std::fs::read_to_string(&path).unwrap();
        let mut solving = session();
        let output = solving.run(&script);
        let answer = output.trim_end();
        assert!(
            script.contains(&format!(":status {answer})")),
            "{name}: {answer}"
        );
        report += &format!("{name}: {answer}");
        if answer == "unsat" {
            let proof = solving
                .proof()
                .unwrap_or_else(|error| panic!("{name}: {error}"));
            let accepted = session()
                .check_proof_trusting(&script, &proof, &THEORIES)
                .unwrap();
            report += &format!(" by {:?}", Vec::from_iter(accepted.trusted.keys()));
            let untrusting = session().check_proof(&script, &proof);
            assert!(
                matches!(untrusting, Err(ProofError::Untrusted(_))),
                "{name}"
            );
        }
        report.push('\n');
    }
    insta::assert_snapshot!(report, @r#"
    max-ground: unsat by ["Maximum"]
    max-in-count-body: unsat by ["Maximum"]
    max-of-any-sort: unsat by ["Maximum"]
    max-sat-card: sat
    max-sum: unsat by ["Maximum"]
    max-under-forall: unsat by ["Maximum"]
    order-count-sat: sat
    order-count: unsat by ["Order"]
    order-forall-sat: sat
    order-forall: unsat by ["Order"]
    order-ground: unsat by ["Order"]
    sq-count-sat: sat
    sq-count-unsat: unsat by ["Square"]
    sq-forall-sat: sat
    sq-forall-unsat: unsat by ["Square"]
    sq-ground: sat
    sq-sum: unsat by ["Square"]
    "#);
}

#[test]
fn a_model_has_the_whole_order() {
    let output = session().run(
        "(assert (distinct e1 e2 e3)) (assert (leq e1 e2)) (assert (leq e2 e3)) (check-sat)
         (get-value ((leq e1 e3) (leq e3 e3) (leq e3 e1)))",
    );
    insta::assert_snapshot!(output, @r#"
    sat
    (((leq e1 e3) true) ((leq e3 e3) true) ((leq e3 e1) false))
    "#);
}

#[test]
fn an_operator_for_any_sort_refuses_other_arguments() {
    let output = session().run("(declare-const S (Set Int)) (assert (= 0 (max-over ea S)))");
    insta::assert_snapshot!(output, @r#"
    (error "line 1 column 42: expected sorts that max-over takes, found (Array Int Elem) and (Set Int)")
    "#);
}

#[test]
fn a_lemma_under_a_binder_does_not_outlast_its_formula() {
    let output = session().run(
        "(declare-fun f (Int) Int)
         (push) (assert (forall ((p Int)) (= (sq (f p)) 4))) (check-sat)
         (push) (assert (> (f 7) 2)) (check-sat) (pop) (pop)
         (assert (= (sq (f 7)) 9)) (check-sat)",
    );
    assert_eq!(output, "sat\nunsat\nsat\n");
}

#[test]
fn lemmas_on_a_closed_scope_do_not_keep_a_model_from_being_found() {
    let output = session().run(
        "(set-option :reproducible-resource-limit 10000)
         (push) (assert (forall ((p Int)) (= (sq p) 1))) (check-sat) (pop) (check-sat)",
    );
    assert_eq!(output, "unsat\nsat\n");
}

#[test]
fn a_recursive_function_cannot_use_a_theory() {
    let output = session().run(
        "(define-fun-rec r ((n Int)) Bool (ite (<= n 0) (leq e1 e2) (r (- n 1)))) (assert (r 1)) (check-sat)",
    );
    assert!(output.contains("unsupported: an operator"), "{output}");
}
