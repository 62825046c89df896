//! Any text, read as a proof, must not panic, and must not refute a problem that has a model.
#![no_main]

use potens::Session;

/// A model has `x = 0`, and empty sets. The names are those of the stored proofs, which make good seeds.
const SATISFIABLE: &str = "
    (declare-sort U 0) (declare-sort Node 0)
    (declare-datatype Stack ((bottom) (on (top Int) (below Stack))))
    (declare-const p Bool) (declare-const q Bool) (declare-const s Stack) (declare-const u Real)
    (declare-const x Int) (declare-const y Int) (declare-const i Int) (declare-const j Int)
    (declare-const a (Array Int Int)) (declare-const A (Set Int)) (declare-const vote (Array Node Int))
    (declare-fun knows (U U) Bool)
    (assert (<= x 0))
    (assert (or p q (= s bottom) (< u 0.0) (= (select a i) j) (set.member y A)))
    (assert (forall ((one U)) (exists ((other U)) (knows one other))))
    (assert (< 0 (set.card (set.comprehension ((node Node)) (= (select vote node) 1) node))))
    (check-sat)";

libfuzzer_sys::fuzz_target!(|text: &str| {
    let verdict = Session::default().check_proof(SATISFIABLE, text);
    assert!(verdict.is_err());
});
